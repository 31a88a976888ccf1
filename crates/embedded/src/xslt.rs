//! XSLT 1.0 to 3.0: its declarations as items.

mod attributes;
mod constructors;
mod grammar;
mod instructions;
mod mentions;
pub(crate) mod results;
mod state;
mod validate;
mod value_template;

use pleach_ir::{Name, Number};

pub(crate) use self::mentions::{survey, survey_embedded};
use self::state::{State, standard};
pub(crate) use self::value_template::enclosed_end;
use crate::{
    markup::{Node, XSLT},
    model::{
        Builder, Callee, ExprId, Instruction, ItemKind, Leaf, NameRef, Parameter, Role, Signature,
        SiteId, Surroundings, Template, Text, VariableKind, unnamed_mode,
    },
    section::Placed,
};

const ERRORS: &str = "http://www.w3.org/2005/xqt-errors";
const EXSLT_FUNCTIONS: &str = "http://exslt.org/functions";
const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

/// Reads into the item that the builder has under way.
struct Reader<'b> {
    builder: &'b mut Builder,
}

impl Node<'_> {
    pub(crate) fn is_xslt(self) -> bool {
        self.element.is_xslt
    }
}

pub(crate) fn is_stylesheet(root: Node) -> bool {
    root.is_xslt() || root.qualified(XSLT, "version").is_some()
}

pub(crate) fn stylesheet(builder: &mut Builder, root: Node) {
    let mut reader = Reader { builder };
    let outermost = State::outermost();
    let state = reader.enter(root, &outermost);
    let traits = &mut reader.builder.module.traits;
    traits.compares_loosely = root.document.nodes().any(loosens_comparisons);
    traits.has_unseen_calls = root.local() == "package";
    traits.initial_mode = Some(state.default_mode.clone());
    if root.is_xslt() {
        if !root.document.is_section {
            reader.static_item(root, &state);
        }
        for child in root.children() {
            reader.declaration(child, &state);
        }
        return;
    }
    // A simplified stylesheet is the body of a template for `/`.
    reader.builder.start(root.place());
    let template = reader.implied_template("/", unnamed_mode(), root, &state);
    let mut body = Vec::new();
    reader.instruction(root, &mut outermost.clone(), &mut body);
    reader.builder.finish(ItemKind::Template(template), body);
}

/// A declaration inside a Schematron schema, with the prefixes that the schema binds.
pub(crate) fn embedded_declaration(builder: &mut Builder, node: Node, around: &Surroundings) {
    let mut state = State::outermost();
    state.around = around.clone();
    Reader { builder }.declaration(node, &state);
}

/// The same for an instruction, which may add a variable to the scope.
pub(crate) fn embedded_instruction(
    builder: &mut Builder,
    node: Node,
    around: &mut Surroundings,
    out: &mut Vec<Instruction>,
) {
    let mut state = State::outermost();
    state.around = around.clone();
    Reader { builder }.instruction(node, &mut state, out);
    around.scope = state.around.scope;
}

pub(crate) fn is_conditional(node: Node) -> bool {
    standard(node, "use-when").is_some_and(|it| it.as_str().trim() != "true()")
        || node.is_xslt() && node.attribute("_use-when").is_some()
}

pub(crate) fn loosens_comparisons(node: Node) -> bool {
    let collations = standard(node, "default-collation").map(Text::as_str);
    collations.is_some_and(|it| it.split_whitespace().next() != Some(CODEPOINT_COLLATION))
        || standard(node, "_default-collation").is_some()
        || node.is_xslt() && node.local() == "import-schema"
}

fn is_yes(value: Option<&str>) -> bool {
    matches!(value, Some("yes" | "true" | "1"))
}

impl Reader<'_> {
    fn declaration(&mut self, node: Node, outer: &State) {
        if let Some(Placed { section, shift }) = &node.element.section {
            return self.builder.module.append(&section.module, *shift);
        }
        if !node.is_xslt() && (node.namespace(), node.local()) != (EXSLT_FUNCTIONS, "function") {
            self.builder.module.traits.has_gap |= node.is_xinclude();
            return;
        }
        let mut state = self.enter(node, outer);
        if !matches!(node.local(), "template" | "function" | "variable" | "param" | "accumulator") {
            self.static_item(node, &state);
        }
        let mut body = Vec::new();
        self.builder.start(node.place());
        match node.local() {
            "template" => self.template(node, state),
            "function" => self.function(node, state),
            "variable" | "param" => {
                self.instruction(node, &mut outer.clone(), &mut body);
                self.builder.finish(self.builder.global(&body), body);
            }
            "key" => {
                let name = self.name(node, &state);
                let pattern = self.expression(node, "match", Role::Pattern, &state);
                body.extend(
                    self.expression(node, "use", Role::Value, &state).map(Instruction::Evaluate),
                );
                body.extend(self.content(node, &state));
                let key = name.zip(pattern).map(|(name, pattern)| ItemKind::Key { name, pattern });
                self.builder.finish(key.unwrap_or(ItemKind::Detached), body);
            }
            "attribute-set" => {
                let kind =
                    self.name(node, &state).map_or(ItemKind::Detached, ItemKind::AttributeSet);
                self.attribute_sets(node, &state, &mut body);
                body.extend(self.content(node, &state));
                self.builder.finish(kind, body);
            }
            "mode" => self.mode(node, &state),
            "accumulator" => {
                self.attributes(node, &state, &mut body);
                body.push(self.builder.opaque_variable("value", node.place(), &mut state.around));
                body.extend(self.content(node, &state));
                self.builder.finish(ItemKind::Detached, body);
            }
            "global-context-item" => {
                let result = self.expression(node, "as", Role::Type, &state);
                self.builder.finish(Signature { result, ..ItemKind::GlobalContext.into() }, body);
            }
            "strip-space" | "preserve-space" => {
                self.builder.module.traits.strips_space |= node.local() == "strip-space";
                for test in node.attribute("elements").into_iter().flat_map(Text::words) {
                    let test = self.builder.expression(&test, Role::Pattern, &state.around);
                    body.extend(test.map(Instruction::Match));
                }
                self.builder.finish(ItemKind::EveryDocument, body);
            }
            "use-package" | "override" => {
                self.builder.module.traits.has_gap = true;
                for child in node.children() {
                    self.declaration(child, &state);
                }
            }
            "include" | "import" => {
                self.builder.module.traits.has_gap |= node.attribute("href").is_none();
            }
            _ => {}
        }
    }

    /// The static expressions of an element that has no body to hold them.
    fn static_item(&mut self, node: Node, state: &State) {
        let mut body = Vec::new();
        self.builder.start(node.place());
        self.static_expressions(node, state, &mut body);
        if !body.is_empty() {
            self.builder.finish(ItemKind::Detached, body);
        }
    }

    fn template(&mut self, node: Node, state: State) {
        let pattern = self.expression(node, "match", Role::Pattern, &state);
        // A pattern that cannot be read may match anything.
        self.builder.module.traits.has_gap |= pattern.is_none() && node.value("match").is_some();
        let name = self.name(node, &state);
        let modes = match node.attribute("mode") {
            Some(all) if all.as_str().split_whitespace().any(|it| it == "#all") => Vec::new(),
            Some(all) => all.words().map(|it| self.mode_name(Some(&it), &state)).collect(),
            None => vec![self.mode_name(None, &state)],
        };
        let priority = node.value("priority").map(str::parse::<f64>);
        let template = Template {
            is_initial: name
                .as_ref()
                .is_some_and(|it| it.name == Name::new(XSLT, "initial-template")),
            name,
            pattern,
            modes,
            is_conditional: state::has_shadow(node)
                || state.around.is_tentative
                || matches!(priority, Some(Err(_))),
            priority: priority.and_then(Result::ok).map(Number::new),
            is_built_in: false,
        };
        self.routine(node, ItemKind::Template(template), &state);
    }

    fn function(&mut self, node: Node, state: State) {
        let keeps_focus = !node.is_xslt();
        let kind = self.name(node, &state).map(|name| ItemKind::Function { name, keeps_focus });
        self.routine(node, kind.unwrap_or(ItemKind::Detached), &state);
    }

    /// Finishes an item that has parameters and a result.
    fn routine(&mut self, node: Node, kind: ItemKind, state: &State) {
        let result = self.expression(node, "as", Role::Type, state);
        let mut body = Vec::new();
        self.attributes(node, state, &mut body);
        let (mut state, mut parameters) = (state.clone(), Vec::new());
        self.children(node, &mut state, &mut body, |reader, child, out| {
            if let Some(Instruction::Let(id, _)) = out.last().filter(|_| child.local() == "param")
                && let variable = reader.builder.declared(*id)
                && let VariableKind::Parameter { is_tunnel } = variable.kind
            {
                let is_required = is_yes(child.value("required"));
                parameters.push(Parameter { name: variable.name.clone(), is_tunnel, is_required });
            }
        });
        self.builder.finish(Signature { kind, parameters, result, group: None }, body);
    }

    fn mode(&mut self, node: Node, state: &State) {
        // XSLT 4.0 puts templates inside it.
        self.builder.module.traits.has_gap |= node.children().any(Node::is_xslt);
        let unnamed = NameRef { name: unnamed_mode(), site: SiteId::DECLARATION };
        let name = self.name(node, state).unwrap_or(unnamed);
        let is_lenient = node.value("on-multiple-match") == Some("use-last");
        self.builder.finish(ItemKind::Mode { name: name.clone(), is_lenient }, Vec::new());
        let Some(behaviour) = node.value("on-no-match") else { return };

        self.builder.start(node.place());
        let mut template = self.implied_template("/ | node() | @*", name.name, node, state);
        (template.is_built_in, template.is_conditional) = (true, state.around.is_tentative);
        let mut implied = |source| self.builder.implied(source, node.place(), &state.around);
        let apply = |select| Instruction::Call {
            callee: Callee::Apply {
                mode: template.modes.first().cloned(),
                select,
                sorts: Vec::new(),
            },
            site: SiteId::DECLARATION,
            arguments: Vec::new(),
        };
        let body = match behaviour {
            "deep-copy" => vec![Instruction::CopyOf(implied("."))],
            "shallow-copy" => {
                let body = vec![apply(implied("@* | node()"))];
                vec![Instruction::Copy { site: SiteId::DECLARATION, body }]
            }
            "shallow-skip" => vec![apply(implied("@* | node()"))],
            "deep-skip" => vec![apply(implied("self::document-node()/node()"))],
            "fail" => Vec::new(),
            _ => vec![Instruction::Leaf(Leaf::AnyText), apply(implied("node()"))],
        };
        self.builder.finish(ItemKind::Template(template), body);
    }

    fn implied_template(
        &mut self,
        pattern: &str,
        mode: Name,
        node: Node,
        state: &State,
    ) -> Template {
        let pattern = Some(self.builder.implied(pattern, node.place(), &state.around));
        let modes = vec![NameRef { name: mode, site: SiteId::DECLARATION }];
        Template { pattern, modes, ..Template::default() }
    }

    /// The name in the element's `name` attribute.
    fn name(&mut self, node: Node, state: &State) -> Option<NameRef> {
        Some(self.builder.name(node.attribute("name")?, &state.around))
    }

    /// Where no mode is written, the default one is meant.
    fn mode_name(&mut self, written: Option<&Text>, state: &State) -> NameRef {
        let default = state.default_mode.clone();
        let Some(written) = written else {
            return NameRef { name: default, site: SiteId::DECLARATION };
        };
        let mode = self.builder.name(written, &state.around);
        if &*mode.name.local == "#default" { NameRef { name: default, ..mode } } else { mode }
    }

    fn expression(
        &mut self,
        node: Node,
        attribute: &str,
        role: Role,
        state: &State,
    ) -> Option<ExprId> {
        let text = node.attribute(attribute).filter(|_| !state::is_shadowed(node, attribute))?;
        self.builder.expression(text, role, &state.around)
    }
}
