//! Symbolic contexts and variables to paths over the input.

mod comparisons;

use std::sync::Arc;

use pleach_ir::{
    Axis, Construct, Expr, ExprKind, Focus as OperandFocus, Name, NameClass, NodeTest, Start, Step,
    StepKind, Symbol,
};
use pleach_paths::At;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Compiled, Program, Role,
    compile::{CURRENT, KEY, Origin},
    module::{Focus, Port},
    overlap::alternatives,
};

/// A set of nodes whose path is larger than this many parts is widened to every node.
const MAX_SIZE: usize = 120;
/// And so is one that rests on a longer chain of variables and calls.
const MAX_CHAIN: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stance {
    /// A context is known only if it can hold nothing but nodes of the input.
    Proved,
    /// Templates are taken to be run on the input, whatever else they may be run on.
    Presumed,
}

/// An expression that the analysis can take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Resolved {
    pub at: At,
    /// Its nodes have the ids of the compiled expression's.
    pub expr: Expr,
}

pub struct Resolver<'a> {
    program: &'a Program,
    stance: Stance,
    known: FxHashMap<(usize, Focus), Option<Nodes>>,
    /// The known selections that may hold a node twice.
    sequences: FxHashSet<(usize, usize)>,
    depth: usize,
}

/// Some nodes of the input, at most those that a path selects from the document node.
#[derive(Clone, PartialEq)]
enum Nodes {
    Path(Arc<Expr>),
    Anywhere,
}

/// One expression of one module.
#[derive(Clone, Copy)]
struct Site(usize, usize);

impl<'a> Resolver<'a> {
    pub fn new(program: &'a Program, stance: Stance) -> Resolver<'a> {
        Resolver {
            program,
            stance,
            known: FxHashMap::default(),
            sequences: FxHashSet::default(),
            depth: 0,
        }
    }

    pub fn resolve(&mut self, module: usize, expression: usize) -> Resolved {
        let own = &self.program.modules[module].expressions[expression].compiled;
        self.resolve_instead(module, expression, own)
    }

    /// Resolves `compiled` as if it stood in the place of an expression.
    pub fn resolve_instead(
        &mut self,
        module: usize,
        expression: usize,
        compiled: &Compiled,
    ) -> Resolved {
        let context = self.context(Site(module, expression));
        let mut expr = compiled.lowered.value.clone();
        self.substitute(&mut expr, Site(module, expression), context.as_ref(), context.is_some());
        let at = match context {
            None => At::Unknown,
            Some(Nodes::Anywhere) => At::Anywhere,
            Some(Nodes::Path(path)) if *path == root() => At::Document,
            Some(Nodes::Path(path)) => At::Nodes(Arc::unwrap_or_clone(path)),
        };
        Resolved { at, expr }
    }

    /// Each alternative of a match pattern, and the nodes of the input that it matches.
    pub fn matches(&mut self, module: usize, pattern: usize) -> Vec<(&'a Expr, Expr)> {
        let source = &self.program.modules[module].expressions[pattern].compiled.lowered.value;
        let matched = |alternative: &'a Expr| {
            let mut expr = alternative.clone();
            self.substitute(&mut expr, Site(module, pattern), Some(&Nodes::Anywhere), true);
            expr.forget_ids();
            (alternative, anchored(expr))
        };
        alternatives(source).into_iter().map(matched).collect()
    }

    fn context(&mut self, Site(module, expression): Site) -> Option<Nodes> {
        let source = &self.program.modules[module].expressions[expression];
        match source.role {
            Role::Pattern => self.is_input(module, source.focus).then_some(Nodes::Anywhere),
            _ => self.nodes(module, source.focus),
        }
    }

    fn is_input(&mut self, module: usize, focus: Focus) -> bool {
        match (self.stance, focus) {
            (Stance::Proved, _) => !self.program.is_foreign(module, focus),
            (Stance::Presumed, Focus::Unit(_)) => true,
            (Stance::Presumed, _) => self.nodes(module, focus).is_some(),
        }
    }

    fn nodes(&mut self, module: usize, focus: Focus) -> Option<Nodes> {
        if self.stance == Stance::Proved && self.program.is_foreign(module, focus) {
            return None;
        }
        if let Some(known) = self.known.get(&(module, focus)) {
            return known.clone();
        }
        if self.depth == MAX_CHAIN {
            return Some(Nodes::Anywhere);
        }
        // A recursive template sees this, and may so be run on any node.
        self.known.insert((module, focus), Some(Nodes::Anywhere));
        self.depth += 1;
        let nodes = match focus {
            Focus::Document => Some(Nodes::new(root())),
            Focus::Unit(unit) => self.unit(module, unit),
            Focus::Selected(expression) => self.selected(Site(module, expression)),
            Focus::Unknown => None,
        };
        self.depth -= 1;
        self.known.insert((module, focus), nodes.clone());
        nodes
    }

    fn unit(&mut self, module: usize, index: usize) -> Option<Nodes> {
        let unit = &self.program.modules[module].units[index];
        let mut parts = Vec::from_iter(unit.pattern.map(|pattern| self.matched(module, pattern)));
        let mut is_called = false;
        for entry in &unit.entries {
            let Port::Template(name) = entry else { continue };
            // A call that keeps the context node adds nothing to it.
            let own = (module, Focus::Unit(index));
            for &(caller, focus) in self.program.callers(name).iter().filter(|&&it| it != own) {
                is_called = true;
                parts.extend(self.nodes(caller, focus));
                if parts.last() == Some(&Nodes::Anywhere) {
                    break;
                }
            }
        }
        if parts.is_empty() && !is_called { Some(Nodes::Anywhere) } else { union(parts) }
    }

    fn matched(&mut self, module: usize, pattern: usize) -> Nodes {
        let compiled = &self.program.modules[module].expressions[pattern].compiled;
        if compiled.origin != Origin::CONTEXT {
            return Nodes::Anywhere;
        }
        let parts = self.matches(module, pattern).into_iter().map(|(_, path)| Nodes::new(path));
        union(parts.collect()).unwrap_or(Nodes::Anywhere)
    }

    fn selected(&mut self, site: Site) -> Option<Nodes> {
        let compiled = &self.program.modules[site.0].expressions[site.1].compiled;
        let Origin { context: needs_context, variables, unknown } = &compiled.origin;
        let context = self.context(site);
        if *unknown || *needs_context && context.is_none() {
            return None;
        }
        variables.iter().try_for_each(|name| self.value(site, name).map(drop))?;
        if compiled.is_sequence || variables.iter().any(|it| self.is_sequence(site, it)) {
            self.sequences.insert((site.0, site.1));
        }
        let mut expr = compiled.lowered.value.clone();
        self.substitute(&mut expr, site, context.as_ref(), context.is_some());
        expr.forget_ids();
        let (start, mut steps) = match expr.kind {
            ExprKind::SomeOf(path) => return Some(Nodes::Path(path)),
            _ => expr.into_steps(),
        };
        let variable = match steps.first() {
            Some(Step { kind: StepKind::Expr(first), predicates, .. }) if predicates.is_empty() => {
                if let ExprKind::SomeOf(path) = &first.kind {
                    Some(path.clone())
                } else {
                    None
                }
            }
            _ => None,
        };
        let from = match (start, variable, context) {
            (Start::Root, ..) => root(),
            (_, Some(path), _) => {
                steps.remove(0);
                Arc::unwrap_or_clone(path)
            }
            (_, _, Some(Nodes::Path(path))) => Arc::unwrap_or_clone(path),
            (_, _, Some(Nodes::Anywhere)) => {
                return Some(Nodes::new(anchored(Expr::path(start, steps))));
            }
            // It may mention the unknown context, which the document must not stand in for.
            (_, _, None) => unknown_value(Construct::Context).into(),
        };
        Some(Nodes::new(from.then(&Expr::path(Start::Context, steps))))
    }

    fn value(&mut self, Site(module, expression): Site, key: &str) -> Option<Nodes> {
        let declarations = self.program.lookup(module, expression, key);
        let is_local = self.program.modules[module].local(expression, key).is_some();
        if self.program.has_gap && !is_local && self.stance == Stance::Proved {
            return None;
        }
        let value = |(module, declared): (usize, &crate::Declared)| {
            self.nodes(module, Focus::Selected(declared.value?))
        };
        union(declarations.into_iter().map(value).collect::<Option<_>>()?)
    }

    /// Whether a variable whose value has been resolved may hold a node twice.
    fn is_sequence(&self, Site(module, expression): Site, key: &str) -> bool {
        let mut declarations = self.program.lookup(module, expression, key).into_iter();
        declarations
            .any(|(module, it)| it.value.is_some_and(|it| self.sequences.contains(&(module, it))))
    }

    fn key(&mut self, name: &str) -> Nodes {
        let program = self.program;
        let matched = |&(module, unit): &(usize, usize)| {
            // A key's pattern may call the key.
            let pattern = program.modules[module].units[unit].pattern;
            let plain = pattern
                .filter(|&it| program.modules[module].expressions[it].compiled.keys.is_empty());
            plain.map_or(Nodes::Anywhere, |pattern| self.matched(module, pattern))
        };
        let parts = program.keys(name).iter().map(matched).collect();
        union(parts).filter(|_| !program.has_gap).unwrap_or(Nodes::Anywhere)
    }

    /// Replaces what the host binds. Returns whether the value is nodes of the input, given whether
    /// the focus is.
    fn substitute(
        &mut self,
        expr: &mut Expr,
        site: Site,
        current: Option<&Nodes>,
        in_input: bool,
    ) -> bool {
        if self.program.compares_loosely {
            comparisons::veil(expr);
        }
        match &mut expr.kind {
            ExprKind::Query(name) => {
                let nodes = match name.strip_prefix(KEY) {
                    Some(key) => in_input.then(|| self.key(key)),
                    None if &**name == CURRENT => current.cloned(),
                    None => self.value(site, name),
                };
                let is_known = nodes.is_some();
                expr.kind = match nodes {
                    Some(nodes) => ExprKind::SomeOf(nodes.path()),
                    None => unknown_value(Construct::Variable(Name::new("", name.clone()))),
                };
                is_known
            }
            ExprKind::Path(_, steps) => steps.iter_mut().fold(in_input, |mut in_input, step| {
                if let StepKind::Expr(inner) = &mut step.kind {
                    let names =
                        if step.predicates.is_empty() { Vec::new() } else { host_names(inner) };
                    in_input = self.substitute(inner, site, current, in_input);
                    if names.iter().any(|name| self.is_sequence(site, name)) {
                        // Positions after an unknown condition are unknown too.
                        step.predicates.insert(0, unknown_value(Construct::Order).into());
                    }
                }
                for predicate in &mut step.predicates {
                    self.substitute(predicate, site, current, in_input);
                }
                in_input
            }),
            ExprKind::Unsupported { operands, .. } => {
                for (operand, focus) in operands {
                    self.substitute(
                        operand,
                        site,
                        current,
                        in_input && *focus == OperandFocus::Same,
                    );
                }
                false
            }
            kind => {
                let is_set = matches!(
                    kind,
                    ExprKind::Union(_) | ExprKind::Intersect(..) | ExprKind::Except(..)
                );
                let parts = expr.children_mut().into_iter();
                parts
                    .fold(is_set, |all, part| self.substitute(part, site, current, in_input) && all)
            }
        }
    }
}

impl Nodes {
    fn new(path: Expr) -> Nodes {
        if size(&path) > MAX_SIZE { Nodes::Anywhere } else { Nodes::Path(Arc::new(path)) }
    }

    fn path(&self) -> Arc<Expr> {
        match self {
            Nodes::Path(path) => path.clone(),
            Nodes::Anywhere => Arc::new(anywhere()),
        }
    }
}

fn union(parts: Vec<Nodes>) -> Option<Nodes> {
    let mut paths: Vec<Expr> = Vec::new();
    for part in &parts {
        let Nodes::Path(path) = part else { return Some(Nodes::Anywhere) };
        for alternative in alternatives(path) {
            if !paths.contains(alternative) {
                paths.push(alternative.clone());
            }
        }
        if paths.len() > MAX_SIZE {
            return Some(Nodes::Anywhere);
        }
    }
    if paths.len() > 1 { Some(ExprKind::Union(paths).into()) } else { paths.pop() }.map(Nodes::new)
}

/// The nodes that one alternative of a pattern matches: those that it selects from somewhere.
fn anchored(pattern: Expr) -> Expr {
    match &pattern.kind {
        ExprKind::Path(Start::Root, _) => pattern,
        ExprKind::Path(_, steps)
            if matches!(steps[0].kind, StepKind::Axis(Axis::Child | Axis::Attribute, _)) =>
        {
            Expr::path(Start::Root, vec![descend()]).then(&pattern)
        }
        _ => anywhere().then(&pattern),
    }
}

fn root() -> Expr {
    Expr::path(Start::Root, Vec::new())
}

fn descend() -> Step {
    Step::new(Axis::DescendantOrSelf, NodeTest::Node)
}

fn anywhere() -> Expr {
    let attributes = Step::new(Axis::Attribute, NodeTest::Name(NameClass::Any));
    let parts = [vec![descend()], vec![descend(), attributes]];
    ExprKind::Union(parts.map(|steps| Expr::path(Start::Root, steps)).into()).into()
}

fn unknown_value(construct: Construct) -> ExprKind {
    ExprKind::Unsupported { construct, operands: Vec::new() }
}

/// The variables and keys that it uses.
fn host_names(expr: &Expr) -> Vec<Symbol> {
    let mut names = Vec::new();
    expr.walk(&mut |part| {
        if let ExprKind::Query(name) = &part.kind {
            names.push(name.clone());
        }
    });
    names
}

fn size(expr: &Expr) -> usize {
    let mut total = 0;
    expr.walk(&mut |part| {
        total += match &part.kind {
            ExprKind::Path(_, steps) => steps.len(),
            ExprKind::SomeOf(nodes) => 1 + size(nodes),
            _ => 1,
        };
    });
    total
}
