//! The suites for XSD, RELAX NG and DTD validity, and the real schemas.
//!
//! Each document is validated as a stream and as a tree, and each valid one must also be of the
//! type that its schema is imported as.

mod real;
mod relaxng;

use std::{collections::BTreeMap, fs, path::Path};

use anyhow::{Context, Result, ensure};
use pleach_ir::Definitions;
use pleach_schema::{Loaded, Reference, Schema, load_all};
use pleach_xml::{Loader, Resource};

/// One line of the table.
struct Row {
    name: &'static str,
    target_percent: usize,
    cases: usize,
    /// The names of the cases that went wrong, by cause.
    misses: BTreeMap<String, Vec<String>>,
}

pub(super) fn run(suites: &Path) -> Result<()> {
    let loader = Loader::default().allowing(vec![suites.to_owned()]);
    let mut typed = Row::new("valid documents that have their schema's type", 100);
    let mut rows = vec![xsd(suites, &loader, &mut typed)?, dtd(suites, &loader, &mut typed)?];
    rows.extend(relaxng::run(&suites.join("relaxng-spectest"), &loader, &mut typed)?);
    rows.extend(real::run(suites, &loader, &mut typed)?);
    rows.push(typed);

    println!("| suite | cases | right | target |\n| --- | ---: | ---: | ---: |");
    for row in &rows {
        println!("| {} | {} | {} | {}% |", row.name, row.cases, row.right(), row.target_percent);
    }
    for row in rows.iter().filter(|row| !row.misses.is_empty()) {
        println!("\nMisses in {}:\n", row.name);
        row.misses.iter().for_each(|(cause, cases)| println!("- {cause}: {}", cases.join(", ")));
    }
    for row in rows {
        ensure!(
            row.cases > 0 && row.right() * 100 >= row.cases * row.target_percent,
            "below the target: {}",
            row.name
        );
    }
    Ok(())
}

impl Row {
    fn new(name: &'static str, target_percent: usize) -> Row {
        Row { name, target_percent, cases: 0, misses: BTreeMap::new() }
    }

    fn right(&self) -> usize {
        self.cases - self.misses.values().map(Vec::len).sum::<usize>()
    }

    fn count(&mut self, case: &str, miss: Option<String>) {
        self.cases += 1;
        if let Some(cause) = miss {
            self.misses.entry(cause).or_default().push(format!("`{case}`"));
        }
    }

    /// `error` is the first that was reported.
    fn verdict(&mut self, case: &str, is_valid: bool, error: Option<String>) {
        self.count(
            case,
            match (is_valid, error) {
                (true, error) => error.map(|error| format!("refused ({error})")),
                (false, error) => error.is_none().then(|| "accepted".to_owned()),
            },
        );
    }
}

fn xsd(suites: &Path, loader: &Loader, typed: &mut Row) -> Result<Row> {
    let suite = suites.join("xsd-w3c");
    let mut row = Row::new("xsd-w3c", 98);
    for line in fs::read_to_string(suite.join("index.tsv"))?.lines().skip(1) {
        let [_, group, test, schemas, instance, expected] = columns(line)?;
        let case =
            if test.starts_with(group) { test.to_owned() } else { format!("{group}/{test}") };
        let schemas: Vec<_> = schemas.split(' ').map(|schema| suite.join(schema)).collect();
        match whole(load_all(&schemas, loader)) {
            Ok(schema) => {
                let error = first_error(&schema, loader, &suite.join(instance), &case, typed)?;
                row.verdict(&case, expected == "valid", error);
            }
            Err(problem) => row.count(&case, Some(format!("the schema is refused ({problem})"))),
        }
    }
    Ok(row)
}

fn dtd(suites: &Path, loader: &Loader, typed: &mut Row) -> Result<Row> {
    let mut row = Row::new("xmlconf, valid and invalid", 95);
    for case in
        super::xml::cases(&suites.join("xmlconf"))?.iter().filter(|case| case.is_well_formed)
    {
        let error = match Reference::find(loader, Resource::File(&case.file))? {
            Ok((reference, _)) => {
                let schema =
                    reference.load(loader).schema.context("a DOCTYPE always gives a schema")?;
                match schema.faults().into_iter().next() {
                    Some(fault) => Some(fault.message),
                    None => first_error(&schema, loader, &case.file, &case.id, typed)?,
                }
            }
            Err(invalid) => Some(invalid.message),
        };
        row.verdict(&case.id, case.is_valid, error);
    }
    Ok(row)
}

fn columns<const N: usize>(line: &str) -> Result<[&str; N]> {
    line.split('\t').collect::<Vec<_>>().try_into().ok().with_context(|| format!("bad row: {line}"))
}

/// The schema, or its first problem.
fn whole(loaded: Loaded) -> Result<Schema, String> {
    match loaded.problems.into_iter().next() {
        Some(problem) => Err(problem.message),
        None => loaded.schema.ok_or_else(String::new),
    }
}

fn first_error(
    schema: &Schema,
    loader: &Loader,
    file: &Path,
    case: &str,
    typed: &mut Row,
) -> Result<Option<String>> {
    let mut validator = schema.validator();
    let errors = match validator.validate_stream(loader, Resource::File(file), &mut |_| {}) {
        Ok(errors) => errors,
        Err(error) => return Ok(Some(error.message)),
    };
    if let Some(error) = errors.into_iter().next() {
        return Ok(Some(error.message));
    }
    let document = loader.document(Resource::File(file))?;
    ensure!(validator.validate(&document).is_empty(), "{case} is valid only as a stream");
    let types = schema.types("s", None).map_err(anyhow::Error::msg)?;
    let mut definitions = Definitions::default();
    definitions.push(types.table.clone());
    // XSD lets a root that names its type go undeclared, which an imported schema does not.
    let root = document.tree().root_element().tag_name();
    if !types
        .elements(&pleach_ir::Name::new(root.namespace().unwrap_or(""), root.name()))
        .is_empty()
        || schema.kind() != pleach_schema::Kind::Xsd
    {
        let errors =
            Schema::from_pattern(&types.root(), &definitions).validator().validate(&document);
        typed.count(case, errors.into_iter().next().map(|error| error.message));
    }
    Ok(None)
}

fn is_dangling(error: &str) -> bool {
    error.starts_with("no element has the ID")
}
