//! What the analysis claims of random paths, held against running them on documents.

use std::cell::Cell;

use pleach_eval::{Plan, StaticContext, Value};
use pleach_ir::{Expr, Part, Printer};
use pleach_paths::{
    At, Cardinality, Cause, Example, FindingKind, Precision, Search, Simplified, View, columns,
    laws,
};
use pleach_xml::{Document, Kind, Node, Tree};

use crate::{
    generate,
    support::{World, bound_to_x, every_node, parse, seeds, select},
};

/// Runs `property` on random paths in random schemas, naming the case if it fails.
fn for_paths(count: u64, exact: bool, property: impl Fn(&World, &[Document], &Expr)) {
    for mut rng in seeds(count) {
        let (world, documents) = generate::world(&mut rng);
        for _ in 0..6 {
            let text = generate::path(&mut rng, exact);
            println!("{}{text}\n", world.source);
            property(&world, &documents, &world.file.expr(&text));
        }
    }
}

fn selects_something(world: &World, documents: &[Document], path: &Expr) -> bool {
    let plan = world.plan(path);
    documents.iter().any(|document| !select(&plan, document, Node::ROOT).is_empty())
}

/// The example's document, which must be valid.
fn valid(world: &World, example: &Example) -> Document {
    let document = parse(&example.xml);
    assert!(world.is_valid(&document), "{} is not valid", example.xml);
    document
}

#[test]
fn a_path_is_dead_or_has_a_valid_example_that_it_selects_from() {
    let (undecided, total) = (Cell::new(0), Cell::new(0));
    for_paths(40, true, |world, documents, path| {
        total.update(|count| count + 1);
        match world.analysis().example(&At::Document, path, View::Full) {
            Search::Impossible => assert!(!selects_something(world, documents, path)),
            Search::Found(example) if example.certain => {
                assert!(
                    selects_something(world, &[valid(world, &example)], path),
                    "nothing in {}",
                    example.xml
                );
            }
            Search::Found(_) | Search::TooComplex => undecided.update(|count| count + 1),
        }
    });
    assert!(undecided.get() * 100 < total.get(), "{undecided:?} of {total:?} were undecided");
}

#[test]
fn nothing_that_selects_a_node_is_reported_dead() {
    for_paths(40, false, |world, documents, path| {
        if world.analysis().example(&At::Document, path, View::Full) == Search::Impossible {
            assert!(!selects_something(world, documents, path));
        }
        for finding in world.analysis().with_budget(500_000).check(&At::Document, path) {
            if let FindingKind::Dead(dead) = finding.kind
                && let Cause::Step { .. } | Cause::Disjoint = dead.cause
            {
                let nodes = world.analysis().nodes_at(&At::Document, path, finding.id).unwrap();
                // What follows a variable cannot be run by itself.
                let runs = Part::Expr(&nodes).is_printable();
                assert!(!runs || !selects_something(world, documents, &nodes));
            }
        }
    });
}

#[test]
fn every_result_is_in_the_printed_type_and_the_count_is_as_claimed() {
    for_paths(30, false, |world, documents, path| {
        let inferred = world.analysis().with_budget(500_000).infer(&At::Document, path, View::Full);
        let (matcher, plan) = (world.reparsed(&inferred.described), world.plan(path));
        let allowed = match world.analysis().with_budget(500_000).cardinality(&At::Document, path) {
            Cardinality::Zero => 0..=0,
            Cardinality::ExactlyOne => 1..=1,
            Cardinality::AtMostOne => 0..=1,
            Cardinality::AtLeastOne => 1..=usize::MAX,
            Cardinality::AnyNumber => 0..=usize::MAX,
        };
        for document in documents {
            let results = select(&plan, document, Node::ROOT);
            assert!(allowed.contains(&results.len()), "{allowed:?} in {}", document.text());
            for node in results {
                let is_member = matcher.is_match(document, &[node]).unwrap();
                assert!(
                    is_member,
                    "{node:?} of {} is not in {}",
                    document.text(),
                    world.show(&inferred)
                );
            }
        }
    });
}

#[test]
fn every_element_of_an_exact_type_is_a_result_somewhere() {
    for_paths(20, true, |world, documents, path| {
        let inferred = world.analysis().with_budget(500_000).infer(&At::Document, path, View::Full);
        if inferred.precision != Precision::Exact {
            return;
        }
        let matcher = world.reparsed(&inferred.described);
        let members = documents.iter().flat_map(|document| {
            let elements = every_node(document)
                .into_iter()
                .filter(|&node| document.kind(node) == Kind::Element);
            let members = elements.filter(|&node| matcher.is_match(document, &[node]).unwrap());
            members.map(|node| exactly(document, node))
        });
        for member in
            members.filter(|member| member.len() < 60 && !member.contains("text()")).take(3)
        {
            let narrowed = path.then(&world.file.expr(&format!("self::{member}")));
            let Search::Found(example) =
                world.analysis().example(&At::Document, &narrowed, View::Full)
            else {
                panic!("{member} is in {} and is no result", world.show(&inferred));
            };
            assert!(selects_something(world, &[valid(world, &example)], &narrowed));
        }
    });
}

/// The pattern of just this node, but for what its text and comments say.
fn exactly(document: &Document, node: Node) -> String {
    match document.kind(node) {
        Kind::Element => {
            let attribute =
                |node| format!("@{}{{'{}'}}, ", document.local_name(node), document.value(node));
            let attributes: String = document.attributes(node).map(attribute).collect();
            let children: String =
                document.children(node).map(|child| exactly(document, child) + ", ").collect();
            format!("{}{{{attributes}= {children}()}}!", document.local_name(node))
        }
        Kind::Text if document.value(node).trim().is_empty() => "space()".to_owned(),
        Kind::Text => "text()".to_owned(),
        Kind::Comment => "comment()".to_owned(),
        _ => "processing-instruction('p')".to_owned(),
    }
}

#[test]
fn a_translation_selects_what_the_path_does() {
    let (world, mut translated) = (World::new(""), 0);
    for mut rng in seeds(150) {
        let exact = rng.u8(..4) > 0;
        let text = generate::path(&mut rng, exact);
        let path = world.file.expr(&text);
        let Ok(described) = world.analysis().with_budget(100_000).translate(&At::Document, &path)
        else {
            continue;
        };
        if described.helpers.len() > 12 {
            continue;
        }
        println!("{text}\n{:?}", world.print(&described));
        let (matcher, plan) = (world.reparsed(&described), world.plan(&path));
        for document in (0..12).map(|_| generate::document(&mut rng)) {
            assert_eq!(
                bound_to_x(&matcher, &document),
                select(&plan, &document, Node::ROOT),
                "{}",
                document.text()
            );
        }
        translated += 1;
    }
    assert!(translated > 80, "only {translated} were translated");
}

#[test]
fn a_translation_binds_what_the_binders_do() {
    let world = World::new("");
    for text in [
        "//a[?p]/b[c[?q]]/@k",
        "//a[?p]/following-sibling::*[1][?q]/@k[?v]",
        "//*[a[?p]/following-sibling::b or c[?p]]/node()[last()]",
    ] {
        let path = world.file.expr(text);
        let matcher = world.reparsed(&world.analysis().translate(&At::Document, &path).unwrap());
        let plan =
            Plan::with_binders(&world.file.expr(&format!("{text}[?x]")), &StaticContext::default())
                .unwrap();
        let column = |name| matcher.variables().iter().position(|other| other == name).unwrap();
        let mut total = 0;
        for document in seeds(60).map(|mut rng| generate::document(&mut rng)) {
            let Value::Rows(rows) = plan.evaluate(&document, Node::ROOT).unwrap() else {
                panic!("no rows")
            };
            let matches = matcher.matches(&document, &[matcher.subject(&document)]).unwrap();
            assert_eq!(matches.len(), rows.len(), "{text} in {}", document.text());
            for found in matches {
                assert!(rows.contains(
                    &plan.variables().iter().map(|name| found[column(name)][0]).collect()
                ));
                total += 1;
            }
        }
        assert!(total > 0, "{text} was never matched");
    }
}

#[test]
fn containment_holds_everywhere_or_has_a_real_counter_example() {
    let (mut undecided, mut total) = (0, 0);
    for mut rng in seeds(40) {
        let (world, documents) = generate::world(&mut rng);
        for round in 0..4 {
            let texts = [(); 2].map(|()| generate::relative(&mut rng, 1, round > 0));
            println!("{}{texts:?}\n", world.source);
            let [left, right] = texts.map(|text| world.file.expr(&text));
            total += 1;
            let plans = [&left, &right].map(|path| world.plan(path));
            let differs = |document: &Document| {
                every_node(document).into_iter().any(|context| {
                    let [left, right] =
                        plans.each_ref().map(|plan| select(plan, document, context));
                    left.iter().any(|node| !right.contains(node))
                })
            };
            match world.analysis().with_budget(1_000_000).only_left(&At::Anywhere, &left, &right) {
                Search::Impossible => assert!(!documents[..10].iter().any(differs)),
                Search::Found(example) if example.certain => {
                    assert!(differs(&valid(&world, &example)), "{}", example.xml)
                }
                Search::Found(_) => undecided += usize::from(round > 0),
                Search::TooComplex => undecided += 1,
            }
        }
    }
    assert!(undecided * 20 < total, "{undecided} of {total} were too complex");
}

#[test]
fn loops_and_set_operators_are_compared_exactly() {
    let (world, mut undecided, mut total) = (World::new(""), 0, 0);
    for mut rng in seeds(120) {
        let [a, b, right] = [0, 0, 1].map(|depth| generate::relative(&mut rng, depth, true));
        let forms = [
            format!("{a} intersect {b}/{right}"),
            format!("{right} except {a}"),
            format!("({a}/{b} except {right})/*"),
            format!(
                "*[.//{} except */{}]",
                ["a", "*[1]"][rng.usize(..2)],
                ["*", "descendant::a[b]"][rng.usize(..2)]
            ),
            format!("for $v in {a} return $v/{b} | {right}"),
            format!("for $v in {a}, $w in $v/{b} return if ($w/a) then $v else $w"),
            format!("{a}[every $v in {b} satisfies $v/{right}]"),
        ];
        let texts = [&forms[rng.usize(..forms.len())], &right];
        let texts = if rng.bool() { texts } else { [texts[1], texts[0]] };
        println!("{texts:?}");
        let [left, right] = texts.map(|text| world.file.expr(text));
        let plans = [&left, &right].map(|path| world.plan(path));
        let differs = |document: &Document| {
            every_node(document).into_iter().any(|context| {
                let [left, right] = plans.each_ref().map(|plan| select(plan, document, context));
                left.iter().any(|node| !right.contains(node))
            })
        };
        total += 1;
        match world.analysis().with_budget(1_000_000).only_left(&At::Anywhere, &left, &right) {
            Search::Impossible => assert!(!(0..20).any(|_| differs(&generate::document(&mut rng)))),
            Search::Found(example) if differs(&parse(&example.xml)) => {}
            _ => undecided += 1,
        }
    }
    assert!(undecided * 10 < total, "{undecided} of {total} were undecided");
    for (left, right) in [
        ("for $v in (c | a) return $v/b", "(a | c)/b"),
        ("a/b intersect */b[c]", "a/b[c]"),
        ("a[.//b except */b]", "a[b or */*//b]"),
        ("../* except .", "preceding-sibling::* | following-sibling::* | self::attribute()/../*"),
    ] {
        assert!(world.are_equal(left, right), "{left}");
    }
}

#[test]
fn simplifying_keeps_what_is_selected() {
    for_paths(12, false, |world, documents, path| {
        let mut others = Vec::from_iter(laws::forward(path, &world.file.definitions));
        for forward in [false, true] {
            if let Simplified::Path(simpler) =
                world.analysis().with_budget(200_000).simplify(&At::Document, path, forward)
            {
                others.push(world.file.expr(&Printer::new(&world.file.namespaces).expr(&simpler)));
            }
        }
        let plan = world.plan(path);
        for other in others.iter().map(|other| world.plan(other)) {
            for document in documents {
                assert_eq!(
                    select(&other, document, Node::ROOT),
                    select(&plan, document, Node::ROOT)
                );
            }
        }
    });
}

/// Gives the rows from a context node, with their columns in the order of `names`.
fn rows(path: &Expr, names: &[&str]) -> impl Fn(&Document, Node) -> Vec<Vec<Node>> + use<> {
    let plan = Plan::with_binders(path, &StaticContext::default()).unwrap();
    let column = |name: &&str| columns(path).iter().position(|it| **it == **name).unwrap();
    let order: Vec<_> = names.iter().map(column).collect();
    move |document, context| {
        let Value::Rows(rows) = plan.evaluate(document, context).unwrap() else {
            panic!("no rows")
        };
        rows.iter().map(|row| order.iter().map(|&column| row[column]).collect()).collect()
    }
}

#[test]
fn rows_are_contained_everywhere_or_have_a_real_counter_example() {
    let (world, mut answers) = (World::new(""), [0; 3]);
    for mut rng in seeds(300) {
        let count = rng.usize(1..3);
        let (ours, theirs) = (&["x", "y"][..count], &["y", "z"][..count]);
        let texts = [ours, theirs].map(|names| generate::with_binders(&mut rng, names));
        println!("{texts:?}");
        let [left, right] = texts.map(|text| world.file.expr(&text));
        let (left_rows, right_rows) = (rows(&left, ours), rows(&right, theirs));
        let differs = |document: &Document| {
            every_node(document).into_iter().any(|context| {
                let others = right_rows(document, context);
                left_rows(document, context).iter().any(|row| !others.contains(row))
            })
        };
        let pairs: Vec<_> = ours.iter().zip(theirs).map(|(&a, &b)| (a.into(), b.into())).collect();
        let mut analysis = world.analysis().with_budget(1_000_000);
        match analysis.row_only_left(&At::Anywhere, &left, &right, &pairs) {
            Search::Impossible => {
                assert!(!(0..15).any(|_| differs(&generate::document(&mut rng))));
                answers[0] += 1;
            }
            Search::Found(example) if example.certain => {
                assert!(differs(&parse(&example.xml)), "{}", example.xml);
                answers[1] += 1;
            }
            Search::Found(_) | Search::TooComplex => answers[2] += 1,
        }
    }
    let [contained, refuted, undecided] = answers;
    assert!(contained * 30 > refuted && undecided * 10 < refuted, "{answers:?}");
}

#[test]
fn simplifying_keeps_the_rows() {
    let world = World::new("");
    let random = seeds(40).map(|mut rng| generate::with_binders(&mut rng, &["x"]));
    for text in random.chain(["a[b][?x]/../a[b]".to_owned()]) {
        let path = world.file.expr(&text);
        let simpler = world.analysis().with_budget(300_000).simplify(&At::Anywhere, &path, false);
        let Simplified::Path(simpler) = simpler else { panic!("{text} became a pattern") };
        let [before, after] = [&path, &simpler].map(|it| rows(it, &["x"]));
        for document in (0..20).map(|seed| generate::document(&mut fastrand::Rng::with_seed(seed)))
        {
            for context in every_node(&document) {
                let (before, after) = (before(&document, context), after(&document, context));
                assert_eq!(before, after, "{text} in {}", document.text());
            }
        }
    }
}

#[test]
fn a_query_that_loops_is_a_sequence_wherever_it_is_used() {
    let world = World::new("input a{b{}*}\nquery q = for $x in /a/b return /a");
    let (mut analysis, expr) = (world.analysis(), |text| world.file.expr(text));
    assert_ne!(analysis.example(&At::Document, &expr("$q[2]"), View::Full), Search::Impossible);
    assert_eq!(analysis.cardinality(&At::Document, &expr("$q")), Cardinality::AnyNumber);
    assert_eq!(analysis.cardinality(&At::Document, &expr("$q/.")), Cardinality::AtMostOne);
    assert_eq!(analysis.cardinality(&At::Document, &expr("count($q)")), Cardinality::ExactlyOne);
}
