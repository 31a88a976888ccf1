//! Constant folding, and the identities of trivial terms.

use pleach_ir::Function;

use crate::{
    Atom,
    axil::{Reducer, Supply, Term, Type},
    machine,
};

pub(super) fn fold(term: &mut Term, _: &mut Supply) {
    term.rewrite(&mut simplify);
}

fn simplify(term: Term) -> Term {
    if let Some(value) = value_of(&term) {
        return Term::Constant(value);
    }
    match term {
        Term::All(parts) => connective(parts, true, Term::All),
        Term::Any(parts) => connective(parts, false, Term::Any),
        Term::Not(operand) => match *operand {
            Term::Not(inner) => *inner,
            other => Term::Not(Box::new(other)),
        },
        Term::If(parts) => match *parts {
            [Term::Constant(condition), then, otherwise] => {
                if condition.boolean() {
                    then
                } else {
                    otherwise
                }
            }
            [_, Term::Nothing, Term::Nothing] => Term::Nothing,
            parts => Term::If(Box::new(parts)),
        },
        Term::Filter(source, lambda) if lambda.body == Term::TRUE => *source,
        Term::Filter(_, lambda) if lambda.body == Term::FALSE => Term::Nothing,
        Term::Filter(source, _)
        | Term::Guard(source, _)
        | Term::Sweep(_, source)
        | Term::Order(source)
        | Term::Nub(source)
            if *source == Term::Nothing =>
        {
            Term::Nothing
        }
        Term::Fold(Reducer::Exists, source) if *source == Term::Nothing => Term::FALSE,
        Term::Fold(Reducer::First, source) => match *source {
            // `string(.)`: the first of one node.
            Term::Map(nodes, lambda)
                if lambda.position.is_none() && lambda.body.ty() == Type::String =>
            {
                match *nodes {
                    Term::Coerce(Type::Nodes, node) if node.is_node() => lambda.apply(&node),
                    nodes => Term::Map(Box::new(nodes), lambda).fold(Reducer::First),
                }
            }
            other => other.fold(Reducer::First),
        },
        other => other,
    }
}

/// The value of an operation on constants that reads nothing from the document.
fn value_of(term: &Term) -> Option<Atom> {
    let is_pure = match term {
        Term::Not(_) | Term::Compare(..) | Term::Arith(..) | Term::Negate(_) => true,
        Term::Coerce(to, _) => to.is_scalar(),
        // A bad regular expression is reported once folding has made it a literal.
        Term::Call(function, _) => !matches!(function, Function::Matches | Function::Replace),
        _ => false,
    };
    let mut are_constants = true;
    term.for_each_part(|part| are_constants &= matches!(part, Term::Constant(_)));
    (is_pure && are_constants).then(|| machine::constant(term))
}

/// `and` or `or`, flat and without constants. `unit` is the operand that changes nothing.
fn connective(parts: Vec<Term>, unit: bool, build: fn(Vec<Term>) -> Term) -> Term {
    let mut kept = Vec::new();
    for part in parts {
        match (part, unit) {
            (Term::Constant(value), _) if value.boolean() == unit => {}
            (Term::Constant(_), _) => return Term::Constant(Atom::Boolean(!unit)),
            (Term::All(inner), true) | (Term::Any(inner), false) => kept.extend(inner),
            (other, _) => kept.push(other),
        }
    }
    if kept.len() > 1 {
        build(kept)
    } else {
        kept.pop().unwrap_or(Term::Constant(Atom::Boolean(unit)))
    }
}
