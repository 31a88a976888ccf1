//! `pleach simplify`

use pleach_commands::{Exit, Result, simplify::simplify};

use crate::{flags::QuestionFlags, terminal::Terminal};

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

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let QuestionFlags { format, at, scope } = args.flags;
    let (session, at) = (scope.session(terminal)?, at.at.as_deref());
    terminal.answer(&simplify(&session, &args.xpath, at, args.forward)?, format)
}
