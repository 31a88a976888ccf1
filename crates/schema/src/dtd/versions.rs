//! What a new version of a DTD may demand that its types do not show.

use pleach_xml::dtd::{Attribute, AttributeDefault, AttributeKind, Dtd, EntityValue};
use rustc_hash::FxHashSet;

pub(crate) fn demands_beyond(new: &Dtd, old: &Dtd) -> Option<String> {
    let elements = |dtd: &Dtd| dtd.elements.iter().map(|it| it.name.clone()).collect::<Vec<_>>();
    if let Some(name) = with_another_prefix(&elements(old), &elements(new)) {
        return Some(format!("it writes `{name}` with another prefix"));
    }
    let shared = elements(new).into_iter().filter(|name| old.element(name).is_some());
    for element in shared {
        let (before, after) = (old.attributes(&element), new.attributes(&element));
        let names = |all: &[Attribute]| all.iter().map(|it| it.name.clone()).collect::<Vec<_>>();
        if let Some(name) = with_another_prefix(&names(before), &names(after)) {
            return Some(format!("it writes `@{name}` with another prefix"));
        }
        let is_same = |one: &Attribute, others: &[Attribute]| {
            others
                .iter()
                .any(|it| (&it.name, &it.kind, &it.default) == (&one.name, &one.kind, &one.default))
        };
        let is_demand = |it: &&Attribute| match it.default {
            AttributeDefault::Implied => false,
            AttributeDefault::Required => declares_a_namespace(it),
            _ => is_reference(&it.kind),
        };
        let lost = before.iter().filter(|it| declares_a_namespace(it) && !is_same(it, after));
        let gained = after.iter().filter(is_demand).filter(|it| !is_same(it, before));
        if let Some(changed) = lost.chain(gained).next() {
            return Some(format!("it declares `{}` on `{element}` otherwise", changed.name));
        }
    }
    let is_unparsed = |value: &EntityValue| matches!(value, EntityValue::Unparsed { .. });
    let mut attributes = new.attribute_lists.iter().flat_map(|list| &list.attributes);
    attributes.find(|it| matches!(it.kind, AttributeKind::Entity | AttributeKind::Entities))?;
    let mut unparsed = old.entities().filter(|it| is_unparsed(&it.value));
    let lost =
        unparsed.find(|it| !new.entity(&it.name).is_some_and(|it| is_unparsed(&it.value)))?;
    Some(format!("it lacks the unparsed entity `{}`", lost.name))
}

/// An old name that is gone, though its local part is still there.
fn with_another_prefix<'a, N: AsRef<str>>(old: &'a [N], new: &[N]) -> Option<&'a str> {
    let local = |name: &str| name.rsplit(':').next().unwrap_or(name).to_owned();
    let names: FxHashSet<&str> = new.iter().map(N::as_ref).collect();
    let locals: FxHashSet<String> = names.iter().map(|name| local(name)).collect();
    old.iter().map(N::as_ref).find(|name| !names.contains(name) && locals.contains(&local(name)))
}

fn declares_a_namespace(attribute: &Attribute) -> bool {
    attribute.name.split(':').next() == Some("xmlns")
}

fn is_reference(kind: &AttributeKind) -> bool {
    use AttributeKind::{Entities, Entity, IdRef, IdRefs};
    matches!(kind, IdRef | IdRefs | Entity | Entities)
}
