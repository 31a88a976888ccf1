//! The input type of a stylesheet or rule set, and the names that it has.

use pleach_flow::{Routine, Shape, Subject};
use pleach_ir::{Name, NameClass, Pattern};
use rustc_hash::FxHashSet;

use super::{files, includers, items};
use crate::{
    Db, Environment, File, InputSource,
    base::{Settings, config},
    load_input,
};

/// Files with the same input share what is found out about their expressions.
#[salsa::interned]
pub(super) struct Input<'db> {
    pub(super) source: InputSource,
}

/// The file's own input, or else that of a file that includes it.
pub(super) fn of(db: &dyn Db, file: File) -> Input<'_> {
    let given = Settings::get(db).input(db).clone();
    let mut listed = includers::ancestors(db, file).iter().map(|&it| config::input_of(db, it));
    Input::new(db, given.or_else(|| listed.find_map(Option::clone)).unwrap_or_default())
}

/// The element names in the paths of a stylesheet or rule set, with all that it includes. `None`
/// for a file that is neither, or is itself included.
pub fn element_names(db: &dyn Db, file: File) -> Option<FxHashSet<Name>> {
    files::language(db, file).filter(|_| includers::roots(db, file) == [file])?;
    let modules = files::closure([file], |it| files::targets(db, it)).into_iter();
    let routines =
        modules.flat_map(|it| items::declarations(db, it)).map(|&it| items::routine(db, it));
    let subjects =
        routines.flat_map(Routine::expressions).flat_map(|(_, code)| &code.parsed.subjects);
    let element = |(subject, _): &(Subject, _)| match subject {
        Subject::Element(name) => Some(name.clone()),
        _ => None,
    };
    Some(subjects.filter_map(element).collect())
}

impl<'db> Input<'db> {
    pub(super) fn environment(self, db: &'db dyn Db) -> &'db Environment {
        &load_input(db, self.source(db)).environment
    }
}

#[salsa::tracked]
fn element_classes<'db>(db: &'db dyn Db, input: Input<'db>) -> FxHashSet<NameClass> {
    let input = &input.environment(db).input;
    let mut found = FxHashSet::default();
    let tables = input.definitions.tables().iter();
    let definitions = tables.flat_map(|table| table.patterns()).map(|(_, pattern)| pattern);
    for definition in definitions.chain([&input.root]) {
        definition.walk(&mut |pattern| match pattern {
            Pattern::Element(element) if let NameClass::Union(all) = &element.name => {
                found.extend(all.iter().cloned())
            }
            Pattern::Element(element) => _ = found.insert(element.name.clone()),
            _ => {}
        });
    }
    found
}

/// The kinds of node that the input can have.
#[salsa::tracked]
pub(super) fn shape<'db>(db: &'db dyn Db, input: Input<'db>) -> Shape {
    input.environment(db).input.shape(db)
}
