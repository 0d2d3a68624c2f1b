//! The inner loops. They reuse their workspaces, and pick vector instructions at run time.
#![allow(unsafe_code)]

mod cholesky;
mod definite;
mod fetching;
mod gram;
mod lanczos;
mod pair_counts;
mod panel;
mod product;
mod sandwich;
mod shuffled;
mod simd;
mod single;
mod small_blocks;
mod squaring;
#[cfg(test)]
mod tests;
mod transposing;
mod tridiagonal;

pub use cholesky::Cholesky;
pub use definite::SecondEigenvalue;
pub use fetching::Lines;
pub use gram::{Gram, Intake, folded};
pub use lanczos::{Lanczos, LeadingEigen, TopEigenvalue, VALUE_TOLERANCE, generic_vector};
pub use pair_counts::{Code, PairCounter};
pub use panel::{Panel, padded};
pub use product::{Factor, Stairs, add_block, multiply, multiply_vector};
pub use sandwich::Sandwich;
pub use shuffled::ShuffledProduct;
#[cfg(feature = "python")]
pub use simd::vector_path;
pub use simd::{add_scaled, dot, mix, prefetch, vectorized};
pub use single::{Rounded, SingleProducts};
pub use small_blocks::{BLOCKS_AT_ONCE, SmallBlocks};
pub use transposing::transpose;

/// How many replicates advance in step, so that they share each matrix product.
pub const LANES: usize = 24;
