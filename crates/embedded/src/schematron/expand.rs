//! A rule set as one tree, with its includes, abstract patterns and abstract rules written out.
//!
//! The checker's items and the runner's [`crate::rules::RuleSet`] are both read from this tree, so
//! they agree on which rules there are, on their order, and on the text of each expression.

use std::rc::Rc;

use pleach_ir::{Namespaces, xpath::Version};
use pleach_syntax::is_name_char;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Files, is_abstract, version};
use crate::{
    markup::{Document, Element, Node},
    model::{Place, Text, text_range},
};

/// Includes and `extends` can double the work at each level, or go round in a circle.
const MAX_ELEMENTS: usize = 1_000_000;
const MAX_DEPTH: usize = 200;

const CIRCULAR: &str = "this includes or extends itself; remove one link of the circle";
const TOO_DEEP: &str =
    "includes and `extends` nest more than 200 deep here, which is Pleach's limit; flatten them";
const TOO_LARGE: &str = "with its includes and `extends` written out, this has more than 1,000,000 \
    elements, which is Pleach's limit; use each part once, so that none is doubled";

pub(crate) struct Expanded<'a> {
    pub(crate) version: Version,
    pub(crate) namespaces: Namespaces,
    pub(crate) root: Part<'a>,
    /// The other files of the XSD or RELAX NG schema that the rules are embedded in.
    pub(crate) schemas: Vec<Part<'a>>,
    /// The abstract patterns and rules, diagnostics and properties that nothing refers to.
    pub(crate) unused: Vec<Part<'a>>,
    /// The includes that lead nowhere.
    pub(crate) missing: Vec<Node<'a>>,
    pub(crate) errors: Vec<(Place, &'static str)>,
}

/// An element, in one of the places where it is used.
pub(crate) struct Part<'a> {
    pub(crate) node: Node<'a>,
    /// What an `extends` or an `is-a` names. The children are then that element's.
    pub(crate) base: Option<Node<'a>>,
    pub(crate) arguments: Arguments<'a>,
    pub(crate) children: Vec<Part<'a>>,
    /// The diagnostics and properties that an assertion names.
    pub(crate) notes: Vec<Part<'a>>,
}

/// The values that one use of an abstract pattern gives to its `$names`.
#[derive(Clone, Default)]
pub(crate) struct Arguments<'a>(Rc<[(&'a str, &'a Text)]>);

/// `None` if the query binding is not XPath.
pub(crate) fn expand<'a>(root: Node<'a>, files: &Files<'a, '_>) -> Option<Expanded<'a>> {
    let is_whole = root.is_schematron() && root.local() == "schema";
    // A part of a rule set, or one inside a schema, does not say which binding runs it.
    let unstated = if is_whole { "xslt" } else { "xslt3" };
    let version = version(root.value("queryBinding").unwrap_or(unstated))?;
    let documents = documents(root.document, files);
    let all: Vec<Node> =
        documents.iter().flat_map(|it| it.nodes()).filter(|it| it.is_schematron()).collect();
    let with_id = all.iter().filter_map(|&node| Some(((node.local(), node.value("id")?), node)));
    let mut expander = Expander {
        files,
        by_id: with_id.collect(),
        used: FxHashSet::default(),
        path: Vec::new(),
        fuel: MAX_ELEMENTS,
        too_large: None,
        missing: Vec::new(),
        errors: Vec::new(),
    };
    let none = Arguments::default();
    let main = expander.outer(root, &none);
    let mut unused = Vec::new();
    for &node in &all {
        let is_template = is_abstract(node) || matches!(node.local(), "diagnostic" | "property");
        if is_template && expander.is_first_use(node) {
            let is_pattern = matches!(node.local(), "pattern" | "group");
            let read = if is_pattern { Expander::outer } else { Expander::inner };
            unused
                .push(Part { children: expander.children(node, &none, read), ..leaf(node, &none) });
        }
    }
    let has_rules = |it: &&&Document| it.nodes().any(Node::is_schematron);
    let others = documents[1..].iter().filter(has_rules).filter_map(|it| it.root());
    let others =
        others.filter(|it| !it.is_schematron() && matches!(it.local(), "schema" | "grammar"));
    let schemas = others.map(|it| expander.outer(it, &none)).collect();
    let Expander { missing, errors, too_large, .. } = expander;
    let namespaces = namespaces(&all, root.document);
    if let Some(place) = too_large {
        // The part that was read is mostly copies, and would take minutes to check or run.
        let (root, errors) = (leaf(root, &none), vec![(place, TOO_LARGE)]);
        let (schemas, unused, missing) = Default::default();
        return Some(Expanded { version, namespaces, root, schemas, unused, missing, errors });
    }
    Some(Expanded { version, namespaces, root: main, schemas, unused, missing, errors })
}

/// A document and all that it includes.
fn documents<'a>(start: &'a Document, files: &Files<'a, '_>) -> Vec<&'a Document> {
    let (mut documents, mut next) = (vec![start], 0);
    while let Some(&document) = documents.get(next) {
        next += 1;
        for href in (files.parts)(document) {
            let found = (files.include)(document, &href);
            let is_new = |&found: &&Document| !documents.iter().any(|&it| std::ptr::eq(it, found));
            documents.extend(found.filter(is_new));
        }
    }
    documents
}

fn namespaces(all: &[Node], first: &Document) -> Namespaces {
    let mut namespaces = Namespaces::default();
    // The usual implementation binds these in the stylesheet that it makes of the rules.
    for prefix in ["xs", "xsd"] {
        namespaces.bind(prefix, "http://www.w3.org/2001/XMLSchema");
    }
    // The first document's own bindings come last, and so win.
    let (own, others): (Vec<&Node>, Vec<&Node>) =
        all.iter().partition(|node| std::ptr::eq(node.document, first));
    for ns in others.into_iter().chain(own).filter(|node| node.local() == "ns") {
        namespaces
            .bind(ns.value("prefix").unwrap_or_default(), ns.value("uri").unwrap_or_default());
    }
    namespaces
}

fn leaf<'a>(node: Node<'a>, arguments: &Arguments<'a>) -> Part<'a> {
    Part { node, base: None, arguments: arguments.clone(), children: Vec::new(), notes: Vec::new() }
}

struct Expander<'a, 'f> {
    files: &'f Files<'a, 'f>,
    by_id: FxHashMap<(&'a str, &'a str), Node<'a>>,
    used: FxHashSet<*const Element>,
    /// The elements being read, outermost first.
    path: Vec<Node<'a>>,
    fuel: usize,
    /// Where the fuel ran out.
    too_large: Option<Place>,
    missing: Vec<Node<'a>>,
    errors: Vec<(Place, &'static str)>,
}

impl<'a> Expander<'a, '_> {
    /// An element that stands outside any rule.
    fn outer(&mut self, node: Node<'a>, arguments: &Arguments<'a>) -> Part<'a> {
        let mut part = leaf(node, arguments);
        match node.local() {
            _ if node.is_xslt() => {}
            _ if !node.is_schematron() => {
                part.children = self.children(node, arguments, Self::outer)
            }
            _ if is_abstract(node) => {}
            "pattern" | "group" if node.value("is-a").is_some() => self.instantiate(&mut part),
            "schema" | "library" | "phase" | "pattern" | "group" => {
                part.children = self.children(node, arguments, Self::outer)
            }
            "rule" => part.children = self.children(node, arguments, Self::inner),
            "extends" => {
                part.base = self.target(node);
                if let Some(base) = part.base {
                    part.children = self.children(base, arguments, Self::outer);
                }
            }
            _ => {}
        }
        part
    }

    fn instantiate(&mut self, part: &mut Part<'a>) {
        let id = part.node.value("is-a").unwrap_or_default();
        part.base = self.referenced("pattern", id).or_else(|| self.referenced("group", id));
        let Some(template) = part.base else { return };
        let mut arguments = Vec::new();
        // The template's own parameters give defaults, and so come last.
        for holder in [part.node, template] {
            let children = self.children(holder, &part.arguments, |_, it, none| leaf(it, none));
            for child in children.iter().map(|it| it.node).filter(|it| it.local() == "param") {
                arguments.extend(child.value("name").zip(child.attribute("value")));
            }
        }
        part.arguments = Arguments(arguments.into());
        part.children = self.children(template, &part.arguments, Self::outer);
    }

    /// An element of a rule or of a message.
    fn inner(&mut self, node: Node<'a>, arguments: &Arguments<'a>) -> Part<'a> {
        let mut part = leaf(node, arguments);
        match node.local() {
            "extends" => {
                let by_id = node.value("rule").and_then(|id| self.referenced("rule", id));
                part.base = by_id.or_else(|| self.target(node));
                if let Some(base) = part.base {
                    self.is_first_use(base);
                    part.children = self.children(base, arguments, Self::inner);
                }
            }
            _ if !node.is_schematron() => {}
            "assert" | "report" => {
                part.children = self.children(node, arguments, Self::inner);
                for (attribute, kind) in [("diagnostics", "diagnostic"), ("properties", "property")]
                {
                    for id in node.value(attribute).unwrap_or_default().split_whitespace() {
                        if let Some(note) = self.referenced(kind, id) {
                            let children = self.children(note, arguments, Self::inner);
                            part.notes.push(Part { children, ..leaf(note, arguments) });
                        }
                    }
                }
            }
            "emph" | "dir" | "span" => part.children = self.children(node, arguments, Self::inner),
            _ => {}
        }
        part
    }

    /// Reads the children, each `include` replaced by what it names.
    fn children(
        &mut self,
        node: Node<'a>,
        arguments: &Arguments<'a>,
        read: fn(&mut Self, Node<'a>, &Arguments<'a>) -> Part<'a>,
    ) -> Vec<Part<'a>> {
        let mut parts = Vec::new();
        if self.fuel == 0 {
            // The last element on the way here that stands in the rule set itself.
            let first = *self.path.first().unwrap_or(&node);
            let is_own =
                |it: &&Node| std::ptr::eq(it.document, first.document) && !is_abstract(**it);
            let user = self.path.iter().take_while(is_own).last().unwrap_or(&first);
            self.too_large.get_or_insert_with(|| user.place());
            return parts;
        }
        let is_circular = self.path.iter().any(|it| std::ptr::eq(it.element, node.element));
        if is_circular || self.path.len() == MAX_DEPTH {
            self.errors.push((node.place(), if is_circular { CIRCULAR } else { TOO_DEEP }));
            self.errors.dedup();
            return parts;
        }
        self.path.push(node);
        for child in node.children() {
            self.fuel = self.fuel.saturating_sub(1);
            let is_include =
                child.is_schematron() && child.local() == "include" || child.is_xinclude();
            match if is_include { self.target(child) } else { Some(child) } {
                Some(child) => parts.push(read(self, child, arguments)),
                None => self.missing.push(child),
            }
        }
        self.path.pop();
        parts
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
}

impl<'a> Part<'a> {
    /// The part itself, or else its base, if that has the attribute.
    pub(crate) fn holder_of(&self, attribute: &str) -> Option<Node<'a>> {
        [self.node].into_iter().chain(self.base).find(|it| it.attribute(attribute).is_some())
    }

    /// Whether a node fires only the first rule that matches it, as in a pattern and not in a group.
    pub(crate) fn is_exclusive(&self) -> bool {
        [self.node].into_iter().chain(self.base).all(|it| it.local() == "pattern")
    }
}

impl Arguments<'_> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The text with the arguments in place of their `$names`.
    pub(crate) fn put_into(&self, text: &Text) -> Text {
        let source = text.as_str();
        let argument = |(dollar, _): (usize, &str)| {
            let name = source[dollar + 1..].split(|c| !is_name_char(c)).next()?;
            let (_, value) = self.0.iter().find(|(known, _)| *known == name)?;
            Some((text_range(dollar..dollar + 1 + name.len()), *value))
        };
        text.substitute(&source.match_indices('$').filter_map(argument).collect::<Vec<_>>())
    }

    /// Whether some `$name` in the text starts with the name of an argument.
    pub(crate) fn occur_in(&self, text: &Text) -> bool {
        let is_argument = |rest: &str| self.0.iter().any(|(name, _)| rest.starts_with(name));
        text.as_str().split('$').skip(1).any(is_argument)
    }
}
