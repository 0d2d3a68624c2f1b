//! Permutation tests, in three steps that run one way.
//!
//! 1. `moves` decides what may move: strata, clusters, residuals, and shuffles or flips.
//! 2. `kernels` computes the statistics of moved rows.
//! 3. `pvalues` compares those with the observed ones.
//!
//! `prepare` takes a fit through the first step and hands it to the second, and `run` does the rest,
//! with `tuned` for a ridge that was chosen from a grid. `terms` tests predictors in the place of components.

mod kernels;
mod moves;
mod options;
mod prepare;
mod pvalues;
mod result;
mod run;
mod terms;
#[cfg(test)]
mod tests;
mod tuned;

pub(crate) use kernels::{Moves, Paired, RowShuffles, Stages, Wanted};
pub(crate) use moves::{Arrangements, Evidence, Exchangeability, FlipRows, RowSizes, Study, columns_to_flip};
pub use moves::{Scheme, SchemeReason};
pub use options::{Method, PermutationTest};
pub(crate) use pvalues::{Tally, reach_counts};
pub use result::PermutationResult;
pub use terms::{Terms, TermsResult};
