//! Which template gets a node.

use std::rc::Rc;

use pleach_embedded::{ItemKind, SiteId};
use rustc_hash::FxHashMap;

use super::{
    Grammar, Sketch,
    grammar::{DOCUMENT, TEXT},
    sketch::{Matched, Test},
};
use crate::{
    code::{ModeId, Program},
    nodes::{Anchor, ItemId, Kind, Kinds, Node},
    solver::Solution,
};

/// A program, with the way to its sketches.
#[derive(Clone, Copy)]
pub struct Stylesheet<'a> {
    pub program: &'a Program,
    pub solution: &'a Solution,
    pub input: &'a Grammar,
    pub sketches: &'a dyn Sketches,
}

/// Makes each sketch when it is first needed.
pub trait Sketches {
    fn get(&self, item: ItemId) -> &Sketch;

    /// It is called now and then, and may unwind.
    fn poll(&self);
}

/// The templates that may get a node, in the order in which they are tried, each with its test.
/// `None` is the built-in one.
pub(super) type Candidates = Rc<[(Option<ItemId>, Test)]>;

/// Whether it is written, its import precedence, its priority and its place.
type Rank = (bool, Option<u32>, Option<f64>, ItemId);

pub(super) struct Dispatcher<'a> {
    sheet: Stylesheet<'a>,
    ranked: FxHashMap<ModeId, Vec<(Rank, &'a Matched)>>,
    known: FxHashMap<(ModeId, Kind), Candidates>,
    /// The parents that a mode's patterns ask for: those of one kind, or of any of several.
    parents: FxHashMap<(ModeId, Kinds), Kinds>,
}

impl<'a> Stylesheet<'a> {
    /// What the flow analysis knows of one of the input's kinds.
    pub(super) fn node(&self, kind: Kind) -> &'a Node {
        self.solution.forest.node(self.first_kind() + kind)
    }

    pub(super) fn first_kind(&self) -> Kind {
        self.solution.forest.graph.input_document()
    }

    /// Whether the built-in template goes on to the node's children.
    pub(super) fn is_parent(&self, kind: Kind) -> bool {
        kind == DOCUMENT || (kind != TEXT && self.input.get(kind).is_some())
    }
}

impl<'a> Dispatcher<'a> {
    pub(super) fn new(sheet: Stylesheet<'a>) -> Dispatcher<'a> {
        Dispatcher {
            sheet,
            ranked: FxHashMap::default(),
            known: FxHashMap::default(),
            parents: FxHashMap::default(),
        }
    }

    /// Stands for the parent of nodes of these kinds. All that no pattern asks for are the same.
    pub(super) fn parent(
        &mut self,
        mode: ModeId,
        kinds: &Kinds,
        parent: Option<Kind>,
    ) -> Option<Kind> {
        let key = (mode, kinds.clone());
        if !self.parents.contains_key(&key) {
            let mut all = Kinds::default();
            for kind in kinds.iter() {
                self.candidates(mode, kind).iter().for_each(|it| _ = all.add(&it.1.parents()));
            }
            self.parents.insert(key.clone(), all);
        }
        let asked = &self.parents[&key];
        parent.filter(|_| !asked.is_empty()).map(|it| if asked.contains(it) { it } else { TEXT })
    }

    pub(super) fn candidates(&mut self, mode: ModeId, kind: Kind) -> Candidates {
        if let Some(known) = self.known.get(&(mode, kind)) {
            return known.clone();
        }
        let sheet = self.sheet;
        let ranked = self.ranked.entry(mode).or_insert_with(|| ranked(sheet, mode));
        let matching: Vec<_> = ranked.iter().filter(|it| it.1.kinds.contains(kind)).collect();
        let module = |rank: &Rank| sheet.program.position(rank.3).0;
        let mut all = Vec::new();
        for (index, (rank, matched)) in matching.iter().enumerate() {
            // Without one order of imports, or without a priority, a later one may win.
            let is_unranked = matching[index + 1..].iter().any(|(other, _)| {
                other.0
                    && ((rank.1.is_none() && module(rank) != module(other)) || other.2.is_none())
            });
            let doubt =
                is_unranked.then_some(Test::Unknown(Anchor::Site(SiteId::DECLARATION), None));
            all.push((Some(rank.3), Test::all([matched.test.clone()].into_iter().chain(doubt))));
        }
        all.push((None, Test::TRUE));
        all.truncate(all.iter().take_while(|it| it.1 != Test::TRUE).count() + 1);
        self.known.entry((mode, kind)).or_insert(all.into()).clone()
    }
}

fn ranked<'a>(sheet: Stylesheet<'a>, mode: ModeId) -> Vec<(Rank, &'a Matched)> {
    let (program, mut all) = (sheet.program, Vec::new());
    for &item in program.rules(mode) {
        let ItemKind::Template(template) = &program.signature(item).kind else { continue };
        let precedence = program.modules[program.position(item).0].precedence;
        for matched in &sheet.sketches.get(item).patterns {
            all.push(((!template.is_built_in, precedence, matched.priority, item), matched));
        }
    }
    let priority = |rank: &Rank| rank.2.unwrap_or(f64::NEG_INFINITY);
    all.sort_by(|(a, _): &(Rank, _), (b, _)| {
        (b.0, b.1).cmp(&(a.0, a.1)).then(priority(b).total_cmp(&priority(a))).then(b.3.cmp(&a.3))
    });
    all
}
