//! Why a call fails.

use std::fmt;

use crate::remedy::Remedy;

/// The result of every fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// A column of the input, as a message names it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Place {
    /// The name of the set.
    pub set: String,
    /// The name of the column, or its position in the set if it has none.
    pub column: String,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "set '{}', column '{}'", self.set, self.column)
    }
}

/// What went wrong, with the offending values. Rows count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("at least two sets are needed, but the data have {found}")]
    TooFewSets { found: usize },
    #[error("the data have no rows, or none with a positive weight")]
    NoRows,
    #[error("set '{set}' has {found} rows, but set '{first}' has {expected}; every set must describe the same rows")]
    UnequalRows { set: String, found: usize, first: String, expected: usize },
    #[error("{place} has a missing value (NaN) in row {row}; fill or drop it{}", Remedy::AllowGaps)]
    MissingCell { place: Place, row: usize },
    #[error("{place} has an infinite value in row {row}; replace or drop it")]
    InfiniteCell { place: Place, row: usize },
    #[error("{place} has values too large or too small to square in double precision; rescale it")]
    OutOfRange { place: Place },
    #[error("set '{set}' has no variation: it is constant, or has one category; drop it")]
    NoVariation { set: String },
    #[error(
        "the covariates or strata explain all of set '{set}', which leaves it no variation; drop those that duplicate it. A treatment of whole strata cannot be tested within them: {}",
        Remedy::StrataAsClusters
    )]
    ExplainedByCovariates { set: String },
    #[error("n_components is {requested}, but the maximum for these data is {maximum}")]
    TooManyComponents { requested: usize, maximum: usize },
    #[error("{option} {problem}")]
    InvalidOption { option: &'static str, problem: String },
    #[error("{problem}")]
    Mismatch { problem: String },
    #[error("{place} has the level '{level}', which the fit never saw; {}", Remedy::AllowUnknown)]
    UnknownLevel { place: Place, level: String },
    #[error(
        "resampling counts cases, so weights and cells must be whole numbers, but one is {value}; {}",
        Remedy::SurveyWeights
    )]
    FractionalWeights { value: f64 },
    #[error("there is no valid permutation scheme for {combination}; {remedy}")]
    NoValidScheme { combination: &'static str, remedy: &'static str },
    #[error("the data are not those of the fit: they have changed since; fit again, or fit a copy")]
    DataChanged,
    #[error("{what} needs the rows, and cross-products do not keep them; fit from the data instead")]
    NeedsRows { what: &'static str },
    #[error("this job needs about {:.1} GB of memory and {:.1} GB are at hand, because of {cause}", *needed as f64 / 1e9, *available as f64 / 1e9)]
    OutOfMemory { needed: u64, available: u64, cause: String },
    #[error("a matrix decomposition did not converge; rescale the data or add a ridge")]
    NoConvergence,
    #[error("the run was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn option(option: &'static str, problem: impl Into<String>) -> Self {
        Self::InvalidOption { option, problem: problem.into() }
    }

    /// The strata and covariates of a test have `left` fewer components than the `count` that were fitted.
    pub(crate) fn too_few_within(left: usize, count: usize) -> Self {
        let remedy = if left == 0 { "" } else { "fit that many. " };
        Self::mismatch(format!(
            "within the strata and covariates only {left} of the {count} components exist; {remedy}A treatment of whole strata cannot be tested within them: {}",
            Remedy::StrataAsClusters
        ))
    }

    pub(crate) fn mismatch(problem: impl Into<String>) -> Self {
        Self::Mismatch { problem: problem.into() }
    }
}

/// Refuses a value that is negative, infinite or NaN.
pub(crate) fn require_non_negative(option: &'static str, value: f64) -> Result<()> {
    if value.is_finite() && value >= 0.0 {
        return Ok(());
    }
    Err(Error::option(option, format!("must be finite and not negative, but has {value}")))
}

/// Refuses a count of 0.
pub(crate) fn require_positive(option: &'static str, count: usize) -> Result<()> {
    if count == 0 { Err(Error::option(option, "must be at least 1")) } else { Ok(()) }
}
