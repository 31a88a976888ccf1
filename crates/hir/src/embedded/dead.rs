//! The diagnostics for dead paths and pitfalls.

mod severity;
mod usage;
mod wording;

use std::path::Path;

use pleach_embedded::{Language, Role};
use pleach_flow::{Subject, Suspect, Verdict};
use pleach_paths::{Cause, Dead, FindingKind, Mistake};
use rustc_hash::{FxHashMap, FxHashSet};

use self::{
    severity::{Scales, Weight},
    usage::Usage,
    wording::describe,
};
use super::{
    Embedded, expressions, files, flow,
    items::{self, Declaration, placed},
    program::{self, Linked},
};
use crate::{Code, Db, Diagnostic, File, Location, Severity, check::ahead, findings, words};

/// How many of a name's other uses its hint points at.
const MAX_RELATED: usize = 20;
/// A name that one file has in so many wrong places has one cause, such as another version of
/// the schema. For findings that are only assumed, two places are enough.
const MANY: usize = 3;
/// More warnings than this in a file have one cause too, if over one in `FLOOD_SHARE` steps gets one.
const FLOOD: usize = 40;
const FLOOD_SHARE: usize = 6;

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    for module in linked.modules_with(db, file) {
        let judge = |db: &dyn Db, index: usize| {
            _ = flow::verdict(db, program::of(db, file), items::declarations(db, module)[index])
        };
        ahead::for_each(db, items::declarations(db, module).len(), &judge, |index| {
            judge(db, index)
        });
    }
    let reporter = Reporter { db, linked, file, usage: Usage::new(db, linked, file) };
    let scales = Scales::new(db, linked, file, &reporter.usage);
    let mut all = Vec::from_iter(scales.other_input());
    let mut outside = FxHashSet::default();
    // For each name that stands in a wrong place, where its warnings are in `all`.
    let mut misplaced = FxHashMap::<&Subject, Vec<usize>>::default();
    // The same for each expression's warnings that are only assumed, and are no slips.
    let mut by_expression = FxHashMap::<_, Vec<usize>>::default();
    // Those of all warnings but slips, and how many steps there are.
    let (mut foreign, mut steps) = (Vec::new(), 0);
    for declaration in linked.declarations_with(db, file) {
        let Verdict { suspects, coverage, .. } = flow::verdict(db, linked, declaration);
        steps += coverage.proved + coverage.assumed + coverage.unchecked;
        for (index, suspect) in suspects.iter().enumerate() {
            let found = match (scales.weigh(suspect), &suspect.subject) {
                (Weight::Outside, Some(subject)) if outside.insert(subject) => {
                    reporter.outside(subject)
                }
                (Weight::Outside | Weight::Nothing, _) => None,
                (weight, _) => reporter.report(declaration, index, weight),
            };
            let Some(found) = found else { continue };
            if let (Some(subject), Severity::Warning) = (&suspect.subject, found.severity)
                && !(scales.keeps_proofs && suspect.doubt.is_none())
                && found.location.path == *file.path(db)
            {
                if suspect.mistake() == Some(Mistake::Misplaced) {
                    misplaced.entry(subject).or_default().push(all.len());
                }
                if found.code == Code::UnlikelyMatch {
                    by_expression
                        .entry((declaration, suspect.expression))
                        .or_default()
                        .push(all.len());
                }
                foreign.extend((suspect.mistake() != Some(Mistake::Slip)).then_some(all.len()));
            }
            all.push(found);
        }
    }
    if foreign.len() > FLOOD && foreign.len() * FLOOD_SHARE > steps {
        let why = "so many paths here are dead that this file seems to be for another input";
        all[foreign[0]].notes.push(why.to_owned());
        warn_once(&mut all, &foreign, why);
        misplaced.clear();
    }
    for warnings in by_expression.values_mut() {
        warnings.retain(|&it| all[it].severity == Severity::Warning);
        if warnings.len() >= MANY {
            warn_once(&mut all, warnings, "the first such step in this expression has the warning");
        }
    }
    for warnings in misplaced.values_mut() {
        warnings.retain(|&it| all[it].severity == Severity::Warning);
        if warnings.is_empty() {
            continue;
        }
        if warnings.len() >= MANY || warnings.iter().all(|&it| all[it].code == Code::UnlikelyMatch)
        {
            warn_once(
                &mut all,
                warnings,
                "the first such use of this name in the file has the warning",
            );
        }
    }
    if files::language(db, file) != Some(Language::Xslt) && !all.is_empty() {
        excuse_shared(&mut all, &expressions(db, file), file.path(db));
    }
    all
}

struct Reporter<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    usage: Usage<'db>,
}

impl<'db> Reporter<'db> {
    fn report(
        &self,
        declaration: Declaration<'db>,
        index: usize,
        weight: Weight,
    ) -> Option<Diagnostic> {
        let suspect = &flow::verdict(self.db, self.linked, declaration).suspects[index];
        let expression = Embedded::new(self.db, self.linked, declaration, suspect.expression);
        let mut found = describe(self.db, self.linked, self.file, declaration, index)?;
        let mut is_slip = suspect.mistake() == Some(Mistake::Slip);
        if let Weight::SlipFrom(meant) = &weight {
            (found, is_slip) = (suggest(expression, suspect, meant, found), true);
        }
        let mut weight = weight;
        if is_other_case(expression, suspect) {
            found.fixes.clear();
            (weight, is_slip) = (Weight::Hint("an alternative has it in the schema's case"), false);
        }
        if suspect.doubt.is_some() {
            found = assumed(expression, suspect, is_slip, found);
        }
        match (weight, &suspect.finding.kind) {
            (Weight::Hint(excuse), _) => found = found.severity(Severity::Hint).note(excuse),
            (_, FindingKind::TooComplex) => found.severity = Severity::Hint,
            _ => {}
        }
        let mut found = placed(expression.text(), found);
        found.related.extend(
            suspect
                .doubt
                .map(|it| flow::explain(self.db, self.linked, it))
                .map(|(at, words)| (at, words.to_owned())),
        );
        Some(found)
    }

    /// The one hint for a name or value, if this file has the first of its dead uses.
    fn outside(&self, subject: &Subject) -> Option<Diagnostic> {
        let (db, linked) = (self.db, self.linked);
        let (declaration, index, suspect) =
            self.usage.mentions(subject).find_map(|(declaration, mention)| {
                // A module that is checked as a part of another program gives its own hint.
                let is_here = declaration.file(db) == self.file
                    || program::of(db, declaration.file(db)) == linked
                    || linked.modules(db).len() == 1;
                let suspects = &flow::verdict(db, linked, is_here.then_some(declaration)?).suspects;
                let index =
                    suspects.iter().position(|it| (it.expression, it.finding.id) == mention)?;
                let suspect = &suspects[index];
                let is_outside = Scales::new(db, linked, declaration.file(db), &self.usage)
                    .weigh(suspect)
                    == Weight::Outside;
                is_outside.then_some((declaration, index, suspect))
            })?;
        let expression = Embedded::new(db, linked, declaration, suspect.expression);
        let dead = describe(db, linked, self.file, declaration, index)?;
        let written = words::quote(&expression.text().as_str()[dead.location.range]);
        let mut hint = Diagnostic::new(
            Code::OutsideSchema,
            dead.location,
            format!("{written} is not in the schema"),
        );
        hint.fixes = dead.fixes.into_iter().map(|fix| fix.optional()).collect();
        let hint = placed(expression.text(), hint);
        let mut others = self.usage.places(subject, MAX_RELATED + 1);
        others.retain(|it| {
            !(it.path == hint.location.path && hint.location.range.contains_range(it.range))
        });
        let why = match self.usage.count(subject) {
            0 | 1 => "an alternative does match".to_owned(),
            uses => format!("it is used {uses} times"),
        };
        let mut hint = hint.note(format!("{why}, so it may be for another version of the schema"));
        hint.related.extend(
            others.into_iter().take(MAX_RELATED).map(|it| (it, "it is used here too".to_owned())),
        );
        Some(findings::mention_samples(hint, linked.input(db).environment(db).input.origin))
    }
}

/// Leaves the first of these a warning, and points from it to the others.
pub(super) fn warn_once(all: &mut [Diagnostic], warnings: &[usize], why: &str) {
    let first = warnings[0];
    for &later in &warnings[1..] {
        let location = all[later].location.clone();
        if location != all[first].location {
            all[later].severity = Severity::Hint;
            all[later].notes.push(why.to_owned());
            if all[first].related.len() < MAX_RELATED {
                all[first].related.push((location, "this has the same cause".to_owned()));
            }
        }
    }
}

/// Whether it is `'DOI'` in `('DOI', 'doi')`, which is there for documents that bend the schema.
fn is_other_case(expression: Embedded, suspect: &Suspect) -> bool {
    let (
        Some(Subject::Value(written)),
        Some(Dead { cause: Cause::Value { nearest: Some(meant), .. }, beside_live: true, .. }),
    ) = (&suspect.subject, suspect.dead())
    else {
        return false;
    };
    written.eq_ignore_ascii_case(meant)
        && expression.parsed().subjects.iter().any(|it| it.0 == Subject::Value(meant.clone()))
}

/// Names what was probably meant. It is no fix, since that name is not known to match here.
fn suggest(
    expression: Embedded,
    suspect: &Suspect,
    meant: &str,
    mut found: Diagnostic,
) -> Diagnostic {
    let name =
        expression.parsed().lowered.map.name(suspect.finding.id).unwrap_or(found.location.range);
    let written = &expression.text().as_str()[name];
    let prefix = &written[..written.rfind([':', '}']).map_or(0, |end| end + 1)];
    found.fixes.clear();
    found.note(format!("it is one typo away from `{prefix}{meant}`"))
}

/// Says that the finding rests on an assumption.
fn assumed(
    expression: Embedded,
    suspect: &Suspect,
    is_slip: bool,
    found: Diagnostic,
) -> Diagnostic {
    let written = words::quote(&expression.text().as_str()[found.location.range]);
    let (code, verdict) = match suspect.dead().map(|dead| &dead.cause) {
        _ if is_slip => (Code::PossibleMisspelling, "looks misspelt"),
        Some(Cause::Predicate) => (Code::UnlikelyMatch, "is unlikely to be true here"),
        _ => (Code::UnlikelyMatch, "is unlikely to match here"),
    };
    let fixes = found.fixes.into_iter().map(|fix| fix.optional()).collect();
    Diagnostic {
        code,
        severity: code.severity(),
        message: format!("{written} {verdict}"),
        fixes,
        ..found
    }
    .note("this assumes that the nodes which cannot be traced follow the schema too")
}

/// An abstract rule or pattern, or a constant, serves several contexts, and need not fit each.
pub(super) fn excuse_shared(all: &mut [Diagnostic], expressions: &[Embedded], path: &Path) {
    let written = expressions.iter().filter(|it| it.source().role != Role::Blank);
    let parts = written.flat_map(|it| it.text().written_in(path));
    let (mut starts, mut ends): (Vec<_>, Vec<_>) = parts.map(|it| (it.start(), it.end())).unzip();
    starts.sort_unstable();
    ends.sort_unstable();
    let uses = |offset| {
        starts.partition_point(|&it| it <= offset) - ends.partition_point(|&it| it <= offset)
    };
    let mut dead: FxHashMap<Location, usize> = FxHashMap::default();
    for diagnostic in all.iter().filter(|it| it.code.severity() == Severity::Warning) {
        *dead.entry(diagnostic.location.clone()).or_default() += 1;
    }
    for diagnostic in all.iter_mut().filter(|it| it.severity == Severity::Warning) {
        let place = &diagnostic.location;
        if dead.get(place).is_some_and(|&dead| dead < uses(place.range.start())) {
            diagnostic.severity = Severity::Hint;
            diagnostic
                .notes
                .push("that is so in only some of the places where this is used".to_owned());
        }
    }
}
