//! Imported schemas.

use std::{path::Path, sync::Arc};

use pleach_ir::Symbol;
use pleach_schema::{Problem, Types};
use pleach_xml::Loader;

use crate::{
    base::{
        Code, Db, Diagnostic, File, FileKind, LoadFault, Location, Settings, background, config,
        loader,
    },
    item_tree::Item,
    names::named_file,
};

/// A schema as patterns whose names start with `alias`.
#[derive(Debug)]
pub struct Schema {
    pub path: Arc<Path>,
    pub alias: Symbol,
    pub types: Types,
    /// For validation, which also knows of datatypes and keys.
    pub source: pleach_schema::Schema,
    /// False if a part of it could not be read. Then its names resolve, but nothing is proved.
    pub complete: bool,
}

impl PartialEq for Schema {
    fn eq(&self, other: &Schema) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Schema {}

#[derive(PartialEq)]
pub(crate) struct Imported {
    pub(crate) schema: Option<Arc<Schema>>,
    pub(crate) faults: Vec<LoadFault>,
}

/// The schema of a `schema` declaration.
pub fn imported<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<&'db Arc<Schema>> {
    import_of(db, item)?.schema.as_ref()
}

pub(crate) fn import_of<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<&'db Imported> {
    Some(import(db, named_file(db, item)?, item.name(db)?.clone(), None))
}

#[salsa::tracked]
pub(crate) fn import(db: &dyn Db, file: File, alias: Symbol, root: Option<String>) -> Imported {
    if file.kind(db) == FileKind::Pleach {
        let message = "this is Pleach source: bring its names in with `import`".to_owned();
        let faults = vec![LoadFault::Unplaced(Code::BadSchema, message)];
        return Imported { schema: None, faults };
    }
    let Loaded { schema, problems } = load(db, file);
    let mut faults: Vec<LoadFault> = problems.iter().map(|it| fault(db, file, it)).collect();
    let Some(source) = schema.clone() else { return Imported { schema: None, faults } };

    let (path, complete) = (file.path(db).clone(), problems.is_empty());
    let schema = background::run(db, file.path(db), (alias.clone(), root.clone()), move || {
        let types = source.types(&alias, root.as_deref())?;
        let source = root.map_or(Ok(source.clone()), |root| source.with_root(&root))?;
        Ok(Arc::new(Schema { path, alias, types, source, complete }))
    });
    let schema =
        schema.map_err(|message| faults.push(LoadFault::Unplaced(Code::BadSchema, message)));
    Imported { schema: schema.ok(), faults }
}

#[derive(Clone)]
struct Loaded {
    schema: Option<pleach_schema::Schema>,
    problems: Vec<Problem>,
}

#[salsa::tracked(no_eq)]
fn load(db: &dyn Db, file: File) -> Loaded {
    let stand_in = Settings::get(db).stand_ins(db).iter().find(|(named, _)| *named == file);
    let file = stand_in.map_or(file, |&(_, stand_in)| stand_in);
    file.stamp(db);
    let (path, mut reader) = (file.path(db).clone(), Loader::new(db.system().clone()));
    reader.catalog = loader(db, &path).catalog;
    let catalogs = config::governing(db, file).map(|it| config::catalogs(db, it));
    let (loaded, files) = background::run(db, file.path(db), catalogs, move || {
        let pleach_schema::Loaded { schema, problems, files } =
            pleach_schema::load_all(&[path], &reader);
        (Loaded { schema, problems }, files)
    });
    for path in &files {
        db.file(path).stamp(db);
    }
    loaded
}

fn fault(db: &dyn Db, file: File, problem: &Problem) -> LoadFault {
    match &problem.place {
        Some(place) => {
            let location = Location::of(&db.system().normalize(&place.path), place.range.clone());
            LoadFault::Placed(Diagnostic::new(Code::BadSchema, location, &problem.message).into())
        }
        None => {
            // Where the file cannot be read at all, this says so by its name.
            let message = file.fault(db).unwrap_or(&problem.message);
            LoadFault::Unplaced(Code::BadSchema, message.to_owned())
        }
    }
}
