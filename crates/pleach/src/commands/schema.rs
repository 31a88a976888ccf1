//! `pleach schema`

mod compare;
mod source;

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use pleach_hir::FileKind;
use pleach_schema::Learner;
use pleach_xml::Loader;

use crate::{
    exit::Exit,
    flags::{Format, LimitFlags},
    inputs::{self, Inputs},
    report,
    schemas::Given,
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

pub fn run(Args { command, format }: Args) -> Result<Exit> {
    let (Command::Show { limits, .. }
    | Command::Infer { limits, .. }
    | Command::Compare { limits, .. }) = &command;
    let db = limits.database();
    let loader = inputs::loader(&db);
    match &command {
        Command::Show { file, .. } if FileKind::of(file) == FileKind::Pleach => {
            bail!(
                "`{}` is Pleach source already; name a DTD, XSD or RELAX NG schema",
                file.display()
            )
        }
        Command::Show { file, root, .. } => {
            let schema = Given::load(&db, file, root.as_deref())?.schema;
            source::print(&schema.types("s", None).map_err(|message| anyhow!(message))?, format)?;
            Ok(Exit::Done)
        }
        Command::Infer { documents, .. } => infer(documents, &loader, format),
        Command::Compare { old, new, root, .. } => {
            let load = |path| Given::load(&db, path, root.as_deref());
            compare::run(&load(old)?, &load(new)?, limits.max_work, format)
        }
    }
}

fn infer(documents: &[PathBuf], loader: &Loader, format: Format) -> Result<Exit> {
    let inputs = Inputs::new(documents)?;
    let (mut learner, mut unread) = (Learner::default(), 0);
    for input in &inputs.documents {
        match loader.document(input.source()) {
            Ok(document) => learner.add(&document),
            Err(error) => {
                report::xml_error(&error, Path::new(&input.title()));
                unread += 1;
            }
        }
    }
    if unread < inputs.documents.len() {
        source::print(&learner.finish(""), format)?;
    }
    Ok(if unread > 0 || inputs.has_failed { Exit::Failed } else { Exit::Done })
}
