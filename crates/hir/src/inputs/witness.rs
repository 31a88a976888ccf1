//! Examples and counter-examples.
//!
//! The engine only proposes: where a condition is unknown to it, its example may not do what is
//! claimed, or be valid. So each one is validated before it is shown, and the evaluator runs it and
//! finds the nodes to point at.

mod failures;
mod rows;

use pleach_eval::{Atom, Matcher, Plan, StaticContext, Value};
use pleach_ir::{Axis, Expr, ExprKind, Part, Pattern, Start, Step, Symbol};
use pleach_paths::{At, Example, Search, Shape, View, columns};
use pleach_xml::{Document, Node, Tree};
use rustc_hash::FxHashSet;

pub use self::failures::Outcome;
use crate::{base::Db, inputs::Environment};

/// The answer to "is there a document such that ...?"
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Proved: there is none.
    Impossible,
    Found(Witness),
    /// It rests on a condition that the analysis does not model.
    Unknown,
    TooComplex,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Witness {
    /// XML text. For a type, it is a value of that type, and the paths are empty.
    pub document: String,
    /// A path like `/a[1]/b[2]`.
    pub context: String,
    pub node: String,
    /// For a path with binders, the node of each variable. `node` is then the first of them.
    pub row: Vec<(Symbol, String)>,
}

impl Witness {
    /// What the path does in the example, as in "selects /a[1]". Each part goes through `quote`.
    pub fn result(&self, quote: impl Fn(&str) -> String) -> String {
        if self.row.is_empty() {
            return format!("selects {}", quote(&self.node));
        }
        let cell = |(name, node): &(Symbol, String)| quote(&format!("{name} = {node}"));
        format!("yields the row {}", self.row.iter().map(cell).collect::<Vec<_>>().join(", "))
    }
}

impl Environment {
    /// A smallest input in which the expression selects something, or is true. It enters a
    /// wildcard's content only if it must.
    pub fn example(&self, db: &dyn Db, at: &At, expr: &Expr) -> Verdict {
        match self.example_in(db, at, expr, View::Declared) {
            Verdict::Impossible => self.example_in(db, at, expr, View::Full),
            other => other,
        }
    }

    pub(crate) fn example_in(&self, db: &dyn Db, at: &At, expr: &Expr, view: View) -> Verdict {
        let search = self.analyze(db, |analysis| analysis.example(at, expr, view));
        self.confirm(search, at, &[expr], |document, scope, context| {
            match Plan::new(expr, scope).ok()?.evaluate(document, context).ok()? {
                Value::Nodes(nodes) => nodes.first().copied(),
                value => value.boolean().then_some(context),
            }
        })
    }

    /// An input where, from some context node, `left` selects a node that `right` does not. If
    /// either has binders, their rows are compared.
    pub fn only_left(&self, db: &dyn Db, at: &At, left: &Expr, right: &Expr) -> Verdict {
        if [left, right].iter().any(|side| !columns(side).is_empty()) {
            return rows::only_left(self, db, at, left, right);
        }
        let search = self.analyze(db, |analysis| analysis.only_left(at, left, right));
        self.confirm(search, at, &[left, right], |document, scope, context| {
            let others = select(right, scope, document, context)?;
            select(left, scope, document, context)?.into_iter().find(|node| !others.contains(node))
        })
    }

    /// An input in which the expression selects a node that is not of the type.
    pub fn result_outside(&self, db: &dyn Db, at: &At, expr: &Expr, ty: &Pattern) -> Verdict {
        let search = self.analyze(db, |analysis| analysis.result_outside(at, expr, ty));
        self.confirm(search, at, &[expr], |document, scope, context| {
            let matcher = Matcher::new(ty, scope).ok()?;
            let is_outside =
                |node: &Node| matches!(matcher.is_match(document, &[*node]), Ok(false));
            select(expr, scope, document, context)?.into_iter().find(is_outside)
        })
    }

    /// An input that `match pattern` matches in more than one way.
    pub fn match_twice(&self, db: &dyn Db, pattern: &Pattern) -> Verdict {
        let search = self.analyze(db, |analysis| analysis.match_twice(pattern));
        self.confirm(search, &At::Document, &[], |document, scope, _| {
            let matcher = Matcher::new(pattern, scope).ok()?;
            let subject = matcher.subject(document);
            (matcher.matches(document, &[subject]).ok()?.len() > 1).then_some(subject)
        })
    }

    /// A value of `left` that is not one of `right`.
    pub fn value_outside(&self, db: &dyn Db, left: &Pattern, right: &Pattern) -> Verdict {
        let search = self.analyze(db, |analysis| analysis.value_outside(left, right));
        verdict(search, |Example { xml, shape, .. }| {
            let document = Document::parse(&match shape {
                Shape::Document => xml.clone(),
                Shape::Content => format!("<value>{xml}</value>"),
                Shape::Attribute => format!("<value {xml}/>"),
            });
            let document = document.ok()?;
            let nodes: Vec<Node> = match (shape, document.first_child(Node::ROOT)?) {
                (Shape::Document, _) => vec![Node::ROOT],
                (Shape::Content, wrapper) => document.children(wrapper).collect(),
                (Shape::Attribute, wrapper) => document.attributes(wrapper).collect(),
            };
            let scope = self.scope(vec![Part::Pattern(left), Part::Pattern(right)]);
            let holds =
                |pattern| Matcher::new(pattern, &scope).ok()?.is_match(&document, &nodes).ok();
            let witness = Witness { document: xml, ..Witness::default() };
            (holds(left)? && !holds(right)?).then_some(witness)
        })
    }

    /// `find` gives the node that bears the claim out from a context node, if one does.
    fn confirm(
        &self,
        search: Search,
        at: &At,
        exprs: &[&Expr],
        mut find: impl FnMut(&Document, &StaticContext, Node) -> Option<Node>,
    ) -> Verdict {
        verdict(search, |example| {
            let document = self.valid_example(&example.xml)?;
            let contexts = context_nodes(at)?;
            let scope =
                self.scope(exprs.iter().copied().chain([&contexts]).map(Part::Expr).collect());
            let mut contexts = select(&contexts, &scope, &document, Node::ROOT)?.into_iter();
            let (context, node) =
                contexts.find_map(|it| Some((it, find(&document, &scope, it)?)))?;
            let (context, node) =
                (pleach_eval::location(&document, context), pleach_eval::location(&document, node));
            Some(Witness { document: example.xml, context, node, row: Vec::new() })
        })
    }

    pub(crate) fn valid_example(&self, xml: &str) -> Option<Document> {
        let (document, input) = (Document::parse(xml).ok()?, self.input.matcher()?);
        let is_match = input.is_match(&document, &[input.subject(&document)]).ok()?;
        (is_match && !self.input.refuses_example(&document)).then_some(document)
    }

    /// A parameter may have any value, so an example that works with empty ones is a true one.
    fn scope<'a>(&'a self, mut pending: Vec<Part<'a>>) -> StaticContext {
        let (mut parameters, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(whole) = pending.pop() {
            whole.walk(&mut |part| match part {
                Part::Expr(Expr { kind: ExprKind::Variable(name), .. }) => {
                    parameters.push((name.clone(), Atom::String(String::new())));
                }
                Part::Expr(Expr { kind: ExprKind::Query(name), .. }) if seen.insert(name) => {
                    pending.extend(self.definitions.query(name).map(Part::Expr));
                }
                _ => {}
            });
        }
        StaticContext { definitions: self.definitions.clone(), parameters }
    }
}

fn verdict(search: Search, confirm: impl FnOnce(Example) -> Option<Witness>) -> Verdict {
    match search {
        Search::Impossible => Verdict::Impossible,
        Search::TooComplex => Verdict::TooComplex,
        Search::Found(example) => confirm(example).map_or(Verdict::Unknown, Verdict::Found),
    }
}

/// The path from the document node to the context nodes.
fn context_nodes(at: &At) -> Option<Expr> {
    let path =
        |axes: &[Axis]| Expr::path(Start::Root, axes.iter().map(|&axis| Step::any(axis)).collect());
    match at {
        At::Document => Some(path(&[])),
        At::Nodes(nodes) => Some(nodes.clone()),
        At::Anywhere => {
            let attributes = path(&[Axis::DescendantOrSelf, Axis::Attribute]);
            Some(ExprKind::Union(vec![path(&[Axis::DescendantOrSelf]), attributes]).into())
        }
        At::Unknown => None,
    }
}

fn select(
    expr: &Expr,
    scope: &StaticContext,
    document: &Document,
    context: Node,
) -> Option<Vec<Node>> {
    match Plan::new(expr, scope).ok()?.evaluate(document, context).ok()? {
        Value::Nodes(nodes) => Some(nodes),
        _ => None,
    }
}
