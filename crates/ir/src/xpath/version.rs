//! The versions of XPath, and what each of them brought.

use super::{
    Expr, ExprKind, ItemType, KindTest, Literal, NodeTest, Operator, SequenceType, Sign, Step,
    StepKind,
};
use crate::{Binding, NameClass, Start};

/// Each version can say all that the ones before it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Version {
    XPath1,
    XPath2,
    XPath3,
    XPath31,
    /// XPath 3.1's syntax with binders and pattern tests, and XPath 1.0's meaning.
    Pleach,
}

impl Version {
    /// One that can be asked for by its number.
    pub fn standard(number: &str) -> Option<Version> {
        match number {
            "2.0" => Some(Version::XPath2),
            "3.0" => Some(Version::XPath3),
            "3.1" => Some(Version::XPath31),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Version::XPath1 => "XPath 1.0",
            Version::XPath2 => "XPath 2.0",
            Version::XPath3 => "XPath 3.0",
            Version::XPath31 => "XPath 3.1",
            Version::Pleach => "Pleach",
        }
    }
}

impl Expr {
    /// The first version that has this construct, with its steps and types.
    ///
    /// The expressions inside it have their own answers, and so has the function that it calls.
    /// Spellings that the tree does not keep, such as `union` and `Q{uri}a`, do not count.
    pub fn since(&self) -> Version {
        use {ExprKind as E, Version as V};
        match &self.kind {
            E::Binder(_) => V::Pleach,
            E::Call { is_arrow: true, .. }
            | E::DynamicCall { is_arrow: true, .. }
            | E::Map(_)
            | E::SquareArray(_)
            | E::CurlyArray(_)
            | E::Lookup { .. } => V::XPath31,
            E::InlineFunction(function) => {
                let types = function.parameters.iter().flat_map(|(_, declared)| declared);
                types.chain(&function.result).map(SequenceType::since).fold(V::XPath3, V::max)
            }
            E::SimpleMap(_)
            | E::Concat(_)
            | E::Bound { binding: Binding::Let, .. }
            | E::DynamicCall { .. }
            | E::Placeholder
            | E::FunctionRef(..) => V::XPath3,
            E::Typed(_, _, target) => target.since(),
            E::Path(start, steps) => {
                let since =
                    |(index, step): (usize, &Step)| step.since(index > 0 || *start == Start::Root);
                steps.iter().enumerate().map(since).fold(V::XPath1, V::max)
            }
            E::Binary(Operator::General(_) | Operator::Arith(_), ..) => V::XPath1,
            E::Literal(Literal::Double(_))
            | E::Sequence(_)
            | E::Binary(..)
            | E::Unary(Sign::Plus, _)
            | E::If { .. }
            | E::Bound { .. } => V::XPath2,
            E::Literal(_)
            | E::Variable(_)
            | E::Local(_)
            | E::Union(_)
            | E::Or(_)
            | E::And(_)
            | E::Unary(Sign::Minus, _)
            | E::Call { .. }
            | E::Error(_) => V::XPath1,
        }
    }
}

impl Step {
    fn since(&self, is_after_slash: bool) -> Version {
        match &self.kind {
            StepKind::Axis(_, NodeTest::Pattern(_)) => Version::Pleach,
            StepKind::Axis(_, NodeTest::Kind(test)) => test.since(),
            StepKind::Axis(_, NodeTest::Name(NameClass::Local(_))) => Version::XPath2,
            StepKind::Expr(_) if is_after_slash => Version::XPath2,
            StepKind::ContextItem if !self.predicates.is_empty() => Version::XPath2,
            _ => Version::XPath1,
        }
    }
}

impl KindTest {
    fn since(&self) -> Version {
        match self {
            KindTest::Node | KindTest::Text | KindTest::Comment | KindTest::Instruction(_) => {
                Version::XPath1
            }
            KindTest::Namespace => Version::XPath3,
            _ => Version::XPath2,
        }
    }
}

impl SequenceType {
    /// The first version that has this type.
    pub fn since(&self) -> Version {
        match self.item() {
            Some(ItemType::Map(_) | ItemType::Array(_)) => Version::XPath31,
            Some(ItemType::Function(function)) => {
                let types = function.iter().flat_map(|it| it.parameters.iter().chain([&it.result]));
                types.map(SequenceType::since).fold(Version::XPath3, Version::max)
            }
            Some(ItemType::Node(test)) => test.since().max(Version::XPath2),
            _ => Version::XPath2,
        }
    }
}
