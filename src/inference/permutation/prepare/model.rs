//! A prediction as a regression with one row for each unit, whose predictors are moved.
//!
//! A shuffle follows ter Braak and te Beest (2022): it takes the weighted residuals of the predictors
//! on what is not tested, moves them unweighted, and weights and regresses them again.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::{PreparedTest, SchemeReport};
use crate::data::{Inputs, Labelling, PREDICTORS, RESPONSES, RowList, Sample};
use crate::estimator::Estimator;
use crate::inference::Plan;
use crate::inference::permutation::kernels::{Moves, Nuisance, Regression, Stage, Stages, Statistic, Strips};
use crate::inference::permutation::moves::{
    Arrangements, Exchangeability, FlipRows, Responses, RowSizes, Study, check_permutations, gap_counts,
};
use crate::inference::permutation::{Method, PermutationTest, Scheme, SchemeReason};
use crate::linalg::kernels::Panel;
use crate::linalg::{
    column_squares, eigh, orthonormal_basis, product, projected_off, ratio, scale_rows, side_by_side, svd,
};
use crate::resample::{Groups, Signs};
use crate::{Error, Result, memory};

/// A column of which less than this share is left is explained in full.
const EXPLAINED: f64 = 1e-7;

/// All are prepared, and not yet weighted.
pub(crate) struct Model {
    pub predictors: Array2<f64>,
    pub covariates: Array2<f64>,
    pub responses: Responses,
    /// Survey weights, or the totals of a table's rows.
    pub weights: Option<Array1<f64>>,
    pub strata: Labelling,
    pub clusters: Option<Labelling>,
    /// The rows whose responses have no gap.
    pub complete: Vec<usize>,
    pub is_survey: bool,
}

/// Predictors and responses that are ready to be moved against each other.
pub(crate) struct Moving {
    /// As the observed replicate will have them: weighted residuals.
    pub predictors: Array2<f64>,
    /// Residuals for a flip. `None` for a shuffle, which takes the model's own.
    pub responses: Option<Responses>,
    nuisance: Option<Nuisance>,
    moves: Moves,
    pub arrangements: Arrangements,
}

impl Model {
    /// With a row for each case.
    pub(crate) fn of_cases(
        test: &PermutationTest,
        fit: &dyn Estimator,
        inputs: &Inputs,
        sample: &Sample,
    ) -> Result<Self> {
        let (data, layout, preparation) = (&inputs.data, fit.training().layout(), &fit.training().preparation);
        data.require_cases(sample)?;
        Exchangeability::require_complete_covariates(layout)?;
        if layout.blocks_in(&layout.sets[PREDICTORS]).any(|block| !block.gaps.is_empty()) {
            let remedy = "drop the rows that lack a predictor, since its effect cannot be removed from them";
            return Err(Error::NoValidScheme { combination: "gaps in the predictors of this test", remedy });
        }
        let positions = if data.is_survey() { (0..sample.len()).collect() } else { sample.cases(layout.width())? };
        let (rows, own): (Vec<usize>, _) =
            (positions.iter().map(|&position| sample.row(position)).collect(), layout.sets[RESPONSES].clone());
        let width = layout.width().max(if layout.distances().is_some() { rows.len() } else { 0 });
        memory::require(6.0 * rows.len() as f64 * width as f64, || {
            format!("a test of {} rows and {width} columns", rows.len())
        })?;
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
        let prepared = |columns: std::ops::Range<usize>| {
            preparation.matrix(layout, data, RowList::Listed(&rows), columns.clone()) * preparation.live_mask(columns)
        };
        let gaps = gap_counts(layout, data, sample).0;
        Ok(Self {
            predictors: prepared(layout.sets[PREDICTORS].clone()),
            covariates: prepared(layout.covariate_columns()),
            responses,
            weights: sample.all_weights().filter(|_| data.is_survey()).map(|weights| weights.to_vec().into()),
            strata: Labelling::of_strata(data, sample, test.strata.as_deref())?.select(&positions),
            clusters: Labelling::of_clusters(data, sample, test.clusters.as_deref())?
                .map(|clusters| clusters.select(&positions)),
            complete: (0..rows.len()).filter(|&row| gaps[positions[row]] == 0).collect(),
            is_survey: data.is_survey(),
        })
    }

    pub(crate) fn rows(&self) -> usize {
        self.strata.labels.len()
    }

    /// The scheme, which is [`Scheme::Auto`] where the sizes of the rows must decide.
    pub(crate) fn scheme(&self, test: &PermutationTest) -> Result<(Scheme, SchemeReason)> {
        test.permutations.as_ref().map(|given| check_permutations(given, &[&self.strata.labels])).transpose()?;
        let study = Study {
            has_clusters: self.clusters.is_some(),
            has_survey_weights: self.is_survey,
            hard_covariates: (self.complete.len() < self.rows())
                .then_some("shuffles of terms with gaps in the responses"),
            has_permutations: test.permutations.is_some(),
            cases: self.rows() as f64,
            ..Study::default()
        };
        study.choose(test.scheme)
    }

    fn roots(&self) -> Array1<f64> {
        self.weights.as_ref().map_or_else(|| Array1::ones(self.rows()), |weights| weights.sqrt())
    }

    fn indicators(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.rows(), self.strata.count), |(row, stratum)| {
            f64::from(self.strata.labels[row] == stratum)
        })
    }

    /// The weighted responses, with 0 for a gap.
    pub(crate) fn weighted_responses(&self) -> std::borrow::Cow<'_, Responses> {
        let roots = self.roots();
        std::borrow::Cow::Owned(match &self.responses {
            Responses::Gram(_) if self.weights.is_none() => return std::borrow::Cow::Borrowed(&self.responses),
            Responses::Gram(gram) => Responses::Gram(scale_rows(gram, &roots) * roots),
            Responses::Columns(values) => {
                Responses::Columns(scale_rows(values, &roots).mapv_into(|x| if x.is_nan() { 0.0 } else { x }))
            }
        })
    }

    /// An orthonormal basis of what the weighted `columns` add to the orthonormal `given`.
    pub(crate) fn beyond(&self, given: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Array2<f64>> {
        let weighted = scale_rows(&columns, &self.roots());
        let units = column_squares(&weighted).mapv(|squares| ratio(1.0, squares.sqrt()));
        let found = svd(&projected_off(projected_off(weighted * units, given), given))?;
        Ok(found.u.slice(s![.., ..found.s.iter().filter(|&&size| size > EXPLAINED).count()]).to_owned())
    }

    /// An orthonormal basis of the weighted strata, and after them of the covariates and the listed predictors.
    pub(crate) fn nuisance(&self, given: &[usize]) -> Result<Array2<f64>> {
        memory::require(4.0 * (self.rows() * self.strata.count) as f64, || {
            format!("the indicators of {} strata", self.strata.count)
        })?;
        let strata = scale_rows(&self.indicators(), &self.roots());
        let strata = &strata / &column_squares(&strata).sqrt();
        let others =
            side_by_side(self.rows(), &[self.covariates.view(), self.predictors.select(Axis(1), given).view()]);
        Ok(side_by_side(self.rows(), &[strata.view(), self.beyond(&strata, others.view())?.view()]))
    }

    /// For flips, with the listed predictors among the covariates.
    pub(super) fn flip_rows(&self, given: &[usize]) -> FlipRows {
        let parts = [self.indicators(), self.covariates.clone(), self.predictors.select(Axis(1), given)];
        FlipRows {
            positions: (0..self.rows()).collect(),
            regressors: side_by_side(self.rows(), &parts.each_ref().map(|part| part.view())),
            clusters: self.clusters.clone(),
            weights: self.weights.clone(),
            complete: self.complete.clone(),
        }
    }

    /// Whether the rows that stand out in the `tested` columns also weigh most, or have the noisiest responses.
    pub(crate) fn has_uneven_rows(&self, nuisance: &Array2<f64>, tested: &Array2<f64>) -> Result<bool> {
        let (responses, basis, roots) =
            (self.weighted_responses(), self.beyond(nuisance, tested.view())?, self.roots());
        let sizes = RowSizes::new(Array1::ones(self.rows()), &column_squares(&nuisance.t()), &self.strata);
        let weights = roots.pow2() / roots.pow2().mean().unwrap_or(1.0);
        let (own, noise) = (column_squares(&basis.t()) / &weights, responses.residual_squares(nuisance));
        let (own, explained) = (sizes.measure(&own, &self.strata), responses.squares_along(&basis));
        let go_together =
            |noise: Array1<f64>| sizes.compare(&own, &sizes.measure(&noise, &self.strata), explained).is_strong(1);
        // Unequal totals hide the noise of the profiles in their sums.
        Ok(go_together(&noise * &weights) || (self.weights.is_some() && go_together(noise / weights)))
    }

    /// For `columns`, which are unweighted, with the listed predictors among the covariates.
    pub(crate) fn moving(
        &self,
        scheme: Scheme,
        (given, nuisance): (&[usize], &Array2<f64>),
        columns: Array2<f64>,
    ) -> Result<Moving> {
        if scheme == Scheme::Flip {
            let own = |set: usize| match &self.responses {
                Responses::Columns(values) if set == RESPONSES => Ok(values.clone()),
                _ => Ok(columns.clone()),
            };
            let (Responses::Columns(values) | Responses::Gram(values)) = &self.responses;
            let residuals = self.flip_rows(given).residuals(&own, 2, columns.ncols() + values.ncols())?;
            return Ok(Moving {
                predictors: residuals.columns(&columns)?,
                responses: Some(residuals.responses(&self.responses)?.compact()),
                nuisance: None,
                moves: Moves::Flips(Signs::new(&residuals.units)),
                arrangements: Arrangements::of_flips(&residuals.units, 1),
            });
        }
        let roots = self.roots();
        Ok(Moving {
            predictors: projected_off(scale_rows(&columns, &roots), nuisance),
            responses: None,
            nuisance: Some(Nuisance {
                totals: self.strata.totals(|row| roots[row] * roots[row]),
                roots: roots.to_vec(),
                strata: self.strata.labels.clone(),
                covariates: Panel::copy_of(&nuisance.slice(s![.., self.strata.count..]).t()),
            }),
            moves: Moves::Shuffles(vec![Groups::new(&self.strata); 2]),
            arrangements: Arrangements::of_shuffles([&self.strata], |_| 1.0),
        })
    }

    /// Weighted columns as they were before.
    pub(crate) fn unweighted(&self, columns: &Array2<f64>) -> Array2<f64> {
        scale_rows(columns, &self.roots().recip())
    }

    /// The test of the components of `fit`, each restricted to what the earlier ones leave of the responses.
    pub(super) fn components(
        &self,
        test: &PermutationTest,
        fit: &dyn Estimator,
        (scheme, reason): (Scheme, SchemeReason),
        seed: u64,
    ) -> Result<PreparedTest> {
        let (count, nuisance) = (fit.n_components(), self.nuisance(&[])?);
        if test.method == Method::Stepwise && count > 1 {
            return Err(Error::NoValidScheme {
                combination: "method=\"stepwise\" in prediction",
                remedy: "use method=\"auto\"",
            });
        }
        test.permutations.as_ref().map(|given| check_permutations(given, &[&self.strata.labels])).transpose()?;
        let scheme = scheme.or_by_sizes(|| self.has_uneven_rows(&nuisance, &self.predictors))?;
        let rank = self.beyond(&nuisance, self.predictors.view())?.ncols();
        if rank < count {
            return Err(Error::mismatch(format!(
                "within the strata and covariates only {rank} of the {count} components exist; fit that many"
            )));
        }
        // Principal axes are no more than the rows, and a ridge treats them as it does the columns.
        let axes = svd(&projected_off(scale_rows(&self.predictors, &self.roots()), &nuisance))?.truncated(rank);
        let mut moving = self.moving(scheme, (&[], &nuisance), self.unweighted(&(axes.u * axes.s)))?;
        let responses = moving.responses.take().unwrap_or_else(|| self.weighted_responses().into_owned().compact());
        let own = eigh(&product(&moving.predictors.t(), &moving.predictors))?;
        let at_ridge = |(index, ridges): (usize, &Vec<f64>)| {
            let whitened = product(
                &moving.predictors,
                &own.function(1e3 * own.noise(), |squares| (squares + ridges[0]).sqrt().recip()),
            );
            let image = responses.times(&whitened);
            let found = eigh(&product(&whitened.t(), &image))?;
            let units = found.values.slice(s![..count - 1]).mapv(|squares| ratio(1.0, squares.max(0.0).sqrt()));
            let earlier = product(&image, &found.vectors.slice(s![.., ..count - 1])) * units;
            Ok((ridges[0], index * (count + 1), Panel::copy_of(&earlier.t())))
        };
        let ridges: Vec<_> = fit.grid().iter().enumerate().map(at_ridge).collect::<Result<_>>()?;
        let (width, arrangements) = (ridges.len() * (count + 1), moving.arrangements);
        let stage = moving.into_stage(Strips::new(&responses)?, Statistic::Components(ridges));
        let plan = Stages { stages: vec![stage], width, seed, given: test.permutations.clone() };
        let observed = plan.observed()?;
        let scales = observed
            .chunks(count + 1)
            .flat_map(|own| std::iter::repeat_n(own[0], count).chain([own[0] * own[0]]))
            .collect();
        let report = SchemeReport {
            schemes: vec![scheme; count],
            reason,
            n_strata: self.strata.count,
            has_covariates: self.covariates.ncols() > 0,
            arrangements,
            warnings: Vec::new(),
        };
        Ok(PreparedTest {
            plan: Plan::Stages(plan),
            observed,
            scales,
            unit: 1.0,
            methods: vec![Method::Restricted; count],
            report,
        })
    }
}

impl Moving {
    /// Makes flipped residuals orthonormal, the first `count` among themselves first. A shuffle does so in each replicate.
    pub(crate) fn orthonormalize(&mut self, count: usize) -> Result<usize> {
        if self.nuisance.is_some() {
            return Ok(count);
        }
        let first = orthonormal_basis(&self.predictors.slice(s![.., ..count]))?;
        let later = orthonormal_basis(&projected_off(self.predictors.slice(s![.., count..]).to_owned(), &first))?;
        self.predictors = side_by_side(first.nrows(), &[first.view(), later.view()]);
        Ok(first.ncols())
    }

    pub(crate) fn into_stage(self, responses: Arc<Strips>, statistic: Statistic) -> Stage {
        let unweighted = self
            .nuisance
            .as_ref()
            .map(|nuisance| scale_rows(&self.predictors, &ndarray::aview1(&nuisance.roots).recip()));
        let predictors = Panel::copy_of(&unweighted.unwrap_or(self.predictors).t());
        Stage::of_regression(Regression { responses, predictors, nuisance: self.nuisance, statistic }, self.moves)
    }
}
