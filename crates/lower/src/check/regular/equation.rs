//! The least solution of an equation `X = f(X)` between languages, where that is regular.
//!
//! Take `X = X, sep, item | item`. Cut at each `X`, a word of the right side falls into what comes
//! before the first (here nothing), between two (there is no such word), and after the last
//! (`sep, item`); a word without any is whole (`item`). If a return from `X` may go on after any use
//! of it, and not only after the one that it came from, the language is regular:
//!
//! ```text
//! X = Y, (between, Y)*    where    Y = before*, whole, after*
//! ```
//!
//! That is Mohri and Nederhof's approximation, here `item, (sep, item)*`. It holds every word of
//! `X`, and it may hold more: `X = a, X, b | ()` becomes `a*, b*`. So it counts as equal only once
//! that is proved.

use super::regex::Regex;

pub(super) struct Equation {
    /// The letter that stands for `X`.
    pub(super) unknown: usize,
    pub(super) right: Regex,
}

/// The words of an expression, cut at each `X`.
struct Cuts {
    whole: Regex,
    before: Regex,
    between: Regex,
    after: Regex,
}

/// A larger expression is of no use to a reader, and slow to compare.
pub(super) const MAX_SIZE: usize = 200;
/// The expressions in a proof are never shown, and may be larger.
const MAX_PROOF_SIZE: usize = 3_000;

impl Equation {
    /// Whether some way through it does without `X`. Otherwise its language is empty.
    pub(super) fn can_end(&self) -> bool {
        self.at(&Regex::None) != Regex::None
    }

    /// A regular superset of the solution, and whether it is proved to be the solution itself.
    pub(super) fn solve(&self) -> Option<(Regex, bool)> {
        let Cuts { whole, before, between, after } = self.cuts(&self.right)?;
        let one = Regex::sequence([before.clone().star(), whole.clone(), after.clone().star()]);
        let wide = Regex::sequence([one.clone(), Regex::sequence([between, one]).star()]);
        let wide = small(wide)?.simplified();
        if self.is_solved_by(&wide) {
            return Some((wide, true));
        }
        // Unfolding brings it closer, and with `X = a, X, a | ()` the two sides can be joined.
        let once = small(self.at(&wide)).map(Regex::simplified);
        let twice = once.as_ref().and_then(|once| small(self.at(once)));
        let rounds = Regex::sequence([before, after]).star();
        let joined = [[whole.clone(), rounds.clone()], [rounds, whole]].map(Regex::sequence);
        let mut guesses = joined.into_iter().chain(once).chain(twice);
        let equal = guesses.find(|guess| self.is_solved_by(guess));
        Some(equal.map_or((wide, false), |equal| (equal.simplified(), true)))
    }

    /// `f(value)`
    fn at(&self, value: &Regex) -> Regex {
        self.right.substituted(self.unknown, value)
    }

    /// The least solution lies within `guess` if `f(guess)` does. And it holds all of `guess` if
    /// `f` makes each word of that from shorter ones, by induction on their length.
    fn is_solved_by(&self, guess: &Regex) -> bool {
        let from_shorter = || self.built_from_shorter(&self.right, guess);
        guess.is_nullable() == self.at(&Regex::None).is_nullable()
            && Some(self.at(guess))
                .is_some_and(|next| next.size() <= MAX_PROOF_SIZE && next.is_within(guess))
            && from_shorter().is_some_and(|it| guess.is_within(&Regex::union([Regex::Empty, it])))
    }

    /// The words of `part`, with `guess` for `X`, of which no single `X` takes all.
    fn built_from_shorter(&self, part: &Regex, guess: &Regex) -> Option<Regex> {
        let all = |part: &Regex| part.substituted(self.unknown, guess);
        let shorter = |part: &Regex| self.built_from_shorter(part, guess);
        let built = match part {
            _ if !part.letters().contains(&self.unknown) => part.clone(),
            Regex::Union(parts) => {
                Regex::union(parts.iter().map(shorter).collect::<Option<Vec<_>>>()?)
            }
            Regex::Star(inner) => {
                let round = all(inner).non_empty();
                Regex::union([shorter(inner)?, Regex::sequence([round.clone(), round, all(part)])])
            }
            Regex::Sequence(parts) => {
                let (first, rest) = (&parts[0], &Regex::sequence(parts[1..].to_vec()));
                let mut ways =
                    vec![Regex::sequence([all(first).non_empty(), all(rest).non_empty()])];
                for (alone, other) in [(first, rest), (rest, first)] {
                    if all(other).is_nullable() {
                        ways.push(shorter(alone)?);
                    }
                }
                Regex::union(ways)
            }
            _ => Regex::None,
        };
        (built.size() <= MAX_PROOF_SIZE).then_some(built)
    }

    fn cuts(&self, part: &Regex) -> Option<Cuts> {
        use Regex as R;
        let plain = |whole| Cuts { whole, before: R::None, between: R::None, after: R::None };
        let then = |parts: &[&Regex]| R::sequence(parts.iter().map(|&part| part.clone()));
        let cuts = match part {
            _ if !part.letters().contains(&self.unknown) => plain(part.clone()),
            R::Union(parts) => parts.iter().try_fold(plain(R::None), |a, b| {
                let b = self.cuts(b)?;
                Some(Cuts {
                    whole: R::union([a.whole, b.whole]),
                    before: R::union([a.before, b.before]),
                    between: R::union([a.between, b.between]),
                    after: R::union([a.after, b.after]),
                })
            })?,
            R::Sequence(parts) => parts.iter().try_fold(plain(R::Empty), |a, b| {
                let b = self.cuts(b)?;
                Some(Cuts {
                    between: R::union([a.between, b.between, then(&[&a.after, &b.before])]),
                    before: R::union([a.before, then(&[&a.whole, &b.before])]),
                    after: R::union([b.after, then(&[&a.after, &b.whole])]),
                    whole: R::sequence([a.whole, b.whole]),
                })
            })?,
            R::Star(inner) => {
                let Cuts { whole, before, between, after } = self.cuts(inner)?;
                let whole = whole.star();
                Cuts {
                    between: R::union([between, then(&[&after, &whole, &before])]),
                    before: then(&[&whole, &before]),
                    after: then(&[&after, &whole]),
                    whole,
                }
            }
            _ => Cuts { before: R::Empty, after: R::Empty, ..plain(R::None) },
        };
        let sizes = [&cuts.whole, &cuts.before, &cuts.between, &cuts.after].map(Regex::size);
        sizes.iter().all(|&size| size <= MAX_SIZE).then_some(cuts)
    }

    /// Whether these weights of the letters prove that the solution is not regular.
    ///
    /// With -1 for `a` and 1 for `b`, no word of `X = a, X, b | ()` weighs less than 0, though what
    /// stands before `X` does. A regular language would let that part be repeated alone, which
    /// gives words as light as one likes.
    pub(super) fn is_refuted_by(&self, weight: &dyn Fn(usize) -> f64) -> bool {
        const ROUNDS: usize = 8;
        let round = |least: f64| {
            lightest(&self.right, &|letter| {
                if letter == self.unknown { least } else { weight(letter) }
            })
        };
        let least = (0..ROUNDS).fold(f64::INFINITY, |least, _| round(least));
        let is_bounded = least.is_finite() && round(least) == least;
        is_bounded
            && self.cuts(&self.right).is_some_and(|cuts| {
                lightest(&cuts.before, weight) < 0.0 || lightest(&cuts.after, weight) < 0.0
            })
    }
}

fn small(regex: Regex) -> Option<Regex> {
    (regex.size() <= MAX_SIZE).then_some(regex)
}

/// The least weight of a word: infinite if there is none, or no least one.
fn lightest(regex: &Regex, weight: &dyn Fn(usize) -> f64) -> f64 {
    let parts = regex.parts().iter().map(|part| lightest(part, weight));
    match regex {
        Regex::None => f64::INFINITY,
        Regex::Empty => 0.0,
        &Regex::Letter(letter) => weight(letter),
        Regex::Union(_) => parts.fold(f64::INFINITY, f64::min),
        // A part without any word leaves none, however light the others are.
        Regex::Sequence(_) => {
            Some(parts.sum::<f64>()).filter(|sum| !sum.is_nan()).unwrap_or(f64::INFINITY)
        }
        Regex::Star(_) if parts.sum::<f64>() < 0.0 => f64::NEG_INFINITY,
        Regex::Star(_) => 0.0,
    }
}
