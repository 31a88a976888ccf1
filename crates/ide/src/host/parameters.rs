//! A template's parameter: its `xsl:param`s, the `xsl:with-param`s that feed them, and their uses.

use pleach_hir::{
    File, Location, TextRange, TextSize,
    embedded::{self, Parameter},
};
use pleach_ir::{Name, xpath::ExprKind};

use super::check_name;
use crate::{Ide, Reference, names::Meaning};

impl Ide {
    /// On any of those three.
    pub(crate) fn host_parameter(&self, file: File, offset: TextSize) -> Option<Parameter<'_>> {
        let db = &self.db;
        if !self.is_host(file) {
            return None;
        }
        embedded::parameter_at(db, file, offset).or_else(|| {
            embedded::expression_at(db, file, offset)?;
            let Meaning::HostVariable(at) = self.target_at(file, offset)?.meaning else {
                return None;
            };
            embedded::parameter_at(db, self.file(&at.path), at.range.start())
        })
    }

    pub(super) fn passed_parameter(&self, file: File, offset: TextSize) -> Option<Parameter<'_>> {
        let found = self.is_host(file).then(|| embedded::parameter_at(&self.db, file, offset))?;
        found.filter(|it| !it.owner.is_declaration)
    }

    pub(crate) fn parameter_references(&self, start: Parameter<'_>) -> Vec<Reference> {
        let (db, name, mut all) = (&self.db, &start.slot.name, Vec::new());
        let (mut files, mut declared) = (Vec::new(), Vec::new());
        for it in embedded::parameter_occurrences(db, start, name) {
            all.push(Reference {
                location: it.location(db),
                is_definition: it.owner.is_declaration,
            });
            if it.owner.is_declaration {
                files.push(it.file);
                declared.push(Meaning::HostVariable(it.location(db)));
            }
        }
        files.dedup();
        all.extend(self.uses_of(&name.local, &declared.into_iter().collect(), &files));
        all.sort_by_key(|it| (it.location.path.clone(), it.location.range.start()));
        all.dedup();
        all
    }

    /// The part at the offset that a rename changes.
    pub(crate) fn parameter_range(
        &self,
        start: Parameter<'_>,
        file: File,
        offset: TextSize,
    ) -> Result<Option<TextRange>, String> {
        let all = self.parameter_references(start).into_iter().map(|it| it.location);
        let mut here =
            all.filter(|it| it.path == self.path(file) && it.range.contains_inclusive(offset));
        here.next().map(|it| self.last_part(file, it.range, &start.slot.name.local)).transpose()
    }

    pub(crate) fn parameter_rename(
        &self,
        start: Parameter<'_>,
        new: &str,
    ) -> Result<Vec<(Location, String)>, String> {
        let (db, old, new) = (&self.db, &start.slot.name, new.trim().trim_start_matches('$'));
        check_name(new)?;
        let (all, renamed) =
            (self.parameter_references(start), Name::new(old.namespace.clone(), new));
        let declared = embedded::parameter_occurrences(db, start, old);
        if renamed != *old
            && (!embedded::parameter_occurrences(db, start, &renamed).is_empty()
                || all.iter().any(|it| self.sees_variable(&it.location, &renamed))
                || declared.iter().any(|it| self.would_hide(*it, &renamed)))
        {
            return Err(format!("the name `{new}` is taken"));
        }
        let edit = |Reference { location, .. }| {
            let range = self.last_part(self.file(&location.path), location.range, &old.local)?;
            Ok((Location { range, ..location }, new.to_owned()))
        };
        all.into_iter().map(edit).collect()
    }

    /// Whether `$name` means something already in the expression at this place.
    pub(super) fn sees_variable(&self, at: &Location, name: &Name) -> bool {
        let found = embedded::expression_at(&self.db, self.file(&at.path), at.range.start());
        found.is_some_and(|(expression, _)| {
            let binds = |it: &pleach_ir::xpath::Expr| match &it.kind {
                ExprKind::Bound { variable, .. } => variable.name == *name,
                ExprKind::InlineFunction(it) => it.parameters.iter().any(|it| it.0.name == *name),
                _ => false,
            };
            !expression.declarations(&format!("Q{{{}}}{}", name.namespace, name.local)).is_empty()
                || expression.parsed().root().contains(&binds)
        })
    }

    /// Whether another `$name` is read, or declared beside it, where the parameter is in scope.
    fn would_hide(&self, parameter: Parameter<'_>, name: &Name) -> bool {
        let old = &parameter.slot.name;
        let (old, at) =
            (format!("Q{{{}}}{}", old.namespace, old.local), parameter.location(&self.db));
        let reads = |it: &embedded::Embedded<'_>| {
            it.parsed().variables.contains(name)
                && it.declarations(&old).iter().any(|it| Location::from(it.place.clone()) == at)
        };
        parameter.owner.parameters.iter().any(|it| it.0.name == *name)
            || parameter.owner.is_declaration
                && embedded::expressions(&self.db, parameter.file).iter().any(reads)
    }
}
