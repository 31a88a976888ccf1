//! Which of several equal declarations a path can reach.
//!
//! Two local elements `version{text}` are one atom to the engine, though each has its own place and
//! documentation. Their parents name them differently, and so are different atoms. A declaration
//! is therefore reached just if an atom that can be the parent of a result mentions it.

use pleach_ir::{Axis, Expr, NodeTest, Pattern, Symbol};
use pleach_patterns::{Atoms, Guard, Kind};
use rustc_hash::FxHashSet;

use crate::{Analysis, At, View};

/// The definitions that the parents of some nodes mention, or `None` where nothing is ruled out.
#[derive(Default)]
pub(crate) struct Reached(Option<FxHashSet<Symbol>>);

impl Reached {
    /// Those of an atom's definitions that are reached. If none is, nothing is known of them.
    pub(crate) fn among(&self, definitions: &[Symbol]) -> Vec<Symbol> {
        let is_reached = |name: &&Symbol| self.0.as_ref().is_some_and(|it| it.contains(*name));
        let reached: Vec<_> = definitions.iter().filter(is_reached).cloned().collect();
        if reached.is_empty() { definitions.to_vec() } else { reached }
    }
}

impl Analysis<'_> {
    /// For the results of `expr`: nodes of `atoms`, and attributes of nodes of `owners`.
    pub(crate) fn reached(
        &mut self,
        (at, expr, view): (&At, &Expr, View),
        atoms: &Atoms,
        owners: &Atoms,
    ) -> Reached {
        let is_shared = |atom: Guard| self.store.holders_of(atom).len() > 1;
        let are_shared = [atoms, owners].map(|all| all.iter().any(is_shared));
        if are_shared == [false, false] {
            return Reached::default();
        }
        // This only chooses among names, so it must not change how the question itself is solved.
        let ordered = self.notes.ordered;
        let (mut parents, mut above) = (Atoms::default(), expr.clone());
        let selections = are_shared.map(|is_shared| {
            above = above.then(&Expr::step(Axis::Parent, NodeTest::Node));
            is_shared.then(|| self.selection(at, &above)).flatten()
        });
        for selection in selections.iter().flatten() {
            let found =
                self.attempt(self.limit / 4, |this| Ok(this.narrowed(selection, view).atoms));
            parents = parents.union(&found.ok().flatten().unwrap_or_default());
        }
        self.notes.ordered = ordered;
        Reached(Some(self.mentioned_by(&parents)))
    }

    /// The names in the content of the atoms, down to the next elements. A child that is written
    /// in place is held by its parent's own definition, so those count too.
    fn mentioned_by(&self, parents: &Atoms) -> FxHashSet<Symbol> {
        let (mut names, mut holders, mut pending) = (FxHashSet::default(), Vec::new(), Vec::new());
        for parent in parents.iter() {
            let is_document = self.store.kind(parent) == Kind::Document;
            let source = self.store.source(parent).into_iter().flat_map(Pattern::children);
            pending.extend(source.chain(is_document.then_some(&self.input.pattern)));
            let has_inline_child = self.store.source(parent).is_some_and(has_inline_child);
            holders.extend(self.store.holders_of(parent).iter().filter(|_| has_inline_child));
        }
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Named(name, _) if names.insert(name.clone()) => {
                    pending.extend(self.definitions.pattern(name))
                }
                Pattern::Element(_) => {}
                _ => pending.extend(pattern.children()),
            }
        }
        names.extend(holders.into_iter().cloned());
        names
    }
}

fn has_inline_child(pattern: &Pattern) -> bool {
    pattern.children().any(|child| match child {
        Pattern::Element(element) => !element.wildcard,
        _ => has_inline_child(child),
    })
}
