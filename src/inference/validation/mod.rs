//! Chooses the ridge, or how sparse the weights are, by cross-validation.

mod folds;
mod grid;
mod held_out;
mod losses;
mod near_best;
mod options;
mod reconstruction;
mod run;
mod sparsest;

pub use folds::Folds;
pub use options::{Criterion, CrossValidation, CrossValidationResult};
