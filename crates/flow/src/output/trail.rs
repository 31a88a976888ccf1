//! What a way through a body takes for granted about its context node.

use std::rc::Rc;

use pleach_ir::{NameClass, Symbol};
use pleach_paths::Label;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Input, Spot, Stylesheet,
    grammar::{Model, TEXT, sorted},
    sketch::Test,
};
use crate::nodes::{ItemId, Kind, Kinds, NodeType};

/// With more facts than this, it is not worked out whether they fit together.
const MAX_FACTS: usize = 24;

/// How many ways there may be to pass one test.
const MAX_WAYS: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Trail {
    pub(super) facts: Vec<Fact>,
    /// Something that is not modelled, and on which this way depends.
    pub(super) doubt: Option<Spot>,
    /// It takes a special input.
    pub(super) reads_input: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    /// The children of these kinds are just these, or start with them.
    Children(Rc<Children>),
    Some(Rc<Kinds>),
    Attribute(Kind, bool),
    Value(Kind, Symbol, bool),
    /// A test that is not modelled went this way.
    Test(ItemId, Symbol, bool),
    /// Some nodes further away are there, or not.
    Far(Spot),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Children {
    pub(super) among: Rc<Kinds>,
    pub(super) found: Vec<Kind>,
    pub(super) is_whole: bool,
    /// The loop that took something about one of them for granted.
    pub(super) deeper: Option<Spot>,
}

/// The context node, as far as it is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Context {
    pub(super) kind: Option<Kind>,
    pub(super) parent: Option<Kind>,
}

pub(super) struct Facts<'a> {
    sheet: Stylesheet<'a>,
    known: FxHashMap<(Kind, Vec<Fact>), bool>,
}

impl Trail {
    pub(super) fn of(fact: Fact) -> Trail {
        Trail { facts: vec![fact], doubt: None, reads_input: true }
    }

    pub(super) fn doubting(spot: Spot) -> Trail {
        Trail { doubt: Some(spot), ..Trail::default() }
    }

    /// Whether the other says nothing of use beside this one.
    pub(super) fn covers(&self, other: &Trail) -> bool {
        (self.doubt.is_none() || other.doubt.is_some())
            && self.facts.iter().all(|fact| other.facts.contains(fact))
    }

    pub(super) fn cost(&self) -> (bool, usize) {
        let size = |fact: &Fact| if let Fact::Children(it) = fact { 1 + it.found.len() } else { 1 };
        (self.doubt.is_some(), self.facts.iter().map(size).sum())
    }
}

impl<'a> Facts<'a> {
    pub(super) fn new(sheet: Stylesheet<'a>) -> Facts<'a> {
        Facts { sheet, known: FxHashMap::default() }
    }

    /// `None` if no node of the kind fits both.
    pub(super) fn join(
        &mut self,
        kind: Option<Kind>,
        first: &Trail,
        second: &Trail,
    ) -> Option<Trail> {
        let mut both = first.clone();
        both.doubt = first.doubt.or(second.doubt);
        both.reads_input |= second.reads_input;
        for fact in second.facts.iter().filter(|it| !first.facts.contains(it)) {
            for earlier in &first.facts {
                match (earlier, fact) {
                    (Fact::Test(a, b, _), Fact::Test(c, d, _)) if (a, b) == (c, d) => return None,
                    (Fact::Test(..), _) | (_, Fact::Test(..)) => {}
                    (Fact::Far(spot), _) | (_, Fact::Far(spot)) => {
                        both.doubt = both.doubt.or(Some(*spot))
                    }
                    // Two loops may have looked at one child in ways that do not fit together.
                    (Fact::Children(a), Fact::Children(b))
                        if a.deeper.is_some() && a.found.iter().any(|it| b.found.contains(it)) =>
                    {
                        both.doubt = both.doubt.or(b.deeper);
                    }
                    _ => {}
                }
            }
            both.facts.push(fact.clone());
        }
        let is_new = !first.facts.is_empty() && both.facts.len() > first.facts.len();
        (!is_new || kind.is_none_or(|kind| self.fit(kind, &both.facts))).then_some(both)
    }

    /// The ways in which the test, which stands in `item`, can come out as wanted.
    pub(super) fn assume(
        &mut self,
        test: &Test,
        wanted: bool,
        item: ItemId,
        at: Context,
    ) -> Vec<Trail> {
        let decided = |holds: bool| Vec::from_iter((holds == wanted).then(Trail::default));
        let unknown = |at| vec![Trail::doubting(Spot { item, at })];
        let declaration = crate::nodes::Anchor::Site(pleach_embedded::SiteId::DECLARATION);
        let ways = match (test, at.kind) {
            (Test::Not(inner), _) => return self.assume(inner, !wanted, item, at),
            (Test::All(parts), _) if wanted => {
                let mut ways = vec![Trail::default()];
                for part in parts {
                    let more = self.assume(part, true, item, at);
                    ways = self.product(at.kind, &ways, &more);
                }
                return ways;
            }
            (Test::All(parts), _) => {
                return best(
                    parts.iter().flat_map(|it| self.assume(it, false, item, at)).collect(),
                    MAX_WAYS,
                );
            }
            (Test::Unknown(anchor, text), _) => {
                let facts = text.iter().map(|it| Fact::Test(item, it.clone(), wanted)).collect();
                return vec![Trail { facts, ..Trail::doubting(Spot { item, at: *anchor }) }];
            }
            (Test::ParentIs(_, anchor), None) => return unknown(*anchor),
            (_, None) => return unknown(declaration),
            (Test::Is(kinds), Some(kind)) => return decided(kinds.contains(kind)),
            (Test::ParentIs(kinds, anchor), Some(kind)) => {
                let all = || self.sheet.node(kind).parents.shifted_back(self.sheet.first_kind());
                let parents = at.parent.map_or_else(all, Kinds::one);
                if parents.overlaps(kinds) && !parents.is_within(kinds) {
                    return unknown(*anchor);
                }
                return decided(parents.overlaps(kinds));
            }
            (Test::Has(kinds), Some(kind)) => {
                let attributes = self.attributes(kind, kinds).into_iter();
                let mut facts: Vec<_> = attributes.map(|it| Fact::Attribute(it, wanted)).collect();
                let children = self.model(kind).map(|it| it.children.intersection(kinds));
                if let Some(among) = children.filter(|it| !it.is_empty()).map(Rc::new) {
                    let none =
                        |among| Children { among, found: Vec::new(), is_whole: true, deeper: None };
                    facts.push(if wanted {
                        Fact::Some(among)
                    } else {
                        Fact::Children(none(among).into())
                    });
                }
                if wanted { facts.into_iter().map(|it| vec![it]).collect() } else { vec![facts] }
            }
            (Test::Equals(kinds, text), Some(kind)) => match self.attributes(kind, kinds)[..] {
                [attribute, ..] => vec![vec![Fact::Value(attribute, text.clone(), wanted)]],
                [] => return decided(false),
            },
        };
        let fitting =
            ways.into_iter().filter(|facts| at.kind.is_some_and(|it| self.fit(it, facts)));
        let trail = |facts: Vec<Fact>| Trail { reads_input: !facts.is_empty(), facts, doubt: None };
        best(fitting.map(trail).collect(), MAX_WAYS)
    }

    pub(super) fn product(
        &mut self,
        kind: Option<Kind>,
        first: &[Trail],
        second: &[Trail],
    ) -> Vec<Trail> {
        let pairs = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
        best(pairs.filter_map(|(a, b)| self.join(kind, a, b)).collect(), MAX_WAYS)
    }

    /// For each branch, the ways to get into it. Each test has the item that it stands in.
    pub(super) fn branches<'t>(
        &mut self,
        tests: impl Iterator<Item = (&'t Test, ItemId)>,
        at: Context,
    ) -> Vec<Vec<Trail>> {
        let (mut all, mut left) = (Vec::new(), vec![Trail::default()]);
        for (test, item) in tests {
            let [taken, passed] = [true, false].map(|it| self.assume(test, it, item, at));
            all.push(self.product(at.kind, &left, &taken));
            left = self.product(at.kind, &left, &passed);
        }
        all
    }

    pub(super) fn model(&self, kind: Kind) -> Option<&'a Model> {
        self.sheet.input.get(kind).map(|it| &*it.model)
    }

    /// Those of the kinds that are attributes of this one.
    pub(super) fn attributes(&self, kind: Kind, among: &Kinds) -> Vec<Kind> {
        let (forest, first) = (&self.sheet.solution.forest, self.sheet.first_kind());
        let own = forest.of_type(&self.sheet.node(kind).children, NodeType::Attribute);
        own.shifted_back(first).intersection(among).iter().collect()
    }

    pub(super) fn is_required(&self, kind: Kind, attribute: Kind) -> bool {
        let NameClass::Name(name) = &self.sheet.node(attribute).name else { return false };
        self.sheet.input.get(kind).is_some_and(|it| it.required.contains(name))
    }

    /// Whether some valid node of the kind bears out all the facts.
    fn fit(&mut self, kind: Kind, facts: &[Fact]) -> bool {
        if facts.len() > MAX_FACTS || !self.attributes_fit(kind, facts) {
            return false;
        }
        let is_of_children = |it: &&Fact| matches!(it, Fact::Children(_) | Fact::Some(_));
        let key = (kind, facts.iter().filter(is_of_children).cloned().collect::<Vec<_>>());
        let Some(model) = self.model(kind).filter(|_| !key.1.is_empty()) else { return true };
        *self.known.entry(key).or_insert_with_key(|key| children_fit(model, &key.1))
    }

    fn attributes_fit(&self, kind: Kind, facts: &[Fact]) -> bool {
        facts.iter().all(|fact| {
            let (Fact::Attribute(own, _) | Fact::Value(own, ..)) = *fact else { return true };
            let is_there = self.is_required(kind, own) || facts.contains(&Fact::Attribute(own, true));
            let may_be = |text: &Symbol| {
                facts.iter().all(|it| !matches!(it, Fact::Value(other, value, is_equal) if *other == own && (value == text) != *is_equal))
            };
            let listed = self.sheet.node(own).values.as_deref();
            match fact {
                Fact::Attribute(_, false) => !is_there,
                Fact::Value(_, text, true) => {
                    may_be(text)
                        && !facts.contains(&Fact::Attribute(own, false))
                        && listed.is_none_or(|it| it.contains(text))
                }
                _ => !is_there || listed.is_none_or(|it| it.iter().any(may_be)),
            }
        })
    }

    /// The node that the facts describe, for a message.
    pub(super) fn input(&self, kind: Kind, facts: &[Fact]) -> Option<Input> {
        let labels = |kind: Kind| self.sheet.node(kind).labels();
        let (mut with, mut without): (Vec<Label>, Vec<Label>) = Default::default();
        for fact in facts {
            match fact {
                Fact::Children(it) if it.found.is_empty() && it.is_whole => without.extend(
                    it.among
                        .iter()
                        .filter(|&kind| kind != TEXT || it.among.len() == 1)
                        .flat_map(labels),
                ),
                Fact::Children(it)
                    if !it.found.iter().flat_map(|&it| labels(it)).any(|it| with.contains(&it)) =>
                {
                    with.extend(it.found.iter().copied().flat_map(labels))
                }
                Fact::Attribute(kind, false) => without.extend(labels(*kind)),
                _ => {}
            }
        }
        for fact in facts {
            let own = match fact {
                Fact::Some(kinds) if kinds.len() == 1 => kinds.iter().flat_map(labels).collect(),
                Fact::Attribute(kind, true) | Fact::Value(kind, _, true) => labels(*kind),
                _ => Vec::new(),
            };
            let new: Vec<Label> = own.into_iter().filter(|it| !with.contains(it)).collect();
            with.extend(new);
        }
        let (element, without) = (self.sheet.input.name(kind).cloned(), sorted(without));
        (!with.is_empty() || !without.is_empty()).then_some(Input { element, with, without })
    }
}

/// Searches the content model, and keeps for each fact how many of its children have been met.
fn children_fit(model: &Model, facts: &[Fact]) -> bool {
    let among = |fact: &'_ Fact| match fact {
        Fact::Children(it) => Some(it.among.clone()),
        Fact::Some(kinds) => Some(kinds.clone()),
        _ => None,
    };
    let sets: Vec<Rc<Kinds>> = facts.iter().filter_map(among).collect();
    let named = facts
        .iter()
        .filter_map(|it| if let Fact::Children(it) = it { Some(&it.found) } else { None });
    let named: Kinds = named.flatten().copied().collect();
    let advance = |(fact, &met): (&Fact, &usize), kind: Kind| match fact {
        Fact::Some(kinds) if kinds.contains(kind) => Some(1),
        Fact::Children(it) if it.among.contains(kind) => match it.found.get(met) {
            Some(&next) => (next == kind).then_some(met + 1),
            None => (!it.is_whole).then_some(met),
        },
        _ => Some(met),
    };
    let is_done = |(fact, &met): (&Fact, &usize)| match fact {
        Fact::Children(it) => met == it.found.len(),
        _ => met == 1,
    };
    let mut pending = vec![(0, vec![0; facts.len()])];
    let mut seen = FxHashSet::from_iter(pending.clone());
    while let Some((state, met)) = pending.pop() {
        if model.states[state].is_final && facts.iter().zip(&met).all(is_done) {
            return true;
        }
        for (kinds, next) in &model.states[state].edges {
            // Kinds that no fact tells apart need only one of them tried.
            let mut classes = vec![kinds.without(&named)];
            for set in &sets {
                let halves = classes.iter().flat_map(|it| [it.intersection(set), it.without(set)]);
                classes = halves.filter(|it| !it.is_empty()).collect();
            }
            let others = classes.iter().filter_map(|it| it.iter().next());
            for kind in kinds.intersection(&named).iter().chain(others) {
                let met: Option<Vec<_>> =
                    facts.iter().zip(&met).map(|it| advance(it, kind)).collect();
                pending.extend(met.map(|met| (*next, met)).filter(|it| seen.insert(it.clone())));
            }
        }
    }
    false
}

/// The plainest few, without those that another covers.
pub(super) fn best(mut trails: Vec<Trail>, most: usize) -> Vec<Trail> {
    trails.sort_by_key(Trail::cost);
    let mut kept: Vec<Trail> = Vec::new();
    for trail in trails {
        if kept.len() < most && !kept.iter().any(|it| it.covers(&trail)) {
            kept.push(trail);
        }
    }
    kept
}
