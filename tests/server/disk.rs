//! Files that change, vanish or take long to load.

use std::fs;

use serde_json::json;

use super::{Editor, capable, codes, document};

#[test]
fn a_changed_schema_takes_effect_when_the_client_reports_it() {
    let mut editor = Editor::new(capable());
    let registration = editor.expect_message("client/registerCapability");
    assert_eq!(registration["registrations"][0]["method"], "workspace/didChangeWatchedFiles");
    let uri = editor.open("contacts.pleach");
    editor.expect_codes(&uri, &["never-matches"]);

    let schema = editor.project.read("contacts.dtd").replace("tel?)", "tel?, nmae?)");
    editor.project.write("contacts.dtd", schema + "<!ELEMENT nmae (last)>");
    let changes = json!([{ "uri": editor.uri("contacts.dtd"), "type": 2 }]);
    editor.client.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
    editor.expect_codes(&uri, &[]);
    editor.expect_message("workspace/codeLens/refresh");
}

#[test]
fn imports_are_watched_for_a_client_that_cannot_watch() {
    let mut editor = Editor::new(json!({}));
    let uri = editor.open_with("a.pleach", "import \"sub/lib.pleach\"\n");
    editor.expect_codes(&uri, &["bad-import"]);
    editor.project.write("sub/lib.pleach", "query one = 1\n");
    editor.expect_codes(&uri, &[]);
    fs::remove_file(editor.project.path("sub/lib.pleach")).unwrap();
    editor.expect_codes(&uri, &["bad-import"]);
    assert_eq!(editor.client.heard, [json!(null); 0]);
}

#[test]
fn a_new_sample_is_checked_and_its_faults_lie_in_it() {
    let mut editor = Editor::new(json!({}));
    let text = editor.project.read("contacts.pleach").replace("contacts.xml", "*.xml");
    let (uri, sample) = (editor.open_with("a.pleach", &text), editor.uri("new.xml"));
    editor.expect_codes(&uri, &["never-matches"]);
    editor.project.write("new.xml", "<contacts><stranger/></contacts>");
    editor.expect_codes(&sample, &["invalid-document"]);
    editor.client.notify("textDocument/didClose", document(&uri));
    editor.expect_codes(&sample, &[]);
}

#[test]
fn a_glob_reaches_into_folders_that_were_empty() {
    let mut editor = Editor::new(json!({}));
    fs::create_dir_all(editor.project.path("data/empty")).unwrap();
    editor.project.write("data/a.xml", "<a/>");
    let uri = editor.open_with("a.pleach", "sample 'data/**/*.xml'\ninput a{}");
    editor.expect_codes(&uri, &[]);
    for name in ["data/empty/b.xml", "data/new/er/b.xml"] {
        editor.project.write(name, "<b/>");
        editor.expect_codes(&editor.uri(name), &["invalid-document"]);
    }
}

#[test]
fn the_configuration_is_watched() {
    let mut editor = Editor::new(json!({}));
    let uri = editor.open("cards.xsl");
    editor.expect_codes(&uri, &["never-matches"]);
    let configuration = editor.project.read("pleach.toml");
    editor.project.write("pleach.toml", configuration + "[diagnostics]\nnever-matches = \"off\"");
    editor.expect_codes(&uri, &[]);
}

#[test]
fn an_open_document_outlives_its_file() {
    let mut editor = Editor::new(capable());
    let uri = editor.open("contacts.pleach");
    fs::remove_file(editor.project.path("contacts.pleach")).unwrap();
    let changes = json!([{ "uri": uri, "type": 3 }]);
    editor.client.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
    editor.client.edit(&uri, (0, 0), (0, 0), "\n");
    assert_eq!(codes(editor.client.diagnostics(&uri)), ["never-matches"]);
}

#[test]
fn a_samples_missing_dtd_is_watched_for() {
    let mut editor = Editor::new(json!({}));
    editor.project.write("1.xml", "<!DOCTYPE r SYSTEM 's.dtd'><r/>");
    let uri = editor.open_with("q.pleach", "sample '1.xml'\nquery q = /r/@k");
    editor.expect_codes(&uri, &["never-matches"]);
    editor.project.write("s.dtd", "<!ATTLIST r k CDATA '1'>");
    editor.expect_codes(&uri, &[]);
}
