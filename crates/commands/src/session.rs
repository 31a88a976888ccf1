//! From options and arguments to paths, patterns and an input type, through the database.

mod argument;
mod inline;
mod matched;
mod printing;
mod program;

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_eval::{Atom, StaticContext};
use pleach_hir::{
    self as hir, ArgumentScope, Database, Db, Diagnostic, Environment, FileKind, Severity,
    findings::{self, Host, Site},
};
use pleach_ir::{Expr, Namespaces, Symbol, xpath::Version};
use pleach_paths::{At, Finding, FindingKind};
use pleach_xml::Loader;

use self::argument::Lower;
pub(crate) use self::{
    argument::{Argument, LateBound},
    printing::namespace_declarations,
    program::require_known,
};
use crate::{Context, Error, InputOptions, Message, Report, Result, documents, schemas};

/// The input type and the names that the paths and patterns of one command are about.
pub struct Session<'a> {
    pub cx: Context<'a>,
    pub db: Database,
    /// Its prefixes are those of `-n` and of a `.pleach` schema, over those that the input suggests.
    pub env: Environment,
    pub(crate) loader: Loader,
    variables: Vec<(Symbol, Symbol)>,
    /// The schema, if it is a `.pleach` file.
    file: Option<hir::File>,
    /// Has only the prefixes that the user bound.
    scope: ArgumentScope,
    suggested: Namespaces,
    /// The arguments so far, each under a name that stands for its file in messages.
    arguments: RefCell<Vec<(Arc<Path>, Arc<str>)>>,
}

impl<'a> Session<'a> {
    /// Among `namespaces`, one without a prefix is the default for elements.
    pub fn new(
        cx: Context<'a>,
        db: Database,
        input: &InputOptions,
        namespaces: &[(Option<Symbol>, Symbol)],
        variables: &[(Symbol, Symbol)],
    ) -> Result<Session<'a>> {
        let source = schemas::input_source(cx, &db, input)?;
        let mut env = hir::load_input(&db, &source).environment.clone();

        let file =
            source.schemas.first().copied().filter(|file| file.kind(&db) == FileKind::Pleach);
        let mut suggested = Namespaces::default();
        if file.is_none() {
            suggested = std::mem::take(&mut env.namespaces);
            let root_namespace = std::mem::take(&mut suggested.default);
            suggested.bind("_", root_namespace);
        }
        for (prefix, uri) in namespaces {
            match prefix {
                Some(prefix) => env.namespaces.bind(prefix.clone(), uri.clone()),
                None => env.namespaces.default = uri.clone(),
            }
        }
        let mut scope = ArgumentScope::new(&db, &env, file);
        scope.parameters.extend(variables.iter().map(|(name, _)| name.clone()));
        suggested.prefixes.retain(|(prefix, _)| scope.namespaces.uri(prefix).is_none());
        env.namespaces.prefixes.extend(suggested.prefixes.iter().cloned());

        let loader = documents::loader(cx, &db);
        let (variables, arguments) = (variables.to_vec(), RefCell::default());
        Ok(Session { cx, db, env, variables, loader, file, scope, suggested, arguments })
    }

    /// Gives its expressions the standard's grammar and meaning.
    pub fn with_version(mut self, version: Version) -> Session<'a> {
        self.scope.version = version;
        if version != Version::Pleach {
            pleach_xpath::Settings::bind_standard_prefixes(&mut self.suggested);
        }
        self
    }

    pub(crate) fn version(&self) -> Version {
        self.scope.version
    }

    /// The queries that an argument can use.
    pub(crate) fn queries(&self) -> &hir::Queries {
        &self.scope.trees
    }

    pub(crate) fn argument<T: Lower>(&self, text: &str) -> Result<Argument<T>> {
        let mut scope = self.scope.clone();
        scope.namespaces = self.env.namespaces.clone();
        let (argument, errors) = Argument::new(self.register(T::NOUN, text), text, &scope);
        self.stop_at(errors)?;
        Ok(argument)
    }

    /// The context nodes. What the analysis finds in their path is told.
    pub(crate) fn at(&self, path: Option<&str>, default: At) -> Result<At> {
        Ok(path.map(|it| self.context(it)).transpose()?.map_or(default, |it| At::Nodes(it.value)))
    }

    /// The argument of `--at`.
    pub(crate) fn context(&self, text: &str) -> Result<Argument<Expr>> {
        let argument = self.argument(text)?;
        self.require_nodes(&argument, "`--at` needs nodes")?;
        let findings =
            self.env.analyze(&self.db, |it| it.check_paths(&At::Document, &argument.value));
        self.tell_findings(&argument, &findings);
        Ok(argument)
    }

    /// The same for running on documents.
    pub(crate) fn late_at(&self, path: Option<&str>) -> Result<Option<LateBound<Expr>>> {
        let Some(text) = path else { return Ok(None) };
        let late = self.late(text)?;
        self.require_nodes(&late, "`--at` needs nodes")?;
        Ok(Some(late))
    }

    /// Fails if the expression gives a string, a number or a boolean.
    pub(crate) fn require_nodes(&self, argument: &Argument<Expr>, need: &str) -> Result<()> {
        let found = argument.value.value_type(&self.env.definitions);
        let Some(found) = found.filter(|&it| it != pleach_ir::ValueType::Nodes) else {
            return Ok(());
        };
        let message = format!("{need}, but this is {}", findings::kind_of_value(found));
        let location = argument.location(argument.value.id);
        Err(self.report(Diagnostic::new(hir::Code::TypeMismatch, location, message)).into())
    }

    /// The names and the `--var` values that an argument can use when it runs.
    pub(crate) fn scope(&self) -> StaticContext {
        StaticContext {
            definitions: self.env.definitions.clone(),
            parameters: self.parameters().collect(),
        }
    }

    fn parameters(&self) -> impl Iterator<Item = (Symbol, Atom)> {
        self.variables.iter().map(|(name, value)| (name.clone(), Atom::String(value.to_string())))
    }

    fn report(&self, diagnostic: Diagnostic) -> Message {
        let arguments = self.arguments.borrow();
        let text = |path: &Path| match arguments.iter().find(|(name, _)| **name == *path) {
            Some((_, text)) => text.clone(),
            None => self.db.file(path).text(&self.db).clone(),
        };
        Report::new(diagnostic, text).into()
    }

    /// For commands that would pass over a misspelt step without a word.
    pub(crate) fn tell_dead_steps(&self, at: &At, argument: &Argument<Expr>) {
        let mut findings = self.env.analyze(&self.db, |it| it.check_paths(at, &argument.value));
        findings.retain(|finding| matches!(finding.kind, FindingKind::Dead(_)));
        self.tell_findings(argument, &findings);
    }

    pub(crate) fn tell_findings(&self, argument: &Argument<Expr>, findings: &[Finding]) {
        self.tell(self.described(argument, findings));
    }

    pub(crate) fn tell(&self, diagnostics: Vec<Diagnostic>) {
        for diagnostic in diagnostics {
            self.cx.tell(self.report(diagnostic));
        }
    }

    pub(crate) fn described(
        &self,
        argument: &Argument<Expr>,
        findings: &[Finding],
    ) -> Vec<Diagnostic> {
        let site = Site {
            path: &argument.path,
            text: &argument.text,
            expr: &argument.value,
            map: &argument.map,
            namespaces: &self.env.namespaces,
            origin: self.env.input.origin,
            host: Host::CommandLine,
        };
        findings.iter().filter_map(|it| findings::describe(&site, it)).collect()
    }

    /// For running on documents, whose root elements may bind further prefixes.
    pub(crate) fn late<T: Lower + Clone>(&self, text: &str) -> Result<LateBound<T>> {
        let (late, errors) =
            LateBound::new(self.register(T::NOUN, text), text, &self.scope, &self.suggested);
        self.stop_at(errors)?;
        Ok(late)
    }

    fn register(&self, noun: &str, text: &str) -> Arc<Path> {
        let mut arguments = self.arguments.borrow_mut();
        let name = match arguments.len() {
            0 => format!("<{noun}>"),
            earlier => format!("<{noun} {}>", earlier + 1),
        };
        let path = Arc::<Path>::from(PathBuf::from(name));
        arguments.push((path.clone(), text.into()));
        path
    }

    fn stop_at(&self, diagnostics: Vec<Diagnostic>) -> Result<()> {
        let has_errors = diagnostics.iter().any(|it| it.severity == Severity::Error);
        let messages = diagnostics.into_iter().map(|it| self.report(it));
        if has_errors {
            return Err(Error::Stopped(messages.collect()));
        }
        messages.for_each(|message| self.cx.tell(message));
        Ok(())
    }
}
