//! `gcano._core`: NumPy in, NumPy out. It converts, and computes nothing.

mod algebra;
mod convert;
mod estimators;
mod fit;
mod inference;
mod input;
mod prediction;
mod runtime;
mod stored;
mod summaries;
mod transforms;

use pyo3::prelude::*;

// `runtime` relies on the GIL to keep its pools safe across a fork.
#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::algebra::{block_ginv, difference_penalty, gsvd, ridge_metric, row_space_projector};
    #[pymodule_export]
    use super::estimators::{
        Products, burt_table, fit_multiset, fit_redundancy, kpl, pairwise_correlations, partition_variance,
    };
    #[pymodule_export]
    use super::fit::{Fit, mean_correlations};
    #[pymodule_export]
    use super::inference::{
        Resamples, Work, bootstrap, cross_validate, permutation_test, sampling_study, screen, test_terms,
    };
    #[pymodule_export]
    use super::input::factorize;
    #[pymodule_export]
    use super::prediction::Predictor;
    #[pymodule_export]
    use super::summaries::{Ellipse, agreement, correlations, inner_hull, spline_curve};
    #[pymodule_export]
    use super::transforms::{centre_distances, principal_coordinates, require_room_for_distances, transform_rows};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const BACKEND: &str = crate::linalg::BACKEND;

    #[pyo3::pyfunction]
    fn vector_path() -> &'static str {
        crate::linalg::kernels::vector_path()
    }
}
