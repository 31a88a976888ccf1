//! Messages about a place that are no diagnostics, and so have no code.

use std::{ops::Range, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Snippet};
use pleach_xml::Position;

use super::{
    display_path,
    human::{draw, printable},
    say,
};

pub struct Excerpt<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub bytes: Range<usize>,
    /// Where the bytes start in the file, if `text` is only a part of the line there.
    pub start: Option<Position>,
    pub label: Option<&'a str>,
}

impl Excerpt<'_> {
    /// Writes it to standard error, under a title.
    pub fn report(self, level: Level<'_>, title: &str, notes: &[String], help: &[String]) {
        let (group, name) =
            (Group::with_title(level.primary_title(title)), display_path(self.path));
        let mark = AnnotationKind::Primary.span(self.bytes).label(self.label);
        let snippet = Snippet::source(self.text).annotation(mark);
        let group = match self.start.map(|start| (start.line as usize, start.column as usize)) {
            Some((line, column)) => group
                .element(Origin::path(name).line(line).char_column(column))
                .element(snippet.line_start(line)),
            None => group.element(snippet.path(name)),
        };
        let group = group
            .elements(notes.iter().map(|note| Level::NOTE.message(printable(note))))
            .elements(help.iter().map(|help| Level::HELP.message(printable(help))));
        say(&(draw(&[group]) + "\n"));
    }
}
