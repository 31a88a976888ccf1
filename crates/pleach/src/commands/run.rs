//! `pleach run`

use std::path::PathBuf;

use anyhow::{Result, bail};
use pleach_hir::{Item, ItemKind, Origin};

use crate::{
    exit::Exit,
    explain::Source,
    flags::ScopeFlags,
    inputs::Inputs,
    results::{Job, ResultFlags, Task},
    session::{Session, require_known},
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
    let (program, scope) = session.program(&args.file)?;
    let names = program.queries.iter().map(|(name, _)| name);
    require_known(&args.only, names, "query or match", &args.file)?;

    let is_chosen = |name: &str| args.only.is_empty() || args.only.iter().any(|only| only == name);
    let chosen = program.queries.iter().filter(|(name, _)| is_chosen(name));
    let tasks = chosen.filter_map(|(name, runnable)| {
        let kinds = [ItemKind::Query, ItemKind::Match];
        let source = Source::declaration(&session.db, &program, &kinds, name)?;
        Some(Task::Declared { name, runnable, source })
    });
    let tasks: Vec<_> = tasks.collect();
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
