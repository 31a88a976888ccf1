//! Strings that are put together, and maps of them.

use pleach_ir::Symbol;
use pleach_syntax::TextRange;
use rustc_hash::FxHashSet;

use super::Interpreter;
use crate::{
    model::Text,
    programs::{
        SourceLanguage,
        code::{Argument, Code, Literal},
        literal::{self, Fields, HOLE},
        value::Value,
    },
};

/// A longer string is no path.
const MAX_LENGTH: usize = 20_000;
const TOO_LONG: &str = "this path is not checked, as it is longer than 20,000 bytes";

impl<'c, 'a> Interpreter<'c, 'a> {
    pub(super) fn literal(&mut self, Literal { bytes, holes }: &'c Literal<'a>) -> Value {
        let (path, source) = (&self.source.path, &*self.source.text);
        let mut filled = Vec::new();
        for (bytes, code) in holes {
            let known = self.value(code).text().cloned();
            filled.push((bytes.clone(), known.unwrap_or_else(|| Text::hole(path, bytes.clone()))));
        }
        let quoting = source.get(bytes.clone()).and_then(self.table.quoting);
        quoting
            .and_then(|it| literal::decode(path, source, bytes.clone(), it, &filled))
            .map_or(Value::Unknown, bounded)
    }

    pub(super) fn join(&mut self, parts: &'c [Code<'a>]) -> Value {
        let values: Vec<Value> = parts.iter().map(|it| self.value(it)).collect();
        concatenate(&values)
    }

    pub(super) fn percent(&mut self, [format, values]: &'c [Code<'a>; 2]) -> Value {
        let format = self.value(format);
        let values = match values {
            Code::List(all) => all.iter().map(|it| (None, self.value(it))).collect(),
            Code::Map(entries) => entries
                .iter()
                .map(|(key, value)| (key.as_ref().and_then(|it| self.key(it)), self.value(value)))
                .collect(),
            one => vec![(None, self.value(one))],
        };
        fill(&format, Fields::Percent, &values)
    }

    /// `"a/{}".format(b)`, or `String.format("a/%s", b)`.
    pub(super) fn format(&self, object: &Value, arguments: &[Argument], values: &[Value]) -> Value {
        let is_java = self.source.language == SourceLanguage::Java;
        let mut named = arguments
            .iter()
            .zip(values)
            .map(|(it, value)| (it.name.map(String::from), value.clone()));
        let format = match object {
            Value::Strings(_) => Some(object.clone()),
            _ => named.next().map(|it| it.1),
        };
        let fields = if is_java { Fields::Percent } else { Fields::Braces };
        fill(&format.unwrap_or_default(), fields, &Vec::from_iter(named))
    }

    pub(super) fn map(&mut self, entries: &'c [(Option<Code<'a>>, Code<'a>)]) -> Value {
        let mut all = Vec::new();
        for (key, value) in entries {
            match (key.as_ref().map(|it| self.key(it)), self.value(value)) {
                (Some(Some(key)), value) => {
                    all.extend(known(&value).map(|it| (key.into(), it.into())))
                }
                (None, Value::Map(more)) => all.extend_from_slice(&more),
                _ => {}
            }
        }
        // Only the last entry for a key counts. Maps that take each other in would double otherwise.
        let mut seen = FxHashSet::default();
        all.reverse();
        all.retain(|(key, _): &(Symbol, _)| seen.insert(key.clone()));
        all.reverse();
        Value::Map(all.into())
    }

    fn key(&mut self, key: &'c Code<'a>) -> Option<String> {
        let is_word =
            !matches!(self.source.language, SourceLanguage::Python | SourceLanguage::CSharp);
        match key {
            Code::Name(word) if is_word => Some((*word).to_owned()),
            // lxml's way to name the default namespace
            Code::Null => Some(String::new()),
            _ => known(&self.value(key)).map(str::to_owned),
        }
    }
}

/// The text of a value that is one string without holes.
pub(super) fn known(value: &Value) -> Option<&str> {
    value.text().map(Text::as_str).filter(|it| !it.contains(HOLE))
}

fn bounded(text: Text) -> Value {
    if text.as_str().len() > MAX_LENGTH { Value::Beyond(TOO_LONG) } else { Value::string(text) }
}

fn fill(format: &Value, fields: Fields, values: &[(Option<String>, Value)]) -> Value {
    let Value::Strings(all) = format else { return Value::Unknown };
    let value = |key: &str| {
        let named = values.iter().find(|(name, _)| name.as_deref() == Some(key));
        named.or_else(|| values.get(key.parse::<usize>().ok()?))?.1.text().cloned()
    };
    all.iter()
        .map(|it| bounded(literal::format(it, fields, &value)))
        .fold(Value::Nothing, Value::or)
}

/// Only the first part that may be several strings is taken as each of them. Which of its strings
/// goes with which of another's is not known.
pub(super) fn concatenate(parts: &[Value]) -> Value {
    if parts.iter().all(|it| matches!(it, Value::List(_))) {
        return parts.iter().cloned().fold(Value::Nothing, Value::or);
    }
    let choice = parts.iter().position(|it| matches!(it, Value::Strings(all) if all.len() > 1));
    let Some(Value::Strings(options)) =
        choice.map(|it| &parts[it]).or(parts.iter().find(|it| it.text().is_some()))
    else {
        return parts.iter().find(|it| matches!(it, Value::Beyond(_))).cloned().unwrap_or_default();
    };
    let joined = |option: &Text| {
        let texts = parts
            .iter()
            .enumerate()
            .map(|(index, it)| if Some(index) == choice { Some(option) } else { it.text() });
        let mut whole = texts.clone().flatten().next().unwrap_or(option).slice(0..0);
        for text in texts {
            match text {
                _ if whole.as_str().len() > MAX_LENGTH => break,
                Some(text) => whole.extend(text, 0..text.as_str().len()),
                None => whole.push_hole(TextRange::empty(whole.end())),
            }
        }
        bounded(whole)
    };
    options.iter().map(joined).fold(Value::Nothing, Value::or)
}
