//! What cross-validation chooses in a method, and among which candidates it chose.

use super::Selection;

/// The meaning of a candidate, which has one value for each set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Tunes {
    Nothing,
    Ridge,
    /// How sparse the weights are, by this rule.
    Limit(Selection),
}

/// The candidates of a fit. One that was not tuned has its own values alone.
#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub candidates: Vec<Vec<f64>>,
    /// The place of the fit's own values.
    pub chosen: usize,
}

impl Grid {
    pub(crate) fn new(own: Vec<f64>, tuned_among: &[Vec<f64>]) -> Self {
        let chosen = tuned_among.iter().position(|values| *values == own).unwrap_or(0);
        Self { candidates: if tuned_among.is_empty() { vec![own] } else { tuned_among.to_vec() }, chosen }
    }

    pub(crate) fn len(&self) -> usize {
        self.candidates.len()
    }

    pub(crate) fn is_tuned(&self) -> bool {
        self.len() > 1
    }
}
