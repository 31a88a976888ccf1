//! Runs AXIL on a tree. Nodes are pushed to their consumer one at a time, which may stop the flow.

mod fold;
mod index;
mod nodes;
mod sweep;
mod table;
mod walk;

use std::{borrow::Cow, ops::ControlFlow, rc::Rc};

use pleach_ir::{ArithOp, CompareOp, Function};
use pleach_xml::{Fragment, Node, Tree};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use self::fold::Accumulator;
use self::{table::Table, walk::StepState};
use crate::{
    Atom, Error,
    axil::{Axil, Input, Reducer, Type, Var},
    matcher::Session,
    plan::Code,
    regexes::Regexes,
    strings,
    value::Scalar,
};

pub(crate) type Flow = ControlFlow<()>;
pub(crate) const GO_ON: Flow = ControlFlow::Continue(());
pub(crate) const STOP: Flow = ControlFlow::Break(());

/// What a run remembers. It is valid for one tree, unchanged, until [`State::forget_tree`].
pub(crate) struct State {
    nodes: Vec<Node>,
    slots: Vec<Slot>,
    shared: Vec<Slot>,
    steps: Vec<StepState>,
    sessions: Vec<Option<Session>>,
    regexes: Regexes,
    /// For each counter of a stream, its count under each node.
    counts: Vec<(Var, Vec<u64>)>,
    /// The binders' current assignment.
    pub(crate) row: Vec<Node>,
    /// The first failure. Evaluation goes on with a default value, and its results are void.
    pub(crate) error: Option<Error>,
    /// Whether anything is remembered that [`State::forget_tree`] must drop.
    remembers: bool,
}

/// The value of a variable that is no node.
#[derive(Clone, Default)]
enum Slot {
    #[default]
    Empty,
    Boolean(bool),
    Number(f64),
    String(Rc<str>),
    Cache(Rc<Vec<Node>>),
    List(Rc<Vec<Atom>>),
    Table(Rc<Table>),
    /// A hoisted value, with the nodes that it was computed from.
    Keyed(Rc<(SmallVec<[Node; 4]>, Slot)>),
}

pub(crate) struct Machine<'a, 's, T> {
    code: &'a Code,
    tree: &'a T,
    pub(crate) state: &'s mut State,
}

/// The value of a term that reads no document.
pub(crate) fn constant(term: &Axil) -> Atom {
    let code = Code::default();
    Machine::new(&code, &Fragment::default(), &mut State::new(&code)).scalar(term).into()
}

/// The values that plans have computed from the tree alone, whatever their context node. It must be
/// cleared when the tree changes in a way that they can see.
#[derive(Default)]
pub struct Memory(FxHashMap<*const Code, Vec<(usize, Slot)>>);

impl Memory {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn recall(&self, code: &Code, state: &mut State) {
        for (index, slot) in self.0.get(&std::ptr::from_ref(code)).into_iter().flatten() {
            state.slots[*index] = slot.clone();
        }
    }

    pub(crate) fn keep(&mut self, code: &Code, state: &State) {
        if state.remembers && state.error.is_none() {
            let is_closed =
                |it: &(usize, &Slot)| matches!(it.1, Slot::Keyed(kept) if kept.0.is_empty());
            let closed = state.slots.iter().enumerate().filter(is_closed);
            self.0.insert(code, closed.map(|(index, slot)| (index, slot.clone())).collect());
        }
    }
}

impl State {
    pub(crate) fn new(code: &Code) -> State {
        State {
            nodes: vec![Node::ROOT; code.variables],
            slots: vec![Slot::Empty; code.variables],
            shared: vec![Slot::Empty; code.shared.len()],
            steps: std::iter::repeat_with(StepState::default).take(code.steps).collect(),
            sessions: code.matchers.iter().map(|_| None).collect(),
            regexes: Regexes::default(),
            counts: Vec::new(),
            row: vec![Node::ROOT; code.columns.len()],
            error: None,
            remembers: false,
        }
    }

    pub(crate) fn set_node(&mut self, var: Var, node: Node) {
        self.nodes[var.0] = node;
    }

    pub(crate) fn add_to_cache(&mut self, var: Var, node: Node) {
        match &mut self.slots[var.0] {
            Slot::Cache(nodes) => Rc::make_mut(nodes).push(node),
            other => *other = Slot::Cache(Rc::new(vec![node])),
        }
    }

    pub(crate) fn empty_cache(&mut self, var: Var) {
        match &mut self.slots[var.0] {
            Slot::Cache(nodes) => Rc::make_mut(nodes).clear(),
            other => *other = Slot::Cache(Rc::default()),
        }
    }

    pub(crate) fn set_atom(&mut self, var: Var, atom: Atom) {
        self.slots[var.0] = atom.borrowed().into();
    }

    pub(crate) fn set_list(&mut self, var: Var, atoms: Vec<Atom>) {
        self.slots[var.0] = Slot::List(Rc::new(atoms));
    }

    fn count(&mut self, counter: Var, parent: Node) -> &mut u64 {
        let place = self.counts.iter().position(|&(var, _)| var == counter).unwrap_or_else(|| {
            self.counts.push((counter, Vec::new()));
            self.counts.len() - 1
        });
        let (counts, id) = (&mut self.counts[place].1, parent.id as usize);
        counts.resize(counts.len().max(id + 1), 0);
        &mut counts[id]
    }

    /// Drops the counts under an earlier element that had the same id.
    pub(crate) fn forget_counts(&mut self, element: Node) {
        self.counts.iter_mut().for_each(|(_, counts)| counts.truncate(element.id as usize));
    }

    /// Drops what was learned of particular nodes, for a tree that has changed but keeps its labels.
    pub(crate) fn forget_tree(&mut self) {
        self.steps.iter_mut().for_each(StepState::forget_tree);
        if std::mem::take(&mut self.remembers) {
            let hoisted = self.slots.iter_mut().filter(|slot| matches!(slot, Slot::Keyed(_)));
            hoisted.for_each(|slot| *slot = Slot::Empty);
            self.sessions.iter_mut().flatten().for_each(Session::forget_tree);
        }
    }
}

impl<'a, 's, T: Tree> Machine<'a, 's, T> {
    pub(crate) fn new(code: &'a Code, tree: &'a T, state: &'s mut State) -> Self {
        Machine { code, tree, state }
    }

    pub(crate) fn scalar(&mut self, term: &'a Axil) -> Scalar<'a> {
        match term.ty() {
            Type::Boolean => Scalar::Boolean(self.boolean(term)),
            Type::Number => Scalar::Number(self.number(term)),
            _ => Scalar::String(self.string(term)),
        }
    }

    pub(crate) fn boolean(&mut self, term: &'a Axil) -> bool {
        match term {
            Axil::All(parts) => parts.iter().all(|part| self.boolean(part)),
            Axil::Any(parts) => parts.iter().any(|part| self.boolean(part)),
            Axil::Not(operand) => !self.boolean(operand),
            Axil::Fold(_, source) => self.exists(source),
            Axil::Compare(op, left, right) => match left.ty() {
                Type::Number => op.holds(self.number(left), self.number(right)),
                Type::String => (self.string(left) == self.string(right)) == (*op == CompareOp::Eq),
                Type::Node => op.holds(self.node(left), self.node(right)),
                _ => op.holds(self.boolean(left), self.boolean(right)),
            },
            Axil::Join(op, list, table) => {
                let Slot::Table(table) = self.slot(table) else { return false };
                let found =
                    |_: &mut Self, probe| if table.satisfies(*op, &probe) { STOP } else { GO_ON };
                self.each_scalar(list, &mut { found }).is_break()
            }
            Axil::Member(node, cache) => {
                let (node, cache) = (self.node(node), self.cache(cache));
                cache.binary_search_by(|&other| self.tree.order(other, node)).is_ok()
            }
            other => self.other_scalar(other).boolean(),
        }
    }

    fn number(&mut self, term: &'a Axil) -> f64 {
        match term {
            Axil::Constant(Atom::Number(value)) => *value,
            Axil::Var(var, _) if let Slot::Number(value) = self.state.slots[var.0] => value,
            Axil::Arith(op, left, right) => {
                let (left, right) = (self.number(left), self.number(right));
                match op {
                    ArithOp::Add => left + right,
                    ArithOp::Sub => left - right,
                    ArithOp::Mul => left * right,
                    ArithOp::Div => left / right,
                    ArithOp::Mod => left % right,
                }
            }
            Axil::Negate(operand) => -self.number(operand),
            Axil::CacheSize(cache) => self.cache(cache).len() as f64,
            Axil::Fold(reducer, source) => {
                let mut accumulator = Accumulator::new(Some(*reducer));
                self.accumulate(&mut accumulator, source);
                accumulator.number()
            }
            other => self.other_scalar(other).number(),
        }
    }

    fn string(&mut self, term: &'a Axil) -> Cow<'a, str> {
        match term {
            Axil::Constant(Atom::String(text)) => Cow::Borrowed(text),
            Axil::Coerce(_, node) if let Axil::Var(var, Type::Node) = **node => {
                self.tree.string_value(self.state.nodes[var.0])
            }
            Axil::Fold(Reducer::First, list) => {
                self.first(list).map_or(Cow::Borrowed(""), Scalar::string)
            }
            other => self.other_scalar(other).string(),
        }
    }

    /// The forms that all scalar types share. The caller converts the value to the term's type.
    fn other_scalar(&mut self, term: &'a Axil) -> Scalar<'a> {
        match term {
            Axil::Constant(atom) => atom.borrowed(),
            Axil::Coerce(_, node) if node.is_node() => {
                Scalar::String(self.tree.string_value(self.node(node)))
            }
            Axil::Coerce(_, operand) => self.scalar(operand),
            Axil::Call(function, arguments) => self.call(*function, arguments),
            Axil::If(_) | Axil::Let(..) => {
                let body = self.enter(term);
                self.scalar(body)
            }
            _ => match self.slot(term) {
                Slot::Boolean(value) => Scalar::Boolean(value),
                Slot::Number(value) => Scalar::Number(value),
                Slot::String(value) => Scalar::String(Cow::Owned(value.to_string())),
                _ => unreachable!("a checked term is a scalar here"),
            },
        }
    }

    fn node(&self, term: &Axil) -> Node {
        match term {
            Axil::Var(var, _) => self.state.nodes[var.0],
            _ => Node::ROOT,
        }
    }

    /// Decides an `if` or fills the cache of a `let`, and returns the term that gives its value.
    fn enter(&mut self, term: &'a Axil) -> &'a Axil {
        match term {
            Axil::If(parts) => &parts[if self.boolean(&parts[0]) { 1 } else { 2 }],
            Axil::Let(var, value, body) => {
                self.state.slots[var.0] = Slot::Cache(Rc::new(self.collect(value)));
                body
            }
            other => other,
        }
    }

    fn cache(&mut self, term: &'a Axil) -> Rc<Vec<Node>> {
        if let Axil::Var(var, _) = term
            && let Slot::Cache(nodes) = &self.state.slots[var.0]
        {
            return nodes.clone();
        }
        match self.slot(term) {
            Slot::Cache(nodes) => nodes,
            _ => unreachable!("a checked term is a cache here"),
        }
    }

    /// A value in the form in which a variable holds it.
    fn slot(&mut self, term: &'a Axil) -> Slot {
        match term {
            Axil::Var(var, _) => self.state.slots[var.0].clone(),
            Axil::Shared(index, _) => {
                if matches!(self.state.shared[*index], Slot::Empty) {
                    self.state.shared[*index] = self.slot(&self.code.shared[*index].1);
                }
                self.state.shared[*index].clone()
            }
            Axil::Once(var, key, value) => {
                let node = |input: &Input| match self.state.nodes[input.var.0] {
                    // The document node has no parent, and must not be taken for that of the root element.
                    node if input.is_parent => {
                        self.tree.parent(node).unwrap_or(Node::new(u32::MAX))
                    }
                    node => node,
                };
                let key: SmallVec<_> = key.iter().map(node).collect();
                if let Slot::Keyed(kept) = &self.state.slots[var.0]
                    && kept.0 == key
                {
                    return kept.1.clone();
                }
                let value = self.slot(value);
                self.state.slots[var.0] = Slot::Keyed(Rc::new((key, value.clone())));
                self.state.remembers = true;
                value
            }
            Axil::Coerce(Type::Cache, nodes) => Slot::Cache(Rc::new(self.collect(nodes))),
            Axil::Coerce(Type::Table(_), list) => {
                let mut table = Table::default();
                _ = self.each_scalar(list, &mut |_, scalar| {
                    table.insert(scalar);
                    GO_ON
                });
                Slot::Table(Rc::new(table))
            }
            _ if term.ty().is_scalar() => self.scalar(term).into(),
            _ => Slot::List(Rc::new(self.atoms(term))),
        }
    }

    fn call(&mut self, function: Function, arguments: &'a [Axil]) -> Scalar<'a> {
        use Function as F;
        let tree = self.tree;
        match function {
            F::LocalName => Scalar::String(tree.local_name(self.node(&arguments[0])).into()),
            F::NamespaceUri => Scalar::String(tree.namespace(self.node(&arguments[0])).into()),
            F::Name => Scalar::String(tree.qualified_name(self.node(&arguments[0]))),
            F::StringJoin => {
                let parts: Vec<_> = self.atoms(&arguments[0]).iter().map(Atom::to_string).collect();
                Scalar::String(parts.join(&self.string(&arguments[1])).into())
            }
            _ => {
                let values: SmallVec<[_; 3]> =
                    arguments.iter().map(|term| self.scalar(term)).collect();
                if !matches!(function, F::Matches | F::Replace) {
                    return strings::call(function, values);
                }
                let result = self.state.regexes.call(&self.code.regexes, function, values);
                result.unwrap_or_else(|error| {
                    self.state.error.get_or_insert(error);
                    Scalar::Boolean(false)
                })
            }
        }
    }
}

impl From<Scalar<'_>> for Slot {
    fn from(scalar: Scalar<'_>) -> Slot {
        match scalar {
            Scalar::Boolean(value) => Slot::Boolean(value),
            Scalar::Number(value) => Slot::Number(value),
            Scalar::String(value) => Slot::String(value.into()),
        }
    }
}
