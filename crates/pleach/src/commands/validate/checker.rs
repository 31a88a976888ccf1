//! Finds each document's schema, and validates the document against it.

use std::{
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use pleach_eval::Matcher;
use pleach_schema::{Invalid, Kind, Loaded, Problem, Reference, Schema, Validator};
use pleach_xml::{Loader, Source};

use crate::{inputs::Document, progress::Progress, schemas::Given};

/// A schema, and the validators for it that no thread is using.
pub(super) struct Prepared {
    pub(super) schema: Option<Schema>,
    /// What keeps it from being used or, for a DTD, makes all its documents invalid.
    pub(super) problems: Vec<Problem>,
    idle: Mutex<Vec<Validator>>,
}

pub(super) struct Checker {
    loader: Loader,
    given: Option<Arc<Prepared>>,
    /// Decides the predicates of a `.pleach` type, which the validator passes over.
    predicates: Option<Matcher>,
    /// The schemas that documents have named lately.
    named: Mutex<Vec<(Reference, Arc<Prepared>)>>,
}

pub(super) struct Outcome {
    /// The text of a pipe, which cannot be read again.
    pub(super) piped: Option<Arc<str>>,
    pub(super) verdict: Result<Verdict, pleach_xml::Error>,
}

pub(super) enum Verdict {
    NoSchema(Invalid),
    Checked(Arc<Prepared>, Vec<Invalid>),
}

impl Prepared {
    fn new(schema: Option<Schema>, problems: Vec<Problem>) -> Arc<Prepared> {
        let schema = schema.filter(|_| problems.is_empty());
        let problems = schema.as_ref().map_or(problems, Schema::faults);
        Arc::new(Prepared { schema, problems, idle: Mutex::default() })
    }
}

impl Checker {
    pub(super) fn new(loader: Loader, given: Option<Given>) -> Checker {
        let has_predicates = |given: &&Given| {
            given.schema.kind() == Kind::Pleach && !given.schema.unchecked().is_empty()
        };
        let predicates = given.as_ref().filter(has_predicates).and_then(|given| {
            let input = given.input.as_ref()?;
            Matcher::new(&input.root, &(&input.definitions).into()).ok()
        });
        let given = given.map(|given| Prepared::new(Some(given.schema), Vec::new()));
        Checker { loader, given, predicates, named: Mutex::default() }
    }

    pub(super) fn check(&self, document: &Document, progress: &Progress) -> Outcome {
        let path = document.path();
        if path.is_some_and(Path::is_file) {
            return Outcome { piped: None, verdict: self.verdict(document.source(), progress) };
        }
        match self.loader.read(document.source()).map(|decoded| Arc::<str>::from(decoded.text)) {
            Ok(text) => Outcome {
                verdict: self.verdict(Source::Text { text: &text, path }, progress),
                piped: Some(text),
            },
            Err(error) => Outcome { piped: None, verdict: Err(error) },
        }
    }

    fn verdict(&self, source: Source, progress: &Progress) -> Result<Verdict, pleach_xml::Error> {
        let prepared = match &self.given {
            Some(given) => given.clone(),
            None => match Reference::find(&self.loader, source)? {
                Ok(reference) => self.prepare(reference),
                Err(why) => return Ok(Verdict::NoSchema(why)),
            },
        };
        let Some(schema) = &prepared.schema else {
            return Ok(Verdict::Checked(prepared, Vec::new()));
        };
        let idle = || prepared.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut validator = idle().pop().unwrap_or_else(|| schema.validator());
        let mut read = 0;
        let mut advance = |bytes| progress.advance(&mut read, bytes);
        let errors = validator.validate_stream(&self.loader, source, &mut advance);
        idle().push(validator);
        let mut errors = errors?;
        if let Some(matcher) = self.predicates.as_ref().filter(|_| errors.is_empty()) {
            let document = self.loader.document(source)?;
            if let Ok(false) = matcher.is_match(&document, &[matcher.subject(&document)]) {
                let message = "the document has the structure of the type, but a predicate in the type does not hold".to_owned();
                errors.push(Invalid {
                    message,
                    range: document.name_span(document.tree().root_element()),
                });
            }
        }
        Ok(Verdict::Checked(prepared.clone(), errors))
    }

    fn prepare(&self, reference: Reference) -> Arc<Prepared> {
        /// A DOCTYPE with declarations of its own is a new schema each time.
        const REMEMBERED: usize = 32;
        let mut named = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        let known = named.iter().position(|(known, _)| *known == reference);
        let entry = known.map(|index| named.remove(index)).unwrap_or_else(|| {
            let Loaded { schema, problems, .. } = reference.load(&self.loader);
            (reference, Prepared::new(schema, problems))
        });
        named.truncate(REMEMBERED);
        named.insert(0, entry);
        named[0].1.clone()
    }
}
