//! `pleach check`

use std::path::PathBuf;

use pleach_commands::{
    Exit, Listener, Remark, Result,
    check::check,
    report::{ReportFormat, Reporter},
};
use pleach_hir::Code;

use crate::{
    flags::{InputFlags, LimitFlags},
    terminal::Terminal,
};

#[derive(clap::Args)]
pub struct Args {
    /// .pleach, XSLT and Schematron files, or folders of them.
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Fail on warnings too.
    #[arg(long)]
    strict: bool,
    /// How to print the diagnostics; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let (cx, is_for_people) = (terminal.context(), args.format == ReportFormat::Human);
    let checked = check(cx, &mut args.limits.database(), &args.paths, &args.input.options())?;
    let (mut reporter, exit) = (Reporter::new(cx, args.format), checked.exit(args.strict));
    for report in &checked.reports {
        // Such a file has no text to show.
        if report.diagnostic.code == Code::Unreadable && is_for_people {
            terminal.message(&Remark::error(&report.diagnostic.message).into());
        } else {
            terminal.print_styled(&reporter.add(report))?;
        }
    }
    terminal.print_styled(&reporter.finish(exit))?;
    if is_for_people && exit != Exit::Failed {
        terminal.say(&checked.summary());
    }
    Ok(exit)
}
