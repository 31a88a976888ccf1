//! Telling the user of slow loads.

use std::{path::PathBuf, sync::Arc};

use rustc_hash::FxHashMap;
use tokio::sync::{mpsc, oneshot};
use tower_lsp_server::{Client, ls_types::ProgressToken};

use crate::server::Server;

/// Shows each load of a schema or sample for as long as it runs.
pub(crate) fn start(server: &Arc<Server>) {
    let (sender, mut events) = mpsc::unbounded_channel();
    server.state().db.on_load(move |path, started| _ = sender.send((path.to_owned(), started)));
    let client = server.client.clone();
    tokio::spawn(async move {
        // Dropping a sender ends its report.
        let mut running = FxHashMap::<PathBuf, Vec<oneshot::Sender<()>>>::default();
        let mut reports = 0;
        while let Some((path, started)) = events.recv().await {
            if started {
                reports += 1;
                let (sender, ended) = oneshot::channel();
                tokio::spawn(report(client.clone(), reports, path.clone(), ended));
                running.entry(path).or_default().push(sender);
            } else if let Some(loads) = running.get_mut(&path) {
                loads.pop();
            }
        }
    });
}

async fn report(client: Client, number: u64, path: PathBuf, ended: oneshot::Receiver<()>) {
    let token = ProgressToken::String(format!("pleach/load/{number}"));
    if client.create_work_done_progress(token.clone()).await.is_ok() {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let progress = client.progress(token, "Loading").with_message(name).begin().await;
        _ = ended.await;
        progress.finish().await;
    }
}
