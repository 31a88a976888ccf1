//! Mistakes in a DTD that make every document invalid, though they leave its meaning clear.

use pleach_datatypes::NoContext;
use pleach_xml::dtd::{
    Attribute, AttributeKind, AttributeList, Content, Dtd, EntityValue, Name, Span,
};
use rustc_hash::FxHashSet;

use super::{datatype, place, places, type_name};
use crate::Problem;

pub(crate) fn faults(dtd: &Dtd) -> Vec<Problem> {
    let mut found: Vec<(Span, String)> = Vec::new();
    for element in &dtd.elements {
        if let Content::Mixed(names) = &element.content
            && let Some(name) = repeated(names)
        {
            found.push((
                element.span,
                format!("the content of `{}` lists `{name}` twice", element.name),
            ));
        }
    }
    for list in &dtd.attribute_lists {
        let faults = list
            .attributes
            .iter()
            .filter_map(|it| Some((it.span, attribute_fault(dtd, list, it)?)));
        found.extend(faults);
    }
    for entity in dtd.entities() {
        if let EntityValue::Unparsed { notation, .. } = &entity.value {
            found.extend(undeclared_notation(dtd, notation).map(|message| (entity.span, message)));
        }
    }
    let places = places(dtd);
    let own =
        found.into_iter().map(|(span, message)| Problem { message, place: place(&places, span) });
    let read = dtd.problems.iter().map(|error| {
        let file = dtd.files.iter().position(|it| it.path.is_some() && it.path == error.file);
        Problem::from_xml(error, file.and_then(|file| places.get(file)), None)
    });
    read.chain(own).collect()
}

fn attribute_fault(dtd: &Dtd, list: &AttributeList, attribute: &Attribute) -> Option<String> {
    let Attribute { name, kind, default, .. } = attribute;
    let is_second = || {
        let same_kind = |other: &&Attribute| {
            std::mem::discriminant(&other.kind) == std::mem::discriminant(kind)
        };
        list.attributes.iter().find(same_kind).is_some_and(|first| first.name != *name)
    };
    let is_empty =
        || dtd.element(&list.element).is_some_and(|it| matches!(it.content, Content::Empty));
    let default = default.value();
    let wrong_default = |value: &str| format!("the default \"{value}\" is not a value of `{name}`");
    match kind {
        AttributeKind::Id if is_second() => {
            Some(format!("`{}` has a second ID attribute", list.element))
        }
        AttributeKind::Id if default.is_some() => {
            Some(format!("the ID attribute `{name}` cannot have a default"))
        }
        AttributeKind::Notation(_) if is_second() => {
            Some(format!("`{}` has a second NOTATION attribute", list.element))
        }
        AttributeKind::Notation(_) if is_empty() => {
            Some(format!("`{}` is EMPTY, and so cannot have a NOTATION attribute", list.element))
        }
        AttributeKind::Notation(values) | AttributeKind::Enumeration(values) => {
            let notations = values.iter().filter(|_| matches!(kind, AttributeKind::Notation(_)));
            (repeated(values).map(|value| format!("`{name}` lists `{value}` twice")))
                .or_else(|| {
                    default.filter(|&it| values.iter().all(|own| **own != *it)).map(wrong_default)
                })
                .or_else(|| {
                    notations.into_iter().find_map(|notation| undeclared_notation(dtd, notation))
                })
        }
        _ => default
            .filter(|it| !datatype(type_name(kind)).accepts(it, &NoContext))
            .map(wrong_default),
    }
}

fn undeclared_notation(dtd: &Dtd, name: &Name) -> Option<String> {
    let declared = dtd.notations.iter().any(|notation| notation.name == *name);
    (!declared).then(|| format!("the notation `{name}` is not declared"))
}

fn repeated(names: &[Name]) -> Option<&Name> {
    let mut seen = FxHashSet::default();
    names.iter().find(|name| !seen.insert(*name))
}
