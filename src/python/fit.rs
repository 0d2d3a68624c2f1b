//! A fit of either estimator.

use numpy::{PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::arrays::Arrays;
use super::convert::{Array, Named, PyLabel, array, counts, labels, record};
use super::facts::{Facts, Totals};
use super::input::{DataInput, SetInput, SourceInput};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::fits::AnyFit;
use crate::{Data, Error, MultisetFit, RedundancyFit, Result, Supplementary};

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Fit(pub AnyFit);

pub(super) const NO_ROWS: Error = Error::NeedsRows { what: "this" };

pub(super) fn lacks(name: &str) -> Error {
    Error::mismatch(format!("this fit has no {name}"))
}

record! {
    ChiSquare { statistic: f64, df: usize, pvalue: f64, least_expected: f64 }
    Wilks { wilks: Array, statistics: Array, df: Array, pvalues: Array }
    /// Supplementary variables.
    Placed {
        labels: Vec<PyLabel>,
        coordinates: Array,
        correlations: Array,
        multiple_correlations: Array,
        vtest: Array,
        eta2: Array,
        pvalues: Array,
        n_rows: Array,
    }
}

impl Placed {
    fn of(py: Python<'_>, found: Supplementary) -> PyResult<Self> {
        Ok(Self {
            labels: labels(py, &found.labels)?,
            coordinates: array(py, found.coordinates),
            correlations: array(py, found.correlations),
            multiple_correlations: array(py, found.multiple_correlations),
            vtest: array(py, found.vtest),
            eta2: array(py, found.eta2),
            pvalues: array(py, found.pvalues),
            n_rows: counts(py, &found.n_rows),
        })
    }
}

#[pyfunction]
pub(super) fn mean_correlations(py: Python<'_>, correlations: PyReadonlyArray3<f64>) -> Array {
    array(py, crate::mean_correlations(correlations.as_array()))
}

impl Fit {
    pub(super) fn multiset(&self) -> Result<&MultisetFit> {
        if let AnyFit::Multiset(fit) = &self.0 { Ok(fit) } else { Err(lacks("sets")) }
    }

    fn redundancy(&self) -> Result<&RedundancyFit> {
        if let AnyFit::Redundancy(fit) = &self.0 { Ok(fit) } else { Err(lacks("predictors")) }
    }
}

#[pymethods]
impl Fit {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        Ok((encode(&self.0)?,))
    }

    fn facts(&self, py: Python<'_>) -> PyResult<Facts> {
        Facts::of(py, &self.0)
    }

    /// The fit with what an earlier version did not store, from its training rows.
    fn completed(&self, py: Python<'_>, source: SourceInput, n_jobs: Option<usize>) -> PyResult<Self> {
        let held = source.hold()?;
        let fit = compute(py, n_jobs, || match &self.0 {
            AnyFit::Multiset(fit) => fit.completed(held.source()).map(AnyFit::Multiset),
            AnyFit::Redundancy(fit) => fit.completed(held.source()).map(AnyFit::Redundancy),
        });
        fit.map(Self)
    }

    #[getter]
    fn is_complete(&self) -> bool {
        match &self.0 {
            AnyFit::Multiset(fit) => fit.is_complete(),
            AnyFit::Redundancy(fit) => fit.is_complete(),
        }
    }

    fn totals(&self) -> Totals {
        Totals::of(&self.0)
    }

    fn selected(&self) -> PyResult<Vec<Vec<usize>>> {
        Ok(self.multiset()?.selected())
    }

    fn chi_square(&self) -> PyResult<ChiSquare> {
        let test = self.multiset()?.chi_square()?;
        Ok(ChiSquare {
            statistic: test.statistic,
            df: test.df,
            pvalue: test.pvalue,
            least_expected: test.least_expected,
        })
    }

    fn wilks_test(&self, py: Python<'_>) -> PyResult<Wilks> {
        let test = self.multiset()?.wilks_test()?;
        Ok(Wilks {
            wilks: array(py, test.wilks),
            statistics: array(py, test.statistics),
            df: array(py, test.df),
            pvalues: array(py, test.pvalues),
        })
    }

    fn labels(&self, py: Python<'_>) -> PyResult<Vec<PyLabel>> {
        match &self.0 {
            AnyFit::Multiset(fit) => labels(py, &fit.labels()),
            AnyFit::Redundancy(fit) => labels(py, &fit.labels()),
        }
    }

    fn arrays(fit: Py<Self>, source: Option<Py<PyAny>>, n_jobs: Option<usize>) -> Arrays {
        Arrays { fit, source, n_jobs }
    }

    fn transform(
        &self,
        py: Python<'_>,
        set: Option<usize>,
        new: DataInput,
        unknown: &str,
        n_jobs: Option<usize>,
    ) -> PyResult<Array> {
        let fit = self.multiset()?;
        let new = new.data()?;
        let unknown = Named::parse(unknown)?;
        Ok(array(
            py,
            compute(py, n_jobs, || {
                set.map_or_else(|| fit.transform(&new, unknown), |set| fit.transform_set(set, &new, unknown))
            })?,
        ))
    }

    /// Completes some `scores` of the training rows from the set scores of some `sets`.
    fn completed_from(
        &self,
        py: Python<'_>,
        data: DataInput,
        scores: PyReadonlyArray2<f64>,
        sets: Vec<usize>,
        n_jobs: Option<usize>,
    ) -> PyResult<Array> {
        let fit = self.multiset()?;
        let data = data.data()?;
        let scores = scores.as_array().to_owned();
        Ok(array(py, compute(py, n_jobs, || fit.completed_from(&data, scores, &sets))?))
    }

    fn transform_profiles(&self, py: Python<'_>, counts: PyReadonlyArray2<f64>) -> PyResult<Array> {
        let fit = self.multiset()?;
        let counts = counts.as_array();
        Ok(array(py, compute(py, Some(1), || fit.transform_profiles(counts))?))
    }

    fn place(&self, py: Python<'_>, predictors: SetInput, unknown: &str, n_jobs: Option<usize>) -> PyResult<Array> {
        let fit = self.redundancy()?;
        let predictors = predictors.set()?;
        let unknown = Named::parse(unknown)?;
        Ok(array(py, compute(py, n_jobs, || fit.transform_to_scores(predictors, unknown))?))
    }

    fn predict(
        &self,
        py: Python<'_>,
        predictors: SetInput,
        covariates: Option<SetInput>,
        unknown: &str,
        n_jobs: Option<usize>,
    ) -> PyResult<Array> {
        let fit = self.redundancy()?;
        let predictors = predictors.set()?;
        let unknown = Named::parse(unknown)?;
        let covariates = covariates.as_ref().map(SetInput::set).transpose()?;
        Ok(array(py, compute(py, n_jobs, || fit.predict(predictors, covariates, unknown))?))
    }

    fn adjusted_inertia(
        &self,
        py: Python<'_>,
        method: &str,
        source: SourceInput,
        n_jobs: Option<usize>,
    ) -> PyResult<(Array, Array)> {
        let fit = self.multiset()?;
        let held = source.hold()?;
        let method = Named::parse(method)?;
        let found = compute(py, n_jobs, || fit.adjusted_inertia(held.source(), method))?;
        Ok((array(py, found.inertias), array(py, found.shares)))
    }

    fn supplementary(
        &self,
        py: Python<'_>,
        columns: SetInput,
        data: Option<DataInput>,
        are_counts: bool,
        n_jobs: Option<usize>,
    ) -> PyResult<Placed> {
        let columns = columns.set()?;
        let data = data.as_ref().map(DataInput::data).transpose()?;
        let found = compute(py, n_jobs, || match &self.0 {
            AnyFit::Multiset(fit) if are_counts => fit.supplementary_counts(columns),
            AnyFit::Redundancy(fit) if are_counts => fit.supplementary_counts(columns),
            AnyFit::Multiset(fit) => fit.supplementary(data.as_ref(), columns),
            AnyFit::Redundancy(fit) => fit.supplementary(data.as_ref(), columns),
        })?;
        Placed::of(py, found)
    }

    fn supplementary_set(
        &self,
        py: Python<'_>,
        data: DataInput,
        set: SetInput,
        scale: bool,
        n_jobs: Option<usize>,
    ) -> PyResult<Array> {
        let (fit, data, set) = (self.multiset()?, data.data()?, set.set()?);
        Ok(array(py, compute(py, n_jobs, || fit.supplementary_set(&data, set, scale))?))
    }

    fn vif(&self, py: Python<'_>, source: SourceInput, n_jobs: Option<usize>) -> PyResult<(Vec<PyLabel>, Array)> {
        let (fit, held) = (self.redundancy()?, source.hold()?);
        let (names, factors): (Vec<_>, Vec<f64>) = compute(py, n_jobs, || fit.vif(held.source()))?.into_iter().unzip();
        Ok((labels(py, &names)?, array(py, ndarray::Array1::from(factors))))
    }

    /// Places `columns` among `points`, which are the fit's rows as a map draws them.
    fn supplementary_among(
        &self,
        py: Python<'_>,
        points: PyReadonlyArray2<f64>,
        columns: SetInput,
        data: Option<DataInput>,
        n_jobs: Option<usize>,
    ) -> PyResult<Placed> {
        let points = points.as_array();
        let columns = columns.set()?;
        let data = data.as_ref().map(DataInput::data).transpose()?;
        let masses = match &self.0 {
            AnyFit::Multiset(fit) => fit.category_masses(),
            AnyFit::Redundancy(fit) => fit.category_masses(),
        };
        let masses = masses.map(|masses| masses.to_owned()).or_else(|| data.as_ref().map(Data::row_weights));
        let masses = masses.ok_or(NO_ROWS)?;
        Placed::of(py, compute(py, n_jobs, || Supplementary::new(&points, &masses, columns, false))?)
    }
}
