//! An element's declared content, narrowed to what the results of a path can hold.
//!
//! The counts start as the declaration gives them. Each change to one is then proved: `sect2` leaves
//! the summary of `//sect1[not(sect2)]` because no result can have such a child.

use pleach_ir::{Axis, CompareOp, Expr, ExprKind, Name, NameClass, NodeTest, Start, Symbol, Value};
use pleach_patterns::{Guard, Kind, Labels, Record, State, Term, Work};

use super::{COMPARISON_BUDGET, Describer, Part, last_predicates};
use crate::{Analysis, Member, NodeKind, View, nodes::Nodes};

/// Up to this many children are each asked about. Of more, only those that the path names are.
const FEW_CHILDREN: usize = 12;

impl Describer<'_, '_> {
    pub(super) fn narrow(&mut self, parts: &[&Part], content: &mut Vec<Member>) -> Work<()> {
        let guards = || parts.iter().flat_map(|part| &part.guards);
        let ordered = self.analysis.notes.ordered;
        if guards().any(|guard| guard.content != Term::ANY) {
            self.narrow_children(parts, content)?;
        }
        let records = guards().map(|guard| guard.record).filter(|it| *it != Record::ANY);
        let store = &self.analysis.store;
        let tests: Vec<_> = records.flat_map(|it| store.record_tests(it)).map(|it| it.0).collect();
        for member in content.iter_mut() {
            if let NodeKind::Attribute(class @ NameClass::Name(_)) = member.kind.clone() {
                let store = &mut self.analysis.store;
                let own = store.labels(Kind::Attribute, &class);
                let tests: Vec<_> =
                    tests.iter().filter(|it| store.labels_overlap(it.labels, own)).collect();
                let literals: Vec<_> =
                    tests.iter().flat_map(|it| store.value_parts(it.values).2).collect();
                if !tests.is_empty() {
                    self.narrow_attribute(parts, member, &class, literals)?;
                }
            }
        }
        self.analysis.notes.ordered = ordered;
        content.retain(|member| member.max != Some(0));
        Ok(())
    }

    fn narrow_children(&mut self, parts: &[&Part], content: &mut Vec<Member>) -> Work<()> {
        if let Some(possible) = self.children(parts)? {
            let store = &mut self.analysis.store;
            content.retain(|member| match &member.kind {
                NodeKind::Element(class) => {
                    let own = store.labels(Kind::Element, class);
                    store.labels_overlap(own, possible)
                }
                NodeKind::Text => store.labels_overlap(Labels::of(&[Kind::Text]), possible),
                _ => true,
            });
        }
        let (mut named, mut counts) = (Vec::<&Name>::new(), false);
        if let Some(path) = self.path {
            named.extend(path.steps().into_iter().filter_map(|step| step.name()));
            counts |= path.contains(&|it| matches!(it.kind, ExprKind::Number(_)));
        }
        // `a[b]` plainly has a `b`, even where the proof would be too much work.
        let required = last_predicates(self.path).iter().filter_map(|it| match &it.kind {
            ExprKind::Path(Start::Context, steps) => steps.first(),
            _ => None,
        });
        let required = required.filter(|step| step.axis() == Some(Axis::Child));
        let required: Vec<_> = required.filter_map(|step| step.name()).collect();
        let is_few = content.iter().filter(|it| matches!(it.kind, NodeKind::Element(_))).count()
            <= FEW_CHILDREN;
        for member in content {
            let NodeKind::Element(class @ NameClass::Name(name)) = &member.kind else { continue };
            let (is_named, child) =
                (named.contains(&name), Expr::step(Axis::Child, NodeTest::Name(class.clone())));
            if required.contains(&name) {
                member.min = member.min.max(1);
            } else if member.min == 0
                && (is_few || is_named)
                && self.never(parts, &child.clone().negated())?
            {
                member.min = 1;
            }
            if counts && is_named && member.max != Some(1) {
                let second = child.filtered(Expr::number(2.0));
                if self.never(parts, &second)? {
                    member.max = Some(1);
                } else if member.min == 1 && self.never(parts, &second.negated())? {
                    member.min = 2;
                }
            }
        }
        Ok(())
    }

    /// `literals` are the strings that the path compares the attribute with.
    fn narrow_attribute(
        &mut self,
        parts: &[&Part],
        member: &mut Member,
        class: &NameClass,
        literals: Vec<Symbol>,
    ) -> Work<()> {
        let attribute = Expr::step(Axis::Attribute, NodeTest::Name(class.clone()));
        if self.never(parts, &attribute)? {
            member.max = Some(0);
            return Ok(());
        } else if self.never(parts, &attribute.clone().negated())? {
            member.min = 1;
        }
        let mut possible = Vec::new();
        for literal in &literals {
            let is_equal = attribute.clone().compared(CompareOp::Eq, literal);
            if !possible.contains(literal) && !self.never(parts, &is_equal)? {
                possible.push(literal.clone());
            }
        }
        let differs = possible.iter().map(|it| attribute.clone().compared(CompareOp::Ne, it));
        if !possible.is_empty() && self.never(parts, &Expr::all(differs.collect()))? {
            member.values = vec![Value::Strings(possible)];
            return Ok(());
        }
        for value in &mut member.values {
            if let Value::Strings(all) = value {
                all.retain(|it| possible.contains(it) || !literals.contains(it));
            }
        }
        Ok(())
    }

    /// The labels of the children that some node of the parts has, unless that is too much work.
    fn children(&mut self, parts: &[&Part]) -> Work<Option<Labels>> {
        let (cases, limit) = (self.cases(parts), COMPARISON_BUDGET * parts.len() as u64);
        let Some(atoms) = self.analysis.children_within(&cases, limit)? else { return Ok(None) };
        let store = &mut self.analysis.store;
        let labels: Vec<_> = atoms.iter().map(|atom| store.guard(atom).test.labels).collect();
        Ok(Some(store.unite_labels(labels)))
    }

    /// Whether the predicate is proved false of every node of the parts.
    fn never(&mut self, parts: &[&Part], predicate: &Expr) -> Work<bool> {
        if self.has_given_up {
            return Ok(false);
        }
        let holds = self.where_it_holds(parts, predicate)?;
        let (cases, limit) = (self.cases(parts), COMPARISON_BUDGET * parts.len() as u64);
        let proof = |analysis: &mut Analysis<'_>| {
            for (_, subject, term) in cases {
                let (query, options) =
                    (analysis.store.and(term, holds), analysis.options(View::Declared));
                if analysis.solve(options, State::of(subject), query)?.is_some() {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let is_proved = self.analysis.attempt(limit, proof)?;
        self.has_given_up = is_proved.is_none();
        Ok(is_proved == Some(true))
    }

    /// Each guard of each part, with its atom and its subject. The first mostly settles a question,
    /// and at a fraction of the cost of their union.
    fn cases(&mut self, parts: &[&Part]) -> Vec<(Guard, Term, Term)> {
        let mut cases = Vec::new();
        for part in parts {
            let (subject, store) = (self.unrestricted(part), &mut self.analysis.store);
            cases.extend(part.guards.iter().map(|&it| (part.atom, subject, store.node(it))));
        }
        cases
    }

    /// The term for the predicate, as it is read at the nodes of `parts`.
    pub(super) fn where_it_holds(&mut self, parts: &[&Part], predicate: &Expr) -> Work<Term> {
        let mut meaning = self.analysis.meaning();
        let atoms = parts.iter().map(|part| part.atom).collect();
        let extent = meaning.extent(Nodes::of(meaning.outline, Labels::ALL, atoms));
        let condition = meaning.condition(predicate, Some(&extent));
        meaning.calculus.term(condition)
    }
}
