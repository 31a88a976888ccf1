//! The tables in which terms and their parts are hash-consed, and what is known about them.

use std::sync::Arc;

use pleach_ir::{Expr, Pattern, Symbol};

use crate::{
    Flag, Guard, GuardData, Interner, Labels, Marking, Memo, Move, Record, RecordData, State, Term,
    Values, Witness,
    attributes::Attributes,
    automaton::Edge,
    bits::Choice,
    label::LabelSet,
    term::{Entry, Reference},
    test::Literals,
    value::ValueSet,
};

macro_rules! tables {
    ($($(#[$doc:meta])* $name:ident: $table:ty,)*) => {
        /// Cloning a store that has just been frozen costs next to nothing.
        #[derive(Clone)]
        pub struct Store {
            $($(#[$doc])* pub(crate) $name: $table,)*
            /// Predicates of patterns that wait for [`Store::define`].
            pub(crate) undefined: Vec<(Term, Arc<Expr>)>,
            /// Some repetition has an upper bound that [`Store::loosened`] would lift.
            pub(crate) has_large_bound: bool,
        }

        impl Store {
            /// Makes all that is here shared with later clones.
            pub fn freeze(&mut self) {
                $(self.$name.freeze();)*
            }

            fn blank() -> Store {
                Store { $($name: Default::default(),)* undefined: Vec::new(), has_large_bound: false }
            }
        }
    };
}

tables! {
    words: Interner<Symbol>,
    label_sets: Interner<LabelSet>,
    value_sets: Interner<ValueSet>,
    flags: Interner<Flag>,
    flag_sets: Interner<Literals>,
    records: Interner<RecordData>,
    guards: Interner<GuardData>,
    terms: Interner<Entry>,
    references: Interner<Reference>,
    choices: Interner<Choice>,

    /// What each reference stands for.
    bodies: Memo<Term, Term>,
    /// What the named patterns that hold string literals mean as a whole content.
    contents: Memo<(Symbol, Option<Marking>), Option<Term>>,
    guard_sources: Memo<Guard, Pattern>,
    guard_names: Memo<Guard, Vec<Symbol>>,
    guard_holders: Memo<Guard, Vec<Symbol>>,

    label_meets: Memo<(Labels, Labels), Labels>,
    record_negations: Memo<Record, Record>,
    record_models: Memo<(Record, Record), Option<Attributes>>,
    nullables: Memo<Term, bool>,
    moves: Memo<Term, Arc<[Move]>>,
    edges: Memo<State, Arc<[Edge]>>,
    /// A smallest sequence of each state of the prepared subject, or `None` if it has none.
    inhabitants: Memo<State, Option<Witness>>,
}

/// An interned string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Word(u32);

impl Word {
    pub(crate) const EMPTY: Word = Word(0);
    /// Any string that is not mentioned.
    pub(crate) const OTHER: Word = Word(u32::MAX);
}

impl Default for Store {
    fn default() -> Store {
        fn fill<T: Clone + Eq + std::hash::Hash>(
            table: &mut Interner<T>,
            constants: impl IntoIterator<Item = T>,
        ) {
            constants.into_iter().for_each(|constant| _ = table.intern(constant));
        }
        let mut store = Store::blank();
        fill(&mut store.words, [Symbol::from("")]);
        fill(&mut store.label_sets, Labels::nameless());
        fill(&mut store.value_sets, Values::constants());
        fill(&mut store.flags, Flag::CONSTANTS);
        fill(&mut store.flag_sets, [Literals::new()]);
        fill(&mut store.records, Record::constants());
        fill(&mut store.terms, Term::constants());
        fill(&mut store.guards, [GuardData::ANY]);
        store
    }
}

impl Store {
    pub(crate) fn word(&mut self, text: &Symbol) -> Word {
        if text.is_empty() {
            return Word::EMPTY;
        }
        self.find_word(text).unwrap_or_else(|| Word(self.words.intern(text.clone())))
    }

    pub(crate) fn find_word(&self, text: &str) -> Option<Word> {
        self.words.find(text).map(Word)
    }

    pub(crate) fn text(&self, word: Word) -> Symbol {
        self.words.get(word.0).clone()
    }
}
