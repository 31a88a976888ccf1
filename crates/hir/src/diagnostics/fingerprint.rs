//! A name for a finding that outlasts edits elsewhere in its file.
//!
//! It is a hash of the kind of finding, of the text that is underlined, and of the expression or
//! line around that, without their white space. Line numbers and the words of the message play no
//! part. Findings that are alike in all this are numbered in the order of the file.
//!
//! Baselines hold these, so the way in which they are computed must never change.

use std::{fmt, ops::Range, str::FromStr};

use rustc_hash::FxHashMap;

use crate::base::{Db, Diagnostic, FileKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint {
    pub(super) hash: u64,
    /// From 1.
    pub(super) number: usize,
}

/// How far from a finding its surroundings reach, in bytes. Generated files have huge lines.
const REACH: usize = 2000;

/// One for each of the diagnostics, which must be all those of their files.
pub fn fingerprints(db: &dyn Db, diagnostics: &[Diagnostic]) -> Vec<Fingerprint> {
    let hashes: Vec<u64> = diagnostics.iter().map(|it| hash(db, it)).collect();
    let mut starts = FxHashMap::<_, Vec<_>>::default();
    for (Diagnostic { location, .. }, hash) in diagnostics.iter().zip(&hashes) {
        starts.entry((&location.path, hash)).or_default().push(location.range.start());
    }
    for alike in starts.values_mut() {
        alike.sort_unstable();
        alike.dedup();
    }
    let numbered = |(Diagnostic { location, .. }, hash): (&Diagnostic, &u64)| {
        let earlier =
            starts[&(&location.path, hash)].partition_point(|&it| it < location.range.start());
        Fingerprint { hash: *hash, number: earlier + 1 }
    };
    diagnostics.iter().zip(&hashes).map(numbered).collect()
}

fn hash(db: &dyn Db, Diagnostic { code, location, .. }: &Diagnostic) -> u64 {
    let file = db.file(&location.path);
    let (text, range) = (file.text(db), Range::<usize>::from(location.range));
    let (start, end) = (text.floor_char_boundary(range.start), text.floor_char_boundary(range.end));
    let from = text.ceil_char_boundary(start - reach(text[..start].bytes().rev()));
    let to = text.floor_char_boundary(end + reach(text[end..].bytes()));
    let (before, after) = (&text[from..start], &text[end..to]);
    let (before, after) = match file.kind(db) {
        FileKind::Pleach | FileKind::Config | FileKind::Program => {
            (since(before, &['\n']), until(after, &['\n']))
        }
        _ => in_markup(before, after),
    };
    let kind = if code.is_about_dead_step() { "dead" } else { code.name() };
    let pieces = [kind, before, &text[start..end], after];
    let bytes =
        pieces.iter().flat_map(|it| it.bytes().filter(|it| !it.is_ascii_whitespace()).chain([0]));
    // FNV-1a
    bytes.fold(0xCBF2_9CE4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
    })
}

/// How many of the bytes lie within reach. Carriage returns do not count, since git adds them to a
/// checkout on Windows.
fn reach(bytes: impl ExactSizeIterator<Item = u8>) -> usize {
    let all = bytes.len();
    bytes.enumerate().filter(|(_, byte)| *byte != b'\r').nth(REACH).map_or(all, |(at, _)| at)
}

/// Cuts what stands around a place down to its attribute value, or else its tag or its text.
fn in_markup<'a>(before: &'a str, after: &'a str) -> (&'a str, &'a str) {
    // No attribute value holds a `<`, so the last one starts the tag.
    let (tag, mut quote) = (since(before, &['<']), None);
    for (at, character) in tag.char_indices() {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some((at, character)),
            (None, '>') => return (&tag[at + 1..], until(after, &['<'])),
            (Some((_, open)), _) if open == character => quote = None,
            _ => {}
        }
    }
    match quote {
        Some((at, open)) => (&tag[at + 1..], until(after, &[open])),
        None => (tag, until(after, &['<', '>'])),
    }
}

fn since<'a>(text: &'a str, marks: &[char]) -> &'a str {
    text.rsplit(marks).next().unwrap_or(text)
}

fn until<'a>(text: &'a str, marks: &[char]) -> &'a str {
    text.split(marks).next().unwrap_or(text)
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}:{}", self.hash, self.number)
    }
}

impl FromStr for Fingerprint {
    type Err = ();

    fn from_str(text: &str) -> Result<Fingerprint, ()> {
        let (hash, number) = text.split_once(':').filter(|(hash, _)| hash.len() == 16).ok_or(())?;
        let parts = u64::from_str_radix(hash, 16).ok().zip(number.parse().ok());
        parts.map(|(hash, number)| Fingerprint { hash, number }).ok_or(())
    }
}
