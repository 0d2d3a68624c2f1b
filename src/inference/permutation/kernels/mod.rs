//! What is computed of moved rows.
//!
//! A *stage* is whitened sets that move together, with the statistics that are read from them.
//! `general` moves the rows and solves any problem again. If all pairs of sets count alike, a stage
//! takes the cheapest of three shortcuts: `rows` gathers and multiplies, `levels` counts, and
//! `vectors` never forms the cross-products. `refined` speeds up `rows` through single precision.
//! `wide` speeds up small and tuned ridges, through the n × n matrix of `shifted` and its `inverse`.
//! `table_rows` stands apart, since it must whiten each replicate again.

mod arrangement;
mod general;
mod inverse;
mod levels;
mod readout;
mod refined;
mod rows;
mod shifted;
mod spectrum;
mod stage;
mod stages;
mod table_rows;
mod vectors;
mod wide;

pub(crate) use arrangement::Moves;
pub(super) use readout::{Readout, Readouts, two_largest_norms};
pub(crate) use spectrum::Paired;
pub(super) use stage::Stage;
pub(crate) use stages::{Stages, Wanted};
pub(super) use table_rows::Categories;
pub(crate) use table_rows::RowShuffles;
pub(super) use wide::Window;
