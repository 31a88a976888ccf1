//! Linearity: a match binds each variable exactly once, and a type binds none.

mod fixes;

use std::{cmp::Reverse, collections::BTreeMap};

use pleach_ir::{NodeId, Symbol, is_slip};
use pleach_syntax::{AstNode, DeclarationKind, Fix, Parse, SyntaxKind, SyntaxNode, TextRange, ast};

use self::fixes::Fixer;
use super::{Sources, Summaries};
use crate::{Anchor, Code, MAX_SUGGESTIONS, Problem, SourceMap};

pub(super) fn check(
    parse: &Parse,
    map: &SourceMap,
    summaries: Summaries,
    sources: Sources,
) -> Vec<Problem> {
    let fixer = Fixer { summaries, sources };
    let mut checker = Checker { map, fixer, problems: Vec::new(), in_rule: false };
    match parse.declarations().next() {
        Some(item) => checker.declaration(&item),
        None => _ = checker.all(parse.syntax().children()),
    }
    checker.problems
}

/// A side that lacks more variables than this is no slip of the pen, and gets no fix.
const MAX_MISSING: usize = 20;

/// The variables that a pattern or an expression binds.
type Bound = BTreeMap<Symbol, Occurrence>;

#[derive(Clone)]
struct Occurrence {
    /// The variable, or the name that leads to it.
    range: TextRange,
    /// For a name, the definition and the place that bind the variable.
    origin: Option<(Symbol, NodeId)>,
}

struct Checker<'a> {
    map: &'a SourceMap,
    fixer: Fixer<'a>,
    problems: Vec<Problem>,
    /// A rule's binders have rules of their own.
    in_rule: bool,
}

impl Checker<'_> {
    fn declaration(&mut self, item: &ast::Declaration) {
        self.in_rule = item.kind() == DeclarationKind::Rule;
        for part in item.syntax().children() {
            let bound = self.node(&part);
            let place = match (item.kind(), part.kind()) {
                (_, SyntaxKind::ANNOTATION) => "an annotation",
                (_, SyntaxKind::AT_CLAUSE) => "the path after `at`",
                (DeclarationKind::Input, _) => "the input type",
                (DeclarationKind::Output, _) => "the output type",
                (DeclarationKind::Assert, _) if ast::Pattern::cast(part.clone()).is_some() => {
                    "an assertion"
                }
                (DeclarationKind::Type, _) => {
                    let keyword = item.syntax().first_token().map(|token| token.text_range());
                    let fix = Fix::replace(keyword.unwrap_or_default(), "pattern");
                    let problem = self.in_type(&part, &bound, "a type");
                    let help = "declare it with `pattern`, which may bind variables";
                    self.problems.extend(problem.map(|problem| problem.help(help).fix(fix)));
                    continue;
                }
                _ => continue,
            };
            self.problems.extend(self.in_type(&part, &bound, place));
        }
    }

    fn node(&mut self, node: &SyntaxNode) -> Bound {
        if let Some(pattern) = ast::Pattern::cast(node.clone()) {
            return self.pattern(pattern);
        }
        if let Some(expr) = ast::Expr::cast(node.clone()) {
            return self.expr(expr);
        }
        let bound = self.all(node.children());
        if node.kind() != SyntaxKind::PATTERN_TEST {
            return bound;
        }
        let help = "a step binds its node with a binder, as in `a[?x]`";
        self.problems.extend(self.in_type(node, &bound, "a node test").map(|it| it.help(help)));
        Bound::new()
    }

    fn pattern(&mut self, pattern: ast::Pattern) -> Bound {
        match pattern {
            ast::Pattern::Name(name) => self.name(name.range()),
            ast::Pattern::Bind(bind) => {
                let mut bound = self.all(bind.syntax().children());
                for name in bind.names() {
                    let own = Occurrence { range: name.range(), origin: None };
                    self.add(&mut bound, name.text().into(), own, name.syntax());
                }
                bound
            }
            ast::Pattern::Postfix(postfix) => self.postfix(&postfix),
            ast::Pattern::Chain(chain) if chain.operator() == SyntaxKind::PIPE => {
                self.branches(chain.syntax(), "|")
            }
            ast::Pattern::Chain(chain) => {
                let mut kept = Vec::from_iter(chain.operands().next());
                for (operator, operand) in chain.links() {
                    match operand {
                        Some(right) if operator.kind() == SyntaxKind::MINUS => {
                            let bound = self.pattern(right.clone());
                            let place = "the right side of `-`";
                            self.problems.extend(self.in_type(right.syntax(), &bound, place));
                        }
                        operand => kept.extend(operand),
                    }
                }
                self.all(kept.iter().map(|part| part.syntax().clone()))
            }
            other => self.all(other.syntax().children()),
        }
    }

    fn postfix(&mut self, postfix: &ast::PostfixPat) -> Bound {
        let bound = postfix.base().map(|base| self.pattern(base)).unwrap_or_default();
        let mut reported = false;
        for part in postfix.postfixes() {
            match (part, bound.first_key_value()) {
                (ast::PatternPostfix::Predicate(predicate), _) => {
                    let inside = self.node(predicate.syntax());
                    let place = "a pattern's predicate";
                    self.problems.extend(self.in_type(predicate.syntax(), &inside, place));
                }
                (ast::PatternPostfix::Repetition(repetition), Some((variable, occurrence)))
                    if !reported && repetition.bounds() != Some((1, Some(1))) =>
                {
                    reported = true;
                    let problem = repeated(variable, occurrence, &repetition);
                    let variables: Vec<_> = bound.keys().cloned().collect();
                    let fixes =
                        self.fixer().and_then(|it| it.repeated(postfix, &repetition, &variables));
                    let (preferred, other) = fixes.unwrap_or_default();
                    let removal = || self.fixer()?.remove(postfix.syntax(), variable);
                    let other = other.or_else(|| preferred.is_none().then(removal)?);
                    self.problems.push(offering(problem, preferred, other));
                }
                _ => {}
            }
        }
        bound
    }

    fn expr(&mut self, expr: ast::Expr) -> Bound {
        let children = expr.syntax().children();
        let barrier = match &expr {
            ast::Expr::Binder(binder) => {
                let name = binder.name().filter(|_| !self.in_rule);
                let own = |name: ast::Name| {
                    (name.text().into(), Occurrence { range: name.range(), origin: None })
                };
                return name.map(own).into_iter().collect();
            }
            ast::Expr::Path(_)
            | ast::Expr::Step(_)
            | ast::Expr::Postfix(_)
            | ast::Expr::Paren(_) => {
                return self.all(children);
            }
            ast::Expr::Call(call) => {
                match call.name().map(|name| name.text()).unwrap_or_default() {
                    name if matches!(&*name, "boolean" | "exists") => return self.all(children),
                    name => format!("under `{name}()`"),
                }
            }
            ast::Expr::Chain(chain) => {
                let links = chain.links();
                match links.first().map_or("", |(operator, _)| operator.text()) {
                    "and" => return self.all(children),
                    operator @ ("or" | "|" | "∪" | "union") => {
                        return self.branches(chain.syntax(), operator);
                    }
                    "intersect" | "except" => {
                        let mut kept = Vec::from_iter(chain.first());
                        for (operator, operand) in &links {
                            match operand.clone() {
                                Some(right) if operator.text() == "except" => {
                                    let bound = self.expr(right.clone());
                                    self.barred(right.syntax(), &bound, "after `except`");
                                }
                                operand => kept.extend(operand),
                            }
                        }
                        return self.all(kept.iter().map(|part| part.syntax().clone()));
                    }
                    operator => format!("in an operand of `{operator}`"),
                }
            }
            ast::Expr::If(_) => "in an `if`".to_owned(),
            ast::Expr::Binding(binding) => format!("in a `{}`", binding.keyword()),
            _ => "in this expression".to_owned(),
        };
        let bound = self.all(children);
        self.barred(expr.syntax(), &bound, &barrier);
        Bound::new()
    }

    /// Parts that all match, and so may share no variable.
    fn all(&mut self, parts: impl Iterator<Item = SyntaxNode>) -> Bound {
        let mut bound = Bound::new();
        for part in parts {
            let more = self.node(&part);
            if bound.is_empty() {
                bound = more;
            } else {
                for (name, occurrence) in more {
                    self.add(&mut bound, name, occurrence, &part);
                }
            }
        }
        bound
    }

    /// Adds a variable that `part` binds to those of the parts before it.
    fn add(&mut self, bound: &mut Bound, variable: Symbol, second: Occurrence, part: &SyntaxNode) {
        let Some(first) = bound.get(&variable) else {
            bound.insert(variable, second);
            return;
        };
        let how = if part.kind() == SyntaxKind::NAME { ", inside its own `as`" } else { "" };
        let message = format!("`{variable}` is bound twice{how}");
        let problem = Problem::new(Code::NonLinear, second.range, message)
            .help("a match binds each variable exactly once: give one of them another name")
            .related(Anchor::Here(first.range), format!("`{variable}` is first bound here"));
        let mut problem = with_origin(problem, &variable, first);
        if first.origin != second.origin {
            problem = with_origin(problem, &variable, &second);
        }
        if let Some(fixer) = self.fixer() {
            let new = fixer.fresh(part, &variable);
            let mut siblings = std::iter::successors(part.prev_sibling(), SyntaxNode::prev_sibling);
            let earlier = siblings.find(|it| it.text_range().contains_range(first.range));
            let of_first = earlier.and_then(|it| fixer.rename(&it, "the first", &variable, &new));
            let of_second = fixer.rename(part, "the second", &variable, &new);
            // Renaming a variable that stands here is less of a change than copying a definition.
            let is_second = second.origin.is_none() || first.origin.is_some();
            let (preferred, other) =
                if is_second { (of_second, of_first) } else { (of_first, of_second) };
            problem = offering(
                problem,
                preferred,
                other.into_iter().chain(fixer.remove(part, &variable)),
            );
        }
        self.problems.push(problem);
    }

    /// Alternatives, which must all bind the same variables.
    fn branches(&mut self, chain: &SyntaxNode, operator: &str) -> Bound {
        let mut branches: Vec<_> = chain.children().map(|it| (self.node(&it), it)).collect();
        self.slips(&mut branches, operator);
        let mut all = Bound::new();
        for (variable, occurrence) in branches.iter().flat_map(|(bound, _)| bound) {
            all.entry(variable.clone()).or_insert_with(|| occurrence.clone());
        }
        for (bound, branch) in branches.iter().filter(|(bound, _)| bound.len() < all.len()) {
            let missing = all.iter().filter(|(variable, _)| !bound.contains_key(*variable));
            let Some((variable, elsewhere)) = missing.clone().next() else { continue };
            let message = format!("this side of `{operator}` does not bind `{variable}`");
            let problem = Problem::new(Code::NonLinear, branch.text_range(), message)
                .help(format!("all sides of `{operator}` must bind the same variables"))
                .related(
                    Anchor::Here(elsewhere.range),
                    format!("another side binds `{variable}` here"),
                );
            let mut problem = with_origin(problem, variable, elsewhere);
            if let Some(fixer) = self.fixer().filter(|_| all.len() - bound.len() <= MAX_MISSING) {
                let missing: Vec<_> = missing.map(|(name, _)| name.clone()).collect();
                let mut fixes = fixer.lacking(branch, &missing);
                let is_own = |name: &&Symbol| {
                    branches.iter().filter(|it| it.0.contains_key(*name)).count() == 1
                };
                if let ([_], [own]) =
                    (&missing[..], &bound.keys().filter(is_own).collect::<Vec<_>>()[..])
                {
                    fixes.extend(fixer.rename(branch, "", own, variable));
                }
                problem = offering(problem, None, fixes);
            }
            self.problems.push(problem);
        }
        all
    }

    /// Takes `nmae` on one side for the `name` of the others, and reports it once.
    fn slips(&mut self, branches: &mut [(Bound, SyntaxNode)], operator: &str) {
        // How many sides bind each variable, and where that first happens.
        let mut uses = BTreeMap::<Symbol, (usize, TextRange)>::new();
        for (variable, occurrence) in branches.iter().flat_map(|(bound, _)| bound) {
            uses.entry(variable.clone()).or_insert((0, occurrence.range)).0 += 1;
        }
        uses.retain(|_, (count, _)| *count < branches.len());
        if uses.len() > MAX_SUGGESTIONS {
            return;
        }
        let rank = |name: &Symbol| uses.get(name).map(|&(count, at)| (count, Reverse(at.start())));
        for (bound, branch) in branches {
            let partial: Vec<_> = uses.keys().filter(|name| bound.contains_key(*name)).collect();
            for written in partial {
                let is_meant = |meant: &&Symbol| {
                    rank(meant) > rank(written)
                        && !bound.contains_key(*meant)
                        && is_slip(written, meant)
                };
                let Some(meant) = uses.keys().find(is_meant) else {
                    continue;
                };
                let Some(occurrence) = bound.remove(written) else { continue };
                let message =
                    format!("this side of `{operator}` binds `{written}`, and another `{meant}`");
                let name = branch.covering_element(occurrence.range);
                let mut bindings = name.ancestors().filter(|it| it.kind() == SyntaxKind::BIND_PAT);
                let own =
                    bindings.next().filter(|it| it.text_range().end() == occurrence.range.end());
                let range = own.map_or(occurrence.range, |it| it.text_range());
                let problem = Problem::new(Code::NonLinear, range, message)
                    .help(format!("all sides of `{operator}` must bind the same variables"))
                    .related(Anchor::Here(uses[meant].1), format!("`{meant}` is bound here"));
                let rename =
                    self.fixer().and_then(|fixer| fixer.rename(branch, "", written, meant));
                self.problems.push(offering(
                    with_origin(problem, written, &occurrence),
                    rename,
                    None,
                ));
                bound.insert(meant.clone(), occurrence);
            }
        }
    }

    fn in_type(&self, part: &SyntaxNode, bound: &Bound, place: &str) -> Option<Problem> {
        let (variable, occurrence) = bound.iter().min_by_key(|(_, it)| it.range.start())?;
        let message = format!("{place} cannot bind a variable, but this binds `{variable}`");
        let problem = Problem::new(Code::BinderInType, occurrence.range, message);
        let removal = self.fixer().and_then(|fixer| fixer.remove(part, variable));
        Some(offering(with_origin(problem, variable, occurrence), None, removal))
    }

    /// Reports a binder in `part`, where no one node is chosen.
    fn barred(&mut self, part: &SyntaxNode, bound: &Bound, place: &str) {
        let Some((variable, occurrence)) = bound.first_key_value() else { return };
        let message = format!("the binder `?{variable}` cannot stand {place}");
        let help = format!(
            "no one node is chosen there; bind it on a step, as in `a[?{variable}][. = 1]`"
        );
        let mut problem = Problem::new(Code::NonLinear, occurrence.range, message).help(help);
        if let Some(fixer) = self.fixer() {
            problem = offering(problem, fixer.test_bound_node(part), fixer.remove(part, variable));
        }
        self.problems.push(problem);
    }

    /// A fix reads the whole declaration, so only the first problems get one.
    fn fixer(&self) -> Option<&Fixer<'_>> {
        (self.problems.len() < MAX_SUGGESTIONS).then_some(&self.fixer)
    }

    fn name(&mut self, range: TextRange) -> Bound {
        let variables =
            self.map.pattern_at(range).and_then(|it| (self.fixer.summaries)(it).variables);
        let occurrence = |(variable, origin): (&Symbol, &(Symbol, NodeId))| {
            (variable.clone(), Occurrence { range, origin: Some(origin.clone()) })
        };
        variables.iter().flat_map(|all| all.iter()).map(occurrence).collect()
    }
}

fn with_origin(problem: Problem, variable: &str, occurrence: &Occurrence) -> Problem {
    let Some((owner, id)) = &occurrence.origin else { return problem };
    problem.related(Anchor::In(owner.clone(), *id), format!("`{owner}` binds `{variable}` here"))
}

fn repeated(variable: &str, occurrence: &Occurrence, repetition: &ast::Repetition) -> Problem {
    let optional = repetition.bounds() == Some((0, Some(1)));
    let times = if optional { "might not be bound at all" } else { "would not be bound just once" };
    let message = format!("`{variable}` stands under `{}`, so it {times}", repetition.syntax());
    let problem = Problem::new(Code::NonLinear, occurrence.range, message)
        .related(Anchor::Here(repetition.range()), "the repetition is here");
    with_origin(problem, variable, occurrence)
}

/// A preferred fix says in its title what the help would.
fn offering(
    problem: Problem,
    preferred: Option<Fix>,
    others: impl IntoIterator<Item = Fix>,
) -> Problem {
    let problem = others.into_iter().fold(problem, Problem::alternative);
    match preferred {
        Some(fix) => Problem { help: None, ..problem }.fix(fix),
        None => problem,
    }
}
