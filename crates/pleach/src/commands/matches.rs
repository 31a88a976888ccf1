//! `pleach match`

use std::path::PathBuf;

use anyhow::Result;
use pleach_ir::Namespaces;

use crate::{
    exit::Exit,
    explain::Source,
    flags::ScopeFlags,
    results::{self, Bound, Inputs, Job, ResultFlags, Task},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// A pattern for the root element.
    pattern: String,
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.scope)?;
    let pattern = session.late_pattern(&args.pattern)?;
    let bind = |root: Option<&Namespaces>| {
        root.map_or_else(|| Ok(pattern.value.clone()), |root| pattern.bind(root)).map(Bound::Match)
    };
    let source = Source::argument(&pattern, &session.env.namespaces);
    let tasks = vec![Task { name: None, source, at_source: None, bind: Box::new(bind) }];
    let scope = results::scope(&session.env.definitions, &session.variables);
    let job =
        Job { tasks, scope, env: &session.env, loader: &session.loader, flags: &args.results };
    job.run(&Inputs::new(&args.documents)?)
}
