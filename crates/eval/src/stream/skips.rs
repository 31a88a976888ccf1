//! What a pass skips, found by running its automaton on the schema in place of a document.

use std::collections::BTreeMap;

use pleach_ir::NameClass;
use pleach_xml::Kind;
use rustc_hash::FxHashSet;

use super::{
    Program,
    automaton::{Answer, Automaton, Name},
};

impl Program {
    /// The outermost elements whose content no pass looks at, wherever they stand in a valid
    /// document. It is empty without [`Program::assume_valid`].
    pub fn skipped(&self) -> Vec<pleach_ir::Name> {
        let Some(containment) = &self.containment else { return Vec::new() };
        let (mut automaton, mut is_skipped) = (Automaton::new(self), BTreeMap::new());
        if automaton.state(Automaton::ROOT).question.is_some() {
            return Vec::new();
        }
        // Each declaration that is reached, with the state of its parent.
        let mut reached: Vec<_> =
            containment.roots.iter().map(|&it| (Automaton::ROOT, it)).collect();
        let mut seen = FxHashSet::default();
        while let Some((parent, index)) = reached.pop() {
            if !seen.insert((parent, index)) {
                continue;
            }
            let declaration = &containment.declarations[index];
            let NameClass::Name(own) = &declaration.name else { continue };
            let name = Name { kind: Kind::Element, namespace: &own.namespace, local: &own.local };
            let label = pleach_xml::DOCUMENT_LABEL + 1 + index as u32;
            let mut pending = vec![automaton.child(self, parent, label, || name)];
            while let Some(state) = pending.pop() {
                if automaton.state(state).question.is_some() {
                    pending.extend(
                        [Answer::Yes, Answer::No]
                            .map(|it| automaton.answer(self, state, it, label, name)),
                    );
                    continue;
                }
                let is_dead_end = automaton.state(state).is_dead_end;
                *is_skipped.entry(own).or_insert(true) &= is_dead_end;
                if !is_dead_end {
                    reached.extend(declaration.children.iter().map(|&it| (state, it)));
                }
            }
        }
        is_skipped.into_iter().filter(|it| it.1).map(|it| it.0.clone()).collect()
    }
}
