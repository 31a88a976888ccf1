//! The attributes whose expressions are evaluated where they stand, and give no nodes to anything.

use super::{EXSLT_FUNCTIONS, Reader, State, XSLT, standard, state::is_shadowed};
use crate::{
    markup::Node,
    model::{Instruction, Role, Surroundings},
};

impl Reader<'_> {
    pub(super) fn attributes(&mut self, node: Node, state: &State, out: &mut Vec<Instruction>) {
        let is_instruction = node.is_xslt() || node.namespace() == EXSLT_FUNCTIONS;
        self.static_expressions(node, state, out);
        for (name, text) in &node.element.attributes {
            if node.is_xslt() && name.starts_with('_') {
                continue;
            }
            if !is_instruction || is_value_template(node.local(), name) {
                if !is_xslts(node, name) {
                    self.value_template(text, &state.around, out);
                }
            } else if is_expression(node.local(), name) {
                out.extend(
                    self.expression(node, name, Role::Value, state).map(Instruction::Evaluate),
                );
            }
        }
    }

    /// A `use-when` and the shadow attributes, such as `_select`. They are evaluated as the
    /// stylesheet is compiled, with no context item and no local variables.
    pub(super) fn static_expressions(
        &mut self,
        node: Node,
        state: &State,
        out: &mut Vec<Instruction>,
    ) {
        let around = |is_tentative| Surroundings {
            scope: None,
            is_static: true,
            is_tentative,
            ..state.around.clone()
        };
        let mut body = Vec::new();
        if let Some(test) = standard(node, "use-when").filter(|_| !is_shadowed(node, "use-when")) {
            let around = around(state.is_condition_tentative);
            let test = self.builder.expression(test, Role::Value, &around);
            body.extend(test.map(Instruction::Evaluate));
        }
        for (name, text) in &node.element.attributes {
            if name.starts_with('_') && node.is_xslt() {
                self.value_template(text, &around(state.around.is_tentative), &mut body);
            }
        }
        if !body.is_empty() {
            out.push(Instruction::Detach { site: self.builder.site(node.place()), body });
        }
    }
}

/// Whether an attribute is in XSLT's namespace.
pub(super) fn is_xslts(node: Node, attribute: &str) -> bool {
    let uri = attribute.split_once(':').and_then(|(prefix, _)| node.element.in_scope.uri(prefix));
    uri.as_deref() == Some(XSLT)
}

fn is_expression(element: &str, attribute: &str) -> bool {
    matches!(
        (element, attribute),
        ("number", "value")
            | ("map-entry", "key")
            | ("accumulator", "initial-value")
            | ("merge-source", "for-each-item" | "for-each-source")
            | ("evaluate", "xpath" | "context-item" | "namespace-context" | "with-params")
    )
}

fn is_value_template(element: &str, attribute: &str) -> bool {
    match (element, attribute) {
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
