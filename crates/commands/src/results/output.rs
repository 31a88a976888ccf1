//! Hands on what documents give in the order of the documents, whichever ends first.

use std::{
    collections::BTreeMap,
    io::{self, Read, Seek},
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use pleach_system::lock;
use tempfile::SpooledTempFile;

use super::{Job, render::Renderer};
use crate::{
    Context, Remark,
    documents::Documents,
    explain::Sample,
    progress::{PATIENCE, Progress},
};

/// How many bytes of results may wait for their turn before their producer does.
const BACKLOG: usize = 16 << 20;
/// How many bytes of small results are gathered for one write.
const GATHERED: usize = 32 << 10;

pub(super) struct Output<'a> {
    cx: Context<'a>,
    limit: Option<u64>,
    queue: Mutex<Queue>,
    turn: Condvar,
    /// Cleared when no more results are wanted, or can be written.
    is_open: AtomicBool,
    pub(super) progress: Progress<'a>,
}

#[derive(Default)]
struct Queue {
    /// The document whose turn it is.
    next: usize,
    /// Later ones that have ended, and the size of their results.
    waiting: BTreeMap<usize, Outcome>,
    backlog: usize,
    /// How many threads wait for their turn.
    sleepers: usize,
    gathered: Vec<u8>,
    last_write: Duration,
    error: Option<io::Error>,
    summary: Summary,
}

/// What one document gave. The vectors have one entry for each task.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) counts: Vec<u64>,
    /// Earlier results than `texts`, where there were too many to keep in memory.
    pub(super) spools: Vec<Option<SpooledTempFile>>,
    pub(super) texts: Vec<Vec<u8>>,
    pub(super) remarks: Vec<Remark>,
    pub(super) has_failed: bool,
    pub(super) sample: Option<Box<Sample>>,
}

#[derive(Default)]
pub(super) struct Summary {
    /// For each task, how many results it had.
    pub(super) counts: Vec<u64>,
    /// The documents that were read without a failure.
    pub(super) read: Vec<usize>,
    pub(super) samples: Vec<Sample>,
    pub(super) has_failed: bool,
}

impl Outcome {
    pub(super) fn new(tasks: usize) -> Outcome {
        let spools = std::iter::repeat_with(|| None).take(tasks).collect();
        Outcome { counts: vec![0; tasks], spools, ..Outcome::default() }
    }

    pub(super) fn fail(&mut self, remark: Remark) {
        self.remarks.push(remark);
        self.has_failed = true;
    }

    fn size(&self) -> usize {
        self.texts.iter().map(Vec::len).sum()
    }
}

impl<'a> Output<'a> {
    pub(super) fn new(job: &Job<'a>, documents: &'a Documents) -> Output<'a> {
        let queue = Queue {
            last_write: job.cx.system.now(),
            summary: Summary { counts: vec![0; job.tasks.len()], ..Summary::default() },
            ..Queue::default()
        };
        Output {
            cx: job.cx,
            limit: job.options.limit,
            queue: Mutex::new(queue),
            turn: Condvar::new(),
            is_open: AtomicBool::new(true),
            progress: Progress::new(job.cx, documents),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.is_open.load(Ordering::Relaxed)
    }

    /// Whether nothing has been printed for some time.
    pub(super) fn is_due(&self) -> bool {
        self.since_last_write(&self.lock()) > PATIENCE
    }

    /// For each task, how many more results the limit allows.
    pub(super) fn room(&self) -> Option<Vec<u64>> {
        let limit = self.limit?;
        Some(self.lock().summary.counts.iter().map(|count| limit - count).collect())
    }

    /// Prints and clears the results of a document that has not ended, if it is its turn. Says
    /// whether more are wanted.
    pub(super) fn write(&self, index: usize, text: &mut Vec<u8>) -> bool {
        let mut queue = self.wait(index, |_| text.len() > BACKLOG);
        if queue.next == index {
            self.flush(&mut queue, &mut &text[..]);
            text.clear();
        }
        self.is_open()
    }

    /// Takes the outcome of a document, and prints all those whose turn has come.
    pub(super) fn deposit(&self, index: usize, outcome: Outcome) {
        let mut queue = self.wait(index, |queue| queue.backlog > BACKLOG);
        queue.backlog += outcome.size();
        queue.waiting.insert(index, outcome);
        while let next = queue.next
            && let Some(outcome) = queue.waiting.remove(&next)
        {
            queue.backlog -= outcome.size();
            self.print(&mut queue, outcome);
            queue.next += 1;
        }
        if self.limit.is_some_and(|limit| queue.summary.counts.iter().all(|&count| count >= limit))
        {
            self.is_open.store(false, Ordering::Relaxed);
        }
        // Waking nobody still costs a system call.
        if queue.sleepers > 0 {
            self.turn.notify_all();
        }
    }

    pub(super) fn finish(&self, renderer: &Renderer<'_>) -> io::Result<Summary> {
        self.cx.listener.progress_ends();
        let mut queue = self.lock();
        let (summary, mut totals) = (std::mem::take(&mut queue.summary), Vec::new());
        if !summary.read.is_empty() {
            renderer.totals(&summary.counts, &mut totals);
        }
        self.flush(&mut queue, &mut &totals[..]);
        queue.error.take().map_or(Ok(summary), Err)
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        lock(&self.queue)
    }

    fn since_last_write(&self, queue: &Queue) -> Duration {
        self.cx.system.now() - queue.last_write
    }

    /// Waits for a document's turn, for as long as there is too much in memory.
    fn wait(&self, index: usize, is_full: impl Fn(&Queue) -> bool) -> MutexGuard<'_, Queue> {
        let must_wait = |queue: &mut Queue| queue.next != index && is_full(queue) && self.is_open();
        let mut queue = self.lock();
        queue.sleepers += 1;
        queue = self.turn.wait_while(queue, must_wait).unwrap_or_else(PoisonError::into_inner);
        queue.sleepers -= 1;
        queue
    }

    fn print(&self, queue: &mut Queue, outcome: Outcome) {
        if outcome.has_failed {
            queue.summary.has_failed = true;
        } else {
            queue.summary.read.push(queue.next);
            queue.summary.samples.extend(outcome.sample.map(|sample| *sample));
            for (total, count) in queue.summary.counts.iter_mut().zip(outcome.counts) {
                *total += count;
            }
        }
        for (spool, text) in outcome.spools.into_iter().zip(outcome.texts) {
            if let Some(mut spool) = spool {
                queue.error = queue.error.take().or(spool.rewind().err());
                self.flush(queue, &mut spool);
            }
            queue.gathered.extend(text);
        }
        if queue.gathered.len() > GATHERED
            || !outcome.remarks.is_empty()
            || self.since_last_write(queue) > PATIENCE
        {
            self.flush(queue, &mut io::empty());
        }
        if queue.error.is_none() {
            outcome.remarks.into_iter().for_each(|remark| self.cx.tell(remark));
        }
    }

    /// Writes what has been gathered, and then more.
    fn flush(&self, queue: &mut Queue, more: &mut dyn Read) {
        let mut write = || {
            loop {
                more.take(BACKLOG as u64 / 16).read_to_end(&mut queue.gathered)?;
                if queue.gathered.is_empty() {
                    return Ok(());
                }
                self.cx.listener.output(&queue.gathered)?;
                queue.gathered.clear();
            }
        };
        if queue.error.is_none()
            && let Err(error) = write()
        {
            queue.error = Some(error);
            self.is_open.store(false, Ordering::Relaxed);
            self.turn.notify_all();
        }
        queue.gathered.clear();
        queue.last_write = self.cx.system.now();
    }
}
