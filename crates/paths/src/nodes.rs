//! Cheap upper bounds on sets of nodes, from the outline of the input.

use pleach_ir::Axis;
use pleach_patterns::{Atoms, Kind, Labels, Outline, Store, Test};

/// Every node of the set has one of `labels`. If the input has an outline, each is also in one of
/// `atoms`, or is an attribute of a node in one of `owners`.
#[derive(Clone)]
pub(crate) struct Nodes<'a> {
    outline: Option<&'a Outline>,
    pub(crate) labels: Labels,
    pub(crate) atoms: Atoms,
    pub(crate) owners: Atoms,
}

impl<'a> Nodes<'a> {
    pub(crate) fn document(outline: Option<&'a Outline>) -> Self {
        Nodes::of(
            outline,
            Labels::DOCUMENT,
            outline.map(Outline::roots).cloned().unwrap_or_default(),
        )
    }

    pub(crate) fn all(outline: Option<&'a Outline>) -> Self {
        let atoms = outline.map(Outline::all).cloned().unwrap_or_default();
        Nodes { outline, labels: Labels::ALL, owners: atoms.clone(), atoms }
    }

    pub(crate) fn of(outline: Option<&'a Outline>, labels: Labels, atoms: Atoms) -> Self {
        Nodes { outline, labels, atoms, owners: Atoms::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.labels == Labels::NONE
            || self.outline.is_some() && self.atoms.is_empty() && self.owners.is_empty()
    }

    /// Whether a node of one of these kinds may be among them.
    pub(crate) fn may_be(&self, store: &mut Store, kinds: Labels) -> bool {
        let kinds = store.meet_labels(self.labels, kinds);
        let has = |store: &mut Store, labels: Labels| store.labels_overlap(labels, kinds);
        match self.outline {
            None => kinds != Labels::NONE,
            Some(_) => {
                !self.owners.is_empty() && has(store, Labels::ATTRIBUTES)
                    || self.atoms.iter().any(|atom| has(store, store.guard(atom).test.labels))
            }
        }
    }

    pub(crate) fn union(self, store: &mut Store, other: &Nodes<'a>) -> Self {
        Nodes {
            outline: self.outline,
            labels: store.unite_labels([self.labels, other.labels]),
            atoms: self.atoms.union(&other.atoms),
            owners: self.owners.union(&other.owners),
        }
    }

    /// Those with one of the labels.
    pub(crate) fn only(&self, store: &mut Store, labels: Labels) -> Self {
        let labels = store.meet_labels(self.labels, labels);
        let others =
            self.outline.map(|it| it.all().clone().without(&it.with_labels(store, labels)));
        let atoms = self.atoms.clone().without(&others.unwrap_or_default());
        let allowed = |atom| self.outline.map_or(Labels::NONE, |outline| outline.attributes(atom));
        let owners = self.owners.iter().filter(|&atom| store.labels_overlap(allowed(atom), labels));
        Nodes { outline: self.outline, labels, atoms, owners: owners.collect() }
    }

    /// Those that are not wildcard content.
    pub(crate) fn declared(mut self) -> Self {
        if let Some(outline) = self.outline {
            self.atoms = self.atoms.without(outline.wildcards());
        }
        self
    }

    pub(crate) fn is_declared(&self) -> bool {
        let is_wild = |atom| self.outline.is_some_and(|outline| outline.wildcards().contains(atom));
        !self.atoms.iter().chain(self.owners.iter()).any(is_wild)
    }

    /// The tests of `atoms`, and those of the attributes among these nodes.
    pub(crate) fn value_tests(&self, store: &mut Store, atoms: &Atoms) -> Vec<Test> {
        let mut tests: Vec<_> = atoms.iter().map(|atom| store.guard(atom).test).collect();
        for owner in self.owners.iter() {
            let attributes =
                store.record_tests(store.guard(owner).record).into_iter().map(|it| it.0);
            tests.extend(attributes.filter(|test| store.labels_overlap(test.labels, self.labels)));
        }
        tests
    }

    /// Where the axis leads. With `declared`, descendant axes do not enter wildcard content.
    pub(crate) fn along(&self, store: &mut Store, axis: Axis, declared: bool) -> Self {
        let labels = match axis {
            Axis::Itself => return self.clone(),
            Axis::DescendantOrSelf => {
                return self.along(store, Axis::Descendant, declared).union(store, self);
            }
            Axis::AncestorOrSelf => {
                return self.along(store, Axis::Ancestor, declared).union(store, self);
            }
            Axis::Attribute => Labels::ATTRIBUTES,
            Axis::Namespace => Labels::NONE,
            Axis::Parent | Axis::Ancestor => Labels::PARENTS,
            _ => Labels::CHILDREN,
        };
        let mut nodes = Nodes::of(self.outline, labels, Atoms::default());
        let Some(outline) = self.outline else { return nodes };
        let above =
            || outline.ancestors(&self.atoms.clone().union(&self.owners)).union(&self.owners);
        match axis {
            Axis::Attribute => {
                nodes.owners =
                    self.atoms.iter().filter(|&atom| store.kind(atom) == Kind::Element).collect();
            }
            Axis::Child => nodes.atoms = outline.children(&self.atoms),
            Axis::Descendant => nodes.atoms = outline.descendants(&self.atoms, declared),
            Axis::Parent => nodes.atoms = outline.parents(&self.atoms).union(&self.owners),
            Axis::Ancestor => nodes.atoms = above(),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                nodes.atoms = outline.children(&outline.parents(&self.atoms));
            }
            Axis::Following | Axis::Preceding => nodes.atoms = outline.descendants(&above(), false),
            _ => {}
        }
        nodes
    }
}
