//! `pleach plan`

use pleach_commands::{Exit, Result, plan::plan};

use crate::{flags::QuestionFlags, terminal::Terminal};

#[derive(clap::Args)]
pub struct Args {
    /// XPath expressions. Several are planned as `pleach run` would run them, in one pass.
    #[arg(required = true, value_name = "XPATH")]
    xpaths: Vec<String>,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let QuestionFlags { format, at, scope } = args.flags;
    let (session, at) = (scope.session(terminal)?, at.at.as_deref());
    terminal.answer(&plan(&session, &args.xpaths, at)?, format)
}
