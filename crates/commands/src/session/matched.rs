//! The pattern that a command is to ask about, in the forms that it can be given in.

use std::path::Path;

use pleach_hir::{self as hir, Environment, Origin, Runnable};
use pleach_ir::Pattern;

use super::Session;
use crate::{Result, bail};

impl Session<'_> {
    /// A pattern; the name of a `match` in the `.pleach` file that is the schema; or a `.pleach` file
    /// with one `match`, by its name or as its text.
    pub(crate) fn matched(&mut self, source: &str) -> Result<(Pattern, Environment)> {
        let is_text = source.lines().any(|line| line.starts_with("match ") && line.contains('='));
        if is_text {
            let path = self.cx.folder.join("<source>.pleach");
            self.db.set_overlay(&path, Some(source.to_owned()));
            return self.only_match(&path);
        }
        if source.ends_with(".pleach") && self.env.definitions.pattern(source).is_none() {
            return self.only_match(&self.cx.folder.join(source));
        }
        let mut declared = self.file.into_iter().flat_map(|it| hir::program(&self.db, it).queries);
        if let Some((_, Runnable::Match(pattern))) = declared.find(|it| &*it.0 == source.trim())
            && self.env.definitions.pattern(source.trim()).is_none()
        {
            return Ok((pattern, self.env.clone()));
        }
        Ok((self.argument(source)?.value, self.env.clone()))
    }

    fn only_match(&self, path: &Path) -> Result<(Pattern, Environment)> {
        if self.env.input.origin != Origin::Unknown {
            bail!("a file has its own `input`: to use `--schema`, give a pattern");
        }
        let (program, _) = self.program(path)?;
        let mut matches = program.queries.into_iter().filter_map(|(_, it)| match it {
            Runnable::Match(pattern) => Some(pattern),
            Runnable::Query { .. } => None,
        });
        match (matches.next(), matches.next()) {
            (Some(pattern), None) => Ok((pattern, program.env)),
            (None, _) => bail!("this file has no `match`"),
            _ => bail!("this file has several matches: give it as `--schema`, and name one"),
        }
    }
}
