//! The tests of components and of many candidates.

use numpy::PyReadonlyArray3;
use pyo3::prelude::*;

use super::convert::{Array, Named, array, counts, names, record, with};
use super::fit::Fit;
use super::input::DataInput;
use super::messages::{Notice, notices};
use super::runtime::Watch;
use super::study::RowOptions;
use crate::{PermutationTest, Screen};

record! {
    TestedComponents {
        statistics: Array,
        null: Array,
        pvalues: Array,
        overall_pvalue: f64,
        n_used: Array,
        methods: Vec<&'static str>,
        schemes: Vec<&'static str>,
        reasons: Vec<&'static str>,
        groups: Vec<Vec<usize>>,
        unit: &'static str,
        n_strata: usize,
        n_candidates: usize,
        used_theil: bool,
        warnings: Vec<Notice>,
    }
    Screened {
        statistics: Array,
        pvalues: Array,
        pvalues_fwer: Array,
        pvalues_fdr: Array,
        n_used: Option<Vec<usize>>,
        scheme: &'static str,
        reason: &'static str,
        warnings: Vec<Notice>,
    }
}

/// The options that all tests share.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Test(pub PermutationTest);

#[pymethods]
impl Test {
    #[new]
    #[pyo3(signature = (*, n_resamples, seed, scheme, rows, permutations, stop_after))]
    fn new(
        n_resamples: usize,
        seed: u64,
        scheme: &str,
        rows: &RowOptions,
        permutations: Option<PyReadonlyArray3<u32>>,
        stop_after: Option<usize>,
    ) -> PyResult<Self> {
        let test = PermutationTest::new(n_resamples).seed(seed).scheme(Named::parse(scheme)?).rows(rows.0.clone());
        let test = with(test, permutations.map(|given| given.as_array().to_owned()), PermutationTest::permutations);
        Ok(Self(with(test, stop_after, PermutationTest::stop_after)))
    }

    #[pyo3(signature = (fit, data, watch, *, method, against))]
    fn components(
        &self,
        py: Python<'_>,
        fit: &Fit,
        data: DataInput,
        watch: Watch,
        method: &str,
        against: Option<usize>,
    ) -> PyResult<TestedComponents> {
        let test = with(self.0.clone().method(Named::parse(method)?), against, PermutationTest::against);
        let data = data.data()?;
        let found =
            watch.run(|progress, executor| test.progress(progress).run_on(fit.0.estimator(), &data, executor))?;
        Ok(TestedComponents {
            statistics: array(py, found.statistics),
            null: array(py, found.null),
            pvalues: array(py, found.pvalues),
            overall_pvalue: found.overall_pvalue,
            n_used: counts(py, &found.n_used),
            methods: names(&found.methods),
            schemes: names(&found.schemes),
            reasons: names(&found.scheme_reasons),
            groups: found.groups,
            unit: found.unit.name(),
            n_strata: found.n_strata,
            n_candidates: found.n_ridges,
            used_theil: found.used_theil,
            warnings: notices(&found.warnings),
        })
    }
}

#[pyfunction]
#[pyo3(signature = (data, watch, *, n_resamples, seed, ridges, scale, scheme, rows, stop_after))]
pub(super) fn screen(
    py: Python<'_>,
    data: DataInput,
    watch: Watch,
    n_resamples: usize,
    seed: u64,
    ridges: (f64, f64),
    scale: bool,
    scheme: &str,
    rows: &RowOptions,
    stop_after: Option<usize>,
) -> PyResult<Screened> {
    let screen = Screen::new(n_resamples)
        .seed(seed)
        .ridges(ridges.0, ridges.1)
        .scale(scale)
        .scheme(Named::parse(scheme)?)
        .rows(rows.0.clone());
    let screen = with(screen, stop_after, Screen::stop_after);
    let data = data.data()?;
    let found = watch.run(|progress, executor| screen.progress(progress).run_on(&data, executor))?;
    Ok(Screened {
        statistics: array(py, found.statistics),
        pvalues: array(py, found.pvalues),
        pvalues_fwer: array(py, found.pvalues_fwer),
        pvalues_fdr: array(py, found.pvalues_fdr),
        n_used: found.n_used,
        scheme: found.scheme.name(),
        reason: found.scheme_reason.name(),
        warnings: notices(&found.warnings),
    })
}
