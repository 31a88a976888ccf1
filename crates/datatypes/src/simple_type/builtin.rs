//! The built-in datatypes and their lexical forms.

use std::sync::Arc;

use pleach_xml::{is_name, is_ncname, is_nmtoken};

use super::{Bound, Context, Facet, Literal, SimpleType, Variety, Whitespace};
use crate::{Calendar, Decimal, Duration, Moment, TypedValue};

/// The built-in types that differ by more than facets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Builtin {
    String,
    Language,
    Name,
    NcName,
    NmToken,
    Id,
    IdRef,
    Entity,
    Uri,
    QName,
    Boolean,
    Decimal,
    Integer,
    Float,
    Double,
    Duration,
    Moment(Calendar),
    Hex,
    Base64,
}

enum Definition {
    Atomic(Builtin),
    Text(Whitespace),
    /// The least and the greatest value; empty for none.
    Integer(&'static str, &'static str),
    ListOf(&'static str),
    /// Its base, with one facet and the value of that.
    Restricted(&'static str, &'static str),
    /// It has no values at all.
    Nothing,
}

/// Each type's name, the name of its base, and its definition. Bases come first.
const TYPES: &[(&str, &str, Definition)] = {
    use Definition::{Atomic, Integer, ListOf, Nothing, Restricted, Text};
    const ANY: &str = "anySimpleType";
    &[
        (ANY, "anyType", Text(Whitespace::Preserve)),
        ("anyAtomicType", ANY, Text(Whitespace::Preserve)),
        ("string", ANY, Text(Whitespace::Preserve)),
        ("normalizedString", "string", Text(Whitespace::Replace)),
        ("token", "normalizedString", Text(Whitespace::Collapse)),
        ("language", "token", Atomic(Builtin::Language)),
        ("NMTOKEN", "token", Atomic(Builtin::NmToken)),
        ("Name", "token", Atomic(Builtin::Name)),
        ("NCName", "Name", Atomic(Builtin::NcName)),
        ("ID", "NCName", Atomic(Builtin::Id)),
        ("IDREF", "NCName", Atomic(Builtin::IdRef)),
        ("ENTITY", "NCName", Atomic(Builtin::Entity)),
        ("NMTOKENS", ANY, ListOf("NMTOKEN")),
        ("IDREFS", ANY, ListOf("IDREF")),
        ("ENTITIES", ANY, ListOf("ENTITY")),
        ("anyURI", ANY, Atomic(Builtin::Uri)),
        ("QName", ANY, Atomic(Builtin::QName)),
        ("NOTATION", ANY, Atomic(Builtin::QName)),
        ("boolean", ANY, Atomic(Builtin::Boolean)),
        ("float", ANY, Atomic(Builtin::Float)),
        ("double", ANY, Atomic(Builtin::Double)),
        ("decimal", ANY, Atomic(Builtin::Decimal)),
        ("integer", "decimal", Integer("", "")),
        ("nonPositiveInteger", "integer", Integer("", "0")),
        ("negativeInteger", "nonPositiveInteger", Integer("", "-1")),
        ("long", "integer", Integer("-9223372036854775808", "9223372036854775807")),
        ("int", "long", Integer("-2147483648", "2147483647")),
        ("short", "int", Integer("-32768", "32767")),
        ("byte", "short", Integer("-128", "127")),
        ("nonNegativeInteger", "integer", Integer("0", "")),
        ("positiveInteger", "nonNegativeInteger", Integer("1", "")),
        ("unsignedLong", "nonNegativeInteger", Integer("0", "18446744073709551615")),
        ("unsignedInt", "unsignedLong", Integer("0", "4294967295")),
        ("unsignedShort", "unsignedInt", Integer("0", "65535")),
        ("unsignedByte", "unsignedShort", Integer("0", "255")),
        ("duration", ANY, Atomic(Builtin::Duration)),
        ("dateTime", ANY, Atomic(Builtin::Moment(Calendar::DateTime))),
        ("date", ANY, Atomic(Builtin::Moment(Calendar::Date))),
        ("time", ANY, Atomic(Builtin::Moment(Calendar::Time))),
        ("gYearMonth", ANY, Atomic(Builtin::Moment(Calendar::YearMonth))),
        ("gYear", ANY, Atomic(Builtin::Moment(Calendar::Year))),
        ("gMonthDay", ANY, Atomic(Builtin::Moment(Calendar::MonthDay))),
        ("gMonth", ANY, Atomic(Builtin::Moment(Calendar::Month))),
        ("gDay", ANY, Atomic(Builtin::Moment(Calendar::Day))),
        ("hexBinary", ANY, Atomic(Builtin::Hex)),
        ("base64Binary", ANY, Atomic(Builtin::Base64)),
        // XSD 1.1 adds these.
        ("dateTimeStamp", "dateTime", Restricted("explicitTimezone", "required")),
        ("dayTimeDuration", "duration", Restricted("pattern", r"-?P(\d+D)?(T.+)?")),
        ("yearMonthDuration", "duration", Restricted("pattern", "[^DT]*")),
        ("error", ANY, Nothing),
    ]
};

impl SimpleType {
    /// The name of every built-in type with that of its base, which comes before it.
    pub fn builtin_names() -> impl Iterator<Item = (&'static str, &'static str)> {
        TYPES.iter().map(|&(name, base, _)| (name, base))
    }

    pub fn builtin(name: &str) -> Option<SimpleType> {
        let (name, base, definition) = TYPES.iter().find(|entry| entry.0 == name)?;
        let atomic =
            |builtin| SimpleType::new(name, Variety::Atomic(builtin), Whitespace::Collapse);
        Some(match *definition {
            Definition::Atomic(builtin) => atomic(builtin),
            Definition::Text(whitespace) => SimpleType { whitespace, ..atomic(Builtin::String) },
            Definition::Integer(least, greatest) => {
                let bounds = [(Bound::AtLeast, least), (Bound::AtMost, greatest)];
                let facets = bounds.into_iter().filter_map(|(bound, text)| {
                    let value = TypedValue::Decimal(Decimal::parse(text)?);
                    Some(Facet::Bound(bound, Literal { text: text.into(), value }))
                });
                SimpleType { facets: facets.collect(), ..atomic(Builtin::Integer) }
            }
            Definition::ListOf(item) => {
                let list = SimpleType::list(Arc::new(SimpleType::builtin(item)?));
                SimpleType { base_name: name, facets: vec![Facet::MinLength(1)], ..list }
            }
            Definition::Restricted(facet, value) => {
                let base = SimpleType::builtin(base)?;
                let mut restriction = base.restrict();
                restriction.add(facet, value, &super::NoContext).ok()?;
                SimpleType { base_name: name, ..restriction.finish() }
            }
            Definition::Nothing => SimpleType { base_name: name, ..SimpleType::union(Vec::new()) },
        })
    }

    pub fn string() -> SimpleType {
        SimpleType::new("string", Variety::Atomic(Builtin::String), Whitespace::Preserve)
    }

    pub fn token() -> SimpleType {
        SimpleType::new("token", Variety::Atomic(Builtin::String), Whitespace::Collapse)
    }
}

impl Builtin {
    /// Whether its values are strings, equal when they are spelt alike.
    pub(super) fn is_textual(self) -> bool {
        use Builtin as B;
        matches!(
            self,
            B::String
                | B::Language
                | B::Name
                | B::NcName
                | B::NmToken
                | B::Id
                | B::IdRef
                | B::Entity
                | B::Uri
        )
    }

    pub(super) fn has_length(self) -> bool {
        self.is_textual() || matches!(self, Builtin::QName | Builtin::Hex | Builtin::Base64)
    }

    pub(super) fn is_ordered(self) -> bool {
        !self.has_length() && self != Builtin::Boolean
    }

    /// A reminder of the form, where the type's name does not give it away.
    pub(super) fn hint(self) -> Option<&'static str> {
        Some(match self {
            Builtin::Boolean => "`true`, `false`, `1` or `0`",
            Builtin::Language => "such as `en-GB`",
            Builtin::Name | Builtin::NcName | Builtin::Id | Builtin::IdRef => "an XML name",
            Builtin::NmToken => "letters, digits and `._-:`",
            Builtin::Entity => "the name of an unparsed entity",
            Builtin::QName => "a name whose prefix is bound",
            Builtin::Duration => "such as `P1DT12H`",
            Builtin::Moment(calendar) => calendar.form(),
            _ => return None,
        })
    }

    /// For the textual types.
    pub(super) fn accepts_text(self, text: &str, context: &dyn Context) -> bool {
        let text = text.trim_ascii();
        match self {
            Builtin::Language => is_language(text),
            Builtin::Name => is_name(text),
            Builtin::NcName | Builtin::Id | Builtin::IdRef => is_ncname(text),
            Builtin::Entity => is_ncname(text) && context.has_unparsed_entity(text),
            Builtin::NmToken => is_nmtoken(text),
            Builtin::Uri => is_uri(text),
            _ => true,
        }
    }

    /// `text` has had its whitespace normalised.
    pub(super) fn parse(self, text: &str, context: &dyn Context) -> Option<TypedValue> {
        Some(match self {
            Builtin::QName => {
                let (namespace, local) = resolve_name(text, context)?;
                TypedValue::Name(namespace.into(), local.into())
            }
            Builtin::Boolean => match text {
                "true" | "1" => TypedValue::Boolean(true),
                "false" | "0" => TypedValue::Boolean(false),
                _ => return None,
            },
            Builtin::Integer if text.contains('.') => return None,
            Builtin::Decimal | Builtin::Integer => TypedValue::Decimal(Decimal::parse(text)?),
            // Adding zero turns -0 into 0, so that equal numbers have equal bits.
            Builtin::Float => TypedValue::Float((parse_float::<f32>(text)? + 0.0).to_bits()),
            Builtin::Double => TypedValue::Double((parse_float::<f64>(text)? + 0.0).to_bits()),
            Builtin::Duration => TypedValue::Duration(Duration::parse(text)?),
            Builtin::Moment(calendar) => TypedValue::Moment(Moment::parse(calendar, text)?),
            Builtin::Hex => {
                let valid =
                    text.len().is_multiple_of(2) && text.bytes().all(|it| it.is_ascii_hexdigit());
                TypedValue::Hex(valid.then(|| text.to_ascii_uppercase())?.into())
            }
            Builtin::Base64 => TypedValue::Base64(parse_base64(text)?.into()),
            _ if !self.accepts_text(text, context) => return None,
            Builtin::Uri => TypedValue::Uri(text.into()),
            _ => TypedValue::Text(text.into()),
        })
    }
}

/// The namespace and local part of a QName. An unprefixed one is in the default namespace.
pub fn resolve_name<'a>(text: &'a str, context: &'a dyn Context) -> Option<(&'a str, &'a str)> {
    let (namespace, local) = match text.split_once(':') {
        Some(("xml", local)) => (pleach_ir::XML_NAMESPACE, local),
        Some((prefix, local)) if is_ncname(prefix) => (context.namespace(prefix)?, local),
        Some(_) => return None,
        None => (context.namespace("").unwrap_or(""), text),
    };
    is_ncname(local).then_some((namespace, local))
}

pub fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let allowed = |byte: u8| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit());
        (1..=8).contains(&part.len()) && part.bytes().all(allowed)
    })
}

/// Whether escaping what URIs forbid, such as spaces, would make it a URI reference.
pub fn is_uri(text: &str) -> bool {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let scheme = text.find([':', '/', '?', '#']).filter(|&end| text.as_bytes()[end] == b':');
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    };
    text.split('%').skip(1).all(is_escape)
        && text.matches('#').count() <= 1
        && scheme.is_none_or(|end| is_scheme(&text[..end]))
}

fn parse_float<F: std::str::FromStr>(text: &str) -> Option<F> {
    // Rust also reads `inf`, `infinity` and `nan`, in any case.
    let numeric = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    (numeric || matches!(text, "INF" | "-INF" | "NaN")).then(|| text.parse().ok())?
}

/// The digits without spaces or padding, which are the same for equal values.
fn parse_base64(text: &str) -> Option<String> {
    let mut digits = text.replace(' ', "");
    let length = digits.trim_end_matches('=').len();
    // The bits that padding leaves over must be zero.
    let last_is = |allowed: &str| digits[..length].ends_with(|last| allowed.contains(last));
    let padded = match digits.len() - length {
        0 => true,
        1 => last_is("AEIMQUYcgkosw048"),
        2 => last_is("AQgw"),
        _ => false,
    };
    let whole = digits.len().is_multiple_of(4);
    digits.truncate(length);
    let valid = digits.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(&byte));
    (padded && whole && valid).then_some(digits)
}
