//! Decompositions, g-inverses, ridge metrics and vector kernels.
//!
//! This is the only module that knows the back end, and the only one with `unsafe`.

mod assignment;
mod backend;
mod building_blocks;
mod cosine;
mod dense;
#[cfg(feature = "bench-kernels")]
#[doc(hidden)]
pub mod kernels;
#[cfg(not(feature = "bench-kernels"))]
pub(crate) mod kernels;
mod patched;
mod spans;
mod sparse;
mod theil;

pub(crate) use assignment::best_assignment;
pub use backend::BACKEND;
pub(crate) use building_blocks::require_semidefinite;
pub use building_blocks::{Gsvd, Metric, block_ginv, difference_penalty, gsvd, ridge_metric, row_space_projector};
pub(crate) use cosine::Cosines;
pub(crate) use dense::*;
pub(crate) use patched::Patched;
pub(crate) use spans::{both, even_spans, fold_spans, for_each_piece, map_pieces, offsets, spans};
pub(crate) use sparse::SparseRows;
pub(crate) use theil::{TheilBasis, pivot_rows};
