//! The ways in which a session ends.

use std::{io::Write, process::Stdio};

use serde_json::{Value, json};

use super::{Editor, capable, client::Client, error_code};
use crate::support::Project;

const INITIALIZE: &str =
    r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;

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
    assert_eq!(error_code(&mut client, "no/such", json!({})), -32600);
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
fn a_refused_shutdown_does_not_count() {
    let project = Project::new();
    let mut client = Client::spawn(project.command("lsp"));
    assert_eq!(error_code(&mut client, "shutdown", Value::Null), -32002);
    client.notify("exit", Value::Null);
    assert_eq!(exit_code(&mut client), Some(1));
}

#[test]
fn the_server_ends_when_nobody_reads_its_output() {
    let project = Project::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut server = project.command("lsp").stdin(Stdio::piped()).stdout(writer).spawn().unwrap();
    let mut input = server.stdin.take().unwrap();
    write!(input, "Content-Length: {}\r\n\r\n{INITIALIZE}", INITIALIZE.len()).unwrap();
    assert_eq!(server.wait().unwrap().code(), Some(1));
}
