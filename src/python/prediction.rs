//! The prediction of one set from the others.

use ndarray::Array2;
use pyo3::prelude::*;

use super::convert::{Array, Named, array, level_to_python};
use super::fit::Fit;
use super::input::{DataInput, SourceInput};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::{Data, MultisetFit, Result, SetPredictor, Unknown};

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Predictor(SetPredictor);

/// Which set of which fit is predicted, and from what.
#[derive(FromPyObject)]
struct Request<'py> {
    fit: Bound<'py, Fit>,
    target: usize,
    new: DataInput<'py>,
    unknown: String,
    n_jobs: Option<usize>,
}

type Method = fn(&SetPredictor, &MultisetFit, usize, &Data, Unknown) -> Result<Array2<f64>>;

impl Predictor {
    fn apply(&self, py: Python<'_>, request: &Request, method: Method) -> PyResult<Array> {
        let Request { fit, target, new, unknown, n_jobs } = request;
        let fit = fit.get().multiset()?;
        let new = new.data()?;
        let unknown = Named::parse(unknown)?;
        Ok(array(py, compute(py, *n_jobs, || method(&self.0, fit, *target, &new, unknown))?))
    }
}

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
        let fit = fit.multiset()?;
        let held = source.hold()?;
        compute(py, n_jobs, || fit.predictor(held.source())).map(Self)
    }

    fn predict(&self, py: Python<'_>, request: Request, as_chances: bool) -> PyResult<Array> {
        self.apply(py, &request, if as_chances { SetPredictor::probabilities } else { SetPredictor::predict })
    }

    fn impute(&self, py: Python<'_>, request: Request) -> PyResult<Array> {
        self.apply(py, &request, SetPredictor::impute)
    }

    fn classify<'py>(&self, py: Python<'py>, request: Request) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let Request { fit, target, new, unknown, n_jobs } = &request;
        let fit = fit.get().multiset()?;
        let new = new.data()?;
        let unknown = Named::parse(unknown)?;
        let levels = compute(py, *n_jobs, || self.0.classify(fit, *target, &new, unknown))?;
        levels.iter().map(|level| level_to_python(py, level)).collect()
    }
}
