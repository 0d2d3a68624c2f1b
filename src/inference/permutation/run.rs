//! Runs a prepared test, and turns its null values into p-values.

use ndarray::{Array2, s};

use super::kernels::Wanted;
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
pub(super) struct Outcome {
    pub null: Array2<f64>,
    /// For each component, and last the overall one.
    pub pvalues: Vec<f64>,
    pub n_used: Vec<usize>,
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
        let (n_ridges, count, seed) = (fit.grid().len(), fit.n_tested(), self.seed.unwrap_or_else(fresh_seed));
        self.check(n_ridges, count)?;
        let prepared = prepare(self, fit, data, seed)?;
        let (run, first) = (Run::new(&prepared.plan, data, &self.progress, executor)?, (count + 1) * fit.chosen());
        let Outcome { null, mut pvalues, n_used } = if n_ridges > 1 {
            let (rows, own) = (self.null_of_grid(&prepared, &run, first..first + count + 1)?, first..first + count + 1);
            let pvalues = adjusted_for_grid(&rows, &prepared.observed, &prepared.scales, own);
            Outcome {
                null: rows.slice(s![.., first..first + count]).to_owned(),
                pvalues,
                n_used: vec![self.n_resamples; count],
            }
        } else {
            self.count_reaches((&prepared.observed, &prepared.scales), &run, count)?
        };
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

    /// Computes replicates until all are done or every column has stopped.
    pub(super) fn count_reaches(
        &self,
        (observed, scales): (&[f64], &[f64]),
        run: &Run,
        count: usize,
    ) -> Result<Outcome> {
        let mut tally = Tally::new(observed, scales, self.stop_after);
        let (mut null, mut done) = (Array2::from_elem((self.n_resamples, count), f64::NAN), 0);
        self.progress.begin(self.n_resamples);
        while done < self.n_resamples && tally.open().contains(&true) {
            let step = if self.stop_after.is_some() { (done / 2).max(128) } else { self.n_resamples };
            let end = self.n_resamples.min(done + step);
            let rows = run.compute(done..end, &Wanted::Columns(tally.open()))?;
            tally.add(&rows);
            null.slice_mut(s![done..end, ..]).assign(&rows.slice(s![.., ..count]));
            done = end;
        }
        let n_used = tally.used()[..count].to_vec();
        n_used.iter().enumerate().for_each(|(a, &used)| null.slice_mut(s![used.., a]).fill(f64::NAN));
        Ok(Outcome { null, pvalues: tally.pvalues(), n_used })
    }
}
