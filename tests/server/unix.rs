//! What takes a shell or a named pipe to show.

use std::{process::Command, sync::mpsc::RecvTimeoutError};

use serde_json::json;

use super::{
    Editor, capable,
    client::{Client, PATIENCE, place},
    codes,
};

/// The shell plays the editor, and the test holds the server's input open after its death.
#[test]
fn the_server_ends_when_its_parent_dies() {
    let mut shell = Command::new("sh");
    shell.args(["-c", "\"$0\" lsp; true", &crate::support::pleach()]);
    let mut client = Client::spawn(shell);
    client.request("initialize", json!({ "processId": client.process.id(), "capabilities": {} }));
    client.process.kill().unwrap();
    assert_eq!(client.messages.recv_timeout(PATIENCE), Err(RecvTimeoutError::Disconnected));
}

/// An edit waits for the work on the old text, and reading a named pipe cannot be cancelled.
#[test]
fn the_server_ends_though_it_is_stuck_in_a_file() {
    let mut editor = Editor::new(capable());
    let pipe = editor.project.path("pipe.pleach");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    assert_eq!(editor.client.request("workspace/symbol", json!({ "query": "zz" })), json!([]));
    let uri = editor.open_with("a.pleach", "import 'pipe.pleach'");
    let _is_being_read = std::fs::File::options().write(true).open(pipe).unwrap();
    editor.client.edit(&uri, (0, 0), (0, 0), " ");
    assert_eq!(editor.client.process.wait().unwrap().code(), Some(1));
}

/// A named pipe is a schema that takes for ever to load.
#[test]
fn a_slow_schema_shows_progress_and_holds_up_no_other_file() {
    let mut editor = Editor::new(capable());
    let pipe = editor.project.path("slow.dtd");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let slow = editor.open_with("slow.pleach", "schema s = \"slow.dtd\"\ninput s\nquery q = /a\n");
    let begun = editor.expect_message("$/progress");
    assert_eq!([&begun["value"]["kind"], &begun["value"]["message"]], ["begin", "slow.dtd"]);

    let client = &mut editor.client;
    let cancelled = client.ask("textDocument/hover", place(&slow, (2, 6)));
    client.notify("$/cancelRequest", json!({ "id": cancelled }));
    assert_eq!(client.answer(&cancelled)["error"]["code"], -32800);

    let waiting = [(); 8].map(|()| client.ask("textDocument/hover", place(&slow, (2, 6))));
    let other = editor.open("contacts.pleach");
    let client = &mut editor.client;
    client.edit(&other, (4, 26), (4, 30), "name");
    assert_eq!(codes(client.diagnostics(&other)), [""; 0]);
    assert!(client.request("textDocument/hover", place(&other, (8, 8))).is_object());
    assert!(client.answers.is_empty(), "an edit elsewhere does not end a request");

    client.edit(&slow, (2, 11), (2, 12), "b");
    for id in waiting {
        assert_eq!(client.answer(&id)["error"]["code"], -32801);
    }
    let is_end = |params: &serde_json::Value| params["value"]["kind"] == "end";
    client.wait(|client| client.heard.iter().any(|message| is_end(&message["params"])));
}
