//! The `pleach` command. It parses flags and prints; `pleach_commands` does the work.

mod commands;
mod flags;
mod terminal;
mod wildcards;

use std::{process::ExitCode, thread};

use pleach_commands::Exit;
use pleach_system::STACK_SIZE;

use crate::{commands::Cli, terminal::Terminal};

/// The analysis makes many small values, and threads free those of others.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let terminal = Terminal::new();
    // The main thread has too small a stack: one megabyte on Windows.
    let exit = thread::scope(|scope| {
        let worker = thread::Builder::new().name("pleach".to_owned()).stack_size(STACK_SIZE);
        match worker.spawn_scoped(scope, || terminal.conclude(Cli::run(&terminal))) {
            // A panic has said what it had to say.
            Ok(worker) => worker.join().unwrap_or(Exit::Failed),
            Err(error) => terminal.conclude(Err(error.into())),
        }
    });
    ExitCode::from(exit as u8)
}
