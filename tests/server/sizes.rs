//! Source that is very deep or very wide, through every request.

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
