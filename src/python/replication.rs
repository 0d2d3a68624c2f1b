//! Validation.

use pyo3::prelude::*;

use super::convert::{Array, array, record, with};
use super::fit::Fit;
use super::input::DataInput;
use super::messages::{Notice, notices};
use super::runtime::Watch;
use super::study::RowOptions;
use super::validation::{FoldsInput, folds_of};
use crate::inference::held_out_interval;
use crate::{Classification, Validation};

record! {
    Replicated {
        scores: Array,
        correlations: Array,
        variances: Array,
        freedom: Array,
        loadings: Array,
        pvalues: Array,
        pvalues_fdr: Array,
        pvalues_fwer: Array,
        stability: Array,
        classified: Option<Py<Classified>>,
        r2: Option<Array>,
        n_folds: usize,
        n_repeats: usize,
        held_out_patterns: bool,
        warnings: Vec<Notice>,
    }
    Classified {
        error: f64,
        balanced_error: f64,
        confusion: Array,
        probabilities: Array,
        roc: Vec<Array>,
        auc: Array,
        errors: Array,
        balanced_errors: Array,
    }
}

fn classified(py: Python<'_>, found: Classification) -> PyResult<Py<Classified>> {
    let classified = Classified {
        error: found.error,
        balanced_error: found.balanced_error,
        confusion: array(py, found.confusion),
        probabilities: array(py, found.probabilities),
        roc: found.roc.into_iter().map(|curve| array(py, curve)).collect(),
        auc: array(py, found.auc),
        errors: array(py, found.errors),
        balanced_errors: array(py, found.balanced_errors),
    };
    Py::new(py, classified)
}

#[pyfunction]
#[pyo3(signature = (fit, data, watch, *, folds, repeats, target, rows, seed))]
pub(super) fn validate(
    py: Python<'_>,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    folds: Option<FoldsInput>,
    repeats: usize,
    target: Option<usize>,
    rows: &RowOptions,
    seed: u64,
) -> PyResult<Replicated> {
    let validation = Validation::new().folds(folds_of(folds)).repeats(repeats).seed(seed).rows(rows.0.clone());
    let validation = with(validation, target, Validation::target);
    let fit = fit.multiset()?;
    let data = data.data()?;
    let found = watch.run(|progress, executor| validation.progress(progress).run_on(fit, &data, executor))?;
    Ok(Replicated {
        scores: array(py, found.scores),
        correlations: array(py, found.correlations),
        variances: array(py, found.variances),
        freedom: array(py, found.freedom),
        loadings: array(py, found.loadings),
        pvalues: array(py, found.pvalues),
        pvalues_fdr: array(py, found.pvalues_fdr),
        pvalues_fwer: array(py, found.pvalues_fwer),
        stability: array(py, found.stability),
        classified: found.classification.map(|found| classified(py, found)).transpose()?,
        r2: found.r2.map(|values| array(py, values)),
        n_folds: found.n_folds,
        n_repeats: found.n_repeats,
        held_out_patterns: found.held_out_patterns,
        warnings: notices(&found.warnings),
    })
}

#[pyfunction]
pub(super) fn correlation_interval(
    py: Python<'_>,
    correlations: numpy::PyReadonlyArray3<f64>,
    variances: numpy::PyReadonlyArray3<f64>,
    freedom: numpy::PyReadonlyArray3<f64>,
    level: f64,
) -> PyResult<(Array, Array)> {
    let (low, high) = held_out_interval(correlations.as_array(), variances.as_array(), freedom.as_array(), level)?;
    Ok((array(py, low), array(py, high)))
}
