//! The server's latency and memory, through the real protocol.

#[path = "../../../tests/server/client.rs"]
pub(super) mod client;
mod workload;

use std::{
    fs,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use serde_json::json;

pub(super) use self::client::uri;
use self::{
    client::{Client, place},
    workload::Workload,
};
use super::Bench;
use crate::{
    measure::{milliseconds, percentile},
    shell,
};

const SAMPLES: usize = 500;
const EDITS: usize = 10_000;

pub(super) fn run(bench: &Bench) -> Result<()> {
    let dtd = crate::debian_file("docbook-xml", "4.5/docbookx.dtd")?;
    let folder = shell::fresh_folder(bench.scratch.join("server"))?;
    println!("| measure | median | 95th percentile | goal |\n| --- | ---: | ---: | --- |");

    let mut typist = Typist::new(bench, &folder, &dtd, 1_000)?;
    let keystroke = row("keystroke to diagnostics", typist.diagnostics(SAMPLES), "95% < 15 ms");
    row("keystroke to hover", typist.hovers(SAMPLES), "95% < 10 ms");
    row("keystroke to completion", typist.completions(SAMPLES), "95% < 10 ms");
    let before = typist.megabytes("VmRSS")?;
    typist.diagnostics(EDITS);
    let (after, peak) = (typist.megabytes("VmRSS")?, typist.megabytes("VmHWM")?);
    println!("| memory before and after 10,000 edits | {before} MB | {after} MB | no growth |");
    println!("| peak memory | {peak} MB | | < 200 MB |");

    let mut openings = vec![typist.opening];
    for _ in 0..4 {
        openings.push(Typist::new(bench, &folder, &dtd, 1_000)?.opening);
    }
    row("starting, to the diagnostics of 1,000 queries", openings, "< 1 s");
    let goal = format!("median ≤ {}", milliseconds(keystroke * 10));
    let mut typist = Typist::new(bench, &folder, &dtd, 10_000)?;
    row("keystroke to diagnostics, 10,000 queries", typist.diagnostics(SAMPLES / 2), &goal);

    for open in [1, 80] {
        let (name, times) = stylesheet(bench, &folder, &dtd, open)?;
        let measure = format!("keystroke to diagnostics, DocBook XSL's `html/{name}`, {open} open");
        row(&measure, times, "95% < 15 ms");
    }
    Ok(())
}

/// Prints a row, and returns its median.
pub(super) fn row(measure: &str, mut times: Vec<Duration>, goal: &str) -> Duration {
    let [median, high] = [50, 95].map(|percent| percentile(&mut times, percent));
    println!("| {measure} | {} | {} | {goal} |", milliseconds(median), milliseconds(high));
    median
}

pub(super) fn connect(bench: &Bench, folder: &Path) -> Client {
    let mut command = Command::new(&bench.pleach);
    command.arg("lsp");
    let mut client = Client::spawn(command);
    client.initialize(folder, json!({ "general": { "positionEncodings": ["utf-8"] } }));
    client
}

/// Types queries that the server has not seen, each in the place of one in the file.
struct Typist {
    client: Client,
    uri: String,
    workload: Workload,
    queries: usize,
    /// From starting the server to the first diagnostics.
    opening: Duration,
}

impl Typist {
    const HEADER_LINES: usize = 2;
    /// The length of `query q00000 = `.
    const BODY: usize = 15;

    fn new(bench: &Bench, folder: &Path, dtd: &Path, queries: usize) -> Result<Typist> {
        let mut workload = Workload::new(dtd)?;
        let mut text = format!("schema db = \"{}\"\ninput db\n", dtd.display());
        text.extend(
            (0..queries).map(|number| format!("query q{number:05} = {}\n", workload.query())),
        );
        fs::write(folder.join("queries.pleach"), &text)?;

        let (uri, start) = (uri(&folder.join("queries.pleach")), Instant::now());
        let mut client = connect(bench, folder);
        client.open(&uri, "pleach", &text);
        let found = client.diagnostics(&uri);
        let opening = start.elapsed();
        ensure!(found.iter().all(|it| it["severity"] != 1), "the queries have errors: {found:?}");
        ensure!(found.iter().any(|it| it["code"] == "never-matches"), "no misspelling was found");
        Ok(Typist { client, uri, workload, queries, opening })
    }

    /// One character at a time, as a person types, so that most versions are half a query.
    fn diagnostics(&mut self, count: usize) -> Vec<Duration> {
        let mut times = Vec::new();
        while times.len() < count {
            let (line, query) = self.next();
            for column in 0..query.len() {
                times.push(self.type_in(line, column, &query[column..=column], |client, uri| {
                    client.diagnostics(uri);
                }));
            }
        }
        times
    }

    /// On a new query's name and, in turn, on its last step.
    fn hovers(&mut self, count: usize) -> Vec<Duration> {
        let hover = |index: usize| {
            let (line, query) = self.next();
            let step = query.rfind('/').map(|slash| Self::BODY + slash + 2);
            let column = step.filter(|_| index % 2 == 1).unwrap_or(Self::BODY - 4);
            self.type_in(line, 0, &query, |client, uri| {
                assert!(
                    client.request("textDocument/hover", place(uri, (line, column))).is_object()
                );
            })
        };
        (0..count).map(hover).collect()
    }

    /// After each `/`, `@`, `[` and axis of new queries.
    fn completions(&mut self, count: usize) -> Vec<Duration> {
        let mut times = Vec::new();
        while times.len() < count {
            let (line, query) = self.next();
            let typed = (1..query.len()).map(|end| &query[..end]);
            for typed in typed.filter(|it| it.ends_with(['/', '@', '[']) || it.ends_with("::")) {
                times.push(self.type_in(line, 0, typed, |client, uri| {
                    let cursor = place(uri, (line, Self::BODY + typed.len()));
                    assert!(client.request("textDocument/completion", cursor).is_object());
                }));
            }
        }
        times
    }

    fn next(&mut self) -> (usize, String) {
        (Self::HEADER_LINES + self.workload.random.usize(..self.queries), self.workload.query())
    }

    /// Replaces a query from a column on, and times it until `ask` has its answer. A request is
    /// made at once, and so competes with the diagnostics.
    fn type_in(
        &mut self,
        line: usize,
        column: usize,
        text: &str,
        ask: impl FnOnce(&mut Client, &str),
    ) -> Duration {
        let start = Instant::now();
        self.client.edit(&self.uri, (line, Self::BODY + column), (line, 1_000), text);
        ask(&mut self.client, &self.uri);
        let answered = start.elapsed();
        self.client.diagnostics(&self.uri);
        answered
    }

    fn megabytes(&self, field: &str) -> Result<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.client.process.id()))?;
        let line = status.lines().find(|line| line.starts_with(field)).context("no such field")?;
        Ok(line.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u64>()? / 1024)
    }
}

/// Types into `select` attributes all over the largest stylesheet, with so many files open.
fn stylesheet(
    bench: &Bench,
    folder: &Path,
    dtd: &Path,
    open: usize,
) -> Result<(String, Vec<Duration>)> {
    let installed = crate::debian_file("docbook-xsl", "/html/docbook.xsl")?;
    for part in ["html", "common", "lib", "VERSION.xsl"] {
        shell::copy(&installed.with_file_name("..").join(part), &folder.join(part))?;
    }
    let input = format!("[[input]]\nfiles = [\"**/*.xsl\"]\nschema = \"{}\"\n", dtd.display());
    fs::write(folder.join("pleach.toml"), input)?;
    let mut all =
        super::stylesheets::files(&[folder.join("html"), folder.join("common")], &["xsl"]);
    all.sort_by_key(|path| std::cmp::Reverse(path.metadata().map_or(0, |it| it.len())));
    let largest =
        all.iter().position(|it| it.starts_with(folder.join("html"))).context("no XSL")?;
    let largest = all.remove(largest);

    let mut client = connect(bench, folder);
    for other in all.iter().take(open - 1) {
        client.open(&uri(other), "xsl", &String::from_utf8_lossy(&fs::read(other)?));
    }
    for other in all.iter().take(open - 1) {
        client.diagnostics(&uri(other));
    }
    let (uri, text) = (uri(&largest), fs::read_to_string(&largest)?);
    client.open(&uri, "xsl", &text);
    client.diagnostics(&uri);
    let opening = " select=\"";
    let places = text.lines().enumerate().filter_map(|(line, it)| Some((line, it.find(opening)?)));
    let places: Vec<_> = places.collect();
    let (mut times, typed) = (Vec::new(), "title|");
    for &(line, column) in places.iter().step_by(places.len() / 30 + 1) {
        for index in 0..typed.len() {
            let (cursor, start) = ((line, column + opening.len() + index), Instant::now());
            client.edit(&uri, cursor, cursor, &typed[index..=index]);
            client.diagnostics(&uri);
            times.push(start.elapsed());
        }
    }
    Ok((largest.file_name().unwrap_or_default().display().to_string(), times))
}
