//! Flips: of the signs of residual rows, or of whole clusters of them.

use std::sync::Arc;

use ndarray::{Array2, Axis};

use super::patterned::{PatternResiduals, Regressors};
use super::theil::TheilResiduals;
use super::weighted::WeightedResiduals;
use super::{Arrangements, Beyond, Lack, Motion, Moving, Request, Rows, Then, Transform, Weights, moving_sets};
use crate::data::Labelling;
use crate::inference::study::Patterns;
use crate::resample::Signs;
use crate::{Error, Result, memory};

pub(super) fn prepare(rows: &Rows, request: &Request) -> Result<(Moving, Arrangements)> {
    // Residuals pass through several copies, and a stage holds its rows and their negatives.
    let width = 11 * request.width;
    let mut positions = rows.cases(width)?;
    positions.retain(|&position| rows.lacks[position] != Lack::All);
    let count = positions.len();
    memory::require(count as f64 * width as f64, || format!("{count} rows that are flipped one by one"))?;

    let listed =
        Listed { rows, request, clusters: rows.clusters.as_ref().map(|all| all.select(&positions)), positions };
    let (transform, units) = match (&rows.patterns, rows.survey_weights()) {
        (Some(patterns), _) => listed.patterned(patterns.clone())?,
        (None, Some(_)) => listed.weighted()?,
        (None, None) => listed.unweighted()?,
    };
    if units.labels.is_empty() {
        return Err(Error::mismatch("the strata and covariates leave no row to flip; drop some, or fit fewer"));
    }
    let arrangements = moving_sets(request.leaders).map(|_| Arrangements::of_flips(&units)).product();
    let motion = Motion::Flips(Signs::new(&units));
    Ok((Moving::Residuals { positions: listed.positions, transform, motion }, arrangements))
}

/// The rows that have any value, one for each observation.
struct Listed<'a> {
    rows: &'a Rows,
    request: &'a Request<'a>,
    positions: Vec<usize>,
    clusters: Option<Labelling>,
}

/// A transform, and the rows of its result that share a sign.
type Flippable = (Box<dyn Transform>, Labelling);

impl Listed<'_> {
    fn pick(&self, values: &Array2<f64>) -> Array2<f64> {
        values.select(Axis(0), &self.positions)
    }

    fn set(&self, set: usize) -> Result<Array2<f64>> {
        self.rows.progress.check()?;
        let values = (self.request.sets)(set)?;
        Ok(if self.positions.iter().copied().eq(0..values.nrows()) { values } else { self.pick(&values) })
    }

    /// The regressors that all sets have in common.
    fn shared(&self) -> Result<Array2<f64>> {
        let more = if let Beyond::Shared(columns) = &self.request.beyond { Some(columns.view()) } else { None };
        self.rows.regressors(more, &self.positions)
    }

    /// The strata and the covariates, with some `more` columns.
    fn with(&self, more: &Array2<f64>) -> Result<Array2<f64>> {
        self.rows.regressors(Some(more.view()), &self.positions)
    }

    fn with_each(&self, by_set: &[Array2<f64>]) -> Result<Vec<Array2<f64>>> {
        by_set.iter().map(|more| self.with(more)).collect()
    }

    /// The rows of a table count alike here. Their totals would make the same rows large in both sets.
    fn patterned(&self, patterns: Arc<Patterns>) -> Result<Flippable> {
        let regressors = match &self.request.beyond {
            Beyond::Linked { by_set, total } => {
                Regressors::Linked { by_set: self.with_each(by_set)?, total: self.with(total)? }
            }
            Beyond::Nothing | Beyond::Shared(_) => Regressors::Shared(self.shared()?),
        };
        let weight = self.rows.survey_weights().and_then(|totals| totals.mean()).unwrap_or(1.0);
        let residuals = PatternResiduals::new(patterns, &regressors, &|set| self.set(set), self.request, weight)?;
        let units = residuals.units();
        Ok((Box::new(residuals), units))
    }

    fn unweighted(&self) -> Result<Flippable> {
        let is_complete = |row: &usize| self.rows.lacks[self.positions[*row]] == Lack::Nothing;
        let complete: Vec<usize> = (0..self.positions.len()).filter(is_complete).collect();
        let clusters = self.clusters.clone();
        let sets = |set| self.set(set);
        let theil = match &self.request.beyond {
            Beyond::Linked { by_set, total } => {
                TheilResiduals::of_linked(&self.with(total)?, &self.with_each(by_set)?, &sets, clusters, &complete)?
            }
            _ if self.request.is_screen => {
                TheilResiduals::new(&self.shared()?, clusters, &complete)?.pooled(&sets, self.request.count)?
            }
            _ => TheilResiduals::new(&self.shared()?, clusters, &complete)?,
        };
        let units = theil.units();
        Ok((Box::new(theil), units))
    }

    /// The weights allow one rotation for all sets. So what each set loses alone comes out after it.
    fn weighted(&self) -> Result<Flippable> {
        let weights = self.rows.survey_weights().expect("the rows have weights").select(Axis(0), &self.positions);
        let sets = |set| self.set(set);
        let regressors = self.shared()?;
        let mut weighted = WeightedResiduals::plain(&regressors, &weights, self.clusters.as_ref())?;
        if !self.rows.is_contrasted {
            let are_profiles = matches!(self.rows.weights, Weights::Totals(_));
            weighted = weighted.rotated(&regressors, self.clusters.as_ref(), &sets, self.request, are_profiles)?;
        }
        let Beyond::Linked { by_set, total } = &self.request.beyond else {
            let units = weighted.units.clone();
            return Ok((Box::new(weighted), units));
        };
        let rotated = |scores: &Array2<f64>| weighted.of(0, &self.pick(scores));
        let theil = TheilResiduals::of_linked(
            &rotated(total)?,
            &by_set.iter().map(rotated).collect::<Result<Vec<_>>>()?,
            &|set| weighted.of(set, &self.set(set)?),
            self.clusters.is_some().then(|| weighted.units.clone()),
            &(0..weighted.units.labels.len()).collect::<Vec<_>>(),
        )?;
        let units = theil.units();
        Ok((Box::new(Then(weighted, Box::new(theil))), units))
    }
}
