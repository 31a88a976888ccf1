//! Says why a path or a pattern found nothing in a document, and how to mend it.

mod names;
mod paths;
mod patterns;
mod sample;

use std::path::Path;

use annotate_snippets::Level;
use pleach_eval::StaticContext;
use pleach_hir::{self as hir, Db, TextRange, TextSize};
use pleach_ir::{Expr, Namespaces, NodeId, Pattern};
use pleach_lower::SourceMap;

pub use self::sample::{Sample, Sampling};
use crate::{
    argument::Argument,
    report::{self, Excerpt},
};

/// Source text that holds a path or a pattern.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    /// Where the ranges of `map` count from.
    offset: TextSize,
    map: &'a SourceMap,
    namespaces: &'a Namespaces,
    /// Whether it was given on the command line.
    is_argument: bool,
}

/// What found nothing.
#[derive(Clone, Copy)]
pub enum Sought<'a> {
    /// A path, from each node of `at` or else from the document node.
    Path {
        at: Option<&'a Expr>,
        expr: &'a Expr,
    },
    Pattern(&'a Pattern),
}

/// A range, relative to the source's offset, and its new text.
type Edit = (TextRange, String);

/// Where the nodes ran out, and why.
struct Finding {
    /// Relative to the source's offset.
    range: TextRange,
    label: String,
    notes: Vec<String>,
    /// The likely cause.
    help: Option<String>,
    /// Changes to the source after which something is found.
    edits: Vec<Edit>,
}

impl<'a> Source<'a> {
    pub fn argument<T>(argument: &'a Argument<T>, namespaces: &'a Namespaces) -> Source<'a> {
        let Argument { path, text, map, .. } = argument;
        Source { path, text, offset: 0.into(), map, namespaces, is_argument: true }
    }

    /// The declaration of a query, a match or a rule.
    pub fn declaration(
        db: &'a dyn Db,
        program: &'a hir::Program,
        kinds: &[hir::ItemKind],
        name: &str,
    ) -> Option<Source<'a>> {
        let item = hir::items(db, program.file).iter().find(|item| {
            item.name(db).is_some_and(|own| &**own == name)
                && item.kind(db).is_some_and(|kind| kinds.contains(&kind))
        })?;
        Some(Source {
            path: program.file.path(db),
            text: program.file.text(db),
            offset: item.range(db).start(),
            map: &item.lowered(db).map,
            namespaces: &program.env.namespaces,
            is_argument: false,
        })
    }

    /// Says on standard error why a part of it cannot be run.
    pub fn report_error(&self, error: &pleach_eval::Error) {
        self.refuse(error.id, &error.message, error.help.as_slice());
    }

    /// Says on standard error what cannot be done with a part of it.
    pub fn refuse(&self, part: NodeId, message: &str, help: &[String]) {
        self.excerpt(self.range(part), None).report(Level::ERROR, message, &[], help);
    }

    fn excerpt(&self, range: TextRange, label: Option<&'a str>) -> Excerpt<'a> {
        let bytes = (range + self.offset).into();
        Excerpt { path: self.path, text: self.text, bytes, start: None, label }
    }

    /// The text of a part, or else of all.
    fn range(&self, id: NodeId) -> TextRange {
        let whole = if self.is_argument { TextSize::of(self.text) } else { 0.into() };
        self.map.range(id).unwrap_or(TextRange::up_to(whole))
    }

    fn written(&self, range: TextRange) -> &'a str {
        &self.text[range + self.offset]
    }

    /// The command that was run, or the declaration, with these changes.
    fn corrected(&self, edits: &[Edit]) -> Option<String> {
        let mut edits: Vec<_> =
            edits.iter().map(|(range, text)| (*range + self.offset, text)).collect();
        edits.sort_by_key(|(range, _)| (range.start(), range.end()));
        edits.dedup_by_key(|(range, _)| *range);
        let all = edits.iter().map(|(range, _)| *range).reduce(TextRange::cover)?;
        let mut text = self.text.to_owned();
        edits.iter().rev().for_each(|(range, new)| {
            text.replace_range(std::ops::Range::<usize>::from(*range), new)
        });
        if self.is_argument {
            let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
            let words =
                words.map(|word| if word == self.text { quoted(&text) } else { shell_word(&word) });
            return Some(format!("try: pleach {}", words.collect::<Vec<_>>().join(" ")));
        }
        let start = self.text[..all.start().into()].rfind('\n').map_or(0, |newline| newline + 1);
        let after =
            self.text[all.end().into()..].split_once('\n').map_or(0, |(_, rest)| rest.len() + 1);
        Some(format!("try: {}", text[start..text.len() - after].trim()))
    }
}

/// Explains an empty result on standard error, by the sample in which the search got farthest.
/// `what` is the headline's subject, as in "the rule `bump` matched nothing".
pub fn report(
    what: &str,
    source: &Source<'_>,
    sought: Sought<'_>,
    scope: &StaticContext,
    samples: &[Sample],
) {
    let findings = samples.iter().filter_map(|sample| {
        let finding = match sought {
            Sought::Path { at, expr } => paths::explain(at, expr, source, scope, &sample.tree),
            Sought::Pattern(pattern) => patterns::explain(pattern, source, scope, &sample.tree),
        };
        Some((finding?, sample))
    });
    let Some((mut finding, sample)) = findings
        .rev()
        .max_by_key(|(finding, _)| (finding.range.start(), !finding.edits.is_empty()))
    else {
        return report::note(what);
    };
    if !sample.is_whole {
        finding.notes.push("this is judged from the start of the document alone".to_owned());
    }
    let help: Vec<_> = finding.help.into_iter().chain(source.corrected(&finding.edits)).collect();
    let excerpt = source.excerpt(finding.range, Some(&finding.label));
    excerpt.report(Level::NOTE, &format!("{what} in {}", sample.name), &finding.notes, &help);
}

fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:=@+,".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) { word.to_owned() } else { quoted(word) }
}

/// For a POSIX shell.
fn quoted(word: &str) -> String {
    if word.contains('\'') && !word.contains(['"', '$', '`', '\\', '!']) {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
