//! The words for what a run of rules finds.

use pleach_ir::normalize_space;
use pleach_runner::{Failure, RuleSet, Trouble, model::Fault};

use crate::{Code, Diagnostic, Location, Severity, words};

/// `location` is that of the failure's node.
pub fn failure_diagnostic(rules: &RuleSet, failure: &Failure, location: Location) -> Diagnostic {
    let assertion = &rules.assertions[failure.assertion];
    let (test, labels) = (&rules.source(assertion.test).text, &assertion.labels);
    let (code, verdict) = if assertion.is_report {
        (Code::SuccessfulReport, "true")
    } else {
        (Code::FailedAssert, "false")
    };
    let mut message = normalize_space(&failure.message.text).to_string();
    if message.is_empty() {
        message = format!("`{}` is {verdict}", normalize_space(test.as_str()));
    }
    let severity = match pleach_runner::Severity::of(assertion, rules) {
        pleach_runner::Severity::Error => Severity::Error,
        pleach_runner::Severity::Warning => Severity::Warning,
        pleach_runner::Severity::Information => Severity::Hint,
    };
    let named = [("id", &labels.id), ("flag", &labels.flag), ("role", &labels.role)];
    let named: Vec<_> = named
        .iter()
        .filter_map(|(name, value)| Some(format!("{name} {}", value.as_ref()?)))
        .collect();
    let diagnostics = failure.diagnostics.iter().map(|it| normalize_space(&it.text).to_string());
    Diagnostic {
        label: (!named.is_empty()).then(|| named.join(", ")),
        notes: diagnostics.chain(labels.see.iter().map(|it| format!("see {it}"))).collect(),
        ..Diagnostic::new(code, location, message)
            .severity(severity)
            .related(test.whole().into(), format!("this test is {verdict}"))
    }
}

/// `location` is that of the node on which the rule ran.
pub fn trouble_diagnostic(rules: &RuleSet, trouble: &Trouble, location: Location) -> Diagnostic {
    let assertion = trouble.assertion.and_then(|it| rules.assertions[it].labels.id.as_ref());
    let rule = trouble.rule.map(|it| rules.rule(it)).map(|rule| match &rule.labels.id {
        Some(id) => format!("the rule `{id}`"),
        None => {
            format!("the rule for `{}`", normalize_space(rules.source(rule.context).text.as_str()))
        }
    });
    let rule = rule.unwrap_or_else(|| "the rule set".to_owned());
    let (error, path) = (&trouble.error, &trouble.spot.path);
    let message = match assertion {
        _ if trouble.is_in_context => {
            format!("{rule} does not take {path}, as its context raises {error}")
        }
        Some(id) => format!("`{id}` of {rule} cannot run on {path}: {error}"),
        None => format!("{rule} cannot run on {path}: {error}"),
    };
    let mut diagnostic = Diagnostic::new(Code::RuleError, location, message)
        .severity(if trouble.is_in_context { Severity::Hint } else { Severity::Error })
        .related(trouble.place.clone().into(), "the error arises here");
    let culprit = error.culprit.as_ref().filter(|it| it.path != *path && it.document.is_none());
    diagnostic.notes.extend(culprit.map(|it| format!("the node at fault is {}", it.path)));
    diagnostic.notes.extend(error.help.clone());
    if trouble.more > 0 {
        diagnostic
            .notes
            .push(format!("it fails on {} too", words::count(trouble.more, "other node")));
    }
    diagnostic
}

pub fn fault_diagnostic(fault: &Fault) -> Diagnostic {
    Diagnostic::new(Code::BadSchema, fault.place.clone().into(), &fault.message)
}
