//! Modules that run together, and which of their contexts may hold nodes from outside the input.
//!
//! That is reachability in a graph: an edge says "if this may be foreign, so may that".

use std::sync::Arc;

use pleach_ir::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Declared, Module,
    compile::{CURRENT_GROUP, Origin, expand},
    module::{Focus, Port},
};

#[derive(Debug)]
pub struct Program {
    pub modules: Vec<Arc<Module>>,
    /// A module that is not here may define variables, and run templates on anything.
    pub has_gap: bool,
    pub(crate) compares_loosely: bool,
    /// A module and one of its variables. Several may have one name, and any of them may win.
    globals: FxHashMap<Symbol, Vec<(usize, usize)>>,
    /// A module and one of its units.
    keys: FxHashMap<Symbol, Vec<(usize, usize)>>,
    callers: FxHashMap<Symbol, Vec<(usize, Focus)>>,
    foreign: FxHashSet<(usize, Focus)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Vertex<'a> {
    Foreign,
    Focus(usize, Focus),
    Port(&'a Port),
    Key(&'a str),
    Global(&'a str),
}

impl Program {
    /// `has_gap` says that an include could not be read.
    pub fn new(modules: Vec<Arc<Module>>, has_gap: bool) -> Program {
        let mut program = Program {
            has_gap: has_gap || modules.iter().any(|module| module.has_gap),
            compares_loosely: modules.iter().any(|module| module.compares_loosely),
            modules: Vec::new(),
            globals: FxHashMap::default(),
            keys: FxHashMap::default(),
            callers: FxHashMap::default(),
            foreign: FxHashSet::default(),
        };
        modules.iter().enumerate().for_each(|(index, module)| program.index(index, module));
        program.modules = modules;
        program.foreign = program.find_foreign();
        program
    }

    pub fn strips_space(&self) -> bool {
        self.modules.iter().any(|module| module.strips_space)
    }

    /// The declarations that `$name` may refer to in an expression.
    pub fn declarations(&self, module: usize, expression: usize, name: &str) -> Vec<&Declared> {
        let key = expand(name, &self.modules[module].expressions[expression].namespaces);
        self.lookup(module, expression, &key).into_iter().map(|(_, found)| found).collect()
    }

    /// The variables that an expression can use: the innermost first, and each name once.
    pub fn variables(&self, module: usize, expression: usize) -> Vec<&Declared> {
        let globals =
            self.modules.iter().flat_map(|it| it.globals.iter().map(|&index| &it.variables[index]));
        let mut seen = FxHashSet::from_iter([CURRENT_GROUP]);
        let all = self.modules[module].locals(expression).chain(globals);
        all.filter(|variable| seen.insert(&variable.key)).collect()
    }

    /// Each declaration with its module.
    pub(crate) fn lookup(
        &self,
        module: usize,
        expression: usize,
        key: &str,
    ) -> Vec<(usize, &Declared)> {
        if let Some(local) = self.modules[module].local(expression, key) {
            return vec![(module, local)];
        }
        let globals = self.globals.get(key).into_iter().flatten();
        globals.map(|&(module, index)| (module, &self.modules[module].variables[index])).collect()
    }

    pub(crate) fn is_foreign(&self, module: usize, focus: Focus) -> bool {
        focus == Focus::Unknown || self.foreign.contains(&(module, focus))
    }

    pub(crate) fn callers(&self, template: &str) -> &[(usize, Focus)] {
        self.callers.get(template).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn keys(&self, name: &str) -> &[(usize, usize)] {
        self.keys.get(name).map_or(&[], Vec::as_slice)
    }

    fn index(&mut self, index: usize, module: &Module) {
        for &global in &module.globals {
            let key = module.variables[global].key.clone();
            self.globals.entry(key).or_default().push((index, global));
        }
        for (number, unit) in module.units.iter().enumerate() {
            if let Some(Port::Key(name)) = unit.entries.first() {
                self.keys.entry(name.clone()).or_default().push((index, number));
            }
        }
        for (focus, port) in &module.transfers {
            if let Port::Template(name) = port {
                self.callers.entry(name.clone()).or_default().push((index, *focus));
            }
        }
    }

    fn find_foreign(&self) -> FxHashSet<(usize, Focus)> {
        let mut edges: FxHashMap<Vertex, Vec<Vertex>> = FxHashMap::default();
        for module in 0..self.modules.len() {
            self.edges(module, &mut |from, to| edges.entry(from).or_default().push(to));
        }
        let mut reached = FxHashSet::default();
        let mut pending = vec![Vertex::Foreign, Vertex::Port(&Port::Unseen)];
        while let Some(vertex) = pending.pop() {
            pending.extend(edges.remove(&vertex).into_iter().flatten());
            if let Vertex::Focus(module, focus) = vertex {
                reached.insert((module, focus));
            }
        }
        reached
    }

    fn edges<'a>(&'a self, index: usize, edge: &mut impl FnMut(Vertex<'a>, Vertex<'a>)) {
        let module = &self.modules[index];
        let vertex = |focus| {
            if focus == Focus::Unknown { Vertex::Foreign } else { Vertex::Focus(index, focus) }
        };
        let value =
            |variable: &Declared| vertex(variable.value.map_or(Focus::Unknown, Focus::Selected));

        let selecting = module.expressions.iter().map(|it| it.focus);
        let selecting = selecting.chain(module.transfers.iter().map(|(focus, _)| *focus));
        let selecting =
            selecting.chain(module.variables.iter().filter_map(|it| it.value.map(Focus::Selected)));
        let selecting: FxHashSet<Focus> = selecting.collect();
        for (number, expression) in module.expressions.iter().enumerate() {
            let mut flows = |origin: &'a Origin, to: Vertex<'a>| {
                let variables =
                    origin.variables.iter().map(|name| match module.local(number, name) {
                        Some(local) => value(local),
                        None if self.globals.contains_key(name) && !self.has_gap => {
                            Vertex::Global(name)
                        }
                        None => Vertex::Foreign,
                    });
                let context = origin.context.then_some(vertex(expression.focus));
                let unknown = origin.unknown.then_some(Vertex::Foreign);
                variables.chain(context).chain(unknown).for_each(|from| edge(from, to));
            };
            if selecting.contains(&Focus::Selected(number)) {
                flows(&expression.compiled.origin, vertex(Focus::Selected(number)));
            }
            for (key, origin) in &expression.compiled.keys {
                flows(
                    origin,
                    if key.is_empty() { Vertex::Port(&Port::EveryKey) } else { Vertex::Key(key) },
                );
            }
        }
        for variable in module.globals.iter().map(|&global| &module.variables[global]) {
            edge(value(variable), Vertex::Global(&variable.key));
        }
        for (focus, port) in &module.transfers {
            edge(vertex(*focus), Vertex::Port(port));
        }
        for (number, unit) in module.units.iter().enumerate() {
            for entry in &unit.entries {
                let from = match entry {
                    _ if self.has_gap => Vertex::Foreign,
                    // Whoever calls it is out of sight.
                    Port::Template(name)
                        if unit.pattern.is_none() && self.callers(name).is_empty() =>
                    {
                        Vertex::Foreign
                    }
                    Port::Key(name) => Vertex::Key(name),
                    _ => Vertex::Port(entry),
                };
                edge(from, vertex(Focus::Unit(number)));
            }
        }
    }
}
