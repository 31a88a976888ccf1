//! `pleach match`

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    exit::Exit,
    flags::ScopeFlags,
    inputs::Inputs,
    results::{Job, ResultFlags, Task},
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
    Job::new(Task::Match(&pattern), &session, &args.results).run(&Inputs::new(&args.documents)?)
}
