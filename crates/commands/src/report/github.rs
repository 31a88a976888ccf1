//! Diagnostics as workflow commands of GitHub Actions.

use pleach_hir::{Diagnostic, Severity};

use super::lines::Files;
use crate::Context;

pub(super) fn command(cx: Context<'_>, diagnostic: &Diagnostic, files: &Files) -> String {
    let level = match diagnostic.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "notice",
    };
    let file = cx.display(&cx.system.normalize(&diagnostic.location.path));
    let file = escape(&file).replace(':', "%3A").replace(',', "%2C");
    let (start, end) = files.positions(&diagnostic.location);
    // Columns are taken only for a place on one line.
    let extent = if start.line == end.line {
        format!("col={},endColumn={}", start.column, end.column)
    } else {
        format!("endLine={}", end.line)
    };
    let (code, message) = (diagnostic.code.name(), escape(&diagnostic.full_message()));
    format!("::{level} file={file},line={},{extent},title={code}::{message}", start.line)
}

fn escape(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}
