//! The signature of the function whose arguments are being typed.

use pleach_hir::{File, TextRange, TextSize};
use pleach_syntax::{AstNode, SyntaxKind, ast};

use crate::{Ide, functions, unit::Unit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignatureHelp {
    pub signature: String,
    pub documentation: String,
    /// Ranges of `signature`.
    pub parameters: Vec<TextRange>,
    pub active: usize,
}

impl Ide {
    pub fn signature_help(&self, file: File, offset: TextSize) -> Option<SignatureHelp> {
        let (unit, offset) = Unit::at(&self.db, file, offset)?;
        // An unclosed list ends with its last token, and the cursor may be a space further on.
        let before = unit.syntax.token_at_offset(offset).left_biased();
        let mut tokens = std::iter::successors(before, |token| token.prev_token());
        let token = tokens.find(|token| !token.kind().is_trivia())?;
        let is_open = |list: &ast::ArgList| {
            let mut children = list.syntax().children_with_tokens();
            let end = children.find(|child| child.kind() == SyntaxKind::R_PAREN);
            end.is_none_or(|end| offset <= end.text_range().start())
        };
        let list = token.parent_ancestors().filter_map(ast::ArgList::cast).find(is_open)?;
        // The name stands before the list, in `f(a, b)` and in `a => f(b)`.
        let name = ast::NameRef::cast(list.syntax().prev_sibling()?)?;
        let is_arrow = list.syntax().parent()?.kind() == SyntaxKind::ARROW_EXPR;
        let commas = list.syntax().children_with_tokens().filter(|child| {
            child.kind() == SyntaxKind::COMMA && child.text_range().end() <= offset
        });
        let given = commas.count() + usize::from(is_arrow);
        let Some(function) = functions::named(&unit, &name.text()) else {
            return self.host_signature(file, unit.embedded()?, &name.text(), given);
        };
        Some(SignatureHelp {
            signature: function.signature,
            documentation: function.summary.to_owned(),
            active: given.min(function.parameters.len().saturating_sub(1)),
            parameters: function.parameters,
        })
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::{Fixture, template};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let help = fixture.ide.signature_help(fixture.file, fixture.offset);
        expect.assert_eq(&help.map_or("none".to_owned(), |help| {
            format!("{} at {}", help.signature, &help.signature[help.parameters[help.active]])
        }));
    }

    #[test]
    fn the_innermost_open_call_counts() {
        check(
            "query q = substring(name(.)$0, 2)",
            expect!["substring(string, start, length?): string at string"],
        );
        check("query q = substring(name($0), 2)", expect!["name(node?): string at node?"]);
        check("query q = count(.)$0", expect!["none"]);
    }

    #[test]
    fn a_stylesheet_has_the_whole_library() {
        check(
            &template("<value-of select='a => subsequence($0)'/>"),
            expect![
                "subsequence($items as item()*, $start as xs:double, [$length as xs:double]) as item()* at $start as xs:double"
            ],
        );
        check(
            &template("<value-of select='map:get($m, $0)'/>"),
            expect![
                "map:get($map as map(*), $key as xs:anyAtomicType) as item()* at $key as xs:anyAtomicType"
            ],
        );
        check(
            &template("<value-of xmlns:s='http://exslt.org/sets' select='s:distinct($0)'/>"),
            expect!["s:distinct($nodes as node()*) as node()* at $nodes as node()*"],
        );
    }

    #[test]
    fn in_half_typed_source() {
        check(
            "query q = //a[contains(., $0\nquery r = 1",
            expect!["contains(string, part): boolean at part"],
        );
        check(
            "query q = concat(1, 2, 3, $0",
            expect!["concat(first, second, more...): string at more..."],
        );
    }
}
