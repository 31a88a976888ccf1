//! The flow of nodes through a whole program, and what follows from it for each item.

use std::{
    cell::Cell,
    sync::{Arc, Mutex, atomic::Ordering},
};

use pleach_embedded::{Place, SiteId};
use pleach_flow::{
    Analysis, Anchor, Application, Documents, Doubt, Graph, Program, Reason, Resolved, Routine,
    Shape, Solution, Use, Verdict,
};
use pleach_ir::Symbol;
use pleach_paths::{Finding, FindingKind};
use pleach_system::lock;
use rustc_hash::FxHashMap;

use super::{
    files,
    input::{self, Input},
    items::{self, Declaration},
    program::{self, Linked},
    values,
};
use crate::{
    Db, File, InputSource, Location, Origin,
    base::{Settings, config},
    local_path,
};

/// In a large program, each expression gets only one such share of the work limit.
const BRIEF_SHARE: u64 = 1_000;

/// Solving a large program takes ten times as long as all the rest of a keystroke. So while the
/// user types in a body, the last solution stands, and the next one waits for a pause.
#[salsa::tracked(returns(deref))]
pub(super) fn solution<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Arc<Solution> {
    let is_typing = Settings::get(db).keystrokes(db) > 0;
    let program = linked.program(db);
    let last = lock(last_solution(db, linked)).clone();
    if let Some((solved, last)) = last
        && is_typing
        && last.was_costly()
        && solved == *program
    {
        db.shared().is_behind.store(true, Ordering::Relaxed);
        return last;
    }
    let solution = solve(db, linked);
    *lock(last_solution(db, linked)) = Some((program.clone(), solution.clone()));
    solution.clone()
}

/// It reads nothing, so salsa keeps it through every edit.
#[salsa::tracked(no_eq)]
fn last_solution<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
) -> Mutex<Option<(Arc<Program>, Arc<Solution>)>> {
    let _ = (db, linked);
    Mutex::default()
}

#[salsa::tracked(no_eq)]
fn solve<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Arc<Solution> {
    let modules = linked.modules(db).iter();
    let summaries: Vec<&Routine> =
        modules.flat_map(|&it| items::summaries(db, it)).map(|it| &**it).collect();
    let poll = || db.unwind_if_revision_cancelled();
    Arc::new(Solution::new(linked.program(db), &summaries, documents(db, linked).clone(), &poll))
}

/// Runs the declaration on what reaches it.
pub(super) fn analysis<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
) -> Analysis<'db> {
    let routine = items::routine(db, declaration);
    Analysis::new(linked.program(db), solution(db, linked), linked.id(db, declaration), routine)
}

#[salsa::tracked(returns(deref))]
pub(super) fn applications<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
) -> Vec<Application> {
    analysis(db, linked, declaration).applications()
}

#[salsa::tracked]
pub(super) fn verdict<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
) -> Verdict {
    let (is_brief, undecided) = (program::is_large(db, linked), Cell::new(0));
    let engine = |resolved: &Resolved| {
        let mut found = exact(db, linked.input(db), resolved.clone(), is_brief).to_vec();
        let is_undecided = |it: &Finding| it.kind == FindingKind::TooComplex;
        undecided.update(|count| count + usize::from(found.iter().any(is_undecided)));
        // A large program may have hundreds, so they are only counted.
        found.retain(|it| !(is_brief && is_undecided(it)));
        found
    };
    let mut verdict = analysis(db, linked, declaration)
        .verdict(&engine, &values::Around::for_check(db, linked, declaration));
    verdict.coverage.undecided = undecided.get();
    verdict
}

/// With `is_brief`, the engine gives up early: the names have been judged already.
#[salsa::tracked(returns(deref))]
fn exact<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    resolved: Resolved,
    is_brief: bool,
) -> Vec<Finding> {
    let budget = Settings::get(db).budget(db) / if is_brief { BRIEF_SHARE } else { 1 };
    input
        .environment(db)
        .analyze_within(db, budget, |it| it.check_paths(&resolved.at, &resolved.expr))
}

/// The URIs that a module's calls of `document()` and `doc()` name. `None` is a computed one.
#[salsa::tracked(returns(deref))]
fn uris(db: &dyn Db, module: File) -> Vec<Option<Symbol>> {
    let uses = items::summaries(db, module).iter().flat_map(|summary| &summary.uses);
    let mut all: Vec<_> = uses
        .filter_map(|it| if let Use::Document(uri) = it { Some(uri.clone()) } else { None })
        .collect();
    all.sort();
    all.dedup();
    all
}

/// What says which nodes another document has.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Described<'db> {
    Itself(File),
    Schema(Input<'db>),
}

#[salsa::tracked(no_eq)]
fn documents<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Arc<Documents> {
    let (mut shapes, mut known) = (Vec::new(), FxHashMap::default());
    let mut index = |described: Described<'db>| {
        *known.entry(described).or_insert_with(|| {
            shapes.push(named_shape(db, described)?);
            Some(shapes.len() - 1)
        })
    };
    let schema = |source: &InputSource| Described::Schema(Input::new(db, source.clone()));
    let (mut literal, mut computed) = (FxHashMap::default(), None);
    for (number, &module) in linked.modules(db).iter().enumerate() {
        let has_own_base = !linked.program(db).modules[number].traits.has_other_base;
        for uri in uris(db, module) {
            let Some(uri) = uri else {
                computed =
                    computed.or_else(|| index(schema(config::document_type(db, module, None)?)));
                continue;
            };
            let path = module.path(db);
            let file =
                if uri.is_empty() { Some(module) } else { files::resolve_uri(db, path, uri).ok() };
            let found = file.map(|it| it.path(db).to_path_buf());
            let Some(path) = found.or_else(|| local_path(db, path, uri)) else { continue };
            let described = config::document_type(db, module, Some(&path))
                .map(schema)
                .or(file.map(Described::Itself));
            if let Some(index) =
                described.filter(|_| has_own_base && !uri.contains('#')).and_then(&mut index)
            {
                literal.insert((number, uri.clone()), index);
            }
        }
    }
    let graph = Arc::new(Graph::new(input::shape(db, linked.input(db)), &shapes));
    Arc::new(Documents { graph, literal, computed })
}

/// `None` if the document or its schema cannot be read.
fn named_shape<'db>(db: &'db dyn Db, described: Described<'db>) -> Option<(Symbol, &'db Shape)> {
    let (file, shape) = match described {
        Described::Itself(file) => (file, document_shape(db, file).as_ref()?),
        Described::Schema(input) if input.environment(db).input.origin == Origin::Broken => {
            return None;
        }
        Described::Schema(input) => {
            let InputSource { schemas, like, .. } = input.source(db);
            (*schemas.first().or(like.first())?, input::shape(db, input))
        }
    };
    Some((file.path(db).file_name()?.to_string_lossy().into(), shape))
}

#[salsa::tracked]
fn document_shape(db: &dyn Db, file: File) -> Option<Shape> {
    crate::document(db, file).map(|document| Shape::of_document(document))
}

/// Where a doubt came in, and words for what happens there.
pub(super) fn explain(db: &dyn Db, linked: Linked<'_>, doubt: Doubt) -> (Location, &'static str) {
    let words = match doubt.reason {
        Reason::Expression => "what this gives is not known",
        Reason::Instruction => "the nodes that this brings in are not known",
        Reason::Document => "this document is not known",
        Reason::Parameter => "a run may give this parameter any value",
        Reason::Variable => "the value of this variable is not known",
        Reason::UnseenCaller => "this may be called or applied from out of sight",
        Reason::OtherIncluder => "other stylesheets include this too, and may run it on anything",
        Reason::Gap => "a part of the program cannot be read, and may run the rest on anything",
        Reason::ComputedName => "the name of this element is computed",
        Reason::TooMuch => "with so many templates, what this writes is not worked out",
        Reason::DefaultClass => "a document may give an element another class than its default",
        Reason::Unreached => "no node gets here, so this is checked as if any could",
        Reason::Limit => "the analysis reached its work limit here",
    };
    let unreadable =
        (doubt.reason == Reason::Gap).then(|| unreadable_include(db, linked)).flatten();
    let place =
        unreadable.unwrap_or_else(|| place(db, linked.declaration(db, doubt.item), doubt.at));
    (place.into(), words)
}

pub(super) fn place<'db>(db: &'db dyn Db, declaration: Declaration<'db>, at: Anchor) -> Place {
    let (map, routine) = (declaration.map(db), items::routine(db, declaration));
    // A solution that is behind may name a part which the item no longer has.
    let found = || match at {
        Anchor::Site(site) => map.find_site(site).cloned(),
        Anchor::Part(expression, part) => {
            let (_, code) = routine.expressions().nth(expression.index())?;
            Some(map.text(expression).place(code.parsed.lowered.map.focus(part)?))
        }
    };
    found().unwrap_or_else(|| map.site(SiteId::DECLARATION).clone())
}

fn unreadable_include<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Option<Place> {
    let is_missing = |link: &files::Link| link.target.is_none();
    let file = *linked.modules(db).iter().find(|&&it| files::code_links(db, it).any(is_missing))?;
    let includes =
        files::read(db, file).document.includes().into_iter().zip(files::links(db, file));
    let (include, _) = includes.into_iter().find(|(_, link)| is_missing(link))?;
    Some(Place { path: file.path(db).clone(), range: include.range })
}
