//! Whether the cases of a table with constraints can be independent.

use ndarray::{Array1, Array2, Axis, s};

use super::Task;
use crate::data::{Inputs, PREDICTORS, Prepared, RESPONSES};
use crate::inference::Unit;
use crate::inference::null::Exchangeability;
use crate::inference::study::table_rows;
use crate::linalg::{product, scale_rows};
use crate::whitening::Decomposition;
use crate::{Result, Warning};

/// In standard errors of Pearson's statistic, on the scale of its cube root, which is nearly normal.
const CLEARLY: f64 = 3.3;

/// Warns if the rows' profiles vary about their regression on the descriptors clearly more than chance allows.
pub(super) fn overdispersion(
    inputs: &Inputs,
    prepared: &Prepared,
    decomposition: &Decomposition,
) -> Result<Option<Warning>> {
    let (data, sample) = prepared.sample()?;
    if inputs.constraints.is_none() || data.is_survey() {
        return Ok(None);
    }
    let rows = table_rows(inputs, sample)?.1;
    let responses = &decomposition.bases[RESPONSES];
    let preparation = &prepared.preparation;
    let counts = Array1::from(rows.totals(|position| sample.weight(position)));
    let free_rows = rows.count.saturating_sub(preparation.removed + decomposition.bases[PREDICTORS].rank());
    if free_rows == 0 {
        return Ok(None);
    }
    let sums = prepared.group_sums(responses.columns.clone(), &rows)?;
    let whitened = product(&sums, &responses.weights(prepared, &Array2::eye(responses.rank()))?);
    let between = scale_rows(&whitened.pow2(), &counts.recip()).sum();
    let total = preparation.total;
    let freedom = (free_rows * responses.rank()) as f64;
    let dispersion = total * (between - decomposition.block(PREDICTORS, RESPONSES).pow2().sum()) / freedom;
    // Small rows and rare columns widen the statistic's spread, as Haldane found.
    let shares = ndarray::aview1(&preparation.mean).slice_move(s![responses.columns.clone()]);
    let levels = shares.select(Axis(0), &(0..shares.len()).filter(|&j| shares[j] > 0.0).collect::<Vec<_>>());
    let unevenness = |shares: Array1<f64>| (shares.recip().sum() - (shares.len() as f64).powi(2)).max(0.0);
    let variance = (2.0 * freedom + unevenness(counts / total) * unevenness(levels) / total) / (3.0 * freedom).powi(2);
    let is_clear = dispersion.cbrt() > 1.0 - variance + CLEARLY * variance.sqrt();
    Ok((is_clear && dispersion > 1.0).then_some(Warning::Overdispersed { dispersion }))
}

/// [`overdispersion`] for a test that has not decomposed its sets.
pub(super) fn dispersion_of_cases(task: &Task) -> Result<Option<Warning>> {
    let Task { fit, inputs, sample, grouping, .. } = task;
    if grouping.unit != Unit::Cases || inputs.constraints.is_none() || grouping.clusters.is_some() {
        return Ok(None);
    }
    let exchangeability = Exchangeability::new(&fit.training().recipe, &inputs.data, sample, grouping)?;
    let (prepared, _) = exchangeability.recipe.prepare_within(&inputs.data, sample, exchangeability.within())?;
    overdispersion(inputs, &prepared, &exchangeability.recipe.decompose(&prepared, &[])?)
}
