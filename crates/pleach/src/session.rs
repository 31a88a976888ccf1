//! From flags and arguments to paths, patterns and an input type, through the database.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, bail};
use pleach_hir::{
    self as hir, ArgumentScope, Database, Db, Diagnostic, Environment, FileKind, InputSource,
    LoadFault, Printed, Program, Severity,
    findings::{self, Host, Site},
};
use pleach_ir::{Expr, Namespaces, Pattern, Printer, Symbol};
use pleach_paths::{At, Described, Finding};
use pleach_xml::Loader;

use crate::{
    argument::{Argument, Late, Lower},
    exit::Reported,
    flags::{AtFlag, InputFlags, LimitFlags, ScopeFlags},
    report, walk,
};

pub struct Session {
    pub db: Database,
    /// Its prefixes are those of `-n` and of a `.pleach` schema, over those that the input suggests.
    pub env: Environment,
    pub variables: Vec<(Symbol, Symbol)>,
    pub loader: Loader,
    /// Has only the prefixes that the user bound.
    scope: ArgumentScope,
    suggested: Namespaces,
    /// The arguments so far, each under a name that stands for its file in messages.
    arguments: RefCell<Vec<(Arc<Path>, Arc<str>)>>,
}

impl Session {
    pub fn new(flags: &ScopeFlags) -> Result<Session> {
        let db = database(&flags.limits);
        let source = input_source(&db, &flags.input)?;
        let mut env = hir::load_input(&db, &source).environment.clone();

        let file =
            source.schemas.first().copied().filter(|file| file.kind(&db) == FileKind::Pleach);
        let mut suggested = Namespaces::default();
        if file.is_none() {
            suggested = std::mem::take(&mut env.namespaces);
            let root_namespace = std::mem::take(&mut suggested.default);
            suggested.bind("_", root_namespace);
        }
        for (prefix, uri) in &flags.namespaces {
            match prefix {
                Some(prefix) => env.namespaces.bind(prefix.clone(), uri.clone()),
                None => env.namespaces.default = uri.clone(),
            }
        }
        let mut scope = ArgumentScope::new(&db, &env, file);
        scope.parameters.extend(flags.variables.iter().map(|(name, _)| name.clone()));
        suggested.prefixes.retain(|(prefix, _)| scope.namespaces.uri(prefix).is_none());
        env.namespaces.prefixes.extend(suggested.prefixes.iter().cloned());

        let loader = hir::loader(&db, &hir::normalize(Path::new("any.xml")));
        let variables = flags.variables.clone();
        Ok(Session { db, env, variables, loader, scope, suggested, arguments: RefCell::default() })
    }

    pub fn xpath(&self, text: &str) -> Result<Argument<Expr>> {
        self.early(text)
    }

    /// For running on documents, whose root elements may bind further prefixes.
    pub fn late_xpath(&self, text: &str) -> Result<Late<Expr>> {
        self.late(text)
    }

    pub fn late_pattern(&self, text: &str) -> Result<Late<Pattern>> {
        self.late(text)
    }

    /// The context nodes. What the analysis finds in the flag's path is reported.
    pub fn at(&self, flag: &AtFlag, default: At) -> Result<At> {
        let Some(text) = &flag.at else { return Ok(default) };
        let argument = self.xpath(text)?;
        self.require_nodes(&argument, "`--at` needs nodes")?;
        let findings =
            self.env.analyze(&self.db, |it| it.check_paths(&At::Document, &argument.value));
        self.report_findings(&argument, &findings);
        Ok(At::Nodes(argument.value))
    }

    /// Fails if the expression gives a string, a number or a boolean.
    pub fn require_nodes(&self, argument: &Argument<Expr>, need: &str) -> Result<()> {
        let found = argument.value.value_type(&self.env.definitions);
        let Some(found) = found.filter(|&it| it != pleach_ir::ValueType::Nodes) else {
            return Ok(());
        };
        let message = format!("{need}, but this is {}", findings::kind_of_value(found));
        self.report(&Diagnostic::new(
            hir::Code::TypeMismatch,
            argument.location(argument.value.id),
            message,
        ));
        Err(Reported.into())
    }

    /// A `.pleach` file to run. Its errors are reported.
    pub fn program(&self, path: &Path) -> Result<Program> {
        let file = self.db.file(path);
        if let Some(fault) = file.fault(&self.db) {
            bail!("{fault}");
        }
        if file.text(&self.db).trim_start().starts_with('<') {
            bail!("`{}` is XML, but a `.pleach` file is expected first", path.display());
        }
        self.stop_at(hir::source_errors(&self.db, file))?;
        Ok(hir::program(&self.db, file))
    }

    /// The pattern as source, with a declaration for each prefix in it that the user did not bind.
    pub fn print(&self, described: &Described) -> Printed {
        let mut printed = self.env.print(described);
        let declarations =
            self.declarations(&self.suggested, &[&printed.text, &printed.definitions]);
        printed.definitions.insert_str(0, &declarations);
        printed
    }

    /// The `namespace` declarations that source with these texts needs for what the user bound.
    pub fn own_namespaces(&self, texts: &[&str]) -> String {
        self.declarations(&self.scope.namespaces, texts)
    }

    fn declarations(&self, namespaces: &Namespaces, texts: &[&str]) -> String {
        let mut source = String::new();
        if !namespaces.default.is_empty() {
            source += &format!("namespace {}\n", Printer::literal(&namespaces.default));
        }
        for (prefix, uri) in &namespaces.prefixes {
            let is_used = texts.iter().any(|text| text.contains(&format!("{prefix}:")));
            if is_used && namespaces.uri(prefix).as_ref() == Some(uri) {
                source += &format!("namespace {prefix} = {}\n", Printer::literal(uri));
            }
        }
        source
    }

    /// Writes the diagnostic to standard error.
    pub fn report(&self, diagnostic: &Diagnostic) {
        let arguments = self.arguments.borrow();
        let sources = |path: &Path| match arguments.iter().find(|(name, _)| **name == *path) {
            Some((_, text)) => text.clone(),
            None => self.db.file(path).text(&self.db).clone(),
        };
        report::say(&(report::human(diagnostic, &sources) + "\n"));
    }

    pub fn report_findings(&self, argument: &Argument<Expr>, findings: &[Finding]) {
        let site = Site {
            path: &argument.path,
            text: &argument.text,
            expr: &argument.value,
            map: &argument.map,
            namespaces: &self.env.namespaces,
            origin: self.env.input.origin,
            host: Host::CommandLine,
        };
        findings
            .iter()
            .filter_map(|it| findings::describe(&site, it))
            .for_each(|it| self.report(&it));
    }

    fn early<T: Lower>(&self, text: &str) -> Result<Argument<T>> {
        let mut scope = self.scope.clone();
        scope.namespaces = self.env.namespaces.clone();
        let (argument, errors) = Argument::new(self.register(T::NOUN, text), text, &scope);
        self.stop_at(errors)?;
        Ok(argument)
    }

    fn late<T: Lower>(&self, text: &str) -> Result<Late<T>> {
        let (late, errors) =
            Late::new(self.register(T::NOUN, text), text, &self.scope, &self.suggested);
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
        diagnostics.iter().for_each(|diagnostic| self.report(diagnostic));
        let has_errors = diagnostics.iter().any(|it| it.severity == Severity::Error);
        if has_errors { Err(Reported.into()) } else { Ok(()) }
    }
}

pub fn database(limits: &LimitFlags) -> Database {
    let mut db = Database::default();
    db.set_budget(limits.max_work);
    db.set_reading(
        limits.allow.iter().map(|folder| hir::normalize(folder)).collect(),
        limits.limits(),
    );
    db
}

/// Loads what the flags name, and reports what is wrong with it.
pub fn input_source(db: &Database, flags: &InputFlags) -> Result<InputSource> {
    let like: Vec<PathBuf> =
        walk::files(&flags.like, walk::is_xml).into_iter().collect::<Result<_>>()?;
    if let Some(folder) = flags.like.first().filter(|_| like.is_empty()) {
        bail!("there is no XML file in `{}`", folder.display());
    }
    let source = InputSource {
        schemas: flags.schema.iter().map(|path| db.file(path)).collect(),
        root: flags.root.clone(),
        like: like.iter().map(|path| db.file(path)).collect(),
    };
    let faults = &hir::load_input(db, &source).faults;
    for fault in faults {
        match fault {
            LoadFault::Placed(diagnostic) => {
                report::say(
                    &(report::human(diagnostic, &|path| db.file(path).text(db).clone()) + "\n"),
                );
            }
            LoadFault::Unplaced(_, message) => report::error(message),
        }
    }
    if faults.is_empty() { Ok(source) } else { Err(Reported.into()) }
}
