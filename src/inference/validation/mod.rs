//! Chooses the ridge by cross-validation.

mod folds;
mod losses;
mod options;
mod reconstruction;

pub use folds::Folds;
pub use options::{Criterion, CrossValidation, CrossValidationResult};
