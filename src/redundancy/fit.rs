//! A fitted redundancy analysis.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

use super::sites::table_totals;
use super::variance::Partition;
use super::{COVARIATES, ConstraintScale, Inputs, PREDICTORS, RESPONSES, Regression, Solution, place_categories};
use crate::data::{Data, Label, Level, Prepared, Set, Unknown};
use crate::estimator::Estimator;
use crate::linalg::{add_product, contributions, product, ratio, scale_rows, squared_cosines};
use crate::whitening::{Supplementary, Training};
use crate::{Error, Result, Warning, memory};

/// The predictor categories of a nonsymmetric correspondence analysis.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Categories {
    /// The levels, if descriptors stand in for them.
    described: Option<Vec<Level>>,
    counts: Array1<f64>,
    coordinates: Array2<f64>,
    /// Their sums of squares over all components.
    distances: Array1<f64>,
}

/// The result of [`crate::Rda`]. It holds no rows: what needs them takes the training data
/// again, and fails if they have changed.
///
/// Shapes are in p coded predictors, q coded responses and t components.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct RedundancyFit {
    pub(crate) training: Arc<Training>,
    /// `Some` in nonsymmetric correspondence analysis.
    pub(crate) form: Option<ConstraintScale>,
    pub(super) solution: Solution,
    pub(crate) ridge: f64,
    /// The candidates among which the ridge was tuned, if it was.
    pub(crate) grid: Vec<Vec<f64>>,
    covariate_coefficients: Array2<f64>,
    /// The explained sum of squares of each response, over all components.
    column_distances: Array1<f64>,
    categories: Option<Categories>,
    basis_labels: Option<Vec<Label>>,
    /// Fits that version 0.1.0 stored lack it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) partition: Option<Partition>,
}

/// What the square of each response's coordinate is multiplied by: its share in the χ² metric, and else 1.
fn response_masses(training: &Training) -> Array1<f64> {
    let weights = training.recipe.column_weights(&training.preparation, RESPONSES);
    weights.map_or_else(
        || Array1::ones(training.layout().sets[RESPONSES].len()),
        |weights| weights.mapv(|weight| ratio(1.0, weight)),
    )
}

impl RedundancyFit {
    pub(super) fn new(
        training: Arc<Training>,
        form: Option<ConstraintScale>,
        inputs: Option<&Inputs>,
        prepared: &Prepared,
        regression: &Regression,
        count: usize,
    ) -> Result<Self> {
        let layout = prepared.layout;
        let cells =
            layout.width() * regression.rank() + layout.covariate_columns().len() * layout.sets[RESPONSES].len();
        memory::require(4.0 * cells as f64, || layout.widest())?;
        let recipe = &training.recipe;
        let solution = regression.solution(recipe, prepared, count)?;
        let all = regression.solution(recipe, prepared, regression.rank())?;
        let masses = response_masses(&training);
        let (left, right) = regression.covariate_effect(prepared)?;
        let mut covariate_coefficients = product(&left, &right.t());
        add_product(
            covariate_coefficients.view_mut(),
            -1.0,
            &solution.through_covariates,
            &scale_rows(&solution.directions, &masses).t(),
        );
        let mut column_distances = (&all.directions * &all.singular_values).pow2().sum_axis(Axis(1)) * masses;
        let mut row_distances = None;
        let mut partition = Partition { explained: regression.signed_squares, ..regression.partition() };
        // Items that were reduced through their tables hold only the leading components.
        if let Some(tables) = &regression.decomposition.tables {
            let [x, y] = &recipe.item_roots(prepared, &[regression.ridge])[..] else {
                unreachable!("there are two sets")
            };
            column_distances = tables.row_squares([RESPONSES, PREDICTORS], &y.transposed(), x);
            row_distances = Some(tables.row_squares([PREDICTORS, RESPONSES], &x.squared(), y));
            let smoother = x.squared();
            let counts = prepared.preparation.counts(layout.sets[PREDICTORS].clone());
            partition.predictor_trace =
                (((&smoother.left * &smoother.right).sum_axis(Axis(1)) + smoother.diagonal) * counts).sum();
        }
        if recipe.weighs_levels {
            let (total, by_chance) = table_totals(recipe, inputs, prepared, regression.ridge)?;
            (partition.total, partition.by_chance) = (Some(total), by_chance);
        } else if layout.distances().is_some() {
            partition.total = Some(prepared.total_of_distances(RESPONSES)?);
            partition.explained = partition.explained.or(Some(all.singular_values.pow2().sum()));
        }
        let constraints = inputs.and_then(|inputs| inputs.constraints.as_ref());
        let categories = form.map(|_| {
            let (counts, coordinates) = place_categories(inputs, prepared, &solution.weights);
            let distances = row_distances
                .unwrap_or_else(|| place_categories(inputs, prepared, &all.weights).1.pow2().sum_axis(Axis(1)));
            Categories {
                described: constraints.map(|constraints| constraints.levels.clone()),
                counts,
                coordinates,
                distances,
            }
        });
        let basis_labels = constraints.and_then(|constraints| constraints.labels.clone());
        let ridge = regression.ridge;
        Ok(Self {
            training,
            form,
            solution,
            ridge,
            grid: Vec::new(),
            covariate_coefficients,
            column_distances,
            categories,
            basis_labels,
            partition: Some(partition),
        })
    }

    /// What a unit of each row coordinate adds to each response (q × t).
    pub(super) fn effects(&self) -> Array2<f64> {
        scale_rows(&self.solution.directions, &response_masses(&self.training))
    }

    #[cfg(feature = "python")]
    pub(crate) fn is_complete(&self) -> bool {
        self.partition.is_some()
    }

    /// A fit that was stored without its partition, completed from its training rows.
    #[cfg(feature = "python")]
    pub(crate) fn completed(&self, source: crate::Source) -> Result<Self> {
        let inputs = if let crate::data::Origin::Rows(data) = source.0 { Some(self.inputs(data)?) } else { None };
        self.training.retrain(
            inputs.as_ref().map_or(source, |inputs| (&inputs.data).into()),
            |training, _, decomposition| {
                let partition = Some(Regression::new(decomposition, self.ridge)?.partition());
                Ok(Self { training, partition, ..self.clone() })
            },
        )
    }

    /// The number of fitted components.
    pub fn n_components(&self) -> usize {
        self.solution.singular_values.len()
    }

    /// n: the sum of the weights.
    pub fn n_cases(&self) -> f64 {
        self.training.preparation.total
    }

    /// The ridge.
    pub fn ridge(&self) -> f64 {
        self.ridge
    }

    /// The ranks of the predictors, the responses and, if there are any, the covariates.
    pub fn ranks(&self) -> &[usize] {
        &self.training.ranks
    }

    /// What the coded predictors (set 0), responses (set 1) and covariates (set 2) stand for.
    pub fn labels(&self) -> Vec<Label> {
        let layout = self.training.layout();
        let mut labels = self.basis_labels.clone().unwrap_or_else(|| layout.labels(layout.sets[PREDICTORS].clone()));
        labels.extend(layout.labels(layout.sets[RESPONSES].start..layout.width()));
        labels
    }

    /// The predictor categories, if constraints describe them.
    pub fn constrained_categories(&self) -> Option<&[Level]> {
        self.categories.as_ref()?.described.as_deref()
    }

    /// What was suspicious about the data.
    pub fn warnings(&self) -> Vec<Warning> {
        let ranks = self.ranks()[PREDICTORS] + self.ranks().get(COVARIATES).unwrap_or(&0);
        let saturated = self.ridge == 0.0 && self.form.is_none() && ranks >= self.training.freedom();
        self.training.warnings.iter().cloned().chain(saturated.then_some(Warning::Saturated)).collect()
    }

    /// Each component's generalized singular value.
    pub fn singular_values(&self) -> ArrayView1<'_, f64> {
        self.solution.singular_values.view()
    }

    /// The variance that each component explains: its squared singular value over the number of cases.
    pub fn eigenvalues(&self) -> Array1<f64> {
        self.solution.singular_values.pow2() / self.n_cases()
    }

    /// What the prepared predictors are multiplied by to give [`Self::row_coordinates`] (coded columns × components).
    pub fn weights(&self) -> ArrayView2<'_, f64> {
        self.solution.weights.view()
    }

    /// V: the standard coordinates of the responses
    /// (coded responses × components). For distances they are G times the unit scores
    /// over Δ, which places each row by its own distances.
    pub fn column_coordinates(&self) -> ArrayView2<'_, f64> {
        self.solution.directions.view()
    }

    /// The correlations of the coded predictors with X · `weights` (coded columns × components).
    pub fn loadings(&self) -> ArrayView2<'_, f64> {
        self.solution.loadings.view()
    }

    /// UΔV': the coefficients of the prepared predictors at rank t (coded columns × coded responses).
    pub fn coefficients(&self) -> Result<Array2<f64>> {
        self.in_responses(&self.solution.weights)
    }

    /// The coefficients of the prepared covariates. It has no rows if there are none.
    pub fn covariate_coefficients(&self) -> ArrayView2<'_, f64> {
        self.covariate_coefficients.view()
    }

    /// The sum of all Δ² over the sum of squares of Y. In plain NSCA, Goodman and Kruskal's τ.
    pub fn explained(&self) -> f64 {
        let explained = self.partition.and_then(|partition| partition.explained);
        ratio(explained.unwrap_or_else(|| self.column_distances.sum()), self.response_squares())
    }

    /// In NSCA, the principal coordinates of the predictor categories; 0 for an empty one.
    pub fn category_coordinates(&self) -> Option<ArrayView2<'_, f64>> {
        self.categories.as_ref().map(|categories| categories.coordinates.view())
    }

    /// In NSCA, how far each predictor category moves the share of each response category.
    pub fn predictive_power(&self) -> Option<Array2<f64>> {
        Some(product(&self.category_coordinates()?, &self.effects().t()))
    }

    /// The principal coordinates of the training rows: X · `weights` (rows × components).
    pub fn row_coordinates(&self, data: &Data) -> Result<Array2<f64>> {
        let inputs = self.inputs(data)?;
        self.training.verify(&inputs.data, "placing the training rows")?;
        self.place(&inputs.data)
    }

    /// The row coordinates with the covariates regressed out as in the fit, ridge included: QX · `weights`.
    ///
    /// In NSCA they are the categories', each the mean of its cases, and need `data` only with covariates.
    pub fn partial_row_coordinates(&self, data: Option<&Data>) -> Result<Array2<f64>> {
        let layout = self.training.layout();
        let (mut coordinates, counts) = self.points(data)?;
        if !layout.has_covariates {
            return Ok(coordinates);
        }
        let inputs = self.inputs(data.ok_or(Error::NeedsRows { what: "removing the covariates" })?)?;
        let data = &inputs.data;
        let through = &self.solution.through_covariates;
        let sample = self.training.verify(data, "removing the covariates")?;
        let removed = self.training.preparation.project(layout, data, layout.covariate_columns(), through)?;
        if self.categories.is_none() {
            return Ok(coordinates - removed);
        }
        let mut remove = |category: usize, (row, weight): (usize, f64)| {
            coordinates.row_mut(category).scaled_add(-ratio(weight, counts[category]), &removed.row(row));
        };
        if let Some(constraints) = &inputs.constraints {
            sample.pairs().for_each(|case| remove(constraints.category_of_row[case.0], case));
            return Ok(coordinates);
        }
        for block in layout.blocks_in(&layout.sets[PREDICTORS]) {
            for (code, case) in block.codes(data, sample.rows(0..sample.len())).into_iter().zip(sample.pairs()) {
                block.columns.clone().nth(code as usize).into_iter().for_each(|category| remove(category, case));
            }
        }
        Ok(coordinates)
    }

    /// The coordinates and weights of the categories in NSCA, and else of the rows of `data`.
    fn points(&self, data: Option<&Data>) -> Result<(Array2<f64>, Array1<f64>)> {
        if let Some(categories) = &self.categories {
            return Ok((categories.coordinates.clone(), categories.counts.clone()));
        }
        let data = data.ok_or(Error::NeedsRows { what: "placing the training rows" })?;
        Ok((self.row_coordinates(data)?, data.row_weights()))
    }

    /// Each training row's share of each component; in NSCA, each category's, which needs no data.
    pub fn row_contributions(&self, data: Option<&Data>) -> Result<Array2<f64>> {
        self.points(data).map(|(coordinates, weights)| contributions(&coordinates, &weights))
    }

    /// How much of each training row's fitted values each component shows; in NSCA, of each
    /// category's, which needs no data.
    pub fn row_cos2(&self, data: Option<&Data>) -> Result<Array2<f64>> {
        let coordinates = self.points(data)?.0;
        let distances = match (&self.categories, data) {
            (None, Some(data)) => self.training.revisit(data.into(), |prepared| {
                let decomposition = self.training.recipe.decompose(prepared, &[])?;
                let regression = Regression::new(&decomposition, self.ridge)?;
                let all = regression.solution(&self.training.recipe, prepared, regression.rank())?;
                let columns = prepared.layout.sets[PREDICTORS].clone();
                Ok(prepared.preparation.project(prepared.layout, data, columns, &all.weights)?.pow2().sum_axis(Axis(1)))
            })?,
            (categories, _) => categories.iter().flat_map(|categories| categories.distances.clone()).collect(),
        };
        squared_cosines(&coordinates, &distances)
    }

    /// Each response's share of each component (coded responses × components).
    pub fn column_contributions(&self) -> Array2<f64> {
        &self.solution.directions * self.effects()
    }

    /// How much of what is explained of each response each component shows (coded responses × components).
    pub fn column_cos2(&self) -> Array2<f64> {
        let parts = self.column_contributions() * self.solution.singular_values.pow2();
        scale_rows(&parts, &self.column_distances.mapv(|x| ratio(1.0, x)))
    }

    /// Places variables that took no part in the fit, among the row coordinates. They describe
    /// the training rows; in NSCA, the predictor categories, which need no data.
    ///
    /// There are no tests. The rows are fitted values, so whatever goes with the predictors would pass.
    pub fn supplementary(&self, data: Option<&Data>, columns: Set) -> Result<Supplementary> {
        let (coordinates, weights) = self.points(data)?;
        Supplementary::new(&coordinates, &weights, columns, false)
    }

    /// The counts of the predictor categories, in NSCA.
    #[cfg(feature = "python")]
    pub(crate) fn category_masses(&self) -> Option<ArrayView1<'_, f64>> {
        self.categories.as_ref().map(|categories| categories.counts.view())
    }

    /// In NSCA, places more columns of counts, with a row for each predictor category. A column of
    /// the table lands on its `column_coordinates`.
    pub fn supplementary_counts(&self, counts: Set) -> Result<Supplementary> {
        let Some(categories) = &self.categories else {
            return Err(Error::option("counts", "can join the table of a correspondence analysis only"));
        };
        let layout = self.training.layout();
        let is_one_table = categories.described.is_some() || layout.blocks_in(&layout.sets[PREDICTORS]).count() == 1;
        if layout.has_covariates || !is_one_table {
            let problem = "do not say which covariates or further predictors their cases have; fit one predictor without covariates";
            return Err(Error::option("counts", problem));
        }
        let units = self.solution.singular_values.mapv(|size| ratio(1.0, size * size));
        Supplementary::of_counts(&categories.coordinates, &categories.counts, counts, |sums, total| {
            &sums * &units * if self.training.recipe.weighs_levels { ratio(self.n_cases(), total) } else { 1.0 }
        })
    }

    /// The principal coordinates of new rows, which have the predictors alone.
    ///
    /// After a constrained fit, a set named `"constraints"` holds new descriptors, and any other
    /// holds categories.
    pub fn transform(&self, predictors: Set, unknown: Unknown) -> Result<Array2<f64>> {
        match &self.categories {
            Some(Categories { described: Some(levels), coordinates, .. }) if predictors.name() != "constraints" => {
                let mut rows = Array2::zeros((predictors.rows(), self.n_components()));
                for (mut row, category) in rows.rows_mut().into_iter().zip(predictors.match_levels(levels, unknown)?) {
                    category.into_iter().for_each(|category| row.assign(&coordinates.row(category)));
                }
                Ok(rows)
            }
            _ if self.basis_labels.is_some() => {
                Err(Error::mismatch("an orthonormal basis has no rows for new descriptors; pass categories"))
            }
            _ => self.place(&self.training.layout().conform_set(predictors, PREDICTORS, unknown)?),
        }
    }

    /// The responses in their own units, from the predictors and the covariates of new rows.
    /// A categorical response has one column for each category.
    pub fn predict(&self, predictors: Set, covariates: Option<Set>, unknown: Unknown) -> Result<Array2<f64>> {
        let layout = self.training.layout();
        let preparation = &self.training.preparation;
        layout.check_covariates(covariates.is_some())?;
        let responses = layout.sets[RESPONSES].clone();
        let means = &aview1(&layout.shift[responses.clone()]) + &aview1(&preparation.mean[responses]);
        let mut predicted = self.in_responses(&self.transform(predictors, unknown)?)? + means;
        if let Some(covariates) = covariates {
            if covariates.rows() != predicted.nrows() {
                let set = layout.names[COVARIATES].clone();
                let first = layout.names[PREDICTORS].clone();
                return Err(Error::UnequalRows { set, found: covariates.rows(), first, expected: predicted.nrows() });
            }
            let data = layout.conform_set(covariates, COVARIATES, unknown)?;
            predicted +=
                &preparation.project(layout, &data, layout.covariate_columns(), &self.covariate_coefficients)?;
        }
        Ok(predicted)
    }

    fn in_responses(&self, coordinates: &Array2<f64>) -> Result<Array2<f64>> {
        if self.training.layout().distances().is_some() {
            return Err(Error::mismatch(
                "distances have no columns, so there are no coefficients and nothing to predict; use transform",
            ));
        }
        let rows = coordinates.nrows();
        let columns = self.solution.directions.nrows();
        memory::require(rows as f64 * columns as f64, || format!("a result of {rows} × {columns}"))?;
        Ok(product(coordinates, &self.effects().t()))
    }

    fn place(&self, data: &Data) -> Result<Array2<f64>> {
        let layout = self.training.layout();
        self.training.preparation.project(layout, data, layout.sets[PREDICTORS].clone(), &self.solution.weights)
    }
}
