//! Highlighting by meaning. No word is reserved, so only the parser can tell `div` from `div`.

use pleach_hir::{File, ItemKind, TextRange, TextSize};
use pleach_lower::Target;
use pleach_syntax::{AstNode, SyntaxKind::*, SyntaxNode, SyntaxToken, ast};
use rustc_hash::FxHashSet;

use crate::{Ide, unit::Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub range: TextRange,
    pub kind: TokenKind,
    pub is_definition: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Keyword,
    Comment,
    String,
    Number,
    Operator,
    Pattern,
    Function,
    Variable,
    Parameter,
    Namespace,
    Element,
    Attribute,
}

impl Ide {
    /// In order, and without overlaps.
    pub fn tokens(&self, file: File, range: TextRange) -> Vec<Token> {
        let mut tokens = Vec::<Token>::new();
        for unit in Unit::within(&self.db, file, range) {
            let parameters = parameters(&unit);
            for token in unit.syntax.descendants_with_tokens().filter_map(|it| it.into_token()) {
                let Some(kind) = classify(&unit, &parameters, &token) else { continue };
                let is_definition = token.parent().is_some_and(|parent| parent.kind() == NAME);
                for (range, kind) in with_prefix(&token, kind) {
                    let range = unit.in_file(range);
                    tokens.extend(range.map(|range| Token { range, kind, is_definition }));
                }
            }
        }
        // All that an entity expands to has the place of the reference.
        tokens.sort_by_key(|token| token.range.start());
        tokens.dedup_by(|token, earlier| token.range.start() < earlier.range.end());
        tokens
    }
}

fn classify(
    unit: &Unit<'_>,
    parameters: &FxHashSet<TextSize>,
    token: &SyntaxToken,
) -> Option<TokenKind> {
    let parent = token.parent()?;
    let variable = || match parameters.contains(&parent.text_range().end()) {
        true => TokenKind::Parameter,
        false => TokenKind::Variable,
    };
    Some(match (token.kind(), parent.kind()) {
        (kind, _) if kind.is_comment() => TokenKind::Comment,
        (WHITESPACE, _) | (_, ERROR) => return None,
        (STRING, _) => TokenKind::String,
        (NUMBER, _) => TokenKind::Number,
        (KEYWORD, KEYWORD_PAT) => TokenKind::Pattern,
        (KEYWORD, KIND_PAT | KIND_TEST | TYPEOF_PAT) => TokenKind::Function,
        (KEYWORD, _) => TokenKind::Keyword,
        (AT, _) => TokenKind::Attribute,
        (DOLLAR, VAR_REF) => variable(),
        (_, NAME_REF) if parent.parent()?.kind() == VAR_REF => variable(),
        (DOLLAR, _) | (QUESTION, BINDER) => TokenKind::Variable,
        (_, NAME_TEST) => name_test(&parent.parent()?),
        (_, NAME | NAME_REF) => name(unit, &parent)?,
        (kind, _) if kind.is_opening() || kind.is_closing() => return None,
        (COMMA | UNKNOWN | IDENT, _) => return None,
        _ => TokenKind::Operator,
    })
}

fn name_test(holder: &SyntaxNode) -> TokenKind {
    let axis = ast::AxisStep::cast(holder.clone()).and_then(|step| step.axis());
    let on_attributes = axis.is_some_and(|axis| matches!(&*axis.text(), "@" | "attribute"));
    match on_attributes || holder.kind() == ATTRIBUTE_PAT {
        true => TokenKind::Attribute,
        false => TokenKind::Element,
    }
}

fn name(unit: &Unit<'_>, name: &SyntaxNode) -> Option<TokenKind> {
    Some(match name.parent()?.kind() {
        DECLARATION => match unit.item()?.kind(unit.db)? {
            ItemKind::Type | ItemKind::Pattern => TokenKind::Pattern,
            ItemKind::Schema | ItemKind::Namespace => TokenKind::Namespace,
            ItemKind::Param => TokenKind::Parameter,
            _ => TokenKind::Function,
        },
        BINDER | BIND_PAT | VAR_BINDING | TYPEOF_PAT => TokenKind::Variable,
        CALL_EXPR | ARROW_EXPR | FUNCTION_REF => TokenKind::Function,
        _ => TokenKind::Pattern,
    })
}

/// Where the names of parameters end.
fn parameters(unit: &Unit<'_>) -> FxHashSet<TextSize> {
    let references = unit.map().references().iter();
    references.filter(|it| matches!(it.target, Target::Param(_))).map(|it| it.range.end()).collect()
}

/// The token, or for `p:a` its two parts.
fn with_prefix(token: &SyntaxToken, kind: TokenKind) -> Vec<(TextRange, TokenKind)> {
    let whole = token.text_range();
    let is_name = matches!(token.kind(), IDENT | WILDCARD) && !token.text().contains('{');
    match token.text().split_once(':').filter(|&(prefix, _)| is_name && prefix != "*") {
        Some((prefix, local)) => vec![
            (TextRange::at(whole.start(), TextSize::of(prefix)), TokenKind::Namespace),
            (TextRange::new(whole.end() - TextSize::of(local), whole.end()), kind),
        ],
        None => vec![(whole, kind)],
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};
    use pleach_hir::{TextRange, TextSize};

    use super::TokenKind;
    use crate::fixture::{Fixture, template};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let tokens =
            fixture.ide.tokens(fixture.file, TextRange::up_to(TextSize::of(&*fixture.text())));
        let words = tokens.into_iter().filter(|token| token.kind != TokenKind::Operator);
        expect.assert_eq(&fixture.bracket(words.map(|it| (it.range, format!("{:?}", it.kind)))));
    }

    #[test]
    fn a_word_is_what_its_place_makes_it() {
        check(
            "param div
query query = div div $div # div
query q = p:a[?x]/@b/text()
pattern P = text{@k{'v'}, text as x, P^2}
",
            expect![[r#"
                «Keyword param» «Parameter div»
                «Keyword query» «Function query» = «Element div» «Keyword div» «Parameter $»«Parameter div» «Comment # div»
                «Keyword query» «Function q» = «Namespace p»:«Element a»[«Variable ?»«Variable x»]/«Attribute @»«Attribute b»/«Function text»()
                «Keyword pattern» «Pattern P» = «Element text»{«Attribute @»«Attribute k»{«String 'v'»}, «Pattern text» «Keyword as» «Variable x», «Pattern P»^«Number 2»}
            "#]],
        );
    }

    #[test]
    fn in_a_stylesheet() {
        check(
            &template("<if test='count(a) &lt; 2'><b c='d{@e}' xmlns=''/></if>"),
            expect![[r#"
                <stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"><template match="«Element person»">
                <if test='«Function count»(«Element a») &lt; «Number 2»'><b c='d{«Attribute @»«Attribute e»}' xmlns=''/></if>
                </template></stylesheet>"#]],
        );
    }
}
