//! The leading steps of a path that can be decided as each start tag is read.

use pleach_ir::Axis;
use pleach_xml::Kind;

use super::locality::Locality;
use crate::{
    axil::{Among, Axil, Lambda, Positions, Step, Test, Type, optimize},
    plan::Code,
};

#[derive(Clone, Debug, Default)]
pub(super) struct Spine(pub(super) Vec<Link>);

/// A step on the self, child or a descendant axis.
#[derive(Clone, Debug)]
pub(super) struct Link {
    pub(super) axis: Axis,
    pub(super) test: Test,
    pub(super) prune: Option<Test>,
    /// Each in turn. Positions count among the siblings that passed the stages before.
    pub(super) stages: Vec<Stage>,
}

#[derive(Clone, Debug)]
pub(super) enum Stage {
    Filter(Lambda),
    Slice(Positions),
}

/// Whether a consumer sees the order in which a stream gives its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Seen,
    Unseen,
}

impl Spine {
    /// The spine that gives the same nodes as the term, if there is one.
    pub(super) fn of(term: &Axil, order: Order, code: &Code) -> Option<Spine> {
        let (source, link) = match term {
            Axil::Root => return Some(Spine::default()),
            Axil::Coerce(Type::Nodes, root) => return Spine::of(root, order, code),
            Axil::Order(inner) => return Spine::of(inner, Order::Unseen, code),
            Axil::Nub(inner) => return Spine::of(inner, order, code),
            Axil::Walk(step, source) | Axil::Sweep(step, source) => (source, Link::of(step, code)?),
            Axil::Slice(..) | Axil::Filter(..) => {
                return Some(Spine(vec![Link::counted(term, &Axil::Root, code)?]));
            }
            Axil::Guard(source, lambda) if lambda.position.is_none() => {
                (source, Link::counted(&lambda.body, &Axil::node(lambda.node), code)?)
            }
            _ => return None,
        };
        let mut spine = Spine::of(source, Order::Seen, code)?;
        spine.0.push(link);
        let is_loop = matches!(term, Axil::Guard(..));
        (!is_loop || order == Order::Unseen || optimize::shape(term).sorted).then_some(spine)
    }

    /// Whether it is bound to find the document or its root element, so that nothing is gained by
    /// holding one of its nodes at a time.
    pub(super) fn finds_root(&self) -> bool {
        let is_broad = |link: &Link| {
            link.stages.is_empty() && matches!(link.test, Test::Any | Test::Kind(Kind::Element))
        };
        let stays = |link: &&Link| {
            link.axis == Axis::Itself || link.axis == Axis::DescendantOrSelf && is_broad(link)
        };
        let mut moving = self.0.iter().filter(|link| !stays(link));
        match (moving.next(), moving.next()) {
            (None, _) => true,
            (Some(only), None) => {
                is_broad(only)
                    || self.0.iter().all(|link| matches!(link.axis, Axis::Itself | Axis::Child))
            }
            _ => false,
        }
    }
}

impl Link {
    fn of(step: &Step, code: &Code) -> Option<Link> {
        let is_downward = matches!(
            step.axis,
            Axis::Itself | Axis::Child | Axis::Descendant | Axis::DescendantOrSelf
        );
        let is_decided = step.filter.iter().all(|filter| Locality::at_start_tag(code, filter));
        (is_downward && is_decided && !matches!(step.test, Test::Pattern(_))).then(|| Link {
            axis: step.axis,
            test: step.test.clone(),
            prune: step.prune.clone(),
            stages: step.filter.iter().cloned().map(Stage::Filter).collect(),
        })
    }

    /// A child step with positions, from the node `parent`.
    fn counted(term: &Axil, parent: &Axil, code: &Code) -> Option<Link> {
        let (source, stage) = match term {
            Axil::Walk(step, from) if step.axis == Axis::Child && **from == *parent => {
                return Link::of(step, code).filter(|_| step.filter.iter().all(Lambda::is_closed));
            }
            Axil::Slice(positions, source) if positions.among == Among::Source => {
                (source, Stage::Slice(*positions))
            }
            Axil::Filter(source, filter)
                if filter.is_closed() && Locality::at_start_tag(code, filter) =>
            {
                (source, Stage::Filter((**filter).clone()))
            }
            _ => return None,
        };
        let mut link = Link::counted(source, parent, code)?;
        link.stages.push(stage);
        Some(link)
    }
}
