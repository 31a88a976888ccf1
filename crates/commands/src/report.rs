//! Diagnostics and other messages as text, for people and for tools.

mod github;
mod human;
mod lines;
mod sarif;

use std::path::Path;

use serde_json::{Value, json};

use self::lines::Files;
use crate::{Context, Exit, Message, Report};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum ReportFormat {
    #[default]
    Human,
    Json,
    Sarif,
    Github,
}

/// Makes the output of a command whose results are diagnostics. That for people has ANSI styles.
pub struct Reporter<'a> {
    cx: Context<'a>,
    format: ReportFormat,
    files: Files,
    sarif_results: Vec<Value>,
}

impl<'a> Reporter<'a> {
    pub fn new(cx: Context<'a>, format: ReportFormat) -> Reporter<'a> {
        let is_for_service = matches!(format, ReportFormat::Sarif | ReportFormat::Github);
        let cx = if is_for_service { Context { folder: repository_root(cx), ..cx } } else { cx };
        Reporter { cx, format, files: Files::default(), sarif_results: Vec::new() }
    }

    /// The lines for one more diagnostic. A log has none until its end.
    pub fn add(&mut self, report: &Report) -> String {
        self.files.load(report);
        let (cx, diagnostic, files) = (self.cx, &report.diagnostic, &self.files);
        match self.format {
            ReportFormat::Human => human::render(cx, diagnostic, files) + "\n\n",
            ReportFormat::Json => json(cx, report, files).to_string() + "\n",
            ReportFormat::Github => github::command(cx, diagnostic, files) + "\n",
            ReportFormat::Sarif => {
                self.sarif_results.push(sarif::result(cx, report, files));
                String::new()
            }
        }
    }

    /// The last lines. A log says whether it is complete, which it is not after a failure.
    pub fn finish(self, exit: Exit) -> String {
        if self.format != ReportFormat::Sarif {
            return String::new();
        }
        sarif::log(self.cx, self.sarif_results, exit != Exit::Failed).to_string() + "\n"
    }
}

impl Context<'_> {
    /// The message for people, in whole lines with ANSI styles.
    pub fn render(self, message: &Message) -> String {
        match message {
            Message::Report(report) => Reporter::new(self, ReportFormat::Human).add(report),
            Message::Remark(remark) => human::remark(self, remark),
        }
    }
}

/// A service finds a file by its path in the repository, wherever the command was run.
fn repository_root(cx: Context<'_>) -> &Path {
    let checkout = cx.folder.ancestors().find(|it| cx.system.exists(&it.join(".git")));
    // Without git, GitHub's action unpacks an archive.
    let workspace = || {
        let workspace =
            cx.system.canonicalize(Path::new(&cx.system.variable("GITHUB_WORKSPACE")?))?;
        cx.folder.ancestors().find(|it| cx.system.canonicalize(it).as_ref() == Some(&workspace))
    };
    checkout.or_else(workspace).unwrap_or(cx.folder)
}

fn json(cx: Context<'_>, report: &Report, files: &Files) -> Value {
    let diagnostic = &report.diagnostic;
    let (start, end) = files.positions(&diagnostic.location);
    let mut object = json!({
        "file": cx.display(&diagnostic.location.path),
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
        "severity": diagnostic.severity.name(),
        "code": diagnostic.code.name(),
        "message": diagnostic.full_message(),
    });
    for (key, value) in report.keys.iter().filter_map(Value::as_object).flatten() {
        object[key] = value.clone();
    }
    object
}
