//! What is known of a sequence: which items it can have, and how many.

use std::sync::Arc;

use pleach_ir::{
    Axis, Name, NameClass,
    xpath::{ItemType, KindTest, NodeTest, SequenceType},
};
use pleach_xpath::{AtomicType as T, Item};

use crate::{Atomics, Count, NodeSet};

/// Maps, arrays and functions that nest deeper than this are known only as such.
const MAX_DEPTH: usize = 4;

/// Every value of the expression is in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub items: Items,
    pub count: Count,
    /// It is so wide for want of knowledge, so there is no reason to think that each case occurs.
    pub is_vague: bool,
    /// It holds only if nodes that cannot be traced follow the schema, and no caller is out of sight.
    pub is_assumed: bool,
    /// The step because of which there can be several items.
    pub repetition: Option<Arc<Repetition>>,
}

/// The names are there if the nodes have just one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Repetition {
    pub from: Option<Name>,
    pub axis: Axis,
    pub to: Option<Name>,
}

/// A union of item types.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Items {
    pub atomics: Atomics,
    pub nodes: Nodes,
    /// The keys and the values.
    pub(crate) map: Part<(Atomics, Type)>,
    /// The members.
    pub(crate) array: Part<Type>,
    /// The parameters and the result of functions other than maps and arrays.
    pub(crate) function: Part<(Vec<SequenceType>, Type)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Part<P> {
    #[default]
    Absent,
    Any,
    Of(Arc<P>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Nodes {
    pub kinds: NodeKinds,
    /// The name that all of them have.
    pub name: Option<Name>,
    /// What the host knows of them.
    pub set: Option<NodeSet>,
}

/// A set of the seven kinds of node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct NodeKinds(pub(crate) u8);

impl NodeKinds {
    pub const NONE: NodeKinds = NodeKinds(0);
    pub const DOCUMENT: NodeKinds = NodeKinds(1);
    pub const ELEMENT: NodeKinds = NodeKinds(2);
    pub const ATTRIBUTE: NodeKinds = NodeKinds(4);
    pub const TEXT: NodeKinds = NodeKinds(8);
    pub const COMMENT: NodeKinds = NodeKinds(16);
    pub const INSTRUCTION: NodeKinds = NodeKinds(32);
    pub const NAMESPACE: NodeKinds = NodeKinds(64);
    pub const ALL: NodeKinds = NodeKinds(127);
    pub(crate) const PARENTS: NodeKinds = NodeKinds(1 | 2);
    pub(crate) const CHILDREN: NodeKinds = NodeKinds(2 | 8 | 16 | 32);
    /// Those whose typed value is a string. That of any other is untyped.
    const STRINGS: NodeKinds = NodeKinds(16 | 32 | 64);

    pub fn union(self, other: NodeKinds) -> NodeKinds {
        NodeKinds(self.0 | other.0)
    }

    pub fn intersection(self, other: NodeKinds) -> NodeKinds {
        NodeKinds(self.0 & other.0)
    }

    pub fn is_within(self, other: NodeKinds) -> bool {
        self.0 & !other.0 == 0
    }
}

impl Nodes {
    pub fn new(kinds: NodeKinds, name: Option<Name>) -> Nodes {
        Nodes { kinds, name, set: None }
    }

    pub fn is_empty(&self) -> bool {
        self.kinds == NodeKinds::NONE
    }

    /// Those that may pass the test of a step on this axis.
    pub(crate) fn passing(axis: Axis, test: &NodeTest) -> Nodes {
        let principal = match axis {
            Axis::Attribute => NodeKinds::ATTRIBUTE,
            Axis::Namespace => NodeKinds::NAMESPACE,
            _ => NodeKinds::ELEMENT,
        };
        match test {
            NodeTest::Name(class) => Nodes::new(principal, only_name(class)),
            NodeTest::Kind(test) => Nodes::of_test(test),
            NodeTest::Pattern(_) => Nodes::new(NodeKinds::ALL, None),
        }
    }

    fn of_test(test: &KindTest) -> Nodes {
        let (kinds, name) = match test {
            KindTest::Node => (NodeKinds::ALL, None),
            KindTest::Text => (NodeKinds::TEXT, None),
            KindTest::Comment => (NodeKinds::COMMENT, None),
            KindTest::Namespace => (NodeKinds::NAMESPACE, None),
            KindTest::Instruction(_) => (NodeKinds::INSTRUCTION, None),
            KindTest::Document(_) => (NodeKinds::DOCUMENT, None),
            KindTest::Element { name, .. } => (NodeKinds::ELEMENT, only_name(name)),
            KindTest::Attribute { name, .. } => (NodeKinds::ATTRIBUTE, only_name(name)),
            KindTest::SchemaElement(_) => (NodeKinds::ELEMENT, None),
            KindTest::SchemaAttribute(_) => (NodeKinds::ATTRIBUTE, None),
        };
        Nodes::new(kinds, name)
    }

    /// It has no set unless one side's will do for both.
    fn union(&self, other: &Nodes) -> Nodes {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self }.clone();
        }
        Nodes {
            kinds: self.kinds.union(other.kinds),
            name: self.name.clone().filter(|_| self.name == other.name),
            set: self.set.filter(|_| self.set == other.set),
        }
    }

    pub fn intersection(&self, other: &Nodes) -> Nodes {
        let kinds = self.kinds.intersection(other.kinds);
        let names = self.name.as_ref().zip(other.name.as_ref());
        if kinds == NodeKinds::NONE || names.is_some_and(|(left, right)| left != right) {
            return Nodes::default();
        }
        let name = self.name.as_ref().or(other.name.as_ref()).cloned();
        Nodes { kinds, name, set: self.set.or(other.set) }
    }

    pub(crate) fn is_within(&self, other: &Nodes) -> bool {
        self.is_empty()
            || self.kinds.is_within(other.kinds)
                && (other.name.is_none() || self.name == other.name)
    }
}

fn only_name(class: &NameClass) -> Option<Name> {
    if let NameClass::Name(name) = class { Some(name.clone()) } else { None }
}

impl<P: Clone + PartialEq> Part<P> {
    pub(crate) fn is_present(&self) -> bool {
        !matches!(self, Part::Absent)
    }

    pub(crate) fn known(&self) -> Option<&P> {
        if let Part::Of(part) = self { Some(part) } else { None }
    }

    fn union(&self, other: &Part<P>, join: impl FnOnce(&P, &P) -> Option<P>) -> Part<P> {
        match (self, other) {
            (Part::Absent, only) | (only, Part::Absent) => only.clone(),
            (Part::Of(left), Part::Of(right)) => {
                join(left, right).map_or(Part::Any, |it| Part::Of(it.into()))
            }
            _ => Part::Any,
        }
    }

    /// At least what is in both.
    fn intersection(&self, other: &Part<P>) -> Part<P> {
        match (self, other) {
            (Part::Absent, _) | (_, Part::Absent) => Part::Absent,
            (Part::Any, only) | (only, _) => only.clone(),
        }
    }

    fn map(&self, change: impl FnOnce(&P) -> P) -> Part<P> {
        self.known().map_or_else(|| self.clone(), |it| Part::Of(change(it).into()))
    }
}

impl Items {
    /// `item()`
    pub fn any() -> Items {
        let nodes = Nodes::new(NodeKinds::ALL, None);
        Items { atomics: Atomics::all(), nodes, ..Items::any_function() }
    }

    /// `function(*)`
    pub(crate) fn any_function() -> Items {
        Items { map: Part::Any, array: Part::Any, function: Part::Any, ..Items::default() }
    }

    pub(crate) fn of_map(keys: Atomics, values: Type) -> Items {
        let is_deep = values.items.depth() == MAX_DEPTH;
        let map = if is_deep { Part::Any } else { Part::Of((keys, values).into()) };
        Items { map, ..Items::default() }
    }

    pub(crate) fn of_array(members: Type) -> Items {
        let is_deep = members.items.depth() == MAX_DEPTH;
        let array = if is_deep { Part::Any } else { Part::Of(members.into()) };
        Items { array, ..Items::default() }
    }

    pub(crate) fn of_function(parameters: Vec<SequenceType>, result: Type) -> Items {
        let is_deep = result.items.depth() == MAX_DEPTH;
        let function = if is_deep { Part::Any } else { Part::Of((parameters, result).into()) };
        Items { function, ..Items::default() }
    }

    /// At least the items that match. Nothing is known of a type that a schema defines.
    pub(crate) fn declared(declared: &ItemType) -> Items {
        let atomics = |name| T::named(name).map_or_else(Atomics::all, Atomics::of);
        match declared {
            ItemType::Item => Items::any(),
            ItemType::Atomic(name) => atomics(name).into(),
            ItemType::Node(test) => Nodes::of_test(test).into(),
            ItemType::Map(None) => Items { map: Part::Any, ..Items::default() },
            ItemType::Map(Some(it)) => Items::of_map(atomics(&it.0), Type::declared(&it.1)),
            ItemType::Array(None) => Items { array: Part::Any, ..Items::default() },
            ItemType::Array(Some(members)) => Items::of_array(Type::declared(members)),
            // A map or an array may match a function's signature too.
            ItemType::Function(_) => Items::any_function(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.atomics.is_empty() && self.nodes.is_empty() && !self.has_functions()
    }

    /// Whether it has maps, arrays or other functions.
    pub(crate) fn has_functions(&self) -> bool {
        self.map.is_present() || self.array.is_present() || self.function.is_present()
    }

    pub fn are_nodes(&self) -> bool {
        self.atomics.is_empty() && !self.has_functions()
    }

    pub(crate) fn are_atomic(&self) -> bool {
        self.nodes.is_empty() && !self.has_functions()
    }

    pub fn union(&self, other: &Items) -> Items {
        Items {
            atomics: self.atomics | other.atomics,
            nodes: self.nodes.union(&other.nodes),
            map: self.map.union(&other.map, |a, b| Some((a.0 | b.0, a.1.union(&b.1)))),
            array: self.array.union(&other.array, |a, b| Some(a.union(b))),
            function: self.function.union(&other.function, |a, b| {
                (a.0 == b.0).then(|| (a.0.clone(), a.1.union(&b.1)))
            }),
        }
    }

    /// At least the items that are in both.
    pub(crate) fn intersection(&self, other: &Items) -> Items {
        Items {
            atomics: self.atomics & other.atomics,
            nodes: self.nodes.intersection(&other.nodes),
            map: self.map.intersection(&other.map),
            array: self.array.intersection(&other.array),
            function: self.function.intersection(&other.function),
        }
    }

    fn depth(&self) -> usize {
        let inner = [
            self.map.known().map(|it| &it.1),
            self.array.known(),
            self.function.known().map(|it| &it.1),
        ];
        inner.into_iter().flatten().map(|it| 1 + it.items.depth()).max().unwrap_or(0)
    }

    fn contains(&self, item: &Item) -> bool {
        use pleach_xml::Kind;
        match item {
            Item::Atomic(atomic) => self.atomics.has(atomic.ty()),
            Item::Node(node) => {
                let kind = match node.kind() {
                    Kind::Document => NodeKinds::DOCUMENT,
                    Kind::Element => NodeKinds::ELEMENT,
                    Kind::Attribute => NodeKinds::ATTRIBUTE,
                    Kind::Text => NodeKinds::TEXT,
                    Kind::Comment => NodeKinds::COMMENT,
                    Kind::Instruction => NodeKinds::INSTRUCTION,
                    Kind::Namespace => NodeKinds::NAMESPACE,
                };
                Nodes::new(kind, node.name().map(|it| it.name)).is_within(&self.nodes)
            }
            Item::Map(map) => self.map.known().map_or(self.map.is_present(), |(keys, values)| {
                map.entries().iter().all(|it| keys.has(it.0.ty()) && values.contains(it.1))
            }),
            Item::Array(array) => self.array.known().map_or(self.array.is_present(), |members| {
                array.iter().all(|it| members.contains(it))
            }),
            Item::Function(function) => (self.function.known())
                .map_or(self.function.is_present(), |it| it.0.len() == function.arity()),
        }
    }
}

impl From<Atomics> for Items {
    fn from(atomics: Atomics) -> Items {
        Items { atomics, ..Items::default() }
    }
}

impl From<Nodes> for Items {
    fn from(nodes: Nodes) -> Items {
        Items { nodes, ..Items::default() }
    }
}

impl Type {
    pub fn new(items: impl Into<Items>, count: Count) -> Type {
        let ty = Type {
            items: items.into(),
            count,
            is_vague: false,
            is_assumed: false,
            repetition: None,
        };
        ty.with_count(count)
    }

    /// `item()*`, where nothing is known.
    pub fn any() -> Type {
        Type::new(Items::any(), Count::ANY).vague()
    }

    pub fn empty() -> Type {
        Type::new(Items::default(), Count::NONE)
    }

    /// That of an expression which gives no value.
    pub fn never() -> Type {
        Type::new(Items::default(), Count::NEVER)
    }

    /// One value with just this label.
    pub fn atomic(ty: T) -> Type {
        Type::new(Atomics::only(ty), Count::ONE)
    }

    pub fn untyped() -> Type {
        Type::atomic(T::Untyped)
    }

    pub fn string() -> Type {
        Type::atomic(T::String)
    }

    pub fn node(kinds: NodeKinds, name: Option<Name>) -> Type {
        Type::new(Nodes::new(kinds, name), Count::ONE)
    }

    pub fn declared(declared: &SequenceType) -> Type {
        let SequenceType::Of(item, occurrence) = declared else { return Type::empty() };
        let ty = Type::new(Items::declared(item), (*occurrence).into());
        Type { is_vague: *item == ItemType::Item, ..ty }
    }

    pub fn vague(self) -> Type {
        Type { is_vague: true, ..self }
    }

    /// With what is known of how far the other can be trusted.
    pub(crate) fn resting_on(mut self, other: &Type) -> Type {
        self.is_vague |= other.is_vague;
        self.is_assumed |= other.is_assumed;
        if self.repetition.is_none() && self.count.overlaps(Count::MANY) {
            self.repetition.clone_from(&other.repetition);
        }
        self
    }

    pub fn with_count(mut self, count: Count) -> Type {
        self.count = if self.items.is_empty() { count & Count::NONE } else { count };
        if !self.count.overlaps(Count::SOME) {
            self.items = Items::default();
        }
        if !self.count.overlaps(Count::MANY) {
            self.repetition = None;
        }
        self
    }

    pub(crate) fn with_items(&self, items: impl Into<Items>) -> Type {
        Type::new(items, self.count).resting_on(self)
    }

    /// Whether it is narrower than `item()*`.
    pub fn is_informative(&self) -> bool {
        self.count.occurrence() != Count::ANY.occurrence()
            || self.items.written(&Default::default()) != "item()"
    }

    /// The nodes have no set unless one side's will do for both.
    pub fn union(&self, other: &Type) -> Type {
        Type::new(self.items.union(&other.items), self.count | other.count)
            .resting_on(self)
            .resting_on(other)
    }

    /// Without what only its own host can read.
    pub fn detached(&self) -> Type {
        let items = Items {
            atomics: self.items.atomics,
            nodes: Nodes { set: None, ..self.items.nodes.clone() },
            map: self.items.map.map(|(keys, values)| (*keys, values.detached())),
            array: self.items.array.map(Type::detached),
            function: self.items.function.map(|(taken, given)| (taken.clone(), given.detached())),
        };
        self.with_items(items)
    }

    /// That of the typed values. Maps and functions have none, and are left out.
    pub(crate) fn atomized(&self) -> Type {
        let Items { mut atomics, nodes, array, .. } = self.items.clone();
        if !nodes.kinds.is_within(NodeKinds::STRINGS) {
            atomics = atomics | Atomics::only(T::Untyped);
        }
        if nodes.kinds.intersection(NodeKinds::STRINGS) != NodeKinds::NONE {
            atomics = atomics | Atomics::only(T::String);
        }
        match array {
            Part::Absent => self.with_items(atomics),
            Part::Any => {
                Type::new(Atomics::all(), self.count.times(Count::ANY)).resting_on(self).vague()
            }
            Part::Of(members) => {
                let atomics = atomics | members.atomized().items.atomics;
                Type::new(atomics, self.count.times(Count::ANY)).resting_on(self).vague()
            }
        }
    }

    /// Whether a value is in it. Of a function, only the arity is compared.
    pub fn contains(&self, value: &[Item]) -> bool {
        self.count.overlaps(Count::of(value.len()))
            && value.iter().all(|it| self.items.contains(it))
    }
}
