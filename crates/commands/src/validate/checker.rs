//! Finds each document's schema, and validates the document against it.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use pleach_hir::{Database, InputType};
use pleach_schema::{Invalid, Loaded, Problem, Reference, Schema, Validator};
use pleach_system::lock;
use pleach_xml::{ErrorKind, Loader, Resource, XInclude};

use super::rules::{RuleRunner, Ruled};
use crate::{documents::Address, progress::Progress, schemas::Given};

/// A schema, and the validators for it that no thread is using.
pub(super) struct Prepared {
    pub(super) schema: Option<Schema>,
    /// What keeps it from being used or, for a DTD, makes all its documents invalid.
    pub(super) problems: Vec<Problem>,
    /// The files that were named for it.
    pub(super) paths: Vec<PathBuf>,
    idle: Mutex<Vec<Validator>>,
}

pub(super) struct Checker<'a> {
    pub(super) rules: RuleRunner<'a>,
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
    pub(super) verdict: Result<(Verdict, Ruled), pleach_xml::Error>,
}

pub(super) enum Verdict {
    /// Only rules were asked for.
    Skipped,
    NoSchema(Invalid),
    Checked(Arc<Prepared>, Vec<Invalid>),
}

impl Prepared {
    fn new(schema: Option<Schema>, problems: Vec<Problem>, paths: Vec<PathBuf>) -> Arc<Prepared> {
        let schema = schema.filter(|_| problems.is_empty());
        let problems = schema.as_ref().map_or(problems, Schema::faults);
        Arc::new(Prepared { schema, problems, paths, idle: Mutex::default() })
    }
}

impl<'a> Checker<'a> {
    pub(super) fn new(
        loader: Loader,
        given: Option<(Given, &Path)>,
        rules: RuleRunner<'a>,
    ) -> Checker<'a> {
        let predicates = given.as_ref().and_then(|(given, _)| given.input.clone());
        let predicates = predicates.filter(|input| input.has_predicates());
        let given = given.map(|(given, path)| {
            Prepared::new(Some(given.schema), Vec::new(), vec![path.to_owned()])
        });
        Checker { rules, loader, given, predicates, named: Mutex::default() }
    }

    pub(super) fn check(&self, db: &Database, document: &Address, progress: &Progress) -> Outcome {
        let (path, mut piped, mut passed_over) = (document.path(), None, Vec::new());
        let mut judge = |source: Resource| {
            let verdict = self.verdict(source, progress, &mut passed_over)?;
            let schema =
                if let Verdict::Checked(prepared, _) = &verdict { Some(&**prepared) } else { None };
            let ruled = self.rules.run(db, &self.loader, source, schema)?;
            Ok((verdict, ruled))
        };
        let verdict = if path.is_some_and(|it| self.loader.system.is_file(it)) {
            judge(document.resource())
        } else {
            self.loader.read(document.resource()).and_then(|decoded| {
                let text = piped.insert(Arc::<str>::from(decoded.text));
                judge(Resource::Text { text, path })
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
            None if !self.rules.given.is_empty() && !self.rules.options.runs_own_rules => {
                return Ok(Verdict::Skipped);
            }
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
            let paths =
                if let Reference::Files(paths) = &reference { paths.clone() } else { Vec::new() };
            (reference, Prepared::new(schema, problems, paths))
        });
        named.truncate(REMEMBERED);
        named.insert(0, entry);
        named[0].1.clone()
    }
}
