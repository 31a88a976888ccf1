//! Unified diffs, which `patch -p0` applies to a file in UTF-8.

use std::{
    io::{self, Write},
    time::Duration,
};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use pleach_xml::Encoding;
use similar::TextDiff;

/// After this, the rest of the diff is still right but may not be the shortest.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) fn unified(name: &str, before: &str, after: &str, encoding: Encoding) -> Vec<u8> {
    let mark = if encoding.name() == "UTF-8" { encoding.encode("") } else { Vec::new() };
    let [before, after] =
        [before, after].map(|text| String::from_utf8_lossy(&mark).into_owned() + text);
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(&before, &after);
    // Without a tab, `patch` ends a name at its first space.
    let name = if name.contains(' ') { format!("{name}\t") } else { name.to_owned() };
    diff.unified_diff().header(&name, &name).to_string().into_bytes()
}

/// In colour, where standard output takes it.
pub(super) fn write(out: &mut impl Write, diff: &[u8]) -> io::Result<()> {
    if AutoStream::choice(&io::stdout()) == ColorChoice::Never {
        return out.write_all(diff);
    }
    for (index, line) in String::from_utf8_lossy(diff).lines().enumerate() {
        let style = match line.as_bytes().first() {
            _ if index < 2 => Style::new().bold(),
            Some(b'@') => AnsiColor::Cyan.on_default(),
            Some(b'-') => AnsiColor::Red.on_default(),
            Some(b'+') => AnsiColor::Green.on_default(),
            _ => Style::new(),
        };
        writeln!(out, "{style}{line}{style:#}")?;
    }
    Ok(())
}
