//! The choices as TOML, with as few globs as will do.

use std::{
    collections::{BTreeSet, HashSet},
    path::{Path, PathBuf},
};

use pleach_hir::{embedded::Wrapper, words};

use super::{
    ANY_NAMESPACE, Project, Proposal,
    choice::{Choice, Group},
    programs::Sources,
    uris::Uris,
};

const WIDTH: usize = 100;
/// Of the schemas that are needed, so many get an `[[input]]` to fill in. The others are only named.
const MAX_NEEDED: usize = 2;
const FILL_IN: &str = "# schema = \"schema.xsd\"  # or: like = [\"data/*.xml\"]\n";

pub(super) struct Writer<'a> {
    project: &'a Project,
}

impl Writer<'_> {
    pub(super) fn new(project: &Project) -> Writer<'_> {
        Writer { project }
    }

    pub(super) fn whole(
        &self,
        path: PathBuf,
        sources: &Sources,
        uris: &Uris,
        groups: &[Group],
    ) -> Proposal {
        let mut text = "# Which documents each stylesheet or rule set is about.\n".to_owned();
        let kinds = [
            (sources.tests.len(), "tests"),
            (sources.generated.len(), "stylesheets compiled from Schematron"),
        ];
        let kinds: Vec<_> =
            kinds.iter().filter(|(count, _)| *count > 0).map(|(_, it)| it.to_string()).collect();
        if !kinds.is_empty() {
            let excluded = self.project.literals(sources.tests.iter().chain(&sources.generated));
            text += &format!(
                "\n# Not checked: {}.\n{}",
                words::list(&kinds, "and"),
                array("exclude", &excluded)
            );
        }
        text += &self.uris(uris);
        let inputs = self.inputs(path, sources, groups);
        Proposal { text: text + &inputs.text, ..inputs }
    }

    pub(super) fn uris(&self, Uris { catalogs, rewrites }: &Uris) -> String {
        let mut text = String::new();
        if !catalogs.is_empty() {
            text += &format!(
                "\n{}",
                array("catalogs", &Vec::from_iter(catalogs.iter().map(|it| self.project.name(it))))
            );
        }
        if !rewrites.is_empty() {
            text += "\n[uris]\n";
        }
        for (start, folder) in rewrites {
            let folder =
                Some(self.project.name(folder)).filter(|it| !it.is_empty()).unwrap_or(".".into());
            text += &format!("{} = {}\n", quoted(start), quoted(&format!("{folder}/")));
        }
        text
    }

    pub(super) fn inputs(&self, path: PathBuf, sources: &Sources, groups: &[Group]) -> Proposal {
        let mut proposal = Proposal {
            path,
            text: String::new(),
            reasons: Vec::new(),
            next_step: "Look it over, then run `pleach check`.",
        };
        if groups.is_empty() {
            proposal.text = format!("\n# [[input]]\n# files = [\"**/*.xsl\"]\n{FILL_IN}");
            proposal.next_step = "No stylesheet or rule set here asks for an element yet.";
        }
        // A module that several groups share goes to the first, which has the largest program.
        let is_needed = |group: &Group| group.choice == Choice::Needed;
        let (mut groups, mut taken) = (Vec::from_iter(groups), HashSet::new());
        groups.sort_by_key(|it| is_needed(it));
        let mut lists: Vec<(&Group, Vec<PathBuf>)> = Vec::new();
        for group in groups {
            let files = group.programs.iter().flat_map(|it| &it.files);
            lists.push((group, files.filter(|it| taken.insert(*it)).cloned().collect()));
        }
        // The first input that lists a file wins, so the larger ones come later and can be broad.
        lists.sort_by_key(
            |(it, files)| if is_needed(it) { usize::MAX - files.len() } else { files.len() },
        );
        let mut open: BTreeSet<&PathBuf> = sources.paths.iter().collect();
        let (mut needed, mut unlisted) = (0, Vec::new());
        for (group, files) in &lists {
            needed += usize::from(is_needed(group));
            if needed > MAX_NEEDED {
                unlisted.push(if group.namespace.is_empty() {
                    "no namespace".to_owned()
                } else if group.namespace == ANY_NAMESPACE {
                    "the paths in source files".to_owned()
                } else {
                    format!("`{}`", group.namespace)
                });
                continue;
            }
            let others: Vec<PathBuf> =
                open.iter().copied().filter(|it| !files.contains(it)).cloned().collect();
            let (mut globs, reason) = (self.project.globs(files, &others), self.reason(group));
            let lines = if is_needed(group) {
                // A comment is to stay short. What a program includes follows it in any case.
                if array("files", &globs).len() > WIDTH {
                    let mains = group.programs.iter().take(2).map(|it| &it.files[0]);
                    let is_most = files.len() > others.len();
                    globs = if is_most {
                        self.project.globs(files, &[])
                    } else {
                        self.project.literals(mains)
                    };
                }
                proposal.next_step = "Name the schemas that it lacks, then run `pleach check`.";
                let globs: Vec<_> = globs.iter().map(|it| quoted(it)).collect();
                format!("# [[input]]\n# files = [{}]\n{FILL_IN}", globs.join(", "))
            } else {
                open.retain(|it| !files.contains(it));
                let (input, functions) =
                    (self.input(&group.choice), functions(&sources.code.wrappers(files)));
                format!("[[input]]\n{}{input}{functions}", array("files", &globs))
            };
            proposal.text +=
                &format!("\n{}{lines}", reason.as_deref().map(comment).unwrap_or_default());
            proposal.reasons.extend(reason);
        }
        if !unlisted.is_empty() {
            let rest = format!("Other files need schemas for {}.", words::list(&unlisted, "and"));
            proposal.text += &format!("\n{}", comment(&rest));
            proposal.reasons.push(rest);
        }
        proposal
    }

    fn input(&self, choice: &Choice) -> String {
        let names =
            |paths: &[PathBuf]| Vec::from_iter(paths.iter().map(|it| self.project.name(it)));
        match choice {
            Choice::Given(all) | Choice::Schemas(all) if all.len() > 1 => {
                array("schema", &names(all))
            }
            Choice::Given(all) | Choice::Schemas(all) => {
                format!("schema = {}\n", quoted(&names(all)[0]))
            }
            Choice::Host(schema) => format!("schema = {}\n", quoted(&self.project.name(schema))),
            Choice::Samples(samples) => {
                let others =
                    self.project.with_extension(&["xml"]).filter(|it| !samples.contains(it));
                array("like", &self.project.globs(samples, &others.cloned().collect::<Vec<_>>()))
            }
            Choice::Needed => String::new(),
        }
    }

    fn reason(
        &self,
        Group { choice, namespace, programs, names, fitting, witness }: &Group,
    ) -> Option<String> {
        // A name such as `to.xsl` says little without its folder.
        let short = |path: &Path| match self.project.name(path) {
            whole if whole.len() <= 40 => format!("`{whole}`"),
            _ => format!("`{}`", path.file_name().unwrap_or_default().display()),
        };
        let who = match programs.len() {
            1 => short(&programs[0].files[0]),
            all => format!("{} and {} more", short(&programs[0].files[0]), all - 1),
        };
        let share = format!(
            "{fitting} of the {} ({}%)",
            words::count(*names, "element name"),
            100 * fitting / names.max(&1)
        );
        let declared = witness
            .as_ref()
            .map(|it| format!(" The documents declare `{it}`."))
            .unwrap_or_default();
        Some(match choice {
            Choice::Given(_) => return None,
            Choice::Host(_) => format!("{who} is a schema with Schematron rules in it."),
            Choice::Schemas(schemas) => {
                let declared =
                    witness.as_ref().map(|it| format!(" `{it}` declares it.")).unwrap_or_default();
                let schemas =
                    words::list(&Vec::from_iter(schemas.iter().map(|it| short(it))), "or");
                format!("For {who}, {share} are in {schemas}.{declared}")
            }
            Choice::Samples(samples) => {
                format!(
                    "For {who}, no schema here fits, and {share} are in {}.{declared}",
                    words::count(samples.len(), "sample")
                )
            }
            Choice::Needed if *namespace == ANY_NAMESPACE => {
                format!(
                    "For {who}, nothing here fits: supply the schema of the documents that it reads."
                )
            }
            Choice::Needed if namespace.is_empty() => {
                format!(
                    "For {who}, nothing here fits: supply the schema of the input, which has no namespace.{declared}"
                )
            }
            Choice::Needed => {
                format!(
                    "For {who}, nothing here fits: supply the schema for `{namespace}`.{declared}"
                )
            }
        })
    }
}

fn functions(all: &[Wrapper]) -> String {
    let line = |Wrapper { name, path, context, .. }: &Wrapper| {
        let context = context.map(|it| format!(", context = {it}")).unwrap_or_default();
        format!("    {{ name = {}, path = {path}{context} }},\n", quoted(name))
    };
    if all.is_empty() {
        String::new()
    } else {
        format!("functions = [\n{}]\n", String::from_iter(all.iter().map(line)))
    }
}

/// Items are packed into lines, since a project may need a great many.
fn array(key: &str, items: &[String]) -> String {
    let items: Vec<_> = items.iter().map(|item| quoted(item)).collect();
    let line = format!("{key} = [{}]\n", items.join(", "));
    if line.len() <= WIDTH || items.len() == 1 {
        return line;
    }
    format!("{key} = [\n{}]\n", wrapped("   ", items.iter().map(|it| format!("{it},"))))
}

fn comment(text: &str) -> String {
    wrapped("#", text.split_whitespace().map(|it| it.replace(char::is_control, "?")))
}

fn wrapped(lead: &str, words: impl Iterator<Item = String>) -> String {
    let mut lines = Vec::<String>::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{lead} {word}")),
        }
    }
    lines.join("\n") + "\n"
}

/// JSON's strings are TOML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
