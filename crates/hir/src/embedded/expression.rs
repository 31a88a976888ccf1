//! One expression of a stylesheet or rule set, for the editor's features.

use std::sync::Arc;

use pleach_embedded::{
    ExprId, Expression, ItemKind, Place, Role, SiteId, Text, Variable, VariableId, VariableKind,
    current_group,
};
use pleach_flow::{Analysis, Described, ItemId, Parsed, Resolved, Routine};
use pleach_ir::{Namespaces, NodeId, Symbol};
use rustc_hash::FxHashSet;

use super::{
    flow,
    items::{self, Declaration},
    program::{self, Linked},
    values,
};
use crate::{Db, Environment, File, Location, TextRange, TextSize};

/// One expression, as one stylesheet or rule set uses it.
#[derive(Clone, Copy)]
pub struct Embedded<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
    id: ExprId,
    text: &'db Text,
}

/// A variable or parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    /// As it is written.
    pub name: Symbol,
    /// That of the name.
    pub place: Place,
}

/// What can get to a variable, a parameter or a template.
pub struct Reach {
    pub range: TextRange,
    /// `None` for a template.
    pub variable: Option<VariableKind>,
    pub value: Described,
    /// That of a variable.
    pub ty: Option<pleach_values::Type>,
    /// Where a doubt about the value came in, and words for it.
    pub doubt: Option<(Location, &'static str)>,
    pub namespaces: Namespaces,
}

/// The expressions that are written, at least in part, in the file. One in an abstract pattern or
/// rule comes once for each use.
pub fn expressions(db: &dyn Db, file: File) -> Vec<Embedded<'_>> {
    let (linked, path) = (program::of(db, file), file.path(db));
    let mut all = Vec::new();
    for declaration in linked.declarations_with(db, file) {
        let (item, map) = (declaration.item(db), declaration.map(db));
        for (id, source) in item.expression_ids().zip(&item.expressions) {
            let text = map.text(id);
            if !matches!(source.role, Role::Implied | Role::Type) && text.touches(path) {
                all.push(Embedded { db, linked, declaration, id, text });
            }
        }
    }
    all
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

/// On the name of a variable or parameter where it is declared, or on a template's name or tag.
pub fn reach_at(db: &dyn Db, file: File, offset: TextSize) -> Option<Reach> {
    let linked = program::of(db, file);
    linked.declarations_with(db, file).find_map(|declaration| {
        let (item, map) = (declaration.item(db), declaration.map(db));
        let here = |site| {
            Some(map.site(site))
                .filter(|it| it.path == *file.path(db) && it.range.contains_inclusive(offset))
        };
        let mut variables = (0..)
            .map(VariableId)
            .zip(&item.variables)
            .filter(|(_, it)| it.kind != VariableKind::Implicit);
        let variable =
            variables.find_map(|(id, it)| Some((here(it.name.site)?, Some((id, it.kind)))));
        let template = || match &item.signature.kind {
            ItemKind::Template(it) if !it.is_built_in => {
                it.name.iter().map(|it| it.site).chain([SiteId::DECLARATION]).find_map(here)
            }
            _ => None,
        };
        let (place, variable) = variable.or_else(|| Some((template()?, None)))?;
        let analysis = flow::analysis(db, linked, declaration);
        let value = variable.map_or_else(|| analysis.reached_by(), |(id, _)| analysis.variable(id));
        let own = item.expressions.first().map(|it| &it.context.namespaces);
        let namespaces = own.unwrap_or(&linked.input(db).environment(db).namespaces).clone();
        let doubt = value.doubt.map(|it| flow::explain(db, linked, it));
        let ty = variable
            .and_then(|(id, _)| values::types(db, linked, declaration).variable(id).cloned());
        let variable = variable.map(|(_, kind)| kind);
        Some(Reach { range: place.range, variable, value, ty, doubt, namespaces })
    })
}

impl<'db> Embedded<'db> {
    pub(super) fn new(
        db: &'db dyn Db,
        linked: Linked<'db>,
        declaration: Declaration<'db>,
        id: ExprId,
    ) -> Self {
        Embedded { db, linked, declaration, id, text: declaration.map(db).text(id) }
    }

    /// The decoded text, which knows where each part of it is written and how to escape for it.
    pub fn text(self) -> &'db Text {
        self.text
    }

    /// The syntax tree, the source map and the faithful tree.
    pub fn parsed(self) -> &'db Parsed {
        &self.routine().code(self.id).parsed
    }

    /// For hover and completion. Nodes from other trees than the input are left out.
    pub fn resolved(self) -> Resolved {
        self.analysis(self.routine()).resolve(self.id)
    }

    /// What it would be with another text. The database is not changed.
    pub fn patched(self, text: &str) -> (Arc<Parsed>, Resolved) {
        let routine = self.patched_routine(text);
        (routine.code(self.id).parsed.clone(), self.analysis(&routine).resolve(self.id))
    }

    /// The value of a part, in all the trees that it may lie in. `text` may differ from what is written.
    pub fn described(self, text: &str, part: NodeId) -> Option<Described> {
        self.analysis(&self.patched_routine(text)).part(self.id, part)
    }

    /// The sequence type of a part of what is written. That of a step is the path's up to there.
    pub fn sequence_type(self, part: NodeId) -> Option<&'db pleach_values::Type> {
        values::types(self.db, self.linked, self.declaration).part(self.id, part)
    }

    /// Where the doubt about a value came in, and words for it.
    pub fn doubt(self, value: &Described) -> Option<(Location, &'static str)> {
        value.doubt.map(|it| flow::explain(self.db, self.linked, it))
    }

    /// The file's input type, with the prefixes in scope here.
    pub fn environment(self, db: &dyn Db) -> Environment {
        let namespaces = self.source().context.namespaces.clone();
        Environment { namespaces, ..self.linked.input(db).environment(db).clone() }
    }

    /// The variables in scope: the innermost first, and each name once.
    pub fn variables(self) -> Vec<Declared> {
        let locals =
            self.declaration.item(self.db).locals(self.id).map(|it| (self.declaration, it));
        let globals = self.linked.program(self.db).items().filter_map(|item| self.global(item));
        let group = current_group();
        let mut seen = FxHashSet::from_iter([&group]);
        let all = locals.chain(globals).filter(|(_, variable)| seen.insert(&variable.name.name));
        all.map(|(declaration, variable)| self.declared(declaration, variable)).collect()
    }

    /// What `$name` refers to. Several modules may declare one global variable.
    pub fn declarations(self, name: &str) -> Vec<Declared> {
        let (db, name) = (self.db, self.source().context.expand(name));
        if let Some(local) =
            self.declaration.item(db).locals(self.id).find(|it| it.name.name == name)
        {
            return vec![self.declared(self.declaration, local)];
        }
        let globals = self.linked.program(db).globals(&name, self.linked.id(db, self.declaration));
        globals
            .filter_map(|item| self.global(item))
            .map(|(declaration, it)| self.declared(declaration, it))
            .collect()
    }

    pub(super) fn origin(self) -> crate::Origin {
        self.linked.input(self.db).environment(self.db).input.origin
    }

    pub(super) fn source(self) -> &'db Expression {
        &self.declaration.item(self.db).expressions[self.id.index()]
    }

    fn routine(self) -> &'db Routine {
        items::routine(self.db, self.declaration)
    }

    fn patched_routine(self, text: &str) -> Routine {
        let (own, source) = (self.routine(), self.source());
        let mut item = (**self.declaration.item(self.db)).clone();
        if source.role == Role::Blank {
            item.expressions[self.id.index()].role = Role::Value;
        }
        Routine::new(&item, |id, _| {
            if id == self.id {
                Arc::new(Parsed::expression(text, source.context.clone()))
            } else {
                own.code(id).parsed.clone()
            }
        })
    }

    fn analysis<'a>(&'a self, routine: &'a Routine) -> Analysis<'a> {
        let Embedded { db, linked, declaration, .. } = *self;
        let (program, solution) = (linked.program(db), flow::solution(db, linked));
        Analysis::new(program, solution, linked.id(db, declaration), routine)
    }

    fn global(self, item: ItemId) -> Option<(Declaration<'db>, &'db Variable)> {
        let ItemKind::Global(name) = &self.linked.program(self.db).signature(item).kind else {
            return None;
        };
        let declaration = self.linked.declaration(self.db, item);
        Some((
            declaration,
            declaration.item(self.db).variables.iter().rfind(|it| it.name == *name)?,
        ))
    }

    fn declared(self, declaration: Declaration<'db>, variable: &Variable) -> Declared {
        Declared {
            name: variable.written.clone(),
            place: declaration.map(self.db).site(variable.name.site).clone(),
        }
    }
}
