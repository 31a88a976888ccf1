//! Pleach's own types into grammars, for validation.

use std::sync::Arc;

use pleach_datatypes::{NoContext, SimpleType};
use pleach_ir::{
    Attribute, Attributes, Definitions, Element, Layout, NameClass, Pattern, Symbol, Value,
};
use rustc_hash::FxHashMap;

use crate::{
    Problem,
    grammar::{Body, Define, DefineId, Dialect, Grammar, Leaf, Model, ModelId},
    names,
};

pub(crate) fn grammar(root: &Pattern, definitions: &Definitions) -> Grammar {
    let mut builder = Builder::new(definitions);
    root.walk_unfolded(definitions, &mut |part| {
        if let Pattern::Document(_, Layout::Seen) = part {
            builder.grammar.start_layout = Layout::Seen;
        }
    });
    builder.grammar.start = builder.model(root, true);
    while let Some((define, pattern, positive)) = builder.pending.pop() {
        builder.grammar.defines[define].model = builder.model(pattern, positive);
    }
    builder.grammar
}

/// A predicate cannot be checked here. So that no valid document is refused, it counts as true in
/// `P[p]`, where `positive` is set, and as false in `Q - P[p]`.
struct Builder<'a> {
    definitions: &'a Definitions,
    grammar: Grammar,
    defines: FxHashMap<(&'a Symbol, bool), ModelId>,
    pending: Vec<(DefineId, &'a Pattern, bool)>,
    any_element: ModelId,
    any_node: ModelId,
    any_attributes: ModelId,
}

impl<'a> Builder<'a> {
    fn new(definitions: &'a Definitions) -> Builder<'a> {
        let mut grammar = Grammar::new(Dialect::Pleach);
        let element = grammar.element(NameClass::Any, None);
        let any_attribute = grammar.attribute(NameClass::Any, ModelId::TEXT, None, None);
        let models = &mut grammar.models;
        let any_element = models.intern(Model::Element(element));
        let leaves = [Leaf::Text, Leaf::Comment, Leaf::Instruction(None)]
            .map(|it| models.intern(Model::Leaf(it)));
        let any_node = models.choice(leaves.into_iter().chain([any_element]));
        let (any_attributes, any) = (models.star(any_attribute), models.star(any_node));
        grammar.elements[element].body = Body::new(grammar.models.then(any_attributes, any));
        let (defines, pending) = (FxHashMap::default(), Vec::new());
        Builder { definitions, grammar, defines, pending, any_element, any_node, any_attributes }
    }

    fn model(&mut self, pattern: &'a Pattern, positive: bool) -> ModelId {
        let leaf = |this: &mut Self, leaf| this.grammar.models.intern(Model::Leaf(leaf));
        match pattern {
            Pattern::None | Pattern::Attribute(_) => ModelId::FAIL,
            Pattern::Empty => ModelId::EMPTY,
            Pattern::Any => self.grammar.models.star(self.any_node),
            Pattern::AnyElement => self.any_element,
            Pattern::Node => self.any_node,
            Pattern::Text => ModelId::TEXT,
            Pattern::TextNode => leaf(self, Leaf::Text),
            Pattern::Space => leaf(self, Leaf::Space),
            Pattern::Comment => leaf(self, Leaf::Comment),
            Pattern::Instruction(target) => leaf(self, Leaf::Instruction(target.clone())),
            Pattern::Value(value) => self.value(value, positive),
            Pattern::Element(element) => self.element(element, positive),
            Pattern::Document(inner, Layout::Skipped)
                if self.grammar.start_layout == Layout::Seen =>
            {
                let parts = vec![self.grammar.models.asides(), self.model(inner, positive)];
                self.grammar.models.interleave(parts)
            }
            Pattern::Document(inner, _) | Pattern::Bind(inner, ..) => self.model(inner, positive),
            Pattern::Named(name, _) => self.named(name, positive),
            Pattern::Filter(inner, _) => {
                self.leave_unchecked("predicates in types");
                if positive { self.model(inner, positive) } else { ModelId::FAIL }
            }
            Pattern::Repeat { pattern, min, max } => {
                let model = self.model(pattern, positive);
                self.grammar.models.repeat(model, *min, *max)
            }
            Pattern::Sequence(all) => {
                let all = self.models(all, positive);
                self.grammar.models.sequence(&all)
            }
            Pattern::Interleave(all) => {
                let all = self.models(all, positive);
                self.grammar.models.interleave(all)
            }
            Pattern::Union(all) => {
                let all = self.models(all, positive);
                self.grammar.models.choice(all)
            }
            Pattern::Intersection(all) => {
                let all = self
                    .models(all, positive)
                    .into_iter()
                    .reduce(|left, right| self.grammar.models.both(left, right));
                all.unwrap_or_else(|| self.grammar.models.star(self.any_node))
            }
            Pattern::Difference(left, right) => {
                let (left, right) = (self.model(left, positive), self.model(right, !positive));
                self.grammar.models.except(left, right)
            }
        }
    }

    fn models(&mut self, patterns: &'a [Pattern], positive: bool) -> Vec<ModelId> {
        patterns.iter().map(|pattern| self.model(pattern, positive)).collect()
    }

    fn named(&mut self, name: &'a Symbol, positive: bool) -> ModelId {
        let Some(pattern) = self.definitions.pattern(name) else { return ModelId::FAIL };
        *self.defines.entry((name, positive)).or_insert_with(|| {
            let define = self.grammar.defines.push(Define {
                name: name.clone(),
                model: ModelId::FAIL,
                declaration: None,
            });
            self.pending.push((define, pattern, positive));
            self.grammar.models.intern(Model::Ref(define))
        })
    }

    fn value(&mut self, value: &Value, positive: bool) -> ModelId {
        let (base, literals) = match value {
            Value::Any => return self.grammar.data(SimpleType::string()),
            Value::Strings(all) | Value::Tokens(all) if all.is_empty() => return ModelId::FAIL,
            Value::Strings(all) => (SimpleType::string(), all),
            Value::Tokens(all) => (SimpleType::token(), all),
            Value::Data(_) => {
                self.leave_unchecked("the datatypes of imported schemas");
                return self.value(
                    &if positive { Value::Any } else { Value::Strings(Vec::new()) },
                    positive,
                );
            }
        };
        base.only(literals.iter().map(|it| &**it), &NoContext)
            .map_or(ModelId::FAIL, |it| self.grammar.data(Arc::new(it)))
    }

    fn element(&mut self, element: &'a Element, positive: bool) -> ModelId {
        let id = self.grammar.element(element.name.clone(), None);
        let attributes =
            self.record(element, positive).unwrap_or_else(|| self.conditions(element, positive));
        let content = self.model(&element.content, positive);
        let layout = if element.content == Pattern::Any { Layout::Skipped } else { element.layout };
        self.grammar.elements[id].body =
            Body { model: self.grammar.models.then(attributes, content), layout };
        self.grammar.models.intern(Model::Element(id))
    }

    /// The usual attribute list, in which each item is about names of its own.
    fn record(&mut self, element: &Element, positive: bool) -> Option<ModelId> {
        let items = element.attributes.iter().map(|item| match item {
            Attributes::One(it) | Attributes::Bind(it, ..) => Some((it, 1)),
            Attributes::Optional(inner) => {
                if let Attributes::One(it) = &**inner {
                    Some((it, 0))
                } else {
                    None
                }
            }
            _ => None,
        });
        let items: Vec<_> = items.collect::<Option<_>>()?;
        let classes: Vec<_> = items.iter().map(|(it, _)| it.name.clone()).collect();
        let is_own = |(index, (it, min)): (usize, &(&Attribute, u32))| {
            (*min == 0 || names::single_name(&it.name).is_some())
                && !classes[..index].iter().any(|other| names::overlap(other, &it.name))
        };
        items.iter().enumerate().all(is_own).then_some(())?;
        let mut parts = Vec::new();
        for (attribute, min) in items {
            let value = self.value(&attribute.value, positive);
            let leaf = self.grammar.attribute(attribute.name.clone(), value, None, None);
            parts.push(self.grammar.models.repeat(leaf, min, (min == 1).then_some(1)));
        }
        if !element.closed {
            parts.push(self.all_in(without(NameClass::Any, classes), ModelId::TEXT));
        }
        Some(self.grammar.models.interleave(parts))
    }

    /// Any attribute list, as the intersection of what each item says about all the attributes.
    fn conditions(&mut self, element: &Element, positive: bool) -> ModelId {
        let allowed = if element.closed {
            self.all_in(NameClass::Union(mentioned(&element.attributes)), ModelId::TEXT)
        } else {
            self.any_attributes
        };
        self.all_hold(allowed, &element.attributes, positive)
    }

    fn all_hold(&mut self, start: ModelId, items: &[Attributes], positive: bool) -> ModelId {
        items.iter().fold(start, |all, item| {
            let condition = self.condition(item, positive);
            self.grammar.models.both(all, condition)
        })
    }

    fn condition(&mut self, item: &Attributes, positive: bool) -> ModelId {
        let absent = |this: &mut Self, class| {
            this.all_in(without(NameClass::Any, vec![class]), ModelId::TEXT)
        };
        match item {
            Attributes::One(attribute) | Attributes::Bind(attribute, ..) => {
                let value = self.value(&attribute.value, positive);
                let leaf = self.grammar.attribute(attribute.name.clone(), value, None, None);
                self.grammar.models.interleave(vec![leaf, self.any_attributes])
            }
            Attributes::Optional(inner) => match &**inner {
                Attributes::One(attribute) | Attributes::Bind(attribute, ..) => {
                    let value = self.value(&attribute.value, positive);
                    let parts = vec![
                        self.all_in(attribute.name.clone(), value),
                        absent(self, attribute.name.clone()),
                    ];
                    self.grammar.models.interleave(parts)
                }
                group => {
                    let class = NameClass::Union(mentioned(std::slice::from_ref(group)));
                    let branches = [self.condition(group, positive), absent(self, class)];
                    self.grammar.models.choice(branches)
                }
            },
            Attributes::Group(items) => self.all_hold(self.any_attributes, items, positive),
            Attributes::Choice(items) => {
                let branches = items.iter().map(std::slice::from_ref).map(|branch| {
                    let others = absent(
                        self,
                        without(NameClass::Union(mentioned(items)), mentioned(branch)),
                    );
                    self.all_hold(others, branch, positive)
                });
                let branches: Vec<_> = branches.collect();
                self.grammar.models.choice(branches)
            }
        }
    }

    /// Any number of attributes of a class.
    fn all_in(&mut self, class: NameClass, value: ModelId) -> ModelId {
        let leaf = self.grammar.attribute(class, value, None, None);
        self.grammar.models.star(leaf)
    }

    fn leave_unchecked(&mut self, what: &str) {
        let problem = Problem { message: format!("{what} are not checked"), place: None };
        if !self.grammar.unchecked.contains(&problem) {
            self.grammar.unchecked.push(problem);
        }
    }
}

fn mentioned(items: &[Attributes]) -> Vec<NameClass> {
    let mut classes = Vec::new();
    for item in items.iter() {
        item.walk(&mut |attribute, _| classes.push(attribute.name.clone()));
    }
    classes
}

fn without(class: NameClass, excluded: Vec<NameClass>) -> NameClass {
    if excluded.is_empty() {
        class
    } else {
        NameClass::Except(class.into(), names::union(excluded).into())
    }
}
