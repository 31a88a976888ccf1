//! What an XPath expression means, as a relation of the calculus.
//!
//! Whatever is not modelled becomes an unknown condition, so the relation is always an upper bound.
//! Nodes that may lie in another document have no relation at all.

mod comparison;
mod condition;
mod loops;
mod position;
mod sets;

use pleach_ir::{
    Axis, Binding, Definitions, Expr, ExprKind, Function, NameClass, NodeId, NodeTest, Start, Step,
    StepKind, Symbol,
};
use pleach_patterns::{Kind, Labels, Outline};
use rustc_hash::FxHashMap;

pub(crate) use self::position::{is_impossible_position, may_repeat, value_sources};
use crate::{
    calculus::{Calculus, Condition, Relation},
    nodes::Nodes,
};
pub(crate) use pleach_ir::depends_on_position;

pub(crate) struct Meaning<'m, 'a> {
    pub(crate) calculus: Calculus<'m, 'a>,
    pub(crate) notes: &'m mut Notes<'a>,
    pub(crate) definitions: &'a Definitions,
    pub(crate) outline: Option<&'a Outline>,
}

/// How expressions are read for one question, and what was met on the way.
#[derive(Default)]
pub(crate) struct Notes<'a> {
    pub(crate) unknowns: Unknowns,
    /// Descendant steps keep out of wildcard content.
    pub(crate) declared: bool,
    /// A binder tests for its [`Flag::Bound`](pleach_patterns::Flag), and is not simply true.
    pub(crate) binders_are_flags: bool,
    /// The first construct that is not modelled exactly.
    pub(crate) inexact: Option<(NodeId, Symbol)>,
    /// Words for all such constructs.
    pub(crate) unmodelled: Vec<Symbol>,
    /// An `intersect` or `except` could be modelled only from a single context node.
    pub(crate) needs_one_context: bool,
    /// Something depends on the order of siblings.
    pub(crate) ordered: bool,
    /// Source for conditions that are hard to read back.
    pub(crate) origins: FxHashMap<Condition, Expr>,
    /// The variables of enclosing `for`, `some` and `every`, innermost last.
    pub(crate) variables: Vec<(Symbol, Option<Selection<'a>>)>,
    queries: FxHashMap<(Symbol, bool), Option<Selection<'a>>>,
    query_conditions: FxHashMap<Symbol, Condition>,
}

/// What stands for a condition that is not modelled, such as `f(.)`. Later ones know more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unknowns {
    /// `Maybe`, so that types need not mention it.
    #[default]
    Bounds,
    /// A flag, so that the same text means the same thing wherever it stands.
    Flags,
    /// The same, even if it mentions a parameter. That is right only where `$p` means the same
    /// thing in all the expressions that are read.
    FlagsWithParameters,
    /// The same, and a string value is compared by a flag that a pattern can spell.
    Translation,
}

#[derive(Clone)]
pub(crate) struct Selection<'a> {
    pub(crate) relation: Relation,
    /// The relation starts at the document node, whatever the context is.
    pub(crate) rooted: bool,
    pub(crate) extent: Extent<'a>,
    /// It only moves down by name, so the outline alone tells whether it selects anything.
    pub(crate) plain: bool,
}

/// Upper bounds on a set of nodes: in the full view and, if it is asked for, in the declared one.
#[derive(Clone)]
pub(crate) struct Extent<'a> {
    pub(crate) full: Nodes<'a>,
    declared: Option<Nodes<'a>>,
}

/// A step, with the `//` before it and some or all of its predicates.
#[derive(Clone, Copy)]
pub(crate) struct Stride<'e> {
    pub(crate) step: &'e Step,
    pub(crate) deep: bool,
    pub(crate) predicates: &'e [Expr],
}

pub(crate) fn strides(steps: &[Step]) -> Vec<Stride<'_>> {
    let (mut strides, mut deep) = (Vec::new(), false);
    for (index, step) in steps.iter().enumerate() {
        if index + 1 < steps.len() && step.is_bare(Axis::DescendantOrSelf) {
            deep = true;
        } else {
            strides.push(Stride {
                step,
                deep: std::mem::take(&mut deep),
                predicates: &step.predicates,
            });
        }
    }
    strides
}

impl Notes<'_> {
    pub(crate) fn new(unknowns: Unknowns, declared: bool) -> Self {
        let binders_are_flags = unknowns == Unknowns::Translation;
        Notes { unknowns, declared, binders_are_flags, ..Notes::default() }
    }
}

impl<'a> Extent<'a> {
    /// The bound in the view that the question is about.
    pub(crate) fn visible(&self) -> &Nodes<'a> {
        self.declared.as_ref().unwrap_or(&self.full)
    }

    fn map(&self, mut change: impl FnMut(&Nodes<'a>, bool) -> Nodes<'a>) -> Extent<'a> {
        Extent {
            full: change(&self.full, false),
            declared: self.declared.as_ref().map(|nodes| change(nodes, true)),
        }
    }
}

impl<'a> Meaning<'_, 'a> {
    pub(crate) fn extent(&self, nodes: Nodes<'a>) -> Extent<'a> {
        Extent { declared: self.notes.declared.then(|| nodes.clone().declared()), full: nodes }
    }

    pub(crate) fn document(&self) -> Selection<'a> {
        let extent = self.extent(Nodes::document(self.outline));
        Selection { relation: Relation::IDENTITY, rooted: true, extent, plain: true }
    }

    pub(crate) fn anywhere(&mut self) -> Selection<'a> {
        let extent = self.extent(Nodes::all(self.outline));
        Selection { relation: self.calculus.everywhere(), rooted: true, extent, plain: true }
    }

    /// The nodes that `expr` selects from a node in `from`, or from one that is not known.
    pub(crate) fn select(
        &mut self,
        expr: &Expr,
        from: Option<&Extent<'a>>,
    ) -> Option<Selection<'a>> {
        match &expr.kind {
            ExprKind::Path(start, steps) => {
                let mut so_far = self.start(*start, from);
                for stride in strides(steps) {
                    let next = self.stride(stride, so_far.as_ref().map(|so_far| &so_far.extent));
                    so_far = next.map(|next| self.compose(so_far.as_ref(), next, from));
                }
                so_far
            }
            ExprKind::Union(all) => {
                let all: Option<Vec<_>> = all.iter().map(|part| self.select(part, from)).collect();
                Some(self.unite(all?, from))
            }
            ExprKind::Intersect(left, right) => self.narrow(left, right, true, from),
            ExprKind::Except(left, right) => self.narrow(left, right, false, from),
            ExprKind::Query(name) => {
                let key = (name.clone(), self.notes.declared);
                if let Some(known) = self.notes.queries.get(&key) {
                    return known.clone();
                }
                let selection = self.at_document(
                    |meaning, query, extent| meaning.select(query, Some(extent)),
                    name,
                )?;
                let selection = selection.map(|selection| Selection { rooted: true, ..selection });
                self.notes.queries.insert(key, selection.clone());
                selection
            }
            ExprKind::SomeOf(nodes) => {
                let document = self.document();
                let all = self.select(nodes, Some(&document.extent))?;
                Some(self.some_of(Selection { rooted: true, ..all }, expr.id, "a variable"))
            }
            ExprKind::Variable(name) => {
                let (_, all) =
                    self.notes.variables.iter().rev().find(|(bound, _)| bound == name)?;
                Some(self.some_of(all.clone()?, expr.id, "the variable of a `for`"))
            }
            ExprKind::Call(Function::Id, _) => {
                from?;
                let elements = self.among(&self.extent(Nodes::all(self.outline)), Labels::ELEMENTS);
                Some(self.some_of(elements, expr.id, "the function `id`"))
            }
            ExprKind::If { condition, then, otherwise } => {
                let holds = self.condition(condition, from);
                let conditions = [holds, self.calculus.not(holds)];
                let mut branches = Vec::new();
                for (condition, branch) in conditions.into_iter().zip([then, otherwise]) {
                    let start = self
                        .start(Start::Context, from)
                        .map(|start| self.filtered(start, condition));
                    let branch = self.select(branch, from)?;
                    branches.push(self.compose(start.as_ref(), branch, from));
                }
                Some(self.unite(branches, from))
            }
            ExprKind::Bound { binding: Binding::For, variable, source, body }
                if self.compares()
                    && source.value_type(self.definitions) == Some(pleach_ir::ValueType::Nodes)
                    && let Some(path) = loops::as_path(variable, source, body) =>
            {
                self.select(&path, from)
            }
            ExprKind::Bound { binding: Binding::For | Binding::Let, variable, source, body } => {
                let source = self
                    .select(source, from)
                    .map(|source| self.among(&source.extent, source.extent.full.labels));
                self.notes.variables.push((variable.clone(), source));
                let results = self.select(body, from);
                self.notes.variables.pop();
                Some(self.some_of(results?, expr.id, "a `for` expression"))
            }
            _ => {
                if self.compares() {
                    self.notes.unmodelled.push(condition::construct(expr).into());
                }
                None
            }
        }
    }

    pub(crate) fn start(&self, start: Start, from: Option<&Extent<'a>>) -> Option<Selection<'a>> {
        let extent = from?.clone();
        Some(match start {
            Start::Root => self.document(),
            Start::Context => {
                let rooted = extent.full.labels == Labels::DOCUMENT;
                Selection { relation: Relation::IDENTITY, rooted, extent, plain: true }
            }
        })
    }

    /// `first/next`, where `first` starts at a node in `from`. It is `None` for unknown nodes.
    pub(crate) fn compose(
        &mut self,
        first: Option<&Selection<'a>>,
        next: Selection<'a>,
        from: Option<&Extent<'a>>,
    ) -> Selection<'a> {
        let Some(first) = first else {
            return self.some_of(next, NodeId::NONE, "an unknown context");
        };
        let plain = first.plain && next.plain;
        if !next.rooted {
            let relation = self.calculus.then([first.relation, next.relation]);
            return Selection { relation, rooted: first.rooted, extent: next.extent, plain };
        }
        // `next` starts at the root whatever `first` selects, so `first` only has to select
        // something.
        let some = self.calculus.domain(first.relation, Condition::TRUE);
        let ascent = if first.rooted { Relation::IDENTITY } else { self.ascent(from) };
        let parts = [self.calculus.check(some), ascent, next.relation];
        Selection {
            relation: self.calculus.then(parts),
            rooted: first.rooted,
            extent: next.extent,
            plain,
        }
    }

    /// The relation of a selection, from a node in `from`.
    pub(crate) fn relative(
        &mut self,
        selection: &Selection<'a>,
        from: Option<&Extent<'a>>,
    ) -> Relation {
        let ascent = if selection.rooted { self.ascent(from) } else { Relation::IDENTITY };
        self.calculus.then([ascent, selection.relation])
    }

    pub(crate) fn filtered(
        &mut self,
        selection: Selection<'a>,
        condition: Condition,
    ) -> Selection<'a> {
        let relation = self.calculus.filter(selection.relation, condition);
        Selection { relation, plain: selection.plain && condition == Condition::TRUE, ..selection }
    }

    pub(crate) fn stride(
        &mut self,
        stride: Stride<'_>,
        from: Option<&Extent<'a>>,
    ) -> Option<Selection<'a>> {
        let counts = stride
            .predicates
            .iter()
            .any(|predicate| depends_on_position(predicate, self.definitions));
        match &stride.step.kind {
            StepKind::Axis(Axis::Namespace, _) => {
                self.notes.unmodelled.push("the namespace axis".into());
                None
            }
            StepKind::Axis(Axis::Child, test) if stride.deep && !counts => {
                Some(self.along(Axis::Descendant, test, stride.predicates, from?))
            }
            kind if stride.deep => {
                let below = self.along(Axis::DescendantOrSelf, &NodeTest::Node, &[], from?);
                let mut next =
                    self.stride(Stride { deep: false, ..stride }, Some(&below.extent))?;
                if matches!(kind, StepKind::Axis(Axis::Child, _)) && self.keeps_out(from?) {
                    next.extent.declared = next.extent.declared.map(Nodes::declared);
                    next.relation = self.calculus.filter(next.relation, Condition::DECLARED);
                }
                Some(self.compose(Some(&below), next, from))
            }
            StepKind::Axis(axis, test) => Some(self.along(*axis, test, stride.predicates, from?)),
            StepKind::Expr(expr) => {
                let all = self.select(expr, from)?;
                let order = self.order_of(expr, &all);
                Some(self.with_predicates(all, order, stride.predicates))
            }
        }
    }

    fn along(
        &mut self,
        axis: Axis,
        test: &NodeTest,
        predicates: &[Expr],
        from: &Extent<'a>,
    ) -> Selection<'a> {
        let store = &mut *self.calculus.store;
        let from_attribute = from.full.may_be(store, Labels::ATTRIBUTES);
        let keeps_out =
            matches!(axis, Axis::Descendant | Axis::DescendantOrSelf) && self.keeps_out(from);
        let (labels, store) = (self.labels(axis, test), &mut *self.calculus.store);
        let mut extent = from.map(|nodes, declared| {
            nodes.along(store, axis, declared && keeps_out).only(store, labels)
        });
        let stays_out = match (axis, from.declared.as_ref().zip(extent.declared.as_ref())) {
            // These two descend into whole subtrees as well.
            (Axis::Following | Axis::Preceding, Some((before, _))) => before.is_declared(),
            // A name that is declared here is not a deliberate step into a wildcard.
            (Axis::Child, Some((_, after))) => {
                store.is_singleton(labels)
                    && !after.is_declared()
                    && !after.clone().declared().is_empty()
            }
            _ => false,
        };
        if stays_out {
            extent.declared = extent.declared.map(Nodes::declared);
        }
        let mut ways = vec![self.calculus.axis(axis)];
        if keeps_out {
            ways = vec![self.calculus.declared_descendants()];
            ways.extend((axis == Axis::DescendantOrSelf).then_some(Relation::IDENTITY));
        } else if from_attribute {
            ways.push(self.calculus.axis_from_attribute(axis));
        }
        self.notes.ordered |= !axis.is_downward()
            && !matches!(axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf);
        let relation =
            if extent.full.is_empty() { Relation::NONE } else { self.calculus.either(ways) };
        let relation =
            if stays_out { self.calculus.filter(relation, Condition::DECLARED) } else { relation };
        let mut passes = self.calculus.is(labels);
        if let NodeTest::Pattern(pattern) = test {
            let matches = self.matches(pattern, &extent);
            passes = self.calculus.and([passes, matches]);
        }
        let plain = axis.is_downward() && !matches!(test, NodeTest::Pattern(_));
        let all = Selection {
            relation: self.calculus.filter(relation, passes),
            rooted: false,
            extent,
            plain,
        };
        let step = position::AxisStep { axis, test, from_attribute, passes };
        self.with_predicates(all, step.order(), predicates)
    }

    /// Whether a descent from here keeps out of wildcard content. Where no declared element lies
    /// below, it can only be meant to go in.
    fn keeps_out(&mut self, from: &Extent<'a>) -> bool {
        let store = &mut *self.calculus.store;
        from.declared.as_ref().is_some_and(|nodes| {
            nodes.along(store, Axis::Child, true).declared().may_be(store, Labels::ELEMENTS)
        })
    }

    /// The labels that a node test lets through.
    pub(crate) fn labels(&mut self, axis: Axis, test: &NodeTest) -> Labels {
        let store = &mut *self.calculus.store;
        match test {
            NodeTest::Name(class) if axis == Axis::Attribute => {
                store.labels(Kind::Attribute, class)
            }
            NodeTest::Name(class) => store.labels(Kind::Element, class),
            NodeTest::Text => Labels::TEXT,
            NodeTest::Comment => Labels::of(&[Kind::Comment]),
            NodeTest::Instruction(target) => store.labels(
                Kind::Instruction,
                &target.clone().map_or(NameClass::Any, NameClass::Local),
            ),
            NodeTest::Node => Labels::ALL,
            NodeTest::Pattern(pattern) => self.pattern_labels(pattern),
        }
    }

    fn unite(&mut self, all: Vec<Selection<'a>>, from: Option<&Extent<'a>>) -> Selection<'a> {
        let (rooted, plain) =
            (all.iter().all(|part| part.rooted), all.iter().all(|part| part.plain));
        let mut extent = self.extent(Nodes::of(self.outline, Labels::NONE, Default::default()));
        let mut relations = Vec::new();
        for part in &all {
            relations.push(if rooted { part.relation } else { self.relative(part, from) });
            let store = &mut *self.calculus.store;
            extent = extent.map(|nodes, declared| {
                nodes
                    .clone()
                    .union(store, if declared { part.extent.visible() } else { &part.extent.full })
            });
        }
        Selection { relation: self.calculus.either(relations), rooted, extent, plain }
    }

    /// Every node of the document that the extent allows and that has one of the labels.
    fn among(&mut self, extent: &Extent<'a>, labels: Labels) -> Selection<'a> {
        let extent = extent.map(|nodes, _| nodes.only(self.calculus.store, labels));
        let (everywhere, is) = (self.calculus.everywhere(), self.calculus.is(labels));
        Selection {
            relation: self.calculus.filter(everywhere, is),
            rooted: true,
            extent,
            plain: true,
        }
    }

    fn some_of(&mut self, all: Selection<'a>, id: NodeId, construct: &str) -> Selection<'a> {
        let maybe = self.inexact(id, construct);
        Selection { plain: all.plain, ..self.filtered(all, maybe) }
    }

    fn ascent(&mut self, from: Option<&Extent<'a>>) -> Relation {
        match from {
            Some(from) if from.full.labels == Labels::DOCUMENT => Relation::IDENTITY,
            _ => {
                let store = &mut *self.calculus.store;
                let from_attribute =
                    from.is_none_or(|from| from.full.may_be(store, Labels::ATTRIBUTES));
                self.calculus.ascent(from_attribute)
            }
        }
    }

    /// Reads the query `$name`, which starts at the document node and shares no variable or
    /// binder with us.
    fn at_document<T>(
        &mut self,
        read: impl FnOnce(&mut Self, &Expr, &Extent<'a>) -> T,
        name: &str,
    ) -> Option<T> {
        let query = self.definitions.query(name)?;
        self.calculus.budget.enter().ok()?;
        let (variables, document) = (std::mem::take(&mut self.notes.variables), self.document());
        let binders_are_flags = std::mem::take(&mut self.notes.binders_are_flags);
        let result = read(self, query, &document.extent);
        self.notes.binders_are_flags = binders_are_flags;
        self.notes.variables = variables;
        self.calculus.budget.leave();
        Some(result)
    }

    /// Whether expressions are read to be compared or translated. That is worth more work than a
    /// type is, and no finding has to be placed in them.
    fn compares(&self) -> bool {
        self.notes.unknowns >= Unknowns::FlagsWithParameters
    }

    /// Notes a construct that is not modelled.
    fn inexact(&mut self, id: NodeId, construct: &str) -> Condition {
        self.notes.inexact.get_or_insert_with(|| (id, construct.into()));
        if self.compares() {
            self.notes.unmodelled.push(construct.into());
        }
        Condition::MAYBE
    }
}

/// The parts of a relative path of one step.
pub(crate) fn only_step(expr: &Expr) -> Option<(Axis, &NodeTest, &[Expr])> {
    match &expr.kind {
        ExprKind::Path(Start::Context, steps) => match &steps[..] {
            [Step { kind: StepKind::Axis(axis, test), predicates, .. }] => {
                Some((*axis, test, predicates))
            }
            _ => None,
        },
        _ => None,
    }
}
