//! Patterns, from the loosest form to the tightest.

use pleach_ir::nearest;

use super::{list, name, name_ref, paths};
use crate::{
    Fix, SyntaxError,
    SyntaxKind::{self, *},
    parser::{Done, Parser},
};

const KINDS: [&str; 9] = [
    "text",
    "space",
    "comment",
    "processing-instruction",
    "node",
    "document-node",
    "interleave",
    "token",
    "typeof",
];

/// `intersection ("|" intersection)*`
pub(super) fn pattern(p: &mut Parser) -> Option<Done> {
    chain(p, &[PIPE], intersection)
}

/// `sequence (("&" | "-") sequence)*`
fn intersection(p: &mut Parser) -> Option<Done> {
    chain(p, &[AMP, MINUS], sequence)
}

/// `bind ("," bind)*`
fn sequence(p: &mut Parser) -> Option<Done> {
    chain(p, &[COMMA], bind)
}

fn chain(
    p: &mut Parser,
    operators: &[SyntaxKind],
    operand: fn(&mut Parser) -> Option<Done>,
) -> Option<Done> {
    let first = operand(p)?;
    if !operators.contains(&p.current()) {
        return Some(first);
    }
    Some(p.wrap(first, CHAIN_PAT, |p| {
        while operators.contains(&p.current()) {
            p.bump();
            operand(p);
        }
    }))
}

/// `postfix ("as" NAME)*`
fn bind(p: &mut Parser) -> Option<Done> {
    let inner = p.nested(postfix)?;
    if !p.at_word("as") {
        return Some(inner);
    }
    Some(p.wrap(inner, BIND_PAT, |p| {
        while p.eat_keyword("as") {
            name(p, "a variable's name");
        }
        if matches!(p.current(), STAR | PLUS | QUESTION | CARET) {
            let error = SyntaxError::new(p.range(), "a variable cannot be repeated");
            p.error(error.help(format!("to bind all the repeats, write `P{} as x`", p.text())));
        }
    }))
}

/// `primary (repetition | predicate)*`
fn postfix(p: &mut Parser) -> Option<Done> {
    let at_postfix = |p: &Parser| matches!(p.current(), STAR | PLUS | QUESTION | CARET | L_BRACK);
    let base = primary(p)?;
    if !at_postfix(p) {
        return Some(base);
    }
    Some(p.wrap(base, POSTFIX_PAT, |p| {
        while at_postfix(p) {
            if p.at(L_BRACK) { paths::predicate(p) } else { repetition(p) }
        }
    }))
}

/// `"*" | "+" | "?" | "^" NUMBER (".." NUMBER?)?`
fn repetition(p: &mut Parser) {
    p.node(REPETITION, |p| {
        if !p.eat(CARET) {
            p.bump();
        } else if p.expect(NUMBER, "a count, as in `^3` or `^2..5`") && p.eat(DOT2) {
            p.eat(NUMBER);
        }
    });
}

fn primary(p: &mut Parser) -> Option<Done> {
    Some(match (p.current(), p.nth(1)) {
        (IDENT | WILDCARD | STAR, L_BRACE) => element(p),
        (WILDCARD | STAR, _) => {
            let meant = format!("{}{{any}}", p.text());
            p.error(SyntaxError::new(p.range(), "an element pattern needs braces").write(&meant));
            p.node(ELEMENT_PAT, |p| _ = p.bump_node(NAME_TEST))
        }
        (IDENT, L_PAREN) if KINDS.contains(&p.text()) || p.is_joined(1) => kind(p),
        (IDENT, _) if matches!(p.text(), "any" | "anyone" | "text" | "none") => {
            p.node(KEYWORD_PAT, |p| p.bump_as(KEYWORD))
        }
        (IDENT, _) => p.node(NAME_PAT, |p| _ = p.bump_node(NAME_REF)),
        (AT, _) => attribute(p),
        (STRING, _) => p.node(LITERAL_PAT, |p| _ = p.bump_node(LITERAL)),
        (L_PAREN, _) => p.node(PAREN_PAT, optional_pattern),
        (NUMBER, _) => {
            p.error(p.expected("a pattern").write(&format!("\"{}\"", p.text())));
            return None;
        }
        (SLASH | SLASH2 | DOLLAR, _) => {
            let help = "this looks like a path: those stand in a `query`, or in a predicate";
            p.error(p.expected("a pattern").help(help));
            return None;
        }
        _ => {
            p.error(p.expected("a pattern"));
            return None;
        }
    })
}

/// `name "{" (attributes ",")* "="? pattern? "}" "!"?`
pub(super) fn element(p: &mut Parser) -> Done {
    p.node(ELEMENT_PAT, |p| {
        p.bump_node(NAME_TEST);
        p.bracketed(|p| {
            let has_content = !at_attribute(p, 0) || attribute_list(p);
            if has_content {
                p.eat(EQ);
                if !p.at_recovery_point() || p.previous_text() == "," {
                    pattern(p);
                }
                missing_comma(p);
            }
        });
        if p.at(BANG) && p.is_joined(0) {
            p.bump();
        }
    })
}

/// Returns whether content follows.
fn attribute_list(p: &mut Parser) -> bool {
    p.node(ATTRIBUTE_LIST, |p| {
        bind(p);
        while p.at(COMMA) && at_attribute(p, 1) {
            p.bump();
            bind(p);
        }
    });
    if matches!(p.current(), PIPE | AMP | MINUS) {
        let message = format!("`{}` cannot follow an attribute list", p.text());
        let help = "a choice of attributes goes in parentheses, as in `(@a | @b)`";
        p.error(SyntaxError::new(p.range(), message).help(help));
    }
    missing_comma(p);
    p.eat(COMMA)
}

fn at_attribute(p: &Parser, from: usize) -> bool {
    (from..from + crate::MAX_DEPTH).map(|n| p.nth(n)).find(|&kind| kind != L_PAREN) == Some(AT)
}

fn missing_comma(p: &mut Parser) {
    if matches!(p.current(), IDENT | AT | WILDCARD | L_PAREN | EQ) {
        let comma = Fix::insert("Add `,`", p.previous_range().end(), ",");
        p.error(p.expected("`,` or `}`").fix(comma));
    }
}

/// `"@" name ("{" pattern? "}")?`. In a step, the axis has taken the `@`.
pub(super) fn attribute(p: &mut Parser) -> Done {
    p.node(ATTRIBUTE_PAT, |p| {
        let in_step = !p.eat(AT);
        if !matches!(p.current(), IDENT | WILDCARD | STAR) {
            return p.error(p.expected("an attribute's name"));
        }
        p.bump_node(NAME_TEST);
        if p.at(L_BRACE) {
            optional_pattern(p);
        } else if !in_step && p.at(EQ) && p.nth(1) == STRING {
            let range = p.range().cover(p.nth_range(1)).cover_offset(p.previous_range().end());
            let error = SyntaxError::new(range, "an attribute's value goes in braces");
            p.error(error.write(&format!("{{{}}}", p.nth_text(1))));
        }
    })
}

/// `WORD "(" ... ")"`
fn kind(p: &mut Parser) -> Done {
    let word = p.text();
    if !KINDS.contains(&word) {
        let error = SyntaxError::new(p.range(), format!("there is no pattern `{word}(...)`"));
        p.error(match nearest(word, KINDS) {
            Some(kind) => error.write(kind),
            None => error.help(format!("an element's content goes in braces: `{word}{{...}}`")),
        });
    }
    let inside = |p: &mut Parser| match word {
        "text" | "space" | "comment" | "node" => {}
        "processing-instruction" if p.at(STRING) => _ = p.bump_node(LITERAL),
        "processing-instruction" => {}
        "typeof" => {
            if p.at(DOLLAR) {
                let edits = vec![(p.range(), String::new())];
                let error = SyntaxError::new(p.range(), "`typeof` takes a name without `$`");
                p.error(error.fix(Fix { title: "Remove `$`".to_owned(), edits }));
                p.bump();
            }
            name_ref(p, "the name of a query, or `match.variable`");
        }
        "interleave" => {
            list(p, |p| _ = bind(p));
            if matches!(p.current(), PIPE | AMP | MINUS) {
                p.error(p.expected("`,` or `)`").help("put this operand in parentheses"));
            }
        }
        "document-node" if p.at(EQ) => {
            p.bump();
            pattern(p);
        }
        _ if p.at_recovery_point() => {}
        _ => _ = pattern(p),
    };
    p.node(if word == "typeof" { TYPEOF_PAT } else { KIND_PAT }, |p| {
        p.bump_as(KEYWORD);
        p.bracketed(inside);
    })
}

fn optional_pattern(p: &mut Parser) {
    p.bracketed(|p| {
        if !p.at_recovery_point() {
            pattern(p);
        }
    });
}
