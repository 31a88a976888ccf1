//! XSLT's declarations: those in a rule set, and those of a stylesheet whose expressions are probed.

use pleach_ir::{Namespaces, xpath::Version};

use super::{
    Function, Instruction, Key, Labels, Pattern, Rule, RuleSet, SourceKind, Variable,
    reader::{Reader, Scope},
};
use crate::{
    markup::{Document, Node},
    model::StaticContext,
    schematron::Files,
};

/// Each template of `probed` that has a pattern becomes a rule, which takes all that it matches.
pub(crate) fn read_stylesheet<'a>(
    root: &'a Document,
    probed: &'a Document,
    files: &Files<'a, '_>,
) -> RuleSet {
    let mut reader = Reader { stylesheets: vec![root], probed: Some(probed), ..Reader::new(files) };
    let context = StaticContext { namespaces: Namespaces::default(), version: Version::XPath31 };
    reader.take_stylesheets(&Scope::outermost(context));
    reader.rules
}

impl<'a> Reader<'a, '_> {
    /// They are read after what includes them, so that its declarations count first.
    pub(super) fn take_stylesheets(&mut self, scope: &Scope<'a>) {
        while let Some(&document) = self.stylesheets.get(self.taken) {
            self.taken += 1;
            let Some(root) = document.root() else { continue };
            let (scope, known) = (scope.enter(root), self.stylesheets.len());
            for child in root.children().filter(|it| it.is_xslt()) {
                self.declaration(child, &scope);
            }
            // A later import outranks an earlier one, and all that this imports.
            let new: Vec<_> = self.stylesheets.drain(known..).rev().collect();
            self.stylesheets.splice(self.taken..self.taken, new);
        }
    }

    pub(super) fn declaration(&mut self, node: Node<'a>, outer: &Scope<'a>) {
        let scope = &outer.enter(node);
        match node.local() {
            "variable" | "param" => self.global(node, outer),
            "function" => _ = self.function(node, scope),
            "key" => _ = self.key(node, scope),
            "include" | "import" => {
                match node.value("href").and_then(|it| (self.files.include)(node.document, it)) {
                    Some(known) if self.stylesheets.iter().any(|&it| std::ptr::eq(it, known)) => {}
                    Some(new) => self.stylesheets.push(new),
                    None => self.missing(node),
                }
            }
            "template" if self.probed.is_some_and(|it| std::ptr::eq(it, node.document)) => {
                self.template_rule(node, scope)
            }
            // These would change what expressions give. The others matter only to instructions
            // that are refused where they stand.
            "strip-space" | "decimal-format" | "import-schema" | "use-package" => {
                let message = format!("Pleach does not run `xsl:{}`", node.local());
                self.fault(node.place(), scope.owner, message);
            }
            _ => {}
        }
    }

    fn function(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Option<()> {
        let name = scope.context.expand(self.attribute(node, "name", scope)?.as_str().trim());
        let (declared, mut scope) = (self.declared_type(node, scope), scope.clone());
        let parameters = self.parameters(node, &mut scope);
        let body = self.content(node, &scope);
        self.rules.functions.push(Function { name, parameters, declared, body });
        Some(())
    }

    fn parameters(&mut self, node: Node<'a>, scope: &mut Scope<'a>) -> Vec<Variable> {
        let elements = node.children().filter(|it| it.is_xslt() && it.local() == "param");
        elements.filter_map(|it| self.variable(it, scope).inspect(|it| scope.declare(it))).collect()
    }

    fn key(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Option<()> {
        let name = scope.context.expand(self.attribute(node, "name", scope)?.as_str().trim());
        let pattern = self.required(node, "match", SourceKind::Pattern, scope)?;
        let mut body = match self.expression(node, "use", scope) {
            Some(value) => vec![Instruction::Sequence(value)],
            None => self.content(node, scope),
        };
        if matches!(node.value("composite"), Some("yes" | "true" | "1")) {
            let message = "Pleach does not run a `composite` key".to_owned();
            body = vec![self.refusal(node, message, scope, Vec::new())];
        }
        self.rules.keys.push(Key { name, pattern, body });
        Some(())
    }

    fn template_rule(&mut self, node: Node<'a>, scope: &Scope<'a>) {
        let Some(pattern) = node.attribute("match") else { return };
        let (context, mut scope) =
            (self.source(pattern, SourceKind::Pattern, scope), scope.clone());
        let mut body = Vec::new();
        for mut parameter in self.parameters(node, &mut scope) {
            let message = format!("`${}` comes from a caller", parameter.name.local);
            parameter.body = vec![self.refusal(node, message, &scope, parameter.body)];
            body.push(Instruction::Let(parameter.into()));
        }
        body.extend(self.content(node, &scope));
        let rule = Rule { place: node.place(), labels: Labels::default(), context, body };
        self.rules.patterns.push(Pattern { rules: vec![rule], ..Pattern::default() });
    }
}
