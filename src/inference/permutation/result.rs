//! The result of a permutation test.

use ndarray::{Array1, Array2};

use super::Method;
use crate::Warning;
use crate::inference::{Scheme, SchemeReason, Unit};

/// The result of [`crate::PermutationTest`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PermutationResult {
    /// For each component, an eigenvalue; in correspondence analysis and prediction, a singular value.
    pub statistics: Array1<f64>,
    /// The same for each replicate (resamples × components). NaN after a component has stopped.
    pub null: Array2<f64>,
    /// For each component. They never fall from one to the next.
    pub pvalues: Array1<f64>,
    /// From the sum of squares of all whitened cross-products, under the first component's scheme.
    pub overall_pvalue: f64,
    /// The replicates that each component used.
    pub n_used: Vec<usize>,
    /// How each component was freed of the earlier ones.
    pub methods: Vec<Method>,
    /// Whether each component was tested by shuffles or by flips.
    #[cfg_attr(feature = "serde", serde(default))]
    pub schemes: Vec<Scheme>,
    /// What decided that for the first component.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scheme_reason: SchemeReason,
    /// What decided it for each. It is empty in a result that version 0.1.0 stored.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scheme_reasons: Vec<SchemeReason>,
    /// What was tested against what: the sets of each group kept their ties, and the groups were moved apart.
    /// It is empty in a result that version 0.1.0 stored.
    #[cfg_attr(feature = "serde", serde(default))]
    pub groups: Vec<Vec<usize>>,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was moved.
    pub unit: Unit,
    /// The number of strata, or 1.
    pub n_strata: usize,
    /// Whether covariates were removed by Theil's residuals, or with survey weights by their like.
    pub used_theil: bool,
    /// The number of ridges for which the p-values are adjusted, or 1.
    pub n_ridges: usize,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
}

impl PermutationResult {
    /// The number of leading components with a p-value of at most `alpha`.
    pub fn n_significant(&self, alpha: f64) -> usize {
        self.pvalues.iter().take_while(|&&p| p <= alpha).count()
    }
}
