//! A prediction as a regression with one row for each unit, whose predictors are moved.
//!
//! A shuffle follows ter Braak and te Beest (2022): it takes the weighted residuals of the predictors
//! on what is not tested, moves them unweighted, and weights and regresses them again.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::Task;
use crate::data::{Labelling, PREDICTORS, RESPONSES, RowList, Sample};
use crate::inference::kernels::{Material, Nuisance, Regression, Responses, Stage, Statistic, Strips};
use crate::inference::null::{
    Beyond, Choice, Circumstances, Exchangeability, Lack, Null, Request, RowSizes, Rows, Way, Weights, gap_counts,
    gaps_as_zeros, identical_rows, plain_gram, plain_residuals,
};
use crate::inference::study::{Glance, Places, Spread};
use crate::inference::{PermutationTest, SchemeReason};
use crate::linalg::kernels::Panel;
use crate::linalg::{Svd, column_squares, orthonormal_basis, projected_off, ratio, scale_rows, side_by_side, svd};
use crate::{Error, Result, memory};

/// A column of which less than this share is left is explained in full, unless the fit says otherwise.
const EXPLAINED: f64 = 1e-7;

/// All are prepared, and not yet weighted.
pub(super) struct Model {
    pub predictors: Array2<f64>,
    pub responses: Responses,
    /// Its weights are survey weights or the totals of a table's rows, or else all 1.
    pub rows: Rows,
    is_survey: bool,
    /// If the rows have places, the reason that those give for a scheme.
    places: Option<SchemeReason>,
    /// The share of a column under which nothing of it is left.
    explained: f64,
}

/// Predictors and responses that are ready to be moved against each other.
pub(super) struct MovingModel<'a> {
    pub null: Null<'a>,
    /// As the observed replicate will have them: weighted residuals.
    pub predictors: Array2<f64>,
    /// Their residuals. `None` where the cases move as they are, and the model's own serve.
    pub responses: Option<Responses>,
    /// There, what each replicate is freed of again.
    nuisance: Option<Nuisance>,
}

/// The parts of a [`Model`].
pub(super) struct Variables {
    pub predictors: Array2<f64>,
    pub covariates: Array2<f64>,
    pub responses: Responses,
    pub weights: Option<Array1<f64>>,
    pub strata: Labelling,
    pub clusters: Option<Labelling>,
    pub places: Option<Places>,
    pub lacks: Vec<Lack>,
    pub is_survey: bool,
}

impl Model {
    pub(super) fn new(variables: Variables, task: &Task) -> Result<Self> {
        let Variables { predictors, covariates, responses, weights, strata, clusters, places, lacks, is_survey } =
            variables;
        let rows = Rows {
            weights: match weights {
                None => Weights::Counts(Sample::all(lacks.len())),
                Some(weights) if is_survey => Weights::Survey(weights),
                Some(totals) => Weights::Totals(totals),
            },
            equals: vec![identical_rows(&[&predictors, &covariates])],
            groups: strata.clone(),
            gap_patterns: Vec::new(),
            strata,
            covariates,
            clusters,
            patterns: None,
            warnings: Vec::new(),
            lacks,
        };
        let rows = studied(rows, places.as_ref(), &predictors, &responses, task)?;
        let places = places.as_ref().map(Places::reason);
        let mut model = Self { predictors, responses, rows, is_survey, places, explained: EXPLAINED };
        if let Some(rank) = task.fit.predictor_rank() {
            model.explained = model.cut_at_rank(rank)?;
        }
        Ok(model)
    }

    /// A share that leaves the predictors the `rank` that the fit gave them beyond the covariates.
    fn cut_at_rank(&self, rank: usize) -> Result<f64> {
        let constant = self.roots().insert_axis(Axis(1));
        let constant = &constant / constant.pow2().sum().sqrt();
        let covariates = self.beyond(&constant, self.rows.covariates.view())?;
        let given = side_by_side(self.rows.len(), &[constant.view(), covariates.view()]);
        let sizes = self.left_by(&given, self.predictors.view())?.s;
        let kept = rank.checked_sub(1).and_then(|last| sizes.get(last).copied()).unwrap_or(1.0);
        let dropped = sizes.get(rank).copied().unwrap_or(0.0);
        Ok(if dropped <= EXPLAINED && 100.0 * EXPLAINED < kept {
            EXPLAINED
        } else {
            (kept * dropped.max(1e-16)).sqrt()
        })
    }

    /// With a row for each case.
    pub(super) fn of_cases(task: &Task) -> Result<Self> {
        let Task { fit, inputs, sample, grouping, .. } = task;
        let data = &inputs.data;
        let layout = fit.training().layout();
        let preparation = &fit.training().preparation;
        data.require_cases(sample)?;
        Exchangeability::require_complete_covariates(layout)?;
        if layout.blocks_in(&layout.sets[PREDICTORS]).any(|block| !block.gaps.is_empty()) {
            let remedy = "drop the rows that lack a predictor, since its effect cannot be removed from them";
            return Err(Error::NoValidScheme { combination: "gaps in the predictors of this test", remedy });
        }
        let positions = if data.is_survey() { (0..sample.len()).collect() } else { sample.cases(layout.width())? };
        let rows: Vec<usize> = positions.iter().map(|&position| sample.row(position)).collect();
        let width = layout.width().max(if layout.distances().is_some() { rows.len() } else { 0 });
        memory::require(6.0 * rows.len() as f64 * width as f64, || {
            format!("a test of {} rows and {width} columns", rows.len())
        })?;

        let own = layout.sets[RESPONSES].clone();
        let mut values = Array2::zeros((rows.len(), own.len()));
        let cells = values.as_slice_mut().unwrap_or_default();
        let responses = if layout.distances().is_some() {
            layout.read(data, RowList::Listed(&rows), own.clone(), cells, own.len());
            Responses::Gram(if rows.iter().copied().eq(0..own.len()) { values } else { values.select(Axis(1), &rows) })
        } else {
            preparation.read_with_gaps(layout, data, RowList::Listed(&rows), own.clone(), cells, own.len());
            let weights = fit.training().recipe.column_weights(preparation, RESPONSES);
            Responses::Columns(values * weights.unwrap_or_else(|| preparation.live_mask(own)).sqrt())
        };
        let prepared = |columns: Range<usize>| {
            preparation.matrix(layout, data, RowList::Listed(&rows), columns.clone()) * preparation.live_mask(columns)
        };
        let (gaps, count) = gap_counts(layout, data, sample);
        let variables = Variables {
            predictors: prepared(layout.sets[PREDICTORS].clone()),
            covariates: prepared(layout.covariate_columns()),
            responses,
            weights: sample.all_weights().filter(|_| data.is_survey()).map(|weights| weights.to_vec().into()),
            strata: grouping.strata.select(&positions),
            clusters: grouping.clusters.as_ref().map(|clusters| clusters.select(&positions)),
            places: grouping.places.as_ref().map(|places| places.select(&positions)),
            lacks: positions.iter().map(|&position| Lack::of(gaps[position], count)).collect(),
            is_survey: data.is_survey(),
        };
        Self::new(variables, task)
    }

    pub(super) fn circumstances(&self, test: &PermutationTest) -> Circumstances {
        let has_gaps = self.rows.lacks.iter().any(|&lack| lack != Lack::Nothing);
        Circumstances {
            places: self.places,
            has_clusters: self.rows.clusters.is_some(),
            has_survey_weights: self.is_survey,
            hard_covariates: has_gaps.then_some("shuffles of terms with gaps in the responses"),
            has_permutations: test.permutations.is_some(),
            cases: self.rows.len() as f64,
            ..Circumstances::default()
        }
    }

    pub(super) fn choice(&self, test: &PermutationTest) -> Result<Choice> {
        self.circumstances(test).choose(test.scheme)
    }

    pub(super) fn roots(&self) -> Array1<f64> {
        self.rows.survey_weights().map_or_else(|| Array1::ones(self.rows.len()), |weights| weights.sqrt())
    }

    /// The weighted responses, with 0 for a gap.
    pub(super) fn weighted_responses(&self) -> Cow<'_, Responses> {
        let roots = self.roots();
        Cow::Owned(match &self.responses {
            Responses::Gram(_) if self.rows.survey_weights().is_none() => return Cow::Borrowed(&self.responses),
            Responses::Gram(gram) => Responses::Gram(scale_rows(gram, &roots) * roots),
            Responses::Columns(values) => Responses::Columns(scale_rows(&gaps_as_zeros(values), &roots)),
        })
    }

    /// What the orthonormal `given` leave of the weighted `columns`, each of length 1.
    fn left_by(&self, given: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Svd> {
        let weighted = scale_rows(&columns, &self.roots());
        let units = column_squares(&weighted).mapv(|squares| ratio(1.0, squares.sqrt()));
        svd(&projected_off(projected_off(weighted * units, given), given))
    }

    /// An orthonormal basis of what the weighted `columns` add to the orthonormal `given`.
    pub(super) fn beyond(&self, given: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Array2<f64>> {
        let found = self.left_by(given, columns)?;
        Ok(found.u.slice(s![.., ..found.s.iter().filter(|&&size| size > self.explained).count()]).to_owned())
    }

    /// An orthonormal basis of the weighted strata, and after them of the covariates and the listed predictors.
    pub(super) fn nuisance(&self, given: &[usize]) -> Result<Array2<f64>> {
        let count = self.rows.strata.count;
        let given = self.predictors.select(Axis(1), given);
        let all = self.rows.regressors(Some(given.view()), &(0..self.rows.len()).collect::<Vec<_>>())?;
        let strata = scale_rows(&all.slice(s![.., ..count]), &self.roots());
        let strata = &strata / &column_squares(&strata).sqrt();
        Ok(side_by_side(all.nrows(), &[strata.view(), self.beyond(&strata, all.slice(s![.., count..]))?.view()]))
    }

    /// Whether the rows that stand out in the `tested` columns also weigh most, or have the noisiest responses.
    /// Earlier axes may have `taken` some columns out of those.
    pub(super) fn has_uneven_rows(
        &self,
        nuisance: &Array2<f64>,
        tested: &Array2<f64>,
        taken: Option<&Array2<f64>>,
    ) -> Result<bool> {
        let strata = &self.rows.strata;
        let responses = self.weighted_responses();
        let basis = self.beyond(nuisance, tested.view())?;
        let sizes = RowSizes::new(Array1::ones(self.rows.len()), &column_squares(&nuisance.t()), strata);
        let weights = self.roots().pow2();
        let weights = &weights / weights.mean().unwrap_or(1.0);
        let own = sizes.measure(&(column_squares(&basis.t()) / &weights), strata);
        let mut noise = responses.residual_squares(nuisance);
        if let Some(taken) = taken {
            noise -= &column_squares(&projected_off(taken.clone(), nuisance).t());
        }
        let explained = responses.squares_along(&basis);
        let go_together =
            |noise: Array1<f64>| sizes.compare(&own, &sizes.measure(&noise, strata), explained).is_strong(1);
        // Unequal totals hide the noise of the profiles in their sums.
        Ok(go_together(&noise * &weights) || (self.rows.survey_weights().is_some() && go_together(noise / weights)))
    }

    /// The null of some unweighted `columns` against the responses, with `more` among the covariates.
    pub(super) fn null(&self, task: &Task, way: Way, more: Array2<f64>, columns: &Array2<f64>) -> Result<Null<'_>> {
        self.null_learnt_from(&self.responses, task, way, more, columns)
    }

    /// As [`Self::null`], but other `responses` tell how the rows vary.
    pub(super) fn null_learnt_from(
        &self,
        responses: &Responses,
        task: &Task,
        way: Way,
        more: Array2<f64>,
        columns: &Array2<f64>,
    ) -> Result<Null<'_>> {
        let sets = |set: usize| match responses {
            Responses::Columns(values) if set == RESPONSES => Ok(values.clone()),
            _ => Ok(columns.clone()),
        };
        let request = Request {
            beyond: Beyond::Shared(more),
            distances: if let Responses::Gram(gram) = responses { Some(gram) } else { None },
            given: task.test.permutations.as_ref(),
            regresses_again: true,
            ..Request::new(&sets, columns.ncols() + self.responses.width(), &[0, 1])
        };
        Null::new(way, &self.rows, &request)
    }

    /// As [`Self::null`]. `nuisance` is the basis of the strata and of all covariates.
    pub(super) fn moving(
        &self,
        task: &Task,
        way: Way,
        more: Array2<f64>,
        nuisance: &Array2<f64>,
        columns: Array2<f64>,
    ) -> Result<MovingModel<'_>> {
        self.moving_under(self.null(task, way, more, &columns)?, nuisance, columns)
    }

    pub(super) fn moving_under<'a>(
        &self,
        null: Null<'a>,
        nuisance: &Array2<f64>,
        columns: Array2<f64>,
    ) -> Result<MovingModel<'a>> {
        if null.exchanged().is_none() {
            let responses = match &self.responses {
                Responses::Columns(values) => Responses::Columns(null.columns(RESPONSES, values)?).compact(),
                Responses::Gram(gram) => Responses::Gram(null.gram(gram)?),
            };
            let predictors = null.columns(PREDICTORS, &columns)?;
            return Ok(MovingModel { null, predictors, responses: Some(responses), nuisance: None });
        }
        let roots = self.roots();
        let strata = &self.rows.strata;
        Ok(MovingModel {
            null,
            predictors: projected_off(scale_rows(&columns, &roots), nuisance),
            responses: None,
            nuisance: Some(Nuisance {
                totals: strata.totals(|row| roots[row] * roots[row]),
                roots: roots.to_vec(),
                strata: strata.labels.clone(),
                covariates: Panel::copy_of(&nuisance.slice(s![.., strata.count..]).t()),
            }),
        })
    }

    /// Weighted columns as they were before.
    pub(super) fn unweighted(&self, columns: &Array2<f64>) -> Array2<f64> {
        scale_rows(columns, &self.roots().recip())
    }
}

/// The `rows` with the patterns of their `places`, or with the doubt that they have none.
fn studied(
    rows: Rows,
    places: Option<&Places>,
    predictors: &Array2<f64>,
    responses: &Responses,
    task: &Task,
) -> Result<Rows> {
    let (Responses::Columns(values) | Responses::Gram(values)) = responses;
    let glance = || Glance::new(task.fit.training().layout().names.iter().cloned().zip([predictors, values]));
    let Some(places) = places else { return Ok(rows.unplaced(task.grouping.is_declared, &glance)) };
    let regressors = rows.regressors(None, &(0..rows.len()).collect::<Vec<_>>())?;
    let spread_of = |set: usize, positions: &[usize]| {
        let basis = orthonormal_basis(&regressors.select(Axis(0), positions))?;
        Ok(match (set, responses) {
            (RESPONSES, Responses::Gram(gram)) => Spread::Gram(plain_gram(&basis, gram)),
            _ => Spread::Columns(plain_residuals(&basis, &[predictors, values][set].select(Axis(0), positions))?),
        })
    };
    rows.placed(places, 2, &spread_of, glance(), &task.test.progress)
}

impl MovingModel<'_> {
    /// Keeps an orthonormal basis of the first `count` residuals, and gives its size. Cases are made so in each replicate.
    pub(super) fn orthonormalize(&mut self, count: usize) -> Result<usize> {
        if self.nuisance.is_some() {
            return Ok(count);
        }
        self.predictors = orthonormal_basis(&self.predictors.slice(s![.., ..count]))?;
        Ok(self.predictors.ncols())
    }

    pub(super) fn into_stage(self, responses: Arc<Strips>, statistic: Statistic) -> Result<Stage> {
        let unweighted = |nuisance: &Nuisance| scale_rows(&self.predictors, &ndarray::aview1(&nuisance.roots).recip());
        let predictors =
            Panel::copy_of(&self.nuisance.as_ref().map(unweighted).as_ref().unwrap_or(&self.predictors).t());
        let regression = Regression { responses, predictors, nuisance: self.nuisance, statistic };
        Stage::choose(Material::Regression(regression), &self.null)
    }
}
