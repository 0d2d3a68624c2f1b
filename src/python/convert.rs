//! Errors, option names and results, between Rust and Python.

use ndarray::{Array, ArrayD, Dimension};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyString};

use crate::data::Meaning;
use crate::{
    Adjustment, Align, ConstraintScale, Criterion, Error, Interval, Label, Level, Method, Missing, Quantity, Result,
    RowTransform, Scheme, SchemeReason, Solver, Unit, Unknown, Warning,
};

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

/// Builds a `PyResult` of a dict.
macro_rules! dict {
    ($py:expr, $($key:ident: $value:expr),* $(,)?) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)*
        PyResult::Ok(dict)
    }};
}
pub(super) use dict;

/// An option that Python spells as a string.
pub(super) trait Named: Copy + PartialEq + 'static {
    const OPTION: &str;
    const NAMES: &[(&str, Self)];

    fn parse(name: &str) -> Result<Self> {
        Self::NAMES.iter().find(|(known, _)| *known == name).map(|&(_, value)| value).ok_or_else(|| {
            let known: Vec<_> = Self::NAMES.iter().map(|(known, _)| known).collect();
            Error::option(Self::OPTION, format!("must be one of {known:?}, but is {name:?}"))
        })
    }

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, value)| *value == self).map_or("", |(name, _)| name)
    }
}

macro_rules! named {
    ($($kind:ident $option:literal { $($name:literal $variant:ident),* })*) => {$(
        impl Named for $kind {
            const OPTION: &str = $option;
            const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant)),*];
        }
    )*};
}
named! {
    Adjustment "method" { "greenacre" Greenacre, "benzecri" Benzecri }
    Align "align" { "match" Match, "procrustes" Procrustes }
    ConstraintScale "constraint_scale" { "standard" Standard, "orthonormal" Orthonormal }
    Criterion "criterion" { "held_out" HeldOut, "reconstruction" Reconstruction, "ridge_reconstruction" RidgeReconstruction, "prediction" Prediction }
    Interval "method" { "percentile" Percentile, "basic" Basic, "normal" Normal }
    Method "method" { "auto" Auto, "stepwise" Stepwise, "restricted" Restricted }
    Meaning "meaning" { "variables" Variables, "coordinates" Coordinates, "distances" Distances }
    RowTransform "y_transform" { "hellinger" Hellinger, "chord" Chord }
    Missing "missing" { "raise" Raise, "passive" Passive, "category" Category }
    Quantity "quantity" { "eigenvalues" Eigenvalues, "weights" Weights, "loadings" Loadings, "scores" Scores, "row_coordinates" RowCoordinates, "column_coordinates" ColumnCoordinates }
    Scheme "scheme" { "auto" Auto, "shuffle" Shuffle, "flip" Flip }
    SchemeReason "reason" { "asked" Asked, "clusters" Clusters, "survey_weights" SurveyWeights, "covariates" Covariates, "permutations" Permutations,
        "few_rows" FewRows, "categorical" Categorical, "scattered_gaps" ScatteredGaps, "row_sizes" RowSizes,
        "earlier_scores" EarlierScores }
    Solver "solver" { "auto" Auto, "eigen" Eigen, "dual" Dual, "gsvd" Gsvd }
    Unit "unit" { "cases" Cases, "rows" Rows }
    Unknown "unknown" { "raise" Raise, "passive" Passive }
}

/// Hands an array to NumPy, in C order.
pub(super) fn array<D: Dimension>(py: Python<'_>, values: Array<f64, D>) -> Bound<'_, PyAny> {
    let values: ArrayD<f64> = if values.is_standard_layout() {
        values.into_dyn()
    } else {
        values.as_standard_layout().into_owned().into_dyn()
    };
    values.into_pyarray(py).into_any()
}

pub(super) fn messages(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

pub(super) fn level_from_python(value: &Bound<'_, PyAny>) -> PyResult<Level> {
    Ok(match () {
        () if value.is_instance_of::<PyString>() => Level::Text(value.str()?.to_string_lossy().into_owned()),
        () if value.is_instance_of::<PyBool>() => Level::Bool(value.extract()?),
        () if value.is_instance_of::<PyFloat>() => value.extract::<f64>()?.into(),
        () => value.extract().map(Level::Integer).or_else(|_| value.str().map(|text| Level::Text(text.to_string())))?,
    })
}

pub(super) fn level_to_python<'py>(py: Python<'py>, level: &Level) -> PyResult<Bound<'py, PyAny>> {
    match level {
        Level::Bool(value) => value.into_bound_py_any(py),
        Level::Integer(value) => value.into_bound_py_any(py),
        Level::Real(value) => value.into_bound_py_any(py),
        Level::Text(_) | Level::Missing => level.to_string().into_bound_py_any(py),
    }
}

pub(super) type PyLabel<'py> = (usize, usize, Option<Bound<'py, PyAny>>);

pub(super) fn labels<'py>(py: Python<'py>, labels: &[Label]) -> PyResult<Vec<PyLabel<'py>>> {
    let convert = |label: &Label| {
        Ok((label.set, label.variable, label.level.as_ref().map(|level| level_to_python(py, level)).transpose()?))
    };
    labels.iter().map(convert).collect()
}
