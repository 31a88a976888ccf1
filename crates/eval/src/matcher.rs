//! Matches patterns against documents, and collects all the matches.
//!
//! Whether a node matches is decided by derivatives, which make a deterministic automaton as far
//! as the document needs one, and each node meets each element pattern at most once. The
//! assignments are then gathered in a graph that shares whatever ambiguous parses have in common,
//! and read off from it. Neither backtracks, and neither recurses on the document.

mod assignments;
mod attributes;
mod compile;
mod decide;
mod models;

use std::{
    ops::{Deref, DerefMut},
    sync::{Arc, Mutex},
};

use pleach_ir::{Function, Pattern, Symbol};
use pleach_xml::{Kind, Node, Tree};
use rustc_hash::FxHashMap;

use self::{
    decide::Run,
    models::{Leaf, LeafId, ModelId, Models},
};
use crate::{
    Error, Plan, StaticContext, axil::Axil, error::Result, machine::State, nodes::order_sequences,
};

/// For each variable, the nodes that it holds.
pub type Match = Vec<Vec<Node>>;

/// A compiled pattern. A schema's datatype accepts any string in it.
pub struct Matcher {
    start: ModelId,
    leaves: Vec<Leaf>,
    predicates: Vec<Plan>,
    variables: Vec<Symbol>,
    /// Whether it describes a document node.
    is_document: bool,
    compiled: Models,
    /// Tables that earlier runs have extended, for later runs to go on with.
    spare: Arc<Mutex<Vec<Models>>>,
}

/// What matching remembers about one tree.
pub(crate) struct Session {
    models: Borrowed,
    /// Only those that took some work to find.
    verdicts: FxHashMap<(Node, LeafId), bool>,
    predicates: Vec<State>,
}

/// A table that returns to its pool.
struct Borrowed(Models, Arc<Mutex<Vec<Models>>>);

impl Matcher {
    pub fn new(pattern: &Pattern, scope: &StaticContext) -> Result<Matcher> {
        Matcher::nested(pattern, scope, 0)
    }

    /// In the order in which they first appear.
    pub fn variables(&self) -> &[Symbol] {
        &self.variables
    }

    /// The node that a `match` runs on: the document for a `document-node(..)`, else the root element.
    pub fn subject(&self, tree: &impl Tree) -> Node {
        let root = tree.children(Node::ROOT).find(|&node| tree.kind(node) == Kind::Element);
        root.filter(|_| !self.is_document).unwrap_or(Node::ROOT)
    }

    pub fn is_match(&self, tree: &impl Tree, sequence: &[Node]) -> Result<bool> {
        self.accepts(&mut self.session(), tree, sequence)
    }

    /// The distinct matches, in document order.
    pub fn matches(&self, tree: &impl Tree, sequence: &[Node]) -> Result<Vec<Match>> {
        let mut session = self.session();
        let mut matches = assignments::collect(&mut Run::new(self, &mut session, tree), sequence)?;
        matches.sort_by(|a, b| {
            let mut orders = a.iter().zip(b).map(|(a, b)| order_sequences(tree, a, b));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        matches.dedup();
        session.error().map_or(Ok(matches), Err)
    }

    pub(crate) fn session(&self) -> Session {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop());
        Session {
            models: Borrowed(spare.unwrap_or_else(|| self.compiled.clone()), self.spare.clone()),
            verdicts: FxHashMap::default(),
            predicates: self.predicates.iter().map(|plan| State::new(&plan.code)).collect(),
        }
    }

    pub(crate) fn accepts(
        &self,
        session: &mut Session,
        tree: &impl Tree,
        sequence: &[Node],
    ) -> Result<bool> {
        let accepts = Run::new(self, session, tree).accepts(self.start, sequence);
        session.error().map_or(Ok(accepts), Err)
    }

    /// Whether a predicate in the pattern may read nodes outside the one that is matched.
    pub(crate) fn looks_outside(&self) -> bool {
        self.predicates.iter().any(|plan| {
            plan.term.contains(|term| match term {
                Axil::Root | Axil::Shared(..) | Axil::Call(Function::Id, _) => true,
                Axil::Walk(step, _) | Axil::Sweep(step, _) => !step.axis.is_downward(),
                _ => false,
            }) || plan.code.matchers.iter().any(Matcher::looks_outside)
        })
    }
}

impl Session {
    pub(crate) fn forget_tree(&mut self) {
        self.verdicts.clear();
        self.predicates.iter_mut().for_each(State::forget_tree);
    }

    fn error(&mut self) -> Option<Error> {
        self.predicates.iter_mut().find_map(|state| state.error.take())
    }
}

impl Deref for Borrowed {
    type Target = Models;

    fn deref(&self) -> &Models {
        &self.0
    }
}

impl DerefMut for Borrowed {
    fn deref_mut(&mut self) -> &mut Models {
        &mut self.0
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        // A panic may have left it half updated.
        if let (false, Ok(mut spare)) = (std::thread::panicking(), self.1.lock()) {
            spare.push(std::mem::take(&mut self.0));
        }
    }
}
