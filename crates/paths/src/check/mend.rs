//! What would bring a dead step to life. Each guess is tried in the step's place before it is offered.

use pleach_ir::{Axis, Name, NameClass, NodeTest, Start, Step, is_slip, nearest};

use super::{Checker, cause::DeadStep};
use crate::{Label, Mend};

/// The names that are tried in the place of one step.
const MAX_NAMES: usize = 8;

impl<'a> Checker<'_, 'a> {
    /// The likeliest mend, where `found` is what the step's axis does lead to.
    pub(super) fn mend(
        &mut self,
        dead: &DeadStep<'_, 'a>,
        context: &[Label],
        found: &[&Name],
        name_exists: bool,
    ) -> Option<Mend> {
        let Some(name) = dead.name() else {
            return self.nearby(dead, context).or_else(|| self.afar(dead));
        };
        let namesakes = found.iter().copied().filter(|other| other.local == name.local);
        let namesakes = self.best_names(dead, namesakes);
        if !namesakes.is_empty() {
            return Some(Mend::Namespace(namesakes));
        }
        if !name_exists && self.lacks_brackets(dead, name) {
            return Some(Mend::Brackets);
        }
        let slip = self.slip(dead, name, found);
        if slip.as_ref().is_some_and(|slip| slip.local.to_lowercase() == name.local.to_lowercase())
        {
            return slip.map(Mend::Spelling);
        }
        self.nearby(dead, context)
            .or(slip.map(Mend::Spelling))
            .or_else(|| self.similar(dead, name, found).filter(|_| !name_exists))
            .or_else(|| self.afar(dead))
            .or_else(|| self.similar(dead, name, found).filter(|_| name_exists))
    }

    /// `text` for `text()`, or `false` for `false()`.
    fn lacks_brackets(&mut self, dead: &DeadStep<'_, 'a>, name: &Name) -> bool {
        let test = match &*name.local {
            _ if dead.axis == Axis::Attribute => return false,
            "true" | "false" | "last" | "position" => return dead.is_whole_path(),
            "text" => NodeTest::Text,
            "node" => NodeTest::Node,
            "comment" => NodeTest::Comment,
            _ => return false,
        };
        self.revives(dead, vec![Step::new(dead.axis, test)])
    }

    fn slip(&mut self, dead: &DeadStep<'_, 'a>, name: &Name, found: &[&Name]) -> Option<Name> {
        let mut slips = found.to_vec();
        slips.retain(|other| is_slip(&name.local, &other.local));
        let letters = |name: &Name| {
            let mut letters: Vec<_> = name.local.to_lowercase().chars().collect();
            letters.sort_unstable();
            letters
        };
        // The same letters in another case or order are the surest sign, and none in common the weakest.
        let own = letters(name);
        slips.sort_by_key(|other| {
            let theirs = letters(other);
            let shares = theirs.iter().any(|letter| own.contains(letter));
            (other.namespace != name.namespace, theirs != own, !shares)
        });
        self.best_names(dead, slips.into_iter()).into_iter().next()
    }

    /// A name that is more than a slip away. In another namespace too, it would be too wild a guess.
    fn similar(&mut self, dead: &DeadStep<'_, 'a>, name: &Name, found: &[&Name]) -> Option<Mend> {
        let neighbours = found.iter().filter(|other| other.namespace == name.namespace);
        let local = nearest(&name.local, neighbours.map(|other| &*other.local))?;
        let other = Name { namespace: name.namespace.clone(), local: local.into() };
        self.revives(dead, vec![renamed(dead, &other)]).then_some(Mend::Spelling(other))
    }

    /// The node is right beside the place where the step looks for it.
    fn nearby(&mut self, dead: &DeadStep<'_, 'a>, context: &[Label]) -> Option<Mend> {
        let (axis, is_deep) = (dead.axis, dead.point.stride.deep);
        let step = |axis| Step::new(axis, dead.test.clone());
        let is_downward = matches!(axis, Axis::Child | Axis::Attribute);
        let is_sideways = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling);
        let mut guesses = Vec::new();
        if let Some(name) = dead.name().filter(|_| is_downward) {
            let (own, other) = match axis {
                Axis::Child => (Label::Element(name.clone()), Axis::Attribute),
                _ => (Label::Attribute(name.clone()), Axis::Child),
            };
            if dead.is_first && !is_deep && context == [own] {
                guesses.push((Mend::Context, vec![Step::any(Axis::Itself)]));
            }
            guesses.push((Mend::Axis(other), vec![step(other)]));
        }
        if axis == Axis::Parent {
            guesses.push((Mend::Axis(Axis::Ancestor), vec![step(Axis::Ancestor)]));
        }
        if axis == Axis::Child && !is_deep {
            let any_child = Step::new(Axis::Child, NodeTest::Name(NameClass::Any));
            guesses.push((Mend::Descendant, vec![any_child, step(axis)]));
        }
        if !is_deep && (is_sideways || is_downward && dead.is_first && dead.name().is_some()) {
            guesses.push((Mend::Parent, vec![Step::any(Axis::Parent), step(axis)]));
        }
        guesses.into_iter().find_map(|(mend, steps)| self.revives(dead, steps).then_some(mend))
    }

    /// The last resorts: anywhere below, or in the opposite direction.
    fn afar(&mut self, dead: &DeadStep<'_, 'a>) -> Option<Mend> {
        let step = |axis| Step::new(axis, dead.test.clone());
        let opposite = match dead.axis {
            Axis::Child | Axis::Attribute if !dead.point.stride.deep => {
                let steps = vec![Step::any(Axis::DescendantOrSelf), step(dead.axis)];
                return self.revives(dead, steps).then_some(Mend::Descendant);
            }
            Axis::FollowingSibling => Axis::PrecedingSibling,
            Axis::PrecedingSibling => Axis::FollowingSibling,
            Axis::Following => Axis::Preceding,
            Axis::Preceding => Axis::Following,
            _ => return None,
        };
        self.revives(dead, vec![step(opposite)]).then_some(Mend::Opposite(opposite))
    }

    /// The names with which the path gets furthest. It need not get to its end, since in
    /// `/book/title` both steps may lack the same prefix.
    fn best_names<'n>(
        &mut self,
        dead: &DeadStep<'_, 'a>,
        names: impl Iterator<Item = &'n Name>,
    ) -> Vec<Name> {
        let mut tried = Vec::new();
        for name in names.take(MAX_NAMES) {
            tried.extend(self.left_dead(dead, vec![renamed(dead, name)]).map(|left| (left, name)));
        }
        let least = tried.iter().map(|&(left, _)| left).min();
        tried.iter().filter(|(left, _)| Some(*left) == least).map(|&(_, it)| it.clone()).collect()
    }

    /// Whether the whole path is alive with `steps` in the place of the dead one.
    fn revives(&mut self, dead: &DeadStep<'_, 'a>, steps: Vec<Step>) -> bool {
        self.left_dead(dead, steps) == Some(0)
    }

    /// How many of the later predicates and steps stay dead with `steps` in the place of the dead
    /// one. `None` if those are dead themselves, or only a wildcard allows them.
    fn left_dead(&mut self, dead: &DeadStep<'_, 'a>, mut steps: Vec<Step>) -> Option<usize> {
        if dead.point.stride.deep {
            steps.insert(0, Step::any(Axis::DescendantOrSelf));
        }
        let mended = steps.len() - 1;
        steps[mended].predicates = dead.point.stride.step.predicates.clone();
        steps.extend_from_slice(dead.rest);
        self.on_trial(|checker| {
            let points = checker.points(Start::Context, &steps, dead.point.before.as_ref());
            let own = points.iter().position(|it| std::ptr::eq(it.stride.step, &steps[mended]))?;
            let points = &points[own..];
            if !checker.declares(points[0].nodes.as_ref()?.extent.visible()) {
                return None;
            }
            if checker.is_alive(points.last()?.nodes.as_ref()) {
                return Some(0);
            }
            let alive = points.iter().take_while(|it| checker.is_alive(it.nodes.as_ref())).count();
            (alive > 0).then_some(points.len() - alive)
        })
    }
}

fn renamed(dead: &DeadStep<'_, '_>, name: &Name) -> Step {
    Step::new(dead.axis, NodeTest::Name(NameClass::Name(name.clone())))
}
