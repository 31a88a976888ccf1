//! Which templates of a mode get which nodes.

use std::rc::Rc;

use pleach_embedded::{ExprId, ItemKind};
use pleach_ir::{
    Axis, NameClass, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, StepKind},
};

use super::Solver;
use crate::{
    code::{ModeId, alternatives, default_priority, last_step},
    interpreter::{Cell, Focus, Origin, Store},
    nodes::{Atomic, ItemId, Kinds, NodeType},
};

/// One alternative of a template's pattern.
pub(super) struct Ranked<'a> {
    item: ItemId,
    pattern: ExprId,
    alternative: &'a Expr,
    /// The module, unless all are in one order. Ranks can be compared only within one of these.
    family: Option<usize>,
    /// Whether it is written, its import precedence and its priority. `None` if that is not known.
    rank: Option<(bool, u32, f64)>,
}

impl<'a> Solver<'a> {
    pub(super) fn dispatch(&mut self, mode: ModeId) {
        let rules = self.ranked(mode);
        let mut applied =
            self.cells.get(&Cell::Applied(mode)).map(|it| it.value.clone()).unwrap_or_default();
        // A built-in template takes what no other surely does, and goes on to its children.
        let (unmatched, claims) = loop {
            let claims = self.claims(&rules, &applied.nodes);
            let certain = rules.iter().zip(&claims).filter(|(rule, _)| rule.family.is_none());
            let unmatched =
                applied.with(applied.nodes.without(&Kinds::union_of(certain.map(|(_, it)| it))));
            if !applied.add(&self.along(&unmatched, Axis::Child)) {
                break (unmatched, claims);
            }
        };
        // Only now does this task become a reader, so that it does not wake itself.
        self.cells.entry(Cell::Applied(mode)).or_default().value.add(&applied);
        self.read(&Cell::Applied(mode));
        self.write(Cell::Unmatched(mode), &unmatched);

        let candidates = self.forest.expanded(&applied.nodes);
        let documents = self.forest.graph.documents_of(&applied.nodes);
        let mut around = self.along(&applied, Axis::AncestorOrSelf);
        around.nodes.add(&documents);
        let around = Focus { value: around, origin: Origin::Other };
        // What rules of a higher rank have taken, and those of this rank so far.
        let (mut taken, mut claimed) = (Kinds::default(), Kinds::default());
        for (index, (rule, claim)) in rules.iter().zip(&claims).enumerate() {
            match index.checked_sub(1).map(|before| &rules[before]) {
                Some(before) if before.family != rule.family => {
                    (taken, claimed) = Default::default()
                }
                Some(before) if before.rank != rule.rank => _ = taken.add(&claimed),
                _ => {}
            }
            claimed.add(claim);
            let matched =
                self.interpreter(rule.item).matches(rule.pattern, rule.alternative, &around);
            let mut fired = applied.with(matched.nodes.intersection(&candidates).without(&taken));
            fired.doubt = fired.doubt.or(matched.doubt);
            if matches_atomic_items(rule.alternative) && applied.atomic != Atomic::None {
                fired.atomic = Atomic::Any;
            }
            if !fired.nodes.contains(self.forest.temporary()) {
                fired.content = Kinds::default();
            }
            self.write(Cell::Fired(rule.item, mode), &fired);
            // A template that names its nodes is meant for them, whether or not they get to it.
            if matches!(last_step(rule.alternative), Some((_, NodeTest::Name(NameClass::Name(_)))))
            {
                fired.nodes.add(&matched.nodes.intersection(&documents));
            }
            if !fired.is_empty() {
                self.call(rule.item, Some(mode), &fired);
            }
        }
    }

    /// For each rule, the nodes that it is sure to match and to keep from those of a lower rank.
    fn claims(&self, rules: &[Ranked], nodes: &Kinds) -> Vec<Kinds> {
        // `apply-imports` passes over templates that `next-match` would choose, so none keeps
        // a node that any template may hand on.
        let mut kept = nodes.clone();
        for rule in rules.iter().filter(|rule| self.passes_on[rule.item.0 as usize]) {
            kept = match last_step(rule.alternative) {
                Some((axis, test)) => kept.without(&self.forest.passing(&kept, axis, test)),
                None if is_root(rule.alternative) => {
                    kept.without(&self.forest.of_type(&kept, NodeType::Document))
                }
                None => Kinds::default(),
            };
        }
        let claim = |rule: &Ranked| match (&rule.alternative.kind, last_step(rule.alternative)) {
            _ if rule.rank.is_none() => Kinds::default(),
            _ if is_root(rule.alternative) => self.forest.of_type(&kept, NodeType::Document),
            (
                ExprKind::Path(Start::Context, steps),
                Some((axis @ (Axis::Child | Axis::Attribute), test)),
            ) if steps.len() == 1 && steps[0].predicates.is_empty() => {
                let sure = self.forest.surely_passing(&kept, axis, test);
                let [attributes, documents] = [NodeType::Attribute, NodeType::Document]
                    .map(|it| self.forest.of_type(&sure, it));
                match (axis, test) {
                    (Axis::Attribute, _) => attributes,
                    (_, NodeTest::Kind(KindTest::Document(_))) => documents,
                    _ => sure.without(&attributes).without(&documents),
                }
            }
            _ => Kinds::default(),
        };
        rules.iter().map(claim).collect()
    }

    /// The highest first. One whose rank is not known comes before all, and takes nothing from them.
    fn ranked(&mut self, mode: ModeId) -> Rc<[Ranked<'a>]> {
        let (program, summaries) = (self.program, self.summaries);
        let rank_all = || {
            let mut all = Vec::new();
            for &item in program.rules(mode) {
                let summary = summaries[item.0 as usize];
                let ItemKind::Template(template) = &summary.signature.kind else { continue };
                let Some(pattern) = template.pattern else { continue };
                let (module, code) = (program.position(item).0, summary.code(pattern));
                let precedence = program.modules[module].precedence;
                for alternative in alternatives(code.parsed.root()) {
                    let priority = template
                        .priority
                        .map(|it| it.get())
                        .or_else(|| default_priority(alternative));
                    let priority = priority.filter(|it| {
                        it.is_finite() && !template.is_conditional && !code.has_unknown_names
                    });
                    let rank =
                        priority.map(|it| (!template.is_built_in, precedence.unwrap_or(0), it));
                    all.push(Ranked {
                        item,
                        pattern,
                        alternative,
                        family: precedence.is_none().then_some(module),
                        rank,
                    });
                }
            }
            all.sort_by(|a, b| {
                let order = |it: &Ranked| (it.rank.is_none(), it.rank);
                a.family
                    .cmp(&b.family)
                    .then(order(b).partial_cmp(&order(a)).unwrap_or(std::cmp::Ordering::Equal))
            });
            all.into()
        };
        self.ranked.entry(mode).or_insert_with(rank_all).clone()
    }
}

fn is_root(alternative: &Expr) -> bool {
    matches!(&alternative.kind, ExprKind::Path(Start::Root, steps) if steps.is_empty())
}

fn matches_atomic_items(alternative: &Expr) -> bool {
    matches!(&alternative.kind, ExprKind::Path(_, steps) if steps.last().is_some_and(|it| it.kind == StepKind::ContextItem))
}
