//! Rules that are ill-formed, never fire, or are shadowed.
//!
//! Rules see what other rules have made, which need not be of the input type. So a rule is judged
//! against that type only where no rule could make what it looks for.

use crate::pending::pleach_rewrite;
use pleach_ir::{
    Axis, Expr, ExprKind, Function, NameClass, NodeTest, Rule, Start, Step, StepKind, Symbol,
};
use pleach_lower as lower;
use pleach_paths::{At, Cause, Dead, Finding, FindingKind, Search};

use super::Checker;
use crate::{
    Code, Db, Diagnostic, File, InputType, Item, Origin,
    environment::{Gathered, item_environment},
    graph,
    item::outline,
    namespaces,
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

/// A rule is shadowed if an earlier one changes something wherever it matches.
pub(super) fn shadowed(db: &dyn Db, file: File) -> Vec<Diagnostic> {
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
    let (mut pairs, mut decisive) = (Vec::new(), Vec::<(Item, &Rule)>::new());
    for (later, rule) in sound.filter_map(|item| Some((item, rule(db, item)?))) {
        let mut rivals =
            decisive.iter().filter(|(_, earlier)| may_cover(&earlier.left, &rule.left));
        match rivals.find(|&&(earlier, _)| covers(db, earlier, later)) {
            Some(&(earlier, _)) => pairs.push((later, earlier)),
            None if always_changes(rule) => decisive.push((later, rule)),
            None => {}
        }
    }
    pairs
}

/// Sorts out at a glance the many pairs that start at different names.
fn may_cover(earlier: &Expr, later: &Expr) -> bool {
    match (walk::steps(earlier).first(), walk::steps(later).first()) {
        (Some(Step { kind: StepKind::Axis(_, test), .. }), Some(step)) => {
            overlaps(test, &step.kind)
        }
        _ => true,
    }
}

#[salsa::tracked(returns(copy))]
fn covers<'db>(db: &'db dyn Db, earlier: Item<'db>, later: Item<'db>) -> bool {
    let contexts = |item| {
        let predicates = rule(db, item).map(|rule| rule.left.clone()).into_iter().collect();
        Expr::path(
            Start::Context,
            vec![Step { predicates, ..Step::new(Axis::Itself, NodeTest::Node) }],
        )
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

fn is_name(test: &NodeTest) -> bool {
    matches!(test, NodeTest::Name(NameClass::Name(_)))
}

/// False only if no node can pass both tests.
fn overlaps(test: &NodeTest, step: &StepKind) -> bool {
    match step {
        StepKind::Axis(_, other) if is_name(test) && is_name(other) => test == other,
        _ => true,
    }
}

fn rule<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<&'db Rule> {
    match item.value(db)? {
        lower::Item::Rule(rule) => Some(rule),
        _ => None,
    }
}
