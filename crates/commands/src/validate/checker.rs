//! Finds each document's schema, and validates the document against it.

use std::sync::{Arc, Mutex};

use pleach_hir::InputType;
use pleach_schema::{Invalid, Loaded, Problem, Reference, Schema, Validator};
use pleach_system::lock;
use pleach_xml::{ErrorKind, Loader, Resource, XInclude};

use crate::{documents::Address, progress::Progress, schemas::Given};

/// A schema, and the validators for it that no thread is using.
pub(super) struct Prepared {
    pub(super) schema: Option<Schema>,
    /// What keeps it from being used or, for a DTD, makes all its documents invalid.
    pub(super) problems: Vec<Problem>,
    idle: Mutex<Vec<Validator>>,
}

pub(super) struct Checker {
    pub(super) loader: Loader,
    given: Option<Arc<Prepared>>,
    /// Decides the predicates of a `.pleach` type, which the validator passes over.
    predicates: Option<Arc<InputType>>,
    /// The schemas that documents have named lately.
    named: Mutex<Vec<(Reference, Arc<Prepared>)>>,
}

pub(super) struct Outcome {
    /// The text of a pipe, which cannot be read again.
    pub(super) piped: Option<Arc<str>>,
    /// The schemas that the document names, and that cannot be found.
    pub(super) passed_over: Vec<Problem>,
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
        let predicates = given.as_ref().and_then(|given| given.input.clone());
        let predicates = predicates.filter(|input| input.has_predicates());
        let given = given.map(|given| Prepared::new(Some(given.schema), Vec::new()));
        Checker { loader, given, predicates, named: Mutex::default() }
    }

    pub(super) fn check(&self, document: &Address, progress: &Progress) -> Outcome {
        let (path, mut piped, mut passed_over) = (document.path(), None, Vec::new());
        let verdict = if path.is_some_and(|it| self.loader.system.is_file(it)) {
            self.verdict(document.resource(), progress, &mut passed_over)
        } else {
            self.loader.read(document.resource()).and_then(|decoded| {
                let text = piped.insert(Arc::<str>::from(decoded.text));
                self.verdict(Resource::Text { text, path }, progress, &mut passed_over)
            })
        };
        Outcome { piped, passed_over, verdict }
    }

    fn verdict(
        &self,
        source: Resource,
        progress: &Progress,
        passed_over: &mut Vec<Problem>,
    ) -> Result<Verdict, pleach_xml::Error> {
        let prepared = match &self.given {
            Some(given) => given.clone(),
            None => match Reference::find(&self.loader, source)? {
                Ok((reference, missing)) => {
                    *passed_over = missing;
                    self.prepare(reference)
                }
                Err(why) => return Ok(Verdict::NoSchema(why)),
            },
        };
        let Some(schema) = &prepared.schema else {
            return Ok(Verdict::Checked(prepared, Vec::new()));
        };
        let idle = || lock(&prepared.idle);
        let mut validator = idle().pop().unwrap_or_else(|| schema.validator());
        let mut read = 0;
        let mut advance = |bytes| progress.advance(&mut read, bytes);
        let errors = validator.validate_stream(&self.loader, source, &mut advance);
        idle().push(validator);
        let mut errors = errors?;
        if let Some(input) = self.predicates.as_ref().filter(|_| errors.is_empty()) {
            let document = self.loader.document(source)?;
            let undecided = |why: &str| {
                document.error(
                    ErrorKind::Invalid,
                    document.name_span(document.tree().root_element()),
                    why.to_owned(),
                )
            };
            errors.extend(input.failed_predicate(&document).map_err(undecided)?);
        }
        Ok(Verdict::Checked(prepared.clone(), errors))
    }

    fn prepare(&self, reference: Reference) -> Arc<Prepared> {
        /// A DOCTYPE with declarations of its own is a new schema each time.
        const REMEMBERED: usize = 32;
        let mut named = lock(&self.named);
        let known = named.iter().position(|(known, _)| *known == reference);
        let entry = known.map(|index| named.remove(index)).unwrap_or_else(|| {
            let Loaded { schema, problems, .. } =
                reference.load(&self.loader.clone().expanding(XInclude::Keep));
            (reference, Prepared::new(schema, problems))
        });
        named.truncate(REMEMBERED);
        named.insert(0, entry);
        named[0].1.clone()
    }
}
