//! How sparse the weights of a fit are.

use super::MultisetFit;
use crate::problem::Selection;

/// The rule of [`crate::Gcca::sparse`], with one value for all sets or one for each. `None` leaves a set dense.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Sparsity {
    /// c in (0, 1] bounds the sum of a set's absolute weights by max(1, c√p), as PMA's penalty does.
    Bound(Vec<Option<f64>>),
    /// So many columns are kept, as with mixOmics' `keepX`. Columns that tie with the last stay too.
    Keep(Vec<Option<usize>>),
}

impl Sparsity {
    pub(super) fn values(self) -> (Selection, Vec<f64>) {
        let (selection, values) = match self {
            Self::Bound(bounds) => (Selection::Sparsity, bounds),
            Self::Keep(counts) => {
                (Selection::Keep, counts.into_iter().map(|count| count.map(|count| count as f64)).collect())
            }
        };
        (selection, values.into_iter().map(|value| value.unwrap_or(selection.dense())).collect())
    }
}

impl MultisetFit {
    /// Each set's value, if the weights are sparse.
    pub fn sparsity(&self) -> Option<Sparsity> {
        let selection = self.preset.selection()?;
        let values = self.ridges.iter().map(|&value| (value < selection.dense()).then_some(value));
        Some(match selection {
            Selection::Sparsity => Sparsity::Bound(values.collect()),
            Selection::Keep => Sparsity::Keep(values.map(|value| value.map(|count| count as usize)).collect()),
        })
    }

    /// For each component, the coded columns whose weight is not 0, the largest first.
    pub fn selected(&self) -> Vec<Vec<usize>> {
        let chosen = |weights: ndarray::ArrayView1<f64>| {
            let mut chosen: Vec<usize> = (0..weights.len()).filter(|&j| weights[j] != 0.0).collect();
            chosen.sort_by(|&i, &j| weights[j].abs().total_cmp(&weights[i].abs()));
            chosen
        };
        self.solution.weights.columns().into_iter().map(chosen).collect()
    }
}
