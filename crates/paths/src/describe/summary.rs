//! The summary of an inferred type: the declared content of its elements, narrowed by the path.
//!
//! The counts start as the declaration gives them. Each change to one is then proved: `sect2` leaves
//! the summary of `//sect1[not(sect2)]` because no result can have such a child.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use pleach_ir::{
    Axis, CompareOp, Element, Expr, ExprKind, Function, Name, NameClass, NodeTest, Number, Pattern,
    Start, StepKind, Symbol, Value,
};
use pleach_patterns::{Atoms, Guard, Kind, Labels, Record, State, Term, Test, Work};

use super::{COMPARISON_BUDGET, Describer, FEW_PARTS, Part, filtered};
use crate::{
    Described, Label, Member, NodeKind, View,
    meaning::depends_on_position,
    nodes::Nodes,
    summary::{Counter, FEW_KINDS, is_xsi},
};

/// An element with no more children than this has each one's count narrowed, named in the path or not.
const FEW_CHILDREN: usize = 12;
/// Each part takes questions of its own, so more than this keep their declared content.
const MOST_PARTS: usize = 16;

impl Describer<'_, '_> {
    pub(super) fn members(
        &mut self,
        parts: &[Part],
        attributes: &[(Guard, Test)],
    ) -> Work<Vec<Member>> {
        let mut by_kind = IndexMap::<NodeKind, Vec<&Part>>::new();
        for part in parts {
            for kind in self.kinds(part.labels) {
                by_kind.entry(kind).or_default().push(part);
            }
        }
        let mut members = Vec::new();
        for (kind, parts) in &by_kind {
            let sources = parts.iter().map(|part| self.source(part.atom));
            let sources = sources.collect::<Option<Vec<_>>>().unwrap_or_default();
            let sources: Vec<&Element> = sources.iter().map(|it| &**it).collect();
            let mut member = Member::one(kind.clone(), Vec::new());
            let mut counter = Counter::new(self.analysis.definitions);
            let values: Vec<_> = sources.iter().map(|it| counter.values(&it.content)).collect();
            if values.iter().all(|it| !it.is_empty()) {
                member.add_values(&values.concat());
            }
            member.definitions = self.holders(parts.iter().map(|it| it.atom));
            if by_kind.len() <= FEW_KINDS && !sources.is_empty() {
                let mut content = counter.content(&sources);
                if parts.len() <= MOST_PARTS && parts.iter().all(|it| !it.guards.is_empty()) {
                    self.narrow(parts, &mut content)?;
                }
                member.content = Some(content);
            }
            members.push(member);
        }
        members.extend(self.attribute_members(attributes));
        members.sort_by_cached_key(|member| match &member.kind {
            NodeKind::Element(NameClass::Name(name)) => (0, Some(name.clone())),
            NodeKind::Attribute(NameClass::Name(name)) => (2, Some(name.clone())),
            NodeKind::Attribute(_) => (3, None),
            _ => (1, None),
        });
        Ok(members)
    }

    fn attribute_members(&mut self, attributes: &[(Guard, Test)]) -> Vec<Member> {
        let mut by_kind = IndexMap::<NodeKind, (Member, Vec<Guard>)>::new();
        for &(owner, test) in attributes {
            let narrowed = self.analysis.store.as_value(test.values).filter(|it| *it != Value::Any);
            for kind in self.kinds(test.labels) {
                let mut values = Vec::new();
                for item in self.source(owner).iter().flat_map(|it| &it.attributes) {
                    item.walk(&mut |declared, _| {
                        if matches!(&kind, NodeKind::Attribute(it) if *it == declared.name) {
                            values.push(declared.value.clone());
                        }
                    });
                }
                // The declaration has the values in their own order, and knows its datatype.
                if let Some(narrowed) = narrowed
                    .clone()
                    .filter(|it| !values.iter().any(|own| has_same_literals(own, it)))
                {
                    values = vec![narrowed];
                }
                let new = || (Member::one(kind.clone(), Vec::new()), Vec::new());
                let (member, owners) = by_kind.entry(kind.clone()).or_insert_with(new);
                member.add_values(if values.is_empty() { &[Value::Any] } else { &values });
                owners.push(owner);
            }
        }
        if !by_kind.keys().all(is_xsi) {
            by_kind.retain(|kind, _| !is_xsi(kind));
        }
        let with_holders = |(member, owners): (Member, Vec<Guard>)| {
            let mut member = member;
            member.definitions = self.holders(owners);
            member
        };
        by_kind.into_values().map(with_holders).collect()
    }

    fn kinds(&mut self, labels: Labels) -> Vec<NodeKind> {
        let mut kinds = Vec::new();
        for kind in self.analysis.store.kinds(labels) {
            let own = self.analysis.store.meet_labels(labels, Labels::of(&[kind]));
            let Some(listed) = self.analysis.list_labels(own) else {
                let class = self.analysis.store.name_class(own, kind);
                let is_element = kind == Kind::Element;
                kinds.push(if is_element {
                    NodeKind::Element(class)
                } else {
                    NodeKind::Attribute(class)
                });
                continue;
            };
            kinds.extend(listed.into_iter().map(|label| match label {
                Label::Element(name) => NodeKind::Element(NameClass::Name(name)),
                Label::Attribute(name) => NodeKind::Attribute(NameClass::Name(name)),
                Label::Text => NodeKind::Text,
                Label::Comment => NodeKind::Comment,
                Label::Instruction => NodeKind::Instruction,
                Label::Document => NodeKind::Document,
            }));
        }
        kinds.dedup();
        kinds
    }

    fn source(&self, atom: Guard) -> Option<std::sync::Arc<Element>> {
        match self.analysis.store.source(atom)? {
            Pattern::Element(element) => Some(element.clone()),
            _ => None,
        }
    }

    fn holders(&self, atoms: impl IntoIterator<Item = Guard>) -> Vec<Symbol> {
        let each =
            atoms.into_iter().flat_map(|it| self.reached.among(self.analysis.store.holders_of(it)));
        each.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    fn narrow(&mut self, parts: &[&Part], content: &mut Vec<Member>) -> Work<()> {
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
        for path in self.path.iter().copied() {
            named.extend(path.steps().into_iter().filter_map(|step| step.name()));
            counts |= path.contains(&|it| matches!(it.kind, ExprKind::Number(_)));
        }
        let is_few = content.iter().filter(|it| matches!(it.kind, NodeKind::Element(_))).count()
            <= FEW_CHILDREN;
        for member in content {
            let NodeKind::Element(class @ NameClass::Name(name)) = &member.kind else { continue };
            let (is_named, child) =
                (named.contains(&name), Expr::step(Axis::Child, NodeTest::Name(class.clone())));
            if member.min == 0
                && (is_few || is_named)
                && self.never(parts, &child.clone().negated())?
            {
                member.min = 1;
            }
            if counts && is_named && member.max != Some(1) {
                let second = child.filtered(ExprKind::Number(Number::new(2.0)).into());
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
        let mut atoms = Atoms::default();
        for part in parts {
            let (subject, term) = (self.unrestricted(part), self.term(part));
            let Some(found) =
                self.analysis.children_within(part.atom, (subject, term), COMPARISON_BUDGET)?
            else {
                return Ok(None);
            };
            atoms = atoms.union(&found);
        }
        let store = &mut self.analysis.store;
        let labels: Vec<_> = atoms.iter().map(|atom| store.guard(atom).test.labels).collect();
        Ok(Some(store.unite_labels(labels)))
    }

    /// Whether the predicate is proved false of every node of the parts.
    fn never(&mut self, parts: &[&Part], predicate: &Expr) -> Work<bool> {
        let outline = self.analysis.input.outline.as_ref();
        let mut meaning = self.analysis.meaning();
        let atoms = parts.iter().map(|part| part.atom).collect();
        let extent = meaning.extent(Nodes::of(outline, Labels::ALL, atoms));
        let condition = meaning.condition(predicate, Some(&extent));
        let holds = meaning.calculus.term(condition)?;
        for part in parts {
            let (subject, term) = (self.unrestricted(part), self.term(part));
            let query = self.analysis.store.and(term, holds);
            if !self.are_disjoint(
                self.analysis.options(View::Declared),
                State::of(subject),
                query,
            )? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The names of the parts with the path's own last predicates, in place of a type that is hard
    /// to read; and whether that is proved to be the same type.
    pub(super) fn in_plain_form(&mut self, parts: &[Part]) -> Work<(Pattern, bool)> {
        let (mut forms, mut others) = (BTreeMap::new(), Vec::new());
        for part in parts {
            // The forms that `xsi:type` and `xsi:nil` give an element have a name only together.
            let is_form = self.analysis.store.definitions_of(part.atom).is_empty()
                && self.analysis.store.source(part.atom).is_some_and(mentions_xsi);
            if is_form {
                forms.extend(
                    self.holders([part.atom])
                        .into_iter()
                        .map(|it| (it.clone(), Pattern::named(it))),
                );
            } else {
                others.push(part);
            }
        }
        let mut pattern =
            Pattern::union(self.whole_parts(&others)?.into_iter().chain(forms.into_values()));
        let last = self.path.and_then(|path| match &path.kind {
            ExprKind::Path(_, steps) => steps.last(),
            _ => None,
        });
        for predicate in last.iter().flat_map(|step| &step.predicates) {
            if self.fits_a_pattern(predicate) {
                pattern = filtered(pattern, predicate.clone());
            }
        }
        let all: Vec<_> = parts.iter().collect();
        if parts.len() > FEW_PARTS {
            return Ok((pattern, false));
        } else if self.is_equal(&all, &pattern)? {
            return Ok((pattern, true));
        }
        Ok(self.with_derived_predicates(parts)?.map_or((pattern, false), |exact| (exact, true)))
    }

    /// Each part as a name with a predicate that is read back from its guards, as `s.book[loan]`
    /// for `//loan/..`, if that is exact and short.
    fn with_derived_predicates(&mut self, parts: &[Part]) -> Work<Option<Pattern>> {
        const MOST_STEPS: usize = 4;
        let mut patterns = Vec::new();
        self.loose = false;
        for part in parts {
            let is_whole = part.guards.is_empty();
            patterns.push(if is_whole {
                self.base(part)?
            } else {
                self.restricted(&[part], &part.guards)?
            });
        }
        let (pattern, mut steps) = (Pattern::union(patterns), 0);
        pleach_ir::Part::Pattern(&pattern)
            .walk(&mut |it| steps += usize::from(matches!(it, pleach_ir::Part::Step(_))));
        let described = Described { pattern, helpers: Vec::new() };
        let is_plain = !self.loose && steps <= MOST_STEPS && !is_hard_to_read(&described);
        let is_known = |name: &Symbol| self.analysis.definitions.pattern(name).is_some();
        Ok((is_plain && described.names().all(is_known)).then_some(described.pattern))
    }

    /// A pattern's predicate sees only its node and what lies below.
    fn fits_a_pattern(&self, predicate: &Expr) -> bool {
        let looks_down = predicate.steps().iter().all(|step| {
            use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself};
            matches!(
                step.kind,
                StepKind::Axis(Child | Attribute | Itself | Descendant | DescendantOrSelf, _)
            )
        });
        let looks_elsewhere = predicate.contains(&|it| {
            use ExprKind::{Binder, Call, Path, Query, Variable};
            matches!(
                it.kind,
                Path(Start::Root, _)
                    | Query(_)
                    | Variable(_)
                    | Binder(_)
                    | Call(Function::Id | Function::Lang, _)
            )
        });
        looks_down
            && !looks_elsewhere
            && pleach_ir::Part::Expr(predicate).is_printable()
            && !depends_on_position(predicate, self.analysis.definitions)
    }
}

pub(super) fn is_hard_to_read(described: &Described) -> bool {
    let mut has_operator = false;
    described.pattern.walk(&mut |part| {
        has_operator |= matches!(part, Pattern::Intersection(_) | Pattern::Difference(..));
    });
    has_operator || !described.helpers.is_empty() || mentions_xsi(&described.pattern)
}

/// As `book{s.title, s.author+}` does, with the schema's alias before every child.
pub(super) fn spells_out_a_schema(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Element(_) => {
            pleach_ir::Part::Pattern(pattern).names().iter().any(|it| it.contains('.'))
        }
        _ => pattern.children().any(spells_out_a_schema),
    }
}

fn mentions_xsi(pattern: &Pattern) -> bool {
    let mut found = false;
    pattern.walk(&mut |part| {
        let Pattern::Element(element) = part else { return };
        for item in &element.attributes {
            item.walk(&mut |attribute, _| {
                let classes = crate::summary::alternatives(&attribute.name);
                found |= classes.iter().any(|it| is_xsi(&NodeKind::Attribute(it.clone())));
            });
        }
    });
    found
}

fn has_same_literals(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Strings(left), Value::Strings(right))
        | (Value::Tokens(left), Value::Tokens(right)) => {
            left.len() == right.len() && left.iter().all(|it| right.contains(it))
        }
        _ => false,
    }
}
