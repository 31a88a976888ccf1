//! The project's Python, Java, C# and JavaScript, as far as it holds paths.

use std::{collections::BTreeMap, path::PathBuf};

use pleach_hir::{
    Database, Db, FileKind,
    embedded::{self, Skim, Wrapper},
};

use super::Project;

/// A file that has none of these, and no name of a wrapper, is not parsed.
const WORDS: [&str; 8] =
    ["xpath", "XPath", "Xpath", ".find", "selectNodes", "SelectNodes", "SingleNode", ".evaluate("];
/// A larger file was made by a tool.
const MAX_BYTES: u64 = 1 << 20;
/// How many wrappers may lie within one another.
const MAX_ROUNDS: usize = 5;

#[derive(Default)]
pub(super) struct SourceFiles {
    pub(super) files: BTreeMap<PathBuf, Skim>,
}

impl SourceFiles {
    pub(super) fn new(db: &Database, project: &Project) -> SourceFiles {
        let is_own = |path: &&PathBuf| {
            let name = project.name(path);
            FileKind::of(path) == FileKind::Program
                && !name.contains(".min.")
                && !name.split('/').any(|it| matches!(it, "node_modules" | "site-packages"))
                && db.system().metadata(path).is_some_and(|it| it.size <= MAX_BYTES)
        };
        let all: Vec<PathBuf> = project.files.iter().filter(is_own).cloned().collect();
        let (mut known, mut files) = (Vec::<Wrapper>::new(), BTreeMap::new());
        for _ in 0..MAX_ROUNDS {
            let skim = |db: &Database, path: &PathBuf| {
                let file = db.file(path);
                let names = known.iter().filter_map(|it| it.name.rsplit('.').next());
                let mut words = WORDS.into_iter().chain(names);
                words.any(|it| file.text(db).contains(it)).then(|| embedded::skim(db, file, &known))
            };
            let skimmed = db.system().map(&all, || db.clone(), skim);
            files = all
                .iter()
                .zip(skimmed)
                .filter_map(|(path, it)| Some((path.clone(), it?)))
                .collect();
            let own = files.iter().filter(|(path, _)| project.test_folder(path).is_none());
            let found = unambiguous(own.flat_map(|(_, it)| it.defined.iter().cloned()).collect());
            if std::mem::replace(&mut known, found) == known {
                break;
            }
        }
        // Where nothing reads XML for sure, a `find` is that of something else.
        let is_sure = files.values().any(|it| it.is_sure);
        files.retain(|_, it| is_sure && !it.names.is_empty());
        SourceFiles { files }
    }

    /// The wrappers to which these files give a path.
    pub(super) fn wrappers(&self, files: &[PathBuf]) -> Vec<Wrapper> {
        let own = files.iter().filter_map(|it| self.files.get(it));
        unambiguous(own.flat_map(|it| it.called.iter().cloned()).collect())
    }
}

/// One for each name. Functions of one name must agree on where the path is.
fn unambiguous(mut all: Vec<Wrapper>) -> Vec<Wrapper> {
    all.sort();
    let agreed = |same: &[Wrapper]| {
        let context =
            same[0].context.filter(|_| same.iter().all(|it| it.context == same[0].context));
        same.iter()
            .all(|it| it.path == same[0].path)
            .then(|| Wrapper { context, ..same[0].clone() })
    };
    all.chunk_by(|a, b| a.name == b.name).filter_map(agreed).collect()
}
