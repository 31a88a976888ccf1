//! Jaxen's index: contexts and tests that nest, each run at the nodes of the one around it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pleach_eval::{Atom, Plan, Value};
use pleach_ir::Expr;
use pleach_xml::Node;

use super::{
    Tally,
    run::{Subject, lower},
    same,
};

/// Jaxen's own additions to XPath 1.0, some of which XPath 2.0 defines differently.
const EXTENSIONS: [&str; 5] =
    ["evaluate(", "document(", "upper-case(", "lower-case(", "ends-with("];

pub(super) fn run(suite: &Path) -> Result<Tally> {
    let (index, mut tally) = (super::open(&suite.join("xml/test/tests.xml"))?, Tally::default());
    for document in index.tree().root_element().children().filter(|node| node.is_element()) {
        let mut subject = Subject::open(
            &suite.join(document.attribute("url").context("a document has no `url`")?),
        )?;
        for context in document.children().filter(|node| node.is_element()) {
            let variables =
                context.attributes().filter(|attribute| attribute.namespace().is_some());
            subject.scope.parameters = variables
                .map(|it| (it.name().into(), Atom::String(it.value().to_owned())))
                .collect();
            visit(context, &subject, &super::root(), &mut tally)?;
        }
    }
    Ok(tally)
}

fn visit(
    entry: roxmltree::Node<'_, '_>,
    subject: &Subject,
    context: &Expr,
    tally: &mut Tally,
) -> Result<()> {
    let text = entry.attribute("select").context("an entry has no `select`")?;
    if EXTENSIONS.iter().any(|call| text.contains(call)) {
        return Ok(());
    }
    let prefixes =
        entry.namespaces().filter_map(|namespace| Some((namespace.name()?, namespace.uri())));
    let expr = lower(text, &pleach_eval::namespaces(prefixes));
    if entry.attribute("exception") == Some("true") {
        tally.record(text, same(&expr.is_err(), &true).context("it must be rejected"));
        return Ok(());
    }
    if !entry.has_tag_name("context") {
        let outcome = expr.as_ref().map_err(|error| anyhow::anyhow!("{error}"));
        tally.record(text, outcome.and_then(|expr| check(entry, subject, context, expr)));
    }
    let mut inner = entry.children().filter(|node| node.is_element()).peekable();
    if inner.peek().is_some() {
        let context = context.then(&expr?);
        inner.try_for_each(|inner| visit(inner, subject, &context, tally))?;
    }
    Ok(())
}

fn check(
    entry: roxmltree::Node<'_, '_>,
    subject: &Subject,
    context: &Expr,
    expr: &Expr,
) -> Result<()> {
    let tree = &subject.document;
    let Value::Nodes(contexts) = Plan::new(context, &subject.scope)?.evaluate(tree, Node::ROOT)?
    else {
        bail!("its context is no set of nodes");
    };
    ensure!(!contexts.is_empty(), "its context is empty");
    subject.evaluate(context, expr)?;
    let plan = Plan::new(expr, &subject.scope)?;
    contexts.into_iter().try_for_each(|node| {
        match (plan.evaluate(tree, node)?, entry.attribute("count")) {
            (value, _) if entry.has_tag_name("valueOf") => {
                same(&*value.string(tree), entry.text().unwrap_or_default())
            }
            (Value::Nodes(nodes), Some(count)) => same(&*nodes.len().to_string(), count),
            // Jaxen counts any other value as one.
            (_, count) => same("1", count.unwrap_or("1")),
        }
    })
}
