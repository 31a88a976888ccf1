//! Source that is very deep or very wide, through every request.

use serde_json::json;

use super::{
    Editor, capable, codes,
    random_edits::{AT_A_PLACE, OF_THE_WHOLE, is_tolerable, params},
};

fn ask_everything(editor: &mut Editor, uri: &str, at: (usize, usize)) {
    for method in AT_A_PLACE.into_iter().chain(OF_THE_WHOLE) {
        let id = editor.client.ask(&format!("textDocument/{method}"), params(uri, at));
        let answer = editor.client.answer(&id);
        assert!(is_tolerable(&answer), "{method}: {answer}");
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let mut editor = Editor::new(capable());
    let nested = |depth| format!("query q = {}a{}", "a[".repeat(depth), "]".repeat(depth));
    for depth in [100, 20_000] {
        let uri = editor.open_with("deep.pleach", &nested(depth));
        assert_eq!(codes(editor.client.diagnostics(&uri)).contains(&"syntax"), depth > 100);
        ask_everything(&mut editor, &uri, (0, 10 + 2 * depth));
    }
}

#[test]
fn a_declaration_may_use_a_name_thousands_of_times() {
    let mut editor = Editor::new(capable());
    let text = format!("param p = 1\nquery q = {}", ["/a[$p]"; 2000].join(" | "));
    let uri = editor.open_with("wide.pleach", &text);
    ask_everything(&mut editor, &uri, (1, 14));
    let edit = editor.client.request("textDocument/rename", params(&uri, (1, 14)));
    assert_eq!(edit["documentChanges"][0]["edits"].as_array().unwrap().len(), 2001);
}

#[test]
fn the_other_files_of_a_large_stylesheet_hear_of_an_edit_after_a_pause() {
    let mut editor = Editor::new(capable());
    let module = |body: &str| {
        format!(
            "<transform version='1.0' xmlns='http://www.w3.org/1999/XSL/Transform'>{body}</transform>"
        )
    };
    let steps = format!("<apply-templates select='{}'/>", ["self::*"; 20].join("/")).repeat(10);
    let mut callees: String =
        (0..100).map(|n| format!("<template name='t{n}'>{steps}</template>")).collect();
    callees += "<template name='show'><param name='it'/><value-of select='$it/b'/></template>";
    let caller = module(
        "<include href='callees.xsl'/><template match='/'><call-template name='show'>\n\
         <with-param name='it' select='a'/></call-template></template>",
    );
    for (name, text) in [
        ("large/a.dtd", "<!ELEMENT a (b)><!ELEMENT b EMPTY>"),
        ("large/pleach.toml", "[[input]]\nfiles = '*.xsl'\nschema = 'a.dtd'\nroot = 'a'"),
        ("large/callees.xsl", &module(&callees)),
        ("large/caller.xsl", &caller),
    ] {
        editor.project.write(name, text);
    }
    let (callees, caller) = (editor.open("large/callees.xsl"), editor.open("large/caller.xsl"));
    assert!(editor.client.diagnostics(&callees).is_empty());
    editor.client.edit(&caller, (1, 31), (1, 31), "/b");
    editor.client.wait(|client| client.published[&callees]["diagnostics"] != json!([]));
    assert_eq!(codes(editor.client.diagnostics(&callees)), ["unlikely-match"]);
}
