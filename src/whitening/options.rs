//! Options and conventions that both estimators share.

use ndarray::{Array1, ArrayRef2};

use crate::error::require_positive;
use crate::linalg::largest_magnitude;
use crate::{Error, Result};

/// How each set is decomposed. All agree where they are accurate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Solver {
    /// For each set, the fastest that is accurate for it.
    #[default]
    Auto,
    /// From the p × p cross-products.
    Eigen,
    /// From n × n Gram matrices.
    Dual,
    /// From the rows, with no cross-products: the stable one.
    Gsvd,
}

/// How many components to find.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Components {
    /// Two, or one if only one exists.
    #[default]
    Default,
    /// This many.
    Count(usize),
    /// All that exist.
    All,
}

impl From<usize> for Components {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl Components {
    /// The most that will be found.
    pub(crate) fn most(self) -> usize {
        match self {
            Self::Default => 2,
            Self::Count(count) => count,
            Self::All => usize::MAX,
        }
    }

    /// The count, where at least `certain` exist and the costly `maximum` says how many.
    pub(crate) fn resolve(self, certain: usize, maximum: impl FnOnce() -> Result<usize>) -> Result<usize> {
        let requested = match self {
            Self::Default if certain >= 2 => 2,
            Self::Default => maximum()?.min(2),
            Self::All => maximum()?,
            Self::Count(requested) if requested <= certain => requested,
            Self::Count(requested) => match maximum()? {
                maximum if maximum < requested => return Err(Error::TooManyComponents { requested, maximum }),
                _ => requested,
            },
        };
        require_positive("n_components", requested).map(|()| requested)
    }
}

/// Spreads an option that has one value, or one for each set.
pub(crate) fn one_for_each_set<T: Clone>(option: &'static str, values: &[T], sets: usize) -> Result<Vec<T>> {
    match values {
        [only] => Ok(vec![only.clone(); sets]),
        _ if values.len() == sets => Ok(values.to_vec()),
        _ => Err(Error::option(
            option,
            format!("must have one value, or one for each of the {sets} sets, but has {}", values.len()),
        )),
    }
}

/// The sign for each column that makes its largest weight positive; of ties, the first.
pub(crate) fn fix_signs(weights: &ArrayRef2<f64>) -> Array1<f64> {
    let sign = |column: ndarray::ArrayView1<f64>| {
        let floor = largest_magnitude(column) * (1.0 - 1e-8);
        column.iter().find(|x| x.abs() >= floor).map_or(1.0, |&x| if x < 0.0 { -1.0 } else { 1.0 })
    };
    weights.columns().into_iter().map(sign).collect()
}
