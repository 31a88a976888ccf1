//! `pleach validate`

use std::path::PathBuf;

use pleach_commands::{
    Exit, Result,
    report::{ReportFormat, Reporter},
    validate::{ValidateOptions, validate},
};

use crate::{flags::LimitFlags, terminal::Terminal};

#[derive(clap::Args)]
pub struct Args {
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// A .dtd, .xsd, .rng or .rnc file, or the `input` of a .pleach file [default: the schema that
    /// each document names].
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Which element is the root [default: any that the schema allows].
    #[arg(long, value_name = "NAME", requires = "schema")]
    root: Option<String>,
    /// How to print the errors; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let (cx, db) = (terminal.context(), args.limits.database());
    let options = ValidateOptions {
        schema: args.schema.as_deref(),
        root: args.root.as_deref(),
        // Those who read a log or annotations do not see standard error.
        reports_unreadable: matches!(args.format, ReportFormat::Sarif | ReportFormat::Github),
    };
    let mut reporter = Reporter::new(cx, args.format);
    let mut print = |report| terminal.print_styled(&reporter.add(&report));
    let validated = validate(cx, &db, &args.documents, options, &mut print)?;
    terminal.print_styled(&reporter.finish(validated.exit))?;
    if args.format == ReportFormat::Human {
        terminal.say(&validated.summary());
    }
    Ok(validated.exit)
}
