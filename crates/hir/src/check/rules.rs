//! Rules that are ill-formed or never fire.
//!
//! Rules see what other rules have made, which need not be of the input type. So a rule is judged
//! against that type only where no rule could make what it looks for.

use pleach_ir::{Axis, ExprKind, Function, NameClass, NodeTest, Rule, StepKind, Symbol};
use pleach_lower as lower;
use pleach_paths::{At, Cause, Dead, Finding, FindingKind};

use super::Checker;
use crate::{
    Code, Db, Diagnostic, File, InputType, Item, Origin,
    environment::item_environment,
    item::outline,
    walk::{self, Part},
};

/// Its ranges count from the start of the item.
#[salsa::tracked(returns(deref))]
pub(super) fn faults<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<Diagnostic> {
    let lowered = item.lowered(db);
    let Some(rule) = rule(db, item).filter(|_| lowered.problems.is_empty()) else {
        return Vec::new();
    };
    let location =
        |id| item.location(db, lowered.map.focus(id).unwrap_or(item.local_name_range(db)));
    let diagnostic = |fault: pleach_rewrite::Fault| {
        let mut error = Diagnostic::new(Code::IllFormedRule, location(fault.node), fault.message);
        error.related.extend(fault.related.map(|(id, message)| (location(id), message)));
        error.notes.extend(fault.help);
        error
    };
    pleach_rewrite::check(rule).into_iter().map(diagnostic).collect()
}

pub(super) fn check(checker: &Checker<'_>, rule: &Rule) -> Vec<Diagnostic> {
    let db = checker.db;
    if !faults(db, checker.item).is_empty() {
        return Vec::new();
    }
    let mut findings = checker.env.analyze(db, |it| it.check_paths(&At::Anywhere, &rule.left));
    findings.retain(|finding| match &finding.kind {
        FindingKind::Dead(dead) => stays_dead(checker, rule, finding, dead),
        _ => true,
    });
    if findings.is_empty() && checker.env.input.origin != Origin::Unknown {
        let anywhere = item_environment(db, checker.item, &InputType::anyone(db, Origin::Unknown));
        findings = anywhere.analyze(db, |it| it.check_paths(&At::Anywhere, &rule.left));
        findings.retain(|finding| matches!(finding.kind, FindingKind::Dead(_)));
    }
    let describe = |finding: &Finding| {
        let diagnostic = checker.describe(&rule.left, std::slice::from_ref(finding)).pop()?;
        Some(match &finding.kind {
            FindingKind::Dead(dead)
                if diagnostic.code == Code::NeverMatches && !dead.negated && !dead.beside_live =>
            {
                diagnostic.note(format!("so the rule `{}` never fires", rule.name))
            }
            _ => diagnostic,
        })
    };
    findings.iter().filter_map(describe).collect()
}

/// Whether what is dead in every input is also dead in all that the rules can make of one.
fn stays_dead(checker: &Checker<'_>, rule: &Rule, finding: &Finding, dead: &Dead) -> bool {
    if matches!(checker.env.input.origin, Origin::Unknown | Origin::Broken) {
        return true;
    }
    // A rule that cannot fire at all cannot prepare the way for itself.
    let can_fire = dead.negated || dead.beside_live;
    let effects = effects(checker.db, checker.item.file(checker.db)).iter();
    let mut effects = effects.filter(|effect| can_fire || effect.rule != rule.name);
    let steps = walk::steps(&rule.left);
    if let Cause::Step { name_exists: false, .. } = dead.cause
        && let Some(step) = steps.iter().find(|step| step.id == finding.id)
    {
        // Only a right side that spells a name out can bring it into a document.
        return !effects
            .any(|it| it.tests.iter().any(|test| is_name(test) && overlaps(test, &step.kind)));
    }

    let mut counts_or_denies = false;
    Part::Expr(&rule.left).walk(&mut |part| {
        let is_plain = |kind: &ExprKind| {
            use ExprKind as E;
            matches!(
                kind,
                E::Path(..)
                    | E::Union(_)
                    | E::Or(_)
                    | E::And(_)
                    | E::Binder(_)
                    | E::String(_)
                    | E::Compare(..)
                    | E::Call(Function::Boolean, _)
            )
        };
        counts_or_denies |= matches!(part, Part::Expr(expr) if !is_plain(&expr.kind));
    });
    let reaches_far = steps.iter().any(|step| {
        use Axis as A;
        !matches!(
            step.kind,
            StepKind::Axis(
                A::Child
                    | A::Attribute
                    | A::Itself
                    | A::Parent
                    | A::FollowingSibling
                    | A::PrecedingSibling,
                _
            )
        )
    });
    let touches = |effect: &Effect| {
        effect.tests.iter().any(|test| steps.iter().any(|it| overlaps(test, &it.kind)))
    };
    let reads_text = matches!(dead.cause, Cause::Value { .. } | Cause::Predicate);
    !effects.any(|effect| {
        counts_or_denies || touches(effect) || ((reaches_far || reads_text) && effect.may_move)
    })
}

/// What a rule may bring about.
#[derive(PartialEq)]
struct Effect {
    rule: Symbol,
    /// The node tests of its right side.
    tests: Vec<NodeTest>,
    may_move: bool,
}

#[salsa::tracked(returns(deref))]
fn effects(db: &dyn Db, file: File) -> Vec<Effect> {
    let effect = |rule: &Rule| {
        let steps = walk::steps(&rule.right).into_iter().filter(|step| !step.is_bare(Axis::Itself));
        let tests = steps.filter_map(|step| match &step.kind {
            StepKind::Axis(_, test) => Some(test.clone()),
            StepKind::Expr(_) => None,
        });
        let tests: Vec<NodeTest> = tests.collect();
        let may_move = tests.len() > 1 || walk::steps(&rule.left).len() > 1;
        Effect { rule: rule.name.clone(), tests, may_move }
    };
    outline(db, file).rules.iter().filter_map(|&item| rule(db, item)).map(effect).collect()
}

pub(super) fn is_name(test: &NodeTest) -> bool {
    matches!(test, NodeTest::Name(NameClass::Name(_)))
}

/// False only if no node can pass both tests.
pub(super) fn overlaps(test: &NodeTest, step: &StepKind) -> bool {
    match step {
        StepKind::Axis(_, other) if is_name(test) && is_name(other) => test == other,
        _ => true,
    }
}

pub(super) fn rule<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<&'db Rule> {
    match item.value(db)? {
        lower::Item::Rule(rule) => Some(rule),
        _ => None,
    }
}
