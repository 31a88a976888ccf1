//! One rule set on one document.

mod assertions;
mod building;
mod host;
mod instructions;
mod keys;
mod matching;
mod shares;

use std::{
    cell::{Cell, RefCell},
    path::Path,
    rc::Rc,
};

use pleach_embedded::rules::SourceId;
use pleach_ir::Axis;
use pleach_xpath::{Document, Documents, Error, Evaluator, Expression, Focus, Node, Sequence};
use rustc_hash::FxHashMap;

use self::{
    host::{Scope, State},
    shares::Share,
};
use crate::{
    Firing, Outcome, Rules, Shelf, Spot, Trouble,
    compile::{Form, PhaseChoice, Stop},
};

/// On so many nodes an assertion or a rule may run into a limit before it is given up.
const MAX_TRIES: usize = 3;

type Result<T, E = Stop> = std::result::Result<T, E>;

#[derive(Clone, Copy, Default)]
pub struct Options<'o> {
    /// Where the document lies. The files beside it may be read.
    pub path: Option<&'o Path>,
    /// Whether the outcome has the firings in which nothing fails, too.
    pub keeps_all_firings: bool,
    /// The run gives up after so many steps of the evaluator.
    pub most_steps: Option<u64>,
}

/// A run as its parts see it. The evaluator owns the state, which is its host.
#[derive(Clone, Copy)]
struct Run<'r, 'a> {
    rules: &'a Rules,
    state: &'r State<'a>,
    evaluator: &'r Evaluator<'a>,
}

/// What has been found so far.
#[derive(Default)]
struct Findings {
    outcome: Outcome,
    /// The trouble that each rule or assertion has had, by its index.
    troubled: FxHashMap<Origin, usize>,
    /// How often each has run into a limit.
    exhausted: FxHashMap<Origin, usize>,
}

/// A rule, one of its assertions, and whether it is in the context.
type Origin = (Option<(usize, usize)>, Option<usize>, bool);

impl Rules {
    /// The document should be [`Document::indexed`].
    pub fn run(&self, document: &Document, shelf: &Shelf, options: Options) -> Outcome {
        self.run_share(document, shelf, options, None)
    }

    fn run_share(
        &self,
        document: &Document,
        shelf: &Shelf,
        options: Options,
        share: Option<&Share>,
    ) -> Outcome {
        let (made, files) = (Documents::default(), shelf.files_for(options.path));
        let state = Rc::new(State {
            rules: self,
            shelf,
            files: &files,
            made: &made,
            root: document.root(),
            phase: Cell::new(None),
            scope: RefCell::default(),
            globals: self.model.globals.iter().map(|_| Default::default()).collect(),
            last_stop: RefCell::default(),
            matches: Default::default(),
            keys: Default::default(),
            findings: RefCell::default(),
        });
        let evaluator = Evaluator::new(state.clone(), &made);
        evaluator.know(document);
        options.most_steps.inspect(|&it| evaluator.limit_steps(it));
        Run { rules: self, state: &state, evaluator: &evaluator }.all_patterns(options, share);
        let mut outcome = state.findings.take().outcome;
        outcome.firings.sort_by_key(|it| it.rule.0);
        Outcome { phase: state.phase.get(), ..outcome }
    }
}

impl<'a> Run<'_, 'a> {
    fn all_patterns(self, options: Options, share: Option<&Share>) {
        let (model, root) = (&self.rules.model, self.state.root);
        let start = Scope::at(root);
        let note = |stop| self.trouble(stop, (None, None, false), root);
        let holds = |when| self.holds(when, &start).map_err(note) == Ok(true);
        let phase = match self.rules.phase {
            PhaseChoice::All => None,
            PhaseChoice::One(phase) => Some(phase),
            PhaseChoice::Any => model.phases.iter().position(|it| it.when.is_some_and(holds)),
        };
        self.state.phase.set(phase);
        let patterns = 0..model.patterns.len();
        let is_active = |pattern| self.rules.is_active(pattern, phase);
        let on_input: Vec<bool> = patterns
            .clone()
            .map(|it| is_active(it) && model.patterns[it].documents.is_none())
            .collect();
        let from = phase.and_then(|it| model.phases[it].from);
        let tops = from.map_or(Ok(root.into()), |it| self.evaluate(it, &start));
        let mut tops: Vec<Node> = tops
            .map_err(note)
            .iter()
            .flat_map(|it| it.iter().filter_map(|it| it.as_node()))
            .collect();
        tops.sort();
        tops.dedup_by(|node, kept| kept == node || kept.is_ancestor_of(*node));
        for top in tops {
            self.walk(top, &on_input, options, share);
        }
        if share.is_some_and(|it| !it.is_first) {
            return;
        }
        for pattern in patterns.clone().filter(|&it| is_active(it)) {
            let Some(uris) = model.patterns[pattern].documents else { continue };
            let alone: Vec<bool> = patterns.clone().map(|it| it == pattern).collect();
            // As strings, they count from the document and not from the rule set.
            let read = |value: Sequence<'a>| {
                self.documents(&value, None, root.base_uri()).map_err(|it| self.stop(it, uris))
            };
            for other in
                self.evaluate(uris, &start).and_then(read).map_err(note).unwrap_or_default()
            {
                self.walk(other, &alone, options, None);
            }
        }
    }

    /// Offers each node from `top` down to those patterns that are `active`.
    fn walk(self, top: Node<'a>, active: &[bool], options: Options, share: Option<&Share>) {
        let (dispatch, model) = (self.rules.dispatch(), &self.rules.model);
        let visit = |node: Node<'a>| {
            let mut last = None;
            for &(pattern, rule, alternative) in dispatch.candidates(node.local_name()) {
                let is_taken = last.is_some_and(|last: (usize, usize)| {
                    last.0 == pattern && (last.1 == rule || model.patterns[pattern].is_exclusive)
                });
                if is_taken || !active[pattern] {
                    continue;
                }
                if self.gives_up((Some((pattern, rule)), None, false)) {
                    continue;
                }
                match self.matches(model.rule((pattern, rule)).context, alternative, node) {
                    Ok(false) => {}
                    Ok(true) => {
                        last = Some((pattern, rule));
                        self.fire((pattern, rule), node, options);
                    }
                    Err(stop) => {
                        let is_ignored = !matching::is_fatal(&stop.0);
                        self.trouble(stop, (Some((pattern, rule)), None, is_ignored), node)
                    }
                }
            }
        };
        top.for_each(Axis::DescendantOrSelf, |node| {
            if share.is_some_and(|it| !it.takes_next()) {
                return;
            }
            visit(node);
            if dispatch.takes_attributes {
                node.for_each(Axis::Attribute, visit);
            }
        });
    }

    fn fire(self, rule: (usize, usize), node: Node<'a>, options: Options) {
        let document = node.document().loaded_from().map(str::to_owned);
        let firing = Firing { rule, node: node.id(), document, failures: Vec::new() };
        self.state.findings.borrow_mut().outcome.firings.push(firing);
        let body = &self.rules.model.rule(rule).body;
        if let Err(stop) = self.execute(body, &Scope::at(node), &mut Vec::new()) {
            self.trouble(stop, (Some(rule), None, false), node);
        }
        let firings = &mut self.state.findings.borrow_mut().outcome.firings;
        firings.pop_if(|it| it.failures.is_empty() && !options.keeps_all_firings);
    }

    /// To reach a limit takes seconds, and a large document has thousands of nodes to reach it on.
    /// A node that is left out counts as one more with the error.
    fn gives_up(self, origin: Origin) -> bool {
        let Findings { outcome, troubled, exhausted } = &mut *self.state.findings.borrow_mut();
        let gives_up = exhausted.get(&origin).is_some_and(|&it| it >= MAX_TRIES);
        if gives_up {
            outcome.troubles[troubled[&origin]].more += 1;
        }
        gives_up
    }

    /// Only the first of each assertion is kept, since one mistake tends to fail on every node.
    fn trouble(self, Stop(error, place): Stop, origin: Origin, node: Node<'a>) {
        let Findings { outcome, troubled, exhausted } = &mut *self.state.findings.borrow_mut();
        if &*error.code.local == "XPDY0130" {
            *exhausted.entry(origin).or_default() += 1;
        }
        let index = *troubled.entry(origin).or_insert(outcome.troubles.len());
        match outcome.troubles.get_mut(index) {
            Some(first) => first.more += 1,
            None => {
                let ((rule, assertion, is_in_context), spot) = (origin, Spot::of(node, false));
                let first = Trouble { error, place, rule, assertion, spot, is_in_context, more: 0 };
                outcome.troubles.push(first)
            }
        }
    }

    fn evaluate(self, id: SourceId, scope: &Scope<'a>) -> Result<Sequence<'a>> {
        let expression = self.expression(id)?;
        self.within(id, scope, |focus| self.evaluator.evaluate(expression, focus))
    }

    fn holds(self, id: SourceId, scope: &Scope<'a>) -> Result<bool> {
        let expression = self.expression(id)?;
        self.within(id, scope, |focus| self.evaluator.holds(expression, focus))
    }

    fn expression(self, id: SourceId) -> Result<&'a Expression> {
        match &self.rules.code(id)?.form {
            Form::Expression(expression) => Ok(expression),
            _ => unreachable!("the model has an expression here"),
        }
    }

    /// Evaluates a part of the source `id`, whose variables and `current()` are those of `scope`.
    fn within<T>(
        self,
        id: SourceId,
        scope: &Scope<'a>,
        evaluate: impl FnOnce(&Focus<'a>) -> Result<T, Error>,
    ) -> Result<T> {
        let outer = self.state.scope.replace(Some((id, scope.clone())));
        let result = evaluate(&scope.focus);
        self.state.scope.replace(outer);
        result.map_err(|error| self.stop(error, id))
    }

    /// Gives an error its place: within `id`, unless it came from a variable or a function.
    fn stop(self, error: Error, id: SourceId) -> Stop {
        let is_same = |it: &Stop| it.0.code == error.code && it.0.message == error.message;
        let inner = self.state.last_stop.take().filter(is_same);
        let place = inner.map_or_else(|| self.rules.place(id, error.at), |it| it.1);
        Stop(error, place)
    }
}
