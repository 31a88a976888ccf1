//! `pleach simplify`

use std::io::{self, Write};

use anyhow::Result;
use pleach_ir::Printer;
use pleach_paths::{At, FindingKind, Simplified};
use serde_json::json;

use super::translate::source_file;
use crate::{
    exit::Exit,
    flags::{AtFlag, Format, ScopeFlags},
    report,
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression.
    xpath: String,
    /// Remove the reverse axes. Where XPath cannot do without them, give a pattern.
    #[arg(long)]
    forward: bool,
    /// How to print the answer.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.scope)?;
    let argument = session.xpath(&args.xpath)?;
    let at = session.at(&args.at, At::Anywhere)?;
    let (db, env, expr) = (&session.db, &session.env, &argument.value);
    // A misspelt branch would be dropped without a word.
    let mut findings = env.analyze(db, |analysis| analysis.check_paths(&at, expr));
    findings.retain(|finding| matches!(finding.kind, FindingKind::Dead(_)));
    session.report_findings(&argument, &findings);

    let print = |simpler| Some(Printer::new(&env.namespaces).expr(&simpler));
    let (path, source, exit) = match env.analyze(db, |it| it.simplify(&at, expr, args.forward)) {
        Simplified::Path(simpler) => (print(simpler), None, Exit::Done),
        Simplified::Pattern(described) => {
            report::note("XPath cannot say this with forward axes alone, but a pattern can");
            (None, Some(source_file(&session, described)), Exit::Done)
        }
        Simplified::NotForward(simpler) => {
            report::error(
                "reverse axes remain: the path looks above or before its context node, or has a condition that the analysis does not model",
            );
            (print(simpler), None, Exit::Failed)
        }
    };
    let mut out = io::stdout().lock();
    match args.format {
        Format::Human => writeln!(out, "{}", path.or(source).unwrap_or_default().trim_end())?,
        Format::Json => writeln!(out, "{}", json!({ "path": path, "source": source }))?,
    }
    Ok(exit)
}
