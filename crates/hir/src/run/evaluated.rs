//! A query that the evaluator of XPath 3.1 runs, with the parameters and queries that it uses.

use std::{cell::RefCell, rc::Rc, sync::Arc};

use pleach_eval::{Atom, Matcher, StaticContext};
use pleach_ir::{
    Name, Namespaces, Pattern, Start, Symbol,
    xpath::{Expr, ExprKind, Step, StepKind, Tree, Version},
};
use pleach_lower as lower;
use pleach_xpath::{
    Aggregate, Atomic, Document, Documents, Error, Evaluator, Expression, Files, Focus, Host, Node,
    Result, Sequence, Settings, Streamed,
};
use rustc_hash::FxHashMap;

use crate::{base::Db, item_tree::Item};

/// The faithful trees of some queries, by their names.
pub type Queries = Vec<(Symbol, Tree)>;

pub struct Evaluated {
    pub expression: Expression,
    /// How it can be run on a stream, if it can.
    pub streamed: Option<Streamed>,
    queries: Vec<(Symbol, Expression)>,
    scope: StaticContext,
    is_compatible: bool,
}

/// `body`, from each node of `at` or else from the document node.
pub fn query_tree(at: Option<&Tree>, body: &Tree) -> Tree {
    let Some(at) = at else { return body.clone() };
    let step = |it: &Tree| Step {
        id: it.root.id,
        kind: StepKind::Expr(it.root.clone().into()),
        predicates: Vec::new(),
    };
    let kind = ExprKind::Path(Start::Context, vec![step(at), step(body)]);
    Tree { version: body.version, root: Expr { id: body.root.id, kind } }
}

/// The queries that an item builds on, each after those that it uses.
pub fn queries_reached_by(db: &dyn Db, item: Item<'_>) -> Queries {
    let is_query = |it: Item<'_>| it.kind(db) == Some(crate::item_tree::ItemKind::Query);
    query_trees(db, crate::names::graph::reach(db, item.references(db).iter().copied(), is_query))
}

/// Those of the items that are queries.
pub(super) fn query_trees<'db>(
    db: &'db dyn Db,
    items: impl IntoIterator<Item = Item<'db>>,
) -> Queries {
    let tree = |item: Item<'db>| {
        let lower::Item::Query { name, at, body, .. } = item.value(db)? else { return None };
        let map = &item.lowered(db).map;
        Some((
            name.clone(),
            query_tree(at.as_ref().and_then(|at| map.faithful(at.id)), map.faithful(body.id)?),
        ))
    };
    items.into_iter().filter_map(tree).collect()
}

impl Evaluated {
    /// A tree in Pleach's dialect runs in the standard's compatibility mode.
    pub fn new(
        tree: &Tree,
        queries: &Queries,
        scope: &StaticContext,
        namespaces: &Namespaces,
        base_uri: Option<String>,
    ) -> Result<Evaluated> {
        let mut namespaces = namespaces.clone();
        Settings::bind_standard_prefixes(&mut namespaces);
        let settings = |tree: &Tree| {
            let is_compatible = matches!(tree.version, Version::Pleach | Version::XPath1);
            let (namespaces, base_uri) = (namespaces.clone(), base_uri.clone());
            Arc::new(Settings {
                namespaces,
                base_uri,
                is_compatible,
                has_lenient_regexes: is_compatible,
                ..Settings::default()
            })
        };
        let is_parameter = |name: &Name| scope.parameters.iter().any(|it| it.0 == name.local);
        let mut pending = Vec::new();
        let compile = |tree: &Tree, pending: &mut Vec<Symbol>| {
            tree.root.walk(&mut |part| {
                if let ExprKind::Variable(name) = &part.kind {
                    pending.push(name.local.clone());
                }
            });
            Expression::new(tree, settings(tree), &|name| {
                is_parameter(name) || queries.iter().any(|it| it.0 == name.local)
            })
        };
        let (expression, mut used) =
            (compile(tree, &mut pending)?, Vec::<(Symbol, Expression)>::new());
        while let Some(name) = pending.pop() {
            if let Some((_, query)) = queries.iter().find(|it| it.0 == name)
                && used.iter().all(|it| it.0 != name)
            {
                used.push((name, compile(query, &mut pending).map_err(Error::unplaced)?));
            }
        }
        let (settings, scope) = (settings(tree), scope.clone());
        let streamed = Streamed::new(tree, &settings, &is_parameter);
        Ok(Evaluated {
            expression,
            streamed,
            queries: used,
            scope,
            is_compatible: settings.is_compatible,
        })
    }

    /// An evaluator for it, and the host of that. `input` is a tree, and the document made of it.
    pub fn start<'a, T: pleach_xml::Tree>(
        &'a self,
        input: Option<(&'a T, &'a Document<'a>)>,
        files: Option<&'a Files>,
        trace: &'a dyn Fn(String),
        documents: &'a Documents,
    ) -> (Evaluator<'a>, Rc<QueryHost<'a, T>>) {
        let (values, matchers) = Default::default();
        let host = Rc::new(QueryHost { evaluated: self, input, files, trace, values, matchers });
        let evaluator = Evaluator::new(host.clone(), documents);
        input.inspect(|(_, document)| evaluator.know(document));
        (evaluator, host)
    }
}

pub struct QueryHost<'a, T> {
    evaluated: &'a Evaluated,
    input: Option<(&'a T, &'a Document<'a>)>,
    files: Option<&'a Files>,
    trace: &'a dyn Fn(String),
    values: RefCell<FxHashMap<Symbol, Sequence<'a>>>,
    matchers: RefCell<FxHashMap<*const Pattern, Matcher>>,
}

impl<'a, T> QueryHost<'a, T> {
    /// The document node, if there is an input.
    pub fn focus(&self) -> Focus<'a> {
        self.input.map(|(_, document)| Focus::on(document.root())).unwrap_or_default()
    }

    pub fn set_aggregate(&self, value: Sequence<'a>) {
        self.values.borrow_mut().insert(Aggregate::VARIABLE.into(), value);
    }
}

impl<'a, T: pleach_xml::Tree> Host<'a> for QueryHost<'a, T> {
    fn variable(&self, name: &Name, evaluator: &Evaluator<'a>) -> Result<Sequence<'a>> {
        let Evaluated { queries, scope, is_compatible, .. } = self.evaluated;
        if let Some(known) = self.values.borrow().get(&name.local) {
            return Ok(known.clone());
        }
        if let Some((_, query)) = queries.iter().find(|it| it.0 == name.local) {
            // Its places are those of another declaration.
            let value = evaluator.evaluate(query, &self.focus()).map_err(Error::unplaced)?;
            self.values.borrow_mut().insert(name.local.clone(), value.clone());
            return Ok(value);
        }
        Ok(match scope.parameters.iter().rfind(|it| it.0 == name.local).map(|it| &it.1) {
            Some(Atom::String(text)) if *is_compatible => text.as_str().into(),
            // Like text in a document, it then serves as a number or a date where one is needed.
            Some(Atom::String(text)) => Atomic::untyped(text.as_str()).into(),
            Some(Atom::Number(number)) if number.fract() == 0.0 && number.abs() < 1e15 => {
                (*number as i64).into()
            }
            Some(Atom::Number(number)) => (*number).into(),
            Some(Atom::Boolean(truth)) => (*truth).into(),
            None => Sequence::EMPTY,
        })
    }

    fn matches(&self, pattern: &'a Pattern, node: Node<'a>) -> Result<bool> {
        let fault = |error: pleach_eval::Error| Error::new("XPDY0130", error.message);
        let (mut matchers, key) = (self.matchers.borrow_mut(), std::ptr::from_ref(pattern));
        let matcher =
            matchers.remove(&key).map_or_else(|| Matcher::new(pattern, &self.evaluated.scope), Ok);
        let matcher = matchers.entry(key).or_insert(matcher.map_err(fault)?);
        match (node.document().fragment(), self.input) {
            (Some(tree), _) => matcher.is_match(tree, &[node.id()]).map_err(fault),
            (None, input) => input
                .map_or(Ok(false), |(tree, _)| matcher.is_match(tree, &[node.id()]).map_err(fault)),
        }
    }

    fn files(&self) -> Option<&Files> {
        self.files
    }

    fn trace(&self, label: &str, value: &Sequence<'a>) {
        let items: Vec<_> = value.iter().flat_map(pleach_xpath::adaptive).collect();
        (self.trace)(format!(
            "{label}{}({})",
            if label.is_empty() { "" } else { ": " },
            items.join(", ")
        ));
    }
}
