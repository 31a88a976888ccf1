//! The examples of Gapeyev and Pierce's *Paths Into Patterns*, in our notation.

use expect_test::{Expect, expect};
use pleach_eval::serialize;
use pleach_paths::{At, Search, View};
use pleach_xml::Node;

use crate::support::{CONTACTS, World, bound_to_x, parse, select};

const DOCUMENT: &str = "
<contacts>
  <person id='1'><name><first>Ada</first> <last>A</last></name><email>a</email></person>
  <person id='2'><name><first>Bo</first> <last>B</last></name><tel>123</tel></person>
</contacts>";

fn matches(world: &World, pattern: &str) -> Vec<String> {
    let (matcher, document) = (world.matcher(&world.file.pattern(pattern)), parse(DOCUMENT.trim()));
    let rows = matcher.matches(&document, &[matcher.subject(&document)]).unwrap();
    rows.into_iter()
        .map(|row| row.concat().into_iter().map(|node| serialize(&document, node)).collect())
        .collect()
}

/// The translation at the root element, which must select what the path does.
fn check_translation(path: &str, xml: &str, count: usize, expect: Expect) {
    let (world, document) = (World::new(""), parse(xml));
    let (root, path) = (world.file.expr("/*"), world.file.expr(path));
    let described = world.analysis().translate(&At::Nodes(root.clone()), &path).unwrap();
    let (pattern, helpers) = world.print(&described);
    expect.assert_eq(format!("{pattern}\n{helpers}").trim_end());
    let selected = select(&world.plan(&root.then(&path)), &document, Node::ROOT);
    assert_eq!(selected.len(), count);
    assert_eq!(bound_to_x(&world.reparsed(&described), &document), selected);
}

#[test]
fn the_introductory_path() {
    check_translation(
        "child::person/child::name/child::first",
        DOCUMENT.trim(),
        2,
        expect!["*{any, person{any, name{any, first{any} as x, any}, any}, any}"],
    );
    let world = World::new(CONTACTS);
    let inferred = world.analysis().infer(
        &At::Nodes(world.file.expr("/*")),
        &world.file.expr("person/name/first"),
        View::Full,
    );
    assert_eq!(world.show(&inferred), "first{text}");
}

#[test]
fn the_introductory_patterns() {
    let world = World::new(CONTACTS);
    let person = "person{name{first{any} as f, last{any} as x}, any}";
    let (first, each) =
        (format!("contacts{{{person}, any}}"), format!("contacts{{any, {person}, any}}"));
    assert_eq!(matches(&world, &first), ["<first>Ada</first><last>A</last>"]);
    assert_eq!(
        matches(&world, &each),
        ["<first>Ada</first><last>A</last>", "<first>Bo</first><last>B</last>"]
    );
    let [first, each] = [first, each].map(|text| world.file.pattern(&text));
    assert_eq!(world.analysis().match_twice(&first), Search::Impossible);
    assert!(matches!(world.analysis().match_twice(&each), Search::Found(_)));
    assert_eq!(world.show(&world.analysis().infer_variable(&each, "f")), "first{text}");
    assert_eq!(world.show(&world.analysis().infer_variable(&each, "x")), "last{text}");
}

#[test]
fn the_standard_table_and_the_derived_forms() {
    let world =
        World::new("type One = *{All}\ntype All = One, All | ()\ntype Star = a{}, Star | ()");
    for (left, right) in [
        ("All", "One*"),
        ("Star", "a{}*"),
        ("a{}+", "a{}, a{}*"),
        ("a{}?", "a{} | ()"),
        ("(a{any}, b{}) | ()", "(a{any}, b{})?"),
    ] {
        assert!(
            world.is_subtype(left, right) && world.is_subtype(right, left),
            "{left} == {right}"
        );
    }
    // The paper's values hold only elements; ours hold text too.
    assert!(world.is_subtype("All", "any") && world.is_subtype("One", "anyone"));
    assert!(!world.is_subtype("anyone", "One"));
}

#[test]
fn the_sample_paths_of_section_4() {
    let xml = "<a><a><b><c/></b></a><b/><c><d/></c><c><d/><d/></c></a>";
    check_translation(
        "dos::a{any}",
        xml,
        2,
        expect![[r#"
            Dos
            pattern Dos = a{any} as x | *{any, Dos, any}"#]],
    );
    check_translation(
        "dos::*{()}",
        xml,
        5,
        expect![[r#"
            Dos
            pattern Dos = *{} as x | *{any, Dos, any}"#]],
    );
    check_translation(
        "child::a{any}/child::b{any}/child::c{any}",
        xml,
        1,
        expect!["*{any, a{any, b{any, c{any} as x, any}, any}, any}"],
    );
    check_translation(
        "self::a{any}[child::b{any} and child::c{any}]/child::c{d{any}}",
        xml,
        1,
        expect!["a{any, b{any}, any} & *{any, c{any}, any} & *{any, c{d{any}} as x, any}"],
    );
    check_translation(
        "desc::d[self::b or self::d]",
        xml,
        3,
        expect![[r#"
            Desc
            pattern Desc = *{any, ((d{any} & (b{any} | d{any})) as x | Desc), any}"#]],
    );
}

#[test]
fn the_abbreviations_of_section_4() {
    let world = World::new("");
    assert!(world.are_equal("a/b", "child::a{any}/child::b{any}"));
    assert!(world.are_equal("a//b", "child::a{any}/dos::*{any}/child::b{any}"));
}

/// The paper stops short of this one.
#[test]
fn the_positional_path_of_section_4() {
    let world = World::new("input *{(a{} | b{})*}");
    assert_eq!(world.show(&world.infer("/*/child::a[3]")), "a{}");
    check_translation(
        "child::a[3]",
        "<r><a/><b/><a/><b/><a/><a/></r>",
        1,
        expect![
            "document-node(= any, *{= (node() - a{any})*, a{any}, (node() - a{any})*, a{any}, (node() - a{any})*, a{any} as x, any}, any)"
        ],
    );
}

/// Theorem 3.4: a variable's type is what both the subject and the rest of the pattern leave.
#[test]
fn pattern_type_inference_is_exact() {
    let world = World::new(CONTACTS);
    let infer = |subject: &str, pattern: &str| {
        world.show(&world.analysis().infer_variable_in(
            &world.file.pattern(subject),
            &world.file.pattern(pattern),
            "x",
        ))
    };
    assert_eq!(infer("Person", "person{Name, any as x}"), "Email*, Tel?");
    assert_eq!(infer("Person", "person{any as x, Tel}"), "Name, Email*");
    assert_eq!(infer("Person", "person{any, anyone as x, anyone}"), "Name | Email");
    assert_eq!(infer("Person", "person{any, Tel as x, anyone}"), "none");
    assert_eq!(infer("Person", "*{@id as x, any}"), "@id");
    assert_eq!(infer("a{}, b{} | b{}, c{}", "anyone as x, c{}"), "b{}");
}
