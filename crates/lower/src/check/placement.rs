//! Where string literals and attributes may stand.

use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, ast};

use super::Summaries;
use crate::{Code, Problem, SourceMap, attributes::is_optional};

pub(super) fn check(root: &SyntaxNode, map: &SourceMap, summaries: Summaries) -> Vec<Problem> {
    let mut problems = Vec::new();
    for pattern in root.descendants().filter_map(ast::Pattern::cast) {
        let problem = |message| Problem::new(Code::TypeMismatch, pattern.range(), message);
        let what = match &pattern {
            ast::Pattern::Attribute(_) if is_in_content(&pattern) => {
                let help = "move it to the start of the braces, as in `a{@id, b{}}`";
                problems
                    .push(problem("an attribute cannot stand in content".to_owned()).help(help));
                continue;
            }
            _ if is_whole_content(&pattern) => continue,
            ast::Pattern::Literal(_) => "a string".to_owned(),
            ast::Pattern::Kind(kind) if kind.keyword() == "token" => "`token`".to_owned(),
            ast::Pattern::Name(_) => match map.pattern_at(pattern.range()) {
                Some(key) if summaries(key).is_value => {
                    format!("`{key}`, which holds a string,")
                }
                _ => continue,
            },
            _ => continue,
        };
        let message = format!("{what} can only be the whole content of an element or attribute");
        let help = "for one text node among others, write `text()[. = \"...\"]`; \
                    to bind it, `a{text as x}[. = \"...\"]`";
        problems.push(problem(message).help(help));
    }
    problems
}

fn is_in_content(attribute: &ast::Pattern) -> bool {
    let ends = [SyntaxKind::ATTRIBUTE_LIST, SyntaxKind::PATTERN_TEST, SyntaxKind::ELEMENT_PAT];
    let owner = attribute.syntax().ancestors().find(|node| ends.contains(&node.kind()));
    owner.is_some_and(|owner| owner.kind() == SyntaxKind::ELEMENT_PAT)
}

/// Whether only `|`, `?`, `&` and `-` stand between the pattern and its braces or declaration.
fn is_whole_content(pattern: &ast::Pattern) -> bool {
    for parent in pattern.syntax().ancestors().skip(1) {
        let passes = match ast::Pattern::cast(parent.clone()) {
            None => return parent.kind() != SyntaxKind::PATTERN_TEST,
            Some(ast::Pattern::Element(_) | ast::Pattern::Attribute(_)) => break,
            Some(ast::Pattern::Paren(_)) => true,
            Some(ast::Pattern::Chain(chain)) => chain.operator() != SyntaxKind::COMMA,
            Some(ast::Pattern::Postfix(postfix)) => postfix.postfixes().all(|it| is_optional(&it)),
            Some(ast::Pattern::Kind(kind)) => kind.keyword() == "token",
            Some(_) => false,
        };
        if !passes {
            return false;
        }
    }
    true
}
