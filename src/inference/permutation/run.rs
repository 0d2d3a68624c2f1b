//! Runs a prepared test, and turns its null values into p-values.

use ndarray::{Array2, s};

use super::prepare::{PreparedTest, prepare};
use super::pvalues::{Tally, adjusted_for_grid};
use super::{PermutationResult, PermutationTest};
use crate::Result;
use crate::data::Data;
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::{Executor, Run};
use crate::resample::fresh_seed;

/// What the replicates showed at the fit's own ridge.
struct Outcome {
    null: Array2<f64>,
    /// For each component, and last the overall one.
    pvalues: Vec<f64>,
    n_used: Vec<usize>,
}

impl PermutationTest {
    /// Tests `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run(&self, fit: &impl Fit, data: &Data) -> Result<PermutationResult> {
        self.run_on(fit.erase().estimator(), data, None)
    }

    pub(crate) fn run_on(
        &self,
        fit: &dyn Estimator,
        data: &Data,
        executor: Option<&dyn Executor>,
    ) -> Result<PermutationResult> {
        let (n_ridges, count, seed) = (fit.grid().len(), fit.n_components(), self.seed.unwrap_or_else(fresh_seed));
        self.check(n_ridges, count)?;
        let prepared = prepare(self, fit, data, seed)?;
        self.progress.begin(self.n_resamples);
        let (run, first) = (Run::new(&prepared.plan, data, &self.progress, executor)?, (count + 1) * fit.chosen());
        let Outcome { null, mut pvalues, n_used } = self.count_reaches(&prepared, &run, first, count)?;
        let overall_pvalue = pvalues.remove(count);
        (1..count).for_each(|a| pvalues[a] = pvalues[a].max(pvalues[a - 1]));
        let PreparedTest { observed, unit, methods, report, .. } = prepared;
        let problem = fit.problem();
        let statistic = |value: f64| problem.statistic(value * unit);
        let too_few = report.arrangements.warning(self.n_resamples).filter(|_| self.permutations.is_none());
        Ok(PermutationResult {
            statistics: observed[first..first + count].iter().map(|&value| statistic(value)).collect(),
            null: null.mapv_into(statistic),
            pvalues: pvalues.into(),
            overall_pvalue,
            n_used,
            methods,
            schemes: report.schemes,
            scheme_reason: report.reason,
            seed,
            unit: self.unit,
            n_strata: report.n_strata,
            used_theil: report.has_covariates,
            n_ridges,
            warnings: too_few.into_iter().chain(report.warnings).collect(),
        })
    }

    /// Computes replicates until all are done or every column from `first` on has stopped.
    fn count_reaches(&self, prepared: &PreparedTest, run: &Run, first: usize, count: usize) -> Result<Outcome> {
        let (PreparedTest { observed, scales, .. }, own) = (prepared, first..first + count + 1);
        let mut tally = Tally::new(&observed[own.clone()], &scales[own.clone()], self.stop_after);
        let mut null = Array2::from_elem((self.n_resamples, count), f64::NAN);
        let (mut done, mut adjusted) = (0, None);
        while done < self.n_resamples && tally.open().contains(&true) {
            let step = if self.stop_after.is_some() { (done / 2).max(128) } else { self.n_resamples };
            let end = self.n_resamples.min(done + step);
            let rows = run.compute(done..end, &tally.open())?;
            tally.add(&rows.slice(s![.., own.clone()]));
            null.slice_mut(s![done..end, ..]).assign(&rows.slice(s![.., first..first + count]));
            adjusted = (observed.len() > own.len()).then(|| adjusted_for_grid(&rows, observed, scales, own.clone()));
            done = end;
        }
        let n_used = tally.used()[..count].to_vec();
        n_used.iter().enumerate().for_each(|(a, &used)| null.slice_mut(s![used.., a]).fill(f64::NAN));
        Ok(Outcome { null, pvalues: adjusted.unwrap_or_else(|| tally.pvalues()), n_used })
    }
}
