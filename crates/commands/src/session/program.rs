//! A `.pleach` file whose queries, matches or rules are to be run.

use std::path::Path;

use pleach_eval::{Atom, StaticContext};
use pleach_hir::{self as hir, Db, Program, words};
use pleach_ir::Symbol;

use super::Session;
use crate::{Result, bail};

impl Session<'_> {
    /// The file, and what its names stand for: a parameter has its default unless `--var` sets it.
    pub(crate) fn program(&self, path: &Path) -> Result<(Program, StaticContext)> {
        if self.version() != pleach_ir::xpath::Version::Pleach {
            bail!(
                "`--xpath` does not reach a file's queries or rules: for its queries, declare `xpath 3.1` in it"
            );
        }
        let file = self.db.file(path);
        if let Some(fault) = file.fault(&self.db) {
            bail!("{fault}");
        }
        if file.text(&self.db).trim_start().starts_with('<') {
            bail!("`{}` is XML, but a `.pleach` file is expected first", path.display());
        }
        self.stop_at(hir::source_errors(&self.db, file))?;
        let program = hir::program(&self.db, file);
        let given: Vec<_> = self.variables.iter().map(|(name, _)| name.to_string()).collect();
        require_known(&given, program.params.iter().map(|(name, _)| name), "`param`", path)?;
        let defaults = program.params.iter().filter_map(|it| Some((it.0.clone(), it.1.clone()?)));
        let defaults: Vec<_> = defaults.collect();
        let given = self.parameters().map(|given| like_its_default(given, &defaults));
        let given = given.collect::<Result<Vec<_>>>()?;
        let parameters = defaults.into_iter().chain(given).collect();
        let scope = StaticContext { definitions: program.env.definitions.clone(), parameters };
        Ok((program, scope))
    }
}

/// As a string, a position such as `a[$n]` would be true of every node.
fn like_its_default(
    (name, value): (Symbol, Atom),
    defaults: &[(Symbol, Atom)],
) -> Result<(Symbol, Atom)> {
    let is_number = defaults.iter().any(|it| it.0 == name && matches!(it.1, Atom::Number(_)));
    let (Atom::String(text), true) = (&value, is_number) else { return Ok((name, value)) };
    match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((name, Atom::Number(number))),
        _ => bail!(
            "`${name}` is a number by its default, and `{text}` is none; quote the default to make it a string"
        ),
    }
}

/// A misspelt name on the command line would otherwise be passed over in silence.
pub(crate) fn require_known<'a>(
    asked: &[String],
    known: impl Iterator<Item = &'a Symbol>,
    noun: &str,
    file: &Path,
) -> Result<()> {
    let known: Vec<&str> = known.map(|name| &**name).collect();
    let Some(unknown) = asked.iter().find(|name| !known.contains(&name.as_str())) else {
        return Ok(());
    };
    let quoted: Vec<_> = known.iter().map(|name| format!("`{name}`")).collect();
    let advice = match pleach_ir::nearest(unknown, known) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None if quoted.is_empty() => String::new(),
        None => format!("; it has {}", words::list(&quoted, "and")),
    };
    bail!("`{}` has no {noun} named `{unknown}`{advice}", file.display())
}
