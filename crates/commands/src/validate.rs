//! `validate`: documents against a schema.

mod checker;
mod tally;

use std::{
    io,
    path::{Path, PathBuf},
};

use pleach_hir::{Database, words};

use self::{checker::Checker, tally::Tally};
use crate::{
    Context, Exit, Report, Result,
    documents::{self, Documents},
    progress::Progress,
    schemas::Given,
};

#[derive(Clone, Copy, Debug, Default)]
pub struct ValidateOptions<'a> {
    /// By default, each document is held against the schema that it names.
    pub schema: Option<&'a Path>,
    pub root: Option<&'a str>,
    /// A document that cannot be read gets a diagnostic, and not only a message.
    pub reports_unreadable: bool,
}

/// How many documents there were of each kind.
#[derive(Clone, Copy, Debug, Default)]
pub struct Validated {
    pub valid: usize,
    pub invalid: usize,
    pub not_validated: usize,
    pub exit: Exit,
}

/// How many documents are validated before their errors are handed on.
const BATCH: usize = 512;

/// `report` gets the errors, in the order of the documents.
pub fn validate(
    cx: Context<'_>,
    db: &Database,
    paths: &[PathBuf],
    options: ValidateOptions<'_>,
    report: &mut dyn FnMut(Report) -> io::Result<()>,
) -> Result<Validated> {
    let given = options.schema.map(|path| Given::load(cx, db, path, options.root)).transpose()?;
    let documents = Documents::new(cx, paths)?;
    let checker = Checker::new(documents::loader(cx, db), given);
    let progress = Progress::new(cx, &documents);
    let exit = if documents.has_failed { Exit::Failed } else { Exit::Done };
    let totals = Validated { exit, ..Validated::default() };
    let mut tally =
        Tally { cx, db, loader: &checker.loader, options, report, told: Vec::new(), totals };
    for batch in documents.all.chunks(BATCH) {
        let outcomes = cx.system.map(batch, || (), |(), it| checker.check(it, &progress));
        for (address, outcome) in batch.iter().zip(outcomes) {
            tally.add(address.title(), outcome)?;
        }
    }
    cx.listener.progress_ends();
    Ok(tally.totals)
}

impl Validated {
    pub fn summary(self) -> String {
        let Validated { valid, invalid, not_validated, .. } = self;
        let kinds = [(valid, "valid"), (invalid, "invalid"), (not_validated, "not validated")];
        let kinds = kinds.into_iter().filter(|&(count, _)| count > 0);
        let parts: Vec<_> = kinds.map(|(count, kind)| format!("{count} {kind}")).collect();
        let all = words::count(valid + invalid + not_validated, "document");
        format!("Checked {all}: {}.", words::list(&parts, "and"))
    }
}
