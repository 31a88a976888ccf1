//! Which attributes hold an expression, a pattern or a value template.

use super::{EXSLT_FUNCTIONS, State, standard};
use crate::{
    Role,
    builder::Builder,
    document::{Node, XSLT},
    module::Focus,
};

/// The attributes other than `select` and `match`. `selected` is the context of those that are
/// evaluated for each selected node.
pub(super) fn attributes(builder: &mut Builder, node: Node, state: &State, selected: Focus) {
    let is_instruction = node.is_xslt() || &*node.element.namespace == EXSLT_FUNCTIONS;
    for (name, text) in &node.element.attributes {
        let (role, focus) = match (node.local(), &**name) {
            _ if standard(node, "use-when").is_some_and(|it| std::ptr::eq(it, text)) => {
                (Role::Value, Focus::Unknown)
            }
            _ if !is_instruction || is_value_template(node.local(), name) => {
                let is_xslts =
                    |(prefix, _)| node.element.in_scope.uri(prefix).as_deref() == Some(XSLT);
                if !name.split_once(':').is_some_and(is_xslts) {
                    builder.value_template(text, &state.around);
                }
                continue;
            }
            ("for-each-group", "group-by" | "group-adjacent") => (Role::Value, selected),
            ("for-each-group", "group-starting-with" | "group-ending-with")
            | ("number", "count" | "from") => (Role::Pattern, selected),
            ("if" | "when" | "assert", "test")
            | ("key", "use")
            | ("number", "value")
            | ("map-entry", "key")
            | ("accumulator", "initial-value")
            | ("merge-source", "for-each-item" | "for-each-source")
            | ("evaluate", "xpath" | "context-item" | "namespace-context" | "with-params") => {
                (Role::Value, state.around.focus)
            }
            _ => continue,
        };
        builder.expression(text, role, &state.around.at(focus));
    }
}

fn is_value_template(element: &str, attribute: &str) -> bool {
    match (element, attribute) {
        (_, _) if attribute.starts_with('_') => true,
        ("result-document", _) => {
            !matches!(attribute, "validation" | "type" | "use-character-maps")
        }
        (
            "element" | "attribute" | "processing-instruction" | "namespace",
            "name" | "namespace",
        )
        | ("attribute" | "value-of", "separator")
        | ("number", "format" | "lang" | "letter-value" | "ordinal" | "start-at")
        | ("number", "grouping-separator" | "grouping-size")
        | (
            "sort" | "merge-key",
            "lang" | "order" | "collation" | "stable" | "case-order" | "data-type",
        )
        | ("for-each-group", "collation")
        | ("analyze-string", "regex" | "flags")
        | ("message" | "assert", "terminate" | "error-code")
        | ("source-document" | "stream", "href")
        | ("evaluate", "base-uri" | "schema-aware") => true,
        _ => false,
    }
}
