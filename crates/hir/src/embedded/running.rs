//! Rule sets as something to run, for the commands and for the editor.

mod messages;
mod samples;
mod suggestions;

use std::sync::Arc;

use pleach_embedded::Language;
use pleach_runner::{Choices, RuleSet, Rules};

pub(crate) use self::samples::failures;
pub use self::{
    messages::{failure_diagnostic, fault_diagnostic, trouble_diagnostic},
    samples::{RuleResults, expression_results, has_samples, rule_places, rule_results},
    suggestions::candidate,
};
use super::{check::flaw, files};
use crate::{Code, Db, File, LoadFault, loader, words};

/// The rules that a file is or holds, unless it or a file that it includes is not well-formed.
pub fn load_rules(db: &dyn Db, file: File, choices: &Choices) -> Result<Arc<Rules>, LoadFault> {
    if let Some(fault) = file.fault(db) {
        return Err(LoadFault::Unplaced(Code::BadSchema, fault.to_owned()));
    }
    let model = rule_set(db, file);
    let has_flaw = |&it: &File| match files::language(db, it) {
        _ if files::read(db, it).document.flaw.is_some() => flaw(db, it),
        None if it != file || !model.patterns.is_empty() => None,
        _ => flaw(db, it),
    };
    let parts = files::closure([file], |it| files::targets(db, it));
    if let Some(flaw) = parts.iter().find_map(has_flaw) {
        return Err(LoadFault::Placed(flaw.into()));
    }
    let name = words::file_name(file.path(db));
    let unplaced = |message| LoadFault::Unplaced(Code::BadSchema, format!("{name}: {message}"));
    if files::language(db, file) == Some(Language::Xslt) {
        return Err(unplaced(
            "this is a stylesheet; name the Schematron that it was made from".to_owned(),
        ));
    }
    Rules::new(model, choices, loader(db, file.path(db))).map(Arc::new).map_err(unplaced)
}

/// Whether the file, or one that it includes, has Schematron in it.
pub fn holds_rules(db: &dyn Db, file: File) -> bool {
    let parts = files::closure([file], |it| {
        files::links(db, it).iter().filter_map(|it| it.target).collect()
    });
    parts.into_iter().any(|it| files::language(db, it) == Some(Language::Schematron))
}

fn rule_set(db: &dyn Db, file: File) -> RuleSet {
    files::whole(db, file).rules(&|holder, href| files::included(db, holder, href))
}
