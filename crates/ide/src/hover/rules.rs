//! What is known of the documents that a rewrite rule leaves behind.

use pleach_hir::{Item, Validity};

use crate::{markup::Markup, unit::Unit};

pub(super) fn validity(unit: &Unit<'_>, rule: Item<'_>) -> Option<Markup> {
    let (db, validity) = (unit.db, pleach_hir::validity(unit.db, rule)?);
    let is_migration = pleach_hir::file_output(db, unit.file).is_some();
    let mut text = String::from(match (validity, is_migration) {
        (Validity::KeptByRule, _) => "This rule is proved to keep documents valid.",
        (Validity::KeptByAll, false) => "Together, the rules are proved to keep documents valid.",
        (Validity::KeptByAll, true) => "Together, the rules are proved to give a valid `output`.",
        (Validity::Broken, _) => "This rule can make a valid document invalid.",
        (Validity::Unknown, false) => "Whether this rule keeps documents valid is unknown.",
        (Validity::Unknown, true) => "Whether the rules give a valid `output` is unknown.",
    });
    let schemas = &pleach_hir::result_type(db, unit.file)?.schemas;
    if matches!(validity, Validity::KeptByRule | Validity::KeptByAll)
        && schemas.iter().any(|it| it.source.has_constraints())
    {
        text += " The proof leaves out IDs, keys, assertions and what stands in a wildcard.";
    }
    let mut markup = Markup::default();
    markup.paragraph(text);
    Some(markup)
}
