//! Validation of a document's events against a grammar.

mod automaton;
mod derive;
mod input;
mod keys;
mod messages;
mod run;
mod scope;

use std::ops::Range;

use pleach_xml::{Document, Loader, Source};

pub(crate) use self::derive::Matcher;
use self::{
    automaton::{Automaton, StateId},
    run::Run,
};
use crate::{
    Schema,
    grammar::{Body, Term, TermId},
};

/// Checks documents against one schema.
pub struct Validator {
    schema: Schema,
    automaton: Automaton,
    /// The state of the document node.
    start: StateId,
}

/// One way in which a document breaks its schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    pub message: String,
    /// Bytes of the document's decoded text.
    pub range: Range<usize>,
}

impl Validator {
    /// No more errors than this are reported for one document.
    pub const MOST_ERRORS: usize = 100;

    pub(crate) fn new(schema: Schema) -> Validator {
        let grammar = &schema.grammar;
        let mut automaton = Automaton::new(grammar.clone());
        let terms = &mut automaton.matcher.terms;
        let start = match (&schema.roots, grammar.xsd()) {
            (Some(roots), _) => {
                let roots: Vec<_> =
                    roots.iter().map(|&root| terms.intern(Term::Element(root))).collect();
                terms.choice(roots)
            }
            (None, Some(rules)) => terms.choice([grammar.start, rules.undeclared_root()]),
            (None, None) => grammar.start,
        };
        let start = automaton.state(vec![(TermId::EMPTY, Body::new(start))]);
        Validator { schema, automaton, start }
    }

    /// The errors in a parsed document, in the order of their places.
    pub fn validate(&mut self, document: &Document) -> Vec<Invalid> {
        let mut run = self.run();
        input::walk(document, &mut run);
        run.finish()
    }

    /// The same without building a tree. `progress` hears how many bytes have been read.
    pub fn validate_stream(
        &mut self,
        loader: &Loader,
        source: Source,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Vec<Invalid>, pleach_xml::Error> {
        let mut stream = input::Stream { run: self.run(), progress };
        loader.stream(source, &mut stream)?;
        Ok(stream.run.finish())
    }

    fn run(&mut self) -> Run<'_> {
        /// Counted repetitions and names in wildcards add states without end.
        const MOST_STATES: usize = 1_000_000;
        if self.automaton.size() > MOST_STATES {
            *self = Validator::new(self.schema.clone());
        }
        Run::new(&self.schema, &mut self.automaton, self.start)
    }
}
