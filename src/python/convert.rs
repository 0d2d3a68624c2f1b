//! Option names and results, between Rust and Python.

use ndarray::{ArrayD, Dimension};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyString};

use crate::data::Meaning;
use crate::{
    Adjustment, Align, ConstraintScale, Criterion, Error, Interval, Label, Level, Method, Missing, Quantity, Result,
    RowTransform, Scheme, SchemeReason, Solver, Unit, Unknown,
};

/// Defines result classes, whose fields Python reads.
macro_rules! record {
    ($($(#[$about:meta])* $name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        #[pyo3::pyclass(frozen, get_all, module = "gcano._core")]
        $(#[$about])*
        pub(super) struct $name { $(pub $field: $kind),* }
    )*};
}
pub(super) use record;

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
    Criterion "criterion" { "held_out" HeldOut, "reconstruction" Reconstruction, "ridge_reconstruction" RidgeReconstruction, "prediction" Prediction, "balanced_error" BalancedError }
    Interval "method" { "percentile" Percentile, "basic" Basic, "normal" Normal }
    Method "method" { "auto" Auto, "stepwise" Stepwise, "restricted" Restricted }
    Meaning "meaning" { "variables" Variables, "coordinates" Coordinates, "distances" Distances }
    RowTransform "y_transform" { "hellinger" Hellinger, "chord" Chord }
    Missing "missing" { "raise" Raise, "passive" Passive, "category" Category }
    Quantity "quantity" { "eigenvalues" Eigenvalues, "weights" Weights, "loadings" Loadings, "scores" Scores, "row_coordinates" RowCoordinates, "column_coordinates" ColumnCoordinates }
    Scheme "scheme" { "auto" Auto, "shuffle" Shuffle, "flip" Flip }
    SchemeReason "reason" { "asked" Asked, "clusters" Clusters, "survey_weights" SurveyWeights, "covariates" Covariates, "permutations" Permutations,
        "few_rows" FewRows, "categorical" Categorical, "scattered_gaps" ScatteredGaps, "row_sizes" RowSizes,
        "earlier_scores" EarlierScores, "time" Time, "positions" Positions }
    Solver "solver" { "auto" Auto, "eigen" Eigen, "dual" Dual, "gsvd" Gsvd }
    Unit "unit" { "cases" Cases, "rows" Rows, "sets" Sets }
    Unknown "unknown" { "raise" Raise, "passive" Passive }
}

/// A NumPy array.
pub(super) type Array = Py<PyAny>;

fn in_c_order(py: Python<'_>, values: ArrayD<f64>) -> Bound<'_, PyArrayDyn<f64>> {
    if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() }.into_pyarray(py)
}

pub(super) fn array<D: Dimension>(py: Python<'_>, values: ndarray::Array<f64, D>) -> Array {
    in_c_order(py, values.into_dyn()).into_any().unbind()
}

pub(super) fn frozen_array(py: Python<'_>, values: ArrayD<f64>) -> Array {
    let array = in_c_order(py, values);
    array.readwrite().make_nonwriteable();
    array.into_any().unbind()
}

/// An array of integers.
pub(super) fn counts(py: Python<'_>, values: &[usize]) -> Array {
    values.iter().map(|&count| count as i64).collect::<Vec<_>>().into_pyarray(py).into_any().unbind()
}

pub(super) fn names<T: Named>(values: &[T]) -> Vec<&'static str> {
    values.iter().map(|value| value.name()).collect()
}

/// Sets an option of a builder, if it is given.
pub(super) fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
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

/// The set, the variable and the level of a coded column.
pub(super) type PyLabel = (usize, usize, Option<Py<PyAny>>);

pub(super) fn labels(py: Python<'_>, labels: &[Label]) -> PyResult<Vec<PyLabel>> {
    let convert = |label: &Label| {
        let level = label.level.as_ref().map(|level| level_to_python(py, level)).transpose()?;
        Ok((label.set, label.variable, level.map(Bound::unbind)))
    };
    labels.iter().map(convert).collect()
}
