//! Schematron, from 1.5 to ISO 2025, with its includes, abstract patterns and abstract rules expanded.

use std::sync::Arc;

use pleach_ir::Namespaces;
use pleach_syntax::is_name_char;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Document, Role, Rule, Text,
    builder::{Builder, Surroundings},
    compile::Origin,
    document::{Element, Node},
    module::{Focus, Port},
    text::text_range,
    xslt,
};

/// Includes and `extends` can double the work at each level, or go round in a circle.
const MAX_ELEMENTS: usize = 1_000_000;
const MAX_DEPTH: usize = 200;

type Include<'a, 'f> = &'f dyn Fn(&Document, &str) -> Option<&'a Document>;

pub(crate) fn schema<'a>(builder: &mut Builder, root: Node<'a>, include: Include<'a, '_>) {
    let binding = root.value("queryBinding").unwrap_or("xslt").to_lowercase();
    if !["xslt", "exslt", "xpath"].iter().any(|known| binding.starts_with(known)) {
        return;
    }
    let mut reader = Reader {
        builder,
        include,
        by_id: FxHashMap::default(),
        used: FxHashSet::default(),
        arguments: Vec::new(),
        path: Vec::new(),
        is_visiting: false,
        fuel: MAX_ELEMENTS,
    };
    // A stylesheet that it includes may declare variables.
    let is_fragment = root.is_schematron() && root.local() != "schema"
        || root
            .document
            .nodes()
            .any(|it| it.is_xslt() && matches!(it.local(), "include" | "import"));
    let all = reader.survey(root.document);
    reader.builder.module.compares_loosely = root.document.nodes().any(xslt::loosens_comparisons);
    let mut namespaces = Namespaces::default();
    for ns in all.iter().filter(|node| node.local() == "ns") {
        namespaces
            .bind(ns.value("prefix").unwrap_or_default(), ns.value("uri").unwrap_or_default());
    }
    let around = Surroundings { is_fragment, ..Surroundings::outermost(Arc::new(namespaces)) };
    reader.top_level(root, &around);

    // What nothing uses still has a syntax.
    let around = Surroundings { is_fragment: true, ..around.at(Focus::Unknown) };
    for node in all {
        let is_template = is_abstract(node) || matches!(node.local(), "diagnostic" | "property");
        if is_template && reader.is_first_use(node) {
            match node.local() {
                "pattern" | "group" => {
                    reader.pattern_content(node, around.clone(), &mut Vec::new())
                }
                _ => reader.rule_content(node, &mut around.clone()),
            }
        }
    }
}

struct Reader<'a, 'b> {
    builder: &'b mut Builder,
    include: Include<'a, 'b>,
    by_id: FxHashMap<(&'a str, &'a str), Node<'a>>,
    used: FxHashSet<*const Element>,
    /// Those of the abstract pattern being instantiated.
    arguments: Vec<(&'a str, &'a Text)>,
    /// The elements being read, outermost first.
    path: Vec<*const Element>,
    /// The rule being read has a `visit-each`, which may come before or after its variables.
    is_visiting: bool,
    fuel: usize,
}

fn is_abstract(node: Node) -> bool {
    node.value("abstract") == Some("true")
}

impl<'a> Reader<'a, '_> {
    /// The Schematron elements of a document and of all that it includes.
    fn survey(&mut self, start: &'a Document) -> Vec<Node<'a>> {
        let (mut documents, mut all) = (vec![start], Vec::new());
        let mut next = 0;
        while let Some(&document) = documents.get(next) {
            next += 1;
            all.extend(document.nodes().filter(|node| node.is_schematron()));
            for include in document.includes() {
                match (self.include)(document, &include.href) {
                    Some(found) if documents.iter().any(|&known| std::ptr::eq(known, found)) => {}
                    Some(found) => documents.push(found),
                    None => self.builder.module.has_gap = true,
                }
            }
        }
        let with_id =
            all.iter().filter_map(|&node| Some(((node.local(), node.value("id")?), node)));
        self.by_id.extend(with_id);
        all
    }

    /// Visits the children, each `include` replaced by what it names.
    fn children(&mut self, node: Node<'a>, mut visit: impl FnMut(&mut Self, Node<'a>)) {
        let own = std::ptr::from_ref(node.element);
        if self.path.contains(&own) || self.path.len() == MAX_DEPTH || self.fuel == 0 {
            let message = "this includes or extends itself, or expands to too much";
            self.builder.module.errors.push((node.place(), message));
            self.builder.module.errors.dedup();
            return;
        }
        self.path.push(own);
        for child in node.children() {
            self.fuel = self.fuel.saturating_sub(1);
            let is_include = child.is_schematron() && child.local() == "include";
            if let Some(child) = if is_include { self.target(child) } else { Some(child) } {
                visit(self, child);
            }
        }
        self.path.pop();
    }

    /// The element that an `href` names.
    fn target(&self, node: Node<'a>) -> Option<Node<'a>> {
        let href = node.value("href")?;
        let (file, id) = href.split_once('#').map_or((href, None), |(file, id)| (file, Some(id)));
        let document =
            if file.is_empty() { node.document } else { (self.include)(node.document, file)? };
        document
            .nodes()
            .find(|node| id.is_none() || node.value("id").or(node.value("xml:id")) == id)
    }

    fn referenced(&mut self, kind: &'a str, id: &'a str) -> Option<Node<'a>> {
        let node = *self.by_id.get(&(kind, id))?;
        self.is_first_use(node);
        Some(node)
    }

    fn is_first_use(&mut self, node: Node) -> bool {
        self.used.insert(std::ptr::from_ref(node.element))
    }

    fn top_level(&mut self, node: Node<'a>, around: &Surroundings) {
        match node.local() {
            _ if node.is_xslt() => xslt::embedded_declaration(self.builder, node, around),
            _ if !node.is_schematron() => {
                self.children(node, |it, child| it.top_level(child, around))
            }
            _ if is_abstract(node) => {}
            "let" => {
                let variable = self.variable(node, around);
                self.builder.make_global(variable);
            }
            "param" => {
                self.expression(node, "value", Role::Value, around);
                let parameter = self.builder.variable(node, None, around);
                self.builder.make_global(parameter);
            }
            "pattern" | "group" => self.pattern(node, around),
            "rule" => _ = self.rule(node, around, Vec::new()),
            "phase" => self.phase(node, around),
            "schema" | "library" => self.children(node, |it, child| it.top_level(child, around)),
            "extends" => {
                if let Some(base) = self.target(node) {
                    self.children(base, |it, child| it.top_level(child, around));
                }
            }
            _ => {}
        }
    }

    fn phase(&mut self, node: Node<'a>, around: &Surroundings) {
        self.expression(node, "when", Role::Value, around);
        if let Some(from) = self.expression(node, "from", Role::Value, around) {
            let module = &mut self.builder.module;
            module.has_gap |= module.expressions[from].compiled.origin != Origin::CONTEXT;
        }
        self.children(node, |it, child| it.top_level(child, around));
    }

    /// A pattern, or a group, in which every matching rule fires.
    fn pattern(&mut self, node: Node<'a>, around: &Surroundings) {
        let mut body = node;
        if let Some(id) = node.value("is-a") {
            let template = self.referenced("pattern", id).or_else(|| self.referenced("group", id));
            let Some(template) = template else { return };
            // The template's own parameters give defaults, and so come last.
            for holder in [node, template] {
                self.children(holder, |it, child| {
                    let argument = child.value("name").zip(child.attribute("value"));
                    it.arguments.extend(argument.filter(|_| child.local() == "param"));
                });
            }
            body = template;
        }
        let documents = [node, body].into_iter().find(|it| it.attribute("documents").is_some());
        let around = match documents {
            Some(holder) => {
                self.expression(holder, "documents", Role::Value, around);
                around.at(Focus::Unknown)
            }
            None => around.clone(),
        };
        let mut rules = Vec::new();
        self.pattern_content(body, around, &mut rules);
        if [node, body].iter().all(|it| it.local() == "pattern") {
            self.builder.module.rule_groups.push(rules);
        }
        self.arguments.clear();
    }

    fn pattern_content(&mut self, node: Node<'a>, mut around: Surroundings, rules: &mut Vec<Rule>) {
        self.children(node, |it, child| match child.local() {
            "let" | "variable" => {
                // Implementations make it global, and rule sets rely on that.
                let variable = it.variable(child, &around);
                it.builder.make_global(variable);
                around.scope = variable.or(around.scope);
            }
            "rule" if !is_abstract(child) => {
                let entries =
                    Vec::from_iter((around.focus == Focus::Unknown).then_some(Port::Unseen));
                rules.extend(it.rule(child, &around, entries));
            }
            _ => {}
        });
    }

    fn rule(&mut self, node: Node<'a>, around: &Surroundings, entries: Vec<Port>) -> Option<Rule> {
        let context = self.instantiate(node.attribute("context")?);
        let (context, focus) = self.builder.unit(Some(&context), entries, around);
        let mut around = around.at(focus);
        self.is_visiting = node.attribute("visit-each").is_some();
        if self.is_visiting {
            let before_variables = Surroundings { is_fragment: true, ..around.clone() };
            let visited = self.expression(node, "visit-each", Role::Value, &before_variables);
            around.focus = visited.map_or(Focus::Unknown, Focus::Selected);
        }
        self.rule_content(node, &mut around);
        self.is_visiting = false;
        context.map(|context| Rule { context })
    }

    /// What a rule or a message holds.
    fn rule_content(&mut self, node: Node<'a>, around: &mut Surroundings) {
        self.expression(node, "subject", Role::Value, around);
        self.children(node, |it, child| match child.local() {
            "variable" | "let" => around.scope = it.variable(child, around).or(around.scope),
            "extends" => {
                let by_id = child.value("rule").and_then(|id| it.referenced("rule", id));
                match by_id.or_else(|| it.target(child)) {
                    Some(base) => {
                        it.is_first_use(base);
                        it.rule_content(base, around);
                    }
                    None => around.is_fragment = true,
                }
            }
            "assert" | "report" if child.is_schematron() => it.assertion(child, around),
            "value-of" | "copy-of" => _ = it.expression(child, "select", Role::Value, around),
            "name" | "key" => _ = it.expression(child, "path", Role::Value, around),
            "emph" | "dir" | "span" if child.is_schematron() => it.rule_content(child, around),
            _ => {}
        });
    }

    fn assertion(&mut self, node: Node<'a>, around: &mut Surroundings) {
        let role = if node.local() == "report" { Role::Absence } else { Role::Value };
        self.expression(node, "test", role, around);
        self.rule_content(node, around);
        for (attribute, kind) in [("diagnostics", "diagnostic"), ("properties", "property")] {
            for id in node.value(attribute).unwrap_or_default().split_whitespace() {
                if let Some(message) = self.referenced(kind, id) {
                    self.rule_content(message, &mut around.clone());
                }
            }
        }
    }

    fn variable(&mut self, node: Node<'a>, around: &Surroundings) -> Option<usize> {
        let attribute = if node.is_xslt() { "select" } else { "value" };
        let focus = if self.is_visiting { Focus::Unknown } else { around.focus };
        let value = self.expression(node, attribute, Role::Value, &around.at(focus));
        self.builder.variable(node, value, around)
    }

    fn expression(
        &mut self,
        node: Node,
        attribute: &str,
        role: Role,
        around: &Surroundings,
    ) -> Option<usize> {
        let text = self.instantiate(node.attribute(attribute)?);
        // The ISO skeleton puts arguments in as plain text, one after another, and so gets further.
        let is_argument =
            |rest: &str| self.arguments.iter().any(|(name, _)| rest.starts_with(name));
        let is_tentative = text.as_str().split('$').skip(1).any(is_argument);
        self.builder.expression(&text, role, &Surroundings { is_tentative, ..around.clone() })
    }

    /// The text with the arguments in place of their `$names`.
    fn instantiate(&self, text: &Text) -> Text {
        let source = text.as_str();
        let argument = |(dollar, _): (usize, &str)| {
            let rest = &source[dollar + 1..];
            let name = rest.split(|c| !is_name_char(c)).next()?;
            let (_, value) = self.arguments.iter().find(|(known, _)| *known == name)?;
            Some((text_range(dollar..dollar + 1 + name.len()), *value))
        };
        text.substitute(&source.match_indices('$').filter_map(argument).collect::<Vec<_>>())
    }
}
