//! XPath's data model, and the way back to the file.

use super::{loader, read, show};
use crate::{
    At, Document, Element, Flow, Fragment, Handler, Node, Position, Provenance, Text, Tree,
};

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(read(text).unwrap(), expected);
}

#[test]
fn text_is_whole() {
    check("<e>a<![CDATA[b&]]>c&lt;&#x20AC;</e>", r#"e("ab&c<€")"#);
    check("<e><![CDATA[]]></e>", "e()");
    check(
        "<!DOCTYPE e [<!ENTITY n ''><!ENTITY m 'x<i/>&n;y'>]><e>a&m;&m;b<i>&n;</i></e>",
        r#"e("ax" i() "yx" i() "yb" i())"#,
    );
}

#[test]
fn line_ends() {
    check(
        "<e k='a\r\nb\tc&#10;'>a\r\nb\r&amp;&#13;<!--\r\n--><?p a\rb?></e>",
        r#"e(@k:"a b c\n" "a\nb\n&\r" !"\n" ?p:"a\nb")"#,
    );
    check(
        "<!DOCTYPE e [<!ENTITY r '&#13;&#10;\r\n'>]><e k='&r;'>&r;</e>",
        r#"e(@k:"   " "\r\n\n")"#,
    );
}

#[test]
fn the_prolog_and_the_dtd_hold_no_nodes() {
    check(
        "<?xml\nversion='1.1'?>\n<!--a--><!DOCTYPE e [<!--b--><?c?>]><?d?>\n<e/>\n<!--f-->",
        r#"!"a" ?d:"" e() !"f""#,
    );
}

#[test]
fn defaults_and_types() {
    check(r#"<!DOCTYPE r [<!ATTLIST r k CDATA "a>b">]><r/>"#, r#"r(@k:"a>b")"#);
    check(
        "<!DOCTYPE r [<!ATTLIST r t NMTOKENS ' x  y ' u NMTOKENS 'z' c CDATA #IMPLIED>]><r u=' a\n b' c=' a '/>",
        r#"r(@u:"a b" @c:" a " @t:"x y")"#,
    );
    check(
        "<!DOCTYPE r [<!ATTLIST r xmlns CDATA #FIXED 'urn:d' p:k CDATA '1' xmlns:p CDATA 'urn:p'>]><r><a/></r>",
        r#"r=urn:d(@p:k=urn:p:"1" a=urn:d())"#,
    );
}

#[test]
fn namespaces() {
    check("<a xmlns='u'><a xmlns=''><a/></a><a/></a>", "a=u(a(a()) a=u())");
    check(
        "<p:a xmlns:p='u' p:xmlns='v'><p:a xmlns:p='w'/><a/></p:a>",
        r#"p:a=u(@p:xmlns=u:"v" p:a=w() a())"#,
    );
    check("<xml:a></xml:a>", "xml:a=http://www.w3.org/XML/1998/namespace()");
    let document = Document::parse("<a xmlns:p='u'/>").unwrap();
    let axis: Vec<_> = document.namespaces(Node::new(1)).map(|it| show(&document, it)).collect();
    assert_eq!(axis, [r#"@xml:"http://www.w3.org/XML/1998/namespace""#, r#"@p:"u""#]);
}

#[test]
fn ids() {
    let text = "<!DOCTYPE r [<!ATTLIST a k ID #IMPLIED>]><r k='r'><a k=' x '/><a k='x'/><b xml:id='y'/></r>";
    let (document, mut fragment) = (Document::parse(text).unwrap(), Fragment::default());
    loader().stream(text.into(), &mut fragment).unwrap();
    for (id, node) in [("r", None), ("x", Some(Node::new(2))), ("y", Some(Node::new(4)))] {
        assert_eq!((document.element_by_id(id), fragment.element_by_id(id)), (node, node));
    }
}

#[test]
fn spans_are_in_the_file_as_written() {
    let text = "<!DOCTYPE r [<!ENTITY t 'long text'><!ENTITY m '<i/>'><!ATTLIST a d CDATA '1'>]>\r\n\
                <r>é&t;<![CDATA[x]]><a k = '&t;'/>&m;<b/></r>";
    let document = Document::parse(text).unwrap();
    let nodes = document
        .descendants(Node::new(1))
        .flat_map(|it| std::iter::once(it).chain(document.attributes(it)));
    let found: Vec<_> = nodes.map(|it| (&text[document.span(it)], document.origin(it))).collect();
    let written =
        ["é&t;<![CDATA[x]]>", "<a k = '&t;'/>", "k = '&t;'"].map(|it| (it, Provenance::Written));
    assert_eq!(
        found,
        [
            &written[..],
            &[
                ("", Provenance::Default),
                ("&m;", Provenance::Entity),
                ("<b/>", Provenance::Written)
            ]
        ]
        .concat()
    );
    let attribute = document.attribute(Node::new(3), "", "k").unwrap();
    assert_eq!(
        (&text[document.name_span(attribute)], &text[document.value_span(attribute)]),
        ("k", "&t;")
    );
    assert_eq!(document.position(attribute), Some(Position { line: 2, column: 24 }));
}

/// Keeps the `keep` elements and their ancestors, skips `skip`, and stops at `stop`.
#[derive(Default)]
struct Projection(Fragment);

impl Handler for Projection {
    fn start(&mut self, element: &Element) -> Flow {
        match element.name() {
            "skip" => return Flow::Skip,
            "stop" => return Flow::Stop,
            _ => self.0.start_with(element, |attribute| attribute.name() == "k"),
        };
        Flow::Continue
    }

    fn wants_text(&self) -> bool {
        self.0.local_name(self.0.current()) == "keep"
    }

    fn text(&mut self, text: &Text) -> Flow {
        self.0.text(text);
        Flow::Continue
    }

    fn end(&mut self, _: &At) -> Flow {
        let element = self.0.current();
        self.0.end();
        if self.0.local_name(element) != "keep" && self.0.first_child(element).is_none() {
            self.0.discard(element);
        }
        Flow::Continue
    }
}

#[test]
fn a_handler_skips_discards_and_stops() {
    let project = |text: &str| {
        let mut projection = Projection::default();
        loader().stream(text.into(), &mut projection).map(|()| show(&projection.0, Node::ROOT))
    };
    let text = "<r>x<a k='1' xmlns='u'/><b k='2' l='3'><keep>y</keep><a/></b><skip><keep/></skip><keep/><stop/><<";
    assert_eq!(project(text).unwrap(), r#"r(b(@k:"2" keep("y")) keep())"#);
    assert!(project("<r><skip><p:a/></skip></r>").is_err());
}
