//! `pleach run`

use std::path::PathBuf;

use pleach_commands::{Exit, Result, query};

use crate::{
    flags::{ResultFlags, ScopeFlags},
    terminal::Terminal,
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

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let session = args.scope.session(terminal)?;
    query::run(&session, &args.file, &args.only, &args.documents, args.results.options(terminal))
}
