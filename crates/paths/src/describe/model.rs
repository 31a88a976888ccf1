//! A refined element as a short content model: `person{@id, Name, Email*, Tel}`.

use pleach_ir::{Attributes, Element, Layout, Pattern, Value};
use pleach_patterns::{
    Flag, GuardData, Kind, Options, Record, RecordData, State, Term, Work, union,
};
use rustc_hash::FxHashMap;

use super::{Describer, Part};

/// The most items that a model may have and still read better than a predicate.
const MAX_ITEMS: usize = 14;
const MAX_NESTING: usize = 2;

impl Describer<'_, '_> {
    pub(super) fn short_model(&mut self, part: &Part, nesting: usize) -> Work<Option<Pattern>> {
        let store = &self.analysis.store;
        let Some(Pattern::Element(source)) = store.source(part.atom) else { return Ok(None) };
        let (mut element, record) = ((**source).clone(), part.guards[0].record);
        let mut room = MAX_ITEMS.saturating_sub(2 * element.attributes.len());
        let alike =
            part.guards.iter().all(|guard| guard.record == record && guard.test.is_only_labels());
        if !alike
            || nesting > MAX_NESTING
            || part.labels != store.guard(part.atom).test.labels
            || !self.fits(&element.content, &mut room)
            || self.narrow_attributes(&mut element, record).is_none()
        {
            return Ok(None);
        }
        let content = self.analysis.store.union(part.guards.iter().map(|guard| guard.content));
        if let Some(value) = self.analysis.store.as_literal(content) {
            element.content = Pattern::Value(value);
        } else if content != Term::ANY {
            let Some(model) = self.narrow_content(part, content, nesting)? else { return Ok(None) };
            (element.content, element.layout) = (model, Layout::Skipped);
        }
        let (candidate, mut items) = (Pattern::from(element), 0);
        candidate.walk(&mut |part| items += usize::from(part.children().next().is_none()));
        Ok((items <= MAX_ITEMS && self.is_equal(&[part], &candidate)?).then_some(candidate))
    }

    /// Whether the content is a small regular expression, of things that have a syntax.
    fn fits(&self, content: &Pattern, room: &mut usize) -> bool {
        let Some(left) = room.checked_sub(usize::from(content.children().next().is_none())) else {
            return false;
        };
        *room = left;
        match content {
            Pattern::Interleave(_) | Pattern::Any | Pattern::Value(Value::Data(_)) => false,
            Pattern::Repeat { min, max, .. } if *min.max(&max.unwrap_or(0)) > 8 => false,
            Pattern::Element(_) => true,
            Pattern::Named(name, _) => {
                self.analysis.definitions.pattern(name).is_some_and(|body| self.fits(body, room))
            }
            _ => content.children().all(|child| self.fits(child, room)),
        }
    }

    fn narrow_attributes(&self, element: &mut Element, record: Record) -> Option<()> {
        let store = &self.analysis.store;
        let mut has_datatype = false;
        for item in &element.attributes {
            item.walk(&mut |attribute, _| {
                has_datatype |= matches!(attribute.value, Value::Data(_))
            });
        }
        (!has_datatype).then_some(())?;
        for &part in store.record_conjuncts(&record) {
            let (RecordData::Has(test) | RecordData::Lacks(test)) = *store.record(part) else {
                return None;
            };
            let (name, value) =
                (store.name_class(test.labels, Kind::Attribute), store.as_value(test.values)?);
            let declared = element.attributes.iter().enumerate().find_map(|(index, item)| {
                let item = if let Attributes::Optional(inner) = item { inner } else { item };
                matches!(item, Attributes::One(one) if one.name == name)
                    .then(|| (index, item.clone()))
            });
            let narrowed = Attributes::one(name, value.clone());
            match (store.record(part), declared) {
                (RecordData::Lacks(_), Some((index, _))) => _ = element.attributes.remove(index),
                (RecordData::Lacks(_), None) => {}
                (_, Some((index, required))) if value == Value::Any => {
                    element.attributes[index] = required
                }
                (_, Some((index, _))) => element.attributes[index] = narrowed,
                (_, None) => element.attributes.push(narrowed),
            }
        }
        Some(())
    }

    /// The children that the atom and `content` both allow, inferred as if a variable bound them.
    fn narrow_content(
        &mut self,
        part: &Part,
        content: Term,
        nesting: usize,
    ) -> Work<Option<Pattern>> {
        let store = &mut self.analysis.store;
        let mark = store.flagged(Flag::Mark, true);
        let marked = store.node(GuardData::of(mark));
        let marked = store.repeat(marked, 0, None);
        let marked = store.skip(marked);
        let (subject, query) =
            (State::children(store.guard(part.atom).content), store.and(content, marked));
        let captured = self.analysis.with_solver(Options::default(), |solver, engine| {
            solver.capture(engine, subject, query, None)
        });
        let mut automaton = captured?.sequences;
        automaton.trim();
        let mut spellings = FxHashMap::default();
        for letter in automaton.letters() {
            let mut patterns = Vec::new();
            for child in self.parts(vec![letter])? {
                let pattern = match self.analysis.store.kind(child.atom) {
                    // With layout skipped, all text is more than whitespace.
                    Kind::Text => Some(Pattern::TextNode),
                    _ if child.guards.is_empty() => Some(self.base(&child)?),
                    _ => self.short_model(&child, nesting + 1)?,
                };
                let Some(pattern) = pattern else { return Ok(None) };
                patterns.push(pattern);
            }
            spellings.insert(letter, union(patterns));
        }
        let model =
            automaton.to_pattern(&mut self.analysis.budget, |letter| spellings[&letter].clone());
        Ok(model.ok().filter(|_| !self.renderer.has_helpers()))
    }
}
