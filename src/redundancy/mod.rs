//! Ridge redundancy analysis. Nonsymmetric and canonical correspondence analysis are presets of it.

mod categories;
mod estimator;
mod fit;
mod held_out;
mod inflation;
mod partition;
mod resampling;
mod scores;
mod sites;
mod solution;
mod variance;

use categories::place_categories;
pub use estimator::Rda;
pub use fit::RedundancyFit;
pub use partition::VariancePartition;
use solution::{Regression, Solution};

use crate::data::{COVARIATES, ConstraintScale, Inputs, PREDICTORS, RESPONSES};
