//! From prepared sets to orthonormal bases and their cross-products, which serve every ridge.
//!
//! A set X has a basis U = XR with U'U = I and R'LR = diag(g), where L is its penalty or the
//! projector onto its row space. At ridge λ the whitened set is Y = U diag(f), f = (1 + λg)^(−1/2).
//! Without a penalty g = 1/s², for the singular values s of X.

mod adjust;
mod basis;
mod cross;
mod decomposition;
mod distances;
mod focus;
mod items;
mod matrix;
mod options;
mod recipe;
mod reduced;
mod reduced_items;
mod reweighed;
mod shortest_weights;
mod supplementary;
mod training;
mod variance;

pub(crate) use adjust::covariate_rows;
pub(crate) use basis::Basis;
pub(crate) use cross::Cross;
pub(crate) use decomposition::Decomposition;
pub(crate) use focus::Focus;
pub(crate) use items::Tables;
pub use options::{Components, Solver};
pub(crate) use options::{fix_signs, one_for_each_set};
pub(crate) use recipe::Recipe;
pub use supplementary::Supplementary;
pub(crate) use supplementary::require_rows;
pub(crate) use training::Training;
