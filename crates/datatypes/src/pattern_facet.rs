//! The `pattern` facet: matching a regular expression, and making a string that it matches.

use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};
use regex_syntax::hir::{Class, Hir, HirKind};

/// The longest example that is worth making.
const LARGEST: usize = 100_000;

#[derive(Debug)]
pub(crate) struct PatternFacet {
    source: Box<str>,
    translated: String,
    tree: Hir,
    /// Compiled when first needed, and `None` if it proves too large.
    compiled: OnceLock<Option<Regex>>,
}

impl PatternFacet {
    pub(crate) fn new(source: &str) -> Result<PatternFacet, String> {
        let wrong = |cause: &str| format!("`{source}` is not a valid pattern: {cause}");
        let translated = crate::regex::translate_facet(source).map_err(wrong)?;
        let tree = regex_syntax::parse(&translated).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => wrong(&error.kind().to_string()),
            regex_syntax::Error::Translate(error) => wrong(&error.kind().to_string()),
            other => wrong(&other.to_string()),
        })?;
        Ok(PatternFacet { source: source.into(), translated, tree, compiled: OnceLock::new() })
    }

    pub(crate) fn source(&self) -> &str {
        &self.source
    }

    pub(crate) fn matches(&self, text: &str) -> bool {
        // Importing a schema asks only about the empty string and the facet's own example. Both
        // are answered without compiling the expression, which is slow.
        if text.is_empty() || self.tree.properties().minimum_len().is_none_or(|it| it > text.len())
        {
            return self.tree.properties().minimum_len() == Some(0);
        }
        if self.compiled.get().is_none() && self.example(0).is_some_and(|it| it == text) {
            return true;
        }
        let compile = || RegexBuilder::new(&self.translated).size_limit(4 << 20).build().ok();
        match self.compiled.get_or_init(compile) {
            Some(regex) => regex.is_match(text),
            None => ends(&self.tree, text, vec![0]).contains(&text.len()),
        }
    }

    /// A string that matches, and has `extra` more repetitions than it needs where it can.
    pub(crate) fn example(&self, mut extra: usize) -> Option<String> {
        let mut text = String::new();
        (self.tree.properties().minimum_len()? <= LARGEST).then_some(())?;
        write_example(&self.tree, &mut extra, &mut text)?;
        Some(text)
    }
}

/// Where a match from any of `starts` can end. For counts too large to compile.
fn ends(tree: &Hir, text: &str, starts: Vec<usize>) -> Vec<usize> {
    let advance = |width: &dyn Fn(&str) -> Option<usize>| {
        starts.iter().filter_map(|&start| Some(start + width(&text[start..])?)).collect()
    };
    let mut found: Vec<usize> = match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => starts,
        HirKind::Literal(bytes) => {
            advance(&|rest| rest.as_bytes().starts_with(&bytes.0).then_some(bytes.0.len()))
        }
        HirKind::Class(class) => advance(&|rest| {
            rest.chars().next().filter(|&it| contains(class, it)).map(char::len_utf8)
        }),
        HirKind::Capture(group) => ends(&group.sub, text, starts),
        HirKind::Concat(parts) => {
            parts.iter().fold(starts, |starts, part| ends(part, text, starts))
        }
        HirKind::Alternation(parts) => {
            parts.iter().flat_map(|part| ends(part, text, starts.clone())).collect()
        }
        HirKind::Repetition(repetition) => {
            let mut current = starts;
            for _ in 0..(repetition.min as usize).min(text.len() + 1) {
                current = ends(&repetition.sub, text, current);
            }
            let mut seen: std::collections::BTreeSet<_> = current.iter().copied().collect();
            for _ in repetition.min..repetition.max.unwrap_or(u32::MAX) {
                current = ends(&repetition.sub, text, current);
                current.retain(|&end| seen.insert(end));
                if current.is_empty() {
                    break;
                }
            }
            seen.into_iter().collect()
        }
    };
    found.sort_unstable();
    found.dedup();
    found
}

fn contains(class: &Class, character: char) -> bool {
    let Class::Unicode(class) = class else { return false };
    let index = class.ranges().partition_point(|range| range.end() < character);
    class.ranges().get(index).is_some_and(|range| range.start() <= character)
}

fn write_example(tree: &Hir, extra: &mut usize, text: &mut String) -> Option<()> {
    match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(bytes) => text.push_str(std::str::from_utf8(&bytes.0).ok()?),
        HirKind::Class(class) => {
            let Class::Unicode(ranges) = class else { return None };
            let plain = ('a'..='z').chain('A'..='Z').chain('1'..='9').chain('!'..='~');
            let others = ranges.iter().flat_map(|range| [range.start(), range.end()]);
            text.push(
                plain.chain(others).find(|&it| contains(class, it) && pleach_xml::is_char(it))?,
            );
        }
        HirKind::Capture(group) => write_example(&group.sub, extra, text)?,
        HirKind::Concat(parts) => parts.iter().try_for_each(|it| write_example(it, extra, text))?,
        HirKind::Alternation(parts) => {
            let length = |part: &&Hir| part.properties().minimum_len().unwrap_or(usize::MAX);
            write_example(parts.iter().min_by_key(length)?, extra, text)?;
        }
        HirKind::Repetition(repetition) => {
            let room = repetition.max.map_or(usize::MAX, |max| (max - repetition.min) as usize);
            let more = room.min(*extra);
            *extra -= more;
            for _ in 0..(repetition.min as usize).min(LARGEST) + more {
                write_example(&repetition.sub, extra, text)?;
            }
        }
    }
    Some(())
}
