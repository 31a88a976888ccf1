//! `pleach schema`

mod compare;
mod source;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, anyhow, bail};
use pleach_hir::{self as hir, Code, Database, Diagnostic, FileKind, InputType, Location};
use pleach_schema::{Learner, Problem, Schema};
use pleach_xml::Loader;

use crate::{
    exit::{Exit, Reported},
    flags::{Format, InputFlags, LimitFlags},
    report,
    results::Inputs,
    session,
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
    let db = session::database(limits);
    let loader = hir::loader(&db, &hir::normalize(Path::new("any.xml")));
    match &command {
        Command::Show { file, .. } if FileKind::of(file) == FileKind::Pleach => {
            bail!(
                "`{}` is Pleach source already; name a DTD, XSD or RELAX NG schema",
                file.display()
            )
        }
        Command::Show { file, root, .. } => {
            let schema = Given::load(&db, &loader, file, root.as_deref())?.schema;
            source::print(&schema.types("s", None).map_err(|message| anyhow!(message))?, format)?;
            Ok(Exit::Done)
        }
        Command::Infer { documents, .. } => infer(documents, &loader, format),
        Command::Compare { old, new, root, .. } => {
            let load = |path| Given::load(&db, &loader, path, root.as_deref());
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

/// A schema that the command line names.
pub(super) struct Given {
    pub(super) schema: Schema,
    /// For a `.pleach` file, its `input`.
    pub(super) input: Option<Arc<InputType>>,
}

impl Given {
    /// Reports what is wrong with the schema, and then fails.
    pub(super) fn load(
        db: &Database,
        loader: &Loader,
        path: &Path,
        root: Option<&str>,
    ) -> Result<Given> {
        if FileKind::of(path) == FileKind::Pleach {
            let flags = InputFlags {
                schema: vec![path.to_owned()],
                root: root.map(str::to_owned),
                like: Vec::new(),
            };
            let input =
                hir::load_input(db, &session::input_source(db, &flags)?).environment.input.clone();
            if input.origin == hir::Origin::Unknown {
                bail!("`{}` says nothing of its documents; add `input TYPE` to it", path.display());
            }
            return Ok(Given { schema: input.schema().clone(), input: Some(input) });
        }
        let loaded = pleach_schema::load_all(&[path], loader);
        for problem in &loaded.problems {
            match (diagnostic(problem), &problem.place) {
                (Some(diagnostic), Some(place)) => {
                    report::say(&(report::human(&diagnostic, &|_| place.text.clone()) + "\n"))
                }
                _ => report::error(&format!("{}: {}", path.display(), problem.message)),
            }
        }
        let schema = loaded.schema.filter(|_| loaded.problems.is_empty()).ok_or(Reported)?;
        let rooted = root
            .map(|root| schema.with_root(root))
            .transpose()
            .map_err(|message| anyhow!(message))?;
        Ok(Given { schema: rooted.unwrap_or(schema), input: None })
    }
}

/// `None` for a problem that has no place.
pub(super) fn diagnostic(problem: &Problem) -> Option<Diagnostic> {
    let place = problem.place.as_ref()?;
    let location = Location::of(&hir::normalize(&place.path), place.range.clone());
    Some(Diagnostic::new(Code::BadSchema, location, &problem.message))
}
