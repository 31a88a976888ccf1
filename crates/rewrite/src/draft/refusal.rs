//! The edits that XML, or the file, cannot hold.

use pleach_ir::Name;
use pleach_xml::{Kind, Node, Provenance, Tree, XMLNS_NAMESPACE, is_char, is_ncname, is_space};

use super::Draft;

/// Why an edit cannot be made.
pub(crate) struct Refusal {
    pub(crate) node: Node,
    /// What is said of the rule.
    pub(crate) predicate: String,
    pub(crate) help: Option<String>,
}

impl Refusal {
    pub(crate) fn new(node: Node, predicate: impl Into<String>) -> Refusal {
        Refusal { node, predicate: predicate.into(), help: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Refusal {
        Refusal { help: Some(help.into()), ..self }
    }
}

impl Draft<'_> {
    pub(super) fn check_top(&self) -> Result<(), Refusal> {
        if let Some(text) = self.children(Node::ROOT).find(|&it| self.kind(it) == Kind::Text) {
            return Err(Refusal::new(text, "would put text outside the root element"));
        }
        let mut pieces =
            std::iter::successors(self.first_piece(Node::ROOT), |&it| self.next_piece(it));
        let Some(root) = pieces.find(|&it| self.kind(it) == Kind::Element) else {
            return Err(Refusal::new(
                Node::ROOT,
                "would leave the document without a root element",
            )
            .help("add `[parent::*]` to the left side"));
        };
        for piece in pieces {
            if self.kind(piece) == Kind::Element {
                return Err(Refusal::new(root, "would give the document two root elements")
                    .help("add `[parent::*]` to the left side"));
            }
            if self.entry(piece.id).is_hidden && !is_space(self.value(piece)) {
                return Err(Refusal::new(root, "would put the root element before the DOCTYPE"));
            }
        }
        Ok(())
    }

    pub(super) fn check_editable(&self, node: Node) -> Result<(), Refusal> {
        match self.original(node).map(|it| self.document.origin(it)) {
            _ if node.is_namespace() => {
                Err(Refusal::new(node.owner(), "cannot change a namespace node"))
            }
            Some(Provenance::Entity) => Err(from_entity(node)),
            Some(Provenance::Default) => {
                let name = self.qualified_name(node);
                Err(Refusal::new(
                    node,
                    format!("cannot edit `@{name}` in place: it is a default from the DTD"),
                )
                .help("write the attribute in the document, or change the DTD"))
            }
            Some(Provenance::Written) | None => Ok(()),
        }
    }

    pub(super) fn check_name(&self, node: Node, kind: Kind, name: u32) -> Result<(), Refusal> {
        let Name { namespace, local } = &self.names[name as usize];
        let is_reserved = match kind {
            Kind::Instruction => local.eq_ignore_ascii_case("xml") || !is_ncname(local),
            _ => {
                &**namespace == XMLNS_NAMESPACE
                    || (kind == Kind::Attribute && namespace.is_empty() && &**local == "xmlns")
            }
        };
        if is_reserved {
            return Err(Refusal::new(
                node,
                format!("would give a node the name `{local}`, which XML does not allow"),
            ));
        }
        self.check_encodable(node, local, "a name")
    }

    pub(super) fn check_value(&self, node: Node, value: &str) -> Result<(), Refusal> {
        let refuse = |what: &str| {
            Err(Refusal::new(node, format!("would write {what}, which XML does not allow")))
        };
        if let Some(c) = value.chars().find(|&c| !is_char(c)) {
            return refuse(&format!("the character U+{:04X}", u32::from(c)));
        }
        match self.kind(node) {
            Kind::Document => refuse("text outside the root element"),
            Kind::Comment if value.contains("--") || value.ends_with('-') => {
                refuse("a comment with `--` in it or `-` at its end")
            }
            Kind::Instruction if value.contains("?>") || value.starts_with([' ', '\t', '\n']) => {
                refuse("a processing instruction with `?>` in it or a space at its start")
            }
            Kind::Comment | Kind::Instruction if value.contains('\r') => {
                refuse("a carriage return outside text and attributes")
            }
            Kind::Comment | Kind::Instruction => {
                self.check_encodable(node, value, "a comment or a processing instruction")
            }
            _ => Ok(()),
        }
    }

    /// For places where a character reference means nothing.
    fn check_encodable(&self, node: Node, text: &str, place: &str) -> Result<(), Refusal> {
        let encoding = self.document.encoding();
        let Some(c) = text.chars().find(|&c| !encoding.can_encode(c)) else { return Ok(()) };
        let predicate = format!(
            "would write `{c}` in {place}, and the file's encoding, {}, lacks it",
            encoding.name()
        );
        Err(Refusal::new(node, predicate).help("save the file as UTF-8 first"))
    }
}

pub(super) fn from_entity(node: Node) -> Refusal {
    Refusal::new(node, "cannot edit this node in place: it comes from an entity")
        .help("edit the entity itself, or replace the reference with its content")
}
