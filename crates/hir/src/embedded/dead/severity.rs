//! How much a dead path matters, by what seems to have caused it.
//!
//! A slip of the finger is a bug. A name that a project uses all over is not: the project serves
//! another version of the schema too, and wants to hear that once.

use std::cell::OnceCell;

use pleach_embedded::Role;
use pleach_flow::{Reason, Source, Subject, Suspect};
use pleach_ir::{Name, Symbol};
use pleach_paths::{Cause, Dead, Label, Mend, Mistake, View};
use rustc_hash::FxHashSet;

use super::Usage;
use crate::{
    Code, Db, Diagnostic, File, FileKind, Origin,
    base::{Settings, config},
    embedded::{files, flow, items, program::Linked},
};

/// With fewer patterns outside the schema than this, a file is not said to be for another input.
const MIN_FOREIGN_PATTERNS: usize = 4;
/// A project that asks so often for names of a namespace knows that vocabulary.
const MIN_VOCABULARY: usize = 4;

/// A program that asks any node for so many names that the schema lacks reads other documents too.
const MIN_FOREIGN_NAMES: usize = 2;
/// In such a program, a shorter name may well be one of theirs, though it is a slip from the schema's.
const MIN_DISTINCT_LENGTH: usize = 4;

/// Nobody makes the same slip so often.
const MIN_HABIT: usize = 5;
/// A name that could not stand there is taken to be meant only if the written one has so many letters.
const MIN_LENGTH: usize = 3;

const ABSENCE: &str = "this only asks for what the schema already ensures";
const ALTERNATIVE: &str =
    "an alternative does match, so this may be for another version of the schema";
const OTHER_DOCUMENT: &str = "that document may well have other names";
const OTHER_DOCUMENTS: &str = "this file seems to read other documents too";
const UNREACHED: &str = "what leads here is dead itself";
const VOCABULARY: &str = "this may be for another version of the schema";
const GUARDED: &str = "the test that leads here has a dead path itself";

#[derive(Debug, PartialEq)]
pub(super) enum Weight {
    /// It keeps the severity of its code.
    Full,
    /// The same, as a slip from this name, although that could not stand there either.
    SlipFrom(Symbol),
    /// It may be deliberate, for this reason.
    Hint(&'static str),
    /// It goes into the one hint for its name.
    Outside,
    Nothing,
}

pub(super) struct Scales<'a, 'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    usage: &'a Usage<'db>,
    /// `pleach.toml` has chosen a severity for `never-matches`, so each proved step keeps that code.
    pub(super) keeps_proofs: bool,
    is_for_other_input: OnceCell<bool>,
    reads_other_documents: OnceCell<bool>,
}

impl<'a, 'db> Scales<'a, 'db> {
    pub(super) fn new(
        db: &'db dyn Db,
        linked: Linked<'db>,
        file: File,
        usage: &'a Usage<'db>,
    ) -> Self {
        let keeps_proofs = config::sets_severity(db, file, Code::NeverMatches);
        let (is_for_other_input, reads_other_documents) = Default::default();
        Scales { db, linked, file, usage, keeps_proofs, is_for_other_input, reads_other_documents }
    }

    pub(super) fn weigh(&self, suspect: &Suspect) -> Weight {
        let Some(dead) = suspect.dead() else { return Weight::Full };
        let reason = suspect.doubt.map(|it| it.reason);
        let is_slip = suspect.mistake() == Some(Mistake::Slip);
        let weight = match (&suspect.subject, suspect.mistake()) {
            // Nothing but its names could say that an unknown document follows the schema.
            _ if reason == Some(Reason::Document) && !suspect.sources.contains(&Source::Input) => {
                if is_slip {
                    Weight::Hint(OTHER_DOCUMENT)
                } else {
                    Weight::Nothing
                }
            }
            (_, Some(Mistake::Prefix | Mistake::Misplaced))
                if reason == Some(Reason::Unreached) =>
            {
                Weight::Hint(UNREACHED)
            }
            (None, Some(_)) if reason == Some(Reason::Document) => Weight::Hint(OTHER_DOCUMENT),
            // `svg:*`, where the schema has no such namespace.
            (None, Some(Mistake::UnknownName)) if reason.is_some() => Weight::Hint(VOCABULARY),
            (None, _) if reason.is_some() && dead.view == View::Declared => {
                Weight::Hint(VOCABULARY)
            }
            (Some(subject), Some(mistake)) if mistake != Mistake::Misplaced => {
                self.unknown(suspect, dead, subject, mistake)
            }
            (None, _) if matches!(dead.cause, Cause::Value { .. }) => Weight::Full,
            _ if dead.negated => Weight::Hint(ABSENCE),
            _ if dead.beside_live => Weight::Hint(ALTERNATIVE),
            _ if suspect.is_guarded => Weight::Hint(GUARDED),
            _ => Weight::Full,
        };
        let is_long =
            |it: &Subject| it.name().is_some_and(|it| it.local.len() >= MIN_DISTINCT_LENGTH);
        let is_distinct = is_slip && suspect.subject.as_ref().is_none_or(is_long);
        match weight {
            Weight::Full | Weight::SlipFrom(_)
                if starts_a_search(suspect)
                    && !is_distinct
                    && self.reads_other_documents(suspect) =>
            {
                Weight::Hint(OTHER_DOCUMENTS)
            }
            Weight::Outside if Settings::get(self.db).lists_every_use(self.db) => Weight::Full,
            Weight::Outside | Weight::Nothing if self.keeps_proofs && suspect.doubt.is_none() => {
                Weight::Full
            }
            weight => weight,
        }
    }

    /// A name or a value that the schema does not have.
    fn unknown(
        &self,
        suspect: &Suspect,
        dead: &Dead,
        subject: &Subject,
        mistake: Mistake,
    ) -> Weight {
        if self.is_for_other_input() {
            return Weight::Nothing;
        }
        // Unless the input comes here too, nothing says that opaque nodes have the schema's names.
        let is_opaque = suspect.sources.contains(&Source::Opaque)
            && (!suspect.sources.contains(&Source::Input)
                || suspect.doubt.is_some_and(|it| it.reason == Reason::Parameter));
        if is_opaque
            && self.linked.input(self.db).environment(self.db).input.origin == Origin::Unknown
        {
            return Weight::Nothing;
        }
        let is_repeated = || self.usage.places(subject, 2).len() > 1;
        // Too many short names are one slip from some other.
        let is_long = subject.name().is_some_and(|it| it.local.len() >= MIN_LENGTH);
        let is_short = subject.name().is_some() && !is_long;
        let is_habit = || self.usage.places(subject, MIN_HABIT).len() >= MIN_HABIT;
        let own = if is_opaque { Weight::Nothing } else { Weight::Outside };
        match mistake {
            Mistake::Prefix if self.is_of_other_vocabulary(suspect) => own,
            Mistake::Slip | Mistake::Prefix if is_opaque && is_repeated() => own,
            Mistake::Slip
                if suspect.doubt.is_some() && (dead.beside_live && is_short || is_habit()) =>
            {
                own
            }
            Mistake::Slip if self.is_program() && is_habit() => own,
            Mistake::Slip | Mistake::Prefix => Weight::Full,
            _ if is_long && let Some(meant) = self.usage.slip_from(subject) => {
                Weight::SlipFrom(meant)
            }
            _ if is_repeated() => own,
            _ if is_long
                && let Some(meant) = flow::solution(self.db, self.linked).slip_from(subject) =>
            {
                Weight::SlipFrom(meant)
            }
            // Anyone may specialise DITA, and so add a class.
            _ if suspect.doubt.is_some_and(|it| it.reason == Reason::DefaultClass)
                && subject.name().is_none() =>
            {
                own
            }
            _ if is_opaque || dead.beside_live || self.is_of_other_vocabulary(suspect) => own,
            _ if suspect.is_guarded => Weight::Hint(GUARDED),
            _ => Weight::Full,
        }
    }

    /// Whether the name is of a namespace that the schema lacks, and the project knows well.
    fn is_of_other_vocabulary(&self, suspect: &Suspect) -> bool {
        let Some(subject) = &suspect.subject else { return false };
        let Some(Name { namespace, .. }) = subject.name() else { return false };
        let dead = suspect.dead();
        let meant = match dead.map(|it| &it.cause) {
            Some(Cause::Step { mend: Some(Mend::Namespace(all)), .. }) => all.first(),
            _ => None,
        };
        !namespace.is_empty()
            && !flow::solution(self.db, self.linked).has_namespace(namespace)
            && (dead.is_some_and(|it| it.beside_live) || self.usage.uses_of(namespace) >= MIN_VOCABULARY)
            // If the project never asks for the schema's namespace, it has the URI wrong.
            && meant.is_none_or(|it| self.usage.uses_of(&it.namespace) > 0)
    }

    fn is_program(&self) -> bool {
        self.file.kind(self.db) == FileKind::Program
    }

    /// A program, unlike a stylesheet, does not say which of its paths are about which document.
    fn reads_other_documents(&self, suspect: &Suspect) -> bool {
        if !self.is_program() {
            return false;
        }
        let name = suspect.subject.as_ref().and_then(Subject::name);
        let is_known = |it: &Name| {
            it.namespace.is_empty()
                || flow::solution(self.db, self.linked).has_namespace(&it.namespace)
        };
        !name.is_some_and(is_known)
            || *self.reads_other_documents.get_or_init(|| {
                let verdicts = self
                    .linked
                    .declarations_with(self.db, self.file)
                    .map(|it| flow::verdict(self.db, self.linked, it));
                let is_foreign = |it: &&Suspect| {
                    starts_a_search(it) && it.mistake() == Some(Mistake::UnknownName)
                };
                let names =
                    verdicts.flat_map(|it| &it.suspects).filter(is_foreign).map(|it| &it.subject);
                FxHashSet::from_iter(names).len() >= MIN_FOREIGN_NAMES
            })
    }

    fn is_for_other_input(&self) -> bool {
        *self.is_for_other_input.get_or_init(|| {
            let (mut named, mut foreign) = (0, 0);
            for declaration in self.linked.declarations_with(self.db, self.file) {
                let item = declaration.item(self.db);
                let Some(pattern) = item
                    .signature
                    .pattern()
                    .filter(|it| item.expressions[it.index()].role == Role::Pattern)
                else {
                    continue;
                };
                let subjects = &items::routine(self.db, declaration).code(pattern).parsed.subjects;
                let mut suspects = flow::verdict(self.db, self.linked, declaration).suspects.iter();
                named +=
                    usize::from(subjects.iter().any(|(it, _)| matches!(it, Subject::Element(_))));
                foreign += usize::from(suspects.any(|it| {
                    it.expression == pattern
                        && matches!(it.subject, Some(Subject::Element(_)))
                        && !it.dead().is_some_and(|it| it.beside_live)
                        && (it.mistake() == Some(Mistake::UnknownName)
                            || self.is_of_other_vocabulary(it))
                }));
            }
            foreign >= MIN_FOREIGN_PATTERNS && 2 * foreign > named
        })
    }

    /// The one hint for a file most of whose patterns are outside the schema.
    pub(super) fn other_input(&self) -> Option<Diagnostic> {
        let message =
            "most patterns here are outside the schema, so this file seems to be for another input";
        let place = self
            .is_for_other_input()
            .then(|| files::read(self.db, self.file).document.root_place())?;
        let hint = Diagnostic::new(Code::OutsideSchema, place.into(), message);
        Some(hint.note("its unknown names are not reported; give it an `[[input]]` of its own in `pleach.toml`"))
    }
}

/// Whether it is a name that the schema lacks, and no step before it has found one of the schema's.
fn starts_a_search(suspect: &Suspect) -> bool {
    matches!(
        suspect.dead().map(|it| &it.cause),
        Some(Cause::Step { context, mistake: Mistake::Slip | Mistake::UnknownName, .. })
            if matches!(context[..], [] | [Label::Document])
    )
}
