//! Cuts an expression so that it can run on a stream, one record at a time.
//!
//! In `round(sum(//order[paid]/xs:decimal(total)))`, the records are `//order`. Each of them gives
//! `.[paid]/xs:decimal(total)` to a running sum, and `round` is applied once the document has ended.
//! Finding the records is plain navigation, which the host hands to its streaming engine.

use std::sync::Arc;

use pleach_ir::{
    self as ir, Axis, Binding, FUNCTIONS_NAMESPACE, Name, NodeId,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Step, StepKind, Tree},
};

use crate::{
    Atomic, Evaluator, Expression, Focus, Item, Node, Result, Sequence, Settings,
    atomic::{Arithmetic, ValueSet},
    library::Callee,
    op::{Kind, Needs, Op},
};

/// So many values wait before they are folded into one.
const BATCH: usize = 1024;

pub struct Streamed {
    /// A downward path from the document node, without predicates.
    pub records: ir::Expr,
    /// It reads nothing outside its context node's subtree.
    pub per_record: Expression,
    /// Without one, the items of each record are the results.
    pub aggregate: Option<Aggregate>,
}

pub struct Aggregate {
    function: Function,
    /// What folds a batch.
    fold: Callee,
    call: NodeId,
    /// The whole expression, with [`Aggregate::VARIABLE`] in place of the call.
    pub rest: Expression,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Function {
    Count,
    Average,
    Distinct,
    /// `sum`, `min` and `max`, whose results can stand in for their arguments.
    Folding,
}

/// An aggregate over the records so far.
pub struct Tally {
    values: Vec<Atomic<'static>>,
    seen: ValueSet<'static>,
    count: usize,
}

impl Streamed {
    /// `is_constant` says which free variables the host will supply without reading the document.
    pub fn new(
        tree: &Tree,
        settings: &Arc<Settings>,
        is_constant: &dyn Fn(&Name) -> bool,
    ) -> Option<Streamed> {
        let compile = |root| {
            let is_variable =
                |name: &Name| is_constant(name) || &*name.local == Aggregate::VARIABLE;
            Expression::new(&Tree { root, ..*tree }, settings.clone(), &is_variable).ok()
        };
        let (mut rest, mut aggregate) = (tree.root.clone(), None);
        let mut feed = match take_aggregate(&mut rest) {
            Some((function, call)) => {
                let (name, arguments) = call.as_call()?;
                let local = if function == Function::Average { "sum" } else { &name.local };
                let fold =
                    Callee::find(&Name::new(FUNCTIONS_NAMESPACE, local), 1, settings, tree.version)
                        .ok()?;
                let rest = compile(rest).filter(|rest| !rest.uses_focus())?;
                aggregate = Some(Aggregate { function, fold, call: call.id, rest });
                arguments[0].clone()
            }
            None => rest,
        };
        let steps = take_records(&mut feed)?;
        let may_nest = steps.iter().any(|it| {
            matches!(it.kind, ir::StepKind::Axis(Axis::Descendant | Axis::DescendantOrSelf, _))
        });
        let keeps_order = aggregate.as_ref().is_none_or(|it| it.function == Function::Distinct);
        let per_record = compile(feed)?;
        (stays_below(&per_record.root) && distributes(&per_record.root, may_nest, keeps_order))
            .then(|| Streamed {
                records: ir::Expr::path(ir::Start::Root, steps),
                per_record,
                aggregate,
            })
    }
}

impl Aggregate {
    /// The local name of the variable that holds the aggregate. No expression can spell it.
    pub const VARIABLE: &str = "(aggregate)";

    pub fn start(&self) -> Tally {
        Tally {
            values: Vec::new(),
            seen: ValueSet::new(self.rest.settings.default_collation),
            count: 0,
        }
    }

    /// Takes in the items that one record has given.
    pub fn add<'a>(
        &'a self,
        tally: &mut Tally,
        items: &Sequence<'a>,
        record: Node<'a>,
        evaluator: &Evaluator<'a>,
    ) -> Result<()> {
        if self.function == Function::Count {
            tally.count += items.len();
            return Ok(());
        }
        for item in items.iter() {
            let added = item.atomize(&mut |value| {
                tally.count += 1;
                if self.function != Function::Distinct {
                    tally.values.push(value.or_double()?.detached());
                } else if let Some(new) = Some(value.detached()).filter(|it| tally.seen.insert(it))
                {
                    tally.values.push(new);
                }
                crate::limits::check_memory()
            });
            added.map_err(|error| {
                error.placed(self.call).blaming(item.as_node().or(Some(record)))
            })?;
        }
        if self.function != Function::Distinct && tally.values.len() >= BATCH {
            tally.values = self.folded(tally, evaluator)?.atomics().map(Atomic::detached).collect();
        }
        Ok(())
    }

    /// The value of [`Aggregate::VARIABLE`].
    pub fn finish<'a>(
        &'a self,
        mut tally: Tally,
        evaluator: &Evaluator<'a>,
    ) -> Result<Sequence<'a>> {
        match self.function {
            Function::Count => Ok(tally.count.into()),
            Function::Distinct => Ok(tally.values.into_iter().map(Item::Atomic).collect()),
            Function::Folding => self.folded(&mut tally, evaluator),
            Function::Average if tally.count == 0 => Ok(Sequence::EMPTY),
            Function::Average => {
                let sum = self.folded(&mut tally, evaluator)?;
                sum.atomics()
                    .map(|sum| Arithmetic::Divide.apply(sum, &tally.count.into()))
                    .collect()
            }
        }
    }

    fn folded<'a>(&'a self, tally: &mut Tally, evaluator: &Evaluator<'a>) -> Result<Sequence<'a>> {
        let values = [tally.values.drain(..).map(Item::Atomic).collect()].into_iter().collect();
        self.fold
            .call(values, &Focus::default(), &self.rest.settings, evaluator)
            .map_err(|it| it.placed(self.call))
    }
}

/// Puts the variable in place of the first aggregate that is evaluated exactly once, and gives that.
fn take_aggregate(expr: &mut Expr) -> Option<(Function, Expr)> {
    let function = match expr.as_call() {
        Some((name, [_])) if &*name.namespace == FUNCTIONS_NAMESPACE => match &*name.local {
            "count" => Some(Function::Count),
            "avg" => Some(Function::Average),
            "distinct-values" => Some(Function::Distinct),
            "sum" | "min" | "max" => Some(Function::Folding),
            _ => None,
        },
        _ => None,
    };
    if let Some(function) = function
        && expr.children().into_iter().any(|argument| take_records(&mut argument.clone()).is_some())
    {
        let variable =
            Expr { id: expr.id, kind: ExprKind::Variable(Name::new("", Aggregate::VARIABLE)) };
        return Some((function, std::mem::replace(expr, variable)));
    }
    match &mut expr.kind {
        ExprKind::Call { arguments: all, .. } | ExprKind::Concat(all) => {
            all.iter_mut().find_map(take_aggregate)
        }
        ExprKind::Binary(_, left, right) => take_aggregate(left).or_else(|| take_aggregate(right)),
        ExprKind::Unary(_, operand) | ExprKind::Typed(_, operand, _) => take_aggregate(operand),
        _ => None,
    }
}

/// Puts `.` in place of the first steps, up to the first predicate, and gives those.
fn take_records(expr: &mut Expr) -> Option<Vec<ir::Step>> {
    let (start, steps) = match &mut expr.kind {
        ExprKind::SimpleMap(parts) => return take_records(parts.first_mut()?),
        ExprKind::Bound { binding: Binding::For, source, .. } => return take_records(source),
        ExprKind::Path(start, steps) => (start, steps),
        _ => return None,
    };
    let mut taken = Vec::new();
    for step in steps.iter() {
        let StepKind::Axis(axis, test) = &step.kind else { break };
        let test = match test {
            _ if !axis.is_downward() || *axis == Axis::Namespace => break,
            NodeTest::Name(names) => ir::NodeTest::Name(names.clone()),
            NodeTest::Kind(KindTest::Node) => ir::NodeTest::Node,
            NodeTest::Kind(KindTest::Text) => ir::NodeTest::Text,
            _ => break,
        };
        taken.push(ir::Step::new(*axis, test));
        if !step.predicates.is_empty() {
            break;
        }
    }
    let last = steps.drain(..taken.len()).next_back()?;
    steps.insert(0, Step { kind: StepKind::ContextItem, ..last });
    *start = ir::Start::Context;
    Some(taken)
}

fn stays_below(op: &Op) -> bool {
    let stays = match &op.kind {
        Kind::Root | Kind::Passes(_) => false,
        Kind::Walk(axis, _) => axis.is_downward(),
        Kind::Call(callee) | Kind::FunctionRef(callee) => !callee.looks_outside(),
        _ => true,
    };
    stays && op.operands.iter().all(stays_below)
}

/// Whether its value for all the records is its values for each of them, one after another.
fn distributes(op: &Op, may_nest: bool, keeps_order: bool) -> bool {
    let [source, body] = &op.operands[..] else { return matches!(op.kind, Kind::Context) };
    let holds = match op.kind {
        Kind::Bound(Binding::For, _) => body.needs.level == Needs::NO_ITEM,
        Kind::SimpleMap | Kind::Filter { is_positional: false } => true,
        // From records within one another, a slash would sort nodes and drop repeats.
        Kind::Slash { .. } => {
            body.gives_atomics()
                || body.axis() == Some(Axis::Attribute)
                || body.axis().is_some_and(|axis| !may_nest || axis == Axis::Child && !keeps_order)
        }
        _ => false,
    };
    holds && !body.needs.uses_place() && distributes(source, may_nest, keeps_order)
}
