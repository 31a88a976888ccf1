//! A few globs for many files.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    path::{Path, PathBuf},
};

use super::Project;

impl Project {
    /// Globs that take all of `files` and none of `others`.
    pub(super) fn globs(&self, files: &[PathBuf], others: &[PathBuf]) -> Vec<String> {
        let forbidden: HashSet<_> = others.iter().flat_map(|it| self.shapes(it)).collect();
        let (mut taken, mut globs) = (BTreeMap::<_, Vec<&PathBuf>>::new(), BTreeSet::new());
        for file in files {
            // A glob over schemas would have them all checked for rules.
            let is_schema = matches!(&*super::extension(file), "xsd" | "rng");
            match self.shapes(file).into_iter().find(|it| !is_schema && !forbidden.contains(it)) {
                Some(shape) => taken.entry(shape).or_default().push(file),
                None => _ = globs.insert(self.literal(file)),
            }
        }
        for ((folder, tail), files) in taken {
            // The narrowest folder that holds them all leaves room for other programs later.
            let holds_all = |it: &&Path| files.iter().all(|file| file.starts_with(it));
            let narrowest =
                files[0].ancestors().skip(1).find(holds_all).filter(|_| tail.starts_with("**"));
            globs.insert(match (&files[..], narrowest.unwrap_or(folder)) {
                ([only], _) if !others.is_empty() => self.literal(only),
                (_, folder) if folder == self.folder => tail,
                (_, folder) => format!("{}/{tail}", self.literal(folder)),
            });
        }
        joined(globs)
    }

    /// Globs that take just these files or folders.
    pub(super) fn literals<'a>(&self, paths: impl IntoIterator<Item = &'a PathBuf>) -> Vec<String> {
        joined(paths.into_iter().map(|it| self.literal(it)).collect())
    }

    fn literal(&self, path: &Path) -> String {
        globset::escape(&self.name(path))
    }

    /// The globs that take a file, each as a folder and what follows, from the widest down.
    fn shapes<'a>(&self, file: &'a Path) -> Vec<(&'a Path, String)> {
        let ending = globset::escape(&file.extension().unwrap_or_default().to_string_lossy());
        let folders = file.ancestors().skip(1).take_while(|it| it.starts_with(&self.folder));
        let mut shapes: Vec<_> = folders.clone().map(|it| (it, format!("**/*.{ending}"))).collect();
        shapes.reverse();
        shapes.extend(folders.take(1).map(|it| (it, format!("*.{ending}"))));
        shapes
    }
}

/// Three or more globs that differ in one part become one, as `a/{b,c,d}/*.xsl`.
fn joined(mut globs: BTreeSet<String>) -> Vec<String> {
    let deepest = globs.iter().map(|it| it.matches('/').count()).max().unwrap_or(0);
    for from_end in 0..=deepest {
        let (mut alike, mut next) = (BTreeMap::<_, Vec<&str>>::new(), BTreeSet::new());
        for glob in &globs {
            let end = match from_end {
                0 => glob.rfind('.').filter(|&dot| !glob[dot..].contains('/')),
                _ => glob.rmatch_indices('/').nth(from_end - 1).map(|(slash, _)| slash),
            };
            let (head, tail) = glob.split_at(end.unwrap_or(0));
            let (head, part) = head.split_at(head.rfind('/').map_or(0, |slash| slash + 1));
            if part.is_empty() || part.contains([',', '{', '}', '*', '\\']) {
                next.insert(glob.clone());
            } else {
                alike.entry((head, tail)).or_default().push(part);
            }
        }
        for ((head, tail), parts) in alike {
            let parts = if parts.len() > 2 {
                vec![format!("{{{}}}", parts.join(","))]
            } else {
                parts.into_iter().map(String::from).collect()
            };
            next.extend(parts.iter().map(|part| format!("{head}{part}{tail}")));
        }
        globs = next;
    }
    globs.into_iter().collect()
}
