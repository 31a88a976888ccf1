//! Inferred types, as people would write them.
//!
//! In order of preference, a set of nodes is shown as a name in scope, as a short content model, as
//! a name with a predicate, or as an intersection with helper patterns. Whatever is arrived at by a
//! guess is proved equal to the inferred type before it is used.

mod model;
mod names;
mod narrow;
mod plain;
mod predicate;
mod summary;

use std::collections::BTreeMap;

use pleach_ir::{Expr, ExprKind, Layout, Pattern};
use pleach_patterns::{
    Captured, Flag, Guard, GuardData, Kind, Labels, Letter, Nfa, Options, Record, Renderer, State,
    Term, Test, Values, Work, union,
};
use rustc_hash::FxHashMap;

use crate::{
    Analysis, Described, Inferred, Precision, Summary, View, analysis::declarations::Reached,
    nodes::Nodes,
};

struct Describer<'d, 'a> {
    analysis: &'d mut Analysis<'a>,
    renderer: Renderer<'a>,
    /// The expression whose results these are.
    path: Option<&'d Expr>,
    reached: Reached,
    /// Something was left out, so the pattern says more than the type.
    loose: bool,
    /// Likewise a datatype, which has no syntax.
    omits_datatype: bool,
    /// Narrowing one count was too much work, as the others would be too.
    has_given_up: bool,
}

/// The nodes of an atom that have one of the labels and are in one of the guards.
struct Part {
    atom: Guard,
    labels: Labels,
    /// They do not restrict labels. None at all means no further restriction.
    guards: Vec<GuardData>,
}

/// Up to this many refined parts are each looked at closely.
const FEW_PARTS: usize = 4;
const COMPARISON_BUDGET: u64 = 400_000;

impl<'a> Analysis<'a> {
    /// `own` is a pattern that the type may well equal.
    pub(crate) fn describe(
        &mut self,
        mut captured: Captured,
        own: Option<&Pattern>,
        path: Option<&Expr>,
        reached: Reached,
    ) -> Work<Inferred> {
        let approximated = self.notes.inexact.clone().map(|(_, words)| words);
        let inexact = approximated.is_some() || self.input.inexact;
        captured.sequences.trim();
        let letters = captured.sequences.letters();
        let attributes: Vec<_> = captured.attributes.iter().map(|&(_, test)| test).collect();
        let mut sets: Vec<_> = attributes.iter().map(|test| test.labels).collect();
        for letter in &letters {
            let [a, b] =
                [letter.atom, letter.guard].map(|guard| self.store.guard(guard).test.labels);
            sets.push(self.store.meet_labels(a, b));
        }
        let all = self.store.unite_labels(sets);
        let labels = self.list_labels(all).map(|mut labels| {
            labels.sort();
            labels.dedup();
            labels
        });

        let renderer = Renderer::new(self.definitions, "x".into());
        let mut describer = Describer {
            analysis: self,
            renderer,
            path,
            reached,
            loose: false,
            omits_datatype: false,
            has_given_up: false,
        };
        let is_flat = captured.sequences.is_flat();
        let mut parts = if is_flat { describer.parts(letters.clone())? } else { Vec::new() };
        let nodes = if is_flat {
            describer.nodes(&parts, own)?
        } else {
            describer.sequences(&captured.sequences, own)?
        };
        let attributes = describer.attributes(attributes);
        let pattern = union([nodes, attributes.clone()]);
        let (pattern, helpers) =
            describer.renderer.finish(&mut describer.analysis.engine(), pattern)?;
        let (empty, described) = (pattern == Pattern::None, Described { pattern, helpers });
        let is_loose = inexact || describer.loose || describer.renderer.lossy;
        let precision =
            |is_loose| if is_loose && !empty { Precision::AtMost } else { Precision::Exact };
        let mut inferred = Inferred {
            described,
            precision: precision(is_loose || describer.omits_datatype),
            empty,
            labels,
            summary: None,
        };
        if describer.analysis.summarizes && !empty {
            let (mut shown, mut is_same) = (inferred.described.clone(), true);
            if !is_flat {
                parts = describer.parts(letters)?;
            } else if parts.iter().all(|it| describer.is_declared(it)) {
                let is_hard = plain::is_hard_to_read(&shown);
                if is_hard || plain::spells_out_a_schema(&shown.pattern) {
                    let (named, is_equal) = describer.in_plain_form(&parts)?;
                    if is_hard || is_equal {
                        let pattern = union([named, attributes]);
                        (shown, is_same) = (Described { pattern, helpers: Vec::new() }, is_equal);
                    }
                }
            }
            let nodes = describer.members(&parts, &captured.attributes)?;
            let (precision, is_shown_wider) = (precision(is_loose), !is_same);
            inferred.summary =
                Some(Summary { nodes, shown, is_shown_wider, precision, approximated });
        }
        Ok(inferred)
    }

    /// The type of all nodes within the bound.
    pub(crate) fn describe_outline(&mut self, nodes: &Nodes<'a>) -> Work<Inferred> {
        let outline = self.input.outline.as_ref().ok_or(pleach_patterns::Exhausted)?;
        let guard = self.store.intern_guard(GuardData::of(Test::of(nodes.labels)));
        let sequences = Nfa::of_letters(nodes.atoms.iter().map(|atom| Letter { atom, guard }));
        let allowed = |owner| {
            (owner, Test::of(self.store.meet_labels(outline.attributes(owner), nodes.labels)))
        };
        let attributes = nodes.owners.iter().map(allowed).collect();
        self.describe(Captured { sequences, attributes }, None, None, Reached::default())
    }
}

impl Describer<'_, '_> {
    fn nodes(&mut self, parts: &[Part], own: Option<&Pattern>) -> Work<Pattern> {
        let (whole, refined): (Vec<_>, Vec<_>) =
            parts.iter().partition(|part| part.guards.is_empty());
        let mut patterns = self.whole_parts(&whole)?;
        let is_one_name = refined.is_empty() && matches!(patterns[..], [] | [Pattern::Named(..)]);
        if !is_one_name && let Some(name) = self.equal_name(parts, own)? {
            return Ok(name);
        }
        let mut groups: BTreeMap<&[GuardData], Vec<&Part>> = BTreeMap::new();
        for &part in &refined {
            match if refined.len() <= FEW_PARTS { self.short_model(part, 0)? } else { None } {
                Some(model) => patterns.push(model),
                None => groups.entry(&part.guards).or_default().push(part),
            }
        }
        for (guards, parts) in groups {
            patterns.push(self.restricted(&parts, guards)?);
        }
        Ok(union(patterns))
    }

    fn sequences(&mut self, automaton: &Nfa<Letter>, own: Option<&Pattern>) -> Work<Pattern> {
        let mut spellings = FxHashMap::default();
        for letter in automaton.letters() {
            let parts = self.parts(vec![letter])?;
            let each: Work<Vec<_>> = parts.iter().map(|part| self.part(part)).collect();
            spellings.insert(letter, union(each?));
        }
        let pattern =
            automaton.to_pattern(&mut self.analysis.budget, |letter| spellings[&letter].clone())?;
        // Helpers are not in scope yet, so a pattern that has any cannot be compared.
        if let Some(own) = own.filter(|_| !self.renderer.has_helpers()) {
            let [own_term, term] = [own, &pattern]
                .map(|side| self.analysis.meaning().lower(side, Layout::Skipped, None));
            let outside = self.analysis.store.not(term);
            if self.are_disjoint(Options::default(), State::children(own_term), outside)? {
                return Ok(own.clone());
            }
        }
        Ok(pattern)
    }

    fn part(&mut self, part: &Part) -> Work<Pattern> {
        if part.guards.is_empty() {
            return self.base(part);
        }
        self.short_model(part, 0)?.map_or_else(|| self.restricted(&[part], &part.guards), Ok)
    }

    /// Groups letters by atom and labels, and drops the guards that add nothing.
    fn parts(&mut self, letters: Vec<Letter>) -> Work<Vec<Part>> {
        let store = &mut self.analysis.store;
        let mut groups: BTreeMap<(Guard, Labels), Vec<GuardData>> = BTreeMap::new();
        for Letter { atom, guard } in letters {
            let guard = store.guard(guard);
            let labels = store.meet_labels(store.guard(atom).test.labels, guard.test.labels);
            let unlabelled =
                GuardData { test: guard.test.with_labels(Labels::ALL), wildcard: false, ..guard };
            groups.entry((atom, labels)).or_default().push(unlabelled);
        }
        let (mut parts, few) = (Vec::<Part>::new(), groups.len() <= 4 * FEW_PARTS);
        for ((atom, labels), mut guards) in groups {
            guards.sort_unstable();
            guards.dedup();
            let mut part = Part { atom, labels, guards };
            if part.guards.contains(&GuardData::ANY)
                || self.is_covered(&part, GuardData::ANY, &part.guards)?
            {
                part.guards.clear();
            }
            let few = few && part.guards.len() <= 2 * FEW_PARTS;
            // The later guards tend to be the more involved.
            for index in (0..part.guards.len()).rev().filter(|_| few) {
                let others = [&part.guards[..index], &part.guards[index + 1..]].concat();
                if !others.is_empty() && self.is_covered(&part, part.guards[index], &others)? {
                    part.guards = others;
                }
            }
            match parts
                .iter_mut()
                .rev()
                .take_while(|other| other.atom == atom)
                .find(|other| other.guards == part.guards)
            {
                Some(other) => {
                    other.labels = self.analysis.store.unite_labels([other.labels, labels])
                }
                None => parts.push(part),
            }
        }
        Ok(parts)
    }

    /// Whether each node of the part's atom and labels that is in `guard` is in one of `others`.
    fn is_covered(&mut self, part: &Part, guard: GuardData, others: &[GuardData]) -> Work<bool> {
        let subject = self.unrestricted(part);
        let store = &mut self.analysis.store;
        let others: Vec<_> = others.iter().map(|&other| store.node(other)).collect();
        let (others, inside) = (store.union(others), store.node(guard));
        let outside = store.not(others);
        let query = store.and(inside, outside);
        let options = self.analysis.options(View::Full);
        self.are_disjoint(options, State::of(subject), query)
    }

    /// Whether the two are proved to share nothing, with little work: a proof only buys a shorter
    /// way to say the same.
    fn are_disjoint(&mut self, options: Options, subject: State, query: Term) -> Work<bool> {
        let found =
            self.analysis.attempt(COMPARISON_BUDGET, |it| it.solve(options, subject, query))?;
        Ok(matches!(found, Some(None)))
    }

    /// The part without its guards.
    fn unrestricted(&mut self, part: &Part) -> Term {
        let atom = self.analysis.store.guard(part.atom);
        self.analysis.store.node(GuardData { test: atom.test.with_labels(part.labels), ..atom })
    }

    fn term(&mut self, part: &Part) -> Term {
        let whole = self.unrestricted(part);
        let store = &mut self.analysis.store;
        let guards: Vec<_> = part.guards.iter().map(|&guard| store.node(guard)).collect();
        let guards = if guards.is_empty() { Term::ANY } else { store.union(guards) };
        store.and(whole, guards)
    }

    /// Whether the pattern holds just the nodes of the parts.
    fn is_equal(&mut self, parts: &[&Part], pattern: &Pattern) -> Work<bool> {
        let other = self.analysis.meaning().lower(pattern, Layout::Seen, None);
        let terms: Vec<_> = parts.iter().map(|part| self.term(part)).collect();
        let own = self.analysis.store.union(terms);
        let outside = self.analysis.store.not(other);
        for part in parts {
            let (whole, term) = (self.unrestricted(part), self.term(part));
            let query = self.analysis.store.and(term, outside);
            if !self.are_disjoint(Options::default(), State::of(whole), query)? {
                return Ok(false);
            }
        }
        let outside = self.analysis.store.not(own);
        self.are_disjoint(Options::default(), State::of(other), outside)
    }

    /// The part without its guards, by the name or the source of its atom if it has one.
    fn base(&mut self, part: &Part) -> Work<Pattern> {
        let store = &mut self.analysis.store;
        let atom = store.guard(part.atom);
        let narrowed = GuardData { test: atom.test.with_labels(part.labels), ..atom };
        let kind = store.kind(part.atom);
        if kind == Kind::Document
            && self.analysis.input.outline.as_ref().is_none_or(|o| o.roots().iter().eq([part.atom]))
        {
            return Ok(self.analysis.input.pattern.clone());
        }
        let name = self.reached.among(store.definitions_of(part.atom)).into_iter().next();
        // The subject is a type, so neither of these binds a variable.
        let Some(written) = name.map(Pattern::named).or_else(|| store.source(part.atom).cloned())
        else {
            self.omits_datatype |= self.has_datatype(atom.test);
            if kind == Kind::Element && narrowed == GuardData::of(Test::of(Labels::ELEMENTS)) {
                return Ok(Pattern::AnyElement);
            }
            return self.render(narrowed, Labels::ALL);
        };
        if part.labels == atom.test.labels {
            return Ok(written);
        }
        let named = self.render(GuardData::of(Test::of(part.labels)), Labels::ALL)?;
        let whole = Part { guards: Vec::new(), ..*part };
        Ok(if self.is_equal(&[&whole], &named)? {
            named
        } else {
            Pattern::intersection([named, written])
        })
    }

    /// Parts that share their guards: with a predicate where that can say it, else intersected.
    fn restricted(&mut self, parts: &[&Part], guards: &[GuardData]) -> Work<Pattern> {
        let base = union(self.whole_parts(parts)?);
        let (mut predicates, mut alternatives) = (Vec::new(), Vec::new());
        for &guard in guards {
            let (predicate, rest) = self.predicate(parts, guard)?;
            if rest == GuardData::ANY {
                predicates.push(predicate);
                continue;
            }
            let core = match parts {
                [part] if self.is_open(part.atom) => self.render(rest, part.labels)?,
                _ => {
                    let kinds: Vec<_> =
                        parts.iter().map(|part| self.analysis.store.kind(part.atom)).collect();
                    Pattern::intersection([base.clone(), self.render(rest, Labels::of(&kinds))?])
                }
            };
            alternatives.push(filtered(core, predicate));
        }
        if !predicates.is_empty() {
            alternatives.insert(0, filtered(base, Expr::any(predicates)));
        }
        Ok(union(alternatives))
    }

    fn attributes(&mut self, tests: Vec<Test>) -> Pattern {
        self.omits_datatype |= tests.iter().any(|&test| self.has_datatype(test));
        let store = &mut self.analysis.store;
        let mut by_labels: BTreeMap<Labels, Values> = BTreeMap::new();
        for test in tests {
            for labels in store.singletons(test.labels).unwrap_or(vec![test.labels]) {
                let missing = by_labels.entry(labels).or_insert(Values::ALL);
                *missing = store.subtract_values(*missing, test.values);
            }
        }
        // Names that an open set would only list as exceptions to itself join it.
        let mut by_values: BTreeMap<Values, Vec<Labels>> = BTreeMap::new();
        for (labels, missing) in by_labels {
            by_values.entry(store.subtract_values(Values::ALL, missing)).or_default().push(labels);
        }
        let mut tests = Vec::new();
        for (values, all) in by_values {
            let all = store.unite_labels(all);
            let each = store.singletons(all).unwrap_or(vec![all]);
            tests.extend(each.into_iter().map(|labels| Test::of(labels).with_values(values)));
        }
        tests.sort_by_cached_key(|test| store.names(test.labels));
        Pattern::union(tests.into_iter().map(|test| store.attribute_pattern(test)))
    }

    /// Whether it has a name or a source to be shown by, or is no element.
    fn is_declared(&self, part: &Part) -> bool {
        self.analysis.store.kind(part.atom) != Kind::Element
            || self.analysis.store.source(part.atom).is_some()
    }

    fn is_open(&self, atom: Guard) -> bool {
        let atom = self.analysis.store.guard(atom);
        atom.content == Term::ANY && atom.record == Record::ANY
    }

    fn render(&mut self, guard: GuardData, known: Labels) -> Work<Pattern> {
        self.renderer.guard(&mut self.analysis.engine(), guard, known)
    }

    fn has_datatype(&self, test: Test) -> bool {
        self.analysis.store.flags_of(test).any(|(flag, _)| matches!(flag, Flag::Datatype(_)))
    }
}

fn filtered(pattern: Pattern, predicate: Expr) -> Pattern {
    if predicate == Expr::boolean(true) {
        pattern
    } else {
        Pattern::Filter(pattern.into(), predicate.into())
    }
}

/// The predicates of the path's last step.
fn last_predicates(path: Option<&Expr>) -> &[Expr] {
    let Some(Expr { kind: ExprKind::Path(_, steps), .. }) = path else { return &[] };
    steps.last().map_or(&[], |step| &step.predicates)
}
