//! Who calls a template, and what it calls, across the files of a stylesheet.

use serde_json::{Value, json};

use super::{Editor, capable, client::place, range};

#[test]
fn an_application_is_implemented_by_the_templates_that_it_fires() {
    let mut editor = Editor::new(capable());
    let (list, parts) = (editor.open("list.xsl"), editor.uri("parts.xsl"));
    let fired = editor.client.request("textDocument/implementation", place(&list, (4, 14)));
    assert_eq!(fired, json!([{ "uri": parts, "range": range((1, 3), (1, 15)) }]));
    let back = editor.client.request("textDocument/implementation", place(&parts, (1, 5)));
    assert_eq!(back, json!([{ "uri": list, "range": range((4, 9), (4, 28)) }]));
}

#[test]
fn the_call_hierarchy_leads_both_ways() {
    let mut editor = Editor::new(capable());
    let list = editor.open("list.xsl");
    let mut request = |method: &str, params: Value| editor.client.request(method, params);
    let root = request("textDocument/prepareCallHierarchy", place(&list, (2, 25)));
    assert_eq!(root[0]["name"], "contacts");

    let calls = request("callHierarchy/outgoingCalls", json!({ "item": root[0] }));
    let callees: Vec<_> = calls.as_array().unwrap().iter().map(|it| &it["to"]).collect();
    let described: Vec<_> = callees.iter().map(|it| json!([it["name"], it["detail"]])).collect();
    assert_eq!(described, [json!(["heading", "template"]), json!(["person", "mode item"])]);
    assert_eq!(calls[0]["fromRanges"], json!([range((3, 29), (3, 36))]));

    for (callee, call) in callees.iter().zip(calls.as_array().unwrap()) {
        let callers = request("callHierarchy/incomingCalls", json!({ "item": callee }));
        assert_eq!(callers, json!([{ "from": root[0], "fromRanges": call["fromRanges"] }]));
    }
    assert_eq!(request("textDocument/prepareCallHierarchy", place(&list, (3, 31)))[0], *callees[0]);
    assert_eq!(request("textDocument/prepareCallHierarchy", place(&list, (0, 3))), Value::Null);
}
