//! The element names of the project's schemas.
//!
//! Loading every schema of a project such as UBL would take minutes, since each of its documents
//! has one that imports all the others. So each file is skimmed once, and a schema has the names of
//! all the files that it reaches.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    path::{Path, PathBuf},
    rc::Rc,
};

use pleach_ir::Name;
use pleach_xml::{At, Element, Flow, Handler, Loader, Resource};

use super::{ANY_NAMESPACE, extension};

const XSD: &str = "http://www.w3.org/2001/XMLSchema";
const RELAX_NG: &str = "http://relaxng.org/ns/structure/1.0";

/// A schema that is no part of another, or that a document declares.
pub(super) struct Candidate {
    pub(super) path: PathBuf,
    /// Its own file is the first. Each has the namespace that it inherits.
    files: Vec<(Rc<Skimmed>, String)>,
}

/// One file.
#[derive(Default)]
struct Skimmed {
    /// By namespace. `None` is the one that the file inherits.
    names: HashMap<Option<String>, HashSet<String>>,
    /// The files that it names, and the namespace that each inherits if that is not this file's.
    parts: Vec<(PathBuf, Option<String>)>,
    /// It has no `start`, and so is only a part of some RELAX NG grammar.
    is_module: bool,
}

pub(super) fn candidates(
    loader: &Loader,
    paths: &[&PathBuf],
    declared: &BTreeSet<PathBuf>,
) -> Vec<Candidate> {
    let mut files = HashMap::<PathBuf, Rc<Skimmed>>::new();
    let tops: BTreeSet<&PathBuf> = paths.iter().copied().chain(declared).collect();
    let mut pending: Vec<PathBuf> = tops.iter().copied().cloned().collect();
    while !pending.is_empty() {
        let skimmed = loader.system.map(&pending, || (), |(), path| skim(loader, path));
        let named: BTreeSet<_> =
            skimmed.iter().flat_map(|it| &it.parts).map(|it| it.0.clone()).collect();
        files.extend(pending.into_iter().zip(skimmed.into_iter().map(Rc::new)));
        pending = named.into_iter().filter(|it| !files.contains_key(it)).collect();
    }

    let reach = |top: &PathBuf| {
        let (mut reached, mut seen) =
            (vec![(top.clone(), String::new())], HashSet::from([top.clone()]));
        let mut next = 0;
        while let Some((path, inherited)) = reached.get(next).cloned() {
            let parts = files[&path].parts.iter().filter(|(part, _)| seen.insert(part.clone()));
            reached.extend(
                parts.map(|(part, own)| (part.clone(), own.clone().unwrap_or(inherited.clone()))),
            );
            next += 1;
        }
        reached
    };
    let reached: HashMap<_, _> = tops.iter().map(|&top| (top, reach(top))).collect();
    // Of files that import one another, the first stands for all.
    let (mut parts, mut candidates) = (HashSet::new(), Vec::new());
    let mut largest_first = Vec::from_iter(tops);
    largest_first.sort_by_key(|top| std::cmp::Reverse(reached[top].len()));
    for top in largest_first {
        let is_whole = reached[top].iter().any(|(path, _)| !files[path].is_module);
        if declared.contains(top) || (is_whole && !parts.contains(top)) {
            parts.extend(reached[top].iter().map(|(path, _)| path));
            let files = reached[top].iter().map(|(path, ns)| (files[path].clone(), ns.clone()));
            candidates.push(Candidate { path: top.clone(), files: files.collect() });
        }
    }
    candidates
}

impl Candidate {
    pub(super) fn has(&self, name: &Name) -> bool {
        self.files.iter().any(|(file, inherited)| file.has(name, inherited))
    }

    /// Whether it is an XSD whose own file declares the name, as UBL's does for `Invoice`.
    pub(super) fn is_about(&self, name: &Name) -> bool {
        self.files.len() > 1 && extension(&self.path) == "xsd" && self.files[0].0.has(name, "")
    }
}

impl Skimmed {
    fn has(&self, name: &Name, inherited: &str) -> bool {
        self.names.iter().any(|(namespace, locals)| {
            [namespace.as_deref().unwrap_or(inherited), ANY_NAMESPACE].contains(&&*name.namespace)
                && locals.contains(&*name.local)
        })
    }

    fn add(&mut self, namespace: Option<&str>, local: &str) {
        self.names.entry(namespace.map(str::to_owned)).or_default().insert(local.to_owned());
    }

    fn add_part(
        &mut self,
        loader: &Loader,
        holder: &Path,
        location: &str,
        namespace: Option<&str>,
    ) {
        if let Ok(path) = loader.resolve(location, Some(holder)) {
            self.parts.push((loader.system.normalize(&path), namespace.map(str::to_owned)));
        }
    }
}

fn skim(loader: &Loader, path: &Path) -> Skimmed {
    match &*extension(path) {
        "rnc" => compact(loader, path),
        "xsd" | "rng" => {
            let mut reader = Reader {
                loader,
                path,
                file: Skimmed::default(),
                open: Vec::new(),
                is_qualified: true,
                in_name: false,
            };
            _ = loader.stream(Resource::File(path), &mut reader);
            reader.file
        }
        _ => dtd(loader, path),
    }
}

/// A prefix means what the default of its `xmlns` attribute says.
fn dtd(loader: &Loader, path: &Path) -> Skimmed {
    let (dtd, mut file) = (loader.dtd(Resource::File(path)), Skimmed::default());
    let attributes = dtd.attribute_lists.iter().flat_map(|it| &it.attributes);
    let defaults =
        attributes.filter_map(|it| Some((it.name.strip_prefix("xmlns")?, it.default.value()?)));
    let namespaces: HashSet<_> =
        defaults.map(|(prefix, uri)| (prefix.trim_start_matches(':'), uri)).collect();
    for element in &dtd.elements {
        let (prefix, local) = element.name.split_once(':').unwrap_or(("", &element.name));
        for (_, uri) in namespaces.iter().chain(&[("", "")]).filter(|(own, _)| *own == prefix) {
            file.add(Some(uri), local);
        }
    }
    file
}

/// Goes by the words alone: `element NAME`, `namespace P = "URI"`, `include "FILE"` and `start`.
fn compact(loader: &Loader, path: &Path) -> Skimmed {
    let text =
        pleach_xml::read_text(&*loader.system, Some(path)).map(|it| it.text).unwrap_or_default();
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let words =
        lines.flat_map(|line| line.split(|it: char| it.is_whitespace() || "{}(),|=".contains(it)));
    let words: Vec<&str> = words.filter(|it| !it.is_empty()).collect();
    let is_module =
        words.first() != Some(&"element") && !words.contains(&"start") && text.contains('=');
    let (mut file, mut namespaces) = (Skimmed { is_module, ..Skimmed::default() }, HashMap::new());
    for at in 0..words.len() {
        match words[at..] {
            ["default", "namespace", uri, ..] | ["default", "namespace", _, uri, ..]
                if let Some(uri) = quoted(uri) =>
            {
                namespaces.insert("", uri);
            }
            ["namespace", prefix, uri, ..] if let Some(uri) = quoted(uri) => {
                _ = namespaces.insert(prefix, uri)
            }
            ["include" | "external", location, ..] if let Some(location) = quoted(location) => {
                file.add_part(loader, path, location, namespaces.get("").copied());
            }
            ["element", name, ..] => {
                let (prefix, local) = name.split_once(':').unwrap_or(("", name));
                file.add(namespaces.get(prefix).copied(), local.trim_start_matches('\\'));
            }
            _ => {}
        }
    }
    file
}

fn quoted(word: &str) -> Option<&str> {
    word.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])
}

/// Reads an XSD, or RELAX NG in XML.
struct Reader<'a> {
    loader: &'a Loader,
    path: &'a Path,
    file: Skimmed,
    /// For each open element, the namespace of the names that are declared there.
    open: Vec<Option<String>>,
    /// Whether an XSD's local elements are in its namespace.
    is_qualified: bool,
    /// The text that comes next is a name.
    in_name: bool,
}

impl Handler for Reader<'_> {
    fn start(&mut self, element: &Element) -> Flow {
        let attribute = |name| element.attribute("", name);
        let own =
            attribute("targetNamespace").or_else(|| attribute("ns")).map(|it| it.into_owned());
        let namespace = own.or_else(|| self.open.last().cloned().flatten());
        let (loader, path, uri) = (self.loader, self.path, namespace.as_deref());
        match (element.namespace(), element.local_name()) {
            (XSD, "schema") => {
                self.is_qualified =
                    attribute("elementFormDefault").is_some_and(|it| it == "qualified")
            }
            (XSD, "annotation") => return Flow::Skip,
            (XSD, "element") if let Some(name) = attribute("name") => {
                let is_qualified =
                    attribute("form").map_or(self.is_qualified, |it| it == "qualified");
                self.file
                    .add(if is_qualified || self.open.len() == 1 { uri } else { Some("") }, &name);
            }
            (XSD, kind) if let Some(location) = attribute("schemaLocation") => {
                self.file.add_part(
                    loader,
                    path,
                    &location,
                    if kind == "import" { Some("") } else { uri },
                );
            }
            (RELAX_NG, "grammar") if self.open.is_empty() => self.file.is_module = true,
            (RELAX_NG, "start") => self.file.is_module = false,
            (RELAX_NG, "element") if let Some(name) = attribute("name") => {
                match name.trim().split_once(':') {
                    Some((prefix, local)) => self.file.add(element.lookup(prefix), local),
                    None => self.file.add(uri, name.trim()),
                }
            }
            (RELAX_NG, "attribute") => return Flow::Skip,
            (RELAX_NG, "name") => self.in_name = true,
            (RELAX_NG, _) if let Some(href) = attribute("href") => {
                self.file.add_part(loader, path, &href, uri)
            }
            (XSD | RELAX_NG, _) => {}
            _ => return Flow::Skip,
        }
        self.open.push(namespace);
        Flow::Continue
    }

    fn end(&mut self, _: &At) -> Flow {
        self.in_name = false;
        self.open.pop();
        Flow::Continue
    }

    fn wants_text(&self) -> bool {
        self.in_name
    }

    fn text(&mut self, text: &pleach_xml::Text) -> Flow {
        self.file.add(self.open.last().and_then(Option::as_deref), text.value().trim());
        Flow::Continue
    }
}
