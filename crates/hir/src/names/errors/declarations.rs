//! Errors between declarations: clashing names, cycles, and files that cannot be loaded.

use pleach_lower::Target;
use rustc_hash::FxHashMap;

use crate::{
    base::{Code, Db, Diagnostic, File, words},
    item_tree::{Item, by_kind},
    names::{
        graph, named_file, schemas,
        scope::{self, MAX_IMPORTS, MAX_PREFIXES, names},
        visible_files,
    },
};

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let declared = by_kind(db, file);
    let mut errors: Vec<Diagnostic> = if scope::imports_too_many(db, file) {
        vec![too_many_imports(db, declared.imports[0])]
    } else {
        declared.imports.iter().filter_map(|&it| import(db, it)).collect()
    };
    for &item in &declared.schemas {
        let faults = schemas::import_of(db, item).into_iter().flat_map(|it| &it.faults);
        errors.extend(faults.map(|fault| fault.named_at(&item.string_location(db))));
    }
    errors.extend(names(db, file).duplicates.iter().filter_map(|&pair| duplicate(db, file, pair)));
    for (keyword, all) in [("input", &declared.inputs), ("output", &declared.outputs)] {
        for &item in all.iter().skip(1) {
            let message = format!("a file has only one `{keyword}`");
            let error = Diagnostic::new(Code::DuplicateName, item.name_location(db), message);
            let error = error.related(all[0].name_location(db), "the first is here");
            errors
                .push(error.note(format!("for documents of either type, write `{keyword} A | B`")));
        }
    }
    errors.extend(declared.namespaces.get(MAX_PREFIXES).map(|&it| too_many_prefixes(db, it)));
    errors.extend(rebound_prefixes(db, &declared.namespaces));
    errors.extend(graph::health(db, file).cycles.iter().filter_map(|it| query_cycle(db, file, it)));
    errors
}

fn too_many_imports(db: &dyn Db, first: Item<'_>) -> Diagnostic {
    let message = format!("this file imports more than {MAX_IMPORTS} others, directly or not");
    Diagnostic::new(Code::BadImport, first.string_location(db), message).note("join some of them")
}

fn too_many_prefixes(db: &dyn Db, first_extra: Item<'_>) -> Diagnostic {
    let message = format!("a file can bind {MAX_PREFIXES} prefixes, and this is one more");
    Diagnostic::new(Code::Syntax, first_extra.name_location(db), message)
        .note("a name needs no prefix if it is written `Q{URI}name`")
}

fn import(db: &dyn Db, item: Item<'_>) -> Option<Diagnostic> {
    let (file, imported) = (item.file(db), named_file(db, item)?);
    let error = |message: &str| Diagnostic::new(Code::BadImport, item.string_location(db), message);
    if let Some(fault) = imported.fault(db) {
        return Some(
            error(fault).note("a file name counts from the folder of the file that holds it"),
        );
    }
    if !visible_files(db, imported).contains(&file) {
        return None;
    }
    let imports = |file| scope::imports(db, file).to_vec();
    let between = if imported == file { Vec::new() } else { graph::way(imported, file, imports)? };
    let cycle = [file].into_iter().chain(between).chain([file]);
    let cycle: Vec<String> = cycle.map(|file| words::file_name(file.path(db))).collect();
    Some(
        error("these imports form a cycle")
            .label(words::chain(&cycle))
            .note("move what they share into a file of its own"),
    )
}

/// Whether an error of `holder` comes of a cycle of imports through `file`, which tells of it too.
pub(super) fn is_cycle_through(db: &dyn Db, error: &Diagnostic, holder: File, file: File) -> bool {
    let clashes_with_file = error.related.iter().any(|(it, _)| it.path == *file.path(db));
    let closes_cycle = by_kind(db, holder).imports.iter().any(|&import| {
        import.string_location(db) == error.location
            && named_file(db, import).is_some_and(|it| visible_files(db, it).contains(&holder))
    });
    ((error.code == Code::BadImport && closes_cycle) || clashes_with_file)
        && visible_files(db, holder).contains(&file)
}

fn duplicate(db: &dyn Db, file: File, (second, first): (Item<'_>, Item<'_>)) -> Option<Diagnostic> {
    let name = second.name(db)?;
    let error = |location| {
        Diagnostic::new(Code::DuplicateName, location, format!("`{name}` is defined twice"))
    };
    if second.file(db) == file {
        return Some(
            error(second.name_location(db)).related(first.name_location(db), "first defined here"),
        );
    }
    if first.file(db) == file {
        let error = error(first.name_location(db));
        return Some(error.related(second.name_location(db), "an imported file defines it here"));
    }
    // Both are imported. Unless one import brings both, and has the error itself, it arises here.
    let brings = |import: Item<'_>, item: Item<'_>| {
        named_file(db, import).is_some_and(|it| visible_files(db, it).contains(&item.file(db)))
    };
    let imports = &by_kind(db, file).imports;
    if imports.iter().any(|&import| brings(import, first) && brings(import, second)) {
        return None;
    }
    let import = imports.iter().find(|&&import| brings(import, second))?;
    let error =
        error(import.string_location(db)).related(first.name_location(db), "first defined here");
    Some(error.related(second.name_location(db), "and again here"))
}

fn rebound_prefixes(db: &dyn Db, declarations: &[Item<'_>]) -> Vec<Diagnostic> {
    let (mut errors, mut bound) = (Vec::new(), FxHashMap::default());
    for &item in declarations.iter().filter(|item| item.string(db).is_some()) {
        let first = *bound.entry(item.name(db)).or_insert(item);
        if first.string(db) != item.string(db) {
            let message = match item.name(db) {
                Some(prefix) => format!("the prefix `{prefix}` is bound twice"),
                None => "the default namespace is set twice".to_owned(),
            };
            let error = Diagnostic::new(Code::DuplicateName, item.name_location(db), message);
            errors.push(error.related(first.name_location(db), "first here"));
        }
    }
    errors
}

/// It is reported at the first of its queries that lies in the file.
fn query_cycle(db: &dyn Db, file: File, cycle: &[Item<'_>]) -> Option<Diagnostic> {
    let own = (0..cycle.len()).filter(|&index| cycle[index].file(db) == file);
    let (before, after) = cycle.split_at(own.min_by_key(|&index| cycle[index].offset(db))?);
    let cycle = [after, before].concat();
    let names = cycle.iter().chain(&cycle[..1]).filter_map(|item| item.name(db));
    let names: Vec<String> = names.map(|name| format!("`${name}`")).collect();
    let (item, next) = (cycle[0], cycle[1 % cycle.len()]);
    let mut references = item.lowered(db).map.references().iter();
    let reference = references
        .find(|it| matches!(&it.target, Target::Query(name) if Some(name) == next.name(db)));
    let range = reference.map_or_else(|| item.name_range(db), |it| it.range + item.offset(db));
    let message = format!("the query {} refers to itself", names[0]);
    let error = Diagnostic::new(Code::Irregular, item.location(db, range), message);
    Some(if cycle.len() > 1 { error.label(words::chain(&names)) } else { error })
}
