//! The namespace prefixes in scope.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{Error, ErrorKind, Limits, XML_NAMESPACE, XMLNS_NAMESPACE, chars};

#[derive(Default)]
pub(crate) struct Bindings {
    /// Outermost first. The default namespace has the empty prefix.
    declarations: Vec<Declaration>,
    in_force: FxHashMap<Arc<str>, usize>,
    /// The depth of the last declaration.
    innermost: usize,
}

struct Declaration {
    prefix: Arc<str>,
    uri: Arc<str>,
    depth: usize,
    hides: Option<usize>,
}

impl Bindings {
    #[inline]
    pub(crate) fn is_declared_at(&self, depth: usize) -> bool {
        self.innermost == depth
    }

    pub(crate) fn uri(&self, prefix: &str) -> Option<&Arc<str>> {
        self.in_force.get(prefix).map(|&index| &self.declarations[index].uri)
    }

    /// The declarations of the element at `depth`, which is the innermost.
    pub(crate) fn declared_at(&self, depth: usize) -> impl Iterator<Item = (&Arc<str>, &Arc<str>)> {
        let own = self.declarations.iter().rev().take_while(|it| it.depth == depth).count();
        self.declarations[self.declarations.len() - own..].iter().map(|it| (&it.prefix, &it.uri))
    }

    pub(crate) fn bindings(&self) -> Vec<(&str, &str)> {
        let mut indices: Vec<usize> = self.in_force.values().copied().collect();
        indices.sort_unstable();
        let declarations = indices.into_iter().map(|index| &self.declarations[index]);
        declarations.filter(|it| !it.uri.is_empty()).map(|it| (&*it.prefix, &*it.uri)).collect()
    }

    /// Takes in the attribute `name`, and says whether any name changes its meaning.
    pub(crate) fn declare(&mut self, name: &str, uri: &str, depth: usize) -> Result<bool, Error> {
        let prefix = name.strip_prefix("xmlns:");
        check(prefix, uri).map_err(|message| Error::new(ErrorKind::IllFormed, message))?;
        let prefix = prefix.unwrap_or_default();
        if prefix == "xml" {
            return Ok(false);
        }
        let hides = self.in_force.get(prefix).copied();
        let hidden = hides.map(|index| &self.declarations[index]);
        if hidden.is_none() && self.in_force.len() >= Limits::PREFIXES {
            let message = format!("more than {} prefixes are in scope", Limits::PREFIXES);
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let same = hidden.map(|it| &it.uri).filter(|it| ***it == *uri).cloned();
        let is_change = same.is_none();
        let prefix = hidden.map_or_else(|| prefix.into(), |it| it.prefix.clone());
        self.in_force.insert(prefix.clone(), self.declarations.len());
        self.declarations.push(Declaration {
            prefix,
            uri: same.unwrap_or_else(|| uri.into()),
            depth,
            hides,
        });
        self.innermost = depth;
        Ok(is_change)
    }

    /// Drops the declarations at `depth`, and says whether any name changes its meaning.
    pub(crate) fn leave(&mut self, depth: usize) -> bool {
        let mut is_change = false;
        while let Some(declaration) = self.declarations.pop_if(|it| it.depth == depth) {
            is_change |=
                declaration.hides.is_none_or(|it| self.declarations[it].uri != declaration.uri);
            match declaration.hides {
                Some(hidden) => self.in_force.insert(declaration.prefix, hidden),
                None => self.in_force.remove(&declaration.prefix),
            };
        }
        self.innermost = self.declarations.last().map_or(0, |it| it.depth);
        is_change
    }
}

/// The constraints of Namespaces in XML 1.0 on one declaration.
fn check(prefix: Option<&str>, uri: &str) -> Result<(), String> {
    match prefix {
        Some(prefix) if !chars::is_ncname(prefix) => Err(format!("`{prefix}` cannot be a prefix")),
        Some("xmlns") => Err("the prefix `xmlns` cannot be declared".into()),
        Some("xml") if uri == XML_NAMESPACE => Ok(()),
        Some("xml") => Err(format!("the prefix `xml` always stands for `{XML_NAMESPACE}`")),
        Some(prefix) if uri.is_empty() => {
            Err(format!("the prefix `{prefix}` cannot be bound to nothing"))
        }
        _ if uri == XML_NAMESPACE || uri == XMLNS_NAMESPACE => Err(format!("`{uri}` is reserved")),
        _ => Ok(()),
    }
}
