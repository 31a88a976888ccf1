//! Tests that are well typed, and yet cannot do their job.

use pleach_ir::{
    CompareOp, Name, NodeId,
    xpath::{Expr, ExprKind, Literal},
};
use pleach_xpath::AtomicType as T;

use super::{Detail, Typer, Value};
use crate::{Atomics, Constant, Content, FindingKind, Host, Type, terms::Shape};

/// Strings that are true, although they do not look it.
const FALSE_LOOKING: [&str; 4] = ["false", "false()", "no", "0"];

impl<H: Host> Typer<H> {
    pub(super) fn suspect_test(&mut self, expr: &Expr, value: &Value) {
        let is_variable = matches!(expr.kind, ExprKind::Variable(_) | ExprKind::Local(_));
        let constant = match self.terms.shape(value.term) {
            _ if is_variable && value.detail == Detail::Tree => Constant::Tree,
            Shape::String(text) if is_variable && FALSE_LOOKING.contains(&&**text) => {
                Constant::String
            }
            Shape::String(text) if !is_variable && !text.is_empty() => Constant::String,
            _ => return,
        };
        self.report(expr.id, FindingKind::Constant(constant));
    }

    /// `a = 'x' or 'y'`, and `@a != 'x' or @a != 'y'`.
    pub(super) fn suspect_alternatives(&mut self, id: NodeId, all: &[Expr], value: &Value) {
        let mut comparison = None;
        for operand in all {
            match (&operand.kind, comparison) {
                (ExprKind::Binary(operator, _, right), _)
                    if operator.comparison() == Some(CompareOp::Eq)
                        && matches!(right.kind, ExprKind::Literal(_)) =>
                {
                    comparison = Some(operand.id);
                }
                (ExprKind::Literal(_), Some(comparison)) => {
                    self.findings.retain(|it| {
                        it.id != operand.id || it.kind != FindingKind::Constant(Constant::String)
                    });
                    self.report(
                        operand.id,
                        FindingKind::Constant(Constant::LoneAlternative(comparison)),
                    );
                }
                _ => comparison = None,
            }
        }
        let Shape::Or(tests) = self.terms.shape(value.term) else { return };
        let mut differing = Vec::new();
        for &test in tests {
            let test = match self.terms.shape(test) {
                Shape::Or(only) if only.len() == 1 => only[0],
                _ => test,
            };
            match self.terms.shape(test) {
                Shape::Is(false, subject, text) => differing.push((*subject, text)),
                Shape::Compare(CompareOp::Ne, subject, literal)
                    if let Shape::String(text) = self.terms.shape(*literal) =>
                {
                    differing.push((*subject, text));
                }
                _ => {}
            }
        }
        let has_rival =
            |one: &(_, _)| differing.iter().any(|other| one.0 == other.0 && one.1 != other.1);
        if differing.iter().any(has_rival) && !self.host.compares_loosely() {
            self.report(id, FindingKind::Constant(Constant::EitherDiffers));
        }
    }

    /// `low < high`, where `"10"` comes before `"9"`.
    pub(super) fn suspect_order(
        &mut self,
        id: NodeId,
        sides: [&Expr; 2],
        values: &[Value; 2],
        operands: &[Type; 2],
    ) {
        if operands.iter().any(|it| it.items.atomics != Atomics::only(T::Untyped)) {
            return;
        }
        // Dates and times sort as their strings do, as near as matters.
        let is_moment = |value: &pleach_ir::Value| match value {
            pleach_ir::Value::Data(datatype) => {
                let builtin =
                    datatype.members.0.as_ref().map_or(&*datatype.description, |it| it.builtin());
                ["date", "time", "gYear", "gMonth", "gDay"].iter().any(|it| builtin.contains(it))
            }
            _ => false,
        };
        for nodes in values.iter().map(|it| &it.ty.items.nodes) {
            let content = nodes.set.map(|it| self.host.content(it));
            if matches!(content, Some(Content::Text(all)) if all.iter().all(is_moment))
                || nodes.name.as_ref().is_some_and(names_a_moment)
            {
                return;
            }
        }
        self.report(id, FindingKind::StringOrder(sides.map(|it| it.id)));
    }

    /// `nodes = literals`, or `!=`.
    pub(super) fn suspect_literals(&mut self, nodes: &Expr, value: &Value, literals: &Expr) {
        let all = match &literals.kind {
            ExprKind::Sequence(all) => all,
            _ => std::slice::from_ref(literals),
        };
        // Asking for the empty string is a way to ask whether there is anything.
        let is_blank = |it: &Expr| it.as_string().is_some_and(|text| text.trim().is_empty());
        let mut all = all
            .iter()
            .filter(|it| matches!(it.kind, ExprKind::Literal(_)) && !is_blank(it))
            .peekable();
        let Some(set) = value.ty.items.nodes.set.filter(|_| value.ty.items.are_nodes()) else {
            return;
        };
        if all.peek().is_none() || self.host.compares_loosely() {
            return;
        }
        match self.host.content(set) {
            Content::Unknown => {}
            Content::Elements(child) => {
                if all.any(|it| it.as_string().is_some()) {
                    self.report(nodes.id, FindingKind::ElementOnly { child });
                }
            }
            Content::Text(values) => {
                // A value that a plain list lacks is a dead one, and is reported as such.
                let Some(datatype) = values.iter().find_map(|it| match it {
                    pleach_ir::Value::Data(datatype) => Some(&datatype.description),
                    _ => None,
                }) else {
                    return;
                };
                for literal in all.filter(|it| !values.iter().any(|value| may_hold(value, it))) {
                    let (datatype, is_assumed) = (datatype.clone(), value.ty.is_assumed);
                    self.report(
                        literal.id,
                        FindingKind::ImpossibleValue { nodes: nodes.id, datatype, is_assumed },
                    );
                }
            }
        }
    }
}

fn names_a_moment(name: &Name) -> bool {
    let name = name.local.to_ascii_lowercase();
    ["date", "time", "when"].iter().any(|it| name.starts_with(it) || name.ends_with(it))
}

fn may_hold(value: &pleach_ir::Value, literal: &Expr) -> bool {
    use pleach_ir::Value as V;
    let ExprKind::Literal(literal) = &literal.kind else { return true };
    match (value, literal) {
        (V::Data(datatype), _) => datatype.members.0.as_ref().is_none_or(|members| match literal {
            Literal::String(text) => members.may_be(text),
            Literal::Integer(digits) | Literal::Decimal(digits) => {
                digits.parse().is_ok_and(|it| members.may_equal(it))
            }
            Literal::Double(number) => members.may_equal(number.get()),
        }),
        (V::Strings(all) | V::Tokens(all), Literal::String(text)) => {
            all.iter().any(|it| pleach_ir::normalize_space(it) == pleach_ir::normalize_space(text))
        }
        (V::Strings(all) | V::Tokens(all), _) => all.iter().any(|it| !it.is_empty()),
        (V::Any, _) => true,
    }
}
