//! Development tasks: `cargo xtask --help`.

mod bench;
mod conformance;
mod dist;
mod editors;
mod measure;
mod platforms;
mod playground;
mod shell;

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};
use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Measure Pleach beside its peers
    Bench(bench::Args),
    /// Run the public test suites
    Conformance(conformance::Args),
    /// Build the release archive, the wheel and the VS Code extension
    Dist(dist::Args),
    /// Build the playground, and serve it on this machine
    Playground(playground::Args),
    /// Drive real editors against the server
    TestEditors(editors::Args),
    /// Parse every example with the tree-sitter grammar
    TestGrammar(editors::grammar::Args),
    /// Run the tests on Windows under Wine, or on Arm Linux under qemu
    TestPlatforms(platforms::Args),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bench(args) => bench::run(args),
        Task::Conformance(args) => conformance::run(args),
        Task::Dist(args) => dist::run(args),
        Task::Playground(args) => playground::run(args),
        Task::TestEditors(args) => editors::run(args),
        Task::TestGrammar(args) => editors::grammar::run(args),
        Task::TestPlatforms(args) => platforms::run(args),
    }
}

fn project_root() -> PathBuf {
    // `cargo run` names the checkout that it runs in, which may share its build with another.
    let own = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&own).with_file_name("")
}

/// The binary that was named, or else an optimised build.
fn binary(named: Option<PathBuf>) -> Result<PathBuf> {
    if let Some(path) = named {
        return Ok(std::path::absolute(path)?);
    }
    // The whole workspace, so that dependencies keep the features that this build gave them.
    let arguments = ["build", "--profile", "quick", "--quiet", "--workspace", "--bin", "pleach"];
    shell::show(shell::cargo().args(arguments))?;
    let own = std::env::current_exe()?;
    let target = own.ancestors().nth(2).context("xtask lies in no target folder")?;
    Ok(target.join("quick").join(format!("pleach{}", std::env::consts::EXE_SUFFIX)))
}

/// The file of a Debian package whose path ends with `suffix`.
fn debian_file(package: &str, suffix: &str) -> Result<PathBuf> {
    let advice = || format!("`{suffix}` is missing: install Debian's `{package}`");
    let listing = Command::new("dpkg").args(["-L", package]).output().with_context(advice)?;
    let listing = String::from_utf8_lossy(&listing.stdout);
    listing.lines().find(|line| line.ends_with(suffix)).map(PathBuf::from).with_context(advice)
}

/// The rows of a tab-separated file, below its header.
fn table_rows<const COLUMNS: usize>(file: &Path) -> Result<Vec<[String; COLUMNS]>> {
    let text =
        std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let row = |line: &str| {
        let mut cells = line.split('\t').map(str::to_owned);
        std::array::from_fn(|_| cells.next().unwrap_or_default())
    };
    Ok(text.lines().skip(1).map(row).collect())
}
