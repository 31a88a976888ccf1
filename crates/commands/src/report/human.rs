//! Diagnostics with excerpts, in the manner of rustc.

use std::ops::Range;

use annotate_snippets::{
    Annotation, AnnotationKind, Element, Group, Level, Origin, Patch, Renderer, Snippet,
};
use pleach_hir::{Diagnostic, Fix, Severity, TextRange};

use super::lines::{Files, Lines};
use crate::{Context, Passage, Remark};

/// Lines of more bytes than this, as in minified XML, are cut around the place.
const LONG_LINE: usize = 2000;
const MARGIN: usize = 60;
/// Places within this many bytes share an excerpt.
const NEAR: u32 = 4000;

/// A range with its words.
struct Mark<'a> {
    kind: AnnotationKind,
    range: TextRange,
    label: Option<&'a str>,
}

pub(super) fn render(cx: Context<'_>, diagnostic: &Diagnostic, files: &Files) -> String {
    let own = &diagnostic.location;
    let label = diagnostic.label.as_deref();
    let mut marks =
        vec![(&own.path, vec![Mark { kind: AnnotationKind::Primary, range: own.range, label }])];
    for (location, label) in &diagnostic.related {
        let mark =
            Mark { kind: AnnotationKind::Context, range: location.range, label: Some(label) };
        let is_near = |other: &Mark| other.range.cover(location.range).len() < NEAR.into();
        match marks.iter_mut().find(|(path, marks)| **path == location.path && is_near(&marks[0])) {
            Some((_, marks)) => marks.push(mark),
            None => marks.push((&location.path, vec![mark])),
        }
    }

    let title = level(diagnostic.severity).primary_title(&diagnostic.message);
    let mut group = Group::with_title(title.id(diagnostic.code.name()));
    for (path, marks) in &marks {
        group = group.elements(excerpt(cx.display(path), files.lines(path), marks));
    }
    group =
        group.elements(diagnostic.notes.iter().map(|note| Level::NOTE.message(printable(note))));
    if let Some(example) = &diagnostic.example {
        group =
            group.element(Level::NOTE.with_name("example").message(printable(example.trim_end())));
    }
    let fixes = diagnostic.fixes.iter().map(|fix| suggestion(fix, files.lines(&own.path)));
    draw(&[group].into_iter().chain(fixes).collect::<Vec<_>>())
}

pub(super) fn remark(cx: Context<'_>, remark: &Remark) -> String {
    let level = match remark.level {
        crate::Level::Error => Level::ERROR,
        crate::Level::Note => Level::NOTE,
    };
    let notes = remark.notes.iter().map(|note| (Level::NOTE, printable(note)));
    let advice = notes.chain(remark.help.iter().map(|help| (Level::HELP, printable(help))));
    let Some(Passage { path, text, bytes, start, label }) = &remark.passage else {
        let line = |(level, text): (Level<'_>, String)| {
            Renderer::styled().render(&[Group::with_title(level.secondary_title(text))]) + "\n"
        };
        return [(level, printable(&remark.title))].into_iter().chain(advice).map(line).collect();
    };
    let (group, name) = (Group::with_title(level.primary_title(&remark.title)), cx.display(path));
    let mark = AnnotationKind::Primary.span(bytes.clone()).label(label.as_deref());
    let snippet = Snippet::source(&**text).annotation(mark);
    let group = match start.map(|start| (start.line as usize, start.column as usize)) {
        Some((line, column)) => group
            .element(Origin::path(name).line(line).char_column(column))
            .element(snippet.line_start(line)),
        None => group.element(snippet.path(name)),
    };
    draw(&[group.elements(advice.map(|(level, text)| level.message(text)))]) + "\n\n"
}

/// A cut line has its origin apart from its excerpt, which the renderer would give an empty one.
fn draw(groups: &[Group<'_>]) -> String {
    let text = Renderer::styled().render(groups);
    let is_empty_origin =
        |line: &str| anstream::adapter::strip_str(line).to_string().trim() == ":::";
    text.lines().filter(|line| !is_empty_origin(line)).collect::<Vec<_>>().join("\n")
}

fn level(severity: Severity) -> Level<'static> {
    match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Hint => Level::HELP.with_name("hint"),
    }
}

fn excerpt<'a>(name: String, lines: &'a Lines, marks: &[Mark<'a>]) -> Vec<Element<'a>> {
    let first = lines.bytes(marks[0].range);
    let position = lines.position(first.start);
    let origin = Origin::path(name.clone());
    if lines.text.is_empty() {
        return vec![origin.into()];
    }
    let annotation = |mark: &Mark<'a>, window: &Range<usize>| -> Annotation<'a> {
        let bytes = lines.bytes(mark.range);
        let end = bytes.end.min(window.end);
        mark.kind.span(bytes.start - window.start..end - window.start).label(mark.label)
    };

    if lines.around(&(first.start..first.start)).len() > LONG_LINE {
        let line = lines.around(&(first.start..first.start));
        let start = lines.text.floor_char_boundary(first.start.saturating_sub(MARGIN));
        let end = lines.text.floor_char_boundary(first.start + MARGIN);
        let window = start.max(line.start)..end.min(line.end);
        let snippet = snippet(lines, &window).annotation(annotation(&marks[0], &window));
        return vec![
            origin.line(position.line).char_column(position.column).into(),
            snippet.into(),
        ];
    }
    let all = marks.iter().fold(marks[0].range, |all, mark| all.cover(mark.range));
    let window = lines.around(&lines.bytes(all));
    let annotations = marks.iter().map(|mark| annotation(mark, &window));
    vec![snippet(lines, &window).path(name).annotations(annotations).into()]
}

fn suggestion<'a>(fix: &'a Fix, lines: &'a Lines) -> Group<'a> {
    let group = Group::with_title(Level::HELP.secondary_title(printable(&fix.title)));
    let all = fix.edits.iter().map(|(range, _)| *range).reduce(TextRange::cover);
    let Some(window) = all.map(|all| lines.around(&lines.bytes(all))) else { return group };
    if window.len() > LONG_LINE {
        return group;
    }
    let patches = fix.edits.iter().map(|(range, text)| {
        let bytes = lines.bytes(*range);
        Patch::new(bytes.start - window.start..bytes.end - window.start, text)
    });
    group.element(snippet(lines, &window).patches(patches))
}

fn snippet<'a, T: Clone>(lines: &'a Lines, window: &Range<usize>) -> Snippet<'a, T> {
    Snippet::source(&lines.text[window.clone()]).line_start(lines.position(window.start).line)
}

/// Notes quote users' files, whose control characters must not reach the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{FFFD}")
}
