//! What a file's rules leave behind: whether they end, and whether the result is valid.
//!
//! The engine proves that no valid document goes wrong, or proposes one that might. A proposal
//! becomes a warning only once all the rules have been run on it.

mod proofs;
mod proposals;
mod trial;

use std::sync::Arc;

use pleach_ir::Rule;
use pleach_rewrite::Effect;

use self::trial::Trial;
use crate::{
    base::{Code, Db, Diagnostic, File, Severity},
    inputs::{InputType, Origin, file_output},
    item_tree::{Item, by_kind},
    names::errors::rules::{faults, rule},
};

/// Each proposal is run through all the rules, so the work grows with the square of their number.
const MAX_RULES: usize = 200;

/// What is known of the documents that a rule leaves behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    /// Each change that this rule makes keeps a valid document valid.
    KeptByRule,
    /// What the rules make of a valid document, together, is valid.
    KeptByAll,
    /// It has a warning.
    Broken,
    Unknown,
}

#[derive(Default, PartialEq)]
struct Results {
    /// Each with the rule from whose start its ranges count, or with none for the `output`.
    warnings: Vec<(Option<usize>, Diagnostic)>,
    /// By rule.
    validity: Vec<Validity>,
}

/// The rules of a file, with the types before and after them.
struct RuleSet<'db> {
    db: &'db dyn Db,
    file: File,
    items: &'db [Item<'db>],
    rules: Vec<Rule>,
    effects: Vec<Effect>,
    input: &'db Arc<InputType>,
    /// `None` if there is nothing to hold the results against.
    output: Option<&'db Arc<InputType>>,
}

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let (declared, mut all) = (by_kind(db, file), Vec::new());
    for (rule, warning) in &results(db, file).warnings {
        let item = rule.map_or_else(|| declared.outputs[0], |index| declared.rules[index]);
        all.extend(item.place(db, std::slice::from_ref(warning)));
    }
    if let Some(first_too_many) = declared.rules.get(MAX_RULES) {
        let message = format!(
            "what the rules make of a document is not checked, as there are over {MAX_RULES}"
        );
        let hint = Diagnostic::new(Code::TooComplex, first_too_many.name_location(db), message);
        all.push(hint.severity(Severity::Hint).note("split them into several files"));
    }
    all
}

/// `None` unless the rule's file has a type to hold its results against.
pub fn validity<'db>(db: &'db dyn Db, rule: Item<'db>) -> Option<Validity> {
    let file = rule.file(db);
    result_type(db, file)?;
    let index = by_kind(db, file).rules.iter().position(|&it| it == rule)?;
    Some(results(db, file).validity.get(index).copied().unwrap_or(Validity::Unknown))
}

/// The file's `output`, or else its input type, if that is declared.
pub fn result_type(db: &dyn Db, file: File) -> Option<&Arc<InputType>> {
    let own = file_output(db, file).as_ref();
    Some(own.unwrap_or_else(|| super::usable_input(db, file)))
        .filter(|it| it.origin == Origin::Declared)
}

#[salsa::tracked]
fn results(db: &dyn Db, file: File) -> Results {
    let Some(set) = RuleSet::new(db, file) else { return Results::default() };
    let mut trial = Trial::new(&set);
    for &item in set.items {
        for document in proposals::matching(db, item) {
            trial.run(document);
        }
    }
    let mut validity = vec![Validity::Unknown; set.items.len()];
    if let Some(output) = set.output {
        if output == set.input {
            for (&item, validity) in set.items.iter().zip(&mut validity) {
                let proof = proofs::of_rule(db, item);
                if proof.holds {
                    *validity = Validity::KeptByRule;
                }
                for document in &proof.proposals {
                    trial.run(document);
                }
            }
        }
        if validity.contains(&Validity::Unknown) && proofs::of_all(&set, output, &mut trial) {
            let unknown = validity.iter_mut().filter(|it| **it == Validity::Unknown);
            unknown.for_each(|it| *it = Validity::KeptByAll);
        }
        for (index, validity) in validity.iter_mut().enumerate() {
            if *validity == Validity::Unknown {
                proposals::try_variations(&set, index, &mut trial);
            }
        }
    }
    for (index, validity) in validity.iter_mut().enumerate() {
        if trial.blames(index) {
            *validity = Validity::Broken;
        }
    }
    Results { warnings: trial.warnings(), validity }
}

impl<'db> RuleSet<'db> {
    /// `None` unless there are rules, and all can be run.
    fn new(db: &'db dyn Db, file: File) -> Option<RuleSet<'db>> {
        let items = &by_kind(db, file).rules;
        let is_sound = |&it: &Item<'db>| {
            it.parse(db).errors().is_empty()
                && it.is_usable(db)
                && it.lowered(db).problems.is_empty()
                && faults(db, it).is_empty()
                && !crate::names::graph::reaches_too_many_queries(db, it)
        };
        if items.is_empty() || items.len() > MAX_RULES || !items.iter().all(is_sound) {
            return None;
        }
        let rules: Vec<Rule> =
            items.iter().map(|&it| rule(db, it).cloned()).collect::<Option<_>>()?;
        let effects = rules.iter().map(Effect::of).collect::<Option<_>>()?;
        let input = super::usable_input(db, file);
        let output = result_type(db, file).filter(|_| input.origin == Origin::Declared);
        Some(RuleSet { db, file, items, rules, effects, input, output })
    }

    /// With all that the rules and the two types reach.
    fn environment(&self) -> crate::inputs::Environment {
        let (db, outputs) = (self.db, &by_kind(self.db, self.file).outputs);
        let users = self.items.iter().chain(outputs.first().filter(|_| self.output.is_some()));
        let used: Vec<Item<'db>> = users.flat_map(|it| it.references(db)).copied().collect();
        crate::inputs::environment::Gathered::reached_by(db, &used, Some(self.input))
            .around(self.input.clone(), crate::names::namespaces(db, self.file))
    }
}
