//! The `pleach` command.

mod argument;
mod commands;
mod exit;
mod explain;
mod flags;
mod inputs;
mod progress;
mod report;
mod results;
mod schemas;
mod session;
mod walk;

use std::{process::ExitCode, thread};

use clap::CommandFactory;

use crate::{commands::Cli, exit::Exit};
use pleach_system::STACK_SIZE;

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    // Paths, patterns and documents are trees, and the work on them recurses.
    let worker = thread::Builder::new().name("pleach".to_owned()).stack_size(STACK_SIZE);
    let outcome = worker.spawn(move || exit::conclude(Cli::run(&matches)));
    let exit = match outcome {
        // A panic has said what it had to say.
        Ok(worker) => worker.join().unwrap_or(Exit::Failed),
        Err(error) => exit::conclude(Err(error.into())),
    };
    exit.into()
}
