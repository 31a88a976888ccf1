//! `any` and `anyAttribute`.

use pleach_ir::{NameClass, Symbol};

use super::documents::Item;
use crate::names;

/// What is asked of a node that a wildcard admits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Process {
    /// It has a global declaration, and is valid.
    Strict,
    /// It is valid if it has one.
    Lax,
    Skip,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Wildcard {
    /// It admits every namespace but those listed.
    is_negated: bool,
    namespaces: Vec<Symbol>,
    pub(super) process: Process,
}

impl Wildcard {
    pub(super) fn any(process: Process) -> Wildcard {
        Wildcard { is_negated: true, namespaces: Vec::new(), process }
    }

    pub(super) fn new(item: Item) -> Wildcard {
        let target = &item.document.target;
        let (is_negated, listed) = match (item.get("notNamespace"), item.get("namespace")) {
            (Some(listed), _) => (true, listed),
            (_, None | Some("##any")) => (true, ""),
            (_, Some("##other")) => (true, "##targetNamespace ##local"),
            (_, Some(listed)) => (false, listed),
        };
        let namespaces = listed.split_ascii_whitespace().map(|uri| match uri {
            "##targetNamespace" => target.clone(),
            "##local" => Symbol::default(),
            uri => uri.into(),
        });
        let process = match item.get("processContents") {
            Some("lax") => Process::Lax,
            Some("skip") => Process::Skip,
            _ => Process::Strict,
        };
        Wildcard { is_negated, namespaces: distinct(namespaces), process }
    }

    pub(super) fn union(&self, other: &Wildcard) -> Wildcard {
        self.combine(other, |left, right| left || right)
    }

    pub(super) fn intersection(&self, other: &Wildcard) -> Wildcard {
        self.combine(other, |left, right| left && right)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_negated && self.namespaces.is_empty()
    }

    pub(super) fn class(&self) -> NameClass {
        let listed =
            || names::union(self.namespaces.iter().cloned().map(NameClass::Namespace).collect());
        match self.is_negated {
            true if self.namespaces.is_empty() => NameClass::Any,
            true => NameClass::Except(NameClass::Any.into(), listed().into()),
            false => listed(),
        }
    }

    /// The result processes its nodes as `self` does.
    fn combine(&self, other: &Wildcard, operator: fn(bool, bool) -> bool) -> Wildcard {
        let admits = |it: &Wildcard, uri: &Symbol| it.namespaces.contains(uri) != it.is_negated;
        let is_negated = operator(self.is_negated, other.is_negated);
        let listed = self.namespaces.iter().chain(&other.namespaces).cloned();
        let exceptions =
            listed.filter(|uri| operator(admits(self, uri), admits(other, uri)) != is_negated);
        Wildcard { is_negated, namespaces: distinct(exceptions), process: self.process }
    }
}

fn distinct(namespaces: impl Iterator<Item = Symbol>) -> Vec<Symbol> {
    namespaces.collect::<indexmap::IndexSet<_>>().into_iter().collect()
}
