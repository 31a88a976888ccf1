//! `pleach fmt`

use std::path::PathBuf;

use pleach_commands::{Exit, Listener, Result, fmt};

use crate::{flags::Format, terminal::Terminal};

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
        let line = match args.format {
            Format::Human if args.check => format!("{} is not formatted\n", path.display()),
            Format::Human => format!("formatted {}\n", path.display()),
            Format::Json => format!("{}\n", serde_json::json!({ "file": path.to_string_lossy() })),
        };
        terminal.output(line.as_bytes())?;
        Ok(if args.check { Exit::No } else { Exit::Done })
    };
    let changed = fmt::format(terminal.context(), &args.paths, args.check);
    Ok(changed.map(|it| terminal.conclude(it.and_then(print))).max().unwrap_or_default())
}
