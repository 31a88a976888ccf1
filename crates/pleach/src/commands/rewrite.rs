//! `pleach rewrite`

mod diff;
mod file;

use std::{
    collections::HashSet,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use pleach_eval::StaticContext;
use pleach_hir::{ItemKind, Origin, Program};
use pleach_ir::{Axis, Expr, NodeTest, Start, Step};
use pleach_rewrite::{Options, Rewriter};
use rayon::prelude::*;
use serde_json::json;

use self::file::{Done, Job, Mode};
use crate::{
    exit::{Exit, Reported},
    explain::{self, Sample, Sought, Source},
    flags::{Format, ScopeFlags},
    inputs::{Document, Inputs},
    report,
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// The rules.
    #[arg(value_name = "FILE.pleach")]
    rules: PathBuf,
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

pub fn run(args: Args) -> Result<Exit> {
    if !args.scope.namespaces.is_empty() {
        bail!("`-n` does not reach the rules: declare `namespace` in `{}`", args.rules.display());
    }
    let session = Session::new(&args.scope)?;
    let (program, scope) = session.program(&args.rules)?;
    let rewriter = rewriter(&args, &session, &program, &scope)?;
    let mut types = [&session.env.input, &program.env.input].into_iter();
    let declared =
        types.find(|input| input.origin == Origin::Declared).filter(|_| !args.allow_invalid);
    let mode = match args {
        Args { stdout: true, .. } => Mode::Print,
        Args { in_place: true, .. } => Mode::Replace,
        _ => Mode::Diff,
    };
    let loader = pleach_hir::loader(&session.db, program.file.path(&session.db));
    let job = Job { rewriter, loader: &loader, input: declared.map(|input| &**input), mode };

    let Inputs { documents, has_failed, .. } = inputs(&args)?;
    let mut exit = if has_failed { Exit::Failed } else { Exit::Done };
    let (mut read, mut changed, mut is_matched, mut samples) = (0, 0, false, Vec::new());
    // In chunks, so that the order is stable and few results wait in memory.
    for chunk in documents.chunks(8 * rayon::current_num_threads()) {
        let results: Vec<_> = chunk.par_iter().map(|document| job.run(document)).collect();
        for (document, result) in chunk.iter().zip(results) {
            let name = document.path().unwrap_or(Path::new(file::STDIN));
            match result {
                Ok(done) => {
                    print(&args, &program, name, &done)?;
                    (read, changed) = (read + 1, changed + usize::from(done.is_changed));
                    is_matched |= done.matched.contains(&true);
                    samples.extend(done.sample);
                }
                Err(errors) => {
                    errors.iter().for_each(|error| report::xml_error(error, name));
                    exit = Exit::Failed;
                }
            }
        }
    }
    if read > 0 && !is_matched && !args.check {
        samples.extend(Sample::of_files(documents.iter().filter_map(Document::path), &loader));
        explain_no_match(&session, &program, &scope, &samples);
    } else if args.format == Format::Human {
        summarize(&args, read, changed);
    }
    Ok(exit.max(if args.check && changed > 0 { Exit::No } else { Exit::Done }))
}

fn rewriter(
    args: &Args,
    session: &Session,
    program: &Program,
    scope: &StaticContext,
) -> Result<Rewriter> {
    if program.rules.is_empty() {
        bail!("`{}` has no rules: write one as `rule NAME = PATH -> PATH`", args.rules.display());
    }
    let options = Options {
        once: args.once,
        namespaces: pleach_hir::namespaces(&session.db, program.file).clone(),
        max_steps: args.max_steps,
    };
    Rewriter::new(&program.rules, scope, options).map_err(|error| {
        report::xml_error(&file::failure(error.message, error.help), &args.rules);
        Reported.into()
    })
}

/// Says at which step each of the first rules finds nothing, and why.
fn explain_no_match(
    session: &Session,
    program: &Program,
    scope: &StaticContext,
    samples: &[Sample],
) {
    const EXPLAINED: usize = 3;
    let anywhere = Expr::path(Start::Root, vec![Step::new(Axis::DescendantOrSelf, NodeTest::Node)]);
    for rule in program.rules.iter().take(EXPLAINED) {
        let what = format!("the rule `{}` matched nothing", rule.name);
        let sought = Sought::Path { at: Some(&anywhere), expr: &rule.left };
        match Source::declaration(&session.db, program, &[ItemKind::Rule], &rule.name) {
            Some(source) => explain::report(&what, &source, sought, scope, samples),
            None => report::note(&what),
        }
    }
    if program.rules.len() > EXPLAINED {
        report::note("the other rules matched nothing either");
    }
}

/// The documents, each once.
fn inputs(args: &Args) -> Result<Inputs> {
    let is_piped =
        args.documents.is_empty() || args.documents.iter().any(|it| it == Path::new("-"));
    if is_piped && args.in_place {
        bail!("`--in-place` needs files: for standard input, pass `--stdout`");
    }
    let (mut inputs, mut seen) = (Inputs::new(&args.documents)?, HashSet::new());
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    inputs.documents.retain(|document| seen.insert(document.path().map(real)));
    Ok(inputs)
}

fn print(args: &Args, program: &Program, name: &Path, done: &Done) -> io::Result<()> {
    let mut out = io::stdout().lock();
    if args.format == Format::Json {
        let counts = program
            .rules
            .iter()
            .zip(&done.applied)
            .map(|(rule, &count)| (rule.name.to_string(), json!(count)));
        let object = json!({
            "file": report::display_path(name),
            "changed": done.is_changed,
            "changes": serde_json::Map::from_iter(counts),
            "diff": (!args.in_place).then(|| String::from_utf8_lossy(&done.output)),
        });
        writeln!(out, "{object}")?;
    } else if args.stdout {
        out.write_all(&done.output)?;
    } else {
        diff::write(&mut out, &done.output)?;
    }
    out.flush()
}

fn summarize(args: &Args, read: usize, changed: usize) {
    let files =
        |count: usize| if count == 1 { "1 file".to_owned() } else { format!("{count} files") };
    let share = if changed == read { files(read) } else { format!("{changed} of {}", files(read)) };
    match changed {
        _ if read == 0 || args.stdout => {}
        0 if args.check => {}
        0 => report::note("nothing needs to change"),
        _ if args.in_place => report::note(&format!("rewrote {share}")),
        _ => report::note(&format!("{share} would change; `--in-place` writes the changes")),
    }
}
