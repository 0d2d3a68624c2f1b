//! Runs replicates on the threads of the current rayon pool.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::Array2;

use crate::linalg::map_pieces;
use crate::{Error, Result, memory};

#[derive(Debug, Default)]
struct Counters {
    done: AtomicUsize,
    total: AtomicUsize,
    cancelled: AtomicBool,
}

/// A handle through which another thread watches a run, or stops it. Clones share their state.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    counters: Arc<Counters>,
    /// Whether this handle serves a part of a run, whose replicates are not counted.
    is_silent: bool,
    /// Whether the run has begun already, and its parts go on counting.
    has_begun: bool,
}

impl Progress {
    /// A handle for one run.
    pub fn new() -> Self {
        Self::default()
    }

    /// The replicates finished so far.
    pub fn done(&self) -> usize {
        self.counters.done.load(Relaxed)
    }

    /// The replicates asked for, or 0 before the run has begun.
    pub fn total(&self) -> usize {
        self.counters.total.load(Relaxed)
    }

    /// Makes the run end with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.counters.cancelled.store(true, Relaxed);
    }

    pub(crate) fn begin(&self, total: usize) {
        if self.has_begun {
            return;
        }
        self.counters.done.store(0, Relaxed);
        self.counters.total.store(total, Relaxed);
    }

    /// Begins a run of several `parts` with `each` replicates, and gives the handle for those.
    pub(crate) fn in_parts(&self, parts: usize, each: usize) -> Self {
        self.begin(parts * each);
        Self { has_begun: true, ..self.clone() }
    }

    pub(crate) fn advance(&self, count: usize) {
        self.counters.done.fetch_add(if self.is_silent { 0 } else { count }, Relaxed);
    }

    /// A handle that is cancelled with this one, and counts nothing.
    pub(crate) fn silent(&self) -> Self {
        Self { is_silent: true, ..self.clone() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.counters.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// Replicates that each give `width` numbers.
pub(crate) struct Replicates<'a> {
    pub range: Range<usize>,
    pub width: usize,
    /// How many a thread takes at a time. They should last well under a second.
    pub grain: usize,
    pub progress: &'a Progress,
}

impl Replicates<'_> {
    /// Gives one row a replicate, filled with NaN at first.
    ///
    /// Each thread makes one workspace. `work` gets it, the number of the first replicate of a
    /// batch, and the batch's rows. No row may depend on the workspace's past or on its batch.
    pub(crate) fn run<W>(
        self,
        workspace: impl Fn() -> W + Sync,
        work: impl Fn(&mut W, usize, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<Array2<f64>> {
        let count = self.range.len();
        let grain = self.grain.max(1);
        memory::require(count as f64 * self.width as f64, || {
            format!("{count} resamples of {} numbers each", self.width)
        })?;
        // Zeros come untouched from the system, so the threads share the page faults.
        let mut rows = vec![0.0; count * self.width];
        let batches = Mutex::new(rows.chunks_mut(grain * self.width).enumerate());
        let next = || batches.lock().unwrap_or_else(PoisonError::into_inner).next();
        let failed = AtomicBool::new(false);
        let worker = |_| {
            let mut space = None;
            while let Some((index, batch)) = next().filter(|_| !failed.load(Relaxed)) {
                batch.fill(f64::NAN);
                let first = self.range.start + index * grain;
                let outcome =
                    self.progress.check().and_then(|()| work(space.get_or_insert_with(&workspace), first, batch));
                outcome.inspect_err(|_| failed.store(true, Relaxed))?;
                self.progress.advance(batch.len() / self.width);
            }
            Ok::<_, Error>(())
        };
        map_pieces::<_, _, Result<()>>(0..rayon::current_num_threads().min(count.div_ceil(grain)), worker)?;
        Ok(Array2::from_shape_vec((count, self.width), rows).expect("the rows have this shape"))
    }
}
