//! Whether a new schema accepts every document of an old one: by their types, and then by what the
//! validators say of a document that the types tell apart.

use std::sync::Arc;

use pleach_ir::{Definitions, Namespaces, Pattern, Table};
use pleach_paths::{Analysis, Input, Search};

use super::local;
use crate::schemas::Given;

pub enum Answer {
    Yes,
    /// A document that only the old schema accepts, and why the new one does not.
    No(String, String),
    Unknown(String),
}

pub(super) fn decide(old: &Given, new: &Given, budget: u64) -> Answer {
    if old.input.is_none() && new.input.is_none() {
        let after = new.schema.detailed_types("s");
        let search = local::search(&old.schema.types_widened_to(&new.schema, "s"), &after, budget);
        if let Some(answer) = search.and_then(|search| confirmed(old, new, search)) {
            return answer;
        }
    }
    let unknown = |reason: &str| Answer::Unknown(reason.to_owned());
    let types = (DocumentType::new(old, "old", Some(new)), DocumentType::new(new, "new", None));
    let (Some(old_type), Some(new_type)) = types else {
        return unknown("a predicate names a type, which this comparison cannot follow");
    };
    let mut definitions = Definitions::from(old_type.table);
    definitions.push(new_type.table);
    let input = Input::new(&Pattern::AnyElement, &definitions);
    let analysis = Analysis::new(&input, &definitions);
    let mut analysis = analysis.with_budget(budget).with_namespaces([&old_type.namespaces]);
    match analysis.value_outside(&old_type.pattern, &new_type.pattern) {
        Search::TooComplex => unknown("the work limit was reached, and `--max-work` raises it"),
        search => confirmed(old, new, search)
            .unwrap_or_else(|| unknown("it depends on datatypes, predicates or keys")),
    }
}

/// What the search for an old document outside the new type shows of the schemas themselves.
fn confirmed(old: &Given, new: &Given, search: Search) -> Option<Answer> {
    match search {
        Search::TooComplex => None,
        Search::Impossible => {
            Some(new.schema.demands_beyond(&old.schema).map_or(Answer::Yes, |it| {
                Answer::Unknown(format!("it allows every old structure, but {it}"))
            }))
        }
        Search::Found(example) => {
            let (document, error) = new.schema.counter_example(&old.schema, &example.xml)?;
            // The validator takes the predicates of a Pleach type to hold, and cannot vouch for them.
            let is_vouched = old.input.is_none() || old.schema.unchecked().is_empty();
            let is_certain = example.certain && document == example.xml;
            (is_vouched || is_certain).then_some(Answer::No(document, error.message))
        }
    }
}

/// The type of a schema's documents, with definitions whose names all start with one alias.
struct DocumentType {
    pattern: Pattern,
    table: Arc<Table>,
    namespaces: Namespaces,
}

impl DocumentType {
    /// `None` if a name stands inside a predicate.
    fn new(given: &Given, alias: &str, successor: Option<&Given>) -> Option<DocumentType> {
        let Some(input) = &given.input else {
            let types = match successor.filter(|successor| successor.input.is_none()) {
                Some(successor) => given.schema.types_widened_to(&successor.schema, alias),
                None => given.schema.detailed_types(alias),
            };
            let pattern = Pattern::document(types.root());
            return Some(DocumentType {
                pattern,
                table: types.table,
                namespaces: types.namespaces,
            });
        };
        let mut is_renamed = true;
        let mut renamed = |pattern: &Pattern| {
            let mut copy = pattern.clone();
            is_renamed &= rename(&mut copy, alias);
            copy
        };
        let mut table = Table::default();
        for (name, pattern) in input.definitions.tables().iter().rev().flat_map(|it| it.patterns())
        {
            table.define(format!("{alias}.{name}"), renamed(pattern));
        }
        let root = renamed(&input.root);
        let pattern = if pleach_hir::is_document(&input.root, &input.definitions) {
            root
        } else {
            Pattern::document(root)
        };
        is_renamed.then(|| DocumentType {
            pattern,
            table: table.into(),
            namespaces: Namespaces::default(),
        })
    }
}

/// Puts `alias.` before every name, and says whether none was out of reach in a predicate.
fn rename(pattern: &mut Pattern, alias: &str) -> bool {
    match pattern {
        Pattern::Named(name, _) => *name = format!("{alias}.{name}").into(),
        Pattern::Filter(_, test) if !pleach_ir::Part::Expr(test).names().is_empty() => {
            return false;
        }
        _ => {}
    }
    pattern.children_mut().all(|child| rename(child, alias))
}
