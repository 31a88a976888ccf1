//! The words for what the analysis finds, wherever the path stands.

mod dead;
mod mends;
mod pitfall;
pub mod values;

use std::{path::Path, sync::Arc};

use pleach_ir::{Expr, Name, Namespaces, NodeId, Part, Step, ValueType};
use pleach_lower::SourceMap;
use pleach_paths::{Cause, Dead, Finding, FindingKind, Mistake};

pub use self::dead::noun;
use crate::{Code, Diagnostic, Fix, Location, Origin, Severity, TextRange, TextSize, words};

/// An expression in its source text. The ranges of its diagnostics are those of `text`.
pub struct Site<'a> {
    pub path: &'a Arc<Path>,
    pub text: &'a str,
    pub expr: &'a Expr,
    pub map: &'a SourceMap,
    pub namespaces: &'a Namespaces,
    pub origin: Origin,
    pub host: Host,
}

/// What holds the expression, which decides how a namespace is declared for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Host {
    /// `text` is a whole declaration.
    Pleach,
    CommandLine,
    Xslt,
    Schematron,
    Program,
}

impl Host {
    fn is_xml(self) -> bool {
        matches!(self, Host::Xslt | Host::Schematron)
    }
}

/// Why an answer is "unknown".
pub const UNKNOWN_CONDITION: &str = "it rests on a condition that the analysis does not model, such as arithmetic, a function, a join or a datatype";

/// `None` if the finding is about a part that has no text of its own.
pub fn describe(site: &Site<'_>, finding: &Finding) -> Option<Diagnostic> {
    let diagnostic = match &finding.kind {
        FindingKind::Dead(dead) => dead::describe(site, finding.id, dead)?,
        FindingKind::AlwaysTrue => always_true(site, finding.id)?,
        FindingKind::Pitfall(pitfall) => return pitfall::describe(site, finding.id, pitfall),
        FindingKind::TooComplex => {
            let range = site.map.range(finding.id).or(site.map.range(site.expr.id))?;
            let warning = site.diagnostic(
                Code::TooComplex,
                range,
                "this path is too complex to check in full",
            );
            return Some(
                warning.note("the analysis reached its work limit; `--max-work` raises it"),
            );
        }
    };
    let mut weighed = mention_samples(diagnostic.clone(), site.origin);
    match &finding.kind {
        // This is a warning, but the written name may yet be right, so its fix is only offered.
        FindingKind::Dead(dead) if dead.cause.mistake() == Some(Mistake::Slip) => {
            weighed.severity = diagnostic.severity;
        }
        FindingKind::Dead(dead)
            if dead.cause.mistake() == Some(Mistake::Prefix) || contradicts_itself(dead) =>
        {
            (weighed.severity, weighed.fixes) = (diagnostic.severity, diagnostic.fixes);
        }
        _ => {}
    }
    Some(weighed)
}

/// Samples lack much that is allowed. So what rests on them is no warning, and is not mended in bulk.
pub fn mention_samples(mut diagnostic: Diagnostic, origin: Origin) -> Diagnostic {
    if origin != Origin::Samples {
        return diagnostic;
    }
    if diagnostic.severity == Severity::Warning {
        diagnostic.severity = Severity::Hint;
    }
    diagnostic.fixes = diagnostic.fixes.into_iter().map(Fix::optional).collect();
    diagnostic.note("this speaks of the samples, from which the input type is inferred")
}

fn contradicts_itself(dead: &Dead) -> bool {
    matches!(dead.cause, Cause::Step { ruled_out_by: Some(_), .. } | Cause::Disjoint)
}

pub fn kind_of_value(value: ValueType) -> &'static str {
    match value {
        ValueType::Nodes => "nodes",
        ValueType::String => "a string",
        ValueType::Number => "a number",
        ValueType::Boolean => "a boolean",
    }
}

pub(crate) fn namespace_of(name: &Name) -> String {
    match &*name.namespace {
        "" => format!("`{}` is in no namespace", name.local),
        uri => format!("`{}` is in the namespace `{uri}`", name.local),
    }
}

fn always_true(site: &Site<'_>, id: NodeId) -> Option<Diagnostic> {
    let range = site.map.range(id)?;
    let message = format!("{} is always true here", site.quote(range));
    let warning = site.diagnostic(Code::AlwaysTrue, range, message).label("it filters nothing");
    Some(match site.brackets(range) {
        Some(brackets) => warning.fix(Fix::replace("remove the predicate", brackets, "")),
        None => warning,
    })
}

impl<'a> Site<'a> {
    fn diagnostic(&self, code: Code, range: TextRange, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, Location::new(self.path.clone(), range), message)
    }

    fn quote(&self, range: TextRange) -> String {
        words::quote(&self.text[range])
    }

    fn before(&self, offset: TextSize) -> &'a str {
        &self.text[..offset.into()]
    }

    /// The range with the `[` and `]` around it, if it is a whole predicate.
    fn brackets(&self, range: TextRange) -> Option<TextRange> {
        let before = self.before(range.start()).trim_end().strip_suffix('[')?;
        let after = self.text[range.end().into()..].trim_start().strip_prefix(']')?;
        Some(TextRange::new(TextSize::of(before), TextSize::of(self.text) - TextSize::of(after)))
    }

    fn step(&self, id: NodeId) -> Option<&'a Step> {
        self.expr.steps().into_iter().find(|step| step.id == id)
    }

    fn find(&self, wanted: impl Fn(&Expr) -> bool) -> Option<&'a Expr> {
        let mut found = None;
        Part::Expr(self.expr).walk(&mut |part| match part {
            Part::Expr(expr) if wanted(expr) => found = Some(expr),
            _ => {}
        });
        found
    }
}
