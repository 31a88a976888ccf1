//! `check --against`: only what a new version of a schema breaks.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
};

use pleach_hir::{
    self as hir, Code, Db, Diagnostic, File, FileKind, Location, Schema, Severity, baseline,
};

use super::Check;
use crate::{InputOptions, Result, bail, schemas};

/// What was found under the old schemas.
pub(super) struct Earlier(HashMap<(Location, Code), Severity>);

impl Check<'_> {
    /// Checks the files with each old schema in the place of its successor.
    pub(super) fn before_upgrade(&mut self) -> Result<Option<Earlier>> {
        let mut pairs = Vec::new();
        for old in &self.options.against {
            pairs.extend(self.successors(old)?.into_iter().map(|new| (new, self.db.file(old))));
        }
        if pairs.is_empty() {
            return Ok(None);
        }
        self.db.set_stand_ins(pairs);
        let all = self.diagnose().into_iter().flatten();
        self.db.set_stand_ins(Vec::new());
        Ok(Some(Earlier(all.map(|it| (key(&it), it.severity)).collect())))
    }

    /// Of the schemas in use, those whose declarations are most like the old one's.
    fn successors(&self, path: &Path) -> Result<Vec<File>> {
        let (db, shown) = (&self.db, path.display());
        if FileKind::of(path) == FileKind::Pleach {
            bail!(
                "`--against` takes a DTD, XSD or RELAX NG schema, and `{shown}` is Pleach source"
            );
        }
        let options = InputOptions { schemas: vec![path.to_owned()], ..InputOptions::default() };
        let old = &hir::load_input(db, &schemas::input_source(self.cx, db, &options)?).environment;
        let old: HashSet<&str> = old.input.schemas.iter().flat_map(|it| names(it)).collect();

        let mut likeness = HashMap::new();
        for schema in self.files.iter().flat_map(|&file| hir::schemas_of(db, file)) {
            likeness.entry(db.file(&schema.path)).or_insert_with(|| {
                let new: HashSet<&str> = names(&schema).collect();
                1000 * new.intersection(&old).count() / new.union(&old).count().max(1)
            });
        }
        let best = likeness.values().copied().max().unwrap_or(0);
        if best == 0 {
            bail!(
                "these files are checked against no schema that is like `{shown}`; name the new one with `--schema`, or in `pleach.toml`"
            );
        }
        Ok(likeness.into_iter().filter(|&(_, it)| it == best).map(|(file, _)| file).collect())
    }
}

impl Earlier {
    /// The diagnostic, unless the old schemas give it too.
    pub(super) fn broken(&self, diagnostic: Diagnostic) -> Option<Diagnostic> {
        match self.0.get(&key(&diagnostic)) {
            Some(_) if baseline::is_obstacle(&diagnostic) => Some(diagnostic),
            // An error is the least severity in order, and the gravest.
            Some(&before) => (diagnostic.severity < before).then_some(diagnostic),
            // A step that did match and now cannot is no matter for a hint.
            None if diagnostic.code.is_about_dead_step() => {
                let severity = diagnostic.severity.min(Severity::Warning);
                Some(
                    diagnostic.severity(severity).note("this is not reported under the old schema"),
                )
            }
            None => Some(diagnostic),
        }
    }
}

fn key(it: &Diagnostic) -> (Location, Code) {
    (it.location.clone(), if it.code.is_about_dead_step() { Code::NeverMatches } else { it.code })
}

/// The names of its declarations, without the alias.
fn names(schema: &Schema) -> impl Iterator<Item = &str> {
    let all =
        schema.types.table.patterns().filter_map(|(name, _)| name.strip_prefix(&*schema.alias));
    all.filter(|name| !name.is_empty())
}
