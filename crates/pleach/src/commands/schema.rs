//! `pleach schema`

use std::path::PathBuf;

use pleach_commands::{Exit, Result, schema};

use crate::{
    flags::{Format, LimitFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    /// How to print the answer.
    #[arg(long, value_enum, default_value_t, global = true)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print a schema as Pleach types.
    Show {
        /// A .dtd, .xsd, .rng or .rnc file.
        file: PathBuf,
        /// Which element is the root [default: any that the schema allows].
        #[arg(long, value_name = "NAME")]
        root: Option<String>,
        #[command(flatten)]
        limits: LimitFlags,
    },
    /// Learn Pleach types from sample documents.
    Infer {
        /// Documents, or folders of them [default: standard input].
        #[arg(value_name = "XML")]
        documents: Vec<PathBuf>,
        #[command(flatten)]
        limits: LimitFlags,
    },
    /// Decide whether a new schema accepts every document that an old one does.
    Compare {
        /// A .dtd, .xsd, .rng or .rnc file, or the `input` of a .pleach file.
        old: PathBuf,
        /// Another, of any kind.
        new: PathBuf,
        /// Compare only the documents with this root.
        #[arg(long, value_name = "NAME")]
        root: Option<String>,
        #[command(flatten)]
        limits: LimitFlags,
    },
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let (cx, format) = (terminal.context(), args.format);
    match args.command {
        Command::Show { file, root, limits } => {
            terminal.answer(&schema::show(cx, &limits.database(), &file, root.as_deref())?, format)
        }
        Command::Infer { documents, limits } => {
            let documents = wildcards::expand(&documents);
            terminal.answer(&schema::infer(cx, &limits.database(), &documents)?, format)
        }
        Command::Compare { old, new, root, limits } => {
            let answer = schema::compare(cx, &limits.database(), &old, &new, root.as_deref())?;
            terminal.answer(&answer, format)
        }
    }
}
