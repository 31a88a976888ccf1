//! Growing a selection along the syntax tree.

use pleach_hir::{File, TextRange, TextSize};
use pleach_syntax::{SyntaxKind, SyntaxNode};

use crate::{Ide, unit::Unit};

impl Ide {
    /// Ever larger ranges around the offset, each of which holds the one before it.
    pub fn selections(&self, file: File, offset: TextSize) -> Vec<TextRange> {
        let Some((unit, offset)) = Unit::at(&self.db, file, offset) else { return Vec::new() };
        let Some(token) = unit.token_at(offset) else { return Vec::new() };
        let mut ranges = vec![token.text_range()];
        for node in token.parent_ancestors().filter(|node| node.kind() != SyntaxKind::ROOT) {
            let inner = ranges[ranges.len() - 1];
            let parts = [path_up_to(&node, inner), inside_brackets(&node), Some(node.text_range())];
            ranges.extend(parts.into_iter().flatten().filter(|range| range.contains_range(inner)));
        }
        ranges.dedup();
        ranges.into_iter().map_while(|range| unit.in_file(range)).collect()
    }
}

/// The steps so far are an expression, though the tree has no node for them.
fn path_up_to(node: &SyntaxNode, step: TextRange) -> Option<TextRange> {
    let is_path = node.kind() == SyntaxKind::PATH_EXPR;
    is_path.then(|| step.cover_offset(node.text_range().start()))
}

fn inside_brackets(node: &SyntaxNode) -> Option<TextRange> {
    let children = node.children_with_tokens().skip_while(|child| !child.kind().is_opening());
    let inside = children.skip(1).take_while(|child| !child.kind().is_closing());
    let inside = inside.filter(|child| !child.kind().is_trivia());
    inside.map(|child| child.text_range()).reduce(TextRange::cover)
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let (text, ranges) = (fixture.text(), fixture.ide.selections(fixture.file, fixture.offset));
        expect.assert_eq(&String::from_iter(ranges.iter().map(|&it| format!("{}\n", &text[it]))));
    }

    #[test]
    fn in_a_path() {
        check(
            "query q = //a[b/@$0c = 1]/d\n",
            expect![[r#"
                c
                @c
                b/@c
                b/@c = 1
                [b/@c = 1]
                a[b/@c = 1]
                //a[b/@c = 1]
                //a[b/@c = 1]/d
                query q = //a[b/@c = 1]/d
            "#]],
        );
    }

    #[test]
    fn in_a_pattern() {
        check(
            "type T = a{@k, b$0{}*, c{}}\n",
            expect![[r#"
                b
                b{}
                b{}*
                b{}*, c{}
                @k, b{}*, c{}
                a{@k, b{}*, c{}}
                type T = a{@k, b{}*, c{}}
            "#]],
        );
    }
}
