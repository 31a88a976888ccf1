//! XPath as its standard words it: every axis is a filter on all the nodes of the document.

use std::{collections::BTreeMap, iter::successors};

use pleach_ir::{
    ArithOp, Axis, Binding, CompareOp, Expr, ExprKind, Function, NodeTest, Start, Step, StepKind,
    Symbol,
};
use pleach_xml::{Document, Kind, Node, Tree};

use super::naive_matcher;
use crate::{Atom, StaticContext, Value, regexes::Regexes, strings};

#[derive(Clone, Copy)]
pub(super) struct Naive<'a> {
    pub(super) tree: &'a Document,
    pub(super) scope: &'a StaticContext,
}

#[derive(Clone)]
struct Context {
    node: Node,
    position: usize,
    size: usize,
    locals: Vec<(Symbol, Node)>,
}

type Assignment = BTreeMap<Symbol, Node>;

impl Naive<'_> {
    pub(super) fn evaluate(self, expr: &Expr, node: Node) -> Value {
        let (context, columns) = (
            Context { node, position: 1, size: 1, locals: Vec::new() },
            pleach_paths::columns(expr),
        );
        if columns.is_empty() {
            return self.value(expr, &context);
        }
        let found = self.assignments(expr, &context).into_iter();
        Value::Rows(set(found
            .map(|(_, row)| columns.iter().map(|column| row[column]).collect())
            .collect()))
    }

    pub(super) fn satisfies(self, predicate: &Expr, node: Node) -> bool {
        self.holds(predicate, &Context { node, position: 1, size: 1, locals: Vec::new() })
    }

    fn value(self, expr: &Expr, context: &Context) -> Value {
        use ExprKind as E;
        let boolean = |expr| self.value(expr, context).boolean();
        let nodes = |expr| self.nodes(expr, context);
        let number = |expr| self.number(&self.value(expr, context));
        match &expr.kind {
            E::Path(start, steps) => self.path(*start, steps, context),
            E::Union(parts) => Value::Nodes(set(parts.iter().flat_map(nodes).collect())),
            E::Intersect(left, right) | E::Except(left, right) => {
                let (right, inside) = (nodes(right), matches!(expr.kind, E::Intersect(..)));
                Value::Nodes(set(nodes(left)
                    .into_iter()
                    .filter(|node| right.contains(node) == inside)
                    .collect()))
            }
            E::Or(parts) => truth(parts.iter().any(boolean)),
            E::And(parts) => truth(parts.iter().all(boolean)),
            E::Compare(op, left, right) => {
                truth(self.compare(*op, self.value(left, context), self.value(right, context)))
            }
            E::Is(left, right) => {
                truth(nodes(left).first().is_some_and(|node| nodes(right).first() == Some(node)))
            }
            E::Arith(op, left, right) => amount(match op {
                ArithOp::Add => number(left) + number(right),
                ArithOp::Sub => number(left) - number(right),
                ArithOp::Mul => number(left) * number(right),
                ArithOp::Div => number(left) / number(right),
                ArithOp::Mod => number(left) % number(right),
            }),
            E::Negate(operand) => amount(-number(operand)),
            E::String(value) => text(&**value),
            E::Number(value) => amount(value.get()),
            E::Call(function, arguments) => self.call(*function, arguments, context),
            E::If { condition, then, otherwise } => {
                self.value(if boolean(condition) { then } else { otherwise }, context)
            }
            E::Bound { binding, variable, source, body } => {
                let mut values = nodes(source).into_iter().map(|node| {
                    let locals = [&context.locals[..], &[(variable.clone(), node)]].concat();
                    self.value(body, &Context { locals, ..*context })
                });
                match binding {
                    Binding::Some => truth(values.any(|value| value.boolean())),
                    Binding::Every => truth(values.all(|value| value.boolean())),
                    Binding::Let => panic!("{expr:?} cannot be run"),
                    Binding::For => self.concatenate(values.collect()),
                }
            }
            E::Variable(name) => match context.locals.iter().rfind(|(local, _)| local == name) {
                Some(&(_, node)) => Value::Nodes(vec![node]),
                None => Value::Atom(
                    self.scope
                        .parameters
                        .iter()
                        .rfind(|(known, _)| known == name)
                        .unwrap()
                        .1
                        .clone(),
                ),
            },
            E::Query(name) => {
                let context =
                    Context { node: Node::ROOT, position: 1, size: 1, locals: Vec::new() };
                self.value(self.scope.definitions.query(name).unwrap(), &context)
            }
            E::Binder(_) => truth(true),
            E::SomeOf(_) | E::Unsupported { .. } | E::Error => panic!("{expr:?} cannot be run"),
        }
    }

    fn nodes(self, expr: &Expr, context: &Context) -> Vec<Node> {
        as_nodes(self.value(expr, context))
    }

    fn concatenate(self, values: Vec<Value>) -> Value {
        if values.iter().all(|value| matches!(value, Value::Nodes(_))) {
            return Value::Nodes(values.into_iter().flat_map(as_nodes).collect());
        }
        Value::Atoms(values.iter().flat_map(|value| self.atoms(value)).collect())
    }

    fn path(self, start: Start, steps: &[Step], context: &Context) -> Value {
        if let (Start::Context, [only @ Step { kind: StepKind::Expr(_), .. }]) = (start, steps) {
            return self.step(only, context);
        }
        let first =
            Value::Nodes(vec![if start == Start::Root { Node::ROOT } else { context.node }]);
        steps.iter().fold(first, |value, step| {
            let values = focuses(as_nodes(value), context).map(|context| self.step(step, &context));
            match self.concatenate(values.collect()) {
                Value::Nodes(nodes) => Value::Nodes(set(nodes)),
                atoms => atoms,
            }
        })
    }

    fn step(self, step: &Step, context: &Context) -> Value {
        let first = match &step.kind {
            StepKind::Expr(expr) => self.value(expr, context),
            StepKind::Axis(axis, test) => {
                let on_axis = self.axis(*axis, context.node).into_iter();
                Value::Nodes(on_axis.filter(|&node| self.passes(*axis, test, node)).collect())
            }
        };
        step.predicates.iter().fold(first, |value, predicate| {
            let kept =
                focuses(as_nodes(value), context).filter(|context| self.holds(predicate, context));
            Value::Nodes(kept.map(|context| context.node).collect())
        })
    }

    fn holds(self, predicate: &Expr, context: &Context) -> bool {
        match self.value(predicate, context) {
            Value::Atom(Atom::Number(position)) => position == context.position as f64,
            other => other.boolean(),
        }
    }

    /// Each way to assign the binders, with the node that is selected under it.
    fn assignments(self, expr: &Expr, context: &Context) -> Vec<(Node, Assignment)> {
        let selected = self.value(expr, context);
        match &expr.kind {
            _ if !selected.boolean() => Vec::new(),
            ExprKind::Binder(name) => vec![(context.node, [(name.clone(), context.node)].into())],
            _ if pleach_paths::columns(expr).is_empty() => match selected {
                Value::Nodes(nodes) => {
                    nodes.into_iter().map(|node| (node, Assignment::new())).collect()
                }
                _ => vec![(context.node, Assignment::new())],
            },
            ExprKind::Path(start, steps) => {
                let first = vec![(
                    if *start == Start::Root { Node::ROOT } else { context.node },
                    Assignment::new(),
                )];
                steps.iter().fold(first, |so_far, step| {
                    let further = so_far.into_iter().flat_map(|(node, row)| {
                        let found = self
                            .step_assignments(step, &Context { node, ..context.clone() })
                            .into_iter();
                        found.map(move |(node, more)| {
                            (node, row.clone().into_iter().chain(more).collect())
                        })
                    });
                    set(further.collect())
                })
            }
            ExprKind::And(parts) => self.product(parts, context, Assignment::new()),
            ExprKind::Intersect(left, right) => {
                let (left, right) =
                    (self.assignments(left, context), self.assignments(right, context));
                let pairs = left
                    .iter()
                    .flat_map(|a| right.iter().filter(|b| a.0 == b.0).map(move |b| (a, b)));
                pairs
                    .map(|(a, b)| (a.0, a.1.clone().into_iter().chain(b.1.clone()).collect()))
                    .collect()
            }
            ExprKind::Except(left, _) => {
                let selected = as_nodes(selected);
                self.assignments(left, context)
                    .into_iter()
                    .filter(|(node, _)| selected.contains(node))
                    .collect()
            }
            _ => expr
                .children()
                .into_iter()
                .flat_map(|part| self.assignments(part, context))
                .collect(),
        }
    }

    fn step_assignments(self, step: &Step, context: &Context) -> Vec<(Node, Assignment)> {
        let selected = as_nodes(self.step(step, context));
        let own = match &step.kind {
            StepKind::Expr(expr) => self.assignments(expr, context),
            StepKind::Axis(..) => selected.iter().map(|&node| (node, Assignment::new())).collect(),
        };
        let own = own.into_iter().filter(|(node, _)| selected.contains(node));
        own.flat_map(|(node, row)| {
            self.product(&step.predicates, &Context { node, ..context.clone() }, row)
        })
        .collect()
    }

    fn product(
        self,
        conditions: &[Expr],
        context: &Context,
        first: Assignment,
    ) -> Vec<(Node, Assignment)> {
        let binding =
            conditions.iter().filter(|condition| !pleach_paths::columns(condition).is_empty());
        binding.fold(vec![(context.node, first)], |so_far, condition| {
            let found = self.assignments(condition, context);
            let pairs = so_far.iter().flat_map(|a| found.iter().map(move |b| (a, b)));
            set(pairs
                .map(|(a, b)| (a.0, a.1.clone().into_iter().chain(b.1.clone()).collect()))
                .collect())
        })
    }

    fn axis(self, axis: Axis, from: Node) -> Vec<Node> {
        let tree = self.tree;
        let is_above = |above: Node, node: Node| {
            successors(tree.parent(node), |&up| tree.parent(up)).any(|up| up == above)
        };
        let is_sibling = |node: Node| from.slot == 0 && tree.parent(node) == tree.parent(from);
        let mut candidates: Vec<_> = tree.descendants(Node::ROOT).chain([Node::ROOT]).collect();
        candidates.retain(|&node| match axis {
            Axis::Itself | Axis::Attribute | Axis::Namespace => false,
            Axis::Child => tree.parent(node) == Some(from),
            Axis::Descendant | Axis::DescendantOrSelf => is_above(from, node),
            Axis::Parent => tree.parent(from) == Some(node),
            Axis::Ancestor | Axis::AncestorOrSelf => is_above(node, from),
            Axis::FollowingSibling => is_sibling(node) && node > from,
            Axis::PrecedingSibling => is_sibling(node) && node < from,
            Axis::Following => node > from && !is_above(from, node),
            Axis::Preceding => node < from && !is_above(node, from),
        });
        match axis {
            Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf => candidates.push(from),
            Axis::Attribute => candidates.extend(tree.attributes(from)),
            Axis::Namespace => candidates.extend(tree.namespaces(from)),
            _ => {}
        }
        candidates.sort();
        if axis.is_reverse() {
            candidates.reverse();
        }
        candidates
    }

    fn passes(self, axis: Axis, test: &NodeTest, node: Node) -> bool {
        let (kind, local) = (self.tree.kind(node), self.tree.local_name(node));
        let principal = match axis {
            Axis::Attribute => Kind::Attribute,
            Axis::Namespace => Kind::Namespace,
            _ => Kind::Element,
        };
        match test {
            NodeTest::Name(class) => {
                kind == principal && class.contains(self.tree.namespace(node), local)
            }
            NodeTest::Node => true,
            NodeTest::Text => kind == Kind::Text,
            NodeTest::Comment => kind == Kind::Comment,
            NodeTest::Instruction(target) => {
                kind == Kind::Instruction && target.as_deref().is_none_or(|name| name == local)
            }
            NodeTest::Pattern(pattern) => {
                !naive_matcher::matches(self, pattern, &[node]).is_empty()
            }
        }
    }

    fn atoms(self, value: &Value) -> Vec<Atom> {
        match value {
            Value::Nodes(nodes) => nodes
                .iter()
                .map(|&node| Atom::String(self.tree.string_value(node).into()))
                .collect(),
            Value::Atom(atom) => vec![atom.clone()],
            Value::Atoms(atoms) => atoms.clone(),
            Value::Rows(_) => panic!("rows are no operand"),
        }
    }

    fn number(self, value: &Value) -> f64 {
        self.atoms(value).first().map_or(f64::NAN, Atom::number)
    }

    fn compare(self, op: CompareOp, left: Value, right: Value) -> bool {
        let has_boolean =
            [&left, &right].iter().any(|value| matches!(value, Value::Atom(Atom::Boolean(_))));
        let [left, right] = [left, right].map(|value| match value {
            Value::Nodes(_) if has_boolean => vec![Atom::Boolean(value.boolean())],
            _ => self.atoms(&value),
        });
        let holds = |a: &Atom, b: &Atom| {
            let is_equal = match (a, b) {
                (Atom::Boolean(_), _) | (_, Atom::Boolean(_)) => a.boolean() == b.boolean(),
                (Atom::Number(_), _) | (_, Atom::Number(_)) => a.number() == b.number(),
                _ => a == b,
            };
            match op {
                CompareOp::Eq => is_equal,
                CompareOp::Ne => !is_equal,
                CompareOp::Lt => a.number() < b.number(),
                CompareOp::Le => a.number() <= b.number(),
                CompareOp::Gt => a.number() > b.number(),
                CompareOp::Ge => a.number() >= b.number(),
            }
        };
        left.iter().any(|a| right.iter().any(|b| holds(a, b)))
    }

    /// The functions on strings alone are the evaluator's own: the corpus states their values.
    fn call(self, function: Function, arguments: &[Expr], context: &Context) -> Value {
        use Function as F;
        let tree = self.tree;
        let mut values: Vec<_> =
            arguments.iter().map(|argument| self.value(argument, context)).collect();
        if values.is_empty() {
            values.push(Value::Nodes(vec![context.node]));
        }
        let (first, atoms) = (&values[0], self.atoms(&values[0]));
        let numbers = || atoms.iter().map(Atom::number);
        let name = |name: &dyn Fn(Node) -> String| {
            text(as_nodes(first.clone()).first().copied().map(name).unwrap_or_default())
        };
        let extreme = |choose: fn(f64, f64) -> f64| {
            numbers().reduce(choose).filter(|_| !numbers().any(f64::is_nan))
        };
        match function {
            F::Last => amount(context.size as f64),
            F::Position => amount(context.position as f64),
            F::Count => amount(atoms.len() as f64),
            F::Exists | F::Empty => truth(atoms.is_empty() == (function == F::Empty)),
            F::Id => {
                let ids: Vec<_> = atoms.iter().map(Atom::to_string).collect();
                Value::Nodes(set(ids
                    .iter()
                    .flat_map(|ids| ids.split_whitespace())
                    .filter_map(|id| tree.element_by_id(id))
                    .collect()))
            }
            F::LocalName => name(&|node| tree.local_name(node).into()),
            F::NamespaceUri => name(&|node| tree.namespace(node).into()),
            F::Name => name(&|node| tree.qualified_name(node).into()),
            F::String => text(first.string(tree)),
            F::Number => amount(self.number(first)),
            F::Boolean | F::Not => truth(first.boolean() == (function == F::Boolean)),
            F::True | F::False => truth(function == F::True),
            F::Lang => {
                let attributes = self
                    .axis(Axis::AncestorOrSelf, context.node)
                    .into_iter()
                    .flat_map(|up| tree.attributes(up));
                let language = attributes
                    .into_iter()
                    .find(|&attribute| tree.qualified_name(attribute) == "xml:lang");
                truth(language.is_some_and(|node| {
                    strings::is_language(tree.value(node), &first.string(tree))
                }))
            }
            F::Sum => amount(numbers().fold(0.0, |sum, number| sum + number)),
            F::Avg => amount(numbers().fold(0.0, |sum, number| sum + number) / atoms.len() as f64),
            F::Min => amount(extreme(f64::min).unwrap_or(f64::NAN)),
            F::Max => amount(extreme(f64::max).unwrap_or(f64::NAN)),
            F::StringJoin => {
                let separator = values.get(1).map(|value| value.string(tree)).unwrap_or_default();
                text(atoms.iter().map(Atom::to_string).collect::<Vec<_>>().join(&separator))
            }
            _ => {
                let empty = Atom::String(String::new());
                let atoms: Vec<_> = values
                    .iter()
                    .map(|value| self.atoms(value).first().unwrap_or(&empty).clone())
                    .collect();
                let scalars = atoms.iter().map(Atom::borrowed);
                Value::Atom(Atom::from(match function {
                    F::Matches | F::Replace => {
                        Regexes::default().call(&Regexes::default(), function, scalars).unwrap()
                    }
                    _ => strings::call(function, scalars),
                }))
            }
        }
    }
}

fn focuses(nodes: Vec<Node>, outer: &Context) -> impl Iterator<Item = Context> {
    let size = nodes.len();
    nodes.into_iter().zip(1..).map(move |(node, position)| Context {
        node,
        position,
        size,
        locals: outer.locals.clone(),
    })
}

fn as_nodes(value: Value) -> Vec<Node> {
    let Value::Nodes(nodes) = value else { panic!("{value:?} is not a set of nodes") };
    nodes
}

pub(super) fn set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items.dedup();
    items
}

fn truth(value: bool) -> Value {
    Value::Atom(Atom::Boolean(value))
}

fn amount(value: f64) -> Value {
    Value::Atom(Atom::Number(value))
}

fn text(value: impl Into<String>) -> Value {
    Value::Atom(Atom::String(value.into()))
}
