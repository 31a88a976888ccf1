//! Finding every use of a name.

use pleach_hir::{Db, File, FileKind, Item, Location, TextSize, items};
use rustc_hash::{FxHashMap, FxHashSet};
use salsa::Database;

use crate::{
    Ide,
    names::{self, Meaning, Occurrence},
    unit::Unit,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub location: Location,
    pub is_definition: bool,
}

/// What is searched for.
pub(crate) struct Target<'db> {
    /// Every use holds this text, so most declarations need not be lowered.
    pub(crate) word: String,
    pub(crate) meaning: Meaning<'db>,
}

impl Ide {
    /// In all files of the workspace.
    pub fn references(&self, file: File, offset: TextSize) -> Vec<Reference> {
        if let Some(name) = self.host_name(file, offset) {
            return self.host_references(file, name, true);
        }
        if let Some(parameter) = self.host_parameter(file, offset) {
            return self.parameter_references(parameter);
        }
        let Some(target) = self.target_at(file, offset) else { return Vec::new() };
        self.search(&target, &self.source_files())
    }

    /// In this file only.
    pub fn highlights(&self, file: File, offset: TextSize) -> Vec<Reference> {
        if let Some(name) = self.host_name(file, offset) {
            return self.host_references(file, name, false);
        }
        let mut found = if let Some(parameter) = self.host_parameter(file, offset) {
            self.parameter_references(parameter)
        } else if let Some(target) = self.target_at(file, offset) {
            self.search(&target, &[file])
        } else {
            Vec::new()
        };
        found.retain(|reference| reference.location.path == *file.path(&self.db));
        found
    }

    pub(crate) fn target_at(&self, file: File, offset: TextSize) -> Option<Target<'_>> {
        let db = &self.db;
        let (unit, name) = match Unit::at(db, file, offset) {
            Some((unit, offset)) => unit.name_at(offset).map(|name| (unit, name))?,
            // A stylesheet declares its variables outside any expression.
            None => Unit::all(db, file).into_iter().find_map(|unit| {
                let is_declared_here = |name: &Occurrence<'_>| match &name.meaning {
                    Meaning::HostVariable(at) => {
                        at.path == *file.path(db) && at.range.contains_inclusive(offset)
                    }
                    _ => false,
                };
                unit.names().into_iter().find(is_declared_here).map(|name| (unit, name))
            })?,
        };
        let word = unit.text()[name.range].rsplit([':', '}']).next()?.to_owned();
        Some(Target { word, meaning: name.meaning })
    }

    pub(crate) fn search(&self, target: &Target<'_>, files: &[File]) -> Vec<Reference> {
        let (db, mut found) = (&self.db, Vec::new());
        let meanings = match &target.meaning {
            Meaning::Binding(item, variable) => {
                let sharing = sharing(db, *item, variable, files).into_iter();
                sharing.map(|item| Meaning::Binding(item, variable.clone())).collect()
            }
            other => FxHashSet::from_iter([other.clone()]),
        };
        if let Meaning::HostVariable(declared) = &target.meaning {
            found.push(Reference { location: declared.clone(), is_definition: true });
        }
        found.extend(self.uses_of(&target.word, &meanings, files));
        found.sort_by_key(|it| (it.location.path.clone(), it.location.range.start()));
        found.dedup();
        found
    }

    /// The names in expressions that have one of these meanings. Each of them holds `word`.
    pub(crate) fn uses_of<'db>(
        &'db self,
        word: &str,
        meanings: &FxHashSet<Meaning<'db>>,
        files: &[File],
    ) -> Vec<Reference> {
        let (db, mut found) = (&self.db, Vec::new());
        for &file in files.iter().filter(|file| file.text(db).contains(word)) {
            db.unwind_if_revision_cancelled();
            for unit in Unit::all(db, file).iter().filter(|it| it.text().contains(word)) {
                for Occurrence { range, meaning, is_definition } in unit.names() {
                    if meanings.contains(&meaning) {
                        found.push(Reference { location: unit.location(range), is_definition });
                    }
                }
            }
        }
        found
    }
}

/// A variable is one and the same in all the patterns that are matched together. These are the items
/// that bind it, themselves or through a pattern, and are connected to `start` by using one another.
pub(crate) fn sharing<'db>(
    db: &'db dyn Db,
    start: Item<'db>,
    variable: &str,
    files: &[File],
) -> Vec<Item<'db>> {
    let files = files.iter().filter(|file| file.kind(db) == FileKind::Pleach);
    let mut all = FxHashSet::from_iter(files.flat_map(|&file| items(db, file)).copied());
    all.extend(names::with_patterns_reached(db, [start]));
    let mut users = FxHashMap::<Item, Vec<Item>>::default();
    for &user in &all {
        for used in names::patterns_used(db, user) {
            users.entry(used).or_default().push(user);
        }
    }
    let users = |item| users.get(&item).cloned().unwrap_or_default();

    let binds = |item: &Item<'db>| names::own_bindings(db, *item).any(|(it, _)| **it == *variable);
    let binding = FxHashSet::from_iter(names::reach(all.iter().copied().filter(binds), users));
    names::reach([start], |item| {
        let neighbours = users(item).into_iter().chain(names::patterns_used(db, item));
        neighbours.filter(|neighbour| binding.contains(neighbour)).collect()
    })
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::{Fixture, template};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let references = fixture.ide.references(fixture.file, fixture.offset);
        expect.assert_eq(&String::from_iter(
            references.iter().map(|it| fixture.excerpt(&it.location)),
        ));

        let path = fixture.ide.path(fixture.file);
        let here = Vec::from_iter(references.into_iter().filter(|it| it.location.path == path));
        assert_eq!(fixture.ide.highlights(fixture.file, fixture.offset), here);
    }

    #[test]
    fn in_files_that_import_this_one() {
        check(
            r#"//- user.pleach
import "lib.pleach"
query q = //{Name}
//- stranger.pleach
type Name = other{Name?}
//- lib.pleach
type Na$0me = name{Name*}
"#,
            expect![[r#"
                lib.pleach: type «Name» = name{Name*}
                lib.pleach: type Name = name{«Name»*}
                user.pleach: query q = //{«Name»}
            "#]],
        );
    }

    #[test]
    fn a_variable_spans_the_patterns_matched_together() {
        check(
            "pattern A = a{} as $0x
pattern B = b{} as x
pattern Apart = c{} as x
match m = r{A | B}
assert typeof(m.x) <: anyone",
            expect![[r#"
                main.pleach: pattern A = a{} as «x»
                main.pleach: pattern B = b{} as «x»
                main.pleach: assert typeof(m.«x») <: anyone
            "#]],
        );
    }

    #[test]
    fn an_element_is_known_by_its_namespace() {
        check(
            "namespace p = 'u'\nnamespace q = 'u'\nquery one = //p:$0a/a/@p:a\ntype T = q:a{}",
            expect![[r#"
                main.pleach: query one = //«p:a»/a/@p:a
                main.pleach: type T = «q:a»{}
            "#]],
        );
    }

    #[test]
    fn a_local_variable_hides_a_query() {
        check(
            "query x$0 = /\nquery q = for $x in $x return $x",
            expect![[r#"
                main.pleach: query «x» = /
                main.pleach: query q = for $x in $«x» return $x
            "#]],
        );
    }

    #[test]
    fn in_a_stylesheet() {
        check(
            &template("<variable name='$0n' select='name'/>\n<copy-of select='$n | n'/>"),
            expect![[r#"
                a.xsl: <variable name='«n»' select='name'/>
                a.xsl: <copy-of select='$«n» | n'/>
            "#]],
        );
        check(
            &format!("query q = //tel\n{}", template("<if test='$0tel'/>")),
            expect![[r#"
                a.xsl: <if test='«tel»'/>
                main.pleach: query q = //«tel»
            "#]],
        );
    }
}
