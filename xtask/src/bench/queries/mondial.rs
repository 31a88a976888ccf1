//! The first three queries of figure 3 of the AXIL paper, against loops written for each.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use pleach_eval::{Plan, StaticContext, Value};
use pleach_xml::{Fragment, Kind, Loader, Node, Resource, Tree};

use super::Bench;

type Loop = fn(&Fragment, Node) -> Vec<Node>;

/// Today's Mondial gives a population in an element, so the third query selects nothing as the
/// paper writes it. The last row asks the same of an attribute that is there.
const QUERIES: [(&str, Loop, f64); 4] = [
    ("./country", |tree, top| countries(tree, top).collect(), 1.14),
    ("descendant-or-self::node()", everything, 1.48),
    (
        "./country[@population >= 1000000][position() > (last() div 2)]",
        |tree, top| later_half(tree, top, "population", 1e6),
        1.79,
    ),
    (
        "./country[@area >= 10000][position() > (last() div 2)]",
        |tree, top| later_half(tree, top, "area", 1e4),
        1.79,
    ),
];

pub(super) fn run(bench: &Bench) -> Result<()> {
    let mut tree = Fragment::default();
    Loader::default()
        .stream(Resource::File(&bench.suite("real-mondial/mondial.xml")?), &mut tree)?;
    let top = tree
        .children(Node::ROOT)
        .find(|&node| tree.kind(node) == Kind::Element)
        .context("no root element")?;
    for (query, by_hand, target) in QUERIES {
        let plan = Plan::new(&pleach_lower::fixture::expr(query), &StaticContext::default())?;
        ensure!(
            plan.evaluate(&tree, top)? == Value::Nodes(by_hand(&tree, top)),
            "{query}: the answers differ"
        );
        let (mut ours, mut theirs) = (Duration::MAX, Duration::MAX);
        for _ in 0..500 {
            ours = ours.min(time(|| plan.evaluate(black_box(&tree), top)));
            theirs = theirs.min(time(|| by_hand(black_box(&tree), top)));
        }
        println!(
            "| `{query}` on Mondial / a loop | {:.2} | {target} |",
            ours.div_duration_f64(theirs)
        );
    }
    Ok(())
}

fn time<R>(run: impl FnOnce() -> R) -> Duration {
    let start = Instant::now();
    black_box(run());
    start.elapsed()
}

fn is_named(tree: &Fragment, node: Node, name: &str) -> bool {
    tree.local_name(node) == name && tree.namespace(node).is_empty()
}

fn countries(tree: &Fragment, top: Node) -> impl Iterator<Item = Node> {
    tree.children(top)
        .filter(|&node| tree.kind(node) == Kind::Element && is_named(tree, node, "country"))
}

/// A loop over the nodes, as in the paper. Copying a range of ids in bulk would visit none.
fn everything(tree: &Fragment, top: Node) -> Vec<Node> {
    let mut nodes = vec![top];
    for node in tree.descendants(top) {
        nodes.push(node);
    }
    nodes
}

fn later_half(tree: &Fragment, top: Node, attribute: &str, least: f64) -> Vec<Node> {
    let value = |country| {
        tree.attributes(country)
            .find(|&node| is_named(tree, node, attribute))
            .map(|node| tree.value(node))
    };
    let is_large = |&country: &Node| {
        value(country)
            .and_then(|value| value.parse::<f64>().ok())
            .is_some_and(|value| value >= least)
    };
    let mut large: Vec<_> = countries(tree, top).filter(is_large).collect();
    large.split_off(large.len() / 2)
}
