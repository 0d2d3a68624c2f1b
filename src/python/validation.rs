//! Cross-validation.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::convert::{Array, Named, array, record, with};
use super::fit::Fit;
use super::input::DataInput;
use super::runtime::Watch;
use super::study::RowOptions;
use crate::{CrossValidation, Folds};

record! {
    Validated {
        candidates: Vec<Vec<f64>>,
        losses: Array,
        agreement: Option<Array>,
        held_out_correlations: Option<Array>,
        standard_errors: Option<Array>,
        best: usize,
        best_n_components: Option<usize>,
        best_fit: Py<Fit>,
        criterion: &'static str,
        saturated: Vec<usize>,
        n_folds: usize,
        held_out_patterns: bool,
        n_near_best: usize,
    }
}

#[derive(FromPyObject)]
pub(super) enum FoldsInput<'py> {
    Labels(PyReadonlyArray1<'py, usize>),
    Count(usize),
    Splits(Vec<(PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, usize>)>),
}

pub(super) fn folds_of(folds: Option<FoldsInput>) -> Folds {
    match folds {
        Some(FoldsInput::Labels(labels)) => Folds::Labels(labels.as_array().to_vec()),
        Some(FoldsInput::Count(count)) => Folds::Count(count),
        Some(FoldsInput::Splits(splits)) => Folds::Splits(
            splits.iter().map(|(train, test)| (train.as_array().to_vec(), test.as_array().to_vec())).collect(),
        ),
        None => Folds::LeaveOneOut,
    }
}

#[pyfunction]
#[pyo3(signature = (fit, data, watch, *, candidates, folds, rows, criterion, target, seed, keep_components))]
pub(super) fn cross_validate(
    py: Python<'_>,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    candidates: Option<Vec<Vec<f64>>>,
    folds: Option<FoldsInput>,
    rows: &RowOptions,
    criterion: Option<&str>,
    target: Option<usize>,
    seed: u64,
    keep_components: bool,
) -> PyResult<Validated> {
    let folds = folds_of(folds);
    let validation =
        CrossValidation::new().folds(folds).seed(seed).keep_components(keep_components).rows(rows.0.clone());
    let validation = with(validation, candidates, CrossValidation::ridges_by_set);
    let validation = with(validation, criterion.map(Named::parse).transpose()?, CrossValidation::criterion);
    let validation = with(validation, target, CrossValidation::target);
    let data = data.data()?;
    let found = watch.run(|progress, _| validation.progress(progress).run(&fit.0, &data))?;
    Ok(Validated {
        n_near_best: found.near_best(0.01).len(),
        candidates: found.ridges,
        losses: array(py, found.losses),
        agreement: found.agreement.map(|values| array(py, values)),
        held_out_correlations: found.held_out_correlations.map(|values| array(py, values)),
        standard_errors: found.standard_errors.map(|values| array(py, values)),
        best: found.best,
        best_n_components: found.best_n_components,
        best_fit: Py::new(py, Fit(found.best_fit))?,
        criterion: found.criterion.name(),
        saturated: found.saturated,
        n_folds: found.n_folds,
        held_out_patterns: found.held_out_patterns,
    })
}
