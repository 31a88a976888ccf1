//! Which match is applied next: leftmost-innermost, in time that follows the changes.
//!
//! A node is *settled* once no rule changes anything from it or from below it. A change unsettles
//! the nodes above it, and only those are visited again. Since a condition may also look up or
//! sideways, the whole tree is then swept anew, until a sweep changes nothing.

use std::iter::successors;

use pleach_xml::{Kind, Node, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Cause, Error, Options,
    apply::{self, Application},
    draft::{Draft, Refusal},
    footprint::Footprint,
    rule::Rule,
    search::Search,
};

/// After each change the search starts again at the first rule and the innermost node, which is
/// quadratic under a parent of many children. So after this many changes from one context node, a
/// rule makes all its changes there in one go.
const SINGLE_STEPS: u32 = 32;

/// A change gives its nodes a generation one above the lowest among those that it matched. A long
/// document stays in low generations, while rules that feed on their own results climb, and mostly
/// pass this bound long before they fill the memory.
const MAX_GENERATION: u32 = 1000;

/// By how many bytes a computed value may outgrow the document. One that doubles in each round would
/// fill the memory long before its generation is high.
const MAX_GROWTH: usize = 1 << 24;

/// For each rule, whether it matched and how often it was applied.
pub(crate) fn run(
    rules: &[Rule],
    options: &Options,
    draft: &mut Draft,
) -> Result<(Vec<bool>, Vec<u64>), Error> {
    let nodes = draft.size() as u64;
    let mut footprint = Footprint::default();
    rules.iter().for_each(|it| footprint.extend(&it.footprint));
    let mut engine = Engine {
        rules,
        footprint,
        draft,
        once: options.once,
        max_generation: if options.max_steps.is_some() { u32::MAX } else { MAX_GENERATION },
        max_steps: options.max_steps.unwrap_or(100_000 + nodes * (2 + rules.len().min(8) as u64)),
        steps: 0,
        search: Search::default(),
        application: Application::default(),
        marks: Marks::default(),
        round: 0,
        batch: 0,
        matched: vec![false; rules.len()],
        applied: vec![0; rules.len()],
    };
    while engine.sweep()? && !options.once {
        engine.draft.unsettle_all();
    }
    Ok((engine.matched, engine.applied))
}

struct Engine<'a, 'd> {
    rules: &'a [Rule],
    footprint: Footprint,
    draft: &'a mut Draft<'d>,
    once: bool,
    max_generation: u32,
    max_steps: u64,
    steps: u64,
    search: Search,
    application: Application,
    marks: Marks,
    /// Counts the times that the rules are tried in order from some context node.
    round: u32,
    /// Counts the times that one rule is.
    batch: u32,
    matched: Vec<bool>,
    applied: Vec<u64>,
}

/// What has lately happened to a node.
#[derive(Clone, Copy, Default)]
struct Mark {
    generation: u32,
    matched_in_batch: u32,
    altered_in_round: u32,
    created_in_round: u32,
}

#[derive(Default)]
struct Marks {
    by_id: Vec<Mark>,
    of_attributes: FxHashMap<Node, Mark>,
}

enum Task {
    /// Visit the unsettled children, and then the node.
    Descend(Node, u32),
    /// The number says how many changes have been made from this context.
    Visit(Node, u32),
}

impl Engine<'_, '_> {
    /// Says whether anything changed.
    fn sweep(&mut self) -> Result<bool, Error> {
        let before = self.steps;
        // An absolute path matches from any node, and so from the first.
        if self.rules.iter().any(|rule| rule.is_absolute) {
            let mut changes = 0;
            while self.round(None, changes)? && !self.once {
                changes += 1;
            }
        }
        let skips_leaves = self.rules.iter().all(Rule::needs_parent);
        let mut tasks = vec![Task::Descend(Node::ROOT, 0)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Descend(node, _) | Task::Visit(node, _) if self.draft.is_deleted(node) => {}
                Task::Descend(node, changes) => {
                    tasks.push(Task::Visit(node, changes));
                    let known = self.draft.take_unsettled(node).filter(|_| changes > 0);
                    let draft = &*self.draft;
                    let last = draft.last_child(node).filter(|_| known.is_none());
                    let all = successors(last, |&it| draft.previous_sibling(it));
                    let is_due = |&it: &Node| {
                        !draft.is_settled(it) && (!skips_leaves || draft.kind(it) == Kind::Element)
                    };
                    let due = known.into_iter().flatten().chain(all).filter(is_due);
                    tasks.extend(due.map(|child| Task::Descend(child, 0)));
                }
                Task::Visit(node, _) if self.once && self.draft.is_new(node) => {}
                Task::Visit(node, changes) => {
                    if self.round(Some(node), changes)? && !self.once {
                        tasks.push(Task::Descend(node, changes + 1));
                    } else {
                        self.draft.settle(node);
                    }
                }
            }
        }
        Ok(self.steps > before)
    }

    /// Tries the relative rules from `context`, or else the absolute ones, up to the first that
    /// changes something; in a single pass, all of them.
    fn round(&mut self, context: Option<Node>, changes: u32) -> Result<bool, Error> {
        let before = self.steps;
        self.round += 1;
        for index in
            (0..self.rules.len()).filter(|&it| self.rules[it].is_absolute == context.is_none())
        {
            self.batch(index, context.unwrap_or(Node::ROOT), !self.once && changes < SINGLE_STEPS)?;
            if self.steps > before && !self.once {
                break;
            }
        }
        Ok(self.steps > before)
    }

    /// Applies a rule's matches in document order, or only the first that changes something.
    fn batch(&mut self, index: usize, context: Node, only_first: bool) -> Result<(), Error> {
        let rule = &self.rules[index];
        self.batch += 1;
        // A single pass applies only the matches that were there at its start. Otherwise a rule
        // that deletes `a[1]` would delete each sibling in turn.
        let initial = self.once.then(|| self.matches(rule, context)).transpose()?;
        if initial.as_ref().is_some_and(FxHashSet::is_empty) {
            return Ok(());
        }
        self.search.restart();
        while !self.draft.is_deleted(context) {
            let Engine { draft, marks, round, batch, search, .. } = self;
            let mut accept = |nodes: &[Node]| {
                initial.as_ref().is_none_or(|it| it.contains(nodes))
                    && marks.allow(rule, draft, nodes, *round, *batch)
            };
            let is_found = search.next(rule, draft, context, &mut accept);
            if !is_found.map_err(|error| Error::unrunnable(&rule.name, error))? {
                break;
            }
            self.matched[index] = true;
            if self.apply(index)? && only_first {
                break;
            }
        }
        Ok(())
    }

    fn matches(&mut self, rule: &Rule, context: Node) -> Result<FxHashSet<Vec<Node>>, Error> {
        let mut all = FxHashSet::default();
        if !self.draft.is_deleted(context) {
            self.search.restart();
            let mut note = |nodes: &[Node]| {
                all.insert(nodes.to_vec());
                false
            };
            let searched = self.search.next(rule, self.draft, context, &mut note);
            searched.map_err(|error| Error::unrunnable(&rule.name, error))?;
        }
        Ok(all)
    }

    fn apply(&mut self, index: usize) -> Result<bool, Error> {
        let (rule, nodes) = (&self.rules[index], &self.search.nodes);
        let subject = nodes.get(1).unwrap_or(&nodes[0]);
        let refuse = |draft: &Draft, refusal: Refusal| Error {
            span: draft.source_span(refusal.node).or_else(|| draft.source_span(*subject)),
            cause: Cause::Refused(index),
            ..Error::of_rule(&rule.name, &refusal.predicate, refusal.help)
        };
        let first_new = self.draft.id_bound() as u32;
        // What a node was before the edit counts, and so does what it is afterwards.
        let (draft, remembers) = (&*self.draft, !self.search.memory.is_empty());
        let is_covered = |(probe, &node): (usize, &Node)| {
            apply::would_alter(rule, draft, nodes, probe) && self.footprint.covers(draft, node)
        };
        let mut is_stale = remembers && nodes.iter().enumerate().any(is_covered);
        let is_change =
            self.application.run(rule, self.draft, nodes).map_err(|it| refuse(self.draft, it))?;
        if remembers && is_change {
            let Application { altered, new_attributes, .. } = &self.application;
            let new = (first_new..self.draft.id_bound() as u32).map(Node::new);
            let mut all = new.chain(altered.iter().chain(new_attributes).copied());
            is_stale |=
                self.footprint.is_everything || all.any(|it| self.footprint.covers(self.draft, it));
        }
        if is_stale {
            self.search.memory.clear();
        }
        let earliest = nodes.iter().map(|&node| self.marks.get(node).generation).min().unwrap_or(0);
        let generation = earliest + u32::from(is_change);
        for &node in nodes {
            let mark = self.marks.get_mut(node);
            (mark.matched_in_batch, mark.generation) =
                (self.batch, mark.generation.max(generation));
        }
        for &node in &self.application.altered {
            self.marks.get_mut(node).altered_in_round = self.round;
        }
        // Layout is among the new nodes, and can be matched like any other.
        let new = (first_new..self.draft.id_bound() as u32).map(Node::new);
        for node in new.chain(self.application.new_attributes.iter().copied()) {
            *self.marks.get_mut(node) =
                Mark { generation, created_in_round: self.round, ..Mark::default() };
        }
        self.steps += u64::from(is_change);
        self.applied[index] += u64::from(is_change);
        let is_swollen =
            self.application.longest_value > MAX_GROWTH + self.draft.document.text().len();
        if generation > self.max_generation || self.steps > self.max_steps || is_swollen {
            let predicate = format!(
                "does not come to an end: it still applies after {} changes",
                self.steps - 1
            );
            let help = "add a condition that its result does not meet, such as `[not(...)]`, or pass \
                        `--once`; if it does end, pass `--max-steps N`";
            let error = refuse(self.draft, Refusal::new(*subject, predicate).help(help));
            return Err(Error { cause: Cause::Endless(self.applied.clone()), ..error });
        }
        for (node, gap) in self.draft.take_vacated() {
            self.search.mend(node, gap);
        }
        Ok(is_change)
    }
}

impl Marks {
    #[inline]
    fn get(&self, node: Node) -> Mark {
        let mark = if node.slot == 0 {
            self.by_id.get(node.id as usize)
        } else {
            self.of_attributes.get(&node)
        };
        mark.copied().unwrap_or_default()
    }

    #[inline]
    fn get_mut(&mut self, node: Node) -> &mut Mark {
        if node.slot != 0 {
            return self.of_attributes.entry(node).or_default();
        }
        if self.by_id.len() <= node.id as usize {
            self.by_id.resize(node.id as usize + 1, Mark::default());
        }
        &mut self.by_id[node.id as usize]
    }

    /// Within one round, no match is applied twice, none takes a node that the round has made, and
    /// none changes a node that the round has changed.
    fn allow(&self, rule: &Rule, draft: &Draft, nodes: &[Node], round: u32, batch: u32) -> bool {
        let is_spent = |(probe, &node): (usize, &Node)| {
            let mark = self.get(node);
            mark.created_in_round == round
                || (mark.altered_in_round == round && apply::would_alter(rule, draft, nodes, probe))
        };
        nodes.iter().any(|&node| self.get(node).matched_in_batch != batch)
            && !nodes.iter().enumerate().any(is_spent)
    }
}
