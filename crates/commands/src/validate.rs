//! `validate`: documents against a schema, and against Schematron rules.

mod checker;
mod rules;
mod tally;

use std::{
    io,
    path::{Path, PathBuf},
};

use pleach_hir::{Database, FileKind, words};
use pleach_runner::{Choices, Svrl};

use self::{checker::Checker, rules::RuleRunner, tally::Tally};
use crate::{
    Context, Exit, Report, Result, bail,
    documents::{self, Documents},
    progress::Progress,
    rules::RuleFile,
    schemas::Given,
};

#[derive(Clone, Debug, Default)]
pub struct ValidateOptions<'a> {
    /// Without it and without `rules`, each document is held against the schema that it names.
    pub schema: Option<&'a Path>,
    pub root: Option<&'a str>,
    /// A document that cannot be read gets a diagnostic, and not only a message.
    pub reports_unreadable: bool,
    /// Likewise an error that a rule raises.
    pub reports_rule_errors: bool,
    pub rules: &'a [PathBuf],
    /// Whether the rules that a document names, or that its schema embeds, run too.
    pub runs_own_rules: bool,
    pub choices: Choices,
    /// Failures of rules go to the listener's output as one SVRL report, and not to `report`.
    pub writes_svrl: bool,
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
    let (loader, is_rules) =
        (documents::loader(cx, db), |it: &&Path| FileKind::of(it) == FileKind::Schematron);
    let schema = options.schema.filter(|it| !is_rules(it));
    let given = schema.map(|path| Given::load(cx, db, path, options.root)).transpose()?;
    let rules = options
        .schema
        .filter(is_rules)
        .into_iter()
        .chain(options.rules.iter().map(PathBuf::as_path));
    let rules = RuleFile::load_all(cx, db, &rules.collect::<Vec<_>>(), &options.choices, &loader)?;
    if rules.is_empty()
        && !options.runs_own_rules
        && (options.writes_svrl || options.choices != Choices::default())
    {
        bail!(
            "`--phase`, `--var` and `--format svrl` are for Schematron: add `--rules FILE` or `--own-rules`"
        );
    }
    let documents = Documents::new(cx, paths)?;
    let rules = RuleRunner { cx, options: &options, given: rules, own: Default::default() };
    let checker = Checker::new(loader, given.zip(schema), rules);
    let progress = Progress::new(cx, &documents);
    let exit = if documents.has_failed { Exit::Failed } else { Exit::Done };
    let totals = Validated { exit, ..Validated::default() };
    let mut tally = Tally {
        cx,
        db,
        checker: &checker,
        options: &options,
        report,
        told: Vec::new(),
        texts: Default::default(),
        svrl: Svrl::default(),
        totals,
    };
    for batch in documents.all.chunks(BATCH) {
        let outcomes =
            cx.system.map(batch, || db.clone(), |db, it| checker.check(db, it, &progress));
        for (address, outcome) in batch.iter().zip(outcomes) {
            tally.add(address.title(), outcome)?;
        }
    }
    cx.listener.progress_ends();
    cx.listener.output(tally.svrl.finish().as_bytes())?;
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
