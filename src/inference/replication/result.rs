//! The result of a validation.

use ndarray::{Array1, Array2, Array3, ArrayView3, Zip};

use crate::tails::t_quantile;
use crate::{Error, Level, Result, Warning};

/// Folds share their training rows, so a held-out correlation varies more than one of fixed weights would. Its
/// variance is multiplied by the first of these where there is no effect, and by the second where it is perfect.
const SHARED_TRAINING: [f64; 2] = [3.5, 2.0];
/// Folds train on fewer rows than the fit, and a sample mostly lacks the largest values of a skewed factor. Both make
/// the estimate too low, so the interval moves up by this share of its half.
const LEAN: f64 = 0.25;

/// The result of [`crate::Validation`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ValidationResult {
    /// Each row's set scores from the fold that left it out, averaged over the repeats (sets × rows × components).
    /// Each has variance 1 in its training rows. They are NaN where a row lacks the set or has no weight.
    pub scores: Array3<f64>,
    /// Those between the sets' held-out scores (components × sets × sets). They estimate what the weights of the
    /// fit would give on new rows.
    pub correlations: Array3<f64>,
    /// The variance of Fisher's z of each, as if the weights were fixed, and its degrees of freedom.
    pub(crate) variances: Array3<f64>,
    pub(crate) freedom: Array3<f64>,
    /// Each coded column's correlation with the mean held-out score of the other sets (coded columns × components).
    pub loadings: Array2<f64>,
    /// Of each loading on its own.
    pub pvalues: Array2<f64>,
    /// Adjusted within a set and component, after Benjamini and Hochberg.
    pub pvalues_fdr: Array2<f64>,
    /// The same after Holm.
    pub pvalues_fwer: Array2<f64>,
    /// The correlation of the set scores that fits of two disjoint halves give all rows (sets × components).
    pub stability: Array2<f64>,
    /// If the target is one categorical column.
    pub classification: Option<Classification>,
    /// For any other target, the held-out R² of each of its coded columns, beyond the covariates.
    pub r2: Option<Array1<f64>>,
    /// How many folds each repeat had.
    pub n_folds: usize,
    /// How often the folds were dealt.
    pub n_repeats: usize,
    /// Whether the folds held out patterns in time or space. Those of a target then held out blocks of neighbours.
    pub held_out_patterns: bool,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious.
    pub warnings: Vec<Warning>,
}

/// How well held-out rows are classified from all other sets. Counts and errors are means over the repeats.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Classification {
    /// The classes.
    pub levels: Vec<Level>,
    /// The share of the rows that are wrong.
    pub error: f64,
    /// The mean of that share over the classes.
    pub balanced_error: f64,
    /// The rows of each class (rows) that were put into each (columns).
    pub confusion: Array2<f64>,
    /// The chance of each class, averaged over the repeats (rows × classes).
    pub probabilities: Array2<f64>,
    /// For each class against the rest, the shares of false and of true positives as the threshold on its chance falls.
    pub roc: Vec<Array2<f64>>,
    /// The area under each of those curves.
    pub auc: Array1<f64>,
    /// The errors of each set alone, with 1, 2, … components (sets × components). The target's row has all the others.
    pub errors: Array2<f64>,
    /// The same for the balanced error.
    pub balanced_errors: Array2<f64>,
}

impl ValidationResult {
    /// The low and the high ends of an interval for each of the `correlations`, with this coverage, such as 0.95.
    pub fn interval(&self, level: f64) -> Result<(Array3<f64>, Array3<f64>)> {
        held_out_interval(self.correlations.view(), self.variances.view(), self.freedom.view(), level)
    }
}

pub(crate) fn held_out_interval(
    correlations: ArrayView3<f64>,
    variances: ArrayView3<f64>,
    freedom: ArrayView3<f64>,
    level: f64,
) -> Result<(Array3<f64>, Array3<f64>)> {
    if !(level > 0.0 && level < 1.0) {
        return Err(Error::option("level", format!("must lie between 0 and 1, but is {level}")));
    }
    let [none, perfect] = SHARED_TRAINING;
    let mut quantiles = std::collections::BTreeMap::new();
    let ends = Zip::from(correlations).and(variances).and(freedom).map_collect(|&r, &variance, &df| {
        // Held-out correlations of unrelated sets lean below 0, and the truth does not.
        let centre = r.max(0.0);
        let quantile = *quantiles.entry(df.to_bits()).or_insert_with(|| t_quantile(level, df));
        let half = quantile * ((none + (perfect - none) * centre * centre) * variance).sqrt();
        if r == 1.0 {
            [1.0; 2]
        } else if half.is_finite() {
            let (low, lean) = (r.atanh() - half, LEAN * half);
            // Without an effect nothing leans, so the move must not decide whether the interval holds 0.
            [low + lean.min(low.abs() / 2.0), centre.atanh() + half + lean].map(f64::tanh)
        } else {
            [-1.0, 1.0]
        }
    });
    Ok((ends.mapv(|[low, _]| low), ends.mapv(|[_, high]| high)))
}
