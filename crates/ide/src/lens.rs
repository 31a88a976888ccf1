//! A line above each query, match and rule, which says what it does on the samples.

use pleach_hir::{File, FileKind, TextRange, TextSize, embedded, item_at, items};

use crate::{Ide, ViewKind, samples};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lens {
    pub title: String,
    /// Where a click leads.
    pub view: ViewKind,
}

impl Ide {
    /// The names that have a lens. No sample is read for this.
    pub fn lens_places(&self, file: File) -> Vec<TextRange> {
        let db = &self.db;
        if file.kind(db) != FileKind::Pleach {
            return embedded::rule_places(db, file);
        }
        if pleach_hir::shown_samples(db, file).is_empty() {
            return Vec::new();
        }
        let runnable = items(db, file).iter().filter(|&&item| samples::view_of(db, item).is_some());
        runnable.map(|item| item.name_range(db)).collect()
    }

    pub fn lens(&self, file: File, offset: TextSize) -> Option<Lens> {
        let db = &self.db;
        if file.kind(db) != FileKind::Pleach {
            let title = samples::rule_summary(&embedded::rule_results(db, file, offset)?);
            return Some(Lens { title, view: ViewKind::Results });
        }
        let item = item_at(db, file, offset)?;
        let view = samples::view_of(db, item)?;
        let title = match view {
            ViewKind::Diff => samples::changes(db, item).clone(),
            _ => samples::count(db, item),
        };
        Some(Lens { title, view })
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let Fixture { ide, file, .. } = &Fixture::new(fixture);
        let line = |place: pleach_hir::TextRange| {
            format!(
                "{}: {}\n",
                &ide.text(*file)[place],
                ide.lens(*file, place.start()).unwrap().title
            )
        };
        expect.assert_eq(&String::from_iter(ide.lens_places(*file).into_iter().map(line)));
    }

    #[test]
    fn on_queries_matches_and_rules() {
        check(
            "@contacts\n@samples
query two = //tel
query none = //tel[. = '']
query total = count(//person)
query broken = //{Nobody}
match first = contacts{anyone as x, any}
rule drop = email[?e] -> .
rule idle = tel[?t][. = ''] -> .",
            expect![[r#"
                two: 2 matches
                none: No matches
                total: = 3
                broken: Cannot run
                first: 1 match
                drop: Changes 1 sample: +0 −2 lines
                idle: No changes
            "#]],
        );
    }

    #[test]
    fn not_without_samples() {
        check("@contacts\nquery two = //tel", expect![""]);
    }
}
