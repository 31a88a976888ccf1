//! The input type of a stylesheet or rule set, and the names that it has.

use pleach_ir::{Axis, Name, NameClass, NodeTest, Pattern, Step, StepKind, Symbol};
use pleach_lower::{Reference, Target};
use rustc_hash::FxHashSet;

use super::{files, includers};
use crate::{
    Db, Environment, File, InputSource,
    base::{Settings, config},
    load_input,
};

/// Files with the same input share what is found out about their expressions.
#[salsa::interned]
pub(super) struct Input<'db> {
    source: InputSource,
}

/// The file's own input, or else that of a file that includes it.
pub(super) fn of(db: &dyn Db, file: File) -> Input<'_> {
    let given = Settings::get(db).input(db).clone();
    let mut listed =
        includers::ancestors(db, file, false).iter().map(|&it| config::input_of(db, it));
    Input::new(db, given.or_else(|| listed.find_map(Option::clone)).unwrap_or_default())
}

/// The element names in the paths of a stylesheet or rule set, with all that it includes. `None`
/// for a file that is neither, or is itself included.
pub fn element_names(db: &dyn Db, file: File) -> Option<FxHashSet<Name>> {
    files::language(db, file).filter(|_| includers::roots(db, file) == [file])?;
    let modules = files::linked(db, file).program.modules.iter();
    let expressions = modules.flat_map(|module| &module.expressions);
    let references = expressions.flat_map(|it| it.compiled.lowered.map.references());
    let element = |reference: &Reference| match &reference.target {
        Target::Element(name) => Some(name.clone()),
        _ => None,
    };
    Some(references.filter_map(element).collect())
}

/// Whether the schemas declare, or the samples hold, an element of this name.
pub fn declares(db: &dyn Db, source: &InputSource, element: &Name) -> bool {
    vocabulary(db, Input::new(db, source.clone())).elements.contains(element)
}

impl<'db> Input<'db> {
    pub(super) fn environment(self, db: &'db dyn Db) -> &'db Environment {
        &load_input(db, self.source(db)).environment
    }
}

/// The names that the input type declares, wherever they may stand.
#[derive(Default, PartialEq)]
pub(super) struct Vocabulary {
    elements: Names,
    attributes: Names,
    local_names: Vec<Symbol>,
}

#[derive(Default, PartialEq)]
struct Names {
    expanded: FxHashSet<Name>,
    /// A DTD can leave a name's namespace open.
    in_any_namespace: FxHashSet<Symbol>,
}

#[salsa::tracked]
pub(super) fn vocabulary<'db>(db: &'db dyn Db, input: Input<'db>) -> Vocabulary {
    let input = &input.environment(db).input;
    let mut found = Vocabulary::default();
    let tables = input.definitions.tables().iter();
    let definitions = tables.flat_map(|table| table.patterns()).map(|(_, pattern)| pattern);
    for definition in definitions.chain([&input.root]) {
        definition.walk(&mut |pattern| {
            let Pattern::Element(element) = pattern else { return };
            found.elements.add(&element.name);
            for item in &element.attributes {
                item.walk(&mut |attribute, _| found.attributes.add(&attribute.name));
            }
        });
    }
    found.local_names = found.elements.locals().chain(found.attributes.locals()).cloned().collect();
    found.local_names.sort();
    found.local_names.dedup();
    found
}

impl Names {
    fn add(&mut self, class: &NameClass) {
        match class {
            NameClass::Name(name) => _ = self.expanded.insert(name.clone()),
            NameClass::Local(local) => _ = self.in_any_namespace.insert(local.clone()),
            NameClass::Union(all) => all.iter().for_each(|class| self.add(class)),
            _ => {}
        }
    }

    fn contains(&self, name: &Name) -> bool {
        self.expanded.contains(name) || self.in_any_namespace.contains(&name.local)
    }

    fn locals(&self) -> impl Iterator<Item = &Symbol> {
        self.expanded.iter().map(|name| &name.local).chain(&self.in_any_namespace)
    }
}

impl Vocabulary {
    /// The name that the step asks for, if no declaration has it.
    pub(super) fn lacks<'a>(&self, step: &'a Step) -> Option<&'a Name> {
        let StepKind::Axis(axis, NodeTest::Name(NameClass::Name(name))) = &step.kind else {
            return None;
        };
        let known = if *axis == Axis::Attribute { &self.attributes } else { &self.elements };
        (*axis != Axis::Namespace && !known.contains(name)).then_some(name)
    }

    /// Whether a declared local name is one slip of the finger from this one.
    pub(super) fn nearly_has(&self, local: &str) -> bool {
        self.local_names.iter().any(|known| is_slip(local, known))
    }
}

/// Short names are too often one letter from another real one: `line` and `link`.
pub(super) fn is_slip(written: &str, meant: &str) -> bool {
    let is_swap = || {
        let sorted = |text: &str| {
            let mut chars: Vec<_> = text.chars().collect();
            chars.sort_unstable();
            chars
        };
        sorted(written) == sorted(meant)
    };
    written != meant
        && written.len().abs_diff(meant.len()) <= 1
        && (written.eq_ignore_ascii_case(meant)
            || strsim::osa_distance(written, meant) == 1 && (meant.len() > 4 || is_swap()))
}
