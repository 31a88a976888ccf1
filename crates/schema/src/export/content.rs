//! The children and the values that a model allows, whatever its attributes.

use std::sync::Arc;

use pleach_datatypes::{NoContext, opaque, union_of};
use pleach_ir::{Datatype, Pattern, Sample, Value};

use super::{Exporter, Purpose};
use crate::{
    grammar::{DefineId, Dialect, LONGEST, Leaf, Model, ModelId},
    validate::Deriver,
};

impl Exporter<'_> {
    pub(super) fn content(&mut self, model: ModelId) -> Pattern {
        let grammar = self.grammar;
        match grammar.models[model] {
            Model::Fail => Pattern::None,
            _ if !self.traits[model].content => Pattern::Empty,
            Model::Empty | Model::Attribute(_) => Pattern::Empty,
            Model::Text => Pattern::Text,
            Model::Leaf(Leaf::Text) => Pattern::TextNode,
            Model::Leaf(Leaf::Space) => Pattern::Space,
            Model::Leaf(Leaf::Comment) => Pattern::Comment,
            Model::Leaf(Leaf::Instruction(ref target)) => Pattern::Instruction(target.clone()),
            Model::Element(it) if grammar.is_xsd_wildcard(it) => {
                self.wildcard(&grammar.elements[it].name)
            }
            Model::Element(element) => self.naming.reference(element),
            Model::Data(_) | Model::List(_) | Model::Both(..) | Model::Except(..) => {
                value_pattern(self.value(model))
            }
            Model::Ref(define) => self.define(define),
            Model::Then(..) => {
                Pattern::sequence(self.contents(&grammar.models.sequence_parts(model)))
            }
            Model::Interleave(ref parts) => self.interleave(parts),
            Model::Choice(ref parts) => choice(self.contents(parts)),
            // Counts within counts multiply, and the validator alone can afford that.
            Model::Repeat { model: item, min: 2.., .. }
                if self.lengths[model] > LONGEST && self.purpose == Purpose::Paths =>
            {
                self.is_exact = false;
                repeat(self.content(item), 1, None)
            }
            Model::Repeat { model, min, max } => repeat(self.content(model), min, max),
        }
    }

    pub(super) fn contents(&mut self, models: &[ModelId]) -> Vec<Pattern> {
        models.iter().map(|&model| self.content(model)).collect()
    }

    /// `interleave(a*, b*, text)` becomes `(a | b | text())*`, which is cheaper to analyse.
    fn interleave(&mut self, parts: &[ModelId]) -> Pattern {
        let (mut free, mut others) = (Vec::new(), Vec::new());
        for &part in parts.iter().filter(|&&part| self.traits[part].content) {
            match self.repeated_node(part) {
                Some(item) => free.push((part, item)),
                None => others.push(part),
            }
        }
        let mut patterns = match free[..] {
            [(only, _)] => vec![self.content(only)],
            _ => {
                let items = free.iter().map(|&(_, item)| self.content(item)).collect();
                vec![repeat(choice(items), 0, None)]
            }
        };
        patterns.extend(self.contents(&others));
        interleave(patterns)
    }

    /// The `P` of a model that is `P*`, if `P` matches one node at a time.
    fn repeated_node(&self, model: ModelId) -> Option<ModelId> {
        match self.grammar.models[model] {
            Model::Text => Some(model),
            Model::Ref(define) => self.repeated_node(self.grammar.defines[define].model),
            Model::Repeat { model, min: 0, max: None } if self.traits[model].single_nodes => {
                Some(model)
            }
            _ => None,
        }
    }

    fn define(&mut self, id: DefineId) -> Pattern {
        if let Some(known) = self.defines.get(&id) {
            return known.clone();
        }
        let define = &self.grammar.defines[id];
        let pattern = match self.content(define.model) {
            small @ (Pattern::Empty
            | Pattern::Text
            | Pattern::Named(..)
            | Pattern::Value(Value::Data(_))) => small,
            pattern => {
                let name = self.naming.define(&define.name, id);
                self.shared.insert(name.clone(), pattern);
                Pattern::named(name)
            }
        };
        self.defines.insert(id, pattern.clone());
        pattern
    }

    /// The strings that a model accepts as a whole value.
    pub(super) fn value(&mut self, model: ModelId) -> Value {
        if let Some(known) = self.values.get(&model) {
            return known.clone();
        }
        let grammar = self.grammar;
        let blank = || Value::Tokens(vec!["".into()]);
        let value = match grammar.models[model] {
            Model::Fail => Value::Strings(Vec::new()),
            Model::Empty => blank(),
            Model::Data(datatype) => {
                match (grammar.datatypes[datatype].to_value(), &grammar.dialect) {
                    // A DTD normalises its tokens before any path sees them.
                    (Value::Tokens(all), Dialect::Dtd(_)) if self.purpose == Purpose::Paths => {
                        Value::Strings(all)
                    }
                    (value, _) => value,
                }
            }
            Model::Ref(define) => self.value(grammar.defines[define].model),
            Model::Choice(ref parts) => {
                union_of(parts.iter().map(|&part| self.value(part)).collect())
            }
            Model::Repeat { model, min: 0, max: Some(1) } => {
                union_of(vec![self.value(model), blank()])
            }
            Model::List(_) | Model::Except(..) => self.opaque_value(model),
            _ => Value::Any,
        };
        self.values.insert(model, value.clone());
        value
    }

    fn opaque_value(&mut self, model: ModelId) -> Value {
        let (description, sample) = self.describe(model, &mut 1_000);
        let deriver = self.deriver.get_or_insert_with(|| Deriver::new(self.grammar.clone()));
        let mut accepts = |text: &str| deriver.accepting(model, text, &NoContext).is_some();
        let guesses = [sample.clone(), format!("{sample}1"), "b".to_owned(), "2".to_owned()];
        Value::Data(Arc::new(Datatype {
            description: description.into(),
            allows_empty: accepts(""),
            sample: Sample::Text(
                guesses.into_iter().find(|it| accepts(it)).unwrap_or(sample).into(),
            ),
            members: Default::default(),
        }))
    }

    /// A description of a list's items, or of a difference, and a guess at a member.
    fn describe(&mut self, model: ModelId, budget: &mut usize) -> (String, String) {
        let grammar = self.grammar;
        let Some(left) = budget.checked_sub(1) else {
            // Only this model of this grammar may have the description.
            return (format!("{:p}#{model:?}", *grammar), String::new());
        };
        *budget = left;
        // It is written as the compact syntax would, for hovers show it.
        let ([open, separator, close], parts) = match grammar.models[model] {
            Model::Ref(define) => return self.describe(grammar.defines[define].model, budget),
            Model::List(items) => (["list { ", "", " }"], vec![items]),
            Model::Then(..) => (["(", ", ", ")"], grammar.models.sequence_parts(model)),
            Model::Choice(ref parts) => (["(", " | ", ")"], parts.to_vec()),
            Model::Except(left, right) => (["(", " - ", ")"], vec![left, right]),
            Model::Repeat { model, min, max } => {
                let count = match (min, max) {
                    (0, Some(1)) => "?".to_owned(),
                    (0, None) => "*".to_owned(),
                    (1, None) => "+".to_owned(),
                    _ => format!("^{min}..{max:?}"),
                };
                let (item, sample) = self.describe(model, budget);
                let item = if item.contains(' ') { format!("({item})") } else { item };
                return (item + &count, sample);
            }
            _ => {
                let Datatype { description, sample, .. } = opaque(&self.value(model));
                let sample =
                    if let Sample::Text(text) = sample { text.to_string() } else { "a".to_owned() };
                return (description.to_string(), sample);
            }
        };
        let (descriptions, mut samples): (Vec<_>, Vec<_>) =
            parts.iter().map(|&it| self.describe(it, budget)).unzip();
        if !matches!(grammar.models[model], Model::Then(..)) {
            samples.truncate(1);
        }
        (format!("{open}{}{close}", descriptions.join(separator)), samples.join(" "))
    }
}

fn value_pattern(value: Value) -> Pattern {
    match value {
        Value::Any => Pattern::Text,
        Value::Strings(all) | Value::Tokens(all) if all.is_empty() => Pattern::None,
        value => Pattern::Value(value),
    }
}

/// Lists of literals are merged, and `P | ()` becomes `P?`.
pub(super) fn choice(parts: Vec<Pattern>) -> Pattern {
    let (mut strings, mut tokens, mut others, mut optional) =
        (Vec::new(), Vec::new(), Vec::new(), false);
    for part in parts {
        match part {
            Pattern::Value(value @ Value::Strings(_)) => strings.push(value),
            Pattern::Value(value @ Value::Tokens(_)) => tokens.push(value),
            Pattern::Empty => optional = true,
            other => others.push(other),
        }
    }
    others.dedup();
    let union = Pattern::union(
        [strings, tokens].into_iter().map(union_of).map(value_pattern).chain(others),
    );
    if optional { repeat(union, 0, Some(1)) } else { union }
}

fn repeat(pattern: Pattern, min: u32, max: Option<u32>) -> Pattern {
    match pattern {
        Pattern::None if min == 0 => Pattern::Empty,
        Pattern::None
        | Pattern::Empty
        | Pattern::Text
        | Pattern::Repeat { min: 0, max: None, .. } => pattern,
        Pattern::Repeat { pattern, min: 0, max: Some(1) } => repeat(*pattern, 0, max),
        Pattern::Union(parts) if max.is_none() && parts.contains(&Pattern::Text) => {
            mixed(parts.into_iter().filter(|part| *part != Pattern::Text).collect())
        }
        pattern => pattern.repeat(min, max),
    }
}

fn mixed(parts: Vec<Pattern>) -> Pattern {
    Pattern::union([Pattern::TextNode].into_iter().chain(parts)).star()
}

pub(super) fn interleave(parts: Vec<Pattern>) -> Pattern {
    let mut flat: Vec<_> = (parts.into_iter())
        .flat_map(|part| match part {
            Pattern::Interleave(inner) => inner,
            Pattern::Empty => Vec::new(),
            other => vec![other],
        })
        .collect();
    flat.dedup_by(|a, b| *a == Pattern::Text && *b == Pattern::Text);
    if flat.len() > 1 { Pattern::Interleave(flat) } else { flat.pop().unwrap_or(Pattern::Empty) }
}
