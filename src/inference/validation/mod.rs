//! Chooses the ridge, or how sparse the weights are, by cross-validation.

mod choice;
mod classes;
mod folds;
mod grid;
mod held_out;
mod losses;
mod near_best;
mod options;
mod reconstruction;
mod run;
mod sparsest;

pub(super) use classes::{Classes, deal, error_rates};
pub use folds::Folds;
pub(super) use folds::Split;
pub use options::{Criterion, CrossValidation, CrossValidationResult};
pub(super) use run::{InnerFolds, retuned};
