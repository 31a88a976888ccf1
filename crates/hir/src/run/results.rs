//! What queries, matches and rules do on the samples.

use std::{ops::ControlFlow, path::Path, sync::Arc};

use pleach_eval::{Matcher, Plan, StaticContext};
use pleach_ir::{Symbol, xpath::Version};
use pleach_lower as lower;
use pleach_rewrite::{Options, Rewriter};
use pleach_xml::{Document, Node};

use super::{
    evaluated::{Evaluated, query_trees},
    program::parameter,
};
use crate::{
    base::{Db, File, Location, background},
    inputs::{InputType, Origin, document, environment::item_environment, shown_samples},
    item_tree::Item,
    names::{graph, namespaces},
};

/// How many items one query of XPath 3.1 may go through on one sample.
const STEPS: u64 = 20_000_000;
const SNIPPET_CHARS: usize = 120;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SampleResults {
    pub count: usize,
    pub first: Vec<Hit>,
}

impl SampleResults {
    /// How many results are kept with their places.
    pub(crate) const KEPT: usize = 1000;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hit {
    /// Of the node, or of the first node that a match binds. A value lies at the sample's start.
    pub location: Location,
    /// The result on one line, cut short.
    pub snippet: String,
    /// It is a string, a number or a boolean.
    pub is_value: bool,
}

/// A sample that a rule changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RulePreview {
    pub path: Arc<Path>,
    pub before: Arc<str>,
    pub after: String,
}

/// `None` unless it is a query or a match that can be run, in a file with samples.
#[salsa::tracked(returns(as_ref))]
pub fn sample_results<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<SampleResults> {
    let value = item.value(db).filter(|_| !shown_samples(db, item.file(db)).is_empty())?;
    let scope = scope(db, item)?;
    let runner = Arc::new(match value {
        lower::Item::Query { name, at, body, .. } => {
            let trees =
                query_trees(db, graph::reach(db, [item], |_| true).into_iter().chain([item]));
            let whole = at.as_ref().map_or_else(|| body.clone(), |at| at.then(body));
            match Plan::with_binders(&whole, &scope) {
                Ok(plan) if trees.iter().all(|it| it.1.version == Version::Pleach) => {
                    Runner::Plan(plan)
                }
                _ if pleach_paths::binds(&whole) => return None,
                _ => {
                    let (tree, namespaces) =
                        (&trees.iter().rfind(|it| it.0 == *name)?.1, namespaces(db, item.file(db)));
                    Runner::Evaluated(
                        Evaluated::new(tree, &trees, &scope, namespaces, None).ok()?.into(),
                    )
                }
            }
        }
        lower::Item::Match { pattern, .. } => Runner::Matcher(Matcher::new(pattern, &scope).ok()?),
        _ => return None,
    });
    let mut all = SampleResults::default();
    for &sample in shown_samples(db, item.file(db)) {
        let (runner, path) = (runner.clone(), sample.path(db).clone());
        let Some(results) = on_sample(db, item, sample, move |it| runner.run(it, &path)) else {
            continue;
        };
        let results = results?;
        all.count += results.count;
        all.first.extend(results.first.into_iter().take(SampleResults::KEPT - all.first.len()));
    }
    Some(all)
}

/// What the rule alone does to each sample, or why it cannot be applied.
pub fn rule_preview(db: &dyn Db, item: Item<'_>) -> Result<Vec<RulePreview>, String> {
    let (Some(lower::Item::Rule(rule)), Some(scope)) = (item.value(db), scope(db, item)) else {
        return Err("the rule has errors".to_owned());
    };

    let namespaces = namespaces(db, item.file(db)).clone();
    let path = item.file(db).path(db);
    let files = Some(pleach_xpath::Files {
        loader: crate::base::loader(db, path),
        near: Some(path.to_path_buf()),
    });
    let options = Options { namespaces, files, ..Options::default() };
    let rewriter = Rewriter::new(std::slice::from_ref(rule), &scope, options);
    let rewriter = Arc::new(rewriter.map_err(|error| error.to_string())?);
    let mut previews = Vec::new();
    for &sample in shown_samples(db, item.file(db)) {
        let (rewriter, path) = (rewriter.clone(), sample.path(db).clone());
        let preview = on_sample(db, item, sample, move |document| {
            let after = rewriter.rewrite(document).map_err(|error| error.to_string())?.text;
            let preview =
                || RulePreview { path, before: document.text().into(), after: after.clone() };
            Ok::<_, String>((after != document.text()).then(preview))
        });
        previews.extend(preview.transpose()?.flatten());
    }
    Ok(previews)
}

/// A run on a small document is over sooner than a thread is started.
fn on_sample<T: Clone + Send + 'static>(
    db: &dyn Db,
    item: Item<'_>,
    sample: File,
    run: impl FnOnce(&Document) -> T + Send + 'static,
) -> Option<T> {
    const SMALL: usize = 16 << 10;
    let document = document(db, sample)?.clone();
    if document.text().len() < SMALL {
        db.unwind_if_revision_cancelled();
        return Some(run(&document));
    }
    let reached = graph::reach(db, [item], |_| true);
    Some(background::run(db, sample.path(db), (reached, sample.overlay(db)), move || {
        run(&document)
    }))
}

/// `None` if the item has an error, or needs a parameter that has no default.
fn scope(db: &dyn Db, item: Item<'_>) -> Option<StaticContext> {
    if !graph::is_sound(db, item) {
        return None;
    }
    let reached = graph::reach(db, [item], |_| true).into_iter().filter_map(|it| parameter(db, it));
    let parameters =
        reached.map(|(name, default)| Some((name, default?))).collect::<Option<_>>()?;
    let env = item_environment(db, item, &InputType::anyone(db, Origin::Unknown));
    Some(StaticContext { definitions: env.definitions, parameters })
}

enum Runner {
    Plan(Plan),
    Evaluated(Box<Evaluated>),
    Matcher(Matcher),
}

impl Runner {
    fn run(&self, document: &Document, path: &Path) -> Option<SampleResults> {
        let mut results = SampleResults::default();
        let mut add = |place: Option<Node>, text: &dyn Fn() -> String| {
            results.count += 1;
            if results.first.len() < SampleResults::KEPT {
                let location = Location::of(path, place.map_or(0..0, |node| document.span(node)));
                results.first.push(Hit { location, snippet: text(), is_value: place.is_none() });
            }
        };
        match self {
            Runner::Plan(plan) => {
                let sink = |result: pleach_eval::Item<'_>| {
                    match result {
                        pleach_eval::Item::Node(node) => {
                            add(Some(node), &|| source(document, &[node]))
                        }
                        pleach_eval::Item::Atom(atom) => add(None, &|| snippet(&atom.to_string())),
                        pleach_eval::Item::Row(row) => {
                            add(row.first().copied(), &|| {
                                bindings(document, plan.variables(), row.chunks(1))
                            });
                        }
                    }
                    ControlFlow::Continue(())
                };
                plan.for_each(document, Node::ROOT, sink).ok()?;
            }
            Runner::Evaluated(evaluated) => {
                let (input, made) = (pleach_xpath::Document::new(document), Default::default());
                let (evaluator, host) =
                    evaluated.start(Some((document, &input)), None, &drop::<String>, &made);
                evaluator.limit_steps(STEPS);
                for item in evaluator.evaluate(&evaluated.expression, &host.focus()).ok()?.iter() {
                    let text = || {
                        item.string()
                            .map(|it| it.to_string())
                            .or_else(|_| pleach_xpath::adaptive(item))
                    };
                    match item.as_node().filter(|node| node.document().fragment().is_none()) {
                        Some(node) => add(Some(node.id()), &|| source(document, &[node.id()])),
                        None => add(None, &|| snippet(&text().unwrap_or_default())),
                    }
                }
            }
            Runner::Matcher(matcher) => {
                let subject = matcher.subject(document);
                for found in matcher.matches(document, &[subject]).ok()? {
                    let first = found.iter().flatten().next().copied().unwrap_or(subject);
                    add(Some(first), &|| {
                        if found.is_empty() {
                            source(document, &[subject])
                        } else {
                            bindings(document, matcher.variables(), found.iter().map(Vec::as_slice))
                        }
                    });
                }
            }
        }
        Some(results)
    }
}

fn bindings<'a>(
    document: &Document,
    names: &[Symbol],
    values: impl Iterator<Item = &'a [Node]>,
) -> String {
    let pairs = names
        .iter()
        .zip(values)
        .map(|(name, nodes)| format!("{name} = {}", source(document, nodes)));
    pairs.collect::<Vec<_>>().join(", ")
}

pub(crate) fn source(document: &Document, nodes: &[Node]) -> String {
    let spans = nodes
        .first()
        .zip(nodes.last())
        .map(|(&first, &last)| (document.span(first), document.span(last)));
    let text = spans.and_then(|(first, last)| document.text().get(first.start..last.end));
    text.map_or_else(|| "()".to_owned(), snippet)
}

pub(crate) fn snippet(text: &str) -> String {
    let words = text.split_whitespace().flat_map(|word| [' '].into_iter().chain(word.chars()));
    let mut chars = words.skip(1);
    let mut snippet: String = chars.by_ref().take(SNIPPET_CHARS).collect();
    snippet.extend(chars.next().map(|_| '…'));
    snippet
}
