//! Finding a local variable by name, without going through all that are in scope.
//!
//! Variables are numbered as they are read, so those in the scope of one follow it without a gap.

use pleach_ir::Symbol;
use rustc_hash::FxHashMap;

use crate::Declared;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Scopes {
    by_key: FxHashMap<Symbol, Vec<usize>>,
    /// For each variable, the last one that is declared in its scope.
    last_inner: Vec<usize>,
    /// For each variable, the first one in whose scope it is declared.
    outermost: Vec<usize>,
}

impl Scopes {
    pub(crate) fn of(variables: &[Declared]) -> Scopes {
        let mut scopes = Scopes { last_inner: (0..variables.len()).collect(), ..Scopes::default() };
        for (number, variable) in variables.iter().enumerate() {
            scopes.by_key.entry(variable.key.clone()).or_default().push(number);
            scopes.outermost.push(variable.outer.map_or(number, |outer| scopes.outermost[outer]));
        }
        for (number, variable) in variables.iter().enumerate().rev() {
            if let Some(outer) = variable.outer {
                scopes.last_inner[outer] = scopes.last_inner[outer].max(scopes.last_inner[number]);
            }
        }
        scopes
    }

    /// The variable with this key that is `innermost`, or the nearest around it.
    pub(crate) fn find(&self, innermost: usize, key: &str) -> Option<usize> {
        let all = self.by_key.get(key)?;
        let earlier = all[..all.partition_point(|&it| it <= innermost)].iter().rev().copied();
        let mut near = earlier.take_while(|&it| it >= self.outermost[innermost]);
        near.find(|&it| self.last_inner[it] >= innermost)
    }
}
