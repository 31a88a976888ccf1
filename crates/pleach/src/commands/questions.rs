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
    /// An XPath expression that selects nodes.
    xpath: String,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn translate(terminal: &Terminal, args: TranslateArgs) -> Result<Exit> {
    args.flags.ask(terminal, |session, at| translate::translate(session, &args.xpath, at))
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
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn plan(terminal: &Terminal, args: PlanArgs) -> Result<Exit> {
    args.flags.ask(terminal, |session, at| plan::plan(session, &args.xpaths, at))
}
