//! Schematron, from 1.5 to ISO 2025, as the items that are checked.

mod expand;
mod structure;

use pleach_ir::xpath::Version;

pub(crate) use self::{
    expand::{Arguments, Expanded, Part, expand},
    structure::survey,
};
use crate::{
    markup::{Document, Node},
    model::{
        Binding, Branch, Builder, ExprId, Instruction, ItemKind, Role, Rule, Signature,
        Surroundings, VariableKind,
    },
    xslt,
};

const NAMESPACES: [&str; 2] =
    ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];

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

pub(crate) fn is_abstract(node: Node) -> bool {
    node.value("abstract") == Some("true")
}

pub(crate) fn schema<'a>(builder: &mut Builder, root: Node<'a>, files: &Files<'a, '_>) {
    let Some(expanded) = expand(root, files) else { return };
    // A stylesheet that it includes may declare variables.
    let is_import = |it: Node| it.is_xslt() && matches!(it.local(), "include" | "import");
    let is_fragment =
        root.is_schematron() && root.local() != "schema" || root.document.nodes().any(is_import);
    builder.module.errors.extend(expanded.errors);
    builder.module.traits.has_gap |= !expanded.missing.is_empty();
    builder.module.traits.compares_loosely = root.document.nodes().any(xslt::loosens_comparisons);
    let outermost = Surroundings::outermost(expanded.namespaces, expanded.version);
    let around = Surroundings { is_fragment, ..outermost };
    let mut reader = Reader { builder, groups: 0 };
    reader.top_level(&expanded.root, &around);

    // What nothing uses still has a syntax.
    let around = Surroundings { is_fragment: true, ..around };
    for part in &expanded.unused {
        if matches!(part.node.local(), "pattern" | "group") {
            reader.pattern_content(part, &around, false, true);
        } else {
            let mut body = Vec::new();
            reader.builder.start(part.node.place());
            reader.rule_content(part, &mut around.clone(), &mut body);
            reader.builder.finish(ItemKind::Detached, body);
        }
    }
}

struct Reader<'b> {
    builder: &'b mut Builder,
    /// How many patterns have been read.
    groups: u32,
}

impl Reader<'_> {
    fn top_level(&mut self, part: &Part, around: &Surroundings) {
        let node = part.node;
        match node.local() {
            _ if node.is_xslt() => xslt::embedded_declaration(self.builder, node, around),
            _ if !node.is_schematron() => self.members(part, around),
            _ if is_abstract(node) => {}
            "let" | "param" => self.global(part, around, None),
            "pattern" | "group" => self.pattern(part, around),
            "rule" => self.rule(part, around, None, false, false),
            "phase" => self.phase(part, around),
            _ => self.members(part, around),
        }
    }

    fn members(&mut self, part: &Part, around: &Surroundings) {
        for child in &part.children {
            self.top_level(child, around);
        }
    }

    fn global(&mut self, part: &Part, around: &Surroundings, group: Option<u32>) {
        let mut body = Vec::new();
        self.builder.start(part.node.place());
        self.variable(part, &mut around.clone(), &mut body);
        self.builder.finish(Signature { group, ..self.builder.global(&body).into() }, body);
    }

    fn phase(&mut self, part: &Part, around: &Surroundings) {
        self.at_start(part, &["when", "from"], around);
        // The rules then run on what it selects, which a function or a variable may find elsewhere.
        let leaves_input = part.node.value("from").is_some_and(|it| it.contains(['(', '$']));
        self.builder.module.traits.has_gap |= leaves_input;
        self.members(part, around);
    }

    /// Makes an item of the attributes that are evaluated at the document node.
    fn at_start(&mut self, part: &Part, attributes: &[&str], around: &Surroundings) {
        let Some(holder) = attributes.iter().find_map(|it| part.holder_of(it)) else { return };
        let mut body = Vec::new();
        self.builder.start(holder.place());
        for attribute in attributes {
            self.evaluate(part, attribute, around, &mut body);
        }
        if !body.is_empty() {
            self.builder.finish(ItemKind::Start, body);
        }
    }

    /// A pattern, or a group, in which every matching rule fires.
    fn pattern(&mut self, part: &Part, around: &Surroundings) {
        if part.node.value("is-a").is_some() && part.base.is_none() {
            return;
        }
        self.at_start(part, &["documents"], around);
        let is_for_other_documents = part.holder_of("documents").is_some();
        self.pattern_content(part, around, part.is_exclusive(), is_for_other_documents);
    }

    fn pattern_content(
        &mut self,
        part: &Part,
        around: &Surroundings,
        is_exclusive: bool,
        is_for_other_documents: bool,
    ) {
        let group = Some(self.groups);
        self.groups += 1;
        for child in &part.children {
            match child.node.local() {
                // Implementations make it global, and rule sets rely on that.
                "let" | "variable" => self.global(child, around, group),
                "rule" if !is_abstract(child.node) => {
                    self.rule(child, around, group, is_exclusive, is_for_other_documents)
                }
                _ => {}
            }
        }
    }

    fn rule(
        &mut self,
        part: &Part,
        around: &Surroundings,
        group: Option<u32>,
        is_exclusive: bool,
        is_for_other_documents: bool,
    ) {
        let Some(context) = part.node.attribute("context") else { return };
        self.builder.start(part.node.place());
        let context = part.arguments.put_into(context);
        let context = self.builder.expression(&context, Role::Pattern, around);
        let before_variables = Surroundings { is_fragment: true, ..around.clone() };
        let visited = self.expression(part, "visit-each", Role::Value, &before_variables);
        let mut body = Vec::new();
        self.rule_content(part, &mut around.clone(), &mut body);
        if let Some(select) = visited {
            // Implementations differ on whether its variables are evaluated before or after.
            let site = self.builder.site(part.node.place());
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
    fn rule_content(&mut self, part: &Part, around: &mut Surroundings, out: &mut Vec<Instruction>) {
        self.evaluate(part, "subject", around, out);
        for child in &part.children {
            let is_schematron = child.node.is_schematron();
            match child.node.local() {
                "variable" | "let" => self.variable(child, around, out),
                "extends" if child.base.is_none() => around.is_fragment = true,
                "extends" => self.rule_content(child, around, out),
                "assert" | "report" if is_schematron => self.assertion(child, around, out),
                "value-of" | "copy-of" => self.evaluate(child, "select", around, out),
                "name" | "key" => self.evaluate(child, "path", around, out),
                "emph" | "dir" | "span" if is_schematron => self.rule_content(child, around, out),
                _ => {}
            }
        }
    }

    /// The message is a branch: it is evaluated only if the test says so.
    fn assertion(&mut self, part: &Part, around: &Surroundings, out: &mut Vec<Instruction>) {
        let role = if part.node.local() == "report" { Role::Absence } else { Role::Assertion };
        let test = self.expression(part, "test", role, around);
        let (mut around, mut body) = (around.clone(), Vec::new());
        self.rule_content(part, &mut around, &mut body);
        for note in &part.notes {
            self.rule_content(note, &mut around.clone(), &mut body);
        }
        out.push(Instruction::Choose(vec![Branch { test, body }]));
    }

    fn variable(&mut self, part: &Part, around: &mut Surroundings, out: &mut Vec<Instruction>) {
        let node = part.node;
        if node.is_xslt() && part.arguments.is_empty() {
            return xslt::embedded_instruction(self.builder, node, around, out);
        }
        let attribute = if node.is_xslt() { "select" } else { "value" };
        let value = match self.expression(part, attribute, Role::Value, around) {
            Some(value) => Instruction::Sequence(value),
            None => Instruction::Opaque(self.builder.site(node.place())),
        };
        let declared = self.expression(part, "as", Role::Type, around);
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
        part: &Part,
        attribute: &str,
        around: &Surroundings,
        out: &mut Vec<Instruction>,
    ) {
        out.extend(
            self.expression(part, attribute, Role::Value, around).map(Instruction::Evaluate),
        );
    }

    fn expression(
        &mut self,
        part: &Part,
        attribute: &str,
        role: Role,
        around: &Surroundings,
    ) -> Option<ExprId> {
        let text = part.arguments.put_into(part.holder_of(attribute)?.attribute(attribute)?);
        // The ISO skeleton puts arguments in as plain text, one after another, and so gets further.
        let is_tentative = part.arguments.occur_in(&text);
        self.builder.expression(&text, role, &Surroundings { is_tentative, ..around.clone() })
    }
}
