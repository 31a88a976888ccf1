//! `pleach explain`, `completions` and `man`, which describe Pleach itself.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
};

use clap::CommandFactory;
use pleach_commands::{Exit, Remark, Result, manual};

use crate::{commands::Cli, flags::Format, terminal::Terminal};

#[derive(clap::Args)]
pub struct ExplainArgs {
    /// A diagnostic's code, such as never-matches [default: list them all].
    code: Option<String>,
    /// How to print the answer.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn explain(terminal: &Terminal, args: ExplainArgs) -> Result<Exit> {
    terminal.answer(&manual::explain(args.code.as_deref())?, args.format)
}

#[derive(clap::Args)]
pub struct CompletionsArgs {
    /// The shell that is to read the script.
    shell: clap_complete::Shell,
}

pub fn completions(args: CompletionsArgs) -> Result<Exit> {
    // The generator panics when a write fails, so it gets no chance to meet a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "pleach", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Exit::Done)
}

#[derive(clap::Args)]
pub struct ManArgs {
    /// Write `pleach.1` and a page for each command into this folder instead.
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub fn man(args: ManArgs) -> Result<Exit> {
    match args.into {
        Some(folder) => fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
            .map_err(|it| Remark::error(format!("cannot write to `{}`: {it}", folder.display())))?,
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout())?,
    }
    Ok(Exit::Done)
}
