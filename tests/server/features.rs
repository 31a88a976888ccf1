//! Each feature once, in the shapes that a capable client and a minimal one can take. What the
//! features answer is tested in the `ide` crate.

use serde_json::{Value, json};

use super::{Editor, capable, client::place, codes, document, error_code, range, with};

/// The name `callable`, and the misspelt `nmae`, in `contacts.pleach`.
const CALLABLE: (usize, usize) = (8, 8);
const TYPO: (usize, usize) = (4, 27);

fn opened(capabilities: Value) -> (Editor, String) {
    let mut editor = Editor::new(capabilities);
    let uri = editor.open("contacts.pleach");
    (editor, uri)
}

fn actions(editor: &mut Editor, uri: &str, context: Value) -> Value {
    let params = with(document(uri), json!({ "range": range(TYPO, TYPO), "context": context }));
    editor.client.request("textDocument/codeAction", params)
}

fn execute(editor: &mut Editor, command: &Value) -> Value {
    let params = json!({ "command": command["command"], "arguments": command["arguments"] });
    editor.client.request("workspace/executeCommand", params)
}

#[test]
fn diagnostics_have_related_places_if_the_client_takes_them() {
    for (capabilities, related) in [(capable(), true), (json!({}), false)] {
        let mut editor = Editor::new(capabilities);
        let uri = editor.open_with("a.pleach", "match m = r{a{} as x, b{} as x}");
        let found = editor.client.diagnostics(&uri);
        assert_eq!(codes(found), ["non-linear"]);
        assert_eq!(found[0]["severity"], 1);
        assert_eq!(found[0]["relatedInformation"][0]["location"]["uri"] == uri, related);
    }
}

#[test]
fn hover_is_markdown_or_plain() {
    for (capabilities, kind) in [(capable(), "markdown"), (json!({}), "plaintext")] {
        let (mut editor, uri) = opened(capabilities);
        let hover = editor.client.request("textDocument/hover", place(&uri, CALLABLE));
        let text = hover["contents"]["value"].as_str().unwrap();
        assert_eq!(hover["contents"]["kind"], kind);
        assert_eq!(hover["range"], range((8, 6), (8, 14)));
        assert_eq!(text.contains("```pleach\nperson {"), kind == "markdown");
        assert_eq!(text.contains("/contacts.dtd#L"), kind == "markdown");
        assert!(text.contains("Everyone who has a telephone.") && text.contains("2 matches"));
    }
}

#[test]
fn a_query_and_its_hint_lead_to_the_declaration_of_its_type() {
    let (mut editor, uri) = opened(json!({}));
    let found = editor.client.request("textDocument/typeDefinition", place(&uri, CALLABLE));
    assert!(found[0]["uri"].as_str().unwrap().ends_with("/contacts.dtd"));
    let line = json!({ "textDocument": { "uri": uri }, "range": range((8, 0), (8, 20)) });
    let hints = editor.client.request("textDocument/inlayHint", line);
    assert_eq!(hints[0]["label"][1], json!({ "value": "book.person", "location": found[0] }));
}

#[test]
fn definitions_are_links_or_locations() {
    for (capabilities, keys) in
        [(capable(), ["targetUri", "targetRange"]), (json!({}), ["uri", "range"])]
    {
        let (mut editor, uri) = opened(capabilities);
        let targets = editor.client.request("textDocument/definition", place(&uri, (8, 27)));
        assert_eq!(targets[0][keys[0]], editor.uri("contacts.dtd"));
        assert_eq!(targets[0][keys[1]], range((8, 10), (8, 13)));
    }
}

#[test]
fn completions_are_snippets_only_on_request() {
    for (capabilities, inserted) in [(capable(), "count($0)"), (json!({}), "count(")] {
        let mut editor = Editor::new(capabilities);
        let uri = editor.open_with("a.pleach", "query q = substring(cou");
        let items = editor.client.request("textDocument/completion", place(&uri, (0, 23)));
        let item = items["items"]
            .as_array()
            .unwrap()
            .iter()
            .find(|item| item["label"] == "count")
            .unwrap();
        assert_eq!(
            item["textEdit"],
            json!({ "range": range((0, 20), (0, 23)), "newText": inserted })
        );

        let help = editor.client.request("textDocument/signatureHelp", place(&uri, (0, 23)));
        assert_eq!(help["signatures"][0]["parameters"][1]["label"], "start");
    }
}

#[test]
fn a_quick_fix_is_a_versioned_edit() {
    let (mut editor, uri) = opened(capable());
    let found = actions(&mut editor, &uri, json!({ "diagnostics": [], "only": ["quickfix"] }));
    assert_eq!(found.as_array().unwrap().len(), 1);
    assert_eq!(found[0]["isPreferred"], true);
    let edits = json!([{ "range": range((4, 26), (4, 30)), "newText": "name" }]);
    let change = json!({ "textDocument": { "uri": uri, "version": 1 }, "edits": edits });
    assert_eq!(found[0]["edit"]["documentChanges"], json!([change]));
}

#[test]
fn the_kinds_of_actions_form_a_hierarchy() {
    let (mut editor, uri) = opened(capable());
    let all = actions(&mut editor, &uri, json!({ "diagnostics": [] }));
    let mut only = |kind| actions(&mut editor, &uri, json!({ "diagnostics": [], "only": [kind] }));
    assert_eq!(only(""), all);
    assert_eq!([only("quick"), only("quickfix.more")], [json!([]), json!([])]);
}

#[test]
fn a_quick_fix_is_a_command_for_a_client_without_literals() {
    let (mut editor, uri) = opened(json!({ "workspace": { "applyEdit": true } }));
    let found = actions(&mut editor, &uri, json!({ "diagnostics": [] }));
    execute(&mut editor, &found[0]);
    let applied = editor.expect_message("workspace/applyEdit");
    assert_eq!(applied["edit"]["changes"][&uri][0]["newText"], "name");

    let (mut unable, _) = opened(json!({}));
    let params = json!({ "command": found[0]["command"], "arguments": found[0]["arguments"] });
    assert_eq!(error_code(&mut unable.client, "workspace/executeCommand", params), -32803);
}

#[test]
fn a_lens_leads_to_the_matched_places() {
    let (mut editor, uri) = opened(capable());
    let lenses = editor.client.request("textDocument/codeLens", document(&uri));
    let lens = editor.client.request("codeLens/resolve", lenses[2].clone());
    assert_eq!(lens["command"]["title"], "2 matches");

    let view = execute(&mut editor, &lens["command"]);
    assert_eq!(view["results"][1]["uri"], editor.uri("contacts.xml"));
    assert_eq!(view["results"][1]["range"], range((6, 2), (9, 11)));
    let shown = editor.expect_message("window/showDocument");
    let path = shown["uri"].as_str().unwrap().strip_prefix("file://").unwrap();
    let path = &if cfg!(windows) { path[1..].replace("%3A", ":") } else { path.to_owned() };
    assert!(std::fs::read_to_string(path).unwrap().contains("contacts.xml:7:3: <person"));

    editor.client.notify("exit", Value::Null);
    editor.client.process.wait().unwrap();
    assert!(!std::path::Path::new(path).exists(), "the server tidies up");
}

#[test]
fn a_view_falls_back_to_a_message() {
    let (mut editor, uri) = opened(json!({}));
    let command = json!({ "command": "pleach.showExample", "arguments": [place(&uri, CALLABLE)] });
    assert_eq!(execute(&mut editor, &command)["language"], "xml");
    let message = editor.expect_message("window/showMessage");
    assert!(message["message"].as_str().unwrap().contains("<tel"));
}

#[test]
fn rename_reaches_files_that_are_not_open() {
    let (mut editor, uri) = opened(capable());
    editor.project.write("user.pleach", "import \"contacts.pleach\"\nquery q = $callable[1]\n");
    let (at, user) = (place(&uri, CALLABLE), editor.uri("user.pleach"));
    let client = &mut editor.client;
    assert_eq!(client.request("textDocument/prepareRename", at.clone()), range((8, 6), (8, 14)));
    let edit = client.request("textDocument/rename", with(at.clone(), json!({ "newName": "c" })));
    assert_eq!(edit["documentChanges"][1]["textDocument"], json!({ "uri": user, "version": null }));

    let refused = client.ask("textDocument/rename", with(at.clone(), json!({ "newName": "q" })));
    assert_eq!(client.answer(&refused)["error"]["message"], "the name `q` is taken");

    let context = json!({ "context": { "includeDeclaration": false } });
    let uses = client.request("textDocument/references", with(at.clone(), context));
    assert_eq!(uses, json!([{ "uri": user, "range": range((1, 11), (1, 19)) }]));
    assert_eq!(client.request("textDocument/documentHighlight", at)[0]["kind"], 3);
    assert_eq!(
        client.request("workspace/symbol", json!({ "query": "q" }))[0]["location"]["uri"],
        user
    );
}

#[test]
fn structure() {
    let mut editor = Editor::new(capable());
    let uri =
        editor.open_with("a.pleach", "match m = a{ (: é\r\n:) any as x }\nsample 'contacts.xml'");
    let sample = editor.uri("contacts.xml");
    let mut ask = |method: &str, more: Value| {
        editor.client.request(&format!("textDocument/{method}"), with(document(&uri), more))
    };
    assert_eq!(ask("documentSymbol", json!({}))[0]["children"][0]["name"], "x");
    assert_eq!(ask("foldingRange", json!({})), json!([{ "startLine": 0, "endLine": 1 }]));
    assert_eq!(ask("documentLink", json!({}))[0]["target"], sample);
    let selections =
        ask("selectionRange", json!({ "positions": [{ "line": 1, "character": 10 }] }));
    assert_eq!(selections[0]["parent"]["range"], range((1, 3), (1, 11)));
    let edits = ask("formatting", json!({ "options": { "tabSize": 8, "insertSpaces": false } }));
    assert!(edits[0]["newText"].as_str().unwrap().contains("any as x"));
    // The comment is one token for each of its lines.
    let tokens = ask("semanticTokens/full", json!({}));
    assert_eq!(tokens["data"].as_array().unwrap()[20..30], [0, 3, 4, 1, 0, 1, 0, 2, 1, 0]);
}

#[test]
fn settings_take_effect() {
    let (mut editor, uri) = opened(capable());
    let everything = with(document(&uri), json!({ "range": range((0, 0), (99, 0)) }));
    let client = &mut editor.client;
    let mut configure = |settings: Value| {
        let params = json!({ "settings": { "pleach": settings } });
        client.notify("workspace/didChangeConfiguration", params);
        let hints = client.request("textDocument/inlayHint", everything.clone());
        (hints, client.request("textDocument/codeLens", document(&uri)))
    };
    let (hints, lenses) = configure(json!({ "inlayHints": { "maxLength": 4 }, "codeLens": 3 }));
    assert_eq!(hints[1]["label"], ": tel…");
    assert_eq!(lenses.as_array().unwrap().len(), 3);
    let off = json!({ "inlayHints": { "results": false }, "codeLens": { "enable": false } });
    assert_eq!(configure(off), (json!([]), json!([])));
}

#[test]
fn folding_and_formatting_of_xml_are_left_to_the_editor() {
    let registers = json!({ "textDocument": { "formatting": { "dynamicRegistration": true } } });
    let mut editor = Editor::new(registers);
    let registration =
        editor.expect_message("client/registerCapability")["registrations"][0].take();
    assert_eq!(registration["method"], "textDocument/formatting");
    assert_eq!(registration["registerOptions"]["documentSelector"][0]["language"], "pleach");

    let uri = editor.open("cards.xsl");
    assert_eq!(editor.client.request("textDocument/foldingRange", document(&uri)), json!(null));
}
