//! Rules and expressions on the documents that `pleach.toml` ties to them.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use pleach_embedded::{Language, Text};
use pleach_runner::{Choices, Options, Outcome, Probed, Rules, Shelf, Spot};
use pleach_xml::{Document, Node, Tree};
use rustc_hash::FxHashSet;

use super::{failure_diagnostic, fault_diagnostic, load_rules, rule_set, trouble_diagnostic};
use crate::{
    Db, Diagnostic, File, FileKind, Hit, LoadFault, Location, SampleResults, TextRange, TextSize,
    base::{Settings, background, config},
    document, document_loader,
    embedded::{files, includers},
    inputs::sample,
    loader,
    run::{snippet, source},
};

/// How many items the rules may go through on one document.
const STEPS: u64 = 200_000_000;

/// What one rule does on the samples.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RuleResults {
    pub taken: usize,
    pub failing: usize,
    /// On how many nodes it raises an error.
    pub errors: usize,
    /// The failures first, and then the other nodes.
    pub first: Vec<Hit>,
}

/// The serial number tells background work on these rules from that on earlier ones.
struct Loaded(Arc<Rules>, u64);

impl Loaded {
    fn new(rules: Arc<Rules>) -> Loaded {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        Loaded(rules, SERIALS.fetch_add(1, Ordering::Relaxed))
    }
}

#[salsa::tracked(no_eq)]
fn loaded(db: &dyn Db, file: File, phase: Option<String>) -> Result<Loaded, LoadFault> {
    load_rules(db, file, &Choices { phase, variables: Vec::new() }).map(Loaded::new)
}

#[salsa::tracked(no_eq)]
fn outcome(db: &dyn Db, rules: File, phase: Option<String>, sample: File) -> Option<Arc<Outcome>> {
    run(db, loaded(db, rules, phase).as_ref().ok()?, sample)
}

fn run(db: &dyn Db, Loaded(rules, serial): &Loaded, sample: File) -> Option<Arc<Outcome>> {
    let (document, path) = (document(db, sample)?.clone(), sample.path(db));
    let (rules, loader) = (rules.clone(), document_loader(db, path));
    let (outcome, read) = background::run(db, path, (serial, sample.overlay(db)), move || {
        let options =
            Options { path: document.path(), keeps_all_firings: true, most_steps: Some(STEPS) };
        let mut input = pleach_xpath::Document::indexed(&*document);
        if let Some(path) = document.path() {
            input = input.with_uri(&loader.uri_of(path));
        }
        let shelf = Shelf::new(&rules, loader);
        (Arc::new(rules.run(&input, &shelf, options)), shelf.paths())
    });
    read.iter().for_each(|path| _ = db.file(path).stamp(db));
    if !outcome.troubles.is_empty() {
        // A file that was missing may yet appear.
        Settings::get(db).listing(db);
    }
    Some(outcome)
}

/// The failures of a document under the rule sets that are tied to it.
pub(crate) fn failures(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let is_root = |tie: &(File, _)| {
        tie.0.kind(db) != FileKind::Xslt
            && (files::language(db, tie.0) != Some(Language::Schematron)
                || includers::roots(db, tie.0) == [tie.0])
    };
    let ties: Vec<_> = config::rules_of_document(db, file).into_iter().filter(is_root).collect();
    let start = Location::of(file.path(db), 0..0);
    let document = match ties.first().map(|_| sample::read(db, file)) {
        Some(Ok(document)) => document,
        Some(Err(fault)) => return vec![fault.named_at(&start)],
        None => return Vec::new(),
    };
    let locate = |spot: &Spot| {
        let node = if spot.document.is_none() { spot.node } else { Node::ROOT };
        location(db, file, document, node)
    };
    let mut all = Vec::new();
    for (rules, phase) in ties {
        let model = match loaded(db, rules, phase.clone()) {
            Ok(Loaded(rules, _)) => {
                let faults = rules.faults().into_iter().take(1);
                all.extend(
                    faults.map(|it| fault_diagnostic(&it).related(start.clone(), "named here")),
                );
                &rules.model
            }
            Err(fault) => {
                all.push(fault.named_at(&start));
                continue;
            }
        };
        let Some(outcome) = outcome(db, rules, phase, file) else { continue };
        all.extend(outcome.failures().map(|it| failure_diagnostic(model, it, locate(&it.spot))));
        all.extend(
            outcome.troubles.iter().map(|it| trouble_diagnostic(model, it, locate(&it.spot))),
        );
    }
    all
}

fn location(db: &dyn Db, file: File, document: &Document, node: Node) -> Location {
    let node = if node == Node::ROOT { document.tree().root_element().into() } else { node };
    Location::of(file.path(db), document.name_span(node))
}

/// Each whole stylesheet or rule set that the file is a part of, with a sample and a phase.
fn samples(db: &dyn Db, file: File) -> Vec<(File, Option<String>, File)> {
    let mut all = Vec::new();
    for &root in includers::roots(db, file) {
        for (sample, phase) in config::samples_of(db, root) {
            if all.iter().all(|it: &(_, _, File)| it.2 != sample) {
                all.push((root, phase, sample));
            }
        }
    }
    all
}

/// Whether `pleach.toml` names documents for a stylesheet or rule set.
pub fn has_samples(db: &dyn Db, file: File) -> bool {
    files::language(db, file).is_some() && !samples(db, file).is_empty()
}

/// The tag of each rule in the file, if it has samples. None of those is read.
pub fn rule_places(db: &dyn Db, file: File) -> Vec<TextRange> {
    if files::language(db, file) != Some(Language::Schematron) {
        return Vec::new();
    }
    let mut places = Vec::new();
    let uses: FxHashSet<_> = samples(db, file).into_iter().map(|it| (it.0, it.1)).collect();
    for Loaded(rules, _) in uses.into_iter().flat_map(|(root, phase)| loaded(db, root, phase)) {
        let all = rules.model.patterns.iter().flat_map(|it| &it.rules);
        places.extend(all.filter(|it| it.place.path == *file.path(db)).map(|it| it.place.range));
    }
    places.sort_by_key(|it| it.start());
    places.dedup();
    places
}

/// For the rule whose tag is at the offset, in all the patterns that it is a part of.
pub fn rule_results(db: &dyn Db, file: File, offset: TextSize) -> Option<RuleResults> {
    let (mut results, mut passing) = (None::<RuleResults>, Vec::new());
    for (root, phase, sample) in samples(db, file) {
        let Ok(Loaded(rules, _)) = loaded(db, root, phase.clone()) else { continue };
        let is_here = |it: &pleach_runner::model::Rule| {
            it.place.range.contains_inclusive(offset) && it.place.path == *file.path(db)
        };
        if !rules.model.patterns.iter().flat_map(|it| &it.rules).any(is_here) {
            continue;
        }
        let results = results.get_or_insert_default();
        let Some((outcome, document)) =
            outcome(db, root, phase, sample).as_ref().zip(document(db, sample))
        else {
            continue;
        };
        let hit = |node, snippet| Hit {
            location: location(db, sample, document, node),
            snippet,
            is_value: false,
        };
        for firing in outcome.firings.iter().filter(|it| is_here(rules.model.rule(it.rule))) {
            results.taken += 1;
            results.failing += usize::from(!firing.failures.is_empty());
            let node = if firing.document.is_none() { firing.node } else { Node::ROOT };
            results
                .first
                .extend(firing.failures.iter().map(|it| hit(node, snippet(&it.message.text))));
            if firing.failures.is_empty() && passing.len() < SampleResults::KEPT {
                passing.push(hit(node, source(document, &[node])));
            }
        }
        let troubles =
            outcome.troubles.iter().filter(|it| !it.is_in_context && it.spot.document.is_none());
        for trouble in troubles.filter(|it| it.rule.is_some_and(|it| is_here(rules.model.rule(it))))
        {
            results.errors = results.errors.max(1 + trouble.more);
            results.first.push(hit(trouble.spot.node, snippet(&trouble.error.to_string())));
        }
    }
    let mut results = results?;
    results.first.extend(passing);
    results.first.truncate(SampleResults::KEPT);
    Some(results)
}

/// All that the expression with this text gives, wherever it is evaluated on the samples. The
/// error says why that cannot be told.
pub fn expression_results(db: &dyn Db, file: File, text: &Text) -> Result<SampleResults, String> {
    let (mut results, mut probe) = (SampleResults::default(), None::<(File, Loaded)>);
    for (root, _, sample) in samples(db, file) {
        if probe.as_ref().is_none_or(|it| it.0 != root) {
            probe = Some((root, probing(db, root, file, text)?));
        }
        let outcome = probe.as_ref().and_then(|it| run(db, &it.1, sample));
        let Some((outcome, document)) = outcome.zip(document(db, sample)) else { continue };
        if let Some(trouble) = outcome.troubles.iter().find(|it| !it.is_in_context) {
            return Err(format!(
                "it cannot be computed on {}: {}",
                trouble.spot.path, trouble.error.message
            ));
        }
        results.count += outcome.probed.len();
        for probed in outcome.probed.iter().take(SampleResults::KEPT - results.first.len()) {
            let (node, snippet, is_value) = match probed {
                Probed::Node(node) => (*node, source(document, &[*node]), false),
                Probed::Value(text, context) => (*context, snippet(text), true),
            };
            let node = if document.kind(node) == pleach_xml::Kind::Namespace {
                node.owner()
            } else {
                node
            };
            results.first.push(Hit {
                location: Location::of(sample.path(db), document.span(node)),
                snippet,
                is_value,
            });
        }
    }
    probe.map(|_| results).ok_or_else(|| {
        "`pleach.toml` names no samples for this file: add `samples` to its `[[input]]`".to_owned()
    })
}

fn probing(db: &dyn Db, root: File, file: File, text: &Text) -> Result<Loaded, String> {
    let [main, module] = [root, file].map(|it| files::whole(db, it));
    let model = match main.language() {
        Some(Language::Xslt) => {
            main.template_rules(module, &|holder, href| files::included(db, holder, href))
        }
        _ => rule_set(db, root),
    };
    let model =
        model.probing(text).ok_or("its context cannot be computed, as that comes from a caller")?;
    let rules = Rules::new(model, &Choices::default(), loader(db, root.path(db)))?;
    Ok(Loaded::new(Arc::new(rules)))
}
