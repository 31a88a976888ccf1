//! The action that writes `pleach.toml` for a stylesheet or a rule set that has no schema.

use std::{path::Path, sync::Arc};

use pleach_commands::{Context, Error, Message, Transcript, init};
use pleach_ide::{Code, Database, File, FileKind, TextRange};
use pleach_system::OsSystem;
use serde_json::{Value, json};
use tower_lsp_server::{jsonrpc::Result, ls_types as lsp};

use crate::{
    server::{Server, Snapshot, refusal},
    to_proto,
    uris::{file_path, file_uri},
};

pub(crate) const COMMAND: &str = "pleach.writeConfiguration";

pub(crate) fn action(
    snapshot: &Snapshot,
    file: File,
    uri: &lsp::Uri,
    range: TextRange,
) -> Option<lsp::CodeActionOrCommand> {
    // An unsaved document is in no project.
    file_path(uri).filter(|it| FileKind::of(it) != FileKind::Pleach)?;
    let mut all = snapshot.ide.diagnostics(file).into_iter();
    let hint =
        all.find(|it| it.code == Code::NoSchema && it.location.range.intersect(range).is_some())?;
    let title = "Find its schema, and write it into pleach.toml".to_owned();
    let argument = json!({ "textDocument": { "uri": uri } });
    let command = lsp::Command::new(title.clone(), COMMAND.to_owned(), Some(vec![argument]));
    if !snapshot.abilities.action_literals {
        return Some(command.into());
    }
    Some(lsp::CodeActionOrCommand::CodeAction(lsp::CodeAction {
        title,
        kind: Some(lsp::CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![to_proto::diagnostic(snapshot, &hint)]),
        command: Some(command),
        ..Default::default()
    }))
}

/// It works on the files as they are saved, as `pleach init` does.
pub(crate) async fn execute(server: &Arc<Server>, uri: &lsp::Uri) -> Result<Value> {
    let file = file_path(uri)
        .filter(|it| it.is_file())
        .ok_or_else(|| refusal("save the file first".to_owned()))?;
    let folder = {
        let state = server.state();
        let around = state.folders.iter().filter(|it| file.starts_with(it)).max();
        around.map_or(file.parent().unwrap_or(&file), |it| it).to_owned()
    };
    let documents = server.state().documents.clone();
    let write = move || {
        let listener = &Transcript::default();
        let cx = Context { system: &OsSystem, listener, folder: &folder, command_line: &[] };
        let proposal =
            init::propose_for(cx, Database::default(), &folder, &file).map_err(reason)?;
        let is_saved =
            |text: &str| std::fs::read_to_string(&proposal.path).is_ok_and(|it| it == text);
        if documents.get(&Arc::<Path>::from(&*proposal.path)).is_some_and(|it| !is_saved(&it.text))
        {
            return Err("save `pleach.toml` first".to_owned());
        }
        Ok((proposal.write(cx).map_err(reason)?, proposal.path))
    };
    let written = tokio::task::spawn_blocking(write).await.unwrap_or_else(|it| Err(it.to_string()));
    let (summary, path) = written.map_err(refusal)?;
    server.reload(std::slice::from_ref(&path));
    server.client.show_message(lsp::MessageType::INFO, summary).await;
    if let Some(uri) = file_uri(&path).filter(|_| server.abilities.show_document) {
        let params = lsp::ShowDocumentParams {
            uri,
            external: None,
            take_focus: Some(true),
            selection: None,
        };
        _ = server.client.show_document(params).await;
    }
    Ok(Value::Null)
}

fn reason(error: Error) -> String {
    match error {
        Error::Output(error) => error.to_string(),
        Error::Stopped(messages) => Vec::from_iter(messages.iter().map(Message::title)).join("; "),
    }
}
