use expect_test::expect;
use serde_json::{Value, json};

use crate::Playground;

const DTD: &str = "<!ELEMENT shelf (book*)><!ELEMENT book (title)><!ELEMENT title (#PCDATA)>";
const DOCUMENT: &str = "<shelf><book><title>Hedges</title></book></shelf>";
const QUERY: &str = "query q = //book/titel";

/// Stands in for the page.
#[derive(Default)]
struct Page {
    playground: Playground,
    files: Vec<(String, String)>,
}

impl Page {
    /// The first file is the one that is shown.
    fn new(files: &[(&str, &str)]) -> Page {
        let mut page = Page::default();
        page.update(files);
        page
    }

    fn update(&mut self, files: &[(&str, &str)]) {
        let upload = |&(name, text): &(&str, &str)| {
            let role = match name.rsplit('.').next() {
                Some("pleach" | "xsl" | "sch") => "source",
                Some("xml") => "document",
                _ => "schema",
            };
            let is_known = self.files.iter().any(|it| it.0 == name && it.1 == text);
            json!({ "name": name, "role": role, "text": (!is_known).then_some(text) })
        };
        self.ask("update", json!({ "files": Value::from_iter(files.iter().map(upload)) }));
        self.files = files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        let request = json!({ "method": method, "params": params }).to_string();
        serde_json::from_str(&self.playground.answer(&request)).unwrap()
    }

    fn cursor_after(&self, words: &str) -> Value {
        let (name, text) = &self.files[0];
        let before = &text[..text.find(words).unwrap() + words.len()];
        json!({ "file": name, "offset": before.encode_utf16().count() })
    }

    /// The file's name and the text at a place, cut out as JavaScript would.
    fn excerpt(&self, place: &Value) -> String {
        let Some((name, text)) = self.files.iter().find(|it| place["file"] == it.0) else {
            return "nowhere".to_owned();
        };
        let [from, to] = ["from", "to"].map(|end| place[end].as_u64().unwrap() as usize);
        let units: Vec<_> = text.encode_utf16().collect();
        format!("{name} «{}»", String::from_utf16(&units[from..to]).unwrap())
    }

    fn problems(&mut self) -> String {
        let checked = self.ask("check", json!({ "file": self.files[0].0 }));
        let line = |it: &Value| format!("{}: {}\n", self.excerpt(&it["place"]), it["message"]);
        checked["problems"].as_array().unwrap().iter().map(line).collect()
    }
}

#[test]
fn each_kind_of_schema_or_else_the_document_gives_the_type() {
    let xsd = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='shelf'>\
        <complexType><sequence><element name='book'><complexType><sequence>\
        <element name='title' type='string'/></sequence></complexType></element></sequence>\
        </complexType></element></schema>";
    let rng = "<element xmlns='http://relaxng.org/ns/structure/1.0' name='shelf'>\
        <element name='book'><element name='title'><text/></element></element></element>";
    let rnc = "element shelf { element book { element title { text } } }";
    let schemas = [("s.dtd", DTD), ("s.xsd", xsd), ("s.rng", rng), ("s.rnc", rnc), ("s.dtd", " ")];
    let mut page = Page::default();
    for schema in schemas {
        page.update(&[("a.pleach", QUERY), schema, ("d.xml", DOCUMENT)]);
        let problems = page.problems();
        assert!(problems.starts_with("a.pleach «titel»"), "{schema:?}: {problems}");
        assert_eq!(problems.lines().count(), 1, "{schema:?}: {problems}");
    }
}

#[test]
fn after_any_edit_the_problems_are_those_of_a_fresh_start() {
    let renamed = DTD.replace("title", "titel");
    let including = "<!ENTITY % all SYSTEM 'all.mod'>%all;";
    let states: [&[(&str, &str)]; 9] = [
        &[("a.pleach", QUERY), ("s.dtd", DTD), ("d.xml", DOCUMENT)],
        &[("a.pleach", QUERY), ("s.dtd", &renamed), ("d.xml", DOCUMENT)],
        &[("a.pleach", QUERY), ("s.dtd", &renamed), ("d.xml", "<shelf>")],
        &[("a.pleach", QUERY), ("s.dtd", "<!ELEMENT"), ("d.xml", DOCUMENT)],
        &[("a.pleach", QUERY), ("s.dtd", including), ("d.xml", DOCUMENT)],
        &[("a.pleach", QUERY), ("s.dtd", including), ("all.mod", DTD), ("d.xml", DOCUMENT)],
        &[("a.pleach", QUERY), ("s.dtd", including), ("all.mod", &renamed), ("d.xml", "")],
        &[("b.pleach", "query q = //x"), ("s.dtd", ""), ("e.xml", DOCUMENT)],
        &[("b.pleach", ""), ("s.dtd", ""), ("e.xml", "")],
    ];
    for before in states {
        for after in states {
            let mut page = Page::new(before);
            page.problems();
            page.update(after);
            assert_eq!(page.problems(), Page::new(after).problems(), "{before:?} to {after:?}");
        }
    }
}

#[test]
fn a_fault_in_a_schema_or_a_document_is_told_once_and_in_its_place() {
    let problems = |schema, document| {
        Page::new(&[("a.pleach", "query q = /*"), ("s.dtd", schema), ("d.xml", document)])
            .problems()
    };
    expect![[r#"
        s.dtd «>»: "expected an element's name or `(`, found `>`"
    "#]]
    .assert_eq(&problems("<!ELEMENT a (b,>", DOCUMENT));
    expect![[r#"
        d.xml «title»: "`title` is not allowed here in `shelf`; expected `book`, or its end"
    "#]]
    .assert_eq(&problems(DTD, "<shelf><title/></shelf>"));
    expect![[r#"
        d.xml «book»: "`</book>` does not close `<shelf>` from line 1"
    "#]]
    .assert_eq(&problems(DTD, "<shelf></book>"));
    expect![[r#"
        d.xml «book»: "`</book>` does not close `<shelf>` from line 1"
    "#]]
    .assert_eq(&problems("", "<shelf></book>"));
}

#[test]
fn a_stylesheet_with_nothing_to_check_it_against_says_so() {
    let stylesheet = "<stylesheet xmlns='http://www.w3.org/1999/XSL/Transform' version='1.0'>\
        <template match='book'/></stylesheet>";
    expect![[r#"
        a.xsl «stylesheet»: "paths are not checked until there is a schema or a document"
    "#]]
    .assert_eq(&Page::new(&[("a.xsl", stylesheet)]).problems());
}

#[test]
fn places_count_utf_16_whatever_encoding_a_file_declares() {
    let document = "<?xml version='1.0' encoding='ISO-8859-1'?><shelf><!--é😀--><bök/></shelf>";
    let source = "# é😀\nquery q = //book/titel";
    let mut page = Page::new(&[("a.pleach", source), ("s.dtd", DTD), ("d.xml", document)]);
    expect![[r#"
        a.pleach «titel»: "`titel` never matches here"
        d.xml «bök»: "`bök` is not allowed here in `shelf`; expected `book`, or its end"
    "#]]
    .assert_eq(&page.problems());
    let target = page.ask("definition", page.cursor_after("//bo"));
    expect!["s.dtd «book»"].assert_eq(&page.excerpt(&target));
}

#[test]
fn hover_completion_results_and_views_answer() {
    let source = "query q = //book/title";
    let mut page = Page::new(&[("a.pleach", source), ("s.dtd", DTD), ("d.xml", DOCUMENT)]);
    let hover = page.ask("hover", page.cursor_after("//bo"));
    expect![[r#"
        Any number of results: `book`. Exact type: [`s.book`](#0).

        ```pleach
        book {
          title  text  # exactly one
        }
        ```"#]]
    .assert_eq(hover["markdown"].as_str().unwrap());
    expect!["s.dtd «book»"].assert_eq(&page.excerpt(&hover["targets"][0]["place"]));

    let cursor = page.cursor_after("book/");
    let completions = page.ask("complete", json!({ "cursor": cursor, "trigger": "/" }));
    assert_eq!(completions["items"][0]["label"], "title");

    let results = page.ask("results", json!({ "file": "a.pleach" }));
    expect!["d.xml «<title>Hedges</title>»"]
        .assert_eq(&page.excerpt(&results["outcomes"][0]["rows"][0]["place"]));

    let diagram = page.ask("view", json!({ "cursor": cursor, "kind": "diagram" }));
    assert!(diagram["text"].as_str().unwrap().starts_with("<svg"), "{diagram}");
}
