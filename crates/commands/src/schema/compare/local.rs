//! Comparing two versions of a schema one element declaration at a time.
//!
//! Suppose that each old element is of its namesake's new type when the children of both are read
//! as old ones. Imported types have no negation, so by induction on documents the old schema is
//! included in the new. Only the declarations that changed need a question, and each is small.

use std::collections::{HashMap, HashSet};

use pleach_ir::{Axis, Definitions, Expr, NodeTest, Pattern, Start, Step, Symbol, Table};
use pleach_paths::{Analysis, At, Input, Search, View};
use pleach_schema::Types;

/// `None` if this settles nothing. The two must have the same alias, and a document that is found
/// may yet be valid for the new schema by way of another declaration.
pub(super) fn search(old: &Types, new: &Types, budget: u64) -> Option<Search> {
    let mut versions = Versions { old: &old.table, new: &new.table, unchanged: HashMap::new() };
    let mut definitions = Definitions::from(old.table.clone());
    let mut reached = HashSet::new();
    old.root().walk_unfolded(&definitions, &mut |part| {
        if let Pattern::Named(name, _) = part {
            reached.insert(name.clone());
        }
    });
    let Pattern::Named(root, _) = old.root() else { return None };
    let names = old.table.patterns().map(|(name, _)| name).filter(|&it| reached.contains(it));
    let mut changed: Vec<_> = names.filter(|&it| *it == root || versions.is_shared(it)).collect();
    changed.retain(|name| !versions.is_unchanged(name));
    if changed.is_empty() {
        return Some(Search::Impossible);
    }

    definitions.push(versions.successors());
    let input = Input::new(&old.root(), &definitions);
    let analysis = Analysis::new(&input, &definitions);
    let mut analysis = analysis.with_budget(budget).with_namespaces([&old.namespaces]);
    for name in changed {
        let mut before = Pattern::named(name.clone());
        if *name == root {
            let kept: HashSet<_> = new.table.pattern(name)?.alternatives().iter().collect();
            let is_kept = |it: &&Pattern| {
                kept.contains(it) && matches!(it, Pattern::Named(it, _) if versions.is_shared(it))
            };
            let all = old.table.pattern(name)?.alternatives().iter();
            before = Pattern::union(all.filter(|it| !is_kept(it)).cloned());
        }
        let after = Pattern::named(successor(name));
        match analysis.value_outside(&before, &after) {
            Search::Impossible => {}
            Search::TooComplex => return None,
            found if *name == root => return Some(found),
            Search::Found(_) => {
                let lost =
                    NodeTest::Pattern(Pattern::Difference(before.into(), after.into()).into());
                let path = Expr::path(Start::Root, vec![Step::new(Axis::Descendant, lost)]);
                let example = analysis.example(&At::Document, &path, View::Declared);
                return Some(example).filter(|it| matches!(it, Search::Found(_)));
            }
        }
    }
    Some(Search::Impossible)
}

struct Versions<'a> {
    old: &'a Table,
    new: &'a Table,
    unchanged: HashMap<&'a str, bool>,
}

impl<'a> Versions<'a> {
    /// Whether the name is an element declaration in both versions.
    fn is_shared(&self, name: &str) -> bool {
        let is_element =
            |it: &Pattern| it.alternatives().iter().all(|it| matches!(it, Pattern::Element(_)));
        [self.old, self.new].iter().all(|table| table.pattern(name).is_some_and(is_element))
    }

    /// Whether the definition is the same in both, and so are those that it uses short of elements.
    fn is_unchanged(&mut self, name: &'a str) -> bool {
        if let Some(&known) = self.unchanged.get(name) {
            return known;
        }
        let same = self.old.pattern(name).filter(|&it| Some(it) == self.new.pattern(name));
        let mut is_unchanged = same.is_some();
        if let Some(pattern) = same {
            pattern.walk(&mut |part| {
                if let Pattern::Named(used, _) = part {
                    is_unchanged =
                        is_unchanged && (self.is_shared(used) || self.is_unchanged(used));
                }
            });
        }
        self.unchanged.insert(name, is_unchanged);
        is_unchanged
    }

    /// The new definitions under names of their own, with the old elements for their children.
    fn successors(&self) -> Table {
        let mut table = Table::default();
        for (name, pattern) in self.new.patterns() {
            let mut pattern = pattern.clone();
            let mut pending = vec![&mut pattern];
            while let Some(part) = pending.pop() {
                match part {
                    Pattern::Named(used, _) if !self.is_shared(used) => *used = successor(used),
                    _ => pending.extend(part.children_mut()),
                }
            }
            table.define(successor(name), pattern);
        }
        table
    }
}

fn successor(name: &str) -> Symbol {
    format!("new.{name}").into()
}
