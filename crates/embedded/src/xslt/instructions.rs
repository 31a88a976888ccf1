//! XSLT's instructions, in the model's fewer ones.

use super::{
    ERRORS, EXSLT_FUNCTIONS, Reader, State, constructors::constructed_name, is_conditional, is_yes,
    state::is_shadowed,
};
use crate::{
    markup::{Child, Node},
    model::{
        Argument, Binding, Branch, Callee, ExprId, Instruction as I, Leaf, Role, VariableId,
        VariableKind, current_group,
    },
};

/// An expression that stands for some map.
const A_MAP: &str = "Q{http://www.w3.org/2005/xpath-functions/map}merge(())";
/// One that stands for some strings.
const STRINGS: &str = "available-environment-variables()";
/// One whose value may be anything.
const ANYTHING: &str = "?*";

/// What an instruction's `select` holds.
#[derive(Clone, Copy)]
enum Select {
    Absent,
    Expr(ExprId),
    /// It is computed, or lies in an entity that cannot be read.
    Unknown,
}

impl Reader<'_> {
    pub(super) fn content(&mut self, node: Node, state: &State) -> Vec<I> {
        let mut body = Vec::new();
        self.children(node, &mut state.clone(), &mut body, |_, _, _| {});
        body
    }

    /// `after` sees each child element once its instructions are in `out`.
    pub(super) fn children(
        &mut self,
        node: Node,
        state: &mut State,
        out: &mut Vec<I>,
        mut after: impl FnMut(&mut Self, Node, &[I]),
    ) {
        for child in &node.element.children {
            match child {
                Child::Text(text) => {
                    let template = text.as_ref().filter(|_| state.expand_text);
                    if let Some(text) = template {
                        self.value_template(text, &state.around, out);
                    }
                    out.push(I::Leaf(if template.is_some() { Leaf::AnyText } else { Leaf::Text }));
                }
                Child::Element(index) => {
                    let child = node.document.node(*index);
                    if !is_read_by_parent(node, child) {
                        let start = out.len();
                        self.instruction(child, state, out);
                        if may_not_run(child) {
                            let branch = |body| Branch { test: None, body };
                            let branches = vec![branch(out.split_off(start)), branch(Vec::new())];
                            out.push(I::Choose(branches));
                        }
                        after(self, child, out);
                    }
                }
            }
        }
    }

    /// If it declares a variable, that joins the scope of `outer`.
    pub(super) fn instruction(&mut self, node: Node, outer: &mut State, out: &mut Vec<I>) {
        let mut state = self.enter(node, outer);
        if !node.is_xslt() && node.namespace() != EXSLT_FUNCTIONS {
            return self.literal_element(node, &state, out);
        }
        if state.is_forwards_compatible && node.children().any(|it| it.local() == "fallback") {
            // It may be one that only a later XSLT has, and give anything.
            out.push(I::Opaque(self.builder.site(node.place())));
        }
        self.attributes(node, &state, out);
        let state = &mut state;
        let switch = match node.local() {
            "text" | "value-of" => node.value("disable-output-escaping"),
            "message" => node.value("terminate"),
            _ => None,
        };
        if switch.is_some_and(|it| !matches!(it, "no" | "false" | "0")) {
            out.push(I::Unforeseen);
        }
        match node.local() {
            "variable" | "param" => {
                state.around.is_static = is_yes(node.value("static"));
                self.variable(node, state, outer, out);
            }
            "if" => out.push(I::Choose(vec![self.branch(node, state)])),
            "choose" => {
                state.around.is_tentative |= node.children().any(asks_what_is_available);
                let mut branches = Vec::new();
                for child in node.children() {
                    let mut inner = self.enter(child, state);
                    self.static_expressions(child, &inner, out);
                    branches.push(self.branch(child, &mut inner));
                }
                out.push(I::Choose(branches));
            }
            "for-each" | "for-each-group" | "iterate" => self.repetition(node, state, out),
            "apply-templates" | "call-template" | "next-match" | "apply-imports"
            | "next-iteration" => self.call(node, state, out),
            "element" => out.push(self.element(node, constructed_name(node), state)),
            "document" => out.push(I::Document(self.content(node, state))),
            "copy" => {
                let (select, mut body) = (self.select(node, state), Vec::new());
                self.attribute_sets(node, state, &mut body);
                body.extend(self.content(node, state));
                let copy = I::Copy { site: self.builder.site(node.place()), body };
                self.for_each(node, select, None, vec![copy], out);
            }
            "copy-of" => self.selected(node, I::CopyOf, state, out),
            "value-of" if node.element.children.is_empty() => {
                self.selected(node, I::ValueOf, state, out)
            }
            "text" if node.element.children.iter().any(|it| *it == Child::Text(None)) => {
                self.simple(node, Some(I::Leaf(Leaf::Text)), state, out)
            }
            "value-of" | "text" => self.simple(node, Some(I::Leaf(Leaf::AnyText)), state, out),
            "comment" => self.simple(node, Some(I::Leaf(Leaf::Comment)), state, out),
            "processing-instruction" => {
                self.simple(node, Some(I::Leaf(Leaf::Instruction)), state, out)
            }
            "attribute" | "namespace" => {
                let name = constructed_name(node).filter(|_| node.local() == "attribute");
                let attribute = I::Attribute(name, self.builder.site(node.place()));
                self.simple(node, Some(attribute), state, out)
            }
            "map" | "map-entry" => {
                let map = self.builder.implied(A_MAP, node.place(), &state.around);
                self.simple(node, Some(I::Sequence(map)), state, out);
            }
            "assert" => out.push(I::Discard(vec![I::Choose(vec![self.branch(node, state)])])),
            "context-item" => _ = self.expression(node, "as", Role::Type, state),
            "message" | "result-document" | "with-param" | "sort" | "merge-key" => {
                self.simple(node, None, state, out)
            }
            "accumulator-rule" => {
                out.extend(self.expression(node, "match", Role::Pattern, state).map(I::Match));
                self.simple(node, None, state, out);
            }
            "number" => {
                let select = self.select(node, state);
                let patterns =
                    ["count", "from"].map(|it| self.expression(node, it, Role::Pattern, state));
                let body = patterns.into_iter().flatten().map(I::Match).collect();
                self.for_each(node, select, None, body, out);
                out.push(I::Leaf(Leaf::AnyText));
            }
            "analyze-string" => {
                self.selected(node, I::Evaluate, state, out);
                let select = self.builder.implied(STRINGS, node.place(), &state.around);
                out.push(I::ForEach { select, group: None, body: self.content(node, state) });
            }
            "source-document" | "stream" | "merge" | "perform-sort" | "evaluate" => {
                self.detached(node, state, out)
            }
            "result" => out.extend(self.binding(node, state).body),
            "try" => {
                let after = state.clone();
                state.around.is_caught = true;
                self.passing(node, state, out);
                // The variables of what is tried are not in scope here.
                for catch in node.children().filter(|it| is_read_by_parent(node, *it)) {
                    self.instruction(catch, &mut after.clone(), out);
                }
            }
            "catch" => {
                self.error_variables(node, state, out);
                self.passing(node, state, out);
            }
            "sequence"
            | "fork"
            | "fallback"
            | "break"
            | "on-completion"
            | "on-empty"
            | "on-non-empty"
            | "where-populated"
            | "matching-substring"
            | "non-matching-substring"
            | "merge-source"
            | "merge-action" => self.passing(node, state, out),
            // A processor runs only the fallback of an instruction that it does not know.
            _ if state.is_forwards_compatible => {
                for fallback in node.children().filter(|it| it.local() == "fallback") {
                    self.instruction(fallback, state, out);
                }
            }
            _ => self.passing(node, state, out),
        }
    }

    fn select(&mut self, node: Node, state: &State) -> Select {
        match self.expression(node, "select", Role::Value, state) {
            Some(select) => Select::Expr(select),
            None if has_select(node) => Select::Unknown,
            None => Select::Absent,
        }
    }

    fn selected(&mut self, node: Node, wrap: fn(ExprId) -> I, state: &State, out: &mut Vec<I>) {
        match self.select(node, state) {
            Select::Expr(select) => out.push(wrap(select)),
            Select::Unknown => out.push(I::Opaque(self.builder.site(node.place()))),
            Select::Absent => {}
        }
    }

    /// An instruction that gives what it selects or holds.
    fn passing(&mut self, node: Node, state: &State, out: &mut Vec<I>) {
        self.selected(node, I::Sequence, state, out);
        out.extend(self.content(node, state));
    }

    /// An instruction that gives at most `result`, whatever it selects or holds.
    fn simple(&mut self, node: Node, result: Option<I>, state: &State, out: &mut Vec<I>) {
        let role = if node.local() == "sort" { Role::SortKey } else { Role::Value };
        out.extend(self.expression(node, "select", role, state).map(I::Evaluate));
        let content = self.content(node, state);
        if content.iter().any(|it| !matches!(it, I::Leaf(_))) {
            out.push(I::Discard(content));
        }
        out.extend(result);
    }

    /// An instruction whose content, or whose sort keys, run on items that are not followed.
    fn detached(&mut self, node: Node, state: &State, out: &mut Vec<I>) {
        let site = self.builder.site(node.place());
        let mut body = self.sorts(node, state, out);
        match node.local() {
            "perform-sort" => self.passing(node, state, out),
            "evaluate" => {
                self.builder.module.traits.has_unseen_calls = true;
                self.simple(node, Some(I::Opaque(site)), state, out);
            }
            _ => body.extend(self.content(node, state)),
        }
        out.push(I::Detach { site, body });
    }

    fn variable(&mut self, node: Node, state: &State, outer: &mut State, out: &mut Vec<I>) {
        let binding = self.binding(node, state);
        let Some(name) = node.attribute("name") else { return out.push(I::Discard(binding.body)) };
        let kind = match node.local() {
            "param" => VariableKind::Parameter { is_tunnel: is_yes(node.value("tunnel")) },
            _ => VariableKind::Variable,
        };
        let (id, variable) = self.builder.variable(name, kind, &mut state.around.clone());
        variable.is_uncertain = is_conditional(node)
            || node.element.attributes.iter().any(|(name, _)| name.ends_with(":assignable"));
        outer.around.scope = Some(id);
        out.push(I::Let(id, binding));
    }

    /// Declares `$err:code` and its like.
    fn error_variables(&mut self, catch: Node, state: &mut State, out: &mut Vec<I>) {
        let namespaces = &state.around.context.namespaces;
        let mut prefixes = namespaces.prefixes.iter().map(|it| &it.0);
        let prefix = prefixes.find(|it| namespaces.uri(it).as_deref() == Some(ERRORS));
        let prefix = prefix.map_or_else(|| format!("Q{{{ERRORS}}}"), |it| format!("{it}:"));
        for local in ["code", "description", "value", "module", "line-number", "column-number"] {
            let name = format!("{prefix}{local}");
            out.push(self.builder.opaque_variable(&name, catch.place(), &mut state.around));
        }
    }

    fn binding(&mut self, node: Node, state: &State) -> Binding {
        let declared = self.expression(node, "as", Role::Type, state);
        let mut body = Vec::new();
        self.passing(node, state, &mut body);
        // Content without a declared type makes a temporary tree, and nothing at all a string.
        if !has_select(node) && node.attribute("as").is_none() && !body.is_empty() {
            body = vec![I::Document(body)];
        }
        Binding { body, declared }
    }

    fn branch(&mut self, node: Node, state: &mut State) -> Branch {
        let role = if node.local() == "assert" { Role::Assertion } else { Role::Value };
        let test = self.expression(node, "test", role, state);
        state.around.is_tentative |= asks_what_is_available(node);
        let mut body = Vec::new();
        self.passing(node, state, &mut body);
        Branch { test, body }
    }

    fn repetition(&mut self, node: Node, state: &mut State, out: &mut Vec<I>) {
        let select = self.select(node, state);
        for parameter in node.children().filter(|it| it.is_xslt() && it.local() == "param") {
            self.instruction(parameter, state, out);
        }
        let mut body = Vec::new();
        for key in ["group-by", "group-adjacent"] {
            body.extend(self.expression(node, key, Role::Value, state).map(I::Evaluate));
        }
        for edge in ["group-starting-with", "group-ending-with"] {
            body.extend(self.expression(node, edge, Role::Pattern, state).map(I::Match));
        }
        let group = (node.local() == "for-each-group").then(|| {
            self.builder.implicit(&current_group().local, node.place(), &mut state.around)
        });
        body.extend(self.sorts(node, state, out));
        body.extend(self.content(node, state));
        let select = if matches!(select, Select::Absent) { Select::Unknown } else { select };
        self.for_each(node, select, group, body, out);
    }

    fn for_each(
        &mut self,
        node: Node,
        select: Select,
        group: Option<VariableId>,
        mut body: Vec<I>,
        out: &mut Vec<I>,
    ) {
        match select {
            Select::Expr(select) => out.push(I::ForEach { select, group, body }),
            Select::Absent => out.extend(body),
            Select::Unknown => {
                let site = self.builder.site(node.place());
                let unknown = || Binding { body: vec![I::Opaque(site)], declared: None };
                body.splice(0..0, group.map(|group| I::Let(group, unknown())));
                out.push(I::Detach { site, body });
            }
        }
    }

    /// The sort keys, which run on each item. A sort's options are read outside, and go to `out`.
    fn sorts(&mut self, node: Node, state: &State, out: &mut Vec<I>) -> Vec<I> {
        let mut keys = Vec::new();
        for sort in node.children().filter(|it| it.is_xslt() && it.local() == "sort") {
            let state = self.enter(sort, state);
            self.attributes(sort, &state, out);
            self.simple(sort, None, &state, &mut keys);
        }
        keys
    }

    fn call(&mut self, node: Node, state: &State, out: &mut Vec<I>) {
        let site = self.builder.site(node.place());
        let callee = match node.local() {
            "call-template" => self.name(node, state).map(Callee::Template),
            "next-iteration" => Some(Callee::NextIteration),
            "apply-templates" => {
                let select = match self.select(node, state) {
                    Select::Expr(select) => select,
                    Select::Absent => self.builder.implied("node()", node.place(), &state.around),
                    Select::Unknown => self.builder.implied(ANYTHING, node.place(), &state.around),
                };
                let mode = node.attribute("mode");
                let mode =
                    (node.value("mode") != Some("#current")).then(|| self.mode_name(mode, state));
                Some(Callee::Apply { mode, select, sorts: self.sorts(node, state, out) })
            }
            _ => Some(Callee::NextMatch),
        };
        let mut arguments = Vec::new();
        for child in node.children().filter(|it| it.is_xslt() && it.local() == "with-param") {
            let state = self.enter(child, state);
            self.attributes(child, &state, out);
            let (name, value) = (self.name(child, &state), self.binding(child, &state));
            let is_tunnel = is_yes(child.value("tunnel"));
            match name {
                Some(name) => arguments.push(Argument { name, is_tunnel, value }),
                None => out.push(I::Discard(value.body)),
            }
        }
        out.extend(self.content(node, state));
        match callee {
            Some(callee) => out.push(I::Call { callee, site, arguments }),
            None => {
                out.extend(arguments.into_iter().map(|it| I::Discard(it.value.body)));
                out.push(I::Opaque(site));
            }
        }
    }
}

fn has_select(node: Node) -> bool {
    node.attribute("select").is_some() || is_shadowed(node, "select")
}

/// Whether it gives its items only at times, although it has no test.
fn may_not_run(node: Node) -> bool {
    const SOMETIMES: [&str; 9] = [
        "try",
        "catch",
        "fallback",
        "on-completion",
        "on-empty",
        "on-non-empty",
        "where-populated",
        "matching-substring",
        "non-matching-substring",
    ];
    let declares = node.is_xslt() && matches!(node.local(), "variable" | "param");
    is_conditional(node) && !declares || node.is_xslt() && SOMETIMES.contains(&node.local())
}

/// Whether the child is a part of its parent, rather than an instruction in its content.
fn is_read_by_parent(parent: Node, child: Node) -> bool {
    let repeats = matches!(parent.local(), "for-each" | "for-each-group" | "iterate");
    let is_part = match child.local() {
        "sort" => repeats || matches!(parent.local(), "apply-templates" | "perform-sort"),
        "param" => repeats,
        "catch" => parent.local() == "try",
        "with-param" => matches!(
            parent.local(),
            "apply-templates" | "call-template" | "next-match" | "apply-imports" | "next-iteration"
        ),
        _ => false,
    };
    is_part && parent.is_xslt() && child.is_xslt()
}

/// XSLT 1.0's way to use what a processor may lack.
fn asks_what_is_available(node: Node) -> bool {
    let test = node.value("test").unwrap_or_default();
    test.contains("function-available") || test.contains("element-available")
}
