//! Schematron rules that earlier ones leave no node to check.

use std::collections::BTreeSet;

use pleach_embedded::{ItemKind, Language, Rule};
use pleach_flow::{ItemId, Overlaps};
use pleach_ir::NodeId;

use super::{Competitor, Key, competitors, is_covered, location, union};
use crate::{
    Code, Db, Diagnostic, File,
    check::ahead,
    embedded::{
        files,
        program::{self, Linked},
    },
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
    let (patterns, mut all) = (patterns(db, linked), Vec::new());
    let prepare = |db: &dyn Db, index| _ = shadowed_rules(db, program::of(db, file), index);
    ahead::for_each(db, patterns.len(), &prepare, |index| {
        all.extend(shadowed_rules(db, linked, index).iter().filter_map(warn));
    });
    all
}

/// The rules of each pattern that has several.
#[salsa::tracked(returns(deref))]
fn patterns<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Vec<Vec<ItemId>> {
    let program = linked.program(db);
    let is_exclusive = |&item: &ItemId| {
        matches!(program.signature(item).kind, ItemKind::Rule(Rule { is_exclusive: true, .. }))
    };
    let rules: Vec<ItemId> = program.items().filter(is_exclusive).collect();
    let group = |item| (program.position(item).0, program.signature(item).group);
    rules.chunk_by(|&a, &b| group(a) == group(b)).filter(|it| it.len() > 1).map(Vec::from).collect()
}

/// In a Schematron pattern, only the first rule that matches a node checks it. These are the rules
/// that are left none, each with those that take its nodes.
#[salsa::tracked(returns(deref))]
fn shadowed_rules<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    pattern: usize,
) -> Vec<(ItemId, Vec<Key>)> {
    let (mut all, mut earlier, mut overlaps) =
        (Vec::new(), Vec::<Competitor>::new(), Overlaps::default());
    // Salsa may ask again for a pattern that an edit has removed.
    for &rule in patterns(db, linked).get(pattern).into_iter().flatten() {
        let own: Vec<Competitor> = competitors(db, linked, rule).collect();
        let others: BTreeSet<_> =
            own.iter().flat_map(|it| overlaps.with(&it.pattern.written)).collect();
        let others: Vec<_> =
            others.into_iter().take(MAX_EARLIER).map(|index| earlier[index]).collect();
        let covers = |others: &&[Competitor]| {
            is_covered(db, linked, union(own.clone()), union(others.iter().copied()))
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
    all
}
