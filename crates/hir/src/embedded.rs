//! The XPath inside XSLT and Schematron files.

mod check;
mod files;
mod idioms;
mod includers;
mod input;
mod paths;
mod rivals;

pub use pleach_embedded::{Compiled, Declared, Place, Resolved, Text};
use pleach_embedded::{Expression, Program, Resolver, Role, Stance};

pub(crate) use self::check::diagnostics;
pub use self::{
    files::{included_by, includes},
    input::{declares, element_names},
};
use crate::{Db, Environment, File, Location, TextSize};

/// One expression, as one stylesheet or rule set uses it.
#[derive(Clone, Copy)]
pub struct Embedded<'db> {
    program: &'db Program,
    file: File,
    module: usize,
    index: usize,
}

/// The expressions that are written, at least in part, in the file. One in an abstract pattern or
/// rule comes once for each use.
pub fn expressions(db: &dyn Db, file: File) -> Vec<Embedded<'_>> {
    let (linked, path) = (files::linked(db, file), file.path(db));
    let program = &linked.program;
    let in_module = |module: usize| {
        let all = program.modules[module].expressions.iter().enumerate();
        let own = all.filter(|(_, it)| it.role != Role::Implied && it.text.touches(path));
        own.map(move |(index, _)| Embedded { program, file, module, index })
    };
    linked.modules_with(file).flat_map(in_module).collect()
}

/// The expression at an offset of the file, and that offset within its text.
pub fn expression_at(
    db: &dyn Db,
    file: File,
    offset: TextSize,
) -> Option<(Embedded<'_>, TextSize)> {
    let mut all = expressions(db, file).into_iter();
    all.find_map(|it| Some((it, it.text().offset(file.path(db), offset)?)))
}

impl<'db> Embedded<'db> {
    /// The decoded text, which knows where each part of it is written and how to escape for it.
    pub fn text(self) -> &'db Text {
        &self.source().text
    }

    /// The syntax tree and the source map. Ask the analysis about [`Embedded::resolved`] instead
    /// of its value.
    pub fn compiled(self) -> &'db Compiled {
        &self.source().compiled
    }

    /// For hover and completion. A template that may also be run on other documents is taken to
    /// be run on the input.
    pub fn resolved(self) -> Resolved {
        Resolver::new(self.program, Stance::Presumed).resolve(self.module, self.index)
    }

    /// Whether [`Embedded::resolved`] presumes anything.
    pub fn is_presumed(self) -> bool {
        Resolver::new(self.program, Stance::Proved).resolve(self.module, self.index)
            != self.resolved()
    }

    /// What it would be with another text. The database is not changed.
    pub fn patched(self, text: &str) -> (Compiled, Resolved) {
        let compiled = self.source().compile_instead(text);
        let mut resolver = Resolver::new(self.program, Stance::Presumed);
        let resolved = resolver.resolve_instead(self.module, self.index, &compiled);
        (compiled, resolved)
    }

    /// The file's input type, with the prefixes in scope here.
    pub fn environment(self, db: &dyn Db) -> Environment {
        let namespaces = (*self.source().namespaces).clone();
        Environment { namespaces, ..input::of(db, self.file).environment(db).clone() }
    }

    /// The variables in scope, innermost first.
    pub fn variables(self) -> Vec<&'db Declared> {
        self.program.variables(self.module, self.index)
    }

    /// What `$name` refers to. Several modules may declare one global variable.
    pub fn declarations(self, name: &str) -> Vec<&'db Declared> {
        self.program.declarations(self.module, self.index, name)
    }

    fn source(self) -> &'db Expression {
        &self.program.modules[self.module].expressions[self.index]
    }
}

impl From<Place> for Location {
    fn from(place: Place) -> Location {
        Location::new(place.path, place.range)
    }
}
