//! Prepares the test of a table whose rows, and not its cases, are independent.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, aview1};

use super::columns::TestColumns;
use super::eigenvalue::stages_of_residuals;
use super::regression::Model;
use super::sets::SetValues;
use super::variables::{Units, Variables};
use super::{PreparedTest, Report, Task};
use crate::data::{Data, Labelling, Layout, Missing, PREDICTORS, RESPONSES, RowList, Sample};
use crate::inference::kernels::{Categories, Responses, RowShuffles};
use crate::inference::null::{Choice, Circumstances, Exchangeability, Lack, RowSizes};
use crate::inference::study::{require_one_for_each_row, table_rows};
use crate::inference::{Method, Plan};
use crate::linalg::{offsets, ratio, row_major, scale_rows, side_by_side};
use crate::remedy::Remedy;
use crate::whitening::Recipe;
use crate::{Error, Result};

/// The rows of the table that have cases, in its order.
pub(super) struct TableRows<'a> {
    task: &'a Task<'a>,
    /// Their descriptors alone.
    descriptors: Data<'a>,
    categories: Categories,
    /// One position of the sample for each.
    pub firsts: Vec<usize>,
    units: Units,
}

pub(super) fn prepare(task: &Task) -> Result<PreparedTest> {
    let Task { test, fit, .. } = *task;
    let table = TableRows::new(task)?;
    let count = fit.n_components();
    if test.method == Method::Stepwise && count > 1 {
        let combination = "the rows of a table with the stepwise method";
        return Err(Error::NoValidScheme { combination, remedy: Remedy::AutoMethod.words() });
    }
    let model = Model::new(table.variables(), fit.predictor_rank(), test)?;
    let has_covariates = task.inputs.data.covariates.is_some();
    // In the χ² metric, ter Braak and te Beest's shuffles of residuals allow for covariates.
    let needs_flips = has_covariates && !fit.training().recipe.weighs_levels;
    let hard_covariates = needs_flips.then_some("shuffles of a table's rows with covariates");
    let choice = Circumstances { hard_covariates, ..model.circumstances(test) }.choose(test.scheme)?;
    let way = choice.or_by_sizes(|| match has_covariates {
        true => model.has_uneven_rows(&model.nuisance(&[])?, &model.predictors, None),
        false => table.are_uneven(),
    })?;
    let null = model.null(test, way, model.none(), &model.predictors)?;
    let report = Report::of_pair(count, &null, choice.reason);
    match null.exchanged() {
        Some(_) if has_covariates => super::axes::prepare(task, &model, Choice { way: Some(way), ..choice }),
        Some(_) => table.refits(task, report),
        None => {
            let columns = TestColumns::new(task, report.methods.clone(), 1.0)?;
            let (Responses::Columns(profiles) | Responses::Gram(profiles)) = &*model.responses;
            let sets = [&model.predictors, profiles].map(|values| SetValues::plain(values.clone()));
            task.of_stages(
                stages_of_residuals(&columns, &null, &sets, &columns.unstepped(), true)?,
                Vec::new(),
                &columns,
                report,
            )
        }
    }
}

impl<'a> TableRows<'a> {
    pub(super) fn new(task: &'a Task<'a>) -> Result<Self> {
        let Task { fit, inputs, sample, grouping, .. } = task;
        let (constraints, rows) = table_rows(inputs, sample)?;
        let data = &inputs.data;
        let training = fit.training();
        grouping.require_whole_rows(&rows)?;
        Exchangeability::require_complete_covariates(training.layout())?;
        for block in training.layout().blocks_in(&training.layout().covariate_columns()) {
            for values in (0..block.variables()).map(|variable| block.values(data, sample, variable)) {
                let levels = Labelling::uniform(values.len()).split_by(values.into_iter().map(f64::to_bits));
                require_one_for_each_row("covariates", &rows, &levels)?;
            }
        }
        let category = |position| constraints.category_of_row[sample.row(position)];
        let mut firsts = rows.firsts();
        firsts.sort_by_key(|&position| category(position));
        let order: Vec<usize> = firsts.iter().map(|&position| rows.labels[position]).collect();
        let counts = aview1(&rows.totals(|position| sample.weight(position))).select(Axis(0), &order).to_vec();

        let mut sums = training.prepared(data, sample).group_sums(training.layout().sets[RESPONSES].clone(), &rows)?;
        if let Some(weights) = training.recipe.column_weights(&training.preparation, RESPONSES) {
            sums *= &weights.sqrt();
        }
        let levels: Vec<usize> = firsts.iter().map(|&first| category(first)).collect();
        let units = Units::at(grouping, &firsts, Some(counts.clone().into()), false);
        let descriptors = Data::new([constraints.descriptors.take(levels.iter().copied())]);
        let layout = Layout::new(&descriptors, &Sample::weighted(counts.iter().copied().enumerate()), Missing::Raise)?;
        let categories = Categories {
            recipe: Recipe::plain(layout, vec![training.recipe.scaling.scale[PREDICTORS]]),
            levels,
            counts,
            sums: row_major(sums.select(Axis(0), &order)),
            strata: units.strata.labels.clone(),
        };
        Ok(Self { task, descriptors, categories, firsts, units })
    }

    /// Whether the rows with unusual descriptors also weigh most in the statistic, or have the noisiest profiles.
    fn are_uneven(&self) -> Result<bool> {
        let Categories { counts, sums, .. } = &self.categories;
        let strata = &self.units.strata;
        let (basis, rows) = self.categories.basis(&self.descriptors, counts)?;
        let mut means = Array2::zeros((strata.count, sums.ncols()));
        let totals = strata.totals(|row| counts[row]);
        let sizes = strata.totals(|_| 1.0);
        sums.rows()
            .into_iter()
            .zip(&strata.labels)
            .for_each(|(sums, &s)| means.row_mut(s).scaled_add(totals[s].recip(), &sums));
        let residuals = sums - scale_rows(&means.select(Axis(0), &strata.labels), &aview1(counts));
        let whitened = rows * basis.factors(self.task.fit.ridges()[0]);
        let leverages: Array1<f64> = strata.labels.iter().map(|&stratum| sizes[stratum].recip()).collect();
        let sets = offsets([basis.rank(), sums.ncols()]);
        let within = [strata.clone(), strata.clone()];
        let sizes = RowSizes::new(Array1::ones(counts.len()), &leverages, strata);
        let go_together = |responses: &Array2<f64>| {
            let both = side_by_side(counts.len(), &[whitened.view(), responses.view()]);
            sizes.of_all_pairs(&both, &sets, &within).is_strong(1)
        };
        // Unequal totals hide the noise of the profiles in their sums.
        Ok(go_together(&residuals) || go_together(&scale_rows(&residuals, &aview1(counts).recip())))
    }

    /// The table is a regression of its profiles on the descriptors, with its row totals as survey weights.
    pub(super) fn variables(&self) -> Variables {
        let Task { fit, inputs, sample, .. } = self.task;
        let training = fit.training();
        let layout = training.layout();
        let examples: Vec<usize> = self.firsts.iter().map(|&position| sample.row(position)).collect();
        let prepared = |columns: std::ops::Range<usize>| {
            let live = training.preparation.live_mask(columns.clone());
            training.preparation.matrix(layout, &inputs.data, RowList::Listed(&examples), columns) * live
        };
        let profiles = scale_rows(&self.categories.sums, &aview1(&self.categories.counts).recip());
        let weights = training.recipe.column_weights(&training.preparation, RESPONSES);
        Variables {
            names: [PREDICTORS, RESPONSES].map(|set| layout.names[set].clone()),
            predictors: prepared(layout.sets[PREDICTORS].clone()),
            covariates: prepared(layout.covariate_columns()),
            responses: Arc::new(Responses::Columns(profiles)),
            shares: weights.map(|weights| weights.mapv(|weight| ratio(1.0, weight))),
            lacks: vec![Lack::Nothing; examples.len()],
            units: self.units.clone(),
        }
    }

    /// Each replicate prepares and whitens the shuffled descriptors again.
    fn refits(&self, task: &Task, report: Report) -> Result<PreparedTest> {
        let count = self.task.fit.n_components();
        let given = task.test.permutations.clone();
        let (plan, observed) =
            RowShuffles::new(self.categories.clone(), &self.descriptors, self.task.fit, task.seed, given)?;
        let scales = observed.chunks(count + 1).flat_map(|own| std::iter::repeat_n(own[0], count).chain([own[count]]));
        Ok(PreparedTest { plan: Plan::RowShuffles(plan), scales: scales.collect(), observed, unit: 1.0, report })
    }
}
