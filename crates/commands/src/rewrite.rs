//! `rewrite`: applies the rules of a `.pleach` file to documents, and changes nothing else in them.

mod file;

use std::{
    collections::HashSet,
    io,
    path::{Path, PathBuf},
};

use pleach_eval::StaticContext;
use pleach_hir::{ItemKind, Origin, Program, words};
use pleach_ir::{Axis, Expr, Start, Step, Symbol};
use pleach_rewrite::{Options, Rewriter};
use serde_json::{Map, Value, json};

use self::file::Rewriting;
use crate::{
    Context, Exit, Remark, Result, Session, bail,
    documents::{Address, Documents},
    explain::{self, Sample, Sought, SourceText},
};

#[derive(Clone, Copy, Debug, Default)]
pub struct RewriteOptions {
    pub mode: Mode,
    /// Make one pass, instead of going on until nothing changes.
    pub once: bool,
    /// Accept a result that is no longer valid for the input type.
    pub allow_invalid: bool,
    /// How many changes one document may take.
    pub max_steps: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Diff,
    /// The same, but a change is a "no", and no match needs no explanation.
    Check,
    /// Give the new documents.
    Print,
    /// Replace the files that change.
    Replace,
}

/// What became of one document.
pub struct Rewritten {
    pub path: PathBuf,
    pub is_changed: bool,
    /// How often each rule was applied.
    pub applied: Vec<(Symbol, u64)>,
    /// The diff or the document, as the mode has it. A file that was replaced has neither.
    pub output: Option<Vec<u8>>,
}

/// `each` gets the documents that could be rewritten, in their order. The text sums them up.
pub fn rewrite(
    session: &Session<'_>,
    rules: &Path,
    paths: &[PathBuf],
    options: RewriteOptions,
    each: &mut dyn FnMut(Rewritten) -> io::Result<()>,
) -> Result<(Exit, Option<String>)> {
    let (cx, mode, (program, scope)) = (session.cx, options.mode, session.program(rules)?);
    if program.rules.is_empty() {
        bail!("`{}` has no rules: write one as `rule NAME = PATH -> PATH`", rules.display());
    }
    let RewriteOptions { once, max_steps, .. } = options;
    let namespaces = pleach_hir::namespaces(&session.db, program.file).clone();
    let near = Some(cx.system.normalize(rules));
    let files = Some(pleach_xpath::Files { loader: session.loader.clone(), near });
    let rewriter =
        Rewriter::new(&program.rules, &scope, Options { once, namespaces, max_steps, files });
    let rewriter =
        rewriter.map_err(|it| cx.xml_error(&file::failure(it.message, it.help), rules))?;
    let mut types = [&*session.env.input, &*program.env.input].into_iter();
    let input = types.find(|it| it.origin == Origin::Declared).filter(|_| !options.allow_invalid);
    let output = pleach_hir::file_output(&session.db, program.file).as_deref();
    let output = output.filter(|_| !options.allow_invalid);
    let loader = &pleach_hir::loader(&session.db, program.file.path(&session.db));
    let rewriting = Rewriting { cx, rules: &program.rules, rewriter, loader, input, output, mode };

    let Documents { all, has_failed, .. } = distinct_documents(cx, paths, mode)?;
    let mut exit = if has_failed { Exit::Failed } else { Exit::Done };
    let (mut read, mut changed, mut is_matched, mut samples) = (0, 0, false, Vec::new());
    let mut rest = &all[..];
    while let Some(chunk) = next_chunk(cx, &mut rest) {
        let results = cx.system.map(chunk, || (), |(), address| rewriting.run(address));
        for (address, result) in chunk.iter().zip(results) {
            match result {
                Ok(done) => {
                    (read, changed) = (read + 1, changed + usize::from(done.rewritten.is_changed));
                    is_matched |= done.is_matched;
                    samples.extend(done.sample);
                    each(done.rewritten)?;
                }
                Err(errors) => {
                    errors.iter().for_each(|error| cx.tell(cx.xml_error(error, address.title())));
                    exit = Exit::Failed;
                }
            }
        }
    }
    if read > 0 && !is_matched && mode != Mode::Check {
        samples.extend(Sample::of_files(all.iter().filter_map(Address::path), loader));
        explain_no_match(session, &program, &scope, &samples);
        return Ok((exit, None));
    }
    let verdict = if mode == Mode::Check && changed > 0 { Exit::No } else { Exit::Done };
    Ok((exit.max(verdict), summary(mode, read, changed)))
}

/// Says at which step each of the first rules finds nothing, and why.
fn explain_no_match(
    session: &Session<'_>,
    program: &Program,
    scope: &StaticContext,
    samples: &[Sample],
) {
    const EXPLAINED: usize = 3;
    let anywhere = Expr::path(Start::Root, vec![Step::any(Axis::DescendantOrSelf)]);
    for rule in program.rules.iter().take(EXPLAINED) {
        let what = format!("the rule `{}` matched nothing", rule.name);
        let sought = Sought::Path { at: Some(&anywhere), expr: &rule.left };
        session.cx.tell(
            match SourceText::declaration(&session.db, program, &[ItemKind::Rule], &rule.name) {
                Some(source) => {
                    explain::empty_result(session.cx, &what, &source, sought, scope, samples)
                }
                None => Remark::note(what),
            },
        );
    }
    if program.rules.len() > EXPLAINED {
        session.cx.note("the other rules matched nothing either");
    }
}

/// So few documents that their results can wait in memory, but enough to be worth starting threads.
fn next_chunk<'a>(cx: Context<'_>, rest: &mut &'a [Address]) -> Option<&'a [Address]> {
    let small = rest.iter().take(256).take_while(|it| it.is_small(cx)).count();
    let length = small.max(8 * cx.system.cores()).min(rest.len());
    rest.split_off(..length).filter(|chunk| !chunk.is_empty())
}

/// A file that is named twice would be rewritten twice.
fn distinct_documents(cx: Context<'_>, paths: &[PathBuf], mode: Mode) -> Result<Documents> {
    if mode == Mode::Replace && (paths.is_empty() || paths.iter().any(|it| it == Path::new("-"))) {
        bail!("`--in-place` needs files: for standard input, pass `--stdout`");
    }
    let (mut documents, mut seen) = (Documents::new(cx, paths)?, HashSet::new());
    let real = |path: &Path| cx.system.canonicalize(path).unwrap_or_else(|| path.to_owned());
    documents.all.retain(|address| seen.insert(address.path().map(real)));
    Ok(documents)
}

fn summary(mode: Mode, read: usize, changed: usize) -> Option<String> {
    let files = words::count(read, "file");
    let share = if changed == read { files } else { format!("{changed} of {files}") };
    match (mode, changed) {
        _ if read == 0 => None,
        (Mode::Print, _) | (Mode::Check, 0) => None,
        (_, 0) => Some("nothing needs to change".to_owned()),
        (Mode::Replace, _) => Some(format!("rewrote {share}")),
        _ => Some(format!("{share} would change; `--in-place` writes the changes")),
    }
}

impl Rewritten {
    pub fn json(&self, cx: Context<'_>) -> Value {
        let counts = self.applied.iter().map(|(rule, count)| (rule.to_string(), json!(count)));
        json!({
            "file": cx.display(&self.path),
            "changed": self.is_changed,
            "changes": Map::from_iter(counts),
            "diff": self.output.as_deref().map(String::from_utf8_lossy),
        })
    }
}
