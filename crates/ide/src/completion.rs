//! What can be typed at the cursor.
//!
//! A placeholder is put in the place of the half-typed word, and the declaration is parsed again.
//! Where the placeholder ends up in the tree tells what kind of thing belongs there.

mod files;
mod nodes;
mod results;
mod selection;
#[cfg(test)]
mod tests;
mod values;
mod words;

use pleach_hir::{File, TextRange, TextSize};
use pleach_syntax::{SyntaxKind::*, SyntaxToken, is_name_char, is_name_start};

use crate::{Ide, Markup, unit::Unit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completions {
    /// What an item replaces.
    pub range: TextRange,
    /// The most likely first.
    pub items: Vec<Completion>,
    /// More is offered once a letter has been typed.
    pub is_partial: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub text: String,
    /// Goes after the cursor, where the client can place it: the `)` of `count()`.
    pub closer: &'static str,
    /// An edit elsewhere in the file, which declares the name's prefix.
    pub declaration: Option<(TextRange, String)>,
    pub detail: Option<String>,
    pub documentation: Option<Markup>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Element,
    Attribute,
    Value,
    Pattern,
    Variable,
    Function,
    Keyword,
    File,
    Folder,
}

const PLACEHOLDER: &str = "pleach-placeholder";
/// The queries and parameters that are listed among names. All of them come after a `$`.
const MAX_QUERIES: usize = 20;

impl Ide {
    /// `trigger` is the character whose typing made the client ask, if it was that.
    pub fn completions(
        &self,
        file: File,
        cursor: TextSize,
        trigger: Option<char>,
    ) -> Option<Completions> {
        if let Some(names) = self.host_completions(file, cursor) {
            return Some(names);
        }
        let Some((unit, offset)) = Unit::at(&self.db, file, cursor) else {
            return self.result_completions(file, cursor);
        };
        // It opens a tag, but inside an expression it only compares.
        if trigger == Some('<') {
            return None;
        }
        let (range, mut items) = match string_around(&unit, offset) {
            Some((string, range)) => files::complete(&unit, range, offset)
                .or_else(|| Some((range, values::inside(&unit, &string)?)))?,
            None => {
                let range = word_around(unit.text(), offset);
                let before = &unit.text()[..offset.into()];
                // These also end a string, a path and a query's name.
                let is_idle = match trigger {
                    Some('"' | '\'') => !before.trim().is_empty(),
                    Some('.' | ':') => range.is_empty() && !before.ends_with("::"),
                    _ => false,
                };
                (range, (!is_idle).then(|| word(&unit, range))??)
            }
        };
        // A list that opens by itself shows what the schema allows, not every axis and function.
        let is_partial = range.is_empty() && matches!(trigger, Some('/' | '[' | '{'));
        if is_partial {
            items.retain(|it| {
                !matches!(it.kind, CompletionKind::Keyword | CompletionKind::Function)
            });
        }
        if let Some(expression) = unit.embedded() {
            if !expression.text().is_editable(range) {
                return None;
            }
            if items.iter().any(|it| it.kind == CompletionKind::Function) {
                items.extend(self.host_functions(file, expression));
            }
            items.retain_mut(|item| {
                expression.text().escape(range, &item.text).map(|it| item.text = it).is_some()
            });
        }
        // An editor takes only a range that lies on the cursor's line, and holds the cursor.
        let range = unit.in_file(range).filter(|range| range.contains_inclusive(cursor))?;
        let is_one_line = !file.text(&self.db)[range].contains(is_line_end);
        is_one_line.then_some(Completions { range, items, is_partial })
    }
}

fn word(unit: &Unit<'_>, range: TextRange) -> Option<Vec<Completion>> {
    let starts_line =
        unit.text()[..range.start().into()].chars().next_back().is_none_or(is_line_end);
    let patched = unit.patched(range, PLACEHOLDER);
    let token = patched.syntax.token_at_offset(range.start()).right_biased()?;
    if token.kind().is_comment() {
        return None;
    }
    if starts_line && unit.item().is_some() {
        return Some(words::declarations());
    }
    let parent = token.parent()?;
    let holder = parent.parent();
    Some(match (parent.kind(), holder.as_ref().map(|holder| holder.kind())) {
        (NAME_TEST, Some(AXIS_STEP)) => {
            let step = holder?;
            let is_compared = unit.text()[..range.start().into()].trim_end().ends_with('=')
                && step.ancestors().take(3).any(|holder| holder.kind() == CHAIN_EXPR);
            let mut items = if is_compared { values::quoted(unit, range) } else { Vec::new() };
            items.extend(nodes::steps(unit, range, &step));
            if step.first_child().is_some_and(|first| first.kind() != AXIS) {
                items.extend(words::axes());
                if step.prev_sibling_or_token().is_none() {
                    items.extend(words::variables(&patched, &token, "$", MAX_QUERIES));
                    items.extend(words::functions(unit, true));
                }
            }
            items
        }
        (NAME_TEST, Some(ELEMENT_PAT)) => nodes::in_pattern(&patched, &parent, nodes::Form::Name),
        (NAME_TEST, Some(ATTRIBUTE_PAT)) => {
            nodes::in_pattern(&patched, &parent, nodes::Form::AttributeName)
        }
        (NAME_REF, Some(NAME_PAT)) if parent.ancestors().any(|it| it.kind() == ATTRIBUTE_PAT) => {
            let mut items = values::quoted(unit, range);
            items.extend(words::value_patterns(unit));
            items
        }
        (NAME_REF, Some(NAME_PAT)) => {
            // A string is the whole content of its element.
            let is_content = holder?.parent().is_some_and(|it| it.kind() == ELEMENT_PAT);
            let mut items = if is_content { values::quoted(unit, range) } else { Vec::new() };
            items.extend(words::patterns(unit, &unit.text()[range]));
            items.extend(nodes::in_pattern(&patched, &parent, nodes::Form::Pattern));
            items.extend(words::pattern_keywords(unit));
            items
        }
        (NAME_REF, Some(VAR_REF)) => words::variables(&patched, &token, "", usize::MAX),
        (NAME_REF, Some(CALL_EXPR)) => words::functions(unit, false),
        (NAME_REF, Some(TYPEOF_PAT)) => words::typeof_subjects(unit),
        (NAME, Some(BINDER)) | (_, Some(LOOKUP)) => words::rule_variables(&patched, range.start()),
        (ERROR, _) => words::operators(&token),
        _ => return None,
    })
}

/// The string literal that the cursor is inside, and the range between its quotes.
fn string_around(unit: &Unit<'_>, offset: TextSize) -> Option<(SyntaxToken, TextRange)> {
    let string =
        unit.syntax.token_at_offset(offset).left_biased().filter(|it| it.kind() == STRING)?;
    let quote = string.text().chars().next()?;
    let start = string.text_range().start() + TextSize::of(quote);
    let inside = match string.text()[quote.len_utf8()..].strip_suffix(quote) {
        Some(inside) if !inside.contains(is_line_end) => TextRange::at(start, TextSize::of(inside)),
        // Without its closing quote, it has swallowed what follows the cursor.
        _ => TextRange::new(start, offset.max(start)),
    };
    inside.contains_inclusive(offset).then_some((string, inside))
}

/// The name that the cursor is in or after, with its prefix.
fn word_around(text: &str, offset: TextSize) -> TextRange {
    let (before, after) = text.split_at(offset.into());
    let typed = &before[before.trim_end_matches(|c| is_name_char(c) || c == ':').len()..];
    let typed = typed.rsplit("::").next().unwrap_or(typed);
    let typed = typed.trim_start_matches(|c| !is_name_start(c));
    let rest =
        if typed.is_empty() { "" } else { after.split(|c| !is_name_char(c)).next().unwrap_or("") };
    TextRange::new(offset - TextSize::of(typed), offset + TextSize::of(rest))
}

fn is_line_end(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

impl Completion {
    pub(crate) fn new(kind: CompletionKind, label: impl Into<String>) -> Completion {
        let label = label.into();
        Completion {
            text: label.clone(),
            label,
            kind,
            closer: "",
            declaration: None,
            detail: None,
            documentation: None,
        }
    }

    pub(crate) fn followed_by(self, opener: &str, closer: &'static str) -> Completion {
        Completion { text: self.text + opener, closer, ..self }
    }

    pub(crate) fn detail(self, detail: impl Into<String>) -> Completion {
        Completion { detail: Some(detail.into()), ..self }
    }

    fn explained(self, markdown: Option<impl Into<String>>) -> Completion {
        let mut markup = Markup::default();
        if let Some(text) = markdown {
            markup.paragraph(text);
        }
        Completion { documentation: markup.unless_empty(), ..self }
    }
}
