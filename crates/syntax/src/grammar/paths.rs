//! Paths, steps and predicates.

use pleach_ir::{Axis, nearest};

use super::{expressions, patterns, types};
use crate::{
    Dialect, SyntaxError,
    SyntaxKind::*,
    parser::{Done, Parser},
};

/// `"/" | ("/" | "//")? step (("/" | "//") step)*`
///
/// A lone step that is not an axis step is not wrapped in a path.
pub(super) fn path(p: &mut Parser) -> Option<Done> {
    if p.at(SLASH) && !starts_step(p, 1) && !matches!(p.nth(1), SLASH | SLASH2) {
        return Some(p.bump_node(PATH_EXPR));
    }
    if matches!(p.current(), SLASH | SLASH2) {
        return Some(p.node(PATH_EXPR, further_steps));
    }
    if at_axis_step(p) {
        return Some(p.node(PATH_EXPR, |p| {
            axis_step(p);
            further_steps(p);
        }));
    }
    let first = expressions::postfix(p)?;
    let continues = matches!(p.current(), SLASH | SLASH2);
    Some(if continues { p.wrap(first, PATH_EXPR, further_steps) } else { first })
}

/// `"[" (expr | "?" NAME) "]"`
pub(super) fn predicate(p: &mut Parser) {
    let inside = |p: &mut Parser| {
        let lone_name = p.nth(1) == IDENT && matches!(p.nth(2), R_BRACK | EOF);
        if p.dialect == Dialect::Pleach && p.at(QUESTION) && lone_name {
            p.node(BINDER, |p| {
                p.bump();
                p.bump_node(NAME);
            });
        } else {
            expressions::expr(p);
        }
    };
    p.node(PREDICATE, |p| p.bracketed(inside));
}

fn further_steps(p: &mut Parser) {
    while p.eat(SLASH) || p.eat(SLASH2) {
        if at_axis_step(p) {
            axis_step(p);
        } else if p.at(L_BRACK) && p.dialect == Dialect::Pleach {
            p.error(p.expected("a step").help("a predicate follows a step, as in `*[a]`"));
            p.node(AXIS_STEP, predicate);
        } else if starts_step(p, 0) {
            expressions::postfix(p);
        } else {
            p.error(p.expected("a step"));
        }
    }
}

fn starts_step(p: &Parser, n: usize) -> bool {
    match p.nth(n) {
        IDENT | WILDCARD | STAR | AT | DOT | DOT2 => true,
        DOLLAR | L_PAREN | L_BRACK | STRING | NUMBER | QUESTION => true,
        L_BRACE => p.dialect == Dialect::Pleach,
        _ => false,
    }
}

fn at_axis_step(p: &Parser) -> bool {
    match p.current() {
        WILDCARD | STAR | AT | DOT | DOT2 => true,
        IDENT => !expressions::at_named_primary(p),
        L_BRACE => p.dialect == Dialect::Pleach,
        _ => false,
    }
}

/// `("." | ".." | (NAME "::" | "@")? test) predicate*`
fn axis_step(p: &mut Parser) {
    let context_item = p.at(DOT);
    let step = p.node(AXIS_STEP, |p| {
        if !p.eat(DOT) && !p.eat(DOT2) {
            let attribute = p.at(AT) || p.at_word("attribute") && p.nth(1) == COLON2;
            axis(p);
            node_test(p, attribute);
        }
        while p.at(L_BRACK) {
            predicate(p);
        }
    });
    // In `.?key` and `.(1)`, the context item is a map or a function.
    if context_item {
        expressions::postfixes(p, step);
    }
}

fn axis(p: &mut Parser) {
    if p.at(AT) {
        p.bump_node(AXIS);
    } else if p.at(IDENT) && p.nth(1) == COLON2 {
        let word = p.text();
        let short = p.dialect == Dialect::Pleach && matches!(word, "desc" | "dos");
        let mut axes = Axis::ALL.map(Axis::name);
        if !short && !axes.contains(&word) {
            axes.sort_unstable();
            let error = SyntaxError::new(p.range(), format!("there is no axis `{word}`"));
            let meant = match word {
                "desc" => Some("descendant"),
                "dos" => Some("descendant-or-self"),
                "next-sibling" | "sibling" => Some("following-sibling"),
                "previous-sibling" => Some("preceding-sibling"),
                "children" => Some("child"),
                _ => nearest(word, axes),
            };
            p.error(match meant {
                Some(axis) => error.write(axis),
                None => error.help(format!("the axes are `{}`", axes.join("`, `"))),
            });
        }
        p.node(AXIS, |p| {
            p.bump_as(KEYWORD);
            p.bump();
        });
    }
}

/// `name | kind-test | name "{" content "}" | "{" pattern "}"`
fn node_test(p: &mut Parser, attribute: bool) {
    let pleach = p.dialect == Dialect::Pleach;
    match (p.current(), p.nth(1)) {
        (IDENT, L_PAREN) if types::is_kind_test(p.text()) => types::kind_test(p),
        (IDENT | WILDCARD | STAR, L_BRACE) if pleach => {
            let inside = if attribute { patterns::attribute } else { patterns::element };
            p.node(PATTERN_TEST, |p| _ = inside(p));
        }
        (IDENT, L_PAREN) => {
            let error = SyntaxError::new(p.range(), "a function cannot follow an axis");
            p.error(
                match nearest(p.text(), ["text", "node", "comment", "processing-instruction"]) {
                    Some(kind) => error.write(kind),
                    None => error.help("pass the step to it instead, as in `name(parent::*)`"),
                },
            );
        }
        (IDENT | WILDCARD | STAR, _) => _ = p.bump_node(NAME_TEST),
        (L_BRACE, _) if pleach => {
            p.node(PATTERN_TEST, |p| p.bracketed(|p| _ = patterns::pattern(p)));
        }
        _ => p.error(p.expected("a name")),
    }
}
