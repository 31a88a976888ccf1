//! Every case runs on the naive evaluator, on both trees and on the stream, which must agree.

mod corpus;
mod generate;
mod naive;
mod naive_matcher;
mod patterns;
mod plans;
mod properties;
mod scale;

use std::sync::Arc;

use pleach_ir::{Expr, Namespaces};
use pleach_xml::{Document, Fragment, Loader, Node, Tree};

use crate::{
    Consumer, Item, Match, Pass, Plan, Program, Reading, StaticContext, Value, View, Workspace,
    location, serialize,
};

/// A document in each of the forms that plans run on.
struct Subject {
    xml: String,
    document: Document,
    fragment: Fragment,
}

impl Subject {
    fn new(xml: &str) -> Subject {
        Subject {
            xml: xml.to_owned(),
            document: Document::parse(xml).unwrap(),
            fragment: fragment(xml),
        }
    }

    /// The results on which all the evaluators agree, with nodes as XML.
    #[track_caller]
    fn results(&self, expr: &Expr, scope: &StaticContext) -> Vec<String> {
        let plan = Plan::with_binders(expr, scope)
            .unwrap_or_else(|error| panic!("{error}: {}", print(expr)));
        let value = naive::Naive { tree: &self.document, scope }.evaluate(expr, Node::ROOT);
        let expected = |reading| lines(&value, |node| describe(&self.document, node, reading));
        let case = || format!("{}\non {}\n{plan}", print(expr), self.xml);

        let on_document = plan.evaluate(&self.document, Node::ROOT).unwrap();
        let found = lines(&on_document, |node| describe(&self.document, node, Reading::Subtree));
        assert_eq!(found, expected(Reading::Subtree), "document: {}", case());

        let mut found = Vec::new();
        let sink = |item: Item<'_>| {
            found.push(line(item, |node| describe(&self.fragment, node, Reading::Subtree)));
            std::ops::ControlFlow::Continue(())
        };
        plan.for_each(&self.fragment, Node::ROOT, sink).unwrap();
        assert_eq!(found, expected(Reading::Subtree), "fragment: {}", case());

        for reading in [Reading::Presence, Reading::StringValue, Reading::Subtree] {
            let mut program = Program::new(reading);
            program.query(expr, scope).unwrap();
            let strategy = program.describe(0, &Namespaces::default()).strategy;
            let found = stream(program, reading, &self.xml).remove(0);
            assert_eq!(found, expected(reading), "{strategy:?}, {reading:?}: {}", case());
        }
        lines(&value, |node| serialize(&self.document, node))
    }
}

fn fragment(xml: &str) -> Fragment {
    let mut fragment = Fragment::default();
    Loader::isolated().stream(xml.into(), &mut fragment).unwrap();
    fragment
}

fn print(expr: &Expr) -> String {
    pleach_ir::Printer::new(&Namespaces::default()).expr(expr)
}

/// As much of a node as the reading promises. A pass that reads only presence does not locate.
fn describe(tree: &impl Tree, node: Node, reading: Reading) -> String {
    describe_at(tree, node, reading, || location(tree, node))
}

fn describe_at(
    tree: &impl Tree,
    node: Node,
    reading: Reading,
    location: impl Fn() -> String,
) -> String {
    match reading {
        Reading::Presence => format!("{:?} {}", tree.kind(node), tree.qualified_name(node)),
        Reading::StringValue => format!("{} {}", location(), tree.string_value(node)),
        Reading::Subtree => format!("{} {}", location(), serialize(tree, node)),
    }
}

fn line(item: Item<'_>, show: impl Fn(Node) -> String) -> String {
    match item {
        Item::Node(node) => show(node),
        Item::Atom(atom) => atom.to_string(),
        Item::Row(row) => row.iter().copied().map(show).collect::<Vec<_>>().join(" & "),
    }
}

fn lines(value: &Value, show: impl Fn(Node) -> String) -> Vec<String> {
    match value {
        Value::Nodes(nodes) => nodes.iter().copied().map(show).collect(),
        Value::Atom(atom) => vec![atom.to_string()],
        Value::Atoms(atoms) => atoms.iter().map(ToString::to_string).collect(),
        Value::Rows(rows) => rows.iter().map(|row| line(Item::Row(row), &show)).collect(),
    }
}

/// Takes the results of a pass, and notes how much of the document was in memory.
struct Recorder {
    program: Arc<Program>,
    reading: Reading,
    results: Vec<Vec<String>>,
    most_held: usize,
    limit: usize,
}

impl Recorder {
    fn run(program: Program, reading: Reading, xml: &str, limit: usize) -> Recorder {
        let mut recorder = Recorder {
            program: Arc::new(program),
            reading,
            results: vec![Vec::new()],
            most_held: 0,
            limit,
        };
        let mut workspace = Workspace::new(reading != Reading::Presence);
        let mut pass = Pass::new(&mut workspace, &mut recorder);
        Loader::isolated().stream(xml.into(), &mut pass).unwrap();
        pass.finish().unwrap();
        recorder
    }
}

impl Consumer for Recorder {
    fn program(&mut self, _: &Namespaces) -> Option<Arc<Program>> {
        Some(self.program.clone())
    }

    fn item(&mut self, task: usize, item: Item<'_>, view: &View) -> bool {
        self.most_held = self.most_held.max(view.tree().id_bound());
        self.results.resize(self.results.len().max(task + 1), Vec::new());
        let show =
            |node| describe_at(view.tree(), node, self.reading, || view.location(node).unwrap());
        self.results[task].push(line(item, show));
        self.results[task].len() < self.limit
    }

    fn found(&mut self, task: usize, found: &Match, view: &View) -> bool {
        self.item(task, Item::Row(&found.concat()), view)
    }
}

/// The results of each task, up to the last that has any.
fn stream(program: Program, reading: Reading, xml: &str) -> Vec<Vec<String>> {
    Recorder::run(program, reading, xml, usize::MAX).results
}
