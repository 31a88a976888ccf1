//! The language server, through the real protocol.

mod client;
mod configuring;
mod disk;
mod ending;
mod features;
mod hierarchy;
mod programs;
mod protocol;
mod random_edits;
mod sizes;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use serde_json::{Value, json};

use self::client::{Client, uri};
use crate::support::Project;

/// A server on a copy of `editors/fixture`.
struct Editor {
    project: Project,
    client: Client,
}

/// What a recent VS Code can do, as far as it matters to the server.
fn capable() -> Value {
    json!({
        "textDocument": {
            "hover": { "contentFormat": ["markdown", "plaintext"] },
            "completion": {
                "completionItem": { "snippetSupport": true, "documentationFormat": ["markdown"] },
            },
            "definition": { "linkSupport": true },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "publishDiagnostics": { "relatedInformation": true, "tagSupport": { "valueSet": [1] } },
            "codeAction": {
                "codeActionLiteralSupport": { "codeActionKind": { "valueSet": ["quickfix"] } },
                "isPreferredSupport": true,
            },
            "rename": { "prepareSupport": true },
        },
        "workspace": {
            "workspaceEdit": { "documentChanges": true },
            "didChangeWatchedFiles": { "dynamicRegistration": true },
            "codeLens": { "refreshSupport": true },
        },
        "window": { "workDoneProgress": true, "showDocument": { "support": true } },
    })
}

impl Editor {
    fn new(capabilities: Value) -> Editor {
        let project = Project::new().copy("editors/fixture", "");
        Editor { client: connect(&project, capabilities), project }
    }

    fn uri(&self, name: &str) -> String {
        uri(&self.project.path(name))
    }

    /// Opens the file as it is on disk, and returns its URI.
    fn open(&mut self, name: &str) -> String {
        self.open_with(name, &self.project.read(name))
    }

    fn open_with(&mut self, name: &str, text: &str) -> String {
        let uri = self.uri(name);
        self.client.open(&uri, name.rsplit('.').next().unwrap(), text);
        uri
    }

    /// Waits until the file's diagnostics have these codes.
    fn expect_codes(&mut self, uri: &str, expected: &[&str]) {
        self.client.wait(|client| {
            let found = client.published.get(uri).and_then(|it| it["diagnostics"].as_array());
            found.is_some_and(|found| codes(found) == expected)
        });
    }

    /// Waits for a request or notification of the server's, and returns its parameters.
    fn expect_message(&mut self, method: &str) -> Value {
        let place = |client: &Client| client.heard.iter().position(|it| it["method"] == method);
        self.client.wait(|client| place(client).is_some());
        self.client.heard.remove(place(&self.client).unwrap())["params"].take()
    }
}

fn connect(project: &Project, capabilities: Value) -> Client {
    let mut client = Client::spawn(project.command("lsp --stdio"));
    client.initialize(&project.path(""), capabilities);
    client
}

fn codes(diagnostics: &[Value]) -> Vec<&str> {
    diagnostics.iter().map(|diagnostic| diagnostic["code"].as_str().unwrap()).collect()
}

fn error_code(client: &mut Client, method: &str, params: Value) -> Value {
    let id = client.ask(method, params);
    client.answer(&id)["error"]["code"].take()
}

fn document(uri: &str) -> Value {
    json!({ "textDocument": { "uri": uri } })
}

fn range(start: (usize, usize), end: (usize, usize)) -> Value {
    let [start, end] = [start, end].map(|it| json!({ "line": it.0, "character": it.1 }));
    json!({ "start": start, "end": end })
}

/// `params` with more fields.
fn with(mut params: Value, more: Value) -> Value {
    params.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    params
}
