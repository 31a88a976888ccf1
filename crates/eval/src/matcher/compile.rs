//! Patterns into terms, with the definitions that they reach.

use pleach_ir::{Expr, NodeId, Pattern, Start, Step, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Matcher,
    terms::{Leaf, LeafId, Term, TermId, Terms},
};
use crate::{Error, Plan, Scope, error::Result, plan::Options};

/// How deep predicates and patterns may alternate. Only a cycle comes near it.
const MAX_NESTING: usize = 32;

impl Matcher {
    /// A matcher inside `nesting` pattern predicates.
    pub(crate) fn nested(pattern: &Pattern, scope: &Scope, nesting: usize) -> Result<Matcher> {
        if nesting > MAX_NESTING {
            return Err(Error::new(
                NodeId::NONE,
                "a pattern refers to itself from inside a predicate",
            ));
        }
        let Reached { names, variables } = Reached::from(pattern, scope)?;
        let mut compiler = Compiler {
            scope,
            nesting,
            places: names.iter().enumerate().map(|(place, &(name, _))| (name, place)).collect(),
            variables,
            terms: Terms::new(),
            leaves: Vec::new(),
            known: FxHashMap::default(),
            predicates: Vec::new(),
        };
        let binding = scope.definitions.binding(names.iter().map(|&(name, _)| name), |_| true);
        compiler.terms.definitions =
            names.iter().map(|(name, _)| (Terms::NONE, binding.contains(name))).collect();
        for (place, (_, body)) in names.iter().enumerate() {
            compiler.terms.definitions[place].0 = compiler.term(body)?;
        }
        let start = compiler.term(pattern)?;
        let Compiler { mut terms, leaves, predicates, variables, .. } = compiler;
        if let Some(place) = unguarded_name(&mut terms, &leaves) {
            let message =
                format!("`{}` reaches itself before it has matched a node", names[place].0);
            return Err(Error::new(NodeId::NONE, message));
        }
        let is_document = describes_document(&mut terms, &leaves, start);
        Ok(Matcher {
            start,
            leaves,
            predicates,
            variables,
            is_document,
            compiled: terms,
            spare: Default::default(),
        })
    }
}

/// The names and the variables that a pattern reaches, in the order in which they first appear.
struct Reached<'a> {
    names: Vec<(&'a Symbol, &'a Pattern)>,
    variables: Vec<Symbol>,
}

impl<'a> Reached<'a> {
    fn from(pattern: &'a Pattern, scope: &'a Scope) -> Result<Reached<'a>> {
        enum Next<'a> {
            Pattern(&'a Pattern),
            Variable(&'a Symbol),
        }
        let mut reached = Reached { names: Vec::new(), variables: Vec::new() };
        let (mut seen, mut pending) = (FxHashSet::default(), vec![Next::Pattern(pattern)]);
        while let Some(next) = pending.pop() {
            let pattern = match next {
                Next::Pattern(pattern) => pattern,
                Next::Variable(variable) => {
                    reached.add(variable);
                    continue;
                }
            };
            match pattern {
                Pattern::Named(name, id) if seen.insert(name) => {
                    let body = scope.definitions.pattern(name);
                    let body =
                        body.ok_or_else(|| Error::new(*id, format!("`{name}` is not defined")))?;
                    reached.names.push((name, body));
                    pending.push(Next::Pattern(body));
                }
                // `as x` is written after what it binds.
                Pattern::Bind(_, variable, _) => pending.push(Next::Variable(variable)),
                Pattern::Element(element) => element.attributes.iter().for_each(|item| {
                    item.walk(&mut |_, variable| {
                        variable.into_iter().for_each(|name| reached.add(name))
                    });
                }),
                _ => {}
            }
            let start = pending.len();
            pending.extend(pattern.children().map(Next::Pattern));
            pending[start..].reverse();
        }
        Ok(reached)
    }

    fn add(&mut self, variable: &Symbol) {
        if !self.variables.contains(variable) {
            self.variables.push(variable.clone());
        }
    }
}

/// What a term tries on its first node, through filters too.
fn tried_first(terms: &mut Terms, leaves: &[Leaf], id: TermId) -> Vec<TermId> {
    match *terms.term(id) {
        Term::Leaf(leaf) if let Leaf::Filter(inner, _) = leaves[leaf.0] => vec![inner],
        _ => terms.first_parts(id).into_vec(),
    }
}

/// A name on which taking derivatives would never end.
fn unguarded_name(terms: &mut Terms, leaves: &[Leaf]) -> Option<usize> {
    fn visit(
        terms: &mut Terms,
        leaves: &[Leaf],
        id: TermId,
        done: &mut FxHashMap<TermId, bool>,
    ) -> bool {
        if let Some(&is_done) = done.get(&id) {
            return is_done;
        }
        done.insert(id, false);
        let ends =
            tried_first(terms, leaves, id).into_iter().all(|part| visit(terms, leaves, part, done));
        done.insert(id, ends);
        ends
    }
    let mut done = FxHashMap::default();
    (0..terms.definitions.len())
        .find(|&place| !visit(terms, leaves, terms.definitions[place].0, &mut done))
}

fn describes_document(terms: &mut Terms, leaves: &[Leaf], start: TermId) -> bool {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(id) = pending.pop() {
        match *terms.term(id) {
            Term::Leaf(leaf) if matches!(leaves[leaf.0], Leaf::Document(..)) => return true,
            Term::Difference(kept, _) => pending.push(kept),
            _ if seen.insert(id) => pending.extend(tried_first(terms, leaves, id)),
            _ => {}
        }
    }
    false
}

struct Compiler<'a> {
    scope: &'a Scope,
    nesting: usize,
    places: FxHashMap<&'a Symbol, usize>,
    variables: Vec<Symbol>,
    terms: Terms,
    leaves: Vec<Leaf>,
    /// Equal patterns for one node share a leaf, and so a verdict.
    known: FxHashMap<&'a Pattern, TermId>,
    predicates: Vec<Plan>,
}

impl<'a> Compiler<'a> {
    fn term(&mut self, pattern: &'a Pattern) -> Result<TermId> {
        let term = match pattern {
            Pattern::None => Term::None,
            Pattern::Empty => Term::Empty,
            Pattern::Any => Term::Any,
            Pattern::Text => Term::Repeat(self.term(&Pattern::TextNode)?, 0, None),
            Pattern::Value(value) => Term::Value(value.clone()),
            Pattern::Named(name, _) => Term::Named(self.places[name]),
            Pattern::Repeat { min, max: Some(max), .. } if min > max => Term::None,
            Pattern::Repeat { pattern, min, max } => Term::Repeat(self.term(pattern)?, *min, *max),
            Pattern::Bind(inner, name, _) => {
                let variable = self.variables.iter().position(|known| known == name);
                Term::Bind(self.term(inner)?, variable.unwrap_or_default())
            }
            Pattern::Sequence(parts) => return self.chain(parts, Term::Sequence),
            Pattern::Interleave(parts) => return self.chain(parts, Term::Interleave),
            Pattern::Union(parts) => Term::Union(self.all(parts)?.into()),
            Pattern::Intersection(parts) => Term::Intersection(self.all(parts)?.into()),
            Pattern::Difference(kept, without) => {
                Term::Difference(self.term(kept)?, self.term(without)?)
            }
            _ => return self.leaf(pattern),
        };
        Ok(self.terms.make(term))
    }

    fn all(&mut self, parts: &'a [Pattern]) -> Result<Vec<TermId>> {
        parts.iter().map(|part| self.term(part)).collect()
    }

    fn chain(&mut self, parts: &'a [Pattern], pair: fn(TermId, TermId) -> Term) -> Result<TermId> {
        Ok(self
            .all(parts)?
            .into_iter()
            .rfold(Terms::EMPTY, |rest, part| self.terms.make(pair(part, rest))))
    }

    fn leaf(&mut self, pattern: &'a Pattern) -> Result<TermId> {
        if let Some(&known) = self.known.get(pattern) {
            return Ok(known);
        }
        let leaf = match pattern {
            Pattern::AnyElement => Leaf::AnyElement,
            Pattern::TextNode => Leaf::Text,
            Pattern::Space => Leaf::Space,
            Pattern::Comment => Leaf::Comment,
            Pattern::Instruction(target) => Leaf::Instruction(target.clone()),
            Pattern::Attribute(attribute) => Leaf::Attribute(attribute.clone()),
            Pattern::Element(element) => {
                Leaf::Element(element.clone(), self.term(&element.content)?)
            }
            Pattern::Document(content, layout) => Leaf::Document(*layout, self.term(content)?),
            Pattern::Filter(inner, predicate) => {
                Leaf::Filter(self.term(inner)?, self.predicate(predicate)?)
            }
            _ => Leaf::Node,
        };
        let binds_inside = match leaf {
            Leaf::Element(_, inner) | Leaf::Document(_, inner) | Leaf::Filter(inner, _) => {
                self.terms.binds(inner)
            }
            _ => false,
        };
        self.terms.binding_leaves.push(binds_inside || !pattern.bound_here().is_empty());
        self.leaves.push(leaf);
        let term = self.terms.make(Term::Leaf(LeafId(self.leaves.len() - 1)));
        self.known.insert(pattern, term);
        Ok(term)
    }

    /// Compiles `boolean(.[predicate])`.
    fn predicate(&mut self, predicate: &Expr) -> Result<usize> {
        let itself = Step::new(pleach_ir::Axis::Itself, pleach_ir::NodeTest::Node);
        let path = Expr::path(
            Start::Context,
            vec![Step { predicates: vec![predicate.clone()], ..itself }],
        );
        let holds = Expr::call(pleach_ir::Function::Boolean, vec![path]);
        let options = Options { nesting: self.nesting + 1, ..Options::default() };
        self.predicates.push(Plan::compile(&holds, self.scope, options)?);
        Ok(self.predicates.len() - 1)
    }
}
