//! What a job may use: time, memory and threads.

use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::pool::Pool;

const POLL_EVERY: Duration = Duration::from_millis(100);

/// The system is asked beforehand whether it would grant more than this.
const RISKY_BYTES: f64 = 1e8;

/// Below this much work, a few tenths of a millisecond, sharing it costs more than it saves.
const SHARED_FLOPS: f64 = 6e6;

/// More work than this would outlast the patience of someone who has sent an interrupt.
const DETACHED_FLOPS: f64 = 4e9;

/// Reading a number from memory takes as long as this many operations on it.
pub(crate) const FLOPS_PER_READ: f64 = 20.0;

/// The resources of one job. The thread pool lives and dies with it, so a process can fork safely
/// between jobs.
pub struct Context<'a> {
    poll: &'a dyn Fn(f64) -> bool,
    polled: Cell<Instant>,
    done: Cell<f64>,
    /// Once interrupted, a job stays so: a routine that cannot fail may just cut its work short.
    interrupted: Cell<bool>,
    max_bytes: f64,
    threads: usize,
    pool: OnceCell<Option<Pool>>,
}

impl<'a> Context<'a> {
    /// `poll` runs on the calling thread about ten times a second with the fraction done, and
    /// interrupts the job by returning `true`.
    pub fn new(threads: usize, max_bytes: f64, poll: &'a dyn Fn(f64) -> bool) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if threads > 1 { threads.min(cores()) } else { 1 };
        let (polled, done, pool) = (Cell::new(Instant::now()), Cell::new(0.0), OnceCell::new());
        Self { poll, polled, done, interrupted: Cell::new(false), max_bytes, threads, pool }
    }

    pub(crate) fn check_interrupt(&self) -> Result<()> {
        if !self.interrupted.get() && self.polled.get().elapsed() >= POLL_EVERY {
            self.interrupted.set((self.poll)(self.done.get()));
            self.polled.set(Instant::now());
        }
        if self.interrupted.get() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Calls back where a failure cannot be passed on. It interrupts the job, and an interrupted
    /// job calls back no more.
    pub(crate) fn attempt<T>(&self, call: impl FnOnce() -> Result<T>) -> Option<T> {
        let outcome = (!self.interrupted.get()).then(call).and_then(Result::ok);
        self.interrupted.set(outcome.is_none());
        outcome
    }

    /// Passes on an `outcome`, unless the job was interrupted, which may be the cause of any
    /// failure.
    pub(crate) fn unless_interrupted<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.interrupted.get() { Err(Error::Interrupted) } else { outcome }
    }

    pub(crate) fn report(&self, done: f64) {
        self.done.set(done.clamp(0.0, 1.0));
    }

    /// Refuses to go on if `numbers` doubles would pass the memory limit, or one of the system's: a
    /// failed allocation would end the process.
    pub(crate) fn afford(&self, numbers: f64, what: &'static str) -> Result<()> {
        let bytes = 8.0 * numbers;
        // Reserving addresses touches no memory.
        let available = || {
            std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes as usize).is_ok()
        };
        if bytes > self.max_bytes || (bytes > RISKY_BYTES && !available()) {
            Err(Error::Size { bytes, what })
        } else {
            Ok(())
        }
    }

    /// How many threads to give a task of `flops`.
    pub(crate) fn threads_for(&self, flops: f64) -> usize {
        if flops < SHARED_FLOPS { 1 } else { self.threads }
    }

    /// Runs `work`, which cannot look for interrupts often enough, on a thread of its own. After an
    /// interrupt that thread is abandoned and its flag raised. Gives `None` if the thread failed.
    pub(crate) fn detach<T: Send + 'static>(
        &self,
        work: impl FnOnce(Arc<AtomicBool>) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let (abandoned, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
        let flag = Arc::clone(&abandoned);
        // A thread that cannot start, or that nobody waits for any more, just drops its sender.
        std::thread::Builder::new().spawn(move || sender.send(work(flag)).ok()).ok();
        loop {
            match receiver.recv_timeout(POLL_EVERY) {
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    self.check_interrupt()
                        .inspect_err(|_| abandoned.store(true, Ordering::Relaxed))?;
                }
                outcome => return Ok(outcome.ok()),
            }
        }
    }

    /// Runs a library routine of `flops`, detached if it is long.
    pub(crate) fn run_whole<T: Send + 'static>(
        &self,
        flops: f64,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        if flops < DETACHED_FLOPS {
            return Ok(work());
        }
        self.detach(|_| work())?.ok_or(Error::Unsupported("The system could not start a thread."))
    }

    /// Applies `work` to each item, on several threads if all of them together take `flops`.
    pub(crate) fn map<T: Send, U: Send>(
        &self,
        flops: f64,
        items: Vec<T>,
        work: impl Fn(T) -> U + Sync,
    ) -> Vec<U> {
        let mut cells: Vec<(Option<T>, Option<U>)> =
            items.into_iter().map(|item| (Some(item), None)).collect();
        let length = cells.len().div_ceil(self.threads_for(flops)).max(1);
        self.share(cells.chunks_mut(length).collect(), |cells| {
            cells.iter_mut().for_each(|(item, result)| *result = item.take().map(&work));
        });
        cells.into_iter().filter_map(|(_, result)| result).collect()
    }

    /// Does `count` independent jobs and returns their results in order. Each thread calls `work`
    /// once, with resources of its own and the numbers of the jobs that fall to it.
    pub(crate) fn spread<T: Send>(
        &self,
        count: usize,
        work: impl Fn(&Context, &mut dyn Iterator<Item = usize>) -> Result<Vec<(usize, T)>> + Sync,
    ) -> Result<Vec<T>> {
        let (next, stop, threads) =
            (AtomicUsize::new(0), AtomicBool::new(false), self.threads.min(count));
        let max_bytes = self.max_bytes;
        let run = |poll: &dyn Fn(f64) -> bool| {
            let cx = Context::new(1, max_bytes, poll);
            let take = || {
                Some(next.fetch_add(1, Ordering::Relaxed))
                    .filter(|&k| k < count && !stop.load(Ordering::Relaxed))
            };
            work(&cx, &mut std::iter::from_fn(take))
                .inspect_err(|_| stop.store(true, Ordering::Relaxed))
        };
        let poll = |_| {
            self.report(next.load(Ordering::Relaxed) as f64 / count as f64);
            self.check_interrupt().is_err()
        };
        let parts: Vec<_> = std::thread::scope(|scope| {
            let start = |_| {
                std::thread::Builder::new()
                    .spawn_scoped(scope, || run(&|_| stop.load(Ordering::Relaxed)))
                    .ok()
            };
            let others: Vec<_> = (1..threads).filter_map(start).collect();
            let own = run(&poll);
            while !others.iter().all(|other| other.is_finished()) {
                stop.fetch_or(poll(0.0), Ordering::Relaxed);
                std::thread::sleep(POLL_EVERY / 500);
            }
            let joined = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            joined.chain([own]).collect()
        });
        self.check_interrupt()?;
        // A thread that was only stopped has nothing to report.
        let parts = parts.into_iter().filter(|part| !matches!(part, Err(Error::Interrupted)));
        let mut results: Vec<_> =
            parts.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        results.sort_unstable_by_key(|result| result.0);
        Ok(results.into_iter().map(|result| result.1).collect())
    }

    /// Runs `work` on every part, the first on this thread and the others on the pool.
    pub(crate) fn share<T: Send>(&self, parts: Vec<T>, work: impl Fn(T) + Sync) {
        let build = || Pool::new(self.threads - 1);
        match (parts.len() > 1).then(|| self.pool.get_or_init(build).as_ref()).flatten() {
            Some(pool) => pool.share(parts, work),
            None => parts.into_iter().for_each(work),
        }
    }
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self::new(1, f64::INFINITY, &|_| false)
    }
}
