//! `pleach init`

use std::path::PathBuf;

use pleach_commands::{Exit, Result, bail, init};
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
    let (cx, target) = (terminal.context(), args.folder.join("pleach.toml"));
    if target.exists() && !args.force {
        let shown = cx.display(&cx.system.normalize(&target));
        bail!("`{shown}` is there already; `--force` replaces it");
    }
    let proposal = init::propose(cx, Database::default(), &args.folder, &args.schema)?;
    terminal.say(&proposal.write(cx)?);
    Ok(Exit::Done)
}
