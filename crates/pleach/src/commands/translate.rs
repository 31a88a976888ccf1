//! `pleach translate`

use pleach_commands::{Exit, Result, translate::translate};

use crate::{flags::QuestionFlags, terminal::Terminal};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression that selects nodes.
    xpath: String,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let QuestionFlags { format, at, scope } = args.flags;
    let (session, at) = (scope.session(terminal)?, at.at.as_deref());
    terminal.answer(&translate(&session, &args.xpath, at)?, format)
}
