//! The evaluators against each other, on seeded random input.

use pleach_ir::{Definitions, Namespaces, Pattern, Table};
use pleach_lower::fixture;
use pleach_paths::{Analysis, At, Input};
use pleach_xml::{Document, Kind, Node, Tree};

use super::{
    Subject,
    generate::{DEFINITIONS, Dialect, Generator},
    naive::{Naive, set},
    naive_matcher, stream,
};
use crate::{Containment, Matcher, Plan, Program, Reading, StaticContext, Strategy, Value};

/// `PLEACH_ROUNDS=100` runs a hundred times as many cases.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("PLEACH_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Checks random queries, and returns in how many in a hundred something was selected.
fn agree(dialect: Dialect, largest: usize, query: impl Fn(&mut Generator) -> String) -> u64 {
    let mut fruitful = 0;
    for seed in seeds(60) {
        let mut generator = Generator::new(seed, dialect);
        let subject = Subject::new(&generator.document(4 + seed as usize % largest));
        for _ in 0..10 {
            let results =
                subject.results(&fixture::expr(&query(&mut generator)), &StaticContext::default());
            fruitful += u64::from(!results.is_empty());
        }
    }
    fruitful * 10 / seeds(60).end
}

#[test]
fn the_evaluators_agree() {
    assert!(agree(Dialect::Full, 20, |generator| generator.query(2)) > 40);
}

#[test]
fn the_evaluators_agree_on_what_streams() {
    assert!(agree(Dialect::Downward, 20, |generator| generator.query(1)) > 40);
}

#[test]
fn the_evaluators_agree_on_rows() {
    assert!(agree(Dialect::Full, 8, |generator| generator.binding_query(&["x", "y"])) > 10);
    assert!(agree(Dialect::Downward, 8, |generator| generator.binding_query(&["x"])) > 10);
}

#[test]
fn a_plan_agrees_at_every_context_node() {
    for seed in seeds(100) {
        let mut generator = Generator::new(seed, Dialect::Full);
        let (subject, scope) = (Subject::new(&generator.document(10)), StaticContext::default());
        let text = generator.query(1).replace("//", ".//").replace("*.//", "*//");
        let Ok(expr) = fixture::try_expr(text.trim_start_matches('/'), &Namespaces::default())
        else {
            continue;
        };
        let (plan, tree) = (Plan::new(&expr, &scope).unwrap(), &subject.document);
        for node in
            tree.descendants(Node::ROOT).flat_map(|node| tree.attributes(node).chain([node]))
        {
            let show = |value: Value| super::lines(&value, |node| format!("{node:?}"));
            let expected = Naive { tree, scope: &scope }.evaluate(&expr, node);
            assert_eq!(
                show(plan.evaluate(tree, node).unwrap()),
                show(expected),
                "{text} on {}",
                subject.xml
            );
        }
    }
}

#[test]
fn fused_queries_give_what_each_gives_alone() {
    let mut streamed = 0;
    for seed in seeds(60) {
        let mut generator = Generator::new(seed, Dialect::Downward);
        let (xml, reading) = (generator.document(30), Reading::Subtree);
        let (mut fused, mut expected) = (Program::new(reading), Vec::new());
        let mut queries: Vec<_> = (0..4).map(|_| generator.query(1)).collect();
        queries.push("count(//a)".to_owned());
        for (task, query) in queries.iter().enumerate() {
            let (expr, mut alone) = (fixture::expr(query), Program::new(reading));
            fused.query(&expr, &StaticContext::default()).unwrap();
            alone.query(&expr, &StaticContext::default()).unwrap();
            expected.extend(stream(alone, reading, &xml));
            streamed += u64::from(matches!(
                fused.describe(task, &Namespaces::default()).strategy,
                Strategy::Stream { .. }
            ));
        }
        assert_eq!(stream(fused, reading, &xml), expected, "{queries:?} on {xml}");
    }
    assert!(streamed > 2 * seeds(60).end);
}

/// A type that allows each name only the children that it has in the document, said in many ways.
fn tight_type(tree: &Document, rng: &mut fastrand::Rng) -> String {
    let elements = || tree.descendants(Node::ROOT).filter(|&it| tree.kind(it) == Kind::Element);
    let mut source = "type Root = A | B | C\n".to_owned();
    for (name, own) in [("a", "A"), ("b", "B"), ("c", "C")] {
        let children =
            elements().filter(|&it| tree.parent(it).is_some_and(|it| tree.local_name(it) == name));
        let children = set(children.map(|it| tree.local_name(it).to_uppercase()).collect());
        let forms = ["_", "_", "_", "(_ & anyone)", "(_ - d{})", "(_ | d{any})", "(_ | *{})"];
        let form =
            |child: &String| format!(" | {}", forms[rng.usize(..forms.len())].replace('_', child));
        let child: String = children.iter().map(form).collect();
        source += &format!("type {own} = {name}{{In{own}*}}\ntype In{own} = text(){child}\n");
    }
    source
}

#[test]
fn assuming_validity_changes_no_result_on_a_valid_document() {
    let mut changed = 0;
    for seed in seeds(150) {
        let dialect = if seed % 2 == 0 { Dialect::Downward } else { Dialect::Full };
        let mut generator = Generator::new(seed, dialect);
        let (valid, other) = (generator.document(3 + seed as usize % 9), generator.document(20));
        let tree = Document::parse(&valid).unwrap();
        let source = tight_type(&tree, &mut fastrand::Rng::with_seed(seed));
        let (root, definitions) = (Pattern::named("Root"), fixture::definitions(&source));
        let matcher = Matcher::new(&root, &(&definitions).into()).unwrap();
        assert_eq!(matcher.is_match(&tree, &[matcher.subject(&tree)]), Ok(true), "{source}{valid}");

        let containment = Containment::new(&root, &definitions);
        for reading in [Reading::Presence, Reading::StringValue, Reading::Subtree] {
            let query = generator.query(1);
            let results = |xml: &str, assumption: Option<&Containment>| {
                let mut program = Program::new(reading);
                assumption.into_iter().for_each(|it| program.assume_valid(it.clone()));
                program.query(&fixture::expr(&query), &StaticContext::default()).unwrap();
                stream(program, reading, xml)
            };
            let assumed = results(&valid, Some(&containment));
            assert_eq!(assumed, results(&valid, None), "{query} on {valid}\n{source}");
            changed += u64::from(results(&other, Some(&containment)) != results(&other, None));
        }
    }
    assert!(changed > seeds(150).end / 30, "the assumption mattered only {changed} times");
}

#[test]
fn the_matcher_agrees_with_the_rules() {
    let file = fixture::File::new(DEFINITIONS);
    let (scope, mut fruitful) = (StaticContext::from(&file.definitions), 0);
    for seed in seeds(100) {
        let mut generator = Generator::new(seed, Dialect::Full);
        let subject = Subject::new(&generator.document(3 + seed as usize % 7));
        let tree = &subject.document;
        for round in 0..8 {
            let text = generator.element_pattern(&["x", "y", "z"][..round % 4], 3);
            let pattern = file.pattern(&text);
            let matcher = Matcher::new(&pattern, &scope).unwrap();
            let root = [matcher.subject(tree)];
            let environments =
                naive_matcher::matches(Naive { tree, scope: &scope }, &pattern, &root);
            let columns = |environment: &naive_matcher::Environment| {
                matcher.variables().iter().map(|name| environment[name].clone()).collect()
            };
            let expected = set(environments.iter().map(columns).collect::<Vec<Vec<_>>>());
            assert_eq!(
                matcher.matches(tree, &root).unwrap(),
                expected,
                "{text} on {}",
                subject.xml
            );
            assert_eq!(
                matcher.is_match(tree, &root).unwrap(),
                !expected.is_empty(),
                "{text} on {}",
                subject.xml
            );
            fruitful += u64::from(!expected.is_empty());
        }
    }
    assert!(fruitful > seeds(100).end / 2);
}

/// Theorem 5.4 of Gapeyev and Pierce, for every axis.
#[test]
fn a_path_its_translation_and_its_plan_select_the_same_nodes() {
    let definitions = Definitions::default();
    let (input, mut translated) = (Input::new(&Pattern::AnyElement, &definitions), 0);
    for seed in seeds(100) {
        let mut generator = Generator::new(seed, Dialect::Navigation);
        let text = generator.query(1);
        let expr = fixture::expr(&text);
        let Ok(translation) = Analysis::new(&input, &definitions).translate(&At::Document, &expr)
        else {
            continue;
        };
        translated += 1;
        let mut helpers = Table::default();
        translation.helpers.into_iter().for_each(|(name, pattern)| helpers.define(name, pattern));
        let scope = StaticContext::from(&Definitions::from(helpers));
        let (plan, matcher) = (
            Plan::new(&expr, &scope).unwrap(),
            Matcher::new(&translation.pattern, &scope).unwrap(),
        );
        for size in [5, 10, 20] {
            let subject = Subject::new(&generator.document(size));
            let tree = &subject.document;
            let selected = Naive { tree, scope: &scope }.evaluate(&expr, Node::ROOT);
            let bound = Value::Nodes(
                matcher.matches(tree, &[matcher.subject(tree)]).unwrap().concat().concat(),
            );
            assert_eq!(bound, selected, "the translation of {text} on {}", subject.xml);
            assert_eq!(
                plan.evaluate(tree, Node::ROOT).unwrap(),
                selected,
                "{text} on {}",
                subject.xml
            );
        }
    }
    assert!(translated > seeds(100).end / 2, "only {translated} paths were translated");
}
