//! `pleach lsp`

use std::io;

use pleach_commands::{Exit, Result};
use pleach_lsp::Ending;

use crate::flags::LimitFlags;

#[derive(clap::Args)]
pub struct Args {
    /// Speak on standard input and output, which is the only way. Some editors pass it.
    #[arg(long = "stdio")]
    _stdio: bool,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    Ok(match pleach_lsp::serve(args.limits.database(), io::stdin(), io::stdout())? {
        Ending::AfterShutdown => Exit::Done,
        // The protocol asks for exit code 1.
        Ending::Abrupt => Exit::No,
    })
}
