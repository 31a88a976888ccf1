//! Putting a pattern's definition in the place of its name.

use pleach_hir::{TextRange, TextSize};
use pleach_lower::{Target, Tightness};
use pleach_syntax::{AstNode, ast};

use super::Refactoring;
use crate::{names::Meaning, unit::Unit};

pub(super) fn inline(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let db = unit.db;
    let name = unit.name_at(selection.start()).filter(|it| it.range.contains_range(selection))?;
    let Meaning::Item(item) = name.meaning else { return None };
    let place =
        unit.syntax.covering_element(name.range).ancestors().find_map(ast::NamePat::cast)?;
    let body = item.syntax(db)?.patterns().next().filter(|_| item.is_usable(db))?;
    let text = &item.text(db)[body.range()];

    // At the start of an element's braces, it would become an attribute list.
    if text.trim_start_matches(['(', ' ']).starts_with('@') {
        return None;
    }
    let text = match Tightness::of(&body) < Tightness::needed_at(place.syntax()) {
        true => format!("({text})"),
        // `!` and `==` would be read as `!=` and `=`.
        false if unit.text()[place.range().end().into()..].starts_with('=') => format!("{text} "),
        false => text.to_owned(),
    };
    let inlined = unit.patched(place.range(), &text);
    let here = meaning(&inlined, TextRange::at(place.range().start(), TextSize::of(&text)));
    if item.file(db) != unit.file && here != meaning(&Unit::of(db, item), body.range()) {
        return None;
    }
    Some((format!("Inline `{}`", item.name(db)?), vec![(place.range(), text)]))
}

/// What the names in the range stand for. Another file may have other namespaces.
fn meaning(unit: &Unit<'_>, range: TextRange) -> Vec<Target> {
    let names = unit.map().references().iter().filter(|it| range.contains_range(it.range));
    names.map(|name| name.target.clone()).collect()
}
