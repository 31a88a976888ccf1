//! `pleach.toml` and its baseline, in an editor.

use serde_json::json;

use super::{Editor, capable, connect, document, error_code, range, with};
use crate::{
    adoption::{DTD, xslt},
    support::Project,
};

fn editor(project: Project) -> Editor {
    Editor { client: connect(&project, capable()), project }
}

fn project() -> Project {
    let sheet = xslt("<x:template match='book/chapter/tilte'/>");
    Project::new().file("schemas/book.dtd", DTD).file("xsl/a.xsl", sheet)
}

#[test]
fn an_action_writes_the_configuration_or_adds_to_it() {
    for before in [None, Some("# Ours\r\n[diagnostics]\r\nunused = 'off'")] {
        let mut editor =
            editor(before.iter().fold(project(), |it, text| it.file("pleach.toml", text)));
        let uri = editor.open("xsl/a.xsl");
        editor.expect_codes(&uri, &["no-schema"]);
        let at = json!({ "range": range((0, 2), (0, 2)), "context": { "diagnostics": [] } });
        let actions = editor.client.request("textDocument/codeAction", with(document(&uri), at));
        editor.client.request("workspace/executeCommand", actions[0]["command"].clone());
        editor.expect_codes(&uri, &["never-matches"]);
        assert_eq!(editor.expect_message("window/showDocument")["uri"], editor.uri("pleach.toml"));
        assert!(editor.project.read("pleach.toml").starts_with(before.unwrap_or("# Which")));
    }
}

#[test]
fn a_damaged_configuration_is_left_as_it_is() {
    let mut editor = editor(project().file("pleach.toml", "[[input"));
    let uri = editor.open("xsl/a.xsl");
    let command = json!({ "command": "pleach.writeConfiguration", "arguments": [document(&uri)] });
    assert_eq!(error_code(&mut editor.client, "workspace/executeCommand", command), -32803);
    assert_eq!(editor.project.read("pleach.toml"), "[[input");
}

#[test]
fn the_baseline_hides_old_findings_as_one_types() {
    let settings =
        "baseline = 'known.txt'\n[[input]]\nfiles = 'xsl/*'\nschema = 'schemas/book.dtd'";
    let project = project().file("pleach.toml", settings);
    assert_eq!(project.run("check --write-baseline known.txt").code, 0);
    let mut editor = editor(project);
    let uri = editor.open("xsl/a.xsl");
    assert!(editor.client.diagnostics(&uri).is_empty());
    editor.client.edit(&uri, (1, 0), (1, 0), "<x:template match='book/chatper'/>\n");
    let found = editor.client.diagnostics(&uri);
    assert!(found.len() == 1 && found[0]["range"]["start"]["line"] == 1, "{found:?}");
}

#[test]
fn a_document_shows_the_failures_of_its_rules_as_one_types() {
    let mut editor = editor(Project::example("orders"));
    let (order, rules) = (editor.open("data/good.xml"), editor.open("orders.sch"));
    editor.expect_codes(&order, &[]);
    editor.client.edit(&order, (0, 14), (0, 15), "9");
    editor.expect_codes(&order, &["failed-assert"]);
    let failure = editor.client.diagnostics(&order)[0].clone();
    assert_eq!(failure["relatedInformation"][0]["location"]["uri"], rules);

    let lenses = editor.client.request("textDocument/codeLens", document(&rules));
    let lens = editor.client.request("codeLens/resolve", lenses[0].clone());
    assert_eq!(lens["command"]["title"], "Takes 2 nodes: 2 fail");

    // An edit of the rules counts too: `=` becomes `>`.
    editor.client.edit(&rules, (6, 51), (6, 52), ">");
    editor.expect_codes(&order, &[]);
}
