//! XSD 1.1's assertions and type alternatives. An element is held only while one needs it.

use std::{ops::Range, rc::Rc};

use pleach_datatypes::SimpleType;
use pleach_ir::Name;
use pleach_xml::{Element, Fragment, Node, Tree};
use pleach_xpath::{
    Atomic, AtomicType, Document, Documents, Error, Evaluator, Focus, Host, Sequence,
};

use super::Run;
use crate::{
    grammar::{Model, ModelId},
    xsd::{Test, TypeId, Typing},
};

/// The outermost open element that has assertions, with all that has been read of it.
#[derive(Default)]
pub(super) struct Held {
    pub(super) tree: Fragment,
    values: Vec<(Node, Atomic<'static>)>,
    /// For each open element, how many values and how many errors there were before it.
    open: Vec<(usize, usize)>,
}

impl Held {
    pub(super) fn is_holding(&self) -> bool {
        !self.open.is_empty()
    }
}

/// Supplies `$value`.
struct Value(Vec<Atomic<'static>>);

impl<'a> Host<'a> for Value {
    fn variable(&self, _: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>, Error> {
        let values: &[Atomic<'a>] = &self.0;
        Ok(values.iter().cloned().collect())
    }
}

fn holds(
    test: &Test,
    document: Option<&Document>,
    value: &[Atomic<'static>],
) -> Result<bool, Error> {
    let (made, focus) =
        (Documents::default(), document.map(|it| Focus::on(it.root())).unwrap_or_default());
    Evaluator::new(Rc::new(Value(value.to_vec())), &made).holds(&test.expression, &focus)
}

/// As a value of the built-in type that its own restricts. A union's stays untyped.
fn atomic(datatype: Option<&SimpleType>, text: &str) -> Atomic<'static> {
    let untyped = Atomic::untyped(text.to_owned());
    let ty = datatype
        .and_then(|it| AtomicType::local(it.builtin_name()))
        .filter(|&it| it != AtomicType::Any);
    ty.and_then(|ty| untyped.cast(ty).ok()).unwrap_or(untyped)
}

impl Run<'_> {
    /// The type that an element's attributes choose, if its declaration has alternatives.
    pub(super) fn alternative(&self, typing: Option<Typing>, element: &Element) -> Option<TypeId> {
        let alternatives =
            Some(self.grammar.xsd()?.alternatives_of(typing?)).filter(|it| !it.is_empty())?;
        let mut tree = Fragment::default();
        let node = tree.start(element);
        let document = Document::new(&tree).rooted_at(node);
        let passes = |test: &Test| holds(test, Some(&document), &[]) == Ok(true);
        alternatives.iter().find(|it| it.test.as_ref().is_none_or(passes)).map(|it| it.ty)
    }

    /// For the innermost element, before its attributes are checked.
    pub(super) fn hold(&mut self, element: &Element) {
        let Some(rules) = self.grammar.xsd().filter(|rules| rules.has_assertions) else { return };
        if self.held.is_holding()
            || self.top.typing.is_some_and(|it| rules.assertions_of(it.ty).next().is_some())
        {
            self.held.tree.start(element);
            self.held.open.push((self.held.values.len(), self.errors.len()));
        }
    }

    fn datatype(&self, leaf: Option<ModelId>) -> Option<&SimpleType> {
        let Model::Data(datatype) = self.automaton.deriver.models[leaf?] else { return None };
        Some(&self.grammar.datatypes[datatype])
    }

    fn typed_value(&self, leaf: Option<ModelId>, text: &str) -> Vec<Atomic<'static>> {
        match self.datatype(leaf).and_then(SimpleType::item_type) {
            Some(item) => {
                text.split_ascii_whitespace().map(|word| atomic(Some(item), word)).collect()
            }
            None => vec![atomic(self.datatype(leaf), text)],
        }
    }

    /// For an attribute whose value `leaf` has accepted.
    pub(super) fn assert_attribute(
        &mut self,
        (namespace, local): (&str, &str),
        leaf: ModelId,
        text: &str,
        range: &Range<usize>,
    ) {
        let Some(rules) = self.grammar.xsd().filter(|rules| rules.has_assertions) else { return };
        let tree = &self.held.tree;
        let node = tree
            .attributes(tree.current())
            .find(|&it| tree.local_name(it) == local && tree.namespace(it) == namespace);
        let typed = node.map(|node| (node, atomic(self.datatype(Some(leaf)), text)));
        self.held.values.extend(typed);
        for test in
            rules.asserted_values.get(&leaf).into_iter().flat_map(|&ty| rules.assertions_of(ty))
        {
            let verdict = holds(test, None, &self.typed_value(Some(leaf), text));
            self.report_failure(test, verdict, &format!("the attribute `{local}`"), range.clone());
        }
    }

    /// For the innermost element, which has ended. `leaf` has accepted its text, if anything has.
    pub(super) fn assert_element(&mut self, leaf: Option<ModelId>, text: &str) {
        let (Some(rules), Some((values, errors))) = (self.grammar.xsd(), self.held.open.pop())
        else {
            return;
        };
        let node = self.held.tree.current();
        self.held.tree.end();
        // An element that is invalid anyway has no typed values to assert anything of.
        let typing = self.top.typing.filter(|it| errors == self.errors.len() && !it.is_nil);
        let tests: Vec<_> = typing.into_iter().flat_map(|it| rules.assertions_of(it.ty)).collect();
        if let Some(typing) = typing.filter(|_| !tests.is_empty()) {
            let value = if rules.has_simple_content(typing) {
                self.typed_value(leaf, text)
            } else {
                Vec::new()
            };
            let mut document = Document::new(&self.held.tree).rooted_at(node);
            for (node, value) in &self.held.values[values..] {
                document.set_typed_value(*node, value.clone());
            }
            let verdicts: Vec<_> =
                tests.iter().map(|test| holds(test, Some(&document), &value)).collect();
            drop(document);
            for (test, verdict) in tests.into_iter().zip(verdicts) {
                let subject = self.wording().subject();
                self.report_failure(test, verdict, &subject, self.top.range.clone());
            }
        }
        let typed = self.datatype(leaf).map(|datatype| (node, atomic(Some(datatype), text)));
        self.held.values.extend(typed);
        if !self.held.is_holding() {
            self.held.tree.clear();
            self.held.values.clear();
        }
    }

    fn report_failure(
        &mut self,
        test: &Test,
        verdict: Result<bool, Error>,
        subject: &str,
        range: Range<usize>,
    ) {
        if verdict != Ok(true) {
            let cause = verdict.err().map(|error| format!(": {error}")).unwrap_or_default();
            self.report(range, format!("{subject} breaks the assertion `{}`{cause}", test.source));
        }
    }
}
