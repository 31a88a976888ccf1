//! The questions that ask what a path or a variable can hold.

use pleach_ir::{Axis, Expr, Layout, NodeTest, Pattern, Symbol};
use pleach_patterns::{
    Atoms, Captured, Flag, Guard, Guide, Kind, Labels, Marking, Options, State, Term, Work,
};

use super::declarations::Reached;
use crate::{
    Analysis, At, Candidates, Described, Inferred, Label, Precision, Summary, View, locate,
    meaning::{Selection, Unknowns},
    nodes::Nodes,
};

impl<'a> Analysis<'a> {
    /// The type of one result of a node-valued expression.
    pub fn infer(&mut self, at: &At, expr: &Expr, view: View) -> Inferred {
        self.begin(Unknowns::Bounds, view);
        let Some(selection) = self.selection(at, expr) else {
            return bound(Pattern::Node, Precision::AtMost);
        };
        let exact = self.capture(&selection, view, false).and_then(|captured| {
            let atoms = captured.sequences.letters().iter().map(|it| it.atom).collect();
            let owners = captured.attributes.iter().filter(|_| self.summarizes);
            let reached = self.reached((at, expr, view), &atoms, &owners.map(|it| it.0).collect());
            self.describe(captured, None, Some(expr), reached)
        });
        exact.unwrap_or_else(|_| {
            self.begin(Unknowns::Bounds, view);
            let outlined = self
                .selection(at, expr)
                .map(|selection| self.describe_outline(selection.extent.visible()));
            let outlined = outlined
                .and_then(Result::ok)
                .unwrap_or_else(|| bound(Pattern::Node, Precision::TooComplex));
            let precision = if outlined.empty { Precision::Exact } else { Precision::TooComplex };
            let summary =
                outlined.summary.map(|it| Summary { precision, is_shown_wider: false, ..it });
            Inferred { precision, summary, ..outlined }
        })
    }

    /// The type of the binder `[?variable]`.
    pub fn infer_binder(&mut self, at: &At, expr: &Expr, variable: &str) -> Inferred {
        match locate::bound_nodes(expr, variable) {
            Some(nodes) => self.infer(at, &nodes, View::Full),
            None => bound(Pattern::Node, Precision::AtMost),
        }
    }

    /// The type of a variable of `match pattern`.
    pub fn infer_variable(&mut self, pattern: &Pattern, variable: &str) -> Inferred {
        self.begin(Unknowns::Bounds, View::Full);
        let query = self.matching(pattern, Some(&Marking::Capture(variable.into())));
        self.infer_marked(State::of(self.input.term), query, pattern, variable)
    }

    /// The type of a variable when `pattern` is matched against any value of `subject`.
    pub fn infer_variable_in(
        &mut self,
        subject: &Pattern,
        pattern: &Pattern,
        variable: &str,
    ) -> Inferred {
        self.begin(Unknowns::Bounds, View::Full);
        let subject = self.meaning().lower(subject, Layout::Seen, None);
        let query =
            self.meaning().lower(pattern, Layout::Seen, Some(&Marking::Capture(variable.into())));
        self.infer_marked(State::of(subject), query, pattern, variable)
    }

    /// What the expression can select, without building a type. For completion, ask about
    /// `nodes_at` a step whose test is `*` or `node()`.
    pub fn candidates(&mut self, at: &At, expr: &Expr) -> Candidates {
        self.begin(Unknowns::Bounds, View::Declared);
        let Some(selection) = self.selection(at, expr) else {
            return Candidates { open: true, ..Candidates::default() };
        };
        let nodes = self.narrowed(&selection, View::Declared);
        let reached = self.reached((at, expr, View::Declared), &nodes.atoms, &nodes.owners);
        let (mut labels, open) = self.labels_of(&nodes);
        for (_, definitions) in &mut labels {
            *definitions = reached.among(definitions);
        }
        let open = open || self.labels_of(&selection.extent.full).1;
        Candidates { labels, open, values: self.values_of(&nodes) }
    }

    /// The selection's bound, without the atoms that it cannot in fact hold.
    pub(crate) fn narrowed(&mut self, selection: &Selection<'a>, view: View) -> Nodes<'a> {
        let mut nodes = selection.extent.visible().clone();
        if !selection.plain
            && let Ok(captured) = self.capture(selection, view, true)
        {
            nodes.atoms = captured.sequences.letters().iter().map(|letter| letter.atom).collect();
            nodes.owners = captured.attributes.iter().map(|&(owner, _)| owner).collect();
        }
        nodes
    }

    /// The labels of the nodes, sorted, each with the definitions that declare it; and whether
    /// there are other names too.
    pub(crate) fn labels_of(&mut self, nodes: &Nodes<'a>) -> (Vec<(Label, Vec<Symbol>)>, bool) {
        let Some(outline) = &self.input.outline else { return (Vec::new(), true) };
        let mut sets: Vec<(Guard, Labels)> =
            nodes.atoms.iter().map(|atom| (atom, self.store.guard(atom).test.labels)).collect();
        for owner in nodes.owners.iter() {
            // An open element names some attributes, and allows the others too.
            let named = self.store.named_attributes(owner);
            sets.extend([(owner, named), (owner, outline.attributes(owner))]);
        }
        sets.dedup();
        let (mut found, mut open) =
            (std::collections::BTreeMap::<Label, Vec<Symbol>>::new(), false);
        for (atom, labels) in sets {
            let labels = self.store.meet_labels(labels, nodes.labels);
            let listed = self.list_labels(labels);
            open |= listed.is_none();
            for label in listed.into_iter().flatten() {
                let names = found.entry(label).or_default();
                let new = self.store.holders_of(atom);
                if !names.ends_with(new) {
                    names.extend_from_slice(new);
                }
            }
        }
        (found.into_iter().collect(), open)
    }

    /// The members, unless their names are unbounded.
    pub(crate) fn list_labels(&mut self, labels: Labels) -> Option<Vec<Label>> {
        let mut listed = Vec::new();
        for kind in self.store.kinds(labels) {
            let own = self.store.meet_labels(labels, Labels::of(&[kind]));
            match kind {
                Kind::Element => {
                    listed.extend(self.store.names(own)?.into_iter().map(Label::Element))
                }
                Kind::Attribute => {
                    listed.extend(self.store.names(own)?.into_iter().map(Label::Attribute))
                }
                Kind::Text | Kind::Space => listed.push(Label::Text),
                Kind::Comment => listed.push(Label::Comment),
                Kind::Instruction => listed.push(Label::Instruction),
                Kind::Document => listed.push(Label::Document),
            }
        }
        Some(listed)
    }

    /// The values that the schema lists for the nodes.
    pub(crate) fn values_of(&mut self, nodes: &Nodes<'a>) -> Vec<Symbol> {
        let store = &mut self.store;
        let texts = nodes.along(store, Axis::Child, false).atoms;
        let mentioned = nodes.value_tests(store, &texts).into_iter().flat_map(|test| {
            let (_, tokens, strings) = store.value_parts(test.values);
            tokens.into_iter().chain(strings)
        });
        let mut seen = rustc_hash::FxHashSet::default();
        mentioned.filter(|value| seen.insert(value.clone())).collect()
    }

    /// With `once`, it finds each atom that can be selected, but not all that is asked of it.
    fn capture(&mut self, selection: &Selection<'a>, view: View, once: bool) -> Work<Captured> {
        let mark = self.calculus().flag(Flag::Mark, true);
        let (query, subject) = (self.documents(selection, mark)?, State::of(self.input.term));
        let nodes = selection.extent.visible();
        let one_sort = nodes.atoms.is_empty() || nodes.owners.is_empty();
        let guide = self.input.outline.as_ref().filter(|_| one_sort).map(|outline| {
            let targets = nodes.atoms.clone().union(&nodes.owners);
            Guide { within: outline.ancestors(&targets).union(&targets), targets, once }
        });
        self.with_solver(self.options(view), |solver, engine| {
            solver.capture(engine, subject, query, guide)
        })
    }

    /// The atoms of the children that the nodes of some case can have. A case is an atom, a part of
    /// it, and a further term. It is `None` if finding them takes more than `limit` steps.
    pub(crate) fn children_within(
        &mut self,
        cases: &[(Guard, Term, Term)],
        limit: u64,
    ) -> Work<Option<Atoms>> {
        let Some(outline) = &self.input.outline else { return Ok(None) };
        let parents = cases.iter().map(|it| it.0).collect();
        let mut meaning = self.meaning();
        let extent = meaning.extent(Nodes::of(Some(outline), Labels::ALL, parents));
        let children = meaning.select(&Expr::step(Axis::Child, NodeTest::Node), Some(&extent));
        let Some(children) = children else { return Ok(None) };
        let mark = self.calculus().flag(Flag::Mark, true);
        let has_marked_child = self.documents(&children, mark)?;
        self.attempt(limit, |this| {
            let mut found = Atoms::default();
            for &(atom, subject, term) in cases {
                let parent = Atoms::from_iter([atom]);
                let targets = outline.children(&parent).without(&found);
                let guide = Guide { within: parent.union(&targets), targets, once: true };
                let query = this.store.and(term, has_marked_child);
                let captured = this
                    .with_solver(this.options(View::Declared), |solver, engine| {
                        solver.capture(engine, State::of(subject), query, Some(guide))
                    })?;
                found =
                    found.union(&captured.sequences.letters().iter().map(|it| it.atom).collect());
            }
            Ok(found)
        })
    }

    fn infer_marked(
        &mut self,
        subject: State,
        query: Term,
        pattern: &Pattern,
        variable: &str,
    ) -> Inferred {
        let own = locate::bound_pattern(pattern, variable, self.definitions);
        let captured = self.with_solver(Options::default(), |solver, engine| {
            solver.capture(engine, subject, query, None)
        });
        let exact = captured
            .and_then(|captured| self.describe(captured, own.as_ref(), None, Reached::default()));
        exact.unwrap_or_else(|_| bound(own.unwrap_or(Pattern::Any), Precision::TooComplex))
    }
}

fn bound(pattern: Pattern, precision: Precision) -> Inferred {
    Inferred {
        described: Described { pattern, helpers: Vec::new() },
        precision,
        empty: false,
        labels: None,
        summary: None,
    }
}
