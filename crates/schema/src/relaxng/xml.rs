//! RELAX NG's XML syntax.

use std::{path::PathBuf, sync::Arc};

use pleach_datatypes::{Context, is_uri, resolve_name, words::suggestion};
use pleach_ir::{Name, NameClass, Symbol, XML_NAMESPACE};
use roxmltree::Node;

use super::{ANNOTATIONS, Combine, Definition, Kind, NAMESPACE, Pattern, Reader, Syntax};
use crate::{
    Declaration, FileRange,
    load::{XmlFile, text_inside},
    names,
    problem::tidy,
};

const PATTERNS: &str = "element attribute group interleave choice optional zeroOrMore oneOrMore list mixed ref parentRef empty text value data notAllowed externalRef grammar";

/// `namespace` is the one that the file inherits.
pub(super) fn parse(reader: &mut Reader, file: &XmlFile, namespace: &Symbol) -> Option<Pattern> {
    let root = file.document.tree().root_element();
    if root.tag_name().namespace() != Some(NAMESPACE) {
        return reader.error(
            &file.name_place(root),
            format!("this is not RELAX NG: its root is not in `{NAMESPACE}`"),
        );
    }
    reader
        .prefixes
        .extend(root.namespaces().filter_map(|it| Some((it.name()?.into(), it.uri().into()))));
    Parser { reader, file, inherited: namespace.clone() }.pattern(root)
}

struct Parser<'p, 'a, 'f> {
    reader: &'p mut Reader<'a, 'f>,
    file: &'p XmlFile,
    inherited: Symbol,
}

/// The prefixes at a node, and the namespace of names that have none.
struct Prefixes<'a>(Node<'a, 'a>, &'a str);

impl Context for Prefixes<'_> {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        if prefix.is_empty() { Some(self.1) } else { self.0.lookup_namespace_uri(Some(prefix)) }
    }
}

impl<'p> Parser<'p, '_, '_> {
    fn error<T>(&mut self, node: Node, attribute: &str, message: impl Into<String>) -> Option<T> {
        self.reader.error(&self.file.value_place(node, attribute), message)
    }

    /// The RELAX NG elements inside `node`, whose attributes and text are checked on the way.
    fn open(&mut self, node: Node<'p, 'p>) -> Option<Vec<Node<'p, 'p>>> {
        let tag = node.tag_name().name();
        let own: &[&str] = match tag {
            "element" | "attribute" | "ref" | "parentRef" | "param" => &["name"],
            "define" => &["name", "combine"],
            "start" => &["combine"],
            "value" | "data" => &["type"],
            "externalRef" | "include" => &["href"],
            _ => &[],
        };
        for attribute in
            node.attributes().filter(|it| matches!(it.namespace(), None | Some(NAMESPACE)))
        {
            let (name, value) = (attribute.name(), attribute.value());
            if attribute.namespace().is_some()
                || !(own.contains(&name) || ["ns", "datatypeLibrary"].contains(&name))
            {
                return self.error(
                    node,
                    name,
                    format!(
                        "`{tag}` cannot have `{name}`{}",
                        suggestion(name, own.iter().copied())
                    ),
                );
            }
            let is_absolute = || {
                is_uri(value)
                    && !value.contains('#')
                    && value.split_once(':').is_some_and(|(scheme, rest)| {
                        !scheme.contains(['/', '?']) && !rest.is_empty()
                    })
            };
            if name == "datatypeLibrary" && !value.is_empty() && !is_absolute() {
                return self.error(
                    node,
                    name,
                    "a datatype library must be an absolute URI without a fragment",
                );
            }
        }
        let holds_text = matches!(tag, "value" | "param" | "name");
        let is_stray = |child: &Node| {
            if holds_text {
                child.is_element()
            } else {
                child.is_text() && !child.text().is_some_and(pleach_xml::is_space)
            }
        };
        if node.children().any(|child| is_stray(&child)) {
            return self.error(
                node,
                "",
                format!("`{tag}` cannot hold {}", if holds_text { "elements" } else { "text" }),
            );
        }
        Some(
            node.children()
                .filter(|child| child.tag_name().namespace() == Some(NAMESPACE))
                .collect(),
        )
    }

    fn leaf(&mut self, node: Node<'p, 'p>) -> Option<()> {
        match self.open(node)?.first() {
            Some(&child) => {
                self.error(child, "", format!("`{}` must be empty", node.tag_name().name()))
            }
            None => Some(()),
        }
    }

    fn required(&mut self, node: Node, attribute: &str) -> Option<&'p str> {
        self.file.attribute(node, attribute).or_else(|| self.lacks(node, &format!("`{attribute}`")))
    }

    fn lacks<T>(&mut self, node: Node, what: &str) -> Option<T> {
        self.error(node, "", format!("`{}` needs {what}", node.tag_name().name()))
    }

    fn identifier(&mut self, node: Node, attribute: &str) -> Option<&'p str> {
        match self.required(node, attribute)?.trim_ascii() {
            name if pleach_xml::is_ncname(name) => Some(name),
            other => {
                self.error(node, attribute, format!("`{other}` is not a name without a prefix"))
            }
        }
    }

    fn reference(&mut self, node: Node<'p, 'p>) -> Option<Symbol> {
        self.leaf(node)?;
        self.identifier(node, "name").map(Symbol::from)
    }

    /// The library and the name of a datatype.
    fn type_name(&mut self, node: Node) -> Option<(&'p str, &'p str)> {
        Some((
            self.inherited(node, "datatypeLibrary").unwrap_or(""),
            self.identifier(node, "type")?,
        ))
    }

    fn inherited(&self, node: Node, attribute: &str) -> Option<&'p str> {
        node.ancestors()
            .filter(Node::is_element)
            .find_map(|ancestor| self.file.attribute(ancestor, attribute))
    }

    fn namespace(&self, node: Node) -> Symbol {
        self.inherited(node, "ns").map_or(self.inherited.clone(), Symbol::from)
    }

    fn pattern(&mut self, node: Node<'p, 'p>) -> Option<Pattern> {
        let place = self.file.value_place(node, "name");
        self.reader.descend(|| place.clone())?;
        let kind = self.kind(node, &place);
        self.reader.depth -= 1;
        let default = node.attribute((ANNOTATIONS, "defaultValue")).map(Symbol::from);
        Some(Pattern { kind: kind?, place, documentation: documentation(node), default })
    }

    /// One or more patterns. One that is wrong has been reported, and is left out.
    fn patterns(&mut self, parent: Node, nodes: &[Node<'p, 'p>]) -> Option<Vec<Pattern>> {
        if nodes.is_empty() {
            return self.lacks(parent, "a pattern inside it");
        }
        Some(nodes.iter().filter_map(|&node| self.pattern(node)).collect())
    }

    fn group(&mut self, parent: Node, nodes: &[Node<'p, 'p>]) -> Option<Box<Pattern>> {
        let mut patterns = self.patterns(parent, nodes)?;
        Some(Box::new(match patterns.len() {
            1 => patterns.remove(0),
            _ => Pattern::new(Kind::Group(patterns), self.file.name_place(parent)),
        }))
    }

    fn kind(&mut self, node: Node<'p, 'p>, place: &FileRange) -> Option<Kind> {
        let (tag, children) = (node.tag_name().name(), self.open(node)?);
        Some(match tag {
            "element" => {
                let (name, content) = self.named(node, &children, self.namespace(node))?;
                Kind::Element(name, self.group(node, content)?)
            }
            "attribute" => {
                let namespace = self.file.attribute(node, "ns").unwrap_or("").into();
                let (name, value) = match self.named(node, &children, namespace)? {
                    (name, []) => (name, Pattern::new(Kind::Text, place.clone())),
                    (name, &[only]) => (name, self.pattern(only)?),
                    (_, &[_, second, ..]) => {
                        return self.error(second, "", "`attribute` holds only one pattern");
                    }
                };
                self.reader.attribute(name, value, place)?
            }
            "group" => Kind::Group(self.patterns(node, &children)?),
            "interleave" => Kind::Interleave(self.patterns(node, &children)?),
            "choice" => Kind::Choice(self.patterns(node, &children)?),
            "optional" => Kind::Repeat(self.group(node, &children)?, 0, Some(1)),
            "zeroOrMore" => Kind::Repeat(self.group(node, &children)?, 0, None),
            "oneOrMore" => Kind::Repeat(self.group(node, &children)?, 1, None),
            "list" => Kind::List(self.group(node, &children)?),
            "mixed" => Kind::Mixed(self.group(node, &children)?),
            "ref" => Kind::Ref(self.reference(node)?),
            "parentRef" => Kind::ParentRef(self.reference(node)?),
            "empty" => self.leaf(node).map(|()| Kind::Empty)?,
            "text" => self.leaf(node).map(|()| Kind::Text)?,
            "notAllowed" => self.leaf(node).map(|()| Kind::NotAllowed)?,
            "value" if self.file.attribute(node, "type").is_none() => {
                Kind::Token(text_inside(node))
            }
            "value" => {
                let (library, name) = self.type_name(node)?;
                let (text, namespace) = (text_inside(node), self.namespace(node));
                self.reader.value(library, name, &text, &Prefixes(node, &namespace), place)?
            }
            "data" => self.data(node, &children)?,
            "externalRef" => self.leaf(node).and_then(|()| self.external(node))?.kind,
            "grammar" => Kind::Grammar(self.definitions(&children, true)),
            _ => {
                return self.error(
                    node,
                    "",
                    format!("`{tag}` is not a pattern{}", suggestion(tag, PATTERNS.split(' '))),
                );
            }
        })
    }

    /// The name class of an element or attribute, and the children that come after it.
    fn named<'c>(
        &mut self,
        node: Node<'p, 'p>,
        children: &'c [Node<'p, 'p>],
        namespace: Symbol,
    ) -> Option<(NameClass, &'c [Node<'p, 'p>])> {
        match (self.file.attribute(node, "name"), children) {
            (Some(written), _) => Some((self.name(node, written, namespace)?, children)),
            (None, [first, rest @ ..]) => Some((self.name_class(*first)?, rest)),
            (None, []) => self.lacks(node, "a name"),
        }
    }

    fn name(&mut self, node: Node, written: &str, default: Symbol) -> Option<NameClass> {
        let written = written.trim_ascii();
        match resolve_name(written, &Prefixes(node, &default)) {
            Some((namespace, local)) => Some(NameClass::Name(Name::new(namespace, local))),
            None => self.error(
                node,
                "name",
                format!("`{written}` is not a name, or its prefix is not bound"),
            ),
        }
    }

    fn name_class(&mut self, node: Node<'p, 'p>) -> Option<NameClass> {
        let children = self.open(node)?;
        let base = match node.tag_name().name() {
            "name" => return self.name(node, &text_inside(node), self.namespace(node)),
            "choice" => return self.name_choice(node, &children),
            "anyName" => NameClass::Any,
            "nsName" => NameClass::Namespace(self.namespace(node)),
            other => return self.error(node, "", format!("a name is needed here, not `{other}`")),
        };
        match children[..] {
            [] => Some(base),
            [except] if except.tag_name().name() == "except" => {
                let excepted = self.open(except)?;
                let without = self.name_choice(except, &excepted)?;
                self.reader.name_except(base, without, &self.file.name_place(except))
            }
            [.., last] => self.error(last, "", "only one `except` can stand here"),
        }
    }

    fn name_choice(&mut self, parent: Node, nodes: &[Node<'p, 'p>]) -> Option<NameClass> {
        if nodes.is_empty() {
            return self.lacks(parent, "a name inside it");
        }
        nodes.iter().map(|&node| self.name_class(node)).collect::<Option<_>>().map(names::union)
    }

    fn data(&mut self, node: Node<'p, 'p>, children: &[Node<'p, 'p>]) -> Option<Kind> {
        let (mut parameters, mut except) = (Vec::new(), None);
        for &child in children {
            let (place, inside) = (self.file.name_place(child), self.open(child)?);
            match child.tag_name().name() {
                "param" if except.is_none() => parameters.push((
                    self.identifier(child, "name")?.to_owned(),
                    text_inside(child),
                    place,
                )),
                "except" if except.is_none() => {
                    except = Some(Box::new(Pattern::new(
                        Kind::Choice(self.patterns(child, &inside)?),
                        place,
                    )))
                }
                _ => {
                    return self.error(
                        child,
                        "",
                        "`data` holds only its `param`s, and then one `except`",
                    );
                }
            }
        }
        let (library, name) = self.type_name(node)?;
        let place = self.file.value_place(node, "type");
        let datatype = self.reader.datatype(library, name, &parameters, &place)?;
        Some(Kind::Data(Arc::new(datatype), except))
    }

    fn external(&mut self, node: Node) -> Option<Pattern> {
        let bases: Vec<_> =
            node.ancestors().filter_map(|it| it.attribute((XML_NAMESPACE, "base"))).collect();
        // A base that ends in `/` is a folder, and any other is a file.
        let rebase = |base: PathBuf, next: &&str| base.with_file_name("").join(format!("{next}_"));
        let base = bases.iter().rev().fold(self.file.start.path.to_path_buf(), rebase);
        let (reference, place) =
            (self.required(node, "href")?, self.file.value_place(node, "href"));
        self.reader.external(reference, &base, &place, Syntax::Xml, &self.namespace(node))
    }

    fn definitions(&mut self, nodes: &[Node<'p, 'p>], can_include: bool) -> Vec<Definition> {
        nodes.iter().filter_map(|&node| self.component(node, can_include)).flatten().collect()
    }

    fn component(&mut self, node: Node<'p, 'p>, can_include: bool) -> Option<Vec<Definition>> {
        let children = self.open(node)?;
        let name = match node.tag_name().name() {
            "div" => return Some(self.definitions(&children, can_include)),
            "include" if can_include => {
                let overrides = self.definitions(&children, false);
                let included = self.external(node)?;
                return self.reader.include(
                    included,
                    overrides,
                    &self.file.value_place(node, "href"),
                );
            }
            "start" if children.len() > 1 => {
                return self.error(children[1], "", "`start` holds only one pattern");
            }
            "start" => None,
            "define" => Some(self.identifier(node, "name")?.into()),
            other => {
                return self.error(
                    node,
                    "",
                    format!("`{other}` cannot stand here; expected `define`, `start` or `div`"),
                );
            }
        };
        let combine = match self.file.attribute(node, "combine").map(str::trim_ascii) {
            None => None,
            Some("choice") => Some(Combine::Choice),
            Some("interleave") => Some(Combine::Interleave),
            Some(_) => {
                return self.error(node, "combine", "`combine` must be `choice` or `interleave`");
            }
        };
        let declaration = Declaration {
            place: self.file.value_place(node, "name"),
            documentation: documentation(node),
        };
        Some(vec![Definition {
            name,
            combine,
            pattern: *self.group(node, &children)?,
            declaration,
        }])
    }
}

fn documentation(node: Node) -> Option<Arc<str>> {
    let notes = node.children().filter(|child| child.has_tag_name((ANNOTATIONS, "documentation")));
    tidy(&notes.map(text_inside).collect::<Vec<_>>().join("\n\n"))
}
