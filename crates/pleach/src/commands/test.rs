//! `pleach test`

use std::path::PathBuf;

use pleach_commands::{
    Answer, Exit, InputOptions, Result,
    test::{TestOptions, test},
};

use crate::{
    flags::{ChoiceFlags, Format, LimitFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
pub struct Args {
    /// Files in the VEFA `testSet` format, or folders of them.
    #[arg(value_name = "PATH", required_unless_present = "suggest")]
    tests: Vec<PathBuf>,
    /// The Schematron rule set to test. Repeatable.
    #[arg(long, value_name = "FILE", required = true)]
    rules: Vec<PathBuf>,
    #[command(flatten)]
    choices: ChoiceFlags,
    /// For each assertion without a test, look for a valid document that breaks it.
    #[arg(long, requires = "schema")]
    suggest: bool,
    /// The schema that such a document follows. With several, it follows one of them.
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// Which element is its root [default: any that the schema allows].
    #[arg(long, value_name = "NAME", requires = "schema")]
    root: Option<String>,
    /// Also write each such document into this folder, as a test.
    #[arg(short, long, value_name = "DIR", requires = "suggest")]
    output: Option<PathBuf>,
    /// How to print the results.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    let input = InputOptions { schemas: args.schema, root: args.root, like: Vec::new() };
    let options = TestOptions {
        rules: wildcards::expand(&args.rules),
        choices: args.choices.choices(),
        suggest: args.suggest.then_some(input),
        output: args.output,
    };
    let tests = wildcards::expand(&args.tests);
    let tested = test(terminal.context(), args.limits.database(), &tests, &options)?;
    if args.format == Format::Json {
        return terminal.answer(&tested, args.format);
    }
    terminal.print_styled(&tested.text())?;
    Ok(tested.exit())
}
