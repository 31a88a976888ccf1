//! No blow-up: work is counted in calls on the tree, so these tests need no clock.

use std::{cell::Cell, ops::ControlFlow};

use pleach_lower::fixture::{self, File};
use pleach_xml::{Fragment, Kind, Node, Tree};

use super::{fragment, stream};
use crate::{Matcher, Plan, Program, Reading, StaticContext};

struct Counting {
    tree: Fragment,
    calls: Cell<usize>,
}

macro_rules! counted {
    ($($method:ident -> $result:ty;)*) => {$(
        fn $method(&self, node: Node) -> $result {
            self.calls.set(self.calls.get() + 1);
            self.tree.$method(node)
        }
    )*};
}

impl Tree for Counting {
    const ORDERED: bool = true;

    counted! {
        kind -> Kind;
        label -> Option<u32>;
        parent -> Option<Node>;
        first_child -> Option<Node>;
        last_child -> Option<Node>;
        next_sibling -> Option<Node>;
        previous_sibling -> Option<Node>;
        after -> Option<Node>;
        attributes -> impl Iterator<Item = Node>;
        local_name -> &str;
        namespace -> &str;
        prefix -> &str;
        value -> &str;
        bindings -> Vec<(&str, &str)>;
    }

    fn id_bound(&self) -> usize {
        self.tree.id_bound()
    }

    fn element_by_id(&self, id: &str) -> Option<Node> {
        self.tree.element_by_id(id)
    }
}

fn deep(size: usize) -> String {
    format!("{}<b/>{}", "<a>".repeat(size), "</a>".repeat(size))
}

fn wide(size: usize) -> String {
    format!("<r>{}<b/></r>", "<a/>".repeat(size))
}

fn work(xml: &str, run: impl FnOnce(&Counting)) -> usize {
    let tree = Counting { tree: fragment(xml), calls: Cell::new(0) };
    run(&tree);
    tree.calls.get()
}

/// Four times the document may cost a little over four times as much, for binary searches.
#[track_caller]
fn assert_linear(what: &str, run: impl Fn(&Counting)) {
    for shape in [deep, wide] {
        let (small, large) = (work(&shape(100), &run), work(&shape(400), &run));
        assert!(large <= 6 * small, "{what}: {small} calls, then {large}, on {}", shape(2));
    }
}

#[test]
fn every_axis_is_linear_as_a_step_and_in_a_predicate() {
    let axes = "child descendant descendant-or-self parent ancestor ancestor-or-self following-sibling preceding-sibling following preceding";
    let forms = [
        "//a/AXIS::*/AXIS::*/AXIS::*",
        "//a[AXIS::b]",
        "//a[not(AXIS::c)]",
        "//*[AXIS::*[AXIS::*[AXIS::c]]]",
        "//a[../AXIS::*/../AXIS::c]",
        "//a/(AXIS::a | AXIS::b)",
        "//a[(AXIS::a | AXIS::b)/c]",
        "//a/AXIS::b[1]",
        "//a/AXIS::*[last()]",
        "//a[AXIS::*[2]/@k]",
        "//a[count(AXIS::*) > 2]",
        "//a[AXIS::*/@k = 'v']",
        "//a[?x]/AXIS::b[?y]",
        "//a[AXIS::a[?x]]",
    ];
    for query in axes.split(' ').flat_map(|axis| forms.map(|form| form.replace("AXIS", axis))) {
        let plan = Plan::with_binders(&fixture::expr(&query), &StaticContext::default()).unwrap();
        assert_linear(&query, |tree| _ = plan.evaluate(tree, Node::ROOT).unwrap());
    }
}

#[test]
fn work_that_predicates_share_is_not_repeated() {
    for query in [
        "//a[//c]",
        "//a[@k = //a/@k]",
        "//a[count(//a) > 1]",
        "//a[name() = //b/@k]",
        "//a[lang('en')]",
        "//a[count(../a) > 1]",
        "//a[@k = max(../a/@k)]",
        "//a[@k = ../../r/a/@k]",
    ] {
        let plan = Plan::new(&fixture::expr(query), &StaticContext::default()).unwrap();
        assert_linear(query, |tree| _ = plan.evaluate(tree, Node::ROOT).unwrap());
    }
}

#[test]
fn ambiguous_patterns_are_linear() {
    let file = File::new(
        "
pattern B = (b{} as x) | *{any, B, any}
pattern UnderA = a{any, B, any} | *{any, UnderA, any}
pattern Pairs = (a{any, B, any} as y) | *{any, Pairs, any}
type Twice = *{(Twice | Twice)*} & *{any}
",
    );
    for pattern in [
        "UnderA",
        "Pairs",
        "Twice",
        "*{(anyone*)*, any, any, b{} as x}",
        "*{(a{} | a{}?)* as x, b{}}",
        "*{any, a{any} as x, any}",
    ] {
        let matcher =
            Matcher::new(&file.pattern(pattern), &StaticContext::from(&file.definitions)).unwrap();
        assert_linear(pattern, |tree| _ = matcher.matches(tree, &[matcher.subject(tree)]).unwrap());
    }
}

#[test]
fn a_plan_does_no_more_than_its_first_result_needs() {
    let plan = Plan::new(&fixture::expr("//a[not(c)]"), &StaticContext::default()).unwrap();
    assert!(
        work(&wide(1000), |tree| plan
            .for_each(tree, Node::ROOT, |_| ControlFlow::Break(()))
            .unwrap())
            < 50
    );
}

#[test]
fn a_pruned_descent_does_not_enter() {
    let plan =
        Plan::new(&fixture::expr("/descendant::b[not(ancestor::a)]"), &StaticContext::default())
            .unwrap();
    assert!(work(&deep(1000), |tree| _ = plan.evaluate(tree, Node::ROOT).unwrap()) < 50);
}

/// A test's thread has a small stack, so recursion on the document would show here.
#[test]
fn very_deep_and_very_wide_documents_are_no_trouble() {
    let count = |query: &str, xml: &str| {
        let mut program = Program::new(Reading::Presence);
        program
            .query(&fixture::expr(&format!("count({query})")), &StaticContext::default())
            .unwrap();
        stream(program, Reading::Presence, xml).concat().concat()
    };
    assert_eq!(count("//a[following-sibling::b]", &wide(300_000)), "300000");
    let xml = deep(20_000);
    assert_eq!(count("//a//a//a", &xml), "19998");
    assert_eq!(count("//a[not(ancestor::c/@k)]", &xml), "20000");

    let (file, tree) = (File::new("pattern B = (b{} as x) | a{B}"), fragment(&xml));
    let matcher =
        Matcher::new(&file.pattern("B"), &StaticContext::from(&file.definitions)).unwrap();
    assert_eq!(matcher.matches(&tree, &[matcher.subject(&tree)]).unwrap().len(), 1);
    assert_eq!(crate::serialize(&tree, Node::ROOT), xml);
}

#[test]
fn doubling_queries_stay_small() {
    let doublings: String =
        (1..40).map(|level| format!("query q{level} = $q{0} | $q{0}/..\n", level - 1)).collect();
    let file = File::new(&format!("query q0 = //b\n{doublings}"));
    let plan =
        Plan::new(&file.expr("count($q39)"), &StaticContext::from(&file.definitions)).unwrap();
    let tree = fragment(&deep(50));
    assert_eq!(plan.evaluate(&tree, Node::ROOT).unwrap().string(&tree), "40");
}
