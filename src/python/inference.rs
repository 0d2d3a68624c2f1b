//! The resampling calls.

use numpy::{PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use super::convert::{Named, array, dict, messages};
use super::fit::Fit;
use super::input::DataInput;
use super::runtime::{Watch, compute};
use super::stored::{decode, encode};
use crate::inference::Plan;
use crate::{
    Bootstrap, BootstrapResult, CrossValidation, Data, Error, Estimate, Folds, PermutationTest, Progress, Result,
    SamplingStudy, SamplingStudyResult, Screen, Terms,
};

type Labels<'py> = Option<PyReadonlyArray1<'py, usize>>;

fn labels(labels: &Labels) -> Option<Vec<usize>> {
    labels.as_ref().map(|labels| labels.as_array().to_vec())
}

/// Sets an option of a builder, if it is given.
fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct TestOptions<'py> {
    n_resamples: usize,
    seed: u64,
    method: String,
    scheme: String,
    unit: Option<String>,
    against: Option<usize>,
    strata: Labels<'py>,
    clusters: Labels<'py>,
    permutations: Option<PyReadonlyArray3<'py, u32>>,
    stop_after: Option<usize>,
}

fn test_with(options: TestOptions) -> Result<PermutationTest> {
    let test = PermutationTest::new(options.n_resamples)
        .seed(options.seed)
        .method(Named::parse(&options.method)?)
        .scheme(Named::parse(&options.scheme)?);
    let test = with(test, options.unit.as_deref().map(Named::parse).transpose()?, PermutationTest::unit);
    let test = with(test, options.against, PermutationTest::against);
    let test = with(test, labels(&options.clusters), PermutationTest::clusters);
    let test = with(test, labels(&options.strata), PermutationTest::strata);
    let test = with(test, options.permutations.map(|given| given.as_array().to_owned()), PermutationTest::permutations);
    Ok(with(test, options.stop_after, PermutationTest::stop_after))
}

#[pyfunction]
pub(super) fn test_terms<'py>(
    py: Python<'py>,
    fit: &Fit,
    data: DataInput,
    options: TestOptions,
    terms: (bool, Vec<(String, Vec<usize>)>),
    watch: Watch,
) -> PyResult<Bound<'py, PyDict>> {
    let (test, data, (in_sequence, groups)) = (test_with(options)?, data.data()?, terms);
    let terms = if in_sequence { Terms::in_sequence() } else { Terms::by_margin() };
    let terms = groups.into_iter().fold(terms, |terms, (name, variables)| terms.group(name, variables));
    let found = watch
        .run(|progress, executor| test.progress(progress).run_terms_on(fit.0.estimator(), &data, &terms, executor))?;
    let schemes: Vec<_> = found.schemes.iter().map(|scheme| scheme.name()).collect();
    dict!(py, df: found.df, r2: array(py, found.r2), statistics: array(py, found.statistics), pvalues: array(py, found.pvalues), n_used: found.n_used,
        schemes: schemes, reason: found.scheme_reason.name(), unit: found.unit.name(), residual_df: found.residual_df, residual_r2: found.residual_r2,
        n_strata: found.n_strata, warnings: messages(&found.warnings))
}

#[pyfunction]
pub(super) fn permutation_test<'py>(
    py: Python<'py>,
    fit: &Fit,
    data: DataInput,
    options: TestOptions,
    watch: Watch,
) -> PyResult<Bound<'py, PyDict>> {
    let (test, data) = (test_with(options)?, data.data()?);
    let found = watch.run(|progress, executor| test.progress(progress).run_on(fit.0.estimator(), &data, executor))?;
    let methods: Vec<_> = found.methods.iter().map(|method| method.name()).collect();
    let schemes: Vec<_> = found.schemes.iter().map(|scheme| scheme.name()).collect();
    let reasons: Vec<_> = found.scheme_reasons.iter().map(|reason| reason.name()).collect();
    dict!(py, schemes: schemes, reasons: reasons, groups: found.groups, unit: found.unit.name(), statistics: array(py, found.statistics), null: array(py, found.null), pvalues: array(py, found.pvalues), overall_pvalue: found.overall_pvalue,
        n_used: found.n_used, methods: methods, n_strata: found.n_strata, used_theil: found.used_theil, n_ridges: found.n_ridges, warnings: messages(&found.warnings))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct ScreenOptions<'py> {
    n_resamples: usize,
    seed: u64,
    ridge: (f64, f64),
    scale: bool,
    stop_after: Option<usize>,
    scheme: String,
    strata: Labels<'py>,
    clusters: Labels<'py>,
}

#[pyfunction]
pub(super) fn screen<'py>(
    py: Python<'py>,
    data: DataInput,
    options: ScreenOptions,
    watch: Watch,
) -> PyResult<Bound<'py, PyDict>> {
    let screen = Screen::new(options.n_resamples)
        .seed(options.seed)
        .ridges(options.ridge.0, options.ridge.1)
        .scale(options.scale)
        .scheme(Named::parse(&options.scheme)?);
    let screen =
        with(with(screen, options.stop_after, Screen::stop_after), labels(&options.clusters), Screen::clusters);
    let (screen, data) = (with(screen, labels(&options.strata), Screen::strata), data.data()?);
    let found = watch.run(|progress, executor| screen.progress(progress).run_on(&data, executor))?;
    dict!(py, statistics: array(py, found.statistics), pvalues: array(py, found.pvalues), pvalues_fwer: array(py, found.pvalues_fwer),
        pvalues_fdr: array(py, found.pvalues_fdr), n_used: found.n_used, scheme: found.scheme.name(), reason: found.scheme_reason.name(), warnings: messages(&found.warnings))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct ValidationOptions<'py> {
    ridges: Option<Vec<Vec<f64>>>,
    /// With no labels either, each case is left out on its own.
    n_folds: Option<usize>,
    fold_labels: Labels<'py>,
    unit: String,
    clusters: Labels<'py>,
    criterion: Option<String>,
    seed: u64,
    keep_components: bool,
}

#[pyfunction]
pub(super) fn cross_validate<'py>(
    py: Python<'py>,
    fit: &Fit,
    data: DataInput,
    options: ValidationOptions,
    watch: Watch,
) -> PyResult<Bound<'py, PyDict>> {
    let folds = labels(&options.fold_labels)
        .map(Folds::Labels)
        .or(options.n_folds.map(Folds::Count))
        .unwrap_or(Folds::LeaveOneOut);
    let validation = CrossValidation::new().folds(folds).seed(options.seed).keep_components(options.keep_components);
    let validation =
        with(validation.unit(Named::parse(&options.unit)?), labels(&options.clusters), CrossValidation::clusters);
    let validation = with(validation, options.ridges, CrossValidation::ridges_by_set);
    let validation =
        with(validation, options.criterion.as_deref().map(Named::parse).transpose()?, CrossValidation::criterion);
    let data = data.data()?;
    let found = watch.run(|progress, _| validation.progress(progress).run(&fit.0, &data))?;
    dict!(py, _n_folds: found.n_folds, _n_near_best: found.near_best(0.01).len(),
        ridges: found.ridges, losses: array(py, found.losses), agreement: found.agreement.map(|agreement| array(py, agreement)), best: found.best,
        best_n_components: found.best_n_components, best_fit: Fit(found.best_fit), criterion: found.criterion.name(),
        held_out_correlations: found.held_out_correlations.map(|correlations| array(py, correlations)), _saturated: found.saturated,
        standard_errors: found.standard_errors.map(|errors| array(py, errors)))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct BootstrapOptions<'py> {
    n_resamples: usize,
    seed: u64,
    align: String,
    match_size: bool,
    unit: String,
    strata: Labels<'py>,
    clusters: Labels<'py>,
}

#[pyfunction]
pub(super) fn bootstrap(
    fit: &Fit,
    data: DataInput,
    options: BootstrapOptions,
    watch: Watch,
) -> PyResult<(Resamples, usize)> {
    let bootstrap = Bootstrap::new(options.n_resamples)
        .seed(options.seed)
        .align(Named::parse(&options.align)?)
        .unit(Named::parse(&options.unit)?)
        .match_size(options.match_size);
    let bootstrap = with(bootstrap, labels(&options.strata), Bootstrap::strata);
    let (bootstrap, data) = (with(bootstrap, labels(&options.clusters), Bootstrap::clusters), data.data()?);
    let found = watch.run(|progress, executor| bootstrap.progress(progress).run_on(fit.0.clone(), &data, executor))?;
    let n_degenerate = found.n_degenerate();
    Ok((Resamples(Drawn::Bootstrap(found)), n_degenerate))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct StudyOptions {
    sample_sizes: Vec<usize>,
    ridges: Vec<f64>,
    n_resamples: usize,
    seed: u64,
    align: String,
}

#[pyfunction]
pub(super) fn sampling_study<'py>(
    py: Python<'py>,
    fit: &Fit,
    data: DataInput,
    options: StudyOptions,
    watch: Watch,
) -> PyResult<Bound<'py, PyDict>> {
    let study = SamplingStudy::new(options.sample_sizes, options.ridges, options.n_resamples).seed(options.seed);
    let (study, data) = (study.align(Named::parse(&options.align)?), data.data()?);
    let found = watch.run(|progress, _| study.progress(progress).run(&fit.0, &data))?;
    dict!(py, mse: array(py, found.mse.clone()), squared_bias: array(py, found.squared_bias.clone()), variance: array(py, found.variance.clone()),
        n_degenerate: array(py, found.n_degenerate.mapv(|count| count as f64)), quantity: found.quantity.name(), resamples: Resamples(Drawn::Study(found)))
}

#[derive(Serialize, Deserialize)]
enum Drawn {
    Bootstrap(BootstrapResult),
    Study(SamplingStudyResult),
}

/// The replicates of a bootstrap or of a sampling study.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Resamples(Drawn);

/// Which estimate is meant.
#[derive(FromPyObject)]
struct Choice<'py> {
    quantity: String,
    /// The indices of a study's size and ridge.
    cell: (usize, usize),
    data: Option<DataInput<'py>>,
    n_jobs: Option<usize>,
}

impl Resamples {
    fn on_estimate<T: Send>(
        &self,
        py: Python<'_>,
        choice: &Choice,
        work: impl FnOnce(Estimate) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (quantity, (size, ridge)) = (Named::parse(&choice.quantity)?, choice.cell);
        let data: Option<Data> = choice.data.as_ref().map(DataInput::data).transpose()?;
        compute(py, choice.n_jobs, || match &self.0 {
            Drawn::Bootstrap(bootstrap) => work(bootstrap.estimate(quantity, data.as_ref())?),
            Drawn::Study(study) => work(study.estimate(size, ridge)?),
        })
    }
}

#[pymethods]
impl Resamples {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        Ok((encode(&self.0)?,))
    }

    fn summary<'py>(&self, py: Python<'py>, choice: Choice) -> PyResult<Bound<'py, PyDict>> {
        let found = self.on_estimate(py, &choice, |estimate| estimate.summary())?;
        let n_observed = ndarray::Array2::from_shape_fn(found.value.dim(), |(point, _)| found.n_observed[point] as f64);
        dict!(py, value: array(py, found.value), mean: array(py, found.mean), bias: array(py, found.bias), std_error: array(py, found.std_error),
            covariance: array(py, found.covariance), zero_crossing: array(py, found.zero_crossing), pvalues: array(py, found.pvalues),
            n_observed: array(py, n_observed), ratio: array(py, found.ratio))
    }

    fn selection_frequency<'py>(&self, py: Python<'py>, n_jobs: Option<usize>) -> PyResult<Bound<'py, PyAny>> {
        let Drawn::Bootstrap(bootstrap) = &self.0 else {
            return Err(Error::mismatch("a study selects no columns").into());
        };
        Ok(array(py, compute(py, n_jobs, || bootstrap.selection_frequency())?))
    }

    fn interval<'py>(
        &self,
        py: Python<'py>,
        choice: Choice,
        level: f64,
        method: Option<&str>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let method = method.map(Named::parse).transpose()?;
        let (low, high) = self.on_estimate(py, &choice, |estimate| estimate.interval(level, method))?;
        Ok((array(py, low), array(py, high)))
    }

    fn interval_warning(&self, py: Python<'_>, choice: Choice) -> PyResult<Option<String>> {
        Ok(self.on_estimate(py, &choice, |estimate| estimate.interval_warning())?.map(|warning| warning.to_string()))
    }

    fn replicates<'py>(
        &self,
        py: Python<'py>,
        choice: Choice,
        points: Option<Vec<usize>>,
        absent: f64,
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(array(py, self.on_estimate(py, &choice, |estimate| estimate.replicates_with(points.as_deref(), absent))?))
    }

    fn counts<'py>(&self, py: Python<'py>, data: DataInput, replicate: usize) -> PyResult<Bound<'py, PyAny>> {
        let (Drawn::Bootstrap(bootstrap), data) = (&self.0, data.data()?) else {
            return Err(Error::mismatch("a study keeps no counts").into());
        };
        Ok(array(py, compute(py, None, || bootstrap.counts(&data, replicate))?))
    }
}

/// A plan on a worker.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Work(Plan);

#[pymethods]
impl Work {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn compute<'py>(
        &self,
        py: Python<'py>,
        data: Option<DataInput>,
        start: usize,
        stop: usize,
        wanted: &[u8],
        n_jobs: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (data, wanted) = (data.as_ref().map(DataInput::data).transpose()?, decode(wanted)?);
        Ok(array(
            py,
            compute(py, Some(n_jobs), || self.0.compute(data.as_ref(), start..stop, &wanted, &Progress::new()))?,
        ))
    }
}
