//! The replicates that an executor computes elsewhere.

use pyo3::prelude::*;

use super::convert::{Array, array};
use super::input::DataInput;
use super::runtime::compute;
use super::stored::decode;
use crate::Progress;
use crate::inference::Plan;

/// A plan on a worker.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Work(Plan);

#[pymethods]
impl Work {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn compute(
        &self,
        py: Python<'_>,
        data: Option<DataInput>,
        start: usize,
        stop: usize,
        wanted: &[u8],
        n_jobs: usize,
    ) -> PyResult<Array> {
        let data = data.as_ref().map(DataInput::data).transpose()?;
        let wanted = decode(wanted)?;
        Ok(array(
            py,
            compute(py, Some(n_jobs), || self.0.compute(data.as_ref(), start..stop, &wanted, &Progress::new()))?,
        ))
    }
}
