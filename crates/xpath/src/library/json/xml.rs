//! The standard's XML form of JSON.

use pleach_ir::{Axis, FUNCTIONS_NAMESPACE};
use pleach_xml::{Kind, escape_attribute, escape_text, is_space};
use rustc_hash::FxHashSet;

use super::{
    Strings,
    parser::{self, Json},
    push_character,
};
use crate::{
    Atomic, AtomicType, Error, Node, Result, Sequence,
    error::{fail, quoted},
    library::{Call, give, resources},
    limits,
};

pub(super) fn from_json<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (strings, duplicates) =
        (Strings::new(call)?, call.choice(1, "duplicates", &["retain", "use-first", "reject"])?);
    if call.flag(1, "validate")? == Some(true) {
        fail!("FOJS0004", "`validate` needs schema awareness, which Pleach's XPath does not have");
    }
    let Some(text) = call.optional_text(0) else { return Ok(Sequence::EMPTY) };
    let mut xml = String::new();
    write_element(
        &mut xml,
        &parser::parse(&text)?,
        &format!(" xmlns=\"{FUNCTIONS_NAMESPACE}\""),
        &strings,
        duplicates,
    )?;
    give(call.evaluator.documents.add(resources::build(call, &xml, "FOJS0001")?).root())
}

fn write_element(
    xml: &mut String,
    json: &Json,
    attributes: &str,
    strings: &Strings,
    duplicates: &str,
) -> Result<()> {
    let (name, text) = match json {
        Json::Null => ("null", String::new()),
        Json::Boolean(truth) => ("boolean", truth.to_string()),
        Json::Number(digits) => ("number", (*digits).to_owned()),
        Json::String(source) => ("string", strings.read(source)?),
        Json::Array(_) => ("array", String::new()),
        Json::Object(_) => ("map", String::new()),
    };
    let mark = |text: &str, mark| if strings.escapes && text.contains('\\') { mark } else { "" };
    xml.extend(["<", name, attributes, mark(&text, " escaped=\"true\""), ">", &escape_text(&text)]);
    if let Json::Array(members) = json {
        members
            .iter()
            .try_for_each(|member| write_element(xml, member, "", strings, duplicates))?;
    }
    if let Json::Object(entries) = json {
        let mut seen = FxHashSet::default();
        for (key, entry) in entries {
            let key = strings.read(key)?;
            let attributes = format!(
                " key=\"{}\"{}",
                escape_attribute(&key, '"'),
                mark(&key, " escaped-key=\"true\"")
            );
            if duplicates == "retain" || seen.insert(key.clone()) {
                write_element(xml, entry, &attributes, strings, duplicates)?;
            } else if duplicates == "reject" {
                fail!("FOJS0003", "an object has the key {} twice", quoted(&key));
            }
        }
    }
    xml.extend(["</", name, ">"]);
    limits::check_string(xml.len())
}

pub(super) fn to_json<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let mut writer = Writer { json: String::new(), indents: call.flag(1, "indent")? == Some(true) };
    let Some(node) = call.node(0) else { return Ok(Sequence::EMPTY) };
    let tops = if node.kind() == Kind::Document { elements(node)? } else { vec![node] };
    let [top] = tops[..] else { return Err(invalid(node, "it must have one element")) };
    writer.value(top, 0)?;
    give(writer.json)
}

fn invalid(node: Node, cause: &str) -> Error {
    Error::new("FOJS0006", format!("this is not the XML form of JSON: {cause}")).blaming(Some(node))
}

/// The children of a node that may hold no text.
fn elements(parent: Node<'_>) -> Result<Vec<Node<'_>>> {
    let mut children = parent.axis(Axis::Child);
    if children.iter().any(|it| it.kind() == Kind::Text && !is_space(&it.string())) {
        return Err(invalid(parent, "it holds text"));
    }
    children.retain(|it| it.kind() == Kind::Element);
    Ok(children)
}

struct Writer {
    json: String,
    indents: bool,
}

impl Writer {
    fn value(&mut self, node: Node, depth: usize) -> Result<()> {
        limits::check_depth(depth).and(limits::check_string(self.json.len()))?;
        let is_stray = |it: &Node| match it.namespace() {
            "" => !matches!(it.local_name(), "key" | "escaped-key" | "escaped"),
            namespace => namespace == FUNCTIONS_NAMESPACE,
        };
        if node.kind() != Kind::Element
            || node.namespace() != FUNCTIONS_NAMESPACE
            || node.axis(Axis::Attribute).iter().any(is_stray)
        {
            return Err(invalid(node, "it has an unknown node"));
        }
        let typed = |ty| {
            Atomic::untyped(node.string()).cast(ty).map_err(|error| invalid(node, &error.message))
        };
        match node.local_name() {
            "array" => self.members(node, ['[', ']'], depth)?,
            "map" => self.members(node, ['{', '}'], depth)?,
            _ if node.axis(Axis::Child).iter().any(|it| it.kind() == Kind::Element) => {
                return Err(invalid(node, "it holds elements"));
            }
            "null" if is_space(&node.string()) => self.json += "null",
            "boolean" => self.json += &typed(AtomicType::Boolean)?.string(),
            "number" if typed(AtomicType::Double)?.number().is_finite() => {
                self.json += &typed(AtomicType::Double)?.string()
            }
            "string" => _ = self.string(node, &node.string(), "escaped")?,
            _ => return Err(invalid(node, "it is no value")),
        }
        Ok(())
    }

    fn members(&mut self, parent: Node, brackets: [char; 2], depth: usize) -> Result<()> {
        let (members, mut keys) = (elements(parent)?, FxHashSet::default());
        self.json.push(brackets[0]);
        for (index, &member) in members.iter().enumerate() {
            self.json.extend((index > 0).then_some(','));
            self.break_line(depth + 1);
            if brackets[0] == '{' {
                let key = member
                    .attribute("", "key")
                    .ok_or_else(|| invalid(member, "it lacks a `key`"))?;
                if !keys.insert(self.string(member, &key, "escaped-key")?) {
                    return Err(invalid(member, "its key is not the first of its kind"));
                }
                self.json += if self.indents { ": " } else { ":" };
            }
            self.value(member, depth + 1)?;
        }
        if !members.is_empty() {
            self.break_line(depth);
        }
        self.json.push(brackets[1]);
        Ok(())
    }

    fn break_line(&mut self, depth: usize) {
        if self.indents {
            self.json.extend(["\n", &"  ".repeat(depth)]);
        }
    }

    /// Writes it, and gives the characters that it stands for. `flag` may say that it has escapes.
    fn string(&mut self, node: Node, text: &str, flag: &str) -> Result<Vec<u32>> {
        let flag = node.attribute("", flag).map(|it| Atomic::untyped(it).cast(AtomicType::Boolean));
        let has_escapes =
            flag.transpose().map_err(|it| invalid(node, &it.message))?.and_then(|it| it.truth());
        let source =
            if has_escapes == Some(true) { text.to_owned() } else { text.replace('\\', "\\\\") };
        let (mut codes, mut read) = (Vec::new(), 0);
        self.json.push('"');
        for unit in parser::units(&source) {
            if unit.written.starts_with('\\') {
                self.json += unit.written;
            } else {
                unit.written.chars().for_each(|it| push_character(&mut self.json, it));
            }
            codes.push(unit.code);
            read += unit.written.len();
        }
        self.json.push('"');
        if read < source.len() {
            fail!("FOJS0007", "{} has an escape that JSON does not know", quoted(text));
        }
        Ok(codes)
    }
}
