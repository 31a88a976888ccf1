//! `pleach compare`, `translate`, `simplify` and `plan`, which share their flags.

use pleach_commands::{Exit, Result, compare, plan, simplify, translate};

use crate::{flags::QuestionFlags, terminal::Terminal};

#[derive(clap::Args)]
pub struct CompareArgs {
    /// An XPath expression that selects nodes.
    left: String,
    /// Another.
    right: String,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn compare(terminal: &Terminal, args: CompareArgs) -> Result<Exit> {
    args.flags.ask(terminal, |session, at| compare::compare(session, &args.left, &args.right, at))
}

#[derive(clap::Args)]
pub struct TranslateArgs {
    /// An XPath expression that selects nodes, or with `--to-path` a pattern.
    #[arg(value_name = "XPATH")]
    source: String,
    /// Go the other way: print a path that selects what a pattern binds. The pattern may also be a
    /// .pleach file with one `match`, or the name of a `match` in the file that `--schema` gives.
    #[arg(long, conflicts_with = "at")]
    to_path: bool,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn translate(terminal: &Terminal, args: TranslateArgs) -> Result<Exit> {
    if args.to_path {
        let mut session = args.flags.scope.session(terminal)?;
        return terminal
            .answer(&translate::to_path(&mut session, &args.source)?, args.flags.format);
    }
    args.flags.ask(terminal, |session, at| translate::translate(session, &args.source, at))
}

#[derive(clap::Args)]
pub struct SimplifyArgs {
    /// An XPath expression.
    xpath: String,
    /// Remove the reverse axes. Where XPath cannot do without them, give a pattern.
    #[arg(long)]
    forward: bool,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn simplify(terminal: &Terminal, args: SimplifyArgs) -> Result<Exit> {
    args.flags
        .ask(terminal, |session, at| simplify::simplify(session, &args.xpath, at, args.forward))
}

#[derive(clap::Args)]
pub struct PlanArgs {
    /// XPath expressions. Several are planned as `pleach run` would run them, in one pass.
    #[arg(required = true, value_name = "XPATH")]
    xpaths: Vec<String>,
    /// Trust that the documents fit the schema, and show which elements are then skipped.
    #[arg(long)]
    assume_valid: bool,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn plan(terminal: &Terminal, args: PlanArgs) -> Result<Exit> {
    args.flags.ask(terminal, |session, at| plan::plan(session, &args.xpaths, at, args.assume_valid))
}
