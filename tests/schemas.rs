//! `pleach validate` and `pleach schema`.

use expect_test::expect;

use crate::support::Project;

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

fn xsd(body: &str) -> String {
    format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{body}</xs:schema>")
}

fn typed(datatype: &str) -> String {
    xsd(&format!("<xs:element name='r' type='xs:{datatype}'/>"))
}

#[test]
fn documents_are_validated_against_the_schemas_that_they_name() {
    let project = Project::new()
        .file("r.dtd", "<!ELEMENT r EMPTY>")
        .file("r.xsd", typed("int"))
        .file("r.rnc", "element r { element a { empty } }")
        .file("docs/1.xml", "<!DOCTYPE r SYSTEM '../r.dtd'><r/>")
        .file("docs/2.xml", format!("<r {XSI}\n xsi:noNamespaceSchemaLocation='../r.xsd'>one</r>"))
        .file(
            "docs/3.xml",
            "<?xml-model href='rules.sch'?>\n<?xml-model href='../r.rnc'?>\n<r><b/></r>",
        );
    project.run("validate docs --format json").check(expect![[r#"
        {"file":"docs/2.xml","line":1,"column":2,"end_line":1,"end_column":3,"severity":"error","code":"invalid-document","message":"\"one\" is not a valid value for `r`; expected a valid `int`"}
        {"file":"docs/3.xml","line":3,"column":5,"end_line":3,"end_column":6,"severity":"error","code":"invalid-document","message":"`b` is not allowed here in `r`; expected `a`"}
        --- stderr
        note: the Schematron rules in `rules.sch`, which `docs/3.xml` names, are skipped; pass `--own-rules` to run them
        --- exit 1
    "#]]);
    assert_eq!(project.run("validate docs/1.xml").code, 0);
}

#[test]
fn a_document_that_cannot_be_validated_does_not_stop_the_others() {
    let project = Project::new()
        .file("a.xml", "<r/>")
        .file("b.xml", "<!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r/>")
        .file("c.xml", "<!DOCTYPE r [<!ELEMENT r EMPTY>]><r>")
        .file("d.xml", "<!DOCTYPE r [<!ELEMENT r EMPTY><!ATTLIST r k (x | y) 'z'>]><r k='x'/>");
    project.run("validate a.xml b.xml c.xml d.xml").check(expect![[r#"
        error[bad-schema]: this document names no schema, by DOCTYPE, `xml-model` or `xsi:schemaLocation`
         --> a.xml:1:2
          |
        1 | <r/>
          |  ^
          |
          = note: name a schema with `--schema FILE`

        error[bad-schema]: `http://example.invalid/r.dtd` is in no catalog, and nothing is ever downloaded; map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`
         --> b.xml:1:52
          |
        1 | <!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r/>
          |                                                    ^
          |
          = note: name a schema with `--schema FILE`

        error[bad-schema]: the default "z" is not a value of `k`
         --> d.xml:1:44
          |
        1 | <!DOCTYPE r [<!ELEMENT r EMPTY><!ATTLIST r k (x | y) 'z'>]>
          |                                            ^

        --- stderr
        error: the file ends, but `<r>` from line 1 is still open
         --> c.xml:1:37
          |
        1 | <!DOCTYPE r [<!ELEMENT r EMPTY>]><r>
          |                                     ^
          |
          = help: add `</r>`

        Checked 4 documents: 1 invalid and 3 not validated.
        --- exit 2
    "#]]);
}

#[test]
fn a_pleach_type_is_validated_with_its_predicates() {
    let project = Project::new().file("a.pleach", "input r{@n, a{}*}[count(a) = @n]");
    let run = |document: &str| project.run_with_input("validate --schema a.pleach", document);
    assert_eq!(run("<r n='1'><a/></r>").code, 0);
    assert_eq!(run("<r n='2'><a/></r>").code, 1);
    run("<r><b/></r>").check(expect![[r#"
        error[invalid-document]: `r` needs the attribute `n`
         --> <stdin>:1:2
          |
        1 | <r><b/></r>
          |  ^

        error[invalid-document]: `b` is not allowed here in `r`; expected `a`, or its end
         --> <stdin>:1:5
          |
        1 | <r><b/></r>
          |     ^

        --- stderr
        Checked 1 document: 1 invalid.
        --- exit 1
    "#]]);
}

#[test]
fn an_imported_element_as_input_keeps_its_datatypes() {
    let project = Project::new()
        .file("r.xsd", typed("int"))
        .file("a.pleach", "schema s = \"r.xsd\"\ninput s.r");
    assert_eq!(project.run_with_input("validate --schema a.pleach", "<r>x</r>").code, 1);
}

#[test]
fn a_broken_schema_is_reported_in_its_own_file() {
    let project = Project::new().file("r.xsd", typed("itn"));
    project.run_with_input("validate --schema r.xsd", "<r/>").check(expect![[r#"
        --- stderr
        error[bad-schema]: there is no type `itn`; did you mean `int`?
         --> r.xsd:1:83
          |
        1 | <xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'><xs:element name='r' type='xs:itn'/></xs:schema>
          |                                                                                   ^^^^^^

        --- exit 2
    "#]]);
}

#[test]
fn shown_and_inferred_types_check_and_accept_the_document() {
    let project = Project::example("library");
    for command in ["schema show library.dtd --root library", "schema infer library.xml"] {
        project.write("shown.pleach", project.run(command).stdout);
        assert_eq!(project.run("check --strict shown.pleach").code, 0);
        assert_eq!(project.run("fmt --check shown.pleach").code, 0);
        assert_eq!(project.run("validate --schema shown.pleach library.xml").code, 0);
    }
}

#[test]
fn schemas_of_any_kinds_are_compared() {
    let key = "<xs:unique name='u'><xs:selector xpath='a'/><xs:field xpath='.'/></xs:unique>";
    let list = |key| {
        xsd(&format!(
            "<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='a' type='xs:string' maxOccurs='2'/></xs:sequence></xs:complexType>{key}</xs:element>"
        ))
    };
    let project = Project::new()
        .file("one.dtd", "<!ELEMENT r (a)> <!ELEMENT a (#PCDATA)>")
        .file("many.rnc", "element r { element a { text }* }")
        .file("one.pleach", "type A = a{text}!\ninput r{A}!")
        .file("other.pleach", "type A = a{}!\ninput r{A}!")
        .file("list.xsd", list(""))
        .file("keyed.xsd", list(key))
        .file("decimal.xsd", typed("decimal"))
        .file("int.xsd", typed("int"));
    let pairs = [
        "one.dtd many.rnc",
        "many.rnc one.dtd",
        "other.pleach one.pleach",
        "one.pleach other.pleach",
        "keyed.xsd list.xsd",
        "list.xsd keyed.xsd",
        "int.xsd int.xsd",
        "decimal.xsd int.xsd",
        "int.xsd decimal.xsd",
    ];
    let answers = pairs.map(|pair| {
        let output = project.run(&format!("schema compare {pair} --root r --format json"));
        format!("{pair}: {} {}{}", output.code, output.stdout, output.stderr)
    });
    expect![[r#"
        one.dtd many.rnc: 0 {"old_in_new":true,"only_old":null,"reason":null}
        many.rnc one.dtd: 1 {"old_in_new":false,"only_old":"<r/>","reason":"`r` is incomplete; expected `a`"}
        other.pleach one.pleach: 0 {"old_in_new":true,"only_old":null,"reason":null}
        one.pleach other.pleach: 1 {"old_in_new":false,"only_old":"<r><a>x</a></r>","reason":"the text \"x\" is not allowed here in `a`; expected its end"}
        keyed.xsd list.xsd: 0 {"old_in_new":true,"only_old":null,"reason":null}
        list.xsd keyed.xsd: 2 {"old_in_new":null,"only_old":null,"reason":"it allows every old structure, but its identity constraint `u` is new"}
        int.xsd int.xsd: 0 {"old_in_new":true,"only_old":null,"reason":null}
        decimal.xsd int.xsd: 1 {"old_in_new":false,"only_old":"<r>1.5</r>","reason":"\"1.5\" is not a valid value for `r`; expected a valid `int`"}
        int.xsd decimal.xsd: 0 {"old_in_new":true,"only_old":null,"reason":null}
    "#]].assert_eq(&answers.concat());
}

#[test]
fn a_change_deep_in_a_recursive_schema_is_found() {
    let dtd = |item: &str| {
        format!(
            "<!ELEMENT r (list)> <!ELEMENT list (item+)> <!ELEMENT item {item}> <!ELEMENT b EMPTY>"
        )
    };
    let project =
        Project::new().file("old.dtd", dtd("(list?)")).file("new.dtd", dtd("(list?, b?)"));
    assert_eq!(project.run("schema compare old.dtd new.dtd --root r").code, 0);
    let output = project.run("schema compare new.dtd old.dtd --root r --format json");
    assert_eq!(output.json()[0]["only_old"], "<r><list><item><b/></item></list></r>");
}

#[test]
fn a_root_for_a_pleach_type_leaves_errors_in_their_places() {
    let project = Project::new()
        .file("x.pleach", "input r{a{}*} | other{}")
        .file("bad.xml", "<r><a/><b/></r>")
        .file("other.xml", "<other/>");
    project.run("validate --schema x.pleach --root r --format json .").check(expect![[r#"
        {"file":"bad.xml","line":1,"column":9,"end_line":1,"end_column":10,"severity":"error","code":"invalid-document","message":"`b` is not allowed here in `r`; expected `a`, or its end"}
        {"file":"other.xml","line":1,"column":2,"end_line":1,"end_column":7,"severity":"error","code":"invalid-document","message":"the root is `other`, but `r` was asked for"}
        --- exit 1
    "#]]);
}

fn xsd_with(body: &str) -> String {
    format!("<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema'>{body}</x:schema>")
}

#[test]
fn no_yes_for_a_change_that_types_do_not_show() {
    let dtd = |rest: &str| format!("<!ELEMENT r EMPTY>{rest}");
    let prefixed = |p| format!("<!ELEMENT {p}:r EMPTY><!ATTLIST {p}:r xmlns:{p} CDATA #FIXED 'u'>");
    let entity = |name| {
        dtd(&format!(
            "<!NOTATION n SYSTEM 'n'><!ENTITY {name} SYSTEM 'e' NDATA n><!ATTLIST r a ENTITY #IMPLIED>"
        ))
    };
    let element =
        |rest: &str, types: &str| xsd_with(&format!("<x:element name='r' {rest}/>{types}"));
    let code = |length| {
        format!(
            "<x:simpleType name='Code'><x:restriction base='x:string'><x:maxLength value='{length}'/></x:restriction></x:simpleType>"
        )
    };
    let complex = |attribute| {
        format!("<x:complexType name='T'><x:attribute name='{attribute}'/></x:complexType>")
    };
    let string = "type='x:string'";
    let derived = |own: &str, special: &str| {
        let extension = "<x:complexContent><x:extension base='T'/></x:complexContent>";
        let special = format!("<x:complexType name='U' {special}>{extension}</x:complexType>");
        element(&format!("type='T' {own}"), &(complex("a") + &special))
    };
    let open = "<x:complexType name='T'><x:anyAttribute processContents='skip'/></x:complexType>";
    let holding = |child: &str, rest: &str| {
        format!("<x:complexType name='T'><x:sequence>{child}</x:sequence></x:complexType>{rest}")
    };
    let local = |ty| holding(&format!("<x:element name='c' type='x:{ty}'/>"), "");
    let lax = |rest| holding("<x:any namespace='##other' processContents='lax'/>", rest);
    let pairs = [
        ("dtd", dtd(""), dtd("<!ATTLIST r xmlns:x CDATA #REQUIRED>")),
        ("dtd", dtd("<!ATTLIST r xmlns:x CDATA #IMPLIED>"), dtd("")),
        ("dtd", prefixed("p"), prefixed("q")),
        ("dtd", entity("e"), entity("f")),
        (
            "dtd",
            dtd("<!ATTLIST r i ID #IMPLIED a IDREF #IMPLIED>"),
            dtd("<!ATTLIST r i ID #IMPLIED a IDREF 'z'>"),
        ),
        (
            "rnc",
            "element r { attribute a { text }, attribute b { text } }".into(),
            "element r { attribute a | b { text } }".into(),
        ),
        ("xsd", element("", ""), element("fixed='a'", "")),
        ("xsd", element(string, &code(2)), element(string, "")),
        ("xsd", element(string, &code(2)), element(string, &code(1))),
        ("xsd", element(string, ""), element("type='x:string' block='restriction'", "")),
        ("xsd", element("", &complex("a")), element("", "")),
        ("xsd", element("", &complex("a")), element("", &complex("b"))),
        ("xsd", element("type='T' nillable='true'", open), element("type='T'", open)),
        ("xsd", element("type='x:byte' default='1'", ""), element("", "")),
        ("xsd", derived("", ""), derived("", "abstract='true'")),
        ("xsd", derived("", ""), derived("block='#all'", "")),
        ("xsd", element("", &local("string")), element("", &local("int"))),
        ("xsd", element("type='T'", &lax(&code(1))), element("type='T'", &lax(""))),
        (
            "xsd",
            element("type='x:string' default='a'", ""),
            element("type='x:string' default='1'", ""),
        ),
    ];
    let compare = |kind: &str, old: &str, new: &str| {
        let project =
            Project::new().file(&format!("old.{kind}"), old).file(&format!("new.{kind}"), new);
        project.run(&format!("schema compare old.{kind} new.{kind}")).code
    };
    for (kind, old, new) in &pairs {
        assert_ne!(compare(kind, old, new), 0, "{old}\n{new}");
        assert_eq!([compare(kind, old, old), compare(kind, new, new)], [0, 0], "{old}\n{new}");
    }
    assert_eq!(compare("xsd", &element(string, &code(1)), &element(string, &code(2))), 0);
}

#[test]
fn a_dtd_leaves_no_namespace_where_none_is_declared() {
    let project = Project::new()
        .file("any.dtd", "<!ELEMENT doc (p, ext?)><!ELEMENT p EMPTY><!ELEMENT ext ANY><!ATTLIST ext xmlns CDATA #FIXED 'urn:e'>")
        .file("root.dtd", "<!ELEMENT p:r (c, d?)><!ATTLIST p:r xmlns:p CDATA #FIXED 'urn:p'><!ELEMENT c EMPTY><!ELEMENT d (c)><!ATTLIST d xmlns CDATA #FIXED 'urn:d'>")
        .file("open.dtd", "<!ELEMENT r EMPTY><!ATTLIST r xmlns:p CDATA #IMPLIED xmlns:q CDATA #IMPLIED p:t (a) #REQUIRED q:t (b) #IMPLIED>");
    for command in [
        "any.dtd /Q{}doc/Q{}p",
        "any.dtd //Q{urn:e}p",
        "root.dtd /p:r/Q{}c",
        "open.dtd '/r/@*[.=\"b\"]'",
    ] {
        let output = project.run(&format!("type --schema {command}"));
        assert_eq!((output.code, &*output.stderr), (0, ""), "{command}");
    }
}

#[test]
fn an_example_that_the_schema_refuses_proves_nothing() {
    let attribute = "<x:complexType><x:attribute name='n' type='x:int'/></x:complexType>";
    let project = Project::new()
        .file("int.xsd", xsd_with(&format!("<x:element name='r'>{attribute}</x:element>")))
        .file("some.rnc", "element r { (attribute a { text } | element b { empty })+ }")
        .file("one.rnc", "element r { attribute a | b { text } }");
    let code = |arguments: &str| project.run(&format!("compare --at / --schema {arguments}")).code;
    assert_eq!(code("int.xsd /r[@n] '/r[@n != \"abc\"]'"), 2);
    assert_eq!(code("int.xsd /r[@n] '/r[@n != \"12\"]'"), 1);
    assert_eq!(code("some.rnc /r '/r[@a or b]'"), 2);
    assert_eq!(code("one.rnc /r[@a] '/r[not(@b)]'"), 0);
}

#[test]
fn predicates_in_a_type_count_wherever_documents_are_validated() {
    let project = Project::new()
        .file("r.xml", "<r><a>3</a></r>")
        .file("open.pleach", "param m = 5\ninput r{a{text}[. > $m]}")
        .file("sample.pleach", "input r{a{text}[. < 2]}\nsample 'r.xml'")
        .file("rule.pleach", "input r{a{text}[. < 5]}\nrule x = a[?a] -> a[?a][. = '9']");
    let undecided = project.run("validate --schema open.pleach r.xml");
    assert!(undecided.code == 2 && undecided.stderr.contains("cannot be run"));
    assert_eq!(project.run("check sample.pleach").code, 1);
    assert!(project.run("rewrite rule.pleach r.xml").stderr.contains("would make it invalid"));
}

#[test]
fn a_named_schema_that_is_missing_is_mentioned() {
    let instance = "xmlns:i='http://www.w3.org/2001/XMLSchema-instance'";
    let hints = "i:noNamespaceSchemaLocation='r.xsd' i:schemaLocation='urn:b typo.xsd'";
    let project = Project::new()
        .file("r.xsd", xsd_with("<x:element name='r'/>"))
        .file("r.xml", format!("<?xml-model href='gone.rng'?><r {instance} {hints}/>"));
    let output = project.run("validate r.xml");
    assert!(
        output.code == 0 && ["typo.xsd", "gone.rng"].iter().all(|it| output.stderr.contains(it))
    );
}

#[test]
fn a_foreign_attribute_does_not_name_a_type() {
    let local = "<x:sequence><x:element name='a' type='x:int'/></x:sequence>";
    let types =
        format!("<x:complexType xmlns:f='f' f:name='Foreign' name='Own'>{local}</x:complexType>");
    let schema = xsd_with(&format!("<x:element name='a' type='Own'/>{types}"));
    let shown = Project::new().file("s.xsd", schema).run("schema show s.xsd").stdout;
    assert!(shown.contains("Own.a") && !shown.contains("Foreign"), "{shown}");
}
