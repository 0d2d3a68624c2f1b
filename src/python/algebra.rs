//! The functions behind `gcano.linalg`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Array, array};
use super::runtime::compute;
use crate::linalg::{self, Metric};

#[derive(FromPyObject)]
pub(super) enum MetricInput<'py> {
    Diagonal(PyReadonlyArray1<'py, f64>),
    Matrix(PyReadonlyArray2<'py, f64>),
}

fn metric<'a>(input: Option<&'a MetricInput>) -> Metric<'a> {
    match input {
        None => Metric::Identity,
        Some(MetricInput::Diagonal(values)) => Metric::Diagonal(values.as_array()),
        Some(MetricInput::Matrix(values)) => Metric::Matrix(values.as_array()),
    }
}

#[pyfunction]
pub(super) fn gsvd(
    py: Python<'_>,
    a: PyReadonlyArray2<f64>,
    row_metric: Option<MetricInput>,
    column_metric: Option<MetricInput>,
    n_components: Option<usize>,
) -> PyResult<(Array, Array, Array)> {
    let a = a.as_array();
    let rows = metric(row_metric.as_ref());
    let columns = metric(column_metric.as_ref());
    let found = compute(py, Some(1), || linalg::gsvd(a, rows, columns, n_components))?;
    Ok((array(py, found.u), array(py, found.s), array(py, found.v)))
}

#[pyfunction]
pub(super) fn block_ginv(py: Python<'_>, blocks: Vec<PyReadonlyArray2<f64>>) -> PyResult<Vec<Array>> {
    let blocks: Vec<_> = blocks.iter().map(PyReadonlyArray2::as_array).collect();
    Ok(compute(py, Some(1), || linalg::block_ginv(&blocks))?.into_iter().map(|inverse| array(py, inverse)).collect())
}

#[pyfunction]
pub(super) fn row_space_projector(py: Python<'_>, x: PyReadonlyArray2<f64>) -> PyResult<Array> {
    let x = x.as_array();
    Ok(array(py, compute(py, Some(1), || linalg::row_space_projector(x))?))
}

#[pyfunction]
pub(super) fn ridge_metric(
    py: Python<'_>,
    x: PyReadonlyArray2<f64>,
    ridge: f64,
    penalty: Option<PyReadonlyArray2<f64>>,
) -> PyResult<Array> {
    let x = x.as_array();
    let penalty = penalty.as_ref().map(PyReadonlyArray2::as_array);
    Ok(array(py, compute(py, Some(1), || linalg::ridge_metric(x, ridge, penalty))?))
}

#[pyfunction]
pub(super) fn difference_penalty(py: Python<'_>, size: usize, order: usize) -> PyResult<Array> {
    Ok(array(py, compute(py, Some(1), || linalg::difference_penalty(size, order))?))
}
