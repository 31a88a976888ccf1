//! `pleach match`

use std::path::PathBuf;

use pleach_commands::{Exit, Result, query};

use crate::{
    flags::{ResultFlags, ScopeFlags},
    terminal::Terminal,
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

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let session = args.scope.session(terminal)?;
    query::matches(&session, &args.pattern, &args.documents, args.results.options(terminal))
}
