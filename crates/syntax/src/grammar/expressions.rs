//! XPath's operators and primary expressions.
//!
//! The grammar is XPath 3.1's, except where 1.0 allows more: comparisons chain, `=` binds less
//! tightly than `<`, and a sign covers a whole union.

use super::{list, name, name_ref, paths, types};
use crate::{
    Dialect, SyntaxError,
    SyntaxKind::*,
    parser::{Done, Parser},
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Loosest,
    Or,
    And,
    Equality,
    Relational,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
}

/// `single ("," single)*`
pub(super) fn expr(p: &mut Parser) -> Option<Done> {
    let first = single(p)?;
    if !p.at(COMMA) {
        return Some(first);
    }
    Some(p.wrap(first, CHAIN_EXPR, |p| {
        while p.eat(COMMA) {
            single(p);
        }
    }))
}

fn single(p: &mut Parser) -> Option<Done> {
    p.nested(|p| match (p.text(), p.nth(1)) {
        ("for" | "let" | "some" | "every", DOLLAR) => Some(binding(p)),
        ("if", L_PAREN) => Some(conditional(p)),
        _ => chain(p, Level::Loosest),
    })
}

/// `("for" | "let") bindings "return" single | ("some" | "every") bindings "satisfies" single`
fn binding(p: &mut Parser) -> Done {
    let keyword = p.text();
    p.node(BINDING_EXPR, |p| {
        p.bump_as(KEYWORD);
        list(p, |p| {
            if !p.at(DOLLAR) {
                return p.error(p.expected("a variable"));
            }
            p.node(VAR_BINDING, |p| {
                p.bump();
                name(p, "a variable's name");
                let linked = match keyword {
                    "let" => p.expect(COLON_EQ, "`:=`"),
                    _ => p.expect_keyword("in"),
                };
                if linked {
                    single(p);
                }
            });
        });
        if p.expect_keyword(if matches!(keyword, "for" | "let") { "return" } else { "satisfies" }) {
            single(p);
        }
    })
}

/// `"if" "(" expr ")" "then" single "else" single`
fn conditional(p: &mut Parser) -> Done {
    p.node(IF_EXPR, |p| {
        p.bump_as(KEYWORD);
        p.bracketed(|p| _ = expr(p));
        if p.expect_keyword("then") {
            single(p);
            if p.eat_keyword("else") {
                single(p);
            } else {
                p.error(p.expected("`else`").help("`if` always has one; `else ()` gives nothing"));
            }
        }
    })
}

/// Operands joined by operators tighter than `above`, one flat node for each run of a level.
fn chain(p: &mut Parser, above: Level) -> Option<Done> {
    // A missing operand still takes its operators, or broken chains would nest without bound.
    let first = operand(p).or_else(|| operator_level(p).map(|_| p.node(ERROR, |_| {})))?;
    Some(chain_from(p, first, above))
}

fn chain_from(p: &mut Parser, mut left: Done, above: Level) -> Done {
    while let Some(level) = operator_level(p).filter(|&level| level > above) {
        left = p.wrap(left, CHAIN_EXPR, |p| {
            while operator_level(p) == Some(level) {
                operator(p);
                chain(p, level);
            }
        });
    }
    left
}

fn operator_level(p: &Parser) -> Option<Level> {
    Some(match (p.current(), p.text()) {
        (IDENT, "or" | "OR") => Level::Or,
        (IDENT, "and" | "AND") | (AMP, _) => Level::And,
        (LT, _) if p.nth(1) == GT => Level::Equality,
        (EQ | NEQ | EQ2, _) | (IDENT, "eq" | "ne" | "is") => Level::Equality,
        (LT | LT_EQ | GT | GT_EQ | LT2 | GT2, _) | (IDENT, "lt" | "le" | "gt" | "ge") => {
            Level::Relational
        }
        (PIPE2, _) => Level::Concat,
        (IDENT, "to") => Level::Range,
        (PLUS | MINUS, _) => Level::Additive,
        (STAR, _) | (IDENT, "div" | "idiv" | "mod") | (UNKNOWN, "%") => Level::Multiplicative,
        (PIPE, _) | (IDENT, "union") => Level::Union,
        (IDENT, "intersect" | "except") => Level::Intersect,
        _ => return None,
    })
}

/// Takes other languages' operators too, to say what XPath calls them.
fn operator(p: &mut Parser) {
    let foreign = match (p.text(), p.nth_text(1)) {
        ("&", "&") => Some(("&&", "and")),
        ("<", ">") => Some(("<>", "!=")),
        (text @ ("&" | "∩" | "AND"), _) => Some((text, "and")),
        ("OR", _) => Some(("OR", "or")),
        ("==", _) => Some(("==", "=")),
        ("%", _) => Some(("%", "mod")),
        _ => None,
    };
    if let Some((written, meant)) = foreign {
        let paired = written != p.text();
        let range = p.range().cover(p.nth_range(usize::from(paired)));
        p.error(SyntaxError::new(range, format!("XPath has no `{written}`")).write(meant));
        if paired {
            p.bump();
        }
    }
    p.bump_as(if p.at(IDENT) { KEYWORD } else { p.current() });
}

/// `unary ("=>" target arguments)* ("cast" "as" type)? ... ("instance" "of" type)?`
fn operand(p: &mut Parser) -> Option<Done> {
    let mut left = unary(p)?;
    if p.at(FAT_ARROW) {
        left = p.wrap(left, ARROW_EXPR, |p| {
            while p.eat(FAT_ARROW) {
                match p.current() {
                    DOLLAR | L_PAREN => _ = primary(p),
                    _ => name_ref(p, "a function"),
                }
                arguments(p);
            }
        });
    }
    for (first, second) in [("cast", "as"), ("castable", "as"), ("treat", "as"), ("instance", "of")]
    {
        if p.at_word(first) && p.nth_text(1) == second {
            left = p.wrap(left, TYPE_EXPR, |p| {
                p.bump_as(KEYWORD);
                p.bump_as(KEYWORD);
                types::sequence_type(p, first.starts_with("cast"));
            });
        }
    }
    Some(left)
}

/// `("-" | "+")* path ("!" path)*`
fn unary(p: &mut Parser) -> Option<Done> {
    if matches!(p.current(), MINUS | PLUS) {
        return Some(p.node(UNARY_EXPR, |p| {
            p.bump();
            p.nested(|p| unary(p).map(|first| chain_from(p, first, Level::Multiplicative)));
        }));
    }
    let first = paths::path(p)?;
    if !p.at(BANG) {
        return Some(first);
    }
    Some(p.wrap(first, CHAIN_EXPR, |p| {
        while p.eat(BANG) {
            paths::path(p);
        }
    }))
}

/// `primary (predicate | arguments | lookup)*`
pub(super) fn postfix(p: &mut Parser) -> Option<Done> {
    primary(p).map(|base| postfixes(p, base))
}

pub(super) fn postfixes(p: &mut Parser, base: Done) -> Done {
    if !matches!(p.current(), L_BRACK | L_PAREN | QUESTION) {
        return base;
    }
    p.wrap(base, POSTFIX_EXPR, |p| {
        loop {
            match p.current() {
                L_BRACK => paths::predicate(p),
                L_PAREN => arguments(p),
                QUESTION => _ = lookup(p),
                _ => break,
            }
        }
    })
}

/// Whether the word here starts a primary expression, and not a step.
pub(super) fn at_named_primary(p: &Parser) -> bool {
    match (p.text(), p.nth(1)) {
        (word, L_PAREN) => !types::is_kind_test(word),
        (_, HASH) => p.nth(2) == NUMBER,
        // In Pleach, `map{` is a pattern like any other name's.
        ("map" | "array", L_BRACE) => p.dialect == Dialect::XPath || !p.is_joined(1),
        _ => false,
    }
}

fn primary(p: &mut Parser) -> Option<Done> {
    Some(match (p.current(), p.nth(1)) {
        (STRING | NUMBER, _) => p.bump_node(LITERAL),
        (DOLLAR, _) => p.node(VAR_REF, |p| {
            p.bump();
            name_ref(p, "a variable's name");
        }),
        (L_PAREN, _) => p.node(PAREN_EXPR, enclosed),
        (L_BRACK, _) => p.node(ARRAY_EXPR, |p| p.bracketed(|p| list(p, |p| _ = single(p)))),
        (QUESTION, _) => lookup(p),
        (IDENT, HASH) => p.node(FUNCTION_REF, |p| {
            p.bump_node(NAME_REF);
            p.bump();
            p.bump();
        }),
        (IDENT, L_BRACE) if p.at_word("map") => map(p),
        (IDENT, L_BRACE) => p.node(ARRAY_EXPR, |p| {
            p.bump_as(KEYWORD);
            enclosed(p);
        }),
        (IDENT, _) if p.at_word("function") => function(p),
        (IDENT, _) if p.at_word("if") => {
            let error = SyntaxError::new(p.range(), "an `if` cannot stand here");
            p.error(error.help("put parentheses around the whole `if`"));
            p.nested(|p| Some(conditional(p)))?
        }
        (IDENT, _) => p.node(CALL_EXPR, |p| {
            p.bump_node(NAME_REF);
            arguments(p);
        }),
        (BANG, _) => {
            p.error(p.expected("an expression").help("negation is written `not(...)`"));
            return None;
        }
        (L_BRACE, _) => {
            let help = "braces belong in value templates, not inside an expression";
            p.error(p.expected("an expression").help(help));
            return None;
        }
        _ => {
            p.error(p.expected("an expression"));
            return None;
        }
    })
}

/// `"(" expr? ")"` or `"{" expr? "}"`
fn enclosed(p: &mut Parser) {
    p.bracketed(|p| {
        if !p.at_recovery_point() {
            expr(p);
        }
    });
}

/// `"(" (single | "?"),* ")"`
fn arguments(p: &mut Parser) {
    if !p.at(L_PAREN) {
        return p.error(p.expected("`(`"));
    }
    let argument = |p: &mut Parser| match (p.current(), p.nth(1)) {
        (QUESTION, COMMA | R_PAREN) => _ = p.bump_node(PLACEHOLDER),
        _ => _ = single(p),
    };
    p.node(ARG_LIST, |p| p.bracketed(|p| list(p, argument)));
}

/// `"?" (NAME | NUMBER | "*" | "(" expr? ")")`
fn lookup(p: &mut Parser) -> Done {
    p.node(LOOKUP, |p| {
        p.bump();
        // A key has no prefix, so the colon in `map { $m?a:b }` is the map's.
        p.split_at_colon();
        match p.current() {
            IDENT | NUMBER | STAR => p.bump(),
            L_PAREN => _ = p.node(PAREN_EXPR, enclosed),
            _ => p.error(p.expected("a name")),
        }
    })
}

/// `"map" "{" (single ":" single),* "}"`
fn map(p: &mut Parser) -> Done {
    let entry = |p: &mut Parser| {
        single(p);
        if p.expect(COLON, "`:`") {
            single(p);
        }
    };
    p.node(MAP_EXPR, |p| {
        p.bump_as(KEYWORD);
        p.bracketed(|p| list(p, entry));
    })
}

/// `"function" "(" ("$" NAME ("as" type)?),* ")" ("as" type)? "{" expr? "}"`
fn function(p: &mut Parser) -> Done {
    let parameter = |p: &mut Parser| {
        if !p.at(DOLLAR) {
            return p.error(p.expected("a parameter"));
        }
        p.node(VAR_BINDING, |p| {
            p.bump();
            name(p, "a parameter's name");
            types::declared_type(p);
        });
    };
    p.node(FUNCTION_EXPR, |p| {
        p.bump_as(KEYWORD);
        p.bracketed(|p| list(p, parameter));
        types::declared_type(p);
        if p.at(L_BRACE) { enclosed(p) } else { p.error(p.expected("the function's body")) }
    })
}
