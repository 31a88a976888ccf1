//! Each editor spells the URIs of Windows in its own way.

use serde_json::json;

use super::{Editor, capable, client::place, codes};

#[test]
fn a_document_is_the_same_in_each_spelling() {
    // As VS Code, as Neovim, and as a user who does not mind case.
    let spellings: [fn(&str) -> String; 3] = [
        |uri| uri[..9].to_lowercase() + &uri[9..],
        |uri| uri.replace("%3A", ":"),
        |uri| uri.to_uppercase().replace("FILE:", "file:"),
    ];
    for spell in spellings {
        let mut editor = Editor::new(capable());
        let (list, parts) = (editor.open("list.xsl"), spell(&editor.uri("parts.xsl")));
        let unsaved = editor.project.read("parts.xsl").replace("name/last", "nmae");
        editor.client.open(&parts, "xsl", &unsaved);
        assert_eq!(codes(editor.client.diagnostics(&parts)), ["never-matches"], "{parts}");
        let found = editor.client.request("textDocument/definition", place(&list, (3, 31)));
        assert_eq!(found[0]["targetUri"], json!(parts));
    }
}
