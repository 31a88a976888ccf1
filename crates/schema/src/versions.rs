//! What a comparison of two schemas must know beyond their types.

mod sites;

use std::sync::Arc;

use pleach_ir::{Attribute, Attributes, Datatype, NameClass, Pattern, Table, Value};
use pleach_xml::{Document, Node, Tree};
use rustc_hash::FxHashMap;

pub(crate) use self::sites::Reading;
use crate::{
    Invalid, Schema, Types, dtd, export,
    grammar::{Dialect, Grammar},
    load::SCHEMATRON_UNCHECKED,
};

impl Schema {
    /// The types to compare.
    pub fn detailed_types(&self, alias: &str) -> Types {
        export::types(self, alias, export::Purpose::Comparison)
    }

    /// Words for something that this schema demands, that `before` does not, and that its type leaves
    /// out. If there is none, a subtype of its type has only documents that it accepts.
    pub fn demands_beyond(&self, before: &Schema) -> Option<String> {
        let (new, old) = (&*self.grammar, &*before.grammar);
        if let Dialect::Pleach = new.dialect {
            return None;
        }
        if let Some(unchecked) = new.unchecked.iter().find(|it| it.message != SCHEMATRON_UNCHECKED)
        {
            return Some(unchecked.message.clone());
        }
        let types = self.detailed_types("s");
        if !types.is_exact {
            return Some(
                "its attributes and children depend on each other in too many ways".to_owned(),
            );
        }
        let has_same_types = || before.detailed_types("s").table == types.table;
        let of_xsd = new.xsd().and_then(|rules| rules.demands_beyond(self, before));
        let of_dtd = || dtd::demands_beyond(new.dtd()?, old.dtd()?);
        of_xsd
            .or_else(of_dtd)
            .or_else(|| sites::reread(old, new, has_same_types).map(str::to_owned))
    }

    /// This schema's types, in which a datatype is replaced by the wider one that `new` has in the
    /// same place. They still hold every valid document, and the analysis, which knows only whether
    /// two datatypes are the same, can then prove more of them.
    pub fn types_widened_to(&self, new: &Schema, alias: &str) -> Types {
        let (mut types, theirs) = (self.detailed_types(alias), new.detailed_types(alias));
        let all = self.grammar.datatypes.iter().chain(new.grammar.datatypes.iter());
        let datatypes: FxHashMap<_, _> = all.map(|(_, it)| (it.description(), &**it)).collect();
        let find = |data: &Datatype| datatypes.get(&*data.description);
        let mut table = Table::default();
        for (name, pattern) in types.table.patterns() {
            let (mut widened, mut counterparts) = (pattern.clone(), Vec::new());
            if let Some(mut theirs) = theirs.table.pattern(name).cloned() {
                for_each_datatype(&mut theirs, &mut |place, data| {
                    counterparts.push((place.cloned(), data.clone()))
                });
            }
            for_each_datatype(&mut widened, &mut |place, data| {
                let is_wider = |wide: &Datatype| match find(wide).zip(find(data)) {
                    Some((wide, own)) => wide.includes(own),
                    None => new.grammar.xsd().is_some_and(|rules| rules.widens_naming(wide, data)),
                };
                let mut there = counterparts.iter().filter(|it| it.0.as_ref() == place);
                // Where the new version has the same datatype, widening would only add a change.
                if there.clone().all(|it| it.1 != *data)
                    && let Some((_, wide)) = there.find(|it| is_wider(&it.1))
                {
                    *data = wide.clone();
                }
            });
            table.define(name.clone(), widened);
        }
        types.table = Arc::new(table);
        types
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

/// Visits each datatype of a definition, with the name of its attribute unless it is the content.
fn for_each_datatype(
    pattern: &mut Pattern,
    visit: &mut dyn FnMut(Option<&NameClass>, &mut Arc<Datatype>),
) {
    match pattern {
        Pattern::Value(Value::Data(data)) => visit(None, data),
        Pattern::Element(element) => {
            let mut pending: Vec<_> = Arc::make_mut(element).attributes.iter_mut().collect();
            while let Some(item) = pending.pop() {
                match item {
                    Attributes::One(Attribute { name, value: Value::Data(data) }) => {
                        visit(Some(name), data)
                    }
                    Attributes::Optional(inner) => pending.push(inner),
                    Attributes::Group(items) | Attributes::Choice(items) => pending.extend(items),
                    Attributes::One(_) | Attributes::Bind(..) => {}
                }
            }
        }
        _ => {}
    }
    for child in pattern.children_mut() {
        for_each_datatype(child, visit);
    }
}
