//! Where XSLT 1.0 to 3.0 hold expressions, and how their instructions move the context.

mod attributes;

use std::sync::Arc;

use pleach_ir::{Namespaces, Symbol};

use self::attributes::attributes;
use crate::{
    Declared, Role, Template, Text,
    builder::{Builder, Surroundings},
    compile::{CURRENT_GROUP, Origin, expand},
    document::{Child, Node, XSLT},
    module::{Focus, Port},
};

const EXSLT_FUNCTIONS: &str = "http://exslt.org/functions";
/// The namespaces of extension instructions that are known to keep the context.
const PLAIN_EXTENSIONS: [&str; 2] = ["http://exslt.org/common", EXSLT_FUNCTIONS];
const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
const UNNAMED_MODE: &str = "#unnamed";

/// What an instruction inherits.
#[derive(Clone)]
struct State {
    around: Surroundings,
    /// That of the instruction around, at which the value templates of its `xsl:sort` are read.
    outer_focus: Focus,
    /// What `around.namespaces` was made from.
    declared: Arc<Namespaces>,
    default_mode: Symbol,
    expand_text: bool,
    extensions: Arc<[Symbol]>,
    /// The modes that may be the current one, if they are known.
    current_modes: Option<Arc<[Symbol]>>,
    in_named_template: bool,
}

pub(crate) fn stylesheet(builder: &mut Builder, root: Node) {
    builder.module.compares_loosely = root.document.nodes().any(loosens_comparisons);
    let state = State::outermost();
    if root.is_xslt() {
        let state = state.enter(root);
        root.children().for_each(|child| top_level(builder, child, &state));
    } else {
        instruction(builder, root, &state);
    }
}

/// A declaration inside a Schematron schema, with the prefixes that the schema binds.
pub(crate) fn embedded_declaration(builder: &mut Builder, node: Node, around: &Surroundings) {
    let mut state = State::outermost();
    state.around = around.clone();
    top_level(builder, node, &state);
}

impl State {
    fn outermost() -> State {
        let namespaces = Arc::<Namespaces>::default();
        State {
            declared: namespaces.clone(),
            around: Surroundings::outermost(namespaces),
            outer_focus: Focus::Document,
            default_mode: UNNAMED_MODE.into(),
            expand_text: false,
            extensions: Arc::new([]),
            current_modes: None,
            in_named_template: false,
        }
    }

    /// Takes in an element's namespace declarations and standard attributes.
    fn enter(&self, node: Node) -> State {
        let mut state = self.clone();
        let in_scope = &node.element.in_scope;
        let default = standard(node, "xpath-default-namespace").map(|uri| uri.as_str().trim());
        if default.is_some() || !Arc::ptr_eq(in_scope, &state.declared) {
            let mut namespaces = Namespaces::clone(&state.around.namespaces);
            namespaces.default = default.map_or(namespaces.default, Symbol::from);
            for (prefix, uri) in
                &in_scope.prefixes[state.declared.prefixes.len().min(in_scope.prefixes.len())..]
            {
                namespaces.bind(prefix.clone(), uri.clone());
            }
            state.around.namespaces = Arc::new(namespaces);
            state.declared = in_scope.clone();
        }
        state.around.is_tentative |= is_conditional(node);
        if let Some(mode) = standard(node, "default-mode") {
            state.default_mode = state.name(mode.as_str().trim());
        }
        if let Some(expand) = standard(node, "expand-text") {
            state.expand_text = matches!(expand.as_str().trim(), "yes" | "true" | "1");
        }
        if let Some(prefixes) = standard(node, "extension-element-prefixes") {
            let uri = |prefix| match prefix {
                "#default" => Some(in_scope.default.clone()),
                _ => in_scope.uri(prefix),
            };
            let more = prefixes.as_str().split_whitespace().filter_map(uri);
            state.extensions = state.extensions.iter().cloned().chain(more).collect();
        }
        state
    }

    fn at(&self, focus: Focus) -> State {
        State { around: self.around.at(focus), ..self.clone() }
    }

    fn name(&self, written: &str) -> Symbol {
        expand(written, &self.around.namespaces)
    }

    fn mode(&self, written: &str) -> Symbol {
        if written == "#default" { self.default_mode.clone() } else { self.name(written) }
    }
}

/// A standard attribute, which has XSLT's prefix on the elements that lack it.
fn standard<'a>(node: Node<'a>, name: &str) -> Option<&'a Text> {
    if node.is_xslt() { node.attribute(name) } else { node.qualified(XSLT, name) }
}

pub(crate) fn is_conditional(node: Node) -> bool {
    ["use-when", "_use-when"].iter().any(|name| standard(node, name).is_some())
}

/// XSLT 1.0's way to use what a processor may lack.
fn asks_what_is_available(node: Node) -> bool {
    let branches = node.children().filter(|_| node.local() == "choose");
    let mut tests = branches.chain([node]).filter_map(|it| it.value("test"));
    tests.any(|test| test.contains("function-available") || test.contains("element-available"))
}

pub(crate) fn loosens_comparisons(node: Node) -> bool {
    let collations = standard(node, "default-collation").map(Text::as_str);
    collations.is_some_and(|it| it.split_whitespace().next() != Some(CODEPOINT_COLLATION))
        || standard(node, "_default-collation").is_some()
        || node.is_xslt() && node.local() == "import-schema"
}

fn top_level(builder: &mut Builder, node: Node, outer: &State) {
    let is_exslt_function =
        &*node.element.namespace == EXSLT_FUNCTIONS && node.local() == "function";
    if !node.is_xslt() && !is_exslt_function {
        return;
    }
    let state = outer.enter(node);
    let entries = match node.local() {
        "template" => return template(builder, node, state),
        "variable" | "param" => {
            let variable = instruction(builder, node, outer);
            return builder.make_global(variable);
        }
        "key" => Builder::key(node.value("name"), &state.around),
        "attribute-set" | "accumulator-rule" => vec![Port::Unseen],
        "mode" => {
            let name = node.value("name").map_or(UNNAMED_MODE.into(), |name| state.name(name));
            // XSLT 4.0 puts templates inside it.
            builder.module.has_gap |= node.children().any(Node::is_xslt);
            let lenient = node.value("on-multiple-match") == Some("use-last");
            return builder.module.lenient_modes.extend(lenient.then_some(name));
        }
        "accumulator" => {
            let mut state = state.at(Focus::Unknown);
            attributes(builder, node, &state, Focus::Unknown);
            state.around.scope = Some(implicit(builder, "value", None, node, &state));
            return node.children().for_each(|rule| top_level(builder, rule, &state));
        }
        "use-package" | "override" => {
            builder.module.has_gap = true;
            return node.children().for_each(|child| top_level(builder, child, &state));
        }
        "function" => {
            instruction(builder, node, &outer.at(Focus::Unknown));
            return;
        }
        "strip-space" => return builder.module.strips_space = true,
        "include" | "import" => {
            builder.module.has_gap |= node.attribute("href").is_none();
            return;
        }
        _ => return,
    };
    let (_, focus) = builder.unit(node.attribute("match"), entries, &state.around);
    instruction(builder, node, &outer.at(focus));
}

fn template(builder: &mut Builder, node: Node, mut state: State) {
    let written = node.value("mode").unwrap_or("#default").split_whitespace();
    let modes: Vec<_> =
        written.filter(|&mode| mode != "#all").map(|mode| state.mode(mode)).collect();
    let (pattern, name) = (node.attribute("match"), node.value("name"));
    let has_shadow = node.element.attributes.iter().any(|(name, _)| name.starts_with('_'));

    let mut entries = Vec::from_iter(name.map(|name| Port::Template(state.name(name))));
    if pattern.is_some() {
        entries.extend(modes.iter().cloned().map(Port::Mode));
        entries.push(if modes.is_empty() { Port::SomeMode } else { Port::EveryMode });
    }
    let is_initial =
        name.is_some_and(|it| *state.name(it) == format!("Q{{{XSLT}}}initial-template"));
    entries.extend((has_shadow || is_initial).then_some(Port::Unseen));
    let (pattern, focus) = builder.unit(pattern, entries, &state.around);
    state.around.focus = focus;
    state.in_named_template = name.is_some();
    state.current_modes = (name.is_none() && !modes.is_empty()).then(|| modes.as_slice().into());

    let priority = node.value("priority").map(str::parse::<f64>);
    let is_uncertain = has_shadow || is_conditional(node) || matches!(priority, Some(Err(_)));
    let priority = priority.and_then(Result::ok);
    let template =
        pattern.map(|pattern| Template { pattern, modes, priority, is_conditional: is_uncertain });
    builder.module.templates.extend(template);
    attributes(builder, node, &state, focus);
    content(builder, node, state, focus);
}

/// Reads an element of a sequence constructor. If it declares a variable, gives the new scope.
fn instruction(builder: &mut Builder, node: Node, outer: &State) -> Option<usize> {
    let mut state = outer.enter(node);
    let own = state.around.focus;
    let namespace = &*node.element.namespace;
    if !node.is_xslt() && namespace != EXSLT_FUNCTIONS {
        let is_extension = state.extensions.iter().any(|uri| **uri == *namespace);
        let keeps_focus = !is_extension || PLAIN_EXTENSIONS.contains(&namespace);
        // An extension decides for itself which of its attributes are value templates.
        let mut on_attributes = state.clone();
        on_attributes.around.is_tentative |= !keeps_focus;
        attributes(builder, node, &on_attributes, own);
        content(builder, node, state.at(if keeps_focus { own } else { Focus::Unknown }), own);
        return None;
    }

    if matches!(node.local(), "on-completion" | "merge-key" | "merge-action" | "merge-source") {
        state.around.focus = Focus::Unknown;
    }
    if node.local() == "catch" {
        // `$err:code` and its like.
        state.around.is_fragment = true;
    }
    let written = node.attribute("select");
    let select = written.and_then(|select| builder.expression(select, Role::Value, &state.around));
    let computed = written.is_some() || node.attribute("_select").is_some();
    let selected = select.map_or(Focus::Unknown, Focus::Selected);
    match node.local() {
        "sort" => attributes(builder, node, &state.at(state.outer_focus), selected),
        _ => {
            attributes(builder, node, &state, if computed { selected } else { state.around.focus })
        }
    }
    state.outer_focus = state.around.focus;
    state.around.is_tentative |= asks_what_is_available(node);

    let mut sorted = selected;
    match node.local() {
        "for-each" | "iterate" => state.around.focus = selected,
        "copy" if computed => state.around.focus = selected,
        "for-each-group" => {
            state.around.focus = selected;
            state.around.scope = Some(implicit(builder, CURRENT_GROUP, select, node, &state));
        }
        "analyze-string" | "source-document" | "stream" => state.around.focus = Focus::Unknown,
        "call-template" => {
            builder.module.has_gap |= node.attribute("_name").is_some();
            let name = node.value("name").map(|name| Port::Template(state.name(name)));
            builder.module.transfers.extend(name.map(|name| (own, name)));
        }
        "apply-templates" => {
            apply_templates(builder, node, &state, if computed { selected } else { own });
            if !computed && node.children().any(|child| child.local() == "sort") {
                sorted = children(builder, node, &state);
            }
        }
        _ => {}
    }
    let around = state.around.clone();
    content(builder, node, state, sorted);

    if !matches!(node.local(), "variable" | "param") {
        return None;
    }
    // Another value may take the place of a parameter's, of a conditional one or of a shadowed one.
    let is_settled = node.local() == "variable"
        && !is_conditional(node)
        && ["_select", "_as"].iter().all(|it| node.attribute(it).is_none());
    builder.variable(node, select.filter(|_| is_settled), &around)
}

/// `sorted` is the context of the `xsl:sort`s among the children.
fn content(builder: &mut Builder, node: Node, mut state: State, sorted: Focus) {
    for child in &node.element.children {
        match child {
            Child::Text(text) if state.expand_text => builder.value_template(text, &state.around),
            Child::Text(_) => {}
            Child::Element(index) => {
                let child = node.document.node(*index);
                let declared = match child.is_xslt() && child.local() == "sort" {
                    true => instruction(builder, child, &state.at(sorted)),
                    false if node.local() == "iterate" && child.local() == "param" => {
                        instruction(builder, child, &state.at(Focus::Unknown))
                    }
                    false => instruction(builder, child, &state),
                };
                state.around.scope = declared.or(state.around.scope);
            }
        }
    }
}

fn apply_templates(builder: &mut Builder, node: Node, state: &State, nodes: Focus) {
    let ports = match node.value("mode").unwrap_or("#default") {
        _ if node.attribute("_mode").is_some() => vec![Port::EveryMode],
        // Nodes of the matched node's own document bring nothing new into its mode.
        "#current" if !state.in_named_template && is_in_units_document(builder, nodes) => return,
        "#current" => match &state.current_modes {
            Some(modes) => modes.iter().cloned().map(Port::Mode).collect(),
            None => vec![Port::EveryMode],
        },
        mode => vec![Port::Mode(state.mode(mode))],
    };
    let ports = ports.into_iter().chain([Port::SomeMode]);
    builder.module.transfers.extend(ports.map(|port| (nodes, port)));
}

fn is_in_units_document(builder: &Builder, mut focus: Focus) -> bool {
    while let Focus::Selected(index) = focus {
        let select = &builder.module.expressions[index];
        focus =
            if select.compiled.origin == Origin::CONTEXT { select.focus } else { Focus::Unknown };
    }
    matches!(focus, Focus::Unit(_))
}

/// What `xsl:apply-templates` selects by default.
fn children(builder: &mut Builder, node: Node, state: &State) -> Focus {
    let place = node.place();
    let mut text = Text::new(place.path, place.range.start(), None);
    text.push("node()", place.range, false);
    builder.expression(&text, Role::Implied, &state.around).map_or(Focus::Unknown, Focus::Selected)
}

/// Declares a variable that the instruction binds without naming it.
fn implicit(
    builder: &mut Builder,
    name: &str,
    value: Option<usize>,
    node: Node,
    state: &State,
) -> usize {
    let (name, outer) = (Symbol::from(name), state.around.scope);
    builder.declare(Declared {
        key: name.clone(),
        name,
        place: node.place(),
        is_local_variable: false,
        value,
        outer,
    })
}
