//! The documents that the client has open, and the paths under which they are analysed.

use std::{
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_ide::FileKind;
use pleach_system::{OsSystem, System};
use rustc_hash::FxHashMap;
use tower_lsp_server::ls_types::{
    Position, TextDocumentContentChangeEvent, TextDocumentItem, Uri, WorkspaceFolder,
};

use crate::{
    positions::{Encoding, Positions},
    uris::{file_path, file_uri},
};

#[derive(Clone, Default)]
pub(crate) struct Documents(FxHashMap<Arc<Path>, Document>);

#[derive(Clone)]
pub(crate) struct Document {
    /// As the client spells it.
    pub(crate) uri: Uri,
    pub(crate) version: i32,
    pub(crate) text: Arc<str>,
}

impl Documents {
    /// An unsaved document gets a path in `folder`, so that it can import what lies there.
    pub(crate) fn open(&mut self, item: TextDocumentItem, folder: &Path) -> Arc<Path> {
        let TextDocumentItem { uri, language_id, version, text } = item;
        let unsaved =
            || OsSystem.normalize(&folder.join(uri.as_str().replace(['/', '\\', ':'], "-")));
        let mut path = file_path(&uri).unwrap_or_else(unsaved);
        // The analysis tells a file's language by its name.
        if FileKind::of(&path) == FileKind::Other {
            match language_id.as_str() {
                "pleach" => _ = path.add_extension("pleach"),
                "xsl" | "xslt" if !path.exists() => _ = path.add_extension("xsl"),
                _ => {}
            }
        }
        let path = Arc::<Path>::from(path);
        self.0.insert(path.clone(), Document { uri, version, text: text.into() });
        path
    }

    pub(crate) fn close(&mut self, path: &Path) {
        self.0.remove(path);
    }

    pub(crate) fn get(&self, path: &Path) -> Option<&Document> {
        self.0.get(path)
    }

    pub(crate) fn get_mut(&mut self, path: &Path) -> Option<&mut Document> {
        self.0.get_mut(path)
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Arc<Path>> {
        self.0.keys()
    }

    pub(crate) fn path(&self, uri: &Uri) -> Option<Arc<Path>> {
        let open = self.0.iter().find(|(_, document)| document.uri == *uri);
        open.map(|(path, _)| path.clone()).or_else(|| file_path(uri).map(Arc::from))
    }

    pub(crate) fn uri(&self, path: &Path) -> Option<Uri> {
        self.get(path).map(|document| document.uri.clone()).or_else(|| file_uri(path))
    }

    pub(crate) fn version(&self, path: &Path) -> Option<i32> {
        self.get(path).map(|document| document.version)
    }
}

impl Document {
    /// Each change speaks of the text that the one before it left.
    pub(crate) fn apply(
        &mut self,
        changes: Vec<TextDocumentContentChangeEvent>,
        encoding: Encoding,
    ) {
        // A rename makes thousands, last first. The positions of a text still hold up to the place
        // that was changed.
        let mut text = String::from(&*self.text);
        let (mut positions, mut changed_at) = (Positions::new(self.text.clone(), encoding), None);
        for change in changes {
            let Some(range) = change.range else {
                (text, changed_at) = (change.text, Some(Position::default()));
                continue;
            };
            if changed_at.is_some_and(|at| range.start.max(range.end) > at) {
                positions = Positions::new(text.as_str().into(), encoding);
            }
            let range = positions.text_range(range);
            changed_at = Some(positions.position(range.start()));
            text.replace_range(Range::<usize>::from(range), &change.text);
        }
        self.text = text.into();
    }
}

pub(crate) fn folder_paths(folders: &[WorkspaceFolder]) -> Vec<PathBuf> {
    folders.iter().filter_map(|folder| file_path(&folder.uri)).collect()
}
