//! `serialize`, with the output methods of XSLT and XQuery Serialization 3.1.

mod markup;
mod parameters;

use std::fmt::Write;

use pleach_xml::Kind;
use rustc_hash::FxHashSet;

use self::parameters::{Method, Parameters};
use super::{Call, arrays::flatten, give, json::push_character};
use crate::{
    Atomic, AtomicType, Item, Node, Result, Sequence,
    error::{fail, quoted},
    limits,
    value::Builder,
};

pub(super) fn serialize<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (parameters, items) = (&Parameters::new(call.item(1))?, call.items(0));
    let mut output = Output { text: String::new(), parameters };
    match parameters.method {
        Method::Json => output.json(items, 0)?,
        Method::Adaptive => {
            output.joined(items, parameters.separator.as_deref().unwrap_or("\n"))?
        }
        method => output.document(items, method)?,
    }
    give(output.text)
}

/// An item much as XPath would write it, as in `map{"a":[1,true()]}`.
pub fn adaptive(item: &Item) -> Result<String> {
    let mut output = Output { text: String::new(), parameters: &Parameters::default() };
    output.adaptive(item)?;
    Ok(output.text)
}

struct Output<'p> {
    text: String,
    parameters: &'p Parameters,
}

impl Output<'_> {
    /// The items as the children of one document node.
    fn document(&mut self, items: &[Item], method: Method) -> Result<()> {
        let mut flat = Builder::default();
        flatten(items, &mut flat)?;
        let items = flat.finish();
        self.declaration(method)?;
        for (index, item) in items.iter().enumerate() {
            let is_between_atomics =
                index > 0 && item.as_atomic().and(items[index - 1].as_atomic()).is_some();
            match &self.parameters.separator {
                Some(separator) if index > 0 => self.characters(separator, method),
                None if is_between_atomics => self.text.push(' '),
                _ => {}
            }
            match item {
                Item::Atomic(atomic) => self.characters(&atomic.string(), method),
                Item::Node(node) if !matches!(node.kind(), Kind::Attribute | Kind::Namespace) => {
                    self.node(*node, method)?
                }
                _ => fail!("SENR0001", "{} cannot be written by itself", item.describe()),
            }
            limits::check_string(self.text.len())?;
        }
        Ok(())
    }

    fn break_line(&mut self, depth: usize) {
        if self.parameters.indents {
            self.text.extend(["\n", &"  ".repeat(depth)]);
        }
    }

    fn json(&mut self, items: &[Item], depth: usize) -> Result<()> {
        match items {
            [] => self.text += "null",
            [Item::Atomic(number)]
                if number.is_numeric()
                    && !number.number().is_finite()
                    && !matches!(number, Atomic::Decimal(..)) =>
            {
                fail!("SERE0020", "JSON has no {number}")
            }
            [Item::Atomic(plain)] if plain.is_numeric() || plain.ty() == AtomicType::Boolean => {
                self.text += &plain.string()
            }
            [Item::Atomic(atomic)] => self.json_string(&atomic.string()),
            [Item::Node(node)] => {
                let mut inner = Output { text: String::new(), parameters: &Parameters::default() };
                inner.document(&[(*node).into()], self.parameters.node_method)?;
                self.json_string(&inner.text);
            }
            [Item::Array(array)] => {
                self.json_members(['[', ']'], array.iter().map(|it| (None, it)), depth)?
            }
            [Item::Map(map)] => {
                self.json_members(
                    ['{', '}'],
                    map.entries().into_iter().map(|it| (Some(it.0), it.1)),
                    depth,
                )?;
            }
            [Item::Function(_)] => fail!("SERE0021", "JSON has no functions"),
            _ => {
                fail!("SERE0023", "JSON has no sequences, and this is one of {} items", items.len())
            }
        }
        limits::check_string(self.text.len())
    }

    fn json_members<'c, 'a: 'c>(
        &mut self,
        brackets: [char; 2],
        members: impl Iterator<Item = (Option<&'c Atomic<'a>>, &'c Sequence<'a>)>,
        depth: usize,
    ) -> Result<()> {
        let (mut keys, mut is_first) = (FxHashSet::default(), true);
        self.text.push(brackets[0]);
        for (key, value) in members {
            self.text.extend((!std::mem::take(&mut is_first)).then_some(','));
            self.break_line(depth + 1);
            if let Some(key) = key.map(Atomic::string) {
                if !keys.insert(key.clone()) && !self.parameters.allows_duplicates {
                    fail!("SERE0022", "an object would have the key {} twice", quoted(&key));
                }
                self.json_string(&key);
                self.text += if self.parameters.indents { ": " } else { ":" };
            }
            self.json(value, depth + 1)?;
        }
        if !is_first {
            self.break_line(depth);
        }
        self.text.push(brackets[1]);
        Ok(())
    }

    fn json_string(&mut self, text: &str) {
        self.text.push('"');
        for character in self.parameters.normalized(text).chars() {
            if let Some(mapped) = self.parameters.character_map.get(&character) {
                self.text += mapped;
            } else if self.parameters.can_encode(character) {
                push_character(&mut self.text, character);
            } else {
                character
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .for_each(|it| _ = write!(self.text, "\\u{it:04X}"));
            }
        }
        self.text.push('"');
    }

    fn joined(&mut self, items: &[Item], separator: &str) -> Result<()> {
        for (index, item) in items.iter().enumerate() {
            self.text += if index > 0 { separator } else { "" };
            self.adaptive(item)?;
        }
        Ok(())
    }

    fn adaptive(&mut self, item: &Item) -> Result<()> {
        let (brackets, members): (_, Vec<_>) = match item {
            Item::Map(map) => {
                (["map{", "}"], map.entries().into_iter().map(|it| (Some(it.0), it.1)).collect())
            }
            Item::Array(array) => (["[", "]"], array.iter().map(|it| (None, it)).collect()),
            Item::Node(node) => return self.adaptive_node(*node),
            Item::Atomic(atomic) => return self.put(&literal(atomic)),
            Item::Function(function) => return self.put(&format!("{function:?}")),
        };
        self.text += brackets[0];
        for (index, (key, value)) in members.into_iter().enumerate() {
            self.text += if index > 0 { "," } else { "" };
            self.text.extend(key.map(|key| literal(key) + ":"));
            self.text.extend((value.len() != 1).then_some('('));
            self.joined(value, ",")?;
            self.text.extend((value.len() != 1).then_some(')'));
        }
        self.put(brackets[1])
    }

    fn put(&mut self, text: &str) -> Result<()> {
        self.text += text;
        limits::check_string(self.text.len())
    }

    fn adaptive_node(&mut self, node: Node) -> Result<()> {
        if matches!(node.kind(), Kind::Document | Kind::Element) {
            self.declaration(Method::Xml)?;
        }
        self.node(node, Method::Xml)
    }
}

/// An expression that gives the value.
fn literal(value: &Atomic) -> String {
    match value {
        Atomic::Text(_, text) => format!("\"{}\"", text.replace('"', "\"\"")),
        Atomic::Boolean(truth) => format!("{truth}()"),
        Atomic::Double(number) if number.is_finite() => {
            let text = format!("{number:e}");
            if text.contains('.') { text } else { text.replace('e', ".0e") }
        }
        Atomic::Decimal(..) | Atomic::Double(_) => value.to_string(),
        Atomic::QName(name) => format!("Q{{{}}}{}", name.name.namespace, name.name.local),
        Atomic::Duration(..) => format!("xs:duration(\"{value}\")"),
        Atomic::Moment(_, moment) => {
            format!("{}(\"{value}\")", AtomicType::of_calendar(moment.calendar))
        }
        _ => format!("{}(\"{value}\")", value.ty()),
    }
}
