//! The state of a session: how it changes, and how questions are put to it.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use pleach_ide::{Database, File, FileKind, Ide, Interrupted, Location};
use pleach_system::lock;
use rustc_hash::FxHashMap;
use tower_lsp_server::{
    Client,
    jsonrpc::{Error, Result},
    ls_types::{self as lsp, Uri},
};

use crate::{
    capabilities::{Abilities, Greeting},
    diagnostics::{self, Published},
    documents::Documents,
    positions::Positions,
    settings::Settings,
    transport::Outbox,
    views::Scratch,
    watcher::Watcher,
};

/// The changes within this time make the client ask for its decorations only once.
const REFRESH_DELAY: Duration = Duration::from_millis(200);

/// Where more files are open, most are only looked at.
const MANY_OPEN: usize = 8;

pub(crate) struct Server {
    pub(crate) client: Client,
    pub(crate) abilities: Arc<Abilities>,
    pub(crate) outbox: Outbox,
    pub(crate) watcher: Watcher,
    pub(crate) scratch: Scratch,
    state: Mutex<State>,
}

/// Locked only on the session's thread, and never across a wait.
pub(crate) struct State {
    pub(crate) db: Database,
    pub(crate) documents: Arc<Documents>,
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) settings: Settings,
    /// Counts the changes to `db`.
    pub(crate) revision: u64,
    pub(crate) published: Published,
    /// From then on the server only answers what it was asked before.
    pub(crate) is_shut_down: bool,
    is_refresh_due: bool,
}

/// The state at one moment, for another thread. The next change waits until it is dropped.
pub(crate) struct Snapshot {
    pub(crate) ide: Ide,
    pub(crate) documents: Arc<Documents>,
    pub(crate) abilities: Arc<Abilities>,
    pub(crate) settings: Settings,
    /// Finding a file by its path may ask the disk, and a report has thousands of places.
    positions: RefCell<FxHashMap<Arc<Path>, Positions>>,
}

impl Server {
    pub(crate) fn new(db: Database, client: Client, outbox: Outbox, greeting: &Greeting) -> Server {
        let state = State {
            db,
            documents: Arc::default(),
            folders: greeting.folders(),
            settings: Settings::read(&greeting.initialization_options),
            revision: 0,
            published: Published::default(),
            is_shut_down: false,
            is_refresh_due: false,
        };
        Server {
            client,
            abilities: Arc::new(greeting.abilities()),
            outbox,
            watcher: Watcher::new(),
            scratch: Scratch::default(),
            state: Mutex::new(state),
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(crate) fn open(self: &Arc<Self>, item: lsp::TextDocumentItem) {
        let mut state = self.state();
        let folder = state.folders.first().cloned().unwrap_or_default();
        let path = Arc::make_mut(&mut state.documents).open(item, &folder);
        state.db.catch_up();
        if FileKind::of(&path) == FileKind::Xslt
            && state.documents.paths().count() > MANY_OPEN
            && let Some(text) = state.documents.get(&path).map(|it| it.text.to_string())
        {
            state.db.set_idle_overlay(&path, text);
            return self.check_again(&mut state, Some(path));
        }
        self.document_changed(&mut state, path);
    }

    pub(crate) fn edit(self: &Arc<Self>, params: lsp::DidChangeTextDocumentParams) {
        let mut state = self.state();
        let state = &mut *state;
        if let Some(path) = state.documents.path(&params.text_document.uri)
            && let Some(document) = Arc::make_mut(&mut state.documents).get_mut(&path)
        {
            document.version = params.text_document.version;
            document.apply(params.content_changes, self.abilities.encoding);
            if is_foreign(&state.db, &path) {
                // `pleach.toml` may come to list it.
                let text = document.text.to_string();
                return state.db.set_overlay(&path, Some(text));
            }
            state.db.note_keystroke();
            self.document_changed(state, path);
        }
    }

    pub(crate) fn close(self: &Arc<Self>, uri: &Uri) {
        let mut state = self.state();
        if let Some(path) = state.documents.path(uri) {
            Arc::make_mut(&mut state.documents).close(&path);
            // At once: if it is opened again, the client must be told everything anew.
            diagnostics::clear(&self.outbox, &mut state, path.clone());
            state.db.catch_up();
            self.document_changed(&mut state, path);
        }
    }

    /// Reads these files from the disk again.
    pub(crate) fn reload(self: &Arc<Self>, paths: &[PathBuf]) {
        let mut state = self.state();
        if !paths.is_empty() && !state.is_shut_down {
            paths.iter().for_each(|path| state.db.refresh(path));
            state.db.catch_up();
            self.check_again(&mut state, None);
            self.refresh_decorations(&mut state);
        }
    }

    pub(crate) fn configure(self: &Arc<Self>, settings: Settings) {
        let mut state = self.state();
        if std::mem::replace(&mut state.settings, settings) != settings {
            self.refresh_decorations(&mut state);
        }
    }

    /// Does the work that was put off while the user typed in `path`.
    pub(crate) fn catch_up(self: &Arc<Self>, state: &mut State, path: Arc<Path>) {
        state.db.catch_up();
        self.check_again(state, Some(path));
        self.refresh_decorations(state);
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
        let text = || {
            let documents = &self.state().documents;
            Some(documents.get(&documents.path(uri.as_ref()?)?)?.text.clone())
        };
        let asked_about = text();
        loop {
            let params = params.clone();
            match self.attempt(move |snapshot| handler(snapshot, params)).await {
                Ok(answer) => return answer,
                Err(Interrupted::Cancelled) if text() == asked_about => {}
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
        let task = tokio::task::spawn_blocking(move || snapshot.ide.catch(|| work(&snapshot)));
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
            positions: RefCell::default(),
        }
    }

    /// The document was opened, edited or closed.
    fn document_changed(self: &Arc<Self>, state: &mut State, path: Arc<Path>) {
        let text = state.documents.get(&path).map(|document| document.text.to_string());
        state.db.set_overlay(&path, text);
        // Only `.pleach` files and rule sets draw on other documents, and none on a stylesheet or a
        // program.
        let may_use = |other: &Arc<Path>| {
            *other != path && matches!(FileKind::of(other), FileKind::Pleach | FileKind::Schematron)
        };
        if !matches!(FileKind::of(&path), FileKind::Xslt | FileKind::Program)
            && state.documents.paths().any(may_use)
        {
            self.refresh_decorations(state);
        }
        self.check_again(state, Some(path));
    }

    fn check_again(self: &Arc<Self>, state: &mut State, first: Option<Arc<Path>>) {
        state.revision += 1;
        tokio::spawn(diagnostics::update(self.clone(), state.revision, first));
    }

    /// Has the client ask again for what it draws in the text, which no edit of its own outdated.
    fn refresh_decorations(self: &Arc<Self>, state: &mut State) {
        if std::mem::replace(&mut state.is_refresh_due, true) {
            return;
        }
        let server = self.clone();
        tokio::spawn(async move {
            tokio::time::sleep(REFRESH_DELAY).await;
            server.state().is_refresh_due = false;
            if server.state().is_shut_down {
                return;
            }
            let (client, can) = (&server.client, &server.abilities);
            tokio::join!(
                async { can.refresh_lenses && client.code_lens_refresh().await.is_ok() },
                async { can.refresh_hints && client.inlay_hint_refresh().await.is_ok() },
                async { can.refresh_tokens && client.semantic_tokens_refresh().await.is_ok() },
            );
        });
    }
}

/// Whether it is the source of a program that no `pleach.toml` lists.
fn is_foreign(db: &Database, path: &Path) -> bool {
    FileKind::of(path) == FileKind::Program && !pleach_ide::is_listed(db, path)
}

impl Snapshot {
    pub(crate) fn file(&self, uri: &Uri) -> Result<(File, Positions)> {
        let unknown = || Error::invalid_params(format!("`{}` is not open", uri.as_str()));
        let file = self.ide.file(&self.documents.path(uri).ok_or_else(unknown)?);
        Ok((file, self.positions(file)))
    }

    pub(crate) fn range(&self, Location { path, range }: &Location) -> lsp::Range {
        let mut known = self.positions.borrow_mut();
        let positions = || self.positions(self.ide.file(path));
        known.entry(path.clone()).or_insert_with(positions).range(*range)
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
