//! Where the text of a pattern needs parentheses.

use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, ast};

/// How tightly a form binds, the loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tightness {
    Union,
    Intersection,
    Sequence,
    Bind,
    Postfix,
    Atom,
}

impl Tightness {
    pub fn of(pattern: &ast::Pattern) -> Tightness {
        match pattern {
            ast::Pattern::Chain(chain) => match chain.operator() {
                SyntaxKind::PIPE => Tightness::Union,
                SyntaxKind::COMMA => Tightness::Sequence,
                _ => Tightness::Intersection,
            },
            ast::Pattern::Bind(_) => Tightness::Bind,
            ast::Pattern::Postfix(_) => Tightness::Postfix,
            _ => Tightness::Atom,
        }
    }

    /// What a pattern must have to stand in the place of `node`.
    pub fn needed_at(node: &SyntaxNode) -> Tightness {
        let Some(parent) = node.parent() else { return Tightness::Union };
        match ast::Pattern::cast(parent.clone()) {
            Some(ast::Pattern::Postfix(_)) => Tightness::Atom,
            Some(ast::Pattern::Bind(_)) => Tightness::Postfix,
            Some(ast::Pattern::Kind(kind)) if kind.keyword() == "interleave" => Tightness::Bind,
            Some(chain @ ast::Pattern::Chain(_)) => match Tightness::of(&chain) {
                // `a - (b & c)` is not `a - b & c`.
                Tightness::Intersection => Tightness::Sequence,
                own => own,
            },
            _ if parent.kind() == SyntaxKind::ATTRIBUTE_LIST => Tightness::Bind,
            _ => Tightness::Union,
        }
    }

    /// `text`, which has this tightness, as it must be written where `needed` is.
    pub(super) fn fit(self, text: impl std::fmt::Display, needed: Tightness) -> String {
        if self < needed { format!("({text})") } else { text.to_string() }
    }
}
