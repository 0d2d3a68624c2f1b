//! The tests of terms, of pairs, of supplementary variables and of dispersion.

use pyo3::prelude::*;

use super::convert::{Array, Named, array, counts, level_to_python, names, record};
use super::fit::Fit;
use super::input::{DataInput, SetInput};
use super::messages::{Notice, notices};
use super::permutation::Test;
use super::runtime::Watch;
use crate::{Level, TermsResult};

record! {
    TestedTerms {
        names: Vec<String>,
        df: Array,
        r2: Array,
        statistics: Array,
        pvalues: Array,
        n_used: Array,
        error_df: Array,
        error_r2: Array,
        is_between: Vec<bool>,
        schemes: Vec<&'static str>,
        reasons: Vec<&'static str>,
        unit: &'static str,
        residual_df: usize,
        residual_r2: f64,
        n_strata: usize,
        warnings: Vec<Notice>,
    }
    TestedDispersion {
        levels: Vec<Py<PyAny>>,
        groups: Array,
        distances: Array,
        statistic: f64,
        null: Array,
        pvalue: f64,
        n_strata: usize,
        warnings: Vec<Notice>,
    }
}

impl TestedTerms {
    fn of(py: Python<'_>, found: TermsResult) -> Self {
        Self {
            names: found.names,
            df: counts(py, &found.df),
            r2: array(py, found.r2),
            statistics: array(py, found.statistics),
            pvalues: array(py, found.pvalues),
            n_used: counts(py, &found.n_used),
            error_df: counts(py, &found.error_df),
            error_r2: array(py, found.error_r2),
            is_between: found.is_between,
            schemes: names(&found.schemes),
            reasons: names(&found.scheme_reasons),
            unit: found.unit.name(),
            residual_df: found.residual_df,
            residual_r2: found.residual_r2,
            n_strata: found.n_strata,
            warnings: notices(&found.warnings),
        }
    }
}

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Terms(crate::Terms);

#[pymethods]
impl Terms {
    #[new]
    #[pyo3(signature = (*, in_sequence, groups, containing, split_plot))]
    fn new(
        in_sequence: bool,
        groups: Vec<(String, Vec<usize>)>,
        containing: Vec<(String, String)>,
        split_plot: bool,
    ) -> Self {
        let terms = if in_sequence { crate::Terms::in_sequence() } else { crate::Terms::by_margin() };
        let terms = groups.into_iter().fold(terms, |terms, (name, variables)| terms.group(name, variables));
        let terms = containing.into_iter().fold(terms, |terms, (higher, lower)| terms.contains(higher, lower));
        Self(if split_plot { terms.split_plot() } else { terms })
    }
}

fn levels<'a>(py: Python<'_>, levels: impl IntoIterator<Item = &'a Level>) -> PyResult<Vec<Py<PyAny>>> {
    levels.into_iter().map(|level| level_to_python(py, level).map(Bound::unbind)).collect()
}

#[pyfunction]
pub(super) fn test_terms(
    py: Python<'_>,
    test: &Test,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    terms: &Terms,
) -> PyResult<TestedTerms> {
    let data = data.data()?;
    let found = watch.run(|progress, executor| {
        test.0.clone().progress(progress).run_terms_on(fit.0.estimator(), &data, &terms.0, executor)
    })?;
    Ok(TestedTerms::of(py, found))
}

/// Also gives the levels of the pairs, one pair after another, and the adjusted p-values.
#[pyfunction]
pub(super) fn test_pairs(
    py: Python<'_>,
    test: &Test,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    terms: &Terms,
    name: &str,
) -> PyResult<(TestedTerms, Vec<Py<PyAny>>, Array)> {
    let data = data.data()?;
    let found = watch.run(|progress, executor| {
        test.0.clone().progress(progress).run_pairs_on(fit.0.estimator(), &data, &terms.0, name, executor)
    })?;
    Ok((TestedTerms::of(py, found.tests), levels(py, found.pairs.as_flattened())?, array(py, found.pvalues_fwer)))
}

/// Also gives each variable's R² on the map, and its rows.
#[pyfunction]
pub(super) fn test_supplementary(
    py: Python<'_>,
    test: &Test,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    columns: SetInput,
    components: Vec<usize>,
) -> PyResult<(TestedTerms, Array, Array)> {
    let (data, columns) = (data.data()?, columns.set()?);
    let found = watch.run(|progress, executor| {
        test.0.clone().progress(progress).run_supplementary_on(&fit.0, &data, columns, &components, executor)
    })?;
    Ok((TestedTerms::of(py, found.tests), array(py, found.r2), counts(py, &found.n_rows)))
}

#[pyfunction]
pub(super) fn test_dispersion(
    py: Python<'_>,
    test: &Test,
    data: DataInput,
    watch: Watch,
) -> PyResult<TestedDispersion> {
    let data = data.data()?;
    let found = watch.run(|progress, executor| test.0.clone().progress(progress).run_dispersion_on(&data, executor))?;
    Ok(TestedDispersion {
        levels: levels(py, &found.levels)?,
        groups: counts(py, &found.groups),
        distances: array(py, found.distances),
        statistic: found.statistic,
        null: array(py, found.null),
        pvalue: found.pvalue,
        n_strata: found.n_strata,
        warnings: notices(&found.warnings),
    })
}
