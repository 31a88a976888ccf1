//! Compares the rows of paths with binders, up to the names of their variables.

use pleach_eval::{Plan, Value};
use pleach_ir::{Expr, ExprKind, Symbol};
use pleach_paths::{At, Pair, columns};
use pleach_xml::Node;

use super::{Verdict, Witness};
use crate::{Db, Environment};

/// The questions that the search for a pairing of the variables may ask.
const MAX_QUESTIONS: usize = 200;
/// The one column of a path without binders, which holds what it selects. No source can name it.
const SELECTED: &str = ".";

/// A row that only `left` yields, however its variables are paired with those of `right`.
pub(super) fn only_left(
    env: &Environment,
    db: &dyn Db,
    at: &At,
    left: &Expr,
    right: &Expr,
) -> Verdict {
    let [left, mut right] = [left, right].map(|side| {
        let selected = ExprKind::Binder(SELECTED.into()).into();
        if columns(side).is_empty() { side.clone().filtered(selected) } else { side.clone() }
    });
    let (ours, mut theirs) = (columns(&left), columns(&right));
    if ours.len() != theirs.len() {
        // No row of one is a row of the other.
        (right, theirs) = (ExprKind::Union(Vec::new()).into(), Vec::new());
    } else if theirs.iter().all(|name| ours.contains(name)) {
        theirs = ours.clone();
    }
    let likeliest: Vec<Pair> = ours.iter().cloned().zip(theirs.iter().cloned()).collect();
    let mut comparison = Comparison { env, db, at, left, right, ours, theirs, questions: 0 };
    let verdict = comparison.ask(&likeliest);
    if likeliest.len() < 2 || matches!(verdict, Verdict::Impossible | Verdict::TooComplex) {
        return verdict;
    }
    comparison.complete(&[]).unwrap_or(verdict)
}

struct Comparison<'a> {
    env: &'a Environment,
    db: &'a dyn Db,
    at: &'a At,
    left: Expr,
    right: Expr,
    ours: Vec<Symbol>,
    theirs: Vec<Symbol>,
    questions: usize,
}

impl Comparison<'_> {
    /// The best answer among the pairings that start with `pairs`, or `None` if each of them has a
    /// counter-example. One for the first few columns rules out all ways to pair the others.
    fn complete(&mut self, pairs: &[Pair]) -> Option<Verdict> {
        let Some(next) = self.ours.get(pairs.len()).cloned() else {
            return Some(Verdict::Impossible);
        };
        let mut undecided = None;
        for other in self.theirs.clone() {
            if pairs.iter().any(|pair| pair.1 == other) {
                continue;
            }
            let pairs = [pairs, &[(next.clone(), other)]].concat();
            let verdict = match self.ask(&pairs) {
                Verdict::Found(_) => None,
                Verdict::Impossible => self.complete(&pairs),
                open => Some(open),
            };
            if matches!(verdict, Some(Verdict::Impossible | Verdict::TooComplex)) {
                return verdict;
            }
            undecided = undecided.or(verdict);
        }
        undecided
    }

    fn ask(&mut self, pairs: &[Pair]) -> Verdict {
        self.questions += 1;
        if self.questions > MAX_QUESTIONS {
            return Verdict::TooComplex;
        }
        let Comparison { env, db, at, left, right, ours, .. } = &*self;
        let search = env.analyze(*db, |analysis| analysis.row_only_left(at, left, right, pairs));
        let mut row = Vec::new();
        let verdict = env.confirm(search, at, &[left, right], |document, scope, context| {
            let rows =
                |side| match Plan::with_binders(side, scope).ok()?.evaluate(document, context) {
                    Ok(Value::Rows(rows)) => Some(rows),
                    Ok(Value::Nodes(nodes)) if nodes.is_empty() => Some(Vec::new()),
                    _ => None,
                };
            let cell = |row: &[Node], names: &[Symbol], name: &Symbol| {
                names.iter().position(|other| other == name).map(|index| row[index])
            };
            let (others, theirs) = (rows(right)?, columns(right));
            let agree = |own: &[Node], other: &[Node]| {
                pairs.iter().all(|(a, b)| cell(own, ours, a) == cell(other, &theirs, b))
            };
            let mut own = rows(left)?.into_iter();
            let found = own.find(|own| !others.iter().any(|other| agree(own, other)))?;
            let places = found.iter().map(|&node| pleach_eval::location(document, node));
            row =
                ours.iter().cloned().zip(places).filter(|(name, _)| &**name != SELECTED).collect();
            found.first().copied()
        });
        match verdict {
            Verdict::Found(witness) => Verdict::Found(Witness { row, ..witness }),
            other => other,
        }
    }
}
