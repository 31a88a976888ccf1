//! `pleach query`, `match` and `run`, which print what they find in documents.

use std::path::{Path, PathBuf};

use pleach_commands::{Exit, Result, bail, query};

use crate::{
    flags::{AtFlag, ResultFlags, ScopeFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
pub struct QueryArgs {
    /// An XPath expression.
    #[arg(allow_hyphen_values = true)]
    xpath: String,
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// Read no document, and evaluate the expression once.
    #[arg(long, conflicts_with_all = ["documents", "at"])]
    no_input: bool,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn query(terminal: &Terminal, args: QueryArgs) -> Result<Exit> {
    refuse_mistaken_arguments(&args)?;
    let (session, options) = (args.scope.session(terminal)?, args.results.options(terminal));
    if args.no_input {
        return query::evaluate(&session, &args.xpath, options);
    }
    query::query(
        &session,
        &args.xpath,
        args.at.at.as_deref(),
        &wildcards::expand(&args.documents),
        options,
    )
}

/// A misspelt flag, and the name of a file, are valid XPath.
fn refuse_mistaken_arguments(QueryArgs { xpath, documents, .. }: &QueryArgs) -> Result<()> {
    if xpath.strip_prefix("--").is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
        bail!("there is no flag `{xpath}`; `pleach query --help` lists them");
    }
    let is_missing = |path: &PathBuf| !path.exists() && path != Path::new("-");
    let file = Path::new(xpath);
    // Windows would look for `//book/title` on the network.
    if !xpath.starts_with("//")
        && file.is_file()
        && documents.first().map_or(query::is_xml(file), is_missing)
    {
        bail!("`{xpath}` is a file: the XPath comes first, and then the documents");
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct MatchArgs {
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

pub fn matches(terminal: &Terminal, args: MatchArgs) -> Result<Exit> {
    let session = args.scope.session(terminal)?;
    query::matches(
        &session,
        &args.pattern,
        &wildcards::expand(&args.documents),
        args.results.options(terminal),
    )
}

#[derive(clap::Args)]
pub struct RunArgs {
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

pub fn run(terminal: &Terminal, args: RunArgs) -> Result<Exit> {
    let session = args.scope.session(terminal)?;
    query::run(
        &session,
        &args.file,
        &args.only,
        &wildcards::expand(&args.documents),
        args.results.options(terminal),
    )
}
