//! Nodes as XML text that stands on its own.

use pleach_xml::{Kind, Node, Tree, escape_attribute, escape_text};
use rustc_hash::FxHashMap;

/// What a piece of XML text is, for colouring it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A tag's brackets and name.
    Tag,
    AttributeName,
    /// With its quotes.
    AttributeValue,
    Text,
    /// A comment or a processing instruction.
    Aside,
}

/// The node as XML, with the namespace declarations that it needs.
pub fn serialize(tree: &impl Tree, node: Node) -> String {
    let mut xml = String::new();
    write_xml(tree, node, |_, piece| xml.push_str(piece));
    xml
}

/// The same, piece by piece.
pub fn write_xml(tree: &impl Tree, top: Node, write: impl FnMut(Role, &str)) {
    let mut writer = Writer { tree, write, scope: FxHashMap::default(), hidden: Vec::new() };
    let mut node = top;
    loop {
        writer.open(node);
        if let Some(child) = tree.first_child(node) {
            node = child;
            continue;
        }
        loop {
            writer.close(node);
            let Some(parent) = tree.parent(node).filter(|_| node != top) else { return };
            if let Some(sibling) = tree.next_sibling(node) {
                if parent == Node::ROOT {
                    (writer.write)(Role::Text, "\n");
                }
                node = sibling;
                break;
            }
            node = parent;
        }
    }
}

type Bindings<'t> = Vec<(&'t str, &'t str)>;

struct Writer<'t, T, W> {
    tree: &'t T,
    write: W,
    /// A prefix that is not bound may have the empty namespace.
    scope: FxHashMap<&'t str, &'t str>,
    /// For each open element, the bindings that its own have replaced.
    hidden: Vec<Bindings<'t>>,
}

impl<'t, T: Tree, W: FnMut(Role, &str)> Writer<'t, T, W> {
    fn open(&mut self, node: Node) {
        let tree = self.tree;
        match tree.kind(node) {
            Kind::Document => {}
            Kind::Element => self.start_tag(node),
            Kind::Attribute => {
                if !matches!(tree.prefix(node), "" | "xml") {
                    self.declaration(tree.prefix(node), tree.namespace(node));
                    (self.write)(Role::Text, " ");
                }
                self.attribute(&[&tree.qualified_name(node)], tree.value(node));
            }
            Kind::Namespace => self.declaration(tree.local_name(node), tree.value(node)),
            Kind::Text => (self.write)(Role::Text, &escape_text(tree.value(node))),
            Kind::Comment => self.pieces(Role::Aside, &["<!--", tree.value(node), "-->"]),
            Kind::Instruction => {
                let space = if tree.value(node).is_empty() { "" } else { " " };
                self.pieces(
                    Role::Aside,
                    &["<?", tree.local_name(node), space, tree.value(node), "?>"],
                );
            }
        }
    }

    fn close(&mut self, node: Node) {
        if self.tree.kind(node) == Kind::Element {
            self.scope.extend(self.hidden.pop().unwrap_or_default());
            if self.tree.first_child(node).is_some() {
                self.pieces(Role::Tag, &["</", &self.tree.qualified_name(node), ">"]);
            }
        }
    }

    fn start_tag(&mut self, element: Node) {
        let tree = self.tree;
        self.pieces(Role::Tag, &["<", &tree.qualified_name(element)]);
        let is_top = self.hidden.is_empty();
        let mut declared = if is_top { tree.bindings(element) } else { tree.declarations(element) };
        declared.retain(|(prefix, uri)| self.scope.get(prefix).unwrap_or(&"") != uri);
        let hide = |&(prefix, uri)| (prefix, self.scope.insert(prefix, uri).unwrap_or(""));
        self.hidden.push(declared.iter().map(hide).collect());
        if is_top {
            declared = needed(tree, element, &declared);
        }
        for (prefix, uri) in declared {
            (self.write)(Role::Text, " ");
            self.declaration(prefix, uri);
        }
        for attribute in tree.attributes(element) {
            (self.write)(Role::Text, " ");
            self.attribute(&[&tree.qualified_name(attribute)], tree.value(attribute));
        }
        (self.write)(Role::Tag, if tree.first_child(element).is_some() { ">" } else { "/>" });
    }

    fn declaration(&mut self, prefix: &str, uri: &str) {
        self.attribute(&["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix], uri);
    }

    fn attribute(&mut self, name: &[&str], value: &str) {
        self.pieces(Role::AttributeName, name);
        (self.write)(Role::Text, "=");
        self.pieces(Role::AttributeValue, &["\"", &escape_attribute(value, '"'), "\""]);
    }

    fn pieces(&mut self, role: Role, pieces: &[&str]) {
        pieces.iter().for_each(|piece| (self.write)(role, piece));
    }
}

/// An element's own declarations, and the inherited ones that a name inside it uses. A value such
/// as that of `xsi:type="p:t"` counts as a name.
fn needed<'t>(tree: &'t impl Tree, top: Node, scope: &Bindings<'t>) -> Bindings<'t> {
    let parent = tree.parent(top).filter(|_| !scope.is_empty());
    let mut unused = parent.map(|parent| tree.bindings(parent)).unwrap_or_default();
    let elements = Some(top).into_iter().chain(tree.descendants(top));
    for element in elements.filter(|&node| tree.kind(node) == Kind::Element) {
        if unused.is_empty() {
            break;
        }
        unused.retain(|&(prefix, uri)| {
            let is_in_name = |node| tree.prefix(node) == prefix && tree.namespace(node) == uri;
            let is_in_value =
                |node| tree.value(node).split_once(':').is_some_and(|(start, _)| start == prefix);
            !is_in_name(element)
                && !tree.attributes(element).any(|node| is_in_name(node) || is_in_value(node))
        });
    }
    scope.iter().copied().filter(|binding| !unused.contains(binding)).collect()
}
