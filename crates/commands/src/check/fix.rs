//! `check --fix` and `--diff`: the fixes that are safe in bulk.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
    path::Path,
    sync::Arc,
};

use pleach_hir::{Code, Db, Diagnostic, FileKind, Fix, Severity, TextRange};
use pleach_xml::Decoded;

use super::{Check, Checked};
use crate::{Remark, Result, diff};

/// A fix can uncover the next mistake, as only the first dead step of a path is reported.
const MAX_ROUNDS: usize = 10;

#[derive(Default)]
pub struct Fixed {
    pub fixes: usize,
    pub files: usize,
    /// Of all the files, in the unified format.
    pub diff: Vec<u8>,
    /// What is still found afterwards.
    pub remaining: Checked,
}

/// A file as it was, and how many fixes it has taken since.
type Changes = BTreeMap<Arc<Path>, (Arc<str>, usize)>;

/// A hint may be no mistake at all, so none is acted on.
pub(super) fn bulk_fix(diagnostic: &Diagnostic) -> Option<&Fix> {
    let fix = diagnostic.fixes.first().filter(|it| it.preferred && !it.edits.is_empty());
    fix.filter(|_| diagnostic.severity != Severity::Hint)
}

impl Check<'_> {
    /// Mends the files in the database, and if `writes` also where they are stored.
    pub fn fix(&mut self, writes: bool) -> Result<Fixed> {
        let mut checked = self.run()?;
        self.stop_at_obstacles(
            checked.reports.iter().map(|it| &it.diagnostic),
            "nothing is fixed",
        )?;
        let (mut changes, mut given_up) = (Changes::new(), HashSet::new());
        for _ in 0..MAX_ROUNDS {
            let mut round = self.apply(&checked, &given_up);
            if round.is_empty() {
                break;
            }
            let before = std::mem::replace(&mut checked, self.run()?);
            let tried = round.len();
            // Fixes that are sound one by one may not be so together.
            for (path, (text, _)) in
                round.extract_if(.., |it, _| broken(&checked, it) > broken(&before, it))
            {
                self.db.set_overlay(&path, Some(text.to_string()));
                given_up.insert(path);
            }
            if round.len() < tried {
                checked = self.run()?;
            }
            for (path, (text, count)) in round {
                changes.entry(path).or_insert((text, 0)).1 += count;
            }
        }

        let (mut fixed, mut has_failed) = (Fixed::default(), false);
        for (path, (before, count)) in changes {
            match self.store(&path, &before, writes) {
                Ok(diff) => {
                    fixed.diff.extend(diff);
                    (fixed.fixes, fixed.files) = (fixed.fixes + count, fixed.files + 1);
                }
                Err(why) => {
                    self.cx.tell(Remark::error(format!(
                        "`{}` stays as it was: {why}",
                        self.cx.display(&path)
                    )));
                    self.db.set_overlay(&path, None);
                    has_failed = true;
                }
            }
        }
        if has_failed {
            checked = Checked { has_failed, ..self.run()? };
        }
        Ok(Fixed { remaining: checked, ..fixed })
    }

    /// One round: in each file, as many fixes as keep clear of one another.
    fn apply(&mut self, checked: &Checked, given_up: &HashSet<Arc<Path>>) -> Changes {
        let own: HashSet<_> = self.files.iter().map(|it| it.path(&self.db).clone()).collect();
        let mut by_file = BTreeMap::<_, Vec<_>>::new();
        for diagnostic in checked.reports.iter().map(|it| &it.diagnostic) {
            let path = &diagnostic.location.path;
            if let Some(fix) =
                bulk_fix(diagnostic).filter(|_| own.contains(path) && !given_up.contains(path))
            {
                by_file.entry(path.clone()).or_default().push((diagnostic.location.range, fix));
            }
        }
        let mut changes = Changes::new();
        for (path, fixes) in by_file {
            let before = self.db.file(&path).text(&self.db).clone();
            let (after, count) = with_fixes(&before, &fixes);
            if after != *before {
                self.db.set_overlay(&path, Some(after));
                changes.insert(path, (before, count));
            }
        }
        changes
    }

    /// Gives the diff, and if `writes` replaces the file, in the encoding that it has.
    fn store(&self, path: &Path, before: &str, writes: bool) -> Result<Vec<u8>, String> {
        let (system, after) = (self.cx.system, self.db.file(path).text(&self.db));
        let stored = FileKind::of(path).read(system, path);
        let Decoded { text, encoding } = stored.map_err(|it| it.message)?;
        if text != before {
            return Err("it has changed since it was checked".to_owned());
        }
        let known: HashSet<char> = before.chars().filter(|it| !it.is_ascii()).collect();
        if !encoding.is_reversible()
            || !after.chars().all(|it| encoding.can_encode(it) || known.contains(&it))
        {
            return Err(format!(
                "the result cannot be written as {}; save it as UTF-8 first",
                encoding.name()
            ));
        }
        if writes {
            encoding
                .store(after)
                .and_then(|it| system.write(path, &it))
                .map_err(|it| it.to_string())?;
        }
        Ok(diff::unified(&self.cx.display(path), before, after, encoding))
    }
}

/// How many syntax errors a file has.
fn broken(checked: &Checked, path: &Path) -> usize {
    let all = checked.reports.iter().map(|it| &it.diagnostic);
    all.filter(|it| it.code == Code::Syntax && *it.location.path == *path).count()
}

/// The text after the fixes, each given with the place of its finding, and how many were made.
fn with_fixes(text: &str, fixes: &[(TextRange, &Fix)]) -> (String, usize) {
    let (mut taken, mut count) = (BTreeMap::<_, (TextRange, String)>::new(), 0);
    for &(place, fix) in fixes {
        // An expression that is used in several contexts may get a different mend in each.
        let is_disputed = fixes.iter().any(|(at, other)| *at == place && other.edits != fix.edits);
        let is_free = |range: TextRange| {
            taken
                .range(..=range.end())
                .next_back()
                .is_none_or(|(_, (last, _))| last.end() < range.start())
        };
        if !is_disputed && fix.edits.iter().all(|(range, _)| is_free(*range)) {
            for (range, new) in &fix.edits {
                // One fix may insert a declaration just where it also replaces a name.
                let (whole, text) = taken.entry(range.start()).or_insert((*range, String::new()));
                text.insert_str(
                    if whole.is_empty() || !range.is_empty() { text.len() } else { 0 },
                    new,
                );
                *whole = whole.cover(*range);
            }
            count += 1;
        }
    }
    let (mut fixed, line_end) =
        (text.to_owned(), if text.contains("\r\n") { "\r\n" } else { "\n" });
    for (range, new) in taken.into_values().rev() {
        fixed.replace_range(
            Range::<usize>::from(range),
            &new.replace("\r\n", "\n").replace('\n', line_end),
        );
    }
    (fixed, count)
}
