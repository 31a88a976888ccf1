//! Attribute lists, and sets of strings.

use pleach_ir::{Attribute, Attributes, Element, Symbol, Value};
use pleach_xml::{Node, Tree};

pub(super) fn value_holds(value: &Value, text: &str) -> bool {
    match value {
        Value::Any => true,
        Value::Strings(strings) => strings.iter().any(|string| &**string == text),
        Value::Tokens(tokens) => {
            let text = pleach_ir::normalize_space(text);
            tokens.iter().any(|token| pleach_ir::normalize_space(token) == text)
        }
        Value::Data(datatype) => datatype.allows_empty || !text.is_empty(),
    }
}

/// Whether the attribute node has such a name and such a value.
pub(super) fn fits(tree: &impl Tree, attribute: &Attribute, node: Node) -> bool {
    is_named(tree, attribute, node) && value_holds(&attribute.value, tree.value(node))
}

fn is_named(tree: &impl Tree, attribute: &Attribute, node: Node) -> bool {
    attribute.name.contains(tree.namespace(node), tree.local_name(node))
}

/// Which attribute each variable holds.
pub(super) type Assignment<'p> = Vec<(&'p Symbol, Node)>;

/// The attributes of one element node.
pub(super) struct AttributesOf<'t, T>(pub(super) &'t T, pub(super) Node);

impl<T: Tree> AttributesOf<'_, T> {
    pub(super) fn satisfy(&self, element: &Element) -> bool {
        let is_allowed = |node| element.attributes.iter().any(|item| self.mentions(item, node));
        element.attributes.iter().all(|item| self.holds(item))
            && (!element.closed || self.nodes().all(is_allowed))
    }

    /// The ways to bind the variables of items that all hold.
    pub(super) fn assignments<'p>(&self, items: &'p [Attributes]) -> Vec<Assignment<'p>> {
        items.iter().fold(vec![Vec::new()], |so_far, item| {
            let own = match item {
                Attributes::Optional(inner) if self.holds(inner) => {
                    self.assignments(std::slice::from_ref(inner))
                }
                // The variable of an absent attribute holds nothing.
                Attributes::One(_) | Attributes::Optional(_) => return so_far,
                Attributes::Bind(attribute, variable, _) => {
                    let fitting = self.nodes().filter(|&node| fits(self.0, attribute, node));
                    fitting.map(|node| vec![(variable, node)]).collect()
                }
                Attributes::Group(items) => self.assignments(items),
                Attributes::Choice(items) => {
                    let chosen = items.iter().filter(|item| self.is_chosen(item, items));
                    chosen.flat_map(|item| self.assignments(std::slice::from_ref(item))).collect()
                }
            };
            so_far
                .iter()
                .flat_map(|first| own.iter().map(move |second| [&first[..], second].concat()))
                .collect()
        })
    }

    fn nodes(&self) -> impl Iterator<Item = Node> {
        self.0.attributes(self.1)
    }

    fn holds(&self, item: &Attributes) -> bool {
        let tree = self.0;
        match item {
            Attributes::One(attribute) | Attributes::Bind(attribute, ..) => {
                self.nodes().any(|node| fits(tree, attribute, node))
            }
            Attributes::Optional(inner) => match &**inner {
                Attributes::One(attribute) | Attributes::Bind(attribute, ..) => self
                    .nodes()
                    .all(|node| !is_named(tree, attribute, node) || fits(tree, attribute, node)),
                group => self.holds(group) || !self.nodes().any(|node| self.mentions(group, node)),
            },
            Attributes::Group(items) => items.iter().all(|item| self.holds(item)),
            Attributes::Choice(items) => items.iter().any(|item| self.is_chosen(item, items)),
        }
    }

    /// It holds, and no name that only the other branches mention is present.
    fn is_chosen(&self, branch: &Attributes, branches: &[Attributes]) -> bool {
        let is_foreign = |node| {
            !self.mentions(branch, node) && branches.iter().any(|other| self.mentions(other, node))
        };
        self.holds(branch) && !self.nodes().any(is_foreign)
    }

    fn mentions(&self, item: &Attributes, node: Node) -> bool {
        let mut found = false;
        item.walk(&mut |attribute, _| found = found || is_named(self.0, attribute, node));
        found
    }
}
