//! Linearity: a match binds each variable exactly once, and a type binds none.

use std::collections::BTreeMap;

use pleach_ir::{NodeId, Symbol};
use pleach_syntax::{AstNode, DeclarationKind, Fix, Parse, SyntaxKind, SyntaxNode, TextRange, ast};

use super::Summaries;
use crate::{Anchor, Code, Problem, SourceMap};

pub(super) fn check(parse: &Parse, map: &SourceMap, summaries: Summaries) -> Vec<Problem> {
    let mut checker = Checker { map, summaries, problems: Vec::new(), in_rule: false };
    match parse.declarations().next() {
        Some(item) => checker.declaration(&item),
        None => _ = checker.all(parse.syntax().children()),
    }
    checker.problems
}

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
    summaries: Summaries<'a>,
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
                (DeclarationKind::Assert, _) if ast::Pattern::cast(part).is_some() => {
                    "an assertion"
                }
                (DeclarationKind::Type, _) => {
                    let keyword = item.syntax().first_token().map(|token| token.text_range());
                    let fix = Fix::replace(keyword.unwrap_or_default(), "pattern");
                    let problem = in_type(&bound, "a type");
                    let help = "declare it with `pattern`, which may bind variables";
                    self.problems.extend(problem.map(|problem| problem.help(help).fix(fix)));
                    continue;
                }
                _ => continue,
            };
            self.problems.extend(in_type(&bound, place));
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
        self.problems.extend(in_type(&bound, "a node test").map(|problem| problem.help(help)));
        Bound::new()
    }

    fn pattern(&mut self, pattern: ast::Pattern) -> Bound {
        match pattern {
            ast::Pattern::Name(name) => self.name(name.range()),
            ast::Pattern::Bind(bind) => {
                let mut bound = self.all(bind.syntax().children());
                for name in bind.names() {
                    let own = Occurrence { range: name.range(), origin: None };
                    self.add(&mut bound, name.text().into(), own, ", inside its own `as`");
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
                            let bound = self.pattern(right);
                            self.problems.extend(in_type(&bound, "the right side of `-`"));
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
                    self.problems.extend(in_type(&inside, "a pattern's predicate"));
                }
                (ast::PatternPostfix::Repetition(repetition), Some((variable, occurrence)))
                    if !reported && repetition.bounds() != Some((1, Some(1))) =>
                {
                    reported = true;
                    self.problems.push(repeated(variable, occurrence, postfix, &repetition));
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
                                    let bound = self.expr(right);
                                    self.problems.extend(barred(&bound, "after `except`"));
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
        self.problems.extend(barred(&bound, &barrier));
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
                more.into_iter().for_each(|(name, it)| self.add(&mut bound, name, it, ""));
            }
        }
        bound
    }

    fn add(&mut self, bound: &mut Bound, variable: Symbol, second: Occurrence, how: &str) {
        let Some(first) = bound.get(&variable) else {
            bound.insert(variable, second);
            return;
        };
        let message = format!("`{variable}` is bound twice{how}");
        let problem = Problem::new(Code::NonLinear, second.range, message)
            .help("a match binds each variable exactly once: give one of them another name")
            .related(Anchor::Here(first.range), format!("`{variable}` is first bound here"));
        let problem = with_origin(problem, &variable, first);
        let same_origin = first.origin == second.origin;
        self.problems.push(if same_origin {
            problem
        } else {
            with_origin(problem, &variable, &second)
        });
    }

    /// Alternatives, which must all bind the same variables.
    fn branches(&mut self, chain: &SyntaxNode, operator: &str) -> Bound {
        let branches: Vec<_> = chain.children().map(|it| (self.node(&it), it)).collect();
        let mut all = Bound::new();
        for (variable, occurrence) in branches.iter().flat_map(|(bound, _)| bound) {
            all.entry(variable.clone()).or_insert_with(|| occurrence.clone());
        }
        for (bound, branch) in branches.iter().filter(|(bound, _)| bound.len() < all.len()) {
            if let Some((variable, elsewhere)) = all.iter().find(|(it, _)| !bound.contains_key(*it))
            {
                self.problems.push(lacking(variable, elsewhere, branch, operator));
            }
        }
        all
    }

    fn name(&mut self, range: TextRange) -> Bound {
        let variables = self.map.pattern_at(range).and_then(|it| (self.summaries)(it).variables);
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

fn in_type(bound: &Bound, place: &str) -> Option<Problem> {
    let (variable, occurrence) = bound.iter().min_by_key(|(_, it)| it.range.start())?;
    let message = format!("{place} cannot bind a variable, but this binds `{variable}`");
    let problem = Problem::new(Code::BinderInType, occurrence.range, message);
    Some(with_origin(problem, variable, occurrence))
}

fn barred(bound: &Bound, place: &str) -> Option<Problem> {
    let (variable, occurrence) = bound.first_key_value()?;
    let message = format!("the binder `?{variable}` cannot stand {place}");
    let help =
        format!("no one node is chosen there; bind it on a step, as in `a[?{variable}][. = 1]`");
    Some(Problem::new(Code::NonLinear, occurrence.range, message).help(help))
}

fn lacking(variable: &str, elsewhere: &Occurrence, branch: &SyntaxNode, operator: &str) -> Problem {
    let range = branch.text_range();
    let message = format!("this side of `{operator}` does not bind `{variable}`");
    let problem = Problem::new(Code::NonLinear, range, message)
        .help(format!("all sides of `{operator}` must bind the same variables"))
        .related(Anchor::Here(elsewhere.range), format!("another side binds `{variable}` here"));
    let problem = with_origin(problem, variable, elsewhere);
    let append = |title: &str, text: String| Fix::insert(title, range.end(), text);
    let (here, nothing) =
        (format!("Bind `{variable}` to this side"), format!("Bind `{variable}` to nothing"));
    match ast::Pattern::cast(branch.clone()) {
        None if branch.kind() == SyntaxKind::PATH_EXPR && branch.first_child().is_some() => {
            problem.fix(append(&here, format!("[?{variable}]")))
        }
        None => problem,
        Some(ast::Pattern::Attribute(_)) => problem.fix(append(&here, format!(" as {variable}"))),
        Some(ast::Pattern::Chain(_)) => {
            let edits = vec![(range, format!("({branch}), () as {variable}"))];
            problem.fix(Fix { title: nothing, edits })
        }
        Some(ast::Pattern::Paren(paren)) if paren.inner().is_none() => {
            problem.fix(append(&nothing, format!(" as {variable}")))
        }
        Some(_) => problem
            .fix(append(&here, format!(" as {variable}")))
            .fix(append(&nothing, format!(", () as {variable}"))),
    }
}

fn repeated(
    variable: &str,
    occurrence: &Occurrence,
    postfix: &ast::PostfixPat,
    repetition: &ast::Repetition,
) -> Problem {
    let operator = repetition.syntax().to_string();
    let optional = repetition.bounds() == Some((0, Some(1)));
    let times = if optional { "might not be bound at all" } else { "would not be bound just once" };
    let message = format!("`{variable}` stands under `{operator}`, so it {times}");
    let problem = Problem::new(Code::NonLinear, occurrence.range, message)
        .related(Anchor::Here(repetition.range()), "the repetition is here");
    let problem = with_origin(problem, variable, occurrence);

    let in_list =
        postfix.syntax().parent().is_some_and(|it| it.kind() == SyntaxKind::ATTRIBUTE_LIST);
    let base = postfix.base().filter(|_| postfix.postfixes().count() == 1 && !in_list);
    let Some(base) = base.map(ast::Pattern::without_parens) else { return problem };
    let loose = matches!(base, ast::Pattern::Chain(_));
    let each = if loose {
        format!("any, ({}), any", base.syntax())
    } else {
        format!("any, {}, any", base.syntax())
    };
    let together = match &base {
        ast::Pattern::Bind(bind) if bind.names().count() == 1 => {
            bind.inner().map(|inner| format!("{}{operator} as {variable}", inner.syntax()))
        }
        _ => None,
    };
    let bound_again = postfix.syntax().parent().is_some_and(|it| it.kind() == SyntaxKind::BIND_PAT);
    let replace = |text: &str| match bound_again {
        true => Fix::replace(postfix.range(), &format!("({text})")),
        false => Fix::replace(postfix.range(), text),
    };
    match (optional, together) {
        (true, Some(together)) => {
            problem.help(format!("write `{together}`")).fix(replace(&together))
        }
        (true, None) => problem.help(format!("add a side that binds it: `... | () as {variable}`")),
        (false, Some(together)) => problem
            .help(format!("write `{each}` for one match each, or `{together}` for all in one"))
            .fix(replace(&each))
            .fix(replace(&together)),
        (false, None) => {
            problem.help(format!("write `{each}` for one match each")).fix(replace(&each))
        }
    }
}
