//! Pleach and its peers, each run on a file or a folder.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

use super::{Bench, inputs};

/// pugixml and xmllint take hours on some queries, so they are stopped after this long.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Engine {
    Pleach,
    Pugixml,
    Xmllint,
    Saxon,
}

pub(super) struct Engines {
    pleach: PathBuf,
    pugixml: PathBuf,
    saxon: PathBuf,
}

pub(super) struct Run {
    /// The best of three for Pleach and pugixml, and a single run for the others.
    pub(super) time: Duration,
    pub(super) peak_megabytes: f64,
    /// Summed over the files.
    pub(super) answer: u64,
}

impl Engines {
    pub(super) fn prepare(bench: &Bench) -> Result<Engines> {
        let (source, pugixml) = (bench.scratch.join("pugixml.cpp"), bench.scratch.join("pugixml"));
        std::fs::write(&source, include_str!("pugixml.cpp"))?;
        let status = Command::new("c++")
            .arg("-O2")
            .arg(&source)
            .args(["-lpugixml", "-o"])
            .arg(&pugixml)
            .status();
        ensure!(
            status.is_ok_and(|status| status.success()),
            "install a C++ compiler and Debian's `libpugixml-dev`"
        );
        let saxon = crate::debian_file("libsaxonhe-java", "/Saxon-HE.jar")?;
        Ok(Engines { pleach: bench.pleach.clone(), pugixml, saxon })
    }

    pub(super) fn streams(&self, query: &str) -> Result<bool> {
        let output =
            Command::new(&self.pleach).args(["plan", "--format", "json", query]).output()?;
        let plan: serde_json::Value = serde_json::from_slice(&output.stdout)?;
        plan["streams"].as_bool().context("a plan does not say whether it streams")
    }

    pub(super) fn must_run(&self, engine: Engine, query: &str, input: &Path) -> Result<Run> {
        self.run(engine, query, input)?
            .with_context(|| format!("{engine:?} did not finish {query}"))
    }

    /// `None` if it was stopped.
    pub(super) fn run(&self, engine: Engine, query: &str, input: &Path) -> Result<Option<Run>> {
        let mut command = Command::new("time");
        let patience = if matches!(engine, Engine::Pugixml | Engine::Xmllint) {
            PATIENCE
        } else {
            PATIENCE * 20
        };
        command.args(["-f", "%M", "timeout", &patience.as_secs().to_string()]);
        match engine {
            Engine::Pleach => {
                command.arg(&self.pleach).args(["query", "--format", "text", query]).arg(input)
            }
            Engine::Pugixml => command.arg(&self.pugixml).arg(query).args(inputs::files(input)?),
            // It would round a number to six digits.
            Engine::Xmllint => command
                .args(["xmllint", "--nonet", "--xpath", &format!("string({query})")])
                .args(inputs::files(input)?),
            Engine::Saxon => {
                let documents = if input.is_dir() { "collection" } else { "doc" };
                let query = format!("-qs:sum({documents}('file://{}')/({query}))", input.display());
                command.args(["java", "-cp"]).arg(&self.saxon).args([
                    "net.sf.saxon.Query",
                    &query,
                    "!method=text",
                ])
            }
        };
        let Some(mut best) = once(&mut command)? else { return Ok(None) };
        for _ in 1..if matches!(engine, Engine::Pleach | Engine::Pugixml) { 3 } else { 1 } {
            best.time = once(&mut command)?.map_or(best.time, |run| run.time.min(best.time));
        }
        Ok(Some(best))
    }
}

fn once(command: &mut Command) -> Result<Option<Run>> {
    const TIMED_OUT: i32 = 124;
    let start = Instant::now();
    let output = command.output().context("install Debian's `time`")?;
    let (time, stderr) = (start.elapsed(), String::from_utf8_lossy(&output.stderr));
    if output.status.code() == Some(TIMED_OUT) {
        return Ok(None);
    }
    ensure!(output.status.success(), "a command failed: {stderr}");
    let kilobytes: f64 = stderr.lines().last().unwrap_or_default().trim().parse()?;
    let answer = String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse::<u64>)
        .sum::<Result<_, _>>()?;
    Ok(Some(Run { time, peak_megabytes: kilobytes / 1024.0, answer }))
}
