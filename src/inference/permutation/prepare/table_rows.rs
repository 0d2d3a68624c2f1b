//! Prepares the test of a table whose rows, and not its cases, are independent.

use ndarray::{Array1, Array2, Axis, aview1};

use super::columns::Columns;
use super::flipped::FlippedSets;
use super::model::Model;
use super::{PreparedTest, SchemeReport};
use crate::data::{Data, Inputs, Labelling, Layout, Missing, PREDICTORS, RESPONSES, RowList, Sample};
use crate::estimator::Estimator;
use crate::inference::Plan;
use crate::inference::permutation::kernels::{Categories, RowShuffles};
use crate::inference::permutation::moves::{
    Arrangements, Exchangeability, Responses, RowSizes, Study, check_permutations,
};
use crate::inference::permutation::{Method, PermutationTest, Scheme, SchemeReason};
use crate::inference::unit::{require_one_for_each_row, table_rows};
use crate::linalg::{offsets, row_major, scale_rows, side_by_side};
use crate::whitening::Recipe;
use crate::{Error, Result};

/// The rows of the table that have cases, in its order.
pub(super) struct TableRows<'a> {
    fit: &'a dyn Estimator,
    data: &'a Data<'a>,
    /// Their descriptors alone.
    descriptors: Data<'a>,
    categories: Categories,
    /// One row of the data for each.
    examples: Vec<usize>,
    strata: Labelling,
    clusters: Option<Labelling>,
}

pub(super) fn prepare(
    test: &PermutationTest,
    fit: &dyn Estimator,
    inputs: &Inputs,
    sample: &Sample,
    seed: u64,
) -> Result<PreparedTest> {
    let (rows, count) = (TableRows::new(test, fit, inputs, sample)?, fit.n_components());
    if test.method == Method::Stepwise && count > 1 {
        return Err(Error::NoValidScheme {
            combination: "unit=\"rows\" with method=\"stepwise\"",
            remedy: "use method=\"auto\"",
        });
    }
    let has_covariates = inputs.data.covariates.is_some();
    // In the χ² metric, ter Braak and te Beest's shuffles of residuals allow for covariates.
    let needs_flips = has_covariates && !fit.training().recipe.weighs_levels;
    let study = Study {
        has_clusters: rows.clusters.is_some(),
        hard_covariates: needs_flips.then_some("shuffles of unit=\"rows\" with covariates"),
        has_permutations: test.permutations.is_some(),
        cases: rows.examples.len() as f64,
        ..Study::default()
    };
    let (scheme, reason) = study.choose(test.scheme)?;
    if has_covariates && scheme != Scheme::Flip {
        let model = rows.model();
        if scheme.or_by_sizes(|| model.has_uneven_rows(&model.nuisance(&[])?, &model.predictors))? == Scheme::Shuffle {
            return model.components(test, fit, (Scheme::Shuffle, reason), seed);
        }
    } else if scheme.or_by_sizes(|| rows.are_uneven())? == Scheme::Shuffle {
        return rows.shuffles(test, reason, seed);
    }
    let columns = Columns::new(test, fit, vec![Method::Restricted; count], 1.0);
    let model = rows.model();
    let Responses::Columns(profiles) = &model.responses else { unreachable!("a table has columns") };
    let sets = vec![(model.predictors.clone(), None), (profiles.clone(), None)];
    let first = FlippedSets { rows: model.flip_rows(&[]), sets }.first_stage(&columns)?;
    let report = rows.report(Scheme::Flip, reason, first.arrangements);
    PreparedTest::of_stages(test, (first, Vec::new()), &columns, report, seed)
}

impl<'a> TableRows<'a> {
    pub(super) fn new(
        test: &PermutationTest,
        fit: &'a dyn Estimator,
        inputs: &'a Inputs<'a>,
        sample: &Sample,
    ) -> Result<Self> {
        let ((constraints, rows), data, training) = (table_rows(inputs, sample)?, &inputs.data, fit.training());
        let strata = Labelling::of_strata(data, sample, test.strata.as_deref())?;
        let clusters = Labelling::of_clusters(data, sample, test.clusters.as_deref())?;
        require_one_for_each_row("strata", &rows, &strata)?;
        clusters.iter().try_for_each(|clusters| require_one_for_each_row("clusters", &rows, clusters))?;
        Exchangeability::require_complete_covariates(training.layout())?;
        for block in training.layout().blocks_in(&training.layout().covariate_columns()) {
            for values in (0..block.variables()).map(|variable| block.values(data, sample, variable)) {
                let levels = Labelling::uniform(values.len()).split_by(values.into_iter().map(f64::to_bits));
                require_one_for_each_row("covariates", &rows, &levels)?;
            }
        }
        let (category, mut firsts) = (|position| constraints.category_of_row[sample.row(position)], rows.firsts());
        firsts.sort_by_key(|&position| category(position));
        let order: Vec<usize> = firsts.iter().map(|&position| rows.labels[position]).collect();
        let counts = aview1(&rows.totals(|position| sample.weight(position))).select(Axis(0), &order).to_vec();

        let mut sums = training.prepared(data, sample).group_sums(training.layout().sets[RESPONSES].clone(), &rows)?;
        if let Some(weights) = training.recipe.column_weights(&training.preparation, RESPONSES) {
            sums *= &weights.sqrt();
        }
        let (levels, strata): (Vec<usize>, _) =
            (firsts.iter().map(|&first| category(first)).collect(), strata.select(&firsts));
        let descriptors = Data::new([constraints.descriptors.take(levels.iter().copied())]);
        let layout = Layout::new(&descriptors, &Sample::weighted(counts.iter().copied().enumerate()), Missing::Raise)?;
        let categories = Categories {
            recipe: Recipe::plain(layout, vec![training.recipe.scaling.scale[PREDICTORS]]),
            levels,
            counts,
            sums: row_major(sums.select(Axis(0), &order)),
            strata: strata.labels.clone(),
        };
        let examples = firsts.iter().map(|&position| sample.row(position)).collect();
        let clusters = clusters.map(|clusters| clusters.select(&firsts));
        Ok(Self { fit, data, descriptors, categories, examples, strata, clusters })
    }

    /// Whether the rows with unusual descriptors also weigh most in the statistic, or have the noisiest profiles.
    fn are_uneven(&self) -> Result<bool> {
        let (Categories { counts, sums, .. }, strata) = (&self.categories, &self.strata);
        let (basis, rows) = self.categories.basis(&self.descriptors, counts)?;
        let mut means = Array2::zeros((strata.count, sums.ncols()));
        let (totals, sizes) = (strata.totals(|row| counts[row]), strata.totals(|_| 1.0));
        sums.rows()
            .into_iter()
            .zip(&strata.labels)
            .for_each(|(sums, &s)| means.row_mut(s).scaled_add(totals[s].recip(), &sums));
        let residuals = sums - scale_rows(&means.select(Axis(0), &strata.labels), &aview1(counts));
        let whitened = rows * basis.factors(self.fit.ridges()[0]);
        let leverages: Array1<f64> = strata.labels.iter().map(|&stratum| sizes[stratum].recip()).collect();
        let (sets, within) = (offsets([basis.rank(), sums.ncols()]), [strata.clone(), strata.clone()]);
        let sizes = RowSizes::new(Array1::ones(counts.len()), &leverages, strata);
        let go_together = |responses: &Array2<f64>| {
            let both = side_by_side(counts.len(), &[whitened.view(), responses.view()]);
            sizes.of_all_pairs(&both, &sets, &within).is_strong(1)
        };
        // Unequal totals hide the noise of the profiles in their sums.
        Ok(go_together(&residuals) || go_together(&scale_rows(&residuals, &aview1(counts).recip())))
    }

    /// The table is a regression of its profiles on the descriptors, with its row totals as survey weights.
    pub(super) fn model(&self) -> Model {
        let (training, counts) = (self.fit.training(), aview1(&self.categories.counts));
        let prepared = |columns: std::ops::Range<usize>| {
            let live = training.preparation.live_mask(columns.clone());
            training.preparation.matrix(training.layout(), self.data, RowList::Listed(&self.examples), columns) * live
        };
        Model {
            predictors: prepared(training.layout().sets[PREDICTORS].clone()),
            covariates: prepared(training.layout().covariate_columns()),
            responses: Responses::Columns(scale_rows(&self.categories.sums, &counts.recip())),
            weights: Some(counts.to_owned()),
            strata: self.strata.clone(),
            clusters: self.clusters.clone(),
            complete: (0..counts.len()).collect(),
            is_survey: false,
        }
    }

    fn shuffles(&self, test: &PermutationTest, reason: SchemeReason, seed: u64) -> Result<PreparedTest> {
        test.permutations.as_ref().map(|given| check_permutations(given, &[&self.strata.labels])).transpose()?;
        let (count, given) = (self.fit.n_components(), test.permutations.clone());
        let (plan, observed) = RowShuffles::new(self.categories.clone(), &self.descriptors, self.fit, seed, given)?;
        let scales =
            observed.chunks(count + 1).flat_map(|own| std::iter::repeat_n(own[0], count).chain([own[count]])).collect();
        let report = self.report(Scheme::Shuffle, reason, Arrangements::of_shuffles([&self.strata], |_| 1.0));
        let methods = vec![Method::Restricted; count];
        Ok(PreparedTest { plan: Plan::RowShuffles(plan), observed, scales, unit: 1.0, methods, report })
    }

    fn report(&self, scheme: Scheme, reason: SchemeReason, arrangements: Arrangements) -> SchemeReport {
        SchemeReport {
            schemes: vec![scheme; self.fit.n_components()],
            reason,
            n_strata: self.strata.count,
            has_covariates: self.data.covariates.is_some(),
            arrangements,
            warnings: Vec::new(),
        }
    }
}
