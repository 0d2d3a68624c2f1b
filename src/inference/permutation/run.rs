//! Runs a prepared test, and turns its null values into p-values.

use ndarray::s;

use super::{PermutationResult, PermutationTest};
use crate::Result;
use crate::data::{Data, Inputs, Labelling};
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::pvalues::{Outcome, Tally, adjusted_for_grid, count_reaches, null_of_grid};
use crate::inference::statistics::{Caveat, PreparedTest, Task, of_other_components};
use crate::inference::{Executor, Run, Unit};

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
        let n_ridges = fit.grid().len();
        let problem = fit.problem();
        self.check(n_ridges, fit.n_tested())?;
        self.leaders(&problem)?;
        let task = self.task(fit, data)?;
        let prepared = task.prepare_components()?;
        let run = Run::new(&prepared.plan, data, &self.progress, executor)?;
        let count = prepared.report.methods.len();
        let first = (count + 1) * fit.grid().chosen;
        let Outcome { null, mut pvalues, n_used } = if n_ridges > 1 {
            let chosen = first..first + count + 1;
            let rows = null_of_grid(self, &prepared, &run, chosen.clone())?;
            Outcome {
                null: rows.slice(s![.., first..first + count]).to_owned(),
                pvalues: adjusted_for_grid(&rows, &prepared.observed, &prepared.scales, chosen),
                n_used: vec![self.n_resamples; count],
            }
        } else {
            count_reaches(self, &run, Tally::new(&prepared.observed, &prepared.scales, self.stop_after), count)?
        };
        let overall_pvalue = pvalues.remove(count);
        (1..count).for_each(|a| pvalues[a] = pvalues[a].max(pvalues[a - 1]));

        let PreparedTest { observed, unit, report, .. } = prepared;
        let too_few =
            report.arrangements.warning(self.n_resamples, null.column(0)).filter(|_| self.permutations.is_none());
        let doubts = [Caveat::first_that_matters(report.caveats, &pvalues), of_other_components(&task, &pvalues)?];
        let statistic = |value: f64| problem.statistic(value * unit);
        Ok(PermutationResult {
            statistics: observed[first..first + count].iter().map(|&value| statistic(value)).collect(),
            null: null.mapv_into(statistic),
            pvalues: pvalues.into(),
            overall_pvalue,
            n_used,
            methods: report.methods,
            schemes: report.ways.iter().map(|&(way, _)| way.into()).collect(),
            scheme_reason: report.ways[0].1,
            scheme_reasons: report.ways.iter().map(|&(_, reason)| reason).collect(),
            groups: Labelling::of(report.leaders.into_iter()).members(),
            seed: task.seed,
            unit: task.grouping.unit,
            n_strata: report.n_strata,
            used_theil: report.has_covariates,
            n_ridges,
            warnings: too_few.into_iter().chain(report.warnings).chain(doubts.into_iter().flatten()).collect(),
        })
    }

    pub(in crate::inference) fn task<'a>(&'a self, fit: &'a dyn Estimator, data: &Data<'a>) -> Result<Task<'a>> {
        let usual = |inputs: &Inputs| Unit::of_fit(&fit.training().recipe, inputs);
        Task::new(self, fit, data, "a permutation test", usual)
    }
}
