//! Finds each document's rule sets, and runs them.

use std::{
    io::Read,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use pleach_hir::{Database, Db, Location, embedded};
use pleach_runner::{Choices, Options, Outcome, Spot};
use pleach_schema::{NamedRules, Reference};
use pleach_system::lock;
use pleach_xml::{Fragment, Loader, Resource, Tree};
use pleach_xpath::{Document, SharedTree};

use super::{ValidateOptions, checker::Prepared};
use crate::{Context, Message, Remark, documents::STDIN, rules::RuleFile};

/// A document with more is worth several threads.
const MANY_NODES: usize = 50_000;

pub(super) struct RuleRunner<'a> {
    pub(super) cx: Context<'a>,
    pub(super) options: &'a ValidateOptions<'a>,
    pub(super) given: Vec<Arc<RuleFile>>,
    /// The rule sets that documents and schemas have named, with their phases. One that cannot be
    /// loaded is `None`, and that has been told.
    pub(super) own: Mutex<Vec<(Named, Option<Arc<RuleFile>>)>>,
}

/// A rule set, and its phase.
type Named = (PathBuf, Option<String>);

/// What the rules make of one document.
#[derive(Default)]
pub(super) struct Ruled {
    pub(super) runs: Vec<Run>,
    /// The names of the rule sets in its `xml-model` that were not asked for.
    pub(super) skipped: Vec<String>,
    /// One of its own could not be loaded.
    pub(super) lacks_rules: bool,
    pub(super) uri: Option<String>,
}

pub(super) struct Run {
    pub(super) file: Arc<RuleFile>,
    pub(super) outcome: Outcome,
    /// That of each failure, and then of each trouble.
    pub(super) locations: Vec<Location>,
}

impl RuleRunner<'_> {
    /// `schema` is the one that the document was held against.
    pub(super) fn run(
        &self,
        db: &Database,
        loader: &Loader,
        source: Resource,
        schema: Option<&Prepared>,
    ) -> Result<Ruled, pleach_xml::Error> {
        let (mut ruled, mut files) = (Ruled::default(), self.given.clone());
        let is_worth_reading = self.options.runs_own_rules || may_name_rules(loader, source);
        let named = if is_worth_reading { Reference::rules(loader, source)? } else { Vec::new() };
        let mut own = Vec::new();
        for NamedRules { href, path, phase } in named {
            match path {
                Ok(path) if self.is_given(db, &path) => {}
                _ if !self.options.runs_own_rules => ruled.skipped.push(href),
                Ok(path) => own.push((path, phase)),
                Err(error) => {
                    self.cx.tell(self.cx.xml_error(&error, Path::new(STDIN)));
                    ruled.lacks_rules = true;
                }
            }
        }
        if self.options.runs_own_rules {
            own.extend(
                schema.into_iter().flat_map(|it| it.files_with_rules(db)).map(|it| (it, None)),
            );
        }
        for (path, phase) in own.into_iter().filter(|it| !self.is_given(db, &it.0)) {
            match self.own_rules(db, loader, db.system().normalize(&path), phase) {
                Some(file) if files.iter().any(|it| Arc::ptr_eq(it, &file)) => {}
                Some(file) => files.push(file),
                None => ruled.lacks_rules = true,
            }
        }
        if files.is_empty() {
            return Ok(ruled);
        }
        ruled.uri = source.path().map(|it| loader.uri_of(it));
        let outcomes = self.outcomes(&files, loader, source, ruled.uri.as_deref())?;
        for (file, outcome) in files.into_iter().zip(outcomes) {
            let locations = if self.options.writes_svrl && outcome.troubles.is_empty() {
                Vec::new()
            } else {
                locations(&outcome, loader, source)
            };
            ruled.runs.push(Run { file, outcome, locations });
        }
        Ok(ruled)
    }

    fn outcomes(
        &self,
        files: &[Arc<RuleFile>],
        loader: &Loader,
        source: Resource,
        uri: Option<&str>,
    ) -> Result<Vec<Outcome>, pleach_xml::Error> {
        let mut tree = Fragment::default();
        loader.stream(source, &mut tree)?;
        if tree.id_bound() > MANY_NODES {
            let (tree, keeps_all_firings) = (SharedTree::new(tree), self.options.writes_svrl);
            let options = Options { path: source.path(), keeps_all_firings, most_steps: None };
            let run = |it: &Arc<RuleFile>| {
                it.rules.run_in_shares(self.cx.system, (&tree, uri), &it.shelf, options)
            };
            return Ok(files.iter().map(run).collect());
        }
        let document = uri.into_iter().fold(Document::indexed(&tree), Document::with_uri);
        Ok(files
            .iter()
            .map(|it| it.run(&document, source.path(), self.options.writes_svrl))
            .collect())
    }

    pub(super) fn is_given(&self, db: &Database, path: &Path) -> bool {
        self.given.iter().any(|it| it.path == *db.file(path).path(db))
    }

    fn own_rules(
        &self,
        db: &Database,
        loader: &Loader,
        path: PathBuf,
        phase: Option<String>,
    ) -> Option<Arc<RuleFile>> {
        let (key, mut known) =
            ((path, self.options.choices.phase.clone().or(phase)), lock(&self.own));
        if let Some((_, file)) = known.iter().find(|it| it.0 == key) {
            return file.clone();
        }
        let choices = Choices { phase: key.1.clone(), ..self.options.choices.clone() };
        let loaded = if key.0.extension().is_some_and(|it| it == "rnc") {
            let name = self.cx.display(&key.0);
            let message = format!(
                "the rules in `{name}` cannot run, as it is in compact syntax; name its .rng"
            );
            Err(Message::from(Remark::error(message)))
        } else {
            RuleFile::load(self.cx, db, &key.0, &choices, loader)
        };
        let file = loaded.map(Arc::new).map_err(|it| self.cx.tell(it)).ok();
        known.push((key, file.clone()));
        file
    }
}

impl Prepared {
    /// Those of its main files that hold Schematron or include it, or else the one that does.
    fn files_with_rules(&self, db: &Database) -> Vec<PathBuf> {
        let Some(place) = self.schema.as_ref().and_then(|it| it.embedded_rules()?.place.as_ref())
        else {
            return Vec::new();
        };
        let mut paths = self.paths.clone();
        paths.retain(|it| embedded::holds_rules(db, db.file(it)));
        if paths.is_empty() { vec![place.path.to_path_buf()] } else { paths }
    }
}

/// A quick look that spares most documents a second reading of their prolog.
fn may_name_rules(loader: &Loader, source: Resource) -> bool {
    const HEAD: u64 = 8 << 10;
    let Resource::File(path) = source else { return true };
    let mut head = Vec::with_capacity(HEAD as usize);
    _ = loader.system.open(Some(path)).map(|it| it.reader.take(HEAD).read_to_end(&mut head));
    // A NUL is a sign of UTF-16 or of gzip.
    head.iter().take(16).any(|&it| it == 0)
        || String::from_utf8_lossy(&head).contains("<?xml-model")
}

fn locations(outcome: &Outcome, loader: &Loader, input: Resource) -> Vec<Location> {
    let spots =
        outcome.failures().map(|it| &it.spot).chain(outcome.troubles.iter().map(|it| &it.spot));
    let spots: Vec<&Spot> = spots.collect();
    let mut locations =
        vec![Location::of(input.path().unwrap_or(Path::new(STDIN)), 0..0); spots.len()];
    let mut uris: Vec<_> = spots.iter().map(|it| &it.document).collect();
    uris.sort();
    uris.dedup();
    for uri in uris {
        let other = uri.as_ref().map(|it| loader.resolve(it, None).unwrap_or_else(|_| it.into()));
        let source = other.as_deref().map_or(input, Resource::File);
        let own = || spots.iter().enumerate().filter(|it| it.1.document == *uri);
        let (spans, layout) =
            (loader.spans(source, own().map(|it| it.1.node)), loader.layout(source));
        for (index, spot) in own() {
            let (file, range) = layout.locate(spans.get(&spot.node).cloned().unwrap_or_default());
            locations[index] =
                Location::of(file.or(source.path()).unwrap_or(Path::new(STDIN)), range);
        }
    }
    locations
}
