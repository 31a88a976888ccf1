//! The host language's names, for the editor's features.

use pleach_embedded::{Mention, Space};
use pleach_ir::{Name, Symbol};

use super::{mentions, survey, table, variables};
use crate::{
    Db, File, Location, TextRange, TextSize,
    embedded::{Embedded, includers, program},
};

#[derive(Clone, Copy)]
pub struct Occurrence<'db> {
    pub file: File,
    pub mention: &'db Mention,
}

impl Occurrence<'_> {
    pub fn location(self, db: &dyn Db) -> Location {
        self.file.location(db, self.mention.range)
    }
}

/// The name that is written at an offset. Global variables go by the expressions that use them.
pub fn mention_at(db: &dyn Db, file: File, offset: TextSize) -> Option<&Mention> {
    let mention = mentions(db, file).find(|it| {
        it.written.is_some() && it.space != Space::Variable && it.range.contains_inclusive(offset)
    })?;
    let is_variable = mention.space == Space::Placeholder
        && table(db, program::of(db, file)).get(mention.space, &mention.name).is_empty();
    (!is_variable).then_some(mention)
}

fn means_the_same(a: &Mention, b: &Mention) -> bool {
    (a.space, &a.name) == (b.space, &b.name) && a.arity.zip(b.arity).is_none_or(|(a, b)| a == b)
}

/// The declarations that a name stands for. One that another overrides is left out.
pub fn definitions<'db>(db: &'db dyn Db, file: File, name: &Mention) -> Vec<Occurrence<'db>> {
    let linked = program::of(db, file);
    let mut files: Vec<_> =
        table(db, linked).get(name.space, &name.name).iter().map(|it| it.file).collect();
    files.dedup();
    let mut all = Vec::new();
    for file in files {
        let own = survey(db, file).mentions.iter();
        let own = own.filter(|it| it.is_declaration && means_the_same(it, name));
        all.extend(own.map(|mention| Occurrence { file, mention }));
    }
    if matches!(name.space, Space::Template | Space::Function | Space::Variable) {
        let certain = all.iter().filter(|it| !it.mention.is_tentative);
        let highest = certain.map(|it| linked.precedence(db, it.file)).max().flatten();
        all.retain(|it| linked.precedence(db, it.file) >= highest);
    }
    all
}

/// Where the name is written: in this file alone, or in all that may run with it.
pub fn occurrences<'db>(
    db: &'db dyn Db,
    file: File,
    name: &Mention,
    everywhere: bool,
) -> Vec<Occurrence<'db>> {
    let mut all = Vec::new();
    for &file in if everywhere { includers::family(db, file) } else { std::slice::from_ref(&file) }
    {
        let reads = if name.space == Space::Variable { variables::reads(db, file) } else { &[] };
        let own = mentions(db, file).chain(reads);
        let own = own.filter(|it| it.written.is_some() && means_the_same(it, name));
        all.extend(own.map(|mention| Occurrence { file, mention }));
    }
    all.sort_by_key(|it| (it.file.path(db), it.mention.range.start()));
    all.dedup_by_key(|it| (it.file, it.mention.range));
    all
}

/// The names that could stand where this one does, as their declarations write them.
pub fn declared_names(db: &dyn Db, file: File, like: &Mention) -> Vec<Symbol> {
    let all = table(db, program::of(db, file)).all(like.space);
    let is_typed = |name: &Name, count| like.is_declaration && *name == like.name && count == 1;
    let mut names: Vec<_> = all
        .filter(|(name, heads)| !is_typed(name, heads.len()))
        .filter(|(name, _)| {
            like.space != Space::Placeholder || name.namespace == like.name.namespace
        })
        .filter_map(|(_, heads)| heads.iter().find_map(|it| it.written.clone()))
        .filter(|it| !it.is_empty())
        .collect();
    names.sort();
    names
}

/// The user's functions that an expression has a prefix for, each with its parameters.
pub fn functions_in_scope(db: &dyn Db, file: File, at: Embedded) -> Vec<(String, Vec<Symbol>)> {
    let namespaces = &at.source().context.namespaces;
    let mut all = Vec::new();
    for (name, heads) in table(db, program::of(db, file)).all(Space::Function) {
        let mut prefixes = namespaces.prefixes.iter().map(|it| &it.0);
        let is_bound = |prefix: &&Symbol| namespaces.uri(prefix).as_ref() == Some(&name.namespace);
        let Some(prefix) = prefixes.find(is_bound) else { continue };
        for head in heads {
            let parameters = head.parameters.iter().map(|it| it.name.local.clone()).collect();
            all.push((format!("{prefix}:{}", name.local), parameters));
        }
    }
    all.sort();
    all.dedup();
    all
}

/// What the file declares, in its order. A template or rule goes by its pattern, and has no space.
pub fn outline(db: &dyn Db, file: File) -> Vec<(String, Option<Space>, TextRange)> {
    let survey = survey(db, file);
    let is_listed = |it: &&Mention| {
        it.is_declaration && !matches!(it.space, Space::Mode | Space::Rule | Space::Placeholder)
    };
    let named = survey.mentions.iter().filter(is_listed);
    let mut all: Vec<_> = named
        .filter_map(|it| Some((it.written.as_ref()?.to_string(), Some(it.space), it.range)))
        .chain(survey.rules.iter().map(|(pattern, range)| (pattern.clone(), None, *range)))
        .filter(|it| !it.0.is_empty())
        .collect();
    all.sort_by_key(|it| it.2.start());
    all
}
