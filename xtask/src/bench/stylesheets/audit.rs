//! Whether the evaluator bears out what `check` proves.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pleach_eval::{Plan, StaticContext, Value};
use pleach_hir::{
    self as hir, Code, Database, Db, TextRange,
    embedded::{self, Embedded},
};
use pleach_ir::{Axis, Expr, ExprKind, NameClass, NodeTest, Start, Step, StepKind};
use pleach_paths::At;
use pleach_xml::{Loader, Node, Resource};

use super::projects::{Project, files};

/// A step with a name, whose context nodes can be traced to the document node.
struct NamedStep {
    name: TextRange,
    /// It selects at least what the step does.
    path: Expr,
}

/// Runs the path to each step that is proved dead. Returns how many paths and documents there were,
/// and how many nodes were selected.
pub(super) fn run_dead_paths(
    db: &Database,
    project: &Project,
    sources: &[PathBuf],
) -> Result<(usize, usize, usize)> {
    let schemas = project.schemas.iter().filter_map(|path| pleach_schema::load(path).schema);
    let mut validators: Vec<_> = schemas.map(|schema| schema.validator()).collect();
    let (loader, paths) = (Loader::default(), files(&project.documents, &["xml"]));
    let mut documents: Vec<_> =
        paths.iter().flat_map(|it| loader.document(Resource::File(it))).collect();
    documents.retain(|document| validators.iter_mut().any(|it| it.validate(document).is_empty()));

    let (mut run, mut selected) = (0, 0);
    for path in sources {
        let mut found = hir::diagnostics(db, db.file(path));
        found.retain(|it| it.code == Code::NeverMatches);
        let is_reported = |step: &NamedStep| {
            found
                .iter()
                .map(|it| it.location.range)
                .any(|it| it.end() == step.name.end() && it.contains_range(step.name))
        };
        for step in embedded::expressions(db, db.file(path))
            .into_iter()
            .filter(|it| *it.text().whole().path == **path)
            .flat_map(named_steps)
            .filter(is_reported)
        {
            let plan = Plan::new(&step.path, &StaticContext::default())
                .ok()
                .context("a path has no plan")?;
            for document in &documents {
                if let Ok(Value::Nodes(nodes)) = plan.evaluate(document, Node::ROOT) {
                    selected += nodes.len();
                }
            }
            run += 1;
        }
    }
    Ok((run, documents.len(), selected))
}

/// Found without the analysis, so that it is a second opinion.
fn named_steps(expression: Embedded) -> Vec<NamedStep> {
    let resolved = expression.resolved();
    let context = match &resolved.at {
        At::Document => Some(root()),
        At::Nodes(nodes) => trace(nodes, Some(&root()), &mut |_, _| {}),
        At::Anywhere => Some(pleach_lower::fixture::expr("/descendant-or-self::node() | //@*")),
        At::Unknown => None,
    };
    let mut found = Vec::new();
    trace(&resolved.expr, context.as_ref(), &mut |step, path| {
        if let StepKind::Axis(_, NodeTest::Name(NameClass::Name(_))) = step.kind
            && let Some(name) = expression.parsed().lowered.map.name(step.id)
        {
            // The text of an abstract pattern can lie partly in another file.
            let place = expression.text().place(name);
            if place.path == expression.text().whole().path {
                found.push(NamedStep { name: place.range, path: path.clone() });
            }
        }
    });
    found
}

/// A path from the document node to at least the nodes that `expr` selects, if they are known.
/// Each step inside is visited with such a path to it. Only the predicates that can be run are kept.
fn trace(expr: &Expr, context: Option<&Expr>, visit: &mut dyn FnMut(&Step, &Expr)) -> Option<Expr> {
    match &expr.kind {
        ExprKind::SomeOf(nodes) => trace(nodes, Some(&root()), &mut |_, _| {}),
        ExprKind::Path(start, steps) => {
            let mut here =
                context.map(|it| if *start == Start::Root { root() } else { it.clone() });
            for step in steps {
                here = match &step.kind {
                    StepKind::Expr(inner) => trace(inner, here.as_ref(), visit),
                    StepKind::Axis(axis, test) => {
                        here.map(|it| then(&it, Step::new(*axis, test.clone())))
                    }
                };
                here.iter().for_each(|path| visit(step, path));
                for predicate in &step.predicates {
                    trace(predicate, here.as_ref(), visit);
                    if is_plain_path(predicate) {
                        let own = Step::new(Axis::Itself, NodeTest::Node);
                        here = here.map(|it| {
                            then(&it, Step { predicates: vec![predicate.clone()], ..own })
                        });
                    }
                }
            }
            here
        }
        ExprKind::Union(all) => {
            let all: Vec<_> = all.iter().map(|part| trace(part, context, visit)).collect();
            Some(ExprKind::Union(all.into_iter().collect::<Option<_>>()?).into())
        }
        _ => {
            expr.children().into_iter().for_each(|part| _ = trace(part, context, visit));
            None
        }
    }
}

fn is_plain_path(expr: &Expr) -> bool {
    let mut plain = true;
    expr.walk(&mut |part| plain &= matches!(part.kind, ExprKind::Path(..) | ExprKind::Union(_)));
    plain
}

fn root() -> Expr {
    Expr::path(Start::Root, Vec::new())
}

fn then(path: &Expr, step: Step) -> Expr {
    path.then(&Expr::path(Start::Context, vec![step]))
}
