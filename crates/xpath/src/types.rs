//! Sequence types: matching values against them, and converting arguments to them.

use std::{fmt, sync::Arc};

use pleach_ir::{
    Axis, Name, NameClass,
    xpath::{self, KindTest, Occurrence, SequenceType},
};
use pleach_xml::Kind;

use crate::{
    Atomic, AtomicType as T, Error, Function, Item, Node, Result, Sequence,
    atomic::SCHEMA_NAMESPACE,
    error::fail,
    node::Test,
    value::{Body, Builder},
};

/// A sequence type whose names have been looked up.
#[derive(Clone, Debug)]
pub struct Type {
    item: ItemType,
    allows_none: bool,
    allows_many: bool,
    /// For messages.
    source: SequenceType,
}

#[derive(Clone, Debug)]
enum ItemType {
    Nothing,
    Any,
    Atomic(T),
    Node(NodeType),
    Function(Option<Arc<Signature>>),
    Map(T, Box<Type>),
    Array(Box<Type>),
}

#[derive(Clone, Debug)]
pub(crate) struct NodeType {
    pub(crate) test: Test,
    /// What the element of a document must be.
    pub(crate) element: Option<Box<NodeType>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub(crate) parameters: Vec<Type>,
    pub(crate) result: Type,
}

impl Type {
    pub fn new(source: &SequenceType) -> Result<Type> {
        use Occurrence as O;
        let (item, occurrence) = match source {
            SequenceType::Empty => (ItemType::Nothing, O::Optional),
            SequenceType::Of(item, occurrence) => (ItemType::new(item)?, *occurrence),
        };
        Ok(Type {
            item,
            allows_none: matches!(occurrence, O::Optional | O::ZeroOrMore),
            allows_many: matches!(occurrence, O::ZeroOrMore | O::OneOrMore),
            source: source.clone(),
        })
    }

    /// `item()*`
    pub fn any() -> Type {
        let source = SequenceType::Of(xpath::ItemType::Item, Occurrence::ZeroOrMore);
        Type { item: ItemType::Any, allows_none: true, allows_many: true, source }
    }

    pub(crate) fn one(ty: T) -> Type {
        let name = xpath::ItemType::Atomic(Name::new(SCHEMA_NAMESPACE, ty.name()));
        let source = SequenceType::Of(name, Occurrence::One);
        Type { item: ItemType::Atomic(ty), allows_none: false, allows_many: false, source }
    }

    /// XPath's `instance of`.
    pub fn matches(&self, value: &[Item]) -> bool {
        self.allows(value.len())
            && (matches!(self.item, ItemType::Any) || value.iter().all(|it| self.item.matches(it)))
    }

    pub fn is_atomic(&self) -> bool {
        matches!(self.item, ItemType::Atomic(_))
    }

    pub(crate) fn may_be_number(&self) -> bool {
        match self.item {
            ItemType::Atomic(ty) => ty == T::Any || ty.derives_from(T::Numeric),
            _ => matches!(self.item, ItemType::Any),
        }
    }

    pub(crate) fn allows(&self, count: usize) -> bool {
        count == 1 || if count == 0 { self.allows_none } else { self.allows_many }
    }

    /// Converts a value as for a function's argument. `role` says in an error what the value is.
    pub fn coerce<'a>(
        &self,
        value: Sequence<'a>,
        role: &dyn Fn() -> String,
    ) -> Result<Sequence<'a>> {
        if self.matches(&value) && !matches!(self.item, ItemType::Function(Some(_))) {
            return Ok(value);
        }
        // The usual argument of a string function.
        if let (ItemType::Atomic(T::String), [Item::Node(node)]) = (&self.item, &*value)
            && let Atomic::Text(T::Untyped, text) = node.typed_value()
        {
            return Ok(text.into());
        }
        let mut converted = Builder::default();
        for item in value.iter() {
            match (&self.item, item.signature_arity()) {
                (ItemType::Atomic(ty), _) => {
                    item.atomize(&mut |it| converted.push(promote(it, *ty)?))?
                }
                (ItemType::Function(Some(wanted)), Some(arity))
                    if arity == wanted.parameters.len() =>
                {
                    let name = if let Item::Function(it) = item { it.name.clone() } else { None };
                    converted.push(Function::new(
                        name,
                        wanted.clone(),
                        Body::Coerced(item.clone()),
                    )?)?;
                }
                _ => converted.push(item.clone())?,
            }
        }
        let converted = converted.finish();
        let found = match converted.iter().find(|it| !self.item.matches(it)) {
            _ if !self.allows(converted.len()) => converted.describe(),
            Some(Item::Function(it)) => format!("a function of arity {}", it.arity()),
            Some(misfit) => misfit.describe(),
            None => return Ok(converted),
        };
        fail!("XPTY0004", "{} must be `{self}`, but is {found}", role())
    }

    /// What XPath 1.0 does to an argument first.
    pub(crate) fn loosen<'a>(&self, value: Sequence<'a>) -> Result<Sequence<'a>> {
        if self.allows_many || self.matches(&value) {
            return Ok(value);
        }
        let first = value.into_first();
        Ok(match self.item {
            ItemType::Atomic(T::String) => {
                first.map(|it| it.string()).transpose()?.unwrap_or_default().into()
            }
            ItemType::Atomic(T::Double | T::Numeric) => Sequence::from(first)
                .atomized()?
                .atomics()
                .next()
                .map_or(f64::NAN, Atomic::number)
                .into(),
            ItemType::Atomic(T::Integer) => as_integer(first.into()),
            _ => first.into(),
        })
    }

    fn is_subtype(&self, other: &Type) -> bool {
        let is_empty = matches!(self.item, ItemType::Nothing | ItemType::Atomic(T::Error));
        (other.allows_none || !self.allows_none)
            && (is_empty
                || (other.allows_many || !self.allows_many) && self.item.is_subtype(&other.item))
    }
}

/// XPath 1.0's arithmetic gives doubles, so `n - 1` would be of no use where an integer is wanted.
pub(crate) fn as_integer(value: Sequence<'_>) -> Sequence<'_> {
    if let [Item::Atomic(number @ Atomic::Double(double))] = &*value
        && double.fract() == 0.0
        && let Ok(integer) = number.cast(T::Integer)
    {
        return integer.into();
    }
    value
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}

#[inline]
fn promote(value: Atomic<'_>, wanted: T) -> Result<Atomic<'_>> {
    match (&value, wanted) {
        (_, T::Any) => Ok(value),
        (Atomic::Text(T::Untyped, _), T::QName | T::Notation) => {
            fail!("XPTY0117", "untyped text cannot stand for an {wanted}")
        }
        (Atomic::Text(T::Untyped, _), _)
        | (Atomic::Text(T::AnyUri, _), T::String)
        | (Atomic::Decimal(..), T::Float | T::Double)
        | (Atomic::Float(_), T::Double) => value.cast(wanted),
        _ => Ok(value),
    }
}

impl Item<'_> {
    /// How many arguments it takes, if it can be called.
    pub(crate) fn signature_arity(&self) -> Option<usize> {
        match self {
            Item::Function(function) => Some(function.arity()),
            Item::Map(_) | Item::Array(_) => Some(1),
            Item::Node(_) | Item::Atomic(_) => None,
        }
    }
}

pub(crate) fn atomic_type(name: &Name) -> Result<T> {
    T::named(name).ok_or_else(|| unknown_type("XPST0051", name))
}

fn unknown_type(code: &str, name: &Name) -> Error {
    match &*name.namespace {
        SCHEMA_NAMESPACE => {
            Error::new(code, format!("`xs:{}` is no type for this place", name.local))
        }
        _ => Error::new(code, format!("there is no type `{name}`")).with_help(NOT_AWARE),
    }
}

const NOT_AWARE: &str = "Pleach runs XPath without schema awareness, so only built-in types exist";

impl ItemType {
    fn new(source: &xpath::ItemType) -> Result<ItemType> {
        use xpath::ItemType as S;
        Ok(match source {
            S::Item => ItemType::Any,
            S::Atomic(name) => ItemType::Atomic(atomic_type(name)?),
            S::Node(test) => ItemType::Node(NodeType::new(test)?),
            S::Function(None) => ItemType::Function(None),
            S::Function(Some(function)) => {
                let parameters =
                    function.parameters.iter().map(Type::new).collect::<Result<_>>()?;
                let result = Type::new(&function.result)?;
                ItemType::Function(Some(Arc::new(Signature { parameters, result })))
            }
            S::Map(None) => ItemType::Map(T::Any, Type::any().into()),
            S::Map(Some(entry)) => {
                ItemType::Map(atomic_type(&entry.0)?, Type::new(&entry.1)?.into())
            }
            S::Array(None) => ItemType::Array(Type::any().into()),
            S::Array(Some(member)) => ItemType::Array(Type::new(member)?.into()),
        })
    }

    #[inline]
    fn matches(&self, item: &Item) -> bool {
        // Every `map:get` tests its map, so the widest types must not look inside.
        let is_any =
            |it: &Type| matches!(it.item, ItemType::Any) && it.allows_none && it.allows_many;
        match (self, item) {
            (ItemType::Any, _) => true,
            (ItemType::Atomic(ty), Item::Atomic(atomic)) => atomic.ty().derives_from(*ty),
            (ItemType::Node(ty), Item::Node(node)) => ty.matches(*node),
            (ItemType::Map(key, value), Item::Map(map)) => {
                let fits =
                    |it: &(&Atomic, &Sequence)| it.0.ty().derives_from(*key) && value.matches(it.1);
                *key == T::Any && is_any(value) || map.entries().iter().all(fits)
            }
            (ItemType::Array(member), Item::Array(array)) => {
                is_any(member) || array.iter().all(|it| member.matches(it))
            }
            (ItemType::Function(None), _) => item.signature_arity().is_some(),
            (ItemType::Function(Some(wanted)), Item::Function(it)) => {
                it.signature.is_subtype(wanted)
            }
            (ItemType::Function(Some(wanted)), Item::Map(map)) => {
                wanted.takes_only(T::Any)
                    && wanted.result.allows_none
                    && map.entries().iter().all(|entry| wanted.result.matches(entry.1))
            }
            (ItemType::Function(Some(wanted)), Item::Array(array)) => {
                wanted.takes_only(T::Integer) && array.iter().all(|it| wanted.result.matches(it))
            }
            _ => false,
        }
    }

    fn is_subtype(&self, other: &ItemType) -> bool {
        use ItemType as I;
        match (self, other) {
            (_, I::Any) | (I::Function(_) | I::Map(..) | I::Array(_), I::Function(None)) => true,
            (I::Atomic(a), I::Atomic(b)) => a.derives_from(*b),
            (I::Node(a), I::Node(b)) => a.is_subtype(b),
            (I::Function(Some(a)), I::Function(Some(b))) => a.is_subtype(b),
            (I::Map(key, value), I::Map(wider_key, wider)) => {
                key.derives_from(*wider_key) && value.is_subtype(wider)
            }
            (I::Array(member), I::Array(wider)) => member.is_subtype(wider),
            (I::Map(_, value), I::Function(Some(it))) => {
                it.takes_only(T::Any) && it.result.allows_none && value.is_subtype(&it.result)
            }
            (I::Array(member), I::Function(Some(it))) => {
                it.takes_only(T::Integer) && member.is_subtype(&it.result)
            }
            _ => false,
        }
    }
}

impl Signature {
    pub(crate) fn any(arity: usize) -> Signature {
        Signature { parameters: vec![Type::any(); arity], result: Type::any() }
    }

    fn is_subtype(&self, other: &Signature) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype(&other.result)
            && other
                .parameters
                .iter()
                .zip(&self.parameters)
                .all(|(given, taken)| given.is_subtype(taken))
    }

    fn takes_only(&self, key: T) -> bool {
        matches!(&self.parameters[..], [only] if only.is_subtype(&Type::one(key)))
    }
}

impl NodeType {
    pub(crate) fn new(source: &KindTest) -> Result<NodeType> {
        let (kind, name) = match source {
            KindTest::Node => return Ok(NodeType { test: Test::ANY, element: None }),
            KindTest::Text => (Kind::Text, NameClass::Any),
            KindTest::Comment => (Kind::Comment, NameClass::Any),
            KindTest::Namespace => (Kind::Namespace, NameClass::Any),
            KindTest::Document(_) => (Kind::Document, NameClass::Any),
            KindTest::Instruction(None) => (Kind::Instruction, NameClass::Any),
            KindTest::Instruction(Some(target)) if pleach_xml::is_ncname(target) => {
                (Kind::Instruction, NameClass::Local(target.clone()))
            }
            KindTest::Instruction(Some(target)) => fail!("XPTY0004", "`{target}` is not a name"),
            KindTest::Element { name, annotation, .. } => {
                (Kind::Element, annotated(name, annotation.as_ref(), &["untyped"])?)
            }
            KindTest::Attribute { name, annotation } => {
                let types = ["untypedAtomic", "anyAtomicType", "anySimpleType"];
                (Kind::Attribute, annotated(name, annotation.as_ref(), &types)?)
            }
            KindTest::SchemaElement(name) | KindTest::SchemaAttribute(name) => {
                let message = format!("there is no declaration of `{name}`");
                return Err(Error::new("XPST0008", message).with_help(NOT_AWARE));
            }
        };
        let element = match source {
            KindTest::Document(Some(element)) => Some(NodeType::new(element)?.into()),
            _ => None,
        };
        Ok(NodeType { test: Test { kind: Some(kind), name }, element })
    }

    pub(crate) fn matches(&self, node: Node) -> bool {
        let has_only = |element: &NodeType| {
            let mut children = node.axis(Axis::Child);
            children.retain(|it| matches!(it.kind(), Kind::Element | Kind::Text));
            matches!(children[..], [only] if element.matches(only))
        };
        self.test.kind.is_none_or(|kind| kind == node.kind())
            && self.test.name.contains(node.namespace(), node.local_name())
            && self.element.as_deref().is_none_or(has_only)
    }

    fn is_subtype(&self, other: &NodeType) -> bool {
        let covers =
            |wider: &NodeType| self.element.as_ref().is_some_and(|it| it.is_subtype(wider));
        (other.test.kind.is_none() || other.test.kind == self.test.kind)
            && (other.test.name == NameClass::Any || other.test.name == self.test.name)
            && other.element.as_deref().is_none_or(covers)
    }
}

/// The names that pass, which are none unless a node without a schema has the annotation.
fn annotated(names: &NameClass, annotation: Option<&Name>, held: &[&str]) -> Result<NameClass> {
    let Some(annotation) = annotation else { return Ok(names.clone()) };
    let others = ["anyType", "untyped", "anySimpleType", "NMTOKENS", "IDREFS", "ENTITIES"];
    let is_other =
        &*annotation.namespace == SCHEMA_NAMESPACE && others.contains(&&*annotation.local);
    if !is_other && T::named(annotation).is_none() {
        return Err(unknown_type("XPST0008", annotation));
    }
    let is_held = &*annotation.local == "anyType" || held.contains(&&*annotation.local);
    Ok(if is_held { names.clone() } else { NameClass::Union(Vec::new()) })
}
