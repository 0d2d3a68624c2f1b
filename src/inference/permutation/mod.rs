//! Permutation tests.
//!
//! `exchangeability` decides what may be shuffled. `scheme` turns a fit into *stages*: whitened
//! sets, each with the statistics that are read from its shuffles.
//! A stage picks the cheapest of three kernels:
//! `rows` gathers and multiplies, `levels` counts, and `vectors` never forms the cross-products.
//! `refined` is a shortcut of `rows` through single precision.
//! `pvalues` compares the null values with the observed.

mod exchangeability;
mod levels;
mod pvalues;
mod refined;
mod row_unit;
mod rows;
mod scheme;
mod shuffles;
mod spectrum;
mod stage;
mod test;
mod vectors;

pub(crate) use exchangeability::{Exchangeability, few_shuffles, ln_orders};
pub(crate) use pvalues::reach_counts;
pub(crate) use row_unit::RowShuffles;
pub(crate) use shuffles::Shuffles;
pub(crate) use spectrum::Paired;
pub use test::{Method, PermutationResult, PermutationTest, Unit};
