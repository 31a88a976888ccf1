//! The severities and the allowed names of `pleach.toml`.

use std::ops::Range;

use crate::base::{Db, Diagnostic, File, config};

pub(super) fn apply(db: &dyn Db, file: File, diagnostics: &mut Vec<Diagnostic>) {
    let rules = config::rules_for(db, file);
    diagnostics.retain_mut(|diagnostic| {
        let Diagnostic { code, location, .. } = &*diagnostic;
        let step =
            || db.file(&location.path).text(db).get(Range::from(location.range)).unwrap_or("");
        let mut allowed = rules.iter().flat_map(|it| &it.allowed_names);
        if code.is_about_dead_step() && allowed.any(|name| is_named(step(), name)) {
            return false;
        }
        let Some(&(_, chosen)) =
            rules.iter().flat_map(|it| &it.severities).rfind(|it| it.0 == *code)
        else {
            return true;
        };
        // One that was lowered to a hint for a reason stays a hint.
        if diagnostic.severity == code.severity() {
            diagnostic.severity = chosen.unwrap_or(diagnostic.severity);
        }
        chosen.is_some()
    });
}

/// Whether a step, as it is written, asks for this name. One without a prefix fits any prefix.
fn is_named(step: &str, allowed: &str) -> bool {
    let (axis, test) = step.split_once("::").unwrap_or(("", step));
    let is_attribute = axis.trim() == "attribute" || test.starts_with('@');
    let (prefix, local) = split(test.trim_start_matches('@').trim());
    let (wanted_prefix, wanted_local) = split(allowed.trim_start_matches('@'));
    is_attribute == allowed.starts_with('@')
        && ["", "*", prefix].contains(&wanted_prefix)
        && ["*", local].contains(&wanted_local)
}

fn split(name: &str) -> (&str, &str) {
    name.rsplit_once([':', '}']).unwrap_or(("", name))
}
