//! The start of a session, and what a broken or careless client may send.

use std::io::Write;

use serde_json::{Value, json};

use super::{
    Editor, capable,
    client::{Client, place},
    codes, document, error_code, range,
};
use crate::support::Project;

#[test]
fn nothing_is_answered_before_initialize() {
    let project = Project::new();
    let mut client = Client::spawn(project.command("lsp"));
    client.open("file:///early.pleach", "pleach", "type");
    assert_eq!(error_code(&mut client, "workspace/symbol", json!({ "query": "" })), -32002);
    assert_eq!(error_code(&mut client, "no/such", json!({})), -32002);
    assert_eq!(error_code(&mut client, "initialize", json!({ "capabilities": 7 })), -32602);
    assert_eq!(client.initialize(&project.path(""), json!({}))["positionEncoding"], "utf-16");
    assert_eq!(error_code(&mut client, "initialize", json!({ "capabilities": {} })), -32600);
    assert!(client.published.is_empty());
}

#[test]
fn unknown_capabilities_are_ignored() {
    let mut editor = Editor::new(json!({
        "textDocument": {
            "hover": { "contentFormat": ["html", "markdown"] },
            "foldingRange": { "foldingRangeKind": { "valueSet": ["other"] } },
            "semanticTokens": [],
        },
        "workspace": { "workspaceEdit": { "failureHandling": "other" } },
    }));
    let uri = editor.open("contacts.pleach");
    let hover = editor.client.request("textDocument/hover", place(&uri, (8, 8)));
    assert_eq!(hover["contents"]["kind"], "markdown");
}

#[test]
fn the_workspace_is_named_in_any_of_three_ways() {
    let project = Project::new().file("a.pleach", "query q = 1");
    let (path, uri) = (project.path(""), super::uri(&project.path("")));
    for params in [
        json!({ "workspaceFolders": [{ "uri": uri, "name": "a" }], "rootUri": null }),
        json!({ "workspaceFolders": [], "rootUri": uri }),
        json!({ "rootPath": path }),
    ] {
        let mut client = Client::spawn(project.command("lsp"));
        client.request("initialize", super::with(params, json!({ "capabilities": {} })));
        assert_eq!(client.request("workspace/symbol", json!({ "query": "" }))[0]["name"], "q");
    }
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
    client.write(br#"{"jsonrpc": "2.0", "id": 998}"#);
    client.write(br#"{"id": 997, "error": {"code": "x", "stack": ""}}"#);
    client.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    client.notify("$/cancelRequest", json!({ "id": 999 }));
    assert_eq!(error_code(client, "textDocument/hover", document(&uri)), -32602);
    assert_eq!(error_code(client, "textDocument/hover", place("untitled:never", (0, 0))), -32602);
    assert_eq!(error_code(client, "no/such", json!({})), -32601);
    assert_eq!(error_code(client, "$/noSuch", json!({})), -32601);
    assert_eq!(error_code(client, "workspace/executeCommand", json!({ "command": "x" })), -32602);
    assert!(client.request("textDocument/hover", place(&uri, (8, 8))).is_object());
    assert_eq!(client.answers, [Value::Null; 0], "a response is never answered");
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
    assert_eq!(targets[0]["targetSelectionRange"], range((2, 6), (2, 7)));
    assert_eq!(targets[0]["targetRange"], range((2, 0), (2, 11)));

    let (start, end) =
        (json!({ "line": -1, "character": -1 }), json!({ "line": 1e300, "character": 1u64 << 53 }));
    client
        .change(&uri, json!([{ "range": { "start": start, "end": end }, "text": "query d = $a" }]));
    assert_eq!(codes(client.diagnostics(&uri)), ["undefined-name"]);
}

#[test]
fn each_change_of_an_edit_speaks_of_the_text_before_it() {
    let mut editor = Editor::new(capable());
    let uri = editor.open_with("a.pleach", "query a = 1\rquery b = 2\n");
    let change = |start, end, text| json!({ "range": range(start, end), "text": text });
    let changes = json!([
        change((1, 6), (1, 7), "cc"),
        change((1, 0), (1, 0), "\n"),
        change((0, 6), (0, 7), "é = 0\nquery d"),
        change((2, 8), (2, 8), "c"),
        change((0, 7), (0, 7), "e"),
    ]);
    editor.client.change(&uri, changes);
    let symbols = editor.client.request("textDocument/documentSymbol", document(&uri));
    assert_eq!([0, 1, 2].map(|index| &symbols[index]["name"]), ["ée", "d", "ccc"]);
}

#[test]
fn a_text_need_not_be_unicode() {
    let mut editor = Editor::new(capable());
    for (version, odd) in [&br"\ud83d"[..], br"\ude00", b"\xe9"].into_iter().enumerate() {
        let uri = format!("untitled:{version}");
        let text = r"query a = '\ud83d\ude00\\ud83d§' = $x";
        let item = json!({ "uri": uri, "languageId": "pleach", "version": 1, "text": "TEXT" });
        let params = json!({ "textDocument": item });
        let open = json!({ "jsonrpc": "2.0", "method": "textDocument/didOpen", "params": params });
        let open = open.to_string().replace("TEXT", text);
        let (before, after) = open.split_once('§').unwrap();
        editor.client.write(&[before.as_bytes(), odd, after.as_bytes()].concat());
        editor.expect_codes(&uri, &["undefined-name"]);
        let found = &editor.client.published[&uri]["diagnostics"][0];
        assert_eq!(found["range"], range((0, 25), (0, 26)));
    }
}

#[test]
fn a_document_that_is_opened_again_is_told_its_diagnostics_again() {
    let mut editor = Editor::new(capable());
    let uri = editor.open_with("a.pleach", "query");
    editor.expect_codes(&uri, &["syntax"]);
    editor.client.published.clear();
    let item = json!({ "uri": uri, "languageId": "pleach", "version": 1, "text": "query" });
    editor.client.notify("textDocument/didClose", document(&uri));
    editor.client.notify("textDocument/didOpen", json!({ "textDocument": item }));
    editor.expect_codes(&uri, &["syntax"]);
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
    for name in ["[é] a.pleach", "100%.pleach", "a#b?.pleach"] {
        editor.client.open(&(editor.uri("") + name), "pleach", "query");
        editor.expect_codes(&editor.uri(name), &["syntax"]);
    }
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
fn an_unsaved_edit_has_the_client_redraw_the_other_files() {
    let mut editor =
        Editor::new(json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }));
    // No file is on disk, so that only the edit can be the cause.
    editor.client.open("untitled:user", "pleach", "import 'lib.pleach'\nquery q = $one");
    editor.open_with("lib.pleach", "query one = 1");
    editor.expect_message("workspace/inlayHint/refresh");
    editor.client.edit(&editor.uri("lib.pleach"), (0, 12), (0, 13), "'1'");
    editor.expect_message("workspace/inlayHint/refresh");
}
