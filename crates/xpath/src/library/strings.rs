//! Functions on strings and URIs. Lengths and positions count characters.

use std::ops::Range;

use pleach_ir::normalize_space;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::{Builtin, Call, give, numbers::round_half_up};
use crate::{
    Atomic, AtomicType, Collation, Result, Sequence, Text,
    error::{fail, quoted},
    limits, uri,
};

pub(super) const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "string" => |c| give(c.item(0).map(|it| it.string()).transpose()?.unwrap_or_default()),
        "concat" => |c| join(c.arguments.iter().flat_map(Sequence::atomics), ""),
        "string-join" => |c| join(c.items(0).atomics(), &c.text(1)),
        "string-length" => |c| give(c.text(0).chars().count()),
        "substring" => substring,
        "normalize-space" => |c| {
            // Most values have no space, and then need no copy.
            let text = c.text(0);
            if text.bytes().all(|it| it > b' ') { give(text) } else { give(normalize_space(&text)) }
        },
        "normalize-unicode" => normalize_unicode,
        "upper-case" => |c| {
            let text = c.text(0);
            if text.bytes().all(|it| it < b'a') { give(text) } else { give(text.to_uppercase()) }
        },
        "lower-case" => |c| give(c.text(0).to_lowercase()),
        "translate" => translate,
        "contains" => |c| match c.collation(2)? {
            // This is several times as fast as finding the place, which matters for lists of codes.
            crate::Collation::Codepoint => give(c.text(0).contains(&*c.text(1))),
            _ => give(search(c)?.is_some()),
        },
        "starts-with" => |c| affix(c, |text, part| text.starts_with(part)),
        "ends-with" => |c| affix(c, |text, part| text.ends_with(part)),
        "substring-before" => |c| give(c.text(0).slice(0..search(c)?.map_or(0, |it| it.start))),
        "substring-after" => |c| {
            let text = c.text(0);
            give(text.slice(search(c)?.map_or(text.len(), |it| it.end)..text.len()))
        },
        "contains-token" => |c| {
            let (token, collation) = (c.text(1), c.collation(2)?);
            let is_it = |word: &str| {
                !word.is_empty() && collation.compare(word, token.trim_matches(SPACE)).is_eq()
            };
            give(c.items(0).atomics().any(|it| it.string().split(SPACE).any(is_it)))
        },
        "compare" => |c| {
            let collation = c.collation(2)?;
            give(
                c.optional_text(0)
                    .zip(c.optional_text(1))
                    .map(|(a, b)| collation.compare(&a, &b) as i64),
            )
        },
        "codepoint-equal" => {
            |c| give(c.optional_text(0).zip(c.optional_text(1)).map(|(a, b)| a == b))
        }
        "collation-key" => |c| {
            give(Atomic::Binary(
                AtomicType::Base64Binary,
                c.collation(1)?.key(&c.text(0)).as_bytes().into(),
            ))
        },
        "string-to-codepoints" => |c| {
            limits::check_items(c.text(0).chars().count())?;
            Ok(c.text(0).chars().map(|it| it as i64).collect())
        },
        "codepoints-to-string" => {
            |c| give(c.items(0).atomics().map(character).collect::<Result<String>>()?)
        }
        "encode-for-uri" => |c| escape(c, |it| it.is_ascii_alphanumeric() || b"-_.~".contains(&it)),
        "iri-to-uri" => |c| escape(c, |it| it.is_ascii_graphic() && !br#"<>"{}|\^`"#.contains(&it)),
        "escape-html-uri" => |c| escape(c, |it| (b' '..=b'~').contains(&it)),
        "resolve-uri" => resolve_uri,
        "default-collation" => |c| give(c.settings.default_collation.uri()),
        "default-language" => |_| give(Atomic::Text(AtomicType::Language, "en".into())),
        "static-base-uri" => |c| give(c.settings.base_uri.as_deref().map(Atomic::uri)),
        _ => return None,
    })
}

fn join<'c, 'a: 'c>(
    parts: impl Iterator<Item = &'c Atomic<'a>>,
    separator: &str,
) -> Result<Sequence<'a>> {
    let mut joined = String::new();
    for (index, part) in parts.enumerate() {
        joined.extend([if index > 0 { separator } else { "" }, &part.string()]);
        limits::check_string(joined.len())?;
    }
    give(joined)
}

/// The indexes that the arguments of `substring` or `subsequence` choose among so many.
pub(super) fn window(call: &Call, count: usize) -> Range<usize> {
    let rounded = |index| call.atomic(index).map(|it| round_half_up(it.number()));
    let start = rounded(1).unwrap_or(f64::NAN);
    let end = rounded(2).map_or(f64::INFINITY, |length| start + length);
    let index = |position: f64| ((position - 1.0) as usize).min(count);
    if start < end { index(start)..index(end) } else { 0..0 }
}

fn substring<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let text = call.text(0);
    let offset = |index| text.char_indices().nth(index).map_or(text.len(), |it| it.0);
    let chosen = window(call, text.len());
    give(text.slice(offset(chosen.start)..offset(chosen.end)))
}

fn normalize_unicode<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (text, form) = (call.text(0), call.optional_text(1).unwrap_or("NFC".into()));
    let normal: String = match &*form.trim_matches(SPACE).to_uppercase() {
        "" => return give(text),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => fail!(
            "FOCH0003",
            "the normal forms are NFC, NFD, NFKC and NFKD, and not {}",
            quoted(&form)
        ),
    };
    limits::check_string(normal.len())?;
    give(normal)
}

fn translate<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (to, mut table) = (call.text(2), FxHashMap::default());
    let mut replacements = to.chars();
    for character in call.text(1).chars() {
        table.entry(character).or_insert(replacements.next());
    }
    give(
        call.text(0)
            .chars()
            .filter_map(|it| *table.get(&it).unwrap_or(&Some(it)))
            .collect::<String>(),
    )
}

fn search(call: &Call) -> Result<Option<Range<usize>>> {
    Ok(call.collation(2)?.find(&call.text(0), &call.text(1)))
}

fn affix<'a>(call: &Call<'_, 'a>, test: fn(&str, &str) -> bool) -> Result<Sequence<'a>> {
    give(match call.collation(2)? {
        Collation::Codepoint => test(&call.text(0), &call.text(1)),
        collation => test(&collation.folded(&call.text(0)), &collation.folded(&call.text(1))),
    })
}

fn character(code: &Atomic) -> Result<char> {
    match u32::try_from(code.clamped()).ok().and_then(char::from_u32) {
        Some(character) if pleach_xml::is_char(character) => Ok(character),
        _ => fail!("FOCH0001", "{code} is not a character of XML"),
    }
}

fn escape<'a>(call: &Call<'_, 'a>, is_kept: fn(u8) -> bool) -> Result<Sequence<'a>> {
    let escaped = pleach_xml::percent_encode(&call.text(0), is_kept);
    limits::check_string(escaped.len())?;
    give(escaped)
}

fn resolve_uri<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let Some(reference) = call.optional_text(0) else { return Ok(Sequence::EMPTY) };
    if !uri::is_valid(&reference) {
        fail!("FORG0002", "{} is not a URI", quoted(&reference));
    }
    if uri::is_absolute(&reference) {
        return give(Atomic::uri(reference));
    }
    match call.optional_text(1).or(call.settings.base_uri.as_deref().map(Text::from)) {
        Some(base) if uri::is_base(&base) => give(Atomic::uri(uri::resolve(&base, &reference))),
        Some(base) => fail!("FORG0002", "{} cannot be the base of a URI", quoted(&base)),
        None => fail!("FONS0005", "there is no base URI"),
    }
}
