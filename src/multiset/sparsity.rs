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
    /// For each component in turn, the counts of [`Self::Keep`]. Any further ones have the last.
    KeepByComponent(Vec<Vec<Option<usize>>>),
}

impl Sparsity {
    /// Those of each component, or of all.
    pub(super) fn values(self) -> (Selection, Vec<Vec<f64>>) {
        let counted =
            |counts: Vec<Option<usize>>| counts.into_iter().map(|count| count.map(|count| count as f64)).collect();
        let (selection, values): (_, Vec<Vec<Option<f64>>>) = match self {
            Self::Bound(bounds) => (Selection::Sparsity, vec![bounds]),
            Self::Keep(counts) => (Selection::Keep, vec![counted(counts)]),
            Self::KeepByComponent(counts) => (Selection::Keep, counts.into_iter().map(counted).collect()),
        };
        let filled = |own: Vec<Option<f64>>| own.into_iter().map(|value| value.unwrap_or(selection.dense())).collect();
        (selection, values.into_iter().map(filled).collect())
    }
}

impl MultisetFit {
    /// Each set's value, if the weights are sparse.
    pub fn sparsity(&self) -> Option<Sparsity> {
        let selection = self.preset.selection()?;
        let values = self.ridges.iter().map(|&value| (value < selection.dense()).then_some(value));
        let counts: Vec<_> = values.clone().map(|value| value.map(|count| count as usize)).collect();
        Some(match selection {
            Selection::Sparsity => Sparsity::Bound(values.collect()),
            Selection::Keep if counts.len() == self.n_sets() => Sparsity::Keep(counts),
            Selection::Keep => Sparsity::KeepByComponent(counts.chunks(self.n_sets()).map(<[_]>::to_vec).collect()),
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
