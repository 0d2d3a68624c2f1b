//! `gcano._core`: NumPy in, NumPy out. It converts, and computes nothing.

#![allow(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]

mod algebra;
mod arrays;
mod bootstrap;
mod convert;
mod estimators;
mod facts;
mod fit;
mod input;
mod messages;
mod permutation;
mod prediction;
mod replication;
mod runtime;
mod stored;
mod study;
mod summaries;
mod terms;
mod transforms;
mod validation;
mod work;

use pyo3::prelude::*;

// `runtime` relies on the GIL to keep its pools safe across a fork.
#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::algebra::{block_ginv, difference_penalty, gsvd, ridge_metric, row_space_projector};
    #[pymodule_export]
    use super::arrays::Arrays;
    #[pymodule_export]
    use super::bootstrap::{Bootstrapped, Resamples, Sampled, Summary, bootstrap, sampling_study};
    #[pymodule_export]
    use super::estimators::{Gcca, Kpl, Pairwise, Partition, Products, burt_table, fit_redundancy, partition_variance};
    #[pymodule_export]
    use super::facts::{Facts, Totals};
    #[pymodule_export]
    use super::fit::{ChiSquare, Fit, Placed, Wilks, mean_correlations};
    #[pymodule_export]
    use super::input::{factorize, require_whole_sets};
    #[pymodule_export]
    use super::messages::{Notice, pieces, remedies, word_errors_with};
    #[pymodule_export]
    use super::permutation::{Screened, Test, TestedComponents, screen};
    #[pymodule_export]
    use super::prediction::Predictor;
    #[pymodule_export]
    use super::replication::{Classified, Replicated, correlation_interval, validate};
    #[pymodule_export]
    use super::study::{RowOptions, Study};
    #[pymodule_export]
    use super::summaries::{Ellipse, agreement, correlations, inner_hull, spline_curve};
    #[pymodule_export]
    use super::terms::{
        Terms, TestedDispersion, TestedTerms, test_dispersion, test_pairs, test_supplementary, test_terms,
    };
    #[pymodule_export]
    use super::transforms::{
        Principal, centre_distances, principal_coordinates, require_room_for_distances, select_distances,
        transform_rows,
    };
    #[pymodule_export]
    use super::validation::{Validated, cross_validate};
    #[pymodule_export]
    use super::work::Work;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const BACKEND: &str = crate::linalg::BACKEND;

    #[pyo3::pyfunction]
    fn vector_path() -> &'static str {
        crate::linalg::kernels::vector_path()
    }
}
