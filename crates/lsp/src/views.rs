//! The server's commands, which show something about the path at a place.
//!
//! An editor with our plugin passes `"show": false` and draws the answer itself. For any other,
//! the server opens a temporary file, or failing that sends a message.

use std::{
    fs,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use pleach_ide::{Language, View, ViewKind};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tempfile::TempDir;
use tower_lsp_server::{
    jsonrpc::{Error, Result},
    ls_types as lsp,
};

use crate::{
    configuring,
    server::{Server, Snapshot, refusal},
    to_proto,
    uris::{file_path, file_uri},
};

/// Applies its argument, for clients that take code actions only as commands.
pub(crate) const APPLY_EDIT: &str = "pleach.applyEdit";

#[derive(Deserialize)]
struct Argument {
    #[serde(flatten)]
    place: lsp::TextDocumentPositionParams,
    show: Option<bool>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Answer {
    Results { title: String, results: Vec<Row> },
    Page { title: String, language: &'static str, text: String },
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    location: lsp::Location,
    label: String,
}

/// A private folder for the files that the server shows, made on first use.
#[derive(Default)]
pub(crate) struct Scratch(Mutex<Option<TempDir>>);

pub(crate) fn name(kind: ViewKind) -> &'static str {
    match kind {
        ViewKind::Results => "pleach.showResults",
        ViewKind::Pattern => "pleach.showPattern",
        ViewKind::Example => "pleach.showExample",
        ViewKind::Diagram => "pleach.showDiagram",
        ViewKind::Diff => "pleach.showDiff",
    }
}

pub(crate) fn commands() -> Vec<String> {
    ViewKind::ALL
        .map(name)
        .into_iter()
        .chain([APPLY_EDIT, configuring::COMMAND])
        .map(String::from)
        .collect()
}

pub(crate) async fn execute(
    server: &Arc<Server>,
    params: lsp::ExecuteCommandParams,
) -> Result<Value> {
    let argument = params.arguments.into_iter().next().unwrap_or_default();
    let invalid = |error: serde_json::Error| Error::invalid_params(error.to_string());
    if params.command == APPLY_EDIT {
        return apply_edit(server, serde_json::from_value(argument).map_err(invalid)?).await;
    }
    if params.command == configuring::COMMAND {
        let uri =
            serde_json::from_value(argument["textDocument"]["uri"].clone()).map_err(invalid)?;
        return configuring::execute(server, &uri).await;
    }
    let kind = ViewKind::ALL.into_iter().find(|&kind| name(kind) == params.command);
    let unknown = || Error::invalid_params(format!("there is no command `{}`", params.command));
    let kind = kind.ok_or_else(unknown)?;
    let Argument { place, show } = serde_json::from_value(argument).map_err(invalid)?;
    let answer = server.answer(Some(place.text_document.uri.clone()), (kind, place), view).await?;
    if show != Some(false) {
        present(server, &answer).await;
    }
    Ok(json!(answer))
}

async fn apply_edit(server: &Server, edit: lsp::WorkspaceEdit) -> Result<Value> {
    if !server.abilities.apply_edit {
        return Err(refusal("this editor does not apply a server's edits".to_owned()));
    }
    let lsp::ApplyWorkspaceEditResponse { applied, failure_reason, .. } =
        server.client.apply_edit(edit).await?;
    let reason = failure_reason.unwrap_or_else(|| "the editor did not apply the edit".to_owned());
    if applied { Ok(Value::Null) } else { Err(refusal(reason)) }
}

fn view(
    snapshot: &Snapshot,
    (kind, place): (ViewKind, lsp::TextDocumentPositionParams),
) -> Result<Answer> {
    let (file, positions) = snapshot.file(&place.text_document.uri)?;
    Ok(match snapshot.ide.view(file, positions.offset(place.position), kind).map_err(refusal)? {
        View::Results { title, results } => {
            let row = |(location, label)| {
                Some(Row { location: to_proto::location(snapshot, &location)?, label })
            };
            Answer::Results { title, results: results.into_iter().filter_map(row).collect() }
        }
        View::Page { title, language, text } => {
            Answer::Page { title, language: language.name(), text }
        }
    })
}

async fn present(server: &Server, answer: &Answer) {
    let (title, extension, text) = match answer {
        Answer::Page { title, language, text } => (title, *language, text.clone()),
        Answer::Results { title, results } => (title, "txt", results.iter().map(listed).collect()),
    };
    let is_image = extension == Language::Svg.name();
    let file = (server.abilities.show_document || is_image)
        .then(|| server.scratch.write(title, extension, &text))
        .flatten();
    if let Some(uri) = file.as_deref().and_then(file_uri)
        && server.abilities.show_document
    {
        let (external, take_focus) = (Some(is_image), Some(true));
        let params = lsp::ShowDocumentParams { uri, external, take_focus, selection: None };
        if server.client.show_document(params).await == Ok(true) {
            return;
        }
    }
    let message = match file {
        Some(file) if is_image => format!("{title}: see {}", file.display()),
        _ => format!("{title}\n{text}"),
    };
    server.client.show_message(lsp::MessageType::INFO, message).await;
}

/// A line as grep writes it, which most editors can follow.
fn listed(Row { location, label }: &Row) -> String {
    let path = file_path(&location.uri).unwrap_or_default();
    let start = location.range.start;
    format!("{}:{}:{}: {label}\n", path.display(), start.line + 1, start.character + 1)
}

impl Scratch {
    pub(crate) fn remove(&self) {
        _ = self.0.lock().map(|mut folder| folder.take());
    }

    fn write(&self, title: &str, extension: &str, text: &str) -> Option<PathBuf> {
        let mut folder = self.0.lock().ok()?;
        if folder.is_none() {
            *folder = TempDir::with_prefix("pleach-").ok();
        }
        let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let name = words.take(6).collect::<Vec<_>>().join("-");
        let path = folder.as_ref()?.path().join(name).with_extension(extension);
        fs::write(&path, text).ok().map(|()| path)
    }
}
