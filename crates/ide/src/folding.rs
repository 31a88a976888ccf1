//! What can be folded away in a `.pleach` file.

use pleach_hir::{File, FileKind, TextRange};
use pleach_syntax::{AstNode, DeclarationKind, SyntaxElement, SyntaxKind, SyntaxNode, ast};

use crate::Ide;

/// All lines of the range but the first are hidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    pub range: TextRange,
    pub kind: FoldKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FoldKind {
    Code,
    Comment,
    /// A run of `import`, `schema` and `namespace` declarations.
    Imports,
}

impl Ide {
    /// `None` for an XML file, which is left to the editor.
    pub fn folds(&self, file: File) -> Option<Vec<Fold>> {
        if file.kind(&self.db) != FileKind::Pleach {
            return None;
        }
        let (root, lines) = (pleach_hir::parse(&self.db, file).syntax(), self.lines(file));
        let line = |offset| lines.line_col(offset).line;

        let mut folds = Vec::<Fold>::new();
        for (range, kind) in root.descendants_with_tokens().filter_map(foldable) {
            match folds.last_mut().filter(|last| last.kind == kind && kind != FoldKind::Code) {
                Some(run) if line(run.range.end()) + 1 == line(range.start()) => {
                    run.range = run.range.cover(range);
                }
                _ => folds.push(Fold { range, kind }),
            }
        }
        folds.retain(|fold| line(fold.range.start()) < line(fold.range.end()));
        // A line has room for one marker, which goes to the outermost fold.
        folds.dedup_by_key(|fold| line(fold.range.start()));
        Some(folds)
    }
}

fn foldable(element: SyntaxElement) -> Option<(TextRange, FoldKind)> {
    let node = match element {
        SyntaxElement::Node(node) => node,
        SyntaxElement::Token(token) => {
            let starts_line = token.prev_token().is_none_or(|before| before.text().contains('\n'));
            let is_foldable = token.kind().is_comment() && starts_line;
            return is_foldable.then(|| (token.text_range(), FoldKind::Comment));
        }
    };
    let kind = match ast::Declaration::cast(node.clone()).map(|declaration| declaration.kind()) {
        Some(DeclarationKind::Import | DeclarationKind::Schema | DeclarationKind::Namespace) => {
            FoldKind::Imports
        }
        Some(_) => FoldKind::Code,
        None if node.children_with_tokens().any(|child| child.kind().is_opening()) => {
            FoldKind::Code
        }
        None => return None,
    };
    Some((without_closing_line(&node)?, kind))
}

/// A closing bracket on a line of its own stays in view.
fn without_closing_line(node: &SyntaxNode) -> Option<TextRange> {
    let mut tokens = std::iter::successors(node.last_token(), |token| token.prev_token());
    let is_closing = |kind: SyntaxKind| kind.is_closing() || kind == SyntaxKind::BANG;
    let last = tokens.find(|token| !is_closing(token.kind()) && !token.kind().is_trivia())?;
    let start = node.text_range().start();
    Some(TextRange::new(start, last.text_range().end().max(start)))
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let folds = fixture.ide.folds(fixture.file).unwrap().into_iter();
        expect.assert_eq(&fixture.bracket(folds.map(|it| (it.range, format!("{:?}", it.kind)))));
    }

    #[test]
    fn declarations_brackets_comments_and_imports() {
        check(
            r#"namespace a = "a"
namespace b = "b"

# One,
# two.
type A = a{
  b{c{},
    d{}},  # not
  e{}      # these
}
type B = b{}
"#,
            expect![[r#"
                «Imports namespace a = "a"
                namespace b = "b"»

                «Comment # One,
                # two.»
                «Code type A = a{
                  «Code b{c{},
                    d{»}},  # not
                  e{»}      # these
                }
                type B = b{}
            "#]],
        );
    }
}
