//! The paths in a program, beside the language's own server.

use serde_json::{Value, json};

use super::{Editor, capable, codes, document, random_edits::params};

fn ask(editor: &mut Editor, method: &str, uri: &str, at: (usize, usize)) -> Value {
    editor.client.request(&format!("textDocument/{method}"), params(uri, at))
}

#[test]
fn inside_a_path_all_is_offered_and_outside_it_nothing() {
    let mut editor = Editor::new(capable());
    let uri = editor.open("phones.py");
    assert_eq!(codes(editor.client.diagnostics(&uri)), ["never-matches"]);
    let actions = ask(&mut editor, "codeAction", &uri, (3, 33));
    assert_eq!(actions[0]["edit"]["documentChanges"][0]["edits"][0]["newText"], "last");
    assert!(
        ask(&mut editor, "hover", &uri, (3, 28))["contents"]["value"].to_string().contains("first")
    );
    let jump = ask(&mut editor, "definition", &uri, (3, 28));
    assert_eq!(jump[0]["targetUri"], editor.uri("contacts.dtd"));

    editor.client.edit(&uri, (3, 27), (3, 36), "");
    let offered = ask(&mut editor, "completion", &uri, (3, 27));
    let labels = offered["items"].as_array().unwrap().iter().take(3).map(|it| &it["label"]);
    assert_eq!(Vec::from_iter(labels), ["name", "@id", "email"]);

    for at in [(3, 6), (2, 30)] {
        for method in ["hover", "completion", "definition", "signatureHelp", "prepareRename"] {
            assert_eq!(ask(&mut editor, method, &uri, at), Value::Null, "{method}");
        }
    }
    for method in ["semanticTokens/full", "documentSymbol", "foldingRange"] {
        assert_eq!(
            editor.client.request(&format!("textDocument/{method}"), document(&uri)),
            Value::Null
        );
    }
}

#[test]
fn a_program_counts_from_when_it_is_listed() {
    let mut editor = Editor::new(capable());
    let uri = editor.open_with("a.js", "xpath.select('//person', doc)");
    assert!(editor.client.diagnostics(&uri).is_empty());
    editor.client.edit(&uri, (0, 22), (0, 22), "/nmae");
    assert_eq!(ask(&mut editor, "hover", &uri, (0, 18)), Value::Null);

    editor.project.write("pleach.toml", "[[input]]\nfiles = '*.js'\nschema = 'contacts.dtd'");
    let changes = json!({ "changes": [{ "uri": editor.uri("pleach.toml"), "type": 2 }] });
    editor.client.notify("workspace/didChangeWatchedFiles", changes);
    editor.expect_codes(&uri, &["never-matches"]);
}
