//! The questions that ask whether there is a document, or a value, of some kind.

use indexmap::IndexSet;
use pleach_ir::{Axis, Expr, ExprKind, Layout, Pattern, Printer, Symbol};
use pleach_patterns::{Exhausted, Flag, Kind, Marking, Options, State, Term, Work, Written};

use crate::{
    Analysis, At, Cardinality, Example, Search, Shape, View,
    calculus::Condition,
    meaning::{Selection, Unknowns, may_repeat, value_sources},
};

impl<'a> Analysis<'a> {
    /// A smallest document in which the expression selects something, or is true.
    pub fn example(&mut self, at: &At, expr: &Expr, view: View) -> Search {
        self.begin(Unknowns::Flags, view);
        let found = if self.is_nodes(expr) {
            self.selection(at, expr).map(|selection| (selection, Condition::TRUE))
        } else {
            self.context(at).map(|context| {
                let holds = self.meaning().condition(expr, Some(&context.extent));
                (context, holds)
            })
        };
        let term =
            found.ok_or(Exhausted).and_then(|(selection, goal)| self.documents(&selection, goal));
        self.find_document(term, view)
    }

    /// Whether the test is true at some context node of some document, as far as the analysis models it.
    /// `None` if that is too complex.
    pub fn can_hold(&mut self, at: &At, test: &Expr) -> Option<bool> {
        self.begin(Unknowns::Flags, View::Declared);
        let context = self.context(at)?;
        let holds = self.meaning().condition(test, Some(&context.extent));
        self.occurs(&context, holds, View::Declared).ok()
    }

    /// A document where, from some context node, `left` selects a node that `right` does not.
    pub fn only_left(&mut self, at: &At, left: &Expr, right: &Expr) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.difference(at, left, right);
        self.find_document(term, View::Full)
    }

    /// Whether [`Analysis::only_left`] is impossible. It is quicker, as it writes no example.
    pub fn is_contained(&mut self, at: &At, left: &Expr, right: &Expr) -> bool {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.difference(at, left, right);
        term.and_then(|term| self.has_document(term, View::Full)) == Ok(false)
    }

    /// A document in which the expression selects a node that is not of the type.
    pub fn result_outside(&mut self, at: &At, expr: &Expr, ty: &Pattern) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.selection(at, expr).ok_or(Exhausted).and_then(|selection| {
            let inside = self.meaning().matches(ty, &selection.extent);
            let outside = self.calculus().not(inside);
            self.documents(&selection, outside)
        });
        self.find_document(term, View::Full)
    }

    /// A value of `left` that is not one of `right`. With `Pattern::None`, tests emptiness.
    pub fn value_outside(&mut self, left: &Pattern, right: &Pattern) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        // A string literal makes sense only as content, where the other side skips layout.
        let is_content =
            [left, right].iter().any(|side| self.store.holds_literal(side, self.definitions));
        let layout = if is_content { Layout::Skipped } else { Layout::Seen };
        let [left, right] = [left, right].map(|side| self.meaning().lower(side, layout, None));
        let subject = if is_content { State::children(left) } else { State::of(left) };
        let outside = self.store.not(right);
        self.find(Options::default(), subject, outside).unwrap_or(Search::TooComplex)
    }

    /// A document that `match pattern` matches.
    pub fn match_example(&mut self, pattern: &Pattern) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.matching(pattern, None);
        self.find(Options::default(), State::of(self.input.term), term)
            .unwrap_or(Search::TooComplex)
    }

    /// A document that `match pattern` matches in more than one way.
    pub fn match_twice(&mut self, pattern: &Pattern) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        // Two matches differ if some variable holds a node in one that it does not in the other.
        let mut ways = Vec::new();
        for variable in pattern.variables(self.definitions) {
            let markings = [Marking::SomeChosen(variable.clone()), Marking::NoneChosen(variable)];
            let [one, other] = markings.map(|marking| self.matching(pattern, Some(&marking)));
            ways.push(self.store.and(one, other));
        }
        let term = self.store.union(ways);
        self.find(Options::default(), State::of(self.input.term), term)
            .unwrap_or(Search::TooComplex)
    }

    /// How many results there are for each context node.
    pub fn cardinality(&mut self, at: &At, expr: &Expr) -> Cardinality {
        self.begin(Unknowns::Flags, View::Full);
        let context = self.context(at);
        let sources = value_sources(expr, self.definitions);
        let is_sequence = sources.iter().copied().any(may_repeat);
        if !self.is_nodes(expr) {
            let is_one =
                |source: &&Expr| !matches!(source.kind, ExprKind::Path(..)) && !may_repeat(source);
            let is_atom = expr.value_type(self.definitions).is_some() && sources.iter().all(is_one);
            return if is_atom { Cardinality::ExactlyOne } else { Cardinality::AnyNumber };
        }
        let Some(context) = context else { return Cardinality::AnyNumber };
        let some = self.meaning().condition(expr, Some(&context.extent));
        let none = self.calculus().not(some);
        if self.occurs(&context, some, View::Full) == Ok(false) {
            return Cardinality::Zero;
        }
        let at_least_one = self.occurs(&context, none, View::Full) == Ok(false);
        let at_most_one = !is_sequence && self.selects_several(&context, expr) == Ok(false);
        match (at_least_one, at_most_one) {
            (true, true) => Cardinality::ExactlyOne,
            (true, false) => Cardinality::AtLeastOne,
            (false, true) => Cardinality::AtMostOne,
            (false, false) => Cardinality::AnyNumber,
        }
    }

    /// A smallest document in which the expression selects several nodes from one context node.
    pub fn example_of_several(&mut self, at: &At, expr: &Expr) -> Search {
        self.begin(Unknowns::Flags, View::Declared);
        let term = self.context(at).ok_or(Exhausted).and_then(|context| {
            let several = self.several(&context, expr)?;
            self.documents(&context, several)
        });
        self.find_document(term, View::Declared)
    }

    pub(crate) fn selects_several(&mut self, context: &Selection<'a>, expr: &Expr) -> Work<bool> {
        let several = self.several(context, expr)?;
        self.occurs(context, several, View::Declared)
    }

    /// That there are two results: a chosen one and another.
    fn several(&mut self, context: &Selection<'a>, expr: &Expr) -> Work<Condition> {
        let mut meaning = self.meaning();
        let selected = meaning.select(expr, Some(&context.extent)).ok_or(Exhausted)?;
        let relation = meaning.relative(&selected, Some(&context.extent));
        let both = [true, false].map(|set| {
            let chosen = meaning.calculus.flag(Flag::Chosen, set);
            meaning.calculus.domain(relation, chosen)
        });
        Ok(meaning.calculus.and(both))
    }

    /// The documents where, from some context node, `left` selects a node that `right` does not.
    pub(crate) fn difference(&mut self, at: &At, left: &Expr, right: &Expr) -> Work<Term> {
        if is_same(left, right) {
            return Ok(Term::NONE);
        }
        let context = self.context(at).ok_or(Exhausted)?;
        let (before, sides) =
            ((self.notes.inexact.clone(), self.notes.unmodelled.len()), [left, right]);
        let mut meaning = self.meaning();
        let left = meaning.select(left, Some(&context.extent));
        let right = meaning.select(right, Some(&context.extent));
        let (left, right) = left.zip(right).ok_or(Exhausted)?;
        if std::mem::take(&mut meaning.notes.needs_one_context) {
            meaning.notes.inexact = before.0;
            meaning.notes.unmodelled.truncate(before.1);
            return self.difference_at_one_node(context, sides);
        }
        // `left` starts at a node with the flag `Chosen`, and must reach a node that `right`
        // reaches from no chosen node. The flag may be on other nodes too, but that only makes it
        // harder, so it need not be held to one.
        let (start, in_right) = if right.rooted {
            (Condition::TRUE, meaning.calculus.selected_by(right.relation))
        } else {
            let chosen = meaning.calculus.flag(Flag::Chosen, true);
            let back = meaning.calculus.converse(right.relation);
            (chosen, meaning.calculus.domain(back, chosen))
        };
        let context = meaning.filtered(context, start);
        let (left, outside) =
            (meaning.compose(Some(&context), left, None), meaning.calculus.not(in_right));
        self.documents(&left, outside)
    }

    /// The same, with the flag `Chosen` held to one node. That costs more, but makes both rooted.
    fn difference_at_one_node(&mut self, context: Selection<'a>, sides: [&Expr; 2]) -> Work<Term> {
        self.notes.ordered = true;
        let mut meaning = self.meaning();
        let chosen = meaning.calculus.flag(Flag::Chosen, true);
        let context = meaning.filtered(context, chosen);
        let [left, right] = sides.map(|it| meaning.at_one_node(it, &context));
        let (left, right) = left.zip(right).ok_or(Exhausted)?;
        let in_right = meaning.calculus.selected_by(right.relation);
        let (outside, is_single) =
            (meaning.calculus.not(in_right), meaning.calculus.at_most_one(chosen));
        let (differs, is_single) =
            (self.documents(&left, outside)?, self.calculus().term(is_single)?);
        Ok(self.store.and(differs, is_single))
    }

    /// Words for what a comparison of these paths does not model, each once, and whether that
    /// keeps it from being tried at all.
    pub fn unmodelled(&mut self, at: &At, left: &Expr, right: &Expr) -> (Vec<Symbol>, bool) {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let is_refused = self.difference(at, left, right).is_err() && self.budget.spend(0).is_ok();
        let all: IndexSet<_> = std::mem::take(&mut self.notes.unmodelled).into_iter().collect();
        (all.into_iter().collect(), is_refused)
    }

    pub(crate) fn matching(&mut self, pattern: &Pattern, marking: Option<&Marking>) -> Term {
        let pattern = self.as_document(pattern);
        self.meaning().lower(&pattern, Layout::Seen, marking)
    }

    pub(super) fn find_document(&mut self, term: Work<Term>, view: View) -> Search {
        let found =
            term.and_then(|term| self.find(self.options(view), State::of(self.input.term), term));
        found.unwrap_or(Search::TooComplex)
    }

    fn find(&mut self, options: Options, subject: State, query: Term) -> Work<Search> {
        let Some(mut written) = self.smallest(options, subject, query)? else {
            return Ok(Search::Impossible);
        };
        if written.dangling
            && let Ok(with_id) = self.with_an_id()
        {
            let query = self.store.and(query, with_id);
            written = self.smallest(options, subject, query).ok().flatten().unwrap_or(written);
        }
        let shape = match written.kind {
            Some(Kind::Document) => Shape::Document,
            Some(Kind::Attribute) => Shape::Attribute,
            _ => Shape::Content,
        };
        let certain = written.certain && self.notes.inexact.is_none() && !self.input.inexact;
        Ok(Search::Found(Example { xml: written.xml, shape, certain }))
    }

    /// The smallest witness if that is within the budget, or else the first.
    fn smallest(&mut self, options: Options, subject: State, query: Term) -> Work<Option<Written>> {
        let Some(first) = self.solve(options, subject, query)? else { return Ok(None) };
        let namespaces = self.example_prefixes();
        let first = self.engine().write(&first, &namespaces);
        let smallest = self.solve(Options { smallest: true, ..options }, subject, query);
        let smallest =
            smallest.and_then(|found| self.engine().write(&found.ok_or(Exhausted)?, &namespaces));
        smallest.or(first).map(Some)
    }

    /// The trees in which some element has an ID, for a reference to name.
    fn with_an_id(&mut self) -> Work<Term> {
        let outline = self.input.outline.as_ref().ok_or(Exhausted)?;
        let (mut calculus, mut bearers) = (self.calculus(), Vec::new());
        let attribute = calculus.axis(Axis::Attribute);
        for atom in outline.all().iter() {
            let element = calculus.store.guard(atom);
            for labels in calculus.store.id_attributes(element.record) {
                let id = calculus.is(labels);
                let parts = [calculus.is(element.test.labels), calculus.domain(attribute, id)];
                bearers.push(calculus.and(parts));
            }
        }
        let (below, bearer) = (calculus.axis(Axis::DescendantOrSelf), calculus.or(bearers));
        let condition = calculus.domain(below, bearer);
        calculus.term(condition)
    }
}

/// Whether two expressions are written alike, and their text says all that there is to say.
pub(super) fn is_same(left: &Expr, right: &Expr) -> bool {
    let is_opaque = |expr: &Expr| {
        matches!(expr.kind, ExprKind::Unsupported { .. } | ExprKind::Error | ExprKind::SomeOf(_))
    };
    let mut printer = Printer::default();
    !left.contains(&is_opaque) && printer.expr(left) == printer.expr(right)
}
