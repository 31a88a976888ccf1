//! Internal to Pleach: static analysis of paths, by translation into patterns.

mod answer;

use pleach_ir::{Definitions, Expr, NodeId, Pattern};

pub use crate::answer::*;

/// The type of the input documents, prepared once and shared by every [`Analysis`].
pub struct Input(());

impl Input {
    /// `root` is the type of the root element, or a `document-node(..)`.
    pub fn new(_root: &Pattern, _definitions: &Definitions) -> Input {
        Input(())
    }
}

/// The work that one question may take, by default.
pub const DEFAULT_BUDGET: u64 = 20_000_000;

/// Answers questions about one declaration. Cheap to create; make one per declaration.
pub struct Analysis<'a>(std::marker::PhantomData<&'a ()>);

#[allow(unused_variables)]
impl<'a> Analysis<'a> {
    /// `definitions` must agree with those that `input` was made with, and include them.
    pub fn new(input: &'a Input, definitions: &'a Definitions) -> Self {
        Analysis(std::marker::PhantomData)
    }
    pub fn with_budget(self, budget: u64) -> Self {
        self
    }
    /// `poll` is called now and then, and may unwind to cancel the work.
    pub fn with_poll(self, poll: &'a dyn Fn()) -> Self {
        self
    }

    /// Dead steps and predicates, predicates that filter nothing, and pitfalls.
    pub fn check(&mut self, at: &At, expr: &Expr) -> Vec<Finding> {
        Vec::new()
    }
    /// The same without `AlwaysTrue`, and so quicker.
    pub fn check_paths(&mut self, at: &At, expr: &Expr) -> Vec<Finding> {
        Vec::new()
    }
    /// The type of one result of a node-valued expression.
    pub fn infer(&mut self, at: &At, expr: &Expr, view: View) -> Inferred {
        unknown()
    }
    /// The nodes that the step or inner expression `id` of `expr` selects, as a path from the
    /// document node: ask about it with [`At::Document`]. `None` if they are not known.
    pub fn nodes_at(&mut self, at: &At, expr: &Expr, id: NodeId) -> Option<Expr> {
        None
    }
    /// The type of the binder `[?variable]`.
    pub fn infer_binder(&mut self, at: &At, expr: &Expr, variable: &str) -> Inferred {
        unknown()
    }
    /// What the expression can select, without building a type. For completion, ask about
    /// `nodes_at` a step whose test is `*` or `node()`.
    pub fn candidates(&mut self, at: &At, expr: &Expr) -> Candidates {
        Candidates::default()
    }
    pub fn cardinality(&mut self, at: &At, expr: &Expr) -> Cardinality {
        Cardinality::AnyNumber
    }
    /// A smallest document in which the expression selects something, or is true.
    pub fn example(&mut self, at: &At, expr: &Expr, view: View) -> Search {
        Search::TooComplex
    }
    /// A document where, from some context node, `left` selects a node that `right` does not.
    pub fn only_left(&mut self, at: &At, left: &Expr, right: &Expr) -> Search {
        Search::TooComplex
    }
    /// A document in which the expression selects a node that is not of the type.
    pub fn result_outside(&mut self, at: &At, expr: &Expr, ty: &Pattern) -> Search {
        Search::TooComplex
    }
    /// An equivalent pattern that binds `x`, and the path's own binders, over the document node
    /// or, for `At::Nodes("/*")`, over the root element.
    pub fn translate(&mut self, at: &At, expr: &Expr) -> Result<Described, Untranslatable> {
        Err(Untranslatable::TooComplex)
    }
    pub fn simplify(&mut self, at: &At, expr: &Expr, forward: bool) -> Simplified {
        Simplified::Path(expr.clone())
    }

    /// A value of `left` that is not one of `right`. With `Pattern::None`, tests emptiness.
    pub fn value_outside(&mut self, left: &Pattern, right: &Pattern) -> Search {
        Search::TooComplex
    }
    /// A document that `match pattern` matches.
    pub fn match_example(&mut self, pattern: &Pattern) -> Search {
        Search::TooComplex
    }
    /// A document that `match pattern` matches in more than one way.
    pub fn match_twice(&mut self, pattern: &Pattern) -> Search {
        Search::TooComplex
    }
    /// The type of a variable of `match pattern`.
    pub fn infer_variable(&mut self, pattern: &Pattern, variable: &str) -> Inferred {
        unknown()
    }
    /// The type of a variable when `pattern` is matched against any value of `subject`.
    pub fn infer_variable_in(
        &mut self,
        subject: &Pattern,
        pattern: &Pattern,
        variable: &str,
    ) -> Inferred {
        unknown()
    }
}

fn unknown() -> Inferred {
    let described = Described { pattern: Pattern::Any, helpers: Vec::new() };
    Inferred { described, precision: Precision::AtMost, empty: false, labels: None }
}

/// Rewrites by the zipper laws, which hold in every document and need no schema.
pub mod laws {
    use pleach_ir::{Definitions, Expr};

    /// An equal expression without reverse axes, for evaluation at the document node.
    pub fn forward(_expr: &Expr, _definitions: &Definitions) -> Option<Expr> {
        None
    }
}
