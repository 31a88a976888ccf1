//! Validation of a document's events against a grammar.

mod automaton;
mod balance;
mod derive;
mod input;
mod keys;
mod messages;
mod run;
mod scope;

use std::ops::Range;

use pleach_xml::{Document, ErrorKind, Loader, Resource};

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
    start: Option<StateId>,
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
        Validator { automaton: Automaton::new(schema.grammar.clone()), start: None, schema }
    }

    /// The errors in a parsed document, in the order of their places.
    pub fn validate(&mut self, document: &Document) -> Vec<Invalid> {
        let mut stream = input::Stream { run: self.run(), progress: &mut |_| {} };
        match document.replay(&mut stream) {
            Ok(()) => stream.run.finish().unwrap_or_else(|limit| vec![limit]),
            Err(error) => vec![Invalid { message: error.to_string(), range: 0..0 }],
        }
    }

    /// The same without building a tree. `progress` hears how many bytes have been read.
    pub fn validate_stream(
        &mut self,
        loader: &Loader,
        source: Resource,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Vec<Invalid>, pleach_xml::Error> {
        let mut stream = input::Stream { run: self.run(), progress };
        loader.stream(source, &mut stream)?;
        stream.run.finish().map_err(|limit| {
            let file = source.path().map(Into::into);
            pleach_xml::Error {
                kind: ErrorKind::Limit,
                message: limit.message,
                help: None,
                file,
                place: None,
            }
        })
    }

    fn run(&mut self) -> Run<'_> {
        if self.automaton.matcher.is_exhausted() {
            *self = Validator::new(self.schema.clone());
        }
        self.automaton.matcher.credit = derive::CREDIT;
        let start = self.start.get_or_insert_with(|| {
            let (grammar, terms) = (&self.schema.grammar, &mut self.automaton.matcher.terms);
            let roots = match (&self.schema.roots, grammar.xsd()) {
                (Some(roots), _) => {
                    roots.iter().map(|&root| terms.intern(Term::Element(root))).collect()
                }
                (None, Some(rules)) => vec![grammar.start, rules.undeclared_root()],
                (None, None) => vec![grammar.start],
            };
            let roots = terms.choice(roots);
            let body =
                Body { term: self.automaton.matcher.balance(roots), layout: grammar.start_layout };
            self.automaton.state(vec![(TermId::EMPTY, body)])
        });
        Run::new(&self.schema, &mut self.automaton, start)
    }
}
