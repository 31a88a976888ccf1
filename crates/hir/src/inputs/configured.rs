//! Input types that are named from outside a file: by flags, or by `pleach.toml`.

use pleach_ir::{Definitions, NameClass, Namespaces, Pattern};

use crate::{
    base::{Code, Db, File, FileKind, InputSource, LoadFault, Settings, config},
    inputs::{Environment, InputType, Origin, environment, input_type::own_input, sample},
    names::{schemas, source_errors},
};

#[derive(PartialEq)]
pub struct LoadedInput {
    /// Its prefixes are the schemas' or the samples' own, and only a suggestion, unless it comes
    /// from a `.pleach` file.
    pub environment: Environment,
    pub faults: Vec<LoadFault>,
}

/// The input type that the command line or `pleach.toml` gives to a file.
pub fn configured_input(db: &dyn Db, file: File) -> Option<Environment> {
    Some(load_input(db, &source_for(db, file)?).environment.clone())
}

/// The `.pleach` file whose types those are, if they come from one.
pub fn configured_types(db: &dyn Db, file: File) -> Option<File> {
    source_for(db, file)?.schemas.into_iter().find(|it| it.kind(db) == FileKind::Pleach)
}

fn source_for(db: &dyn Db, file: File) -> Option<InputSource> {
    let given = Settings::get(db).input(db).clone();
    given.or_else(|| config::input_of(db, file).clone())
}

pub fn load_input<'db>(db: &'db dyn Db, source: &InputSource) -> &'db LoadedInput {
    load(db, source.schemas.clone(), source.root.clone(), source.like.clone())
}

#[salsa::tracked]
fn load(db: &dyn Db, schemas: Vec<File>, root: Option<String>, like: Vec<File>) -> LoadedInput {
    let mut faults = Vec::new();
    let environment = match &schemas[..] {
        [] if like.is_empty() => Some(Environment::unknown(db)),
        [] => from_samples(db, like, &mut faults),
        &[file] if file.kind(db) == FileKind::Pleach => from_source(db, file, root, &mut faults),
        _ => from_schemas(db, &schemas, root, &mut faults),
    };
    let environment = environment.filter(|_| faults.is_empty());
    let broken = || Environment::of(InputType::anyone(db, Origin::Broken), Namespaces::default());
    LoadedInput { environment: environment.unwrap_or_else(broken), faults }
}

fn from_samples(db: &dyn Db, like: Vec<File>, faults: &mut Vec<LoadFault>) -> Option<Environment> {
    faults.extend(like.iter().filter_map(|&file| sample::read(db, file).as_ref().err().cloned()));
    let types = sample::learn(db, like, "".into()).as_ref()?;
    Some(Environment::of(InputType::learned(db, Some(types)), types.namespaces.clone()))
}

fn from_schemas(
    db: &dyn Db,
    files: &[File],
    root: Option<String>,
    faults: &mut Vec<LoadFault>,
) -> Option<Environment> {
    let (mut definitions, mut all) = (Definitions::default(), Vec::new());
    for (index, &file) in files.iter().enumerate() {
        if file.kind(db) == FileKind::Pleach {
            let message =
                "a `.pleach` file cannot be one of several schemas: import the others in it";
            faults.push(LoadFault::Unplaced(Code::BadSchema, message.to_owned()));
            continue;
        }
        let alias = if index == 0 { "s".to_owned() } else { format!("s{}", index + 1) };
        let imported = schemas::import(db, file, alias.into(), root.clone());
        faults.extend(imported.faults.iter().cloned());
        all.extend(imported.schema.clone());
    }
    let mut namespaces = all.first()?.types.namespaces.clone();
    for schema in &all {
        definitions.push(schema.types.table.clone());
    }
    let others = all[1..].iter().flat_map(|schema| &schema.types.namespaces.prefixes);
    namespaces.prefixes.splice(0..0, others.cloned());
    let root = Pattern::union(all.iter().map(|schema| schema.types.root()));
    Some(Environment::of(InputType::new(db, root, definitions, Origin::Declared, all), namespaces))
}

fn from_source(
    db: &dyn Db,
    file: File,
    root: Option<String>,
    faults: &mut Vec<LoadFault>,
) -> Option<Environment> {
    if let Some(fault) = file.fault(db) {
        faults.push(LoadFault::Unplaced(Code::BadSchema, fault.to_owned()));
        return None;
    }
    let mut input = own_input(db, file).clone();
    let mut errors = source_errors(db, file);
    if errors.is_empty() && input.origin == Origin::Broken {
        errors = sample::unreadable(db, file);
    }
    faults.extend(errors.into_iter().map(|error| LoadFault::Placed(error.into())));

    if let Some(root) = root {
        let local = root.rsplit([':', '}']).next().unwrap_or(&root);
        let mut named = Pattern::element(NameClass::Local(local.into()), Pattern::Any);
        if environment::is_document(&input.root, &input.definitions) {
            named = Pattern::document(named);
        }
        let root = Pattern::intersection([input.root.clone(), named]);
        input = InputType::new(
            db,
            root,
            input.definitions.clone(),
            input.origin,
            input.schemas.clone(),
        );
    }
    Some(environment::in_scope(db, file, input))
}
