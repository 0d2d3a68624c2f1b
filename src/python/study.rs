//! How the rows depend on each other, as tests, folds and the bootstrap take it.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Named, with};
use crate::data::Positions;

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Study(crate::Study);

#[pymethods]
impl Study {
    /// `gram` is the matrix of `centre_distances`.
    #[new]
    #[pyo3(signature = (*, clusters, time, coordinates, gram))]
    fn new(
        clusters: Option<PyReadonlyArray1<usize>>,
        time: Option<PyReadonlyArray1<f64>>,
        coordinates: Option<PyReadonlyArray2<f64>>,
        gram: Option<PyReadonlyArray2<f64>>,
    ) -> PyResult<Self> {
        gram.iter().try_for_each(|gram| crate::Study::require_room(gram.as_array().nrows()))?;
        let study =
            with(crate::Study::new(), clusters.map(|labels| labels.as_array().to_vec()), crate::Study::clusters);
        let study = with(study, time.map(|time| time.as_array().to_vec()), crate::Study::time);
        let study = with(study, coordinates.as_ref().map(|values| values.as_array()), crate::Study::positions);
        let study = with(study, gram.map(|gram| Positions::Gram(gram.as_array().to_owned())), crate::Study::placed);
        study.check()?;
        Ok(Self(study))
    }
}

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct RowOptions(pub crate::inference::RowOptions);

#[pymethods]
impl RowOptions {
    #[new]
    #[pyo3(signature = (*, study, strata, clusters, unit))]
    fn new(
        study: Option<&Study>,
        strata: Option<PyReadonlyArray1<usize>>,
        clusters: Option<PyReadonlyArray1<usize>>,
        unit: Option<&str>,
    ) -> PyResult<Self> {
        Ok(Self(crate::inference::RowOptions {
            study: study.map(|study| study.0.clone()),
            strata: strata.map(|labels| labels.as_array().to_vec()),
            clusters: clusters.map(|labels| labels.as_array().to_vec()),
            unit: unit.map(Named::parse).transpose()?,
        }))
    }
}
