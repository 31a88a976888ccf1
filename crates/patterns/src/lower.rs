//! Patterns into terms. Variables are erased, or one of them is turned into flags.

use std::sync::Arc;

use pleach_ir::{
    Attribute, Attributes, Definitions, Element, Expr, Layout, NameClass, Part, Pattern, Symbol,
    Value,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Flag, GuardData, Kind, Labels, Record, Store, Term, TermData, Test, term::Reference};

/// What is asked of the nodes that one variable binds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Marking {
    /// Each has [`Flag::Mark`].
    Capture(Symbol),
    /// One has [`Flag::Chosen`].
    SomeChosen(Symbol),
    NoneChosen(Symbol),
    /// This one is for all the variables: each node has the [`Flag::Bound`] of its own.
    Rows,
}

struct Lowering<'a> {
    store: &'a mut Store,
    definitions: &'a Definitions,
    marking: Option<&'a Marking>,
    /// The names whose unfolding binds the marking's variable.
    binding: FxHashSet<&'a Symbol>,
    references: FxHashMap<&'a str, Term>,
    /// Names are lowered from a queue, since a schema's chains of them are long.
    queue: Vec<(Term, &'a Symbol)>,
    /// The definition that is being lowered.
    holder: Option<&'a Symbol>,
}

impl Marking {
    fn is_for(&self, variable: &Symbol) -> bool {
        match self {
            Marking::Capture(name) | Marking::SomeChosen(name) | Marking::NoneChosen(name) => {
                name == variable
            }
            Marking::Rows => true,
        }
    }
}

impl Store {
    /// The pattern as a sequence, or with `Layout::Skipped` as the content of an element.
    ///
    /// Before the term is used, each of [`Store::next_predicate`] must be defined.
    pub fn lower(
        &mut self,
        pattern: &Pattern,
        layout: Layout,
        marking: Option<&Marking>,
        definitions: &Definitions,
    ) -> Term {
        let binding = marking.map(|marking| {
            definitions.binding(Part::Pattern(pattern).names(), |it| marking.is_for(it))
        });
        let (binding, references) = (binding.unwrap_or_default(), FxHashMap::default());
        let mut lowering = Lowering {
            store: self,
            definitions,
            marking,
            binding,
            references,
            queue: Vec::new(),
            holder: None,
        };
        let term = lowering.content(pattern, layout);
        while let Some((reference, name)) = lowering.queue.pop() {
            lowering.holder = Some(name);
            let body = definitions.pattern(name).map_or(Term::ANY, |body| lowering.pattern(body));
            lowering.store.define(reference, body);
            if let TermData::Node(guard) = *lowering.store.term(body) {
                let names = [lowering.store.definitions_of(guard), std::slice::from_ref(name)];
                lowering.store.guard_names.insert(guard, names.concat());
            }
        }
        term
    }

    /// Whether a string literal stands in the pattern as a whole content.
    pub fn holds_literal(&self, pattern: &Pattern, definitions: &Definitions) -> bool {
        let (mut pending, mut unfolded) = (vec![pattern], FxHashSet::default());
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Value(_) => return true,
                Pattern::Named(name, _) if unfolded.insert(name) => {
                    pending.extend(definitions.pattern(name))
                }
                Pattern::Element(_) | Pattern::Document(..) => {}
                _ => pending.extend(pattern.children()),
            }
        }
        false
    }

    /// A predicate of a lowered pattern, with the term that is to stand for the sequences whose
    /// first node satisfies it.
    pub fn next_predicate(&mut self) -> Option<(Term, Arc<Expr>)> {
        self.undefined.pop()
    }

    pub fn define(&mut self, reference: Term, body: Term) {
        self.bodies.insert(reference, body);
    }

    /// Content without child elements whose string value is in the set.
    pub fn value_content(&mut self, value: &Value) -> Term {
        let reference = self.reference(Reference::Value(value.clone()));
        if self.bodies.get(&reference).is_some() {
            return reference;
        }
        let test = self.value_test(value);
        let [remarks, layout, leaves] =
            [Labels::REMARKS, Labels::LAYOUT, Labels::LEAVES].map(|labels| self.run_of(labels));
        let [text, space] = [Kind::Text, Kind::Space]
            .map(|kind| self.node(GuardData::of(test.with_labels(Labels::of(&[kind])))));
        let allows_empty = match value {
            Value::Data(datatype) => datatype.allows_empty,
            _ => self.has_value(test.values, ""),
        };
        let cases = [
            self.sequence(&[layout, text, leaves]),
            self.sequence(&[remarks, space, layout]),
            if allows_empty { remarks } else { Term::NONE },
        ];
        let body = self.union(cases);
        self.define(reference, body);
        reference
    }

    /// The value that [`Store::value_content`] made the term of.
    pub fn as_literal(&self, term: Term) -> Option<Value> {
        let &TermData::Reference(id) = self.term(term) else { return None };
        if let Reference::Value(value) = self.references.get(id) {
            Some(value.clone())
        } else {
            None
        }
    }

    /// The attributes that match.
    pub fn attribute_test(&mut self, attribute: &Attribute) -> Test {
        let labels = self.labels(Kind::Attribute, &attribute.name);
        self.value_test(&attribute.value).with_labels(labels)
    }

    fn value_test(&mut self, value: &Value) -> Test {
        match value {
            Value::Any => Test::ANY,
            Value::Strings(all) => Test::ANY.with_values(self.strings(all)),
            Value::Tokens(all) => Test::ANY.with_values(self.tokens(all)),
            Value::Data(datatype) => self.flagged(Flag::Datatype(datatype.clone()), true),
        }
    }
}

impl<'a> Lowering<'a> {
    fn pattern(&mut self, pattern: &'a Pattern) -> Term {
        match pattern {
            Pattern::None => Term::NONE,
            Pattern::Empty => Term::EMPTY,
            Pattern::Any => Term::ANY,
            Pattern::AnyElement => self.store.labelled(Labels::ELEMENTS),
            Pattern::Text => self.store.run_of(Labels::TEXT),
            Pattern::TextNode => self.store.labelled(Labels::TEXT),
            Pattern::Space => self.store.labelled(Labels::of(&[Kind::Space])),
            Pattern::Comment => self.store.labelled(Labels::of(&[Kind::Comment])),
            Pattern::Instruction(target) => {
                let class = target.clone().map_or(NameClass::Any, NameClass::Local);
                let labels = self.store.labels(Kind::Instruction, &class);
                self.store.labelled(labels)
            }
            Pattern::Node => self.store.labelled(Labels::ALL),
            Pattern::Value(value) => self.store.value_content(value),
            Pattern::Element(element) => {
                let guard = self.element(element);
                match self.marking.map(|_| self.store.split_marks(guard.record)).as_deref() {
                    None | Some([_]) => self.sourced(guard, pattern),
                    Some(records) => {
                        let each = |&record| self.store.node(GuardData { record, ..guard });
                        let each: Vec<_> = records.iter().map(each).collect();
                        self.store.union(each)
                    }
                }
            }
            Pattern::Attribute(attribute) => {
                let test = self.store.attribute_test(attribute);
                self.store.node(GuardData::of(test))
            }
            Pattern::Document(content, layout) => {
                let content = self.content(content, *layout);
                self.store.node(GuardData { content, ..GuardData::of(Test::of(Labels::DOCUMENT)) })
            }
            Pattern::Named(name, _) => self.named(name),
            Pattern::Filter(base, predicate) => {
                let reference = self.store.reference(Reference::Predicate(predicate.clone()));
                if self.store.bodies.get(&reference).is_none() {
                    self.store.undefined.push((reference, predicate.clone()));
                }
                let parts = [self.pattern(base), self.store.labelled(Labels::ALL), reference];
                self.store.intersection(parts)
            }
            Pattern::Repeat { pattern, min, max } => {
                let term = self.pattern(pattern);
                self.store.repeat(term, *min, *max)
            }
            Pattern::Sequence(parts) => {
                let parts = self.patterns(parts);
                self.store.sequence(&parts)
            }
            Pattern::Interleave(parts) => {
                let parts = self.patterns(parts);
                self.store.interleave(parts)
            }
            Pattern::Bind(..)
            | Pattern::Intersection(_)
            | Pattern::Difference(..)
            | Pattern::Union(_) => {
                let parts = pattern.children().map(|part| self.pattern(part)).collect();
                self.combine(pattern, parts)
            }
        }
    }

    fn patterns(&mut self, parts: &'a [Pattern]) -> Vec<Term> {
        parts.iter().map(|part| self.pattern(part)).collect()
    }

    /// Applies the operator of `pattern`, one that a string literal can stand under.
    fn combine(&mut self, pattern: &Pattern, mut parts: Vec<Term>) -> Term {
        match pattern {
            Pattern::Union(_) | Pattern::Repeat { .. } => return self.store.union(parts),
            Pattern::Difference(..) => parts[1] = self.store.not(parts[1]),
            Pattern::Bind(_, variable, _) => parts.push(self.bound_nodes(variable)),
            _ => {}
        }
        self.store.intersection(parts)
    }

    fn content(&mut self, pattern: &'a Pattern, layout: Layout) -> Term {
        match layout {
            Layout::Seen => self.pattern(pattern),
            Layout::Skipped => self.with_literals(pattern).unwrap_or_else(|| self.skipped(pattern)),
        }
    }

    fn skipped(&mut self, pattern: &'a Pattern) -> Term {
        let term = self.pattern(pattern);
        self.store.skip(term)
    }

    /// A whole content in which string literals stand. They see layout; the other parts do not.
    fn with_literals(&mut self, pattern: &'a Pattern) -> Option<Term> {
        match pattern {
            Pattern::Value(value) => Some(self.store.value_content(value)),
            Pattern::Named(name, _) => {
                let body =
                    self.definitions.pattern(name).filter(|b| !matches!(b, Pattern::Element(_)))?;
                let key = (name.clone(), self.marking_of(name));
                if let Some(&known) = self.store.contents.get(&key) {
                    return known;
                }
                self.store.contents.insert(key.clone(), None);
                let term = self.with_literals(body);
                self.store.contents.insert(key, term)
            }
            Pattern::Repeat { min: 0, max: Some(1), .. }
            | Pattern::Bind(..)
            | Pattern::Intersection(_)
            | Pattern::Difference(..)
            | Pattern::Union(_) => {
                let found: Vec<_> =
                    pattern.children().map(|part| self.with_literals(part)).collect();
                found.iter().flatten().next()?;
                let parts = found.into_iter().zip(pattern.children());
                let mut parts: Vec<_> =
                    parts.map(|(term, part)| term.unwrap_or_else(|| self.skipped(part))).collect();
                if let Pattern::Repeat { .. } = pattern {
                    parts.push(self.store.skip(Term::EMPTY));
                }
                Some(self.combine(pattern, parts))
            }
            _ => None,
        }
    }

    fn named(&mut self, name: &'a Symbol) -> Term {
        if let Some(&known) = self.references.get(&**name) {
            return known;
        }
        let reference = self.store.reference(Reference::Name(name.clone(), self.marking_of(name)));
        if self.store.bodies.get(&reference).is_none() {
            self.queue.push((reference, name));
        }
        self.references.insert(name, reference);
        reference
    }

    fn marking_of(&self, name: &Symbol) -> Option<Marking> {
        self.marking.filter(|_| self.binding.contains(name)).cloned()
    }

    fn sourced(&mut self, guard: GuardData, source: &Pattern) -> Term {
        let term = self.store.node(guard);
        let TermData::Node(id) = *self.store.term(term) else { return term };
        if self.store.source(id).is_none() {
            self.store.guard_sources.insert(id, source.clone());
        }
        let holders = self.store.holders_of(id);
        if let Some(holder) = self.holder.filter(|it| !guard.wildcard && !holders.contains(it)) {
            let holders = [holders, std::slice::from_ref(holder)].concat();
            self.store.guard_holders.insert(id, holders);
        }
        term
    }

    /// The flag that the marking asks of a node that `variable` binds.
    fn bound_node(&mut self, variable: &Symbol) -> Option<Test> {
        Some(match self.marking.filter(|marking| marking.is_for(variable))? {
            Marking::Capture(_) => self.store.flagged(Flag::Mark, true),
            Marking::SomeChosen(_) => self.store.flagged(Flag::Chosen, true),
            Marking::NoneChosen(_) => self.store.flagged(Flag::Chosen, false),
            Marking::Rows => self.store.flagged(Flag::Bound(variable.clone()), true),
        })
    }

    fn bound_nodes(&mut self, variable: &Symbol) -> Term {
        let Some(test) = self.bound_node(variable) else { return Term::ANY };
        let node = self.store.node(GuardData::of(test));
        match self.marking {
            Some(Marking::SomeChosen(_)) => self.store.sequence(&[Term::ANY, node, Term::ANY]),
            _ => self.store.repeat(node, 0, None),
        }
    }

    fn element(&mut self, element: &'a Element) -> GuardData {
        let mut parts: Vec<_> = element.attributes.iter().map(|item| self.record(item)).collect();
        if element.closed {
            let named = self.mentioned(&element.attributes);
            let others = self.store.subtract_labels(Labels::ATTRIBUTES, named);
            parts.push(self.store.lacks(Test::of(others)));
        }
        GuardData {
            test: Test::of(self.store.labels(Kind::Element, &element.name)),
            record: self.store.all_records(parts),
            content: self.content(&element.content, element.layout),
            wildcard: element.wildcard,
        }
    }

    fn record(&mut self, item: &Attributes) -> Record {
        match item {
            Attributes::One(attribute) => {
                let test = self.store.attribute_test(attribute);
                self.store.has(test)
            }
            Attributes::Bind(attribute, variable, _) => {
                let (test, flag) =
                    (self.store.attribute_test(attribute), self.bound_node(variable));
                let test = self.store.meet_tests(test, flag.unwrap_or(Test::ANY));
                test.map_or(Record::NONE, |test| self.store.has(test))
            }
            Attributes::Optional(inner) => self.optional(inner),
            Attributes::Group(items) => {
                let parts: Vec<_> = items.iter().map(|item| self.record(item)).collect();
                self.store.all_records(parts)
            }
            Attributes::Choice(items) => {
                let all = self.mentioned(items);
                let options = items.iter().map(|item| {
                    let own = self.mentioned(std::slice::from_ref(item));
                    let others = self.store.subtract_labels(all, own);
                    let parts = [self.record(item), self.store.lacks(Test::of(others))];
                    self.store.all_records(parts)
                });
                let options: Vec<_> = options.collect();
                self.store.one_of_records(options)
            }
        }
    }

    fn optional(&mut self, item: &Attributes) -> Record {
        match item {
            Attributes::One(Attribute { value: Value::Any, .. }) => Record::ANY,
            Attributes::One(attribute) => {
                let good = self.store.attribute_test(attribute);
                let bad = self.store.subtract_tests(Test::of(good.labels), good);
                let parts: Vec<_> = bad.into_iter().map(|test| self.store.lacks(test)).collect();
                self.store.all_records(parts)
            }
            Attributes::Bind(attribute, variable, _) => {
                let names = self.mentioned(std::slice::from_ref(item));
                let mut ways = vec![self.record(item)];
                // A variable that holds nothing holds no chosen node.
                if !matches!(self.marking, Some(Marking::SomeChosen(own)) if own == variable) {
                    ways.push(self.store.lacks(Test::of(names)));
                }
                let parts = [
                    self.store.one_of_records(ways),
                    self.optional(&Attributes::One(attribute.clone())),
                ];
                self.store.all_records(parts)
            }
            _ => {
                let names = self.mentioned(std::slice::from_ref(item));
                let options = [self.store.lacks(Test::of(names)), self.record(item)];
                self.store.one_of_records(options)
            }
        }
    }

    fn mentioned(&mut self, items: &[Attributes]) -> Labels {
        let mut classes = Vec::new();
        items.iter().for_each(|item| item.walk(&mut |attribute, _| classes.push(&attribute.name)));
        self.store.labels_of_any(Kind::Attribute, classes)
    }
}
