//! The errors in a declaration that can be found without an input type.

use std::{path::Path, sync::Arc};

use pleach_ir::{NodeId, Pattern, Symbol};
use pleach_lower::{self as lower, Anchor, Problem, Sides, Target};
use rowan::TextRange;

use crate::{
    base::{Code, Db, Diagnostic, File, Fix, Location},
    item_tree::Item,
    names::{
        Def, Lowered,
        cluster::{definition, summary},
        namespaces, resolve_pattern,
        scope::{FileScope, NameKind, lookup},
    },
};

#[derive(PartialEq)]
pub(crate) struct Faults {
    pub(crate) diagnostics: Vec<Fault>,
    /// Its patterns are whole, regular and linear. A path may have a broken part all the same.
    pub(crate) usable: bool,
}

/// A diagnostic whose ranges count from the start of its item.
#[derive(Clone, PartialEq)]
pub(crate) struct Fault {
    diagnostic: Diagnostic,
    /// Related places in other definitions, which may move while this one stays as it is.
    elsewhere: Vec<(Symbol, NodeId, String)>,
}

#[salsa::tracked]
pub(crate) fn faults<'db>(db: &'db dyn Db, item: Item<'db>) -> Faults {
    find(db, item, item.lowered(db))
}

/// The same faults, with suggestions for the names that are not defined.
#[salsa::tracked]
pub(crate) fn with_suggestions<'db>(db: &'db dyn Db, item: Item<'db>) -> Faults {
    find(db, item, &lower::declaration(item.parse(db), &FileScope::suggesting(db, item.file(db))))
}

fn find<'db>(db: &'db dyn Db, item: Item<'db>, lowered: &Lowered) -> Faults {
    let file = item.file(db);
    // The second of two definitions with one name is not checked: that name leads to the first.
    let is_duplicate = definition(db, item)
        .is_some_and(|(name, _)| lookup(db, file, NameKind::Pattern, name.clone()) != Some(item));
    let deep = if is_duplicate { Vec::new() } else { deep_problems(db, file, lowered) };
    Faults {
        usable: !is_duplicate && deep.is_empty() && !lowered.has_broken_pattern(),
        diagnostics: lowered
            .problems
            .iter()
            .chain(&deep)
            .map(|it| fault(file.path(db), it))
            .collect(),
    }
}

/// The problems that show only when names are looked through.
pub(crate) fn deep_problems(db: &dyn Db, file: File, lowered: &Lowered) -> Vec<Problem> {
    let whole = whole_types(lowered);
    let misplaced = lowered.map.references().iter().filter_map(|reference| {
        let Target::Pattern(name) = &reference.target else { return None };
        let is_atomic = matches!(resolve_pattern(db, file, name), Some(Def::Atomic(_)));
        (is_atomic && !whole.contains(&reference.range))
            .then(|| misplaced_atomic(name, reference.range))
    });
    let source = |name: &Symbol| match resolve_pattern(db, file, name)? {
        Def::Item(item) if namespaces(db, item.file(db)) == namespaces(db, file) => {
            item.syntax(db)?.patterns().next()
        }
        _ => None,
    };
    misplaced.chain(lowered.check(&|name| summary(db, file, name.clone()), &source)).collect()
}

/// The names that stand as a whole annotation, or as a whole side of an assertion.
fn whole_types(lowered: &Lowered) -> Vec<TextRange> {
    let types = match &lowered.value {
        Some(lower::Item::Query { annotation: Some(annotation), .. }) => vec![annotation],
        Some(lower::Item::Assert { sides: Sides::Types(left, right), .. }) => vec![left, right],
        _ => Vec::new(),
    };
    let range =
        |ty: &Pattern| if let Pattern::Named(_, id) = ty { lowered.map.range(*id) } else { None };
    types.into_iter().filter_map(range).collect()
}

fn misplaced_atomic(name: &str, range: TextRange) -> Problem {
    let message = format!("there is no pattern `{name}`");
    let help =
        format!("`{name}` is the type of a query that gives no nodes; for content, write `text`");
    Problem::new(lower::Code::UndefinedName, range, message).help(help)
}

impl Fault {
    /// The diagnostic at the place where the item is now.
    pub(crate) fn placed(&self, db: &dyn Db, item: Item<'_>) -> Diagnostic {
        let offset = item.offset(db);
        let mut diagnostic = self.diagnostic.clone().map_ranges(|range| range + offset);
        for (name, id, message) in &self.elsewhere {
            if let Some(Def::Item(other)) = resolve_pattern(db, item.file(db), name) {
                let range = other.lowered(db).map.focus(*id).map(|range| range + other.offset(db));
                let location = other.location(db, range.unwrap_or_else(|| other.name_range(db)));
                diagnostic = diagnostic.related(location, message);
            }
        }
        diagnostic
    }
}

fn fault(path: &Arc<Path>, problem: &Problem) -> Fault {
    let elsewhere = problem.related.iter().filter_map(|related| match &related.anchor {
        Anchor::In(name, id) => Some((name.clone(), *id, related.message.clone())),
        Anchor::Here(_) => None,
    });
    Fault { diagnostic: Diagnostic::from_problem(path, problem), elsewhere: elsewhere.collect() }
}

impl Diagnostic {
    /// Its ranges are those of the text that was lowered.
    pub fn from_problem(path: &Arc<Path>, problem: &Problem) -> Diagnostic {
        let code = match problem.code {
            lower::Code::Syntax => Code::Syntax,
            lower::Code::UndefinedName => Code::UndefinedName,
            lower::Code::DuplicateName => Code::DuplicateName,
            lower::Code::NonLinear => Code::NonLinear,
            lower::Code::Irregular => Code::Irregular,
            lower::Code::BinderInType => Code::BinderInType,
            lower::Code::TypeMismatch => Code::TypeMismatch,
        };
        let location = |range| Location::new(path.clone(), range);
        let mut diagnostic = Diagnostic::new(code, location(problem.range), &problem.message);
        for related in &problem.related {
            if let Anchor::Here(range) = related.anchor {
                diagnostic = diagnostic.related(location(range), &related.message);
            }
        }
        let fix = |title: &str, fix: &lower::Fix| {
            let mut chars = title.chars();
            let title =
                chars.next().into_iter().flat_map(char::to_lowercase).chain(chars).collect();
            Fix {
                title,
                action: Some(fix.title.clone()),
                edits: fix.edits.clone(),
                preferred: problem.fixes.len() == 1,
            }
        };
        // The advice and its one mend are the same thing, said once.
        match (&problem.help, &problem.fixes[..]) {
            (Some(help), [only]) => diagnostic.fixes.push(fix(help, only)),
            (help, fixes) => {
                diagnostic.notes.extend(help.clone().filter(|_| fixes.is_empty()));
                diagnostic.fixes.extend(fixes.iter().map(|it| fix(&it.title, it)));
            }
        }
        diagnostic
            .fixes
            .extend(problem.alternatives.iter().map(|it| fix(&it.title, it).optional()));
        diagnostic
    }
}
