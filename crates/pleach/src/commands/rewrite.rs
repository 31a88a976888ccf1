//! `pleach rewrite`

use std::path::PathBuf;

use pleach_commands::{
    Exit, Listener, Remark, Result, bail,
    rewrite::{Mode, RewriteOptions, Rewritten, rewrite},
};

use crate::{
    flags::{Format, ScopeFlags},
    terminal::Terminal,
    wildcards,
};

#[derive(clap::Args)]
#[command(mut_arg("xinclude", |it| it.hide(true)), mut_arg("no_fixup", |it| it.hide(true)))]
pub struct Args {
    /// The rules, unless `-e` gives them.
    #[arg(value_name = "FILE.pleach", required_unless_present = "inline")]
    rules: Option<PathBuf>,
    /// A rule, as `PATH -> PATH`. Repeatable.
    #[arg(short = 'e', long = "rule", value_name = "RULE", allow_hyphen_values = true)]
    inline: Vec<String>,
    /// Files or folders; none, or `-`, is standard input.
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// Print the new documents instead of a diff.
    #[arg(long, group = "mode", conflicts_with = "format")]
    stdout: bool,
    /// Replace the files that change.
    #[arg(long, short, group = "mode")]
    in_place: bool,
    /// Write nothing, and exit with 1 if a file would change.
    #[arg(long, group = "mode")]
    check: bool,
    /// Make one pass, instead of going on until nothing changes.
    #[arg(long)]
    once: bool,
    /// Accept a result that is no longer valid for the input type.
    #[arg(long)]
    allow_invalid: bool,
    /// How many changes one document may take [default: enough for its size].
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    if let Some(rules) =
        args.rules.as_ref().filter(|_| args.inline.is_empty() && !args.scope.namespaces.is_empty())
    {
        bail!("`-n` does not reach the rules: declare `namespace` in `{}`", rules.display());
    }
    if args.scope.limits.xinclude {
        bail!(
            "`rewrite` changes each file by itself: name the included files too, without `--xinclude`"
        );
    }
    let mode = match args {
        Args { stdout: true, .. } => Mode::Print,
        Args { in_place: true, .. } => Mode::Replace,
        Args { check: true, .. } => Mode::Check,
        _ => Mode::Diff,
    };
    let Args { once, allow_invalid, max_steps, format, .. } = args;
    let options = RewriteOptions { mode, once, allow_invalid, max_steps };
    let mut session = args.scope.session(terminal)?;
    let (rules, documents) = match args.rules {
        Some(rules) if args.inline.is_empty() => (rules, wildcards::expand(&args.documents)),
        first => {
            let documents =
                wildcards::expand(&Vec::from_iter(first.into_iter().chain(args.documents)));
            (session.inline_rules(&args.inline, &documents)?, documents)
        }
    };
    let mut print = |it: Rewritten| match format {
        Format::Json => terminal.output(format!("{}\n", it.json(session.cx)).as_bytes()),
        Format::Human if mode == Mode::Print => terminal.output(&it.output.unwrap_or_default()),
        Format::Human => terminal.print_diff(&it.output.unwrap_or_default()),
    };
    let (exit, summary) = rewrite(&session, &rules, &documents, options, &mut print)?;
    if let Some(summary) = summary.filter(|_| format == Format::Human) {
        terminal.message(&Remark::note(summary).into());
    }
    Ok(exit)
}
