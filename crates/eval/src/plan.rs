//! A compiled expression, and how it is run on a tree.

use std::{fmt, ops::ControlFlow};

use pleach_ir::{Definitions, Expr, Function, NodeId, Symbol};
use pleach_xml::{Node, Tree};
use rustc_hash::FxHashSet;

use crate::{
    Atom, Error, Item, Matcher, Value,
    axil::{
        Axil, Supply, Type, Var, optimize,
        print::Printer,
        translate::{Focus, Translator},
    },
    error::Result,
    machine::{Flow, GO_ON, Machine, Memory, STOP, State},
    nodes::order_sequences,
    regexes::Regexes,
    room::Room,
};

/// What the names in an expression or a pattern stand for.
#[derive(Clone, Debug, Default)]
pub struct StaticContext {
    pub definitions: Definitions,
    /// The values of `$name`. A later one hides an earlier one.
    pub parameters: Vec<(Symbol, Atom)>,
}

/// An expression, compiled and optimised.
pub struct Plan {
    pub(crate) term: Axil,
    pub(crate) output: Output,
    pub(crate) code: Code,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Nodes,
    Scalar,
    List,
    /// `sorted`: the loops give them in order, each once.
    Rows {
        sorted: bool,
    },
}

/// What the terms of a plan refer to.
#[derive(Default)]
pub(crate) struct Code {
    pub(crate) shared: Vec<(Symbol, Axil)>,
    pub(crate) matchers: Vec<Matcher>,
    pub(crate) regexes: Regexes,
    pub(crate) columns: Vec<Symbol>,
    /// How many variables and steps there are.
    pub(crate) variables: usize,
    pub(crate) steps: usize,
}

/// How an expression is to be compiled.
#[derive(Clone, Copy, Default)]
pub(crate) struct Options {
    pub(crate) binders: bool,
    /// The context is known to be the document node.
    pub(crate) at_root: bool,
    /// How many pattern predicates enclose the expression.
    pub(crate) nesting: usize,
    /// It is run on one context node after another, with a [`Memory`].
    pub(crate) is_repeated: bool,
}

impl From<&Definitions> for StaticContext {
    fn from(definitions: &Definitions) -> StaticContext {
        StaticContext { definitions: definitions.clone(), parameters: Vec::new() }
    }
}

impl Plan {
    /// A plan for what the expression selects or computes. Its binders are ignored.
    pub fn new(expr: &Expr, scope: &StaticContext) -> Result<Plan> {
        Plan::compile(expr, scope, Options::default())
    }

    /// The same, but an expression that has binders gives their assignments as rows.
    pub fn with_binders(expr: &Expr, scope: &StaticContext) -> Result<Plan> {
        Plan::compile(expr, scope, Options { binders: true, ..Options::default() })
    }

    /// A plan for `boolean(expr)`.
    pub fn predicate(expr: &Expr, scope: &StaticContext) -> Result<Plan> {
        Plan::new(&Expr::call(Function::Boolean, vec![expr.clone()]), scope)
    }

    /// The same for [`Plan::holds`].
    pub fn repeated_predicate(expr: &Expr, scope: &StaticContext) -> Result<Plan> {
        let options = Options { is_repeated: true, ..Options::default() };
        Plan::compile(&Expr::call(Function::Boolean, vec![expr.clone()]), scope, options)
    }

    /// Whether a predicate holds. What does not depend on the node is computed once for a memory.
    pub fn holds(&self, tree: &impl Tree, context: Node, memory: &mut Memory) -> Result<bool> {
        let mut state = State::new(&self.code);
        state.set_node(Var::CONTEXT, context);
        memory.recall(&self.code, &mut state);
        let holds = Machine::new(&self.code, tree, &mut state).boolean(&self.term);
        memory.keep(&self.code, &state);
        state.error.map_or(Ok(holds), Err)
    }

    /// The columns of its rows.
    pub fn variables(&self) -> &[Symbol] {
        &self.code.columns
    }

    /// The value at a context node, whose position and size are 1.
    pub fn evaluate(&self, tree: &impl Tree, context: Node) -> Result<Value> {
        let mut state = State::new(&self.code);
        state.set_node(Var::CONTEXT, context);
        let mut machine = Machine::new(&self.code, tree, &mut state);
        let value = match self.output {
            Output::Nodes => Value::Nodes(machine.collect(&self.term)),
            Output::Scalar => Value::Atom(machine.scalar(&self.term).into()),
            Output::List => Value::Atoms(machine.atoms(&self.term)),
            Output::Rows { .. } => Value::Rows(sorted_rows(&mut machine, tree, &self.term)),
        };
        state.error.map_or(Ok(value), Err)
    }

    /// Gives the results one by one, and does no more work once the sink breaks.
    pub fn for_each(
        &self,
        tree: &impl Tree,
        context: Node,
        mut sink: impl FnMut(Item<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut state = State::new(&self.code);
        state.set_node(Var::CONTEXT, context);
        _ = self.emit(&self.term, tree, &mut state, &mut sink);
        state.error.map_or(Ok(()), Err)
    }

    /// Gives the results of `term`, which is the plan's own or what streaming has left of it.
    pub(crate) fn emit<T: Tree>(
        &self,
        term: &Axil,
        tree: &T,
        state: &mut State,
        sink: &mut dyn FnMut(Item<'_>) -> Flow,
    ) -> Flow {
        let mut machine = Machine::new(&self.code, tree, state);
        let mut give =
            |state: &State, item: Item<'_>| if state.error.is_some() { STOP } else { sink(item) };
        match self.output {
            Output::Nodes => {
                machine.each(term, &mut |machine, node| give(machine.state, Item::Node(node)))
            }
            Output::Scalar | Output::List => machine.each_scalar(term, &mut |machine, scalar| {
                give(machine.state, Item::Atom(&scalar.into()))
            }),
            Output::Rows { sorted: true } => machine
                .each(term, &mut |machine, _| give(machine.state, Item::Row(&machine.state.row))),
            Output::Rows { sorted: false } => {
                let rows = sorted_rows(&mut machine, tree, term);
                rows.iter().try_for_each(|row| give(state, Item::Row(row)))
            }
        }
    }

    pub(crate) fn compile(expr: &Expr, scope: &StaticContext, options: Options) -> Result<Plan> {
        let mut translator = Translator::new(expr, scope, options.nesting);
        let focus =
            Focus::single(if options.at_root { Axil::Root } else { Axil::node(Var::CONTEXT) });
        let columns = if options.binders { pleach_paths::columns(expr) } else { Vec::new() };
        let mut term = if columns.is_empty() {
            translator.term(expr, &focus)?
        } else {
            translator.rows(expr, &focus)?
        };
        let Translator { mut supply, mut shared, matchers, .. } = translator;

        let (mut regexes, mut steps) = (Regexes::default(), 0);
        for term in shared.iter_mut().map(|(_, term)| term).chain([&mut term]) {
            finish(term, &mut supply)?;
            if options.is_repeated {
                optimize::hoist_closed(term, &mut supply);
            }
            optimize::number_steps(term, &mut steps);
            regexes.add_literals(term)?;
        }
        let output = match term.ty() {
            _ if !columns.is_empty() => Output::Rows { sorted: optimize::rows_are_sorted(&term) },
            Type::Nodes => Output::Nodes,
            Type::List(_) => Output::List,
            _ => Output::Scalar,
        };
        let code = Code { shared, matchers, regexes, columns, variables: supply.len(), steps };
        Ok(Plan { term, output, code })
    }
}

fn finish(term: &mut Axil, supply: &mut Supply) -> Result<()> {
    optimize::optimize(term, supply).map_err(|fault| {
        Error::new(NodeId::NONE, format!("the plan is ill-typed after {fault}"))
            .help("this is a bug in Pleach: please report it with the expression")
    })
}

fn sorted_rows<'a, T: Tree>(
    machine: &mut Machine<'a, '_, T>,
    tree: &T,
    term: &'a Axil,
) -> Vec<Vec<Node>> {
    let (mut distinct, mut room) = (FxHashSet::default(), Room::new(tree));
    _ = machine.each(term, &mut |machine, _| {
        let State { row, error, .. } = &mut *machine.state;
        if distinct.contains(row) {
            return GO_ON;
        }
        distinct.insert(row.clone());
        *error = error.take().or(room.take(row.len()).err());
        if error.is_some() { STOP } else { GO_ON }
    });
    if machine.state.error.is_some() {
        return Vec::new();
    }
    let mut rows: Vec<_> = distinct.into_iter().collect();
    rows.sort_unstable_by(|a, b| order_sequences(tree, a, b));
    rows
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Printer::new(&self.code, &Default::default()).plan(&self.term))
    }
}
