//! What a comparison of two schemas must know beyond their types.

use pleach_ir::NameClass;
use pleach_xml::{Document, Node, Tree};
use rustc_hash::FxHashSet;

use crate::{
    Invalid, Schema,
    datatype::Role,
    grammar::{Dialect, Grammar, Term},
    load::SCHEMATRON_UNCHECKED,
};

impl Schema {
    /// Words for something that this schema demands, that `old` does not, and that its type leaves
    /// out. If there is none, a subtype of its type has only documents that it accepts.
    pub fn demands_beyond(&self, old: &Schema) -> Option<String> {
        let (new, old) = (&*self.grammar, &*old.grammar);
        if let Dialect::Pleach = new.dialect {
            return None;
        }
        if let Some(unchecked) = new.unchecked.iter().find(|it| it.message != SCHEMATRON_UNCHECKED)
        {
            return Some(unchecked.message.clone());
        }
        if !crate::export::types(self, "s").is_exact {
            return Some(
                "its attributes and children depend on each other in too many ways".to_owned(),
            );
        }
        let (new_ids, old_ids) = (attributes_with(new, Role::Id), attributes_with(old, Role::Id));
        if !attributes_with(new, Role::Reference).is_empty() && !old_ids.is_subset(&new_ids) {
            return Some(
                "an attribute is no longer an ID, and references may lose their target".to_owned(),
            );
        }
        new.xsd()?.demands_beyond(new, old)
    }

    /// A document that `old` accepts and this schema refuses, with the first reason: `candidate`
    /// itself, or it with one value changed, since types say nothing of a datatype's members.
    pub fn counter_example(&self, old: &Schema, candidate: &str) -> Option<(String, Invalid)> {
        let (mut old_validator, mut new_validator) = (old.validator(), self.validator());
        let mut confirm = |text: String| {
            let document = Document::parse(&text).ok()?;
            let error = new_validator.validate(&document).into_iter().next()?;
            old_validator.validate(&document).is_empty().then_some((text, error))
        };
        let document = Document::parse(candidate).ok()?;
        let values = document.descendants(Node::ROOT).flat_map(|node| {
            let is_value = document.kind(node) == pleach_xml::Kind::Text
                && !pleach_xml::is_space(document.value(node));
            let attributes =
                document.attributes(node).map(|attribute| document.value_span(attribute));
            attributes.chain(is_value.then(|| document.span(node)))
        });
        let (values, probes): (Vec<_>, _) = (values.take(100).collect(), probes(&self.grammar));
        let changed = probes.iter().flat_map(|probe| {
            values.iter().map(move |value| {
                [&candidate[..value.start], probe, &candidate[value.end..]].concat()
            })
        });
        [candidate.to_owned()].into_iter().chain(changed).find_map(&mut confirm)
    }
}

/// Values that tell common datatypes apart, and those just past the schema's own limits.
fn probes(grammar: &Grammar) -> Vec<String> {
    let common = [
        "x",
        "",
        "0",
        "-1",
        "1.5",
        "1e3",
        "a b",
        "a:b",
        "2000-01-01",
        "true",
        "99999999999999999999",
    ];
    let own = grammar.datatypes.iter().flat_map(|(_, datatype)| datatype.past_limits());
    let all: indexmap::IndexSet<_> = common.into_iter().map(str::to_owned).chain(own).collect();
    all.into_iter().take(200).collect()
}

fn attributes_with(grammar: &Grammar, role: Role) -> FxHashSet<&NameClass> {
    let has_role = |leaf| matches!(grammar.terms[leaf], Term::Data(it) if grammar.datatypes[it].has_role(role));
    let attributes = grammar.attributes.iter().map(|(_, attribute)| attribute);
    attributes
        .filter(|it| grammar.leaves(&grammar.terms, it.value).into_iter().any(has_role))
        .map(|it| &it.name)
        .collect()
}
