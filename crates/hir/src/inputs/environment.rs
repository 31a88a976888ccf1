//! All that the engines need in order to be asked about an expression.

use std::{fmt::Write, sync::Arc};

use pleach_ir::{Definitions, Namespaces, Pattern, Printer, Symbol, Table};
use pleach_lower as lower;
use pleach_paths::{Analysis, Described, Listing};
use rustc_hash::FxHashSet;

use crate::{
    base::{Db, File, Settings},
    inputs::{InputType, Origin, file_input},
    item_tree::Item,
    names::{
        Lowered, Schema, cluster::definition, faults::deep_problems, graph, namespaces, schemas,
        scope::FileScope, visible_items,
    },
};

/// An input type, with definitions that include its own and are all fit for the engines.
#[derive(Clone, PartialEq)]
pub struct Environment {
    pub input: Arc<InputType>,
    pub definitions: Definitions,
    pub namespaces: Namespaces,
}

/// A pattern as source text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Printed {
    pub text: String,
    /// The declarations that `text` needs beyond those in scope, one per line.
    pub definitions: String,
}

/// Everything sound in the file's scope.
#[salsa::tracked(returns(clone))]
pub fn file_environment(db: &dyn Db, file: File) -> Environment {
    in_scope(db, file, file_input(db, file).clone())
}

pub(crate) fn in_scope(db: &dyn Db, file: File, input: Arc<InputType>) -> Environment {
    let visible = visible_items(db, file).map(|(_, item)| item);
    let sound: Vec<Item> = visible.filter(|&item| graph::is_sound_in(db, file, item)).collect();
    Gathered::reached_by(db, &sound, Some(&input)).around(input, namespaces(db, file))
}

/// Only what the item reaches, so that nothing else can make its diagnostics stale.
pub(crate) fn item_environment(db: &dyn Db, item: Item<'_>, input: &Arc<InputType>) -> Environment {
    let gathered = Gathered::reached_by(db, item.references(db), Some(input));
    gathered.around(input.clone(), namespaces(db, item.file(db)))
}

/// Lowers a declaration as if it stood in the file. The environment is `None` if the engines must
/// not see the declaration.
pub fn lower_patched(db: &dyn Db, file: File, text: &str) -> (Lowered, Option<Environment>) {
    let parse =
        pleach_syntax::parse_declaration_in(text, crate::item_tree::xpath_version(db, file));
    let lowered = lower::declaration(&parse, &FileScope::new(db, file));
    let used = graph::referenced(db, file, &lowered);
    let usable = !lowered.has_broken_pattern()
        && used.iter().all(|&item| graph::is_sound_in(db, file, item))
        && deep_problems(db, file, &lowered).is_empty();
    let environment = usable.then(|| {
        let input = file_input(db, file);
        Gathered::reached_by(db, &used, Some(input)).around(input.clone(), namespaces(db, file))
    });
    (lowered, environment)
}

impl<'db> Item<'db> {
    /// The file's input type with only what the item reaches, if it is usable.
    pub fn environment(self, db: &'db dyn Db) -> Option<Environment> {
        self.is_usable(db).then(|| item_environment(db, self, file_input(db, self.file(db))))
    }
}

impl Environment {
    /// For documents of which nothing is known.
    pub fn unknown(db: &dyn Db) -> Environment {
        Environment::of(InputType::anyone(db, Origin::Unknown), Namespaces::default())
    }

    pub(crate) fn of(input: Arc<InputType>, namespaces: Namespaces) -> Environment {
        Environment { definitions: input.definitions.clone(), input, namespaces }
    }

    /// Asks the engine, within the work limit, and gives up when the database changes.
    pub fn analyze<R>(&self, db: &dyn Db, ask: impl FnOnce(&mut Analysis<'_>) -> R) -> R {
        self.analyze_within(db, Settings::get(db).budget(db), ask)
    }

    pub fn analyze_within<R>(
        &self,
        db: &dyn Db,
        budget: u64,
        ask: impl FnOnce(&mut Analysis<'_>) -> R,
    ) -> R {
        let poll = || db.unwind_if_revision_cancelled();
        // A DTD knows names only as they are written, so examples take the schemas' prefixes first.
        let own = self.input.schemas.iter().map(|schema| &schema.types.namespaces);
        let analysis = Analysis::new(self.input.prepared(db), &self.definitions)
            .with_namespaces(own.chain([&self.namespaces]));
        ask(&mut analysis.with_budget(budget).with_poll(&poll))
    }

    pub fn listing(&self) -> Listing {
        match self.input.schemas.first() {
            Some(schema) => schema.listing(&self.namespaces),
            None => Listing::new(&self.namespaces, "xs:"),
        }
    }

    pub fn print(&self, described: &Described) -> Printed {
        let mut printer = Printer::new(&self.namespaces);
        let text = printer.pattern(&described.pattern);
        let mut helpers = described.helpers.clone();
        helpers.extend(self.learned_names(described));

        let mut all = Definitions::from(Table::from_iter(helpers.clone()));
        self.definitions.tables().iter().for_each(|table| all.push(table.clone()));
        let binding = all.binding(helpers.iter().map(|(name, _)| name), |_| true);
        let mut declarations = String::new();
        for (name, pattern) in &helpers {
            let keyword = if binding.contains(name) { "pattern" } else { "type" };
            let _ = writeln!(declarations, "{keyword} {name} = {}", printer.pattern(pattern));
        }
        let mut definitions = String::new();
        for (prefix, uri) in printer.invented() {
            let _ = writeln!(definitions, "namespace {prefix} = {}", Printer::literal(uri));
        }
        Printed { text, definitions: definitions + &declarations }
    }

    /// The types learned from samples that `described` reaches. No source defines their names.
    fn learned_names(&self, described: &Described) -> Vec<(Symbol, Pattern)> {
        if self.input.origin != Origin::Samples {
            return Vec::new();
        }
        let reached = self.input.definitions.reached(described.names()).into_iter();
        reached.map(|(name, pattern)| (name.clone(), pattern.clone())).collect()
    }
}

impl Schema {
    /// Writes summaries. A namespace that has no prefix in `namespaces` takes the schema's own.
    pub fn listing(&self, namespaces: &Namespaces) -> Listing {
        let mut namespaces = namespaces.clone();
        for (prefix, uri) in &self.types.namespaces.prefixes {
            namespaces.suggest(prefix, uri);
        }
        let is_dtd = self.source.kind() == pleach_schema::Kind::Dtd;
        Listing::new(&namespaces, if is_dtd { "" } else { "xs:" })
    }
}

/// Whether the pattern is about the document node, rather than the root element.
pub fn is_document(pattern: &Pattern, definitions: &Definitions) -> bool {
    let (mut pending, mut seen) = (vec![pattern], FxHashSet::default());
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Document(..) => return true,
            Pattern::Element(_) => {}
            Pattern::Named(name, _) if seen.insert(name) => {
                pending.extend(definitions.pattern(name))
            }
            other => pending.extend(other.children()),
        }
    }
    false
}

/// The definitions of some declarations, and of all that they reach.
#[derive(Default)]
pub(crate) struct Gathered {
    table: Option<Arc<Table>>,
    pub(crate) schemas: Vec<Arc<Schema>>,
}

impl Gathered {
    /// What `input` defines is left out.
    pub(crate) fn reached_by<'db>(
        db: &'db dyn Db,
        roots: &[Item<'db>],
        input: Option<&InputType>,
    ) -> Gathered {
        let is_known = |item| {
            let name = definition(db, item).map(|(name, _)| name);
            input.zip(name).is_some_and(|(input, name)| input.definitions.pattern(name).is_some())
        };
        let reached = graph::reach(db, roots.iter().copied(), |item| !is_known(item));
        let (mut table, mut schemas) = (Table::default(), Vec::new());
        for &item in &reached {
            if let Some((name, pattern)) = definition(db, item) {
                table.define(name.clone(), pattern.clone());
            }
            match item.value(db) {
                Some(lower::Item::Query { name, at, body, .. }) => {
                    let whole = at.as_ref().map_or_else(|| body.clone(), |at| at.then(body));
                    table.define_query(name.clone(), whole);
                }
                Some(lower::Item::Schema { .. }) => {
                    let schema = schemas::imported(db, item).filter(|it| !schemas.contains(*it));
                    schemas.extend(schema.cloned());
                }
                _ => {}
            }
        }
        schemas.retain(|schema| input.is_none_or(|input| !input.schemas.contains(schema)));
        Gathered { table: (table != Table::default()).then(|| Arc::new(table)), schemas }
    }

    pub(crate) fn definitions(&self) -> Definitions {
        self.after(Definitions::default())
    }

    pub(crate) fn around(&self, input: Arc<InputType>, namespaces: &Namespaces) -> Environment {
        let definitions = self.after(input.definitions.clone());
        Environment { input, definitions, namespaces: namespaces.clone() }
    }

    fn after(&self, mut definitions: Definitions) -> Definitions {
        let imported = self.schemas.iter().map(|schema| &schema.types.table);
        self.table.iter().chain(imported).for_each(|table| definitions.push(table.clone()));
        definitions
    }
}
