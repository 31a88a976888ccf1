//! The translation of section 5 of Gapeyev and Pierce's *Paths Into Patterns*, for paths that only
//! go down. It is extended to attributes, text, binders and `not`.
//!
//! As in the paper, each function takes the pattern for where its part of the path leads, and gives
//! the pattern for where it starts. `Pattern::Any` stands for "any node".

use std::sync::Arc;

use pleach_ir::{
    Attribute, Attributes, Axis, CompareOp, Definitions, Element, Expr, ExprKind, Function, Layout,
    NameClass, NodeId, NodeTest, Pattern, Start, StepKind, Symbol, Value,
};

use super::RESULT;
use crate::{
    Described,
    meaning::{Stride, strides},
};

struct Translator<'a> {
    definitions: &'a Definitions,
    helpers: Vec<(Symbol, Pattern)>,
    /// How many more steps may be translated. Each branch of a union gets a copy of the rest of the
    /// path, so a short path can have very many.
    room: usize,
}

/// The pattern of the root element, for a path from the document node.
pub(super) fn translate(expr: &Expr, definitions: &Definitions) -> Option<Described> {
    let mut translator = Translator { definitions, helpers: Vec::new(), room: 200 };
    let pattern =
        translator.root(expr, Pattern::Bind(Pattern::Any.into(), RESULT.into(), NodeId::NONE))?;
    translator.helpers.reverse();
    Some(Described { pattern, helpers: translator.helpers })
}

impl Translator<'_> {
    fn root(&mut self, expr: &Expr, then: Pattern) -> Option<Pattern> {
        let steps = match &expr.kind {
            ExprKind::Union(all) => {
                return self
                    .each(all, |this, part| this.root(part, then.clone()))
                    .map(Pattern::union);
            }
            ExprKind::Path(_, steps) => steps,
            _ => return None,
        };
        let strides = strides(steps);
        let (first, rest) = strides.split_first()?;
        let then = self.strides(rest, then)?;
        match &first.step.kind {
            StepKind::Expr(inner) if !first.deep && first.predicates.is_empty() => {
                self.root(inner, then)
            }
            StepKind::Axis(Axis::Attribute, _) if first.deep => self.stride(*first, then),
            // Comments and instructions can also stand beside the root element.
            StepKind::Axis(
                axis,
                test @ (NodeTest::Name(_) | NodeTest::Pattern(_) | NodeTest::Text),
            ) => {
                let node = self
                    .node(test, first.predicates, then)
                    .filter(|node| *test == NodeTest::Text || is_element(node))?;
                match axis {
                    Axis::Child if !first.deep => Some(without_anyone(node)),
                    Axis::Child | Axis::Descendant | Axis::DescendantOrSelf => {
                        self.axis(Axis::DescendantOrSelf, node)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn path(&mut self, expr: &Expr, then: Pattern) -> Option<Pattern> {
        match &expr.kind {
            ExprKind::Path(Start::Context, steps) => self.strides(&strides(steps), then),
            ExprKind::Union(all) => {
                self.each(all, |this, part| this.path(part, then.clone())).map(Pattern::union)
            }
            _ => None,
        }
    }

    fn strides(&mut self, strides: &[Stride<'_>], then: Pattern) -> Option<Pattern> {
        strides.iter().rev().try_fold(then, |then, &stride| self.stride(stride, then))
    }

    fn stride(&mut self, stride: Stride<'_>, then: Pattern) -> Option<Pattern> {
        self.room = self.room.checked_sub(1)?;
        let pattern = match &stride.step.kind {
            StepKind::Axis(Axis::Attribute, NodeTest::Name(class)) => {
                attribute(class, stride.predicates, then)?
            }
            StepKind::Axis(axis, test) => {
                let node = self.node(test, stride.predicates, then)?;
                if stride.deep && *axis == Axis::Child {
                    return self.axis(Axis::Descendant, node);
                }
                self.axis(*axis, node)?
            }
            StepKind::Expr(inner) => {
                let then = self.node(&NodeTest::Node, stride.predicates, then)?;
                self.path(inner, then)?
            }
        };
        if stride.deep { self.axis(Axis::DescendantOrSelf, pattern) } else { Some(pattern) }
    }

    /// A node that passes the test and the predicates, and matches `then`.
    fn node(&mut self, test: &NodeTest, predicates: &[Expr], then: Pattern) -> Option<Pattern> {
        let mut node = match test {
            NodeTest::Name(class) => Pattern::element(class.clone(), Pattern::Any),
            NodeTest::Node => Pattern::Any,
            NodeTest::Text => Pattern::TextNode,
            NodeTest::Comment => Pattern::Comment,
            NodeTest::Instruction(target) => Pattern::Instruction(target.clone()),
            NodeTest::Pattern(pattern) if matches!(**pattern, Pattern::Element(_)) => {
                (**pattern).clone()
            }
            NodeTest::Pattern(pattern) => {
                Pattern::intersection([Pattern::Node, (**pattern).clone()])
            }
        };
        for predicate in predicates {
            node = both(node, self.predicate(predicate)?);
        }
        Some(both(node, then))
    }

    fn axis(&mut self, axis: Axis, node: Pattern) -> Option<Pattern> {
        if axis == Axis::Itself {
            return Some(node);
        }
        let node = both(Pattern::Node, node);
        let layout = if is_element(&node) { Layout::Skipped } else { Layout::Seen };
        let parent = |child: Pattern| {
            let content = Pattern::sequence([Pattern::Any, child, Pattern::Any]);
            Pattern::from(Element { layout, ..Element::new(NameClass::Any, content) })
        };
        let name = self.fresh(if axis == Axis::Descendant { "Desc" } else { "Dos" });
        let recursion = Pattern::named(name.clone());
        let body = match axis {
            Axis::Child => return Some(parent(node)),
            Axis::Descendant => parent(Pattern::union([node, recursion.clone()])),
            Axis::DescendantOrSelf => Pattern::union([node, parent(recursion.clone())]),
            _ => return None,
        };
        self.helpers.push((name, body));
        Some(recursion)
    }

    fn predicate(&mut self, predicate: &Expr) -> Option<Pattern> {
        match &predicate.kind {
            ExprKind::And(all) => self.each(all, Self::predicate)?.into_iter().reduce(both),
            ExprKind::Or(all) => self.each(all, Self::predicate).map(Pattern::union),
            ExprKind::Call(Function::Not, arguments) => Some(Pattern::Difference(
                Pattern::Any.into(),
                self.predicate(&arguments[0])?.into(),
            )),
            ExprKind::Binder(name) => {
                Some(Pattern::Bind(Pattern::Any.into(), name.clone(), NodeId::NONE))
            }
            ExprKind::Compare(operator @ (CompareOp::Eq | CompareOp::Ne), nodes, literal) => {
                let ExprKind::String(text) = &literal.kind else { return None };
                let test = Expr::here().compared(*operator, text);
                self.path(nodes, Pattern::Filter(Pattern::Node.into(), test.into()))
            }
            _ => self.path(predicate, Pattern::Any),
        }
    }

    fn each(
        &mut self,
        all: &[Expr],
        mut translate: impl FnMut(&mut Self, &Expr) -> Option<Pattern>,
    ) -> Option<Vec<Pattern>> {
        all.iter()
            .map(|part| translate(self, part))
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty())
    }

    fn fresh(&self, stem: &str) -> Symbol {
        let is_free = |name: &String| {
            self.definitions.pattern(name).is_none()
                && self.helpers.iter().all(|(other, _)| **other != **name)
        };
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        std::iter::once(stem.to_owned()).chain(numbered).find(is_free).unwrap_or_default().into()
    }
}

/// An element with such an attribute, where all that is asked of that is a value or a variable.
fn attribute(class: &NameClass, predicates: &[Expr], then: Pattern) -> Option<Pattern> {
    let any = Attribute { name: class.clone(), value: Value::Any };
    let bind = |name: &Symbol| Attributes::Bind(any.clone(), name.clone(), NodeId::NONE);
    let mut attributes = Vec::new();
    match then {
        Pattern::Any => {}
        Pattern::Bind(inner, name, _) if *inner == Pattern::Any => attributes.push(bind(&name)),
        Pattern::Filter(node, predicate) if *node == Pattern::Node => {
            let ExprKind::Compare(CompareOp::Eq, _, literal) = &predicate.kind else { return None };
            let ExprKind::String(text) = &literal.kind else { return None };
            attributes.push(Attributes::one(class.clone(), Value::Strings(vec![text.clone()])));
        }
        _ => return None,
    }
    for predicate in predicates {
        let ExprKind::Binder(name) = &predicate.kind else { return None };
        attributes.push(bind(name));
    }
    match attributes.len() {
        0 => attributes.push(Attributes::One(any)),
        1 => {}
        // Several items are one attribute only if they have one name.
        _ if matches!(class, NameClass::Name(_)) => {}
        _ => return None,
    }
    Some(Element { attributes, ..Element::new(NameClass::Any, Pattern::Any) }.into())
}

/// The intersection of two patterns of one node, without `&` where one adds little to the other.
fn both(a: Pattern, b: Pattern) -> Pattern {
    match (a, b) {
        (Pattern::Any, other) | (other, Pattern::Any) => other,
        (Pattern::Bind(inner, name, id), other) | (other, Pattern::Bind(inner, name, id)) => {
            Pattern::Bind(both(other, *inner).into(), name, id)
        }
        (a @ Pattern::Element(_), Pattern::Intersection(mut all)) => {
            all[0] = both(a, std::mem::replace(&mut all[0], Pattern::Any));
            Pattern::intersection(all)
        }
        (a, Pattern::Difference(b, without)) => Pattern::Difference(both(a, *b).into(), without),
        (Pattern::Difference(a, without), b) => Pattern::Difference(both(*a, b).into(), without),
        (a, Pattern::Filter(b, predicate)) if *b == Pattern::Node => {
            Pattern::Filter(both(a, *b).into(), predicate)
        }
        (Pattern::Node, other) | (other, Pattern::Node) if is_one_node(&other) => other,
        (Pattern::Element(a), Pattern::Element(b))
            if (a.name == NameClass::Any || b.name == NameClass::Any)
                && (a.content == Pattern::Any || b.content == Pattern::Any)
                && !a.closed
                && !b.closed =>
        {
            let name = if a.name == NameClass::Any { &b.name } else { &a.name }.clone();
            let attributes = [&a.attributes[..], &b.attributes].concat();
            let with_content = if a.content == Pattern::Any { b } else { a };
            Element { name, attributes, ..Arc::unwrap_or_clone(with_content) }.into()
        }
        (a, b) => Pattern::intersection([a, b]),
    }
}

/// The root is an element anyway.
fn without_anyone(root: Pattern) -> Pattern {
    let Pattern::Intersection(all) = root else { return root };
    let anyone = Pattern::element(NameClass::Any, Pattern::Any);
    Pattern::intersection(all.into_iter().filter(|part| *part != anyone))
}

fn is_one_node(pattern: &Pattern) -> bool {
    holds_only(pattern, &|leaf| !matches!(leaf, Pattern::Any | Pattern::Named(..)))
}

fn is_element(pattern: &Pattern) -> bool {
    holds_only(pattern, &|leaf| matches!(leaf, Pattern::Element(_) | Pattern::AnyElement))
}

/// Whether the pattern lies within some single nodes that pass the test.
fn holds_only(pattern: &Pattern, test: &impl Fn(&Pattern) -> bool) -> bool {
    match pattern {
        Pattern::Bind(inner, ..) | Pattern::Filter(inner, _) | Pattern::Difference(inner, _) => {
            holds_only(inner, test)
        }
        Pattern::Intersection(all) => all.iter().any(|part| holds_only(part, test)),
        Pattern::Union(all) => all.iter().all(|part| holds_only(part, test)),
        Pattern::Sequence(_)
        | Pattern::Interleave(_)
        | Pattern::Repeat { .. }
        | Pattern::Empty
        | Pattern::Text => false,
        leaf => test(leaf),
    }
}
