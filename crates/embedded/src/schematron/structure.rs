//! Schematron's own elements: their ids, what refers to those, and what each must have.

use pleach_ir::{Name, Namespaces, nearest, xpath::Version};
use pleach_syntax::is_name_char;
use rustc_hash::FxHashSet;

use super::{is_abstract, version};
use crate::{
    markup::{Document, Node},
    model::Text,
    survey::{Mention, Space, Survey, listed},
    xslt,
};

/// The elements of all editions, each with its required attributes and the parents that it may
/// have, or none where any will do.
const ELEMENTS: &[(&str, &[&str], &[&str])] = &[
    ("active", &["pattern"], &["phase"]),
    ("assert", &["test"], &["rule"]),
    ("diagnostic", &["id"], &["diagnostics"]),
    ("diagnostics", &[], &["schema", "library"]),
    ("dir", &[], &[]),
    ("emph", &[], &[]),
    ("extends", &[], &[]),
    ("group", &[], &["schema", "library"]),
    ("include", &["href"], &[]),
    ("key", &["name"], &[]),
    ("let", &["name"], &[]),
    ("library", &[], &[]),
    ("name", &[], &[]),
    ("ns", &["prefix", "uri"], &[]),
    ("p", &[], &[]),
    ("param", &["name"], &[]),
    ("pattern", &[], &["schema", "library"]),
    ("phase", &["id"], &["schema", "library"]),
    ("properties", &[], &["schema", "library"]),
    ("property", &["id"], &["properties"]),
    ("report", &["test"], &["rule"]),
    ("rule", &[], &["pattern", "group", "rules"]),
    ("rules", &[], &["schema", "library"]),
    ("schema", &[], &[]),
    ("span", &[], &[]),
    ("title", &[], &[]),
    ("value-of", &["select"], &[]),
];

/// An element, its attribute that names others, and what those are.
const REFERENCES: [(&str, &str, Space); 9] = [
    ("schema", "defaultPhase", Space::Phase),
    ("active", "pattern", Space::Pattern),
    ("pattern", "is-a", Space::Pattern),
    ("group", "is-a", Space::Pattern),
    ("extends", "rule", Space::Rule),
    ("assert", "diagnostics", Space::Diagnostic),
    ("report", "diagnostics", Space::Diagnostic),
    ("assert", "properties", Space::Property),
    ("report", "properties", Space::Property),
];

pub(crate) fn survey(survey: &mut Survey, root: Node, includers: &[&Document]) {
    let mut bound = Namespaces::default();
    let documents = includers.iter().copied().chain([root.document]);
    for ns in documents.flat_map(Document::nodes).filter(|it| is(*it, "ns")) {
        bound.bind(ns.value("prefix").unwrap_or_default(), ns.value("uri").unwrap_or_default());
    }
    let is_first_version = root.document.query_binding().and_then(version) == Some(Version::XPath1);
    let ids = FxHashSet::default();
    let mut walk = Walk { survey, bound, is_first_version, ids, ancestors: Vec::new() };
    walk.element(root);
}

fn is(node: Node, local: &str) -> bool {
    node.local() == local && node.is_schematron()
}

struct Walk<'a, 's> {
    survey: &'s mut Survey,
    bound: Namespaces,
    is_first_version: bool,
    ids: FxHashSet<&'a str>,
    ancestors: Vec<Node<'a>>,
}

impl<'a> Walk<'a, '_> {
    fn element(&mut self, node: Node<'a>) {
        if let Some(&parent) = self.ancestors.last().filter(|_| node.is_xslt()) {
            if matches!(parent.local(), "schema" | "library" | "pattern" | "appinfo") {
                xslt::survey_embedded(self.survey, parent, node, &self.bound);
            }
            return;
        }
        if node.is_schematron() {
            self.grammar(node);
            self.names(node);
            self.placeholders(node);
            self.repeated_variables(node);
        }
        self.ancestors.push(node);
        node.children().for_each(|child| self.element(child));
        self.ancestors.pop();
    }

    fn grammar(&mut self, node: Node<'a>) {
        let (name, range) = (&node.element.name, node.element.name_range);
        let Some((_, required, parents)) = ELEMENTS.iter().find(|it| it.0 == node.local()) else {
            let prefix = name.strip_suffix(node.local()).unwrap_or_default();
            let meant = nearest(node.local(), ELEMENTS.iter().map(|it| it.0));
            let fault = self.survey.fault(range, format!("Schematron has no element `{name}`"));
            (fault.meant, fault.is_ignored) = (meant.map(|it| format!("{prefix}{it}")), true);
            return;
        };
        let context = (node.local() == "rule" && !is_abstract(node) && self.ancestors.len() > 1)
            .then_some(&"context");
        for attribute in required.iter().chain(context).filter(|it| node.attribute(it).is_none()) {
            self.survey.fault(range, format!("`{name}` needs the attribute `{attribute}`"));
        }
        if let Some(parent) = self.ancestors.last().filter(|it| it.is_schematron())
            && !parents.is_empty()
            && !parents.contains(&parent.local())
        {
            let message = format!("`{name}` cannot stand in `{}`", parent.element.name);
            self.survey.fault(range, message).is_ignored = true;
        }
        if let Some(id) = node.attribute("id").filter(|it| !self.ids.insert(it.as_str().trim())) {
            let message = format!("the id `{}` is already in use", id.as_str().trim());
            let fault = self.survey.fault(id.trimmed_place().range, message);
            (fault.is_duplicate, fault.is_ignored) = (true, true);
        }
        if node.local() == "extends" {
            self.foreign_rule(node);
        }
    }

    /// Not every implementation finds an abstract rule in another pattern.
    fn foreign_rule(&mut self, extends: Node) {
        let (Some(id), [.., schema, own, _]) = (extends.attribute("rule"), &self.ancestors[..])
        else {
            return;
        };
        let has_rule =
            |it: Node| it.children().any(|it| it.value("id") == Some(id.as_str().trim()));
        if !has_rule(*own) && schema.children().any(|it| is(it, "pattern") && has_rule(it)) {
            let message = format!("the abstract rule `{}` belongs to another pattern", id.as_str());
            self.survey.fault(id.trimmed_place().range, message).is_ignored = true;
        }
    }

    fn names(&mut self, node: Node) {
        for (_, attribute, space) in REFERENCES.iter().filter(|it| it.0 == node.local()) {
            let words = node.attribute(attribute).into_iter().flat_map(listed);
            for word in words.filter(|it| !it.as_str().starts_with('#')) {
                self.push(*space, "", &word, false);
            }
        }
        let (space, attribute) = match node.local() {
            "pattern" | "group" => (Space::Pattern, "id"),
            "rule" => (Space::Rule, "id"),
            "phase" => (Space::Phase, "id"),
            "diagnostic" => (Space::Diagnostic, "id"),
            "property" => (Space::Property, "id"),
            "key" => (Space::Key, "name"),
            _ => return,
        };
        self.survey.rule(node.attribute("context"));
        if let Some(id) = node.attribute(attribute) {
            self.push(space, "", id, true);
        }
    }

    /// A `param` declares the `$name`s of the abstract pattern that it is given to.
    fn placeholders(&mut self, node: Node) {
        let Some(pattern) = self.ancestors.iter().copied().rfind(|it| is(*it, "pattern")) else {
            return;
        };
        let own = pattern.value("id").filter(|_| is_abstract(pattern));
        if let Some((id, name)) = pattern.value("is-a").or(own).zip(node.attribute("name"))
            && node.local() == "param"
        {
            return self.push(Space::Placeholder, id, name, true);
        }
        let Some(id) = own else { return };
        for (_, text) in &node.element.attributes {
            for (dollar, _) in text.as_str().match_indices('$') {
                let rest = &text.as_str()[dollar + 1..];
                let length = rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
                self.push(
                    Space::Placeholder,
                    id,
                    &text.slice(dollar + 1..dollar + 1 + length),
                    false,
                );
            }
        }
    }

    fn repeated_variables(&mut self, node: Node) {
        let variables = |holder: Node<'_>| -> Vec<Text> {
            let all = holder.children().filter(|it| is(*it, "let") || is(*it, "param"));
            all.filter_map(|it| it.attribute("name").cloned()).collect()
        };
        let own = variables(node);
        let schema = self.ancestors.last().filter(|_| {
            !own.is_empty() && node.local() == "pattern" && node.attribute("is-a").is_none()
        });
        let outer = schema.map(|it| variables(*it)).unwrap_or_default();
        let mut seen = FxHashSet::default();
        for text in &own {
            let name = text.as_str().trim();
            let is_repeated = !seen.insert(name);
            if is_repeated || outer.iter().any(|it| it.as_str().trim() == name) {
                let message = format!("`${name}` is already defined");
                let fault = self.survey.fault(text.trimmed_place().range, message);
                // From XSLT 2.0 on, a later variable of a rule hides an earlier one.
                let is_refused = self.is_first_version && node.attribute("is-a").is_none()
                    || node.local() == "schema";
                (fault.is_duplicate, fault.is_ignored) = (true, !(is_repeated && is_refused));
            }
        }
    }

    fn push(&mut self, space: Space, owner: &str, text: &Text, is_declaration: bool) {
        let mention = Mention::spelt(space, Name::new(owner, text.as_str().trim()), text);
        // Such a `$name` may be a variable.
        let is_tentative = text.has_gap || space == Space::Placeholder;
        self.survey.mentions.push(Mention { is_declaration, is_tentative, ..mention });
    }
}
