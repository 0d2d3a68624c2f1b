//! What a null knows of the rows of a study, at each position of its sample.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis};

use super::{Exchangeability, gap_counts};
use crate::data::{Labelling, Prepared, Presence, RowList, Sample, distinct_rows, gap_patterns};
use crate::inference::study::{Glance, Patterns, Places, Spread};
use crate::linalg::{column_squares, side_by_side};
use crate::resample::Progress;
use crate::whitening::covariate_rows;
use crate::{Result, Warning, memory};

/// Past this many positions, equal rows are not looked for: they seldom leave few shuffles.
const MOST_COMPARED: usize = 1024;

#[derive(Clone)]
pub(crate) enum Weights {
    /// Each position stands for a whole number of cases.
    Counts(Sample),
    /// Each position is one observation.
    Survey(Array1<f64>),
    /// The totals of the rows of a table, which weigh as survey weights do.
    Totals(Array1<f64>),
}

/// How much of the sets a position lacks. An excluded level counts as lacking.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lack {
    Nothing,
    Part,
    All,
}

#[derive(Clone)]
pub(crate) struct Rows {
    pub weights: Weights,
    /// With the covariates, what every set is freed of.
    pub strata: Labelling,
    pub covariates: Array2<f64>,
    /// Whether these are contrasts within strata, which have no mean left to lose.
    pub is_contrasted: bool,
    /// Shuffles stay within these, which divide the strata.
    pub groups: Labelling,
    pub clusters: Option<Labelling>,
    /// In time or space, those of the positions that have any value.
    pub patterns: Option<Arc<Patterns>>,
    /// Doubts that the rows are what the study says.
    pub warnings: Vec<Warning>,
    pub lacks: Vec<Lack>,
    /// For the leading sets, the positions that lack the same cells of each. `None` if it lacks none.
    pub gap_patterns: Vec<Option<Labelling>>,
    /// For the leading sets, the positions at which each has the same values. `None` if that is unknown.
    pub equals: Vec<Option<Labelling>>,
    /// That of the test, so that residuals of many sets can be cancelled.
    pub progress: Progress,
}

impl Rows {
    /// Of a sample that was prepared by the recipe of `exchangeability`. Only the first `sets` sets are looked at.
    pub(crate) fn of_sample(
        prepared: &Prepared,
        exchangeability: &Exchangeability,
        sets: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let (data, sample) = prepared.sample()?;
        let layout = prepared.layout;
        let all = Labelling::uniform(sample.len());
        memory::require(2.0 * sets as f64 * sample.len() as f64, || format!("the shuffles of {sets} sets"))?;

        let has_gaps = |set: usize| layout.blocks_in(&layout.sets[set]).any(|block| !block.gaps.is_empty());
        let mut patterns: Vec<_> =
            (0..sets).map(|set| has_gaps(set).then(|| gap_patterns(layout, data, sample, set, &all))).collect();
        let (gaps, variables) = gap_counts(layout, data, sample);
        let mut lacks: Vec<Lack> = gaps.into_iter().map(|count| Lack::of(count, variables)).collect();
        // An excluded level stays in place as a gap does, since some people give such answers to many items.
        for (set, is_excluded) in exchangeability.excluded_answers(data, sample) {
            let touched = lacks.iter_mut().zip(&is_excluded).filter(|(lack, is)| **is && **lack == Lack::Nothing);
            touched.for_each(|(lack, _)| *lack = Lack::Part);
            let before = patterns[set].take().unwrap_or_else(|| all.clone());
            patterns[set] = Some(before.split_by(is_excluded.into_iter().map(u64::from)));
        }
        let compared = if sample.len() <= MOST_COMPARED { sets } else { 0 };
        let rows = Self {
            weights: match sample.all_weights().filter(|_| data.is_survey()) {
                Some(weights) => Weights::Survey(weights.to_vec().into()),
                None => Weights::Counts(sample.clone()),
            },
            strata: exchangeability.strata.clone(),
            covariates: covariate_rows(prepared)?,
            is_contrasted: false,
            groups: exchangeability.groups.clone(),
            clusters: exchangeability.clusters.clone(),
            patterns: None,
            warnings: Vec::new(),
            lacks,
            gap_patterns: patterns,
            progress: progress.clone(),
            equals: (0..compared).map(|set| distinct_rows(layout, data, sample, set, &all, MOST_COMPARED)).collect(),
        };
        let spread_of = |set: usize, positions: &[usize]| {
            let columns = layout.sets[set].clone();
            let listed: Vec<usize> = positions.iter().map(|&position| sample.row(position)).collect();
            let values = prepared.preparation.matrix(layout, data, RowList::Listed(&listed), columns.clone());
            Ok(Spread::Columns(values * prepared.preparation.live_mask(columns)))
        };
        let glance = || Glance::of_sample(prepared);
        match &exchangeability.places {
            Some(places) => {
                Presence::refuse_in_patterns(layout, data)?;
                rows.placed(places, layout.main_sets().len(), &spread_of, glance(), progress)
            }
            None => Ok(rows.unplaced(exchangeability.is_declared, &glance)),
        }
    }

    /// The same in time or space. `spread_of` gives the residuals of one of `count` sets, at some positions.
    pub(crate) fn placed(
        self,
        places: &Places,
        count: usize,
        spread_of: &(dyn Fn(usize, &[usize]) -> Result<Spread> + Sync),
        glance: Glance,
        progress: &Progress,
    ) -> Result<Self> {
        let positions: Vec<usize> = (0..self.len()).filter(|&position| self.lacks[position] != Lack::All).collect();
        let patterns = places.select(&positions).patterns(count, &|set| spread_of(set, &positions), progress)?;
        let warnings = patterns.warning.clone().into_iter().chain(glance.skew()).collect();
        Ok(Self { patterns: Some(Arc::new(patterns)), warnings, ..self })
    }

    /// The same without time or positions. They are doubted unless their study `is_declared`.
    pub(crate) fn unplaced(self, is_declared: bool, glance: &dyn Fn() -> Glance) -> Self {
        Self { warnings: (!is_declared).then(glance).and_then(|glance| glance.series()).into_iter().collect(), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.lacks.len()
    }

    pub(crate) fn survey_weights(&self) -> Option<&Array1<f64>> {
        match &self.weights {
            Weights::Counts(_) => None,
            Weights::Survey(weights) | Weights::Totals(weights) => Some(weights),
        }
    }

    /// How many observations a position stands for.
    pub(crate) fn count_at(&self, position: usize) -> f64 {
        match &self.weights {
            Weights::Counts(sample) => sample.weight(position),
            Weights::Survey(_) | Weights::Totals(_) => 1.0,
        }
    }

    /// The leverage of an observation at each position, if the covariates are orthonormal within the strata.
    pub(crate) fn leverages(&self) -> Array1<f64> {
        let sizes = self.strata.totals(|position| self.count_at(position));
        let of_means: Array1<f64> = self.strata.labels.iter().map(|&stratum| sizes[stratum].recip()).collect();
        of_means + column_squares(&self.covariates.t())
    }

    /// The position of each observation, where a job needs `width` values for each.
    pub(super) fn cases(&self, width: usize) -> Result<Vec<usize>> {
        match &self.weights {
            Weights::Counts(sample) => sample.cases(width),
            Weights::Survey(weights) | Weights::Totals(weights) => Ok((0..weights.len()).collect()),
        }
    }

    /// For each of `sets` sets, the positions that may trade places: those of one `shared` group that lack the same cells of it.
    pub(crate) fn groups_by_set(&self, shared: &Labelling, sets: usize) -> Vec<Labelling> {
        let of_set = |set: usize| match self.gap_patterns.get(set).and_then(Option::as_ref) {
            Some(pattern) => shared.clone().crossed(pattern),
            None => shared.clone(),
        };
        (0..sets).map(of_set).collect()
    }

    /// The indicators of the strata, the covariates and some `more` columns, at the listed positions.
    pub(crate) fn regressors(&self, more: Option<ArrayView2<f64>>, positions: &[usize]) -> Result<Array2<f64>> {
        let strata = &self.strata;
        let means = if self.is_contrasted { 0 } else { strata.count };
        let width = means + self.covariates.ncols() + more.map_or(0, |more| more.ncols());
        memory::require(10.0 * positions.len() as f64 * width as f64, || {
            format!("the residuals of {} rows from {means} strata and {} columns", positions.len(), width - means)
        })?;
        let is_in = |(row, stratum): (usize, usize)| f64::from(strata.labels[positions[row]] == stratum);
        let mut parts = vec![Array2::from_shape_fn((positions.len(), means), is_in)];
        parts.extend([self.covariates.view()].into_iter().chain(more).map(|part| part.select(Axis(0), positions)));
        Ok(side_by_side(positions.len(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>()))
    }
}

impl Lack {
    /// Of a position that lacks `count` of all `variables`.
    pub(crate) fn of(count: usize, variables: usize) -> Self {
        match count {
            0 => Self::Nothing,
            _ if count < variables => Self::Part,
            _ => Self::All,
        }
    }
}

/// The rows that are equal in all of some `parts`, for [`Rows::equals`].
pub(crate) fn identical_rows(parts: &[&ArrayRef2<f64>]) -> Option<Labelling> {
    let rows = parts.first()?.nrows();
    let columns = parts.iter().flat_map(|part| part.columns());
    (rows <= MOST_COMPARED).then(|| {
        columns.fold(Labelling::uniform(rows), |equals, column| equals.split_by(column.iter().map(|x| x.to_bits())))
    })
}
