//! Constant folding, and the identities of trivial terms.

use pleach_ir::Function;

use crate::{
    Atom,
    axil::{Axil, Reducer, Supply, Type},
    machine,
};

pub(super) fn fold(term: &mut Axil, _: &mut Supply) {
    term.rewrite(&mut simplify);
}

fn simplify(term: Axil) -> Axil {
    if let Some(value) = value_of(&term) {
        return Axil::Constant(value);
    }
    match term {
        Axil::All(parts) => connective(parts, true, Axil::All),
        Axil::Any(parts) => connective(parts, false, Axil::Any),
        Axil::Not(operand) => match *operand {
            Axil::Not(inner) => *inner,
            other => Axil::Not(Box::new(other)),
        },
        Axil::If(parts) => match *parts {
            [Axil::Constant(condition), then, otherwise] => {
                if condition.boolean() {
                    then
                } else {
                    otherwise
                }
            }
            [_, Axil::Nothing, Axil::Nothing] => Axil::Nothing,
            parts => Axil::If(Box::new(parts)),
        },
        Axil::Filter(source, lambda) if lambda.body == Axil::TRUE => *source,
        Axil::Filter(_, lambda) if lambda.body == Axil::FALSE => Axil::Nothing,
        Axil::Filter(source, _)
        | Axil::Guard(source, _)
        | Axil::Sweep(_, source)
        | Axil::Order(source)
        | Axil::Nub(source)
            if *source == Axil::Nothing =>
        {
            Axil::Nothing
        }
        Axil::Fold(Reducer::Exists, source) if *source == Axil::Nothing => Axil::FALSE,
        Axil::Fold(Reducer::First, source) => match *source {
            // `string(.)`: the first of one node.
            Axil::Map(nodes, lambda)
                if lambda.position.is_none() && lambda.body.ty() == Type::String =>
            {
                match *nodes {
                    Axil::Coerce(Type::Nodes, node) if node.is_node() => lambda.apply(&node),
                    nodes => Axil::Map(Box::new(nodes), lambda).fold(Reducer::First),
                }
            }
            other => other.fold(Reducer::First),
        },
        other => other,
    }
}

/// The value of an operation on constants that reads nothing from the document.
fn value_of(term: &Axil) -> Option<Atom> {
    let is_pure = match term {
        Axil::Not(_) | Axil::Compare(..) | Axil::Arith(..) | Axil::Negate(_) => true,
        Axil::Coerce(to, _) => to.is_scalar(),
        // A bad regular expression is reported once folding has made it a literal.
        Axil::Call(function, _) => !matches!(function, Function::Matches | Function::Replace),
        _ => false,
    };
    let mut are_constants = true;
    term.for_each_part(|part| are_constants &= matches!(part, Axil::Constant(_)));
    (is_pure && are_constants).then(|| machine::constant(term))
}

/// `and` or `or`, flat and without constants. `unit` is the operand that changes nothing.
fn connective(parts: Vec<Axil>, unit: bool, build: fn(Vec<Axil>) -> Axil) -> Axil {
    let mut kept = Vec::new();
    for part in parts {
        match (part, unit) {
            (Axil::Constant(value), _) if value.boolean() == unit => {}
            (Axil::Constant(_), _) => return Axil::Constant(Atom::Boolean(!unit)),
            (Axil::All(inner), true) | (Axil::Any(inner), false) => kept.extend(inner),
            (other, _) => kept.push(other),
        }
    }
    if kept.len() > 1 {
        build(kept)
    } else {
        kept.pop().unwrap_or(Axil::Constant(Atom::Boolean(unit)))
    }
}
