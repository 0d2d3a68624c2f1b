//! From columns to prepared sets: coding, weights, missing values, mergeable cross-products.
//!
//! The caller's [`Data`] are never copied. A [`Layout`] says which coded columns they have, a
//! [`Sample`] which rows count how often, and a [`Preparation`] how each column is centred and
//! scaled. [`Prepared`] joins the three, and answers for the prepared matrix piece by piece.

mod absence;
mod accumulator;
mod centred;
mod checks;
mod columns;
mod conform;
mod constraints;
mod correlations;
mod dataset;
mod distances;
mod fingerprint;
mod gaps;
mod items;
mod layout;
mod level;
mod moments;
mod numbering;
mod preparation;
mod prepared;
mod principal;
mod profiles;
mod row_transform;
mod sample;
mod sources;
mod spline;
mod study;
mod sums;
mod table;
mod totals;

pub(crate) use absence::Presence;
pub use accumulator::CrossProducts;
pub(crate) use centred::CentredRows;
pub(crate) use checks::{check_cells, level_warnings, locate_bad_cell, many_values, name_explained};
pub use columns::Columns;
pub(crate) use columns::Meaning;
pub use conform::Unknown;
pub use constraints::ConstraintScale;
pub(crate) use constraints::{Constraints, Inputs};
pub use correlations::Correlations;
pub(crate) use dataset::Origin;
pub use dataset::{Data, Set, Source};
pub use distances::Distances;
#[cfg(feature = "python")]
#[cfg(feature = "python")]
pub(crate) use items::CompactCodes;
use layout::Kind;
pub(crate) use layout::{Block, Layout};
pub use layout::{Label, Missing};
pub use level::Level;
pub(crate) use moments::Moments;
pub(crate) use numbering::numbering_columns;
pub(crate) use preparation::{GroupMeans, Preparation, Scaling};
pub(crate) use prepared::{Prepared, sum_of_outer_products};
pub use principal::PrincipalCoordinates;
pub(crate) use principal::principal_coordinates;
pub(crate) use profiles::{Labelling, distinct_rows, gap_patterns};
pub use row_transform::RowTransform;
pub(crate) use sample::{RowList, Sample};
pub use sources::Number;
pub use spline::Spline;
pub(crate) use study::Positions;
pub use study::Study;

/// The places of the sets in the data of a prediction.
pub(crate) const PREDICTORS: usize = 0;
pub(crate) const RESPONSES: usize = 1;
pub(crate) const COVARIATES: usize = 2;
