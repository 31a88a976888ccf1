//! `cargo xtask test-grammar`: the tree-sitter grammar must read all that Pleach's own parser reads.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, bail, ensure};
use pleach_ir::xpath::Version;
use tempfile::TempDir;

use super::{install, shipped};
use crate::shell;

#[derive(clap::Args)]
pub struct Args {
    /// Also parse the expressions of the XPath 3.1 suite in this folder of public suites
    #[arg(long, value_name = "DIR")]
    suites: Option<PathBuf>,
}

/// A copy of `editors/tree-sitter`, with its parser generated.
pub(super) struct Grammar {
    folder: TempDir,
    cli: PathBuf,
}

/// The text of a `.pleach` file, and where it was found.
struct Example {
    place: String,
    text: String,
}

pub fn run(args: Args) -> Result<()> {
    let grammar = Grammar::generate()?;
    shell::run(&mut grammar.command("test"))?;

    let root = crate::project_root();
    let mut manual = Vec::new();
    for page in files(&root.join("docs"), "md")?.iter().chain([&root.join("README.md")]) {
        manual.extend(code_blocks(page)?);
    }
    grammar.check("the manual", &manual)?;

    for folder in ["examples", "tests/frozen", "editors/fixture"] {
        let mut examples = Vec::new();
        for file in files(&root.join(folder), "pleach")? {
            let text = fs::read_to_string(&file)?;
            examples.push(Example { place: file.display().to_string(), text });
        }
        grammar.check(folder, &examples)?;
    }
    if let Some(suites) = args.suites {
        grammar.check("the XPath 3.1 suite", &suite_queries(&suites.join("xpath31-qt3"))?)?;
    }

    // A query that names a node which the grammar lacks does not compile, and Helix shows no colours.
    let highlights = shipped("helix/queries/pleach/highlights.scm");
    shell::run(grammar.command("query").arg(highlights).arg(shipped("fixture/contacts.pleach")))?;
    Ok(())
}

impl Grammar {
    pub(super) fn generate() -> Result<Grammar> {
        let grammar = Grammar { folder: tempfile::tempdir()?, cli: install::tree_sitter()? };
        shell::copy(&shipped("tree-sitter"), grammar.folder.path())?;
        // Helix 25.01 loads no later version of the parser's interface.
        shell::run(grammar.command("generate").args(["--abi", "14", "--js-runtime", "native"]))?;
        Ok(grammar)
    }

    /// Compiles the shared library that an editor loads.
    pub(super) fn build(&self, library: &Path) -> Result<String> {
        fs::create_dir_all(library.with_file_name(""))?;
        shell::run(self.command("build").arg("--output").arg(library))
    }

    fn command(&self, name: &str) -> Command {
        let folder = self.folder.path();
        let mut command = Command::new(&self.cli);
        command.arg(name).current_dir(folder).env("NO_COLOR", "1");
        command.env("TREE_SITTER_DIR", folder).env("TREE_SITTER_LIBDIR", folder);
        command
    }

    /// Fails if the grammar finds an error in a declaration in which Pleach finds none.
    fn check(&self, title: &str, examples: &[Example]) -> Result<()> {
        let cases = tempfile::tempdir()?;
        let case = |index: usize| cases.path().join(format!("{index}.pleach"));
        let (mut list, mut declarations) = (String::new(), 0);
        for (index, example) in examples.iter().enumerate() {
            let text = without_mistakes(&example.text);
            declarations += pleach_syntax::parse_file(&text).declarations().count();
            fs::write(case(index), text)?;
            list += &format!("{}\n", case(index).display());
        }
        ensure!(declarations > 0, "found nothing to parse in {title}");
        let paths = cases.path().join("paths");
        fs::write(&paths, list)?;

        // It prints a line for each file that has an error.
        let output = self.command("parse").args(["--quiet", "--paths"]).arg(paths).output()?;
        if !output.status.success() {
            let mut report = String::from_utf8_lossy(&output.stdout).into_owned();
            for (index, example) in examples.iter().enumerate() {
                report = report.replace(&case(index).display().to_string(), &example.place);
            }
            let errors = String::from_utf8_lossy(&output.stderr);
            bail!("the grammar finds errors in {title}:\n{report}{errors}");
        }
        println!("{title}: {declarations} declarations in {} examples", examples.len());
        Ok(())
    }
}

/// Leaves out the declarations that have a syntax error.
fn without_mistakes(text: &str) -> String {
    let version = pleach_syntax::declared_version(text);
    let declarations = pleach_syntax::split(text).into_iter().map(|range| &text[range]);
    declarations
        .filter(|it| pleach_syntax::parse_declaration_in(it, version).errors().is_empty())
        .collect()
}

fn code_blocks(page: &Path) -> Result<Vec<Example>> {
    let text = fs::read_to_string(page)?;
    let (mut examples, mut lines) = (Vec::new(), text.lines().zip(1..));
    while let Some((line, number)) = lines.next() {
        let Some((indent, _)) = line.split_once("```pleach") else { continue };
        let block = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
        let text = block.map(|(line, _)| format!("{}\n", line.get(indent.len()..).unwrap_or("")));
        examples
            .push(Example { place: format!("{}:{number}", page.display()), text: text.collect() });
    }
    Ok(examples)
}

/// Each test of the W3C's suite, as a query.
fn suite_queries(suite: &Path) -> Result<Vec<Example>> {
    let catalog = fs::read_to_string(suite.join("catalog.xml"))?;
    let catalog = roxmltree::Document::parse(&catalog)?;
    let sets = catalog.descendants().filter(|it| it.has_tag_name("test-set"));
    let mut examples = Vec::new();
    for file in sets.filter_map(|set| set.attribute("file")) {
        let mut text = String::from("xpath 3.1\n");
        let set = fs::read_to_string(suite.join(file))?;
        let set = roxmltree::Document::parse(&set)?;
        for test in set.descendants().filter(|it| it.has_tag_name("test")) {
            let expression = test.text().unwrap_or_default().replace(['\r', '\n'], "\n  ");
            // Each is parsed alone, as an open comment would take the following tests with it.
            let query = format!("query q = {expression}\n");
            if pleach_syntax::parse_declaration_in(&query, Version::XPath31).errors().is_empty() {
                text += &query;
            }
        }
        examples.push(Example { place: file.to_owned(), text });
    }
    Ok(examples)
}

/// The files below a folder that have this extension.
fn files(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path, extension)?);
        } else if path.extension() == Some(extension.as_ref()) {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}
