//! Rules that never fire.
//!
//! Rules see what other rules have made, which need not be of the input type. So a rule is judged
//! against that type only where no rule could make what it looks for.

use pleach_ir::{
    Axis, Expr, ExprKind, Function, Name, NameClass, NodeTest, Part, Rule, Start, Step, StepKind,
    Symbol,
};
use pleach_paths::{At, Cause, Dead, Finding, FindingKind, Search, View};
use rustc_hash::FxHashMap;

use super::Checker;
use crate::{
    base::{Code, Db, Diagnostic, File},
    inputs::{InputType, Origin, environment::item_environment},
    item_tree::by_kind,
    names::errors::rules::{faults, rule},
};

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
    let effects = effects(checker.db, checker.item.file(checker.db));
    // A rule that cannot fire at all cannot prepare the way for itself.
    let can_fire = dead.negated || dead.beside_live;
    let any = |rules: &[Symbol]| rules.iter().any(|other| can_fire || *other != rule.name);
    let steps = rule.left.steps();
    let step = steps.iter().find(|step| step.id == finding.id);
    if let Some(step) = step.filter(|step| occurs_nowhere(checker, step, dead)) {
        // Only a right side that spells out a name, or a part of one, can bring it into a document.
        return !any(effects.naming(step)) && !any(&effects.with_half_a_name);
    }

    let is_touched = |step: &&Step| match step.name() {
        Some(_) => any(effects.naming(step)) || any(&effects.with_wildcard),
        None => any(&effects.with_step),
    };
    let reaches_far = steps.iter().any(|step| !is_near(step));
    let reads_text = matches!(dead.cause, Cause::Value { .. } | Cause::Predicate);
    let may_revive = (counts_or_denies(&rule.left) && any(&effects.all))
        || steps.iter().any(is_touched)
        || ((reaches_far || reads_text) && any(&effects.moving));
    !may_revive
}

/// Whether no input has a node of the step's name, not even in a wildcard's content.
fn occurs_nowhere(checker: &Checker<'_>, step: &Step, dead: &Dead) -> bool {
    let (Cause::Step { name_exists: false, .. }, StepKind::Axis(axis, test)) =
        (&dead.cause, &step.kind)
    else {
        return false;
    };
    let axis = if *axis == Axis::Attribute { *axis } else { Axis::Child };
    let steps = [Step::any(Axis::DescendantOrSelf), Step::new(axis, test.clone())];
    let path = Expr::path(Start::Root, steps.into());
    checker.env.analyze(checker.db, |it| it.example(&At::Document, &path, View::Full))
        == Search::Impossible
}

/// Whether the loss of a node can make it select more.
fn counts_or_denies(left: &Expr) -> bool {
    use ExprKind as E;
    Part::Expr(left).any(|part| match part {
        Part::Expr(expr) => !matches!(
            expr.kind,
            E::Path(..)
                | E::Union(_)
                | E::Or(_)
                | E::And(_)
                | E::Binder(_)
                | E::String(_)
                | E::Compare(..)
                | E::Call(Function::Boolean, _)
        ),
        Part::Step(_) => false,
        Part::Pattern(_) => true,
    })
}

/// Whether the step passes over no node that it does not name, other than siblings.
fn is_near(step: &Step) -> bool {
    use Axis as A;
    matches!(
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
}

/// The names of a file's rules, by what their right sides may bring about.
#[derive(Default, PartialEq)]
struct Effects {
    all: Vec<Symbol>,
    with_step: Vec<Symbol>,
    /// Those with a step that has no one name.
    with_wildcard: Vec<Symbol>,
    /// Those with a step such as `p:*` or `*:a`.
    with_half_a_name: Vec<Symbol>,
    by_name: FxHashMap<Name, Vec<Symbol>>,
    moving: Vec<Symbol>,
}

impl Effects {
    fn naming(&self, step: &Step) -> &[Symbol] {
        step.name().and_then(|name| self.by_name.get(name)).map_or(&[], Vec::as_slice)
    }
}

#[salsa::tracked]
fn effects(db: &dyn Db, file: File) -> Effects {
    let mut effects = Effects::default();
    for rule in by_kind(db, file).rules.iter().filter_map(|&item| rule(db, item)) {
        let mut steps = rule.right.steps();
        steps.retain(|it| matches!(it.kind, StepKind::Axis(..)) && !it.is_bare(Axis::Itself));
        effects.all.push(rule.name.clone());
        for step in &steps {
            effects.with_step.push(rule.name.clone());
            if let StepKind::Axis(
                _,
                NodeTest::Name(NameClass::Namespace(_) | NameClass::Local(_)),
            ) = step.kind
            {
                effects.with_half_a_name.push(rule.name.clone());
            }
            match step.name() {
                Some(name) => effects.by_name.entry(name.clone()).or_default(),
                None => &mut effects.with_wildcard,
            }
            .push(rule.name.clone());
        }
        if steps.len() > 1 || rule.left.steps().len() > 1 {
            effects.moving.push(rule.name.clone());
        }
    }
    effects
}
