//! What can be seen of a value without running the program.

use std::rc::Rc;

use pleach_ir::Symbol;

use super::languages::Gives;
use crate::model::Text;

/// A value that may be more strings, or more results, than this is unknown.
pub(super) const MAX_ALTERNATIVES: usize = 16;
const TOO_MANY: &str = "this path is not checked, as it may be any of more than 16 strings";

#[derive(Clone, Default, PartialEq)]
pub(super) enum Value {
    #[default]
    Unknown,
    /// No value at all, or `null`.
    Nothing,
    /// One of these, each of which may have holes.
    Strings(Rc<[Text]>),
    /// Strings that could be known, but for the limit that these words name.
    Beyond(&'static str),
    /// A node that one of these gives.
    Node(Rc<[Origin]>),
    /// The same, or a list of such nodes.
    NodeOrList(Rc<[Origin]>),
    List(Rc<Value>),
    /// What Python's `enumerate` gives: a number, and this.
    Numbered(Rc<Value>),
    /// The entries whose keys and values are known strings.
    Map(Prefixes),
    /// One of the paths that were compiled, by their numbers.
    Compiled(Rc<[usize]>),
    /// An object that takes paths, or a function that does, with the prefixes that it binds.
    Engine(Prefixes),
    /// One value of such a map.
    Entry(Prefixes),
    /// The parameter of this number, which counts from 1.
    Parameter {
        number: usize,
        may_be_string: bool,
    },
}

pub(super) type Prefixes = Rc<[(Symbol, Symbol)]>;

/// The results of a query of the function under way, by its number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Origin {
    pub(super) query: usize,
    /// Their children instead.
    pub(super) is_child: bool,
}

impl Value {
    pub(super) fn string(text: Text) -> Value {
        Value::Strings([text].into())
    }

    pub(super) fn results(origins: Rc<[Origin]>, gives: Gives) -> Value {
        match gives {
            Gives::Node => Value::Node(origins),
            Gives::List => Value::List(Value::Node(origins).into()),
            Gives::NodeOrList => Value::NodeOrList(origins),
        }
    }

    /// Its text, if it is one string.
    pub(super) fn text(&self) -> Option<&Text> {
        match self {
            Value::Strings(all) if all.len() == 1 => all.first(),
            _ => None,
        }
    }

    /// As a context node. `None` is any node.
    pub(super) fn origins(&self) -> Option<Rc<[Origin]>> {
        match self {
            Value::Node(all) | Value::NodeOrList(all) => Some(all.clone()),
            _ => None,
        }
    }

    /// A value that is either.
    pub(super) fn or(self, other: Value) -> Value {
        use Value as V;
        let joined = match (self, other) {
            (V::Nothing, value) | (value, V::Nothing) => Some(value),
            (V::Strings(a), V::Strings(b)) => {
                Some(union(&a, &b).map_or(V::Beyond(TOO_MANY), V::Strings))
            }
            (V::Beyond(why), V::Strings(_) | V::Beyond(_)) | (V::Strings(_), V::Beyond(why)) => {
                Some(V::Beyond(why))
            }
            (V::Node(a), V::Node(b)) => union(&a, &b).map(V::Node),
            (V::Node(a) | V::NodeOrList(a), V::Node(b) | V::NodeOrList(b)) => {
                union(&a, &b).map(V::NodeOrList)
            }
            (V::Compiled(a), V::Compiled(b)) => union(&a, &b).map(V::Compiled),
            (V::List(a), V::List(b)) => Some(V::List(V::clone(&a).or(V::clone(&b)).into())),
            (a, b) => (a == b).then_some(a),
        };
        joined.unwrap_or_default()
    }

    /// What an index or a loop takes from it. In some libraries, an element is the list of its children.
    pub(super) fn member(&self) -> Value {
        match self {
            Value::List(member) => Value::clone(member),
            Value::NodeOrList(all) if all.iter().all(|it| !it.is_child) => {
                let children: Vec<_> =
                    all.iter().map(|&it| Origin { is_child: true, ..it }).collect();
                union(all, &children).map(Value::Node).unwrap_or_default()
            }
            _ => Value::Unknown,
        }
    }

    /// The same for a method that only a list has.
    pub(super) fn item(&self) -> Value {
        match self {
            Value::NodeOrList(all) => Value::Node(all.clone()),
            other => other.member(),
        }
    }
}

fn union<T: Clone + PartialEq>(a: &[T], b: &[T]) -> Option<Rc<[T]>> {
    let all: Rc<[T]> = a.iter().chain(b.iter().filter(|it| !a.contains(it))).cloned().collect();
    (all.len() <= MAX_ALTERNATIVES).then_some(all)
}
