//! `pleach completions`

use std::io::{self, Write};

use clap::CommandFactory;
use pleach_commands::{Exit, Result};

use crate::commands::Cli;

#[derive(clap::Args)]
pub struct Args {
    /// The shell that is to read the script.
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Result<Exit> {
    // The generator panics when a write fails, so it gets no chance to meet a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "pleach", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Exit::Done)
}
