//! How sure a fit is: permutation tests, screens, the bootstrap, cross-validation and sampling studies.
//!
//! All read one `study`. A test then runs one way:
//!
//! 1. `null` turns sets, regressors and the study into rows that may move, and the way they move.
//! 2. `statistics` say what is computed of those, and what their earlier components take out first.
//! 3. `kernels` compute it for each replicate.
//! 4. `pvalues` compare the replicates with the observed values.

mod bootstrap;
mod kernels;
mod mixing;
mod null;
mod permutation;
mod plan;
mod pvalues;
mod replication;
mod screen;
mod statistics;
mod study;
#[cfg(test)]
mod tests;
mod validation;

pub use bootstrap::{
    Align, Bootstrap, BootstrapResult, Estimate, Interval, SamplingStudy, SamplingStudyResult, Summary,
};
#[cfg(feature = "python")]
pub(crate) use kernels::Wanted;
pub use null::{Scheme, SchemeReason};
pub use permutation::{
    DispersionResult, Method, PairsResult, PermutationResult, PermutationTest, SupplementaryTest, Terms, TermsResult,
};
pub(crate) use plan::{Executor, Plan, Run};
#[cfg(feature = "python")]
pub(crate) use replication::held_out_interval;
pub use replication::{Classification, Validation, ValidationResult};
pub use screen::{Screen, ScreenResult};
#[cfg(feature = "python")]
pub(crate) use study::RowOptions;
pub use study::Unit;
pub use validation::{Criterion, CrossValidation, CrossValidationResult, Folds};
