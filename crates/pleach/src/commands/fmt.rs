//! `pleach fmt`

use std::{
    io::{Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow};
use pleach_hir::{Code, Diagnostic, FileKind, Location, words};
use pleach_xml::Decoded;

use crate::{
    exit::{Exit, Reported, conclude},
    flags::Format,
    report, walk,
};
use pleach_system::{OsSystem, System};

#[derive(clap::Args)]
pub struct Args {
    /// .pleach files, or folders of them. `-` formats standard input to standard output.
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Change nothing: name the files that would change, and exit 1 if there are any.
    #[arg(long)]
    check: bool,
    /// How to name the files that change.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let mut exit = Exit::Done;
    for found in walk::files(&args.paths, |path| FileKind::of(path) == FileKind::Pleach) {
        exit = exit.max(conclude(found.and_then(|path| format_file(&path, &args))));
    }
    Ok(exit)
}

fn format_file(path: &Path, args: &Args) -> anyhow::Result<Exit> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { Path::new("<stdin>") } else { path };
    if !matches!(FileKind::of(path), FileKind::Pleach | FileKind::Other) {
        return Err(anyhow!(
            "`{}` is not Pleach source, which is all that `fmt` formats",
            name.display()
        ));
    }
    let decoded = if is_stdin {
        pleach_xml::decode_text(stdin()?)
    } else {
        pleach_xml::read_text(&OsSystem, Some(path))
    };
    let Decoded { text, encoding } = decoded.map_err(|error| {
        report::xml_error(&error, name);
        Reported
    })?;
    let parse = pleach_syntax::parse_file(&text);
    if let Some(first) = parse.errors().first() {
        let error = Diagnostic::new(Code::Syntax, Location::new(name, first.range), &first.message);
        let count = words::count(parse.errors().len(), "syntax error");
        let error = error.note(format!("the file has {count}, and is left as it is"));
        report::diagnostic(&error, &|_| text.as_str().into());
        return Err(Reported.into());
    }

    let formatted = pleach_syntax::format(&text);
    let mut out = std::io::stdout().lock();
    if is_stdin && !args.check {
        out.write_all(&encoding.encode(&formatted))?;
        return Ok(Exit::Done);
    }
    if formatted == text {
        return Ok(Exit::Done);
    }
    if !args.check {
        OsSystem
            .write(path, &encoding.encode(&formatted))
            .with_context(|| format!("cannot write `{}`, which is unchanged", path.display()))?;
    }
    match args.format {
        Format::Human if args.check => writeln!(out, "{} is not formatted", name.display())?,
        Format::Human => writeln!(out, "formatted {}", name.display())?,
        Format::Json => writeln!(out, "{}", serde_json::json!({ "file": name.to_string_lossy() }))?,
    }
    Ok(if args.check { Exit::No } else { Exit::Done })
}

fn stdin() -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
    Ok(bytes)
}
