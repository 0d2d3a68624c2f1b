//! Whether a fit will hold on new rows: held-out correlations with intervals, the columns that carry them, and errors.
//!
//! `deals` say which rows each fold holds out, and `folds` fits the whole procedure again without them. `run` pools
//! what they give, with the variances of the `jackknife`, and `target` does so for a set that is predicted.

mod deals;
mod folds;
mod jackknife;
mod options;
mod result;
mod run;
mod target;

pub(crate) use folds::HeldOutFits;
pub use options::Validation;
#[cfg(feature = "python")]
pub(crate) use result::held_out_interval;
pub use result::{Classification, ValidationResult};
