//! `pleach validate`

use std::path::PathBuf;

use pleach_commands::{
    Exit, Listener, Report, Result,
    report::{ReportFormat, Reporter},
    validate::{ValidateOptions, validate},
};

use crate::{
    flags::{ChoiceFlags, LimitFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
pub struct Args {
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// A .dtd, .xsd, .rng, .rnc or .sch file, or the `input` of a .pleach file [default: the schema that
    /// each document names, unless there are rules].
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Which element is the root [default: any that the schema allows].
    #[arg(long, value_name = "NAME", requires = "schema")]
    root: Option<String>,
    /// A Schematron rule set to run. Repeatable.
    #[arg(long, value_name = "FILE")]
    rules: Vec<PathBuf>,
    /// Also run the rules that a document's `xml-model` names, and those that its schema embeds.
    #[arg(long)]
    own_rules: bool,
    #[command(flatten)]
    choices: ChoiceFlags,
    /// How to print the errors; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Format {
    #[default]
    Human,
    Json,
    Sarif,
    Github,
    Svrl,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let (cx, db) = (terminal.context(), args.limits.database());
    let options = ValidateOptions {
        schema: args.schema.as_deref(),
        root: args.root.as_deref(),
        // Those who read a log or annotations do not see standard error.
        reports_unreadable: matches!(args.format, Format::Sarif | Format::Github),
        reports_rule_errors: !matches!(args.format, Format::Human | Format::Svrl),
        rules: &wildcards::expand(&args.rules),
        runs_own_rules: args.own_rules,
        choices: args.choices.choices(),
        writes_svrl: args.format == Format::Svrl,
    };
    let format = match args.format {
        Format::Human | Format::Svrl => ReportFormat::Human,
        Format::Json => ReportFormat::Json,
        Format::Sarif => ReportFormat::Sarif,
        Format::Github => ReportFormat::Github,
    };
    let mut reporter = Reporter::new(cx, format);
    let mut print = |report: Report| {
        // SVRL has no place for what a schema finds.
        if args.format == Format::Svrl {
            terminal.message(&report.into());
            return Ok(());
        }
        terminal.print_styled(&reporter.add(&report))
    };
    let validated = validate(cx, &db, &wildcards::expand(&args.documents), options, &mut print)?;
    terminal.print_styled(&reporter.finish(validated.exit))?;
    if args.format == Format::Human {
        terminal.say(&validated.summary());
    }
    Ok(validated.exit)
}
