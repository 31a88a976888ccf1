//! `pleach check`

use std::path::PathBuf;

use pleach_commands::{
    Answer, Exit, Listener, Remark, Result, bail,
    check::{BaselineChoice, Check, CheckOptions, Checked},
    report::{ReportFormat, Reporter},
};
use pleach_hir::{Code, words::count};

use crate::{
    flags::{Format, InputFlags, LimitFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
pub struct Args {
    /// .pleach, XSLT and Schematron files, or folders of them; also Python, Java, C# and JavaScript files.
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Fail on warnings too.
    #[arg(long)]
    strict: bool,
    /// How to print the diagnostics; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
    /// Count the findings by code, instead of printing them.
    #[arg(long)]
    statistics: bool,
    /// Show how much of each stylesheet and rule set could be judged, and what stood in the way.
    #[arg(long, conflicts_with_all = ["diff", "write_baseline"])]
    coverage: bool,
    /// With `--coverage`, also count the expressions whose type is narrower than `item()*`.
    #[arg(long, requires = "coverage")]
    types: bool,
    /// Apply the fixes that are safe in bulk, and report what remains.
    #[arg(long)]
    fix: bool,
    /// Print those fixes as a diff and change nothing. Exit with 1 if there are any.
    #[arg(long, conflicts_with_all = ["fix", "statistics", "format"])]
    diff: bool,
    /// Report only what is not also found under this earlier version of a schema. Repeatable.
    #[arg(long, value_name = "OLD-SCHEMA")]
    against: Vec<PathBuf>,
    /// Report only the findings that this file does not hold [default: the one in pleach.toml].
    #[arg(long, value_name = "FILE", help_heading = "Baseline")]
    baseline: Option<PathBuf>,
    /// Report all findings, whatever baseline pleach.toml names.
    #[arg(long, conflicts_with = "baseline", help_heading = "Baseline")]
    no_baseline: bool,
    /// Record today's findings in this file, instead of printing them.
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Baseline",
        conflicts_with_all = ["baseline", "fix", "diff", "against", "statistics"]
    )]
    write_baseline: Option<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
    /// The schema of what stylesheets write. Repeatable: the result follows one of them.
    #[arg(long, value_name = "FILE")]
    output_schema: Vec<PathBuf>,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    if args.statistics && matches!(args.format, ReportFormat::Sarif | ReportFormat::Github) {
        bail!("`--statistics` has the formats `human` and `json`");
    }
    let baseline = match &args.baseline {
        Some(path) => BaselineChoice::File(path.clone()),
        None if args.no_baseline => BaselineChoice::None,
        None => BaselineChoice::Configured,
    };
    let options = CheckOptions {
        input: args.input.options(),
        output: args.output_schema.clone(),
        baseline,
        against: args.against.clone(),
        counts_types: args.types,
    };
    let paths = wildcards::expand(&args.paths);
    let check = Check::new(terminal.context(), args.limits.database(), &paths, options)?;
    // The process is about to end, and freeing a large database would only delay that.
    let mut check = std::mem::ManuallyDrop::new(check);
    if let Some(path) = &args.write_baseline {
        let findings = count(check.write_baseline(path)?, "finding");
        terminal.say(&format!("Wrote {}, which holds {findings}.", path.display()));
        return Ok(Exit::Done);
    }
    if !args.fix && !args.diff {
        return print(terminal, &args, &check.run()?);
    }
    let fixed = check.fix(args.fix)?;
    let what = format!("{} in {}", count(fixed.fixes, "finding"), count(fixed.files, "file"));
    if args.fix {
        terminal.say(&if fixed.fixes > 0 { format!("Fixed {what}.") } else { NO_FIX.to_owned() });
        return print(terminal, &args, &fixed.remaining);
    }
    terminal.print_diff(&fixed.diff)?;
    terminal.say(&if fixed.fixes > 0 {
        format!("`--fix` would change {what}.")
    } else {
        NO_FIX.to_owned()
    });
    Ok(match fixed.fixes {
        _ if fixed.remaining.has_failed => Exit::Failed,
        0 => Exit::Done,
        _ => Exit::No,
    })
}

const NO_FIX: &str = "No finding has a fix that is safe in bulk.";

fn print(terminal: &Terminal, args: &Args, checked: &Checked) -> Result<Exit> {
    let (exit, is_for_people) = (checked.exit(args.strict), args.format == ReportFormat::Human);
    if args.statistics {
        terminal.answer(
            &checked.statistics(),
            if is_for_people { Format::Human } else { Format::Json },
        )?;
    } else {
        let mut reporter = Reporter::new(terminal.context(), args.format);
        for report in &checked.reports {
            // Such a file has no text to show.
            if report.diagnostic.code == Code::Unreadable && is_for_people {
                terminal.message(&Remark::error(&report.diagnostic.message).into());
            } else {
                terminal.print_styled(&reporter.add(report))?;
            }
        }
        terminal.print_styled(&reporter.finish(exit))?;
    }
    match args.format {
        _ if !args.coverage => {}
        ReportFormat::Json => _ = terminal.answer(&checked.coverage, Format::Json)?,
        // A log must stay one JSON value.
        ReportFormat::Sarif => terminal.say(checked.coverage.text().trim_end()),
        ReportFormat::Human | ReportFormat::Github => {
            terminal.answer(&checked.coverage, Format::Human)?;
        }
    }
    // No other format has a place for the stale lines of a baseline.
    if (is_for_people || checked.stale > 0) && exit != Exit::Failed {
        terminal.say(&checked.summary());
    }
    Ok(exit)
}
