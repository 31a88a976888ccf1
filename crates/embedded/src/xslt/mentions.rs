//! Walks a stylesheet for the names in its attributes, and has each element validated.

use std::sync::Arc;

use pleach_ir::{Name, Namespaces, Symbol, xpath::Version};

use super::{
    EXSLT_FUNCTIONS, Reader, State, is_conditional, is_yes, standard,
    state::{has_shadow, is_shadowed, version},
    validate::{Validator, is_draft, is_implicitly_required, is_name, is_passed_over},
};
use crate::{
    markup::Node,
    model::{Builder, Text, expand, unnamed_mode},
    section::Placed,
    survey::{Mention, Slot, Space, StaticValue, Survey, listed, loop_name},
};

/// Attributes whose values add up, or that say nothing of what is declared.
const NO_SETTINGS: [&str; 9] = [
    "name",
    "cdata-section-elements",
    "suppress-indentation",
    "use-character-maps",
    "use-accumulators",
    "exclude-result-prefixes",
    "extension-element-prefixes",
    "xpath-default-namespace",
    "expand-text",
];

pub(crate) fn survey(survey: &mut Survey, root: Node) {
    let mut walk = Walk { survey, ancestors: Vec::new(), scratch: Builder::default() };
    walk.element(root, &State::outermost(), true);
}

/// For a declaration inside a rule set, which binds these prefixes.
pub(crate) fn survey_embedded(survey: &mut Survey, parent: Node, node: Node, bound: &Namespaces) {
    let mut state = State::outermost();
    Arc::make_mut(&mut state.around.context).namespaces = bound.clone();
    let mut walk = Walk { survey, ancestors: vec![parent], scratch: Builder::default() };
    walk.element(node, &state, false);
}

struct Walk<'a, 's> {
    survey: &'s mut Survey,
    ancestors: Vec<Node<'a>>,
    /// Takes what entering an element notes about the module.
    scratch: Builder,
}

impl<'a> Walk<'a, '_> {
    fn element(&mut self, node: Node<'a>, outer: &State, mut validates: bool) {
        if let Some(Placed { section, shift }) = &node.element.section {
            return self.survey.append(&section.survey, *shift);
        }
        let is_top_level = matches!(self.ancestors[..], [root] if root.is_xslt());
        if is_top_level && !node.is_xslt() && node.namespace() != EXSLT_FUNCTIONS {
            return;
        }
        let state = Reader { builder: &mut self.scratch }.enter(node, outer);
        validates &= !state.around.is_tentative
            && !version(node).is_some_and(is_draft)
            && standard(node, "_version").is_none();
        if validates
            && state.is_forwards_compatible
            && self.ancestors.last().is_some_and(|parent| is_passed_over(*parent, node))
        {
            return;
        }
        let is_own = !(node.document.is_section && self.ancestors.is_empty());
        if is_own && validates {
            Validator { survey: self.survey, node, ancestors: &self.ancestors, state: &state }
                .run();
        }
        if is_own {
            self.names(node, &state);
        }
        self.ancestors.push(node);
        for child in node.children() {
            self.element(child, &state, validates);
        }
        self.ancestors.pop();
    }

    fn names(&mut self, node: Node, state: &State) {
        self.uses(Space::AttributeSet, node, "use-attribute-sets", state);
        if let Some(text) = standard(node, "default-mode").filter(|it| is_name(it.as_str())) {
            // It applies nothing by itself.
            self.push(Space::Mode, node, Some(text), state).is_tentative = true;
        }
        let is_function = (node.namespace(), node.local()) == (EXSLT_FUNCTIONS, "function");
        if !node.is_xslt() && !is_function {
            return;
        }
        self.uses(Space::CharacterMap, node, "use-character-maps", state);
        self.uses(Space::Accumulator, node, "use-accumulators", state);
        let is_global = self.ancestors.len() == 1;
        let space = match node.local() {
            "template" => {
                self.survey.rule(node.attribute("match"));
                if node.attribute("match").is_some() {
                    self.modes(node, state);
                }
                Space::Template
            }
            "apply-templates" if node.value("mode") != Some("#current") => {
                return self.modes(node, state);
            }
            "apply-templates" | "next-match" | "apply-imports" => {
                return self.current_mode(node, state);
            }
            "iterate" | "next-iteration" => return self.iteration(node, state),
            "strip-space" | "preserve-space" => return self.whitespace(node, state),
            "stylesheet" | "transform" | "package" => {
                let value = node.value("input-type-annotations").filter(|it| *it != "unspecified");
                return self.setting("input-type-annotations", value, node, state);
            }
            "global-context-item" => {
                let value = node.value("use").unwrap_or("optional");
                return self.setting("use", Some(value), node, state);
            }
            "call-template" => {
                if let Some(name) = node.attribute("name") {
                    self.push(Space::Template, node, Some(name), state);
                }
                return;
            }
            "result-document" if node.value("format").is_some_and(is_name) => {
                return self.uses(Space::Output, node, "format", state);
            }
            "namespace-alias" => return self.alias(node, state),
            "variable" | "param" if is_global => Space::Variable,
            "function" => Space::Function,
            "key" => Space::Key,
            "attribute-set" => Space::AttributeSet,
            "accumulator" => Space::Accumulator,
            "character-map" => Space::CharacterMap,
            "mode" => Space::Mode,
            "output" => Space::Output,
            "decimal-format" => Space::DecimalFormat,
            _ => return,
        };
        let has_settings = matches!(space, Space::Mode | Space::Output | Space::DecimalFormat);
        let name = node.attribute("name");
        if name.is_none() && !has_settings {
            return;
        }
        let mention = self.push(space, node, name, state);
        mention.is_declaration = true;
        let used = node.value("use-attribute-sets").or(node.value("use-character-maps"));
        let used = used.unwrap_or_default().split_whitespace();
        mention.includes = used.map(|it| state.around.context.expand(it)).collect();
        if has_settings {
            mention.settings = settings(node);
        } else if space == Space::Variable && is_yes(node.value("static")) {
            let (is_parameter, select) = (node.local() == "param", node.value("select"));
            mention.static_value =
                Some(StaticValue { is_parameter, select: select.unwrap_or_default().into() });
        } else if space == Space::Key {
            let is_composite = if is_yes(node.value("composite")) { "yes" } else { "no" };
            mention.settings.push(("composite".into(), is_composite.into()));
            mention
                .settings
                .extend(node.value("collation").map(|it| ("collation".into(), it.into())));
        } else if space == Space::Function && !is_function && !node.children().any(is_conditional) {
            mention.arity = Some(mention.parameters.len());
        }
    }

    fn uses(&mut self, space: Space, node: Node, attribute: &str, state: &State) {
        let text = standard(node, attribute).filter(|_| !is_shadowed(node, attribute));
        for word in text.into_iter().flat_map(listed).filter(|it| it.as_str() != "#all") {
            self.push(space, node, Some(&word), state);
        }
    }

    /// A template declares the modes that it is in. `#all` is a name like any other here.
    fn modes(&mut self, node: Node, state: &State) {
        let words = node.attribute("mode").map(listed);
        let words = words.as_ref().map_or(vec![None], |all| all.iter().map(Some).collect());
        for word in words {
            let mention = self.push(Space::Mode, node, word, state);
            mention.is_declaration = node.local() == "template";
            if word.is_none_or(|it| it.as_str() == "#default") {
                mention.name = state.default_mode.clone();
            }
            mention.written.take_if(|it| it.starts_with('#'));
        }
    }

    /// Which mode is current is known only in a template that has one mode and no name.
    fn current_mode(&mut self, node: Node, state: &State) {
        let template = self.ancestors.get(1).filter(|it| it.local() == "template");
        let own = match template.filter(|it| it.attribute("name").is_none()) {
            Some(template) => template.value("mode").filter(|it| is_name(it)),
            None => None,
        };
        let mention = self.push(Space::Mode, node, None, state);
        mention.name = state.around.context.expand(own.unwrap_or("#current"));
    }

    fn iteration(&mut self, node: Node, state: &State) {
        let mut around = self.ancestors.iter().copied().chain([node]);
        let Some(iterate) = around.rfind(|it| it.is_xslt() && it.local() == "iterate") else {
            return;
        };
        let mention = self.push(Space::Loop, node, None, state);
        mention.name =
            loop_name(&node.document.path.to_string_lossy(), iterate.element.name_range.start());
        mention.is_declaration = node.local() == "iterate";
    }

    fn whitespace(&mut self, node: Node, state: &State) {
        let context = &state.around.context;
        for test in node.attribute("elements").into_iter().flat_map(Text::words) {
            let mention = self.push(Space::Whitespace, node, Some(&test), state);
            if !test.as_str().contains([':', '{', '*']) {
                mention.name.namespace = context.namespaces.default.clone();
            }
            (mention.written, mention.is_declaration) = (None, true);
            mention.settings.push(("elements".into(), node.local().into()));
        }
    }

    fn setting(&mut self, attribute: &str, value: Option<&str>, node: Node, state: &State) {
        if let Some(value) = value {
            let mention = self.push(Space::Setting, node, None, state);
            (mention.name, mention.is_declaration) = (Name::new("", attribute), true);
            mention.settings.push((attribute.into(), value.into()));
        }
    }

    fn alias(&mut self, node: Node, state: &State) {
        let uri = |attribute| match node.value(attribute)? {
            "#default" => Some(node.element.in_scope.default.clone()),
            prefix => node.element.in_scope.uri(prefix),
        };
        if let Some((from, to)) = uri("stylesheet-prefix").zip(uri("result-prefix")) {
            let mention = self.push(Space::NamespaceAlias, node, None, state);
            (mention.name, mention.is_declaration) = (Name::new(from, ""), true);
            mention.settings.push(("result-prefix".into(), to));
        }
    }

    fn push(
        &mut self,
        space: Space,
        node: Node,
        text: Option<&Text>,
        state: &State,
    ) -> &mut Mention {
        let context = &state.around.context;
        let mut mention = match text {
            Some(text) => Mention::spelt(space, context.expand(text.as_str().trim()), text),
            None => Mention::new(space, unnamed_mode(), None, node.element.name_range),
        };
        mention.is_tentative =
            state.around.is_tentative || has_shadow(node) || text.is_some_and(|it| it.has_gap);
        mention.is_lenient = context.version == Version::XPath1;
        if matches!(space, Space::Template | Space::Mode | Space::Function | Space::Loop) {
            let is_parameter =
                |it: &Node| it.is_xslt() && matches!(it.local(), "param" | "with-param");
            for child in node.children().filter(is_parameter) {
                mention.is_tentative |= is_conditional(child) || has_shadow(child);
                let Some(text) = child.attribute("name") else { continue };
                let slot = Slot {
                    name: expand(text.as_str().trim(), &child.element.in_scope),
                    is_tunnel: is_yes(child.value("tunnel")),
                    is_required: is_yes(child.value("required")),
                    needs_value: is_implicitly_required(child),
                };
                mention.parameters.push((slot, text.trimmed_place().range));
            }
        }
        self.survey.mentions.push_mut(mention)
    }
}

/// Values that can be written in several ways are given in one, or left out.
fn settings(node: Node) -> Vec<(Symbol, Symbol)> {
    let mut all = Vec::new();
    for (name, text) in &node.element.attributes {
        let value = match text.as_str().trim() {
            _ if node.local() == "decimal-format" => text.as_str(),
            "true" | "1" => "yes",
            "false" | "0" => "no",
            value => value,
        };
        let is_plain = !name.contains(':') && !name.starts_with("default-") && &**name != "xmlns";
        let is_prefixed = name.ends_with("method") && value.contains([':', '{']);
        let is_version = &**name == "version" && node.local() != "output";
        if is_plain && !is_prefixed && !is_version && !NO_SETTINGS.contains(&&**name) {
            all.push((Symbol::from(&**name), value.into()));
        }
    }
    if let Some(list) = node.value("use-accumulators") {
        let expanded = |it| expand(it, &node.element.in_scope);
        let written = |it: Name| format!("Q{{{}}}{}", it.namespace, it.local).replace("Q{}", "");
        let mut names: Vec<_> = list.split_whitespace().map(expanded).map(written).collect();
        names.sort();
        all.push(("use-accumulators".into(), names.join(" ").into()));
    }
    all
}
