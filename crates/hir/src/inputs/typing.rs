//! The sequence types of an expression that stands in no stylesheet: a query, or an argument.

use std::sync::Arc;

use pleach_flow::{Declarations, InputKinds, Sets, Shape};
use pleach_ir::{
    Axis, Name, NameClass, NodeId, Symbol, ValueType,
    xpath::{ExprKind, NodeTest, Tree},
};
use pleach_paths::Cardinality;
use pleach_schema::Types;
use pleach_values::{
    Atomics, Code, Content, Count, Finding, FindingKind, Host, NodeKinds, NodeSet, Reached, Route,
    Stage, Type, Typer, Value, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Environment, InputType, Outcome};
use crate::base::{Db, Settings};

/// `body`, from each node of `at` or else from the document node.
pub struct Standalone<'a> {
    pub at: Option<&'a Tree>,
    pub body: &'a Tree,
    /// At least those that it uses.
    pub queries: &'a [(Symbol, Tree)],
}

pub struct Typing {
    /// For one context node.
    pub ty: Type,
    pub parts: FxHashMap<NodeId, Type>,
    findings: Vec<Finding>,
}

/// A finding, and if only some documents bear it out, what the search for one came to.
pub type Checked = (Finding, Option<Outcome>);

struct QueryHost<'a> {
    sets: Sets<'a>,
    queries: FxHashMap<&'a str, Value>,
}

impl InputType {
    pub(crate) fn declarations<'a>(self: &'a Arc<Self>, db: &dyn Db) -> &'a Declarations {
        let prepared = self.prepared(db);
        self.declarations.get_or_init(|| Declarations {
            elements: prepared.element_declarations(),
            definitions: self.definitions.clone(),
        })
    }

    /// The kinds of node that the input can have.
    pub(crate) fn shape(self: &Arc<Self>, db: &dyn Db) -> Shape {
        let Some(kinds) = self.prepared(db).element_kinds(&self.definitions) else {
            return Shape::any();
        };
        let types = || self.schemas.iter().map(|it| &it.types);
        let defaulted: FxHashSet<&Name> = types().flat_map(Types::defaulted_attributes).collect();
        Shape::of_schema(&kinds, |element| {
            // Finding them takes a walk through all of the element's content.
            let may_have_any = element.attributes.iter().any(
                |(class, _)| matches!(class, NameClass::Name(name) if defaulted.contains(name)),
            );
            let Some(definition) = element.definitions.first().filter(|_| may_have_any) else {
                return Vec::new();
            };
            types().flat_map(|it| it.attribute_defaults(definition)).collect()
        })
    }
}

impl Environment {
    pub fn typing(&self, db: &dyn Db, expression: &Standalone<'_>) -> Typing {
        let declarations = self.input.declarations(db);
        let mut sets = self
            .input
            .kinds
            .get_or_init(|| InputKinds::new(&self.input.shape(db)))
            .sets(declarations);
        let mut document = Type::node(NodeKinds::DOCUMENT, None);
        document.items.nodes.set = Some(sets.document());
        let mut typer =
            Typer::new(QueryHost { sets, queries: FxHashMap::default() }, Some(document));
        for (name, tree) in expression.used_queries() {
            let value = typer.expression(tree);
            typer.host.queries.insert(name, value);
        }
        if let Some(at) = expression.at {
            let nodes = typer.expression(at);
            _ = typer.enter(&nodes);
        }
        typer.take_findings();
        typer.parts = Some(FxHashMap::default());
        let ty = typer.expression(expression.body).ty.detached();
        Typing { ty, findings: typer.take_findings(), parts: typer.parts.unwrap_or_default() }
    }

    /// The type of the whole. The exact engine's `cardinality` of a plain path is better than the
    /// typer's.
    pub fn sequence_type(
        &self,
        db: &dyn Db,
        expression: &Standalone<'_>,
        approximated: &pleach_ir::Expr,
        cardinality: impl FnOnce() -> Cardinality,
    ) -> Type {
        let ty = self.typing(db, expression).ty;
        let is_plain = |tree: &Tree| !pleach_lower::approximate(tree, &()).is_sequence;
        if !ty.items.are_nodes()
            || approximated.value_type(&self.definitions) != Some(ValueType::Nodes)
            || !is_plain(expression.body)
        {
            return ty;
        }
        let count = match cardinality() {
            Cardinality::Zero => Count::NONE,
            Cardinality::ExactlyOne => Count::ONE,
            Cardinality::AtMostOne => Count::OPTIONAL,
            Cardinality::AtLeastOne => Count::SOME,
            Cardinality::AnyNumber => Count::ANY,
        };
        // The typer leaves out what lies in wildcards, and the engine does not.
        let count = if ty.count.overlaps(count) { ty.count & count } else { count };
        ty.with_count(count)
    }

    pub fn check_values(&self, db: &dyn Db, expression: &Standalone<'_>) -> Vec<Checked> {
        let code = |tree| Code::new(tree, &self.namespaces);
        let route = std::cell::LazyCell::new(|| Route {
            globals: expression
                .used_queries()
                .into_iter()
                .map(|(name, tree)| (Name::new("", name.clone()), code(tree)))
                .collect(),
            stages: Vec::from_iter(expression.at.map(|it| Stage::Each(code(it)))),
            end: code(expression.body),
        });
        let checked = |finding: Finding| match &finding.kind {
            FindingKind::Misfit(misfit) if misfit.needs_example() => {
                let outcome =
                    self.failure(db, &route, finding.id, misfit, Settings::get(db).budget(db));
                (outcome != Outcome::Impossible).then_some((finding, Some(outcome)))
            }
            _ => Some((finding, None)),
        };
        self.typing(db, expression).findings.into_iter().filter_map(checked).collect()
    }
}

impl<'a> Standalone<'a> {
    /// Each after those that it uses.
    fn used_queries(&self) -> Vec<&'a (Symbol, Tree)> {
        let by_name: FxHashMap<&str, _> = self.queries.iter().map(|it| (&*it.0, it)).collect();
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        // Each with whether what it uses has been seen to.
        let mut pending = Vec::new();
        let add_used = |tree: &Tree, pending: &mut Vec<_>| {
            tree.root.walk(&mut |part| {
                if let ExprKind::Variable(name) = &part.kind {
                    pending.extend(by_name.get(&*name.local).map(|&it| (it, false)));
                }
            });
        };
        for tree in self.at.into_iter().chain([self.body]) {
            add_used(tree, &mut pending);
        }
        while let Some((query, is_ready)) = pending.pop() {
            if is_ready {
                order.push(query);
            } else if seen.insert(&query.0) {
                pending.push((query, true));
                add_used(&query.1, &mut pending);
            }
        }
        order
    }
}

impl Host for QueryHost<'_> {
    fn step(&mut self, from: NodeSet, axis: Axis, test: &NodeTest, _: NodeId) -> Option<Reached> {
        Some(self.sets.step(from, axis, test))
    }

    fn root(&mut self, nodes: NodeSet) -> Option<NodeSet> {
        Some(self.sets.roots(nodes))
    }

    fn union(&mut self, left: NodeSet, right: NodeSet) -> Option<NodeSet> {
        Some(self.sets.union(left, right))
    }

    fn content(&mut self, set: NodeSet) -> Content {
        self.sets.content(set)
    }

    /// What is no query is a parameter.
    fn variable(&mut self, name: &Name) -> Variable {
        let parameter = || Variable::Global(Type::new(Atomics::all(), Count::ONE).vague());
        self.queries.get(&*name.local).cloned().map_or_else(parameter, Variable::Bound)
    }
}
