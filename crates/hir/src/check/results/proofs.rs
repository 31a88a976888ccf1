//! Proofs that rules leave valid documents behind.

use std::sync::Arc;

use pleach_ir::{Axis, Edit, Expr, Layout, NameClass, NodeTest, Pattern};
use pleach_paths::{Accepts, Editing, Search};
use pleach_rewrite::{Effect, application_order, are_independent};

use super::{RuleSet, proposals::anywhere, trial::Trial};
use crate::{
    base::{Db, Settings},
    check::usable_input,
    inputs::{InputType, environment::item_environment},
    item_tree::Item,
    names::errors::rules::rule,
};

/// How many faults of one rule set are looked for, each in documents without the earlier ones.
const MAX_ROUNDS: usize = 8;

#[derive(Default, PartialEq)]
pub(super) struct Proof {
    pub(super) holds: bool,
    /// Documents on which it fails.
    pub(super) proposals: Vec<String>,
}

/// Whether each single change keeps a document of the input type. Then any number of them do, in
/// any order and among those of any other such rules.
#[salsa::tracked]
pub(super) fn of_rule<'db>(db: &'db dyn Db, item: Item<'db>) -> Proof {
    let input = usable_input(db, item.file(db));
    let env = item_environment(db, item, input);
    let Some(edits) = rule(db, item).and_then(Effect::of).and_then(|it| it.edits) else {
        return Proof::default();
    };
    let how = Editing { accepts: accepts(input), avoided: &[] };
    // After one of several edits, the left side need no longer hold for the next.
    let is_conditional = edits.len() == 1;
    let mut proof = Proof { holds: is_modelled(input) && are_apart(&edits), proposals: Vec::new() };
    for mut edit in edits {
        // The rewriter refuses to leave no root or two. Where any element can be the root, as in a
        // DTD, that is no fault of the rule's.
        if edit.replacement.len() != 1 && input.has_many_roots() {
            let parent = Expr::step(Axis::Parent, NodeTest::Name(NameClass::Any));
            edit.nodes = edit.nodes.filtered(parent);
        }
        let search = env.analyze(db, |it| it.spoilt_by_one(&edit, is_conditional, &how));
        proof.holds &= search == Search::Impossible;
        if let Search::Found(example) = search {
            proof.proposals.push(example.xml);
        }
    }
    proof
}

/// Whether no edit can come to a node that another has renamed.
fn are_apart(edits: &[Edit]) -> bool {
    let name = |edit: &Edit| match &edit.test {
        NodeTest::Name(NameClass::Name(name)) => Some(name.clone()),
        _ => None,
    };
    edits.iter().enumerate().filter(|(_, it)| it.name.is_some()).all(|(index, renaming)| {
        let mut others = edits.iter().enumerate().filter(|it| it.0 != index);
        others.all(|(_, it)| name(it).zip(name(renaming)).is_some_and(|(a, b)| a != b))
    })
}

/// Whether all the rules together turn each input into an output. The engine takes them to find
/// all their matches first. Where that is not how they run, it can still propose documents.
pub(super) fn of_all(
    set: &RuleSet<'_>,
    output: &Arc<InputType>,
    trial: &mut Trial<'_, '_>,
) -> bool {
    let (db, env) = (set.db, set.environment());
    let effects: Vec<&Effect> = set.effects.iter().collect();
    let (mut edits, mut avoided) = (Vec::new(), Vec::new());
    for index in application_order(&effects) {
        match effects[index].edits.as_ref().filter(|all| !all.iter().any(Edit::moves)) {
            Some(own) => edits.extend(own),
            None => avoided.push(anywhere(&set.rules[index].left)),
        }
    }
    if output == set.input {
        avoided.extend(trial.blamed().map(|index| anywhere(&set.rules[index].left)));
    }
    let is_leaf = |class: &NameClass| {
        set.input.prepared(db).element_kinds(&env.definitions).is_some_and(|kinds| {
            let NameClass::Name(name) = class else { return false };
            let mut named =
                kinds.all.iter().filter(|it| it.name.contains(&name.namespace, &name.local));
            named.all(|it| it.children.is_empty())
        })
    };
    let mut budget = Settings::get(db).budget(db);
    for _ in 0..MAX_ROUNDS {
        let how = Editing { accepts: accepts(output), avoided: &avoided };
        match env.analyze_within(db, budget, |it| it.spoilt_by_all(&edits, &output.root, &how)) {
            Search::Found(example) => avoided.extend(trial.run(&example.xml)),
            Search::TooComplex => break,
            Search::Impossible => {
                return avoided.is_empty()
                    && is_modelled(set.input)
                    && is_modelled(output)
                    && are_independent(&effects, &is_leaf);
            }
        }
        budget -= budget / 2;
    }
    false
}

fn accepts(output: &Arc<InputType>) -> Accepts {
    let output = output.clone();
    Arc::new(move |datatype, text| {
        output.schemas.iter().find_map(|schema| schema.source.accepts(datatype, text))
    })
}

/// Whether the type says all that its schema does of structure, and cares for nothing that edits
/// leave out: predicates, the layout, and where one text node ends and the next begins.
fn is_modelled(ty: &InputType) -> bool {
    let (mut is_plain, mut texts) = (true, 0isize);
    ty.root.walk_unfolded(&ty.definitions, &mut |part| match part {
        Pattern::Filter(..) | Pattern::Space | Pattern::Comment | Pattern::Instruction(_) => {
            is_plain = false
        }
        Pattern::Document(_, layout) => is_plain &= *layout == Layout::Skipped,
        Pattern::Element(it) if it.layout == Layout::Seen => {
            is_plain &= matches!(it.content, Pattern::Empty | Pattern::Any)
        }
        // `(text() | a)*` takes text in any pieces.
        Pattern::Repeat { pattern, min: 0, max: None } => {
            let is_text = |it: &&Pattern| matches!(it, Pattern::TextNode | Pattern::Node);
            texts -= pattern.alternatives().iter().filter(is_text).count() as isize;
        }
        Pattern::TextNode | Pattern::Node => texts += 1,
        _ => {}
    });
    is_plain && texts == 0 && ty.schemas.iter().all(|it| it.complete && it.types.is_exact)
}
