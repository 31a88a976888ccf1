//! What the optimiser makes of a query, whether it streams, and how little is kept.

use expect_test::{Expect, expect};
use pleach_ir::Namespaces;
use pleach_lower::fixture::{self, File};

use super::Recorder;
use crate::{
    Containment, Program, Reading, StaticContext, Strategy,
    axil::{Axil, Reducer, Type, Var, check::check},
};

fn program(query: &str, reading: Reading) -> Program {
    let mut program = Program::new(reading);
    program.query(&fixture::expr(query), &StaticContext::default()).unwrap();
    program
}

fn plan(query: &str, expect: Expect) {
    expect.assert_eq(&program(query, Reading::Subtree).describe(0, &Namespaces::default()).plan);
}

#[test]
fn constants_are_folded() {
    plan("concat('a', 1 + 2) = 'a3' or //b", expect!["true"]);
    plan("/r/a[1 > 2]", expect!["nothing"]);
}

#[test]
fn filters_move_into_walks_and_nothing_is_sorted() {
    plan(
        "//a[@k = 'v']/b",
        expect![[r#"
        root
        | walk descendant::a ‹(↙→*)+› [n1 ⇒ n1 | walk attribute::k [n2 ⇒ string(n2) = "v"] | fold exists]
        | sweep child::b ‹↙→*›"#]],
    );
    plan(
        "//a/preceding::b",
        expect![[r#"
        root
        | walk descendant::a ‹(↙→*)+›
        | sweep preceding::b ‹↑*←+(↘←*)*›"#]],
    );
}

#[test]
fn positions_stop_early() {
    plan(
        "/r/a[position() < 3]/following-sibling::b[1]",
        expect![[r#"
        root
        | walk child::r ‹↙→*›
        | guard [n1 ⇒ n1 | walk child::a ‹↙→*› | take numbers 1 to 2]
        | guard [n2 ⇒ n2 | walk following-sibling::b ‹→+› | take number 1]
        | drop duplicates
        | sort"#]],
    );
    plan(
        "/r/a[last()]",
        expect![[r#"
        root
        | walk child::r ‹↙→*›
        | guard [n1 ⇒ n1 | walk child::a ‹↙→*› | take last]"#]],
    );
    plan(
        "/r/a[position() > last() div 2]",
        expect![[r#"
        root
        | walk child::r ‹↙→*›
        | guard [n1 ⇒
            let c2 = cache(n1 | walk child::a ‹↙→*›)
            c2 | filter [n3, i4 ⇒ i4 > (size(c2) div 2)]
        ]"#]],
    );
}

#[test]
fn an_invariant_is_hoisted() {
    plan(
        "//a[@ref = //b/@id]",
        expect![[r#"
        root
        | walk descendant::a ‹(↙→*)+› [n1 ⇒
            join = (
                n1 | walk attribute::ref | map [n2 ⇒ string(n2)],
                once(
                    root
                    | walk descendant::b ‹(↙→*)+›
                    | sweep attribute::id
                    | map [n3 ⇒ string(n3)]
                    | table
                )
            )
        ]"#]],
    );
}

#[test]
fn a_descent_does_not_enter_a_forbidden_ancestor() {
    plan(
        "/descendant::b[not(ancestor::a)]",
        expect![[r#"
        root
        | walk descendant::b ‹(↙→*)+›, not entering a"#]],
    );
}

#[test]
fn the_checker_refuses_ill_typed_terms() {
    let context = [(Var::CONTEXT, Type::Node)];
    assert_eq!(
        check(&Axil::Not(Box::new(Axil::Root)), &context),
        Err("expected Boolean, found Node".to_owned())
    );
    assert_eq!(check(&Axil::node(Var(7)), &context), Err("unbound variable".to_owned()));
    assert!(check(&Axil::Nothing.fold(Reducer::Sum), &context).is_err());
    assert!(check(&Axil::Bind(0, Box::new(Axil::Root)).normalized(), &context).is_err());
}

#[test]
fn strategies() {
    let queries = [
        "count(//a)",
        "//a/@k",
        "//a",
        "count(//a[2]) + sum(/r/b/@n)",
        "(//a)[3]/@k",
        "count(//a[b/c = 'x']/d)",
        "//a | //b[c]",
        "/r/a/b[last()]",
        "/r/a[b][1]",
        "//a[b][2]/c",
        "/r[1]/a[2]/b",
        "/r/a[last()]",
        "/r/a/b[following-sibling::c]",
        "//a[ancestor::b/@k]/@k",
        "//a/(b | c)",
        "//a[?x]/b[?y]",
        "//a{any, b{}}",
        "//a/@k = //b/@k",
        "(//a)[last()]",
        "//a[following::b[1]/@k = @k]",
        "//a[@k = //b/@k]",
        "id('x')",
        "string(/)",
    ];
    let lines = queries.map(|query| {
        match program(query, Reading::Subtree).describe(0, &Namespaces::default()).strategy {
            Strategy::Stream { held } => format!("{query}: holds {held:?}\n"),
            Strategy::Tree { reason } => format!("{query}: {reason}\n"),
        }
    });
    expect![[r#"
        count(//a): holds []
        //a/@k: holds []
        //a: holds ["a"]
        count(//a[2]) + sum(/r/b/@n): holds []
        (//a)[3]/@k: holds []
        count(//a[b/c = 'x']/d): holds ["a"]
        //a | //b[c]: holds ["a", "b"]
        /r/a/b[last()]: holds ["a"]
        /r/a[b][1]: holds ["a"]
        //a[b][2]/c: holds ["a"]
        /r[1]/a[2]/b: holds ["b"]
        /r/a[last()]: it needs the whole of the root element
        /r/a/b[following-sibling::c]: `following-sibling::c` looks beyond any one subtree
        //a[ancestor::b/@k]/@k: holds []
        //a/(b | c): holds ["a"]
        //a[?x]/b[?y]: holds ["a"]
        //a{any, b{}}: holds ["a"]
        //a/@k = //b/@k: holds []
        (//a)[last()]: `position()` or `last()` counts over the whole document
        //a[following::b[1]/@k = @k]: `following::b` looks beyond any one subtree
        //a[@k = //b/@k]: `descendant::b` goes down into another part of the document
        id('x'): `id()` may lead anywhere in the document
        string(/): it needs the whole of the root element
    "#]]
    .assert_eq(&lines.concat());
}

#[test]
fn reverse_axes_are_turned_forward_to_stream() {
    let xml = "<r><a><c><b/></c><d/></a><a><d/></a><s><c/><b/></s></r>";
    for query in ["//b/ancestor::a/d", "//a/c/..", "//s/b/preceding-sibling::c"] {
        let mut turned = Program::new(Reading::Subtree);
        turned.turn_forward();
        turned.query(&fixture::expr(query), &StaticContext::default()).unwrap();
        assert!(turned.streams(), "{query}");
        let expected = super::stream(program(query, Reading::Subtree), Reading::Subtree, xml);
        assert_eq!(super::stream(turned, Reading::Subtree, xml), expected);
    }
}

fn records(count: usize) -> String {
    format!("<r>{}</r>", "<a k='1'><b>x</b><c><d/><d/><d/></c></a>".repeat(count))
}

#[test]
fn a_stream_holds_one_record_and_a_tree_what_is_reached() {
    let most_held = |query| {
        Recorder::run(
            program(query, Reading::Presence),
            Reading::Presence,
            &records(100),
            usize::MAX,
        )
        .most_held
    };
    assert_eq!(most_held("//d"), "/ r a c d".split(' ').count());
    assert_eq!(most_held("//a[b = 'x']"), "/ r a b x".split(' ').count());
    assert_eq!(most_held("(//a)[last()]"), 2 + 100);
}

#[test]
fn a_pass_stops_when_no_more_is_wanted() {
    let broken = records(100_000).replace("</r>", "</wrong>");
    assert_eq!(
        Recorder::run(program("//b", Reading::Presence), Reading::Presence, &broken, 2).results[0]
            .len(),
        2
    );
}

#[test]
fn only_an_assumption_of_validity_skips_what_the_schema_rules_out() {
    let file = File::new("type R = r{(a{b{text}} | c{text})*}");
    let count = |is_assumed: bool| {
        let mut program = program("//b", Reading::Presence);
        if is_assumed {
            program.assume_valid(Containment::new(&file.pattern("R"), &file.definitions));
        }
        Recorder::run(program, Reading::Presence, "<r><a><b/></a><c><b/></c></r>", usize::MAX)
            .results[0]
            .len()
    };
    assert_eq!((count(false), count(true)), (2, 1));
}
