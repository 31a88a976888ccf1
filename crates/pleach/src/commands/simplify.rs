//! `pleach simplify`

use std::io::{self, Write};

use anyhow::{Result, ensure};
use pleach_ir::{Part, Printer};
use pleach_paths::{At, Simplified};
use serde_json::json;

use crate::{
    exit::Exit,
    flags::{Format, QuestionFlags},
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
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.flags.scope)?;
    let argument = session.xpath(&args.xpath)?;
    let at = session.at(&args.flags.at, At::Anywhere)?;
    let (db, env, expr) = (&session.db, &session.env, &argument.value);
    session.report_dead_steps(&at, &argument);
    ensure!(
        Part::Expr(expr).is_printable(),
        "`simplify` works on XPath 1.0 and the additions that Pleach runs, and this has more of XPath 3.1"
    );

    let print = |simpler| Some(Printer::new(&env.namespaces).expr(&simpler));
    let (path, source, exit) = match env.analyze(db, |it| it.simplify(&at, expr, args.forward)) {
        Simplified::Path(simpler) => (print(simpler), None, Exit::Done),
        Simplified::Pattern(described) => {
            report::note("XPath cannot say this with forward axes alone, but a pattern can");
            (None, Some(session.source_file(described)), Exit::Done)
        }
        Simplified::NotForward(simpler) => {
            report::error(
                "reverse axes remain: the path looks above or before its context node, or has a condition that the analysis does not model",
            );
            (print(simpler), None, Exit::Failed)
        }
    };
    let mut out = io::stdout().lock();
    match args.flags.format {
        Format::Human => writeln!(out, "{}", path.or(source).unwrap_or_default().trim_end())?,
        Format::Json => writeln!(out, "{}", json!({ "path": path, "source": source }))?,
    }
    Ok(exit)
}
