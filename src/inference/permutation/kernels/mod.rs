//! What is computed of moved rows.
//!
//! A *stage* is whitened sets that move together, with the statistics that are read from them.
//! `general` moves the rows and solves any problem again. If all pairs of sets count alike, a stage
//! takes the cheapest of three shortcuts: `rows` gathers and multiplies, `levels` counts, and
//! `vectors` never forms the cross-products. `refined` speeds up `rows` through single precision.
//! `table_rows` stands apart, since it must whiten each replicate again.

mod arrangement;
mod general;
mod levels;
mod readout;
mod refined;
mod rows;
mod spectrum;
mod stage;
mod stages;
mod table_rows;
mod vectors;

pub(crate) use arrangement::Moves;
pub(super) use readout::{Readout, Readouts, two_largest_norms};
pub(crate) use spectrum::Paired;
pub(super) use stage::Stage;
pub(crate) use stages::Stages;
pub(super) use table_rows::Categories;
pub(crate) use table_rows::RowShuffles;
