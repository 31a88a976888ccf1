//! Declarations.

use pleach_ir::{nearest, xpath::Version};

use super::{end, expressions::expr, name, patterns::pattern};
use crate::{
    DeclarationKind, Fix, SyntaxError,
    SyntaxKind::{self, *},
    parser::Parser,
};

/// At most one declaration, and nothing after it.
pub(crate) fn declaration(p: &mut Parser) {
    if p.at(EOF) {
        return;
    }
    let Some(kind) = DeclarationKind::from_keyword(p.text()) else {
        p.error(not_a_declaration(p));
        p.skip_while(|_| true);
        return;
    };
    check_layout(p);
    p.node(DECLARATION, |p| {
        p.bump_as(KEYWORD);
        match kind {
            DeclarationKind::Type | DeclarationKind::Pattern | DeclarationKind::Match => {
                name(p, "a name");
                equals(p);
                pattern(p);
            }
            DeclarationKind::Query => query(p),
            DeclarationKind::Rule => rule(p),
            DeclarationKind::Assert => assertion(p),
            DeclarationKind::Input | DeclarationKind::Output => _ = pattern(p),
            DeclarationKind::Sample | DeclarationKind::Import => string(p, "a file name"),
            DeclarationKind::Schema => {
                name(p, "a name for the schema, as in `schema s = \"FILE\"`");
                equals(p);
                string(p, "a file name");
            }
            DeclarationKind::Namespace => namespace(p),
            DeclarationKind::Param => param(p),
            DeclarationKind::Xpath if Version::standard(p.text()).is_some() => {
                _ = p.bump_node(LITERAL)
            }
            DeclarationKind::Xpath => p.error(p.expected("`2.0`, `3.0` or `3.1`")),
        }
        if p.at(IDENT) && p.nth(2) == EQ && DeclarationKind::from_keyword(p.text()).is_some() {
            p.error(indented(p));
        }
        let takes_pattern =
            matches!(kind.keyword(), "type" | "pattern" | "match" | "input" | "output");
        if takes_pattern && p.at(IDENT) {
            let comma = Fix::insert("Add `,`", p.previous_range().end(), ",");
            p.error(p.expected("`,` or another operator").fix(comma));
        }
        end(p, "the end of the declaration");
    });
}

/// `"query" NAME (":" pattern)? ("at" expr)? "=" expr`
fn query(p: &mut Parser) {
    p.split_at_colon();
    name(p, "a name");
    if p.at(COLON) {
        p.node(ANNOTATION, |p| {
            p.bump();
            pattern(p);
        });
    }
    if p.version != Version::Pleach {
        p.dialect = crate::Dialect::XPath;
    }
    if p.at_word("at") {
        p.node(AT_CLAUSE, |p| {
            p.bump_as(KEYWORD);
            up_to(p, &[EQ], "`=`", |p| _ = expr(p));
        });
    }
    equals(p);
    expr(p);
}

/// `"rule" NAME "=" expr "->" expr`
fn rule(p: &mut Parser) {
    name(p, "a name");
    equals(p);
    if p.find(|kind| kind == ARROW).is_none()
        && let Some(n) = p.find(|kind| kind == GT).filter(|&n| n > 0 && p.is_joined(n))
        && p.nth_text(n - 1).ends_with('-')
    {
        let arrow = p.nth_range(n).cover_offset(p.nth_range(n).start() - crate::TextSize::new(1));
        let error = SyntaxError::new(arrow, "`->` needs a space before it")
            .help("without one, the `-` is part of the name");
        p.error(error.fix(Fix::insert("Add a space", arrow.start(), " ")));
        p.skip_while(|_| true);
        return;
    }
    up_to(p, &[ARROW], "`->`", |p| _ = expr(p));
    if p.expect(ARROW, "`->` and the rule's right side") {
        expr(p);
    }
}

/// `"assert" "not"? side ("<:" | "==") side`
fn assertion(p: &mut Parser) {
    if !matches!(p.nth(1), L_BRACE | SUBSET | EQ2) {
        p.eat_keyword("not");
    }
    let first = (0..).map(|n| p.nth(n)).find(|&kind| kind != L_PAREN);
    let side = if matches!(first, Some(DOLLAR | SLASH | SLASH2)) { expr } else { pattern };
    let relations: &[_] = match p.find(|kind| matches!(kind, SUBSET | EQ2)) {
        Some(_) => &[SUBSET, EQ2],
        None => &[EQ, LT_EQ, LT],
    };
    up_to(p, relations, "`<:` or `==`", |p| _ = side(p));
    match p.current() {
        SUBSET | EQ2 => {}
        EQ => p.error(p.expected("`<:` or `==`").write("==")),
        LT | LT_EQ => p.error(p.expected("`<:` or `==`").write("<:")),
        _ => return p.error(p.expected("`<:` or `==`")),
    }
    p.bump();
    side(p);
}

/// `"namespace" (NAME "=")? STRING`
fn namespace(p: &mut Parser) {
    if p.at(IDENT) {
        if p.text().contains(':') {
            p.error(SyntaxError::new(p.range(), "a prefix cannot hold a `:`"));
        }
        name(p, "a prefix");
        equals(p);
    }
    string(p, "a namespace URI");
}

/// `"param" NAME ("=" (STRING | "-"? NUMBER))?`
fn param(p: &mut Parser) {
    name(p, "a name");
    if p.eat(EQ) {
        match (p.current(), p.nth(1)) {
            (STRING | NUMBER, _) => _ = p.bump_node(LITERAL),
            (MINUS, NUMBER) => {
                p.node(UNARY_EXPR, |p| {
                    p.bump();
                    p.bump_node(LITERAL);
                });
            }
            _ => p.error(p.expected("a string or a number")),
        }
    }
}

fn string(p: &mut Parser, what: &str) {
    if p.at(STRING) {
        p.bump_node(LITERAL);
    } else {
        p.error(p.expected(&format!("{what} in quotes")));
    }
}

fn equals(p: &mut Parser) {
    if matches!(p.current(), COLON_EQ | EQ2) {
        p.error(p.expected("`=`").write("="));
        p.bump();
    } else {
        p.expect(EQ, "`=`");
    }
}

/// Parses what lies before the first of `ends` outside brackets.
fn up_to(p: &mut Parser, ends: &[SyntaxKind], what: &str, parse: impl FnOnce(&mut Parser)) {
    match p.find(|kind| ends.contains(&kind)) {
        Some(length) => p.limited(length, |p| {
            parse(p);
            end(p, what);
        }),
        None => parse(p),
    }
}

/// The keyword stands in the first column, and only closing brackets after it.
fn check_layout(p: &mut Parser) {
    let mut line_starts: Vec<_> = p.in_first_column().collect();
    if line_starts.first().is_none_or(|first| first.range != p.range()) {
        p.note(indented(p));
    }
    line_starts.retain(|token| token.range != p.range() && !token.kind.is_closing());
    for token in line_starts {
        let error = SyntaxError::new(token.range, "a declaration's further lines are indented");
        p.note(error.fix(Fix::insert("Indent the line", token.range.start(), "    ")));
    }
}

fn indented(p: &Parser) -> SyntaxError {
    SyntaxError::new(p.range(), "a declaration starts in the first column")
        .help(format!("put `{}` at the very start of a line", p.text()))
}

fn not_a_declaration(p: &Parser) -> SyntaxError {
    let error = p.expected("a declaration");
    let keywords = DeclarationKind::ALL.map(DeclarationKind::keyword);
    match nearest(p.text(), keywords).filter(|_| matches!(p.nth(1), IDENT | STRING)) {
        Some(keyword) => error.write(keyword),
        None if matches!(p.current(), SLASH | SLASH2) => {
            error.help("give the path a name, as in `query name = //a`; a comment starts with `#`")
        }
        None => error.help(format!(
            "a line starts with one of `{}`, or is indented to continue the declaration above",
            keywords.join("`, `")
        )),
    }
}
