//! `pleach compare`

use std::io::{self, Write};

use anyhow::Result;
use pleach_hir::{Origin, Verdict, findings};
use pleach_paths::{At, columns};
use serde_json::{Value, json};

use crate::{
    exit::Exit,
    flags::{Format, QuestionFlags},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression that selects nodes.
    left: String,
    /// Another.
    right: String,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.flags.scope)?;
    let (left, right) = (session.xpath(&args.left)?, session.xpath(&args.right)?);
    let at = session.at(&args.flags.at, At::Anywhere)?;
    let (db, env) = (&session.db, &session.env);
    for side in [&left, &right] {
        session.require_nodes(side, "`compare` needs nodes")?;
        session.report_dead_steps(&at, side);
    }
    let only_left = env.only_left(db, &at, &left.value, &right.value);
    let only_right = env.only_left(db, &at, &right.value, &left.value);

    let mut out = io::stdout().lock();
    match args.flags.format {
        Format::Human => {
            let samples = if env.input.origin == Origin::Samples {
                ", as far as the samples show"
            } else {
                ""
            };
            let binds = [&left, &right].iter().any(|side| !columns(&side.value).is_empty());
            let rows = if binds { " (as rows, up to the names of the variables)" } else { "" };
            writeln!(out, "{}{rows}{samples}.", headline(&only_left, &only_right))?;
            write!(out, "{}{}", explain("left", &only_left), explain("right", &only_right))?;
        }
        Format::Json => {
            let object = json!({
                "left_in_right": is_contained(&only_left),
                "right_in_left": is_contained(&only_right),
                "only_left": witness(&only_left),
                "only_right": witness(&only_right),
            });
            writeln!(out, "{object}")?;
        }
    }
    Ok(match (is_contained(&only_left), is_contained(&only_right)) {
        (Some(true), Some(true)) => Exit::Done,
        (Some(false), _) | (_, Some(false)) => Exit::No,
        _ => Exit::Failed,
    })
}

fn is_contained(only_here: &Verdict) -> Option<bool> {
    match only_here {
        Verdict::Impossible => Some(true),
        Verdict::Found(_) => Some(false),
        Verdict::Unknown | Verdict::TooComplex => None,
    }
}

fn headline(only_left: &Verdict, only_right: &Verdict) -> &'static str {
    match (is_contained(only_left), is_contained(only_right)) {
        (Some(true), Some(true)) => "The paths are equal",
        (Some(true), Some(false)) => {
            "The left path is contained in the right one, which selects more"
        }
        (Some(false), Some(true)) => {
            "The right path is contained in the left one, which selects more"
        }
        (Some(false), Some(false)) => "Neither path is contained in the other",
        (Some(true), None) => "The left path is contained in the right one",
        (None, Some(true)) => "The right path is contained in the left one",
        (Some(false), None) | (None, Some(false)) => "The paths differ",
        (None, None) => "It is unknown whether the paths are equal",
    }
}

fn explain(side: &str, only_here: &Verdict) -> String {
    let unknown = |why| format!("\nWhether the {side} path selects more is unknown: {why}.\n");
    match only_here {
        Verdict::Impossible => String::new(),
        Verdict::Unknown => unknown(findings::UNKNOWN_CONDITION),
        Verdict::TooComplex => unknown("the work limit was reached, and `--max-work` raises it"),
        Verdict::Found(witness) => {
            let from = if witness.context == "/" {
                String::new()
            } else {
                format!(", from {},", witness.context)
            };
            format!(
                "\nOnly the {side} path {}{from} in\n{}\n",
                witness.result(str::to_owned),
                witness.document.trim_end()
            )
        }
    }
}

fn witness(verdict: &Verdict) -> Value {
    match verdict {
        Verdict::Found(it) => {
            let mut object =
                json!({ "document": it.document, "context": it.context, "node": it.node });
            if !it.row.is_empty() {
                object["row"] = it.row.iter().map(|(name, node)| (&**name, &**node)).collect();
            }
            object
        }
        _ => Value::Null,
    }
}
