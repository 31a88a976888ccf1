//! The command line: one module for each command.

mod completions;
mod man;

use clap::{Parser, Subcommand};
use pleach_hir::STACK_SIZE;

use crate::exit::Exit;

/// A type checker and language server for XML paths and patterns.
#[derive(Parser)]
#[command(name = "pleach", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_CODES: &str = "Exit codes: 0 done, 1 a clean \"no\", 2 it could not be done.";

#[derive(Subcommand)]
enum Command {
    /// Print a completion script for a shell.
    Completions(completions::Args),
    /// Print the manual page.
    #[command(hide = true)]
    Man(man::Args),
}

impl Cli {
    pub fn run(self) -> anyhow::Result<Exit> {
        rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build_global()?;
        match self.command {
            Command::Completions(args) => completions::run(args),
            Command::Man(args) => man::run(args),
        }
    }
}

#[test]
fn the_command_line_is_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}
