//! The names that a document has, and what to write for one in place of a name that it lacks.

use std::collections::HashSet;

use pleach_hir::{TextRange, TextSize, words};
use pleach_ir::{Name, Printer};
use pleach_lower::{Reference, Target};
use pleach_xml::{Fragment, Kind, Node, Tree};

use super::{Edit, SourceText};

/// One node for each kind and name among some nodes, in the order in which they first appear.
pub(super) struct Names<'t> {
    tree: &'t Fragment,
    examples: Vec<Node>,
}

/// A name of the document that was probably meant.
pub(super) struct Renaming {
    pub(super) name: Name,
    pub(super) help: String,
    /// `None` where no change to the name alone will do.
    pub(super) text: Option<String>,
}

impl<'t> Names<'t> {
    pub(super) fn of(tree: &'t Fragment, nodes: impl IntoIterator<Item = Node>) -> Names<'t> {
        let mut seen = HashSet::new();
        Names {
            tree,
            examples: nodes.into_iter().filter(|&node| seen.insert(tree.label(node))).collect(),
        }
    }

    pub(super) fn all(tree: &'t Fragment) -> Names<'t> {
        Names::of(tree, tree.descendants(Node::ROOT))
    }

    pub(super) fn len(&self) -> usize {
        self.examples.len()
    }

    /// "`a`, `b` and `@c`"
    pub(super) fn list(&self, conjunction: &str) -> String {
        let names = self.examples.iter().map(|&node| match self.tree.kind(node) {
            Kind::Document => "the document".to_owned(),
            Kind::Text => "text".to_owned(),
            Kind::Comment => "a comment".to_owned(),
            Kind::Instruction => format!("`<?{}?>`", self.tree.local_name(node)),
            Kind::Attribute => format!("`@{}`", self.tree.qualified_name(node)),
            Kind::Element | Kind::Namespace => format!("`{}`", self.tree.qualified_name(node)),
        });
        words::list(&names.collect::<Vec<_>>(), conjunction)
    }

    pub(super) fn contains(&self, name: &Name) -> bool {
        self.examples.iter().any(|&node| self.name(node) == *name)
    }

    /// The name with the same local part, in whichever namespace.
    pub(super) fn same(&self, written: &Name, source: &SourceText<'_>) -> Option<Renaming> {
        let own = self.examples.iter().find(|&&node| self.name(node) == *written);
        let node = own.copied().or_else(|| self.with_local(&written.local))?;
        Some(self.renaming(written, node, source))
    }

    /// The name whose local part is spelt most like it.
    pub(super) fn nearest(&self, written: &Name, source: &SourceText<'_>) -> Option<Renaming> {
        let locals = self.examples.iter().map(|&node| self.tree.local_name(node));
        let local = pleach_ir::nearest(&written.local, locals)?;
        let renaming = self.renaming(written, self.with_local(local)?, source);
        let help = if renaming.name.namespace == written.namespace {
            format!("did you mean `{local}`?")
        } else {
            format!("did you mean `{local}`? Also, {}", renaming.help)
        };
        Some(Renaming { help, ..renaming })
    }

    /// Edits for all the element names in the source that the document has only in `namespace`.
    pub(super) fn edits_into(&self, namespace: &str, source: &SourceText<'_>) -> Vec<Edit> {
        let edits = source.map.references().iter().filter_map(|reference| {
            let Target::Element(written) = &reference.target else { return None };
            let renaming = self
                .same(written, source)
                .filter(|it| it.name != *written && &*it.name.namespace == namespace)?;
            Some((whole_name(source, reference.range), renaming.text?))
        });
        edits.collect()
    }

    fn name(&self, node: Node) -> Name {
        Name::new(self.tree.namespace(node), self.tree.local_name(node))
    }

    fn with_local(&self, local: &str) -> Option<Node> {
        let is_named = |node| matches!(self.tree.kind(node), Kind::Element | Kind::Attribute);
        self.examples
            .iter()
            .copied()
            .find(|&node| is_named(node) && self.tree.local_name(node) == local)
    }

    fn renaming(&self, written: &Name, node: Node, source: &SourceText<'_>) -> Renaming {
        let (tree, name) = (self.tree, self.name(node));
        let (uri, local) = (&*name.namespace, &name.local);
        let unprefixed =
            if tree.kind(node) == Kind::Element { &*source.namespaces.default } else { "" };
        // On the command line, the root element's prefixes are bound already.
        let root = tree.children(Node::ROOT).flat_map(|node| tree.bindings(node));
        let mut declared = root.filter(|&(prefix, bound)| {
            source.is_argument && bound == uri && source.namespaces.uri(prefix).is_none()
        });
        let declared =
            declared.next().map(|(prefix, _)| if prefix.is_empty() { "_" } else { prefix });
        let is_default = tree.prefix(node).is_empty() && !uri.is_empty();

        let text = match source.namespaces.prefix(uri).as_deref().or(declared) {
            _ if uri == unprefixed => Some(local.to_string()),
            Some(prefix) => Some(format!("{prefix}:{local}")),
            None if is_default && !source.is_argument && unprefixed.is_empty() => None,
            None => Some(format!("*:{local}")),
        };
        let place = match (uri, is_default) {
            ("", _) => "no namespace".to_owned(),
            (_, true) => format!("the default namespace `{uri}`"),
            (_, false) => format!("the namespace `{uri}`"),
        };
        let help = match (&text, &*written.namespace) {
            (None, _) => format!(
                "`{local}` is in {place}: add the line `namespace {}`",
                Printer::literal(uri)
            ),
            (Some(text), "") if is_default && source.is_argument => {
                format!("`{local}` is in {place}: write `{text}`, or pass `-n {uri}`")
            }
            (Some(text), "") => format!("`{local}` is in {place}: write `{text}`"),
            (Some(_), asked) => format!("`{local}` is in {place}, not in `{asked}`"),
        };
        Renaming { name, help, text }
    }
}

/// A reference may cover only the local part of a name.
pub(super) fn whole_name(source: &SourceText<'_>, local: TextRange) -> TextRange {
    let is_its_prefix = |reference: &&Reference| {
        matches!(reference.target, Target::Prefix(_))
            && reference.range.end() + TextSize::of(':') == local.start()
    };
    source
        .map
        .references()
        .iter()
        .find(is_its_prefix)
        .map_or(local, |prefix| prefix.range.cover(local))
}
