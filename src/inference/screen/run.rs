//! Runs a screen, and adjusts its p-values.

use super::prepare::ScreenedSets;
use super::{Candidates, Screen, ScreenResult};
use crate::data::{Data, Layout, Missing, level_warnings, numbering_columns};
use crate::error::{require_non_negative, require_positive};
use crate::inference::kernels::Wanted;
use crate::inference::null::{Exchangeability, Rows};
use crate::inference::pvalues::families::{Family, false_discovery, holm};
use crate::inference::{Executor, Plan, Run, Scheme, SchemeReason, Unit};
use crate::linalg::spans;
use crate::resample::fresh_seed;
use crate::whitening::Recipe;
use crate::{Error, Result, Warning};

/// For each candidate.
struct Outcome {
    correlations: Vec<f64>,
    pvalues: Vec<f64>,
    family_wise: Vec<f64>,
    n_used: Option<Vec<usize>>,
}

impl Screen {
    /// Runs in the current rayon pool. No value may be missing.
    pub fn run(&self, data: &Data) -> Result<ScreenResult> {
        self.run_on(data, None)
    }

    pub(crate) fn run_on(&self, data: &Data, executor: Option<&dyn Executor>) -> Result<ScreenResult> {
        require_positive("n_resamples", self.n_resamples)?;
        self.stop_after.map(|limit| require_positive("stop_after", limit)).transpose()?;
        self.ridges.iter().try_for_each(|&ridge| require_non_negative("ridge", ridge))?;
        if data.sets.len() < 2 {
            return Err(Error::TooFewSets { found: data.sets.len() });
        }
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let count = data.sets.len() - 1;
        let mut warnings = Vec::new();
        let (plan, scheme, scheme_reason) = self.prepare(data, seed, &mut warnings)?;
        if self.stop_after.is_some() && self.n_resamples < 20 * count - 1 {
            warnings.push(Warning::FewForHolm { candidates: count, requested: self.n_resamples });
        }
        self.progress.begin(count);
        let run = Run::new(&plan, data, &self.progress, executor)?;
        let Outcome { correlations, pvalues, family_wise, n_used } =
            if self.stop_after.is_some() { with_stopping(&run, count)? } else { self.in_full(&run, count)? };
        Ok(ScreenResult {
            statistics: correlations.into_iter().map(|correlation| (1.0 + correlation) / 2.0).collect(),
            pvalues_fwer: family_wise.into(),
            pvalues_fdr: false_discovery(&pvalues).into(),
            pvalues: pvalues.into(),
            n_used,
            scheme,
            scheme_reason,
            seed,
            warnings,
        })
    }

    fn prepare(&self, data: &Data, seed: u64, warnings: &mut Vec<Warning>) -> Result<(Plan, Scheme, SchemeReason)> {
        let sample = data.sample()?;
        if sample.len() == 0 {
            return Err(Error::NoRows);
        }
        data.require_cases(&sample)?;
        let recipe = Recipe::plain(Layout::new(data, &sample, Missing::Raise)?, vec![self.scale; data.sets.len() + 1]);
        recipe.require_memory(sample.len(), false)?;
        warnings.extend(level_warnings(&recipe.layout, &recipe.prepare_rows(data, &sample, None)?.preparation, None));
        warnings.extend(numbering_columns(data.all_sets()));
        let grouping = self.rows.grouping(data, &sample, Unit::Cases)?;
        let exchangeability = Exchangeability::new(&recipe, data, &sample, &grouping)?;
        let choice = exchangeability.circumstances(data, &sample).choose(self.scheme)?;
        let prepared = exchangeability.recipe.prepare_rows(data, &sample, exchangeability.within())?;
        let rows = Rows::of_sample(&prepared, &exchangeability, 1, &self.progress)?;
        warnings.extend(rows.warnings.iter().cloned());
        let sets = ScreenedSets::new(&prepared, &exchangeability.recipe, &rows, self.ridges, &self.progress)?;
        let null = sets.null(choice.or_by_sizes(|| sets.have_uneven_rows())?)?;
        let whitened = sets.to_move(&null)?;
        warnings.extend(null.arrangements.warning(self.n_resamples, ndarray::aview1(&[])));
        warnings.extend(sets.is_saturated()?.then_some(Warning::Saturated));
        drop(sets);
        let candidates = Candidates::new(whitened, &null.moves()?, self.n_resamples, self.stop_after, seed)?;
        Ok((Plan::Candidates(candidates), null.way.into(), choice.reason))
    }

    fn in_full(&self, run: &Run, count: usize) -> Result<Outcome> {
        let mut family = Family::new(self.n_resamples);
        let mut correlations = Vec::new();
        for wave in spans(0..count, ((1 << 20) / self.n_resamples).max(64)) {
            for row in run.compute(wave, &Wanted::All)?.rows() {
                correlations.push(row[0]);
                family.add(row[1], row.iter().skip(2).copied());
            }
        }
        Ok(Outcome { correlations, pvalues: family.pvalues(), family_wise: family.step_down(), n_used: None })
    }
}

fn with_stopping(run: &Run, count: usize) -> Result<Outcome> {
    let rows = run.compute(0..count, &Wanted::All)?;
    let pvalues = rows.column(1).to_vec();
    let n_used = rows.column(2).iter().map(|&used| used as usize).collect();
    Ok(Outcome { correlations: rows.column(0).to_vec(), family_wise: holm(&pvalues), pvalues, n_used: Some(n_used) })
}
