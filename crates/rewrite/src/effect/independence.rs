//! Whether rules give the same result as if all their matches were found first.
//!
//! `tel[?t] -> phone[?t]` and `fax[?f] -> .` do: neither makes or takes a match of the other. With
//! `phone[?p] -> voice[?p]` beside them they do not. This is decided by names alone. Each rule
//! *reads* some names and *writes* some, and a write may meet a read only in a few harmless ways.

use pleach_ir::{
    AttributeEdit, Axis, Edit, Expr, ExprKind, Function, Name, NameClass, NewValue, NodeTest,
    Piece, Start, StepKind,
};

use super::Effect;
use crate::shape::{CONTEXT, Link};

/// The rules' indexes, in the order in which their edits are made to one node.
pub fn application_order(effects: &[&Effect]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..effects.len()).collect();
    order.sort_by_key(|&index| {
        let depth = effects[index].sites.first().and_then(|&it| effects[index].left.depth(it));
        turn(effects, index, depth.unwrap_or(0))
    });
    order
}

/// Orders the rules that look at one node, which lies at `depth` below the context of this one.
/// Absolute rules go first, and deeper contexts before those above them.
fn turn(effects: &[&Effect], index: usize, depth: usize) -> (Option<usize>, usize) {
    ((!effects[index].left.is_absolute).then_some(depth), index)
}

/// `is_leaf` says whether the input's elements of these names never hold an element.
pub fn are_independent(effects: &[&Effect], is_leaf: &dyn Fn(&NameClass) -> bool) -> bool {
    let accesses = effects.iter().map(|it| Some((reads(it, is_leaf)?, writes(it)?)));
    let Some(accesses) = accesses.collect::<Option<Vec<_>>>() else { return false };
    let are_compatible = |reader: usize, writer: usize, read: &Read, write: &Write| {
        if !read.place.overlaps(&write.place) {
            // A wrapper hides the parent, whatever their names are.
            return reader == writer || (read.role, write.kind) != (Role::Parent, Kind::Wrapped);
        }
        let is_first = turn(effects, reader, read.depth) < turn(effects, writer, write.depth);
        match (read.role, write.kind) {
            (_, Kind::OldName | Kind::NewName) if read.place.name == NameClass::Any => true,
            // Edits of one node are made in order, and each checks the name again.
            (Role::Site, Kind::OldName | Kind::Deleted) => true,
            (Role::Site, Kind::Wrapped) => read.depth == 1 && !effects[reader].left.is_absolute,
            // A rule may use up its own match. If it does not, it changes no more or never ends.
            (Role::Site, Kind::NewName)
            | (Role::Inside, Kind::AddedInside | Kind::RemovedInside)
            | (Role::Parent, Kind::Wrapper | Kind::Wrapped)
                if reader == writer =>
            {
                true
            }
            (_, Kind::OldName | Kind::Deleted | Kind::RemovedInside) => read.is_needed && is_first,
            _ => false,
        }
    };
    accesses.iter().enumerate().all(|(reader, (reads, _))| {
        accesses.iter().enumerate().all(|(writer, (_, writes))| {
            reads
                .iter()
                .all(|read| writes.iter().all(|it| are_compatible(reader, writer, read, it)))
        })
    })
}

/// Elements or attributes, by their own names and their parents'.
struct Place {
    parent: NameClass,
    name: NameClass,
    is_attribute: bool,
}

struct Read {
    place: Place,
    role: Role,
    /// A match needs such a node, so the loss of one can only end a match.
    is_needed: bool,
    /// Of the element, or of the attribute's.
    depth: usize,
}

/// What is read, seen from the node that the rule edits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Site,
    /// An attribute, a child or the value.
    Inside,
    Parent,
    Other,
}

struct Write {
    place: Place,
    kind: Kind,
    depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    OldName,
    NewName,
    Deleted,
    Wrapped,
    Wrapper,
    AddedInside,
    RemovedInside,
    Added,
}

impl Place {
    fn overlaps(&self, other: &Place) -> bool {
        self.is_attribute == other.is_attribute
            && may_overlap(&self.name, &other.name)
            && may_overlap(&self.parent, &other.parent)
    }
}

fn may_overlap(a: &NameClass, b: &NameClass) -> bool {
    match (a, b) {
        (NameClass::Name(name), other) | (other, NameClass::Name(name)) => {
            other.contains(&name.namespace, &name.local)
        }
        (NameClass::Union(all), other) | (other, NameClass::Union(all)) => {
            all.iter().any(|it| may_overlap(it, other))
        }
        (NameClass::Namespace(a), NameClass::Namespace(b))
        | (NameClass::Local(a), NameClass::Local(b)) => a == b,
        _ => true,
    }
}

fn class_of(effect: &Effect, step: Option<usize>) -> NameClass {
    match step.and_then(|it| effect.left.test(it)) {
        Some(NodeTest::Name(class)) => class,
        _ => NameClass::Any,
    }
}

/// `None` if the left side looks sideways or far, or counts.
fn reads(effect: &Effect, is_leaf: &dyn Fn(&NameClass) -> bool) -> Option<Vec<Read>> {
    let (left, &[site]) = (&effect.left, &effect.sites[..]) else { return None };
    let mut reads = Vec::new();
    for (index, step) in left.steps.iter().enumerate() {
        let (node, parent) = (left.canonical(index), left.parent(index));
        let is_attribute = left.walk(node).is_some_and(|it| it.0 == Axis::Attribute);
        let depth = left.depth(index)? - usize::from(is_attribute);
        let role = match () {
            () if node == site => Role::Site,
            () if parent == Some(site) => Role::Inside,
            () => Role::Other,
        };
        let itself = |name| Place { parent: class_of(effect, parent), name, is_attribute };
        if matches!(step.link, Link::Step(_)) {
            let (axis, tests) = left.walk(index)?;
            let is_plain = |it: &NodeTest| match it {
                NodeTest::Name(_) => true,
                NodeTest::Node => axis == Axis::Itself,
                NodeTest::Comment | NodeTest::Instruction(_) => index == site,
                NodeTest::Text | NodeTest::Pattern(_) => false,
            };
            let is_near = matches!(axis, Axis::Child | Axis::Attribute | Axis::Itself);
            if step.counts_positions() || !is_near || !tests.iter().all(is_plain) {
                return None;
            }
            if let Some(NodeTest::Name(name)) = left.test(index) {
                reads.push(Read { place: itself(name), role, is_needed: true, depth });
            }
        } else if node != CONTEXT {
            return None;
        }
        let own = class_of(effect, Some(node));
        let mut looks = Vec::new();
        for condition in step.conditions.iter().filter(|it| it.branch.is_none()) {
            glances(&condition.expr, false, &mut looks)?;
        }
        for (axis, name) in looks {
            let at_site = |role| if node == site { role } else { Role::Other };
            let below = |name, is_attribute| Place { parent: own.clone(), name, is_attribute };
            let (place, role) = match axis {
                Axis::Itself if is_attribute => (itself(own.clone()), role),
                Axis::Itself if is_leaf(&own) => (below(name, false), at_site(Role::Inside)),
                Axis::Itself => return None,
                Axis::Parent => {
                    let place = Place { parent: NameClass::Any, name, is_attribute: false };
                    (place, at_site(Role::Parent))
                }
                _ => (below(name, axis == Axis::Attribute), at_site(Role::Inside)),
            };
            reads.push(Read { place, role, is_needed: false, depth });
        }
    }
    Some(reads)
}

/// The single steps in a condition: `.`, an attribute, and a child or a parent that is only asked
/// for. `None` if it reads anything else.
fn glances(expr: &Expr, is_tested: bool, found: &mut Vec<(Axis, NameClass)>) -> Option<()> {
    use ExprKind as E;
    let is_boolean = match &expr.kind {
        E::Path(Start::Context, steps) => {
            let [step] = &steps[..] else { return None };
            found.push(match &step.kind {
                _ if step.is_bare(Axis::Itself) => (Axis::Itself, NameClass::Any),
                StepKind::Axis(axis, NodeTest::Name(class))
                    if step.predicates.is_empty()
                        && (*axis == Axis::Attribute
                            || (is_tested && matches!(axis, Axis::Child | Axis::Parent))) =>
                {
                    (*axis, class.clone())
                }
                _ => return None,
            });
            return Some(());
        }
        E::And(_) | E::Or(_) | E::Call(Function::Not | Function::Boolean, _) => true,
        E::Call(Function::Id | Function::Lang, _) => return None,
        E::Call(function, arguments) => {
            // Without arguments it reads the context node, as `name(.)` does with one.
            let reads_name =
                matches!(function, Function::Name | Function::LocalName | Function::NamespaceUri);
            (!arguments.is_empty() && !reads_name).then_some(false)?
        }
        E::Compare(..) | E::Arith(..) | E::Negate(_) => false,
        E::String(_) | E::Number(_) | E::Variable(_) => false,
        _ => return None,
    };
    expr.children().into_iter().try_for_each(|it| glances(it, is_boolean, found))
}

/// `None` if a second application to the same node could change more and still come to an end.
fn writes(effect: &Effect) -> Option<Vec<Write>> {
    let (Some([edit]), &[site]) = (effect.edits.as_deref(), &effect.sites[..]) else { return None };
    if edit.moves() || may_repeat(edit) {
        return None;
    }
    let depth = effect.left.depth(site)?;
    let mut writes = Vec::new();
    let mut write = |parent: &NameClass, name: &NameClass, is_attribute: bool, kind: Kind| {
        let depth = depth + usize::from(kind == Kind::RemovedInside && !is_attribute);
        let place = Place { parent: parent.clone(), name: name.clone(), is_attribute };
        writes.push(Write { place, kind, depth });
    };
    let named = |name: &Name| NameClass::Name(name.clone());
    let parent = class_of(effect, effect.left.parent(site));
    let pieces = edit.pieces();
    if let NodeTest::Name(old) = &edit.test {
        let own = NameClass::Union([old].into_iter().chain(&edit.name).cloned().collect());
        if !pieces.contains(&&Piece::Itself) {
            write(&parent, old, false, Kind::Deleted);
        } else if !edit.replacement.contains(&Piece::Itself) {
            write(&NameClass::Any, &own, false, Kind::Wrapped);
        }
        if let Some(new) = &edit.name {
            write(&parent, old, false, Kind::OldName);
            write(&parent, new, false, Kind::NewName);
        }
        for attribute in &edit.attributes {
            if let Some(name) = attribute.old_name() {
                write(&own, &named(name), true, Kind::RemovedInside);
            }
            if let Some(name) = attribute.new_name() {
                write(&own, &named(name), true, Kind::AddedInside);
            }
        }
        if edit.value.is_some() {
            write(&own, &NameClass::Any, false, Kind::AddedInside);
        }
        for piece in edit.first.iter().chain(&edit.last) {
            let Piece::Element(child) = piece else { continue };
            write(&own, &named(&child.name), false, Kind::AddedInside);
        }
    }
    for piece in &edit.replacement {
        let Piece::Element(sibling) = piece else { continue };
        let wraps = sibling.children.contains(&Piece::Itself);
        write(
            &parent,
            &named(&sibling.name),
            false,
            if wraps { Kind::Wrapper } else { Kind::Added },
        );
    }
    for piece in pieces {
        let Piece::Element(element) = piece else { continue };
        let own = named(&element.name);
        for (name, _) in &element.attributes {
            write(&own, &named(name), true, Kind::Added);
        }
        for child in &element.children {
            let Piece::Element(child) = child else { continue };
            write(&own, &named(&child.name), false, Kind::Added);
        }
    }
    Some(writes)
}

/// A counter can create a node in each of several rounds, and two attributes can swap back.
fn may_repeat(edit: &Edit) -> bool {
    let mut values = edit.attributes.iter().filter_map(AttributeEdit::value).chain(&edit.value);
    let creates = edit.pieces().iter().any(|it| matches!(it, Piece::Element(_)));
    let returns = |it: &AttributeEdit| {
        matches!(it, AttributeEdit::Rename { old, .. }
            if edit.attributes.iter().any(|other| other.new_name() == Some(old)))
    };
    (creates && values.any(|it| *it == NewValue::Unknown)) || edit.attributes.iter().any(returns)
}
