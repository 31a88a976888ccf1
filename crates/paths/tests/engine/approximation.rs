//! The approximation of XPath 3.1 is sound: what the engine calls impossible selects nothing.
//!
//! The judge is a naive evaluator of the faithful tree, whose sequences keep their order and their
//! repeats. The input type allows only one document, so that the engine often says "impossible".

use fastrand::Rng;
use pleach_ir::{
    Axis, Binding, NodeId, Start,
    xpath::{Expr, ExprKind, Literal, NodeTest, Operator, StepKind, Version},
};
use pleach_paths::{At, Search, View};

use crate::support::{World, seeds};

const INPUT: &str = "input r{= a{= b{=}}, a{= c{=}, c{=}}, b{=}}";

/// Each node's name and parent, in document order.
const NODES: [(&str, Option<usize>); 8] = [
    ("", None),
    ("r", Some(0)),
    ("a", Some(1)),
    ("b", Some(2)),
    ("a", Some(1)),
    ("c", Some(4)),
    ("c", Some(4)),
    ("b", Some(1)),
];

/// The engine counts positions in absolute paths more exactly than in relative ones.
const LEAVES: &[&str] = &["a", "b", "c", "*", "..", ".", "$x", "()", "/r", "/r/a", "/r/b", "/r/*"];

/// `N` takes nodes, `C` a condition and `I` a small number. `R` repeats the operand before it.
#[rustfmt::skip]
const SELECTIONS: &[&str] = &[
    "N/N", "N/N", "N[I]", "N[I]", "N[last()]", "N[C]", "N[C]", "N, N", "N, N", "N | N", "N except N",
    "N ! N", "if (C) then N else ()", "if (C) then () else N", "let $x := N return N",
    "for $x in N return N", "N treat as node()*", "N => reverse()", "head(N)", "tail(N)",
    "remove(N, I)", "subsequence(N, I)", "insert-before(N, I, N)", "N/root()",
    "(N, R)[I]", "(N, R)[I]/N", "(N ! ..)[I]", "insert-before(N, 1, R)[I]", "let $x := (N, R) return $x[I]",
];

#[rustfmt::skip]
const CONDITIONS: &[&str] = &[
    "N", "not(C)", "not(C)", "C and C", "count(N) = I", "local-name() = ('a', 'c')",
    "position() = (I, I)", "let $x := N return C",
];

fn generate(rng: &mut Rng, sort: char, depth: usize) -> String {
    let form = match (sort, depth) {
        ('I', _) => return rng.usize(1..=3).to_string(),
        (_, 0) => rng.choice(LEAVES.iter().copied()),
        ('N', _) => rng.choice(SELECTIONS.iter().copied()),
        _ => rng.choice(CONDITIONS.iter().copied()),
    };
    let (mut text, mut operand) = (String::new(), String::new());
    for c in form.unwrap().chars() {
        if matches!(c, 'N' | 'C' | 'I') {
            let depth = rng.usize(..depth);
            operand = generate(rng, c, depth);
        }
        if c.is_uppercase() { text += &operand } else { text.push(c) }
    }
    format!("({text})")
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item<'e> {
    Node(usize),
    Number(usize),
    String(&'e str),
    Boolean(bool),
}

#[derive(Clone)]
struct Context<'e> {
    item: Item<'e>,
    position: usize,
    size: usize,
    variables: Vec<(NodeId, Vec<Item<'e>>)>,
}

impl<'e> Context<'e> {
    fn node(&self) -> usize {
        let Item::Node(node) = self.item else { panic!("the context is no node") };
        node
    }

    /// What `results` gives with each of the items as the focus.
    fn each(&self, items: &[Item<'e>], results: impl Fn(&Self) -> Vec<Item<'e>>) -> Vec<Item<'e>> {
        let size = items.len();
        let focus = |(position, &item)| Context { item, position, size, ..self.clone() };
        (1..).zip(items).flat_map(|it| results(&focus(it))).collect()
    }

    fn holds(&self, condition: &'e Expr) -> bool {
        match self.value(condition)[..] {
            [Item::Boolean(value)] => value,
            [Item::Number(position)] => position == self.position,
            ref nodes => !nodes.is_empty(),
        }
    }

    fn value(&self, expr: &'e Expr) -> Vec<Item<'e>> {
        let all = |parts: &'e [Expr]| parts.iter().flat_map(|it| self.value(it)).collect();
        match &expr.kind {
            ExprKind::Literal(Literal::Integer(n)) => vec![Item::Number(n.parse().unwrap())],
            ExprKind::Literal(Literal::String(text)) => vec![Item::String(text)],
            ExprKind::Local(local) => {
                self.variables.iter().rfind(|(id, _)| *id == local.id).unwrap().1.clone()
            }
            ExprKind::Sequence(parts) => all(parts),
            ExprKind::Union(parts) => sorted(all(parts)),
            ExprKind::And(parts) => vec![Item::Boolean(parts.iter().all(|it| self.holds(it)))],
            ExprKind::SimpleMap(parts) => {
                self.each(&self.value(&parts[0]), |it| it.value(&parts[1]))
            }
            ExprKind::Typed(_, operand, _) => self.value(operand),
            ExprKind::If { condition, then, otherwise } => {
                self.value(if self.holds(condition) { then } else { otherwise })
            }
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                if *operator == Operator::Except {
                    return sorted(left.into_iter().filter(|it| !right.contains(it)).collect());
                }
                vec![Item::Boolean(left.iter().any(|it| right.contains(it)))]
            }
            ExprKind::Bound { binding, variable, source, body } => {
                let with = |value: &[Item<'e>]| {
                    let mut inner = self.clone();
                    inner.variables.push((variable.id, value.to_vec()));
                    inner.value(body)
                };
                let source = self.value(source);
                if *binding == Binding::Let {
                    with(&source)
                } else {
                    source.chunks(1).flat_map(with).collect()
                }
            }
            ExprKind::Path(start, steps) => {
                let item = if *start == Start::Root { Item::Node(0) } else { self.item };
                let mut items = Context { item, ..self.clone() }.step(&steps[0]);
                for step in &steps[1..] {
                    items = sorted(self.each(&items, |it| it.step(step)));
                }
                items
            }
            ExprKind::Call { name, arguments, .. } => self.call(&name.local, arguments),
            _ => panic!("`{expr}` is not generated"),
        }
    }

    fn step(&self, step: &'e pleach_ir::xpath::Step) -> Vec<Item<'e>> {
        let mut items = match &step.kind {
            StepKind::ContextItem => vec![self.item],
            StepKind::Expr(expr) => self.value(expr),
            StepKind::Axis(Axis::Child, NodeTest::Name(class)) => (0..NODES.len())
                .filter(|&it| NODES[it].1 == Some(self.node()) && class.contains("", NODES[it].0))
                .map(Item::Node)
                .collect(),
            StepKind::Axis(..) => Vec::from_iter(NODES[self.node()].1.map(Item::Node)),
        };
        for predicate in &step.predicates {
            items = self.each(&items, |it| Vec::from_iter(it.holds(predicate).then_some(it.item)));
        }
        items
    }

    fn call(&self, name: &str, arguments: &'e [Expr]) -> Vec<Item<'e>> {
        let values: Vec<_> = arguments.iter().map(|it| self.value(it)).collect();
        let first = values.first().map_or(&[][..], |it| it);
        let index = match values.get(1).map(|it| it[0]) {
            Some(Item::Number(position)) => position - 1,
            _ => 1,
        };
        let (before, after) = first.split_at(index.min(first.len()));
        match name {
            "last" => vec![Item::Number(self.size)],
            "position" => vec![Item::Number(self.position)],
            "local-name" => vec![Item::String(NODES[self.node()].0)],
            "root" => vec![Item::Node(0)],
            "not" => vec![Item::Boolean(!self.holds(&arguments[0]))],
            "count" => vec![Item::Number(first.len())],
            "reverse" => first.iter().rev().copied().collect(),
            "head" => before.to_vec(),
            "tail" | "subsequence" => after.to_vec(),
            "remove" => [before, after.get(1..).unwrap_or_default()].concat(),
            "insert-before" => [before, &values[2], after].concat(),
            _ => panic!("`{name}` is not generated"),
        }
    }
}

fn sorted(mut nodes: Vec<Item>) -> Vec<Item> {
    nodes.sort();
    nodes.dedup();
    nodes
}

#[test]
fn what_is_called_impossible_selects_nothing() {
    let world = World::new(INPUT);
    let (mut impossible, mut selecting) = (0, 0);
    for mut rng in seeds(1500) {
        let depth = rng.usize(1..=5);
        let source = format!("let $x := r/a return r/{}", generate(&mut rng, 'N', depth));
        let lowered = pleach_lower::xpath(&source, &Default::default(), Version::XPath31);
        assert_eq!(lowered.problems, [], "{source}");
        let start = Context { item: Item::Node(0), position: 1, size: 1, variables: Vec::new() };
        let selects = !start.value(&lowered.value.root).is_empty();
        let expr = pleach_lower::approximate(&lowered.value, &()).expr;
        let search = world.analysis().example(&At::Document, &expr, View::Full);
        assert!(!selects || search != Search::Impossible, "{source}");
        impossible += usize::from(search == Search::Impossible);
        selecting += usize::from(selects);
    }
    assert!(impossible > 300 && selecting > 300, "{impossible} and {selecting}");
}
