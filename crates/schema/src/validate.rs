//! Validation of a document's events against a grammar, by derivatives.
//!
//! The *derivative* of a content model by a node is the model for what may still follow that node.
//! Take the declaration `book = @id, title, author+` and the document
//! `<book id="1"><title/><author/></book>`:
//!
//! | event              | what remains of `book`                                    |
//! | ------------------ | --------------------------------------------------------- |
//! | `<book`            | `@id, title, author+`                                     |
//! | `id="1"`           | `title, author+`                                          |
//! | `>`                | the same; a required attribute that was left would fail   |
//! | `<title/>`         | `author+`                                                 |
//! | `<author/>`        | `author*`                                                 |
//! | `</book>`          | it matches the empty sequence, so the element is valid    |
//!
//! Had `<author/>` come first, the derivative would have been the model that matches nothing, and
//! the names that `title, author+` can start with would have made the message.
//!
//! A name may have several declarations, so a state holds one remainder for each. At the end tag,
//! those that match the empty sequence are the declarations by which the parent is derived.
//!
//! [`derive`] takes derivatives, and [`automaton`] remembers each, so that the second `book` costs
//! one lookup for each node. [`run`] keeps the stack of open elements and recovers from errors.

mod automaton;
mod balance;
mod context;
mod derive;
mod keys;
mod messages;
mod run;

use std::ops::Range;

use pleach_xml::{Document, ErrorKind, Loader, Resource};

pub(crate) use self::derive::Deriver;
use self::{
    automaton::{Automaton, StateId},
    run::Run,
};
use crate::{
    Schema,
    grammar::{Body, Model, ModelId},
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
        let ignore = &mut |_| {};
        let mut run = self.run(ignore);
        match document.replay(&mut run) {
            Ok(()) => run.finish().unwrap_or_else(|limit| vec![limit]),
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
        let mut run = self.run(progress);
        loader.stream(source, &mut run)?;
        run.finish().map_err(|Invalid { message, .. }| {
            let file = source.path().map(Into::into);
            pleach_xml::Error { kind: ErrorKind::Limit, message, help: None, file, place: None }
        })
    }

    fn run<'a>(&'a mut self, progress: &'a mut dyn FnMut(u64)) -> Run<'a> {
        if self.automaton.deriver.is_exhausted() {
            *self = Validator::new(self.schema.clone());
        }
        self.automaton.deriver.credit = derive::CREDIT;
        let start = self.start.get_or_insert_with(|| {
            let (grammar, models) = (&self.schema.grammar, &mut self.automaton.deriver.models);
            let roots = match (&self.schema.roots, grammar.xsd()) {
                (Some(roots), _) => {
                    roots.iter().map(|&root| models.intern(Model::Element(root))).collect()
                }
                (None, Some(rules)) => vec![grammar.start, rules.undeclared_root()],
                (None, None) => vec![grammar.start],
            };
            let roots = models.choice(roots);
            let body =
                Body { model: self.automaton.deriver.balance(roots), layout: grammar.start_layout };
            self.automaton.state(vec![(ModelId::EMPTY, body)])
        });
        Run::new(&self.schema, &mut self.automaton, start, progress)
    }
}
