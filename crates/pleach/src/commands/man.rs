//! `pleach man`

use std::{fs, io, path::PathBuf};

use clap::CommandFactory;
use pleach_commands::{Exit, Remark, Result};

use crate::commands::Cli;

#[derive(clap::Args)]
pub struct Args {
    /// Write `pleach.1` and a page for each command into this folder instead.
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Exit> {
    match args.into {
        Some(folder) => fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
            .map_err(|it| Remark::error(format!("cannot write to `{}`: {it}", folder.display())))?,
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout())?,
    }
    Ok(Exit::Done)
}
