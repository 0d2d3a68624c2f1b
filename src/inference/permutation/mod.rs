//! Permutation tests of components and of terms: their options, their results, and the run from one to the other.

mod options;
mod result;
mod run;
mod terms;

pub use options::{Method, PermutationTest};
pub use result::PermutationResult;
pub use terms::{Terms, TermsResult};
