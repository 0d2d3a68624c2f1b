//! Runs work without the GIL, in a thread pool that survives `fork`, and watches long runs.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ndarray::Array2;
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::stored::encode;
use crate::inference::{Executor, Plan, Wanted};
use crate::{Error, Progress, Result};

/// Idle pools, with the process that made them. It is locked only with the GIL held, so a fork
/// never finds it locked.
static IDLE: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());
const MOST_IDLE: usize = 8;

/// Lends `work` a pool of its own, so that calls from several threads never wait for each other.
fn with_pool<T>(
    _attached: Python<'_>,
    n_jobs: Option<usize>,
    work: impl FnOnce(&ThreadPool) -> PyResult<T>,
) -> PyResult<T> {
    let from_environment = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&threads| threads > 0);
    let threads =
        n_jobs.or_else(from_environment).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let process = std::process::id();
    let idle = || IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    let found = {
        let mut idle = idle();
        // A parent's threads do not exist in its child, so their pools can be neither used nor dropped.
        idle.extract_if(.., |(owner, _)| *owner != process).for_each(std::mem::forget);
        idle.iter().position(|(_, pool)| pool.current_num_threads() == threads).map(|index| idle.remove(index).1)
    };
    let pool = found.map_or_else(|| ThreadPoolBuilder::new().num_threads(threads).build(), Ok);
    let pool =
        pool.map_err(|error| PyRuntimeError::new_err(format!("{threads} threads could not be started: {error}")))?;
    let result = work(&pool);
    let mut idle = idle();
    idle.insert(0, (process, pool));
    idle.truncate(MOST_IDLE);
    result
}

fn without_panic(work: &mut (dyn FnMut() + Send)) -> PyResult<()> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        PyRuntimeError::new_err(format!("gcano has a bug, please report it: {}", message.unwrap_or("a panic")))
    })
}

/// Runs `work` without the GIL, on `n_jobs` threads.
pub(super) fn compute<T: Send>(
    py: Python<'_>,
    n_jobs: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    // The pools and channels see only trait objects, so that they are compiled once.
    let mut work = Some(work);
    let mut outcome = Err(Error::Cancelled);
    run_detached(py, n_jobs, &mut || work.take().into_iter().for_each(|work| outcome = work()))?;
    Ok(outcome?)
}

fn run_detached(py: Python<'_>, n_jobs: Option<usize>, work: &mut (dyn FnMut() + Send)) -> PyResult<()> {
    with_pool(py, n_jobs, |pool| py.detach(|| pool.install(|| without_panic(work))))
}

/// How Python follows a long run.
#[derive(FromPyObject)]
pub(super) struct Watch<'py> {
    n_jobs: Option<usize>,
    /// Called with (done, total).
    report: Bound<'py, PyAny>,
    /// Has the methods `load` and `compute`, if replicates run elsewhere.
    dispatcher: Option<Bound<'py, PyAny>>,
}

enum Message {
    Load { plan: PyResult<Vec<u8>>, needs_data: bool },
    Compute { range: Range<usize>, wanted: Wanted, reply: Sender<Array2<f64>> },
    Done(PyResult<()>),
}

/// Passes requests to the calling thread, which alone sees signals.
struct Relay(Sender<Message>);

impl Executor for Relay {
    fn load(&self, plan: &Plan) -> Result<()> {
        self.0.send(Message::Load { plan: encode(plan), needs_data: plan.needs_data() }).map_err(|_| Error::Cancelled)
    }

    fn compute(&self, range: Range<usize>, wanted: &Wanted) -> Result<Array2<f64>> {
        let (reply, answer) = channel();
        self.0.send(Message::Compute { range, wanted: wanted.clone(), reply }).map_err(|_| Error::Cancelled)?;
        answer.recv().map_err(|_| Error::Cancelled)
    }
}

type Watched<'a> = dyn FnMut(Option<&dyn Executor>) + Send + 'a;

impl Watch<'_> {
    /// Runs `work`, while this thread reports progress and looks out for Ctrl-C.
    pub(super) fn run<T: Send>(
        &self,
        work: impl FnOnce(&Progress, Option<&dyn Executor>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut work = Some(work);
        let mut outcome = Err(Error::Cancelled);
        let progress = Progress::new();
        self.watch(&progress, &mut |executor| {
            work.take().into_iter().for_each(|work| outcome = work(&progress, executor))
        })?;
        let value = outcome?;
        self.report.call1((progress.total(), progress.total())).map(|_| value)
    }

    fn watch(&self, progress: &Progress, work: &mut Watched) -> PyResult<()> {
        let py = self.report.py();
        let remote = self.dispatcher.is_some();
        let (sender, mut inbox) = channel();
        with_pool(py, self.n_jobs, |pool| {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    let relay = Relay(sender);
                    let outcome = without_panic(&mut || work(remote.then_some(&relay)));
                    relay.0.send(Message::Done(outcome)).ok();
                });
                // After a failure the loop goes on until the work has stopped, since that borrows the data.
                let mut failure = None;
                loop {
                    let inbox = &mut inbox;
                    match py.detach(move || inbox.recv_timeout(Duration::from_millis(40))) {
                        Ok(Message::Done(outcome)) => {
                            return failure.map_or(outcome, Err);
                        }
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(PyRuntimeError::new_err("the run ended without a result"));
                        }
                        _ if failure.is_some() => {}
                        message => {
                            failure = self.serve(message.ok(), progress).inspect_err(|_| progress.cancel()).err()
                        }
                    }
                }
            })
        })
    }

    fn serve(&self, message: Option<Message>, progress: &Progress) -> PyResult<()> {
        self.report.py().check_signals()?;
        match (message, &self.dispatcher) {
            (Some(Message::Load { plan, needs_data }), Some(dispatcher)) => {
                drop(dispatcher.call_method1("load", (plan?, needs_data))?)
            }
            (Some(Message::Compute { range, wanted, reply }), Some(dispatcher)) => {
                let rows =
                    dispatcher.call_method1("compute", (range.start, range.end, encode(&wanted)?, progress.total()))?;
                progress.advance(range.len());
                reply.send(rows.extract::<PyReadonlyArray2<f64>>()?.as_array().to_owned()).ok();
            }
            _ if progress.total() > 0 => drop(self.report.call1((progress.done(), progress.total()))?),
            _ => {}
        }
        Ok(())
    }
}
