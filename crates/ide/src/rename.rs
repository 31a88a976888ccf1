//! Renaming, in all files at once. A name that would change what the source means is refused.

use pleach_hir::{
    Db, File, FileKind, Item, ItemKind, Location, TextRange, TextSize, items, resolve_pattern,
    resolve_variable, visible_files,
};
use pleach_syntax::{is_name_char, is_name_start};
use rustc_hash::FxHashSet;

use crate::{
    Ide, Reference,
    names::{self, Meaning},
    references::{Target, sharing},
    unit::Unit,
};

impl Ide {
    /// The name at the offset, if there is one, or why it cannot be renamed.
    pub fn prepare_rename(
        &self,
        file: File,
        offset: TextSize,
    ) -> Result<Option<TextRange>, String> {
        if let Some(name) = self.host_name(file, offset) {
            return self.local_part(file, name).map(Some);
        }
        if let Some(parameter) = self.host_parameter(file, offset) {
            return self.parameter_range(parameter, file, offset);
        }
        let Some(target) = self.target_at(file, offset) else { return Ok(None) };
        let uses = self.search(&target, &[file]);
        self.check_renamable(&target, &uses)?;
        let here = uses.iter().filter(|it| it.location.path == *file.path(&self.db));
        Ok(here.map(|it| it.location.range).find(|range| range.contains_inclusive(offset)))
    }

    pub fn rename(
        &self,
        file: File,
        offset: TextSize,
        new: &str,
    ) -> Result<Vec<(Location, String)>, String> {
        if let Some(name) = self.host_name(file, offset) {
            return self.host_rename(file, name, new);
        }
        if let Some(parameter) = self.host_parameter(file, offset) {
            return self.parameter_rename(parameter, new);
        }
        let target = self.target_at(file, offset).ok_or("there is no name here")?;
        let files = self.source_files();
        let uses = self.search(&target, &files);
        self.check_renamable(&target, &uses)?;
        let new = new.trim().trim_start_matches(['$', '?']);
        if !new.starts_with(is_name_start) || !new.chars().all(is_name_char) {
            return Err(format!("`{new}` is not a name"));
        }
        if new != target.word && self.is_taken(&target, &uses, &files, new) {
            return Err(format!("the name `{new}` is taken"));
        }
        Ok(uses.into_iter().map(|it| (it.location, new.to_owned())).collect())
    }

    fn check_renamable(&self, target: &Target<'_>, uses: &[Reference]) -> Result<(), &'static str> {
        let is_spelt_out = |Reference { location, .. }: &Reference| {
            self.text(self.file(&location.path))[location.range] == target.word
        };
        Err(match target.meaning {
            Meaning::Element(_) | Meaning::Attribute(_) => {
                "this name belongs to the documents: a `rule` can rename it there"
            }
            Meaning::Imported(..) => "this name comes from the schema",
            Meaning::HostVariable(_) if !self.has_one_declaration(&target.word, uses) => {
                "this name has several declarations, and any of them may be meant"
            }
            _ if !uses.iter().all(is_spelt_out) => {
                "this name has a prefix, or one of its uses comes from an entity"
            }
            _ => return Ok(()),
        })
    }

    /// The units that hold the uses. A declaration comes once, however many it holds.
    fn units_of(&self, uses: &[Reference]) -> impl Iterator<Item = Unit<'_>> {
        let mut seen = FxHashSet::default();
        let places =
            uses.iter().map(|it| (self.file(&it.location.path), it.location.range.start()));
        let units = places.filter_map(|(file, offset)| Some(Unit::at(&self.db, file, offset)?.0));
        units.filter(move |unit| unit.item().is_none_or(|item| seen.insert(item)))
    }

    fn has_one_declaration(&self, name: &str, uses: &[Reference]) -> bool {
        let mut expressions = self.units_of(uses).filter_map(|unit| unit.embedded());
        expressions.all(|it| it.declarations(name).len() <= 1)
    }

    fn is_taken(&self, target: &Target<'_>, uses: &[Reference], files: &[File], new: &str) -> bool {
        let db = &self.db;
        // `$new` beside a use would capture it, or be captured.
        let meets_variable = || {
            self.units_of(uses).any(|unit| {
                let is_new = |range| unit.text()[range] == *new;
                let is_variable =
                    |range: TextRange| unit.text()[..range.start().into()].ends_with('$');
                unit.names().iter().any(|name| is_new(name.range) && is_variable(name.range))
                    || unit.embedded().is_some_and(|it| !it.declarations(new).is_empty())
            })
        };
        match &target.meaning {
            &Meaning::Item(item) => {
                let sees = |file: &&File| {
                    file.kind(db) == FileKind::Pleach
                        && visible_files(db, **file).contains(&item.file(db))
                };
                let is_variable = matches!(item.kind(db), Some(ItemKind::Query | ItemKind::Param));
                files.iter().filter(sees).any(|&file| clashes(db, file, item, new))
                    || (is_variable && meets_variable())
            }
            Meaning::Binding(item, variable) => {
                let matched = names::with_patterns_reached(db, sharing(db, *item, variable, files));
                let mut bound = matched.into_iter().flat_map(|it| names::own_bindings(db, it));
                bound.any(|(name, _)| **name == *new)
            }
            _ => meets_variable(),
        }
    }
}

/// Whether `new` already means something in the file, among the names of the item's kind.
fn clashes(db: &dyn Db, file: File, item: Item<'_>, new: &str) -> bool {
    match item.kind(db) {
        Some(ItemKind::Type | ItemKind::Pattern | ItemKind::Schema) => {
            matches!(new, "any" | "anyone" | "text" | "none")
                || resolve_pattern(db, file, new).is_some()
        }
        Some(ItemKind::Namespace) => new == "xml" || names::resolve_prefix(db, file, new).is_some(),
        Some(ItemKind::Rule) => items(db, item.file(db)).iter().any(|other| {
            other.kind(db) == item.kind(db) && other.name(db).is_some_and(|name| **name == *new)
        }),
        _ => resolve_variable(db, file, new).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::{Fixture, template};

    fn check(new: &str, fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let edits = fixture.ide.rename(fixture.file, fixture.offset, new);
        expect.assert_eq(&edits.map_or_else(|refusal| refusal, |edits| fixture.edited(edits)));
    }

    #[test]
    fn across_files() {
        check(
            "$everything",
            r#"//- lib.pleach
query all = //*
//- main.pleach
import "lib.pleach"
query all-first = $all$0[1]/all
assert typeof(all) <: anyone
"#,
            expect![[r#"
                query everything = //*
                query all-first = $everything[1]/all
                assert typeof(everything) <: anyone
            "#]],
        );
    }

    #[test]
    fn schemas_and_prefixes_are_parts_of_names() {
        check(
            "c",
            "@contacts\ntype T = bo$0ok.tel | book",
            expect![[r#"
                schema c = "contacts.dtd"
                input c.contacts
                type T = c.tel | c
            "#]],
        );
        check(
            "h",
            "namespace p$0 = 'u'\nquery q = //p:a/@p:b/../p:*\ntype T = p:p{}",
            expect![[r#"
                namespace h = 'u'
                query q = //h:a/@h:b/../h:*
                type T = h:p{}
            "#]],
        );
    }

    #[test]
    fn both_sides_of_a_rule() {
        check(
            "y",
            "rule r = a[?x$0] -> b[?x]\nrule s = c[?x] -> .",
            expect![[r#"
                rule r = a[?y] -> b[?y]
            "#]],
        );
    }

    #[test]
    fn refusals() {
        check("B", "type A$0 = a{}\ntype B = b{}", expect!["the name `B` is taken"]);
        check("text", "type A$0 = a{}", expect!["the name `text` is taken"]);
        check("a b", "type A$0 = a{}", expect!["`a b` is not a name"]);
        check("y", "match m = r{a{} as x$0, b{} as y}", expect!["the name `y` is taken"]);
        check(
            "x",
            "query q$0 = /\nquery r = for $x in //a return $q",
            expect!["the name `x` is taken"],
        );
        check(
            "b",
            "query q = //a$0",
            expect!["this name belongs to the documents: a `rule` can rename it there"],
        );
    }

    #[test]
    fn in_a_stylesheet() {
        let uses = "<copy-of select='$$0n'/>";
        check(
            "m",
            &template(&format!("<variable name='n' select='name'/>{uses}")),
            expect![[r#"
                <variable name='m' select='name'/><copy-of select='$m'/>
            "#]],
        );
        check(
            "m",
            &template(&format!("<variable name='n'/><variable name='m'/>{uses}")),
            expect!["the name `m` is taken"],
        );
        check(
            "m",
            &template(&format!("<param name='n'/>{uses}")),
            expect![[r#"
                <param name='m'/><copy-of select='$m'/>
            "#]],
        );
    }
}
