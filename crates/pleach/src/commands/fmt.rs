//! `pleach fmt`

use std::path::PathBuf;

use pleach_commands::{Exit, Listener, Result, fmt};
use pleach_system::slashed;

use crate::{flags::Format, terminal::Terminal, wildcards};

#[derive(clap::Args)]
pub struct Args {
    /// .pleach files, or folders of them. `-` formats standard input to standard output.
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Change nothing: name the files that would change, and exit 1 if there are any.
    #[arg(long)]
    check: bool,
    /// How to name the files that change.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let print = |path: PathBuf| {
        let path = slashed(&path);
        let line = match args.format {
            Format::Human if args.check => format!("{path} is not formatted\n"),
            Format::Human => format!("formatted {path}\n"),
            Format::Json => format!("{}\n", serde_json::json!({ "file": path })),
        };
        terminal.output(line.as_bytes())?;
        Ok(if args.check { Exit::No } else { Exit::Done })
    };
    let paths = wildcards::expand(&args.paths);
    let changed = fmt::format(terminal.context(), &paths, args.check);
    Ok(changed.map(|it| terminal.conclude(it.and_then(print))).max().unwrap_or_default())
}
