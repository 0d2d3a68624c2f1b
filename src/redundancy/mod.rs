//! Ridge redundancy analysis. Nonsymmetric correspondence analysis is a preset of it.

mod categories;
mod estimator;
mod fit;
mod held_out;
mod resampling;
mod scores;
mod solution;
mod variance;

use categories::place_categories;
pub use estimator::Rda;
pub use fit::RedundancyFit;
use solution::{Regression, Solution};

use crate::data::{COVARIATES, ConstraintScale, Inputs, PREDICTORS, RESPONSES};
