//! Holds each element of a stylesheet against the table of XSLT's grammar.

mod constraints;
mod values;

use pleach_ir::nearest;
use pleach_syntax::{TextRange, is_name_char, is_name_start};

pub(super) use self::constraints::is_implicitly_required;
use super::{
    State,
    attributes::is_xslts,
    grammar::{Attribute, Entry, GRAMMAR, LITERAL, Particle, SEQUENCE, STANDARD},
    is_conditional,
    state::{is_shadowed, version},
};
use crate::{
    markup::{Child, Node},
    model::Text,
    survey::{Fault, Survey},
};

const BOOLEANS: [&str; 6] = ["yes", "no", "true", "false", "1", "0"];

pub(super) struct Validator<'a, 's> {
    pub(super) survey: &'s mut Survey,
    pub(super) node: Node<'a>,
    /// Outermost first.
    pub(super) ancestors: &'s [Node<'a>],
    pub(super) state: &'s State,
}

impl Validator<'_, '_> {
    pub(super) fn run(&mut self) {
        let node = self.node;
        if !node.is_xslt() {
            self.attributes(&LITERAL);
            // An extension has a grammar of its own.
            if !self.state.extensions.contains(&node.element.namespace) && self.is_in_body() {
                self.content(&SEQUENCE);
            }
        } else if let Some(entry) = entry(node) {
            self.attributes(entry);
            self.content(entry);
        } else {
            let name = &node.element.name;
            let prefix = name.strip_suffix(node.local()).unwrap_or_default();
            let meant = nearest(node.local(), GRAMMAR.keys().copied());
            self.error("XTSE0010", format!("XSLT has no element `{name}`")).meant =
                meant.map(|it| format!("{prefix}{it}"));
            return;
        }
        self.constraints();
        self.values();
    }

    fn is_in_body(&self) -> bool {
        self.ancestors.len() != 1 || !self.ancestors[0].is_xslt()
    }

    fn error(&mut self, code: &str, message: String) -> &mut Fault {
        self.error_at(self.node.element.name_range, code, message)
    }

    fn error_at(&mut self, range: TextRange, code: &str, message: String) -> &mut Fault {
        self.survey.fault(range, format!("{message} ({code})"))
    }

    fn has(&self, attribute: &str) -> bool {
        self.node.attribute(attribute).is_some() || is_shadowed(self.node, attribute)
    }

    fn attributes(&mut self, entry: &Entry) {
        let node = self.node;
        let element = &node.element.name;
        let known = || entry.attributes.iter().chain(&STANDARD.attributes);
        let mut misspelt = Vec::new();
        for (written, text) in &node.element.attributes {
            let name = match written.split_once(':') {
                None if node.is_xslt() && &**written != "xmlns" => &**written,
                Some(_) if node.is_xslt() && is_xslts(node, written) => &**written,
                Some((_, local)) if is_xslts(node, written) => local,
                _ => continue,
            };
            let plain = name.strip_prefix('_').filter(|_| node.is_xslt()).unwrap_or(name);
            if let Some(attribute) = known().find(|it| it.name == plain) {
                if plain == name && !text.has_gap && !is_shadowed(node, name) {
                    self.value(attribute, text);
                }
                continue;
            }
            if self.state.is_forwards_compatible {
                continue;
            }
            let code = if node.is_xslt() { "XTSE0090" } else { "XTSE0805" };
            let meant = nearest(name, known().map(|it| it.name));
            misspelt.extend(meant);
            let message = format!("`{element}` has no attribute `{written}`");
            self.error_at(text.whole().range, code, message).meant = meant.map(str::to_owned);
        }
        for Attribute { name, is_required, .. } in &entry.attributes {
            if *is_required && !self.has(name) && !misspelt.contains(name) {
                self.error("XTSE0010", format!("`{element}` needs the attribute `{name}`"));
            }
        }
    }

    fn value(&mut self, attribute: &Attribute, text: &Text) {
        let values = &attribute.values;
        if values.is_empty() || attribute.may_be_computed && text.as_str().contains('{') {
            return;
        }
        if values.iter().any(|it| matches!(*it, "NAMES" | "TESTS" | "INTEGERS")) {
            text.words().for_each(|word| self.word(attribute, &word));
        } else {
            self.word(attribute, text);
        }
    }

    fn word(&mut self, Attribute { name, values, .. }: &Attribute, text: &Text) {
        let word = text.as_str().trim();
        let fits = |value: &&str| match *value {
            "BOOL" => BOOLEANS.contains(&word),
            "NAME" | "NAMES" => is_name(word),
            "PREFIXED" => is_name(word) && word.contains([':', '{']),
            "TESTS" => is_name_test(word),
            "DECIMAL" => is_decimal(word),
            "INTEGERS" => is_decimal(word) && !word.contains(['.', '+']),
            "CHAR" => text.as_str().chars().count() == 1,
            listed => listed == word,
        };
        if !values.iter().any(fits) {
            let code = match *name {
                "version" => "XTSE0110",
                "priority" => "XTSE0530",
                "method" => "XTSE1570",
                _ => "XTSE0020",
            };
            let expected: Vec<_> = values.iter().map(|it| describe(it)).collect();
            let message = format!("`{name}` takes {}, not `{word}`", expected.join(" or "));
            let listed = values.iter().copied().filter(|it| !it.starts_with(char::is_uppercase));
            self.error_at(text.trimmed_place().range, code, message).meant =
                nearest(word, listed).map(str::to_owned);
        } else if let Some((prefix, _)) = word.split_once(':')
            && is_ncname(prefix)
            // These are read as patterns, which reports their prefixes.
            && *name != "elements"
        {
            self.prefix(prefix, text, "XTSE0280");
        }
    }

    fn prefix(&mut self, prefix: &str, text: &Text, code: &str) {
        if prefix != "xml" && self.node.element.in_scope.uri(prefix).is_none() {
            let message = format!("the prefix `{prefix}` is not bound");
            self.error_at(text.trimmed_place().range, code, message);
        }
    }

    fn content(&mut self, entry: &Entry) {
        let (node, particles) = (self.node, &entry.content);
        let parent = &node.element.name;
        let (mut at, mut has_body) = (0, false);
        let mut seen = vec![false; particles.len()];
        for child in &node.element.children {
            let child = match child {
                Child::Element(index) => Some(node.document.node(*index)),
                Child::Text(_) => None,
            };
            // One that may be left out is not judged, and an unknown one is reported by itself.
            if child.is_some_and(|it| {
                is_conditional(it) || it.is_xinclude() || it.is_xslt() && self::entry(it).is_none()
            }) {
                seen.fill(true);
                continue;
            }
            let is_open = |index: usize| {
                particles[index].repeats || !seen[index] || node.children().any(is_conditional)
            };
            let found =
                (at..particles.len()).find(|&it| takes(&particles[it], child) && is_open(it));
            if let Some(index) = found {
                (at, seen[index]) = (index, true);
                has_body |= particles[index].choices == ["BODY"] && !child.is_some_and(is_fallback);
                continue;
            }
            let code = match (particles.first(), child) {
                (None, _) => "XTSE0260",
                (Some(it), None) if it.choices == ["TOP"] => "XTSE0120",
                (Some(it), Some(child)) if it.choices == ["TOP"] && !child.is_xslt() => "XTSE0130",
                _ => "XTSE0010",
            };
            let Some(child) = child else {
                self.error(code, format!("`{parent}` cannot hold text here"));
                continue;
            };
            // A later version may allow it.
            if version(child).is_some_and(|it| it > 3.0 || is_draft(it))
                || self.state.is_forwards_compatible && is_passed_over(node, child)
            {
                continue;
            }
            let is_late = particles.iter().any(|it| takes(it, Some(child)));
            let place = if is_late { "at this place in" } else { "in" };
            let message = format!("`{}` cannot stand {place} `{parent}`", child.element.name);
            self.error_at(child.element.name_range, code, message);
        }
        for (particle, _) in particles.iter().zip(seen).filter(|(it, seen)| it.is_required && !seen)
        {
            self.error("XTSE0010", format!("`{parent}` needs an `xsl:{}`", particle.choices[0]));
        }
        for Attribute { name, excludes_body, .. } in &entry.attributes {
            if let Some(code) = excludes_body.filter(|_| has_body && self.has(name)) {
                self.error(code, format!("`{parent}` cannot have both `{name}` and content"));
            }
        }
    }
}

fn entry(node: Node) -> Option<&'static Entry> {
    GRAMMAR.get(node.local()).filter(|_| node.local().starts_with(char::is_lowercase))
}

/// `child` is `None` for a text.
fn takes(particle: &Particle, child: Option<Node>) -> bool {
    let Some(child) = child else { return matches!(particle.choices[..], ["BODY" | "TEXT"]) };
    let own = entry(child).filter(|_| child.is_xslt());
    match (&particle.choices[..], own) {
        (["BODY"], _) => own.is_none_or(|it| it.is_instruction),
        (["TOP"], Some(own)) => own.is_declaration,
        (["TOP"], None) => !child.namespace().is_empty(),
        (choices, _) => own.is_some() && choices.contains(&child.local()),
    }
}

/// XSLT 1.1 was never finished, but processors have its instructions.
pub(super) fn is_draft(version: f64) -> bool {
    1.0 < version && version < 2.0
}

/// In a stylesheet for a later version: whether a processor skips the child, as one that it does
/// not know in this place. An instruction is skipped only for its fallback.
pub(super) fn is_passed_over(parent: Node, child: Node) -> bool {
    let particles = &entry(parent).filter(|_| parent.is_xslt()).unwrap_or(&SEQUENCE).content;
    let is_known = entry(child).is_some() && particles.iter().any(|it| takes(it, Some(child)));
    let is_instruction = particles.iter().any(|it| it.choices == ["BODY"]);
    child.is_xslt() && !is_known && (!is_instruction || child.children().any(is_fallback))
}

pub(super) fn is_fallback(node: Node) -> bool {
    node.is_xslt() && node.local() == "fallback"
}

fn describe(value: &str) -> String {
    match value {
        "BOOL" => "`yes` or `no`",
        "NAME" => "a name",
        "NAMES" => "names",
        "PREFIXED" => "a name with a prefix",
        "TESTS" => "names, which may have a `*` for either part",
        "DECIMAL" => "a decimal number",
        "INTEGERS" => "integers",
        "CHAR" => "one character",
        listed => return format!("`{listed}`"),
    }
    .to_owned()
}

fn is_ncname(word: &str) -> bool {
    word.starts_with(is_name_start) && word.chars().all(|c| c != ':' && is_name_char(c))
}

pub(super) fn is_name(word: &str) -> bool {
    if let Some((_, local)) = word.strip_prefix("Q{").and_then(|it| it.split_once('}')) {
        return is_ncname(local);
    }
    word.splitn(2, ':').all(is_ncname)
}

fn is_name_test(word: &str) -> bool {
    let is_braced = |it: &str| it.starts_with("Q{") && it.ends_with('}');
    match (word.strip_prefix("*:"), word.strip_suffix('*')) {
        (Some(local), _) => is_ncname(local),
        (_, Some(head)) => {
            head.is_empty() || is_braced(head) || head.strip_suffix(':').is_some_and(is_ncname)
        }
        _ => is_name(word),
    }
}

pub(super) fn is_decimal(word: &str) -> bool {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word).replacen('.', "", 1);
    !digits.is_empty() && digits.bytes().all(|it| it.is_ascii_digit())
}
