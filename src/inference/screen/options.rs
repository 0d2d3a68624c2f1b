//! The options and the result of a screen.

use ndarray::Array1;

use super::Candidates;
use super::family::{Family, false_discovery};
use crate::data::{Data, Layout, Missing, level_warnings};
use crate::error::{require_non_negative, require_positive};
use crate::inference::permutation::{Exchangeability, few_shuffles};
use crate::inference::{Executor, Plan, Run};
use crate::linalg::spans;
use crate::resample::{Progress, fresh_seed};
use crate::whitening::Recipe;
use crate::{Error, Result, Warning};

/// Tests the first set of the data against each of the others, by their first canonical correlation.
#[derive(Debug, Clone)]
#[must_use]
pub struct Screen {
    n_resamples: usize,
    seed: Option<u64>,
    ridges: [f64; 2],
    scale: bool,
    strata: Option<Vec<usize>>,
    progress: Progress,
}

/// The result of [`Screen`], with one value for each candidate.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ScreenResult {
    /// The first eigenvalue of the pair: (1 + ρ)/2.
    pub statistics: Array1<f64>,
    /// Each candidate's own p-value.
    pub pvalues: Array1<f64>,
    /// Adjusted for the family-wise error rate, by the step-down smallest p.
    pub pvalues_fwer: Array1<f64>,
    /// Adjusted for the false-discovery rate, after Benjamini and Hochberg.
    pub pvalues_fdr: Array1<f64>,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the data or the design.
    pub warnings: Vec<Warning>,
}

impl Screen {
    /// A screen with this many shuffles, no ridge, standardized columns and a fresh seed.
    pub fn new(n_resamples: usize) -> Self {
        Self { n_resamples, seed: None, ridges: [0.0; 2], scale: true, strata: None, progress: Progress::new() }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The ridge of the fixed set, and that of each candidate.
    pub fn ridges(self, fixed: f64, candidates: f64) -> Self {
        Self { ridges: [fixed, candidates], ..self }
    }

    /// Whether numeric columns are divided by their standard deviation.
    pub fn scale(self, scale: bool) -> Self {
        Self { scale, ..self }
    }

    /// A label for each row. Rows are centred and shuffled within labels.
    pub fn strata(self, strata: impl Into<Vec<usize>>) -> Self {
        Self { strata: Some(strata.into()), ..self }
    }

    /// A handle to watch or cancel the run. It counts candidates.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Runs in the current rayon pool. No value may be missing.
    pub fn run(&self, data: &Data) -> Result<ScreenResult> {
        self.run_on(data, None)
    }

    pub(crate) fn run_on(&self, data: &Data, executor: Option<&dyn Executor>) -> Result<ScreenResult> {
        require_positive("n_resamples", self.n_resamples)?;
        self.ridges.iter().try_for_each(|&ridge| require_non_negative("ridge", ridge))?;
        if data.sets.len() < 2 {
            return Err(Error::TooFewSets { found: data.sets.len() });
        }
        let (sample, seed, count) = (data.sample()?, self.seed.unwrap_or_else(fresh_seed), data.sets.len() - 1);
        if sample.len() == 0 {
            return Err(Error::NoRows);
        }
        sample.require_whole()?;
        let recipe = Recipe::plain(Layout::new(data, &sample, Missing::Raise)?, vec![self.scale; count + 2]);
        recipe.require_memory(sample.len(), false)?;
        let mut warnings = level_warnings(&recipe.layout, &recipe.prepare_rows(data, &sample, None)?.preparation, None);
        let design = Exchangeability::new(&recipe, data, &sample, self.strata.as_deref())?;
        let candidates = Candidates::new(&design, data, &sample, self.ridges, self.n_resamples, seed, &self.progress)?;
        warnings.extend(few_shuffles(candidates.ln_shuffles, self.n_resamples));
        warnings.extend((self.ridges == [0.0; 2] && candidates.saturated).then_some(Warning::Saturated));

        let plan = Plan::Candidates(candidates);
        self.progress.begin(count);
        let run = Run::new(&plan, data, &self.progress, executor)?;
        let (mut family, mut statistics) = (Family::new(self.n_resamples), Vec::new());
        for wave in spans(0..count, ((1 << 20) / self.n_resamples).max(64)) {
            for row in run.compute(wave, &[])?.rows() {
                statistics.push((1.0 + row[0]) / 2.0);
                family.add(row[1], row.iter().skip(2).copied());
            }
        }
        let pvalues = family.pvalues();
        let (pvalues_fwer, pvalues_fdr) = (family.step_down().into(), false_discovery(&pvalues).into());
        Ok(ScreenResult {
            statistics: statistics.into(),
            pvalues: pvalues.into(),
            pvalues_fwer,
            pvalues_fdr,
            seed,
            warnings,
        })
    }
}
