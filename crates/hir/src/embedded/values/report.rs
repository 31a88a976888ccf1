//! The diagnostics for values in stylesheets and rule sets, with one warning for one cause.

use pleach_embedded::Language;
use pleach_flow::{ValueFault, ValueSuspect};
use pleach_ir::{Name, NodeId};
use pleach_values::{Fault, FindingKind, Misfit, Route};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Around;
use crate::{
    Code, Db, Diagnostic, File, Fix, Location, Outcome, Severity, TextRange,
    base::Settings,
    embedded::{
        Embedded,
        dead::{excuse_shared, warn_once},
        expressions, files, flow,
        input::Input,
        items::{Declaration, placed},
        program::{self, Linked},
    },
    findings::{
        mention_samples,
        values::{ASSUMED, Site, as_hint, describe},
    },
};

/// In a large program, a search for an example gets one such share of the work limit.
const BRIEF_SHARE: u64 = 50;
/// With more suspects than this in a file, each cause has one warning. Otherwise each place has its own.
const FLOOD: usize = 20;
/// In such a file, an example for one cause is looked for at so many places.
const MAX_TRIES: usize = 3;

const SAME_CAUSE: &str = "another place in this file has the warning for the same cause";

/// What several findings may have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cause<'db> {
    /// The name of the nodes that can repeat.
    Repetition(&'db Name),
    Cast(&'db Name),
    /// The same code for the same words.
    Text(std::mem::Discriminant<Fault>, &'db str),
}

/// What has become of the findings with one cause so far.
#[derive(Default)]
struct Group {
    tries: usize,
    /// Where they are among the diagnostics, the confirmed one first.
    members: Vec<usize>,
    is_confirmed: bool,
}

/// Adds to the diagnostics for `dead` paths, some of which give way to a better one.
pub(in crate::embedded) fn check<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    mut dead: Vec<Diagnostic>,
) -> Vec<Diagnostic> {
    let mut suspects = Vec::new();
    for declaration in linked.declarations_with(db, file) {
        let own = flow::verdict(db, linked, declaration).values.iter().enumerate();
        suspects.extend(own.map(|(index, it)| (declaration, index, it)));
    }
    let is_flood = suspects.iter().filter(|it| risk(it.2).is_some()).count() > FLOOD;
    let (mut all, mut groups) = (Vec::<Diagnostic>::new(), FxHashMap::<Cause, Group>::default());
    let (mut reported, mut warned) = (FxHashSet::default(), FxHashMap::default());
    for (declaration, index, suspect) in suspects {
        let expression = Embedded::new(db, linked, declaration, suspect.expression);
        let is_error = matches!(
            suspect.fault,
            ValueFault::Typed(
                FindingKind::Misfit(_) | FindingKind::NoContext | FindingKind::UnsafeCast { .. }
            )
        );
        let place = (declaration, suspect.expression, suspect.part);
        if is_error && expression.source().is_caught
            || risk(suspect).is_some() && reported.contains(&place)
        {
            continue;
        }
        let mut alone = Group::default();
        // In a flood, one expression has one warning too.
        let whole = (declaration, suspect.expression);
        let earlier = warned.get(&whole).copied().filter(|_| risk(suspect).is_some());
        let cause = earlier.or_else(|| cause(expression, suspect));
        let group = match cause {
            Some(cause @ Cause::Cast(_)) => groups.entry(cause).or_default(),
            Some(cause) if is_flood => groups.entry(cause).or_default(),
            _ => &mut alone,
        };
        let is_asked = risk(suspect).is_some() || suspect.fault == ValueFault::MayAlwaysFail;
        let is_settled = group.is_confirmed || group.tries >= MAX_TRIES;
        let outcome = is_asked.then(|| {
            if is_settled { &Outcome::Unconfirmed } else { examine(db, linked, declaration, index) }
        });
        if suspect.fault == ValueFault::MayAlwaysFail && outcome != Some(&Outcome::Impossible)
            || risk(suspect).is_some() && outcome == Some(&Outcome::Impossible)
            || risk(suspect).is_some_and(is_guess) && outcome == Some(&Outcome::Unconfirmed)
        {
            continue;
        }
        let Some(mut found) = diagnostic(db, file, expression, suspect, outcome, &mut dead) else {
            continue;
        };
        if expression.source().is_tentative && found.severity == Severity::Warning {
            found = as_hint(found, "a processor may never read this");
        }
        if found.severity == Severity::Warning
            && (is_error || found.code == Code::StringOrder)
            && lacks_binding(db, declaration.file(db))
        {
            found = as_hint(
                found,
                "that is so after XPath 1.0, and these rules do not say which version runs them",
            );
        }
        if found.location.path != *file.path(db) {
            continue;
        }
        let is_another_hint = found.severity == Severity::Hint && !group.is_confirmed;
        group.tries += 1;
        reported.extend(risk(suspect).map(|_| place));
        if let Some(&first) = group.members.first().filter(|_| is_another_hint) {
            if all[first].related.len() < FLOOD {
                all[first].related.push((found.location, "this has the same cause".to_owned()));
            }
            continue;
        }
        if found.severity == Severity::Warning && !std::mem::replace(&mut group.is_confirmed, true)
        {
            warned.extend(cause.map(|it| (whole, it)));
            group.members.insert(0, all.len());
        } else {
            group.members.push(all.len());
        }
        all.push(found);
    }
    for group in groups.values().filter(|it| it.is_confirmed) {
        for &later in &group.members[1..] {
            all[later].notes.clear();
        }
        warn_once(&mut all, &group.members, SAME_CAUSE);
    }
    // One valid document that fails is enough, but a test that is idle in one use may serve another.
    let (mut errors, mut tests): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|it| it.example.is_some() || it.code == Code::TypeError);
    if files::language(db, file) == Some(Language::Schematron)
        && tests.iter().any(|it| it.severity == Severity::Warning)
    {
        excuse_shared(&mut tests, &expressions(db, file), file.path(db));
    }
    dead.append(&mut errors);
    dead.append(&mut tests);
    dead
}

/// Whether it is a part of a rule set, or a schema with rules in it.
fn lacks_binding(db: &dyn Db, module: File) -> bool {
    files::language(db, module) == Some(Language::Schematron)
        && files::read(db, module).document.query_binding().is_none()
}

/// Whether it rests only on a parameter's default, which a caller may well replace.
fn is_guess(misfit: &Misfit) -> bool {
    let is_about_items = matches!(misfit.fault, Fault::WrongType(_) | Fault::Operands(_));
    is_about_items && misfit.found.is_vague && misfit.found.is_assumed
}

/// Its misfit, if only some documents bear that out.
fn risk(suspect: &ValueSuspect) -> Option<&Misfit> {
    match &suspect.fault {
        ValueFault::Typed(FindingKind::Misfit(misfit)) if misfit.needs_example() => Some(misfit),
        _ => None,
    }
}

fn cause<'db>(expression: Embedded<'db>, suspect: &'db ValueSuspect) -> Option<Cause<'db>> {
    if let ValueFault::Typed(FindingKind::UnsafeCast { name, .. }) = &suspect.fault {
        return name.as_ref().map(Cause::Cast);
    }
    let misfit = risk(suspect)?;
    match misfit.found.repetition.as_ref().and_then(|it| it.to.as_ref()) {
        Some(name) if misfit.fault == Fault::TooMany => Some(Cause::Repetition(name)),
        _ => {
            let range = expression.parsed().lowered.map.range(suspect.part)?;
            Some(Cause::Text(
                std::mem::discriminant(&misfit.fault),
                &expression.text().as_str()[range],
            ))
        }
    }
}

/// For an assertion that may always fail, `Impossible` says that it does.
#[salsa::tracked]
fn examine<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
    index: usize,
) -> Outcome {
    let Some(suspect) = flow::verdict(db, linked, declaration).values.get(index) else {
        return Outcome::Unconfirmed;
    };
    let analysis = flow::analysis(db, linked, declaration);
    if !analysis.is_reached() {
        return Outcome::Unconfirmed;
    }
    let outcome = |heeds_applications| {
        let (routes, mut is_proved) =
            analysis.routes(&Around { db, linked, hops: 1 }, suspect, heeds_applications);
        is_proved &= !routes.is_empty() && !linked.program(db).any(|it| it.compares_loosely);
        for route in routes {
            let question = risk(suspect).map(|it| (suspect.part, it.clone()));
            match search(db, linked.input(db), route, question, program::is_large(db, linked)) {
                Outcome::Impossible => {}
                Outcome::Unconfirmed => is_proved = false,
                confirmed => return confirmed.clone(),
            }
        }
        if is_proved { Outcome::Impossible } else { Outcome::Unconfirmed }
    };
    match outcome(false) {
        settled @ (Outcome::Impossible | Outcome::Unconfirmed) => settled,
        // The example may be one to which no instruction ever applies the template.
        _ => outcome(true),
    }
}

/// It outlives any edit that leaves the route as it is.
#[salsa::tracked]
fn search<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    route: Route,
    misfit: Option<(NodeId, Misfit)>,
    is_brief: bool,
) -> Outcome {
    let env = input.environment(db);
    let budget = Settings::get(db).budget(db) / if is_brief { BRIEF_SHARE } else { 1 };
    match misfit {
        Some((NodeId::NONE, _)) => Outcome::Unconfirmed,
        Some((part, misfit)) => env.failure(db, &route, part, &misfit, budget),
        None if env.never_holds(db, &route, budget) => Outcome::Impossible,
        None => Outcome::Unconfirmed,
    }
}

fn diagnostic(
    db: &dyn Db,
    file: File,
    expression: Embedded,
    suspect: &ValueSuspect,
    outcome: Option<&Outcome>,
    dead: &mut Vec<Diagnostic>,
) -> Option<Diagnostic> {
    let (lowered, text) = (&expression.parsed().lowered, expression.text());
    let origin = expression.origin();
    let site = Site {
        path: file.path(db),
        text: text.as_str(),
        tree: &lowered.value,
        map: &lowered.map,
        namespaces: &expression.source().context.namespaces,
        origin,
    };
    let at = |code, message: &str| {
        Some(site.diagnostic(code, lowered.map.range(suspect.part)?, message))
    };
    let found = match &suspect.fault {
        ValueFault::Typed(kind) => {
            return Some(placed(text, describe(&site, suspect.part, kind, outcome)?));
        }
        ValueFault::NeverTaken => as_hint(
            at(Code::UnreachableBranch, "no valid document takes this branch")?,
            "this may be for documents that are not valid",
        ),
        ValueFault::AlwaysFails { .. } | ValueFault::MayAlwaysFail => {
            let found = at(Code::AlwaysFails, "this assertion fails wherever its rule fires")?
                .label("it is false in every valid document");
            if suspect.fault == (ValueFault::AlwaysFails { is_assumed: true }) {
                found.note(ASSUMED)
            } else {
                found
            }
        }
        ValueFault::NeverFails => {
            // It takes over the words and the mends for the dead step.
            let range = lowered.map.focus(suspect.part)?;
            let step: Location = text.place(range).into();
            let is_own = |it: &Diagnostic| it.location == step && it.code.is_about_dead_step();
            let own = dead.iter().find(|it| is_own(it))?;
            if own.severity != Severity::Hint {
                return None;
            }
            let message =
                format!("this check can never fail, as {} never matches here", site.quote(range));
            let Diagnostic { label, fixes, .. } = own.clone();
            dead.retain(|it| !is_own(it));
            let found = Diagnostic {
                label,
                fixes: fixes.into_iter().map(Fix::optional).collect(),
                ..Diagnostic::new(Code::NeverFails, step, message)
            };
            return Some(mention_samples(
                found.note(
                    "the name lies a level or two away, so the check was probably meant for that",
                ),
                origin,
            ));
        }
        ValueFault::ThroughContext { step, rest } => {
            let (whole, rest) = (lowered.map.range(suspect.part)?, lowered.map.range(*rest)?);
            let context = site.quote(lowered.map.focus(*step)?);
            let own = site.quote(rest.cover_offset(whole.end()));
            let title = format!("to ask about this one, write {own}");
            at(Code::AbsoluteInRule, &format!("{} starts from the root", site.quote(whole)))?
                .label(format!("it asks about every {context}, and not about the rule's own"))
                .fix(
                    Fix::replace(title, TextRange::new(whole.start(), rest.start()), "").optional(),
                )
        }
    };
    Some(placed(text, mention_samples(found, origin)))
}
