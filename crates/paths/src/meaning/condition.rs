//! Expressions in a boolean context, and patterns as node tests.

use pleach_ir::{
    Axis, Binding, Expr, ExprKind, Function, Layout, NameClass, NodeTest, Pattern, Printer, Symbol,
    ValueType,
};
use pleach_patterns::{Flag, Kind, Labels, Marking, Term};

use super::{Extent, Meaning, Notes, Unknowns, loops, position::is_constant};
use crate::{
    calculus::{Calculus, Condition},
    nodes::Nodes,
};

/// How far to follow names when only a pattern's outermost nodes matter.
const MAX_UNFOLDINGS: usize = 2_000;

impl<'a> Meaning<'_, 'a> {
    /// `boolean(expr)`, at a node in `from` or at one that is not known.
    pub(crate) fn condition(&mut self, expr: &Expr, from: Option<&Extent<'a>>) -> Condition {
        use {ExprKind as E, Function as F};
        let definitions = self.definitions;
        let is_nodes = |expr: &Expr| expr.value_type(definitions) == Some(ValueType::Nodes);
        match &expr.kind {
            E::And(all) => {
                let all: Vec<_> = all.iter().map(|part| self.condition(part, from)).collect();
                self.calculus.and(all)
            }
            E::Or(all) | E::Union(all) => {
                let all: Vec<_> = all.iter().map(|part| self.condition(part, from)).collect();
                self.calculus.or(all)
            }
            E::Binder(name) if self.notes.binders_are_flags => {
                self.calculus.flag(Flag::Bound(name.clone()), true)
            }
            E::Binder(_) | E::Call(F::True, _) => Condition::TRUE,
            E::Call(F::False, _) => Condition::FALSE,
            E::String(text) => Condition::constant(!text.is_empty()),
            E::Number(number) => Condition::constant(number.get() != 0.0),
            E::Call(F::Boolean, arguments) => self.condition(&arguments[0], from),
            E::Call(F::Exists | F::Count, arguments) if is_nodes(&arguments[0]) => {
                self.condition(&arguments[0], from)
            }
            E::Call(function @ (F::Not | F::Empty), arguments)
                if *function == F::Not || is_nodes(&arguments[0]) =>
            {
                let holds = self.condition(&arguments[0], from);
                self.calculus.not(holds)
            }
            E::Call(function, arguments)
                if let Some(labels) = self.label_test(*function, arguments, from) =>
            {
                self.calculus.is(labels)
            }
            E::Bound {
                binding: binding @ (Binding::Some | Binding::Every),
                variable,
                source,
                body,
            } if self.compares()
                && is_nodes(source)
                && let Some(test) = loops::refocused(body, variable) =>
            {
                let is_every = *binding == Binding::Every;
                let test = if is_every { test.negated() } else { test };
                let some = self.condition(&loops::filtered(source, test), from);
                if is_every { self.calculus.not(some) } else { some }
            }
            E::Compare(operator, left, right) => {
                self.comparison(expr, *operator, left, right, from)
            }
            E::If { condition, then, otherwise } => {
                let [holds, then, otherwise] =
                    [condition, then, otherwise].map(|part| self.condition(part, from));
                let fails = self.calculus.not(holds);
                let branches =
                    [[holds, then], [fails, otherwise]].map(|branch| self.calculus.and(branch));
                self.calculus.or(branches)
            }
            E::Bound { binding: binding @ (Binding::Some | Binding::Every), source, .. }
                if is_nodes(source) =>
            {
                let (some, unknown) =
                    (self.condition(source, from), self.unknown(expr, None, from));
                let none = self.calculus.not(some);
                match binding {
                    Binding::Some => self.calculus.and([some, unknown]),
                    _ => self.calculus.or([none, unknown]),
                }
            }
            E::Query(name) if !is_nodes(expr) => self.query_condition(expr, name, from),
            _ if is_nodes(expr) => self.some_node(expr, expr, from, |_, _| Condition::TRUE),
            _ => self.string_test(expr, from),
        }
    }

    /// The nodes of which a call is true, if their labels tell: `text()[normalize-space()]` is
    /// the text that is not only space.
    fn label_test(
        &mut self,
        function: Function,
        arguments: &[Expr],
        from: Option<&Extent<'a>>,
    ) -> Option<Labels> {
        let is_own = |it| super::only_step(it) == Some((Axis::Itself, &NodeTest::Node, &[]));
        let labels = from.filter(|_| self.compares() && arguments.iter().all(is_own))?.full.labels;
        let store = &mut *self.calculus.store;
        match function {
            Function::NormalizeSpace
                if store.subtract_labels(labels, Labels::TEXT) == Labels::NONE =>
            {
                Some(Labels::of(&[Kind::Text]))
            }
            Function::NamespaceUri => {
                let none = NameClass::Namespace(Symbol::default());
                let plain = [Kind::Element, Kind::Attribute].map(|kind| store.labels(kind, &none));
                let plain = store.unite_labels(plain);
                Some(store.subtract_labels(Labels::of(&[Kind::Element, Kind::Attribute]), plain))
            }
            _ => None,
        }
    }

    /// `nodes` selects a node at which `goal` holds. That is what `whole` says.
    pub(super) fn some_node(
        &mut self,
        whole: &Expr,
        nodes: &Expr,
        from: Option<&Extent<'a>>,
        goal: impl FnOnce(&mut Self, &Extent<'a>) -> Condition,
    ) -> Condition {
        let earlier = self.notes.inexact.take();
        // The declared view narrows what is selected, and not what a predicate sees.
        let declared = std::mem::take(&mut self.notes.declared);
        // Only inference keeps to that view, so only it may take the context to be within it.
        let is_inference = self.notes.unknowns == Unknowns::Bounds;
        let from = from.map(|from| {
            self.extent(if is_inference { from.visible() } else { &from.full }.clone())
        });
        let from = from.as_ref();
        let condition = match self.select(nodes, from) {
            Some(selection) => {
                let (relation, goal) =
                    (self.relative(&selection, from), goal(self, &selection.extent));
                self.calculus.domain(relation, goal)
            }
            None => self.unknown(whole, None, from),
        };
        self.notes.declared = declared;
        if self.notes.inexact.is_none()
            && self.notes.unknowns == Unknowns::Bounds
            && looks_down(whole)
        {
            self.notes.origins.entry(condition).or_insert_with(|| whole.clone());
        }
        self.notes.inexact = earlier.or(self.notes.inexact.take());
        condition
    }

    /// Stands for `boolean(expr)`. `hint` is a string value of the node that may make it true.
    pub(super) fn unknown(
        &mut self,
        expr: &Expr,
        hint: Option<Symbol>,
        from: Option<&Extent<'a>>,
    ) -> Condition {
        self.inexact(expr.id, &construct(expr));
        if from.is_none() || !self.depends_on_node_alone(expr) {
            return Condition::MAYBE;
        }
        let mut printer = Printer::default();
        let key = format!("{} {:?}", printer.expr(expr), printer.invented()).into();
        self.calculus.flag(Flag::Condition { key, hint }, true)
    }

    fn depends_on_node_alone(&self, expr: &Expr) -> bool {
        let mut alone = self.notes.unknowns != Unknowns::Bounds && !pleach_ir::reads_position(expr);
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Unsupported { .. } | ExprKind::Error | ExprKind::SomeOf(_) => alone = false,
            ExprKind::Variable(name) => {
                let is_bound = self.notes.variables.iter().any(|(bound, _)| bound == name);
                alone &= !is_bound && self.notes.unknowns >= Unknowns::FlagsWithParameters;
            }
            _ => {}
        });
        alone
    }

    fn query_condition(
        &mut self,
        expr: &Expr,
        name: &Symbol,
        from: Option<&Extent<'a>>,
    ) -> Condition {
        let known = self.notes.query_conditions.get(name).copied();
        let read = |meaning: &mut Self, query: &Expr, extent: &Extent<'a>| {
            meaning.condition(query, Some(extent))
        };
        let Some(holds) = known.or_else(|| self.at_document(read, name)) else {
            return self.unknown(expr, None, from);
        };
        self.notes.query_conditions.insert(name.clone(), holds);
        let ascent = self.ascent(from);
        self.calculus.domain(ascent, holds)
    }

    /// A node of the extent, as a sequence of one, matches the pattern.
    pub(crate) fn matches(&mut self, pattern: &Pattern, extent: &Extent<'a>) -> Condition {
        self.notes.ordered = true;
        let term = self.lower(pattern, Layout::Seen, None);
        let others = self.calculus.matches(term);
        if !extent.full.may_be(self.calculus.store, Labels::ATTRIBUTES) {
            return others;
        }
        let cases = [self.calculus.is(Labels::ATTRIBUTES), self.attribute_matches(pattern, &mut 0)];
        let attributes = self.calculus.and(cases);
        self.calculus.or([others, attributes])
    }

    fn attribute_matches(&mut self, pattern: &Pattern, unfoldings: &mut usize) -> Condition {
        let mut parts = || -> Vec<Condition> {
            pattern.children().map(|part| self.attribute_matches(part, unfoldings)).collect()
        };
        match pattern {
            Pattern::Any | Pattern::Node => Condition::TRUE,
            Pattern::Union(_)
            | Pattern::Bind(..)
            | Pattern::Repeat { min: 0 | 1, max: None | Some(1..), .. } => {
                let parts = parts();
                self.calculus.or(parts)
            }
            Pattern::Intersection(_) | Pattern::Difference(..) | Pattern::Filter(..) => {
                let mut parts = parts();
                match pattern {
                    Pattern::Difference(..) => parts[1] = self.calculus.not(parts[1]),
                    Pattern::Filter(_, predicate) => parts.push(self.predicate(predicate)),
                    _ => {}
                }
                self.calculus.and(parts)
            }
            Pattern::Sequence(_) | Pattern::Interleave(_) | Pattern::Repeat { .. } => {
                // One part is the attribute, and the others must match nothing.
                let mut parts = parts();
                parts.retain(|&part| part != Condition::FALSE);
                if parts.is_empty() {
                    Condition::FALSE
                } else {
                    self.inexact(pleach_ir::NodeId::NONE, "a sequence that holds an attribute")
                }
            }
            Pattern::Attribute(attribute) => {
                let test = self.calculus.store.attribute_test(attribute);
                self.calculus.test(test)
            }
            Pattern::Named(name, id) => {
                *unfoldings += 1;
                match self.definitions.pattern(name) {
                    Some(body @ Pattern::Element(_)) => self.attribute_matches(body, unfoldings),
                    Some(body) if *unfoldings < MAX_UNFOLDINGS => {
                        self.attribute_matches(body, unfoldings)
                    }
                    _ => self.inexact(*id, "a recursive pattern"),
                }
            }
            _ => Condition::FALSE,
        }
    }

    /// A bound on the labels of the single nodes that match.
    pub(crate) fn pattern_labels(&mut self, pattern: &Pattern) -> Labels {
        let (mut labels, mut pending, mut unfoldings) =
            (Vec::new(), vec![pattern], 0..MAX_UNFOLDINGS);
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Element(element) => {
                    labels.push(self.calculus.store.labels(Kind::Element, &element.name))
                }
                Pattern::Attribute(one) => {
                    labels.push(self.calculus.store.labels(Kind::Attribute, &one.name))
                }
                Pattern::None => {}
                Pattern::AnyElement => labels.push(Labels::ELEMENTS),
                Pattern::Document(..) => labels.push(Labels::DOCUMENT),
                Pattern::Union(_) | Pattern::Bind(..) => pending.extend(pattern.children()),
                Pattern::Intersection(_) | Pattern::Difference(..) | Pattern::Filter(..) => {
                    pending.extend(pattern.children().next());
                }
                Pattern::Named(name, _) => match self.definitions.pattern(name) {
                    Some(body) if unfoldings.next().is_some() => pending.push(body),
                    _ => return Labels::ALL,
                },
                _ => return Labels::ALL,
            }
        }
        self.calculus.store.unite_labels(labels)
    }

    /// Lowers a pattern, with the predicates in it.
    pub(crate) fn lower(
        &mut self,
        pattern: &Pattern,
        layout: Layout,
        marking: Option<&Marking>,
    ) -> Term {
        let term = self.calculus.store.lower(pattern, layout, marking, self.definitions);
        while let Some((reference, predicate)) = self.calculus.store.next_predicate() {
            let condition = self.predicate(&predicate);
            // If this fails, so does every question until the budget is reset.
            let body = self.calculus.term(condition).unwrap_or(Term::ANY);
            self.calculus.store.define(reference, body);
        }
        term
    }

    /// The predicate of a pattern. A pattern may be complemented, as on the right of `-`, and the
    /// complement of an upper bound is no upper bound. So what is not modelled gets a flag, which a
    /// complement turns round correctly.
    fn predicate(&mut self, predicate: &Expr) -> Condition {
        let unknowns = self.notes.unknowns.max(Unknowns::FlagsWithParameters);
        let mut notes = Notes { unknowns, ..Notes::default() };
        let Calculus { store, logic, budget } = &mut self.calculus;
        let calculus = Calculus { store, logic, budget };
        let mut meaning =
            Meaning { calculus, notes: &mut notes, definitions: self.definitions, outline: None };
        let extent = meaning.extent(Nodes::all(None));
        let mut condition = if pleach_ir::depends_on_position(predicate, self.definitions) {
            meaning.inexact(predicate.id, "a position in a pattern")
        } else {
            meaning.condition(predicate, Some(&extent))
        };
        if self.calculus.logic.has_maybe(condition) {
            let flag = Flag::Condition { key: format!("{predicate:?}").into(), hint: None };
            let flag = self.calculus.flag(flag, true);
            condition = self.calculus.and([condition, flag]);
        }
        self.notes.inexact = self.notes.inexact.take().or(notes.inexact);
        self.notes.unmodelled.append(&mut notes.unmodelled);
        condition
    }
}

/// Whether a pattern's predicate could say this.
fn looks_down(expr: &Expr) -> bool {
    let mut down = true;
    expr.walk(&mut |part| match &part.kind {
        ExprKind::Path(start, steps) => {
            let is_down = |step: &pleach_ir::Step| step.axis().is_none_or(Axis::is_downward);
            down &= *start == pleach_ir::Start::Context && steps.iter().all(is_down);
        }
        ExprKind::Query(_) | ExprKind::Binder(_) => down = false,
        _ => {}
    });
    down
}

/// Words for an expression that is not modelled.
pub(crate) fn construct(expr: &Expr) -> String {
    match &expr.kind {
        ExprKind::Compare(_, left, right) => {
            let is_path = |expr: &&Expr| {
                matches!(expr.kind, ExprKind::Path(..) | ExprKind::Union(_) | ExprKind::Query(_))
            };
            match [&**left, right].into_iter().find(|side| !is_path(side) && !is_constant(side)) {
                Some(side) => construct(side),
                None if is_constant(left) || is_constant(right) => {
                    "a comparison of numbers".to_owned()
                }
                None => "a join: a comparison of two paths".to_owned(),
            }
        }
        ExprKind::Arith(..) | ExprKind::Negate(_) => "arithmetic".to_owned(),
        ExprKind::Call(function, _) => format!("the function `{}`", function.name()),
        ExprKind::Is(..) => "the operator `is`".to_owned(),
        ExprKind::Bound { binding, .. } => {
            format!(
                "`{}` with a variable that is used in a predicate or a join",
                binding.keywords()[0]
            )
        }
        ExprKind::Variable(name) => format!("the parameter `${name}`"),
        ExprKind::Unsupported { construct, .. } => construct.to_string(),
        _ => "a path that leaves the document's own nodes".to_owned(),
    }
}
