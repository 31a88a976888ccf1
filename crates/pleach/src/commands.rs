//! The command line: each command, with the module that holds its flags.

mod check;
mod fmt;
mod infer;
mod init;
mod lsp;
mod manual;
mod questions;
mod results;
mod rewrite;
mod schema;
mod test;
mod validate;

use std::path::PathBuf;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::terminal::Terminal;
use pleach_commands::{Exit, Listener, Remark, Result, bail};

/// A type checker and language server for XML paths and patterns.
#[derive(Parser)]
#[command(name = "pleach", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_CODES: &str = "Exit codes: 0 done, 1 a clean \"no\", 2 it could not be done.";

#[derive(Subcommand)]
enum Command {
    /// Find mistakes in .pleach, XSLT and Schematron files, and in the paths of programs.
    Check(check::Args),
    /// Print what the manual says of a diagnostic.
    Explain(manual::ExplainArgs),
    /// Infer what a path can return.
    Type(infer::Args),
    /// Print the pattern that is equivalent to a path, or the path for a pattern.
    Translate(questions::TranslateArgs),
    /// Decide whether each of two paths is contained in the other.
    Compare(questions::CompareArgs),
    /// Print a simpler path, proved equal.
    Simplify(questions::SimplifyArgs),
    /// Apply rewrite rules to XML files, and change nothing else in them.
    Rewrite(rewrite::Args),
    /// Check documents against a schema, or against Schematron rules.
    Validate(validate::Args),
    /// Run the tests of a Schematron rule set, and list the assertions that have none.
    Test(test::Args),
    /// Show a schema as types, learn types from samples, or compare two schemas.
    Schema(schema::Args),
    /// Run the language server, on standard input and output.
    Lsp(lsp::Args),
    /// Format .pleach files.
    Fmt(fmt::Args),
    /// Write a first pleach.toml, which names the schemas of your stylesheets and rule sets.
    Init(init::Args),
    /// Run an XPath expression on documents.
    Query(results::QueryArgs),
    /// Match a pattern against documents, and print every match.
    Match(results::MatchArgs),
    /// Run the queries and matches of a .pleach file together.
    Run(results::RunArgs),
    /// Print how a query is run, and whether it streams.
    Plan(questions::PlanArgs),
    /// Print a completion script for a shell.
    Completions(manual::CompletionsArgs),
    /// Print the manual page.
    #[command(hide = true)]
    Man(manual::ManArgs),
}

impl Cli {
    pub fn run(terminal: &Terminal) -> Result<Exit> {
        if cfg!(windows) {
            warn_of_single_quotes(terminal);
        }
        let matches = &Cli::command().get_matches();
        refuse_urls(matches)?;
        match Cli::from_arg_matches(matches).map_err(|it| Remark::error(it.to_string()))?.command {
            Command::Check(args) => check::run(terminal, args),
            Command::Explain(args) => manual::explain(terminal, args),
            Command::Type(args) => infer::run(terminal, args),
            Command::Translate(args) => questions::translate(terminal, args),
            Command::Compare(args) => questions::compare(terminal, args),
            Command::Simplify(args) => questions::simplify(terminal, args),
            Command::Rewrite(args) => rewrite::run(terminal, args),
            Command::Validate(args) => validate::run(terminal, args),
            Command::Test(args) => test::run(terminal, args),
            Command::Schema(args) => schema::run(terminal, args),
            Command::Lsp(args) => lsp::run(args),
            Command::Fmt(args) => fmt::run(terminal, args),
            Command::Init(args) => init::run(terminal, args),
            Command::Query(args) => results::query(terminal, args),
            Command::Match(args) => results::matches(terminal, args),
            Command::Run(args) => results::run(terminal, args),
            Command::Plan(args) => questions::plan(terminal, args),
            Command::Completions(args) => manual::completions(args),
            Command::Man(args) => manual::man(args),
        }
    }
}

/// With its quotes, `'//a'` is a valid XPath, whose value is that text.
fn warn_of_single_quotes(terminal: &Terminal) {
    if let Some(word) = terminal.context().command_line.iter().find(|it| it.starts_with("'/")) {
        let note = format!(
            "`{word}` starts with a quote; in cmd.exe, only double quotes enclose an argument"
        );
        terminal.message(&Remark::note(note).into());
    }
}

/// Looks at every argument that names a file, in any command.
fn refuse_urls(matches: &ArgMatches) -> Result<()> {
    let paths = matches.ids().filter_map(|id| matches.try_get_many::<PathBuf>(id.as_str()).ok()?);
    let is_url = |path: &&PathBuf| path.to_string_lossy().contains("://") && !path.exists();
    if let Some(url) = paths.flatten().find(is_url) {
        bail!("`{}` is a URL, and Pleach downloads nothing: name a local file", url.display());
    }
    matches.subcommand().map_or(Ok(()), |(_, inner)| refuse_urls(inner))
}

#[test]
fn the_command_line_is_consistent() {
    Cli::command().debug_assert();
}
