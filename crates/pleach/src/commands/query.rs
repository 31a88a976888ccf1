//! `pleach query`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use pleach_hir::Origin;
use pleach_ir::Expr;
use pleach_paths::At;

use crate::{
    argument::Late,
    exit::Exit,
    flags::{AtFlag, ScopeFlags},
    inputs::Inputs,
    results::{Job, ResultFlags, Task},
    session::Session,
    walk,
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

pub fn run(args: Args) -> Result<Exit> {
    refuse_mistaken_arguments(&args)?;
    let session = Session::new(&args.scope)?;
    let xpath = session.late_xpath(&args.xpath)?;
    let at = session.late_at(&args.at)?;
    check_against_input_type(&session, at.as_ref(), &xpath);
    let task = Task::Query { at: at.as_ref(), xpath: &xpath };
    Job::new(task, &session, &args.results).run(&Inputs::new(&args.documents)?)
}

/// A misspelt flag, and the name of a file, are valid XPath.
fn refuse_mistaken_arguments(Args { xpath, documents, .. }: &Args) -> Result<()> {
    if xpath.strip_prefix("--").is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
        bail!("there is no flag `{xpath}`; `pleach query --help` lists them");
    }
    let is_missing = |path: &PathBuf| !path.exists() && path != Path::new("-");
    let file = Path::new(xpath);
    if file.is_file() && documents.first().map_or(walk::is_xml(file), is_missing) {
        bail!("`{xpath}` is a file: the XPath comes first, and then the documents");
    }
    Ok(())
}

/// With an input type, a mistake shows even where other branches give results.
fn check_against_input_type(session: &Session, at: Option<&Late<Expr>>, xpath: &Late<Expr>) {
    let at = at.map_or(Some(At::Document), |at| at.ready().cloned().map(At::Nodes));
    if let (Some(at), Some(expr)) = (at, xpath.ready())
        && session.env.input.origin != Origin::Unknown
    {
        let findings = session.env.analyze(&session.db, |analysis| analysis.check_paths(&at, expr));
        session.report_findings(xpath, &findings);
    }
}
