//! The bootstrap and sampling studies: draw cases, fit again, and align with the fit.

mod draw;
mod estimate;
mod options;
mod record;
mod records;
mod refits;
mod study;

pub use estimate::{Estimate, Interval, Summary};
pub use options::{Bootstrap, BootstrapResult};
pub use record::Align;
pub(crate) use refits::Refits;
pub use study::{SamplingStudy, SamplingStudyResult};
