use std::{path::Path, sync::Arc};

use expect_test::{Expect, expect};
use fastrand::Rng;
use pleach_system::MemorySystem;

use super::show;
use crate::{
    Element, Error, Flow, Fragment, Handler, Loader, Node, Resource, XINCLUDE_NAMESPACE, XInclude,
};

/// In the texts, `XI` declares the prefix `xi`.
fn loader(files: &[(&str, &str)]) -> Loader {
    let declared = |text: &str| text.replace(" XI", &format!(" xmlns:xi='{XINCLUDE_NAMESPACE}'"));
    let texts: Vec<String> = files.iter().map(|(_, text)| declared(text)).collect();
    let files: Vec<_> = files.iter().zip(&texts).map(|(file, text)| (file.0, &**text)).collect();
    Loader::new(Arc::new(MemorySystem::with_files(&files))).expanding(XInclude::Expand)
}

/// The content of the first file, on which a tree and a stream must agree.
fn expand(loader: &Loader, name: &str) -> Result<String, Error> {
    let (resource, mut fragment) = (Resource::File(Path::new(name)), Fragment::default());
    let streamed = loader.stream(resource, &mut fragment).map(|()| show(&fragment, Node::ROOT));
    assert_eq!(loader.document(resource).map(|it| show(&it, Node::ROOT)), streamed);
    streamed.map(|it| it.replace("=http://www.w3.org/XML/1998/namespace", ""))
}

#[track_caller]
fn check(files: &[(&str, &str)], expect: Expect) {
    expect.assert_eq(&expand(&loader(files), files[0].0).unwrap_or_else(|it| it.to_string()));
}

#[test]
fn each_file_has_its_own_dtd_and_prefixes() {
    let main = "<!DOCTYPE a [<!ATTLIST b from CDATA 'a'>]>\
        <a xmlns='urn:a' XI><xi:include href='in/b.xml'/><b/></a>";
    let b = "<!DOCTYPE b [<!ATTLIST b own CDATA 'b'><!ENTITY e SYSTEM '../e.ent'>]>\
        <?p?><b XI>&e;</b><!--c-->";
    let files = [
        ("a.xml", main),
        ("in/b.xml", b),
        ("e.ent", "<xi:include href='c.xml'/>"),
        ("c.xml", "<c/>"),
    ];
    check(
        &files,
        expect![[
            r#"a=urn:a(?p:"" b(@own:"b" @xml:base:"in/b.xml" c(@xml:base:"../c.xml")) !"c" b=urn:a(@from:"a"))"#
        ]],
    );
}

#[test]
fn text_joins_its_neighbours() {
    let main = "<a XI>1<xi:include href='t' parse='text'/>2\
        <xi:include href='none'><xi:fallback>3<b/></xi:fallback><ignored/></xi:include>\
        <xi:include href='t' parse='text' encoding='ISO-8859-1'/></a>";
    check(&[("a.xml", main), ("t", "<é>&\r\n")], expect![[r#"a("1<é>&\r\n23" b() "<Ã©>&\r\n")"#]]);
}

#[test]
fn pointers_select_one_element() {
    let b = "<!DOCTYPE b [<!ATTLIST c k ID #IMPLIED>]><b xmlns:p='urn:p' xml:lang='de' xml:base='x/' XI>\
        <c k='one'><p:d/><e xml:base='y/'/></c><xi:include href='../c.xml'/></b>";
    let mut all = String::new();
    for pointer in [
        "one",
        "element(one/1)",
        "element(/1/1/2)",
        "two",
        "xmlns(a=b^)) element(/1/9) element(/1/2)",
        "xpointer(id('two'))",
        "element(/2)",
        "three",
        "xpointer(//c)",
        "element(/0)",
    ] {
        let main =
            format!("<a xml:lang='DE' XI><xi:include href='b.xml' xpointer=\"{pointer}\"/></a>");
        let loader = loader(&[("a.xml", &main), ("b.xml", b), ("c.xml", "<f xml:id='two'/>")]);
        all += &(expand(&loader, "a.xml").unwrap_or_else(|it| it.message) + "\n");
    }
    expect![[r#"
        a(@xml:lang:"DE" c(@k:"one" @xml:base:"x/" p:d=urn:p() e(@xml:base:"y/")))
        a(@xml:lang:"DE" p:d=urn:p(@xml:base:"x/"))
        a(@xml:lang:"DE" e(@xml:base:"x/y/"))
        a(@xml:lang:"DE" f(@xml:id:"two" @xml:base:"c.xml" @xml:lang:""))
        a(@xml:lang:"DE" f(@xml:id:"two" @xml:base:"c.xml" @xml:lang:""))
        a(@xml:lang:"DE" f(@xml:id:"two" @xml:base:"c.xml" @xml:lang:""))
        this points at no element
        this points at no element
        the scheme `xpointer()` is not supported
        `element(/0)` is no XPointer
    "#]]
    .assert_eq(&all);
}

#[test]
fn a_document_includes_a_part_of_itself() {
    let main = "<a XI><xi:include xpointer='b'/><b xml:id='b'><xi:include href='c.xml'/></b></a>";
    check(
        &[("a.xml", main), ("c.xml", "<c/>")],
        expect![[r#"a(b(@xml:id:"b" c(@xml:base:"c.xml")) b(@xml:id:"b" c(@xml:base:"c.xml")))"#]],
    );
}

#[test]
fn the_root_may_be_included() {
    let main = "<xi:include XI href='b.xml'><xi:fallback><c/></xi:fallback></xi:include>\n";
    check(&[("a.xml", main), ("b.xml", "<b/>")], expect![[r#"b(@xml:base:"b.xml")"#]]);
    check(&[("a.xml", main)], expect!["c()"]);
}

#[test]
fn mistakes_have_their_places() {
    let mut all = String::new();
    for main in [
        "<a XI><xi:include href='none.xml'/></a>",
        "<a XI><xi:include href='broken.xml'><xi:fallback/></xi:include></a>",
        "<a XI><xi:include href='back.xml'><xi:fallback/></xi:include></a>",
        "<a xml:id='a' XI><xi:include xpointer='a'/></a>",
        "<a XI><xi:include href='../secret.xml'/></a>",
        "<a XI><xi:include href='/secret.xml' parse='text'/></a>",
        "<a XI xml:base='..'><xi:include href='secret.xml'/></a>",
        "<a XI><xi:include href='http://example.invalid/b.xml'/></a>",
        "<a XI><xi:include href='b.xml#c'/></a>",
        "<a XI><xi:include/></a>",
        "<a XI><xi:include href='b.xml' parse='html'/></a>",
        "<a XI><xi:include href='b.xml' parse='text' xpointer='c'/></a>",
        "<a XI><xi:include href='b.xml' parse='text' encoding='x'/></a>",
        "<a XI><xi:include href='control' parse='text'/></a>",
        "<a XI><xi:fallback/></a>",
        "<a XI><xi:include href='b.xml'><xi:fallback/><xi:fallback/></xi:include></a>",
        "<xi:include XI href='b.xml' parse='text'/>",
        "<xi:include XI href='none'><xi:fallback/></xi:include>",
        "<xi:include XI href='none'><xi:fallback><a/><b/></xi:fallback></xi:include>",
    ] {
        let loader = loader(&[
            ("d/a.xml", main),
            ("d/b.xml", "<b/>"),
            ("d/broken.xml", "<b>\n<c></b>"),
            ("d/back.xml", "<b XI><xi:include href='./a.xml'/></b>"),
            ("d/control", "a\u{1}"),
            ("secret.xml", "<s/>"),
        ]);
        all += &format!("{}\n", expand(&loader, "d/a.xml").unwrap_err());
    }
    expect![[r#"
        d/a.xml:1:59: cannot find `none.xml`
        d/broken.xml:2:6: `</b>` does not close `<c>` from line 2
        d/back.xml:1:59: this inclusion leads back to itself
        d/a.xml:1:59: this inclusion leads back to itself
        d/a.xml:1:59: `../secret.xml` lies outside the document's folder, and is not read
        d/a.xml:1:59: `file:///secret.xml` lies outside the document's folder, and is not read
        d/a.xml:1:73: `../secret.xml` lies outside the document's folder, and is not read
        d/a.xml:1:59: `http://example.invalid/b.xml` is in no catalog, and nothing is ever downloaded
        d/a.xml:1:59: an `href` cannot have a fragment
        d/a.xml:1:48: this includes nothing
        d/a.xml:1:72: `html` is no way to parse
        d/a.xml:1:85: text has no parts to point at
        d/a.xml:1:85: the encoding `x` is not supported
        d/control:1:2: the character U+0001 is not allowed in XML
        d/a.xml:1:48: an `xi:fallback` must be the child of an `xi:include`
        d/a.xml:1:87: of XInclude's elements, an `xi:include` may hold only one `xi:fallback`
        d/a.xml:1:56: an `xi:include` that is the root must give exactly one element, and no text
        d/a.xml: an `xi:include` that is the root must give exactly one element, and no text
        d/a.xml:1:86: an `xi:include` that is the root must give exactly one element, and no text
    "#]].assert_eq(&all);
}

#[test]
fn doubling_and_nesting_end_at_a_limit() {
    for (copies, files, limit) in [(2, 40, "more than 1 MB"), (1, 70, "more than 64 deep")] {
        let include = |n: usize| format!("<xi:include href='{}'/>", n + 1).repeat(copies);
        let texts: Vec<_> =
            (0..files).map(|n| (n.to_string(), format!("<a XI>{}</a>", include(n)))).collect();
        let last = files.to_string();
        let all = texts.iter().map(|(name, text)| (&**name, &**text)).chain([(&*last, "<z/>")]);
        let mut loader = loader(&all.collect::<Vec<_>>());
        loader.limits.expansion = 1;
        let error = expand(&loader, "0").unwrap_err();
        assert!(error.message.contains(limit), "{error}");
    }
}

/// Random files that include later ones, whole or in part, beside a splice of their trees.
#[test]
fn expansion_agrees_with_splicing_and_every_span_leads_to_its_name() {
    #[derive(Clone)]
    enum Item {
        Text(String),
        Element(String, Vec<Item>),
    }

    fn content(rng: &mut Rng, roots: &[Item], depth: usize, text: &mut String) -> Vec<Item> {
        let mut items = Vec::new();
        for _ in 0..rng.usize(..4) {
            match rng.u8(..if depth == 0 { 4 } else { 6 }) {
                0 | 1 => {
                    let piece = "t".repeat(rng.usize(1..4));
                    *text += &piece;
                    items.push(Item::Text(piece));
                }
                2 | 3 if !roots.is_empty() => {
                    let file = rng.usize(..roots.len());
                    let (mut item, mut pointer) = (&roots[file], "/1".to_owned());
                    while let Item::Element(_, children) = item
                        && let elements =
                            children.iter().filter(|it| matches!(it, Item::Element(..)))
                        && let Some((index, child)) = elements.enumerate().nth(rng.usize(..3))
                    {
                        (item, pointer) = (child, format!("{pointer}/{}", index + 1));
                    }
                    *text += &format!("<xi:include href='{file}' xpointer='element({pointer})'/>");
                    items.push(item.clone());
                }
                2 | 3 => {}
                4 => {
                    *text += "<xi:include href='none'><xi:fallback>";
                    items.extend(content(rng, roots, depth - 1, text));
                    *text += "</xi:fallback></xi:include>";
                }
                _ => items.push(element(rng, roots, depth - 1, text)),
            }
        }
        items
    }

    fn element(rng: &mut Rng, roots: &[Item], depth: usize, text: &mut String) -> Item {
        let name = format!("e{}", rng.u16(..));
        *text += &format!("<{name} XI>");
        let children = content(rng, roots, depth, text);
        *text += &format!("</{name}>");
        Item::Element(name, children)
    }

    fn write(item: &Item) -> String {
        match item {
            Item::Text(text) => text.clone(),
            Item::Element(name, all) => {
                format!("<{name}>{}</{name}>", all.iter().map(write).collect::<String>())
            }
        }
    }

    #[derive(Default)]
    struct Spans(Vec<(String, std::ops::Range<usize>)>);
    impl Handler for Spans {
        fn start(&mut self, element: &Element) -> Flow {
            self.0.push((element.name().to_owned(), element.at().span()));
            Flow::Continue
        }
    }

    for seed in 0..300 {
        let (rng, mut roots, mut texts) = (&mut Rng::with_seed(seed), Vec::new(), Vec::new());
        for file in 0..4 {
            let mut text = String::new();
            roots.push(element(rng, &roots.clone(), 2, &mut text));
            texts.push((file.to_string(), text));
        }
        let files: Vec<_> = texts.iter().map(|(name, text)| (&**name, &**text)).collect();
        let loader = loader(&files).expanding(XInclude::ExpandWithoutFixup);
        assert_eq!(expand(&loader, "3"), super::read(&write(&roots[3])), "{texts:?}");

        let (main, mut spans) = (Path::new("3"), Spans::default());
        loader.stream(main.into(), &mut spans).unwrap();
        assert!(spans.0.is_sorted_by_key(|(_, span)| span.start));
        let layout = loader.layout(main.into());
        for (name, span) in spans.0 {
            let (file, span) = layout.locate(span);
            assert_eq!(loader.read(file.unwrap_or(main).into()).unwrap().text[span], name);
        }
    }
}
