//! Schematron, from 1.5 to ISO 2025, with its includes, abstract patterns and abstract rules expanded.

mod structure;

use pleach_ir::{Namespaces, xpath::Version};
use pleach_syntax::is_name_char;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::structure::survey;
use crate::{
    markup::{Document, Element, Node},
    model::{
        Binding, Branch, Builder, ExprId, Instruction, ItemKind, Role, Rule, Signature,
        Surroundings, Text, VariableKind, text_range,
    },
    xslt,
};

const NAMESPACES: [&str; 2] =
    ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];

/// Includes and `extends` can double the work at each level, or go round in a circle.
const MAX_ELEMENTS: usize = 1_000_000;
const MAX_DEPTH: usize = 200;

/// The other files of a rule set.
pub(crate) struct Files<'a, 'f> {
    /// Each `href` by which a document names another.
    pub(crate) parts: &'f dyn Fn(&Document) -> Vec<String>,
    pub(crate) include: &'f dyn Fn(&Document, &str) -> Option<&'a Document>,
}

impl Node<'_> {
    pub(crate) fn is_schematron(self) -> bool {
        NAMESPACES.contains(&self.namespace())
    }
}

/// The XPath of a query binding, if its language is XPath.
pub(crate) fn version(binding: &str) -> Option<Version> {
    let binding = binding.to_lowercase();
    let number = ["xslt", "exslt", "xpath"].iter().find_map(|it| binding.strip_prefix(it))?;
    Some(match number {
        "" | "1" | "1.0" | "1.1" => Version::XPath1,
        "2" | "2.0" => Version::XPath2,
        _ => Version::XPath31,
    })
}

pub(crate) fn schema<'a>(builder: &mut Builder, root: Node<'a>, files: &Files<'a, '_>) {
    let is_whole = root.is_schematron() && root.local() == "schema";
    // A part of a rule set, or one inside a schema, does not say which binding runs it.
    let unstated = if is_whole { "xslt" } else { "xslt3" };
    let Some(version) = version(root.value("queryBinding").unwrap_or(unstated)) else { return };
    let mut reader = Reader {
        builder,
        files,
        by_id: FxHashMap::default(),
        used: FxHashSet::default(),
        arguments: Vec::new(),
        path: Vec::new(),
        groups: 0,
        fuel: MAX_ELEMENTS,
    };
    // A stylesheet that it includes may declare variables.
    let is_fragment = root.is_schematron() && !is_whole
        || root
            .document
            .nodes()
            .any(|it| it.is_xslt() && matches!(it.local(), "include" | "import"));
    let all = reader.survey(root.document);
    let traits = &mut reader.builder.module.traits;
    traits.compares_loosely = root.document.nodes().any(xslt::loosens_comparisons);
    let mut namespaces = Namespaces::default();
    // The usual implementation binds these in the stylesheet that it makes of the rules.
    for prefix in ["xs", "xsd"] {
        namespaces.bind(prefix, "http://www.w3.org/2001/XMLSchema");
    }
    // The first document's own bindings come last, and so win.
    let (own, others): (Vec<&Node>, Vec<&Node>) =
        all.iter().partition(|node| std::ptr::eq(node.document, root.document));
    for ns in others.into_iter().chain(own).filter(|node| node.local() == "ns") {
        namespaces
            .bind(ns.value("prefix").unwrap_or_default(), ns.value("uri").unwrap_or_default());
    }
    let around = Surroundings { is_fragment, ..Surroundings::outermost(namespaces, version) };
    reader.top_level(root, &around);

    // What nothing uses still has a syntax.
    let around = Surroundings { is_fragment: true, ..around };
    for node in all {
        let is_template = is_abstract(node) || matches!(node.local(), "diagnostic" | "property");
        if !is_template || !reader.is_first_use(node) {
            continue;
        }
        if matches!(node.local(), "pattern" | "group") {
            reader.pattern_content(node, &around, false, true);
        } else {
            let mut body = Vec::new();
            reader.builder.start(node.place());
            reader.rule_content(node, &mut around.clone(), &mut body);
            reader.builder.finish(ItemKind::Detached, body);
        }
    }
}

struct Reader<'a, 'b> {
    builder: &'b mut Builder,
    files: &'b Files<'a, 'b>,
    by_id: FxHashMap<(&'a str, &'a str), Node<'a>>,
    used: FxHashSet<*const Element>,
    /// Those of the abstract pattern being instantiated.
    arguments: Vec<(&'a str, &'a Text)>,
    /// The elements being read, outermost first.
    path: Vec<*const Element>,
    /// How many patterns have been read.
    groups: u32,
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
            for href in (self.files.parts)(document) {
                let found = (self.files.include)(document, &href);
                let is_new =
                    |&found: &&Document| !documents.iter().any(|&it| std::ptr::eq(it, found));
                documents.extend(found.filter(is_new));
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
            let is_include =
                child.is_schematron() && child.local() == "include" || child.is_xinclude();
            match if is_include { self.target(child) } else { Some(child) } {
                Some(child) => visit(self, child),
                None => self.builder.module.traits.has_gap = true,
            }
        }
        self.path.pop();
    }

    /// The element that an `href` names.
    fn target(&self, node: Node<'a>) -> Option<Node<'a>> {
        let href = node.value("href").or(node.value("xpointer").map(|_| ""))?;
        let (file, id) = href.split_once('#').map_or((href, None), |(file, id)| (file, Some(id)));
        let id = id.or(node.value("xpointer"));
        let document = if file.is_empty() {
            node.document
        } else {
            (self.files.include)(node.document, file)?
        };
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
            "let" | "param" => self.global(node, around, None),
            "pattern" | "group" => self.pattern(node, around),
            "rule" => self.rule(node, around, None, false, false),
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

    fn global(&mut self, node: Node<'a>, around: &Surroundings, group: Option<u32>) {
        let mut body = Vec::new();
        self.builder.start(node.place());
        self.variable(node, &mut around.clone(), &mut body);
        self.builder.finish(Signature { group, ..self.builder.global(&body).into() }, body);
    }

    fn phase(&mut self, node: Node<'a>, around: &Surroundings) {
        self.at_start(node, &["when", "from"], around);
        // The rules then run on what it selects, which a function or a variable may find elsewhere.
        let leaves_input = node.value("from").is_some_and(|it| it.contains(['(', '$']));
        self.builder.module.traits.has_gap |= leaves_input;
        self.children(node, |it, child| it.top_level(child, around));
    }

    /// Makes an item of the attributes that are evaluated at the document node.
    fn at_start(&mut self, node: Node<'a>, attributes: &[&str], around: &Surroundings) {
        let mut body = Vec::new();
        self.builder.start(node.place());
        for attribute in attributes {
            self.evaluate(node, attribute, around, &mut body);
        }
        if !body.is_empty() {
            self.builder.finish(ItemKind::Start, body);
        }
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
        if let Some(holder) = documents {
            self.at_start(holder, &["documents"], around);
        }
        let is_exclusive = [node, body].iter().all(|it| it.local() == "pattern");
        self.pattern_content(body, around, is_exclusive, documents.is_some());
        self.arguments.clear();
    }

    fn pattern_content(
        &mut self,
        node: Node<'a>,
        around: &Surroundings,
        is_exclusive: bool,
        is_for_other_documents: bool,
    ) {
        let group = Some(self.groups);
        self.groups += 1;
        self.children(node, |it, child| match child.local() {
            // Implementations make it global, and rule sets rely on that.
            "let" | "variable" => it.global(child, around, group),
            "rule" if !is_abstract(child) => {
                it.rule(child, around, group, is_exclusive, is_for_other_documents)
            }
            _ => {}
        });
    }

    fn rule(
        &mut self,
        node: Node<'a>,
        around: &Surroundings,
        group: Option<u32>,
        is_exclusive: bool,
        is_for_other_documents: bool,
    ) {
        let Some(context) = node.attribute("context") else { return };
        self.builder.start(node.place());
        let context = self.builder.expression(&self.instantiate(context), Role::Pattern, around);
        let before_variables = Surroundings { is_fragment: true, ..around.clone() };
        let visited = self.expression(node, "visit-each", Role::Value, &before_variables);
        let mut body = Vec::new();
        self.rule_content(node, &mut around.clone(), &mut body);
        if let Some(select) = visited {
            // Implementations differ on whether its variables are evaluated before or after.
            let site = self.builder.site(node.place());
            for instruction in &mut body {
                if let Instruction::Let(_, Binding { body, .. }) = instruction {
                    *body = vec![Instruction::Detach { site, body: std::mem::take(body) }];
                }
            }
            body = vec![Instruction::ForEach { select, group: None, body }];
        }
        let rule = context.map(|context| Rule { context, is_exclusive, is_for_other_documents });
        let kind = rule.map_or(ItemKind::Detached, ItemKind::Rule);
        self.builder.finish(Signature { group, ..kind.into() }, body);
    }

    /// What a rule or a message holds.
    fn rule_content(
        &mut self,
        node: Node<'a>,
        around: &mut Surroundings,
        out: &mut Vec<Instruction>,
    ) {
        self.evaluate(node, "subject", around, out);
        self.children(node, |it, child| match child.local() {
            "variable" | "let" => it.variable(child, around, out),
            "extends" => {
                let by_id = child.value("rule").and_then(|id| it.referenced("rule", id));
                match by_id.or_else(|| it.target(child)) {
                    Some(base) => {
                        it.is_first_use(base);
                        it.rule_content(base, around, out);
                    }
                    None => around.is_fragment = true,
                }
            }
            "assert" | "report" if child.is_schematron() => it.assertion(child, around, out),
            "value-of" | "copy-of" => it.evaluate(child, "select", around, out),
            "name" | "key" => it.evaluate(child, "path", around, out),
            "emph" | "dir" | "span" if child.is_schematron() => it.rule_content(child, around, out),
            _ => {}
        });
    }

    /// The message is a branch: it is evaluated only if the test says so.
    fn assertion(&mut self, node: Node<'a>, around: &Surroundings, out: &mut Vec<Instruction>) {
        let role = if node.local() == "report" { Role::Absence } else { Role::Assertion };
        let test = self.expression(node, "test", role, around);
        let (mut around, mut body) = (around.clone(), Vec::new());
        self.rule_content(node, &mut around, &mut body);
        for (attribute, kind) in [("diagnostics", "diagnostic"), ("properties", "property")] {
            for id in node.value(attribute).unwrap_or_default().split_whitespace() {
                if let Some(message) = self.referenced(kind, id) {
                    self.rule_content(message, &mut around.clone(), &mut body);
                }
            }
        }
        out.push(Instruction::Choose(vec![Branch { test, body }]));
    }

    fn variable(&mut self, node: Node<'a>, around: &mut Surroundings, out: &mut Vec<Instruction>) {
        if node.is_xslt() && self.arguments.is_empty() {
            return xslt::embedded_instruction(self.builder, node, around, out);
        }
        let attribute = if node.is_xslt() { "select" } else { "value" };
        let value = match self.expression(node, attribute, Role::Value, around) {
            Some(value) => Instruction::Sequence(value),
            None => Instruction::Opaque(self.builder.site(node.place())),
        };
        let declared = self.expression(node, "as", Role::Type, around);
        let Some(name) = node.attribute("name") else {
            return out.push(Instruction::Discard(vec![value]));
        };
        let kind = match node.local() {
            "param" => VariableKind::Parameter { is_tunnel: false },
            _ => VariableKind::Variable,
        };
        let (id, _) = self.builder.variable(name, kind, around);
        out.push(Instruction::Let(id, Binding { body: vec![value], declared }));
    }

    fn evaluate(
        &mut self,
        node: Node,
        attribute: &str,
        around: &Surroundings,
        out: &mut Vec<Instruction>,
    ) {
        out.extend(
            self.expression(node, attribute, Role::Value, around).map(Instruction::Evaluate),
        );
    }

    fn expression(
        &mut self,
        node: Node,
        attribute: &str,
        role: Role,
        around: &Surroundings,
    ) -> Option<ExprId> {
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
