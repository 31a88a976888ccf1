//! Valid XPath that seldom means what its author thinks, where the type shows that it matters.
//!
//! A hint needs a document in which it matters, so running out of budget gives none.

use pleach_ir::{
    Axis, Expr, ExprKind, Function, NameClass, NodeTest, Number, Start, Step, StepKind,
};
use pleach_patterns::Labels;

use super::{Checker, Point};
use crate::{FindingKind, Pitfall, View, meaning::Selection};

impl<'a> Checker<'_, 'a> {
    /// `//a[1]`, and `ancestor::d[1]`. `point` is the path up to the predicate.
    pub(super) fn position_pitfalls(&mut self, predicate: &Expr, point: &Point<'_, 'a>) {
        let is_number =
            matches!(predicate.kind, ExprKind::Number(_) | ExprKind::Call(Function::Last, _));
        let (Some(before), StepKind::Axis(axis, NodeTest::Name(class)), true) =
            (&point.before, &point.stride.step.kind, is_number)
        else {
            return;
        };
        let is_first = predicate.kind == ExprKind::Number(Number::new(1.0));
        let mut step =
            Step { predicates: point.stride.predicates.to_vec(), ..point.stride.step.clone() };
        let (pitfall, steps) = match axis {
            Axis::Child if point.stride.deep => {
                step.predicates.push(predicate.clone());
                (Pitfall::PositionPerParent, vec![Step::any(Axis::DescendantOrSelf), step])
            }
            // `preceding-sibling::x[1]` is how everyone says "the one before".
            Axis::PrecedingSibling if is_first => return,
            _ if axis.is_reverse() && *class != NameClass::Any => {
                (Pitfall::ReversePosition, vec![step])
            }
            _ => return,
        };
        if self.analysis.selects_several(before, &Expr::relative(steps)) == Ok(true) {
            self.report(predicate.id, FindingKind::Pitfall(pitfall));
        }
    }

    /// `s[//h]`, where `s[.//h]` would keep some nodes and not others.
    pub(super) fn absolute_in_predicate(&mut self, path: &Expr, here: Option<&Selection<'a>>) {
        let (ExprKind::Path(Start::Root, steps), Some(here)) = (&path.kind, here) else { return };
        if steps.len() < 2 || !steps[0].is_bare(Axis::DescendantOrSelf) {
            return;
        }
        let relative = Expr::relative(steps.clone());
        let only_elsewhere = Expr::all(vec![path.clone(), relative.clone().negated()]);
        if self.does_hold(&relative, here) && self.does_hold(&only_elsewhere, here) {
            self.report(path.id, FindingKind::Pitfall(Pitfall::AbsoluteInPredicate));
        }
    }

    /// `contains(text(), "b")`, where there can be several.
    pub(super) fn first_node_only(
        &mut self,
        call: &Expr,
        argument: &Expr,
        here: Option<&Selection<'a>>,
    ) {
        use Function as F;
        let reads_string = matches!(
            call.kind,
            ExprKind::Call(
                F::Contains
                    | F::StartsWith
                    | F::EndsWith
                    | F::Matches
                    | F::NormalizeSpace
                    | F::StringLength
                    | F::Substring
                    | F::SubstringBefore
                    | F::SubstringAfter
                    | F::Translate,
                _
            )
        );
        let (ExprKind::Path(start, steps), Some(here), true) = (&argument.kind, here, reads_string)
        else {
            return;
        };
        let Some((last, before)) = steps.split_last().filter(|_| self.analysis.is_nodes(argument))
        else {
            return;
        };
        let matters = if last.kind == StepKind::Axis(Axis::Child, NodeTest::Text) {
            // A comment can split any text, but it takes mixed content for that to be usual.
            let parent = Expr::path(*start, before.to_vec());
            let mixed = [NodeTest::Text, NodeTest::Name(NameClass::Any)]
                .map(|test| Expr::step(Axis::Child, test));
            self.does_hold(&parent.filtered(Expr::all(mixed.to_vec())), here)
        } else {
            self.is_typed(argument, here)
        };
        if matters && self.surely_selects_several(argument, here) {
            self.report(argument.id, FindingKind::Pitfall(Pitfall::FirstNodeOnly));
        }
    }

    /// `@c != "x"`, where it differs from `not(@c = "x")`.
    pub(super) fn not_equal(
        &mut self,
        whole: &Expr,
        nodes: &Expr,
        literal: &Expr,
        here: Option<&Selection<'a>>,
    ) {
        // `@c != ""` is how everyone says "is there, and not empty".
        let Some(here) = here.filter(|_| literal.kind != ExprKind::String("".into())) else {
            return;
        };
        let absent = self.does_hold(&nodes.clone().negated(), here);
        if absent || self.is_typed(nodes, here) && self.surely_selects_several(nodes, here) {
            self.report(whole.id, FindingKind::Pitfall(Pitfall::NotEqual { absent }));
        }
    }

    /// A condition that is not modelled, as in `$v[1]` or `a[@id = $id]`, may well leave just one.
    fn surely_selects_several(&mut self, nodes: &Expr, here: &Selection<'a>) -> bool {
        let earlier = self.analysis.notes.inexact.take();
        let several = self.analysis.selects_several(here, nodes) == Ok(true);
        let inexact = self.analysis.notes.inexact.take();
        let is_sure = several && inexact.is_none();
        self.analysis.notes.inexact = earlier.or(inexact);
        is_sure
    }

    /// Whether a schema says what the nodes are. Without one, anything can occur twice.
    fn is_typed(&mut self, nodes: &Expr, here: &Selection<'a>) -> bool {
        self.select(nodes, Some(here)).is_some_and(|nodes| {
            let (nodes, store) = (nodes.extent.visible(), &self.analysis.store);
            let is_open = |atom| store.guard(atom).test.labels == Labels::ELEMENTS;
            !nodes.atoms.iter().chain(nodes.owners.iter()).any(is_open)
        })
    }

    fn does_hold(&mut self, condition: &Expr, here: &Selection<'a>) -> bool {
        let goal = self.analysis.meaning().condition(condition, Some(&here.extent));
        self.analysis.occurs(here, goal, View::Declared) == Ok(true)
    }
}
