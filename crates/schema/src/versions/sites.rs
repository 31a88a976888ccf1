//! Whether a new schema reads an old document as the old schema did.
//!
//! Types say what may stand where, but not how it is read: `1` and `01` are one number and two
//! tokens, an ID that becomes a plain name is no target any more, and a wildcard may or may not
//! check what it admits.

use pleach_datatypes::{Role, SimpleType};
use pleach_ir::{NameClass, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    export::bodies,
    grammar::{Grammar, Model, ModelId},
    names::{is_wildcard, overlap},
    xsd::Process,
};

/// The value, an attribute or a child of some element declaration, and how the validator reads it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Site<'a> {
    element: &'a NameClass,
    label: Option<&'a Symbol>,
    part: Part<'a>,
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part<'a> {
    Value,
    Attribute(&'a NameClass),
    Child(&'a NameClass),
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Reading {
    datatypes: Symbol,
    pub(crate) is_id: bool,
    pub(crate) is_reference: bool,
    /// That of an XSD's wildcard.
    process: Option<Process>,
}

/// The sites of the old schema, and those of the new.
struct Versions<'a> {
    before: FxHashSet<Site<'a>>,
    after: FxHashSet<Site<'a>>,
    /// A new wildcard can take the place of an old declaration, and leave all below it unread.
    may_go_unread: bool,
}

/// Words for a way in which `new` may refuse an old document of the right type.
/// `has_same_types` is asked only if the answer matters.
pub(super) fn reread(
    old: &Grammar,
    new: &Grammar,
    has_same_types: impl Fn() -> bool,
) -> Option<&'static str> {
    let has_role = |it: &SimpleType| it.has_role(Role::Id) || it.has_role(Role::Reference);
    if new.xsd().is_none() && !new.datatypes.iter().any(|(_, it)| has_role(it)) {
        return None;
    }
    let (before, after) = (sites(old), sites(new));
    let declared = || old.elements.iter().map(|(_, it)| &it.name).filter(|it| !is_wildcard(it));
    let wildcards: FxHashSet<_> =
        after.iter().filter(|it| it.is_child_wildcard()).map(|it| it.part).collect();
    let may_go_unread =
        wildcards.iter().any(|it| declared().any(|name| it.meets(Part::Child(name))));
    let versions = Versions { before, after, may_go_unread };

    let words = if versions.gains_an_id() {
        "a value has become an ID, or a reference to one"
    } else if versions.loses_an_id() {
        "a value may no longer be an ID, and references may lose their target"
    } else if new.xsd().is_some_and(|rules| versions.rereads_any(&rules.fields())) {
        "an identity constraint may compare values of another datatype than before"
    } else if versions.checks_more() {
        "a wildcard may check what was declared or skipped before"
    } else {
        return None;
    };
    (versions.before != versions.after || !has_same_types()).then_some(words)
}

impl Versions<'_> {
    /// The types already show this, except where the values are listed: `(x | y)` is the same set
    /// of strings whether or not they are IDs.
    fn gains_an_id(&self) -> bool {
        let mut with_roles =
            self.after.iter().filter(|it| it.reading.is_id || it.reading.is_reference);
        with_roles.any(|site| {
            self.conflicting(site).any(|it| it.reading.process.is_none() && !self.keeps(it, site))
        })
    }

    fn loses_an_id(&self) -> bool {
        self.after.iter().any(|it| it.reading.is_reference)
            && self.before.iter().any(|it| it.reading.is_id && self.is_reread(it))
    }

    fn rereads_any(&self, fields: &[(&NameClass, Option<&NameClass>)]) -> bool {
        let is_field = |site: &Site| {
            fields
                .iter()
                .any(|&(element, it)| site.meets(element, it.map_or(Part::Value, Part::Attribute)))
        };
        self.before.iter().any(|site| is_field(site) && self.is_reread(site))
    }

    /// Whether a node may pass between a wildcard and a declaration, or to a stricter wildcard.
    /// The types cannot tell, since in them a wildcard admits any content.
    fn checks_more(&self) -> bool {
        let checks = |site: &Site| site.reading.process != Some(Process::Skip);
        // A declared attribute comes before a wildcard, but a child goes by its position.
        let may_move = |old: &Site, new: &Site| {
            !self.keeps(old, new) || (matches!(new.part, Part::Child(_)) && old.label == new.label)
        };
        let is_stricter =
            |old: &Site, new: &Site| checks(new) && old.conflicts_with(new) && may_move(old, new);
        let mut new_wildcards = self.after.iter().filter(|it| it.reading.process.is_some());
        let mut old_wildcards = self.before.iter().filter(|it| it.is_child_wildcard());
        new_wildcards.any(|new| self.before.iter().any(|old| is_stricter(old, new)))
            || old_wildcards.any(|old| self.after.iter().any(|new| is_stricter(old, new)))
    }

    fn conflicting(&self, new: &Site) -> impl Iterator<Item = &Site<'_>> {
        self.before.iter().filter(|old| old.conflicts_with(new))
    }

    /// Whether the two stand side by side in both versions.
    fn keeps(&self, old: &Site, new: &Site) -> bool {
        self.after.contains(old) && self.before.contains(new)
    }

    fn is_reread(&self, old: &Site) -> bool {
        self.may_go_unread || self.after.iter().any(|new| old.conflicts_with(new))
    }
}

impl Site<'_> {
    fn meets(&self, element: &NameClass, part: Part) -> bool {
        overlap(self.element, element) && self.part.meets(part)
    }

    fn conflicts_with(&self, other: &Site) -> bool {
        self.meets(other.element, other.part) && self.reading != other.reading
    }

    fn is_child_wildcard(&self) -> bool {
        matches!(self.part, Part::Child(_)) && self.reading.process.is_some()
    }
}

impl Part<'_> {
    fn meets(self, other: Part) -> bool {
        match (self, other) {
            (Part::Attribute(own), Part::Attribute(other))
            | (Part::Child(own), Part::Child(other)) => overlap(own, other),
            _ => matches!((self, other), (Part::Value, Part::Value)),
        }
    }
}

fn sites(grammar: &Grammar) -> FxHashSet<Site<'_>> {
    let (mut sites, mut known) = (FxHashSet::default(), FxHashMap::default());
    let mut reading =
        |model| known.entry(model).or_insert_with(|| Reading::of(grammar, model)).clone();
    for (id, element) in grammar.elements.iter().filter(|&(it, _)| !grammar.is_xsd_wildcard(it)) {
        let site = |part, reading| Site {
            element: &element.name,
            label: element.label.as_ref(),
            part,
            reading,
        };
        for body in bodies(grammar, id) {
            sites.insert(site(Part::Value, reading(body.model)));
            for leaf in grammar.leaves(&grammar.models, body.model) {
                let (part, own) = match grammar.models[leaf] {
                    Model::Attribute(it) => {
                        let attribute = &grammar.attributes[it];
                        (Part::Attribute(&attribute.name), reading(attribute.value))
                    }
                    Model::Element(it) if grammar.xsd().is_some() => {
                        (Part::Child(&grammar.elements[it].name), Reading::default())
                    }
                    _ => continue,
                };
                let process = grammar.xsd().and_then(|rules| rules.process(&grammar.models[leaf]));
                sites.insert(site(part, Reading { process, ..own }));
            }
        }
    }
    sites
}

impl Reading {
    /// That of an attribute's value, or of the content in an element's body.
    pub(crate) fn of(grammar: &Grammar, model: ModelId) -> Reading {
        let (mut reading, mut descriptions, mut pending) =
            (Reading::default(), Vec::new(), vec![model]);
        while let Some(model) = pending.pop() {
            for leaf in grammar.leaves(&grammar.models, model) {
                match grammar.models[leaf] {
                    Model::List(items) => pending.push(items),
                    Model::Text => descriptions.push("text".to_owned()),
                    Model::Data(it) => {
                        let datatype = &grammar.datatypes[it];
                        reading.is_id |= datatype.has_role(Role::Id);
                        reading.is_reference |= datatype.has_role(Role::Reference);
                        descriptions.push(datatype.description());
                    }
                    _ => {}
                }
            }
        }
        Reading { datatypes: descriptions.join("; ").into(), ..reading }
    }
}
