//! The rule sets that a command is given.

use std::{path::Path, sync::Arc};

use pleach_hir::{Database, Db, LoadFault, Severity, embedded};
use pleach_runner::{Choices, Options, Outcome, Rules, Shelf};
use pleach_xml::Loader;

use crate::{Context, Message, Remark, Report};

/// One that is ready to run.
pub(crate) struct RuleFile {
    pub(crate) path: Arc<Path>,
    pub(crate) rules: Arc<Rules>,
    pub(crate) shelf: Shelf,
    /// It has a mistake, which has been told. The rest of it runs, but gives no verdict.
    pub(crate) is_faulty: bool,
}

impl RuleFile {
    pub(crate) fn load(
        cx: Context<'_>,
        db: &Database,
        path: &Path,
        choices: &Choices,
        loader: &Loader,
    ) -> Result<RuleFile, Message> {
        let file = db.file(path);
        let rules = embedded::load_rules(db, file, choices).map_err(|fault| match fault {
            LoadFault::Placed(diagnostic) => Message::from(Report::of(db, *diagnostic)),
            LoadFault::Unplaced(_, message) => Remark::error(message).into(),
        })?;
        let faults = rules.faults();
        for fault in &faults {
            cx.tell(Report::of(db, embedded::fault_diagnostic(fault)));
        }
        for refusal in rules.refusals() {
            let warning = embedded::fault_diagnostic(&refusal).severity(Severity::Warning);
            cx.tell(Report::of(
                db,
                warning.note("a document on which this is reached is not validated"),
            ));
        }
        // A catalog or an allowed folder of either project serves.
        let mut own = pleach_hir::loader(db, file.path(db));
        own.allowed.extend(loader.allowed.iter().cloned());
        let shelf = Shelf::new(&rules, own);
        Ok(RuleFile { path: file.path(db).clone(), rules, shelf, is_faulty: !faults.is_empty() })
    }

    /// Loads those that the command line names. A phase is for the rule sets that have it.
    pub(crate) fn load_all(
        cx: Context<'_>,
        db: &Database,
        paths: &[&Path],
        choices: &Choices,
        loader: &Loader,
    ) -> Result<Vec<Arc<RuleFile>>, Message> {
        let has_phase = |path: &&Path| embedded::load_rules(db, db.file(path), choices).is_ok();
        let is_shared = paths.len() > 1 && choices.phase.is_some() && paths.iter().any(has_phase);
        let without = Choices { phase: None, ..choices.clone() };
        let load = |path: &&Path| {
            let choices = if is_shared && !has_phase(path) { &without } else { choices };
            RuleFile::load(cx, db, path, choices, loader).map(Arc::new)
        };
        let all = paths.iter().map(load).collect::<Result<Vec<_>, _>>()?;
        for (name, _) in &choices.variables {
            let mut sources = all.iter().flat_map(|it| &it.rules.model.sources);
            if !all.is_empty() && !sources.any(|it| it.text.as_str().contains(&format!("${name}")))
            {
                cx.note(format!("no rule uses `${name}`"));
            }
        }
        Ok(all)
    }

    pub(crate) fn run(
        &self,
        document: &pleach_xpath::Document,
        path: Option<&Path>,
        keeps_all_firings: bool,
    ) -> Outcome {
        self.rules.run(document, &self.shelf, Options { path, keeps_all_firings, most_steps: None })
    }
}
