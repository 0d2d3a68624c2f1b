//! What may move under the null.
//!
//! `scheme` chooses between shuffles and flips, with the evidence of `sizes` and `directions`. Shuffles stay within
//! `groups`. Flips need rows that are uncorrelated: `flips` gets those from `theil`, or with survey
//! weights from `weighted`, each under a working `covariance`.

mod covariance;
mod directions;
mod flips;
mod given;
mod groups;
mod regression;
mod responses;
mod scheme;
mod sizes;
mod theil;
mod weighted;

pub(super) use directions::share_directions;
pub(crate) use flips::{FlipRows, columns_to_flip, without_noise};
pub(super) use given::check_permutations;
pub(crate) use groups::Exchangeability;
pub(super) use groups::{gap_counts, shared_gaps};
pub(crate) use responses::Responses;
pub(crate) use scheme::{Arrangements, Study};
pub use scheme::{Scheme, SchemeReason};
pub(crate) use sizes::{Evidence, RowSizes};
