//! Loads what `--schema`, `--root` and `--like` name.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_hir::{
    self as hir, Code, Database, Db, Diagnostic, FileKind, InputSource, InputType, LoadFault,
    Location, Origin,
};
use pleach_schema::{FileRange, Problem, Schema};
use pleach_xml::XInclude;

use crate::{Context, Error, Message, Remark, Report, Result, bail, documents};

/// What the documents look like.
#[derive(Clone, Debug, Default)]
pub struct InputOptions {
    /// A document follows one of them.
    pub schemas: Vec<PathBuf>,
    pub root: Option<String>,
    /// Samples, or folders of them.
    pub like: Vec<PathBuf>,
}

/// For the commands that need the input type, which the database then has.
pub(crate) fn input_source(
    cx: Context<'_>,
    db: &Database,
    options: &InputOptions,
) -> Result<InputSource> {
    let like = cx.files(&options.like, documents::is_xml).into_iter();
    let like: Vec<PathBuf> = like.collect::<Result<_, _>>()?;
    if let Some(folder) = options.like.first().filter(|_| like.is_empty()) {
        return Err(documents::no_xml_in(folder).into());
    }
    let source = InputSource {
        schemas: options.schemas.iter().map(|path| db.file(path)).collect(),
        root: options.root.clone(),
        like: like.iter().map(|path| db.file(path)).collect(),
    };
    let message = |fault: &LoadFault| match fault {
        LoadFault::Placed(diagnostic) => Report::of(db, Diagnostic::clone(diagnostic)).into(),
        LoadFault::Unplaced(_, message) => Remark::error(message).into(),
    };
    match &hir::load_input(db, &source).faults[..] {
        [] => Ok(source),
        faults => Err(Error::Stopped(faults.iter().map(message).collect())),
    }
}

/// For the commands that work on a schema itself, and so need not pay for its types.
pub(crate) struct Given {
    pub(crate) schema: Schema,
    /// For a `.pleach` file, its `input`.
    pub(crate) input: Option<Arc<InputType>>,
}

impl Given {
    pub(crate) fn load(
        cx: Context<'_>,
        db: &Database,
        path: &Path,
        root: Option<&str>,
    ) -> Result<Given> {
        if FileKind::of(path) == FileKind::Pleach {
            // With the root folded into the type, an error would have no place but the root.
            let schema = own_input(cx, db, path, None)?.schema().clone();
            let schema = root.map(|root| schema.with_root_name(root)).unwrap_or(schema);
            return Ok(Given { schema, input: Some(own_input(cx, db, path, root)?) });
        }
        let loaded =
            pleach_schema::load_all(&[path], &documents::loader(cx, db).expanding(XInclude::Keep));
        let Some(schema) = loaded.schema.filter(|_| loaded.problems.is_empty()) else {
            let message = |Problem { message, place }: &Problem| match place {
                Some(place) => fault(cx, message, place).into(),
                None => Message::from(Remark::error(format!("{}: {message}", path.display()))),
            };
            return Err(Error::Stopped(loaded.problems.iter().map(message).collect()));
        };
        let rooted = root.map(|root| schema.with_root(root)).transpose().map_err(Remark::error)?;
        Ok(Given { schema: rooted.unwrap_or(schema), input: None })
    }
}

fn own_input(
    cx: Context<'_>,
    db: &Database,
    path: &Path,
    root: Option<&str>,
) -> Result<Arc<InputType>> {
    let (schemas, root) = (vec![path.to_owned()], root.map(str::to_owned));
    let source = input_source(cx, db, &InputOptions { schemas, root, like: Vec::new() })?;
    let input = hir::load_input(db, &source).environment.input.clone();
    if input.origin == Origin::Unknown {
        bail!("`{}` says nothing of its documents; add `input TYPE` to it", path.display());
    }
    Ok(input)
}

/// A mistake in a schema's file.
pub(crate) fn fault(cx: Context<'_>, message: &str, place: &FileRange) -> Report {
    let location = Location::of(&cx.system.normalize(&place.path), place.range.clone());
    Report::new(Diagnostic::new(Code::BadSchema, location, message), |_| place.text.clone())
}
