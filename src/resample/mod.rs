//! One engine for all resampling: a range of replicates, a random stream each, threads, progress
//! and cancelling. It knows no statistics.

mod counts;
mod engine;
mod shuffle;
mod signs;
mod stream;

pub(crate) use counts::{Urn, ln_factorial, multinomial};
pub use engine::Progress;
pub(crate) use engine::Replicates;
pub(crate) use shuffle::{Groups, Order};
pub(crate) use signs::{Signs, with_negatives};
pub(crate) use stream::{Stream, fresh_seed};
