//! The questions that ask whether edits can make a document invalid.

use pleach_ir::{Axis, Edit, Expr, Layout, Pattern, Piece, Start, Step};
use pleach_patterns::{
    Atoms, Exhausted, Guard, GuardData, Labels, Options, Record, State, Term, Test, Work,
};
use rustc_hash::FxHashMap;

use crate::{
    Analysis, At, Search, View,
    calculus::Condition,
    meaning::Unknowns,
    preimage::{self, Accepts, Preimage},
};

/// What the searches for a document that edits make invalid have in common.
pub struct Editing<'a> {
    pub accepts: Accepts,
    /// Paths from the document node that must select nothing in the example.
    pub avoided: &'a [Expr],
}

impl<'a> Analysis<'a> {
    /// A document that may leave the input type when the edit is made to one of its nodes. Unless
    /// `is_conditional`, that can be any node that passes the edit's test.
    ///
    /// There is none if the node's parent always stays in the atom that it was in.
    pub fn spoilt_by_one(
        &mut self,
        edit: &Edit,
        is_conditional: bool,
        how: &Editing<'_>,
    ) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.leaving_an_atom(edit, is_conditional, how);
        self.notes.ordered = true;
        self.find_document(term, View::Full)
    }

    /// A document that may not be of the type `output` once each edit, in their order, has been
    /// made to all the nodes that it had at the start.
    pub fn spoilt_by_all(
        &mut self,
        edits: &[&Edit],
        output: &Pattern,
        how: &Editing<'_>,
    ) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.missing_the_output(edits, output, how);
        self.notes.ordered = true;
        self.find_document(term, View::Full)
    }

    fn leaving_an_atom(
        &mut self,
        edit: &Edit,
        is_conditional: bool,
        how: &Editing<'_>,
    ) -> Work<Term> {
        let outline = self.input.outline.as_ref().ok_or(Exhausted)?;
        let anywhere =
            [Step::any(Axis::DescendantOrSelf), Step::new(Axis::Child, edit.test.clone())];
        let anywhere = Expr::path(Start::Root, anywhere.into());
        let nodes = if is_conditional { &edit.nodes } else { &anywhere };
        let selection = self.selection(&At::Document, nodes).ok_or(Exhausted)?;
        let index = self.add_edit(edit, false, how)?;
        let mut by_content: FxHashMap<Term, Vec<Guard>> = FxHashMap::default();
        for atom in outline.parents(&selection.extent.full.atoms).iter() {
            by_content.entry(self.store.guard(atom).content).or_default().push(atom);
        }
        let mut spoilt = Vec::new();
        for (content, atoms) in by_content {
            let safe = self.preimage(index).of(content);
            let outside = self.store.not(safe);
            if self.solve(Options::default(), State::children(content), outside)?.is_none() {
                continue;
            }
            let mut unique = Vec::new();
            for atom in atoms {
                let data = self.store.guard(atom);
                if self.has_namesake(outline.all(), atom) {
                    let content = self.store.and(content, outside);
                    spoilt.push(self.store.node(GuardData { content, ..data }));
                } else {
                    unique.push(data.test.labels);
                }
            }
            let test = Test::of(self.store.unite_labels(unique));
            let record = Record::ANY;
            spoilt.push(self.store.node(GuardData {
                test,
                record,
                content: outside,
                wildcard: false,
            }));
        }
        let (spoilt, flagged) =
            (self.store.union(spoilt), preimage::edited(&mut self.store, index, true));
        if spoilt == Term::NONE {
            return Ok(spoilt);
        }
        let mut calculus = self.calculus();
        let selected = calculus.selected_by(selection.relation);
        let stray = [calculus.test(flagged), calculus.not(selected)];
        let (child, stray) = (calculus.axis(Axis::Child), calculus.and(stray));
        let parent = [calculus.matches(spoilt), calculus.never(child, stray)];
        let (below, parent) = (calculus.axis(Axis::DescendantOrSelf), calculus.and(parent));
        let somewhere = calculus.domain(below, parent);
        self.avoiding(vec![somewhere], how)
    }

    fn has_namesake(&mut self, all: &Atoms, atom: Guard) -> bool {
        let labels = self.store.guard(atom).test.labels;
        all.iter().any(|other| {
            other != atom && self.store.labels_overlap(self.store.guard(other).test.labels, labels)
        })
    }

    fn missing_the_output(
        &mut self,
        edits: &[&Edit],
        output: &Pattern,
        how: &Editing<'_>,
    ) -> Work<Term> {
        let output = self.as_document(output);
        let mut safe = self.meaning().lower(&output, Layout::Seen, None);
        let mut conditions = Vec::new();
        for edit in edits.iter().rev() {
            let index = self.add_edit(edit, true, how)?;
            safe = self.preimage(index).of(safe);
            let selection = self.selection(&At::Document, &edit.nodes).ok_or(Exhausted)?;
            let labels = self.meaning().labels(Axis::Child, &edit.test);
            // Just the selected nodes have the flag.
            let mut calculus = self.calculus();
            let selected = calculus.selected_by(selection.relation);
            let wrong =
                [(false, selected), (true, calculus.not(selected))].map(|(is_set, place)| {
                    let flag = preimage::edited(calculus.store, index, is_set).with_labels(labels);
                    let parts = [calculus.test(flag), place];
                    calculus.and(parts)
                });
            let (below, wrong) = (calculus.axis(Axis::Descendant), calculus.or(wrong));
            conditions.push(calculus.never(below, wrong));
        }
        let (flagged, outside) = (self.avoiding(conditions, how)?, self.store.not(safe));
        Ok(self.store.and(flagged, outside))
    }

    fn avoiding(&mut self, mut conditions: Vec<Condition>, how: &Editing<'_>) -> Work<Term> {
        for path in how.avoided {
            let selection = self.selection(&At::Document, path).ok_or(Exhausted)?;
            conditions.push(self.calculus().never(selection.relation, Condition::TRUE));
        }
        let mut calculus = self.calculus();
        let all = calculus.and(conditions);
        calculus.term(all)
    }

    fn add_edit(&mut self, edit: &Edit, is_everywhere: bool, how: &Editing<'_>) -> Work<usize> {
        let mut moved = FxHashMap::default();
        for piece in edit.pieces() {
            let Piece::Moved(nodes) = piece else { continue };
            let found = self.selection(&At::Document, nodes).ok_or(Exhausted)?.extent.full;
            // Text would join the text beside it.
            if !is_everywhere && !found.may_be(&mut self.store, Labels::TEXT) {
                moved.insert(nodes.clone(), found.atoms);
            }
        }
        let labels = self.meaning().labels(Axis::Child, &edit.test);
        let (edit, accepts) = (edit.clone(), how.accepts.clone());
        Ok(self.logic.preimages.add(preimage::Step { edit, labels, is_everywhere, moved, accepts }))
    }

    fn preimage(&mut self, index: usize) -> Preimage<'_, 'a> {
        Preimage::new(&mut self.store, &mut self.logic, &mut self.budget, index)
    }
}
