//! Schematron rules that earlier ones leave no node to check.

use std::collections::BTreeSet;

use pleach_embedded::{ItemKind, Language, Rule};
use pleach_flow::{ItemId, Overlaps};
use pleach_ir::NodeId;

use super::{Competitor, Key, competitors, is_covered, location, union};
use crate::{
    Code, Db, Diagnostic, File,
    embedded::{files, program::Linked},
    findings::mention_samples,
};

/// How many earlier rules may together shadow one.
const MAX_EARLIER: usize = 32;

pub(in crate::embedded) fn shadowed<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Schematron) {
        return Vec::new();
    }
    let warn = |(rule, culprits): &(ItemId, Vec<Key>)| {
        let who = if culprits.len() == 1 { "an earlier rule takes" } else { "earlier rules take" };
        let message = format!("this rule never fires: {who} every node that it matches");
        let mut warning = Diagnostic::new(Code::Shadowed, location(db, linked, (*rule, NodeId::NONE))?, message)
            .note("in one pattern only the first matching rule fires: move this one up, or into a pattern of its own");
        for &culprit in culprits {
            warning = warning.related(location(db, linked, culprit)?, "this comes first");
        }
        Some(mention_samples(warning, linked.input(db).environment(db).input.origin))
    };
    shadowed_rules(db, linked).iter().filter_map(warn).collect()
}

/// In a Schematron pattern, only the first rule that matches a node checks it. These are the rules
/// that are left none, each with those that take its nodes.
#[salsa::tracked(returns(deref))]
fn shadowed_rules<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Vec<(ItemId, Vec<Key>)> {
    let program = linked.program(db);
    let is_exclusive = |&item: &ItemId| {
        matches!(program.signature(item).kind, ItemKind::Rule(Rule { is_exclusive: true, .. }))
    };
    let rules: Vec<ItemId> = program.items().filter(is_exclusive).collect();
    let group = |item| (program.position(item).0, program.signature(item).group);
    let mut all = Vec::new();
    for group in rules.chunk_by(|&a, &b| group(a) == group(b)) {
        let (mut earlier, mut overlaps) = (Vec::<Competitor>::new(), Overlaps::default());
        for &rule in group {
            let own: Vec<Competitor> = competitors(db, linked, rule).collect();
            let others: BTreeSet<_> =
                own.iter().flat_map(|it| overlaps.with(&it.pattern.written)).collect();
            let others: Vec<_> =
                others.into_iter().take(MAX_EARLIER).map(|index| earlier[index]).collect();
            let covers = |others: &&[Competitor]| {
                is_covered(db, linked.input(db), union(own.clone()), union(others.iter().copied()))
            };
            if !others.is_empty() && covers(&&others[..]) {
                let culprits = others.chunks(1).find(covers).unwrap_or(&others);
                all.push((rule, culprits.iter().map(|it| it.key()).collect()));
            }
            for competitor in own {
                overlaps.push(earlier.len(), &competitor.pattern.written);
                earlier.push(competitor);
            }
        }
    }
    all
}
