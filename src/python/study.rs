//! How the rows depend on each other, as tests, folds and the bootstrap take it.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::convert::Named;

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Study(pub crate::inference::Study);

#[pymethods]
impl Study {
    #[new]
    #[pyo3(signature = (*, strata, clusters, unit))]
    fn new(
        strata: Option<PyReadonlyArray1<usize>>,
        clusters: Option<PyReadonlyArray1<usize>>,
        unit: Option<&str>,
    ) -> PyResult<Self> {
        Ok(Self(crate::inference::Study {
            strata: strata.map(|labels| labels.as_array().to_vec()),
            clusters: clusters.map(|labels| labels.as_array().to_vec()),
            unit: unit.map(Named::parse).transpose()?,
        }))
    }
}
