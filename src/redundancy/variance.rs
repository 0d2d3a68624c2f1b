//! How much of the responses' variance a redundancy analysis explains, and how much chance would.

use ndarray::Array1;

use super::{COVARIATES, PREDICTORS, RESPONSES, RedundancyFit};
use crate::linalg::ratio;

/// The traces of the smoothers of the covariates and of the predictors after them.
///
/// Over all shuffles of the cases, the mean R² of a smoother is its trace over n − 1.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Partition {
    pub predictor_trace: f64,
    pub covariate_trace: f64,
    /// The sum of squares that the covariates explain.
    pub covariate_squares: f64,
    /// The responses' sum of squares, where it is not that of their prepared columns.
    pub total: Option<f64>,
    /// What the predictors explain of it, where the components leave a negative part out.
    pub explained: Option<f64>,
    /// Where the rows of a table are the units: the mean R² of their shuffles, for the covariates and for all.
    pub by_chance: Option<[f64; 2]>,
}

impl RedundancyFit {
    pub(super) fn response_squares(&self) -> f64 {
        let of_columns =
            || self.training.preparation.squares[self.training.layout().sets[RESPONSES].clone()].iter().sum();
        self.partition.and_then(|partition| partition.total).unwrap_or_else(of_columns)
    }

    /// The variance of the responses, summed over them, with divisor n. In canonical correspondence analysis, χ²/n.
    pub fn total_inertia(&self) -> f64 {
        self.response_squares() / self.n_cases()
    }

    /// Each eigenvalue over [`Self::total_inertia`]
    /// (one for each component). Those of all components sum to [`Self::r2`].
    pub fn shares(&self) -> Array1<f64> {
        self.eigenvalues() * ratio(1.0, self.total_inertia())
    }

    /// [`Self::explained`]: the share of the responses' variance that the predictors explain
    /// beyond the covariates, with all components.
    pub fn r2(&self) -> f64 {
        self.explained()
    }

    /// 1 − (1 − R²)/(1 − the mean R² of all shuffles of the cases), which is about 0 for noise.
    /// With covariates, that of covariates and predictors together less that of the covariates.
    ///
    /// It is NaN if the weights do not count cases, if the predictors leave no degree of freedom,
    /// or if a fit with a ridge or covariates was stored by version 0.1.0.
    pub fn adjusted_r2(&self) -> f64 {
        if self.training.recipe.weighs_levels {
            let [of_covariates, of_all] =
                self.partition.and_then(|partition| partition.by_chance).unwrap_or([f64::NAN; 2]);
            let adjusted =
                |r2: f64, chance: f64| if chance < 1.0 - 1e-9 { 1.0 - (1.0 - r2) / (1.0 - chance) } else { f64::NAN };
            let given = self.covariate_r2().unwrap_or(0.0);
            return adjusted(given + self.r2(), of_all) - adjusted(given, of_covariates);
        }
        let Some(partition) = self.partition().filter(|_| self.training.counts_cases()) else { return f64::NAN };
        let freedom = self.n_cases() - 1.0;
        let adjusted = |r2: f64, trace: f64| {
            if trace < freedom * (1.0 - 1e-9) { 1.0 - (1.0 - r2) * freedom / (freedom - trace) } else { f64::NAN }
        };
        let given = partition.covariate_squares / self.response_squares();
        adjusted(given + self.r2(), partition.covariate_trace + partition.predictor_trace)
            - adjusted(given, partition.covariate_trace)
    }

    /// The share of the responses' variance that the covariates explain. It is `None` if a fit with
    /// a ridge or covariates was stored by version 0.1.0.
    pub fn covariate_r2(&self) -> Option<f64> {
        Some(self.partition()?.covariate_squares / self.response_squares())
    }

    /// The share of the responses' variance that [`Self::r2`] and [`Self::covariate_r2`] leave. For
    /// distances that are not Euclidean it may be negative.
    pub fn unexplained(&self) -> f64 {
        let left = 1.0 - (self.covariate_r2().unwrap_or(0.0) + self.r2());
        if self.training.layout().distances().is_some() { left } else { left.max(0.0) }
    }

    pub(super) fn partition(&self) -> Option<Partition> {
        let is_plain = self.ridge == 0.0 && self.ranks().len() <= COVARIATES;
        let predictor_trace = self.ranks()[PREDICTORS] as f64;
        self.partition.or(is_plain.then_some(Partition { predictor_trace, ..Partition::default() }))
    }
}
