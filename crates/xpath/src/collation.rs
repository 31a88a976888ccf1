//! Ways to compare strings.

use std::{cmp::Ordering, ops::Range};

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use crate::{Result, Text, error::fail};

const CODEPOINT: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
const ASCII_CASE_BLIND: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
const UCA: &str = "http://www.w3.org/2013/collation/UCA";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Collation {
    #[default]
    Codepoint,
    AsciiCaseBlind,
    /// What stands in for the Unicode Collation Algorithm where its URI allows a fallback. It
    /// knows no language: strings go by their base letters, then their accents, then their case,
    /// as far as a strength from 1 to 3 asks.
    Alphabetic(u8),
}

impl Collation {
    pub fn from_uri(uri: &str) -> Result<Collation> {
        let (base, query) = uri.split_once('?').unwrap_or((uri, ""));
        let has = |parameter| query.split(';').any(|it| it == parameter);
        Ok(match uri {
            CODEPOINT => Collation::Codepoint,
            ASCII_CASE_BLIND => Collation::AsciiCaseBlind,
            _ if base != UCA || has("fallback=no") => {
                fail!("FOCH0002", "there is no collation `{uri}`")
            }
            _ if has("strength=primary") || has("strength=1") => Collation::Alphabetic(1),
            _ if has("strength=secondary") || has("strength=2") => Collation::Alphabetic(2),
            _ => Collation::Alphabetic(3),
        })
    }

    pub fn uri(self) -> String {
        match self {
            Collation::Codepoint => CODEPOINT.to_owned(),
            Collation::AsciiCaseBlind => ASCII_CASE_BLIND.to_owned(),
            Collation::Alphabetic(strength) => format!("{UCA}?strength={strength}"),
        }
    }

    #[inline]
    pub fn compare(self, a: &str, b: &str) -> Ordering {
        match self {
            Collation::Codepoint => a.cmp(b),
            _ => (*self.key(&a.into())).cmp(&self.key(&b.into())),
        }
    }

    /// A string whose code points compare as this one does under the collation.
    pub(crate) fn key<'a>(self, text: &Text<'a>) -> Text<'a> {
        match self {
            Collation::Codepoint => text.clone(),
            Collation::AsciiCaseBlind => text.to_ascii_lowercase().into(),
            Collation::Alphabetic(strength) => {
                let level = |level| Collation::Alphabetic(level).folded(text);
                (1..=strength).map(level).collect::<Vec<_>>().join("\0").into()
            }
        }
    }

    /// Without the differences that the collation ignores.
    pub(crate) fn folded(self, text: &str) -> String {
        let lower = |it: char| it.to_uppercase().flat_map(char::to_lowercase);
        match self {
            Collation::Codepoint => text.to_owned(),
            Collation::AsciiCaseBlind => text.to_ascii_lowercase(),
            Collation::Alphabetic(1) => {
                text.nfd().filter(|&it| !is_combining_mark(it)).flat_map(lower).collect()
            }
            Collation::Alphabetic(2) => text.nfd().flat_map(lower).collect(),
            // Swapping the cases puts small letters first.
            Collation::Alphabetic(_) => {
                let swap = |it: char| match it.is_uppercase() {
                    true => it.to_lowercase().next(),
                    false => it.to_uppercase().next(),
                };
                text.nfd().filter_map(swap).collect()
            }
        }
    }

    /// The bytes of the first part of `text` that equals `part`.
    pub(crate) fn find(self, text: &str, part: &str) -> Option<Range<usize>> {
        if self == Collation::Codepoint {
            return text.find(part).map(|start| start..start + part.len());
        }
        let (mut folded, mut sources, part) = (String::new(), Vec::new(), self.folded(part));
        for (at, character) in text.char_indices() {
            folded += &self.folded(character.encode_utf8(&mut [0; 4]));
            sources.resize(folded.len(), at..at + character.len_utf8());
        }
        let start = folded.find(&part)?;
        let found = &sources[start..start + part.len()];
        Some(found.first().zip(found.last()).map_or(0..0, |(first, last)| first.start..last.end))
    }
}
