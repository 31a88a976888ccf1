//! The project's stylesheets and rule sets, and what each says of its input.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Database, Db, FileKind, embedded};
use pleach_ir::Name;
use pleach_xml::is_name_char;

use super::{ANY_NAMESPACE, Project, source_files::SourceFiles};

/// The files that hold paths.
pub(super) struct Sources {
    pub(super) paths: Vec<PathBuf>,
    /// Folders of tests, whose stylesheets are often wrong on purpose.
    pub(super) tests: BTreeSet<PathBuf>,
    /// Stylesheets that were compiled from Schematron, and would repeat its findings.
    pub(super) generated: Vec<PathBuf>,
    /// Those of `paths` that are written in a programming language.
    pub(super) code: SourceFiles,
}

/// A stylesheet or a rule set that no other includes, with all that it includes.
pub(super) struct Program {
    /// Its own file is the first.
    pub(super) files: Vec<PathBuf>,
    /// The elements that its paths ask for.
    pub(super) names: HashSet<Name>,
    pub(super) clues: Clues,
}

/// What is read off a file's text. Each is only a reason to prefer one input to another.
#[derive(Clone, Default)]
pub(super) struct Clues {
    /// The documents that it names, and so reads beside its input.
    pub(super) loaded: HashSet<PathBuf>,
    /// The local names that start an absolute path.
    pub(super) roots: HashSet<String>,
    /// The file names of the schemas that a stylesheet spells out, as for its result's `DOCTYPE`.
    pub(super) schemas: HashSet<String>,
    /// How often each local name stands in its expressions.
    pub(super) uses: HashMap<String, usize>,
    /// DITA's stylesheets ask for `p` as `*[contains(@class, ' topic/p ')]`.
    classes: HashSet<String>,
}

impl Sources {
    pub(super) fn new(db: &Database, project: &Project) -> Sources {
        let mut paths: Vec<_> = project.with_extension(&["xsl", "xslt", "sch"]).cloned().collect();
        let (code, mut tests) = (SourceFiles::new(db, project), BTreeSet::new());
        paths.extend(code.files.keys().cloned());
        if paths.iter().any(|it| project.test_folder(it).is_none()) {
            paths.retain(|it| {
                project.test_folder(it).map(|it| tests.insert(it.to_owned())).is_none()
            });
        }
        let has_rules = paths.iter().any(|it| super::extension(it) == "sch");
        let is_generated = |path: &mut PathBuf| {
            // The compiler itself writes this once.
            has_rules && db.file(path).text(db).matches("<svrl:fired-rule ").nth(2).is_some()
        };
        let generated = paths.extract_if(.., is_generated).collect();
        let has_schematron = |path: &&PathBuf| {
            let text = pleach_xml::read_lossy(&**db.system(), path).unwrap_or_default();
            let is_own = project.test_folder(path).is_none() && !project.is_output(path);
            is_own && text.contains("/schematron") && text.contains("rule context=")
        };
        paths.extend(project.with_extension(&["xsd", "rng"]).filter(has_schematron).cloned());
        Sources { paths, tests, generated, code }
    }

    pub(super) fn programs(&self, db: &mut Database) -> Vec<Program> {
        db.set_checked(&self.paths);
        let system = db.system().clone();
        let skim = |db: &Database, path: &PathBuf| {
            if let Some(skim) = self.code.files.get(path) {
                let names = skim.names.iter().map(|it| Name::new(ANY_NAMESPACE, it.clone()));
                return (Vec::new(), Clues::default(), Some(names.collect()));
            }
            let file = db.file(path);
            let includes = embedded::includes(db, file).into_iter().map(|(_, path)| path).collect();
            (includes, Clues::new(db, path), embedded::element_names(db, file))
        };
        let skimmed: Vec<(Vec<PathBuf>, _, _)> = system.map(&self.paths, || db.clone(), skim);
        let by_path: HashMap<_, _> = self.paths.iter().zip(&skimmed).collect();

        let mut programs = Vec::new();
        for (path, (_, _, names)) in self.paths.iter().zip(&skimmed) {
            let Some(names) = names else { continue };
            let (mut files, mut clues, mut next) = (vec![path.clone()], Clues::default(), 0);
            while let Some((includes, own, _)) = files.get(next).map(|it| by_path[it]) {
                for path in includes.iter().filter(|it| by_path.contains_key(it)) {
                    if !files.contains(path) {
                        files.push(path.clone());
                    }
                }
                clues.loaded.extend(own.loaded.iter().cloned());
                clues.roots.extend(own.roots.iter().cloned());
                clues.schemas.extend(own.schemas.iter().cloned());
                clues.classes.extend(own.classes.iter().cloned());
                for (local, count) in &own.uses {
                    *clues.uses.entry(local.clone()).or_default() += count;
                }
                next += 1;
            }
            let classes = clues.classes.iter().map(|local| Name::new("", &**local));
            programs.push(Program {
                files,
                names: names.iter().cloned().chain(classes).collect(),
                clues,
            });
        }
        programs
    }
}

impl Program {
    pub(super) fn is_root(&self, name: &Name) -> bool {
        self.names.contains(name) && self.clues.roots.contains(&*name.local)
    }
}

impl Clues {
    fn new(db: &Database, path: &Path) -> Clues {
        let (text, mut clues) = (db.file(path).text(db), Clues::default());
        let is_stylesheet = FileKind::of(path) == FileKind::Xslt;
        for literal in text.split(['"', '\'']).filter(|it| it.len() < 300) {
            match literal.rsplit_once('.').unwrap_or_default().1 {
                // The name may stand in `document()`, or in a variable that is passed to it.
                "xml" => clues.loaded.extend(hir::local_path(db, path, literal)),
                "dtd" | "xsd" | "rng" | "rnc" if is_stylesheet => {
                    clues.schemas.extend(literal.rsplit(['/', ' ']).next().map(str::to_owned));
                }
                _ => {}
            }
        }
        for attribute in [" select=", " match=", " test=", " context=", " value="] {
            for (at, _) in text.match_indices(attribute) {
                let quoted = &text[at + attribute.len()..];
                let quote = if quoted.starts_with('"') { '"' } else { '\'' };
                let expression = quoted.split(quote).nth(1).unwrap_or("");
                for word in expression
                    .split(|it| it == ':' || !is_name_char(it))
                    .filter(|it| !it.is_empty())
                {
                    *clues.uses.entry(word.to_owned()).or_default() += 1;
                }
            }
        }
        for (at, _) in text.match_indices('/') {
            let (before, after) = (text[..at].trim_end(), &text[at + 1..]);
            let name = &after[..after.find(|it| !is_name_char(it)).unwrap_or(after.len())];
            let local = name.rsplit(':').next().unwrap_or(name).to_owned();
            if before.ends_with(['(', '[', '|', ','])
                || before.ends_with("=\"")
                || before.ends_with("='")
            {
                clues.roots.insert(local);
            } else if after[name.len()..].starts_with(" '")
                && before.trim_end_matches(is_name_char).ends_with("' ")
            {
                clues.classes.insert(local);
            }
        }
        clues
    }
}
