//! How sure a fit is: permutation tests, the bootstrap, cross-validation and sampling studies.

mod bootstrap;
mod permutation;
mod plan;
mod screen;
mod unit;
mod validation;

pub use bootstrap::{
    Align, Bootstrap, BootstrapResult, Estimate, Interval, SamplingStudy, SamplingStudyResult, Summary,
};
#[cfg(feature = "python")]
pub(crate) use permutation::Wanted;
pub use permutation::{Method, PermutationResult, PermutationTest, Scheme, SchemeReason, Terms, TermsResult};
pub(crate) use plan::{Executor, Plan, Run};
pub use screen::{Screen, ScreenResult};
pub use unit::Unit;
pub use validation::{Criterion, CrossValidation, CrossValidationResult, Folds};
