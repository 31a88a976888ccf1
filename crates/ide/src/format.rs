//! Formatting, as edits to the changed lines only, so that cursors and marks stay where they are.

use pleach_hir::{File, FileKind, TextRange, TextSize};
use similar::DiffTag;

use crate::{Ide, lines};

impl Ide {
    pub fn format(&self, file: File) -> Option<Vec<(TextRange, String)>> {
        if file.kind(&self.db) != FileKind::Pleach {
            return None;
        }
        let old = &**file.text(&self.db);
        let new = pleach_syntax::format(old);
        let diff = lines::diff(old, &new);
        let (mut edits, mut offset) = (Vec::new(), TextSize::new(0));
        for change in diff.ops() {
            let old_lines = change.old_range().filter_map(|line| diff.old_slice(line));
            let range = TextRange::at(offset, old_lines.map(TextSize::of).sum());
            if change.tag() != DiffTag::Equal {
                let new_lines = change.new_range().filter_map(|line| diff.new_slice(line));
                edits.push((range, new_lines.collect()));
            }
            offset = range.end();
        }
        Some(edits)
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{Fixture, apply};

    #[test]
    fn only_changed_lines_are_edited() {
        let fixture = Fixture::new("type A = a{}\n\ntype B=b{ A * }$0\n\ntype C = c{}\n");
        let edits = fixture.ide.format(fixture.file).unwrap();
        assert_eq!(edits.len(), 1);
        assert_eq!(
            apply(&fixture.text(), edits),
            "type A = a{}\n\ntype B = b{A*}\n\ntype C = c{}\n"
        );
    }

    #[test]
    fn stylesheets_are_left_to_an_xml_server() {
        let fixture = Fixture::new("//- a.xsl\n<a  />$0");
        assert_eq!(fixture.ide.format(fixture.file), None);
    }
}
