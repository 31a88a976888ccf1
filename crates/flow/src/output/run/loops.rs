//! Loops: the input's content model says which nodes come, and in what order.

use std::{collections::VecDeque, rc::Rc};

use pleach_paths::Cardinality;
use rustc_hash::FxHashSet;

use super::{Ends, Failure, Frame, Runner};
use crate::{
    code::ModeId,
    nodes::{Anchor, Kind, Kinds},
    output::{
        Spot,
        content::State,
        grammar::{Model, ModelState},
        sketch::{Piece, Reach, Selection},
        trail::{Children, Context, Fact, Trail},
    },
};

/// A loop over more kinds of child is worth sharing.
const MANY_KINDS: usize = 12;

/// A loop that has taken some nodes.
#[derive(Clone)]
struct Way {
    /// In the input's model.
    place: usize,
    state: State,
    found: Vec<Kind>,
    doubt: Option<Spot>,
    /// It rests on facts about one of the nodes.
    is_deep: bool,
}

/// All that decides what applying a mode to some children gives.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Walk {
    model: *const Model,
    among: Rc<Kinds>,
    mode: ModeId,
    parent: Option<Kind>,
    state: State,
}

struct Loop<'l> {
    selection: &'l Selection,
    body: &'l [Piece],
    frame: Frame,
    spot: Spot,
    /// The selected kinds that the model has.
    among: Rc<Kinds>,
}

impl Runner<'_> {
    pub(super) fn each(
        &mut self,
        selection: &Selection,
        body: &[Piece],
        frame: Frame,
        state: State,
    ) -> Ends {
        let spot = Spot { item: frame.item, at: selection.at };
        let mut walk =
            Loop { selection, body, frame, spot, among: Rc::new(selection.kinds.clone()) };
        let (kind, model) = match (selection.reach, frame.context.kind) {
            (Reach::Far { count, has_others, .. }, _) => {
                let mut ends = self.walk(&walk, &counted(&selection.kinds, count), state);
                if has_others {
                    self.unknown_nodes(&walk, state, &mut ends);
                }
                return ends;
            }
            (_, Some(kind)) if let Some(model) = self.facts.model(kind) => (kind, model),
            (_, Some(_)) => return Ends::at(state),
            (_, None) => {
                let mut ends = Ends::default();
                self.unknown_nodes(&walk, state, &mut ends);
                return ends;
            }
        };
        walk.among = Rc::new(model.children.intersection(&selection.kinds));
        let mut ends = self.attributes(&walk, kind, state);
        if !walk.among.is_empty() {
            let before = std::mem::take(&mut ends.states);
            for (state, trail) in before {
                let next = self.children_of(&walk, model, state);
                self.follow(Some(kind), &trail, &next, &mut ends);
            }
        }
        ends
    }

    /// Hundreds of elements have the same mixed content, in the input and in the output. So a mode
    /// is applied to it only once.
    fn children_of(&mut self, walk: &Loop<'_>, model: &Model, own: State) -> Ends {
        let is_plain = walk.selection.reach == Reach::Below && walk.among.len() > MANY_KINDS;
        let Some((mode, call)) = walk.applied().filter(|_| is_plain) else {
            return self.walk(walk, model, own);
        };
        let state = self.contents.shared(own).unwrap_or(own);
        let parent = self.dispatcher.parent(mode, &walk.among, walk.frame.context.kind);
        let key = Walk { model, among: walk.among.clone(), mode, parent, state };
        let ends = match self.walks.get(&key) {
            Some(known) => known.clone(),
            None => {
                let ends = Rc::new(self.walk(walk, model, state).merged());
                self.walks.entry(key).or_insert(ends).clone()
            }
        };
        let mut ends = Ends::clone(&ends);
        ends.failures.iter_mut().for_each(|it| it.call = Some(call));
        if state != own {
            ends.states = Ends::at(own).states;
        }
        ends
    }

    /// What the body writes for nodes that are not the input's is judged by its names alone.
    fn unknown_nodes(&mut self, walk: &Loop<'_>, state: State, ends: &mut Ends) {
        let lost = self.contents.lost(state);
        let inner = self.body(walk.body, Frame { context: Context::default(), ..walk.frame }, lost);
        ends.reach(lost, Trail::default());
        for failure in inner.failures {
            ends.fail(Failure {
                trail: Trail::doubting(failure.trail.doubt.unwrap_or(walk.spot)),
                ..failure
            });
        }
    }

    fn on_node(&mut self, walk: &Loop<'_>, kind: Kind, state: State) -> Rc<Ends> {
        let is_far = matches!(walk.selection.reach, Reach::Far { .. });
        let context = Context {
            kind: Some(kind).filter(|&it| !self.sheet.input.open.contains(it)),
            parent: walk.frame.context.kind.filter(|_| !is_far),
        };
        let frame = Frame { context, ..walk.frame };
        self.work += 1;
        match walk.body {
            _ if let Some((mode, _)) = walk.applied() => self.apply(mode, context, state),
            [only] => self.piece(only, frame, state),
            body => self.body(body, frame, state).into(),
        }
    }

    fn attributes(&mut self, walk: &Loop<'_>, owner: Kind, state: State) -> Ends {
        let mut ends = Ends::at(state);
        for kind in self.facts.attributes(owner, &walk.selection.kinds) {
            let is_required = self.facts.is_required(owner, kind);
            let [absent, present] = [false, true].map(|it| Trail::of(Fact::Attribute(kind, it)));
            for (state, trail) in std::mem::take(&mut ends.states) {
                let mut next = Ends::default();
                if !is_required {
                    next.reach(state, absent.clone());
                }
                let inner = self.on_node(walk, kind, state);
                let lifted = |it: &Trail| Trail { doubt: it.doubt, ..present.clone() };
                inner.states.iter().for_each(|(state, it)| next.reach(*state, lifted(it)));
                inner.failures.iter().for_each(|it| next.fail(walk.lift(it, lifted(&it.trail))));
                self.follow(Some(owner), &trail, &next.merged(), &mut ends);
            }
        }
        ends
    }

    /// Searches the pairs of a place in the model and a state of the output, the nearest first.
    fn walk(&mut self, walk: &Loop<'_>, model: &Model, state: State) -> Ends {
        let reach = walk.selection.reach;
        let start = Way { place: 0, state, found: Vec::new(), doubt: None, is_deep: false };
        let (mut ends, mut pending) = (Ends::default(), VecDeque::from([start]));
        let (mut seen, mut expanded) = (FxHashSet::default(), FxHashSet::default());
        while let Some(way) = pending.pop_front() {
            let is_over = reach == Reach::First && !way.found.is_empty();
            if model.states[way.place].is_final || is_over {
                ends.reach(way.state, walk.trail(&way, model, !is_over));
            }
            if is_over || !expanded.insert((way.place, way.state, way.doubt.is_some())) {
                continue;
            }
            let mut go = |way: Way| {
                if seen.insert((way.place, way.state, way.found.is_empty(), way.doubt.is_some())) {
                    pending.push_back(way);
                }
            };
            for (kinds, place) in &model.states[way.place].edges {
                if !kinds.is_within(&walk.among) {
                    go(Way { place: *place, ..way.clone() });
                }
                let mut last = None;
                for kind in kinds.intersection(&walk.among).iter() {
                    let inner = self.on_node(walk, kind, way.state);
                    let longer = |state, trail: &Trail| Way {
                        place: *place,
                        state,
                        found: [&way.found[..], &[kind]].concat(),
                        doubt: way.doubt.or(trail.doubt),
                        is_deep: way.is_deep || !trail.facts.is_empty(),
                    };
                    for (state, trail) in &inner.states {
                        // Most children of mixed content lead to the same state.
                        let own = Some((*state, trail.doubt.is_some()));
                        if std::mem::replace(&mut last, own) != own {
                            go(longer(*state, trail));
                        }
                    }
                    for failure in &inner.failures {
                        let is_certain = way.doubt.or(failure.trail.doubt).is_none();
                        if (failure.call.is_none() && walk.applied().is_none())
                            || ends.has_room_for(&failure.problem, is_certain)
                        {
                            let trail =
                                walk.trail(&longer(way.state, &failure.trail), model, false);
                            ends.fail(walk.lift(failure, trail));
                        }
                    }
                }
            }
        }
        ends
    }
}

impl Loop<'_> {
    /// The mode and the instruction, if all that it does is to apply templates.
    fn applied(&self) -> Option<(ModeId, Spot)> {
        let [Piece::Apply(mode, site)] = self.body else { return None };
        Some((mode.or(self.frame.mode)?, Spot { item: self.frame.item, at: Anchor::Site(*site) }))
    }

    /// A failure for one of its nodes, as its own.
    fn lift(&self, failure: &Failure, trail: Trail) -> Failure {
        let (problem, call) =
            (failure.problem.clone(), self.applied().map(|it| it.1).or(failure.call));
        Failure { problem, call, trail, ..*failure }
    }

    /// With `is_whole`, no more nodes come.
    fn trail(&self, way: &Way, model: &Model, is_whole: bool) -> Trail {
        let is_one = way.found.len() == 1 && !is_whole;
        let (fact, is_sure) = match self.selection.reach {
            Reach::Far { is_plain, is_counted, .. } => {
                (Fact::Far(self.spot), is_counted || (is_plain && is_one))
            }
            reach => {
                let (among, found) = (self.among.clone(), way.found.clone());
                let children =
                    Children { among, found, is_whole, deeper: way.is_deep.then_some(self.spot) };
                let is_ordered = reach != Reach::Shuffled || way.found.len() < 2;
                (Fact::Children(children.into()), is_one || (model.is_exact && is_ordered))
            }
        };
        Trail { doubt: way.doubt.or((!is_sure).then_some(self.spot)), ..Trail::of(fact) }
    }
}

/// The model of so many nodes of these kinds.
fn counted(kinds: &Kinds, count: Cardinality) -> Model {
    use Cardinality as C;
    let edges = |is_there: bool| Vec::from_iter(is_there.then(|| (kinds.clone(), 1)));
    let states = vec![
        ModelState {
            is_final: !matches!(count, C::ExactlyOne | C::AtLeastOne),
            edges: edges(count != C::Zero),
        },
        ModelState { is_final: true, edges: edges(matches!(count, C::AtLeastOne | C::AnyNumber)) },
    ];
    Model { states, children: kinds.clone(), is_exact: true }
}
