//! The life of a session, and what a broken or careless client may send.

use std::io::Write;

use serde_json::{Value, json};

use super::{
    Editor, capable,
    client::{Client, place},
    codes, document, range,
};
use crate::support::Project;

fn error_code(client: &mut Client, method: &str, params: Value) -> Value {
    let id = client.ask(method, params);
    client.answer(&id)["error"]["code"].take()
}

fn exit_code(client: &mut Client) -> Option<i32> {
    // `wait` would close the server's input.
    let _still_open = client.process.stdin.take();
    client.process.wait().unwrap().code()
}

#[test]
fn exit_ends_the_server_with_its_input_still_open() {
    let Editor { mut client, project: _project } = Editor::new(capable());
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    assert_eq!(error_code(&mut client, "workspace/symbol", json!({ "query": "" })), -32600);
    client.notify("exit", Value::Null);
    assert_eq!(exit_code(&mut client), Some(0));
}

#[test]
fn exit_without_shutdown_is_a_failure() {
    let mut editor = Editor::new(capable());
    editor.client.notify("exit", Value::Null);
    assert_eq!(exit_code(&mut editor.client), Some(1));
}

#[test]
fn the_server_ends_when_the_client_vanishes_in_the_middle_of_a_message() {
    let mut editor = Editor::new(capable());
    editor.open("contacts.pleach");
    let mut input = editor.client.process.stdin.take().unwrap();
    input.write_all(b"Content-Length: 100\r\n\r\n{\"jsonrpc\"").unwrap();
    drop(input);
    assert_eq!(exit_code(&mut editor.client), Some(1));
}

#[test]
fn nothing_is_answered_before_initialize() {
    let project = Project::new();
    let mut client = Client::spawn(project.command("lsp"));
    client.open("file:///early.pleach", "pleach", "type");
    assert_eq!(error_code(&mut client, "workspace/symbol", json!({ "query": "" })), -32002);
    assert_eq!(error_code(&mut client, "initialize", json!({ "capabilities": 7 })), -32602);
    assert_eq!(client.initialize(&project.path(""), json!({}))["positionEncoding"], "utf-16");
    assert_eq!(error_code(&mut client, "initialize", json!({ "capabilities": {} })), -32600);
    assert!(client.published.is_empty());
}

#[test]
fn malformed_messages_get_errors_and_the_session_goes_on() {
    let mut editor = Editor::new(capable());
    let uri = editor.open("contacts.pleach");
    let client = &mut editor.client;
    let bodies: [(&[u8], i32); 5] =
        [(b"{", -32700), (b"", -32700), (b"\xff", -32700), (b"[1]", -32600), (b"{}", -32600)];
    for (body, code) in bodies {
        client.write(body);
        assert_eq!(client.answer(&Value::Null)["error"]["code"], code);
    }
    client.process.stdin.as_mut().unwrap().write_all(b"no header at all\r\n\r\n").unwrap();
    client.write(br#"{"jsonrpc": "2.0", "id": 999, "result": null}"#);
    client.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    client.notify("$/cancelRequest", json!({ "id": 999 }));
    assert_eq!(error_code(client, "textDocument/hover", document(&uri)), -32602);
    assert_eq!(error_code(client, "textDocument/hover", place("untitled:never", (0, 0))), -32602);
    assert_eq!(error_code(client, "no/such", json!({})), -32601);
    assert_eq!(error_code(client, "$/noSuch", json!({})), -32601);
    assert_eq!(error_code(client, "workspace/executeCommand", json!({ "command": "x" })), -32602);
    assert!(client.request("textDocument/hover", place(&uri, (8, 8))).is_object());
}

#[test]
fn edits_out_of_range_are_clamped() {
    let mut editor = Editor::new(capable());
    let uri = editor.open_with("a.pleach", "query a = 1\r\nquery b = 2");
    let client = &mut editor.client;
    client.edit(&uri, (0, 500), (0, 600), " + $c");
    client.edit(&uri, (90, 3), (70, 0), "\nquery c = 3");
    client.edit("file:///never-opened.pleach", (0, 0), (0, 0), "x");
    assert_eq!(codes(client.diagnostics(&uri)), [""; 0]);
    let targets = client.request("textDocument/definition", place(&uri, (0, 9999)));
    assert_eq!(targets[0]["targetRange"], range((2, 6), (2, 7)));
}

#[test]
fn columns_follow_the_agreed_encoding() {
    for (encodings, column) in [(json!(["utf-16"]), 17), (json!(["utf-8", "utf-16"]), 19)] {
        let mut editor = Editor::new(json!({ "general": { "positionEncodings": encodings } }));
        let uri = editor.open_with("ä b/a.pleach", "query a = '😀' = $x");
        let found = &editor.client.diagnostics(&uri)[0];
        assert_eq!(found["range"]["end"]["character"], column + 2);
        editor.client.edit(&uri, (0, column), (0, column + 2), "1");
        assert_eq!(codes(editor.client.diagnostics(&uri)), [""; 0]);
    }
}

#[test]
fn a_uri_may_lack_its_escapes() {
    let mut editor = Editor::new(capable());
    editor.client.open(&(editor.uri("") + "[é] a.pleach"), "pleach", "query");
    editor.expect_codes(&editor.uri("[é] a.pleach"), &["syntax"]);
}

#[test]
fn an_unsaved_document_is_analysed_and_cleared_on_closing() {
    let mut editor = Editor::new(capable());
    let uri = "untitled:Untitled-1";
    editor.client.open(uri, "pleach", "import \"contacts.pleach\"\nquery q = $callable | $no");
    assert_eq!(codes(editor.client.diagnostics(uri)), ["undefined-name"]);
    editor.client.notify("textDocument/didClose", document(uri));
    editor.expect_codes(uri, &[]);
}

#[test]
fn an_unsaved_edit_reaches_the_files_that_import_it() {
    let mut editor = Editor::new(capable());
    editor.project.write("lib.pleach", "query one = 1\n");
    let user = editor.open_with("user.pleach", "import \"lib.pleach\"\nquery q = $two\n");
    editor.expect_codes(&user, &["undefined-name"]);
    let library = editor.open("lib.pleach");
    editor.client.edit(&library, (0, 6), (0, 9), "two");
    editor.expect_codes(&user, &[]);
    editor.client.notify("textDocument/didClose", document(&library));
    editor.expect_codes(&user, &["undefined-name"]);
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let mut editor = Editor::new(capable());
    let nested = |depth| format!("query q = {}a{}", "a[".repeat(depth), "]".repeat(depth));
    for depth in [100, 20_000] {
        let uri = editor.open_with("deep.pleach", &nested(depth));
        assert_eq!(codes(editor.client.diagnostics(&uri)).contains(&"syntax"), depth > 100);
        let tokens = editor.client.request("textDocument/semanticTokens/full", document(&uri));
        assert!(tokens["data"].as_array().unwrap().len() > 500);
    }
}
