//! The bootstrap and sampling studies, and their replicates.

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::convert::{Array, Named, array, record};
use super::fit::Fit;
use super::input::DataInput;
use super::messages::Notice;
use super::runtime::{Watch, compute};
use super::stored::{decode, encode};
use super::study::RowOptions;
use crate::{Bootstrap, BootstrapResult, Data, Error, Estimate, Result, SamplingStudy, SamplingStudyResult};

record! {
    Bootstrapped { resamples: Py<Resamples>, n_degenerate: usize, unit: &'static str }
    Sampled { resamples: Py<Resamples>, mse: Array, squared_bias: Array, variance: Array, n_degenerate: Array, quantity: &'static str }
    Summary {
        value: Array,
        mean: Array,
        bias: Array,
        std_error: Array,
        ratio: Array,
        covariance: Array,
        zero_crossing: Array,
        pvalues: Array,
        n_observed: Array,
    }
}

#[pyfunction]
#[pyo3(signature = (fit, data, watch, *, n_resamples, seed, align, match_size, rows))]
pub(super) fn bootstrap(
    py: Python<'_>,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    n_resamples: usize,
    seed: u64,
    align: &str,
    match_size: bool,
    rows: &RowOptions,
) -> PyResult<Bootstrapped> {
    let bootstrap =
        Bootstrap::new(n_resamples).seed(seed).align(Named::parse(align)?).match_size(match_size).rows(rows.0.clone());
    let data = data.data()?;
    let found = watch.run(|progress, executor| bootstrap.progress(progress).run_on(fit.0.clone(), &data, executor))?;
    let estimator = fit.0.estimator();
    let usual = || Result::Ok(crate::Unit::of_fit(&estimator.training().recipe, &estimator.inputs(&data)?));
    let has_clusters = rows.0.clusters.is_some() || rows.0.study.as_ref().is_some_and(|study| study.clusters.is_some());
    let unit = match () {
        () if found.drew_patterns() => "patterns",
        () if has_clusters && rows.0.unit != Some(crate::Unit::Sets) => "clusters",
        () => rows.0.unit.map_or_else(usual, Ok)?.name(),
    };
    Ok(Bootstrapped {
        n_degenerate: found.n_degenerate(),
        unit,
        resamples: Py::new(py, Resamples(Drawn::Bootstrap(found)))?,
    })
}

#[pyfunction]
#[pyo3(signature = (fit, data, watch, *, sample_sizes, ridges, n_resamples, seed, align))]
pub(super) fn sampling_study(
    py: Python<'_>,
    fit: &Fit,
    data: DataInput,
    watch: Watch,
    sample_sizes: Vec<usize>,
    ridges: Vec<f64>,
    n_resamples: usize,
    seed: u64,
    align: &str,
) -> PyResult<Sampled> {
    let study = SamplingStudy::new(sample_sizes, ridges, n_resamples).seed(seed).align(Named::parse(align)?);
    let data = data.data()?;
    let found = watch.run(|progress, _| study.progress(progress).run(&fit.0, &data))?;
    Ok(Sampled {
        mse: array(py, found.mse.clone()),
        squared_bias: array(py, found.squared_bias.clone()),
        variance: array(py, found.variance.clone()),
        n_degenerate: array(py, found.n_degenerate.mapv(|count| count as f64)),
        quantity: found.quantity.name(),
        resamples: Py::new(py, Resamples(Drawn::Study(found)))?,
    })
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
        let quantity = Named::parse(&choice.quantity)?;
        let (size, ridge) = choice.cell;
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

    fn summary(&self, py: Python<'_>, choice: Choice) -> PyResult<Summary> {
        let found = self.on_estimate(py, &choice, |estimate| estimate.summary())?;
        let n_observed = ndarray::Array2::from_shape_fn(found.value.dim(), |(point, _)| found.n_observed[point] as f64);
        Ok(Summary {
            value: array(py, found.value),
            mean: array(py, found.mean),
            bias: array(py, found.bias),
            std_error: array(py, found.std_error),
            covariance: array(py, found.covariance),
            zero_crossing: array(py, found.zero_crossing),
            pvalues: array(py, found.pvalues),
            n_observed: array(py, n_observed),
            ratio: array(py, found.ratio),
        })
    }

    fn selection_frequency(&self, py: Python<'_>, n_jobs: Option<usize>) -> PyResult<Array> {
        let Drawn::Bootstrap(bootstrap) = &self.0 else {
            return Err(Error::mismatch("a study selects no columns").into());
        };
        Ok(array(py, compute(py, n_jobs, || bootstrap.selection_frequency())?))
    }

    fn interval(&self, py: Python<'_>, choice: Choice, level: f64, method: Option<&str>) -> PyResult<(Array, Array)> {
        let method = method.map(Named::parse).transpose()?;
        let (low, high) = self.on_estimate(py, &choice, |estimate| estimate.interval(level, method))?;
        Ok((array(py, low), array(py, high)))
    }

    fn interval_warning(&self, py: Python<'_>, choice: Choice) -> PyResult<Option<Notice>> {
        Ok(self.on_estimate(py, &choice, |estimate| estimate.interval_warning())?.as_ref().map(Notice::from))
    }

    fn replicates(&self, py: Python<'_>, choice: Choice, points: Option<Vec<usize>>, absent: f64) -> PyResult<Array> {
        Ok(array(py, self.on_estimate(py, &choice, |estimate| estimate.replicates_with(points.as_deref(), absent))?))
    }

    fn counts(&self, py: Python<'_>, data: DataInput, replicate: usize) -> PyResult<Array> {
        let (Drawn::Bootstrap(bootstrap), data) = (&self.0, data.data()?) else {
            return Err(Error::mismatch("a study keeps no counts").into());
        };
        Ok(array(py, compute(py, None, || bootstrap.counts(&data, replicate))?))
    }
}
