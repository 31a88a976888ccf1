//! The W3C's suite covers the language. These cover the host, the limits, and the claim that memos,
//! joins and streams change no result.

use std::{rc::Rc, sync::Arc};

use fastrand::Rng;
use pleach_ir::{
    FUNCTIONS_NAMESPACE, Library, Name, Signature,
    xpath::{Tree, Version},
};
use pleach_xml::{Fragment, Loader};

use crate::{library::Callee, *};

fn lowered(source: &str) -> Tree {
    pleach_lower::xpath(source, &Default::default(), Version::XPath31).value
}

fn parsed(xml: &str) -> Fragment {
    let mut tree = Fragment::default();
    Loader::isolated().stream(xml.into(), &mut tree).unwrap();
    tree
}

fn shown(outcome: Result<Sequence>) -> String {
    let item = |it: &Item| it.as_node().map_or_else(|| adaptive(it).unwrap(), Node::location);
    outcome.map_or_else(|it| it.code_name(), |it| it.iter().map(item).collect::<Vec<_>>().join(" "))
}

fn run(expression: &Expression, tree: &Fragment, steps: u64) -> String {
    let (document, made) = (Document::new(tree), Documents::default());
    let evaluator = Evaluator::new(Rc::new(()), &made);
    evaluator.limit_steps(steps);
    shown(evaluator.evaluate(expression, &Focus::on(document.root())))
}

fn compiled(source: &str) -> Expression {
    Expression::new(&lowered(source), Arc::default(), &|_| false).unwrap()
}

const JOINS: [&str; 9] = [
    "//a[not(@k = preceding-sibling::a/@k)]",
    "//a[following::b/@k = @k]",
    "//a[@k = preceding::*/@k]",
    "//a[@k = max(../a/@k)]",
    "//a[@k = ../../b/a/@k]",
    "for $b in //b return count(//a[@k = $b/@k])",
    "for $n in 0 to 9 return //b[@k = ($n, $n + 0.5)][1]",
    "let $all := //@k ! string() return (1 to 12)[string() = $all]",
    "for-each(//b, function($b) { //a[string(@k) eq string($b/@k)] ! (count(//b) + @k) })",
];

fn random_xml(rng: &mut Rng, depth: usize) -> String {
    let name = rng.choice(["a", "a", "b"]).unwrap();
    let key = rng.choice(["", " k='1'", " k='01'", " k='2'", " k='3.5'", " k='7'"]).unwrap();
    let count = if depth == 0 { 0 } else { rng.usize(0..if depth == 2 { 14 } else { 4 }) };
    let children: String = (0..count).map(|_| random_xml(rng, depth - 1)).collect();
    format!("<{name}{key}>{children}</{name}>")
}

#[test]
fn memos_and_joins_change_no_result() {
    for seed in 0..30 {
        let tree = parsed(&random_xml(&mut Rng::with_seed(seed), 3));
        let settings = Arc::new(Settings { is_compatible: seed % 2 == 0, ..Settings::default() });
        for source in JOINS {
            let [fast, plain] = [Expression::new, Expression::plain]
                .map(|compile| compile(&lowered(source), settings.clone(), &|_| false).unwrap());
            assert_eq!(
                run(&fast, &tree, u64::MAX),
                run(&plain, &tree, u64::MAX),
                "{source}, seed {seed}"
            );
        }
    }
}

#[test]
fn joins_take_a_linear_number_of_steps() {
    const COUNT: u64 = 2000;
    let all = |name| (0..COUNT).map(|key| format!("<{name} k='{key}'/>")).collect::<String>();
    let tree = parsed(&format!("<r><b>{}</b><s>{}{}</s></r>", all("a"), all("a"), all("b")));
    for source in &JOINS[..6] {
        assert_ne!(run(&compiled(source), &tree, 40 * COUNT), "XPDY0130", "{source}");
    }
}

#[test]
fn a_stream_gives_what_the_whole_tree_does() {
    let streaming = [
        "sum(//a[b]/xs:decimal(@k))",
        "avg(//a/b/@k) + 1",
        "count(distinct-values(/*/a[@k]//@k))",
        "max(//b ! count(.//a))",
        "count(for $a in //a return $a/*)",
    ];
    for (seed, source) in (0..10).flat_map(|seed| streaming.map(|it| (seed, it))) {
        let tree = parsed(&random_xml(&mut Rng::with_seed(seed), 3));
        let streamed = Streamed::new(&lowered(source), &Arc::default(), &|_| false).expect(source);
        let (aggregate, records) = (
            streamed.aggregate.as_ref().unwrap(),
            pleach_ir::Printer::new(&Default::default()).expr(&streamed.records),
        );
        let (records, document, made) =
            (compiled(&records), Document::new(&tree), Documents::default());
        let (evaluator, mut tally) = (Evaluator::new(Rc::new(()), &made), aggregate.start());
        for record in evaluator.evaluate(&records, &Focus::on(document.root())).unwrap().iter() {
            let items =
                evaluator.evaluate(&streamed.per_record, &Focus::on(record.clone())).unwrap();
            aggregate.add(&mut tally, &items, record.as_node().unwrap(), &evaluator).unwrap();
        }
        let last =
            Evaluator::new(Rc::new(Supplying(aggregate.finish(tally, &evaluator).unwrap())), &made);
        let found = shown(last.evaluate(&aggregate.rest, &Focus::default()));
        assert_eq!(found, run(&compiled(source), &tree, u64::MAX), "{source}, seed {seed}");
    }
    for whole in [
        "sum(//a[1]/@k)",
        "count(//a/..)",
        "count(//a[b]//b)",
        "sum(//a/@k) + count(b)",
        "//a/position()",
    ] {
        assert!(Streamed::new(&lowered(whole), &Arc::default(), &|_| false).is_none(), "{whole}");
    }
}

/// Every variable, and every function, has this value.
struct Supplying<'a>(Sequence<'a>);

impl<'a> Host<'a> for Supplying<'a> {
    fn variable(&self, _: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        Ok(self.0.clone())
    }

    fn call(
        &self,
        _: &Name,
        _: &[Sequence<'a>],
        _: &Focus<'a>,
        _: &Evaluator<'a>,
    ) -> Result<Sequence<'a>> {
        Ok(self.0.clone())
    }
}

#[test]
fn a_host_supplies_variables_and_functions() {
    let current = HostFunction {
        name: Name::new(FUNCTIONS_NAMESPACE, "current"),
        arity: 0,
        uses_focus: false,
        is_pure: false,
    };
    let settings = Arc::new(Settings { functions: vec![current], ..Settings::default() });
    let expression =
        Expression::new(&lowered("$x + current() + current#0()"), settings, &|_| true).unwrap();
    let made = Documents::default();
    let evaluator = Evaluator::new(Rc::new(Supplying(2_i64.into())), &made);
    assert_eq!(shown(evaluator.evaluate(&expression, &Focus::default())), "6");
}

#[test]
fn every_function_of_the_table_is_there() {
    for row in Signature::all().iter().filter(|it| it.library == Library::XPath) {
        for overload in row.overloads() {
            let name = Name::new(row.namespace, row.local);
            Callee::find(&name, overload.arity, &Settings::default(), Version::XPath31).unwrap();
        }
    }
}

#[test]
fn arrays_that_share_their_parts_are_not_walked_without_end() {
    let mut visits = limits::Visits::default();
    visits.add(limits::MAX_ITEMS - 100).unwrap();
    let expression = compiled("fold-left(1 to 40, [], function($a, $_) { [$a, $a] })");
    let made = Documents::default();
    let value =
        Evaluator::new(Rc::new(()), &made).evaluate(&expression, &Focus::default()).unwrap();
    let error = value[0].flatten(&mut visits, &mut |_| Ok(())).unwrap_err();
    assert_eq!(error.message, "maps or arrays hold more than 50 million items in all");
}

#[test]
fn binary_values_names_long_numbers_and_trees_count_as_memory() {
    let (tree, _taken) = (parsed("<r/>"), limits::Charge::new(limits::MAX_MEMORY - (1 << 20)));
    let (digits, mut namespaces) = ("9".repeat(8_000), pleach_ir::Namespaces::default());
    Settings::bind_standard_prefixes(&mut namespaces);
    for (item, outcome) in [
        ("string(.)", "1000"),
        ("xs:hexBinary($s || . || .)", "XPDY0130"),
        ("QName($s || ., 'a')", "XPDY0130"),
        ("($n + .)", "XPDY0130"),
        ("parse-xml('<a>' || $s || . || '</a>')", "XPDY0130"),
    ] {
        let source = format!(
            "let $s := '{digits}', $n := {digits} return count(tail((0 to 1000) ! {item}))"
        );
        let lowered = pleach_lower::xpath(&source, &namespaces, Version::XPath31).value;
        let expression = Expression::new(&lowered, Arc::default(), &|_| false).unwrap();
        assert_eq!(run(&expression, &tree, u64::MAX), outcome, "{item}");
    }
}

#[test]
fn a_function_takes_steps_for_large_arguments() {
    let source = "let $all := (1 to 1600) ! . return sum((1 to 100) ! index-of($all, .))";
    let outcomes = [5_000, 50_000].map(|steps| run(&compiled(source), &parsed("<r/>"), steps));
    assert_eq!(outcomes, ["XPDY0130", "5050"]);
    let doubled = "string-length(fold-left(1 to 22, 'a', function($s, $_) { $s || $s }))";
    let outcomes = [20_000, 200_000].map(|steps| run(&compiled(doubled), &parsed("<r/>"), steps));
    assert_eq!(outcomes, ["XPDY0130", "4194304"]);
}

#[test]
fn a_huge_text_is_not_read_as_a_decimal() {
    let source = "fold-left(1 to 20, '9', function($s, $_) { $s || $s }) \
        cast as Q{http://www.w3.org/2001/XMLSchema}integer";
    assert_eq!(run(&compiled(source), &parsed("<r/>"), u64::MAX), "FOCA0006");
}
