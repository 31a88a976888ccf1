//! JSON as maps and arrays, and as XML.

mod parser;
mod xml;

use std::fmt::Write;

use self::parser::{Json, Unit};
use super::{Builtin, Call, give, resources};
use crate::{
    Array, Atomic, AtomicType, Map, Result, Sequence, Text, Type,
    error::{fail, quoted},
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "parse-json" => |c| parse_json(c, c.optional_text(0)),
        "json-doc" => |c| {
            parse_json(c, c.optional_text(0).map(|uri| resources::text(c, &uri, None)).transpose()?)
        },
        "json-to-xml" => xml::from_json,
        "xml-to-json" => xml::to_json,
        _ => return None,
    })
}

/// The options that say how strings are read.
struct Strings<'r, 'c, 'a> {
    call: &'r Call<'c, 'a>,
    escapes: bool,
    fallback: Option<Sequence<'a>>,
}

impl<'r, 'c, 'a> Strings<'r, 'c, 'a> {
    fn new(call: &'r Call<'c, 'a>) -> Result<Self> {
        // Nothing beyond the standard's JSON is read, but the option must have its type.
        call.flag(1, "liberal")?;
        let (escapes, fallback) =
            (call.flag(1, "escape")? == Some(true), call.map(1).get(&"fallback".into()).cloned());
        match fallback.as_deref() {
            Some([function]) if function.signature_arity() == Some(1) && !escapes => {}
            Some([function]) if function.signature_arity() == Some(1) => {
                fail!("FOJS0005", "the options `escape` and `fallback` exclude each other")
            }
            Some(_) => fail!("XPTY0004", "the option `fallback` must be a function of arity 1"),
            None => {}
        }
        Ok(Strings { call, escapes, fallback })
    }

    /// `source` is what stands between the quotes.
    fn read(&self, source: &str) -> Result<String> {
        let mut text = String::with_capacity(source.len());
        for Unit { code, written } in parser::units(source) {
            match (char::from_u32(code).filter(|&it| pleach_xml::is_char(it)), &self.fallback) {
                (Some(plain), _) if !self.escapes || plain != '\\' && !plain.is_control() => {
                    text.push(plain)
                }
                _ if self.escapes => push_escape(&mut text, code),
                (_, Some(fallback)) => {
                    let escape = if written.starts_with('\\') {
                        written.to_owned()
                    } else {
                        format!("\\u{code:04X}")
                    };
                    let given = self.call.evaluator.apply(&fallback[0], [escape.into()])?;
                    let given = Type::one(AtomicType::String)
                        .coerce(given, &|| "the result of `fallback`".to_owned())?;
                    text += &given[0].string()?;
                }
                _ => text.push(char::REPLACEMENT_CHARACTER),
            }
        }
        Ok(text)
    }
}

fn parse_json<'a>(call: &Call<'_, 'a>, text: Option<Text<'a>>) -> Result<Sequence<'a>> {
    let (strings, duplicates) =
        (Strings::new(call)?, call.choice(1, "duplicates", &["use-first", "use-last", "reject"])?);
    text.map_or(Ok(Sequence::EMPTY), |text| value(&parser::parse(&text)?, &strings, duplicates))
}

fn value<'a>(json: &Json, strings: &Strings<'_, '_, 'a>, duplicates: &str) -> Result<Sequence<'a>> {
    match json {
        Json::Null => Ok(Sequence::EMPTY),
        Json::Boolean(truth) => give(*truth),
        Json::Number(digits) => give(digits.parse().unwrap_or(f64::NAN)),
        Json::String(source) => give(strings.read(source)?),
        Json::Array(members) => {
            let mut array = Array::default();
            members
                .iter()
                .try_for_each(|member| array.push(value(member, strings, duplicates)?))?;
            give(array)
        }
        Json::Object(entries) => {
            let mut map = Map::default();
            for (key, entry) in entries {
                let key = Atomic::from(strings.read(key)?);
                match (map.get(&key), duplicates) {
                    (Some(_), "reject") => {
                        fail!("FOJS0003", "an object has the key {} twice", quoted(&key.string()))
                    }
                    (Some(_), "use-first") => {}
                    _ => map.insert(key, value(entry, strings, duplicates)?)?,
                }
            }
            give(map)
        }
    }
}

fn push_escape(text: &mut String, code: u32) {
    match parser::ESCAPES.iter().find(|it| it.1 as u32 == code) {
        Some((letter, _)) => text.extend(['\\', *letter]),
        None => _ = write!(text, "\\u{code:04X}"),
    }
}

/// One character of a string of JSON.
pub(super) fn push_character(json: &mut String, character: char) {
    if character.is_control() || matches!(character, '"' | '\\' | '/') {
        push_escape(json, character as u32);
    } else {
        json.push(character);
    }
}
