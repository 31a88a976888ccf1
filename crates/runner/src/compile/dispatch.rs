//! Which rules may match a node, by its name.

use pleach_embedded::rules::Owner;
use pleach_ir::{NameClass, Symbol};
use pleach_xml::Kind;
use rustc_hash::FxHashMap;

use super::{Alternative, Code, Form, Rules};

/// Each list is in the order of the rule set.
#[derive(Default)]
pub(crate) struct Dispatch {
    by_local: FxHashMap<Symbol, Vec<Candidate>>,
    /// For any other name.
    wildcards: Vec<Candidate>,
    /// For the nodes that have no name.
    nameless: Vec<Candidate>,
    pub(crate) takes_attributes: bool,
}

/// A pattern, one of its rules, and one of the alternatives of that rule's context.
pub(crate) type Candidate = (usize, usize, usize);

impl Dispatch {
    pub(super) fn new(rules: &Rules) -> Dispatch {
        let mut dispatch = Dispatch::default();
        let patterns = rules.model.patterns.iter().enumerate();
        for (pattern, it) in patterns.filter(|it| rules.may_use(Owner::Pattern(it.0))) {
            for (rule, it) in it.rules.iter().enumerate() {
                // A context that does not compile is among the rule set's faults.
                if let Ok(Code { form: Form::Pattern(context), .. }) = rules.code(it.context) {
                    for (index, alternative) in context.alternatives.iter().enumerate() {
                        dispatch.add(alternative, (pattern, rule, index));
                    }
                }
            }
        }
        dispatch
    }

    fn add(&mut self, alternative: &Alternative, candidate: Candidate) {
        let last = match alternative {
            Alternative::Steps(steps) => steps.last(),
            Alternative::Selection { .. } => None,
        };
        let admits = |kind| last.is_none_or(|it| it.admits_kind(kind));
        self.takes_attributes |= admits(Kind::Attribute);
        if [Kind::Document, Kind::Text, Kind::Comment].into_iter().any(admits) {
            self.nameless.push(candidate);
        }
        match last.map(|it| &it.name) {
            Some(NameClass::Name(pleach_ir::Name { local, .. }) | NameClass::Local(local)) => {
                let named = self.by_local.entry(local.clone());
                named.or_insert_with(|| self.wildcards.clone()).push(candidate);
            }
            _ if [Kind::Element, Kind::Attribute, Kind::Instruction].into_iter().any(admits) => {
                self.by_local
                    .values_mut()
                    .chain([&mut self.wildcards])
                    .for_each(|it| it.push(candidate))
            }
            _ => {}
        }
    }

    pub(crate) fn candidates(&self, local: &str) -> &[Candidate] {
        if local.is_empty() {
            &self.nameless
        } else {
            self.by_local.get(local).unwrap_or(&self.wildcards)
        }
    }
}
