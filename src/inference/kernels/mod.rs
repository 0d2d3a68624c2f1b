//! What is computed of moved rows.
//!
//! A *stage* is whitened sets that move together, with the statistics that are read from them.
//! `choice` picks its kernel. `general` moves the whitened rows and solves any problem again. If all pairs of sets count alike, a stage
//! takes the cheapest of three shortcuts: `rows` gathers and multiplies, `levels` counts, and
//! `vectors` never forms the cross-products. `refined` speeds up `rows` through single precision.
//! `wide` speeds up small and tuned ridges, through the n × n matrix of `shifted` and its `inverse`.
//! `items` serves items with hundreds of levels, and `dual` many sets of few rows.
//!
//! Three kernels fit each replicate again: `sparse` its weights, `table_rows` the whitening of a table's
//! descriptors, and `regression` the predictors of a term or of distances. `groups` sums rows by their groups.

mod arrangement;
mod choice;
mod dual;
mod general;
mod groups;
mod inverse;
mod items;
mod levels;
mod readout;
mod refined;
mod refits;
mod regression;
mod responses;
mod rows;
mod shifted;
mod sparse;
mod spectrum;
mod stage;
mod stages;
mod table_draw;
mod table_rows;
mod vectors;
mod wide;

pub(super) use choice::Material;
pub(super) use groups::{GroupSums, OfGroups, lifted_distance, ratio_between};
pub(super) use readout::{Readout, Readouts, two_largest_norms};
pub(crate) use refits::MovedFits;
pub(super) use regression::{AxesAtRidge, Nuisance, Regression, Statistic, Strips};
pub(super) use responses::Responses;
pub(super) use sparse::SparseTurns;
pub(crate) use spectrum::Paired;
pub(super) use stage::Stage;
pub(crate) use stages::{Stages, Wanted};
pub(super) use table_rows::Categories;
pub(crate) use table_rows::RowShuffles;
pub(super) use wide::Window;
