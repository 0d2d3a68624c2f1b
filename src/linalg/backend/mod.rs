//! The three operations that a back end supplies. Each runs on one thread, so that no result
//! depends on the thread count.
#![allow(unsafe_code)]

#[cfg(not(feature = "lapack"))]
#[path = "faer.rs"]
mod chosen;
#[cfg(feature = "lapack")]
#[path = "lapack.rs"]
mod chosen;

pub(super) use chosen::{add_product, eigh, svd};

/// The linear algebra in use: `"faer"`, or `"lapack"` with the feature of that name.
pub const BACKEND: &str = chosen::NAME;
