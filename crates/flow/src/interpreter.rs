//! Runs one item on kinds of node.
//!
//! It is used twice. The solver runs summaries with it, and collects what they hand to each other.
//! A check runs a whole routine with it against the finished cells, and keeps a [`Trace`].

mod calls;
mod constructors;
mod expressions;
mod instructions;
mod paths;
mod predicates;
mod store;

use pleach_embedded::{ExprId, Instruction, ItemKind, Rule, SiteId};
use pleach_ir::NodeId;
use rustc_hash::FxHashMap;

pub use self::store::Documents;
pub(crate) use self::store::{Cell, Store};
use crate::{
    code::{ModeId, Program, Routine},
    nodes::{Anchor, Doubt, Forest, ItemId, Kinds, Reason, Value},
};

pub(crate) struct Interpreter<'a> {
    program: &'a Program,
    documents: &'a Documents,
    store: &'a mut dyn Store,
    item: ItemId,
    routine: &'a Routine,
    /// The current mode, if the item is run once for each.
    mode: Option<ModeId>,
    variables: Vec<Value>,
    /// The variables that the expression under way binds itself.
    locals: Vec<(NodeId, Value)>,
    /// The expression under way, and its context item.
    expression: ExprId,
    current: Value,
    /// The innermost test that decides whether the instruction under way runs.
    guard: Option<ExprId>,
    /// A body is being run for one kind of node at a time.
    is_per_kind: bool,
    trace: Option<&'a mut Trace>,
}

/// All that was computed in one run of a routine.
#[derive(Default)]
pub(crate) struct Trace {
    pub(crate) context: Value,
    pub(crate) variables: Vec<Value>,
    /// For each expression that was evaluated, its context and the test that guards it.
    pub(crate) foci: FxHashMap<ExprId, (Focus, Option<ExprId>)>,
    /// For each part of an expression but its literals, and for each step with its predicates.
    pub(crate) values: FxHashMap<(ExprId, NodeId), Value>,
    pub(crate) steps: FxHashMap<(ExprId, NodeId), Move>,
    /// For each instruction that applies templates, its modes and its nodes.
    pub(crate) applied: FxHashMap<SiteId, Vec<(ModeId, Value)>>,
}

/// One step on an axis, without its predicates.
pub(crate) struct Move {
    pub(crate) from: Value,
    pub(crate) to: Kinds,
    /// It starts a pattern, so it picks among the nodes of `from` instead of leaving them.
    pub(crate) is_search: bool,
}

#[derive(Clone)]
pub(crate) struct Focus {
    pub(crate) value: Value,
    pub(crate) origin: Origin,
}

/// What set the context item.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Caller,
    Selected(ExprId),
    Other,
}

/// What a body gives.
#[derive(Default)]
struct Output {
    /// If nothing receives it, it is not worked out.
    is_wanted: bool,
    items: Value,
    /// The copies of the item's own context node, which are not among `items`.
    copies: Kinds,
}

impl Output {
    fn new(is_wanted: bool) -> Output {
        Output { is_wanted, ..Output::default() }
    }

    fn into_value(mut self) -> Value {
        self.items.nodes.add(&self.copies);
        self.items
    }
}

impl<'a> Interpreter<'a> {
    pub(crate) fn new(
        program: &'a Program,
        documents: &'a Documents,
        store: &'a mut dyn Store,
        item: ItemId,
        routine: &'a Routine,
    ) -> Interpreter<'a> {
        Interpreter {
            program,
            documents,
            store,
            item,
            routine,
            mode: None,
            variables: Vec::new(),
            locals: Vec::new(),
            expression: ExprId(0),
            current: Value::default(),
            guard: None,
            is_per_kind: false,
            trace: None,
        }
    }

    /// Runs the item on what its callers have given it, and hands on its result if that is wanted.
    pub(crate) fn run(mut self, mode: Option<ModeId>, given: Value, is_wanted: bool) {
        let kind = &self.routine.signature.kind;
        self.mode =
            if matches!(kind, ItemKind::Template(_)) { mode } else { Some(ModeId::UNNAMED) };
        self.variables = vec![Value::default(); self.routine.variables.len()];
        let focus = Focus { value: self.context(given), origin: Origin::Caller };
        let mut output = Output::new(is_wanted);
        self.block(&self.routine.body, &focus, &mut output);
        if let (ItemKind::Global(_), Some(Instruction::Let(variable, _))) =
            (kind, self.routine.body.last())
        {
            output.items = self.variables[variable.index()].clone();
        }
        if is_wanted && !matches!(kind, ItemKind::Key { .. }) {
            if self.routine.signature.result.is_some() {
                output.items = self.conform(
                    std::mem::take(&mut output).into_value(),
                    self.routine.signature.result,
                );
            }
            output.items.doubt = output.items.doubt.or(self.program.doubt(self.item));
            self.store.write(Cell::Output(self.item), &output.items);
            self.store.write(Cell::Copies(self.item), &Value::of(output.copies));
        }
        if let Some(trace) = self.trace {
            (trace.context, trace.variables) = (focus.value, self.variables);
        }
    }

    pub(crate) fn trace(self, given: Value, trace: &'a mut Trace) {
        Interpreter { trace: Some(trace), ..self }.run(None, given, false);
    }

    /// The context of the item's body.
    fn context(&mut self, given: Value) -> Value {
        let input = Value::of(Kinds::one(self.forest().graph.input_document()));
        let input = Value { doubt: self.program.doubt(self.item), ..input };
        match &self.routine.signature.kind {
            ItemKind::Global(_) if self.program.has_global_context => {
                self.store.read(&Cell::GlobalContext)
            }
            ItemKind::Global(_) | ItemKind::Start => input,
            ItemKind::GlobalContext => {
                let any = self.trees(&input);
                let context = self.conform(any, self.routine.signature.result);
                self.store.write(Cell::GlobalContext, &context);
                context
            }
            ItemKind::EveryDocument => input.union(&self.store.read(&Cell::Documents)),
            ItemKind::Rule(Rule { context, is_for_other_documents, .. }) => {
                let documents = if *is_for_other_documents {
                    self.opaque(SiteId::DECLARATION, Reason::Document)
                } else {
                    input
                };
                self.matches_in(*context, &documents)
            }
            ItemKind::Key { pattern, .. } => {
                // Each caller adds the doubt about the document that it searches, and no other's.
                let mut searched = self.or_unreached(given);
                let doubt = if self.trace.is_some() { None } else { searched.doubt.take() };
                let matched = self.matches_in(*pattern, &searched);
                self.store.write(Cell::Output(self.item), &matched);
                Value { doubt: matched.doubt.or(doubt), ..matched }
            }
            ItemKind::Template(template)
                if let Some(pattern) = template.pattern
                    && self.trace.is_some() =>
            {
                let mut applied = Value::default();
                for mode in self.program.modes_of(template) {
                    applied.add(&self.store.read(&Cell::Applied(mode)));
                }
                let applied = self.or_unreached(applied);
                let matched = self.matches_in(pattern, &applied);
                // A template that nothing fires is checked for what it could match.
                if given.nodes.is_empty() { matched.union(&given) } else { given }
            }
            ItemKind::Detached => self.opaque(SiteId::DECLARATION, Reason::Instruction),
            _ => given,
        }
    }

    /// In a check, no nodes at all give way to any, so that the code after a mistake is checked too.
    fn or_unreached(&self, value: Value) -> Value {
        if self.trace.is_some() && value.nodes.is_empty() {
            return self.opaque(SiteId::DECLARATION, Reason::Unreached);
        }
        value
    }

    fn forest(&self) -> &Forest {
        self.store.forest()
    }

    fn opaque(&self, site: SiteId, reason: Reason) -> Value {
        Value::opaque(Doubt { item: self.item, at: Anchor::Site(site), reason })
    }

    /// A doubt about a part of the expression under way.
    fn doubt(&self, part: NodeId, reason: Reason) -> Doubt {
        Doubt { item: self.item, at: Anchor::Part(self.expression, part), reason }
    }
}
