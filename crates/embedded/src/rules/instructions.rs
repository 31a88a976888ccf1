//! XSLT's instructions, and the elements of Schematron's messages.

use std::sync::Arc;

use pleach_ir::xpath::Version;

use super::{
    AnalyzeString, Fault, Instruction as I, NodeName, SourceId, SourceKind, Variable,
    reader::{Reader, Scope},
};
use crate::{
    markup::{Content, Node},
    model::Text,
    xslt::enclosed_end,
};

const MESSAGES: [&str; 7] = ["assert", "report", "diagnostic", "property", "emph", "span", "dir"];
/// The instructions that are refused, but whose content runs with the context around them.
const KEEP_FOCUS: &str = "apply-templates call-template apply-imports next-match with-param \
    message comment processing-instruction namespace result-document document number try catch \
    assert map map-entry where-populated on-empty on-non-empty fork";

impl<'a> Scope<'a> {
    /// Takes in the namespace declarations and standard attributes of an element of XSLT's.
    pub(super) fn enter(&self, node: Node) -> Scope<'a> {
        let (mut scope, in_scope) = (self.clone(), &node.element.in_scope);
        if !node.is_schematron() && !Arc::ptr_eq(in_scope, &scope.declared) {
            let namespaces = &mut Arc::make_mut(&mut scope.context).namespaces;
            let mut new = in_scope.prefixes.clone();
            new.retain(|(prefix, _)| namespaces.uri(prefix) != in_scope.uri(prefix));
            namespaces.prefixes.extend(new);
            scope.declared = in_scope.clone();
        }
        let value = |name| node.value(name).filter(|_| node.is_xslt());
        if let Some(uri) = value("xpath-default-namespace") {
            Arc::make_mut(&mut scope.context).namespaces.default = uri.into();
        }
        if let Some(number) = value("version").and_then(|it| it.parse::<f64>().ok()) {
            let version = if number < 2.0 { Version::XPath1 } else { Version::XPath31 };
            Arc::make_mut(&mut scope.context).version = version;
        }
        if let Some(expands) = value("expand-text") {
            scope.expands_text = matches!(expands, "yes" | "true" | "1");
        }
        scope
    }
}

impl<'a> Reader<'a, '_> {
    pub(super) fn content(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Vec<I> {
        // Between the parts of a message, space is text too.
        let keeps_space = node.is_schematron() && MESSAGES.contains(&node.local())
            || node.is_xslt() && node.local() == "text"
            || node.value("xml:space") == Some("preserve");
        let (mut scope, mut body) = (scope.clone(), Vec::new());
        for content in node.content() {
            match content {
                Content::Text(text) if !keeps_space && text.trim_ascii().is_empty() => {}
                Content::Text(text) if scope.expands_text => {
                    body.extend(self.template(&Text::implied(text, node.place()), &scope))
                }
                Content::Text(text) => body.push(I::Text(text.to_owned())),
                Content::Element(child) if child.is_xslt() && child.local() == "param" => {}
                Content::Element(child) => self.instruction(child, &mut scope, &mut body),
            }
        }
        body
    }

    /// If it declares a variable, that joins the scope `outer`.
    pub(super) fn instruction(&mut self, node: Node<'a>, outer: &mut Scope<'a>, out: &mut Vec<I>) {
        let scope = &outer.enter(node);
        if !node.is_xslt() && !node.is_schematron() {
            return out.push(self.literal_element(node, scope));
        }
        let instruction = match (node.is_xslt(), node.local()) {
            (true, "variable") | (false, "let") => {
                let variable = self.variable(node, outer).inspect(|it| outer.declare(it));
                variable.map(|it| I::Let(it.into()))
            }
            (false, "emph" | "span" | "dir") | (true, "text") => {
                return out.extend(self.content(node, scope));
            }
            (false, "name") => {
                let own = Text::implied("name()", node.place());
                let path = node.attribute("path").unwrap_or(&own);
                Some(value_of(self.source(path, SourceKind::Expression, scope), scope))
            }
            (_, "value-of") => Some(self.simple_content(node, scope)),
            (false, "include") => Some(self.refuse(node, scope)),
            // Where Schematron's is the default namespace, a function's own elements are in it too.
            (false, _) => Some(self.literal_element(node, scope)),
            _ if node.attribute("use-when").is_some() => Some(self.refusal(
                node,
                "Pleach does not run `use-when`".to_owned(),
                scope,
                Vec::new(),
            )),
            (_, "sequence") if node.attribute("select").is_none() => {
                Some(I::Choose(vec![(None, self.content(node, scope))]))
            }
            (_, "sequence") => self.select(node, scope).map(I::Sequence),
            (_, "copy-of") => self.select(node, scope).map(I::CopyOf),
            (_, "if") => Some(I::Choose(vec![self.branch(node, scope)])),
            (_, "choose") => Some(I::Choose(
                node.children().map(|it| self.branch(it, &scope.enter(it))).collect(),
            )),
            (_, "for-each") => {
                self.select(node, scope).map(|it| I::ForEach(it, self.content(node, scope)))
            }
            (_, "analyze-string") => self.analyze_string(node, scope),
            (_, "element") => {
                self.name(node, scope).map(|it| I::Element(it, self.content(node, scope)))
            }
            (_, "attribute") => self
                .name(node, scope)
                .map(|it| I::Attribute(it, vec![self.simple_content(node, scope)])),
            (_, "fallback") => None,
            _ => Some(self.refuse(node, scope)),
        };
        out.extend(instruction);
    }

    pub(super) fn variable(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Option<Variable> {
        let scope = &scope.enter(node);
        let name = scope.context.expand(self.attribute(node, "name", scope)?.as_str().trim());
        let declared = self.declared_type(node, scope);
        let selected =
            self.expression(node, if node.is_xslt() { "select" } else { "value" }, scope);
        let mut body =
            selected.map_or_else(|| self.content(node, scope), |it| vec![I::Sequence(it)]);
        // Content without a declared type makes a tree, and nothing at all the empty string.
        if selected.is_none() && declared.is_none() {
            let empty = Text::implied("''", node.place());
            body = vec![if body.is_empty() {
                I::Sequence(self.source(&empty, SourceKind::Expression, scope))
            } else {
                I::Document(body)
            }];
        }
        Some(Variable { name, place: node.place(), declared, body })
    }

    pub(super) fn declared_type(&mut self, node: Node, scope: &Scope) -> Option<SourceId> {
        Some(self.source(node.attribute("as")?, SourceKind::Type, scope))
    }

    fn select(&mut self, node: Node, scope: &Scope) -> Option<SourceId> {
        self.required(node, "select", SourceKind::Expression, scope)
    }

    fn branch(&mut self, node: Node<'a>, scope: &Scope<'a>) -> (Option<SourceId>, Vec<I>) {
        let has_test = node.local() != "otherwise";
        let test = has_test.then(|| self.required(node, "test", SourceKind::Expression, scope));
        (test.flatten(), self.content(node, scope))
    }

    /// The text of a `value-of` or an `attribute`.
    fn simple_content(&mut self, node: Node<'a>, scope: &Scope<'a>) -> I {
        let selected = self.expression(node, "select", scope);
        let separator = node.attribute("separator").map(|it| self.template(it, scope));
        match (selected, separator) {
            (Some(select), None) => value_of(select, scope),
            (Some(select), separator) => I::ValueOf { body: vec![I::Sequence(select)], separator },
            (None, separator) => I::ValueOf {
                body: self.content(node, scope),
                separator: Some(separator.unwrap_or_default()),
            },
        }
    }

    fn analyze_string(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Option<I> {
        let select = self.select(node, scope)?;
        let regex = self.attribute(node, "regex", scope)?;
        let [matching, non_matching] =
            ["matching-substring", "non-matching-substring"].map(|name| {
                let child = node.children().find(|it| it.local() == name);
                child.map(|it| self.content(it, &scope.enter(it))).unwrap_or_default()
            });
        let regex = self.template(regex, scope);
        let flags = node.attribute("flags").map(|it| self.template(it, scope)).unwrap_or_default();
        Some(I::AnalyzeString(
            AnalyzeString { select, regex, flags, matching, non_matching }.into(),
        ))
    }

    fn name(&mut self, node: Node, scope: &Scope) -> Option<Box<NodeName>> {
        let written = self.attribute(node, "name", scope)?;
        // A rule set's `ns` elements declare prefixes too.
        let mut in_scope = scope.context.namespaces.clone();
        in_scope.default = node.element.in_scope.default.clone();
        Some(Box::new(NodeName {
            written: self.template(written, scope),
            namespace: node.attribute("namespace").map(|it| self.template(it, scope)),
            in_scope: Arc::new(in_scope),
        }))
    }

    fn literal_element(&mut self, node: Node<'a>, scope: &Scope<'a>) -> I {
        let name = |written: &str| {
            let (written, in_scope) =
                (vec![I::Text(written.to_owned())], node.element.in_scope.clone());
            Box::new(NodeName { written, namespace: None, in_scope })
        };
        let mut body = Vec::new();
        for (written, value) in &node.element.attributes {
            let prefix = written.split_once(':').and_then(|it| node.element.in_scope.uri(it.0));
            if !prefix.is_some_and(|it| it.ends_with("/XSL/Transform")) {
                body.push(I::Attribute(name(written), self.template(value, scope)));
            }
        }
        body.extend(self.content(node, scope));
        I::Element(name(&node.element.name), body)
    }

    /// Text with expressions in braces.
    fn template(&mut self, text: &Text, scope: &Scope) -> Vec<I> {
        let (source, mut offset, mut parts) = (text.as_str(), 0, Vec::new());
        while let Some(brace) = source[offset..].find(['{', '}']).map(|index| offset + index) {
            let is_doubled = source.as_bytes().get(brace + 1) == Some(&source.as_bytes()[brace]);
            parts.push(I::Text(source[offset..brace + usize::from(is_doubled)].to_owned()));
            let is_open = source[brace..].starts_with('{');
            offset = if is_doubled {
                brace + 2
            } else if is_open && let Some(end) = enclosed_end(source, brace + 1) {
                let inside = text.slice(brace + 1..end);
                if !inside.as_str().trim().is_empty() {
                    parts
                        .push(value_of(self.source(&inside, SourceKind::Expression, scope), scope));
                }
                end + 1
            } else {
                let message = "a brace has no partner; write `{{` or `}}` for one".to_owned();
                self.fault(text.whole(), scope.owner, message);
                source.len()
            };
        }
        parts.push(I::Text(source[offset..].to_owned()));
        parts.retain(|it| !matches!(it, I::Text(text) if text.is_empty()));
        parts
    }

    pub(super) fn refuse(&mut self, node: Node<'a>, scope: &Scope<'a>) -> I {
        let mut parts = Vec::new();
        if self.probed.is_some() && node.local() != "sort" {
            for attribute in ["select", "test", "value"] {
                parts.extend(self.expression(node, attribute, scope).map(I::Sequence));
            }
            let is_plain_copy = node.local() == "copy" && parts.is_empty();
            if is_plain_copy || KEEP_FOCUS.split(' ').any(|it| it == node.local()) {
                parts.extend(self.content(node, scope));
            }
        }
        let prefix = if node.is_xslt() { "xsl:" } else { "" };
        self.refusal(node, format!("Pleach does not run `{prefix}{}`", node.local()), scope, parts)
    }

    pub(super) fn refusal(
        &mut self,
        node: Node,
        message: String,
        scope: &Scope,
        parts: Vec<I>,
    ) -> I {
        self.rules.refusals.push(Fault { place: node.place(), message, owner: scope.owner });
        I::Refused(self.rules.refusals.len() - 1, parts)
    }
}

fn value_of(select: SourceId, scope: &Scope) -> I {
    let separator = (!scope.is_first_version()).then(|| vec![I::Text(" ".to_owned())]);
    I::ValueOf { body: vec![I::Sequence(select)], separator }
}
