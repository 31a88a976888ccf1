//! Items, and sequences of them.

mod array;
mod function;
mod map;
mod text;

use std::{ops::Deref, ops::Range, rc::Rc};

pub(crate) use self::function::Body;
pub use self::{array::Array, function::Function, map::Map, text::Text};
use crate::{
    Atomic, Error, Node, Result,
    error::fail,
    limits::{self, Charge, Visits},
};

#[derive(Clone, Debug)]
pub enum Item<'a> {
    Node(Node<'a>),
    Atomic(Atomic<'a>),
    Map(Map<'a>),
    Array(Array<'a>),
    Function(Rc<Function<'a>>),
}

/// It is cheap to clone, and a part of it shares the whole's items.
#[derive(Clone, Debug, Default)]
pub struct Sequence<'a>(Items<'a>);

#[derive(Clone, Debug, Default)]
enum Items<'a> {
    #[default]
    None,
    One(Item<'a>),
    Many(Rc<(Vec<Item<'a>>, Charge)>, u32, u32),
}

impl<'a> Item<'a> {
    pub fn as_node(&self) -> Option<Node<'a>> {
        if let Item::Node(node) = self { Some(*node) } else { None }
    }

    pub fn as_atomic(&self) -> Option<&Atomic<'a>> {
        if let Item::Atomic(atomic) = self { Some(atomic) } else { None }
    }

    /// XPath's `string()`.
    pub fn string(&self) -> Result<Text<'a>> {
        match self {
            Item::Node(node) => Ok(node.string()),
            Item::Atomic(atomic) => Ok(atomic.string()),
            _ => fail!("FOTY0014", "{} has no string value", self.describe()),
        }
    }

    /// Gives each of the atomic values that stand for it.
    pub fn atomize(&self, sink: &mut dyn FnMut(Atomic<'a>) -> Result<()>) -> Result<()> {
        match self {
            Item::Node(node) => sink(node.typed_value()),
            Item::Atomic(atomic) => sink(atomic.clone()),
            Item::Array(_) => self.flatten(&mut Visits::default(), &mut |it| it.atomize(sink)),
            _ => fail!("FOTY0013", "{} has no atomic value", self.describe()),
        }
    }

    /// Gives the item itself, or all in an array that is no array.
    pub(crate) fn flatten(
        &self,
        visits: &mut Visits,
        sink: &mut dyn FnMut(&Item<'a>) -> Result<()>,
    ) -> Result<()> {
        let Item::Array(array) = self else { return sink(self) };
        for member in array.iter() {
            visits.add(member.len().max(1))?;
            member.iter().try_for_each(|it| it.flatten(visits, sink))?;
        }
        Ok(())
    }

    /// The bytes of a large value that has no [`Charge`] of its own. What holds it pays for them.
    #[inline]
    fn uncharged(&self) -> usize {
        match self {
            Item::Atomic(Atomic::Binary(_, bytes)) => bytes.len(),
            Item::Atomic(Atomic::QName(it)) => {
                it.prefix.len() + it.name.namespace.len() + it.name.local.len()
            }
            Item::Atomic(Atomic::Decimal(_, number)) => number.heap_size(),
            _ => 0,
        }
    }

    /// Its type in a few words, for messages.
    pub fn describe(&self) -> String {
        match self {
            Item::Node(node) => node.describe().to_owned(),
            Item::Atomic(atomic) => atomic.describe(),
            Item::Map(_) => "a map".to_owned(),
            Item::Array(_) => "an array".to_owned(),
            Item::Function(_) => "a function".to_owned(),
        }
    }

    /// How many maps, arrays and functions lie within one another in it.
    fn depth(&self) -> usize {
        match self {
            Item::Node(_) | Item::Atomic(_) => 0,
            Item::Map(map) => map.depth(),
            Item::Array(array) => array.depth(),
            Item::Function(function) => function.depth,
        }
    }
}

impl<'a> Sequence<'a> {
    pub const EMPTY: Sequence<'a> = Sequence(Items::None);

    pub fn slice(&self, range: Range<usize>) -> Sequence<'a> {
        match (&self.0, &self[range.clone()]) {
            (Items::Many(all, start, _), [_, _, ..]) => Sequence(Items::Many(
                all.clone(),
                start + range.start as u32,
                start + range.end as u32,
            )),
            (_, few) => few.first().cloned().into(),
        }
    }

    /// The effective boolean value.
    pub fn boolean(&self) -> Result<bool> {
        let truth = match &**self {
            [] => Some(false),
            [Item::Node(_), ..] => Some(true),
            [Item::Atomic(atomic)] => atomic.truth(),
            _ => None,
        };
        truth.ok_or_else(|| {
            Error::new("FORG0006", format!("{} is neither true nor false", self.describe()))
        })
    }

    /// XPath's `data()`.
    pub fn atomized(self) -> Result<Sequence<'a>> {
        if let [Item::Node(node)] = &*self {
            return Ok(node.typed_value().into());
        }
        if self.iter().all(|item| matches!(item, Item::Atomic(_))) {
            return Ok(self);
        }
        let mut atoms = Builder::default();
        self.iter().try_for_each(|item| item.atomize(&mut |atomic| atoms.push(atomic)))?;
        Ok(atoms.finish())
    }

    /// Its atomic values, where it is known to have no other items.
    pub fn atomics(&self) -> impl Iterator<Item = &Atomic<'a>> {
        self.iter().filter_map(Item::as_atomic)
    }

    pub fn into_first(self) -> Option<Item<'a>> {
        match self.0 {
            Items::One(item) => Some(item),
            _ => self.first().cloned(),
        }
    }

    /// For messages.
    pub fn describe(&self) -> String {
        match &**self {
            [] => "the empty sequence".to_owned(),
            [item] => item.describe(),
            items => format!("a sequence of {} items", items.len()),
        }
    }

    /// What a map or an array that holds it pays for it. A longer one has paid for its own items.
    pub(crate) fn uncharged(&self) -> usize {
        if let Items::One(item) = &self.0 { item.uncharged() } else { 0 }
    }

    /// The depth of a map, an array or a function that holds it.
    pub(crate) fn depth_around(&self) -> Result<usize> {
        limits::check_depth(1 + self.iter().map(Item::depth).max().unwrap_or(0))
    }
}

impl<'a> Deref for Sequence<'a> {
    type Target = [Item<'a>];

    #[inline]
    fn deref(&self) -> &[Item<'a>] {
        match &self.0 {
            Items::None => &[],
            Items::One(item) => std::slice::from_ref(item),
            Items::Many(all, start, end) => &all.0[*start as usize..*end as usize],
        }
    }
}

/// Makes a sequence within the limits, and allocates nothing for one item.
#[derive(Default)]
pub(crate) struct Builder<'a> {
    first: Option<Item<'a>>,
    all: Vec<Item<'a>>,
    charge: Charge,
    /// For [`Item::uncharged`].
    extra: Charge,
}

impl<'a> Builder<'a> {
    #[inline]
    pub(crate) fn push(&mut self, item: impl Into<Item<'a>>) -> Result<()> {
        let item = item.into();
        if let bytes @ 1.. = item.uncharged() {
            self.extra.add(bytes);
            limits::check_memory()?;
        }
        if self.all.is_empty() && self.first.is_none() {
            self.first = Some(item);
            return Ok(());
        }
        if self.all.len() == self.all.capacity() {
            self.grow()?;
        }
        self.all.push(item);
        Ok(())
    }

    fn grow(&mut self) -> Result<()> {
        limits::check_items(self.all.len() + 1)?;
        let capacity = (self.all.len() * 2).clamp(4, limits::MAX_ITEMS);
        self.charge = Charge::new(capacity * size_of::<Item>());
        limits::check_memory()?;
        self.all.reserve_exact(capacity - self.all.len());
        self.all.extend(self.first.take());
        Ok(())
    }

    pub(crate) fn extend(&mut self, items: &[Item<'a>]) -> Result<()> {
        items.iter().try_for_each(|item| self.push(item.clone()))
    }

    pub(crate) fn finish(self) -> Sequence<'a> {
        if self.all.is_empty() { self.first.into() } else { Sequence::of(self.all, self.extra) }
    }
}

impl<'a> Sequence<'a> {
    fn of(mut items: Vec<Item<'a>>, mut charge: Charge) -> Sequence<'a> {
        if items.len() < 2 {
            return items.pop().into();
        }
        charge.add(items.capacity() * size_of::<Item>());
        let end = items.len() as u32;
        Sequence(Items::Many(Rc::new((items, charge)), 0, end))
    }
}

impl<'a> From<Vec<Item<'a>>> for Sequence<'a> {
    fn from(items: Vec<Item<'a>>) -> Sequence<'a> {
        Sequence::of(items, Charge::default())
    }
}

impl<'a, T: Into<Item<'a>>> FromIterator<T> for Sequence<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence<'a> {
        items.into_iter().map(Into::into).collect::<Vec<_>>().into()
    }
}

impl<'a, T: Into<Item<'a>>> From<Option<T>> for Sequence<'a> {
    #[inline]
    fn from(item: Option<T>) -> Sequence<'a> {
        Sequence(item.map_or(Items::None, |item| Items::One(item.into())))
    }
}

impl<'a> From<Item<'a>> for Sequence<'a> {
    #[inline]
    fn from(item: Item<'a>) -> Sequence<'a> {
        Sequence(Items::One(item))
    }
}

/// Lets each of these types stand for an item, and for a sequence of one.
macro_rules! items {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Item<'a> {
            #[inline]
            fn from(value: $source) -> Item<'a> {
                Item::$variant(value.into())
            }
        }

        impl<'a> From<$source> for Sequence<'a> {
            #[inline]
            fn from(value: $source) -> Sequence<'a> {
                Item::from(value).into()
            }
        }
    )*};
}

items!(Node<'a> => Node, Map<'a> => Map, Array<'a> => Array, Function<'a> => Function);
items!(Atomic<'a> => Atomic, Text<'a> => Atomic, String => Atomic, &'a str => Atomic);
items!(bool => Atomic, i64 => Atomic, usize => Atomic, f64 => Atomic);
