//! `pleach query`

use std::path::{Path, PathBuf};

use pleach_commands::{Exit, Result, bail, query};

use crate::{
    flags::{AtFlag, ResultFlags, ScopeFlags},
    terminal::Terminal,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression.
    #[arg(allow_hyphen_values = true)]
    xpath: String,
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    refuse_mistaken_arguments(&args)?;
    let (session, options) = (args.scope.session(terminal)?, args.results.options(terminal));
    query::query(&session, &args.xpath, args.at.at.as_deref(), &args.documents, options)
}

/// A misspelt flag, and the name of a file, are valid XPath.
fn refuse_mistaken_arguments(Args { xpath, documents, .. }: &Args) -> Result<()> {
    if xpath.strip_prefix("--").is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
        bail!("there is no flag `{xpath}`; `pleach query --help` lists them");
    }
    let is_missing = |path: &PathBuf| !path.exists() && path != Path::new("-");
    let file = Path::new(xpath);
    if file.is_file() && documents.first().map_or(query::is_xml(file), is_missing) {
        bail!("`{xpath}` is a file: the XPath comes first, and then the documents");
    }
    Ok(())
}
