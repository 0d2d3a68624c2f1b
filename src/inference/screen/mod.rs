//! One set against many candidates, on shared shuffles or flips.

mod candidates;
mod options;
mod prepare;
mod run;

pub(crate) use candidates::Candidates;
pub use options::{Screen, ScreenResult};
