//! Steps and their node tests.

use std::sync::Arc;

use pleach_ir::{
    Attribute, Axis, Construct, Expr, ExprKind, NameClass, NodeTest, Pattern, Start, Step,
    StepKind, Value,
    xpath::{self, KindTest},
};

use super::{Approximator, hidden, is_atomic};

impl Approximator<'_> {
    pub(super) fn path(&mut self, start: Start, sources: &[xpath::Step]) -> ExprKind {
        let mut steps = Vec::with_capacity(sources.len());
        for (index, source) in sources.iter().enumerate() {
            steps.push(self.step(source, index + 1 == sources.len()));
        }
        ExprKind::Path(start, steps)
    }

    fn step(&mut self, source: &xpath::Step, is_last: bool) -> Step {
        // What the step does beyond the engines' knowledge, which becomes its first predicate.
        let mut unknown = None;
        let kind = match &source.kind {
            xpath::StepKind::ContextItem => StepKind::Axis(Axis::Itself, NodeTest::Node),
            xpath::StepKind::Axis(axis, test) => {
                let test = match test {
                    xpath::NodeTest::Name(class) => NodeTest::Name(class.clone()),
                    xpath::NodeTest::Pattern(pattern) => NodeTest::Pattern(pattern.clone()),
                    xpath::NodeTest::Kind(test) => kind_test(*axis, test, &mut unknown),
                };
                StepKind::Axis(*axis, test)
            }
            xpath::StepKind::Expr(base) => {
                let (mut base, is_sequence) = self.watched(base);
                // After an unknown condition, the engines take every position to be possible.
                if is_sequence && !source.predicates.is_empty() {
                    unknown = Some(Construct::Order);
                }
                if !is_last {
                    base = self.require_nodes(base, "`/`");
                } else if is_atomic(&base) {
                    base = hidden(Construct::ValueStep, base);
                }
                StepKind::Expr(base.into())
            }
        };
        let unknown = unknown.map(|construct| Expr::from(ExprKind::unsupported(construct, [])));
        // A sequence inside a predicate has no bearing on the order of the step's own nodes.
        let is_sequence = self.is_sequence;
        let predicates = unknown.into_iter().chain(self.exprs(&source.predicates)).collect();
        self.is_sequence = is_sequence;
        Step { id: source.id, kind, predicates }
    }
}

fn kind_test(axis: Axis, test: &KindTest, unknown: &mut Option<Construct>) -> NodeTest {
    match test {
        KindTest::Node => NodeTest::Node,
        KindTest::Text => NodeTest::Text,
        KindTest::Comment => NodeTest::Comment,
        KindTest::Instruction(target) => NodeTest::Instruction(target.clone()),
        KindTest::Namespace => {
            *unknown = (axis != Axis::Namespace).then_some(Construct::NamespaceTest);
            NodeTest::Node
        }
        _ => match (pattern(test, unknown), axis) {
            (Pattern::Attribute(it), Axis::Attribute) => NodeTest::Name(it.name.clone()),
            (Pattern::Element(it), _) if !matches!(axis, Axis::Attribute | Axis::Namespace) => {
                NodeTest::Name(it.name.clone())
            }
            (pattern, _) => NodeTest::Pattern(Arc::new(pattern)),
        },
    }
}

/// The test for a document, an element or an attribute.
fn pattern(test: &KindTest, unknown: &mut Option<Construct>) -> Pattern {
    let (name, needs_schema) = match test {
        KindTest::Document(Some(element)) => return Pattern::document(pattern(element, unknown)),
        KindTest::Document(None) => return Pattern::document(Pattern::Any),
        KindTest::Element { name, annotation, .. } | KindTest::Attribute { name, annotation } => {
            (name.clone(), annotation.is_some())
        }
        // `schema-element(a)` also lets through the elements that may stand in for `a`.
        _ => (NameClass::Any, true),
    };
    *unknown = needs_schema.then_some(Construct::SchemaTest);
    match test {
        KindTest::Element { .. } | KindTest::SchemaElement(_) => {
            Pattern::element(name, Pattern::Any)
        }
        _ => Pattern::Attribute(Arc::new(Attribute { name, value: Value::Any })),
    }
}
