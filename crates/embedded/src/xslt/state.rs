//! What an element of a stylesheet inherits from those around it.

use std::sync::Arc;

use pleach_ir::{Name, Namespaces, Symbol, xpath::Version};

use super::{Reader, XSLT, is_conditional, is_yes, validate::is_decimal};
use crate::{
    markup::Node,
    model::{Surroundings, Text, unnamed_mode},
};

#[derive(Clone)]
pub(super) struct State {
    pub(super) around: Surroundings,
    /// The declarations that `around` has taken in.
    declared: Arc<Namespaces>,
    pub(super) default_mode: Name,
    pub(super) expand_text: bool,
    pub(super) extensions: Arc<[Symbol]>,
    /// It is written for a later XSLT than 3.0, so a processor passes over what it does not know.
    pub(super) is_forwards_compatible: bool,
    /// A processor may never read the element's own `use-when`.
    pub(super) is_condition_tentative: bool,
}

impl State {
    pub(super) fn outermost() -> State {
        State {
            around: Surroundings::outermost(Namespaces::default(), Version::XPath31),
            declared: Arc::default(),
            default_mode: unnamed_mode(),
            expand_text: false,
            extensions: Arc::new([]),
            is_forwards_compatible: false,
            is_condition_tentative: false,
        }
    }
}

impl Reader<'_> {
    /// Takes in an element's namespace declarations and standard attributes.
    pub(super) fn enter(&mut self, node: Node, outer: &State) -> State {
        let mut state = outer.clone();
        let value = |name| standard(node, name).map(|it| it.as_str().trim());
        let in_scope = &node.element.in_scope;
        if !Arc::ptr_eq(in_scope, &state.declared) {
            let known = state.declared.prefixes.len().min(in_scope.prefixes.len());
            let namespaces = &mut Arc::make_mut(&mut state.around.context).namespaces;
            namespaces.prefixes.extend_from_slice(&in_scope.prefixes[known..]);
            state.declared = in_scope.clone();
        }
        state.is_condition_tentative = state.around.is_tentative;
        // Few elements have a standard attribute, and each of those is `version` or has a `-`.
        let may_be_standard = |name: &str| name.contains(['-', '_']) || name.ends_with("version");
        if !node.element.attributes.iter().any(|(name, _)| may_be_standard(name)) {
            return state;
        }
        if let Some(uri) = value("xpath-default-namespace") {
            Arc::make_mut(&mut state.around.context).namespaces.default = uri.into();
            state.around.has_unknown_names = false;
        }
        if let Some(number) = version(node) {
            Arc::make_mut(&mut state.around.context).version = match number {
                ..2.0 => Version::XPath1,
                2.0..3.0 => Version::XPath2,
                _ => Version::XPath31,
            };
            state.is_forwards_compatible = number > 3.0;
            // XSLT 4.0 has processors, and they know more than Pleach does. No later version has.
            state.around.is_tentative |= number > 3.0 && number <= 4.0;
        }
        state.is_condition_tentative = state.around.is_tentative;
        state.around.is_tentative |= is_conditional(node);
        state.around.has_unknown_names |= value("_xpath-default-namespace").is_some();
        // A shadow attribute is computed as the stylesheet is compiled, and may name anything.
        self.builder.module.traits.has_gap |= has_shadow(node);
        if let Some(mode) = value("default-mode") {
            state.default_mode = state.around.context.expand(mode);
        }
        if let Some(expand) = value("expand-text") {
            state.expand_text = is_yes(Some(expand)) && value("_expand-text").is_none();
        }
        if let Some(prefixes) = value("extension-element-prefixes") {
            let uri = |prefix| match prefix {
                "#default" => Some(in_scope.default.clone()),
                _ => in_scope.uri(prefix),
            };
            let more = prefixes.split_whitespace().filter_map(uri);
            state.extensions = state.extensions.iter().cloned().chain(more).collect();
        }
        state
    }
}

/// A standard attribute, which has XSLT's prefix on the elements that lack it.
pub(super) fn standard<'a>(node: Node<'a>, name: &str) -> Option<&'a Text> {
    if node.is_xslt() { node.attribute(name) } else { node.qualified(XSLT, name) }
}

/// The version of XSLT that the element itself states. On `xsl:output` it is that of the result.
pub(super) fn version(node: Node) -> Option<f64> {
    let written = standard(node, "version").filter(|_| node.local() != "output")?.as_str().trim();
    written.parse().ok().filter(|_| is_decimal(written))
}

/// Whether it has a shadow attribute, such as `_name="{$name}"`, that may change what runs where.
pub(super) fn has_shadow(node: Node) -> bool {
    let is_shadow =
        |(name, _): &crate::markup::Attribute| name.starts_with('_') && &**name != "_use-when";
    node.is_xslt() && node.local() != "output" && node.element.attributes.iter().any(is_shadow)
}

/// Whether a shadow attribute takes the place of this one.
pub(super) fn is_shadowed(node: Node, attribute: &str) -> bool {
    node.element.attributes.iter().any(|(name, _)| name.strip_prefix('_') == Some(attribute))
}
