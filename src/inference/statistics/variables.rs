//! The variables of a regression, with a row for each unit, and the parts of them that a test may take.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use super::Task;
use crate::data::{Block, Data, Labelling, Layout, PREDICTORS, RESPONSES, RowList, Sample};
use crate::inference::kernels::Responses;
use crate::inference::null::{Centring, Exchangeability, Lack, MOST_WITH_COLUMNS, gap_counts, gaps_as_zeros};
use crate::inference::study::{Grouping, Places};
use crate::linalg::{ratio, scale_rows};
use crate::{Error, Result, memory};

/// What is known of the rows of a regression, besides their values.
#[derive(Clone)]
pub(crate) struct Units {
    /// Survey weights, or the totals of a table's rows.
    pub weights: Option<Array1<f64>>,
    pub is_survey: bool,
    pub strata: Labelling,
    pub clusters: Option<Labelling>,
    pub places: Option<Places>,
    pub is_declared: bool,
}

/// All are prepared, and not yet weighted.
#[derive(Clone)]
pub(crate) struct Variables {
    /// Of the predictors and the responses.
    pub names: [String; 2],
    pub predictors: Array2<f64>,
    pub covariates: Array2<f64>,
    /// Without weights, a Gram matrix is that of centred rows.
    pub responses: Arc<Responses>,
    /// In the χ² metric, each response's share of the table.
    pub shares: Option<Array1<f64>>,
    pub lacks: Vec<Lack>,
    pub units: Units,
}

impl Units {
    /// One for each of the listed positions of a study.
    pub(crate) fn at(grouping: &Grouping, positions: &[usize], weights: Option<Array1<f64>>, is_survey: bool) -> Self {
        let Grouping { strata, clusters, places, is_declared, .. } = grouping;
        Self {
            weights,
            is_survey,
            strata: strata.select(positions),
            clusters: clusters.as_ref().map(|clusters| clusters.select(positions)),
            places: places.as_ref().map(|places| places.select(positions)),
            is_declared: *is_declared,
        }
    }

    /// One for each case of a sample, with their positions. A job needs `width` values for each.
    pub(crate) fn of_cases(
        data: &Data,
        sample: &Sample,
        grouping: &Grouping,
        width: usize,
    ) -> Result<(Self, Vec<usize>)> {
        data.require_cases(sample)?;
        let positions = if data.is_survey() { (0..sample.len()).collect() } else { sample.cases(width)? };
        let weights = sample.all_weights().filter(|_| data.is_survey()).map(|weights| weights.to_vec().into());
        // The copies of a counted row would look like a series.
        let is_declared = grouping.is_declared || positions.len() > sample.len();
        Ok((Self { is_declared, ..Self::at(grouping, &positions, weights, data.is_survey()) }, positions))
    }

    pub(crate) fn len(&self) -> usize {
        self.strata.labels.len()
    }

    pub(crate) fn roots(&self) -> Array1<f64> {
        self.weights.as_ref().map_or_else(|| Array1::ones(self.len()), |weights| weights.sqrt())
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        Self {
            weights: self.weights.as_ref().map(|weights| weights.select(Axis(0), rows)),
            strata: self.strata.select(rows),
            clusters: self.clusters.as_ref().map(|clusters| clusters.select(rows)),
            places: self.places.as_ref().map(|places| places.select(rows)),
            ..*self
        }
    }

    /// The weighted `responses`, with 0 for a gap, centred within some `strata`.
    pub(super) fn centred(&self, responses: &Arc<Responses>, strata: Labelling) -> Arc<Responses> {
        if matches!(**responses, Responses::Gram(_)) && self.weights.is_none() && strata.count == 1 {
            return responses.clone();
        }
        let roots = self.roots();
        let centring = Centring::new(strata, &roots);
        Arc::new(responses.mapped(|values| centring.of(&scale_rows(&gaps_as_zeros(values), &roots))))
    }
}

/// The levels of a factor that has too many for a column each, if strata can stand for it.
pub(crate) fn many_levels(task: &Task, block: &Block) -> Option<Labelling> {
    let Task { test, inputs, sample, grouping, .. } = task;
    let applies = block.is_categorical() && block.gaps.is_empty() && block.columns.len() > MOST_WITH_COLUMNS;
    (applies && grouping.places.is_none() && test.permutations.is_none())
        .then(|| {
            Labelling::of(block.codes(&inputs.data, sample.rows(0..sample.len())).into_iter().map(|code| code as usize))
        })
        .filter(|levels| levels.count > MOST_WITH_COLUMNS && levels.lies_within(&grouping.strata))
}

/// The responses of some `rows` of distances, which stay centred.
pub(crate) fn distances_among(layout: &Layout, data: &Data, set: usize, rows: &[usize]) -> Responses {
    let own = layout.sets[set].clone();
    let mut values = Array2::zeros((rows.len(), own.len()));
    layout.read(data, RowList::Listed(rows), own.clone(), values.as_slice_mut().unwrap_or_default(), own.len());
    if rows.iter().copied().eq(0..own.len()) {
        Responses::Gram(values)
    } else {
        recentred(Responses::Gram(values.select(Axis(1), rows)))
    }
}

fn recentred(responses: Responses) -> Responses {
    let Responses::Gram(gram) = &responses else { return responses };
    let centring = Centring::new(Labelling::uniform(gram.nrows()), &Array1::ones(gram.nrows()));
    responses.mapped(|values| centring.of(values))
}

impl Variables {
    /// With a row for each case, and the position of each. The predictors leave out the coded columns `apart`.
    pub(super) fn of_cases(task: &Task, apart: Range<usize>) -> Result<(Self, Vec<usize>)> {
        let Task { fit, inputs, sample, grouping, .. } = task;
        let data = &inputs.data;
        let layout = fit.training().layout();
        let preparation = &fit.training().preparation;
        let (mut units, positions) = Units::of_cases(data, sample, grouping, layout.width())?;
        Exchangeability::require_complete_covariates(layout)?;
        if layout.blocks_in(&layout.sets[PREDICTORS]).any(|block| !block.gaps.is_empty()) {
            let remedy = "drop the rows that lack a predictor, since its effect cannot be removed from them";
            return Err(Error::NoValidScheme { combination: "gaps in the predictors of this test", remedy });
        }
        let covariates = layout.covariate_columns();
        let mut absorbed = covariates.start..covariates.start;
        let factor = layout.blocks_in(&covariates).find_map(|block| Some((block, many_levels(task, block)?)));
        if let Some((block, levels)) = factor.filter(|_| apart.is_empty()) {
            (absorbed, units.strata) = (block.columns.clone(), levels.select(&positions));
        }
        let rows: Vec<usize> = positions.iter().map(|&position| sample.row(position)).collect();
        let width = layout.width() - apart.len() - absorbed.len();
        let width = width.max(if layout.distances().is_some() { rows.len() } else { 0 });
        memory::require(6.0 * rows.len() as f64 * width as f64, || {
            format!("a test of {} rows and {width} columns", rows.len())
        })?;

        let own = layout.sets[RESPONSES].clone();
        let weights = fit.training().recipe.column_weights(preparation, RESPONSES);
        let responses = if layout.distances().is_some() {
            distances_among(layout, data, RESPONSES, &rows)
        } else {
            let mut values = Array2::zeros((rows.len(), own.len()));
            let cells = values.as_slice_mut().unwrap_or_default();
            preparation.read_with_gaps(layout, data, RowList::Listed(&rows), own.clone(), cells, own.len());
            Responses::Columns(values * weights.clone().unwrap_or_else(|| preparation.live_mask(own)).sqrt())
        };
        let prepared = |columns: Range<usize>| {
            preparation.matrix(layout, data, RowList::Listed(&rows), columns.clone()) * preparation.live_mask(columns)
        };
        let without = |all: Range<usize>, gap: Range<usize>| match gap.is_empty() {
            true => prepared(all),
            false => {
                let parts = [all.start..gap.start, gap.end..all.end].map(prepared);
                crate::linalg::side_by_side(rows.len(), &[parts[0].view(), parts[1].view()])
            }
        };
        let (gaps, count) = gap_counts(layout, data, sample);
        let variables = Self {
            names: [PREDICTORS, RESPONSES].map(|set| layout.names[set].clone()),
            predictors: without(layout.sets[PREDICTORS].clone(), apart),
            covariates: without(covariates, absorbed),
            responses: Arc::new(responses),
            shares: weights.map(|weights| weights.mapv(|weight| ratio(1.0, weight))),
            lacks: positions.iter().map(|&position| Lack::of(gaps[position], count)).collect(),
            units,
        };
        Ok((variables, positions))
    }

    /// Those of the listed rows, as if there were no others.
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let units = self.units.select(rows);
        let mut responses = recentred(self.responses.select(rows));
        let mut shares = self.shares.clone();
        if let (Responses::Columns(values), Some(shares)) = (&mut responses, &mut shares) {
            // A response is a profile less its share, over the root of that share.
            let weights = units.roots().pow2();
            let means = scale_rows(values, &weights).sum_axis(Axis(0)) / weights.sum();
            let own = &*shares + &(&means * &shares.sqrt());
            let factor = |j: usize| if own[j] > 1e-10 * shares[j] { (shares[j] / own[j]).sqrt() } else { 0.0 };
            *values = (&*values - &means) * (0..own.len()).map(factor).collect::<Array1<f64>>();
            *shares = own.mapv(|share| share.max(0.0));
        }
        Self {
            names: self.names.clone(),
            predictors: self.predictors.select(Axis(0), rows),
            covariates: self.covariates.select(Axis(0), rows),
            responses: Arc::new(responses),
            shares,
            lacks: rows.iter().map(|&row| self.lacks[row]).collect(),
            units,
        }
    }

    /// The same within other `strata`.
    pub(super) fn within(self, strata: Labelling) -> Self {
        Self { units: Units { strata, ..self.units }, ..self }
    }

    /// The sum of squares of the responses.
    pub(super) fn total(&self) -> f64 {
        self.units.centred(&self.responses, Labelling::uniform(self.units.len())).total()
    }
}
