//! The state that questions share, and the steps that all of them take.

pub(crate) mod declarations;
pub(crate) mod edits;
mod inference;
pub(crate) mod parents;
pub(crate) mod rows;
mod searches;

use pleach_ir::{Definitions, Expr, Namespaces, Pattern, ValueType};
use pleach_patterns::{Budget, Engine, Labels, Options, Solver, State, Store, Term, Witness, Work};
use rustc_hash::FxHashSet;

use crate::{
    At, Input, View,
    calculus::{Calculus, Condition, Logic},
    meaning::{Meaning, Notes, Selection, Unknowns},
};

/// The work that one question may take, by default.
pub const DEFAULT_BUDGET: u64 = 20_000_000;

/// Answers questions about one declaration. Cheap to create; make one per declaration.
pub struct Analysis<'a> {
    pub(crate) input: &'a Input,
    pub(crate) definitions: &'a Definitions,
    pub(crate) store: Store,
    pub(crate) logic: Logic,
    pub(crate) notes: Notes<'a>,
    pub(crate) budget: Budget<'a>,
    pub(crate) limit: u64,
    pub(crate) summarizes: bool,
    namespaces: Vec<&'a Namespaces>,
    solvers: Vec<(Options, Solver)>,
}

impl<'a> Analysis<'a> {
    /// `definitions` must agree with those that `input` was made with, and include them.
    pub fn new(input: &'a Input, definitions: &'a Definitions) -> Self {
        Analysis {
            input,
            definitions,
            store: input.store.clone(),
            logic: input.logic.clone(),
            notes: Notes::default(),
            budget: Budget::new(DEFAULT_BUDGET, &|| ()),
            limit: DEFAULT_BUDGET,
            summarizes: false,
            namespaces: Vec::new(),
            solvers: Vec::new(),
        }
    }

    pub fn with_budget(mut self, limit: u64) -> Self {
        self.budget.reset(limit);
        Analysis { limit, ..self }
    }

    /// `poll` is called now and then, and may unwind to cancel the work.
    pub fn with_poll(self, poll: &'a dyn Fn()) -> Self {
        Analysis { budget: Budget::new(self.limit, poll), ..self }
    }

    /// The prefixes that examples should use, the preferred ones first.
    pub fn with_namespaces(self, all: impl IntoIterator<Item = &'a Namespaces>) -> Self {
        Analysis { namespaces: all.into_iter().collect(), ..self }
    }

    /// From now on, each inferred type comes with its summary.
    pub fn summarizing(&mut self) -> &mut Self {
        self.summarizes = true;
        self
    }

    /// Without any, the declared view is the full one.
    pub fn has_wildcards(&self) -> bool {
        self.input.has_wildcards()
    }

    /// Does work whose result only serves presentation, and gives it up after `limit` steps.
    pub(crate) fn attempt<T>(
        &mut self,
        limit: u64,
        work: impl FnOnce(&mut Self) -> Work<T>,
    ) -> Work<Option<T>> {
        let portion = self.budget.portion(limit);
        let whole = std::mem::replace(&mut self.budget, portion);
        let result = work(self);
        let portion = std::mem::replace(&mut self.budget, whole);
        self.budget.settle(&portion)?;
        Ok(result.ok())
    }

    pub(crate) fn example_prefixes(&self) -> Namespaces {
        let mut seen = FxHashSet::from_iter(["_", "xml"]);
        let all = self.namespaces.iter().flat_map(|namespaces| &namespaces.prefixes);
        let usable = all.filter(|(prefix, uri)| !uri.is_empty() && seen.insert(prefix));
        Namespaces { prefixes: usable.cloned().collect(), ..Namespaces::default() }
    }

    /// Starts a question, with a full budget.
    pub(crate) fn begin(&mut self, unknowns: Unknowns, view: View) {
        if self.budget.spend(0).is_err() {
            // What was built as the budget ran out is not to be trusted.
            (self.store, self.logic) = (self.input.store.clone(), self.input.logic.clone());
            self.solvers.clear();
        }
        self.budget.reset(self.limit);
        self.notes = Notes::new(unknowns, view == View::Declared && self.input.has_wildcards());
    }

    /// Begins a comparison on the side, which may spend at most `limit`.
    pub(crate) fn begin_briefly(&mut self, limit: u64) {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        self.budget.reset(self.limit.min(limit));
    }

    pub(crate) fn engine(&mut self) -> Engine<'_, 'a> {
        let outline = self.input.outline.as_ref();
        Engine {
            store: &mut self.store,
            unfolder: &mut self.logic,
            budget: &mut self.budget,
            outline,
        }
    }

    pub(crate) fn calculus(&mut self) -> Calculus<'_, 'a> {
        Calculus { store: &mut self.store, logic: &mut self.logic, budget: &mut self.budget }
    }

    pub(crate) fn meaning(&mut self) -> Meaning<'_, 'a> {
        let calculus =
            Calculus { store: &mut self.store, logic: &mut self.logic, budget: &mut self.budget };
        let (definitions, outline) = (self.definitions, self.input.outline.as_ref());
        Meaning { calculus, notes: &mut self.notes, definitions, outline }
    }

    /// The context nodes, from the document node.
    pub(crate) fn context(&mut self, at: &At) -> Option<Selection<'a>> {
        let mut meaning = self.meaning();
        let document = meaning.document();
        match at {
            At::Document => Some(document),
            At::Nodes(nodes) => meaning.select(nodes, Some(&document.extent)),
            At::Anywhere => Some(meaning.anywhere()),
            At::Unknown => None,
        }
    }

    /// What the expression selects from all of the context nodes, from the document node.
    pub(crate) fn selection(&mut self, at: &At, expr: &Expr) -> Option<Selection<'a>> {
        let context = self.context(at);
        let mut meaning = self.meaning();
        let selected = meaning.select(expr, context.as_ref().map(|context| &context.extent))?;
        Some(meaning.compose(context.as_ref(), selected, None))
    }

    /// The documents in which the selection holds a node at which `goal` holds.
    pub(crate) fn documents(&mut self, selection: &Selection<'a>, goal: Condition) -> Work<Term> {
        let mut calculus = self.calculus();
        let condition = calculus.reaching(selection.relation, goal);
        let term = calculus.term(condition)?;
        self.budget.spend(0).map(|()| term)
    }

    /// Whether in some input document the selection holds a node at which `goal` holds.
    pub(crate) fn occurs(
        &mut self,
        selection: &Selection<'a>,
        goal: Condition,
        view: View,
    ) -> Work<bool> {
        let term = self.documents(selection, goal)?;
        self.has_document(term, view)
    }

    /// Whether some document of the input type is in `term`.
    pub(crate) fn has_document(&mut self, term: Term, view: View) -> Work<bool> {
        Ok(self.solve(self.options(view), State::of(self.input.term), term)?.is_some())
    }

    /// How to solve for the paths that have been read.
    pub(crate) fn options(&self, view: View) -> Options {
        let declared = view == View::Declared && self.notes.declared;
        Options { declared, unordered: !self.notes.ordered, paths: true, smallest: false }
    }

    pub(crate) fn solve(
        &mut self,
        options: Options,
        subject: State,
        query: Term,
    ) -> Work<Option<Witness>> {
        self.with_solver(options, |solver, engine| solver.solve(engine, subject, query))
    }

    pub(crate) fn with_solver<T>(
        &mut self,
        options: Options,
        work: impl FnOnce(&mut Solver, &mut Engine<'_, 'a>) -> Work<T>,
    ) -> Work<T> {
        self.budget.spend(1)?;
        let kept = self.solvers.iter().position(|(other, _)| *other == options);
        let mut solver =
            kept.map_or_else(|| Solver::new(options), |index| self.solvers.swap_remove(index).1);
        let result = work(&mut solver, &mut self.engine())?;
        self.solvers.push((options, solver));
        Ok(result)
    }

    /// What `match pattern` matches the document node against.
    pub(crate) fn as_document(&mut self, pattern: &Pattern) -> Pattern {
        let labels = self.meaning().pattern_labels(pattern);
        if labels != Labels::ALL && self.store.labels_overlap(labels, Labels::DOCUMENT) {
            pattern.clone()
        } else {
            Pattern::document(pattern.clone())
        }
    }

    pub(crate) fn is_nodes(&self, expr: &Expr) -> bool {
        expr.value_type(self.definitions) == Some(ValueType::Nodes)
    }
}
