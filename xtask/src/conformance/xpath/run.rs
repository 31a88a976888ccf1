//! One expression on one document, on the tree and in a stream.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, anyhow, ensure};
use pleach_eval::{
    Consumer, Item, Match, Pass, Plan, Program, Reading, StaticContext, Value, View, Workspace,
    serialize,
};
use pleach_ir::{Expr, Namespaces};
use pleach_xml::{Document, Loader, Node, Resource};

pub(super) struct Subject {
    pub(super) document: Document,
    pub(super) scope: StaticContext,
    path: Option<PathBuf>,
    text: Option<String>,
}

pub(super) fn lower(text: &str, namespaces: &Namespaces) -> Result<Expr> {
    pleach_lower::fixture::try_expr(text, namespaces)
        .map_err(|problems| anyhow!("{}", problems[0].message))
}

impl Subject {
    pub(super) fn open(file: &Path) -> Result<Subject> {
        Ok(Subject {
            document: super::open(file)?,
            scope: StaticContext::default(),
            path: Some(file.to_owned()),
            text: None,
        })
    }

    pub(super) fn of_text(text: String, path: Option<&Path>) -> Result<Subject> {
        let document = Loader::default().document(Resource::Text { text: &text, path })?;
        Ok(Subject {
            document,
            scope: StaticContext::default(),
            path: path.map(Path::to_owned),
            text: Some(text),
        })
    }

    /// The value at each node of `context`, provided that a pass over the file agrees.
    pub(super) fn evaluate(&self, context: &Expr, expr: &Expr) -> Result<Value> {
        let whole = if *context == super::root() { expr.clone() } else { context.then(expr) };
        let value = Plan::new(&whole, &self.scope)?.evaluate(&self.document, Node::ROOT)?;
        let expected: Vec<_> = match &value {
            Value::Nodes(nodes) => {
                nodes.iter().map(|&node| serialize(&self.document, node)).collect()
            }
            Value::Atoms(atoms) => atoms.iter().map(ToString::to_string).collect(),
            other => vec![other.string(&self.document)],
        };
        let streamed = self.stream(&whole)?;
        ensure!(streamed == expected, "the tree gives {expected:?}, and a pass {streamed:?}");
        Ok(value)
    }

    fn stream(&self, expr: &Expr) -> Result<Vec<String>> {
        let mut program = Program::new(Reading::Subtree);
        program.query(expr, &self.scope)?;
        let source = match (&self.text, self.path.as_deref()) {
            (None, Some(file)) => Resource::File(file),
            (text, path) => Resource::Text { text: text.as_deref().unwrap_or_default(), path },
        };
        let mut results = Results(Arc::new(program), Vec::new());
        let mut workspace = Workspace::new(false);
        let mut pass = Pass::new(&mut workspace, &mut results);
        Loader::default().stream(source, &mut pass)?;
        pass.finish()?;
        Ok(results.1)
    }
}

struct Results(Arc<Program>, Vec<String>);

impl Consumer for Results {
    fn program(&mut self, _: &Namespaces) -> Option<Arc<Program>> {
        Some(self.0.clone())
    }

    fn item(&mut self, _: usize, item: Item<'_>, view: &View) -> bool {
        match item {
            Item::Node(node) => self.1.push(serialize(view.tree(), node)),
            Item::Atom(atom) => self.1.push(atom.to_string()),
            Item::Row(_) => {}
        }
        true
    }

    fn found(&mut self, _: usize, _: &Match, _: &View) -> bool {
        true
    }
}
