//! A prediction as a regression with one row for each unit, whose predictors are moved.
//!
//! A shuffle follows ter Braak and te Beest (2022): it takes the weighted residuals of the predictors
//! on what is not tested, moves them unweighted, and weights and regresses them again.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, s};

use super::variables::{Units, Variables};
use crate::Result;
use crate::data::{Labelling, PREDICTORS, RESPONSES, Sample};
use crate::inference::kernels::{Material, Nuisance, Regression, Responses, Stage, Statistic, Strips};
use crate::inference::null::{
    Beyond, Centring, Choice, Circumstances, Lack, MOST_WITH_COLUMNS, Null, Request, RowSizes, Rows, Way, Weights,
    identical_rows, plain_gram, plain_residuals,
};
use crate::inference::study::{Glance, Places, Spread};
use crate::inference::{PermutationTest, SchemeReason};
use crate::linalg::kernels::Panel;
use crate::linalg::{Svd, column_squares, orthonormal_basis, projected_off, ratio, scale_rows, side_by_side, svd};

/// A column of which less than this share is left is explained in full, unless the fit says otherwise.
const EXPLAINED: f64 = 1e-7;

/// Every basis of it is weighted, and centred within the strata, which so need no columns.
pub(super) struct Model {
    /// These two are not yet weighted.
    pub predictors: Array2<f64>,
    pub responses: Arc<Responses>,
    /// The weighted responses within the strata, with 0 for a gap.
    pub centred: Arc<Responses>,
    /// Its weights are survey weights or the totals of a table's rows, or else all 1.
    pub rows: Rows,
    centring: Centring,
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

impl Model {
    /// A fit may have given the predictors a `rank` beyond the covariates.
    pub(super) fn new(variables: Variables, rank: Option<usize>, test: &PermutationTest) -> Result<Self> {
        let Variables { names, predictors, covariates, responses, lacks, units, .. } = variables;
        let centred = units.centred(&responses, units.strata.clone());
        let centring = Centring::new(units.strata.clone(), &units.roots());
        let Units { weights, is_survey, strata, clusters, places, is_declared } = units;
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
            is_contrasted: false,
            progress: test.progress.clone(),
            clusters,
            patterns: None,
            warnings: Vec::new(),
            lacks,
        };
        let (Responses::Columns(values) | Responses::Gram(values)) = &*responses;
        let glance = || Glance::new(names.iter().cloned().zip([&predictors, values]));
        let rows = match &places {
            Some(places) => placed(rows, places, &predictors, &responses, glance(), test)?,
            None => rows.unplaced(is_declared, &glance),
        };
        let places = places.as_ref().map(Places::reason);
        let mut model =
            Self { predictors, responses, centred, rows, centring, is_survey, places, explained: EXPLAINED };
        if let Some(rank) = rank {
            model.explained = model.cut_at_rank(rank)?;
        }
        Ok(model)
    }

    /// A share that leaves the predictors the `rank` that the fit gave them beyond the covariates.
    fn cut_at_rank(&self, rank: usize) -> Result<f64> {
        let whole = Centring::new(Labelling::uniform(self.rows.len()), &self.roots());
        let covariates = self.left_by(&whole, &self.none(), self.rows.covariates.view())?;
        let sizes = self.left_by(&whole, &self.basis_of(covariates), self.predictors.view())?.s;
        let kept = rank.checked_sub(1).and_then(|last| sizes.get(last).copied()).unwrap_or(1.0);
        let dropped = sizes.get(rank).copied().unwrap_or(0.0);
        Ok(if dropped <= EXPLAINED && 100.0 * EXPLAINED < kept {
            EXPLAINED
        } else {
            (kept * dropped.max(1e-16)).sqrt()
        })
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

    /// No columns.
    pub(super) fn none(&self) -> Array2<f64> {
        Array2::zeros((self.rows.len(), 0))
    }

    /// What the strata and the orthonormal `given` leave of some `weighted` columns.
    pub(super) fn residuals(&self, given: &Array2<f64>, weighted: &ArrayRef2<f64>) -> Array2<f64> {
        projected_off(self.centring.of(weighted), given)
    }

    /// What a `centring` and the orthonormal `given` leave of the weighted `columns`, each of length 1.
    fn left_by(&self, centring: &Centring, given: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Svd> {
        let mut left = scale_rows(&columns, &self.roots());
        left *= &column_squares(&left).mapv(|squares| ratio(1.0, squares.sqrt()));
        for _ in 0..2 {
            left = projected_off(centring.of(&left), given);
        }
        svd(&left)
    }

    fn basis_of(&self, left: Svd) -> Array2<f64> {
        left.u.slice(s![.., ..left.s.iter().filter(|&&size| size > self.explained).count()]).to_owned()
    }

    /// An orthonormal basis of what the weighted `columns` add to the strata and the orthonormal `given`.
    pub(super) fn beyond(&self, given: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(self.basis_of(self.left_by(&self.centring, given, columns)?))
    }

    /// An orthonormal basis of the covariates and the listed predictors.
    pub(super) fn nuisance(&self, given: &[usize]) -> Result<Array2<f64>> {
        let all = side_by_side(
            self.rows.len(),
            &[self.rows.covariates.view(), self.predictors.select(Axis(1), given).view()],
        );
        self.beyond(&self.none(), all.view())
    }

    /// The dimensions that the strata and a `basis` leave.
    pub(super) fn freedom(&self, basis: &Array2<f64>) -> usize {
        self.rows.len().saturating_sub(self.rows.strata.count + basis.ncols())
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
        let responses = &self.centred;
        let basis = self.beyond(nuisance, tested.view())?;
        let leverages = self.centring.leverages() + column_squares(&nuisance.t());
        let sizes = RowSizes::new(Array1::ones(self.rows.len()), &leverages, strata);
        let weights = self.roots().pow2();
        let weights = &weights / weights.mean().unwrap_or(1.0);
        let own = sizes.measure(&(column_squares(&basis.t()) / &weights), strata);
        let mut noise = responses.residual_squares(nuisance);
        if let Some(taken) = taken {
            noise -= &column_squares(&self.residuals(nuisance, taken).t());
        }
        let explained = responses.squares_along(&basis);
        let go_together =
            |noise: Array1<f64>| sizes.compare(&own, &sizes.measure(&noise, strata), explained).is_strong(1);
        // Unequal totals hide the noise of the profiles in their sums.
        Ok(go_together(&noise * &weights) || (self.rows.survey_weights().is_some() && go_together(noise / weights)))
    }

    /// The null of some unweighted `columns` against the responses, with `more` among the covariates.
    pub(super) fn null(
        &self,
        test: &PermutationTest,
        way: Way,
        more: Array2<f64>,
        columns: &Array2<f64>,
    ) -> Result<Null<'_>> {
        self.null_learnt_from(&self.responses, test, way, more, columns)
    }

    /// As [`Self::null`], but other `responses` tell how the rows vary.
    pub(super) fn null_learnt_from(
        &self,
        responses: &Responses,
        test: &PermutationTest,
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
            given: test.permutations.as_ref(),
            regresses_again: true,
            may_lie_within_strata: columns.ncols() > MOST_WITH_COLUMNS,
            ..Request::new(&sets, columns.ncols() + self.responses.width(), &[0, 1])
        };
        Null::new(way, &self.rows, &request)
    }

    /// As [`Self::null`]. `nuisance` is the basis of all covariates.
    pub(super) fn moving(
        &self,
        test: &PermutationTest,
        way: Way,
        more: Array2<f64>,
        nuisance: &Array2<f64>,
        columns: Array2<f64>,
    ) -> Result<MovingModel<'_>> {
        self.moving_under(self.null(test, way, more, &columns)?, nuisance, columns)
    }

    pub(super) fn moving_under<'a>(
        &self,
        null: Null<'a>,
        nuisance: &Array2<f64>,
        columns: Array2<f64>,
    ) -> Result<MovingModel<'a>> {
        if null.exchanged().is_none() {
            let responses = self.responses_under(&null)?.compact();
            let predictors = null.columns(PREDICTORS, &columns)?;
            return Ok(MovingModel { null, predictors, responses: Some(responses), nuisance: None });
        }
        let roots = self.roots();
        let strata = &self.rows.strata;
        Ok(MovingModel {
            null,
            predictors: self.residuals(nuisance, &scale_rows(&columns, &roots)),
            responses: None,
            nuisance: Some(Nuisance {
                totals: strata.totals(|row| roots[row] * roots[row]),
                roots: roots.to_vec(),
                strata: strata.labels.clone(),
                covariates: Panel::copy_of(&nuisance.t()),
            }),
        })
    }

    /// Those of the rows that move.
    pub(super) fn responses_under(&self, null: &Null) -> Result<Responses> {
        Ok(match &*self.responses {
            _ if null.exchanged().is_some() => (*self.centred).clone(),
            Responses::Columns(values) => Responses::Columns(null.columns(RESPONSES, values)?),
            Responses::Gram(gram) => Responses::Gram(null.gram(gram)?),
        })
    }

    /// The null of groups that stay in place, against the responses beyond `more` covariates.
    pub(super) fn null_of_groups(&self, way: Way, more: Array2<f64>) -> Result<Null<'_>> {
        let (Responses::Columns(values) | Responses::Gram(values)) = &*self.responses;
        let sets = |_: usize| Ok(values.clone());
        let beyond = if more.ncols() > 0 { Beyond::Shared(more) } else { Beyond::Nothing };
        Null::new(way, &self.rows, &Request { beyond, ..Request::new(&sets, values.ncols(), &[0, 1]) })
    }

    /// Weighted columns as they were before.
    pub(super) fn unweighted(&self, columns: &Array2<f64>) -> Array2<f64> {
        scale_rows(columns, &self.roots().recip())
    }
}

/// The `rows` with the patterns of their `places`.
fn placed(
    rows: Rows,
    places: &Places,
    predictors: &Array2<f64>,
    responses: &Responses,
    glance: Glance,
    test: &PermutationTest,
) -> Result<Rows> {
    let (Responses::Columns(values) | Responses::Gram(values)) = responses;
    let regressors = rows.regressors(None, &(0..rows.len()).collect::<Vec<_>>())?;
    let spread_of = |set: usize, positions: &[usize]| {
        let basis = orthonormal_basis(&regressors.select(Axis(0), positions))?;
        Ok(match (set, responses) {
            (RESPONSES, Responses::Gram(gram)) => Spread::Gram(plain_gram(&basis, gram)),
            _ => Spread::Columns(plain_residuals(&basis, &[predictors, values][set].select(Axis(0), positions))?),
        })
    };
    rows.placed(places, 2, &spread_of, glance, &test.progress)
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
