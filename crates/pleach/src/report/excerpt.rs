//! Messages about source text that are no diagnostics, and so have no code.

use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use pleach_hir::TextRange;

use super::{display_path, say};

pub struct Excerpt<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub range: TextRange,
    pub label: Option<&'a str>,
}

impl Excerpt<'_> {
    /// Writes it to standard error, under a title.
    pub fn report(&self, level: Level<'_>, title: &str, notes: &[String], help: &[String]) {
        let mark = AnnotationKind::Primary.span(self.range.into()).label(self.label);
        let group = Group::with_title(level.primary_title(title))
            .element(Snippet::source(self.text).path(display_path(self.path)).annotation(mark))
            .elements(notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(help.iter().map(|help| Level::HELP.message(help)));
        say(&(Renderer::styled().render(&[group]) + "\n"));
    }
}
