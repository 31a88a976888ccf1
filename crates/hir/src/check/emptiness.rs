//! Types and patterns that have no value.

use std::sync::Arc;

use pleach_ir::{Attributes, Element, Expr, NameClass, Namespaces, Pattern, Symbol};
use pleach_paths::{At, Search, View};
use rustc_hash::FxHashSet;

use crate::{
    base::{Code, Db, Diagnostic, File},
    inputs::{Environment, InputType, Origin, environment::Gathered, file_input},
    item_tree::{Item, by_kind},
    names::{
        cluster::{Cluster, clusters, definition},
        graph,
    },
};

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let empty = clusters(db, file).all.iter().flat_map(|&cluster| empty_members(db, cluster));
    let mut warnings: Vec<Diagnostic> =
        empty.filter(|it| it.file(db) == file).map(|&it| warning(db, it)).collect();
    if let Some(&input) = by_kind(db, file).inputs.first()
        && warnings.is_empty()
        && super::usable_input(db, file) != file_input(db, file)
    {
        let message = "no document is of this type";
        let warning = Diagnostic::new(Code::EmptyType, input.name_location(db), message);
        warnings.push(
            warning.note("`input` is the type of one root element, or a `document-node(..)`"),
        );
    }
    warnings
}

pub(super) fn is_empty_input(db: &dyn Db, input: &Arc<InputType>) -> bool {
    let env = Environment::of(input.clone(), Namespaces::default());
    let search = || env.analyze(db, |it| it.example(&At::Document, &Expr::root(), View::Full));
    input.origin == Origin::Declared && search() == Search::Impossible
}

fn warning(db: &dyn Db, item: Item<'_>) -> Diagnostic {
    let name = item.name(db).map_or("", |name| name);
    let warning =
        Diagnostic::new(Code::EmptyType, item.name_location(db), format!("`{name}` has no value"));
    match graph::way(item, item, |from| from.references(db).to_vec()) {
        Some(_) => warning.note(
            "a type that holds itself needs a way to end, such as `?`, `*` or another branch",
        ),
        None => warning.label("nothing matches it"),
    }
}

/// The members that are empty, other than through one that is reported before them.
#[salsa::tracked(returns(deref))]
fn empty_members<'db>(db: &'db dyn Db, cluster: Cluster<'db>) -> Vec<Item<'db>> {
    let is_sound = |item: &Item<'db>| graph::is_sound_in(db, cluster.file(db), *item);
    let sound: FxHashSet<Item> = cluster.members(db).iter().copied().filter(is_sound).collect();
    let members = graph::reach(db, cluster.members(db).iter().copied(), |it| sound.contains(&it));
    let mut inhabited = FxHashSet::default();
    let mut doubtful = Vec::new();
    for (item, (name, pattern)) in members.iter().filter_map(|&it| Some((it, definition(db, it)?)))
    {
        if is_plainly_inhabited(pattern, &inhabited) {
            inhabited.insert(name);
        } else {
            doubtful.push((item, name, pattern));
        }
    }
    if doubtful.is_empty() {
        return Vec::new();
    }

    let input = InputType::anyone(db, Origin::Unknown);
    let env = Gathered::reached_by(db, &members, None).around(input, &Namespaces::default());
    let (mut reported, mut excused) = (Vec::new(), FxHashSet::default());
    env.analyze(db, |analysis| {
        for (item, name, pattern) in doubtful {
            if is_plainly_inhabited(pattern, &inhabited) {
                inhabited.insert(name);
            } else if *pattern == Pattern::None
                || item.references(db).iter().any(|it| excused.contains(it))
            {
                excused.insert(item);
            } else if analysis.value_outside(&Pattern::named(name.clone()), &Pattern::None)
                == Search::Impossible
            {
                excused.insert(item);
                reported.push(item);
            } else {
                inhabited.insert(name);
            }
        }
    });
    reported
}

/// Settles most types without the engine. To be wrong about one would only cost a warning.
fn is_plainly_inhabited(pattern: &Pattern, inhabited: &FxHashSet<&Symbol>) -> bool {
    let holds = |pattern| is_plainly_inhabited(pattern, inhabited);
    match pattern {
        Pattern::Named(name, _) => inhabited.contains(name),
        Pattern::Repeat { min: 0, .. } => true,
        Pattern::Union(parts) => parts.iter().any(holds),
        Pattern::Element(element) => has_plain_attributes(element) && holds(&element.content),
        Pattern::None
        | Pattern::Intersection(_)
        | Pattern::Difference(..)
        | Pattern::Filter(..) => false,
        Pattern::Document(..)
        | Pattern::Attribute(_)
        | Pattern::Space
        | Pattern::Comment
        | Pattern::Instruction(_) => false,
        other => other.children().all(holds),
    }
}

fn has_plain_attributes(element: &Element) -> bool {
    let mut names = FxHashSet::default();
    element.attributes.iter().all(|item| {
        let mut plain = !matches!(item, Attributes::Choice(_));
        item.walk(&mut |it, _| {
            plain &= matches!(&it.name, NameClass::Name(name) if names.insert(name))
        });
        plain
    })
}
