//! Rules that an earlier one leaves nothing to do.
//!
//! The input type plays no part: rules also see what other rules have made.

use std::collections::BTreeMap;

use pleach_ir::{Axis, Expr, ExprKind, Name, Part, Rule, Start, Step, StepKind};
use pleach_paths::{At, Search};
use rustc_hash::FxHashMap;

use crate::{
    base::{Code, Db, Diagnostic, File},
    inputs::{InputType, Origin, environment::Gathered},
    item_tree::{Item, by_kind},
    names::{
        errors::rules::{faults, rule},
        graph, namespaces,
    },
};

/// How many earlier rules each is compared with, so that the work stays linear.
const RIVALS: usize = 16;

/// Rules that always change something, the shortest and so the most general first.
type Rivals<'db> = BTreeMap<(usize, usize), Item<'db>>;

/// A rule is shadowed if an earlier one changes something wherever it matches.
pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let warning = |&(later, earlier): &(Item<'_>, Item<'_>)| {
        let (name, other) = (later.name(db)?, earlier.name(db)?);
        let warning = Diagnostic::new(
            Code::Shadowed,
            later.name_location(db),
            format!("the rule `{name}` never fires"),
        );
        let warning = warning.related(earlier.name_location(db), "this rule comes first");
        Some(warning.label(format!("`{other}` matches wherever it does")).note(format!(
            "put `{name}` above `{other}`; as it is, only `--once` can give it a turn"
        )))
    };
    shadowed_pairs(db, file).iter().filter_map(warning).collect()
}

#[salsa::tracked(returns(deref))]
fn shadowed_pairs<'db>(db: &'db dyn Db, file: File) -> Vec<(Item<'db>, Item<'db>)> {
    let is_sound = |item: &Item<'db>| graph::is_sound(db, *item) && faults(db, *item).is_empty();
    let sound = by_kind(db, file).rules.iter().copied().filter(is_sound);
    let mut pairs = Vec::new();
    let mut decisive = FxHashMap::<Option<&Name>, Rivals>::default();
    for (place, (later, rule)) in sound.filter_map(|item| Some((item, rule(db, item)?))).enumerate()
    {
        let steps = rule.left.steps();
        let start = steps.first().and_then(|step| step.name());
        // A rule that starts at a name can cover only those that start at the same.
        let keys = [start].into_iter().chain(start.map(|_| None));
        let rivals: Rivals = keys
            .filter_map(|key| decisive.get(&key))
            .flatten()
            .map(|(&rank, &it)| (rank, it))
            .collect();
        match rivals.into_values().take(RIVALS).find(|&earlier| covers(db, earlier, later)) {
            Some(earlier) => pairs.push((later, earlier)),
            None if always_changes(rule) => {
                let rivals = decisive.entry(start).or_default();
                rivals.insert((steps.len(), place), later);
                if rivals.len() > RIVALS {
                    rivals.pop_last();
                }
            }
            None => {}
        }
    }
    pairs
}

#[salsa::tracked(returns(copy))]
fn covers<'db>(db: &'db dyn Db, earlier: Item<'db>, later: Item<'db>) -> bool {
    // Rules that start with `/` have their own turn.
    let is_absolute =
        |item| rule(db, item).map(|it| matches!(it.left.kind, ExprKind::Path(Start::Root, _)));
    if is_absolute(earlier) != is_absolute(later) {
        return false;
    }
    let contexts = |item| {
        rule(db, item).into_iter().fold(Expr::here(), |here, rule| here.filtered(rule.left.clone()))
    };
    let used = [earlier.references(db), later.references(db)].concat();
    let input = InputType::anyone(db, Origin::Unknown);
    let env = Gathered::reached_by(db, &used, None).around(input, namespaces(db, later.file(db)));
    let (earlier, later) = (contexts(earlier), contexts(later));
    env.analyze(db, |analysis| {
        analysis.is_contained(&At::Anywhere, &later, &earlier)
            && analysis.example(&At::Anywhere, &later, pleach_paths::View::Full)
                != Search::Impossible
    })
}

/// Whether every match deletes, renames or creates a node. One that only sets a value or a place
/// may find nothing to do, and then the next rule has its turn.
fn always_changes(rule: &Rule) -> bool {
    let (left, right) = (rule.left.steps(), rule.right.steps());
    let deletes_or_renames = left.iter().filter(|old| old.binder().is_some()).any(|old| {
        let new = right.iter().find(|new| new.binder() == old.binder());
        new.is_none_or(|new| old.name().zip(new.name()).is_some_and(|(old, new)| old != new))
    });
    // An attribute is not created if it is there already.
    let creates = right.iter().any(|new| {
        matches!(
            new.kind,
            StepKind::Axis(Axis::Child | Axis::FollowingSibling | Axis::PrecedingSibling, _)
        ) && new.name().is_some()
            && new.binder().is_none()
            && left.iter().all(|old| old.kind != new.kind)
    });
    (deletes_or_renames || creates) && binds_distinct_nodes(&rule.left)
}

/// A match is passed over if two of its variables hold one node.
fn binds_distinct_nodes(left: &Expr) -> bool {
    let ExprKind::Path(_, steps) = &left.kind else { return false };
    let descends =
        |step: &Step| matches!(step.kind, StepKind::Axis(Axis::Child | Axis::Attribute, _));
    let (all, on_path) =
        (Part::Expr(left).variables().len(), steps.iter().filter_map(Step::binder).count());
    all <= 1 || (all == on_path && steps.iter().all(descends))
}
