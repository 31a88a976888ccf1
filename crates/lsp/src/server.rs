//! The state of a session: how it changes, and how questions are put to it.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use pleach_ide::{Database, File, Ide, Interrupted};
use tower_lsp_server::{
    Client,
    jsonrpc::{Error, Result},
    ls_types::{self as lsp, Uri},
};

use crate::{
    capabilities::Abilities,
    diagnostics::{self, Published},
    documents::Documents,
    positions::Positions,
    settings::Settings,
    transport::Outbox,
    views::Scratch,
    watcher::Stamps,
};

pub(crate) struct Server {
    pub(crate) client: Client,
    pub(crate) abilities: Arc<Abilities>,
    pub(crate) outbox: Outbox,
    pub(crate) stamps: Mutex<Stamps>,
    pub(crate) scratch: Scratch,
    state: Mutex<State>,
}

/// Locked only on the main thread, and never across a wait.
pub(crate) struct State {
    pub(crate) db: Database,
    pub(crate) documents: Arc<Documents>,
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) settings: Settings,
    /// Counts the changes to `db`.
    pub(crate) revision: u64,
    pub(crate) published: Published,
}

/// The state at one moment, for another thread. The next change waits until it is dropped.
pub(crate) struct Snapshot {
    pub(crate) ide: Ide,
    pub(crate) documents: Arc<Documents>,
    pub(crate) abilities: Arc<Abilities>,
    pub(crate) settings: Settings,
}

impl Server {
    pub(crate) fn new(
        client: Client,
        outbox: Outbox,
        abilities: Abilities,
        state: State,
    ) -> Server {
        Server {
            client,
            abilities: Arc::new(abilities),
            outbox,
            stamps: Default::default(),
            scratch: Scratch::default(),
            state: Mutex::new(state),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn open(self: &Arc<Self>, item: lsp::TextDocumentItem) {
        self.change(|state| {
            let folder = state.folders.first().cloned().unwrap_or_default();
            Some(Arc::make_mut(&mut state.documents).open(item, &folder))
        });
    }

    pub(crate) fn edit(self: &Arc<Self>, params: lsp::DidChangeTextDocumentParams) {
        self.change(|state| {
            let path = state.documents.path(&params.text_document.uri)?;
            let document = Arc::make_mut(&mut state.documents).get_mut(&path)?;
            document.version = params.text_document.version;
            for change in params.content_changes {
                document.apply(change, self.abilities.encoding);
            }
            Some(path)
        });
    }

    pub(crate) fn close(self: &Arc<Self>, uri: &Uri) {
        self.change(|state| {
            let path = state.documents.path(uri)?;
            Arc::make_mut(&mut state.documents).close(&path);
            Some(path)
        });
    }

    /// Reads these files from the disk again.
    pub(crate) fn reload(self: &Arc<Self>, paths: &[PathBuf]) {
        self.change(|state| {
            paths.iter().for_each(|path| state.db.refresh(path));
            None
        });
        self.refresh_decorations();
    }

    pub(crate) fn configure(&self, settings: Settings) {
        if std::mem::replace(&mut self.state().settings, settings) != settings {
            self.refresh_decorations();
        }
    }

    /// Answers a request on another thread. An edit to the document at `uri` makes the answer
    /// worthless; after any other change, the work is taken up again.
    pub(crate) async fn answer<P, T>(
        &self,
        uri: Option<Uri>,
        params: P,
        handler: fn(&Snapshot, P) -> Result<T>,
    ) -> Result<T>
    where
        P: Clone + Send + 'static,
        T: Send + 'static,
    {
        let version = || {
            let documents = &self.state().documents;
            documents.version(&documents.path(uri.as_ref()?)?)
        };
        let asked_at = version();
        loop {
            let params = params.clone();
            match self.attempt(move |snapshot| handler(snapshot, params)).await {
                Ok(answer) => return answer,
                Err(Interrupted::Cancelled) if version() == asked_at => {}
                Err(Interrupted::Cancelled) => return Err(Error::content_modified()),
                Err(Interrupted::Panicked(message)) => {
                    let message = format!("a bug in Pleach: {message}").into();
                    return Err(Error { message, ..Error::internal_error() });
                }
            }
        }
    }

    /// Runs `work` on a snapshot, on another thread. Dropping the future cancels it.
    pub(crate) async fn attempt<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> std::result::Result<T, Interrupted> {
        let snapshot = self.snapshot();
        let _cancel = snapshot.ide.cancel_on_drop();
        let task = tokio::task::spawn_blocking(move || Interrupted::catch(|| work(&snapshot)));
        task.await.unwrap_or_else(|error| Err(Interrupted::Panicked(error.to_string())))
    }

    fn snapshot(&self) -> Snapshot {
        let state = self.state();
        let open = state.documents.paths().cloned().collect();
        Snapshot {
            ide: Ide::new(state.db.clone(), state.folders.clone(), open),
            documents: state.documents.clone(),
            abilities: self.abilities.clone(),
            settings: state.settings,
        }
    }

    /// `apply` returns the path of the document that it opened, edited or closed, if any.
    fn change(self: &Arc<Self>, apply: impl FnOnce(&mut State) -> Option<Arc<Path>>) {
        let mut state = self.state();
        let changed = apply(&mut state);
        if let Some(path) = &changed {
            let text = state.documents.get(path).map(|document| document.text.to_string());
            state.db.set_overlay(path, text);
        }
        state.revision += 1;
        tokio::spawn(diagnostics::update(self.clone(), state.revision, changed));
    }

    /// Has the client ask again for what it draws in the text, which no edit of its own outdated.
    fn refresh_decorations(&self) {
        let (client, can) = (self.client.clone(), self.abilities.clone());
        tokio::spawn(async move {
            tokio::join!(
                async { can.refresh_lenses && client.code_lens_refresh().await.is_ok() },
                async { can.refresh_hints && client.inlay_hint_refresh().await.is_ok() },
                async { can.refresh_tokens && client.semantic_tokens_refresh().await.is_ok() },
            )
        });
    }
}

impl Snapshot {
    pub(crate) fn file(&self, uri: &Uri) -> Result<(File, Positions)> {
        let unknown = || Error::invalid_params(format!("`{}` is not open", uri.as_str()));
        let file = self.ide.file(&self.documents.path(uri).ok_or_else(unknown)?);
        Ok((file, self.positions(file)))
    }

    pub(crate) fn positions(&self, file: File) -> Positions {
        let (text, lines) = (self.ide.text(file), self.ide.lines(file));
        Positions { text, lines, encoding: self.abilities.encoding }
    }
}

/// A request that was understood, and cannot be granted for a reason that the user should read.
pub(crate) fn refusal(reason: String) -> Error {
    let code = lsp::error_codes::REQUEST_FAILED.into();
    Error { code, message: reason.into(), data: None }
}
