//! Patterns into models, with the definitions that they reach.

use pleach_ir::{Expr, NodeId, Pattern, Step, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Matcher,
    models::{Leaf, LeafId, Model, ModelId, Models},
};
use crate::{Error, Plan, StaticContext, error::Result, plan::Options};

/// How deep predicates and patterns may alternate. Only a cycle comes near it.
const MAX_NESTING: usize = 32;

type Pair = fn(ModelId, ModelId) -> Model;

impl Matcher {
    /// A matcher inside `nesting` pattern predicates.
    pub(crate) fn nested(pattern: &Pattern, scope: &StaticContext, nesting: usize) -> Result<Self> {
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
            models: Models::new(),
            leaves: Vec::new(),
            known: FxHashMap::default(),
            predicates: Vec::new(),
        };
        let binding = scope.definitions.binding(names.iter().map(|&(name, _)| name), |_| true);
        compiler.models.definitions =
            names.iter().map(|(name, _)| (Models::NONE, binding.contains(name))).collect();
        for (place, (_, body)) in names.iter().enumerate() {
            compiler.models.definitions[place].0 = compiler.model(body)?;
        }
        let start = compiler.model(pattern)?;
        let Compiler { mut models, leaves, predicates, variables, .. } = compiler;
        if let Some(place) = unguarded_name(&mut models, &leaves) {
            let message =
                format!("`{}` reaches itself before it has matched a node", names[place].0);
            return Err(Error::new(NodeId::NONE, message));
        }
        let is_document = describes_document(&mut models, &leaves, start);
        Ok(Matcher {
            start,
            leaves,
            predicates,
            variables,
            is_document,
            compiled: models,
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
    fn from(pattern: &'a Pattern, scope: &'a StaticContext) -> Result<Reached<'a>> {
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
                        if let Some(name) = variable {
                            reached.add(name);
                        }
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

/// What a model tries on its first node, through filters too.
fn tried_first(models: &mut Models, leaves: &[Leaf], id: ModelId) -> Vec<ModelId> {
    match *models.model(id) {
        Model::Leaf(leaf) if let Leaf::Filter(inner, _) = leaves[leaf.0] => vec![inner],
        _ => models.first_parts(id).into_vec(),
    }
}

/// A name on which taking derivatives would never end.
fn unguarded_name(models: &mut Models, leaves: &[Leaf]) -> Option<usize> {
    fn visit(
        models: &mut Models,
        leaves: &[Leaf],
        id: ModelId,
        done: &mut FxHashMap<ModelId, bool>,
    ) -> bool {
        if let Some(&is_done) = done.get(&id) {
            return is_done;
        }
        done.insert(id, false);
        let ends = tried_first(models, leaves, id)
            .into_iter()
            .all(|part| visit(models, leaves, part, done));
        done.insert(id, ends);
        ends
    }
    let mut done = FxHashMap::default();
    (0..models.definitions.len())
        .find(|&place| !visit(models, leaves, models.definitions[place].0, &mut done))
}

fn describes_document(models: &mut Models, leaves: &[Leaf], start: ModelId) -> bool {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(id) = pending.pop() {
        match *models.model(id) {
            Model::Leaf(leaf) if matches!(leaves[leaf.0], Leaf::Document(..)) => return true,
            Model::Difference(kept, _) => pending.push(kept),
            _ if seen.insert(id) => pending.extend(tried_first(models, leaves, id)),
            _ => {}
        }
    }
    false
}

struct Compiler<'a> {
    scope: &'a StaticContext,
    nesting: usize,
    places: FxHashMap<&'a Symbol, usize>,
    variables: Vec<Symbol>,
    models: Models,
    leaves: Vec<Leaf>,
    /// Equal patterns for one node share a leaf, and so a verdict.
    known: FxHashMap<&'a Pattern, ModelId>,
    predicates: Vec<Plan>,
}

impl<'a> Compiler<'a> {
    fn model(&mut self, pattern: &'a Pattern) -> Result<ModelId> {
        let model = match pattern {
            Pattern::None => Model::None,
            Pattern::Empty => Model::Empty,
            Pattern::Any => Model::Any,
            Pattern::Text => Model::Repeat(self.model(&Pattern::TextNode)?, 0, None),
            Pattern::Value(value) => Model::Value(value.clone()),
            Pattern::Named(name, _) => Model::Named(self.places[name]),
            Pattern::Repeat { min, max: Some(max), .. } if min > max => Model::None,
            Pattern::Repeat { pattern, min, max } => {
                Model::Repeat(self.model(pattern)?, *min, *max)
            }
            Pattern::Bind(inner, name, _) => {
                let variable = self.variables.iter().position(|known| known == name);
                Model::Bind(self.model(inner)?, variable.unwrap_or_default())
            }
            Pattern::Sequence(parts) => return self.chain(parts, Model::Sequence),
            Pattern::Interleave(parts) => return self.chain(parts, Model::Interleave),
            Pattern::Union(parts) => Model::Union(self.all(parts)?.into()),
            Pattern::Intersection(parts) => Model::Intersection(self.all(parts)?.into()),
            Pattern::Difference(kept, without) => {
                Model::Difference(self.model(kept)?, self.model(without)?)
            }
            _ => return self.leaf(pattern),
        };
        Ok(self.models.make(model))
    }

    fn all(&mut self, parts: &'a [Pattern]) -> Result<Vec<ModelId>> {
        parts.iter().map(|part| self.model(part)).collect()
    }

    fn chain(&mut self, parts: &'a [Pattern], pair: Pair) -> Result<ModelId> {
        Ok(self
            .all(parts)?
            .into_iter()
            .rfold(Models::EMPTY, |rest, part| self.models.make(pair(part, rest))))
    }

    fn leaf(&mut self, pattern: &'a Pattern) -> Result<ModelId> {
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
                Leaf::Element(element.clone(), self.model(&element.content)?)
            }
            Pattern::Document(content, layout) => Leaf::Document(*layout, self.model(content)?),
            Pattern::Filter(inner, predicate) => {
                Leaf::Filter(self.model(inner)?, self.predicate(predicate)?)
            }
            _ => Leaf::Node,
        };
        let binds_inside = match leaf {
            Leaf::Element(_, inner) | Leaf::Document(_, inner) | Leaf::Filter(inner, _) => {
                self.models.binds(inner)
            }
            _ => false,
        };
        self.models.binding_leaves.push(binds_inside || !pattern.bound_here().is_empty());
        self.leaves.push(leaf);
        let model = self.models.make(Model::Leaf(LeafId(self.leaves.len() - 1)));
        self.known.insert(pattern, model);
        Ok(model)
    }

    /// Compiles `boolean(.[predicate])`.
    fn predicate(&mut self, predicate: &Expr) -> Result<usize> {
        let itself = Step::new(pleach_ir::Axis::Itself, pleach_ir::NodeTest::Node);
        let path = Expr::relative(vec![Step { predicates: vec![predicate.clone()], ..itself }]);
        let holds = Expr::call(pleach_ir::Function::Boolean, vec![path]);
        let options = Options { nesting: self.nesting + 1, ..Options::default() };
        self.predicates.push(Plan::compile(&holds, self.scope, options)?);
        Ok(self.predicates.len() - 1)
    }
}
