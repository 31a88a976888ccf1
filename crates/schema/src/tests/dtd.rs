use expect_test::expect;
use pleach_ir::Name;

use super::{check_errors, check_problems, check_types, load_files, schema};

const NOTES: &str = r#"
<!ENTITY % common "id ID #IMPLIED">
<!-- Some notes. -->
<!ELEMENT notes (title, note+)>
<!ELEMENT title (#PCDATA)>
<!ELEMENT note (#PCDATA | br | missing)*>
<!ATTLIST note %common; kind (home | work) "home" see IDREFS #IMPLIED by CDATA #REQUIRED v CDATA #FIXED "1">
<!ELEMENT br EMPTY>
<![IGNORE[ <!ELEMENT old EMPTY> ]]>
<!ELEMENT box ANY>
"#;

#[test]
fn declarations_become_closed_elements() {
    check_types(
        &[("a.dtd", NOTES)],
        expect![[r#"
        s = s.notes | s.title | s.note | s.br | s.box
        s.notes = notes{s.title, s.note+}!
        s.title = title{text}!
        s.note = note{@id?, @kind{"home" | "work"}?, @see?, @by, @v{"1"}?, (text() | s.br)*}!
        s.br = br{= ()}!
        s.box = box{s.ANY}!
        s.ANY = (text() | s.notes | s.title | s.note | s.br | s.box)*
    "#]],
    );
}

#[test]
fn names_take_their_namespaces_from_xmlns_defaults() {
    let dtd = r#"
        <!ELEMENT html (p | m:math | svg | q:x)*> <!ATTLIST html xmlns CDATA #FIXED "urn:h" xmlns:m CDATA "urn:m">
        <!ELEMENT p (a)> <!ATTLIST p xml:lang CDATA #IMPLIED m:k CDATA #IMPLIED q:k (x) #IMPLIED>
        <!ELEMENT svg (a)> <!ATTLIST svg xmlns CDATA #FIXED "urn:s">
        <!ELEMENT a EMPTY> <!ELEMENT m:math (m:a)> <!ELEMENT m:a EMPTY> <!ELEMENT q:x EMPTY>"#;
    check_types(
        &[("a.dtd", dtd)],
        expect![[r#"
            s = s.html | s.svg | s.x
            s.html = html{(s.p | s.math | s.svg | s.x)*}!
            s.p = p{@xml:lang?, @m:k?, (@*:k{"x"} - @m:k)?, s.a}!
            s.svg = ns:svg{s.a}!
            s.a = a{= ()}! | ns:a{= ()}!
            s.math = m:math{s.m.a}!
            s.m.a = m:a{= ()}!
            s.x = *:x{= ()}!
        "#]],
    );
}

#[test]
fn definitions_keep_their_place_and_comment() {
    let types = schema(&[("a.dtd", NOTES)]).types("s", None).unwrap();
    let notes = &types.declarations("s.notes")[0];
    assert_eq!(
        (notes.place.line_column(), notes.documentation.as_deref()),
        ((4, 11), Some("Some notes."))
    );
    assert_eq!(
        types.attribute("s.note", &Name::new("", "id")).unwrap().place.line_column(),
        (2, 20)
    );
    assert_eq!(types.elements(&Name::new("", "br"))[0].place.line_column(), (8, 11));
}

#[test]
fn a_root_can_be_chosen() {
    let schema = schema(&[("a.dtd", NOTES)]);
    assert_eq!(
        schema.with_root("ntoes").unwrap_err(),
        "the schema declares no element `ntoes`; did you mean `notes`?"
    );
    check_errors(
        &schema.with_root("title").unwrap(),
        &["<title/>", "<br/>"],
        expect![[r#"
        valid
        invalid
          br: `br` cannot be the root; expected `title`
    "#]],
    );
}

#[test]
fn each_mistake_is_reported_once() {
    let documents = [
        r#"<notes><title/><note by="" id="a" see="a b"/><note by="" id="b"/></notes>"#,
        r#"<notes><titel/><note by="" kind="hmoe" v="2"><br> </br><br><!--c--></br></note></notes>"#,
        r#"<notes><note id="a" see="z"/>text<note id="a" bu=""/></notes>"#,
        r#"<notes xmlns="urn:x"><title/></notes>"#,
        r#"<note by="" kind="&#9;home"/>"#,
    ];
    check_errors(
        &schema(&[("a.dtd", NOTES)]),
        &documents,
        expect![[r#"
        valid
        invalid
          titel: `titel` is not allowed here in `notes`; did you mean `title`?
          kind: "hmoe" is not a valid value for `kind`; expected "home" or "work"; did you mean `home`?
          v: "2" is not a valid value for `v`; expected "1"
           : whitespace is not allowed here in `br`; expected its end
          <!--c-->: a comment is not allowed here in `br`; expected its end
        invalid
          note: `notes` needs `title` before `note`
          note: `note` needs the attribute `by`
          see: no element has the ID "z"
          text: the text "text" is not allowed here in `notes`; expected `note`, or its end
          id: the ID "a" is already in use
          bu: the attribute `bu` is not allowed on this `note`; did you mean `by`?
        invalid
          notes: the attribute `xmlns` is not allowed on this `notes`, which can have no others
          notes: `notes` is incomplete; expected `note`
        invalid
          kind: "\thome" is not a valid value for `kind`
    "#]],
    );
}

#[test]
fn what_was_read_before_a_mistake_is_kept() {
    let files = [(
        "a.dtd",
        "<!ELEMENT a (b)>\n<!ENTITY % more SYSTEM 'more.mod'>\n%more;\n<!ELEMENT b (a | >",
    )];
    check_problems(
        &files,
        expect![[r#"
        a.dtd:3:1: cannot find `more.mod`; put it at `more.mod`, or map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`
        a.dtd:4:18: expected an element's name or `(`, found `>`
    "#]],
    );
    let loaded = load_files(&files);
    assert!(loaded.files.iter().any(|path| path.ends_with("more.mod")));
    assert!(loaded.schema.unwrap().types("s", None).unwrap().table.pattern("s.a").is_some());
}
