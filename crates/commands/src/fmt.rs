//! `fmt`: `.pleach` files in the one layout.

use std::path::{Path, PathBuf};

use pleach_hir::{Code, Diagnostic, FileKind, Location, words};
use pleach_xml::Decoded;

use crate::{Context, Report, Result, bail, documents::STDIN};

/// Formats one file after another, and gives the name of each that changes or, if `is_dry`, would.
/// `-` is standard input, whose result goes to the listener.
pub fn format(
    cx: Context<'_>,
    paths: &[PathBuf],
    is_dry: bool,
) -> impl Iterator<Item = Result<PathBuf>> {
    let files = cx.files(paths, |path| FileKind::of(path) == FileKind::Pleach).into_iter();
    let format = move |found: Result<PathBuf, _>| format_file(cx, &found?, is_dry);
    files.map(format).filter_map(Result::transpose)
}

fn format_file(cx: Context<'_>, path: &Path, is_dry: bool) -> Result<Option<PathBuf>> {
    let file = Some(path).filter(|path| *path != Path::new("-"));
    let name = file.unwrap_or(Path::new(STDIN));
    if !matches!(FileKind::of(path), FileKind::Pleach | FileKind::Other) {
        bail!("`{}` is not Pleach source, which is all that `fmt` formats", name.display());
    }
    let Decoded { text, encoding } =
        pleach_xml::read_text(cx.system, file).map_err(|error| cx.xml_error(&error, name))?;
    let parse = pleach_syntax::parse_file(&text);
    if let Some(first) = parse.errors().first() {
        let error = Diagnostic::new(Code::Syntax, Location::new(name, first.range), &first.message);
        let count = words::count(parse.errors().len(), "syntax error");
        let error = error.note(format!("the file has {count}, and is left as it is"));
        return Err(Report::new(error, |_| text.as_str().into()).into());
    }

    let formatted = pleach_syntax::format(&text);
    if file.is_none() && !is_dry {
        cx.listener.output(&encoding.encode(&formatted))?;
        return Ok(None);
    }
    if formatted != text
        && !is_dry
        && let Err(error) = cx.system.write(path, &encoding.encode(&formatted))
    {
        bail!("cannot write `{}`, which is unchanged: {error}", path.display());
    }
    Ok((formatted != text).then(|| name.to_owned()))
}
