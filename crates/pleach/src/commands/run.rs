//! `pleach run`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use pleach_eval::Atom;
use pleach_hir::{Item, ItemKind, Origin, Program, Runnable, words};
use pleach_ir::{ExprKind, Symbol};

use crate::{
    exit::Exit,
    explain::Source,
    flags::ScopeFlags,
    results::{self, Bound, Inputs, Job, ResultFlags, Task},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// A .pleach file.
    file: PathBuf,
    /// Documents, or folders of them [default: the file's samples, else standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// Run only this query or match. Repeatable.
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.scope)?;
    let program = session.program(&args.file)?;
    require_known(
        &args.only,
        program.queries.iter().map(|(name, _)| name),
        "query or match",
        &args.file,
    )?;
    let scope = scope(&session, &program, &args.file)?;

    let chosen = program
        .queries
        .iter()
        .filter(|(name, _)| args.only.is_empty() || args.only.iter().any(|only| *only == **name));
    let tasks: Vec<_> =
        chosen.filter_map(|(name, runnable)| task(&session, &program, name, runnable)).collect();
    if tasks.is_empty() {
        let advice =
            if program.rules.is_empty() { "" } else { "; `pleach rewrite` applies its rules" };
        bail!("`{}` has no query and no match to run{advice}", args.file.display());
    }

    let env = if session.env.input.origin == Origin::Unknown { &program.env } else { &session.env };
    let loader = pleach_hir::loader(&session.db, program.file.path(&session.db));
    let is_sample = |item: &Item<'_>| item.kind(&session.db) == Some(ItemKind::Sample);
    let names_samples = pleach_hir::items(&session.db, program.file).iter().any(is_sample);
    if args.documents.is_empty() && program.samples.is_empty() && names_samples {
        bail!(
            "the samples of `{}` match no file: mend them, or name a document",
            args.file.display()
        );
    }
    let documents = if args.documents.is_empty() { &program.samples } else { &args.documents };
    Job { tasks, scope, env, loader: &loader, flags: &args.results }.run(&Inputs::new(documents)?)
}

fn task<'a>(
    session: &'a Session,
    program: &'a Program,
    name: &Symbol,
    runnable: &Runnable,
) -> Option<Task<'a>> {
    let bound = match runnable.clone() {
        Runnable::Query { at, expr } => Bound::Query { at, expr },
        Runnable::Match(pattern) => Bound::Match(pattern),
    };
    Some(Task {
        name: Some(name.clone()),
        source: Source::declaration(
            &session.db,
            program,
            &[ItemKind::Query, ItemKind::Match],
            name,
        )?,
        at_source: None,
        bind: Box::new(move |_| Ok(bound.clone())),
    })
}

/// The file's definitions, and its parameters with their defaults or what `--var` gives them.
pub(super) fn scope(
    session: &Session,
    program: &Program,
    file: &Path,
) -> Result<pleach_eval::Scope> {
    let given: Vec<_> = session.variables.iter().map(|(name, _)| name.to_string()).collect();
    require_known(&given, program.params.iter().map(|(name, _)| name), "`param`", file)?;
    let mut scope = results::scope(&program.env.definitions, &session.variables);
    scope.parameters.splice(0..0, defaults(program));
    Ok(scope)
}

fn defaults(program: &Program) -> impl Iterator<Item = (Symbol, Atom)> {
    program.params.iter().filter_map(|(name, default)| {
        let value = match &default.as_ref()?.kind {
            ExprKind::Number(number) => Atom::Number(number.get()),
            ExprKind::String(text) => Atom::String(text.to_string()),
            _ => return None,
        };
        Some((name.clone(), value))
    })
}

/// A misspelt name on the command line would otherwise be passed over in silence.
fn require_known<'a>(
    asked: &[String],
    known: impl Iterator<Item = &'a Symbol>,
    noun: &str,
    file: &Path,
) -> Result<()> {
    let known: Vec<&str> = known.map(|name| &**name).collect();
    let Some(unknown) = asked.iter().find(|name| !known.contains(&name.as_str())) else {
        return Ok(());
    };
    let quoted: Vec<_> = known.iter().map(|name| format!("`{name}`")).collect();
    let advice = match pleach_syntax::nearest(unknown, known) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None if quoted.is_empty() => String::new(),
        None => format!("; it has {}", words::list(&quoted, "and")),
    };
    bail!("`{}` has no {noun} named `{unknown}`{advice}", file.display())
}
