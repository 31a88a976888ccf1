//! Runs a body from one state of an element's content, and finds where it can end or fail.

mod loops;

use std::rc::Rc;

use pleach_embedded::SiteId;
use pleach_ir::{Name, NameClass, Symbol};
use rustc_hash::FxHashMap;

use super::{
    Problem, Spot, Stylesheet,
    content::{Contents, State},
    dispatch::Dispatcher,
    grammar::{DOCUMENT, TEXT},
    sketch::{Body, Element, ElementName, Piece, Reach, Selection},
    trail::{Context, Facts, Trail},
};
use crate::{
    code::ModeId,
    nodes::{Anchor, ItemId, Kind, Kinds, NodeType},
};

/// How many ways to one state are followed. With fewer, a fault may be missed, but none is made up.
const MAX_TRAILS: usize = 8;
const MAX_FAILURES: usize = 16;
const MAX_DEPTH: usize = 150;
/// Each loop runs the loops within it several times. Once the work is spent, only so many may nest.
const MAX_LOOPS_IF_SPENT: usize = 3;

/// How many pieces may be run for one program. After that, what templates write is unknown.
const MAX_WORK: u64 = 6_000_000;
const MAX_WORK_IF_LARGE: u64 = 800_000;

#[derive(Clone, Default)]
pub(super) struct Ends {
    pub(super) states: Vec<(State, Trail)>,
    pub(super) failures: Vec<Failure>,
}

#[derive(Clone)]
pub(super) struct Failure {
    pub(super) problem: Rc<Problem>,
    pub(super) culprit: Option<Spot>,
    /// The outermost call on the way to the culprit.
    pub(super) call: Option<Spot>,
    /// It is the copy of a node of the input.
    pub(super) is_copy: bool,
    pub(super) trail: Trail,
}

/// Where a body runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    pub(super) item: ItemId,
    pub(super) context: Context,
    pub(super) mode: Option<ModeId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Template(Frame),
    Mode(ModeId, Context),
}

pub(super) struct Runner<'a> {
    pub(super) sheet: Stylesheet<'a>,
    pub(super) dispatcher: Dispatcher<'a>,
    pub(super) facts: Facts<'a>,
    pub(super) contents: Contents<'a>,
    /// The namespace that elements without one are taken to have.
    pub(super) implied_namespace: Option<Symbol>,
    /// `None` while it is under way.
    known: FxHashMap<(Callee, State), Option<Rc<Ends>>>,
    walks: FxHashMap<loops::Walk, Rc<Ends>>,
    depth: usize,
    pub(super) work: u64,
    pub(super) was_too_deep: bool,
    /// How many loops are under way.
    loops: usize,
}

impl Ends {
    fn at(state: State) -> Ends {
        Ends { states: vec![(state, Trail::default())], failures: Vec::new() }
    }

    fn reach(&mut self, state: State, trail: Trail) {
        if self.states.iter().any(|it| it.0 == state && it.1.covers(&trail)) {
            return;
        }
        self.states.retain(|it| it.0 != state || !trail.covers(&it.1));
        self.states.push((state, trail));
        let own = || self.states.iter().enumerate().filter(|it| it.1.0 == state);
        if own().count() > MAX_TRAILS
            && let Some((worst, _)) = own().max_by_key(|it| it.1.1.cost())
        {
            self.states.remove(worst);
        }
    }

    /// Whether a failure of this cost would be kept.
    fn has_room_for(&self, problem: &Rc<Problem>, is_certain: bool) -> bool {
        let is_as_good = |it: &&Failure| it.trail.doubt.is_none() || !is_certain;
        let rivals = || self.failures.iter().filter(is_as_good);
        rivals().count() < MAX_FAILURES && rivals().filter(|it| it.problem == *problem).count() < 2
    }

    pub(super) fn fail(&mut self, failure: Failure) {
        let is_same =
            |it: &Failure| (&it.problem, it.culprit) == (&failure.problem, failure.culprit);
        // Each mistake in the element's own item has a place of its own.
        let is_wanted = failure.call.is_none()
            || self.has_room_for(&failure.problem, failure.trail.doubt.is_none());
        let same = || self.failures.iter().filter(|it| is_same(it));
        let is_plainer = same().filter(|it| it.trail.cost() <= failure.trail.cost()).count() < 2;
        if is_wanted && is_plainer && !same().any(|it| it.trail.covers(&failure.trail)) {
            self.failures.push(failure);
        }
    }

    /// If all ways lead to one state, it does not matter which was taken.
    fn merged(mut self) -> Ends {
        if let [(first, _), rest @ ..] = &self.states[..]
            && rest.iter().all(|it| it.0 == *first)
        {
            self.states = vec![(*first, Trail::default())];
        }
        self
    }
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        sheet: Stylesheet<'a>,
        contents: Contents<'a>,
        implied_namespace: Option<Symbol>,
    ) -> Runner<'a> {
        let (dispatcher, facts) = (Dispatcher::new(sheet), Facts::new(sheet));
        Runner {
            sheet,
            dispatcher,
            facts,
            contents,
            implied_namespace,
            known: FxHashMap::default(),
            walks: FxHashMap::default(),
            depth: 0,
            work: 0,
            was_too_deep: false,
            loops: 0,
        }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work >= if self.sheet.program.is_large() { MAX_WORK_IF_LARGE } else { MAX_WORK }
    }

    /// An element's name, as the output's schema would have it.
    pub(super) fn in_output(&self, name: &Name) -> Name {
        match &self.implied_namespace {
            Some(uri) if name.namespace.is_empty() => Name::new(uri.clone(), name.local.clone()),
            _ => name.clone(),
        }
    }

    /// A name that the schema lacks is reported where it is written, and not in each parent.
    fn is_declared(&self, name: &Name) -> bool {
        !self.contents.grammar.named(&self.in_output(name)).is_empty()
    }

    pub(super) fn body(&mut self, body: &[Piece], frame: Frame, state: State) -> Ends {
        let mut ends = Ends::at(state);
        for piece in body.iter().filter(|it| !matches!(it, Piece::Aside { .. })) {
            let before = std::mem::take(&mut ends.states);
            for state in super::grammar::sorted(before.iter().map(|it| it.0)) {
                let next = self.piece(piece, frame, state);
                for (_, trail) in before.iter().filter(|it| it.0 == state) {
                    self.follow(frame.context.kind, trail, &next, &mut ends);
                }
            }
            if ends.states.is_empty() {
                ends.reach(self.contents.lost(state), Trail::default());
            }
        }
        ends
    }

    /// Adds where a trail can go on to.
    fn follow(&mut self, kind: Option<Kind>, trail: &Trail, next: &Ends, ends: &mut Ends) {
        self.work += (next.states.len() + next.failures.len()) as u64;
        for (state, more) in &next.states {
            if let Some(trail) = self.facts.join(kind, trail, more) {
                ends.reach(*state, trail);
            }
        }
        for failure in &next.failures {
            if let Some(trail) = self.facts.join(kind, trail, &failure.trail) {
                ends.fail(Failure { trail, ..failure.clone() });
            }
        }
    }

    fn piece(&mut self, piece: &Piece, frame: Frame, state: State) -> Rc<Ends> {
        self.work += 1;
        let spot = |at| Some(Spot { item: frame.item, at });
        let ends = match piece {
            Piece::Element(Element { name: ElementName::Written(name), site, .. }) => {
                if !self.is_declared(name) {
                    Ends::at(self.contents.lost(state))
                } else {
                    self.child(state, Some(name), spot(Anchor::Site(*site)))
                }
            }
            Piece::Element(Element { name: ElementName::Copied, site, body, .. }) => {
                self.copy(Anchor::Site(*site), Some(body), frame, state)
            }
            Piece::Copy(at) => self.copy(*at, None, frame, state),
            Piece::Attribute { name: Some(name), .. }
                if !self.contents.grammar.has_attribute(name) =>
            {
                Ends::at(self.contents.attribute(state, None, &[]).0)
            }
            Piece::Attribute { name, site, value } => {
                self.attribute(state, name.as_ref(), value.as_slice(), spot(Anchor::Site(*site)))
            }
            Piece::Text(at) => self.child(state, None, at.and_then(spot)),
            Piece::Element(_) | Piece::Unknown => Ends::at(self.contents.lost(state)),
            Piece::Aside { .. } => Ends::at(state),
            Piece::Pasted(body) => self.body(body, frame, state),
            Piece::Choose(branches) => {
                let tests = branches.iter().map(|it| (&it.0, frame.item));
                let mut ends = Ends::default();
                for (ways, (_, body)) in
                    self.facts.branches(tests, frame.context).iter().zip(branches)
                {
                    self.branch(ways, frame.context.kind, &mut ends, |it| {
                        it.body(body, frame, state).into()
                    });
                }
                ends.merged()
            }
            Piece::Each(..) if self.loops >= MAX_LOOPS_IF_SPENT && self.is_spent() => {
                Ends::at(self.contents.lost(state))
            }
            Piece::Each(selection, body) => {
                self.loops += 1;
                let ends = self.each(selection, body, frame, state);
                self.loops -= 1;
                ends.merged()
            }
            Piece::Apply(mode, site) => {
                return match mode.or(frame.mode) {
                    Some(mode) => called(self.apply(mode, frame.context, state), frame, *site),
                    None => Ends::at(self.contents.lost(state)).into(),
                };
            }
            Piece::Call(item, site) => {
                return called(
                    self.call(Callee::Template(self.frame_of_call(*item, frame)), state),
                    frame,
                    *site,
                );
            }
        };
        Rc::new(ends)
    }

    /// In a large program, a named template is not run once for each mode.
    pub(super) fn frame_of_call(&self, item: ItemId, caller: Frame) -> Frame {
        let mode = caller.mode.filter(|_| !self.sheet.program.is_large());
        Frame { item, context: Context { parent: None, ..caller.context }, mode }
    }

    fn branch(
        &mut self,
        ways: &[Trail],
        kind: Option<Kind>,
        ends: &mut Ends,
        run: impl FnOnce(&mut Self) -> Rc<Ends>,
    ) {
        if !ways.is_empty() {
            let next = run(self);
            ways.iter().for_each(|way| self.follow(kind, way, &next, ends));
        }
    }

    fn child(&mut self, state: State, name: Option<&Name>, culprit: Option<Spot>) -> Ends {
        match self.contents.child(state, name.map(|it| self.in_output(it)).as_ref()) {
            Ok(next) => Ends::at(next),
            Err(problem) => Ends { states: Vec::new(), failures: vec![failure(problem, culprit)] },
        }
    }

    fn attribute(
        &mut self,
        state: State,
        name: Option<&Name>,
        values: &[Symbol],
        culprit: Option<Spot>,
    ) -> Ends {
        let (next, problem) = self.contents.attribute(state, name, values);
        Ends {
            failures: problem.map(|it| failure(it, culprit)).into_iter().collect(),
            ..Ends::at(next)
        }
    }

    /// A copy of the context node. A shallow one has a body.
    fn copy(&mut self, at: Anchor, body: Option<&Body>, frame: Frame, state: State) -> Ends {
        let Some(kind) = frame.context.kind else { return Ends::at(self.contents.lost(state)) };
        let (node, culprit) = (self.sheet.node(kind), Some(Spot { item: frame.item, at }));
        let name = if let NameClass::Name(name) = &node.name { Some(name) } else { None };
        let mut ends = match (node.node_type, body) {
            (NodeType::Document, Some(body)) => return self.body(body, frame, state),
            (NodeType::Document, None) => {
                return self.each(&self.children(DOCUMENT, at), &[Piece::Copy(at)], frame, state);
            }
            (NodeType::Element, _) if !name.is_some_and(|it| self.is_declared(it)) => {
                Ends::at(self.contents.lost(state))
            }
            (NodeType::Element | NodeType::Text, _) => self.child(state, name, culprit),
            (NodeType::Attribute, _) => {
                self.attribute(state, name, node.values.as_deref().unwrap_or_default(), culprit)
            }
            (NodeType::Comment | NodeType::Instruction, _) => Ends::at(state),
        };
        ends.failures.iter_mut().for_each(|it| it.is_copy = true);
        ends
    }

    /// Selects all the children of a kind.
    pub(super) fn children(&self, kind: Kind, at: Anchor) -> Selection {
        let kinds = self.facts.model(kind).map(|it| it.children.clone()).unwrap_or_default();
        Selection { kinds, reach: Reach::Below, at }
    }

    pub(super) fn apply(&mut self, mode: ModeId, context: Context, state: State) -> Rc<Ends> {
        let Some(kind) = context.kind else { return Ends::at(self.contents.lost(state)).into() };
        let parent = self.dispatcher.parent(mode, &Kinds::one(kind), context.parent);
        self.call(Callee::Mode(mode, Context { parent, ..context }), state)
    }

    /// What recursion writes beyond its first round is taken to be unknown.
    fn call(&mut self, callee: Callee, state: State) -> Rc<Ends> {
        match self.known.get(&(callee, state)) {
            Some(Some(ends)) => return ends.clone(),
            None if self.depth < MAX_DEPTH && !self.is_spent() => {}
            known => {
                self.was_too_deep |= known.is_none() && self.depth == MAX_DEPTH;
                return Ends::at(self.contents.lost(state)).into();
            }
        }
        self.known.insert((callee, state), None);
        self.depth += 1;
        let ends = Rc::new(match callee {
            Callee::Template(frame) => {
                self.body(&self.sheet.sketches.get(frame.item).body, frame, state).merged()
            }
            Callee::Mode(mode, context) => self.dispatch(mode, context, state).merged(),
        });
        self.depth -= 1;
        self.known.insert((callee, state), Some(ends.clone()));
        ends
    }

    fn dispatch(&mut self, mode: ModeId, context: Context, state: State) -> Ends {
        let (Some(kind), mut ends) = (context.kind, Ends::default()) else {
            return Ends::default();
        };
        let candidates = self.dispatcher.candidates(mode, kind);
        let tests = candidates.iter().map(|(item, test)| (test, item.unwrap_or(ItemId(0))));
        for (ways, &(item, _)) in self.facts.branches(tests, context).iter().zip(&*candidates) {
            let frame = Frame {
                item: item.unwrap_or(ItemId(0)),
                context: Context { parent: None, ..context },
                mode: Some(mode),
            };
            self.branch(ways, context.kind, &mut ends, |this| match item {
                Some(_) => this.call(Callee::Template(frame), state),
                None => this.built_in(kind, frame, state).into(),
            });
        }
        ends
    }

    fn built_in(&mut self, kind: Kind, frame: Frame, state: State) -> Ends {
        if self.sheet.program.has_gap() {
            Ends::at(self.contents.lost(state))
        } else if self.sheet.is_parent(kind) {
            let children = self.children(kind, Anchor::Site(SiteId::DECLARATION));
            self.each(&children, &[Piece::Apply(None, SiteId::DECLARATION)], frame, state)
        } else if kind == TEXT || self.sheet.node(kind).node_type == NodeType::Attribute {
            self.child(state, None, None)
        } else {
            Ends::at(state)
        }
    }
}

pub(super) fn failure(problem: Problem, culprit: Option<Spot>) -> Failure {
    Failure {
        problem: Rc::new(problem),
        culprit,
        call: None,
        is_copy: false,
        trail: Trail::default(),
    }
}

/// The ends of a call, as its caller sees them.
fn called(mut ends: Rc<Ends>, caller: Frame, site: SiteId) -> Rc<Ends> {
    if !ends.failures.is_empty() {
        let call = Some(Spot { item: caller.item, at: Anchor::Site(site) });
        Rc::make_mut(&mut ends).failures.iter_mut().for_each(|it| it.call = call);
    }
    ends
}
