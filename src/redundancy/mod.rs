//! Ridge redundancy analysis. Nonsymmetric correspondence analysis is a preset of it.

mod categories;
mod estimator;
mod fit;
mod scores;
mod solution;
mod variance;

pub use categories::ConstraintScale;
pub(crate) use categories::{Constraints, Design};
pub use estimator::Rda;
pub use fit::RedundancyFit;
pub(crate) use solution::{Regression, Solution};

/// The places of the sets in the data.
pub(crate) const PREDICTORS: usize = 0;
pub(crate) const CRITERION: usize = 1;
pub(crate) const COVARIATES: usize = 2;
