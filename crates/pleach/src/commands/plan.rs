//! `pleach plan`

use std::io::{self, Write};

use anyhow::Result;
use pleach_eval::{Description, Program, Reading, Strategy};
use pleach_hir::words;
use serde_json::json;

use crate::{
    exit::{Exit, Reported},
    explain::Source,
    flags::{Format, QuestionFlags},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// XPath expressions. Several are planned as `pleach run` would run them, in one pass.
    #[arg(required = true, value_name = "XPATH")]
    xpaths: Vec<String>,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.flags.scope)?;
    let (scope, at) = (session.scope(), session.late_at(&args.flags.at)?);
    // A plan does not depend on what the prefixes that a document would bind stand for.
    let mut namespaces = session.env.namespaces.clone();
    at.iter().for_each(|at| at.name_stand_ins(&mut namespaces));
    let mut program = Program::new(Reading::Subtree);
    program.turn_forward();
    for text in &args.xpaths {
        let xpath = session.late_xpath(text)?;
        xpath.name_stand_ins(&mut namespaces);
        let whole = at.as_ref().map(|at| at.value.then(&xpath.value));
        if let Err(error) = program.query(whole.as_ref().unwrap_or(&xpath.value), &scope) {
            Source::argument(&xpath, &namespaces).report_error(&error);
            return Err(Reported.into());
        }
    }

    let mut out = io::stdout().lock();
    for (task, xpath) in args.xpaths.iter().enumerate() {
        let Description { plan, strategy } = program.describe(task, &namespaces);
        match args.flags.format {
            Format::Json => writeln!(out, "{}", as_json(xpath, &plan, &strategy))?,
            Format::Human if args.xpaths.len() == 1 => {
                writeln!(out, "{plan}\n\n{}", in_words(&strategy))?
            }
            Format::Human => writeln!(out, "# {xpath}\n{plan}\n\n{}\n", in_words(&strategy))?,
        }
    }
    if args.flags.format == Format::Human && args.xpaths.len() > 1 {
        writeln!(
            out,
            "⊗ The {} queries are fused: they share a single traversal.",
            args.xpaths.len()
        )?;
    }
    Ok(Exit::Done)
}

fn in_words(strategy: &Strategy) -> String {
    match strategy {
        Strategy::Stream { held } if held.is_empty() => "Streams: it holds no subtree.".to_owned(),
        Strategy::Stream { held } => {
            let held: Vec<_> = held.iter().map(|test| format!("`{test}`")).collect();
            format!("Streams: it holds one {} at a time.", words::list(&held, "or"))
        }
        Strategy::Tree { reason } => {
            format!("Does not stream: {reason}.\nOnly the nodes that it can reach are kept.")
        }
    }
}

fn as_json(xpath: &str, plan: &str, strategy: &Strategy) -> serde_json::Value {
    let (holds, reason) = match strategy {
        Strategy::Stream { held } => (Some(held), None),
        Strategy::Tree { reason } => (None, Some(reason)),
    };
    json!({ "query": xpath, "plan": plan, "streams": reason.is_none(), "holds": holds, "reason": reason })
}
