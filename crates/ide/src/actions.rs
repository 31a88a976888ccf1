//! What can be done at the cursor: mend a diagnostic, refactor, or look closer.

mod annotate;
mod extract;
mod inline;
mod simplify;
#[cfg(test)]
mod tests;
mod to_path;

use pleach_hir::{Diagnostic, File, TextRange, TextSize};

use crate::{Ide, ViewKind, markup::capitalized, unit::Unit, views};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub title: String,
    pub kind: ActionKind,
    pub effect: Effect,
    pub mends: Option<Diagnostic>,
    /// Whether an editor may apply it without asking.
    pub preferred: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionKind {
    QuickFix,
    Extract,
    Inline,
    Rewrite,
    Show,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Replacements in the file that was asked about.
    Edit(Vec<(TextRange, String)>),
    Show(ViewKind, TextSize),
}

/// A title, and replacements within a unit.
type Refactoring = Option<(String, Vec<(TextRange, String)>)>;

type Refactor = fn(&Unit<'_>, TextRange) -> Refactoring;

const REFACTORINGS: [(ActionKind, Refactor); 6] = [
    (ActionKind::Rewrite, simplify::simplify),
    (ActionKind::Rewrite, simplify::remove_reverse_axes),
    (ActionKind::Rewrite, annotate::annotate),
    (ActionKind::Rewrite, to_path::to_path),
    (ActionKind::Extract, extract::extract),
    (ActionKind::Inline, inline::inline),
];

impl ActionKind {
    pub const ALL: [ActionKind; 5] = [
        ActionKind::QuickFix,
        ActionKind::Extract,
        ActionKind::Inline,
        ActionKind::Rewrite,
        ActionKind::Show,
    ];
}

impl Ide {
    pub fn actions(
        &self,
        file: File,
        range: TextRange,
        wanted: &dyn Fn(ActionKind) -> bool,
    ) -> Vec<Action> {
        let mut actions = Vec::new();
        if wanted(ActionKind::QuickFix) {
            actions.extend(self.quick_fixes(file, range));
        }
        let Some((unit, start)) = Unit::at(&self.db, file, range.start()) else { return actions };
        let end = (start + range.len()).min(TextSize::of(unit.text()));
        let end = TextSize::new(unit.text().floor_char_boundary(end.into()) as u32);
        let action =
            |kind, title, effect| Action { title, kind, effect, mends: None, preferred: false };

        for (kind, refactor) in REFACTORINGS.into_iter().filter(|&(kind, _)| wanted(kind)) {
            if let Some((title, edits)) = refactor(&unit, TextRange::new(start, end)) {
                let placed = edits.into_iter().map(|(at, text)| (unit.location(at).range, text));
                actions.push(action(kind, title, Effect::Edit(placed.collect())));
            }
        }
        if wanted(ActionKind::Show) {
            actions.extend(views::available(&unit, start).map(|view| {
                action(ActionKind::Show, view.title().to_owned(), Effect::Show(view, range.start()))
            }));
        }
        actions
    }

    fn quick_fixes(&self, file: File, range: TextRange) -> Vec<Action> {
        let is_here = |diagnostic: &Diagnostic| {
            diagnostic.location.path == *file.path(&self.db)
                && diagnostic.location.range.intersect(range).is_some()
        };
        let mut actions = Vec::new();
        for diagnostic in self.diagnostics(file).into_iter().filter(is_here) {
            actions.extend(diagnostic.fixes.iter().enumerate().map(|(index, fix)| Action {
                title: fix.action.clone().unwrap_or_else(|| capitalized(&fix.title)),
                kind: ActionKind::QuickFix,
                effect: Effect::Edit(fix.edits.clone()),
                mends: Some(diagnostic.clone()),
                preferred: fix.preferred && index == 0,
            }));
        }
        actions
    }
}

/// Puts whole declarations above the unit, in the line ends that it uses.
fn insert_above(unit: &Unit<'_>, declarations: &str) -> (TextRange, String) {
    let uses_crlf = unit.file.text(unit.db).contains("\r\n");
    let text = declarations.replace("\r\n", "\n");
    (TextRange::default(), if uses_crlf { text.replace('\n', "\r\n") } else { text })
}
