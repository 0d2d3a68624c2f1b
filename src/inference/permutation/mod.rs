//! Permutation tests: their options, their results, and the run from one to the other.
//!
//! `run` tests components. `terms`, `pairs` and `supplementary` variables are all `ratios`; `dispersion` is not.

mod dispersion;
mod options;
mod pairs;
mod ratios;
mod result;
mod run;
mod supplementary;
mod terms;

pub use dispersion::DispersionResult;
pub use options::{Method, PermutationTest};
pub use pairs::PairsResult;
pub use ratios::TermsResult;
pub use result::PermutationResult;
pub use supplementary::SupplementaryTest;
pub use terms::Terms;
