//! Many strata, without a column for each: contrasts within them, which the usual ways then move.
//!
//! The contrasts are Theil's residuals from each stratum's mean, which have a closed form. Rows of unequal
//! spread leave those of one stratum correlated, so a flip takes them all together.

use ndarray::{Array1, Array2, Axis};

use super::centring::Centring;
use super::plain::{by_gap_pattern, without_noise};
use super::{Arrangements, Beyond, Lack, Moving, Request, Rows, Then, Transform, Way, Weights, listed, weighted};
use crate::Result;
use crate::data::{Labelling, Sample};
use crate::linalg::{orthonormal_basis, projected_off, row_major, scale_rows, side_by_side};

/// Up to this many strata or levels, each has a column.
pub(crate) const MOST_WITH_COLUMNS: usize = 100;
/// A survey with this many strata needs no rotation of its residuals.
const FEWEST_IN_A_SURVEY: usize = 15;
/// A stratum with more than one in this many rows keeps its column, since to flip it whole would cost power.
const LARGE_SHARE: usize = 50;

struct Contrasts {
    centring: Centring,
    roots: Array1<f64>,
    /// For each stratum, the row that it gives up. `None` if it keeps its column and all its rows.
    dropped: Vec<Option<usize>>,
    kept: Vec<usize>,
    /// Unweighted, and without the strata: those of all sets, or of each. Only columns with gaps read them.
    regressors: Vec<Array2<f64>>,
}

/// `None` unless contrasts serve these `rows`. They never do where the cases move as they are.
pub(super) fn prepare(way: Way, rows: &Rows, request: &Request) -> Result<Option<(Moving, Arrangements)>> {
    let has_gaps = rows.lacks.iter().any(|&lack| lack != Lack::Nothing);
    let least = if rows.survey_weights().is_some() { FEWEST_IN_A_SURVEY } else { MOST_WITH_COLUMNS + 1 };
    let is_refused = way == Way::Shuffle && has_gaps;
    if rows.strata.count < least || rows.patterns.is_some() || request.may_lie_within_strata || is_refused {
        return Ok(None);
    }
    let mut positions = rows.cases(11 * request.width)?;
    positions.retain(|&position| rows.lacks[position] != Lack::All);
    let Some((contrasts, units)) = Contrasts::new(rows, request, &positions) else { return Ok(None) };

    let of = |values: &Array2<f64>| contrasts.of_regressors(&listed(values, &positions));
    let beyond = match &request.beyond {
        Beyond::Nothing => Beyond::Nothing,
        Beyond::Shared(columns) => Beyond::Shared(of(columns)),
        Beyond::Linked { by_set, total } => {
            Beyond::Linked { by_set: by_set.iter().map(of).collect(), total: of(total) }
        }
    };
    let count = contrasts.kept.len();
    let within = Rows {
        // The contrasts hold the weights already.
        weights: rows
            .survey_weights()
            .map_or(Weights::Counts(Sample::all(count)), |_| Weights::Survey(Array1::ones(count))),
        strata: Labelling::uniform(count),
        is_contrasted: true,
        covariates: side_by_side(count, &[contrasts.indicators().view(), of(&rows.covariates).view()]),
        groups: rows.groups.select(&positions).select(&contrasts.kept),
        clusters: Some(units.select(&contrasts.kept)),
        patterns: None,
        warnings: Vec::new(),
        lacks: vec![Lack::Nothing; count],
        gap_patterns: Vec::new(),
        equals: Vec::new(),
        progress: rows.progress.clone(),
    };
    let sets = |set: usize| contrasts.of(set, &listed(&(request.sets)(set)?, &positions));
    let request = Request { sets: &sets, distances: None, beyond, ..*request };
    let (Moving::Residuals { transform, motion, .. }, arrangements) = way.prepare(&within, &request)? else {
        unreachable!("contrasts are residuals")
    };
    Ok(Some((Moving::Residuals { positions, transform: Box::new(Then(contrasts, transform)), motion }, arrangements)))
}

impl Contrasts {
    /// With the rows that share a sign. `None` where the strata had better keep their columns.
    fn new(rows: &Rows, request: &Request, positions: &[usize]) -> Option<(Self, Labelling)> {
        let count = positions.len();
        let strata = rows.strata.select(positions);
        let clusters = rows.clusters.as_ref().map_or(Labelling::distinct(count), |all| all.select(positions));
        let weights = rows.survey_weights().map(|weights| weights.select(Axis(0), positions));
        let roots = weights.as_ref().map_or_else(|| Array1::ones(count), |weights| weights.sqrt());
        let heaviest = |members: Vec<usize>| {
            let is_small = weights.is_some() || members.len() * LARGE_SHARE <= count;
            members
                .into_iter()
                .reduce(|most, row| if roots[row] > roots[most] { row } else { most })
                .filter(|_| is_small)
        };
        let dropped: Vec<Option<usize>> = strata.members().into_iter().map(heaviest).collect();
        let units = if strata.lies_within(&clusters) {
            clusters.clone()
        } else if clusters.lies_within(&strata) {
            let unit =
                |(&stratum, &cluster): (&usize, &usize)| dropped[stratum].map_or(strata.count + cluster, |_| stratum);
            Labelling::of(strata.labels.iter().zip(&clusters.labels).map(unit))
        } else {
            return None;
        };
        let with = |more: &Array2<f64>| {
            side_by_side(rows.len(), &[rows.covariates.view(), more.view()]).select(Axis(0), positions)
        };
        let regressors = match &request.beyond {
            Beyond::Nothing => vec![rows.covariates.select(Axis(0), positions)],
            Beyond::Shared(columns) => vec![with(columns)],
            Beyond::Linked { by_set, .. } => by_set.iter().map(with).collect(),
        };
        if let Some(weights) = &weights {
            let rank = regressors[0].ncols();
            // Plain residuals are nearly uncorrelated only if the units are many times the covariates.
            let are_enough = weighted::effective_count(weights, &units) >= (3 * rank).max(10) as f64;
            let is_slow = strata.count > MOST_WITH_COLUMNS
                || weighted::has_large_rotation(weights, &clusters, strata.count, rank, request.width);
            if !(are_enough && is_slow) {
                return None;
            }
        }
        let kept = (0..count).filter(|&row| dropped[strata.labels[row]] != Some(row)).collect();
        Some((Self { centring: Centring::new(strata, &roots), roots, dropped, kept, regressors }, units))
    }

    /// The columns of the strata that keep theirs.
    fn indicators(&self) -> Array2<f64> {
        let large: Vec<usize> = (0..self.dropped.len()).filter(|&stratum| self.dropped[stratum].is_none()).collect();
        let labels = &self.centring.strata.labels;
        Array2::from_shape_fn((self.kept.len(), large.len()), |(row, j)| f64::from(labels[self.kept[row]] == large[j]))
    }

    /// Of weighted rows that are centred within the strata.
    fn of_centred(&self, centred: &Array2<f64>) -> Array2<f64> {
        let Centring { strata, units } = &self.centring;
        let mut contrasts = row_major(centred.select(Axis(0), &self.kept));
        for (mut target, &row) in contrasts.axis_iter_mut(Axis(0)).zip(&self.kept) {
            if let Some(dropped) = self.dropped[strata.labels[row]] {
                target.scaled_add(-units[row] / (1.0 + units[dropped]), &centred.row(dropped));
            }
        }
        contrasts
    }

    fn of_complete(&self, values: &Array2<f64>) -> Array2<f64> {
        self.of_centred(&self.centring.of(&scale_rows(values, &self.roots)))
    }

    /// One that is constant within the strata gives zeros, and not rounding errors.
    fn of_regressors(&self, values: &Array2<f64>) -> Array2<f64> {
        without_noise(self.of_complete(values), &scale_rows(values, &self.roots))
    }
}

impl Transform for Contrasts {
    /// A column with gaps is first freed of its regressors over its own rows, since its gaps get mixed in.
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        if !values.is_any_nan() {
            return Ok(self.of_complete(values));
        }
        let regressors = &self.regressors[set.min(self.regressors.len() - 1)];
        let residuals = by_gap_pattern(values, |rows, observed| {
            let roots = self.roots.select(Axis(0), rows);
            let centring = Centring::new(self.centring.strata.select(rows), &roots);
            let own = scale_rows(&regressors.select(Axis(0), rows), &roots);
            let basis = orthonormal_basis(&without_noise(centring.of(&own), &own))?;
            Ok(projected_off(centring.of(&scale_rows(observed, &roots)), &basis))
        })?;
        Ok(self.of_centred(&residuals))
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.of_complete(&row_major(self.of_complete(gram).reversed_axes())))
    }

    fn keeps_products(&self) -> bool {
        true
    }
}
