//! Schemas that are very deep, very wide, doubling or oddly saved.

use std::fmt::Write;

use pleach_xml::Document;

use super::{load_files, problems, schema, source, xsd::xsd};
use crate::Schema;

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

fn error_count(schema: &Schema, document: &str) -> usize {
    schema.validator().validate(&Document::parse(document).unwrap()).len()
}

#[test]
fn deep_schemas_are_refused() {
    let groups = repeated(1_100, |it| {
        format!(
            "<xs:group name='g{it}'><xs:sequence><xs:group ref='g{}'/><xs:any/></xs:sequence></xs:group>",
            it + 1
        )
    });
    let chain = repeated(1_100, |it| format!("d{it} = d{}, element a {{ empty }}\n", it + 1));
    let schemas = [
        ("a.xsd", xsd("", &(groups + "<xs:group name='g1100'/>"))),
        (
            "a.xsd",
            xsd(
                "",
                &format!(
                    "<xs:group name='g'>{}{}</xs:group>",
                    "<xs:choice>".repeat(1_100),
                    "</xs:choice>".repeat(1_100)
                ),
            ),
        ),
        ("a.rnc", format!("start = element r {{ d0 }}\n{chain}d1100 = empty")),
        ("a.rnc", format!("element r {{ {}empty{} }}", "(".repeat(1_100), ")".repeat(1_100))),
    ];
    let check = move || {
        for file in schemas {
            assert!(problems(&load_files(&[file])).contains("nest more than 1000 deep"));
        }
    };
    std::thread::Builder::new().stack_size(256 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn doubling_definitions_stay_shared() {
    let mut text = "start = element r { a40, d12, attribute v { v40 }? }\nd0 = element x { empty }?\na0 = attribute k { text }?\nv0 = 'a'\nw0 = 'b'\n".to_owned();
    for (level, below) in (1..=40).zip(0..) {
        if level <= 12 {
            writeln!(text, "d{level} = d{below}, d{below}").unwrap();
        }
        writeln!(text, "v{level} = v{below} | w{below}\nw{level} = w{below} | v{below}").unwrap();
        writeln!(text, "a{level} = (a{below}, attribute p{level} {{ text }}?) | (a{below}, attribute q{level} {{ text }})").unwrap();
    }
    let schema = schema(&[("a.rnc", &text)]);
    assert!(source(&schema.types("s", None).unwrap()).len() < 5_000);
    assert_eq!(error_count(&schema, "<r k='' q7='' v='b'><x/><x/></r>"), 0);
    assert_eq!(error_count(&schema, "<r v='c'><y/></r>"), 2);
}

#[test]
fn doubling_sequences_are_refused_where_they_pass_the_limit() {
    let groups = |compositor: &str| {
        let group = |level: usize, parts: &str| {
            format!(
                "<xs:group name='g{level}'><xs:{compositor}>{parts}</xs:{compositor}></xs:group>"
            )
        };
        let doubled = |it| group(it + 1, &format!("<xs:group ref='g{it}'/>").repeat(2));
        xsd("", &(group(0, "<xs:element name='a'/>") + &repeated(40, doubled)))
    };
    let defines = "start = element r { g40 }\ng0 = element a { empty }?\n".to_owned()
        + &repeated(40, |it| format!("g{} = g{it}, g{it}\n", it + 1));
    for file in [("a.xsd", groups("sequence")), ("a.xsd", groups("all")), ("a.rnc", defines)] {
        let loaded = load_files(&[file]);
        let [problem] = &loaded.problems[..] else { panic!("{}", problems(&loaded)) };
        let place = problem.place.as_ref().unwrap();
        assert!(problem.message.contains("a sequence of more than 100000 items"));
        assert_eq!((&place.text[place.range.clone()], loaded.schema), ("g17", None));
    }
    assert_eq!(load_files(&[("a.xsd", groups("choice"))]).problems, []);
}

#[test]
fn counts_that_multiply_give_an_upper_bound() {
    let counted = |depth: usize| {
        let (open, close) = ("<xs:sequence minOccurs='2' maxOccurs='2'>", "</xs:sequence>");
        let content = open.repeat(depth) + "<xs:element name='a'/>" + &close.repeat(depth);
        let body =
            format!("<xs:element name='r'><xs:complexType>{content}</xs:complexType></xs:element>");
        schema(&[("a.xsd", &xsd("", &body))])
    };
    assert!(counted(16).types("s", None).unwrap().is_exact);
    let types = counted(40).types("s", None).unwrap();
    assert_eq!((types.is_exact, source(&types).matches("^2").count()), (false, 16));
    assert_eq!(error_count(&counted(40), "<r><a/><a/></r>"), 1);
}

#[test]
fn doubling_unions_are_refused() {
    let unions = repeated(30, |it| {
        format!(
            "<xs:simpleType name='u{}'><xs:union memberTypes='u{it} u{it}'/></xs:simpleType>",
            it + 1
        )
    });
    let body = unions + "<xs:simpleType name='u0'><xs:list itemType='xs:int'/></xs:simpleType>";
    assert!(
        problems(&load_files(&[("a.xsd", xsd("", &body))])).contains("unfolds into more than 1000")
    );
}

#[test]
fn wide_sequences_and_large_counts_are_validated() {
    let elements = repeated(600, |it| format!("<xs:element name='e{it}' type='xs:string'/>"));
    let counted = "<xs:sequence maxOccurs='15'><xs:element name='n' maxOccurs='40'/><xs:element name='m' minOccurs='0'/></xs:sequence>";
    let body = format!(
        "<xs:element name='r'><xs:complexType><xs:sequence>{elements}{counted}</xs:sequence></xs:complexType></xs:element>"
    );
    let schema = schema(&[("a.xsd", &xsd("", &body))]);
    let document = |count| {
        format!("<r>{}{}</r>", repeated(600, |it| format!("<e{it}/>")), "<n/>".repeat(count))
    };
    assert_eq!(
        (error_count(&schema, &document(600)), error_count(&schema, &document(601))),
        (0, 1)
    );
}

#[test]
fn many_derived_types_for_many_elements_are_merged() {
    let types = repeated(100, |it| {
        format!(
            "<xs:complexType name='T{it}'><xs:simpleContent><xs:extension base='xs:string'><xs:attribute name='k'/></xs:extension></xs:simpleContent></xs:complexType>"
        )
    });
    let elements = repeated(100, |it| format!("<xs:element name='e{it}' type='xs:string'/>"));
    let types = schema(&[("a.xsd", &xsd("", &(types + &elements)))]).types("s", None).unwrap();
    assert!(source(&types).contains("| e99{@k?, @xsi:type, @xsi:*?, s.derived}!\n"));
}

#[test]
fn every_encoding_gives_the_same_types() {
    let schemas = [
        ("a.dtd", "<!ELEMENT café (#PCDATA)>\n".to_owned()),
        ("a.rnc", "## Café.\nelement café {\n\ttext }".to_owned()),
        ("a.xsd", xsd("", "<xs:element name='café' type='xs:string'/>")),
    ];
    for (name, text) in schemas {
        let types = |bytes: Vec<u8>| {
            source(&load_files(&[(name, bytes)]).schema.unwrap().types("s", None).unwrap())
        };
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let mut variants = vec![
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        let latin = |text: String| text.chars().map(|it| it as u8).collect::<Vec<_>>();
        match name {
            "a.rnc" => {
                assert!(problems(&load_files(&[(name, latin(text.clone()))])).contains("UTF-8"))
            }
            _ => variants.push(latin(format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}"))),
        }
        for variant in variants {
            assert_eq!(types(variant), types(text.clone().into_bytes()));
        }
    }
}
