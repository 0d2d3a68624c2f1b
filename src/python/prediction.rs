//! The prediction of one set from the others.

use pyo3::prelude::*;

use super::convert::{Named, array, level_to_python};
use super::fit::Fit;
use super::input::{DataInput, SourceInput};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::SetPredictor;

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Predictor(SetPredictor);

/// The fit, the target, the new rows, what an unknown level does, and the threads.
type Request<'py> = (Bound<'py, Fit>, usize, DataInput<'py>, String, Option<usize>);

#[pymethods]
impl Predictor {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        Ok((encode(&self.0)?,))
    }

    #[staticmethod]
    fn of(py: Python<'_>, fit: &Fit, source: SourceInput, n_jobs: Option<usize>) -> PyResult<Self> {
        let (fit, held) = (fit.multiset()?, source.hold()?);
        compute(py, n_jobs, || fit.predictor(held.source())).map(Self)
    }

    fn predict<'py>(&self, py: Python<'py>, request: Request, as_chances: bool) -> PyResult<Bound<'py, PyAny>> {
        let (fit, target, new, unknown, n_jobs) = &request;
        let (fit, new, unknown) = (fit.get().multiset()?, new.data()?, Named::parse(unknown)?);
        let method = if as_chances { SetPredictor::probabilities } else { SetPredictor::predict };
        Ok(array(py, compute(py, *n_jobs, || method(&self.0, fit, *target, &new, unknown))?))
    }

    fn classify<'py>(&self, py: Python<'py>, request: Request) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (fit, target, new, unknown, n_jobs) = &request;
        let (fit, new, unknown) = (fit.get().multiset()?, new.data()?, Named::parse(unknown)?);
        let levels = compute(py, *n_jobs, || self.0.classify(fit, *target, &new, unknown))?;
        levels.iter().map(|level| level_to_python(py, level)).collect()
    }
}
