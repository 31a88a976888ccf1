//! The fix for an irregular definition: an equal regular pattern, or else the nearest wider one.
//!
//! The definitions on the cycle are read as equations between languages. Their letters are the
//! parts that do not recurse, such as `item{any}`, and keep their source text. What is proved for
//! any letters holds for these, whatever they match.

mod equation;
mod inclusion;
mod regex;

use pleach_ir::Symbol;
use pleach_syntax::{AstNode, Fix, SyntaxKind, ast};

use self::{
    equation::{Equation, MAX_SIZE},
    regex::Regex,
};
use super::{Sources, tightness::Tightness};
use crate::Problem;

/// The most definitions on one cycle, and the most copies that `X^n` is written out as.
pub(crate) const MAX_MEMBERS: usize = 8;
/// A longer pattern is not quoted in the title of its fix.
const MAX_QUOTED: usize = 60;

/// `members` reach each other, and the first is defined as `body`.
pub(super) fn with_fix(
    problem: Problem,
    body: &ast::Pattern,
    members: &[Symbol],
    sources: Sources,
) -> Problem {
    let letters = members.iter().map(|name| Letter { text: name.to_string(), source: None });
    let mut system =
        System { members, sources, letters: letters.collect(), is_exact: true, shuffles: false };
    let Some(mut equation) = system.reduce(body) else { return problem };
    let can_end = equation.can_end();
    if !can_end {
        equation.right = Regex::union([equation.right, Regex::Empty]);
    }
    let solved =
        if system.shuffles { Some((system.any_order(&equation), false)) } else { equation.solve() };
    let Some((solution, is_equal)) = solved else { return problem };
    let text = system.print(&solution, Tightness::Union);
    let is_short = text.len() <= MAX_QUOTED && !text.contains('\n');
    let fix = |quality: &str| {
        let quoted = if is_short { format!(" `{text}`") } else { String::new() };
        let title = format!("Change to the {quality} pattern{quoted}");
        Fix { title, edits: vec![(body.range(), text.clone())] }
    };
    let name = &members[0];
    if !can_end {
        let help = format!("no side of `{name}` does without `{name}`, so it matches nothing");
        return problem.help(help).alternative(fix("wider"));
    }
    if is_equal && system.is_exact {
        let problem = Problem { help: None, ..problem };
        // Comments between the letters would be lost.
        let tokens = body.syntax().descendants_with_tokens().filter_map(|it| it.into_token());
        let mut comments = tokens.filter(|token| token.kind().is_comment());
        if comments.any(|comment| !text.contains(comment.text())) {
            return problem.alternative(fix("equal"));
        }
        return problem.fix(fix("equal"));
    }
    match system.counted_against(&equation) {
        Some([one, other]) => problem
            .help(format!(
                "no regular pattern is equal: it would have to count each `{one}` against each `{other}`"
            ))
            .alternative(fix("wider")),
        None => problem.alternative(fix("possibly wider")),
    }
}

struct Letter {
    text: String,
    /// A member of the cycle has none, nor has `any` where it stands in for something.
    source: Option<ast::Pattern>,
}

struct System<'a> {
    members: &'a [Symbol],
    sources: Sources<'a>,
    /// The members come first.
    letters: Vec<Letter>,
    /// Nothing has been widened so far.
    is_exact: bool,
    /// The recursion passes through an `interleave`, so the order of the letters says nothing.
    shuffles: bool,
}

impl System<'_> {
    /// The equation of the first member alone. The others are solved and put in, from the last.
    fn reduce(&mut self, body: &ast::Pattern) -> Option<Equation> {
        let mut sides = vec![self.read(body)?];
        for name in self.members.get(1..)? {
            sides.push(self.read(&(self.sources)(name)?)?);
        }
        loop {
            let equation = Equation { right: sides.pop()?, unknown: sides.len() };
            if equation.right.size() > MAX_SIZE {
                return None;
            }
            let recurses = equation.right.letters().contains(&equation.unknown);
            if sides.is_empty() {
                // A cycle through a predicate is not seen here, and would stay.
                return recurses.then_some(equation);
            }
            let (value, is_equal) =
                if recurses { equation.solve()? } else { (equation.right, true) };
            self.is_exact &= is_equal;
            for side in &mut sides {
                *side = side.substituted(equation.unknown, &value);
            }
        }
    }

    /// `None` if a variable is bound to the recursion, or it is too large.
    fn read(&mut self, pattern: &ast::Pattern) -> Option<Regex> {
        use ast::Pattern as P;
        let regex = match pattern {
            P::Paren(paren) => paren.inner().map_or(Some(Regex::Empty), |it| self.read(&it))?,
            P::Keyword(keyword) if keyword.keyword() == "none" => Regex::None,
            P::Chain(chain) if Tightness::of(pattern) != Tightness::Intersection => {
                let parts = self.read_all(chain.operands())?;
                let is_union = chain.operator() == SyntaxKind::PIPE;
                if is_union { Regex::union(parts) } else { Regex::sequence(parts) }
            }
            P::Postfix(postfix) => self.postfix(postfix)?,
            // An operand alone holds all that `&` and `-` leave of it.
            P::Chain(chain) => {
                let parts = self.read_all(chain.operands())?;
                if !parts.iter().any(|part| self.recurses(part)) {
                    return Some(self.letter(pattern));
                }
                self.is_exact = false;
                parts.into_iter().next()?
            }
            P::Kind(kind) if kind.keyword() == "interleave" => {
                let all = Regex::sequence(self.read_all(kind.operands())?);
                if !self.recurses(&all) {
                    return Some(self.letter(pattern));
                }
                (self.is_exact, self.shuffles) = (false, true);
                all
            }
            P::Bind(bind) => {
                let inner = self.read(&bind.inner()?)?;
                (!self.recurses(&inner)).then(|| self.letter(pattern))?
            }
            _ => self.letter(pattern),
        };
        (regex.size() <= MAX_SIZE).then_some(regex)
    }

    fn read_all(&mut self, parts: impl Iterator<Item = ast::Pattern>) -> Option<Vec<Regex>> {
        let parts: Vec<_> =
            parts.take(MAX_SIZE + 1).map(|it| self.read(&it)).collect::<Option<_>>()?;
        (parts.len() <= MAX_SIZE).then_some(parts)
    }

    fn postfix(&mut self, postfix: &ast::PostfixPat) -> Option<Regex> {
        let mut regex = self.read(&postfix.base()?)?;
        let recurses = self.recurses(&regex);
        for part in postfix.postfixes() {
            let bounds = match part {
                ast::PatternPostfix::Repetition(repetition) => repetition.bounds(),
                ast::PatternPostfix::Predicate(_) => None,
            };
            regex = match bounds {
                Some(bounds @ ((0 | 1, None) | (0, Some(1)))) => repeated(&regex, bounds),
                _ if !recurses => {
                    return Some(self.letter(&ast::Pattern::Postfix(postfix.clone())));
                }
                Some((min, max)) if max.unwrap_or(min) as usize <= MAX_MEMBERS => {
                    repeated(&regex, (min, max))
                }
                other => {
                    self.is_exact = false;
                    other.map_or(regex.clone(), |(min, _)| repeated(&regex, (min.min(1), None)))
                }
            };
            (regex.size() <= MAX_SIZE).then_some(())?;
        }
        Some(regex)
    }

    /// The equation's letters in any order, or `any` if one may be several nodes to shuffle.
    fn any_order(&mut self, equation: &Equation) -> Regex {
        let mut letters = equation.right.letters();
        letters.remove(&equation.unknown);
        if letters.iter().any(|&letter| self.element(letter).is_none()) {
            return self.intern("any".to_owned(), None);
        }
        Regex::union(letters.into_iter().map(Regex::Letter)).star()
    }

    fn recurses(&self, regex: &Regex) -> bool {
        regex.letters().first().is_some_and(|&first| first < self.members.len())
    }

    fn letter(&mut self, pattern: &ast::Pattern) -> Regex {
        self.intern(pattern.syntax().to_string(), Some(pattern.clone()))
    }

    fn intern(&mut self, text: String, source: Option<ast::Pattern>) -> Regex {
        let known = self.letters.iter().position(|letter| letter.text == text);
        Regex::Letter(known.unwrap_or_else(|| {
            self.letters.push(Letter { text, source });
            self.letters.len() - 1
        }))
    }

    /// The local name of the one element that the letter matches.
    fn element(&self, letter: usize) -> Option<String> {
        let mut pattern = self.letters[letter].source.clone()?;
        for _ in 0..MAX_MEMBERS {
            pattern = match pattern.without_parens() {
                ast::Pattern::Element(element) => {
                    let name = element.name()?.text();
                    let local = name.rsplit([':', '}']).next()?;
                    return (local != "*").then(|| local.to_owned());
                }
                ast::Pattern::Name(name) => (self.sources)(&name.name()?.text().into())?,
                ast::Pattern::Bind(bind) => bind.inner()?,
                _ => return None,
            };
        }
        None
    }

    /// Two names whose numbers the equation ties together, which no regular pattern can.
    fn counted_against(&self, equation: &Equation) -> Option<[String; 2]> {
        let mut names = vec![None; self.letters.len()];
        for letter in equation.right.letters().into_iter().filter(|&letter| letter != 0) {
            let holds_no_element = matches!(&*self.letters[letter].text, "text" | "text()");
            names[letter] = if holds_no_element { None } else { Some(self.element(letter)?) };
        }
        let all = || names.iter().flatten().take(2 * MAX_MEMBERS).filter(|_| self.is_exact);
        let mut pairs = all().flat_map(|light| all().map(move |heavy| [light, heavy]));
        let pair = pairs.find(|&[light, heavy]| {
            [1.0, 16.0].into_iter().any(|much| {
                equation.is_refuted_by(&|letter| match &names[letter] {
                    Some(name) if name == light => -1.0,
                    Some(name) if name == heavy => much,
                    _ => 0.0,
                })
            })
        });
        pair.map(|pair| pair.map(String::clone))
    }

    fn print(&self, regex: &Regex, needed: Tightness) -> String {
        let repeat = |inner: &Regex, operator| self.print(inner, Tightness::Atom) + operator;
        let (text, own) = match regex {
            Regex::None => ("none".to_owned(), Tightness::Atom),
            Regex::Empty => ("()".to_owned(), Tightness::Atom),
            &Regex::Letter(letter) => {
                let Letter { text, source } = &self.letters[letter];
                (text.clone(), source.as_ref().map_or(Tightness::Atom, Tightness::of))
            }
            Regex::Star(inner) => (repeat(inner, "*"), Tightness::Postfix),
            Regex::Union(parts) if parts.contains(&Regex::Empty) => {
                let others = parts.iter().filter(|&part| *part != Regex::Empty).cloned();
                (repeat(&Regex::union(others), "?"), Tightness::Postfix)
            }
            Regex::Union(parts) => {
                let parts = parts.iter().map(|part| self.print(part, Tightness::Intersection));
                (parts.collect::<Vec<_>>().join(" | "), Tightness::Union)
            }
            Regex::Sequence(parts) => {
                let items = self.items(parts);
                let own = if items.len() == 1 { Tightness::Postfix } else { Tightness::Sequence };
                (items.join(", "), own)
            }
        };
        own.fit(text, needed)
    }

    /// The parts of a sequence as text, with `P+` for `P, P*` and for `P*, P`.
    fn items(&self, parts: &[Regex]) -> Vec<String> {
        let plus = |(index, part): (usize, &Regex)| {
            let Regex::Star(inner) = part else { return None };
            let once = match &**inner {
                Regex::Sequence(once) => once,
                one => std::slice::from_ref(one),
            };
            let (before, after) = (&parts[..index], &parts[index + 1..]);
            let rest = before.strip_suffix(once).map(|before| (before, after));
            let (before, after) = rest.or_else(|| Some((before, after.strip_prefix(once)?)))?;
            Some((before, (**inner).clone(), after))
        };
        match parts.iter().enumerate().filter_map(plus).max_by_key(|(_, inner, _)| inner.size()) {
            Some((before, inner, after)) => {
                let own = vec![self.print(&inner, Tightness::Atom) + "+"];
                [self.items(before), own, self.items(after)].concat()
            }
            None => parts.iter().map(|part| self.print(part, Tightness::Bind)).collect(),
        }
    }
}

fn repeated(regex: &Regex, (min, max): (u32, Option<u32>)) -> Regex {
    let optional = Regex::union([regex.clone(), Regex::Empty]);
    let more = max.map_or(vec![regex.clone().star()], |max| vec![optional; (max - min) as usize]);
    Regex::sequence(vec![regex.clone(); min as usize].into_iter().chain(more))
}
