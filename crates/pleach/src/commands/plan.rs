//! `pleach plan`

use std::io::{self, Write};

use anyhow::Result;
use pleach_eval::{Description, Program, Reading, Strategy};
use pleach_hir::words;
use pleach_ir::{Expr, Namespaces};
use pleach_lower::Target;
use serde_json::json;

use crate::{
    argument::Late,
    exit::{Exit, Reported},
    explain::Source,
    flags::{AtFlag, Format, ScopeFlags},
    results::{self, Bound},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// XPath expressions. Several are planned as `pleach run` would run them, in one pass.
    #[arg(required = true, value_name = "XPATH")]
    xpaths: Vec<String>,
    /// How to print the plans.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.scope)?;
    let scope = results::scope(&session.env.definitions, &session.variables);
    let at = args.at.at.as_deref().map(|at| session.late_xpath(at)).transpose()?;
    let (mut program, mut namespaces) =
        (Program::new(Reading::Subtree), session.env.namespaces.clone());
    program.turn_forward();
    let at = at.map(|at| without_document(&at, &mut namespaces));
    for text in &args.xpaths {
        let xpath = session.late_xpath(text)?;
        let query =
            Bound::Query { at: at.clone(), expr: without_document(&xpath, &mut namespaces) };
        if let Err(error) = query.compile(&mut program, &scope) {
            Source::argument(&xpath, &namespaces).report_error(&error);
            return Err(Reported.into());
        }
    }

    let mut out = io::stdout().lock();
    for (task, xpath) in args.xpaths.iter().enumerate() {
        let Description { plan, strategy } = program.describe(task, &namespaces);
        match args.format {
            Format::Json => writeln!(out, "{}", as_json(xpath, &plan, &strategy))?,
            Format::Human if args.xpaths.len() == 1 => {
                writeln!(out, "{plan}\n\n{}", in_words(&strategy))?
            }
            Format::Human => writeln!(out, "# {xpath}\n{plan}\n\n{}\n", in_words(&strategy))?,
        }
    }
    if args.format == Format::Human && args.xpaths.len() > 1 {
        writeln!(
            out,
            "⊗ The {} queries are fused: they share a single traversal.",
            args.xpaths.len()
        )?;
    }
    Ok(Exit::Done)
}

/// A plan does not depend on what the prefixes that a document would bind stand for.
fn without_document(xpath: &Late<Expr>, namespaces: &mut Namespaces) -> Expr {
    for reference in xpath.map.references() {
        if let Target::Prefix(prefix) = &reference.target
            && namespaces.uri(prefix).is_none()
        {
            namespaces.bind(prefix.clone(), format!("urn:{prefix}"));
        }
    }
    xpath.bind(namespaces).unwrap_or_else(|_| xpath.value.clone())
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
