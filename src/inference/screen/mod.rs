//! One set against many candidates, on shared shuffles.

mod candidates;
mod family;
mod options;

pub(crate) use candidates::Candidates;
pub use options::{Screen, ScreenResult};
