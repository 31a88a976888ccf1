//! Whether `check` misses planted mistakes, and whether the evaluator bears out its findings.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use pleach_eval::{Plan, StaticContext, Value};
use pleach_hir::{
    self as hir, Code, Database, Db, Diagnostic, InputSource, Severity, TextRange,
    embedded::{self, Embedded},
};
use pleach_ir::{Axis, Expr, ExprKind, NameClass, NodeTest, Start, Step, StepKind};
use pleach_paths::At;
use pleach_xml::{Loader, Node, Resource};

use super::{Corpus, files};

/// For each kind of context.
const PLANTED: usize = 100;

pub(super) struct Audit<'a> {
    corpus: &'a Corpus,
    db: Database,
    sources: Vec<PathBuf>,
}

/// A step with a name, whose context nodes can be traced to the document node.
struct NamedStep {
    name: TextRange,
    /// It selects at least what the step does.
    path: Expr,
}

impl<'a> Audit<'a> {
    pub(super) fn new(corpus: &'a Corpus) -> Audit<'a> {
        let mut db = Database::default();
        let schemas = corpus.schemas.iter().map(|path| db.file(path)).collect();
        db.set_input(InputSource { schemas, ..InputSource::default() });
        db.set_checked(&corpus.sources);
        let sources =
            [corpus.sources.clone(), embedded::included_by(&db, &corpus.sources)].concat();
        Audit { corpus, db, sources }
    }

    pub(super) fn expressions(&self) -> usize {
        self.sources.iter().map(|path| self.own_expressions(path).len()).sum()
    }

    /// Misspells one live step at a time. Returns how many were planted, and how many reported.
    pub(super) fn plant(&mut self, known: bool) -> (usize, usize) {
        let mut places = Vec::new();
        for path in &self.sources {
            let found = self.dead(path);
            let is_clean = |it: &Embedded| {
                let whole = it.text().whole().range;
                found.iter().all(|finding| !whole.contains_range(finding.location.range))
            };
            for expression in self.own_expressions(path).into_iter().filter(is_clean) {
                if expression.is_presumed() != known && self.has_live_context(expression) {
                    let steps = named_steps(expression).into_iter();
                    places.extend(steps.map(|step| (path.clone(), step.name)));
                }
            }
        }
        places.dedup();
        fastrand::Rng::with_seed(7).shuffle(&mut places);

        let (mut planted, mut reported) = (0, 0);
        for (path, range) in places {
            let mut text = self.db.file(&path).text(&self.db).to_string();
            let Some(misspelt) = misspell(&text[range]).filter(|_| planted < PLANTED) else {
                continue;
            };
            text.replace_range(Range::<usize>::from(range), &misspelt);
            self.db.set_overlay(&path, Some(text));
            let is_it = |it: &Diagnostic| {
                it.location.range.contains_range(range)
                    && (!known || it.severity == Severity::Warning)
            };
            let found = self.dead(&path).iter().any(is_it);
            if !found && known {
                eprintln!("missed `{misspelt}` at byte {:?} of {}", range.start(), path.display());
            }
            (planted, reported) = (planted + 1, reported + usize::from(found));
            self.db.set_overlay(&path, None);
        }
        (planted, reported)
    }

    /// Runs the path to each step that is reported as dead. Returns how many paths and documents
    /// there were, and how many nodes were selected.
    pub(super) fn run_dead_paths(&self) -> Result<(usize, usize, usize)> {
        let schemas =
            self.corpus.schemas.iter().filter_map(|path| pleach_schema::load(path).schema);
        let mut validators: Vec<_> = schemas.map(|schema| schema.validator()).collect();
        let (loader, paths) = (Loader::default(), files(&self.corpus.documents, &["xml"]));
        let mut documents: Vec<_> =
            paths.iter().flat_map(|it| loader.document(Resource::File(it))).collect();
        documents
            .retain(|document| validators.iter_mut().any(|it| it.validate(document).is_empty()));

        let (mut run, mut selected) = (0, 0);
        for path in &self.sources {
            let found = self.dead(path);
            let is_reported = |step: &NamedStep| {
                found
                    .iter()
                    .map(|it| it.location.range)
                    .any(|it| it.end() == step.name.end() && it.contains_range(step.name))
            };
            for step in
                self.own_expressions(path).into_iter().flat_map(named_steps).filter(is_reported)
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

    fn own_expressions(&self, path: &Path) -> Vec<Embedded<'_>> {
        let file = self.db.file(path);
        let mut all = embedded::expressions(&self.db, file);
        all.retain(|it| it.text().whole().path == *file.path(&self.db));
        all
    }

    fn dead(&self, path: &Path) -> Vec<Diagnostic> {
        let mut all = hir::diagnostics(&self.db, self.db.file(path));
        all.retain(|it| {
            matches!(it.code, Code::NeverMatches | Code::Undeclared | Code::PossibleMisspelling)
        });
        all
    }

    /// Under a dead template or rule nothing more is reported, as one mistake gives one warning.
    fn has_live_context(&self, expression: Embedded) -> bool {
        let At::Nodes(context) = expression.resolved().at else { return true };
        let environment = expression.environment(&self.db);
        !environment.analyze(&self.db, |it| {
            it.infer(&At::Document, &context, pleach_paths::View::Declared).empty
        })
    }
}

/// Swaps two letters in the middle of a local name.
fn misspell(name: &str) -> Option<String> {
    let local = name.find(':').map_or(0, |colon| colon + 1);
    let mut bytes = name.as_bytes().to_vec();
    let middle = (local + bytes.len()) / 2;
    let is_plain = name.is_ascii() && !name.contains(['&', '$']);
    (is_plain && bytes.len() - local > 3 && bytes[middle] != bytes[middle - 1]).then(|| {
        bytes.swap(middle - 1, middle);
        String::from_utf8_lossy(&bytes).into_owned()
    })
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
            && let Some(name) = expression.compiled().lowered.map.name(step.id)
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
