//! Valid documents that break the assertions which have no test.

use std::{path::Path, sync::Arc};

use pleach_hir::{Database, Db, embedded};
use pleach_runner::Severity;
use pleach_xpath::Document;

use super::{Untested, vefa};
use crate::{Context, Result, bail, rules::RuleFile};

pub(super) fn all(
    cx: Context<'_>,
    db: &Database,
    files: &[Arc<RuleFile>],
    untested: &mut [Untested],
    output: Option<&Path>,
) -> Result<()> {
    if let Some(folder) = output.filter(|it| !cx.system.is_folder(it)) {
        bail!("there is no folder `{}`", folder.display());
    }
    let found = cx.system.map(
        untested,
        || db.clone(),
        |db, it| document(db, &files[it.index.0], it.index.1),
    );
    for (it, document) in untested.iter_mut().zip(found) {
        if let Some((folder, (id, document))) = output.zip(it.id.as_ref().zip(document.as_ref())) {
            let model = &files[it.index.0].rules.model;
            let is_error = Severity::of(&model.assertions[it.index.1], model) == Severity::Error;
            let name = id.replace(|it: char| !it.is_alphanumeric() && !"-_.".contains(it), "_");
            // A test that is there already stays as it is.
            let names = (1..)
                .map(|it| if it == 1 { format!("{name}.xml") } else { format!("{name}-{it}.xml") });
            let path = names
                .map(|it| folder.join(it))
                .find(|it| !cx.system.exists(it))
                .unwrap_or_default();
            if let Err(error) =
                cx.system.write(&path, vefa::write(id, is_error, document).as_bytes())
            {
                bail!("cannot write `{}`: {error}", path.display());
            }
        }
        it.suggestion = document;
    }
    Ok(())
}

/// The type engine proposes it, and running the rules confirms it.
fn document(db: &Database, file: &RuleFile, index: usize) -> Option<String> {
    let model = &file.rules.model;
    let (assertion, rules) = (&model.assertions[index], db.file(&file.path));
    let candidate =
        embedded::candidate(db, rules, &model.source(assertion.test).text, assertion.is_report)?;
    let outcome = file.run(&Document::indexed(&candidate), None, false);
    outcome.failures().any(|it| it.assertion == index).then(|| candidate.text().to_owned())
}
