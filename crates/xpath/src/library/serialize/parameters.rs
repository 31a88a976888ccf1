//! Serialization parameters, from a map or from an `output:serialization-parameters` element.

use std::borrow::Cow;

use pleach_ir::{Axis, Name, Namespaces};
use pleach_xml::Kind;
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

use crate::{
    Atomic, AtomicType as T, Error, Item, Node, Result, Sequence, Type,
    error::{fail, quoted},
};

const NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

#[derive(Default)]
pub(super) struct Parameters {
    pub(super) method: Method,
    pub(super) node_method: Method,
    pub(super) indents: bool,
    pub(super) has_declaration: bool,
    pub(super) allows_duplicates: bool,
    pub(super) omits_content_type: bool,
    pub(super) standalone: Option<bool>,
    pub(super) separator: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) version: Option<String>,
    pub(super) html_version: Option<f64>,
    pub(super) public: Option<String>,
    pub(super) system: Option<String>,
    pub(super) cdata_elements: Vec<Name>,
    pub(super) unindented: Vec<Name>,
    pub(super) character_map: FxHashMap<char, String>,
    normal_form: String,
}

/// The type of a parameter's values, if it is one of the standard's.
fn type_of(name: &str) -> Option<T> {
    Some(match name {
        "allow-duplicate-names"
        | "byte-order-mark"
        | "escape-uri-attributes"
        | "include-content-type"
        | "indent"
        | "omit-xml-declaration"
        | "standalone"
        | "undeclare-prefixes" => T::Boolean,
        "doctype-public"
        | "doctype-system"
        | "encoding"
        | "item-separator"
        | "json-node-output-method"
        | "media-type"
        | "method"
        | "normalization-form"
        | "version" => T::String,
        "cdata-section-elements" | "suppress-indentation" => T::QName,
        "html-version" => T::Decimal,
        _ => return None,
    })
}

impl Parameters {
    pub(super) fn new(source: Option<&Item>) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        match source {
            None => {}
            Some(Item::Map(map)) => {
                for (key, value) in
                    map.entries().into_iter().filter(|it| matches!(it.0, Atomic::Text(..)))
                {
                    parameters.read_entry(&key.string(), value)?;
                }
            }
            Some(Item::Node(node))
                if (node.namespace(), node.local_name())
                    == (NAMESPACE, "serialization-parameters") =>
            {
                parameters.read_element(*node)?;
            }
            Some(other) => {
                fail!("XPTY0004", "{} holds no serialization parameters", other.describe())
            }
        }
        Ok(parameters)
    }

    fn read_entry(&mut self, name: &str, value: &Sequence) -> Result<()> {
        let role = || format!("the parameter `{name}`");
        let mut set = |ty, item: &Item| {
            let typed = Type::one(ty).coerce(item.clone().into(), &role)?;
            typed.atomics().try_for_each(|value| self.set(name, value, "SEPM0016"))
        };
        match (type_of(name), &**value) {
            (_, []) => {}
            (None, [Item::Map(map)]) if name == "use-character-maps" => {
                for (from, to) in map.entries() {
                    match (from, &**to) {
                        (Atomic::Text(_, from), [Item::Atomic(Atomic::Text(T::String, to))]) => {
                            self.map_character(from, to, "SEPM0016")?
                        }
                        _ => fail!("XPTY0004", "{} must map strings to strings", role()),
                    }
                }
            }
            (None, _) if name != "use-character-maps" => {}
            (Some(T::QName), _) => {
                value.clone().atomized()?.iter().try_for_each(|it| set(T::QName, it))?
            }
            (Some(ty), [item]) => set(ty, item)?,
            _ => fail!("XPTY0004", "{} cannot be {}", role(), value.describe()),
        }
        Ok(())
    }

    fn read_element(&mut self, root: Node) -> Result<()> {
        let mut seen = FxHashSet::default();
        attributes(root, [])?;
        for parameter in elements(root) {
            let name = parameter.local_name();
            if !seen.insert((parameter.namespace(), name)) {
                fail!("SEPM0019", "the parameter `{name}` is given twice");
            }
            match (parameter.namespace(), type_of(name)) {
                (NAMESPACE, Some(ty)) => {
                    let [text] = attributes(parameter, ["value"])?;
                    for value in values(parameter, &text, ty).map_err(|_| invalid(parameter))? {
                        self.set(name, &value, "SEPM0017")?;
                    }
                }
                (NAMESPACE, None) if name == "use-character-maps" => {
                    attributes(parameter, [])?;
                    for entry in elements(parameter) {
                        if (entry.namespace(), entry.local_name()) != (NAMESPACE, "character-map") {
                            return Err(invalid(entry));
                        }
                        let [from, to] = attributes(entry, ["character", "map-string"])?;
                        self.map_character(&from, &to, "SEPM0017")?;
                    }
                }
                (NAMESPACE | "", _) => return Err(invalid(parameter)),
                _ => {}
            }
        }
        Ok(())
    }

    fn map_character(&mut self, from: &str, to: &str, code: &str) -> Result<()> {
        let Ok(character) = from.parse() else {
            fail!(code, "{} is not one character", quoted(from))
        };
        if self.character_map.insert(character, to.to_owned()).is_some() {
            fail!("SEPM0018", "{} is mapped twice", quoted(from));
        }
        Ok(())
    }

    /// `code` is that for a value which the parameter cannot have.
    fn set(&mut self, name: &str, value: &Atomic, code: &str) -> Result<()> {
        let (text, truth) = (value.to_string(), value.truth() == Some(true));
        let method = || match text.trim() {
            "xml" => Ok(Method::Xml),
            "xhtml" => Ok(Method::Xhtml),
            "html" => Ok(Method::Html),
            "text" => Ok(Method::Text),
            "json" if name == "method" => Ok(Method::Json),
            "adaptive" if name == "method" => Ok(Method::Adaptive),
            _ => fail!(code, "there is no output method {}", quoted(&text)),
        };
        match (name, value) {
            ("method", _) => self.method = method()?,
            ("json-node-output-method", _) => self.node_method = method()?,
            ("indent", _) => self.indents = truth,
            ("omit-xml-declaration", _) => self.has_declaration = !truth,
            ("allow-duplicate-names", _) => self.allows_duplicates = truth,
            ("include-content-type", _) => self.omits_content_type = !truth,
            ("standalone", _) => self.standalone = Some(truth),
            ("item-separator", _) => self.separator = Some(text),
            ("encoding", _) if encoding_rs::Encoding::for_label(text.as_bytes()).is_none() => {
                fail!("SESU0007", "there is no encoding {}", quoted(&text))
            }
            ("encoding", _) => self.encoding = Some(text),
            ("version", _) => self.version = Some(text),
            ("html-version", _) => self.html_version = Some(value.number()),
            ("doctype-public", _) if truth => self.public = Some(text),
            ("doctype-system", _) if truth => self.system = Some(text),
            ("normalization-form", _)
                if !matches!(&*text, "none" | "NFC" | "NFD" | "NFKC" | "NFKD") =>
            {
                fail!("SESU0011", "there is no normal form {}", quoted(&text))
            }
            ("normalization-form", _) => self.normal_form = text,
            ("cdata-section-elements", Atomic::QName(it)) => {
                self.cdata_elements.push(it.name.clone())
            }
            ("suppress-indentation", Atomic::QName(it)) => self.unindented.push(it.name.clone()),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn normalized<'t>(&self, text: &'t str) -> Cow<'t, str> {
        match &*self.normal_form {
            "NFC" => text.nfc().collect(),
            "NFD" => text.nfd().collect(),
            "NFKC" => text.nfkc().collect(),
            "NFKD" => text.nfkd().collect(),
            _ => text.into(),
        }
    }

    /// Of an encoding that is not Unicode's, only ASCII is relied on.
    pub(super) fn can_encode(&self, character: char) -> bool {
        character.is_ascii()
            || self.encoding.as_ref().is_none_or(|it| it.to_uppercase().starts_with("UTF"))
    }
}

fn invalid(element: Node) -> Error {
    Error::new(
        "SEPM0017",
        format!("`{}` is not a valid serialization parameter", element.written_name()),
    )
}

fn elements(parent: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    parent.axis(Axis::Child).into_iter().filter(|it| it.kind() == Kind::Element)
}

/// The element must have these attributes, and no others that lack a namespace.
fn attributes<const N: usize>(element: Node, names: [&str; N]) -> Result<[String; N]> {
    let values = names.map(|name| element.attribute("", name));
    let own = element.axis(Axis::Attribute).into_iter().filter(|it| it.namespace().is_empty());
    if own.count() != N || values.contains(&None) {
        return Err(invalid(element));
    }
    Ok(values.map(|it| it.unwrap_or_default().to_string()))
}

fn values<'t>(element: Node, text: &'t str, ty: T) -> Result<Vec<Atomic<'t>>> {
    let mut namespaces = Namespaces::default();
    for (prefix, uri) in element.bindings() {
        if prefix.is_empty() {
            namespaces.default = uri.into()
        } else {
            namespaces.bind(prefix, uri)
        }
    }
    match (ty, text.trim()) {
        (T::QName, names) => names
            .split_whitespace()
            .map(|it| Atomic::from(it).cast_with(ty, Some(&namespaces)))
            .collect(),
        (T::Boolean, word @ ("yes" | "no")) => Ok(vec![(word == "yes").into()]),
        (T::Boolean, "omit") if element.local_name() == "standalone" => Ok(Vec::new()),
        _ => Ok(vec![Atomic::from(text).cast(ty)?]),
    }
}
