//! Rules that an earlier one leaves nothing to do.
//!
//! The input type plays no part: rules also see what other rules have made.

use pleach_ir::{Expr, ExprKind, Rule, Step, StepKind, Symbol};
use pleach_paths::{At, Search};

use super::rules::{faults, is_name, overlaps, rule};
use crate::{
    Code, Db, Diagnostic, File, InputType, Item, Origin, environment::Gathered, graph,
    item::outline, namespaces, walk,
};

/// How many earlier rules each is compared with, so that the work stays linear.
const RIVALS: usize = 16;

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
        Some(
            warning
                .label(format!("`{other}` matches wherever it does"))
                .note(format!("put `{name}` above `{other}`")),
        )
    };
    shadowed_pairs(db, file).iter().filter_map(warning).collect()
}

#[salsa::tracked(returns(deref))]
fn shadowed_pairs<'db>(db: &'db dyn Db, file: File) -> Vec<(Item<'db>, Item<'db>)> {
    let is_sound = |item: &Item<'db>| graph::is_sound(db, *item) && faults(db, *item).is_empty();
    let sound = outline(db, file).rules.iter().copied().filter(is_sound);
    let mut pairs = Vec::new();
    // The rules so far that always change something, the shortest and so the most general first.
    let mut decisive = Vec::<(Item, Vec<&Step>)>::new();
    for (later, rule) in sound.filter_map(|item| Some((item, rule(db, item)?))) {
        let steps = walk::steps(&rule.left);
        let mut rivals =
            decisive.iter().filter(|(_, earlier)| may_cover(earlier, &steps)).take(RIVALS);
        match rivals.find(|(earlier, _)| covers(db, *earlier, later)) {
            Some(&(earlier, _)) => pairs.push((later, earlier)),
            None if always_changes(rule) => {
                let place = decisive.partition_point(|(_, other)| other.len() <= steps.len());
                decisive.insert(place, (later, steps));
            }
            None => {}
        }
    }
    pairs
}

/// Sorts out at a glance the many pairs that start at different names.
fn may_cover(earlier: &[&Step], later: &[&Step]) -> bool {
    match (earlier, later) {
        ([Step { kind: StepKind::Axis(_, test), .. }, ..], [step, ..]) => {
            overlaps(test, &step.kind)
        }
        _ => true,
    }
}

#[salsa::tracked(returns(copy))]
fn covers<'db>(db: &'db dyn Db, earlier: Item<'db>, later: Item<'db>) -> bool {
    let contexts = |item| {
        rule(db, item).into_iter().fold(Expr::here(), |here, rule| here.filtered(rule.left.clone()))
    };
    let used = [earlier.references(db), later.references(db)].concat();
    let input = InputType::anyone(db, Origin::Unknown);
    let env = Gathered::reached_by(db, &used, None).around(input, namespaces(db, later.file(db)));
    let (earlier, later) = (contexts(earlier), contexts(later));
    env.analyze(db, |analysis| {
        analysis.only_left(&At::Anywhere, &later, &earlier) == Search::Impossible
            && analysis.example(&At::Anywhere, &later, pleach_paths::View::Full)
                != Search::Impossible
    })
}

/// Whether every match deletes, renames or creates a node. One that only sets a value or a place
/// may find nothing to do, and then the next rule has its turn.
fn always_changes(rule: &Rule) -> bool {
    let (left, right) = (walk::steps(&rule.left), walk::steps(&rule.right));
    let deletes_or_renames =
        left.iter().filter_map(|step| Some((binder(step)?, step))).any(|(name, old)| {
            match right.iter().find(|new| binder(new) == Some(name)).map(|new| &new.kind) {
                Some(StepKind::Axis(_, test)) => !overlaps(test, &old.kind),
                Some(StepKind::Expr(_)) => false,
                None => true,
            }
        });
    let creates = right.iter().filter(|new| binder(new).is_none()).any(|new| match &new.kind {
        StepKind::Axis(_, test) if is_name(test) => !left.iter().any(|old| old.kind == new.kind),
        _ => false,
    });
    deletes_or_renames || creates
}

fn binder(step: &Step) -> Option<&Symbol> {
    step.predicates.iter().find_map(|predicate| match &predicate.kind {
        ExprKind::Binder(name) => Some(name),
        _ => None,
    })
}
