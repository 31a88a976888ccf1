//! `cargo xtask bench`: Pleach beside its peers, as Markdown tables.

mod paths;
mod planting;
mod programs;
mod queries;
mod rewrite;
mod scaling;
mod schemas;
mod schematron;
mod server;
mod stylesheets;
mod types;
mod xpath31;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;

#[derive(clap::Args)]
pub struct Args {
    /// The benchmarks to run; all by default
    parts: Vec<Part>,
    /// The folder of public suites and real documents
    #[arg(long, value_name = "DIR")]
    suites: Option<PathBuf>,
    /// The folder that holds clones of real projects, each under the name of its repository
    #[arg(long, value_name = "DIR")]
    projects: Option<PathBuf>,
    /// Measure this binary instead of a release build
    #[arg(long, value_name = "FILE")]
    pleach: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    Types,
    Schemas,
    Stylesheets,
    /// What real stylesheets write, against XHTML.
    Output,
    Programs,
    Server,
    Queries,
    Xpath31,
    Schematron,
    /// Whether real rule sets give what they give on Saxon, and what their own tests say.
    RuleSets,
    Rewrite,
    Scaling,
}

/// What every benchmark needs.
struct Bench {
    /// The optimised binary.
    pleach: PathBuf,
    /// A folder for generated input, kept between runs.
    scratch: PathBuf,
    suites: Option<PathBuf>,
    projects: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let scratch = crate::project_root().join("target/bench");
    std::fs::create_dir_all(&scratch)?;
    let suites = args.suites.map(std::path::absolute).transpose()?;
    let projects = args.projects.map(std::path::absolute).transpose()?;
    let bench = Bench { pleach: crate::binary(args.pleach)?, scratch, suites, projects };
    let parts = if args.parts.is_empty() { Part::value_variants() } else { &args.parts };
    for part in parts {
        println!("\n## {part:?}\n");
        match part {
            Part::Types => types::run(&bench),
            Part::Schemas => schemas::run(&bench),
            Part::Output => stylesheets::output::run(&bench),
            Part::Stylesheets => stylesheets::run(&bench),
            Part::Programs => programs::run(&bench),
            Part::Server => server::run(&bench),
            Part::Queries => queries::run(&bench),
            Part::Xpath31 => xpath31::run(&bench),
            Part::Schematron => schematron::speed(&bench),
            Part::RuleSets => schematron::agreement(&bench),
            Part::Rewrite => rewrite::run(&bench),
            Part::Scaling => scaling::run(&bench),
        }?;
    }
    Ok(())
}

impl Bench {
    /// A file or folder among the suites.
    fn suite(&self, path: &str) -> Result<PathBuf> {
        let advice = || format!("this benchmark reads `{path}`: name its folder with --suites");
        Ok(self.suites.as_ref().with_context(advice)?.join(path))
    }
}
