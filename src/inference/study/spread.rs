//! How the residual rows of one set spread, and the patterns that several sets choose together.

use ndarray::{Array1, Array2, Axis};

use super::{Patterns, Places};
use crate::Result;
use crate::linalg::{column_squares, product, ratio};
use crate::resample::Progress;

/// Evenly spaced sets stand for the rest.
const MOST_SETS: usize = 16;

/// Residuals, with 0 for a gap.
pub(crate) enum Spread {
    Columns(Array2<f64>),
    /// Distances have only the products of their rows.
    Gram(Array2<f64>),
}

impl Spread {
    /// The sum of squares of each row.
    pub(crate) fn row_sizes(&self) -> Array1<f64> {
        match self {
            Self::Columns(values) => column_squares(&values.t()),
            Self::Gram(gram) => gram.diag().mapv(|size| size.max(0.0)),
        }
    }

    pub(crate) fn turned(&self, patterns: &Patterns) -> Self {
        match self {
            Self::Columns(values) => Self::Columns(patterns.of_rows(values)),
            Self::Gram(gram) => Self::Gram(patterns.of_gram(gram)),
        }
    }

    /// The inverse of [`Self::turned`].
    pub(crate) fn turned_back(&self, patterns: &Patterns) -> Self {
        match self {
            Self::Columns(values) => Self::Columns(patterns.to_rows(values)),
            Self::Gram(gram) => Self::Gram(patterns.to_rows(&patterns.to_rows(gram).t())),
        }
    }

    /// Between the listed rows, as a share of the sum of squares of all.
    fn products(&self, rows: &[usize]) -> Array2<f64> {
        let unit = ratio(1.0, self.row_sizes().sum());
        match self {
            Self::Columns(values) => {
                let listed = values.select(Axis(0), rows) * unit.sqrt();
                product(&listed, &listed.t())
            }
            Self::Gram(gram) => gram.select(Axis(0), rows).select(Axis(1), rows) * unit,
        }
    }
}

impl Places {
    /// The patterns for `count` sets, which all weigh alike. They are read only if there is a choice.
    pub(crate) fn patterns(
        &self,
        count: usize,
        spread_of: &(dyn Fn(usize) -> Result<Spread> + Sync),
        progress: &Progress,
    ) -> Result<Patterns> {
        let products = |rows: &[usize]| {
            let mut sets = (0..count).step_by(count.div_ceil(MOST_SETS));
            sets.try_fold(Array2::zeros((rows.len(), rows.len())), |sum, set| Ok(sum + spread_of(set)?.products(rows)))
        };
        Patterns::new(self, &products, progress)
    }
}
