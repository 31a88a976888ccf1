//! `assert`, and the `typeof` in it.

use pleach_ir::{Expr, Part, Pattern, Symbol, Table, ValueType};
use pleach_lower::{self as lower, Relation, Sides, Target};
use pleach_paths::{At, Inferred, Precision, View};

use super::{Checker, query::value_type};
use crate::{
    Code, Diagnostic, Environment, Fix, Item, TextRange, Verdict, Witness, findings,
    resolve_variable,
};

/// Whether one side is contained in the other.
enum Containment {
    Holds,
    /// Why not, and the XML that shows it.
    Fails(String, Option<String>),
    Unknown(&'static str),
    TooComplex,
}

pub(super) fn check(
    checker: &Checker<'_>,
    negated: bool,
    relation: Relation,
    sides: &Sides,
) -> Vec<Diagnostic> {
    let &[left, right] = &checker.sides()[..] else { return Vec::new() };
    let needs_input = matches!(sides, Sides::Paths(..)) || typeofs(checker).next().is_some();
    if !checker.item.lowered(checker.db).problems.is_empty()
        || (needs_input && !checker.can_decide())
    {
        return Vec::new();
    }
    let names = [checker.quote(left), checker.quote(right)];
    let mut diagnostics = Vec::new();
    let contains: Box<dyn Fn(usize, usize) -> Containment> = match sides {
        Sides::Paths(left, right) => {
            let sides = [left, right];
            if let Some(error) = sides.iter().find_map(|side| not_nodes(checker, side)) {
                return vec![error];
            }
            // A dead path is contained in anything, so a misspelling would pass unseen.
            for side in sides {
                let findings =
                    checker.env.analyze(checker.db, |it| it.check_paths(&At::Document, side));
                diagnostics.extend(checker.describe(side, &findings));
            }
            Box::new(move |a, b| paths(checker, sides[a], sides[b], [&names[a], &names[b]]))
        }
        Sides::Types(left, right) => match Types::new(checker) {
            Ok(types) => Box::new(move |a, b| {
                types.compare([left, right][a], [left, right][b], [&names[a], &names[b]])
            }),
            Err(error) => return vec![*error],
        },
    };

    let outcome = match (contains(0, 1), relation) {
        (Containment::Holds, Relation::Equal) => contains(1, 0),
        (open @ (Containment::Unknown(_) | Containment::TooComplex), Relation::Equal) => {
            match contains(1, 0) {
                fails @ Containment::Fails(..) => fails,
                _ => open,
            }
        }
        (outcome, _) => outcome,
    };
    let whole = left.cover(right);
    let (false_, open) = ("this assertion is false", "this assertion cannot be proved");
    let error = match (outcome, negated) {
        (Containment::Holds, false) | (Containment::Fails(..), true) => return diagnostics,
        (Containment::Holds, true) => {
            checker.diagnostic(Code::AssertionFailed, whole, false_).label(match relation {
                Relation::Subset => "the left side is contained in the right",
                Relation::Equal => "the two sides are equal",
            })
        }
        (Containment::Fails(why, example), false) => Diagnostic {
            example,
            ..checker.diagnostic(Code::AssertionFailed, whole, false_).note(why)
        },
        (Containment::Unknown(why), _) => checker.diagnostic(Code::Unproved, whole, open).note(why),
        (Containment::TooComplex, _) => checker.too_complex(Code::Unproved, whole, open),
    };
    diagnostics.push(if needs_input {
        findings::mention_samples(error, checker.env.input.origin)
    } else {
        error
    });
    diagnostics
}

fn not_nodes(checker: &Checker<'_>, side: &Expr) -> Option<Diagnostic> {
    let found = side.value_type(&checker.env.definitions).filter(|&it| it != ValueType::Nodes)?;
    let message =
        format!("an assertion compares nodes, but this is {}", findings::kind_of_value(found));
    Some(checker.diagnostic(Code::TypeMismatch, checker.range(side.id), message))
}

fn paths(checker: &Checker<'_>, left: &Expr, right: &Expr, [a, b]: [&str; 2]) -> Containment {
    containment(checker.env.only_left(checker.db, &At::Document, left, right), |witness| {
        format!("{a} {} in the example, and {b} does not", witness.result(|it| format!("`{it}`")))
    })
}

fn containment(verdict: Verdict, why: impl FnOnce(&Witness) -> String) -> Containment {
    match verdict {
        Verdict::Impossible => Containment::Holds,
        Verdict::Found(witness) => {
            let why = why(&witness);
            Containment::Fails(why, Some(witness.document).filter(|xml| !xml.is_empty()))
        }
        Verdict::Unknown => Containment::Unknown(findings::UNKNOWN_CONDITION),
        Verdict::TooComplex => Containment::TooComplex,
    }
}

/// The types of an assertion, with each `typeof` in it defined.
struct Types<'a, 'db> {
    checker: &'a Checker<'db>,
    env: Environment,
    typeofs: Vec<Typeof<'db>>,
}

struct Typeof<'db> {
    key: Symbol,
    value_type: Option<ValueType>,
    precision: Precision,
    /// The query, if it is the type of its results.
    query: Option<(At, &'db Expr)>,
}

fn typeofs<'db>(
    checker: &Checker<'db>,
) -> impl Iterator<Item = (TextRange, &'db Symbol, &'db Symbol, Option<&'db Symbol>)> {
    checker.item.lowered(checker.db).map.references().iter().filter_map(|it| match &it.target {
        Target::Typeof { key, subject, variable } => {
            Some((it.range, key, subject, variable.as_ref()))
        }
        _ => None,
    })
}

impl<'a, 'db> Types<'a, 'db> {
    fn new(checker: &'a Checker<'db>) -> Result<Self, Box<Diagnostic>> {
        let mut types = Types { checker, env: checker.env.clone(), typeofs: Vec::new() };
        for (range, key, subject, variable) in typeofs(checker) {
            let subject = resolve_variable(checker.db, checker.item.file(checker.db), subject);
            if let Some(subject) = subject.filter(|_| types.find(key).is_none()) {
                variable
                    .map_or(Ok(()), |variable| types.require_variable(subject, variable, range))?;
                types.define(key, subject, variable);
            }
        }
        Ok(types)
    }

    fn require_variable(
        &self,
        subject: Item<'db>,
        variable: &Symbol,
        range: TextRange,
    ) -> Result<(), Box<Diagnostic>> {
        let whole = match subject.value(self.checker.db) {
            Some(lower::Item::Match { pattern, .. }) => Part::Pattern(pattern),
            Some(lower::Item::Query { body, .. }) => Part::Expr(body),
            _ => return Ok(()),
        };
        let reached = self.env.definitions.reached(whole.names()).into_iter();
        let parts = [whole].into_iter().chain(reached.map(|(_, body)| Part::Pattern(body)));
        let bound: Vec<&Symbol> = parts.flat_map(Part::variables).collect();
        if bound.contains(&variable) {
            return Ok(());
        }
        let name = subject.name(self.checker.db).map_or("", |name| name);
        let error = self.checker.diagnostic(
            Code::UndefinedName,
            range,
            format!("`{name}` binds no variable `{variable}`"),
        );
        Err(Box::new(match pleach_ir::nearest(variable, bound.iter().map(|it| &***it)) {
            Some(near) => error.fix(Fix::suggest(near, range, format!("{name}.{near}"))),
            None => error,
        }))
    }

    fn define(&mut self, key: &Symbol, subject: Item<'db>, variable: Option<&Symbol>) {
        let (db, at) = (self.checker.db, subject.at(self.checker.db));
        let mut entry = Typeof {
            key: key.clone(),
            value_type: Some(ValueType::Nodes),
            precision: Precision::Exact,
            query: None,
        };
        let inferred = self.env.analyze(db, |analysis| match (subject.value(db)?, variable) {
            (lower::Item::Match { pattern, .. }, Some(variable)) => {
                Some(analysis.infer_variable(pattern, variable))
            }
            (lower::Item::Query { body, .. }, Some(variable)) => {
                Some(analysis.infer_binder(&at, body, variable))
            }
            (lower::Item::Query { body, .. }, None) => {
                entry.value_type = body.value_type(&self.env.definitions);
                entry.query = Some((at.clone(), body));
                (entry.value_type == Some(ValueType::Nodes))
                    .then(|| analysis.infer(&at, body, View::Full))
            }
            _ => None,
        });
        let mut table = Table::default();
        match inferred {
            Some(Inferred { described, precision, .. }) => {
                entry.precision = precision;
                table.define(key.clone(), described.pattern);
                described.helpers.into_iter().for_each(|(name, helper)| table.define(name, helper));
            }
            None => {
                entry.precision = Precision::AtMost;
                table.define(key.clone(), Pattern::Any);
            }
        }
        self.env.definitions.push(table);
        self.typeofs.push(entry);
    }

    fn compare(&self, left: &Pattern, right: &Pattern, [a, b]: [&str; 2]) -> Containment {
        let db = self.checker.db;
        match (self.value_type(left), self.value_type(right)) {
            (Some(ValueType::Nodes), Some(ValueType::Nodes)) => {}
            (Some(left), Some(right)) if left == right => return Containment::Holds,
            (Some(left), Some(right)) => {
                let (left, right) = (findings::kind_of_value(left), findings::kind_of_value(right));
                return Containment::Fails(
                    format!("{a} stands for {left}, and {b} for {right}"),
                    None,
                );
            }
            _ => {
                return Containment::Unknown(
                    "what kind of value a query gives is not known before it runs",
                );
            }
        }

        // An inexact `typeof` may hold more than can be selected. That cannot make a proof wrong
        // where it widens the left side or narrows the right, nor a counter-example the other way.
        let (mut harms_proof, mut harms_example) = (Precision::Exact, Precision::Exact);
        self.weigh(left, &mut harms_example, &mut harms_proof);
        self.weigh(right, &mut harms_proof, &mut harms_example);
        let query = self.as_typeof(left).and_then(|it| it.query.as_ref());
        let outcome = match query {
            Some((at, body)) => {
                harms_example = Precision::Exact;
                self.weigh(right, &mut harms_proof, &mut harms_example);
                containment(self.env.result_outside(db, at, body, right), |witness| {
                    format!("`{}` in the example is of type {a}, but not of {b}", witness.node)
                })
            }
            None => containment(self.env.value_outside(db, left, right), |witness| {
                let value =
                    if witness.document.is_empty() { "the empty sequence" } else { "the example" };
                format!("{value} is of type {a}, but not of {b}")
            }),
        };
        match (&outcome, harms_proof, harms_example) {
            (Containment::Holds, Precision::TooComplex, _)
            | (Containment::Fails(..), _, Precision::TooComplex) => Containment::TooComplex,
            (Containment::Holds, Precision::AtMost, _)
            | (Containment::Fails(..), _, Precision::AtMost)
                if left != right =>
            {
                Containment::Unknown(
                    "a `typeof` in it is only an upper bound, as its query has a condition that the analysis does not model",
                )
            }
            _ => outcome,
        }
    }

    /// Notes the worst precision among the `typeof`s that widen the type, and those that narrow it.
    fn weigh(&self, ty: &Pattern, widening: &mut Precision, narrowing: &mut Precision) {
        match ty {
            Pattern::Difference(left, right) => {
                self.weigh(left, widening, narrowing);
                self.weigh(right, narrowing, widening);
            }
            Pattern::Filter(inner, predicate) => {
                self.weigh(inner, widening, narrowing);
                Part::Expr(predicate).walk(&mut |part| {
                    if let Part::Pattern(inner @ Pattern::Named(..)) = part {
                        self.weigh(inner, widening, narrowing);
                        self.weigh(inner, narrowing, widening);
                    }
                });
            }
            _ => match self.as_typeof(ty) {
                Some(found) => *widening = found.precision.max(*widening),
                None => ty.children().for_each(|child| self.weigh(child, widening, narrowing)),
            },
        }
    }

    fn value_type(&self, ty: &Pattern) -> Option<ValueType> {
        self.as_typeof(ty).map_or_else(|| Some(value_type(self.checker, ty)), |it| it.value_type)
    }

    fn as_typeof(&self, ty: &Pattern) -> Option<&Typeof<'db>> {
        let Pattern::Named(name, _) = ty else { return None };
        self.find(name)
    }

    fn find(&self, key: &Symbol) -> Option<&Typeof<'db>> {
        self.typeofs.iter().find(|it| it.key == *key)
    }
}
