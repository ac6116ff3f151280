//! Threads for many short tasks in quick succession.
//!
//! Waking a thread can take longer than such a task, and the system may then run it on the waker's
//! own core. So neither side sleeps while more work is likely to come.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// How long a thread looks for more work, or waits for the others, before it sleeps.
const LINGER: Duration = Duration::from_millis(10);

pub struct Pool {
    workers: ThreadPool,
    /// How many workers are looking for work.
    awake: Arc<AtomicUsize>,
}

impl Pool {
    /// `None` if the system refuses the threads.
    pub fn new(workers: usize) -> Option<Self> {
        let workers = ThreadPoolBuilder::new().num_threads(workers).build().ok()?;
        Some(Self { workers, awake: Arc::default() })
    }

    /// Runs `work` on every part, the first on this thread and the others on the workers.
    pub fn share<T: Send>(&self, mut parts: Vec<T>, work: impl Fn(T) + Sync) {
        self.rouse();
        let (work, pending) = (&work, &AtomicUsize::new(parts.len() - 1));
        self.workers.in_place_scope(|scope| {
            for part in parts.drain(1..) {
                scope.spawn(move |_| {
                    work(part);
                    pending.fetch_sub(1, Ordering::Relaxed);
                });
            }
            parts.into_iter().for_each(work);
            let since = Instant::now();
            while pending.load(Ordering::Relaxed) > 0 && since.elapsed() < LINGER {
                std::thread::yield_now();
            }
        });
    }

    fn rouse(&self) {
        if self.awake.load(Ordering::Relaxed) > 0 {
            return;
        }
        self.awake.store(self.workers.current_num_threads(), Ordering::Relaxed);
        let awake = Arc::clone(&self.awake);
        self.workers.spawn_broadcast(move |_| {
            let mut since = Instant::now();
            while since.elapsed() < LINGER {
                match rayon::yield_now() {
                    Some(Yield::Executed) => since = Instant::now(),
                    _ => std::thread::yield_now(),
                }
            }
            awake.fetch_sub(1, Ordering::Relaxed);
        });
    }
}
