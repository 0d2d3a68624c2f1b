//! The statistics behind the plots and the scores of `gcano.sklearn`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Array, array, level_from_python};
use super::fit::Fit;
use super::input::DataInput;
use super::runtime::compute;
use crate::Label;

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Ellipse(crate::Ellipse);

#[pymethods]
impl Ellipse {
    #[new]
    fn new(center: [f64; 2], covariance: [[f64; 2]; 2], level: f64) -> PyResult<Self> {
        Ok(Self(crate::Ellipse::new(center, covariance, level)?))
    }

    #[staticmethod]
    fn of_group(
        py: Python<'_>,
        points: PyReadonlyArray2<f64>,
        weights: PyReadonlyArray1<f64>,
        level: f64,
    ) -> PyResult<Option<Self>> {
        let points = points.as_array();
        let weights = weights.as_array();
        Ok(compute(py, Some(1), || crate::Ellipse::of_group(points, weights, level))?.map(Self))
    }

    /// The centre, the length, the width, and the angle in degrees.
    fn shape(&self) -> ((f64, f64), f64, f64, f64) {
        let [length, width] = self.0.semi_axes.map(|half| 2.0 * half);
        (self.0.center.into(), length, width, self.0.angle.to_degrees())
    }

    fn cut_at_circle(&self, radius: f64) -> Option<Vec<[f64; 2]>> {
        self.0.cut_at_circle(radius)
    }
}

#[pyfunction]
pub(super) fn inner_hull(py: Python<'_>, points: PyReadonlyArray2<f64>, level: f64) -> PyResult<Array> {
    let points = points.as_array();
    Ok(array(py, ndarray::Array2::from(compute(py, Some(1), || crate::inner_hull(points, level))?)))
}

/// The set, the variable and the level of a coded column.
type GivenLabel<'py> = (usize, usize, Option<Bound<'py, PyAny>>);

fn labels_from_python(labels: Vec<GivenLabel>) -> PyResult<Vec<Label>> {
    let convert = |(set, variable, level): GivenLabel| {
        Ok(Label { set, variable, level: level.as_ref().map(level_from_python).transpose()? })
    };
    labels.into_iter().map(convert).collect()
}

/// The correlations, and whether some cell is missing.
#[pyfunction]
pub(super) fn correlations(
    py: Python<'_>,
    data: DataInput,
    first: Vec<GivenLabel>,
    second: Vec<GivenLabel>,
    n_jobs: Option<usize>,
) -> PyResult<(Array, bool)> {
    let data = data.data()?;
    let first = labels_from_python(first)?;
    let second = labels_from_python(second)?;
    let found = compute(py, n_jobs, || data.correlations(&first, &second))?;
    Ok((array(py, found.values), found.has_gaps))
}

#[pyfunction]
pub(super) fn spline_curve(
    py: Python<'_>,
    fit: &Fit,
    set: usize,
    variable: usize,
    values: PyReadonlyArray1<f64>,
) -> PyResult<Array> {
    let fit = fit.multiset()?;
    let values = values.as_array();
    Ok(array(py, compute(py, Some(1), || fit.spline_curve(set, variable, values))?))
}

#[pyfunction]
pub(super) fn agreement(
    py: Python<'_>,
    set_scores: Vec<PyReadonlyArray2<f64>>,
    weights: Option<PyReadonlyArray1<f64>>,
) -> PyResult<Array> {
    let set_scores: Vec<_> = set_scores.iter().map(PyReadonlyArray2::as_array).collect();
    let weights = weights.as_ref().map(PyReadonlyArray1::as_array);
    Ok(array(py, compute(py, Some(1), || crate::agreement(&set_scores, weights))?))
}
