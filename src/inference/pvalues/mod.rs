//! From null values to p-values: `counts` with or without stopping, the `sifting` of a tuned grid, and the `families` of a screen.

mod counts;
pub(super) mod families;
mod sifting;

pub(super) use counts::{Outcome, Tally, adjusted_for_grid, count_reaches, tie_floor};
pub(super) use sifting::null_of_grid;
