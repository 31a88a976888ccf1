//! Unified diffs, which `patch -p0` applies to a file in UTF-8.

use std::time::Duration;

use pleach_xml::Encoding;
use similar::TextDiff;

/// After this, the rest of the diff is still right but may not be the shortest.
const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) fn unified(name: &str, before: &str, after: &str, encoding: Encoding) -> Vec<u8> {
    let mark = if encoding.name() == "UTF-8" { encoding.encode("") } else { Vec::new() };
    let [before, after] =
        [before, after].map(|text| String::from_utf8_lossy(&mark).into_owned() + text);
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(&before, &after);
    // Without a tab, `patch` ends a name at its first space.
    let name = if name.contains(' ') { format!("{name}\t") } else { name.to_owned() };
    diff.unified_diff().header(&name, &name).to_string().into_bytes()
}
