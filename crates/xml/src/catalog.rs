//! OASIS XML Catalogs 1.1: local copies of what documents name by address or public identifier.

mod entries;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use pleach_system::{System, lock};
use rustc_hash::FxHashMap;

use self::entries::{Action, Entry, Key};
use crate::uri;

/// A list of catalog files. Each is read when a look-up first reaches it, and one that cannot be
/// read counts as empty, as the standard asks.
#[derive(Debug)]
pub struct Catalog {
    system: Arc<dyn System>,
    /// Tried before the files, the longest start first.
    rewrites: Vec<Entry>,
    files: Vec<PathBuf>,
    read: Mutex<FxHashMap<PathBuf, Arc<[Entry]>>>,
}

/// What is looked up, normalised.
#[derive(Clone, Copy, Default, PartialEq)]
struct Query<'a> {
    public: Option<&'a str>,
    system: Option<&'a str>,
    uri: Option<&'a str>,
}

/// A search ends at a match, and also at a delegation that finds none.
enum Outcome {
    Settled(Option<PathBuf>),
    Open,
}

impl Catalog {
    pub fn new(system: Arc<dyn System>, files: Vec<PathBuf>) -> Catalog {
        Catalog { system, rewrites: Vec::new(), files, read: Mutex::default() }
    }

    /// The files in `XML_CATALOG_FILES`, or else those in the usual places.
    pub fn of_environment(system: Arc<dyn System>) -> Catalog {
        const USUAL: [&str; 3] =
            ["/etc/xml/catalog", "/usr/local/etc/xml/catalog", "/opt/homebrew/etc/xml/catalog"];
        let files = match system.variable("XML_CATALOG_FILES") {
            None => USUAL.map(PathBuf::from).into(),
            // Spaces separate the names, unless the whole is one file's.
            Some(list) if system.is_file(Path::new(&list)) => vec![list.into()],
            Some(list) => {
                let file = |name: &str| uri::to_path(&*system, name, Path::new(""));
                list.to_string_lossy().split_whitespace().filter_map(file).collect()
            }
        };
        Catalog::new(system, files)
    }

    /// Puts a project's own before these: catalog files, and for some starts of URIs the paths
    /// that take their place, as a `rewriteURI` entry would.
    pub fn after(&self, files: &[PathBuf], rewrites: &[(String, PathBuf)]) -> Catalog {
        let mut rewrites: Vec<_> =
            rewrites.iter().map(|(start, path)| Entry::rewrite(start, path)).collect();
        rewrites.sort_by_key(|it| std::cmp::Reverse(it.text.len()));
        Catalog { rewrites, ..Catalog::new(self.system.clone(), [files, &self.files].concat()) }
    }

    /// The local file for an external identifier.
    pub fn external(&self, public: Option<&str>, system: Option<&str>) -> Option<PathBuf> {
        let public = public.map(|id| Key::Public.normalize(id));
        let public = public.map(|id| unwrap_urn(&id).unwrap_or(id));
        let (public, system) = match system.and_then(unwrap_urn) {
            Some(unwrapped) => (public.or(Some(unwrapped)), None),
            None => (public, system.map(|id| Key::System.normalize(id))),
        };
        self.find(Query { public: public.as_deref(), system: system.as_deref(), uri: None })
    }

    /// The local file for a URI reference.
    pub fn uri(&self, uri: &str) -> Option<PathBuf> {
        match unwrap_urn(uri) {
            Some(public) => self.external(Some(&public), None),
            None => self.find(Query { uri: Some(&Key::Uri.normalize(uri)), ..Query::default() }),
        }
    }

    fn find(&self, query: Query) -> Option<PathBuf> {
        if let Some(uri) = query.uri
            && let Some(rewrite) = self.rewrites.iter().find(|it| it.matches(uri))
        {
            return rewrite.apply(uri);
        }
        match self.search(self.files.iter(), query, &mut Vec::new()) {
            Outcome::Settled(path) => path,
            Outcome::Open => None,
        }
    }

    fn search<'f, 'q>(
        &self,
        files: impl Iterator<Item = &'f PathBuf>,
        query: Query<'q>,
        seen: &mut Vec<(PathBuf, Query<'q>)>,
    ) -> Outcome {
        const MAX_FILES: usize = 1000;
        for file in files {
            let visit = (file.clone(), query);
            if seen.contains(&visit) || seen.len() >= MAX_FILES {
                continue;
            }
            seen.push(visit);
            if let settled @ Outcome::Settled(_) = self.search_file(file, query, seen) {
                return settled;
            }
        }
        Outcome::Open
    }

    /// Sections 7.1.2 and 7.2.2.
    fn search_file<'q>(
        &self,
        file: &Path,
        query: Query<'q>,
        seen: &mut Vec<(PathBuf, Query<'q>)>,
    ) -> Outcome {
        let entries = self.entries(file);
        let nothing = Query::default();
        let parts = [
            (Key::System, query.system, Query { system: query.system, ..nothing }),
            (Key::Public, query.public, Query { public: query.public, ..nothing }),
            (Key::Uri, query.uri, Query { uri: query.uri, ..nothing }),
        ];
        for (key, id, delegated) in parts {
            let Some(id) = id else { continue };
            let is_preferred =
                |it: &Entry| key != Key::Public || it.prefers_public || query.system.is_none();
            let applies = |it: &&Entry| it.key == key && it.matches(id) && is_preferred(it);
            let mut matches: Vec<&Entry> = entries.iter().filter(applies).collect();
            matches.sort_by_key(|it| (it.action, std::cmp::Reverse(it.text.len())));
            match matches.first() {
                None => {}
                Some(first) if first.action == Action::Delegate => {
                    let files = matches.iter().filter_map(|it| it.target.as_ref());
                    return match self.search(files, delegated, seen) {
                        Outcome::Open => Outcome::Settled(None),
                        settled => settled,
                    };
                }
                Some(first) => return Outcome::Settled(first.apply(id)),
            }
        }
        let next = entries.iter().filter(|it| it.action == Action::Next);
        self.search(next.filter_map(|it| it.target.as_ref()), query, seen)
    }

    fn entries(&self, file: &Path) -> Arc<[Entry]> {
        let mut read = lock(&self.read);
        read.entry(file.to_owned())
            .or_insert_with(|| entries::read(&*self.system, file).into())
            .clone()
    }
}

/// The public identifier that a `urn:publicid:` wraps (section 6.4).
fn unwrap_urn(id: &str) -> Option<String> {
    let (scheme, rest) = id.split_at_checked("urn:publicid:".len())?;
    // In this order, so that nothing is replaced twice.
    let written = ["+", ":", ";", "%2B", "%3A", "%2F", "%3B", "%27", "%3F", "%23", "%25"];
    let meant = [" ", "//", "::", "+", ":", "/", ";", "'", "?", "#", "%"];
    let replace = |id: String, (from, to): (&str, &str)| id.replace(from, to);
    let unwrapped = || written.into_iter().zip(meant).fold(rest.to_owned(), replace);
    scheme.eq_ignore_ascii_case("urn:publicid:").then(|| Key::Public.normalize(&unwrapped()))
}
