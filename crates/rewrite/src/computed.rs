//! A value on a rule's right side that the evaluator of XPath 3.1 computes.

use std::{rc::Rc, sync::Arc, time::Duration};

use pleach_eval::{Atom, Plan, StaticContext, Value};
use pleach_ir::{
    Name, NodeId, Symbol,
    xpath::{Expr, ExprKind, Tree, Version},
};
use pleach_xml::Node;
use pleach_xpath::{
    Atomic, Document, Documents, Error, Evaluator, Expression, Files, Focus, Host, Item, Result,
    Sequence, Settings,
};

use crate::{Options, draft::Draft};

pub(crate) struct Computed {
    expression: Expression,
    is_compatible: bool,
    parameters: Vec<(Symbol, Atom)>,
    queries: Vec<(Symbol, Plan)>,
    files: Option<Files>,
    /// One moment for all evaluations, or a rule that writes the time would never end.
    time: Duration,
}

impl Computed {
    /// For the part `id` of the right side.
    pub(crate) fn new(
        right: &Tree,
        id: NodeId,
        scope: &StaticContext,
        options: &Options,
    ) -> Result<Computed> {
        let mut found = None::<&Expr>;
        right.root.walk(&mut |it| found = found.or((it.id == id).then_some(it)));
        let root =
            found.ok_or_else(|| Error::new("XPST0003", "the value is no expression"))?.clone();
        let mut queries = Vec::new();
        root.walk(&mut |it| {
            if let ExprKind::Variable(name) = &it.kind
                && let Some(Ok(plan)) =
                    scope.definitions.query(&name.local).map(|it| Plan::new(it, scope))
            {
                queries.push((name.local.clone(), plan));
            }
        });
        let (is_compatible, files) = (right.version == Version::Pleach, options.files.clone());
        let mut settings = Settings {
            namespaces: options.namespaces.clone(),
            base_uri: files.as_ref().and_then(|it| Some(it.loader.uri_of(it.near.as_ref()?))),
            is_compatible,
            has_lenient_regexes: is_compatible,
            ..Settings::default()
        };
        Settings::bind_standard_prefixes(&mut settings.namespaces);
        let is_variable = |name: &Name| {
            queries.iter().any(|it| it.0 == name.local)
                || scope.parameters.iter().any(|it| it.0 == name.local)
        };
        let expression = Expression::new(
            &Tree { version: right.version, root },
            Arc::new(settings),
            &is_variable,
        )?;
        let time = files.as_ref().map(|it| it.loader.system.date()).unwrap_or_default();
        Ok(Computed {
            expression,
            is_compatible,
            parameters: scope.parameters.clone(),
            queries,
            files,
            time,
        })
    }

    /// The items with a space between them. In XPath 1.0, nodes stand for the first of them.
    pub(crate) fn at(&self, draft: &Draft, node: Node) -> Result<String> {
        let (document, made) = (Document::new(draft), Documents::default());
        let evaluator =
            Evaluator::new(Rc::new(Supplier { computed: self, draft, document: &document }), &made);
        let value = evaluator.evaluate(&self.expression, &Focus::on(document.node(node)))?;
        if let Some(Item::Node(first)) = value.first().filter(|_| self.is_compatible) {
            return Ok(first.string().to_string());
        }
        Ok(value.atomized()?.atomics().map(Atomic::to_string).collect::<Vec<_>>().join(" "))
    }
}

struct Supplier<'a, 'd> {
    computed: &'a Computed,
    draft: &'a Draft<'d>,
    document: &'a Document<'a>,
}

impl<'a> Host<'a> for Supplier<'a, '_> {
    fn variable(&self, name: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        let Computed { parameters, queries, .. } = self.computed;
        let item = |atom: &Atom| match atom {
            Atom::String(text) => Item::from(Atomic::untyped(text.clone())),
            Atom::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                (*number as i64).into()
            }
            Atom::Number(number) => (*number).into(),
            Atom::Boolean(truth) => (*truth).into(),
        };
        let Some((_, query)) = queries.iter().find(|it| it.0 == name.local) else {
            return Ok(parameters
                .iter()
                .rfind(|it| it.0 == name.local)
                .map(|it| item(&it.1))
                .into());
        };
        Ok(
            match query
                .evaluate(self.draft, Node::ROOT)
                .map_err(|it| Error::new("FOER0000", it.message))?
            {
                Value::Nodes(nodes) => nodes.into_iter().map(|it| self.document.node(it)).collect(),
                Value::Atom(atom) => item(&atom).into(),
                Value::Atoms(atoms) => atoms.iter().map(item).collect(),
                Value::Rows(_) => unreachable!("the plan ignores binders"),
            },
        )
    }

    fn files(&self) -> Option<&Files> {
        self.computed.files.as_ref()
    }

    fn time(&self) -> Duration {
        self.computed.time
    }
}
