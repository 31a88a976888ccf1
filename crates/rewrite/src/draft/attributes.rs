//! Edits to attributes. An element's list is copied at its first, and entries keep their indices.

use pleach_xml::{Kind, Node, Provenance, Tree};

use super::{Draft, Refusal};
use crate::shape::describe;

#[derive(Clone, Default)]
pub(crate) struct Attribute {
    /// The document's attribute that it was, perhaps on another element.
    pub(crate) original: Option<Node>,
    pub(crate) name: Option<u32>,
    pub(crate) value: Option<String>,
    pub(crate) is_deleted: bool,
}

impl Draft<'_> {
    /// The list of an element whose attributes have been edited. It starts with those it had.
    #[inline]
    pub(crate) fn attribute_list(&self, element: Node) -> Option<&[Attribute]> {
        self.entry(element.id).has_attribute_list.then(|| &*self.attribute_lists[&element.id])
    }

    #[inline]
    pub(super) fn edited_attribute(&self, node: Node) -> Option<&Attribute> {
        let index = node.attribute_index()?;
        self.attribute_list(node)?.get(index)
    }

    pub(super) fn attribute_mut(&mut self, node: Node) -> &mut Attribute {
        &mut self.list_mut(node.owner())[node.attribute_index().unwrap_or_default()]
    }

    fn list_mut(&mut self, element: Node) -> &mut Vec<Attribute> {
        self.touch(element.id);
        self.entry_mut(element.id).has_attribute_list = true;
        let (document, is_new) = (self.document, self.is_new(element));
        self.attribute_lists.entry(element.id).or_insert_with(|| {
            let originals = document.attributes(if is_new { Node::ROOT } else { element });
            originals.map(|it| Attribute { original: Some(it), ..Attribute::default() }).collect()
        })
    }

    /// It goes last, or where `replaced` was.
    pub(crate) fn create_attribute(
        &mut self,
        name: u32,
        element: Node,
        replaced: Option<Node>,
    ) -> Result<Node, Refusal> {
        self.check_name(element, Kind::Attribute, name)?;
        self.add_attribute(
            Attribute { name: Some(name), ..Attribute::default() },
            element,
            replaced,
        )
    }

    pub(crate) fn move_attribute(
        &mut self,
        node: Node,
        element: Node,
        replaced: Option<Node>,
    ) -> Result<Node, Refusal> {
        self.check_editable(node)?;
        let attribute = self.attribute_mut(node);
        let moved = attribute.clone();
        attribute.is_deleted = true;
        self.add_attribute(moved, element, replaced)
    }

    fn add_attribute(
        &mut self,
        attribute: Attribute,
        element: Node,
        replaced: Option<Node>,
    ) -> Result<Node, Refusal> {
        if self.kind(element) != Kind::Element {
            let holder = describe(self.kind(element));
            return Err(Refusal::new(element, format!("would give {holder} an attribute")));
        }
        self.check_editable(element)?;
        if let Some(replaced) = replaced {
            self.check_editable(replaced)?;
            *self.attribute_mut(replaced) = attribute;
            return Ok(replaced);
        }
        let list = self.list_mut(element);
        list.push(attribute);
        Ok(element.attribute(list.len() - 1))
    }

    /// An attribute that is written hides a default, but not another that is written.
    pub(super) fn check_unique(&mut self, node: Node) -> Result<(), Refusal> {
        let name = |it| (self.local_name(it), self.namespace(it));
        let is_twin = |&it: &Node| it != node && name(it) == name(node);
        let Some(twin) = self.attributes(node.owner()).find(is_twin) else { return Ok(()) };
        if self.original(twin).is_some_and(|it| self.document.origin(it) == Provenance::Default) {
            self.attribute_mut(twin).is_deleted = true;
            return Ok(());
        }
        let name = self.qualified_name(node);
        Err(Refusal::new(twin, format!("would give an element two attributes `{name}`")).help(
            format!("add `[not(@{name})]` to the left side, or bind `@{name}` there to replace it"),
        ))
    }
}
