//! Cuts a rule set down to what it takes to evaluate one expression wherever it would be evaluated.

use super::{
    AnalyzeString, Instruction as I, Labels, Pattern, Rule, RuleSet, Source, SourceId, SourceKind,
};
use crate::model::Text;

impl RuleSet {
    /// The rules that run an [`I::Probe`] of the expression with this text, and do nothing else.
    /// `None` if its context cannot be computed, as in a function or a named template.
    pub fn probing(mut self, text: &Text) -> Option<RuleSet> {
        let target = SourceId(self.sources.iter().position(|it| it.text == *text)?);
        let (pattern, rule, body) =
            self.rule_leading_to(target).or_else(|| self.global_rule(target))?;
        // It runs in any phase, with that phase's variables.
        let id = self.patterns[pattern].id.get_or_insert_default().clone();
        self.phases.iter_mut().for_each(|it| it.active.push(id.clone()));
        for (index, it) in self.patterns.iter_mut().enumerate() {
            // The earlier rules of its pattern still take their nodes.
            it.rules.truncate(if index == pattern { rule + 1 } else { 0 });
            it.rules.iter_mut().for_each(|it| it.body.clear());
        }
        self.patterns[pattern].rules[rule].body = body;
        Some(self)
    }

    fn rule_leading_to(&mut self, target: SourceId) -> Option<(usize, usize, Vec<I>)> {
        for pattern in 0..self.patterns.len() {
            for rule in 0..self.patterns[pattern].rules.len() {
                if self.rule((pattern, rule)).context == target {
                    let itself = self.implied(".", SourceKind::Expression, target);
                    return Some((pattern, rule, vec![I::Probe(itself)]));
                }
                if let Some(body) = self.leading_to(&self.rule((pattern, rule)).body, target) {
                    return Some((pattern, rule, body));
                }
            }
        }
        None
    }

    /// Adds a rule that evaluates a part of a global variable or of a key.
    fn global_rule(&mut self, target: SourceId) -> Option<(usize, usize, Vec<I>)> {
        let in_key =
            self.keys.iter().find_map(|it| Some((it.pattern, self.leading_to(&it.body, target)?)));
        let (context, body) = match in_key {
            Some(found) => found,
            None if self.keys.iter().any(|it| it.pattern == target) => {
                (target, vec![I::Probe(self.implied(".", SourceKind::Expression, target))])
            }
            None => {
                let body =
                    self.globals.iter().find_map(|it| self.leading_to(&it.1.body, target))?;
                (self.implied("/", SourceKind::Pattern, target), body)
            }
        };
        let place = self.source(target).text.whole();
        let rule = Rule { place, labels: Labels::default(), context, body: Vec::new() };
        self.patterns.push(Pattern { rules: vec![rule], ..Pattern::default() });
        Some((self.patterns.len() - 1, 0, body))
    }

    fn implied(&mut self, text: &str, kind: SourceKind, beside: SourceId) -> SourceId {
        let model = self.source(beside).clone();
        self.sources.push(Source { text: Text::implied(text, model.text.whole()), kind, ..model });
        SourceId(self.sources.len() - 1)
    }

    /// The variables before the target, and the loops and conditions around it.
    fn leading_to(&self, body: &[I], target: SourceId) -> Option<Vec<I>> {
        let mut all = body.iter().enumerate();
        let (index, last) = all.find_map(|(index, it)| Some((index, self.within(it, target)?)))?;
        let variables = body[..index].iter().filter(|it| matches!(it, I::Let(_)));
        Some(variables.cloned().chain(last).collect())
    }

    fn within(&self, instruction: &I, target: SourceId) -> Option<Vec<I>> {
        let probe = |id: &SourceId| (*id == target).then(|| vec![I::Probe(target)]);
        let inside = |body: &Vec<I>| self.leading_to(body, target);
        match instruction {
            I::Text(_) => None,
            I::Sequence(id) | I::CopyOf(id) | I::Probe(id) => probe(id),
            I::ValueOf { body, separator } => inside(body).or_else(|| inside(separator.as_ref()?)),
            I::Let(variable) => inside(&variable.body),
            I::Document(body) | I::Refused(_, body) => inside(body),
            I::Element(name, body) | I::Attribute(name, body) => {
                [body, &name.written].into_iter().chain(&name.namespace).find_map(inside)
            }
            I::ForEach(select, body) => {
                probe(select).or_else(|| Some(vec![I::ForEach(*select, inside(body)?)]))
            }
            I::Choose(branches) => branches.iter().enumerate().find_map(|(index, (test, body))| {
                let own = test.as_ref().and_then(probe).map(|it| (None, it));
                let own = own.or_else(|| Some((*test, inside(body)?)))?;
                let earlier = branches[..index].iter().map(|it| (it.0, Vec::new()));
                Some(vec![I::Choose(earlier.chain([own]).collect())])
            }),
            I::AnalyzeString(it) => probe(&it.select).or_else(|| inside(&it.regex)).or_else(|| {
                let [matching, other] = [&it.matching, &it.non_matching].map(inside);
                matching.as_ref().or(other.as_ref())?;
                let (matching, non_matching) =
                    (matching.unwrap_or_default(), other.unwrap_or_default());
                Some(vec![I::AnalyzeString(
                    AnalyzeString { matching, non_matching, ..(**it).clone() }.into(),
                )])
            }),
            I::Assertion(index) => {
                let it = &self.assertions[*index];
                let mut messages =
                    [&it.message].into_iter().chain(&it.diagnostics).chain(&it.properties);
                let own = [it.test].iter().chain(&it.subject).find_map(probe);
                own.or_else(|| messages.find_map(|it| inside(&it.body)))
            }
        }
    }
}
