//! `pleach validate`

mod checker;
mod printer;

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use self::{checker::Checker, printer::Printer};
use crate::{
    exit::Exit,
    flags::LimitFlags,
    inputs::{self, Inputs},
    progress::Progress,
    report::ReportFormat,
    schemas::Given,
};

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

/// How many documents are validated before their errors are printed.
const BATCH: usize = 512;

pub fn run(args: Args) -> Result<Exit> {
    let db = args.limits.database();
    let given =
        args.schema.map(|path| Given::load(&db, &path, args.root.as_deref())).transpose()?;
    let inputs = Inputs::new(&args.documents)?;
    let checker = Checker::new(inputs::loader(&db), given);
    let (mut printer, progress) = (Printer::new(args.format, &inputs), Progress::new(&inputs));
    for batch in inputs.documents.chunks(BATCH) {
        let outcomes: Vec<_> = batch.par_iter().map(|it| checker.check(it, &progress)).collect();
        let mut all = batch.iter().zip(outcomes);
        progress.hide_during(|| all.try_for_each(|(it, outcome)| printer.print(it, outcome)))?;
    }
    progress.finish();
    Ok(printer.finish()?)
}
