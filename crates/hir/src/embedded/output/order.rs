//! An attribute after a child. This check needs no schema, and looks at one item at a time.

use pleach_flow::{Anchor, output::LateAttribute};

use crate::{
    Code, Db, Diagnostic, File, Location, Severity,
    embedded::{
        flow,
        items::{self, Declaration},
    },
};

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut all = Vec::new();
    for &declaration in items::declarations(db, file) {
        let place = |at: Anchor| Location::from(flow::place(db, declaration, at));
        for late in late_attributes(db, declaration) {
            let (message, words) = if late.is_certain {
                ("this attribute is written after a child", "the child is written here")
            } else {
                ("this attribute may be written after a child", "a child may be written here")
            };
            let mut found = Diagnostic::new(
                Code::AttributeAfterChild,
                place(late.attribute),
                message,
            )
            .note(
                "a processor stops (XTDE0410) or drops the attribute: write it before the children",
            );
            found.related.extend(late.child.map(|it| (place(it), words.to_owned())));
            all.push(if late.is_certain { found } else { found.severity(Severity::Hint) });
        }
    }
    all
}

#[salsa::tracked(returns(deref))]
fn late_attributes<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Vec<LateAttribute> {
    items::routine(db, declaration).late_attributes()
}
