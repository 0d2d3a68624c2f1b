//! What turns an input into the numbers of a set: distances, and transformations of rows.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Array, Named, array, record};
use super::input::SetInput;
use super::runtime::compute;
use crate::{Distances, PrincipalCoordinates, RowTransform};

record! {
    Principal { coordinates: Array, shares: Array, negative_share: f64 }
}

#[derive(FromPyObject)]
pub(super) enum DistanceInput<'py> {
    Square(PyReadonlyArray2<'py, f64>),
    Condensed(PyReadonlyArray1<'py, f64>),
}

/// Refuses too many rows before anything is copied.
#[pyfunction]
pub(super) fn require_room_for_distances(rows: usize) -> PyResult<()> {
    Ok(Distances::require_room(rows)?)
}

#[pyfunction]
pub(super) fn centre_distances(py: Python<'_>, given: DistanceInput) -> PyResult<Array> {
    let distances = match &given {
        DistanceInput::Square(matrix) => {
            let matrix = matrix.as_array();
            compute(py, Some(1), || Distances::new(matrix))?
        }
        DistanceInput::Condensed(entries) => {
            let entries = entries.as_array();
            compute(py, Some(1), || Distances::condensed(entries))?
        }
    };
    Ok(array(py, distances.into_gram()))
}

#[pyfunction]
pub(super) fn select_distances(
    py: Python<'_>,
    gram: PyReadonlyArray2<f64>,
    rows: PyReadonlyArray1<usize>,
) -> PyResult<Array> {
    Ok(array(py, Distances::among(gram.as_array(), &rows.as_array().to_vec())?.into_gram()))
}

#[pyfunction]
pub(super) fn principal_coordinates(py: Python<'_>, gram: PyReadonlyArray2<f64>) -> PyResult<Principal> {
    let gram = gram.as_array();
    let PrincipalCoordinates { coordinates, shares, negative_share } =
        compute(py, Some(1), || PrincipalCoordinates::of_gram(gram))?;
    Ok(Principal { coordinates: array(py, coordinates), shares: array(py, shares), negative_share })
}

#[pyfunction]
pub(super) fn transform_rows(py: Python<'_>, set: SetInput, transform: &str) -> PyResult<Array> {
    let set = set.set()?;
    let transform = RowTransform::parse(transform)?;
    Ok(array(py, compute(py, Some(1), || transform.cells(set))?))
}
