//! XPath's kind tests and sequence types.

use super::{list, name_ref};
use crate::{SyntaxKind::*, parser::Parser};

pub(super) fn is_kind_test(word: &str) -> bool {
    matches!(
        word,
        "node"
            | "text"
            | "comment"
            | "processing-instruction"
            | "namespace-node"
            | "element"
            | "attribute"
            | "schema-element"
            | "schema-attribute"
            | "document-node"
    )
}

/// `"text" "(" ")" | "element" "(" (name ("," NAME "?"?)?)? ")" | ...`
pub(super) fn kind_test(p: &mut Parser) {
    let keyword = p.text();
    let inside = |p: &mut Parser| match (keyword, p.current()) {
        ("processing-instruction", STRING) => _ = p.bump_node(LITERAL),
        ("processing-instruction", IDENT) => _ = p.bump_node(NAME_REF),
        ("document-node", IDENT) if p.text().ends_with("element") && p.nth(1) == L_PAREN => {
            kind_test(p);
        }
        ("schema-element" | "schema-attribute", _) => name_ref(p, "a name"),
        ("element" | "attribute", IDENT | STAR | WILDCARD) => {
            p.bump_node(NAME_TEST);
            if p.eat(COMMA) {
                name_ref(p, "a type's name");
                p.eat(QUESTION);
            }
        }
        _ => {}
    };
    p.node(KIND_TEST, |p| {
        p.bump_as(KEYWORD);
        p.bracketed(inside);
    });
}

/// `("as" sequence-type)?`
pub(super) fn declared_type(p: &mut Parser) {
    if p.eat_keyword("as") {
        sequence_type(p, false);
    }
}

/// `item-type ("?" | "*" | "+")?`. After a cast's type, `*` and `+` are operators.
pub(super) fn sequence_type(p: &mut Parser, cast: bool) {
    if !matches!(p.current(), IDENT | L_PAREN) {
        return p.error(p.expected("a type"));
    }
    p.nested(|p| {
        Some(p.node(SEQUENCE_TYPE, |p| {
            item_type(p);
            if p.at(QUESTION) || !cast && matches!(p.current(), STAR | PLUS) {
                p.bump();
            }
        }))
    });
}

fn item_type(p: &mut Parser) {
    match (p.current(), p.nth(1)) {
        (L_PAREN, _) => p.bracketed(|p| sequence_type(p, false)),
        (_, L_PAREN) if is_kind_test(p.text()) => kind_test(p),
        (_, L_PAREN) if matches!(p.text(), "item" | "empty-sequence") => {
            p.bump_as(KEYWORD);
            p.bracketed(|_| {});
        }
        (_, L_PAREN) if matches!(p.text(), "map" | "array" | "function") => {
            let has_result = p.at_word("function") && p.nth(2) != STAR;
            p.bump_as(KEYWORD);
            p.bracketed(|p| {
                if !p.eat(STAR) {
                    list(p, |p| sequence_type(p, false));
                }
            });
            if has_result {
                declared_type(p);
            }
        }
        _ => name_ref(p, "a type"),
    }
}
