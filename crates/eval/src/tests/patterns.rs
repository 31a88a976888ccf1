//! Patterns with stated matches.

use pleach_lower::fixture::File;
use pleach_xml::{Document, Node, Tree};

use crate::{Matcher, StaticContext, serialize};

/// Each line of `cases` is a pattern, `=>` and its matches, each in brackets.
#[track_caller]
fn check(definitions: &str, xml: &str, cases: &str) {
    let (file, tree) = (File::new(definitions), Document::parse(xml).unwrap());
    for (pattern, expected) in cases.lines().filter_map(|line| line.split_once(" =>")) {
        let matcher =
            Matcher::new(&file.pattern(pattern.trim()), &StaticContext::from(&file.definitions))
                .unwrap();
        let matches = matcher.matches(&tree, &[matcher.subject(&tree)]).unwrap();
        let xml = |nodes: &Vec<Node>| {
            nodes.iter().map(|&node| serialize(&tree, node)).collect::<String>()
        };
        let show = |found: &Vec<Vec<Node>>| {
            let bindings = matcher
                .variables()
                .iter()
                .zip(found)
                .map(|(name, nodes)| format!("{name}={}", xml(nodes)));
            format!("[{}]", bindings.collect::<Vec<_>>().join(" "))
        };
        assert_eq!(
            matches.iter().map(show).collect::<Vec<_>>().join(" "),
            expected.trim(),
            "{pattern}"
        );
    }
}

#[test]
fn all_matches_come_once_and_in_order() {
    check("pattern D = (b{any} as x) | *{any, D, any}", "<r><a/><b><b/></b></r>", "
        r{any, anyone as x, any} => [x=<a/>] [x=<b><b/></b>]
        r{any as x, any as y} => [x= y=<a/><b><b/></b>] [x=<a/> y=<b><b/></b>] [x=<a/><b><b/></b> y=]
        r{any, any, a{} as x, any, any} => [x=<a/>]
        r{(any, a{} as x, any) | (anyone as x, anyone)} => [x=<a/>]
        D => [x=<b><b/></b>] [x=<b/>]
        r{interleave(b{any} as x, a{} as y)} => [x=<b><b/></b> y=<a/>]
        r{any, (anyone - a{}) as x, any} => [x=<b><b/></b>]
        r{anyone^2} => []
        r{anyone^3..} =>
        document-node(r{a{} as x, any}) => [x=<a/>]
        r{any, anyone[b] as x} => [x=<b><b/></b>]
    ");
}

#[test]
fn layout_is_skipped_unless_it_is_asked_for() {
    check(
        "",
        "<r> <a>x<!--c-->y</a> </r>",
        "
        r{a{text}} => []
        r{a{'xy'}} => []
        r{a{text as t}} => [t=xy]
        r{= a{any}} =>
        r{= space(), a{= text(), comment() as c, text()}, space()} => [c=<!--c-->]
    ",
    );
}

#[test]
fn attribute_lists_are_open_unless_closed() {
    check(
        "",
        "<a href='h' kind=' home '/>",
        r#"
        a{@href as link} => [link=href="h"]
        a{@* as each} => [each=href="h"] [each=kind=" home "]
        a{@href}! =>
        a{@href, @kind, @rel?}! => []
        a{@kind{'home'}} =>
        a{@kind{token('home')}} => []
        a{(@href | @kind)} =>
        a{(@rel, @rev)?} => []
    "#,
    );
}

#[test]
fn any_sequence_of_nodes_can_be_matched() {
    let (file, tree) = (File::new(""), Document::parse("<a k='v'><b/><c/></a>").unwrap());
    let matches = |pattern, nodes: &[Node]| {
        Matcher::new(&file.pattern(pattern), &StaticContext::default())
            .unwrap()
            .is_match(&tree, nodes)
            .unwrap()
    };
    let root = tree.first_child(Node::ROOT).unwrap();
    assert!(matches("@k{'v'}", &tree.attributes(root).collect::<Vec<_>>()));
    assert!(matches("b{}, c{}", &tree.children(root).collect::<Vec<_>>()));
    assert!(matches("b{}*", &[]) && !matches("b{}+", &[]));
}
