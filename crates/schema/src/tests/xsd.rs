use expect_test::expect;
use pleach_ir::Name;

use super::{check_errors, check_problems, check_types, schema};

pub(super) fn xsd(attributes: &str, body: &str) -> String {
    format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' {attributes}>\n{body}\n</xs:schema>"
    )
}

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

const SHAPES: &str = "
<xs:element name='shape' type='Shape' nillable='true'/>
<xs:complexType name='Shape'><xs:sequence><xs:element name='label' type='xs:int' default='1'/></xs:sequence></xs:complexType>
<xs:complexType name='Circle'><xs:complexContent><xs:extension base='Shape'>
  <xs:attribute name='r' type='xs:decimal' use='required'/>
</xs:extension></xs:complexContent></xs:complexType>
<xs:complexType name='Other'/>";

#[test]
fn content_models_are_never_unrolled() {
    let body = "
        <xs:element name='r'><xs:complexType><xs:sequence>
          <xs:element ref='head' minOccurs='2' maxOccurs='1000000'/>
          <xs:group ref='g' minOccurs='0'/>
          <xs:any namespace='##other' minOccurs='0' processContents='lax'/>
        </xs:sequence><xs:anyAttribute namespace='urn:a'/></xs:complexType></xs:element>
        <xs:group name='g'><xs:choice><xs:element name='m' type='Mixed'/><xs:element name='e'><xs:complexType/></xs:element></xs:choice></xs:group>
        <xs:complexType name='Mixed' mixed='true'><xs:all><xs:element ref='a'/><xs:element ref='b' minOccurs='0'/></xs:all></xs:complexType>
        <xs:element name='head' type='xs:string' abstract='true'/>
        <xs:element name='a' substitutionGroup='head' fixed='x'/>
        <xs:element name='b' substitutionGroup='a' type='Kind'/>
        <xs:simpleType name='Kind'><xs:restriction base='xs:token'><xs:enumeration value='p'/><xs:enumeration value='q'/></xs:restriction></xs:simpleType>";
    check_types(
        &[("a.xsd", &xsd("", body))],
        expect![[r#"
        s = s.r | s.a | s.b
        s.r = r{@ns:*?, s.head.group^2..1000000, s.g?, (*{(text() | s.wildcard)*} - local:*{any})?}!
        s.head = none
        s.a = a{"x" | ""}!
        s.b = b{s.Kind}!
        s.m = m{s.Mixed}!
        s.e = e{= (comment() | processing-instruction())*}!
        s.head.group = s.a | s.b
        s.g = s.m | s.e
        s.wildcard = *{(text() | s.wildcard)*}
        s.Kind = token("p" | "q")
        s.a.group = s.a | s.b
        s.Mixed = interleave(text, s.a.group, s.b?)
    "#]],
    );
}

#[test]
fn derived_types_and_nil_are_further_forms() {
    let files = [("a.xsd", &*xsd("", SHAPES))];
    check_types(
        &files,
        expect![[r#"
        s = s.shape
        s.shape = shape{@xsi:nil{token("false" | "0")}?, s.label}! | shape{@xsi:nil{token("true" | "1")}, = (comment() | processing-instruction())*}! | shape{@r, @xsi:nil{token("false" | "0")}?, @xsi:type, s.label}! | shape{@r, @xsi:nil{token("true" | "1")}, @xsi:type, = (comment() | processing-instruction())*}!
        s.label = label{text | ""}!
    "#]],
    );
    let documents = [
        format!("<shape {XSI} xsi:type='Circle' r='1'><label/></shape>"),
        format!("<shape {XSI} xsi:nil='true'/>"),
        format!("<shape {XSI} xsi:nil='true'><label/></shape>"),
        format!("<shape {XSI} xsi:type='Circel'/>"),
        format!("<shape {XSI} xsi:type='Other'/>"),
        format!("<shape {XSI} r='1'><label xsi:nil='true'/></shape>"),
    ];
    check_errors(
        &schema(&files),
        &documents.each_ref().map(String::as_str),
        expect![[r#"
        valid
        valid
        invalid
          label: `label` is not allowed here in `shape`; expected its end
        invalid
          shape: `shape` names the type `Circel`, which is not in the namespace ""; did you mean `Circle`?
        invalid
          shape: `shape` names the type `Other`, which is not derived from its own
        invalid
          r: the attribute `r` is not allowed on this `shape`, which can have no others
          label: `label` is not nillable, and cannot have `xsi:nil`
    "#]],
    );
}

#[test]
fn includes_take_the_namespace_and_redefinitions_build_on_their_originals() {
    let main = "
        <xs:import namespace='urn:b' schemaLocation='b.xsd'/>
        <xs:import namespace='http://www.w3.org/XML/1998/namespace' schemaLocation='http://example.invalid/xml.xsd'/>
        <xs:redefine schemaLocation='c.xsd'><xs:group name='g'><xs:sequence><xs:group ref='g'/><xs:element ref='b:x'/></xs:sequence></xs:group></xs:redefine>
        <xs:element name='r'><xs:complexType><xs:group ref='g'/><xs:attribute ref='xml:space'/></xs:complexType></xs:element>";
    let imported = "<xs:import namespace='urn:a' schemaLocation='a.xsd'/><xs:element name='x' type='xs:boolean'/>";
    let chameleon = "<xs:element name='x' type='xs:string'/><xs:group name='g'><xs:sequence><xs:element ref='x' maxOccurs='2'/></xs:sequence></xs:group>";
    let main = xsd("targetNamespace='urn:a' xmlns='urn:a' xmlns:b='urn:b'", main);
    check_types(
        &[
            ("a.xsd", &main),
            ("b.xsd", &xsd("targetNamespace='urn:b'", imported)),
            ("c.xsd", &xsd("", chameleon)),
        ],
        expect![[r#"
            s = s.r | s.b.x | s.x
            s.r = r{@xml:space{token("default" | "preserve")}?, s.g.content}!
            s.b.x = b:x{token("true" | "false" | "1" | "0")}!
            s.x = x{text}!
            s.g = s.x^1..2
            s.g.content = s.g, s.b.x
        "#]],
    );
}

#[test]
fn keys_compare_values_and_not_spellings() {
    let body = "
        <xs:element name='r'><xs:complexType><xs:choice maxOccurs='unbounded'>
            <xs:element name='a'><xs:complexType><xs:attribute name='n' type='xs:decimal'/></xs:complexType></xs:element>
            <xs:element name='to' type='xs:int'/>
          </xs:choice></xs:complexType>
          <xs:key name='number'><xs:selector xpath='.//a'/><xs:field xpath='@n'/></xs:key>
          <xs:keyref name='link' refer='number'><xs:selector xpath='to'/><xs:field xpath='.'/></xs:keyref>
        </xs:element>";
    let documents =
        ["<r><to>01</to><a n='1.0'/></r>", "<r><a n='1'/><a n='1.0'/><a/><a n='x'/><to>2</to></r>"];
    check_errors(
        &schema(&[("a.xsd", &xsd("", body))]),
        &documents,
        expect![[r#"
        valid
        invalid
          a: an earlier element has the same `@n`, which `number` forbids
          a: this element needs `@n`, which is part of the key `number`
          n: "x" is not a valid value for `n`; expected a valid `decimal`
          to: this element's `link` refers to a value that `number` does not have
    "#]],
    );
}

#[test]
fn declarations_keep_their_place_and_documentation() {
    let body = "<xs:element name='a' type='T'/>
<xs:complexType name='T'><xs:annotation><xs:documentation>
    A thing.
</xs:documentation></xs:annotation><xs:attribute name='k'/></xs:complexType>";
    let types = schema(&[("a.xsd", &xsd("", body))]).types("s", None).unwrap();
    let element = &types.declarations("s.a")[0];
    assert_eq!(
        (element.place.line_column(), element.documentation.as_deref()),
        ((2, 19), Some("A thing."))
    );
    assert_eq!(types.attribute("s.a", &Name::new("", "k")).unwrap().place.line_column(), (5, 56));
}

#[test]
fn what_is_not_checked_is_named() {
    let body = "<xs:element name='a'><xs:complexType><xs:assert test='f(@b)'/></xs:complexType></xs:element>";
    let schema = schema(&[("a.xsd", &xsd("", body))]);
    assert_eq!(
        schema.unchecked()[0].message,
        "this test is not checked: XPST0017: there is no function `f#1`"
    );
}

#[test]
fn mistakes_are_located() {
    let body = "<xs:import namespace='urn:gone' schemaLocation='gone.xsd'/>
<xs:element name='a' type='xs:strng'/>
<xs:element name='b' type='string'/>
<xs:element name='c' type='g:T' xmlns:g='urn:gone'/>
<xs:element name='d' type='q:T'/>
<xs:group name='g'><xs:sequence minoccurs='0'><xs:group ref='g' maxOccurs='many'/><xs:elemnt/></xs:sequence></xs:group>
<xs:simpleType name='S'><xs:restriction base='S'/></xs:simpleType>
<xs:simpleType name='P'><xs:restriction base='xs:int'><xs:pattern value='[a'/><xs:maxLength value='1'/></xs:restriction></xs:simpleType>
<xs:attribute name='k' type='xs:date' default='today'/>";
    check_problems(
        &[("a.xsd", &xsd("", body))],
        expect![[r#"
        a.xsd:2:49: cannot find `gone.xsd`; put it at `gone.xsd`, or map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`
        a.xsd:7:44: this `sequence` cannot have `minoccurs`; did you mean `minOccurs`?
        a.xsd:7:84: this `sequence` cannot hold `elemnt`; did you mean `element`?
        a.xsd:3:28: there is no type `strng`; did you mean `string`?
        a.xsd:4:28: there is no type `string` in no namespace, but there is one in `http://www.w3.org/2001/XMLSchema`
        a.xsd:6:28: the prefix `q` is not bound; declare `xmlns:q`
        a.xsd:8:22: `S` is defined in terms of itself
        a.xsd:7:76: `maxOccurs` must be a whole number or `unbounded`
        a.xsd:7:17: `g` is defined in terms of itself
        a.xsd:10:48: "today" is not a valid `date` (YYYY-MM-DD)
        a.xsd:9:74: `[a` is not a valid pattern: a `[` is never closed
        a.xsd:9:100: `maxLength` does not apply to `int`
    "#]],
    );
}

#[test]
fn open_content_is_inherited_and_may_be_a_suffix() {
    let body = "
        <xs:defaultOpenContent mode='suffix'><xs:any namespace='urn:d' processContents='skip'/></xs:defaultOpenContent>
        <xs:complexType name='B'><xs:openContent><xs:any namespace='##local' processContents='skip'/></xs:openContent>
          <xs:sequence><xs:element name='a' type='xs:int'/></xs:sequence></xs:complexType>
        <xs:element name='r'><xs:complexType><xs:complexContent><xs:extension base='B'><xs:openContent mode='none'/>
          <xs:sequence><xs:element name='b'/></xs:sequence></xs:extension></xs:complexContent></xs:complexType></xs:element>
        <xs:element name='s'><xs:complexType><xs:sequence><xs:element name='b'/></xs:sequence></xs:complexType></xs:element>
        <xs:element name='e'><xs:complexType/></xs:element>";
    let schema = schema(&[("a.xsd", &xsd("", body))]);
    assert_eq!(schema.unchecked(), []);
    let documents = [
        "<r><z/><a>1</a><z/><b/><z/></r>",
        "<r><a>x</a><b/></r>",
        "<s><b/><z xmlns='urn:d'/></s>",
        "<s><z xmlns='urn:d'/><b/></s>",
        "<e><z xmlns='urn:d'/></e>",
    ];
    check_errors(
        &schema,
        &documents,
        expect![[r#"
        valid
        invalid
          a: "x" is not a valid value for `a`; expected a valid `int`
        valid
        invalid
          z: `s` needs `{}b` before `z`
          b: `b` is not allowed here in `s`; expected an element in `urn:d`, or its end
        invalid
          z: `z` is not allowed here in `e`; expected its end
    "#]],
    );
}

#[test]
fn conditions_choose_the_parts_for_xsd_1_1() {
    let versioning = "xmlns:vc='http://www.w3.org/2007/XMLSchema-versioning'";
    let body = "<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='new' type='xs:string' vc:minVersion='1.1'/>
        <xs:element name='old' type='xs:string' vc:maxVersion='1.1'/>
        <xs:element name='future' vc:minVersion='1.2'/>
        <xs:element name='has' type='xs:string' vc:typeAvailable='xs:dateTimeStamp' vc:facetAvailable='xs:pattern'/>
        <xs:element name='lacks' vc:typeUnavailable='xs:error xs:int'/>
        <xs:element name='foreign' vc:facetAvailable='vc:other'/>
      </xs:sequence></xs:complexType></xs:element>";
    check_types(
        &[("a.xsd", &xsd(versioning, body))],
        expect![[r#"
        s = s.r
        s.r = r{s.new, s.has}!
        s.new = new{text}!
        s.has = has{text}!
    "#]],
    );
    let only_old = format!("{versioning} vc:maxVersion='1.1'");
    check_types(
        &[("a.xsd", &xsd(&only_old, body))],
        expect![[r#"
        s = s.r
        s.r = r{s.old, s.has}!
        s.old = old{text}!
        s.has = has{text}!
    "#]],
    );
}

#[test]
fn shared_keys_the_error_type_and_abstract_types() {
    let body = "
        <xs:element name='q'><xs:key ref='k'/></xs:element>
        <xs:element name='r'><xs:key name='k'><xs:selector xpath='a'/><xs:field xpath='@n'/></xs:key></xs:element>
        <xs:element name='t' type='Base'/>
        <xs:element name='u' type='Special'/>
        <xs:complexType name='Base'><xs:attribute name='e' type='xs:error'/></xs:complexType>
        <xs:complexType name='Special' abstract='true'><xs:complexContent><xs:extension base='Base'/></xs:complexContent></xs:complexType>";
    let special = format!("<t {XSI} xsi:type='Special'/>");
    let documents = ["<q><a n='1'/><a n='1'/></q>", "<t/>", "<t e=''/>", &special, "<u/>"];
    check_errors(
        &schema(&[("a.xsd", &xsd("", body))]),
        &documents,
        expect![[r#"
        invalid
          a: an earlier element has the same `@n`, which `k` forbids
        valid
        invalid
          e: "" is not a valid value for `e`; expected nothing
        invalid
          t: `t` names the type `Special`, which is abstract; its `xsi:type` must name `Base`
        invalid
          u: `u` has an abstract type, and the schema has no other that it could name
    "#]],
    );
    let wrong = body.replace("<xs:key ref='k'/>", "<xs:unique ref='k'/><xs:key ref='kk'/>");
    check_problems(
        &[("a.xsd", &xsd("", &wrong))],
        expect![[r#"
        a.xsd:3:46: `k` is a `key`; write that here
        a.xsd:3:63: there is no key `kk` in the namespace ""; did you mean `k`?
    "#]],
    );
}
