//! The nodes that instructions build. Each has a tree of its own, and no parent.

use pleach_embedded::rules::{Instruction, NodeName};
use pleach_ir::{Axis, XML_NAMESPACE};
use pleach_xml::{FragmentBuilder, Kind, is_ncname};
use pleach_xpath::{Document, Error, Item, Node, Sequence, limits};

use super::{Result, Run, host::Scope, instructions::Piece};
use crate::trees;

/// The first node of a built tree.
const FIRST: pleach_xml::Node = pleach_xml::Node::new(1);

impl<'a> Run<'_, 'a> {
    fn keep(self, builder: FragmentBuilder, root: pleach_xml::Node) -> Node<'a> {
        self.state.made.add(Document::owning(builder.finish()).rooted_at(root)).root()
    }

    pub(super) fn text_node(self, text: &str) -> Node<'a> {
        let mut builder = FragmentBuilder::default();
        builder.lone_text(text);
        self.keep(builder, FIRST)
    }

    pub(super) fn copy(self, node: Node<'a>) -> Node<'a> {
        let mut builder = FragmentBuilder::default();
        let root = match node.kind() {
            Kind::Namespace => return node,
            Kind::Text => return self.text_node(&node.string()),
            Kind::Document => pleach_xml::Node::ROOT,
            Kind::Attribute => {
                builder.start("holder", "");
                FIRST.attribute(0)
            }
            _ => FIRST,
        };
        trees::copy(node, &mut builder);
        self.keep(builder, root)
    }

    pub(super) fn document(self, body: &'a [Instruction], scope: &Scope<'a>) -> Result<Node<'a>> {
        let mut builder = FragmentBuilder::default();
        self.fill(&mut builder, body, scope)?;
        Ok(self.keep(builder, pleach_xml::Node::ROOT))
    }

    pub(super) fn element(
        self,
        name: &'a NodeName,
        body: &'a [Instruction],
        scope: &Scope<'a>,
    ) -> Result<Node<'a>> {
        let (written, namespace) = self.name(name, &name.in_scope.default, scope)?;
        let mut builder = FragmentBuilder::default();
        builder.start(&written, &namespace);
        builder.declare(written.split_once(':').map_or("", |it| it.0), &namespace);
        self.fill(&mut builder, body, scope)?;
        builder.end();
        Ok(self.keep(builder, FIRST))
    }

    pub(super) fn attribute(
        self,
        name: &'a NodeName,
        value: &'a [Instruction],
        scope: &Scope<'a>,
    ) -> Result<Node<'a>> {
        let (mut written, namespace) = self.name(name, "", scope)?;
        if !namespace.is_empty() && !written.contains(':') {
            written.insert_str(0, "ns0:");
        }
        let mut builder = FragmentBuilder::default();
        builder.start("holder", "");
        builder.attribute(&written, &namespace, &self.string(value, scope)?);
        Ok(self.keep(builder, FIRST.attribute(0)))
    }

    /// As it is to be written, and its namespace.
    fn name(
        self,
        name: &'a NodeName,
        default: &str,
        scope: &Scope<'a>,
    ) -> Result<(String, String)> {
        let written = self.string(&name.written, scope)?;
        let written = written.trim();
        let (prefix, local) =
            written.split_once(':').map_or((None, written), |it| (Some(it.0), it.1));
        let fail = |code, message| Err(self.stop_here(Error::new(code, message)));
        if !is_ncname(local) || !prefix.is_none_or(is_ncname) {
            return fail("XTDE0820", format!("{written:?} cannot be the name of a node"));
        }
        let namespace = match (&name.namespace, prefix) {
            (Some(uri), _) => self.string(uri, scope)?.to_string(),
            (None, None) => default.to_owned(),
            (None, Some("xml")) => XML_NAMESPACE.to_owned(),
            (None, Some(prefix)) => match name.in_scope.uri(prefix) {
                Some(uri) => uri.to_string(),
                None => return fail("XTDE0830", format!("the prefix of `{written}` is not bound")),
            },
        };
        Ok((if namespace.is_empty() { local } else { written }.to_owned(), namespace))
    }

    /// XSLT's complex content: nodes are copied, and values become text with a space between two.
    fn fill(
        self,
        builder: &mut FragmentBuilder,
        body: &'a [Instruction],
        scope: &Scope<'a>,
    ) -> Result<()> {
        let mut follows_value = false;
        for piece in self.pieces(body, scope)? {
            self.check_room(builder.size())?;
            match piece {
                Piece::Text(text) => builder.text(&text),
                Piece::Item(Item::Node(node)) => self.add(node, builder)?,
                Piece::Item(other) => {
                    for value in
                        Sequence::from(other).atomized().map_err(|it| self.stop_here(it))?.atomics()
                    {
                        builder.text(if std::mem::replace(&mut follows_value, true) {
                            " "
                        } else {
                            ""
                        });
                        builder.text(&value.string());
                        self.check_room(builder.size())?;
                    }
                    continue;
                }
            }
            follows_value = false;
        }
        Ok(())
    }

    pub(super) fn check_room(self, bytes: usize) -> Result<()> {
        limits::check_room(bytes).map_err(|it| self.stop_here(it))
    }

    fn add(self, node: Node<'a>, builder: &mut FragmentBuilder) -> Result<()> {
        if matches!(node.kind(), Kind::Attribute | Kind::Namespace) {
            if !builder.takes_attributes() {
                let message = format!(
                    "`@{}` must come before the children of an element",
                    node.written_name()
                );
                return Err(self.stop_here(Error::new("XTDE0410", message)));
            }
            if let Some((prefix, _)) =
                node.written_name().split_once(':').filter(|it| it.0 != "xml")
            {
                builder.declare(prefix, node.namespace());
            }
        }
        trees::copy(node, builder);
        Ok(())
    }
}

/// The XML of a node that can stand in an element, if it is more than text.
pub(super) fn markup(node: Node) -> Option<String> {
    match node.kind() {
        Kind::Element => pleach_xpath::adaptive(&node.into()).ok(),
        Kind::Document => {
            let text = |it: Node| pleach_xml::escape_text(&it.string()).into_owned();
            let children = node
                .axis(Axis::Child)
                .into_iter()
                .filter(|it| matches!(it.kind(), Kind::Element | Kind::Text));
            Some(children.map(|it| markup(it).unwrap_or_else(|| text(it))).collect())
        }
        _ => None,
    }
}
