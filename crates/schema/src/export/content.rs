//! The children and the values that a term allows, whatever its attributes.

use std::sync::Arc;

use pleach_datatypes::{NoContext, opaque, union_of};
use pleach_ir::{Datatype, Pattern, Sample, Value};

use super::{Exporter, Purpose};
use crate::{
    grammar::{DefineId, Dialect, Leaf, Term, TermId},
    validate::Matcher,
};

impl Exporter<'_> {
    pub(super) fn content(&mut self, term: TermId) -> Pattern {
        let grammar = self.grammar;
        match grammar.terms[term] {
            Term::Fail => Pattern::None,
            _ if !self.holds[term].content => Pattern::Empty,
            Term::Empty | Term::Attribute(_) => Pattern::Empty,
            Term::Text => Pattern::Text,
            Term::Leaf(Leaf::Text) => Pattern::TextNode,
            Term::Leaf(Leaf::Space) => Pattern::Space,
            Term::Leaf(Leaf::Comment) => Pattern::Comment,
            Term::Leaf(Leaf::Instruction(ref target)) => Pattern::Instruction(target.clone()),
            Term::Element(it) if grammar.is_xsd_wildcard(it) => {
                self.wildcard(&grammar.elements[it].name)
            }
            Term::Element(element) => self.naming.reference(element),
            Term::Data(_) | Term::List(_) | Term::Both(..) | Term::Except(..) => {
                value_pattern(self.value(term))
            }
            Term::Ref(define) => self.define(define),
            Term::Then(..) => Pattern::sequence(self.contents(&grammar.terms.sequence_parts(term))),
            Term::Interleave(ref parts) => self.interleave(parts),
            Term::Choice(ref parts) => choice(self.contents(parts)),
            Term::Repeat { term, min, max } => repeat(self.content(term), min, max),
        }
    }

    pub(super) fn contents(&mut self, terms: &[TermId]) -> Vec<Pattern> {
        terms.iter().map(|&term| self.content(term)).collect()
    }

    /// Repetitions of single nodes, text among them, are shuffled by repeating their union.
    fn interleave(&mut self, parts: &[TermId]) -> Pattern {
        let (mut free, mut others) = (Vec::new(), Vec::new());
        for &part in parts.iter().filter(|&&part| self.holds[part].content) {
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

    /// The `P` of a term that is `P*`, if `P` matches one node at a time.
    fn repeated_node(&self, term: TermId) -> Option<TermId> {
        match self.grammar.terms[term] {
            Term::Text => Some(term),
            Term::Ref(define) => self.repeated_node(self.grammar.defines[define].term),
            Term::Repeat { term, min: 0, max: None } if self.holds[term].single_nodes => Some(term),
            _ => None,
        }
    }

    fn define(&mut self, id: DefineId) -> Pattern {
        if let Some(known) = self.defines.get(&id) {
            return known.clone();
        }
        let define = &self.grammar.defines[id];
        let pattern = match self.content(define.term) {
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

    /// The strings that a term accepts as a whole value.
    pub(super) fn value(&mut self, term: TermId) -> Value {
        if let Some(known) = self.values.get(&term) {
            return known.clone();
        }
        let grammar = self.grammar;
        let blank = || Value::Tokens(vec!["".into()]);
        let value = match grammar.terms[term] {
            Term::Fail => Value::Strings(Vec::new()),
            Term::Empty => blank(),
            Term::Data(datatype) => {
                match (grammar.datatypes[datatype].to_value(), &grammar.dialect) {
                    // A DTD normalises its tokens before any path sees them.
                    (Value::Tokens(all), Dialect::Dtd(_)) if self.purpose == Purpose::Paths => {
                        Value::Strings(all)
                    }
                    (value, _) => value,
                }
            }
            Term::Ref(define) => self.value(grammar.defines[define].term),
            Term::Choice(ref parts) => {
                union_of(parts.iter().map(|&part| self.value(part)).collect())
            }
            Term::Repeat { term, min: 0, max: Some(1) } => {
                union_of(vec![self.value(term), blank()])
            }
            Term::List(_) | Term::Except(..) => self.opaque_value(term),
            _ => Value::Any,
        };
        self.values.insert(term, value.clone());
        value
    }

    fn opaque_value(&mut self, term: TermId) -> Value {
        let (description, sample) = self.describe(term, &mut 1_000);
        let matcher = self.matcher.get_or_insert_with(|| Matcher::new(self.grammar.clone()));
        let mut accepts = |text: &str| matcher.accepting(term, text, &NoContext).is_some();
        let guesses = [sample.clone(), format!("{sample}1"), "b".to_owned(), "2".to_owned()];
        Value::Data(Arc::new(Datatype {
            description: description.into(),
            allows_empty: accepts(""),
            sample: Sample::Text(
                guesses.into_iter().find(|it| accepts(it)).unwrap_or(sample).into(),
            ),
        }))
    }

    /// A description of a list's items, or of a difference, and a guess at a member.
    fn describe(&mut self, term: TermId, budget: &mut usize) -> (String, String) {
        let grammar = self.grammar;
        let Some(left) = budget.checked_sub(1) else {
            // Only this term of this grammar may have the description.
            return (format!("{:p}#{term:?}", *grammar), String::new());
        };
        *budget = left;
        let (operator, parts) = match grammar.terms[term] {
            Term::Ref(define) => return self.describe(grammar.defines[define].term, budget),
            Term::List(items) => ("list".to_owned(), vec![items]),
            Term::Then(..) => ("sequence".to_owned(), grammar.terms.sequence_parts(term)),
            Term::Choice(ref parts) => ("choice".to_owned(), parts.to_vec()),
            Term::Except(left, right) => ("except".to_owned(), vec![left, right]),
            Term::Repeat { term, min, max } => (format!("repeat {min} to {max:?}"), vec![term]),
            _ => {
                let Datatype { description, sample, .. } = opaque(&self.value(term));
                let sample =
                    if let Sample::Text(text) = sample { text.to_string() } else { "a".to_owned() };
                return (description.to_string(), sample);
            }
        };
        let (descriptions, mut samples): (Vec<_>, Vec<_>) =
            parts.iter().map(|&it| self.describe(it, budget)).unzip();
        if !matches!(grammar.terms[term], Term::Then(..)) {
            samples.truncate(1);
        }
        (format!("{operator}({})", descriptions.join(", ")), samples.join(" "))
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
