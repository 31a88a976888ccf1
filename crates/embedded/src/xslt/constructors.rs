//! The instructions that build elements and attributes, and the names that they give them.

use pleach_ir::Name;

use super::{EXSLT_FUNCTIONS, Reader, State, attributes::is_xslts, standard};
use crate::{
    markup::Node,
    model::{Callee, Instruction, Text},
};

/// The namespaces of extension instructions that are known to keep the context.
const PLAIN_EXTENSIONS: [&str; 2] = ["http://exslt.org/common", EXSLT_FUNCTIONS];

impl Reader<'_> {
    /// An element outside XSLT's namespace.
    pub(super) fn literal_element(
        &mut self,
        node: Node,
        state: &State,
        out: &mut Vec<Instruction>,
    ) {
        if state.extensions.iter().any(|uri| **uri == *node.namespace()) {
            return self.extension(node, state, out);
        }
        self.attributes(node, state, out);
        let name = Name::new(node.element.namespace.clone(), node.local());
        out.push(self.element(node, Some(name), state));
    }

    fn extension(&mut self, node: Node, state: &State, out: &mut Vec<Instruction>) {
        let keeps_focus = PLAIN_EXTENSIONS.contains(&node.namespace());
        // An extension decides for itself which of its attributes are value templates.
        let mut on_attributes = state.clone();
        on_attributes.around.is_tentative |= !keeps_focus;
        self.attributes(node, &on_attributes, out);
        // Saxon has one that calls a template by a computed name.
        self.builder.module.traits.has_unseen_calls |= node.local() == "call-template";
        let (site, body) = (self.builder.site(node.place()), self.content(node, state));
        if keeps_focus {
            out.push(Instruction::Discard(body));
        } else {
            out.extend([Instruction::Detach { site, body }, Instruction::Opaque(site)]);
        }
    }

    pub(super) fn element(&mut self, node: Node, name: Option<Name>, state: &State) -> Instruction {
        let (site, mut body) = (self.builder.site(node.place()), Vec::new());
        self.attribute_sets(node, state, &mut body);
        if !node.is_xslt() {
            let written = node.element.attributes.iter().filter(|(name, _)| !is_xslts(node, name));
            body.extend(
                written.map(|(name, _)| Instruction::Attribute(expand(node, name, ""), site)),
            );
        }
        body.extend(self.content(node, state));
        Instruction::Element { name, site, body }
    }

    pub(super) fn attribute_sets(&mut self, node: Node, state: &State, out: &mut Vec<Instruction>) {
        for word in standard(node, "use-attribute-sets").into_iter().flat_map(Text::words) {
            let name = self.builder.name(&word, &state.around);
            let (site, callee) = (name.site, Callee::AttributeSet(name));
            out.push(Instruction::Call { callee, site, arguments: Vec::new() });
        }
    }
}

/// The name that `xsl:element` or `xsl:attribute` gives, unless it is computed.
pub(super) fn constructed_name(node: Node) -> Option<Name> {
    let is_plain = |value: &&str| !value.contains('{');
    let written = node.value("name").filter(is_plain)?;
    match node.value("namespace") {
        Some(uri) => Some(Name::new(Some(uri).filter(is_plain)?, written.rsplit(':').next()?)),
        None if node.local() == "element" => expand(node, written, &node.element.in_scope.default),
        None => expand(node, written, ""),
    }
}

pub(super) fn expand(node: Node, written: &str, default: &str) -> Option<Name> {
    match written.split_once(':') {
        Some((prefix, local)) => Some(Name::new(node.element.in_scope.uri(prefix)?, local)),
        None => Some(Name::new(default, written)),
    }
}
