//! Schematron rules that earlier ones leave no node to check.

use std::collections::BTreeSet;

use pleach_embedded::Overlaps;

use super::{Alternative, alternatives, is_covered, union};
use crate::{
    Code, Db, Diagnostic, File, Location,
    embedded::{
        files,
        input::{self, Input},
    },
    findings::mention_samples,
};

/// How many earlier rules may together shadow one.
const MAX_RIVALS: usize = 32;

/// In a Schematron pattern, only the first rule that matches a node checks it.
pub(in crate::embedded) fn shadowed(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let (linked, input) = (files::linked(db, file), input::of(db, file));
    let mut all = Vec::new();
    for module in linked.modules_with(file) {
        let own = &linked.program.modules[module];
        for group in &own.rule_groups {
            let (mut earlier, mut overlaps) = (Vec::new(), Overlaps::default());
            for rule in group {
                let context = alternatives(&linked.program, module, rule.context);
                let location = Location::from(own.expressions[rule.context].text.whole());
                if location.path == *file.path(db) {
                    let rivals: BTreeSet<_> =
                        context.iter().flat_map(|it| overlaps.with(it.written)).collect();
                    let rivals: Vec<_> =
                        rivals.into_iter().take(MAX_RIVALS).map(|index| &earlier[index]).collect();
                    all.extend(shadowing(db, input, &rivals, &context, location));
                }
                (earlier.len()..)
                    .zip(&context)
                    .for_each(|(number, it)| overlaps.push(number, it.written));
                earlier.extend(context);
            }
        }
    }
    all
}

fn shadowing<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    rivals: &[&Alternative],
    rule: &[Alternative],
    location: Location,
) -> Option<Diagnostic> {
    let covers =
        |rivals: &[&Alternative]| is_covered(db, input, union(rule), union(rivals.iter().copied()));
    if rivals.is_empty() || !covers(rivals) {
        return None;
    }
    let culprits = rivals.chunks(1).find(|one| covers(one)).unwrap_or(rivals);
    let who = if culprits.len() == 1 { "an earlier rule takes" } else { "earlier rules take" };
    let message = format!("this rule never fires: {who} every node that it matches");
    let warning = Diagnostic::new(Code::Shadowed, location, message)
        .note("in one pattern only the first matching rule fires: move this one up, or into a pattern of its own");
    let warning = culprits
        .iter()
        .fold(warning, |all, it| all.related(it.location.clone(), "this comes first"));
    Some(mention_samples(warning, input.environment(db).input.origin))
}
