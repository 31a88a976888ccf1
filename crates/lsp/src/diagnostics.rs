//! Keeping the client's diagnostics up to date.

use std::{collections::BTreeMap, path::Path, sync::Arc, time::Duration};

use pleach_ide::{FileKind, Interrupted};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use tokio::time::timeout;
use tower_lsp_server::ls_types::{self as lsp, MessageType};

use crate::{
    documents::{Document, Documents},
    server::{Server, Snapshot, State},
    to_proto,
    transport::Outbox,
};

/// How long the edited document has the processors to itself.
const HEAD_START: Duration = Duration::from_millis(300);
/// The same for each other document. The next keystroke has to wait for all that are under way.
const TURN: Duration = Duration::from_millis(30);
/// So long after a keystroke, the user is taken to have stopped typing.
const PAUSE: Duration = Duration::from_millis(150);

/// Diagnostics by the file that they lie in, which may be a schema or a sample.
type Report = FxHashMap<Arc<Path>, Vec<lsp::Diagnostic>>;

/// What the client was last told, by the open document whose analysis found it.
#[derive(Default)]
pub(crate) struct Published(BTreeMap<Arc<Path>, Checked>);

#[derive(PartialEq)]
struct Checked {
    /// Kept to clear the diagnostics of an unsaved document once it is closed.
    uri: lsp::Uri,
    version: i32,
    report: Report,
}

/// Checks every open document, unless another change follows the one that made `revision`.
pub(crate) async fn update(server: Arc<Server>, revision: u64, changed: Option<Arc<Path>>) {
    // One that waits for a large schema goes on by itself, and holds up no other.
    let start = |path: &Arc<Path>| tokio::spawn(check(server.clone(), revision, path.clone()));
    if let Some(path) = &changed {
        _ = timeout(HEAD_START, start(path)).await;
    }
    let documents = server.state().documents.clone();
    for path in documents.paths().filter(|&path| Some(path) != changed.as_ref()) {
        if server.state().revision != revision || server.state().db.is_behind() {
            return;
        }
        _ = timeout(TURN, start(path)).await;
    }
}

/// Waits for a pause in the typing, and then has all the documents checked in full.
async fn catch_up(server: Arc<Server>, revision: u64, path: Arc<Path>) {
    tokio::time::sleep(PAUSE).await;
    let mut state = server.state();
    if state.revision == revision && !state.is_shut_down {
        server.catch_up(&mut state, path);
    }
}

/// Takes back what was found in a document that has been closed.
pub(crate) fn clear(outbox: &Outbox, state: &mut State, path: Arc<Path>) {
    publish(outbox, state, path, None);
}

async fn check(server: Arc<Server>, revision: u64, path: Arc<Path>) {
    let document = server.state().documents.get(&path).cloned();
    let Some(Document { uri, version, .. }) = document else { return };
    let is_current = || {
        let state = server.state();
        state.revision == revision && !state.is_shut_down
    };
    while is_current() {
        let (checked, watching) = (path.clone(), server.clone());
        let work = move |snapshot: &Snapshot| {
            let report = report(snapshot, checked);
            watching.watcher.adopt(snapshot.ide.known_paths());
            report
        };
        let report = match server.attempt(work).await {
            Ok(report) => report,
            Err(Interrupted::Cancelled) => continue,
            Err(Interrupted::Panicked(message)) => {
                let message = format!("a bug in Pleach, checking {}: {message}", path.display());
                server.client.log_message(MessageType::ERROR, message).await;
                // What the client shows belongs to an older text.
                Report::from_iter([(path.clone(), Vec::new())])
            }
        };
        if is_current() {
            let checked = Checked { uri, version, report };
            let mut state = server.state();
            publish(&server.outbox, &mut state, path.clone(), Some(checked));
            if state.db.is_behind() {
                tokio::spawn(catch_up(server.clone(), revision, path));
            }
        }
        return;
    }
}

fn report(snapshot: &Snapshot, path: Arc<Path>) -> Report {
    let file = snapshot.ide.file(&path);
    let mut report = Report::from_iter([(path, Vec::new())]);
    for diagnostic in snapshot.ide.diagnostics(file) {
        let converted = to_proto::diagnostic(snapshot, &diagnostic);
        report.entry(diagnostic.location.path).or_default().push(converted);
    }
    report
}

/// Replaces what one document contributes, and publishes each file that this affects.
fn publish(outbox: &Outbox, state: &mut State, owner: Arc<Path>, new: Option<Checked>) {
    #[derive(Serialize)]
    struct Params<'a> {
        uri: lsp::Uri,
        diagnostics: Vec<&'a lsp::Diagnostic>,
        #[serde(skip_serializing_if = "Option::is_none")]
        version: Option<i32>,
    }
    let State { published, documents, .. } = state;
    for (path, uri) in published.replace(documents, owner, new) {
        let version = published.0.get(&path).map(|checked| checked.version);
        let params = Params { uri, diagnostics: published.within(&path), version };
        outbox.notify("textDocument/publishDiagnostics", params);
    }
}

impl Published {
    /// Returns the files whose diagnostics, or their version, may have changed.
    fn replace(
        &mut self,
        documents: &Documents,
        owner: Arc<Path>,
        new: Option<Checked>,
    ) -> BTreeMap<Arc<Path>, lsp::Uri> {
        if self.0.get(&owner) == new.as_ref() {
            return BTreeMap::new();
        }
        let old = self.0.remove(&owner);
        let both = || old.iter().chain(&new);
        let differs = |path: &Arc<Path>| {
            let [before, after] = [&old, &new].map(|it| it.as_ref()?.report.get(path));
            before != after
        };
        let others = both().flat_map(|checked| checked.report.keys());
        let others = others.filter(|&path| *path != owner && differs(path));
        let mut affected: BTreeMap<_, _> =
            others.filter_map(|path| Some((path.clone(), documents.uri(path)?))).collect();
        affected.extend(both().map(|checked| (owner.clone(), checked.uri.clone())));
        self.0.extend(new.map(|new| (owner, new)));
        affected
    }

    fn within(&self, path: &Path) -> Vec<&lsp::Diagnostic> {
        // An open source file speaks for itself: what its importers say of it may be of another
        // version. A schema's faults are found only by those that use it.
        if let Some(own) = self.0.get(path).filter(|_| FileKind::of(path) != FileKind::Other) {
            return own.report.get(path).into_iter().flatten().collect();
        }
        let all = self.0.values().filter_map(|checked| checked.report.get(path)).flatten();
        let mut seen = FxHashSet::default();
        all.filter(|it| seen.insert((it.range.start, &it.message))).collect()
    }
}
