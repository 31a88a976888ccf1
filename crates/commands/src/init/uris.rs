//! How the project's stylesheets are to find what they include by URI.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Database, Db};
use pleach_xml::Loader;

use super::Project;

#[derive(Default)]
pub(super) struct Uris {
    /// Those of the project's catalogs that are needed.
    pub(super) catalogs: BTreeSet<PathBuf>,
    /// The starts of the URIs that no catalog has, each with the folder that it seems to stand for.
    pub(super) rewrites: BTreeMap<String, PathBuf>,
}

impl Uris {
    pub(super) fn new(db: &Database, project: &Project, sources: &[PathBuf]) -> Uris {
        let (loader, mut uris) = (hir::loader(db, &project.folder.join("any")), Uris::default());
        let catalogs: Vec<_> =
            catalogs(project).into_iter().map(|it| (it, with_catalog(&loader, it))).collect();
        let wanted: BTreeSet<&str> =
            sources.iter().flat_map(|it| included(db.file(it).text(db))).collect();
        for uri in wanted.into_iter().filter(|it| loader.resolve(it, None).is_err()) {
            if let Some((catalog, _)) =
                catalogs.iter().find(|(_, it)| it.resolve(uri, None).is_ok())
            {
                uris.catalogs.insert(catalog.to_path_buf());
            } else if let Some((start, folder)) = by_its_end(project, uri) {
                uris.rewrites.entry(start).or_insert(folder);
            }
        }
        uris
    }
}

/// Those nearest to the project's root come first, as they tend to lead to the others.
pub(super) fn catalogs(project: &Project) -> Vec<&Path> {
    let is_catalog = |path: &&PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        super::has_word(&name, &["catalog"]) && !super::has_word(&name, &["template"])
    };
    let mut all: Vec<&Path> =
        project.with_extension(&["xml"]).filter(is_catalog).map(|it| &**it).collect();
    all.sort_by_key(|it| (project.test_folder(it).is_some(), it.components().count()));
    all
}

pub(super) fn with_catalog(loader: &Loader, catalog: &Path) -> Loader {
    let mut loader = loader.clone();
    loader.catalog = loader.catalog.after(&[catalog.to_owned()], &[]).into();
    loader
}

/// The absolute URIs in a text's `include` and `import` tags.
fn included(text: &str) -> impl Iterator<Item = &str> {
    let tags = text.split('<').filter_map(|tag| tag.split_once(char::is_whitespace));
    let tags = tags.filter(|(name, _)| name.ends_with("include") || name.ends_with("import"));
    let hrefs = tags.filter_map(|(_, rest)| {
        rest.split('>').next()?.split_once("href")?.1.split(['"', '\'']).nth(1)
    });
    hrefs.filter(|href| href.contains(':'))
}

/// For `plugin:base:xsl/a.xsl` and a file `plugins/base/xsl/a.xsl`, `plugin:base:` and
/// `plugins/base`. A file's name alone is too little to go by.
fn by_its_end(project: &Project, uri: &str) -> Option<(String, PathBuf)> {
    let words = || uri.rsplit(['/', ':']);
    let shared =
        |path: &Path| path.iter().rev().zip(words()).take_while(|(own, word)| own == word).count();
    let own = project.files.iter().filter(|it| project.test_folder(it).is_none());
    let (file, shared) = own.map(|it| (it, shared(it))).max_by_key(|&(_, shared)| shared)?;
    // What follows the last `:` is a path, and can be appended to a folder.
    let in_path = uri.rsplit(':').next()?.split('/').filter(|it| !it.is_empty()).count();
    let kept = shared.min(in_path);
    let rest: usize = words().take(kept).map(|it| it.len() + 1).sum();
    let folder = file
        .ancestors()
        .nth(kept)
        .filter(|it| shared >= 2 && kept > 0 && it.starts_with(&project.folder))?;
    Some((uri[..uri.len() + 1 - rest].to_owned(), folder.to_owned()))
}
