//! Loads what `--schema`, `--root` and `--like` name, and reports what is wrong with it.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, anyhow, bail};
use pleach_hir::{
    self as hir, Code, Database, Db, Diagnostic, FileKind, InputSource, InputType, LoadFault,
    Location, Origin,
};
use pleach_schema::{Place, Schema};

use crate::{exit::Reported, flags::InputFlags, inputs, report, walk};
use pleach_system::{OsSystem, System};

/// For the commands that need the input type, which the database then has.
pub fn input_source(db: &Database, flags: &InputFlags) -> Result<InputSource> {
    let like: Vec<PathBuf> =
        walk::files(&flags.like, walk::is_xml).into_iter().collect::<Result<_>>()?;
    if let Some(folder) = flags.like.first().filter(|_| like.is_empty()) {
        return Err(walk::no_xml_in(folder));
    }
    let source = InputSource {
        schemas: flags.schema.iter().map(|path| db.file(path)).collect(),
        root: flags.root.clone(),
        like: like.iter().map(|path| db.file(path)).collect(),
    };
    let faults = &hir::load_input(db, &source).faults;
    for fault in faults {
        match fault {
            LoadFault::Placed(diagnostic) => {
                report::diagnostic(diagnostic, &|path| db.file(path).text(db).clone());
            }
            LoadFault::Unplaced(_, message) => report::error(message),
        }
    }
    if faults.is_empty() { Ok(source) } else { Err(Reported.into()) }
}

/// For the commands that work on a schema itself, and so need not pay for its types.
pub struct Given {
    pub schema: Schema,
    /// For a `.pleach` file, its `input`.
    pub input: Option<Arc<InputType>>,
}

impl Given {
    pub fn load(db: &Database, path: &Path, root: Option<&str>) -> Result<Given> {
        if FileKind::of(path) == FileKind::Pleach {
            // With the root folded into the type, an error would have no place but the root.
            let schema = own_input(db, path, None)?.schema().clone();
            let schema = root.map(|root| schema.with_root_name(root)).unwrap_or(schema);
            return Ok(Given { schema, input: Some(own_input(db, path, root)?) });
        }
        let loaded = pleach_schema::load_all(&[path], &inputs::loader(db));
        for problem in &loaded.problems {
            match &problem.place {
                Some(place) => {
                    report::diagnostic(&fault(&problem.message, place), &|_| place.text.clone());
                }
                None => report::error(&format!("{}: {}", path.display(), problem.message)),
            }
        }
        let schema = loaded.schema.filter(|_| loaded.problems.is_empty()).ok_or(Reported)?;
        let rooted = root.map(|root| schema.with_root(root).map_err(|message| anyhow!(message)));
        Ok(Given { schema: rooted.unwrap_or(Ok(schema))?, input: None })
    }
}

fn own_input(db: &Database, path: &Path, root: Option<&str>) -> Result<Arc<InputType>> {
    let (schema, root) = (vec![path.to_owned()], root.map(str::to_owned));
    let source = input_source(db, &InputFlags { schema, root, like: Vec::new() })?;
    let input = hir::load_input(db, &source).environment.input.clone();
    if input.origin == Origin::Unknown {
        bail!("`{}` says nothing of its documents; add `input TYPE` to it", path.display());
    }
    Ok(input)
}

/// A mistake in a schema's file.
pub fn fault(message: &str, place: &Place) -> Diagnostic {
    let location = Location::of(&OsSystem.normalize(&place.path), place.range.clone());
    Diagnostic::new(Code::BadSchema, location, message)
}
