//! Small valid documents in which a rule matches, to be tried where there is no proof.

use pleach_ir::{Axis, Expr, NameClass, NodeTest, Start, Step};
use pleach_paths::{At, Search, View};

use super::{RuleSet, trial::Trial};
use crate::{
    base::{Db, Settings},
    check::usable_input,
    inputs::{Environment, environment::item_environment},
    item_tree::Item,
    names::errors::rules::rule,
};

/// How many documents are tried for one rule.
const MAX_VARIATIONS: usize = 64;

/// The share of the work limit that the search for one of them may take.
const SHARE: u64 = 100;

/// From the document node, what a left side selects from any context.
pub(super) fn anywhere(left: &Expr) -> Expr {
    Expr::path(Start::Root, vec![Step::any(Axis::DescendantOrSelf)]).then(left)
}

/// The smallest document in which the rule matches, and the smallest in which it does so below the
/// root, where a new sibling is no error.
#[salsa::tracked(returns(deref))]
pub(super) fn matching<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<String> {
    let env = item_environment(db, item, usable_input(db, item.file(db)));
    let Some(rule) = rule(db, item) else { return Vec::new() };
    let elements = anywhere(&Expr::step(Axis::Child, NodeTest::Name(NameClass::Any)));
    let paths = [anywhere(&rule.left), elements.then(&rule.left)];
    paths.iter().filter_map(|path| example(db, &env, path)).collect()
}

/// Tries the rule's nodes with each kind of neighbour, unless a fault is known already.
pub(super) fn try_variations(set: &RuleSet<'_>, index: usize, trial: &mut Trial<'_, '_>) {
    if trial.blames(index) || trial.has_loop() {
        return;
    }
    for document in variations(set.db, set.items[index]) {
        trial.run(document);
    }
}

#[salsa::tracked(returns(deref))]
fn variations<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<String> {
    let input = usable_input(db, item.file(db));
    let env = item_environment(db, item, input);
    let Some(effect) = rule(db, item).and_then(pleach_rewrite::Effect::of) else {
        return Vec::new();
    };
    let kinds = input.prepared(db).element_kinds(&env.definitions).map_or(Vec::new(), |it| it.all);
    let named = |axis, class: &NameClass| Expr::step(axis, NodeTest::Name(class.clone()));
    let mut lists = Vec::new();
    for nodes in &effect.nodes {
        let mut conditions = vec![Expr::step(Axis::Child, NodeTest::Text)];
        for axis in [Axis::FollowingSibling, Axis::PrecedingSibling, Axis::Child, Axis::Attribute] {
            let some = named(axis, &NameClass::Any);
            conditions.extend([some.clone(), some.negated()]);
        }
        if let pleach_ir::ExprKind::Path(_, steps) = &nodes.kind
            && let Some(name) = steps.last().and_then(Step::name)
        {
            let class = NameClass::Name(name.clone());
            conditions.push(named(Axis::FollowingSibling, &class));
            for own in kinds.iter().filter(|it| it.name == class) {
                let children = own.children.iter().map(|&it| &kinds[it as usize]);
                conditions.extend(children.map(|it| named(Axis::Child, &it.name)));
                conditions.extend(own.attributes.iter().map(|it| named(Axis::Attribute, &it.0)));
            }
            let holds = |it: &&pleach_paths::ElementKind| {
                it.children.iter().any(|&child| kinds[child as usize].name == class)
            };
            conditions.extend(kinds.iter().filter(holds).map(|it| named(Axis::Parent, &it.name)));
        }
        lists.push(conditions.into_iter().map(|it| nodes.clone().filtered(it)));
    }
    // Each node of the match gets its turn, so that the limit cuts all lists alike.
    let mut paths = Vec::new();
    for _ in 0..MAX_VARIATIONS {
        paths.extend(lists.iter_mut().filter_map(Iterator::next));
    }
    paths.iter().take(MAX_VARIATIONS).filter_map(|path| example(db, &env, path)).collect()
}

fn example(db: &dyn Db, env: &Environment, path: &Expr) -> Option<String> {
    let budget = Settings::get(db).budget(db) / SHARE;
    match env.analyze_within(db, budget, |it| it.example(&At::Document, path, View::Declared)) {
        Search::Found(example) => Some(example.xml),
        Search::Impossible | Search::TooComplex => None,
    }
}
