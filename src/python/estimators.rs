//! The calls that take data and options, and the accumulator.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::convert::{Array, Named, array, counts, level_from_python, record};
use super::fit::Fit;
use super::input::{DataInput, SourceInput};
use super::messages::{Notice, notices};
use super::runtime::compute;
use super::stored::{decode, encode};
use crate::fits::AnyFit;
use crate::{Components, CrossProducts, Rda, Sparsity};

record! {
    Pairwise { matrix: Array, correlations: Vec<Vec<Array>>, eigenvalues: Array, warnings: Vec<Notice> }
    Kpl { criterion: f64, rotations: Vec<Array>, blocks: Vec<Array>, eigenvalues: Array, n_iterations: usize, warnings: Vec<Notice> }
    Partition { df: Array, r2: Array, adjusted_r2: Array, fractions: Array, residual: f64, warnings: Vec<Notice> }
}

/// A count, None for the default, or 0 for all.
fn components(count: Option<usize>) -> Components {
    count.map_or(Components::Default, |count| if count == 0 { Components::All } else { count.into() })
}

fn unknown_preset(name: &str) -> PyErr {
    crate::Error::option("preset", format!("'{name}' is unknown")).into()
}

/// The estimator of several sets, with its options.
#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Gcca(crate::Gcca);

#[pymethods]
impl Gcca {
    #[new]
    #[pyo3(signature = (preset, *, n_components, ridge, center, scale, penalty, missing, solver, design, exclude, sparsity, keep))]
    fn new(
        preset: &str,
        n_components: Option<usize>,
        ridge: Vec<f64>,
        center: bool,
        scale: Vec<bool>,
        penalty: Vec<Option<PyReadonlyArray2<f64>>>,
        missing: &str,
        solver: &str,
        design: Option<PyReadonlyArray2<f64>>,
        exclude: Vec<(usize, Option<Bound<PyAny>>)>,
        sparsity: Option<Vec<Option<f64>>>,
        keep: Option<Vec<Vec<Option<usize>>>>,
    ) -> PyResult<Self> {
        let mut estimator = match preset {
            "pls" => crate::Gcca::pls(),
            "pca" => crate::Gcca::pca(),
            "mfa" => crate::Gcca::mfa(),
            "sparse_gcca" => {
                // One list serves all components.
                let kept = |mut lists: Vec<_>| match lists.len() {
                    1 => Sparsity::Keep(lists.remove(0)),
                    _ => Sparsity::KeepByComponent(lists),
                };
                crate::Gcca::sparse(keep.map_or(Sparsity::Bound(sparsity.unwrap_or_default()), kept))
            }
            "cca" => crate::Gcca::cca(),
            "ca" => crate::Gcca::ca(),
            "mca" => crate::Gcca::mca(),
            "gcca" => crate::Gcca::new(),
            other => return Err(unknown_preset(other)),
        };
        for (set, level) in &exclude {
            estimator = estimator.exclude(*set, level.as_ref().map(level_from_python).transpose()?);
        }
        if let Some(design) = design {
            crate::problem::Coupling::require_room(design.as_array().nrows())?;
            estimator = estimator.design(design.as_array().to_owned());
        }
        let estimator = estimator
            .components(components(n_components))
            .ridges(ridge)
            .center(center)
            .scales(scale)
            .penalties(penalty.iter().map(|penalty| penalty.as_ref().map(|penalty| penalty.as_array().to_owned())))
            .missing(Named::parse(missing)?)
            .solver(Named::parse(solver)?);
        Ok(Self(estimator))
    }

    fn fit(&self, py: Python<'_>, source: SourceInput, n_jobs: Option<usize>) -> PyResult<Fit> {
        let held = source.hold()?;
        compute(py, n_jobs, || self.0.fit(held.source())).map(|fit| Fit(AnyFit::Multiset(fit)))
    }

    fn pairwise_correlations(&self, py: Python<'_>, source: SourceInput, n_jobs: Option<usize>) -> PyResult<Pairwise> {
        let held = source.hold()?;
        let found = compute(py, n_jobs, || self.0.pairwise_correlations(held.source()))?;
        let correlations =
            found.correlations.into_iter().map(|row| row.into_iter().map(|pair| array(py, pair)).collect());
        Ok(Pairwise {
            matrix: array(py, found.matrix),
            correlations: correlations.collect(),
            eigenvalues: array(py, found.eigenvalues),
            warnings: notices(&found.warnings),
        })
    }

    fn kpl(&self, py: Python<'_>, source: SourceInput, n_jobs: Option<usize>) -> PyResult<Kpl> {
        let held = source.hold()?;
        let found = compute(py, n_jobs, || self.0.kpl(held.source()))?;
        let [rotations, blocks] =
            [found.rotations, found.blocks].map(|all| all.into_iter().map(|one| array(py, one)).collect());
        Ok(Kpl {
            criterion: found.criterion,
            rotations,
            blocks,
            eigenvalues: array(py, found.eigenvalues),
            n_iterations: found.n_iterations,
            warnings: notices(&found.warnings),
        })
    }
}

#[pyfunction]
pub(super) fn burt_table(py: Python<'_>, data: DataInput) -> PyResult<Array> {
    let data = data.data()?;
    Ok(array(py, compute(py, None, || crate::burt_table(&data))?.matrix))
}

#[pyfunction]
#[pyo3(signature = (source, preset, *, n_components, ridge, scale, missing, constraint_scale, n_jobs))]
pub(super) fn fit_redundancy(
    py: Python<'_>,
    source: SourceInput,
    preset: &str,
    n_components: Option<usize>,
    ridge: f64,
    scale: bool,
    missing: &str,
    constraint_scale: &str,
    n_jobs: Option<usize>,
) -> PyResult<Fit> {
    let preset = match preset {
        "nsca" => Rda::nsca(),
        "ca" => Rda::constrained_ca(),
        "rda" => Rda::new(),
        other => return Err(unknown_preset(other)),
    };
    let estimator = preset
        .components(components(n_components))
        .ridge(ridge)
        .scale(scale)
        .missing(Named::parse(missing)?)
        .constraint_scale(Named::parse(constraint_scale)?);
    let held = source.hold()?;
    compute(py, n_jobs, || estimator.fit(held.source())).map(|fit| Fit(AnyFit::Redundancy(fit)))
}

#[pyfunction]
pub(super) fn partition_variance(py: Python<'_>, data: DataInput, n_jobs: Option<usize>) -> PyResult<Partition> {
    let data = data.data()?;
    let found = compute(py, n_jobs, || Rda::new().partition_variance(&data))?;
    Ok(Partition {
        df: counts(py, &found.df),
        r2: array(py, found.r2),
        adjusted_r2: array(py, found.adjusted_r2),
        fractions: array(py, found.fractions),
        residual: found.residual,
        warnings: notices(&found.warnings),
    })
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
        let chunk = chunk.data()?;
        let mut products = self.0.clone();
        compute(py, n_jobs, || products.update(&chunk)).map(|()| Self(products))
    }

    fn merged(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        let mut products = self.0.clone();
        compute(py, Some(1), || products.merge(&other.0)).map(|()| Self(products))
    }
}
