//! Follows a path through a document step by step, mending each step at which the nodes run out.

use std::collections::HashSet;

use pleach_eval::{Plan, StaticContext, Value};
use pleach_hir::{TextRange, words};
use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, Name, NameClass, NodeTest, Printer, Start, Step,
    StepKind, Symbol, ValueType,
};
use pleach_xml::{Fragment, Node, Tree};

use super::{
    Edit, Explanation, SourceText,
    names::{Names, Renaming},
};

pub(super) fn explain(
    at: Option<&Expr>,
    expr: &Expr,
    source: &SourceText<'_>,
    scope: &StaticContext,
    tree: &Fragment,
) -> Option<Explanation> {
    let mut search = Search {
        source,
        scope,
        tree,
        explanation: None,
        edits: Vec::new(),
        namespaces: Vec::new(),
    };
    let root = Expr::root();
    let mut from = at.unwrap_or(&root).clone();
    let is_mended = search.revive(&root, &mut from) && search.revive(&from, &mut expr.clone());
    let edits = search.all_edits().filter(|_| is_mended).unwrap_or_default();
    Some(Explanation { edits, ..search.explanation? })
}

struct Search<'a> {
    source: &'a SourceText<'a>,
    scope: &'a StaticContext,
    tree: &'a Fragment,
    /// The first place at which the nodes ran out.
    explanation: Option<Explanation>,
    /// One for each mend; `None` where it is no change to the path's text.
    edits: Vec<Option<Edit>>,
    /// Those of the names that the mends have put in.
    namespaces: Vec<Symbol>,
}

impl Search<'_> {
    fn select(&self, expr: &Expr) -> Vec<Node> {
        match Plan::new(expr, self.scope).and_then(|plan| plan.evaluate(self.tree, Node::ROOT)) {
            Ok(Value::Nodes(nodes)) => nodes,
            _ => Vec::new(),
        }
    }

    /// A name under `not()` or in another branch lacks its prefix too, though nothing runs out there.
    fn all_edits(&self) -> Option<Vec<Edit>> {
        let own: Vec<_> = self.edits.iter().cloned().collect::<Option<_>>()?;
        let names = Names::all(self.tree);
        let prefixes =
            self.namespaces.iter().flat_map(|namespace| names.edits_into(namespace, self.source));
        let is_free =
            |(range, _): &Edit| own.iter().all(|(taken, _)| !taken.contains_range(*range));
        Some(prefixes.filter(is_free).chain(own.iter().cloned()).collect())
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
                let mut so_far = if *start == Start::Root { Expr::root() } else { from.clone() };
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
            ExprKind::Compare(_, left, right) => {
                self.revive(from, left)
                    && (self.quote(from, left, right) || self.revive(from, right))
            }
            ExprKind::Arith(_, left, right) => self.revive(from, left) && self.revive(from, right),
            ExprKind::Intersect(left, right) => {
                self.revive(from, left) && self.revive(from, right) && self.leaves_any(from, expr)
            }
            ExprKind::Except(left, _) | ExprKind::Bound { source: left, .. } => {
                self.revive(from, left) && (!is_nodes || self.leaves_any(from, expr))
            }
            _ => !is_nodes || self.leaves_any(from, expr),
        }
    }

    /// Puts quotes around a name that selects nothing, but is a value of the other side.
    fn quote(&mut self, from: &Expr, other: &Expr, name: &mut Expr) -> bool {
        let range = self.source.range(name.id);
        let Some(word) = name.as_word().filter(|&it| it == self.source.written(range)) else {
            return false;
        };
        let is_value = || self.values(&from.then(other)).iter().any(|value| value == word);
        if !self.select(&from.then(name)).is_empty() || !is_value() {
            return false;
        }
        let quoted = Printer::literal(word);
        let label = "without quotes, this names a child element".to_owned();
        self.note(range, label, None, Some(format!("write `{quoted}`")));
        self.edits.push(Some((range, quoted)));
        name.kind = ExprKind::String(word.into());
        true
    }

    fn leaves_any(&mut self, from: &Expr, expr: &Expr) -> bool {
        let is_alive = !self.select(&from.then(expr)).is_empty();
        if !is_alive {
            self.note(self.source.range(expr.id), "this leaves no node".to_owned(), None, None);
        }
        is_alive
    }

    fn step(&mut self, from: &Expr, step: &mut Step) -> bool {
        let mut so_far = Step { predicates: Vec::new(), ..step.clone() };
        let is_alive = match &mut so_far.kind {
            StepKind::Expr(inner) => self.revive(from, inner),
            StepKind::Axis(..) => self.leads_on(from, &so_far) || self.mend_step(from, &mut so_far),
        };
        if !is_alive {
            return false;
        }
        for mut predicate in std::mem::take(&mut step.predicates) {
            let candidates = after(from, so_far.clone());
            let with = |predicate: &Expr| Step {
                predicates: [&so_far.predicates[..], std::slice::from_ref(predicate)].concat(),
                ..so_far.clone()
            };
            if !self.leads_on(from, &with(&predicate))
                && self.revive(&candidates, &mut predicate)
                && !self.leads_on(from, &with(&predicate))
            {
                self.mend_predicate(&candidates, &mut predicate);
            }
            so_far = with(&predicate);
            if !self.leads_on(from, &so_far) {
                return false;
            }
        }
        *step = so_far;
        true
    }

    fn leads_on(&self, from: &Expr, step: &Step) -> bool {
        !self.select(&after(from, step.clone())).is_empty()
    }

    /// Notes a step that leads nowhere, and changes it to one that does if there is a likely one.
    fn mend_step(&mut self, from: &Expr, step: &mut Step) -> bool {
        let StepKind::Axis(axis, test) = step.kind.clone() else { return false };
        let likely = match &test {
            NodeTest::Name(NameClass::Name(written)) => self.likely(from, axis, written),
            _ => None,
        };
        let range = self.source.map.focus(step.id).unwrap_or(self.source.range(step.id));
        let help = likely.as_ref().map(|(new_axis, renaming)| advice(axis, *new_axis, renaming));
        self.note(
            range,
            "the nodes run out here".to_owned(),
            Some(self.surroundings(from, axis)),
            help,
        );
        let Some((new_axis, Renaming { name, text, .. })) = likely else { return false };

        let is_after_slash = self.source.written(TextRange::up_to(range.start())).ends_with('/');
        self.edits.push(text.map(|text| match new_axis {
            _ if axis == new_axis => (self.source.map.name(step.id).unwrap_or(range), text),
            Axis::Descendant if is_after_slash => (range, format!("/{text}")),
            Axis::Descendant => (range, format!(".//{text}")),
            Axis::Attribute => (range, format!("@{text}")),
            Axis::Child => (range, text),
            other => (range, format!("{}::{text}", other.name())),
        }));
        self.namespaces.push(name.namespace.clone());
        step.kind = StepKind::Axis(new_axis, NodeTest::Name(NameClass::Name(name)));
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
        let range = self.source.range(predicate.id);
        let (note, help) = match &mut predicate.kind {
            ExprKind::Number(position) if position.get() < 1.0 => {
                (None, Some("positions start at 1".to_owned()))
            }
            ExprKind::Negate(_) => {
                (None, Some("positions start at 1, and the last is `last()`".to_owned()))
            }
            ExprKind::Compare(CompareOp::Eq, path, literal) => {
                let values = self.values(&candidates.then(path));
                let quoted: Vec<_> = values.iter().map(|value| words::quote(value)).collect();
                let note = format!("the values there are {}", words::list(&quoted, "and"));
                (Some(note).filter(|_| !values.is_empty()), self.mend_value(path, literal, &values))
            }
            _ => (None, None),
        };
        self.note(range, label, note, help);
    }

    /// Makes a comparison with a string true of one of the values, and says how.
    fn mend_value(
        &mut self,
        path: &mut Expr,
        literal: &mut Expr,
        values: &[String],
    ) -> Option<String> {
        let ExprKind::String(asked) = &literal.kind else { return None };
        if values.iter().any(|value| pleach_ir::normalize_space(value) == **asked) {
            let range = self.source.range(path.id);
            self.edits
                .push(Some((range, format!("normalize-space({})", self.source.written(range)))));
            *path = Expr::call(Function::NormalizeSpace, vec![path.clone()]);
            return Some("one differs only in its whitespace".to_owned());
        }
        let value = pleach_ir::nearest(asked, values.iter().map(String::as_str))?;
        self.edits.push(Some((self.source.range(literal.id), Printer::literal(value))));
        literal.kind = ExprKind::String(value.into());
        Some(format!("did you mean {}?", words::quote(value)))
    }

    /// The distinct string values of a path's nodes, as far as they are short.
    fn values(&self, path: &Expr) -> Vec<String> {
        const LONGEST: usize = 200;
        let mut seen = HashSet::new();
        let values = self.select(path).into_iter().map(|node| self.tree.string_value(node));
        values
            .filter(|value| value.len() <= LONGEST && seen.insert(value.clone()))
            .map(String::from)
            .collect()
    }

    fn note(
        &mut self,
        range: TextRange,
        label: String,
        note: Option<String>,
        help: Option<String>,
    ) {
        let notes = note.into_iter().collect();
        self.explanation.get_or_insert(Explanation {
            range,
            label,
            notes,
            help,
            edits: Vec::new(),
        });
    }
}

fn advice(axis: Axis, new_axis: Axis, renaming: &Renaming) -> String {
    let local = &renaming.name.local;
    match (axis, new_axis) {
        _ if axis == new_axis => renaming.help.clone(),
        (_, Axis::Descendant) => format!("`{local}` lies deeper: `//` is missing"),
        (_, Axis::Attribute) => format!("`{local}` is an attribute: write `@{local}`"),
        (Axis::Attribute, _) => format!("`{local}` is an element: drop the `@`"),
        _ => format!("`{local}` is on the `{}` axis", new_axis.name()),
    }
}

fn after(path: &Expr, step: Step) -> Expr {
    path.then(&Expr::relative(vec![step]))
}
