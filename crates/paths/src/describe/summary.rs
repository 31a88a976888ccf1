//! The members of an inferred type's summary: its kinds of node, each with what it holds.

use indexmap::IndexMap;
use pleach_ir::{Element, NameClass, Symbol, Value};
use pleach_patterns::{Guard, Kind, Labels, Test, Work};

use super::{Describer, Part};
use crate::{
    Label, Member, NodeKind,
    summary::{Counter, FEW_KINDS, is_xsi},
};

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
        let with_holders = |(mut member, owners): (Member, Vec<Guard>)| {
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
                let named =
                    if kind == Kind::Element { NodeKind::Element } else { NodeKind::Attribute };
                kinds.push(named(class));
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
        self.analysis.store.source(atom)?.as_element().cloned()
    }

    pub(super) fn holders(&self, atoms: impl IntoIterator<Item = Guard>) -> Vec<Symbol> {
        let each =
            atoms.into_iter().flat_map(|it| self.reached.among(self.analysis.store.holders_of(it)));
        each.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }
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
