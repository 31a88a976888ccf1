//! The sequences that an edit turns into members of a term.
//!
//! A flag says which nodes are edited. Under the edit `b[?x] -> c[?x]`, the preimage of `a{}, c{}`
//! is `a{}` and then either a `c{}` or a flagged `b{}`. It is built from the term's moves, one at a
//! time as the solver asks for them, so recursion through names needs no care.
//!
//! Where it is not known whether an edited node fits, as with a computed value, it does not. So
//! whatever lies in a preimage surely ends up in the term.

use std::sync::Arc;

use pleach_ir::{AttributeEdit, Datatype, Edit, Name, NameClass, NewElement, NewValue, Piece};
use pleach_patterns::{
    Atoms, Budget, Engine, Flag, Guard, GuardData, Kind, Labels, Record, RecordData, Store, Term,
    Test, Values, Work,
};
use rustc_hash::FxHashMap;

use crate::calculus::Logic;

/// Whether a text is a value of a schema's datatype, if that is known.
pub type Accepts = Arc<dyn Fn(&Datatype, &str) -> Option<bool> + Send + Sync>;

/// Deferred terms from this key on are preimages.
pub(crate) const FIRST_KEY: u32 = 1 << 31;

#[derive(Clone, Default)]
pub(crate) struct Preimages {
    steps: Vec<Arc<Step>>,
    deferred: indexmap::IndexSet<(usize, Operation, Term), rustc_hash::FxBuildHasher>,
}

/// An edit, with what the engine needs to know of it.
pub(crate) struct Step {
    pub(crate) edit: Edit,
    /// A flagged node is edited only if it has one of these.
    pub(crate) labels: Labels,
    /// Every flagged node is edited, at any depth. Otherwise only the first of one sequence is.
    pub(crate) is_everywhere: bool,
    /// What the nodes of each [`Piece::Moved`] can be.
    pub(crate) moved: FxHashMap<pleach_ir::Expr, Atoms>,
    pub(crate) accepts: Accepts,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Edit,
    /// The edit's last children are put after the sequence.
    Append,
}

pub(crate) struct Preimage<'a, 'b> {
    store: &'a mut Store,
    logic: &'a mut Logic,
    budget: &'a mut Budget<'b>,
    index: usize,
    step: Arc<Step>,
}

/// One way to read some pieces: what the edited node must then be, if it is among them, and what
/// may follow.
type Way = (Option<Guard>, Term);

impl Preimages {
    pub(crate) fn add(&mut self, step: Step) -> usize {
        self.steps.push(Arc::new(step));
        self.steps.len() - 1
    }
}

/// The nodes that the step of this index edits, or those that it does not.
pub(crate) fn edited(store: &mut Store, index: usize, is_set: bool) -> Test {
    store.flagged(Flag::Bound(index.to_string().into()), is_set)
}

pub(crate) fn unfold(
    store: &mut Store,
    logic: &mut Logic,
    budget: &mut Budget<'_>,
    key: u32,
) -> Work<Term> {
    let (index, operation, term) = logic.preimages.deferred[(key - FIRST_KEY) as usize];
    let mut preimage = Preimage::new(store, logic, budget, index);
    match operation {
        Operation::Edit => preimage.edit_first(term),
        Operation::Append => preimage.append_later(term),
    }
}

impl<'a, 'b> Preimage<'a, 'b> {
    pub(crate) fn new(
        store: &'a mut Store,
        logic: &'a mut Logic,
        budget: &'a mut Budget<'b>,
        index: usize,
    ) -> Self {
        let step = logic.preimages.steps[index].clone();
        Preimage { store, logic, budget, index, step }
    }

    pub(crate) fn of(&mut self, term: Term) -> Term {
        let allows_empty = self.store.is_nullable(term);
        self.deferred(Operation::Edit, term, allows_empty)
    }

    fn deferred(&mut self, operation: Operation, term: Term, allows_empty: bool) -> Term {
        if matches!(term, Term::ANY | Term::NONE) {
            return term;
        }
        let key = self.logic.preimages.deferred.insert_full((self.index, operation, term)).0;
        let longer = self.store.deferred(FIRST_KEY + key as u32, false, 1);
        self.store.union([longer, if allows_empty { Term::EMPTY } else { Term::NONE }])
    }

    fn moves(&mut self, term: Term) -> Work<Arc<[pleach_patterns::Move]>> {
        let (store, budget) = (&mut *self.store, &mut *self.budget);
        let moves = Engine { store, unfolder: self.logic, budget, outline: None }.moves(term)?;
        self.budget.spend(moves.len()).map(|()| moves)
    }

    /// The preimage of a term that lies below or behind an edited node.
    fn further(&mut self, term: Term) -> Term {
        if self.step.is_everywhere { self.of(term) } else { term }
    }

    fn edit_first(&mut self, term: Term) -> Work<Term> {
        let step = self.step.clone();
        let [plain, flagged] =
            [false, true].map(|it| edited(self.store, self.index, it).with_labels(step.labels));
        let mut cases = Vec::new();
        for next in self.moves(term)?.iter() {
            let (mut data, rest) = (self.store.guard(next.guard), self.of(next.rest));
            if self.store.labels_overlap(data.test.labels, Labels::PARENTS) {
                data.content = self.further(data.content);
            }
            let others = self.store.subtract_labels(data.test.labels, step.labels);
            let tests = self.store.meet_tests(data.test, plain).into_iter();
            for test in tests.chain([data.test.with_labels(others)]) {
                let node = self.store.node(GuardData { test, ..data });
                cases.push(self.store.then(node, rest));
            }
        }
        for (guard, rest) in self.read(term, &step.edit.replacement)? {
            let data = match guard {
                Some(guard) => self.before(self.store.guard(guard))?,
                None => GuardData::ANY,
            };
            if let Some(test) = self.store.meet_tests(data.test, flagged) {
                let (node, rest) =
                    (self.store.node(GuardData { test, ..data }), self.further(rest));
                cases.push(self.store.then(node, rest));
            }
        }
        Ok(self.store.union(cases))
    }

    /// The nodes that pass the guard once they have their new name, attributes and content.
    fn before(&mut self, guard: GuardData) -> Work<GuardData> {
        let step = self.step.clone();
        let labels = match &step.edit.name {
            // A schema may hold what stands in a wildcard to the declaration of its new name.
            Some(_) if guard.wildcard => Labels::NONE,
            Some(name) => self.named_before(guard.test.labels, name),
            None => guard.test.labels,
        };
        let mut before = GuardData { test: guard.test.with_labels(labels), ..guard };
        if !self.store.labels_overlap(labels, step.labels) {
            return Ok(before);
        }
        before.record = self.attributes_before(guard.record);
        before.content = match &step.edit.value {
            Some(value) if self.holds_value(guard.content, value)? => Term::ANY,
            Some(_) => Term::NONE,
            None => {
                let rests = self.read(guard.content, &step.edit.first)?;
                let rest = self.store.union(rests.into_iter().map(|way| way.1));
                let middle = self.before_appending(rest)?;
                self.further(middle)
            }
        };
        Ok(before)
    }

    fn named_before(&mut self, labels: Labels, new: &NameClass) -> Labels {
        let all = self.store.labels(Kind::Element, new);
        let fitting = self.store.meet_labels(labels, all);
        if fitting == all {
            return Labels::ELEMENTS;
        }
        let kept_part = |name: Name| match new {
            NameClass::Namespace(_) => Some(NameClass::Local(name.local)),
            NameClass::Local(_) => Some(NameClass::Namespace(name.namespace)),
            _ => None,
        };
        let classes = self.store.names(fitting).into_iter().flatten().filter_map(kept_part);
        self.store.labels(Kind::Element, &NameClass::Union(classes.collect()))
    }

    fn before_appending(&mut self, term: Term) -> Work<Term> {
        let step = self.step.clone();
        if step.edit.last.is_empty() {
            return Ok(term);
        }
        let ways = self.read(term, &step.edit.last)?;
        let can_end = ways.iter().any(|way| self.store.is_nullable(way.1));
        Ok(self.deferred(Operation::Append, term, can_end))
    }

    fn append_later(&mut self, term: Term) -> Work<Term> {
        let mut cases = Vec::new();
        for next in self.moves(term)?.iter() {
            let node = self.store.node(self.store.guard(next.guard));
            let rest = self.before_appending(next.rest)?;
            cases.push(self.store.then(node, rest));
        }
        Ok(self.store.union(cases))
    }

    /// The ways in which a sequence of the term can start with the pieces.
    fn read(&mut self, term: Term, pieces: &[Piece]) -> Work<Vec<Way>> {
        let mut ways = vec![(None, term)];
        for piece in pieces {
            let mut longer = Vec::new();
            for (own, term) in ways {
                let moves = self.moves(term)?;
                match piece {
                    Piece::Itself => {
                        longer.extend(moves.iter().map(|it| (Some(it.guard), it.rest)))
                    }
                    Piece::Moved(nodes) => longer.push((own, self.after_moved(&moves, nodes))),
                    Piece::Element(element) => {
                        for next in moves.iter() {
                            let inner = self.fit(element, self.store.guard(next.guard))?;
                            longer.extend(inner.into_iter().map(|it| (own.or(it), next.rest)));
                        }
                    }
                }
            }
            longer.sort_unstable();
            longer.dedup();
            ways = longer;
        }
        Ok(ways)
    }

    /// What may follow, whichever kind of node is moved here.
    fn after_moved(&mut self, moves: &[pleach_patterns::Move], nodes: &pleach_ir::Expr) -> Term {
        let step = self.step.clone();
        let Some(atoms) = step.moved.get(nodes) else { return Term::NONE };
        let mut all = Vec::new();
        for atom in atoms.iter() {
            let labels = self.store.guard(atom).test.labels;
            let mut rests = Vec::new();
            for next in moves {
                let guard = self.store.guard(next.guard);
                let takes_all = guard.is_only_labels()
                    && self.store.meet_labels(labels, guard.test.labels) == labels;
                if next.guard == atom || takes_all {
                    rests.push(next.rest);
                }
            }
            all.push(self.store.union(rests));
        }
        self.store.intersection(all)
    }

    /// The ways in which a new element passes a guard, each with what it asks of the edited node.
    fn fit(&mut self, element: &NewElement, guard: GuardData) -> Work<Vec<Option<Guard>>> {
        let label = self.store.labels(Kind::Element, &NameClass::Name(element.name.clone()));
        if guard.wildcard || self.passes(guard.test, label, &NewValue::Unknown) != Some(true) {
            return Ok(Vec::new());
        }
        let attributes: Vec<_> = (element.attributes.iter())
            .map(|(name, value)| AttributeEdit::Create(name.clone(), value.clone()))
            .collect();
        if self.record_before(guard.record, &attributes, Labels::ATTRIBUTES) != Record::ANY {
            return Ok(Vec::new());
        }
        if let Some(value) = &element.value {
            return Ok(Vec::from_iter(self.holds_value(guard.content, value)?.then_some(None)));
        }
        let ways = self.read(guard.content, &element.children)?.into_iter();
        Ok(ways.filter(|way| self.store.is_nullable(way.1)).map(|way| way.0).collect())
    }

    fn holds_value(&mut self, content: Term, value: &NewValue) -> Work<bool> {
        let kinds: &[Kind] = match value {
            NewValue::Literal(text) if text.is_empty() => &[],
            NewValue::Literal(text) if pleach_ir::normalize_space(text).is_empty() => {
                &[Kind::Space]
            }
            NewValue::Literal(_) => &[Kind::Text],
            NewValue::Unknown => &[Kind::Space, Kind::Text],
        };
        let moves = self.moves(content)?;
        let may_be_empty = kinds.len() != 1;
        let is_taken = kinds.iter().all(|&kind| {
            moves.iter().any(|next| {
                let guard = self.store.guard(next.guard);
                self.passes(guard.test, Labels::of(&[kind]), value) == Some(true)
                    && guard.record == Record::ANY
                    && self.store.is_nullable(guard.content)
                    && self.store.is_nullable(next.rest)
            })
        });
        Ok(is_taken && (!may_be_empty || self.store.is_nullable(content)))
    }

    /// Whether a new node with this label and value passes the test, if that is known.
    fn passes(&mut self, test: Test, label: Labels, value: &NewValue) -> Option<bool> {
        if !self.store.labels_overlap(test.labels, label) {
            return Some(false);
        }
        let text = if let NewValue::Literal(text) = value { Some(&**text) } else { None };
        let mut answers = vec![match text {
            Some(text) => Some(self.store.has_value(test.values, text)),
            None => (test.values == Values::ALL).then_some(true),
        }];
        for (flag, is_set) in self.store.flags_of(test) {
            let has_flag = match flag {
                Flag::Bound(_) => Some(false),
                Flag::Datatype(datatype) => text.and_then(|it| (self.step.accepts)(datatype, it)),
                _ => None,
            };
            answers.push(has_flag.map(|it| it == is_set));
        }
        if answers.contains(&Some(false)) { Some(false) } else { answers.into_iter().min()? }
    }

    fn attribute(&mut self, name: &Name) -> Labels {
        self.store.labels(Kind::Attribute, &NameClass::Name(name.clone()))
    }

    fn attributes_before(&mut self, record: Record) -> Record {
        let step = self.step.clone();
        let edits = &step.edit.attributes;
        let names = edits.iter().flat_map(|it| [it.old_name(), it.new_name()]).flatten();
        let touched: Vec<_> = names.map(|name| self.attribute(name)).collect();
        let touched = self.store.unite_labels(touched);
        let mut parts = vec![self.record_before(record, edits, touched)];
        // The rewriter refuses to give an element two attributes of one name.
        for edit in edits {
            let is_free = |name: &&Name| edits.iter().any(|it| it.old_name() == Some(name));
            let Some(name) = edit.new_name().filter(|name| !is_free(name)) else { continue };
            let mut twin = Test::of(self.attribute(name));
            match edit {
                AttributeEdit::Create(_, NewValue::Unknown) => continue,
                AttributeEdit::Create(_, NewValue::Literal(text)) => {
                    let same = self.store.strings(std::slice::from_ref(text));
                    twin.values = self.store.subtract_values(Values::ALL, same);
                }
                _ => {}
            }
            parts.push(self.store.lacks(twin));
        }
        self.store.all_records(parts)
    }

    /// Of the names in `touched`, an element has afterwards just those that the edits give it.
    fn record_before(
        &mut self,
        record: Record,
        edits: &[AttributeEdit],
        touched: Labels,
    ) -> Record {
        let (test, is_wanted) = match self.store.record(record).clone() {
            RecordData::Has(test) => (test, true),
            RecordData::Lacks(test) => (test, false),
            RecordData::All(parts) | RecordData::OneOf(parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|&it| self.record_before(it, edits, touched)).collect();
                return match self.store.record(record) {
                    RecordData::All(_) => self.store.all_records(parts),
                    _ => self.store.one_of_records(parts),
                };
            }
        };
        let ask = |store: &mut Store, labels| {
            let test = test.with_labels(labels);
            if is_wanted { store.has(test) } else { store.lacks(test) }
        };
        let untouched = self.store.subtract_labels(test.labels, touched);
        let mut parts = vec![ask(self.store, untouched)];
        for edit in edits {
            let Some(label) = edit.new_name().map(|it| self.attribute(it)) else { continue };
            if let Some(value) = edit.value() {
                let is_met = self.passes(test, label, value) == Some(is_wanted);
                parts.push(if is_met { Record::ANY } else { Record::NONE });
            } else if let Some(old) = edit.old_name()
                && self.store.labels_overlap(test.labels, label)
            {
                let old = self.attribute(old);
                parts.push(ask(self.store, old));
            }
        }
        if is_wanted { self.store.one_of_records(parts) } else { self.store.all_records(parts) }
    }
}
