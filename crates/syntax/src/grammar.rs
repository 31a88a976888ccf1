//! The grammar. Each function stands under the production that it parses.
//!
//! A function that returns `None` has reported an error and made no node.

mod declarations;
mod expressions;
mod paths;
mod patterns;
mod types;

pub(crate) use self::declarations::declaration;
use crate::{SyntaxKind::*, parser::Parser};

pub(crate) fn lone_expr(p: &mut Parser) {
    expressions::expr(p);
    end(p, "an operator");
}

pub(crate) fn lone_sequence_type(p: &mut Parser) {
    types::sequence_type(p, false);
    end(p, "the end of the type");
}

pub(crate) fn lone_pattern(p: &mut Parser) {
    patterns::pattern(p);
    end(p, "`,`, `|` or another operator");
}

/// Reports and skips whatever is left.
fn end(p: &mut Parser, expected: &str) {
    if !p.at(EOF) {
        p.error(p.misplaced(expected));
        p.skip_while(|_| true);
    }
}

fn name(p: &mut Parser, what: &str) {
    if p.at(IDENT) {
        p.bump_node(NAME);
    } else {
        p.error(p.expected(what));
    }
}

fn name_ref(p: &mut Parser, what: &str) {
    if p.at(IDENT) {
        p.bump_node(NAME_REF);
    } else {
        p.error(p.expected(what));
    }
}

/// `(item ("," item)*)?`, inside brackets.
fn list(p: &mut Parser, mut item: impl FnMut(&mut Parser)) {
    if p.at_recovery_point() {
        return;
    }
    item(p);
    while p.eat(COMMA) {
        item(p);
    }
}
