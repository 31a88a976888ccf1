//! The rules of well-formedness that look through names.

mod linear;
mod placement;
mod regular;
mod tightness;

use pleach_ir::Symbol;
use pleach_syntax::{AstNode, DeclarationKind, Parse, ast};

pub(crate) use self::regular::MAX_MEMBERS;
pub use self::tightness::Tightness;
use crate::{
    Anchor, Code, Problem, SourceMap, Summary,
    summary::{Cycle, Irregularity, MAX_VARIABLES},
};

/// The most links of a cycle that a message shows.
const SHOWN: usize = 12;

type Summaries<'a> = &'a dyn Fn(&Symbol) -> Summary;
/// The source of a definition, if its text would mean the same in the declaration that is checked.
pub type Sources<'a> = &'a dyn Fn(&Symbol) -> Option<ast::Pattern>;

pub(crate) fn all(
    parse: &Parse,
    map: &SourceMap,
    summaries: Summaries,
    sources: Sources,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    if let Some(name) = defined_name(parse) {
        let own = summaries(&name.text().into());
        if let Some(cycle) = &own.cycle
            && let Some(problem) = irregular(cycle, map)
            && let Some(body) = parse.declarations().next().and_then(|it| it.patterns().next())
        {
            problems.push(regular::with_fix(problem, &body, &cycle.members, sources));
        }
        problems.extend(own.has_too_many_variables.then(|| too_many_variables(&name)));
    }
    problems.extend(linear::check(parse, map, summaries, sources));
    problems.extend(placement::check(&parse.syntax(), map, summaries));
    problems.sort_by_key(|problem| problem.range.start());
    problems
}

/// The name of a `type` or a `pattern`.
pub(crate) fn defined_name(parse: &Parse) -> Option<ast::Name> {
    let item = parse.declarations().next()?;
    item.name().filter(|_| matches!(item.kind(), DeclarationKind::Type | DeclarationKind::Pattern))
}

fn irregular(Cycle { fault, links, .. }: &Cycle, map: &SourceMap) -> Option<Problem> {
    let (fault, help) = match fault {
        Irregularity::OutsideTail => (
            "outside tail position",
            "outside an element's braces a name may recur only at the very end; \
             otherwise use `*` or `+`",
        ),
        Irregularity::Unguarded => (
            "before it consumes a node",
            "put something that matches at least one node before it, or use `*` or `+`",
        ),
    };
    let (name, first_use) = links.first()?;
    let mut names: Vec<&str> = links.iter().map(|(user, _)| &**user).take(SHOWN).collect();
    names.extend((links.len() > SHOWN).then_some("…"));
    let message = format!("`{name}` reaches itself {fault}: {} → {name}", names.join(" → "));
    let problem = Problem::new(Code::Irregular, map.range(*first_use)?, message).help(help);
    let pairs = links.iter().zip(links.iter().cycle().skip(1)).take(SHOWN).skip(1);
    Some(pairs.fold(problem, |problem, ((user, id), (used, _))| {
        let place = match map.range(*id).filter(|_| user == name) {
            Some(range) => Anchor::Here(range),
            None => Anchor::In(user.clone(), *id),
        };
        problem.related(place, format!("`{user}` uses `{used}` here"))
    }))
}

fn too_many_variables(name: &ast::Name) -> Problem {
    let message = format!("`{}` binds more than {MAX_VARIABLES} variables", name.text());
    Problem::new(Code::Syntax, name.range(), message).help("split it among several matches")
}
