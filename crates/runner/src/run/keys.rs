//! XSLT's `key()`, with an index for each key and document.

use std::{cell::RefCell, rc::Rc};

use pleach_embedded::rules::{Key, SourceId};
use pleach_ir::{Axis, Name, xpath::Version};
use pleach_xpath::{Atomic, Error, Node, Sequence, Text};
use rustc_hash::FxHashMap;

use super::{Result, Run, host::Scope, matching::is_fatal};

/// By the key's name and the document's root.
#[derive(Default)]
pub(super) struct Keys<'a>(RefCell<FxHashMap<(Name, Node<'a>), Built<'a>>>);

/// `None` while it is being built.
type Built<'a> = Option<Result<Rc<Index<'a>>>>;

type Index<'a> = FxHashMap<Value<'a>, Vec<Node<'a>>>;

/// Values are equal if `eq` says so, with untyped text as a string. XSLT 1.0 has only strings.
#[derive(PartialEq, Eq, Hash)]
enum Value<'a> {
    Text(Text<'a>),
    Number(u64),
    Other(Text<'a>),
}

impl<'a> Value<'a> {
    fn of(atomic: &Atomic<'a>, is_first_version: bool) -> Value<'a> {
        match atomic {
            Atomic::Text(_, text) => Value::Text(text.clone()),
            _ if is_first_version => Value::Text(atomic.string()),
            _ if atomic.is_numeric() => Value::Number((atomic.number() + 0.0).to_bits()),
            _ => Value::Other(atomic.string()),
        }
    }
}

impl<'a> Run<'_, 'a> {
    /// The nodes from `top` down that have one of the values, for a call in the source `id`.
    pub(super) fn key(
        self,
        name: &Name,
        values: &Sequence<'a>,
        top: Node<'a>,
        id: SourceId,
    ) -> Result<Sequence<'a>> {
        let (entry, keys) = ((name.clone(), top.root()), &self.state.keys.0);
        let known = keys.borrow().get(&entry).cloned();
        let index = match known {
            Some(Some(index)) => index?,
            Some(None) => {
                let message = format!("the key `{name}` depends on itself");
                return Err(self.stop(Error::new("XTDE0640", message), id));
            }
            None => {
                keys.borrow_mut().insert(entry.clone(), None);
                let index = self.index(name, top.root(), id).map(Rc::new);
                keys.borrow_mut().insert(entry, Some(index.clone()));
                index?
            }
        };
        let values = values.clone().atomized().map_err(|it| self.stop(it, id))?;
        let found =
            values.atomics().filter_map(|it| index.get(&Value::of(it, self.is_first_version(id))));
        let mut nodes: Vec<Node> = found.flatten().copied().collect();
        nodes.retain(|&it| top == it || top.is_ancestor_of(it));
        nodes.sort();
        nodes.dedup();
        Ok(nodes.into_iter().collect())
    }

    pub(super) fn is_first_version(self, id: SourceId) -> bool {
        self.rules.model.source(id).context.version == Version::XPath1
    }

    fn index(self, name: &Name, root: Node<'a>, id: SourceId) -> Result<Index<'a>> {
        let keys: Vec<&Key> = self.rules.model.keys.iter().filter(|it| it.name == *name).collect();
        if keys.is_empty() {
            return Err(self.stop(Error::new("XTDE1260", format!("there is no key `{name}`")), id));
        }
        let mut index = Index::default();
        for node in root.axis(Axis::DescendantOrSelf) {
            for node in [node].into_iter().chain(node.axis(Axis::Attribute)) {
                keys.iter().try_for_each(|key| self.enter(key, node, &mut index))?;
            }
        }
        Ok(index)
    }

    fn enter(self, key: &'a Key, node: Node<'a>, index: &mut Index<'a>) -> Result<()> {
        for alternative in 0..self.pattern(key.pattern)?.alternatives.len() {
            match self.matches(key.pattern, alternative, node) {
                Ok(true) => {}
                Err(stop) if is_fatal(&stop.0) => return Err(stop),
                _ => continue,
            }
            let values = self.value(&key.body, None, &Scope::at(node), &String::new)?;
            for value in values.atomized().map_err(|it| self.stop(it, key.pattern))?.atomics() {
                index
                    .entry(Value::of(value, self.is_first_version(key.pattern)))
                    .or_default()
                    .push(node);
            }
            break;
        }
        Ok(())
    }
}
