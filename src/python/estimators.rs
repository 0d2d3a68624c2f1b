//! The calls that take data and options, and the accumulator.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{Named, array, dict, level_from_python, messages};
use super::fit::Fit;
use super::input::{DataInput, SourceInput};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::fits::AnyFit;
use crate::{Components, CrossProducts, Gcca, Rda, Sparsity};

/// A count, None for the default, or 0 for all.
fn components(count: Option<usize>) -> Components {
    count.map_or(Components::Default, |count| if count == 0 { Components::All } else { count.into() })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct MultisetOptions<'py> {
    preset: String,
    n_components: Option<usize>,
    ridge: Vec<f64>,
    center: bool,
    scale: Vec<bool>,
    penalty: Vec<Option<PyReadonlyArray2<'py, f64>>>,
    missing: String,
    solver: String,
    design: Option<PyReadonlyArray2<'py, f64>>,
    /// Each is an item and its level, or None for its gaps.
    exclude: Vec<(usize, Option<Bound<'py, PyAny>>)>,
    /// A sparse fit has one of these.
    sparsity: Option<Vec<Option<f64>>>,
    keep: Option<Vec<Option<usize>>>,
    n_jobs: Option<usize>,
}

fn unknown_preset(name: &str) -> PyErr {
    crate::Error::option("preset", format!("'{name}' is unknown")).into()
}

impl MultisetOptions<'_> {
    fn apply<T: Send>(
        self,
        py: Python<'_>,
        source: &SourceInput,
        work: impl FnOnce(Gcca, crate::Source) -> crate::Result<T> + Send,
    ) -> PyResult<T> {
        let mut preset = match self.preset.as_str() {
            "pls" => Gcca::pls(),
            "mfa" => Gcca::mfa(),
            "sparse_gcca" => {
                Gcca::sparse(self.keep.map_or(Sparsity::Bound(self.sparsity.unwrap_or_default()), Sparsity::Keep))
            }
            "cca" => Gcca::cca(),
            "ca" => Gcca::ca(),
            "mca" => Gcca::mca(),
            "gcca" => Gcca::new(),
            other => return Err(unknown_preset(other)),
        };
        for (set, level) in &self.exclude {
            preset = preset.exclude(*set, level.as_ref().map(level_from_python).transpose()?);
        }
        self.design.iter().try_for_each(|design| crate::problem::Coupling::require_room(design.as_array().nrows()))?;
        let estimator = (self.design.iter().fold(preset, |preset, design| preset.design(design.as_array().to_owned())))
            .components(components(self.n_components))
            .ridges(self.ridge)
            .center(self.center)
            .scales(self.scale)
            .penalties(self.penalty.iter().map(|penalty| penalty.as_ref().map(|penalty| penalty.as_array().to_owned())))
            .missing(Named::parse(&self.missing)?)
            .solver(Named::parse(&self.solver)?);
        let held = source.hold()?;
        compute(py, self.n_jobs, || work(estimator, held.source()))
    }
}

#[pyfunction]
pub(super) fn fit_multiset(py: Python<'_>, source: SourceInput, options: MultisetOptions) -> PyResult<Fit> {
    options.apply(py, &source, |estimator, source| estimator.fit(source)).map(|fit| Fit(AnyFit::Multiset(fit)))
}

#[pyfunction]
pub(super) fn pairwise_correlations<'py>(
    py: Python<'py>,
    source: SourceInput,
    options: MultisetOptions,
) -> PyResult<Bound<'py, PyDict>> {
    let found = options.apply(py, &source, |estimator, source| estimator.pairwise_correlations(source))?;
    let correlations: Vec<Vec<_>> =
        found.correlations.into_iter().map(|row| row.into_iter().map(|pair| array(py, pair)).collect()).collect();
    dict!(py, matrix: array(py, found.matrix), correlations: correlations, eigenvalues: array(py, found.eigenvalues), warnings: messages(&found.warnings))
}

#[pyfunction]
pub(super) fn kpl<'py>(py: Python<'py>, source: SourceInput, options: MultisetOptions) -> PyResult<Bound<'py, PyDict>> {
    let found = options.apply(py, &source, |estimator, source| estimator.kpl(source))?;
    let [rotations, blocks] =
        [found.rotations, found.blocks].map(|all| all.into_iter().map(|one| array(py, one)).collect::<Vec<_>>());
    dict!(py, criterion: found.criterion, rotations: rotations, blocks: blocks, eigenvalues: array(py, found.eigenvalues),
        n_iterations: found.n_iterations, warnings: messages(&found.warnings))
}

#[pyfunction]
pub(super) fn burt_table<'py>(py: Python<'py>, data: DataInput) -> PyResult<Bound<'py, PyAny>> {
    let data = data.data()?;
    Ok(array(py, compute(py, None, || crate::burt_table(&data))?.matrix))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct RedundancyOptions {
    preset: String,
    n_components: Option<usize>,
    ridge: f64,
    scale: bool,
    missing: String,
    constraint_scale: String,
    n_jobs: Option<usize>,
}

#[pyfunction]
pub(super) fn fit_redundancy(py: Python<'_>, source: SourceInput, options: RedundancyOptions) -> PyResult<Fit> {
    let preset = match options.preset.as_str() {
        "nsca" => Rda::nsca(),
        "ca" => Rda::constrained_ca(),
        "rda" => Rda::new(),
        other => return Err(unknown_preset(other)),
    };
    let estimator = preset
        .components(components(options.n_components))
        .ridge(options.ridge)
        .scale(options.scale)
        .missing(Named::parse(&options.missing)?)
        .constraint_scale(Named::parse(&options.constraint_scale)?);
    let held = source.hold()?;
    compute(py, options.n_jobs, || estimator.fit(held.source())).map(|fit| Fit(AnyFit::Redundancy(fit)))
}

#[pyfunction]
pub(super) fn partition_variance<'py>(
    py: Python<'py>,
    data: DataInput,
    n_jobs: Option<usize>,
) -> PyResult<Bound<'py, PyDict>> {
    let data = data.data()?;
    let found = compute(py, n_jobs, || Rda::new().partition_variance(&data))?;
    dict!(py, df: found.df, r2: array(py, found.r2), adjusted_r2: array(py, found.adjusted_r2), fractions: array(py, found.fractions),
        residual: found.residual, warnings: messages(&found.warnings))
}

/// Cross-products that never change, so that a fit can keep them.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Products(pub CrossProducts);

#[pymethods]
impl Products {
    #[new]
    fn new(stored: &[u8]) -> PyResult<Self> {
        decode(stored).map(Self)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        Ok((encode(&self.0)?,))
    }

    #[staticmethod]
    fn empty(missing: &str) -> PyResult<Self> {
        Ok(Self(CrossProducts::new(Named::parse(missing)?)))
    }

    #[getter]
    fn n_rows(&self) -> usize {
        self.0.n_rows()
    }

    fn updated(&self, py: Python<'_>, chunk: DataInput, n_jobs: Option<usize>) -> PyResult<Self> {
        let (chunk, mut products) = (chunk.data()?, self.0.clone());
        compute(py, n_jobs, || products.update(&chunk)).map(|()| Self(products))
    }

    fn merged(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        let mut products = self.0.clone();
        compute(py, Some(1), || products.merge(&other.0)).map(|()| Self(products))
    }
}
