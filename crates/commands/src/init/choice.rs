//! Which of a project's schemas or documents each program is about.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Database};
use pleach_ir::Name;
use pleach_xml::{Loader, Resource};

use super::{
    ANY_NAMESPACE, Project,
    documents::{self, Skimmed},
    extension,
    programs::Program,
    schemas::{self, Candidate},
    uris::{self, Uris},
};

/// The share of a program's names that must fit, in per cent. What rests on samples is mostly hints,
/// so a poor choice of those costs less.
const FOR_SCHEMA: usize = 60;
const FOR_SAMPLES: usize = 50;
/// Half of a large vocabulary would leave hundreds of hints.
const FOR_SAMPLES_OF_MANY: usize = 75;
const MANY_NAMES: usize = 200;
/// See [`Chooser::needed_share`].
const FOR_DOUBTFUL_SCHEMA: usize = 90;
/// Fewer names than this may fit by chance.
const FEW_NAMES: usize = 10;

/// `check` reads all the samples each time.
const MAX_SAMPLES: usize = 200;
const MAX_SAMPLE_BYTES: u64 = 20 << 20;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Choice {
    /// The user has named them.
    Given(Vec<PathBuf>),
    Schemas(Vec<PathBuf>),
    /// The rules stand in this schema.
    Host(PathBuf),
    Samples(Vec<PathBuf>),
    /// Nothing fits.
    Needed,
}

/// The programs that one `[[input]]` is for.
pub(super) struct Group<'a> {
    pub(super) choice: Choice,
    /// The one that its first program uses most.
    pub(super) namespace: &'a str,
    pub(super) programs: Vec<&'a Program>,
    /// How many names they have in their main namespaces, and how many of those the choice has.
    pub(super) names: usize,
    pub(super) fitting: usize,
    /// A document that declares one of the schemas; or, where one is needed, what it declares.
    pub(super) witness: Option<String>,
}

pub(super) struct Chooser<'a> {
    project: &'a Project,
    loader: Loader,
    given: &'a [PathBuf],
    /// Whether the given schemas are kept from a program of another namespace.
    sifts: bool,
    schemas: Vec<Candidate>,
    documents: Vec<Skimmed>,
    /// How many there are.
    programs: usize,
    /// What any program reads beside its input.
    tables: HashSet<&'a PathBuf>,
    /// Each schema that a document declares, with the first such document.
    declared: BTreeMap<PathBuf, PathBuf>,
    /// The schemas and the samples that have been loaded, and whether that worked.
    tried: HashMap<PathBuf, bool>,
}

impl<'a> Chooser<'a> {
    pub(super) fn new(
        db: &Database,
        project: &'a Project,
        programs: &'a [Program],
        given: &'a [PathBuf],
    ) -> Chooser<'a> {
        let loader = hir::loader(db, &project.folder.join("any"));
        let tables: HashSet<_> = programs.iter().flat_map(|it| &it.clues.loaded).collect();
        let (mut schemas, mut documents, mut declared) = (Vec::new(), Vec::new(), BTreeMap::new());
        if given.is_empty() && !programs.is_empty() {
            let mut with_all = loader.clone();
            let catalogs: Vec<_> =
                uris::catalogs(project).into_iter().map(Path::to_owned).collect();
            with_all.catalog = loader.catalog.after(&catalogs, &[]).into();
            documents = documents::skim(db, project);
            for document in documents.iter().filter(|it| !tables.contains(&it.path)) {
                for schema in document.declared(&with_all) {
                    declared.entry(schema).or_insert_with(|| document.path.clone());
                }
            }
            let own = project.with_extension(&["xsd", "rng", "rnc", "dtd"]);
            let own: Vec<_> = own.filter(|it| !project.is_output(it)).collect();
            schemas = schemas::candidates(&with_all, &own, &declared.keys().cloned().collect());
        } else if !programs.is_empty() {
            schemas = schemas::candidates(&loader, &[], &given.iter().cloned().collect());
        }
        let is_understood = |name| schemas.iter().any(|it: &Candidate| it.has(name));
        // If no name at all is found in them, that says more about the skimming than about the files.
        let sifts = programs.iter().flat_map(|it| &it.names).any(is_understood);
        Chooser {
            sifts,
            project,
            loader,
            given,
            schemas,
            documents,
            tables,
            programs: programs.len(),
            declared,
            tried: HashMap::new(),
        }
    }

    /// Adds to `uris` the catalogs that the chosen schemas need.
    pub(super) fn group(mut self, programs: &'a [Program], uris: &mut Uris) -> Vec<Group<'a>> {
        // The largest programs say most, and the small ones can then join them.
        let mut programs: Vec<_> = programs.iter().map(|it| (it, self.names_of(it))).collect();
        programs.sort_by_key(|(_, names)| Reverse(names.len()));
        let mut groups = Vec::<(Group, HashSet<&Name>)>::new();
        for (program, names) in programs {
            let namespace = main_namespace(program, &names);
            let kin = groups.iter().map(|(it, _)| it).filter(|it| it.namespace == namespace);
            let earlier: Vec<_> = kin.map(|it| &it.choice).collect();
            let Some(choice) = self.choose(program, &names, namespace, &earlier, uris) else {
                continue;
            };
            let is_same = |it: &Group| {
                it.choice == choice && (choice != Choice::Needed || it.namespace == namespace)
            };
            let index = groups.iter().position(|(it, _)| is_same(it)).unwrap_or(groups.len());
            if index == groups.len() {
                let group = Group {
                    choice,
                    namespace,
                    programs: Vec::new(),
                    names: 0,
                    fitting: 0,
                    witness: None,
                };
                groups.push((group, HashSet::new()));
            }
            groups[index].0.programs.push(program);
            groups[index].1.extend(names.into_iter().filter(|it| &*it.namespace == namespace));
        }
        let finish = |(mut group, names): (Group<'a>, HashSet<&Name>)| {
            if let Choice::Samples(samples) = &mut group.choice {
                self.thin_out(samples);
            }
            let (choice, names) = (&group.choice, Vec::from_iter(names));
            let (fitting, witness) = (self.fit(choice, &names), self.witness(&group, &names));
            Group { names: names.len(), fitting, witness, ..group }
        };
        groups.into_iter().map(finish).collect()
    }

    /// Its names, without those of the tables that it reads.
    fn names_of(&self, program: &'a Program) -> Vec<&'a Name> {
        let tables: Vec<_> =
            self.documents.iter().filter(|it| program.clues.loaded.contains(&it.path)).collect();
        let own: Vec<_> =
            program.names.iter().filter(|name| !tables.iter().any(|it| it.has(name))).collect();
        // A program may well read further documents of its input's kind.
        if own.is_empty() { program.names.iter().collect() } else { own }
    }

    /// `None` for a program that asks for no element by name, which any input suits.
    fn choose(
        &mut self,
        program: &Program,
        names: &[&Name],
        namespace: &str,
        earlier: &[&Choice],
        uris: &mut Uris,
    ) -> Option<Choice> {
        let main = &program.files[0];
        if !self.given.is_empty() {
            let has = |name: &&Name| self.schemas.iter().any(|it| it.has(name));
            let is_foreign = self.sifts
                && !["", ANY_NAMESPACE].contains(&namespace)
                && !names.iter().filter(|it| &*it.namespace == namespace).any(has);
            return Some(if is_foreign {
                Choice::Needed
            } else {
                Choice::Given(self.given.to_vec())
            });
        }
        if matches!(&*extension(main), "xsd" | "rng") && self.loads(main, uris) {
            return Some(Choice::Host(main.clone()));
        }
        if names.is_empty() {
            return None;
        }
        // Names in other namespaces are often those of trees that the program builds.
        let own: Vec<&Name> =
            names.iter().copied().filter(|it| &*it.namespace == namespace).collect();
        let schemas = loop {
            let chosen = self.best_schemas(program, names, &own);
            // One that does not load is left out of the next round.
            if chosen.iter().all(|it| self.loads(it, uris)) {
                break chosen;
            }
        };
        let is_beside = schemas.iter().any(|it| it.parent() == main.parent());
        let (schemas, kin) = (Choice::Schemas(schemas), earlier.iter().copied());
        let fit = self.fit(&schemas, names);

        // A schema that was too small for a larger program is a subset, and fits this one by chance.
        let is_vocabulary = !namespace.is_empty() && namespace != ANY_NAMESPACE;
        let is_subset =
            is_vocabulary && earlier.first().is_some_and(|it| !matches!(it, Choice::Schemas(_)));
        // Fewer inputs are easier to look over, so a program joins a larger one where it can.
        // Local names alone do not tell two versions of a schema apart, so there no name may be lost.
        let tenths = if namespace == ANY_NAMESPACE { 10 } else { 9 };
        let is_as_good = |it: &&Choice| {
            let Choice::Schemas(paths) = it else { return false };
            10 * self.fit(it, names) >= tenths * fit
                && is_enough(self.fit(it, &own), own.len(), self.needed_share(program, &own, paths))
        };
        let joined = kin.clone().find(is_as_good).filter(|_| !is_beside && !is_subset);
        if let Some(other) = joined {
            return Some(other.clone());
        }
        // Among many schemas and programs, a few names will always fit something.
        let is_chance =
            self.programs > 20 && own.len() < if is_beside { FEW_NAMES / 2 } else { FEW_NAMES };
        if fit > 0 && !is_chance && (!is_subset || is_beside) {
            return Some(schemas);
        }
        if is_subset && earlier[0] == &Choice::Needed {
            return Some(Choice::Needed);
        }
        let mut samples = self.samples(program, &own);
        samples.retain(|it| self.is_well_formed(it));
        let is_alike = |it: &&Choice| match it {
            Choice::Samples(_) if samples.is_empty() => {
                is_vocabulary && !self.names_a_root(program)
            }
            Choice::Samples(all) => samples.iter().any(|it| all.contains(it)),
            _ => false,
        };
        if let Some(other) = kin.clone().find(is_alike) {
            return Some(other.clone());
        }
        let samples = Choice::Samples(if is_chance { Vec::new() } else { samples });
        let share = if own.len() < MANY_NAMES { FOR_SAMPLES } else { FOR_SAMPLES_OF_MANY };
        Some(if is_enough(self.fit(&samples, &own), own.len(), share) {
            samples
        } else {
            Choice::Needed
        })
    }

    /// The schema with most of the names, and any others for further kinds of document. There is
    /// none unless they have enough of the names in the program's `own` namespace.
    fn best_schemas(&self, program: &Program, names: &[&Name], own: &[&Name]) -> Vec<PathBuf> {
        let main = &program.files[0];
        let has =
            |it: &Candidate, names: &[&Name]| names.iter().filter(|name| it.has(name)).count();
        let usable = self.schemas.iter().filter(|it| self.tried.get(&it.path) != Some(&false));
        let mut ranked: Vec<_> =
            usable.filter(|it| has(it, own) > 0).map(|it| (it, has(it, names))).collect();
        let Some(most) = ranked.iter().map(|&(_, fit)| fit).max() else { return Vec::new() };
        ranked.retain(|&(_, fit)| 4 * fit >= most);
        // Among those that fit about equally well, what the project says of them decides.
        ranked.sort_by_key(|&(Candidate { path, .. }, fit)| {
            let nearness =
                path.components().zip(main.components()).take_while(|(a, b)| a == b).count();
            let (is_declared, is_of_test) =
                (self.declared.contains_key(path), self.project.test_folder(path).is_some());
            (20 * fit < 19 * most, !is_declared, is_of_test, Reverse(nearness), Reverse(fit), path)
        });
        let (first, mut left, mut chosen) = (ranked[0].0, names.to_vec(), BTreeSet::new());
        let mut next = Some(first);
        while let Some(schema) = next {
            chosen.insert(schema.path.clone());
            left.retain(|name| !schema.has(name));
            // Only its siblings are likely to be about other documents of the same family.
            let siblings = ranked.iter().map(|&(it, _)| it).filter(|it| {
                extension(&it.path) == extension(&first.path)
                    && first.path.ancestors().nth(3).is_some_and(|near| it.path.starts_with(near))
            });
            let adds = |it: &&Candidate| {
                left.iter().any(|name| it.is_about(name))
                    || 10 * has(it, &left) >= names.len().max(20)
            };
            next = siblings.filter(adds).min_by_key(|it| Reverse(has(it, &left)));
        }
        let chosen = Vec::from_iter(chosen);
        // A schema among the tests is often a subset that was made for one of them.
        let share = if self.project.test_folder(&first.path).is_some() {
            FOR_DOUBTFUL_SCHEMA
        } else {
            self.needed_share(program, own, &chosen)
        };
        let missing = left.iter().filter(|it| it.namespace == own[0].namespace).count();
        if is_enough(own.len() - missing, own.len(), share) { chosen } else { Vec::new() }
    }

    /// It is higher where something speaks against the schemas. One that a stylesheet names is mostly
    /// that of its result, with which a converter's input shares most names. And a few names say
    /// little if the root is not among them.
    fn needed_share(&self, program: &Program, own: &[&Name], schemas: &[PathBuf]) -> usize {
        let is_named = |path: &PathBuf| {
            path.file_name()
                .is_some_and(|it| program.clues.schemas.contains(&*it.to_string_lossy()))
        };
        let roots: Vec<_> = own.iter().copied().filter(|it| program.is_root(it)).collect();
        let lacks_root = own.len() < FEW_NAMES
            && !roots.is_empty()
            && self.fit(&Choice::Schemas(schemas.to_vec()), &roots) == 0;
        if lacks_root || schemas.iter().any(is_named) { FOR_DOUBTFUL_SCHEMA } else { FOR_SCHEMA }
    }

    /// Whether the schema loads without errors, if need be with a catalog from a folder above it.
    fn loads(&mut self, schema: &Path, uris: &mut Uris) -> bool {
        let works = |loader: &Loader| {
            let loaded = pleach_schema::load_all(&[schema], loader);
            loaded.schema.is_some() && loaded.problems.is_empty()
        };
        *self.tried.entry(schema.to_owned()).or_insert_with(|| {
            let mut above = uris::catalogs(self.project)
                .into_iter()
                .filter(|it| it.parent().is_some_and(|it| schema.starts_with(it)));
            works(&self.loader)
                || above
                    .find(|it| works(&uris::with_catalog(&self.loader, it)))
                    .map(|it| uris.catalogs.insert(it.to_owned()))
                    .is_some()
        })
    }

    /// Where it would take many globs to name the samples, keeps those that show most.
    fn thin_out(&self, samples: &mut Vec<PathBuf>) {
        const FEW: usize = 8;
        let others = self.project.with_extension(&["xml"]).filter(|it| !samples.contains(it));
        if self.project.globs(samples, &Vec::from_iter(others.cloned())).len() <= FEW {
            return;
        }
        let mut left: Vec<_> =
            self.documents.iter().filter(|it| samples.contains(&it.path)).collect();
        let mut seen = HashSet::new();
        samples.clear();
        while samples.len() < FEW {
            left.sort_by_cached_key(|it| {
                (it.inner.iter().filter(|it| !seen.contains(it)).count(), it.size)
            });
            let Some(best) = left.pop() else { break };
            seen.extend(&best.inner);
            samples.push(best.path.clone());
        }
    }

    /// One sample that cannot be read would keep `check` from using any.
    fn is_well_formed(&mut self, document: &Path) -> bool {
        let read = || self.loader.stream(Resource::File(document), &mut Skimmed::default()).is_ok();
        *self.tried.entry(document.to_owned()).or_insert_with(read)
    }

    /// Whether an absolute path in it names the root of its input.
    fn names_a_root(&self, program: &Program) -> bool {
        let tables = self.documents.iter().filter(|it| self.tables.contains(&it.path));
        let is_table = |name: &Name| tables.clone().any(|it| it.root.as_ref() == Some(name));
        program.names.iter().any(|it| program.is_root(it) && !is_table(it))
    }

    /// The whole documents that the program could start from. `own` are its main names.
    fn samples(&self, program: &Program, own: &[&Name]) -> Vec<PathBuf> {
        let (is_root, names_a_root) =
            (|name: &Name| program.is_root(name), self.names_a_root(program));
        let mut by_root = BTreeMap::<&Name, Vec<&Skimmed>>::new();
        for document in self.documents.iter().filter(|it| !self.tables.contains(&it.path)) {
            let Some(root) = &document.root else { continue };
            // If the program's root lies further down, this is a test case that wraps an input.
            let is_named = program.names.contains(root) && !document.inner.iter().any(is_root);
            // A program that only goes down from `/*`, or with `//`, need not name the root.
            let may_be_unnamed = !names_a_root
                && [&*root.namespace, ANY_NAMESPACE].contains(&&*own[0].namespace)
                && self.project.test_folder(&document.path).is_none();
            if is_root(root) || is_named || may_be_unnamed {
                by_root.entry(root).or_default().push(document);
            }
        }
        // The other roots are those of fragments, or of files that only share some names.
        let fit =
            |all: &[&Skimmed]| own.iter().filter(|name| all.iter().any(|it| it.has(name))).count();
        let best = by_root
            .iter()
            .max_by_key(|(root, all)| (fit(all), is_root(root)))
            .map(|(root, _)| *root);
        by_root.retain(|root, all| {
            Some(*root) == best || (is_root(root) && 2 * fit(all) >= own.len())
        });
        let mut found: Vec<&Skimmed> = by_root.into_values().flatten().collect();
        found.truncate(MAX_SAMPLES);
        let mut bytes = 0;
        found.retain(|it| {
            bytes += it.size;
            bytes <= MAX_SAMPLE_BYTES
        });
        found.into_iter().map(|it| it.path.clone()).collect()
    }

    /// How many of the names the choice has.
    fn fit(&self, choice: &Choice, names: &[&Name]) -> usize {
        let (Choice::Schemas(paths) | Choice::Samples(paths)) = choice else { return 0 };
        let paths: HashSet<_> = paths.iter().collect();
        let schemas: Vec<_> = self.schemas.iter().filter(|it| paths.contains(&it.path)).collect();
        let samples: Vec<_> = self.documents.iter().filter(|it| paths.contains(&it.path)).collect();
        names
            .iter()
            .filter(|name| {
                schemas.iter().any(|it| it.has(name)) || samples.iter().any(|it| it.has(name))
            })
            .count()
    }

    fn witness(
        &self,
        Group { choice, namespace, programs, .. }: &Group,
        names: &[&Name],
    ) -> Option<String> {
        if let Choice::Schemas(schemas) = choice {
            return schemas
                .iter()
                .find_map(|it| self.declared.get(it))
                .map(|it| self.project.name(it));
        }
        let of_its_kind = self.documents.iter().filter(|it| {
            !self.tables.contains(&it.path)
                && !it.schemas.is_empty()
                && it.root.as_ref().is_some_and(|it| programs[0].names.contains(it))
        });
        let closest = of_its_kind
            .min_by_key(|it| Reverse(names.iter().filter(|name| it.has(name)).count()))?;
        let (public, location) = &closest.schemas[0];
        let is_its_own = closest.inner.iter().any(|it| &*it.namespace == *namespace);
        is_its_own.then(|| public.as_ref().unwrap_or(location).clone())
    }
}

/// A few names may fit by chance, so of those it takes more than half in any case.
fn is_enough(fitting: usize, names: usize, share: usize) -> bool {
    100 * fitting >= names * share && (names >= FEW_NAMES || 2 * fitting > names)
}

/// The namespace whose names the program uses most often.
fn main_namespace<'a>(program: &Program, names: &[&'a Name]) -> &'a str {
    let mut counts = BTreeMap::<&str, usize>::new();
    for name in names {
        *counts.entry(&name.namespace).or_default() +=
            program.clues.uses.get(&*name.local).unwrap_or(&1);
    }
    counts.into_iter().min_by_key(|&(_, count)| Reverse(count)).unwrap_or_default().0
}
