//! Timing whole processes, and summarising timings.

use std::{
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

pub struct Measurement {
    /// The median wall-clock time.
    pub time: Duration,
    pub peak_megabytes: f64,
    pub stdout: String,
}

/// Runs the command once under GNU `time`, for its memory and to warm the caches, and then `runs`
/// times bare. Exit code 1 is a clean "no", and so no failure.
pub fn process(command: &mut Command, runs: usize) -> Result<Measurement> {
    let mut wrapped = Command::new("time");
    wrapped.args(["-f", "%M"]).arg(command.get_program()).args(command.get_args());
    wrapped.envs(command.get_envs().filter_map(|(key, value)| Some((key, value?))));
    if let Some(folder) = command.get_current_dir() {
        wrapped.current_dir(folder);
    }
    let output = wrapped.output().context("install Debian's `time`")?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(matches!(output.status.code(), Some(0 | 1)), "{command:?} failed: {stderr}");
    let kilobytes: f64 = stderr.lines().last().unwrap_or_default().trim().parse()?;

    let mut times = Vec::new();
    for _ in 0..runs {
        let start = Instant::now();
        command.output()?;
        times.push(start.elapsed());
    }
    Ok(Measurement {
        time: percentile(&mut times, 50),
        peak_megabytes: kilobytes / 1024.0,
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
    })
}

pub fn percentile(times: &mut [Duration], percent: usize) -> Duration {
    times.sort();
    let rank = (times.len() * percent).div_ceil(100).max(1);
    times.get(rank - 1).copied().unwrap_or_default()
}

pub fn milliseconds(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}

/// One run of a whole process.
pub struct Run {
    pub answer: String,
    pub wall: f64,
    pub cpu: f64,
    pub megabytes: f64,
}

/// Runs the command once under GNU `time`. Exit code 1 is a clean "no".
pub fn timed(command: &mut Command) -> Result<Run> {
    let mut wrapped = Command::new("time");
    wrapped.args(["-f", "%U %S %M"]).arg(command.get_program()).args(command.get_args());
    let start = Instant::now();
    let output = wrapped.output().context("install Debian's `time`")?;
    let (wall, stderr) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stderr));
    let is_done = matches!(output.status.code(), Some(0 | 1)) && !stderr.contains("Traceback");
    ensure!(is_done, "{:?} failed: {stderr}", command.get_program());
    let figures = stderr.lines().last().unwrap_or_default().split(' ').map(str::parse);
    let [user, system, kilobytes] = figures.collect::<Result<Vec<f64>, _>>()?[..] else {
        anyhow::bail!("`time` printed {stderr}")
    };
    let answer = String::from_utf8_lossy(&output.stdout).trim().to_owned();
    Ok(Run { answer, wall, cpu: user + system, megabytes: kilobytes / 1024.0 })
}

impl std::fmt::Display for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2} s, {:.2} s, {:.0} MB", self.wall, self.cpu, self.megabytes)
    }
}
