//! Makes the rows of prepared sets fit to be flipped: residuals first, and whitening after that.

use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1};

use super::theil::TheilResiduals;
use super::weighted::{Sets, WeightedResiduals};
use super::{Exchangeability, Responses};
use crate::data::{Labelling, Prepared};
use crate::linalg::{column_squares, orthonormal_basis, ratio, side_by_side};
use crate::whitening::{Basis, regressors};
use crate::{Error, Result};

/// What is known of the rows that are to be flipped.
#[derive(Clone)]
pub(crate) struct FlipRows {
    /// The position in the sample of each row. One with a `sample_weight` recurs.
    pub positions: Vec<usize>,
    /// The constant or the strata, and the covariates.
    pub regressors: Array2<f64>,
    pub clusters: Option<Labelling>,
    /// Survey weights.
    pub weights: Option<Array1<f64>>,
    /// The rows that have no gap and no excluded level.
    pub complete: Vec<usize>,
}

enum Transform {
    Theil(TheilResiduals),
    Weighted(WeightedResiduals),
}

/// Takes the same kind of residuals of every set.
pub(crate) struct Residuals {
    transform: Transform,
    /// The residual rows that share a sign.
    pub units: Labelling,
}

impl FlipRows {
    /// For a prepared sample, where a job holds `width` values a row. `clusters` label its positions.
    pub(crate) fn new(
        prepared: &Prepared,
        exchangeability: &Exchangeability,
        clusters: Option<&Labelling>,
        width: usize,
    ) -> Result<Self> {
        let (data, sample) = prepared.sample()?;
        let (gaps, variables) = super::groups::gap_counts(prepared.layout, data, sample);
        let mut positions = if data.is_survey() { (0..sample.len()).collect() } else { sample.cases(width)? };
        positions.retain(|&position| gaps[position] < variables);
        let weights = sample.all_weights().filter(|_| data.is_survey());
        let excluded = exchangeability.excluded_answers(data, sample);
        let is_complete = |position: usize| gaps[position] == 0 && !excluded.iter().any(|(_, has)| has[position]);
        Ok(Self {
            regressors: regressors(prepared, &exchangeability.strata)?.select(Axis(0), &positions),
            clusters: clusters.map(|clusters| clusters.select(&positions)),
            weights: weights.map(|weights| aview1(weights).select(Axis(0), &positions)),
            complete: (0..positions.len()).filter(|&row| is_complete(positions[row])).collect(),
            positions,
        })
    }

    /// With more regressors.
    pub(crate) fn given(&self, scores: &ArrayRef2<f64>) -> Self {
        Self { regressors: side_by_side(scores.nrows(), &[self.regressors.view(), scores.view()]), ..self.clone() }
    }

    /// For `count` sets, of whose columns at most `width` enter one statistic.
    pub(crate) fn residuals(&self, sets: &Sets, count: usize, width: usize) -> Result<Residuals> {
        let clusters = self.clusters.as_ref();
        let (units, transform) = if let Some(weights) = &self.weights {
            let weighted = WeightedResiduals::new(&self.regressors, weights, clusters, (sets, count, width))?;
            (weighted.units.clone(), Transform::Weighted(weighted))
        } else {
            let theil = TheilResiduals::new(orthonormal_basis(&self.regressors)?, clusters.cloned(), &self.complete)?;
            let units = clusters.map_or(Labelling::distinct(theil.kept.len()), |clusters| clusters.select(&theil.kept));
            (units, Transform::Theil(theil))
        };
        if units.labels.is_empty() {
            return Err(Error::mismatch("the strata and covariates leave no row to flip; drop some, or fit fewer"));
        }
        Ok(Residuals { transform, units })
    }
}

impl Residuals {
    /// The basis of a set's residuals, and its rows. A set that `stays_unwhitened` has no ridge.
    pub(crate) fn basis(
        &self,
        values: &Array2<f64>,
        penalty: Option<&Array2<f64>>,
        stays_unwhitened: bool,
    ) -> Result<(Basis, Array2<f64>)> {
        Basis::of_matrix(&self.columns(values)?, penalty, stays_unwhitened)
    }

    /// The residuals of the fixed set of a screen, which is the first of `count`.
    pub(crate) fn of_fixed(&self, sets: &Sets, count: usize) -> Result<Array2<f64>> {
        match &self.transform {
            Transform::Theil(theil) => Ok(without_noise(theil.of_first(sets, count)?, &sets(0)?)),
            Transform::Weighted(_) => self.columns(&sets(0)?),
        }
    }

    /// A set's residuals.
    pub(crate) fn columns(&self, values: &Array2<f64>) -> Result<Array2<f64>> {
        let residuals = match &self.transform {
            Transform::Theil(theil) => theil.of(values)?,
            Transform::Weighted(weighted) => weighted.of(values)?,
        };
        Ok(without_noise(residuals, values))
    }

    pub(crate) fn responses(&self, responses: &Responses) -> Result<Responses> {
        match (responses, &self.transform) {
            (Responses::Columns(values), _) => self.columns(values).map(Responses::Columns),
            (Responses::Gram(gram), Transform::Theil(theil)) => theil.of_gram(gram).map(Responses::Gram),
            (Responses::Gram(_), Transform::Weighted(_)) => Err(Error::NoValidScheme {
                combination: "distances with survey weights",
                remedy: "drop the weights, or pass the variables that the distances came from",
            }),
        }
    }
}

/// Zeroes each column of `residuals` that holds only the rounding errors of `values`. Whitening would blow it up.
pub(crate) fn without_noise(residuals: Array2<f64>, values: &Array2<f64>) -> Array2<f64> {
    let squares = |of: &Array2<f64>| column_squares(&of.mapv(|x| if x.is_nan() { 0.0 } else { x }));
    let (before, after) = (squares(values), squares(&residuals));
    residuals * (0..after.len()).map(|j| f64::from(ratio(after[j], before[j]) > 1e-22)).collect::<Array1<f64>>()
}

/// The columns of a prepared set at some positions, with NaN for gaps. Where nothing tells its
/// columns apart, they are its principal components, of which a wide set has far fewer.
pub(crate) fn columns_to_flip(
    prepared: &Prepared,
    basis: &Basis,
    are_told_apart: bool,
    positions: &[usize],
) -> Result<Array2<f64>> {
    let ((data, sample), columns) = (prepared.sample()?, basis.columns.clone());
    let has_gaps = prepared.layout.blocks_in(&columns).any(|block| !block.gaps.is_empty());
    if !(has_gaps || are_told_apart) {
        return Ok((basis.rows(prepared, 0..sample.len())? * basis.sizes()).select(Axis(0), positions));
    }
    let (mut values, width) = (Array2::zeros((sample.len(), columns.len())), columns.len());
    let (cells, rows) = (values.as_slice_mut().unwrap_or_default(), sample.rows(0..sample.len()));
    prepared.preparation.read_with_gaps(prepared.layout, data, rows, columns.clone(), cells, width);
    Ok((values * prepared.preparation.live_mask(columns)).select(Axis(0), positions))
}
