//! `*` and `?` in the names of files, which the shells of Windows leave to the program.
//!
//! Only arguments that name files are expanded, since an XPath has a `*` of its own.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

/// Each path, or in its place the files and folders that it matches, in sorted order.
pub fn expand(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.iter().flat_map(|path| matches(path).unwrap_or_else(|| vec![path.clone()])).collect()
}

fn matches(path: &Path) -> Option<Vec<PathBuf>> {
    let pattern = path.to_str().filter(|it| it.contains(['*', '?']) && !path.exists())?;
    let options = MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    // Brackets are plain characters to those shells.
    let found = glob::glob_with(&pattern.replace('[', "[[]"), options).ok()?;
    // A folder that cannot be listed stays in, so that the command reports it.
    let found: Vec<_> =
        found.map(|it| it.unwrap_or_else(|error| error.path().to_owned())).collect();
    (!found.is_empty()).then_some(found)
}
