//! A fit of either estimator.

use ndarray::{ArrayD, ArrayView2};
use numpy::{PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{Named, PyLabel, array, dict, labels, level_to_python, messages};
use super::input::{DataInput, Held, SetInput, SourceInput};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::fits::AnyFit;
use crate::{Data, Error, MultisetFit, RedundancyFit, Result, Supplementary, Warning};

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Fit(pub AnyFit);

const NO_ROWS: Error = Error::NeedsRows { what: "this" };

fn lacks(name: &str) -> Error {
    Error::mismatch(format!("this fit has no {name}"))
}

fn rows<'a, 'b>(held: Option<&'a Held<'b>>) -> Result<&'a Data<'b>> {
    held.and_then(Held::rows).ok_or(NO_ROWS)
}

fn multiset_array(fit: &MultisetFit, name: &str, held: Option<&Held>) -> Result<ArrayD<f64>> {
    Ok(match name {
        "singular_values" => fit.singular_values().into_dyn(),
        "eigenvalues" => fit.eigenvalues().into_dyn(),
        "canonical_correlations" => fit.canonical_correlations().ok_or_else(|| lacks(name))?.into_dyn(),
        "shares" => fit.shares().into_dyn(),
        "rv" => fit.rv().ok_or_else(|| lacks(name))?.into_dyn(),
        "set_contributions" => fit.set_contributions().ok_or_else(|| lacks(name))?.into_dyn(),
        "set_variance" => fit.set_variance()?.into_dyn(),
        "explained_variance" => fit.explained_variance().into_dyn(),
        "set_loadings" => fit.set_loadings(held.ok_or(NO_ROWS)?.source())?.into_dyn(),
        "cross_loadings" => fit.cross_loadings(held.ok_or(NO_ROWS)?.source())?.into_dyn(),
        "weights" => fit.weights().to_owned().into_dyn(),
        "loadings" => fit.loadings().to_owned().into_dyn(),
        "column_coordinates" => fit.column_coordinates().into_dyn(),
        "column_contributions" => fit.column_contributions().into_dyn(),
        "column_cos2" => fit.column_cos2().into_dyn(),
        "vtest" => fit.vtest().into_dyn(),
        "set_correlations" => fit.set_correlations(held.map(Held::source))?.into_dyn(),
        "eta2" => fit.eta2(held.ok_or(NO_ROWS)?.source())?.into_dyn(),
        "scores" => fit.scores(rows(held)?)?.into_dyn(),
        "set_scores" => fit.set_scores(rows(held)?)?.into_dyn(),
        "row_coordinates" => fit.row_coordinates(rows(held)?)?.into_dyn(),
        "row_contributions" => fit.row_contributions(rows(held)?)?.into_dyn(),
        "row_cos2" => fit.row_cos2(rows(held)?)?.into_dyn(),
        _ => return Err(lacks(name)),
    })
}

fn redundancy_array(fit: &RedundancyFit, name: &str, held: Option<&Held>) -> Result<ArrayD<f64>> {
    let owned = |view: ArrayView2<f64>| view.to_owned().into_dyn();
    Ok(match name {
        "singular_values" => fit.singular_values().to_owned().into_dyn(),
        "eigenvalues" => fit.eigenvalues().into_dyn(),
        "shares" => fit.shares().into_dyn(),
        "scores" => fit.scores(held.and_then(Held::rows))?.into_dyn(),
        "principal_column_coordinates" => fit.principal_column_coordinates().into_dyn(),
        "site_coordinates" => fit.site_coordinates(rows(held)?)?.into_dyn(),
        "partial_row_coordinates" => fit.partial_row_coordinates(held.and_then(Held::rows))?.into_dyn(),
        "weights" => owned(fit.weights()),
        "loadings" => owned(fit.loadings()),
        "column_coordinates" => owned(fit.column_coordinates()),
        "column_contributions" => fit.column_contributions().into_dyn(),
        "column_cos2" => fit.column_cos2().into_dyn(),
        "coefficients" => fit.coefficients()?.into_dyn(),
        "covariate_coefficients" => owned(fit.covariate_coefficients()),
        "predictive_power" => fit.predictive_power().ok_or_else(|| lacks(name))?.into_dyn(),
        "row_coordinates" => fit
            .category_coordinates()
            .map_or_else(|| Ok(fit.row_coordinates(rows(held)?)?.into_dyn()), |view| Ok(owned(view)))?,
        "row_contributions" => fit.row_contributions(held.and_then(Held::rows))?.into_dyn(),
        "row_cos2" => fit.row_cos2(held.and_then(Held::rows))?.into_dyn(),
        _ => return Err(lacks(name)),
    })
}

fn placed_to_python(py: Python<'_>, found: Supplementary) -> PyResult<Bound<'_, PyDict>> {
    dict!(py, labels: labels(py, &found.labels)?, coordinates: array(py, found.coordinates), correlations: array(py, found.correlations),
        multiple_correlations: array(py, found.multiple_correlations), vtest: array(py, found.vtest), eta2: array(py, found.eta2),
        pvalues: array(py, found.pvalues), n_rows: found.n_rows)
}

#[pyfunction]
pub(super) fn mean_correlations<'py>(py: Python<'py>, correlations: PyReadonlyArray3<f64>) -> Bound<'py, PyAny> {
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

    /// What is not an array.
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (warnings, quality, categories) = match &self.0 {
            AnyFit::Multiset(fit) => (fit.warnings(), fit.homogeneity_loss(), None),
            AnyFit::Redundancy(fit) => (fit.warnings(), fit.explained(), fit.constrained_categories()),
        };
        let categories = categories
            .map(|levels| levels.iter().map(|level| level_to_python(py, level)).collect::<PyResult<Vec<_>>>())
            .transpose()?;
        let (training, problem) = (self.0.estimator().training(), self.0.estimator().problem());
        let slices: Vec<_> = training.layout().sets.iter().map(|set| (set.start, set.end)).collect();
        dict!(py, n_components: self.0.estimator().n_components(), n_cases: training.preparation.total, ridge: self.0.estimator().ridges(), ranks: &training.ranks,
            slices: slices, warnings: messages(&warnings), quality: quality, categories: categories, tuned: self.0.estimator().grid().len() > 1,
            design: problem.coupling.weights.as_deref().map(|weights| array(py, weights.clone())), takes_ridge: problem.takes_ridge(),
            radius: problem.coupling.radius(training.varying_sets()), at_chance: problem.eigenvalue(0.0), excluded: training.recipe.excluded.iter().collect::<Vec<_>>(), has_distances: training.layout().distances().is_some(),
            splits_inertia: problem.splits_inertia(), survey: training.is_survey, saturated: warnings.contains(&Warning::Saturated))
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

    /// The single numbers among the aids to reading.
    fn totals<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let counts_cases = self.0.estimator().training().counts_cases();
        match &self.0 {
            AnyFit::Multiset(fit) => dict!(py, total_inertia: fit.total_inertia(), counts_cases: counts_cases),
            AnyFit::Redundancy(fit) => dict!(py, total_inertia: fit.total_inertia(), counts_cases: counts_cases,
                adjusted_r2: fit.adjusted_r2(), covariate_r2: fit.covariate_r2(), unexplained: fit.unexplained()),
        }
    }

    fn selected(&self) -> PyResult<Vec<Vec<usize>>> {
        Ok(self.multiset()?.selected())
    }

    fn chi_square(&self) -> PyResult<(f64, usize, f64, f64)> {
        let test = self.multiset()?.chi_square()?;
        Ok((test.statistic, test.df, test.pvalue, test.least_expected))
    }

    fn wilks_test<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let test = self.multiset()?.wilks_test()?;
        dict!(py, wilks: array(py, test.wilks), statistics: array(py, test.statistics), df: array(py, test.df), pvalues: array(py, test.pvalues))
    }

    fn labels<'py>(&self, py: Python<'py>) -> PyResult<Vec<PyLabel<'py>>> {
        match &self.0 {
            AnyFit::Multiset(fit) => labels(py, &fit.labels()),
            AnyFit::Redundancy(fit) => labels(py, &fit.labels()),
        }
    }

    fn array<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        source: Option<SourceInput>,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let held = source.as_ref().map(SourceInput::hold).transpose()?;
        let values = compute(py, n_jobs, || match &self.0 {
            AnyFit::Multiset(fit) => multiset_array(fit, name, held.as_ref()),
            AnyFit::Redundancy(fit) => redundancy_array(fit, name, held.as_ref()),
        });
        Ok(array(py, values?))
    }

    fn transform<'py>(
        &self,
        py: Python<'py>,
        set: Option<usize>,
        new: DataInput,
        unknown: &str,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (fit, new, unknown) = (self.multiset()?, new.data()?, Named::parse(unknown)?);
        Ok(array(
            py,
            compute(py, n_jobs, || {
                set.map_or_else(|| fit.transform(&new, unknown), |set| fit.transform_set(set, &new, unknown))
            })?,
        ))
    }

    fn transform_profiles<'py>(&self, py: Python<'py>, counts: PyReadonlyArray2<f64>) -> PyResult<Bound<'py, PyAny>> {
        let (fit, counts) = (self.multiset()?, counts.as_array());
        Ok(array(py, compute(py, Some(1), || fit.transform_profiles(counts))?))
    }

    fn place<'py>(
        &self,
        py: Python<'py>,
        predictors: SetInput,
        unknown: &str,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (fit, predictors, unknown) = (self.redundancy()?, predictors.set()?, Named::parse(unknown)?);
        Ok(array(py, compute(py, n_jobs, || fit.transform_to_scores(predictors, unknown))?))
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        predictors: SetInput,
        covariates: Option<SetInput>,
        unknown: &str,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (fit, predictors, unknown) = (self.redundancy()?, predictors.set()?, Named::parse(unknown)?);
        let covariates = covariates.as_ref().map(SetInput::set).transpose()?;
        Ok(array(py, compute(py, n_jobs, || fit.predict(predictors, covariates, unknown))?))
    }

    fn adjusted_inertia<'py>(
        &self,
        py: Python<'py>,
        method: &str,
        source: SourceInput,
        n_jobs: Option<usize>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let (fit, held, method) = (self.multiset()?, source.hold()?, Named::parse(method)?);
        let found = compute(py, n_jobs, || fit.adjusted_inertia(held.source(), method))?;
        Ok((array(py, found.inertias), array(py, found.shares)))
    }

    fn supplementary<'py>(
        &self,
        py: Python<'py>,
        columns: SetInput,
        data: Option<DataInput>,
        counts: bool,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (columns, data) = (columns.set()?, data.as_ref().map(DataInput::data).transpose()?);
        let found = compute(py, n_jobs, || match &self.0 {
            AnyFit::Multiset(fit) if counts => fit.supplementary_counts(columns),
            AnyFit::Redundancy(fit) if counts => fit.supplementary_counts(columns),
            AnyFit::Multiset(fit) => fit.supplementary(data.as_ref(), columns),
            AnyFit::Redundancy(fit) => fit.supplementary(data.as_ref(), columns),
        })?;
        placed_to_python(py, found)
    }

    /// Places `columns` among `points`, which are the fit's rows as a map draws them.
    fn supplementary_among<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<f64>,
        columns: SetInput,
        data: Option<DataInput>,
        n_jobs: Option<usize>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (points, columns) = (points.as_array(), columns.set()?);
        let data = data.as_ref().map(DataInput::data).transpose()?;
        let masses = match &self.0 {
            AnyFit::Multiset(fit) => fit.category_masses(),
            AnyFit::Redundancy(fit) => fit.category_masses(),
        };
        let masses = masses.map(|masses| masses.to_owned()).or_else(|| data.as_ref().map(Data::row_weights));
        let masses = masses.ok_or(NO_ROWS)?;
        placed_to_python(py, compute(py, n_jobs, || Supplementary::new(&points, &masses, columns, false))?)
    }
}
