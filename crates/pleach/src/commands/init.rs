//! `pleach init`

use std::path::PathBuf;

use pleach_commands::{Exit, Result, init::init};
use pleach_hir::Database;

use crate::terminal::Terminal;

#[derive(clap::Args)]
pub struct Args {
    /// The project's folder.
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Use this schema, and look for no other. Repeatable.
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// Replace a pleach.toml that is there.
    #[arg(long)]
    force: bool,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let db = &mut Database::default();
    terminal.say(&init(terminal.context(), db, &args.folder, &args.schema, args.force)?);
    Ok(Exit::Done)
}
