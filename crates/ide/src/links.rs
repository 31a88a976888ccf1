//! File names in the source that lead to their files.

use std::{path::Path, sync::Arc};

use pleach_hir::{File, FileKind, Item, ItemKind, TextRange, TextSize};
use pleach_syntax::AstNode;

use crate::Ide;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// Without the quotes.
    pub range: TextRange,
    pub target: Arc<Path>,
}

impl Ide {
    pub fn links(&self, file: File) -> Vec<Link> {
        if file.kind(&self.db) == FileKind::Pleach {
            let items = pleach_hir::items(&self.db, file).iter();
            return items.filter_map(|&item| self.link_of(item)).collect();
        }
        let includes = pleach_hir::embedded::includes(&self.db, file).into_iter();
        includes.map(|(range, target)| Link { range, target: target.into() }).collect()
    }

    pub(crate) fn link_at(&self, file: File, offset: TextSize) -> Option<Link> {
        self.links(file).into_iter().find(|link| link.range.contains_inclusive(offset))
    }

    fn link_of(&self, item: Item<'_>) -> Option<Link> {
        let db = &self.db;
        if !matches!(item.kind(db)?, ItemKind::Import | ItemKind::Schema | ItemKind::Sample) {
            return None;
        }
        let target = pleach_hir::named_file(db, item).filter(|target| target.exists(db))?;
        let quoted = item.syntax(db)?.string()?.range();
        let inside = item.text(db)[quoted].strip_prefix(['"', '\''])?.trim_end_matches(['"', '\'']);
        let start = item.offset(db) + quoted.start() + TextSize::of('"');
        let range = TextRange::at(start, TextSize::of(inside));
        Some(Link { range, target: target.path(db).clone() })
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let links = fixture.ide.links(fixture.file).into_iter();
        expect.assert_eq(&fixture.bracket(links.map(|it| (it.range, fixture.name(&it.target)))));
    }

    #[test]
    fn only_files_that_exist() {
        check(
            r#"//- data/a.xml
<a/>
//- main.pleach
sample "data/a.xml"
sample "data/*.xml"
import "missing.pleach"
namespace "data/a.xml"
"#,
            expect![[r#"
                sample "«data/a.xml data/a.xml»"
                sample "data/*.xml"
                import "missing.pleach"
                namespace "data/a.xml"
            "#]],
        );
    }
}
