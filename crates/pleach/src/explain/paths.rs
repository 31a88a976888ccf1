//! Follows a path through a document step by step, mending each step at which the nodes run out.

use pleach_eval::{Plan, Scope, Value};
use pleach_hir::{TextRange, words};
use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, Name, NameClass, NodeTest, Start, Step, StepKind,
    ValueType,
};
use pleach_xml::{Fragment, Node, Tree};

use super::{
    Finding, Source,
    names::{Names, Renaming},
};

pub(super) fn explain(
    at: Option<&Expr>,
    expr: &Expr,
    source: &Source<'_>,
    scope: &Scope,
    tree: &Fragment,
) -> Option<Finding> {
    let mut search = Search { source, scope, tree, finding: None, edits: Some(Vec::new()) };
    let mut from = Expr::path(Start::Root, Vec::new());
    if let Some(at) = at {
        let mut at = at.clone();
        if !search.revive(&from, &mut at) {
            return search.finding;
        }
        from = at;
    }
    let is_mended = search.revive(&from, &mut expr.clone());
    let edits = search.edits.filter(|_| is_mended).unwrap_or_default();
    Some(Finding { edits, ..search.finding? })
}

struct Search<'a> {
    source: &'a Source<'a>,
    scope: &'a Scope,
    tree: &'a Fragment,
    /// The first place at which the nodes ran out.
    finding: Option<Finding>,
    /// `None` once a mend cannot be written as an edit.
    edits: Option<Vec<(TextRange, String)>>,
}

impl Search<'_> {
    fn select(&self, expr: &Expr) -> Vec<Node> {
        match Plan::new(expr, self.scope).and_then(|plan| plan.evaluate(self.tree, Node::ROOT)) {
            Ok(Value::Nodes(nodes)) => nodes,
            _ => Vec::new(),
        }
    }

    /// Mends the paths in an expression that is evaluated at the nodes of `from`, and says whether
    /// those that it needs now select something.
    fn revive(&mut self, from: &Expr, expr: &mut Expr) -> bool {
        let is_nodes = expr.value_type(&self.scope.definitions) == Some(ValueType::Nodes);
        if is_nodes && !self.select(&from.then(expr)).is_empty() {
            return true;
        }
        match &mut expr.kind {
            ExprKind::Path(start, steps) => {
                let mut so_far = if *start == Start::Root {
                    Expr::path(Start::Root, Vec::new())
                } else {
                    from.clone()
                };
                steps.iter_mut().all(|step| {
                    let is_alive = self.step(&so_far, step);
                    so_far = after(&so_far, step.clone());
                    is_alive
                })
            }
            ExprKind::Union(parts) | ExprKind::Or(parts) => {
                parts.iter_mut().filter_map(|part| self.revive(from, part).then_some(())).count()
                    > 0
            }
            ExprKind::Call(Function::Not | Function::Empty, _) => true,
            ExprKind::And(parts) | ExprKind::Call(_, parts) => {
                parts.iter_mut().all(|part| self.revive(from, part))
            }
            ExprKind::Compare(_, left, right) | ExprKind::Arith(_, left, right) => {
                self.revive(from, left) && self.revive(from, right)
            }
            ExprKind::Intersect(left, right) => {
                self.revive(from, left) && self.revive(from, right) && self.leaves_any(from, expr)
            }
            ExprKind::Except(left, _) | ExprKind::Bound { source: left, .. } => {
                self.revive(from, left) && (!is_nodes || self.leaves_any(from, expr))
            }
            _ => !is_nodes || self.leaves_any(from, expr),
        }
    }

    fn leaves_any(&mut self, from: &Expr, expr: &Expr) -> bool {
        let is_alive = !self.select(&from.then(expr)).is_empty();
        if !is_alive {
            self.note(self.source.range(expr.id), "this leaves no node".to_owned(), Vec::new());
        }
        is_alive
    }

    fn step(&mut self, from: &Expr, step: &mut Step) -> bool {
        let up_to = |step: &Step, count: usize| {
            after(from, Step { predicates: step.predicates[..count].to_vec(), ..step.clone() })
        };
        let is_alive = match &mut step.kind {
            StepKind::Expr(inner) => self.revive(from, inner),
            StepKind::Axis(..) => {
                !self.select(&up_to(step, 0)).is_empty() || self.mend_step(from, step)
            }
        };
        is_alive
            && (0..step.predicates.len()).all(|index| {
                let (candidates, holds) = (up_to(step, index), |this: &Self, step: &Step| {
                    !this.select(&up_to(step, index + 1)).is_empty()
                });
                if holds(self, step) {
                    return true;
                }
                if self.revive(&candidates, &mut step.predicates[index]) && !holds(self, step) {
                    self.mend_predicate(&candidates, &mut step.predicates[index]);
                }
                holds(self, step)
            })
    }

    /// Notes a step that leads nowhere, and changes it to one that does if there is a likely one.
    fn mend_step(&mut self, from: &Expr, step: &mut Step) -> bool {
        let StepKind::Axis(axis, test) = step.kind.clone() else { return false };
        let (map, is_first) = (self.source.map, self.finding.is_none());
        let range = map.focus(step.id).unwrap_or(self.source.range(step.id));
        self.note(range, "the nodes run out here".to_owned(), vec![self.surroundings(from, axis)]);
        let NodeTest::Name(NameClass::Name(written)) = test else { return false };
        let Some((new_axis, renaming)) = self.likely(from, axis, &written) else { return false };

        let local = &renaming.name.local;
        let help = match (axis, new_axis) {
            _ if axis == new_axis => renaming.help,
            (_, Axis::Descendant) => format!("`{local}` lies deeper: `//` is missing"),
            (_, Axis::Attribute) => format!("`{local}` is an attribute: write `@{local}`"),
            (Axis::Attribute, _) => format!("`{local}` is an element: drop the `@`"),
            _ => format!("`{local}` is on the `{}` axis", new_axis.name()),
        };
        if let Some(finding) = self.finding.as_mut().filter(|_| is_first) {
            finding.help = Some(help);
        }
        let is_after_slash = self.source.written(TextRange::up_to(range.start())).ends_with('/');
        let edit = renaming.text.map(|text| match new_axis {
            _ if axis == new_axis => (map.name(step.id).unwrap_or(range), text),
            Axis::Descendant => {
                (range, format!("{}{text}", if is_after_slash { "/" } else { ".//" }))
            }
            Axis::Attribute => (range, format!("@{text}")),
            Axis::Child => (range, text),
            other => (range, format!("{}::{text}", other.name())),
        });
        self.edits = self.edits.take().zip(edit).map(|(mut edits, edit)| {
            let others = Names::all(self.tree).edits_into(&renaming.name.namespace, self.source);
            edits.retain(|(other, _)| other.intersect(edit.0).is_none_or(TextRange::is_empty));
            let is_free = |(other, _): &(TextRange, String), edits: &[(TextRange, String)]| {
                edits.iter().all(|(taken, _)| !taken.contains_range(*other))
            };
            edits.push(edit);
            let others: Vec<_> =
                others.into_iter().filter(|other| is_free(other, &edits)).collect();
            edits.extend(others);
            edits
        });
        step.kind = StepKind::Axis(new_axis, NodeTest::Name(NameClass::Name(renaming.name)));
        true
    }

    /// The same name nearby is likelier than another name in the place that was asked for.
    fn likely(&self, from: &Expr, axis: Axis, written: &Name) -> Option<(Axis, Renaming)> {
        let nearby: &[Axis] = match axis {
            Axis::Child => &[Axis::Attribute, Axis::Descendant, Axis::Itself],
            Axis::Attribute => &[Axis::Child],
            Axis::Parent => &[Axis::Ancestor],
            Axis::FollowingSibling => &[Axis::PrecedingSibling],
            Axis::PrecedingSibling => &[Axis::FollowingSibling],
            Axis::Following => &[Axis::Preceding],
            Axis::Preceding => &[Axis::Following],
            _ => &[],
        };
        let axes = std::iter::once(&axis).chain(nearby);
        let names: Vec<_> = axes.map(|&axis| (axis, self.names(from, axis))).collect();
        let written = |axis| match axis {
            Axis::Attribute if written.namespace == self.source.namespaces.default => {
                Name::new("", written.local.clone())
            }
            _ => written.clone(),
        };
        let same = names
            .iter()
            .find_map(|(axis, names)| Some((*axis, names.same(&written(*axis), self.source)?)));
        same.or_else(|| {
            names.iter().find_map(|(axis, names)| {
                Some((*axis, names.nearest(&written(*axis), self.source)?))
            })
        })
    }

    fn names(&self, from: &Expr, axis: Axis) -> Names<'_> {
        Names::of(
            self.tree,
            self.select(&after(from, Step::new(axis, NodeTest::Name(NameClass::Any)))),
        )
    }

    /// What there is, where the step found nothing.
    fn surroundings(&self, from: &Expr, axis: Axis) -> String {
        let (found, (start, mut steps)) = (self.names(from, axis), from.clone().into_steps());
        let is_deep = steps.pop_if(|step| step.is_bare(Axis::DescendantOrSelf)).is_some();
        let context = self.select(&Expr::path(start, steps));
        if context == [Node::ROOT] && axis == Axis::Child && !is_deep {
            return format!("the root element is {}", found.list("and"));
        }
        let names = Names::of(self.tree, context.iter().copied());
        let place = match names.len() {
            _ if context == [Node::ROOT] => "the document".to_owned(),
            1 if context.len() == 1 => format!("this {}", names.list("or")),
            1..=3 => format!("these {} {} nodes", context.len(), names.list("or")),
            _ => format!("these {} nodes", context.len()),
        };
        let kind = match axis {
            Axis::Attribute => "attributes".to_owned(),
            Axis::Child if !is_deep => "child elements".to_owned(),
            Axis::Child | Axis::Descendant => "descendant elements".to_owned(),
            other => format!("`{}` elements", other.name()),
        };
        match found.len() {
            0 => format!("there are no {kind} of {place}"),
            _ => format!("the {kind} of {place} are {}", found.list("and")),
        }
    }

    /// Notes a predicate that is never true, and mends a misspelt value in it.
    fn mend_predicate(&mut self, candidates: &Expr, predicate: &mut Expr) {
        let label = match self.select(candidates).len() {
            1 => "this is false of the one node that reaches it".to_owned(),
            count => format!("this is false of all {count} nodes that reach it"),
        };
        let (range, is_first) = (self.source.range(predicate.id), self.finding.is_none());
        let (mut notes, mut help) = (Vec::new(), None);
        match &mut predicate.kind {
            ExprKind::Number(position) if position.get() < 1.0 => {
                help = Some("positions start at 1".to_owned())
            }
            ExprKind::Negate(_) => {
                help = Some("positions start at 1, and the last is `last()`".to_owned())
            }
            ExprKind::Compare(CompareOp::Eq, path, literal)
                if let ExprKind::String(asked) = &literal.kind =>
            {
                let (nodes, mut seen) =
                    (self.select(&candidates.then(path)), std::collections::HashSet::new());
                let values = nodes.iter().map(|&node| self.tree.string_value(node));
                let values: Vec<_> = values.filter(|value| seen.insert(value.clone())).collect();
                let quoted: Vec<_> = values.iter().map(|value| words::quote(value)).collect();
                notes.extend(
                    (!values.is_empty())
                        .then(|| format!("the values there are {}", words::list(&quoted, "and"))),
                );

                let path_range = self.source.range(path.id);
                let edit =
                    if values.iter().any(|value| pleach_ir::normalize_space(value) == **asked) {
                        help = Some("one differs only in its whitespace".to_owned());
                        **path = Expr::call(Function::NormalizeSpace, vec![(**path).clone()]);
                        Some((
                            path_range,
                            format!("normalize-space({})", self.source.written(path_range)),
                        ))
                    } else {
                        pleach_syntax::nearest(asked, values.iter().map(|value| &**value)).map(
                            |value| {
                                help = Some(format!("did you mean {}?", words::quote(value)));
                                literal.kind = ExprKind::String(value.into());
                                (self.source.range(literal.id), pleach_ir::Printer::literal(value))
                            },
                        )
                    };
                self.edits.iter_mut().for_each(|edits| edits.extend(edit.clone()));
            }
            _ => {}
        }
        self.note(range, label, notes);
        self.finding.iter_mut().filter(|_| is_first).for_each(|finding| finding.help = help.take());
    }

    fn note(&mut self, range: TextRange, label: String, notes: Vec<String>) {
        self.finding.get_or_insert(Finding { range, label, notes, help: None, edits: Vec::new() });
    }
}

fn after(path: &Expr, step: Step) -> Expr {
    path.then(&Expr::path(Start::Context, vec![step]))
}
