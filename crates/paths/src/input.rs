//! The input type, prepared once.

use pleach_ir::{Definitions, Layout, Pattern};
use pleach_patterns::{Labels, Outline, Store, Term};

use crate::{Analysis, calculus::Logic};

/// The type of the input documents, prepared once and shared by every [`Analysis`].
pub struct Input {
    pub(crate) store: Store,
    pub(crate) logic: Logic,
    /// The type of the document node.
    pub(crate) pattern: Pattern,
    pub(crate) term: Term,
    /// `None` if the type is too intricate to explore. Questions are then slower, and no less right.
    pub(crate) outline: Option<Outline>,
    /// Some predicate in the type is not modelled.
    pub(crate) inexact: bool,
}

const PREPARATION_BUDGET: u64 = 50_000_000;

impl Input {
    /// `root` is the type of the root element, or a `document-node(..)`.
    pub fn new(root: &Pattern, definitions: &Definitions) -> Input {
        let any = Input::any();
        let mut analysis = Analysis::new(&any, definitions).with_budget(PREPARATION_BUDGET);
        let pattern = analysis.as_document(root);
        let term = analysis.meaning().lower(&pattern, Layout::Seen, None);
        if analysis.budget.spend(0).is_err() {
            return Input { inexact: true, ..Input::any() };
        }
        let outline = Outline::new(&mut analysis.engine(), term).ok();
        let Analysis { mut store, mut logic, notes, .. } = analysis;
        store.freeze();
        logic.freeze();
        Input { store, logic, pattern, term, outline, inexact: notes.inexact.is_some() }
    }

    /// Every document.
    pub(crate) fn any() -> Input {
        let mut store = Store::default();
        let term = store.labelled(Labels::DOCUMENT);
        let pattern = Pattern::document(Pattern::AnyElement);
        Input { store, logic: Logic::default(), pattern, term, outline: None, inexact: false }
    }

    pub(crate) fn has_wildcards(&self) -> bool {
        self.outline.as_ref().is_some_and(|outline| !outline.wildcards().is_empty())
    }
}
