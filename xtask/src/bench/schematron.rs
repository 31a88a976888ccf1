//! Schematron beside EN 16931's compiled XSLT on SaxonC-HE, as whole processes.

mod elife;
mod mutations;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use super::Bench;
use crate::{
    measure::{Run, timed},
    shell,
};

/// Prints one SVRL report for each document, or else `error`, with a NUL after each.
const SAXON: &str = "
import sys, saxonche
with saxonche.PySaxonProcessor(license=False) as saxon:
    rules = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=sys.argv[1])
    for path in sys.argv[2:]:
        try:
            print(rules.transform_to_string(source_file=path), end='\\0')
        except saxonche.PySaxonApiError:
            print('error', end='\\0')
";

/// EN 16931 for one syntax, `UBL` or `CII`.
struct Syntax {
    rules: PathBuf,
    stylesheet: PathBuf,
    examples: Vec<PathBuf>,
}

/// The id and the location of each failure in one document, sorted.
type Failures = Vec<(String, String)>;

impl Bench {
    fn project(&self, path: &str) -> Result<PathBuf> {
        let found = self.projects.as_ref().map(|it| it.join(path)).filter(|it| it.exists());
        found.with_context(|| {
            format!("this benchmark reads `{path}`: name its folder with --projects")
        })
    }

    fn syntax(&self, name: &str) -> Result<Syntax> {
        let folder = self.project("eInvoicing-EN16931")?.join(name.to_lowercase());
        let mut examples: Vec<_> =
            fs::read_dir(folder.join("examples"))?.flatten().map(|it| it.path()).collect();
        examples.retain(|it| it.extension().is_some_and(|it| it.eq_ignore_ascii_case("xml")));
        examples.sort();
        Ok(Syntax {
            rules: folder.join(format!("schematron/EN16931-{name}-validation.sch")),
            stylesheet: folder.join(format!("xslt/EN16931-{name}-validation.xslt")),
            examples,
        })
    }

    fn validate(&self, rules: &Path, format: &str, documents: &[PathBuf]) -> Command {
        let mut command = Command::new(&self.pleach);
        command.args(["validate", "--format", format, "--rules"]).arg(rules).args(documents);
        command
    }
}

impl Syntax {
    fn on_saxon(&self, documents: &[PathBuf]) -> Result<Run> {
        timed(Command::new("python3").args(["-c", SAXON]).arg(&self.stylesheet).args(documents))
            .context("install `saxonche` from PyPI")
    }
}

pub(super) fn speed(bench: &Bench) -> Result<()> {
    let (ubl, folder) =
        (bench.syntax("UBL")?, shell::fresh_folder(bench.scratch.join("invoices"))?);
    let first = ubl
        .examples
        .iter()
        .find(|it| it.ends_with("ubl-tc434-example2.xml"))
        .context("no example 2")?;
    let mut many = Vec::new();
    for (number, example) in ubl.examples.iter().cycle().take(500).enumerate() {
        many.push(folder.join(format!("{number:03}.xml")));
        fs::copy(example, &many[number])?;
    }
    let long = |lines: usize| -> Result<Vec<PathBuf>> {
        let path = folder.join(format!("lines-{lines}.xml"));
        fs::write(&path, with_lines(&fs::read_to_string(first)?, lines)?)?;
        Ok(vec![path])
    };
    let best = |run: &dyn Fn() -> Result<Run>| -> Result<Run> {
        let runs = [run()?, run()?, run()?];
        runs.into_iter().min_by(|a, b| a.wall.total_cmp(&b.wall)).context("no run")
    };
    println!(
        "| input | failures | Pleach: wall, CPU, memory | SaxonC-HE: wall, CPU, memory | share of wall | share of CPU |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, documents) in [
        ("one invoice", vec![first.clone()]),
        ("500 invoices", many),
        ("one of 4,000 lines", long(4000)?),
    ] {
        let ours = best(&|| timed(&mut bench.validate(&ubl.rules, "svrl", &documents)))?;
        let theirs = best(&|| ubl.on_saxon(&documents))?;
        let [count, expected] =
            [&ours, &theirs].map(|it| it.answer.matches("<svrl:failed-assert").count());
        ensure!(count == expected, "{name}: Pleach finds {count} failures, and Saxon {expected}");
        let (wall, cpu) = (ours.wall / theirs.wall, ours.cpu / theirs.cpu);
        println!("| {name} | {count} | {ours} | {theirs} | {wall:.3} | {cpu:.3} |");
    }
    println!(
        "\n| lines | MB | Pleach: wall, CPU, memory | CPU for each MB |\n| ---: | ---: | ---: | ---: |"
    );
    for lines in [4000, 16_000, 64_000] {
        let documents = long(lines)?;
        let megabytes = fs::metadata(&documents[0])?.len() as f64 / 1e6;
        let run = timed(&mut bench.validate(&ubl.rules, "json", &documents))?;
        println!("| {lines} | {megabytes:.0} | {run} | {:.0} ms |", run.cpu * 1000.0 / megabytes);
    }
    Ok(fs::remove_dir_all(folder)?)
}

/// The invoice with its own lines over and over. Its totals then no longer add up.
fn with_lines(invoice: &str, count: usize) -> Result<String> {
    let document = roxmltree::Document::parse(invoice)?;
    let lines =
        document.root_element().children().filter(|it| it.tag_name().name() == "InvoiceLine");
    let lines: Vec<_> = lines.map(|it| it.range()).collect();
    let (first, last) = lines.first().zip(lines.last()).context("the invoice has no lines")?;
    let repeated: Vec<_> =
        lines.iter().cycle().take(count).map(|it| &invoice[it.clone()]).collect();
    Ok([&invoice[..first.start], &repeated.join("\n"), &invoice[last.end..]].concat())
}

pub(super) fn agreement(bench: &Bench) -> Result<()> {
    println!(
        "| EN 16931 | documents | with equal failures | failures | assertions among them | an error on both | an error on one |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    for name in ["UBL", "CII"] {
        compare(bench, name)?;
    }
    elife::run(bench)
}

/// Saxon stops at a dynamic error, so failures are compared only where neither has one.
fn compare(bench: &Bench, name: &str) -> Result<()> {
    let (syntax, folder) = (bench.syntax(name)?, shell::fresh_folder(bench.scratch.join(name))?);
    let mut documents = syntax.examples.clone();
    for (seed, example) in (0..600).zip(syntax.examples.iter().cycle()) {
        let path = folder.join(format!("{seed:03}.xml"));
        fs::write(&path, mutations::mutated(&fs::read_to_string(example)?, seed)?)?;
        documents.push(path);
    }
    let printed = |format| -> Result<String> {
        Ok(String::from_utf8(bench.validate(&syntax.rules, format, &documents).output()?.stdout)?)
    };
    let (ours, annotations, theirs) =
        (failures(&printed("svrl")?)?, printed("github")?, syntax.on_saxon(&documents)?);
    let errors: Vec<_> = annotations.lines().filter(|it| it.contains("title=rule-error")).collect();
    let (mut equal, mut both, mut one, mut all) = (0, 0, 0, Failures::new());
    for (path, report) in documents.iter().zip(theirs.answer.split('\0')) {
        let file = format!("/{}", path.file_name().unwrap_or_default().display());
        let has_error = errors.iter().any(|it| it.contains(&format!("{file},")));
        if has_error || report == "error" {
            *(if has_error && report == "error" { &mut both } else { &mut one }) += 1;
            continue;
        }
        let mut expected: Failures = failures(report)?.into_values().flatten().collect();
        expected.sort();
        let found = ours
            .iter()
            .find(|it| it.0.ends_with(&file.replace(' ', "%20")))
            .context("no report")?
            .1;
        ensure!(
            *found == expected,
            "{}: Pleach finds {found:?}, and Saxon {expected:?}",
            path.display()
        );
        equal += 1;
        all.extend(expected);
    }
    let ids: std::collections::BTreeSet<_> = all.iter().map(|it| &it.0).collect();
    println!(
        "| {name} | {} | {equal} | {} | {} | {both} | {one} |",
        documents.len(),
        all.len(),
        ids.len()
    );
    Ok(())
}

/// Those of an SVRL report, by the URI of their document.
fn failures(report: &str) -> Result<BTreeMap<String, Failures>> {
    let (report, mut all) =
        (roxmltree::Document::parse(report)?, BTreeMap::<String, Failures>::new());
    let mut uri = "";
    for node in report.root_element().children() {
        uri = node.attribute("documents").unwrap_or(uri);
        let own = all.entry(uri.to_owned()).or_default();
        if let Some(location) = node.attribute("location") {
            own.push((node.attribute("id").unwrap_or_default().to_owned(), location.to_owned()));
        }
    }
    all.values_mut().for_each(|it| it.sort());
    Ok(all)
}
