//! A progress bar that appears once reading documents has taken a while.

use std::{
    io::{self, IsTerminal},
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::inputs::Inputs;

/// How long work goes on before there is a sign of it.
pub const PATIENCE: Duration = Duration::from_millis(400);

pub struct Progress<'a> {
    inputs: &'a Inputs,
    started: Instant,
    read: AtomicU64,
    /// `None` if standard error is no terminal.
    bar: OnceLock<Option<ProgressBar>>,
}

impl<'a> Progress<'a> {
    pub fn new(inputs: &'a Inputs) -> Progress<'a> {
        Progress { inputs, started: Instant::now(), read: AtomicU64::new(0), bar: OnceLock::new() }
    }

    /// Notes that `bytes` of one document have been read, and moves `noted` up to that.
    pub fn advance(&self, noted: &mut u64, bytes: u64) {
        let more = bytes.saturating_sub(std::mem::replace(noted, bytes));
        let read = self.read.fetch_add(more, Ordering::Relaxed) + more;
        if self.started.elapsed() > PATIENCE
            && let Some(bar) = self.bar.get_or_init(|| self.new_bar())
        {
            bar.set_position(read);
        }
    }

    pub fn hide_during<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(Some(bar)) => bar.suspend(print),
            _ => print(),
        }
    }

    pub fn finish(&self) {
        if let Some(Some(bar)) = self.bar.get() {
            bar.finish_and_clear();
        }
    }

    fn new_bar(&self) -> Option<ProgressBar> {
        let (bar, template) = match io::stderr().is_terminal().then(|| self.inputs.size())? {
            Some(size) => (ProgressBar::new(size), "{wide_bar} {bytes}/{total_bytes} {eta}"),
            None => (ProgressBar::new_spinner(), "{spinner} {bytes}"),
        };
        Some(bar.with_style(ProgressStyle::with_template(template).ok()?))
    }
}
