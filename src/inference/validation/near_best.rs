//! How much the choice of the ridge matters.

use super::CrossValidationResult;

impl<F> CrossValidationResult<F> {
    /// The candidates whose loss exceeds the least by at most this `share` of it, such as 0.01.
    /// If they are many, the curve is flat, and other folds may well pick another of them.
    pub fn near_best(&self, share: f64) -> Vec<usize> {
        let losses = self.losses.column(self.best_n_components.unwrap_or(self.losses.ncols()) - 1);
        let limit = losses[self.best] + share * losses[self.best].abs();
        (0..losses.len()).filter(|index| losses[*index] <= limit && !self.saturated.contains(index)).collect()
    }
}
