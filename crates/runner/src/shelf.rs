//! The files that rules may read, and the code lists that are read once for all documents.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
};

use pleach_system::lock;
use pleach_xml::Loader;
use pleach_xpath::{Document, Files, Result, SharedTree};
use rustc_hash::FxHashMap;

use crate::Rules;

/// It remembers what it has read, so make a new one when files may have changed.
pub struct Shelf {
    /// Those in the folders of the rule set's own files.
    files: Files,
    read: Mutex<FxHashMap<String, SharedTree>>,
}

impl Shelf {
    pub fn new(rules: &Rules, mut loader: Loader) -> Shelf {
        loader.allowed.extend(rules.folders());
        let near = rules.model.sources.first().map(|it| it.text.whole().path.to_path_buf());
        Shelf { files: Files { loader, near }, read: Mutex::default() }
    }

    /// Those that a run on the document at this path may read.
    pub(crate) fn files_for(&self, document: Option<&Path>) -> Files {
        let mut files = self.files.clone();
        let path = document.map(|it| files.loader.system.normalize(it));
        files.loader.allowed.extend(path.as_deref().and_then(Path::parent).map(PathBuf::from));
        files
    }

    pub(crate) fn load(&self, uri: &str, files: &Files) -> Result<Document<'static>> {
        /// Beyond so many, they are likely to belong to the documents and not to the rules.
        const MOST_KEPT: usize = 64;
        if let Some(known) = lock(&self.read).get(uri) {
            return Ok(Document::sharing(known.clone()));
        }
        let tree = SharedTree::new(files.document(uri)?);
        let mut read = lock(&self.read);
        if read.len() < MOST_KEPT && self.path_of(uri).is_some() {
            read.insert(uri.to_owned(), tree.clone());
        }
        Ok(Document::sharing(tree))
    }

    fn path_of(&self, uri: &str) -> Option<PathBuf> {
        self.files.loader.locate(uri, self.files.near.as_deref()).ok()
    }

    /// The files of the rule set's that have been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        lock(&self.read).keys().filter_map(|uri| self.path_of(uri)).collect()
    }
}
