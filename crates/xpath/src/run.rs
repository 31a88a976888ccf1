//! Runs compiled expressions.
//!
//! An operation is asked in one of three ways: for its whole [`Run::value`], for its items one by
//! one ([`Run::each`]), which may stop early and holds none, or for its [`Run::truth`].

mod calls;
mod comparisons;
mod items;
mod memo;
mod operators;

use std::{
    cell::{Cell, OnceCell, RefCell},
    ops::ControlFlow,
    rc::Rc,
};

use pleach_datatypes::DateTime;
use pleach_ir::{Binding, NodeId};

pub(crate) use self::{calls::Arguments, items::sorted};
use self::{items::Order, memo::Memos};
use crate::{
    Atomic, Document, Documents, Error, Expression, Host, Item, Node, Result, Sequence, Settings,
    error::fail,
    library::Caches,
    op::{Kind, Needs, Op},
    value::Builder,
};

/// The context item, and where it stands among those that are being gone through.
#[derive(Clone, Debug, Default)]
pub struct Focus<'a> {
    pub item: Option<Item<'a>>,
    pub position: usize,
    pub size: usize,
}

/// It remembers what it has read and worked out, so the documents must not change while it lives.
pub struct Evaluator<'a> {
    pub(crate) host: Rc<dyn Host<'a> + 'a>,
    pub(crate) documents: &'a Documents,
    pub(crate) caches: Caches<'a>,
    /// The frames of the expressions and functions that are running.
    slots: RefCell<Vec<Slot<'a>>>,
    /// The last stamp that was given out.
    clock: Cell<u64>,
    memos: Memos<'a>,
    calls: Cell<usize>,
    /// Where the stack stood at the outermost call.
    stack: Cell<usize>,
    steps_left: Cell<u64>,
    now: OnceCell<DateTime>,
    divergence: Cell<Option<NodeId>>,
}

/// A variable's value, and a stamp that no other binding has.
#[derive(Clone, Default)]
pub(crate) struct Slot<'a> {
    pub(crate) value: Sequence<'a>,
    stamp: u64,
}

/// One running expression or function.
#[derive(Clone, Copy)]
pub(crate) struct Run<'r, 'a> {
    pub(crate) evaluator: &'r Evaluator<'a>,
    pub(crate) settings: &'a Settings,
    /// Where its slots start.
    frame: usize,
}

impl<'a> Focus<'a> {
    /// An item by itself.
    pub fn on(item: impl Into<Item<'a>>) -> Focus<'a> {
        Focus { item: Some(item.into()), position: 1, size: 1 }
    }

    #[inline]
    pub fn item(&self) -> Result<&Item<'a>> {
        self.item.as_ref().ok_or_else(|| Error::new("XPDY0002", "there is no context item"))
    }

    #[inline]
    pub fn node(&self) -> Result<Node<'a>> {
        match self.item()? {
            Item::Node(node) => Ok(*node),
            other => {
                fail!("XPTY0020", "a step needs a node to start from, and not {}", other.describe())
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// `documents` keeps those that expressions read or make.
    pub fn new(host: Rc<dyn Host<'a> + 'a>, documents: &'a Documents) -> Evaluator<'a> {
        Evaluator {
            host,
            documents,
            caches: Caches::default(),
            slots: RefCell::default(),
            clock: Cell::new(0),
            memos: Memos::default(),
            calls: Cell::new(0),
            stack: Cell::new(0),
            steps_left: Cell::new(u64::MAX),
            now: OnceCell::new(),
            divergence: Cell::new(None),
        }
    }

    /// Fails once it has gone through about so many more items, for hosts that cannot wait.
    pub fn limit_steps(&self, steps: u64) {
        self.steps_left.set(steps);
    }

    /// Lets `doc()` give this very document for its URI.
    pub fn know(&self, document: &'a Document<'a>) {
        self.caches.know(document);
    }

    /// The first comparison that compatibility mode has answered otherwise than XPath 3.1 would.
    pub fn divergence(&self) -> Option<NodeId> {
        self.divergence.get()
    }

    pub fn evaluate(&self, expression: &'a Expression, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        self.enter(expression, |run| run.value(&expression.root, focus))
    }

    /// The effective boolean value, with no more work than that takes.
    pub fn holds(&self, expression: &'a Expression, focus: &Focus<'a>) -> Result<bool> {
        if matches!(&focus.item, Some(Item::Node(it)) if it.tree_lacks(&expression.required_to_fail))
        {
            return Ok(true);
        }
        self.enter(expression, |run| run.truth(&expression.root, focus))
    }

    /// Gives the items one by one, and does no more work once the sink breaks.
    pub fn for_each(
        &self,
        expression: &'a Expression,
        focus: &Focus<'a>,
        mut sink: impl FnMut(Item<'a>) -> ControlFlow<()>,
    ) -> Result<()> {
        let (root, sink) = (&expression.root, &mut |item| Ok(sink(item).is_continue()));
        let given = self.enter(expression, |run| run.each(root, focus, Order::Kept, sink));
        given.map(drop).map_err(|error| error.placed(root.id))
    }

    fn enter<T>(
        &self,
        expression: &'a Expression,
        body: impl FnOnce(Run<'_, 'a>) -> Result<T>,
    ) -> Result<T> {
        self.take_steps(1)?;
        self.in_frame(&expression.settings, expression.slots, |run| {
            run.bind(Needs::HOST_SLOT, Sequence::EMPTY);
            body(run)
        })
    }

    /// The same moment for as long as it lives.
    pub(crate) fn now(&self) -> DateTime {
        *self.now.get_or_init(|| DateTime::since_epoch(self.host.time()))
    }

    /// A function of the library takes time with the size of its arguments. Items and bytes go much
    /// faster there than through an expression, so many make one step.
    #[inline]
    pub(crate) fn take_steps_for(&self, arguments: &[Sequence]) -> Result<()> {
        let steps = |argument: &Sequence| match &**argument {
            [Item::Atomic(Atomic::Text(_, text))] => text.len() / 256,
            items => items.len() / 16,
        };
        self.take_steps(arguments.iter().map(steps).sum())
    }

    #[inline]
    pub(crate) fn take_steps(&self, steps: usize) -> Result<()> {
        let Some(left) = self.steps_left.get().checked_sub(steps as u64) else {
            fail!("XPDY0130", "the evaluation takes too long")
        };
        self.steps_left.set(left);
        Ok(())
    }
}

impl<'a> Run<'_, 'a> {
    fn bind(self, slot: usize, value: Sequence<'a>) {
        let stamp = self.evaluator.clock.get() + 1;
        self.evaluator.clock.set(stamp);
        self.evaluator.slots.borrow_mut()[self.frame + slot] = Slot { value, stamp };
    }

    fn slot(self, slot: usize) -> Slot<'a> {
        self.evaluator.slots.borrow()[self.frame + slot].clone()
    }

    #[inline]
    fn value(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        self.unplaced_value(op, focus).map_err(|error| self.explain(error, op, focus))
    }

    fn unplaced_value(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let operands = &op.operands;
        Ok(match &op.kind {
            _ if op.is_empty_at(focus) => Sequence::EMPTY,
            Kind::String(text) => (&**text).into(),
            Kind::Decimal(ty, number) => Atomic::Decimal(*ty, number.clone()).into(),
            Kind::Double(number) => (*number).into(),
            Kind::Variable { name, .. } => self.evaluator.host.variable(name, self.evaluator)?,
            Kind::Local { slot, .. } => self.slot(*slot).value,
            Kind::Context => focus.item()?.clone().into(),
            Kind::Position => focus.item().map(|_| focus.position)?.into(),
            Kind::Size => focus.item().map(|_| focus.size)?.into(),
            Kind::Memo => self.memo(op, focus)?.value.clone(),
            Kind::If => self.value(self.branch(op, focus)?, focus)?,
            Kind::Bound(Binding::Let, slot) => {
                self.bind(*slot, self.value(&operands[0], focus)?);
                self.value(&operands[1], focus)?
            }
            Kind::Slash { is_in_order: false } => self.sorted_path(op, focus)?,
            Kind::Call(callee) => self.call(callee, operands, focus)?,
            _ if op.is_condition() => self.condition(op, focus)?.into(),
            _ if items::is_loop(op) => {
                let mut items = Builder::default();
                self.each(op, focus, Order::Kept, &mut |item| items.push(item).map(|()| true))?;
                items.finish()
            }
            _ => self.operate(op, focus)?,
        })
    }

    fn branch(self, op: &'a Op, focus: &Focus<'a>) -> Result<&'a Op> {
        Ok(&op.operands[if self.truth(&op.operands[0], focus)? { 1 } else { 2 }])
    }

    /// The effective boolean value.
    fn truth(self, op: &'a Op, focus: &Focus<'a>) -> Result<bool> {
        let truth = if op.is_condition() {
            self.condition(op, focus)
        } else if op.gives_nodes() {
            self.exists(op, focus)
        } else {
            self.value(op, focus)?.boolean()
        };
        truth.map_err(|error| self.explain(error, op, focus))
    }

    fn exists(self, op: &'a Op, focus: &Focus<'a>) -> Result<bool> {
        Ok(!self.each(op, focus, Order::Any, &mut |_| Ok(false))?)
    }

    /// For those of which [`Op::is_condition`] holds.
    fn condition(self, op: &'a Op, focus: &Focus<'a>) -> Result<bool> {
        let operands = &op.operands;
        Ok(match &op.kind {
            Kind::Boolean(truth) => *truth,
            Kind::Or | Kind::And => {
                let decisive = matches!(op.kind, Kind::Or);
                for operand in operands {
                    if self.truth(operand, focus)? == decisive {
                        return Ok(decisive);
                    }
                }
                !decisive
            }
            Kind::Not => !self.truth(&operands[0], focus)?,
            Kind::Exists => self.exists(&operands[0], focus)?,
            Kind::Bound(binding, slot) => {
                let is_every = *binding == Binding::Every;
                let came_to_end = self.each(&operands[0], focus, Order::Any, &mut |item| {
                    self.bind(*slot, item.into());
                    Ok(self.truth(&operands[1], focus)? == is_every)
                })?;
                came_to_end == is_every
            }
            Kind::General(operator) => self.general(op, *operator, focus)?,
            Kind::AxisJoin(axis) => self.axis_join(op, *axis, focus)?,
            Kind::InstanceOf(ty) => ty.matches(&self.value(&operands[0], focus)?),
            Kind::Castable(cast) => {
                cast.apply(&self.value(&operands[0], focus)?.atomized()?, self.settings).is_ok()
            }
            Kind::Passes(pattern) => self.evaluator.host.matches(pattern, focus.node()?)?,
            kind => unreachable!("{kind:?} is no condition"),
        })
    }

    /// Gives an error that has just arisen its place and its node. Values have lost their nodes by
    /// then, so the operands are evaluated again.
    #[cold]
    fn explain(self, error: Error, op: &'a Op, focus: &Focus<'a>) -> Error {
        if error.at != NodeId::NONE {
            return error;
        }
        let is_strict =
            !items::is_loop(op) && !matches!(op.kind, Kind::Bound(..) | Kind::Slash { .. });
        let operands = op.operands.iter().filter(|it| {
            is_strict
                && &*error.code.local != "XPDY0130"
                && !matches!(it.kind, Kind::Placeholder | Kind::Range)
        });
        let values: Vec<_> =
            operands.filter_map(|it| self.unplaced_value(it, focus).ok()).collect();
        let mut nodes = values.iter().flat_map(|value| value.iter().filter_map(Item::as_node));
        let culprit = match &error.text {
            Some(text) => nodes.find(|node| *node.string() == **text),
            // Where one item was wanted, the second is the one too many.
            None if &*error.code.local == "XPTY0004" => {
                values.iter().find_map(|value| value.get(1)?.as_node()).or_else(|| nodes.next())
            }
            None => None,
        };
        error.placed(op.id).blaming(culprit.or_else(|| focus.item.as_ref()?.as_node()))
    }
}
