//! How much of a file the analysis could judge.

use pleach_embedded::SiteId;

use super::{files, flow, program};
use crate::{Db, File, FileKind, Location};

/// It counts the steps that ask for a name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    pub proved: usize,
    pub assumed: usize,
    pub unchecked: usize,
    /// The expressions, and not steps, whose conditions took too much work.
    pub undecided: usize,
    /// The places where doubts come in, with words for each and the steps that it keeps from proof.
    pub doubts: Vec<(Location, &'static str, usize)>,
}

impl Coverage {
    pub fn steps(&self) -> usize {
        self.proved + self.assumed + self.unchecked
    }

    pub fn add(&mut self, other: &Coverage) {
        self.proved += other.proved;
        self.assumed += other.assumed;
        self.unchecked += other.unchecked;
        self.undecided += other.undecided;
        self.doubts.extend_from_slice(&other.doubts);
    }

    /// Each place once, the costliest first.
    pub fn costliest(&self) -> Vec<(Location, &'static str, usize)> {
        let key =
            |it: &(Location, &'static str, usize)| (it.0.path.clone(), it.0.range.start(), it.1);
        let mut all = self.doubts.clone();
        all.sort_by_key(key);
        all.dedup_by(|later, first| {
            let is_same = key(later) == key(first);
            first.2 += if is_same { later.2 } else { 0 };
            is_same
        });
        all.sort_by_key(|it| std::cmp::Reverse(it.2));
        all
    }
}

/// `None` for a file that is no stylesheet or rule set.
pub fn coverage(db: &dyn Db, file: File) -> Option<Coverage> {
    if matches!(file.kind(db), FileKind::Pleach | FileKind::Config) {
        return None;
    }
    files::language(db, file)?;
    let (linked, mut all) = (program::of(db, file), Coverage::default());
    for declaration in linked.declarations_with(db, file) {
        if declaration.map(db).site(SiteId::DECLARATION).path == *file.path(db) {
            let pleach_flow::Coverage { proved, assumed, unchecked, undecided, ref doubts } =
                flow::verdict(db, linked, declaration).coverage;
            let explained = |&(doubt, steps)| {
                let (location, words) = flow::explain(db, linked, doubt);
                (location, words, steps)
            };
            let doubts = doubts.iter().map(explained).collect();
            all.add(&Coverage { proved, assumed, unchecked, undecided, doubts });
        }
    }
    Some(all)
}
