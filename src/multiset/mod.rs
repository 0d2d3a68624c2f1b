//! Regularized multiple-set canonical correlation. CCA, MCA, CA, PLS and MFA are presets of it.

mod absent;
mod agreement;
mod between;
mod discriminant;
mod estimator;
mod fit;
mod inertia;
mod loadings;
mod part;
mod prediction;
mod predictor;
mod preset;
mod reading;
mod resampling;
mod reweighted;
mod set_coordinates;
mod solution;
mod sparsity;
mod splines;
mod structure;
mod thin_pair;
mod wilks;

pub use agreement::agreement;
pub use between::mean_correlations;
pub use estimator::Gcca;
pub use fit::MultisetFit;
pub use inertia::ChiSquare;
pub(crate) use part::{HeldRows, Part, Tuning};
pub use predictor::SetPredictor;
use preset::Preset;
pub use reading::{AdjustedInertia, Adjustment};
use solution::Solution;
pub use sparsity::Sparsity;
pub use structure::{BurtTable, Kpl, PairwiseCorrelations, burt_table};
pub(crate) use thin_pair::ThinPair;
pub use wilks::WilksTest;
