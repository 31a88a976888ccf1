//! `cargo xtask conformance`: the public suites, as Markdown tables. It fails below a target.

mod examples;
mod flow;
mod hovers;
mod lowering;
mod schemas;
mod schematron;
mod stylesheets;
mod xml;
mod xpath;
mod xpath31;

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

#[derive(clap::Args)]
pub struct Args {
    /// The folder that holds the suites
    #[arg(value_name = "DIR")]
    suites: PathBuf,
    /// The parts to run; all by default
    parts: Vec<Part>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    Xml,
    Xpath,
    Xpath31,
    Lowering,
    Schemas,
    Schematron,
    Examples,
    Hovers,
    Flow,
    Stylesheets,
}

pub fn run(args: Args) -> Result<()> {
    let suites = std::path::absolute(args.suites)?;
    let parts = if args.parts.is_empty() { Part::value_variants() } else { &args.parts };
    for part in parts {
        println!("\n## {part:?}\n");
        match part {
            Part::Xml => xml::run(&suites),
            Part::Xpath => xpath::run(&suites),
            Part::Xpath31 => xpath31::run(&suites),
            Part::Lowering => lowering::run(&suites),
            Part::Schemas => schemas::run(&suites),
            Part::Schematron => schematron::run(&suites),
            Part::Examples => examples::run(&suites),
            Part::Stylesheets => stylesheets::run(&suites),
            Part::Flow => flow::run(),
            Part::Hovers => hovers::run(&suites),
        }?;
    }
    Ok(())
}
