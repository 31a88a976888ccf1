//! Functions on nodes and on names.

use std::fmt::Write;

use pleach_ir::{Axis, FUNCTIONS_NAMESPACE, XML_NAMESPACE};
use pleach_xml::{Kind, dtd::AttributeKind};

use super::{Builtin, Call, give, strings::SPACE};
use crate::{
    Atomic, AtomicType, Error, Item, Node, QName, Result, Sequence,
    error::{fail, quoted},
    node::Test,
    run::sorted,
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "name" => |c| give(c.node(0).map(Node::written_name).unwrap_or_default()),
        "local-name" => |c| give(c.node(0).map_or("", Node::local_name)),
        "namespace-uri" => |c| give(Atomic::uri(c.node(0).map_or("", Node::namespace))),
        "node-name" => |c| give(c.node(0).and_then(Node::name).map(Atomic::from)),
        "nilled" => |c| give(c.node(0).filter(|it| it.kind() == Kind::Element).map(|_| false)),
        "base-uri" => |c| give(c.node(0).and_then(Node::base_uri).map(Atomic::uri)),
        "document-uri" => |c| {
            let document = c.node(0).filter(|it| it.kind() == Kind::Document);
            give(document.and_then(|it| it.document().uri.as_deref()).map(Atomic::uri))
        },
        "root" => |c| give(c.node(0).map(Node::root)),
        "path" => |c| give(c.node(0).map(path)),
        "has-children" => |c| {
            let mut has_one = false;
            c.node(0).inspect(|node| {
                node.walk(Axis::Child, &Test::ANY, |_| std::mem::replace(&mut has_one, true))
            });
            give(has_one)
        },
        "generate-id" => |c| {
            let id =
                |it: Node| format!("d{}n{}s{}", it.document().serial, it.id().id, it.id().slot);
            give(c.node(0).map(id).unwrap_or_default())
        },
        "innermost" => |c| {
            let all = in_order(c);
            let holds_next = |index: usize| {
                all.get(index + 1).is_some_and(|&next| all[index].is_ancestor_of(next))
            };
            Ok((0..all.len()).filter(|&index| !holds_next(index)).map(|index| all[index]).collect())
        },
        "outermost" => |c| {
            let mut all = in_order(c);
            all.dedup_by(|node, kept| kept.is_ancestor_of(*node));
            Ok(all.into_iter().collect())
        },
        "lang" => |c| {
            let own = c.node(1).and_then(|node| {
                node.ancestry().find_map(|it| it.attribute(XML_NAMESPACE, "lang"))
            });
            let wanted = c.text(0).to_lowercase();
            let is_it = |own: String| {
                own.strip_prefix(&wanted).is_some_and(|it| it.is_empty() || it.starts_with('-'))
            };
            give(own.is_some_and(|own| is_it(own.to_lowercase())))
        },
        "id" | "element-with-id" => |c| {
            let (document, mut found) = (document_of(c)?.document(), Vec::new());
            for ids in c.items(0).atomics().map(Atomic::string) {
                let ids = ids.split(SPACE).filter(|it| pleach_xml::is_ncname(it));
                found.extend(
                    ids.filter_map(|id| document.tree().element_by_id(id))
                        .map(|it| document.node(it)),
                );
            }
            Ok(sorted(found))
        },
        "idref" => idref,
        "QName" => |c| {
            let (namespace, written) = (c.text(0), c.text(1));
            let (prefix, local) = split(&written)?;
            if namespace.is_empty() && !prefix.is_empty() {
                fail!("FOCA0002", "the prefix of `{written}` needs a namespace");
            }
            give(Atomic::from(QName::new(prefix, &namespace, local)))
        },
        "resolve-QName" => |c| {
            let Some(written) = c.optional_text(0) else { return Ok(Sequence::EMPTY) };
            let (prefix, local) = split(&written)?;
            match namespace_for(c, prefix) {
                None if !prefix.is_empty() => {
                    fail!("FONS0004", "the prefix `{prefix}` is not bound")
                }
                namespace => {
                    give(Atomic::from(QName::new(prefix, namespace.unwrap_or_default(), local)))
                }
            }
        },
        "prefix-from-QName" => {
            |c| give(qname(c).filter(|it| !it.prefix.is_empty()).map(|it| ncname(&it.prefix)))
        }
        "local-name-from-QName" => |c| give(qname(c).map(|it| ncname(&it.name.local))),
        "namespace-uri-from-QName" => {
            |c| give(qname(c).map(|it| Atomic::uri(it.name.namespace.to_string())))
        }
        "namespace-uri-for-prefix" => |c| give(namespace_for(c, &c.text(0)).map(Atomic::uri)),
        "in-scope-prefixes" => |c| {
            Ok(["xml"]
                .into_iter()
                .chain(c.node(0).into_iter().flat_map(Node::bindings).map(|it| it.0))
                .collect())
        },
        _ => return None,
    })
}

fn in_order<'a>(call: &Call<'_, 'a>) -> Vec<Node<'a>> {
    let mut nodes: Vec<_> = call.items(0).iter().filter_map(Item::as_node).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

fn document_of<'a>(call: &Call<'_, 'a>) -> Result<Node<'a>> {
    let root = call.node(1).map(Node::root).filter(|root| root.kind() == Kind::Document);
    root.ok_or_else(|| {
        Error::new("FODC0001", format!("`{}` needs a node in a document", call.name))
    })
}

fn idref<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (root, mut found) = (document_of(call)?, Vec::new());
    let Some(dtd) = root.document().tree().dtd() else { return Ok(Sequence::EMPTY) };
    let ids: Vec<_> = call.items(0).atomics().map(Atomic::string).collect();
    let is_wanted = |word: &str| {
        pleach_xml::is_ncname(word) && ids.iter().any(|id| id.trim_matches(SPACE) == word)
    };
    for element in root.axis(Axis::Descendant) {
        let declared = dtd.attributes(&element.written_name()).iter();
        for reference in
            declared.filter(|it| matches!(it.kind, AttributeKind::IdRef | AttributeKind::IdRefs))
        {
            let refers = |it: &Node| {
                *it.written_name() == *reference.name && it.string().split(SPACE).any(is_wanted)
            };
            found.extend(element.axis(Axis::Attribute).into_iter().filter(refers));
        }
    }
    Ok(sorted(found))
}

fn split(written: &str) -> Result<(&str, &str)> {
    QName::split(written)
        .ok_or_else(|| Error::new("FOCA0002", format!("{} is not a name", quoted(written))))
}

/// On the element that is the second argument.
fn namespace_for<'a>(call: &Call<'_, 'a>, prefix: &str) -> Option<&'a str> {
    let mut bindings = call.node(1)?.bindings().into_iter().chain([("xml", XML_NAMESPACE)]);
    bindings.find(|it| it.0 == prefix).map(|it| it.1)
}

fn qname<'c>(call: &Call<'c, '_>) -> Option<&'c QName> {
    if let Atomic::QName(name) = call.atomic(0)? { Some(name) } else { None }
}

fn ncname<'a>(name: &str) -> Atomic<'a> {
    Atomic::Text(AtomicType::NcName, name.to_owned().into())
}

fn path(node: Node) -> String {
    let mut path = String::new();
    for node in node.ancestry().collect::<Vec<_>>().into_iter().rev() {
        let (namespace, local, ordinal) = (node.namespace(), node.local_name(), node.ordinal());
        _ = match node.kind() {
            Kind::Document => Ok(()),
            _ if node == node.root() => write!(path, "Q{{{FUNCTIONS_NAMESPACE}}}root()"),
            Kind::Element => write!(path, "/Q{{{namespace}}}{local}[{ordinal}]"),
            Kind::Attribute if namespace.is_empty() => write!(path, "/@{local}"),
            Kind::Attribute => write!(path, "/@Q{{{namespace}}}{local}"),
            Kind::Namespace if local.is_empty() => {
                write!(path, "/namespace::*[Q{{{FUNCTIONS_NAMESPACE}}}local-name()=\"\"]")
            }
            Kind::Namespace => write!(path, "/namespace::{local}"),
            Kind::Text => write!(path, "/text()[{ordinal}]"),
            Kind::Comment => write!(path, "/comment()[{ordinal}]"),
            Kind::Instruction => write!(path, "/processing-instruction({local})[{ordinal}]"),
        };
    }
    if path.is_empty() { "/".to_owned() } else { path }
}
