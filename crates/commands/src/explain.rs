//! Says why a path or a pattern found nothing in a document, and how to mend it.

mod names;
mod paths;
mod patterns;
mod sample;

use std::path::Path;

use pleach_eval::StaticContext;
use pleach_hir::{self as hir, Db, TextRange, TextSize};
use pleach_ir::{Expr, Namespaces, NodeId, Pattern};
use pleach_lower::SourceMap;

pub(crate) use self::sample::{Sample, Sampling};
use crate::{Context, Passage, Remark, session::Argument};

/// Source text that holds a path or a pattern.
#[derive(Clone, Copy)]
pub(crate) struct SourceText<'a> {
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
pub(crate) enum Sought<'a> {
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
struct Explanation {
    /// Relative to the source's offset.
    range: TextRange,
    label: String,
    notes: Vec<String>,
    /// The likely cause.
    help: Option<String>,
    /// Changes to the source after which something is found.
    edits: Vec<Edit>,
}

impl<'a> SourceText<'a> {
    pub(crate) fn argument<T>(
        argument: &'a Argument<T>,
        namespaces: &'a Namespaces,
    ) -> SourceText<'a> {
        let Argument { path, text, map, .. } = argument;
        SourceText { path, text, offset: 0.into(), map, namespaces, is_argument: true }
    }

    /// The declaration of a query, a match or a rule.
    pub(crate) fn declaration(
        db: &'a dyn Db,
        program: &'a hir::Program,
        kinds: &[hir::ItemKind],
        name: &str,
    ) -> Option<SourceText<'a>> {
        let item = hir::items(db, program.file).iter().find(|item| {
            item.name(db).is_some_and(|own| &**own == name)
                && item.kind(db).is_some_and(|kind| kinds.contains(&kind))
        })?;
        Some(SourceText {
            path: program.file.path(db),
            text: program.file.text(db),
            offset: item.range(db).start(),
            map: &item.lowered(db).map,
            namespaces: &program.env.namespaces,
            is_argument: false,
        })
    }

    /// Why a part of it cannot be run.
    pub(crate) fn unrunnable(&self, error: pleach_eval::Error) -> Remark {
        Remark { help: error.help.into_iter().collect(), ..self.refusal(error.id, error.message) }
    }

    /// What cannot be done with a part of it.
    pub(crate) fn refusal(&self, part: NodeId, message: String) -> Remark {
        Remark { passage: Some(self.passage(self.range(part), None)), ..Remark::error(message) }
    }

    fn passage(&self, range: TextRange, label: Option<String>) -> Passage {
        let bytes = (range + self.offset).into();
        Passage { path: self.path.into(), text: self.text.into(), bytes, start: None, label }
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
    fn corrected(&self, command_line: &[String], edits: &[Edit]) -> Option<String> {
        let mut edits: Vec<_> =
            edits.iter().map(|(range, text)| (*range + self.offset, text)).collect();
        edits.sort_by_key(|(range, _)| (range.start(), range.end()));
        edits.dedup_by_key(|(range, _)| *range);
        let all = edits.iter().map(|(range, _)| *range).reduce(TextRange::cover)?;
        let mut text = self.text.to_owned();
        for (range, new) in edits.into_iter().rev() {
            text.replace_range(std::ops::Range::<usize>::from(range), new);
        }
        if self.is_argument && !command_line.is_empty() {
            let word =
                |word: &String| if word == self.text { quoted(&text) } else { shell_word(word) };
            let words = command_line.iter().map(word);
            return Some(format!("try: pleach {}", words.collect::<Vec<_>>().join(" ")));
        }
        let start = self.text[..all.start().into()].rfind('\n').map_or(0, |newline| newline + 1);
        let after =
            self.text[all.end().into()..].split_once('\n').map_or(0, |(_, rest)| rest.len() + 1);
        Some(format!("try: {}", text[start..text.len() - after].trim()))
    }
}

/// Explains an empty result, by the sample in which the search got farthest.
/// `what` is the headline's subject, as in "the rule `bump` matched nothing".
pub(crate) fn empty_result(
    cx: Context<'_>,
    what: &str,
    source: &SourceText<'_>,
    sought: Sought<'_>,
    scope: &StaticContext,
    samples: &[Sample],
) -> Remark {
    let explanations = samples.iter().filter_map(|sample| {
        let explanation = match sought {
            Sought::Path { at, expr } => paths::explain(at, expr, source, scope, &sample.tree),
            Sought::Pattern(pattern) => patterns::explain(pattern, source, scope, &sample.tree),
        };
        Some((explanation?, sample))
    });
    let Some((mut explanation, sample)) = explanations
        .rev()
        .max_by_key(|(explanation, _)| (explanation.range.start(), !explanation.edits.is_empty()))
    else {
        return Remark::note(what);
    };
    if !sample.is_whole {
        explanation.notes.push("this is judged from the start of the document alone".to_owned());
    }
    let corrected = source.corrected(cx.command_line, &explanation.edits);
    Remark {
        passage: Some(source.passage(explanation.range, Some(explanation.label))),
        notes: explanation.notes,
        help: explanation.help.into_iter().chain(corrected).collect(),
        ..Remark::note(format!("{what} in {}", cx.display(&sample.name)))
    }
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
