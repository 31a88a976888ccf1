//! Finding a local variable by name, without going through all that are in scope.
//!
//! Variables are numbered as they are read, so those in the scope of one follow it without a gap.

use pleach_ir::Name;
use rustc_hash::FxHashMap;

use super::{Variable, VariableId};

#[derive(Debug, Default)]
pub struct Scopes<'a> {
    by_name: FxHashMap<&'a Name, Vec<usize>>,
    /// For each variable, the last one that is declared in its scope.
    last_inner: Vec<usize>,
    /// For each variable, the first one in whose scope it is declared.
    outermost: Vec<usize>,
}

impl<'a> Scopes<'a> {
    pub fn of(variables: &'a [Variable]) -> Scopes<'a> {
        let mut scopes = Scopes { last_inner: (0..variables.len()).collect(), ..Scopes::default() };
        for (number, variable) in variables.iter().enumerate() {
            scopes.by_name.entry(&variable.name.name).or_default().push(number);
            scopes.outermost.push(variable.outer.map_or(number, |it| scopes.outermost[it.index()]));
        }
        for (number, variable) in variables.iter().enumerate().rev() {
            if let Some(outer) = variable.outer.map(VariableId::index) {
                scopes.last_inner[outer] = scopes.last_inner[outer].max(scopes.last_inner[number]);
            }
        }
        scopes
    }

    /// The variable of this name that is `innermost`, or the nearest around it.
    pub fn find(&self, innermost: Option<VariableId>, name: &Name) -> Option<VariableId> {
        let (innermost, all) = (innermost?.index(), self.by_name.get(name)?);
        let earlier = all[..all.partition_point(|&it| it <= innermost)].iter().rev().copied();
        let mut near = earlier.take_while(|&it| it >= self.outermost[innermost]);
        near.find(|&it| self.last_inner[it] >= innermost).map(|it| VariableId(it as u32))
    }
}
