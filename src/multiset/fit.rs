//! A fitted multiple-set analysis.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};

use super::absent::PartlyAbsent;
use super::inertia::Totals;
use super::{Preset, Solution, Tuning};
use crate::data::{Data, Label, Prepared, Sample, Source, Unknown};
use crate::estimator::Estimator;
use crate::linalg::{both, product, ratio, scale_rows};
use crate::whitening::{Decomposition, Training};
use crate::{Error, Result, Warning, memory};

/// With more sets than this, their correlations are large and are found on demand.
const MOST_STORED_SETS: usize = 256;

/// The result of [`crate::Gcca`]. It holds no rows: what needs them takes the training data
/// again, and fails if they have changed.
///
/// Shapes are in n rows, K sets, p coded columns and t components.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MultisetFit {
    pub(crate) training: Arc<Training>,
    pub(super) preset: Preset,
    pub(super) solution: Solution,
    /// With sparse weights, each set's value of the selection, which the values of later components may follow.
    pub(crate) ridges: Vec<f64>,
    /// The candidates among which the ridge was tuned, if it was.
    pub(crate) grid: Vec<Vec<f64>>,
    /// By what it was tuned. Version 0.1.0 did not store that.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) tuning: Option<Tuning>,
    set_correlations: Option<Array3<f64>>,
    /// In a table, each level's squared distance from the origin over all components.
    pub(super) distances: Option<Array1<f64>>,
    /// Fits that version 0.1.0 stored lack them.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) totals: Option<Totals>,
}

impl MultisetFit {
    pub(super) fn new(
        training: Arc<Training>,
        preset: Preset,
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: Vec<f64>,
        count: usize,
    ) -> Result<Self> {
        memory::require(6.0 * training.layout().width() as f64 * count as f64, || format!("{count} components"))?;
        let problem = preset.problem(&training);
        let (solution, coefficients) = Solution::new(&training, &problem, prepared, decomposition, &ridges, count)?;
        if solution.associations.is_empty() {
            return Err(Error::mismatch("the linked sets are exactly uncorrelated, so no component exists"));
        }
        let set_correlations = (decomposition.sets.len() <= MOST_STORED_SETS)
            .then(|| set_correlations(prepared, decomposition, &solution, &coefficients));
        let distances = problem.is_singular().then(|| level_distances(&training, prepared, decomposition, &ridges));
        let set_correlations = set_correlations.transpose()?;
        let distances = distances.transpose()?;
        let totals =
            Some(Totals::new(&training, &problem, &ridges, prepared, decomposition, &solution, &coefficients)?);
        Ok(Self {
            training,
            preset,
            solution,
            ridges,
            grid: Vec::new(),
            tuning: None,
            set_correlations,
            distances,
            totals,
        })
    }

    /// One of the same method that only scores and predicts.
    pub(super) fn with_solution(&self, training: Arc<Training>, solution: Solution, ridges: Vec<f64>) -> Self {
        let preset = self.preset.clone();
        Self {
            training,
            preset,
            solution,
            ridges,
            grid: Vec::new(),
            tuning: None,
            set_correlations: None,
            distances: None,
            totals: None,
        }
    }

    pub(crate) fn n_sets(&self) -> usize {
        self.slices().len()
    }

    #[cfg(feature = "python")]
    pub(crate) fn is_complete(&self) -> bool {
        self.totals.is_some()
    }

    /// A fit that was stored without its totals, made again from its training rows.
    #[cfg(feature = "python")]
    pub(crate) fn completed(&self, source: Source) -> Result<Self> {
        self.training.retrain(source, |training, prepared, decomposition| {
            Self::new(training, self.preset.clone(), prepared, decomposition, self.ridges.clone(), self.n_components())
        })
    }

    /// The number of fitted components.
    pub fn n_components(&self) -> usize {
        self.solution.associations.len()
    }

    /// n: the sum of the weights.
    pub fn n_cases(&self) -> f64 {
        self.training.preparation.total
    }

    /// Each component's generalized singular value.
    pub fn singular_values(&self) -> Array1<f64> {
        (&self.solution.associations + self.problem().shift()).sqrt()
    }

    /// Δ²/K, in [0, 1]
    /// (one for each component). In correspondence analysis, the inertias ρ². With μ an eigenvalue of the
    /// problem: under a design (1 + μ)/(1 + its radius), in PLS μ/n, and in MFA μ.
    pub fn eigenvalues(&self) -> Array1<f64> {
        self.solution.eigenvalues(&self.problem())
    }

    /// Whether its two sets are the rows and the columns of a table.
    pub(super) fn is_table(&self) -> bool {
        self.problem().is_singular()
    }

    /// For two sets, each component's correlation: its squared singular value less 1.
    pub fn canonical_correlations(&self) -> Option<Array1<f64>> {
        (self.n_sets() == 2 && self.problem().takes_ridge()).then(|| self.solution.associations.clone())
    }

    /// √(nK) W (coded columns × components): the standard coordinates of the columns.
    pub fn weights(&self) -> ArrayView2<'_, f64> {
        self.solution.weights.view()
    }

    /// The correlations of the coded columns with the common scores, over the rows that have their set
    /// (coded columns × components). The canonical loadings are
    /// [`Self::set_loadings`].
    pub fn loadings(&self) -> ArrayView2<'_, f64> {
        self.solution.loadings.view()
    }

    /// The principal coordinates of the coded columns (coded columns × components). In correspondence analysis, the
    /// table's rows come first and then its columns.
    pub fn column_coordinates(&self) -> Array2<f64> {
        self.solution.column_coordinates(&self.problem())
    }

    /// Each set's ridge. A fit with sparse weights has none.
    pub fn ridges(&self) -> &[f64] {
        if self.preset.selection().is_some() { &[] } else { &self.ridges }
    }

    /// Each set's rank.
    pub fn ranks(&self) -> &[usize] {
        &self.training.ranks
    }

    /// Each set's coded columns.
    pub fn slices(&self) -> &[Range<usize>] {
        self.training.layout().main_sets()
    }

    /// What each coded column stands for.
    pub fn labels(&self) -> Vec<Label> {
        self.training.layout().labels(self.training.layout().main_columns())
    }

    /// What was suspicious about the data.
    pub fn warnings(&self) -> Vec<Warning> {
        let problem = self.problem();
        let freedom = self.training.freedom();
        let names = &self.training.layout().names;
        let saturated = if self.ridges.iter().all(|&ridge| ridge == 0.0) && problem.is_saturated(self.ranks(), freedom)
        {
            Some(Warning::Saturated)
        } else {
            let pair = problem.saturated_pair(self.ranks(), &self.ridges, freedom);
            pair.map(|[j, k]| Warning::SaturatedPair { first: names[j].clone(), second: names[k].clone() })
        };
        let unsettled = self.solution.scoring.iter().map(|scoring| scoring.unsettled.clone());
        let unsettled =
            unsettled.filter(|components| !components.is_empty()).map(|components| Warning::Unsettled { components });
        self.training.warnings.iter().cloned().chain(saturated).chain(unsettled).collect()
    }

    /// 1 minus the mean of the eigenvalues. It is a loss only where those lie in [0, 1], and so not in PLS or MFA.
    pub fn homogeneity_loss(&self) -> f64 {
        1.0 - self.eigenvalues().sum() / self.n_components() as f64
    }

    /// The correlations between the sets' scores, over the rows that have both (components × sets × sets).
    ///
    /// `source` is needed only with more than 256 sets, where they are not stored.
    pub fn set_correlations(&self, source: Option<Source>) -> Result<Array3<f64>> {
        if let Some(stored) = &self.set_correlations {
            return Ok(stored.clone());
        }
        self.training.revisit(source.ok_or(Error::NeedsRows { what: "correlating so many sets" })?, |prepared| {
            let decomposition = self.training.recipe.decompose(prepared, &[])?;
            let (solution, coefficients) = Solution::new(
                &self.training,
                &self.problem(),
                prepared,
                &decomposition,
                &self.ridges,
                self.n_components(),
            )?;
            set_correlations(prepared, &decomposition, &solution, &coefficients)
        })
    }

    /// The mean of the set scores over √(Δ²/K), or in the other methods at variance 1, for the training rows
    /// (rows × components).
    pub fn scores(&self, data: &Data) -> Result<Array2<f64>> {
        self.training.verify(data, "scoring the training rows")?;
        self.score_rows(data)
    }

    /// The principal coordinates of the training rows (rows × components).
    pub fn row_coordinates(&self, data: &Data) -> Result<Array2<f64>> {
        Ok(self.scores(data)? * self.eigenvalues().sqrt())
    }

    /// X_k times its weights, for the training rows (sets × rows × components).
    pub fn set_scores(&self, data: &Data) -> Result<Array3<f64>> {
        self.training.verify(data, "scoring the training rows")?;
        let shape = (self.n_sets(), data.rows(), self.n_components());
        memory::require(shape.0 as f64 * shape.1 as f64 * shape.2 as f64, || format!("set scores of shape {shape:?}"))?;
        let mut scores = Array3::zeros(shape);
        for (set, mut target) in scores.outer_iter_mut().enumerate() {
            target.assign(&self.score_set(data, set)?);
        }
        Ok(scores)
    }

    /// The scores of new rows, which have the sets of the fit, and its covariates if it has any.
    ///
    /// Sets that bear the fit's names may come in any order. Others go by position.
    pub fn transform(&self, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        let sets: Vec<usize> = (0..self.n_sets()).collect();
        self.score_rows(&self.training.layout().conform(new, &sets, unknown)?)
    }

    /// The scores of set number `set` on new rows, which have that set alone.
    pub fn transform_set(&self, set: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        if set >= self.n_sets() {
            return Err(Error::option("set", format!("must be below {}, but is {set}", self.n_sets())));
        }
        self.score_set(&self.training.layout().conform(new, &[set], unknown)?, set)
    }

    /// In correspondence analysis, the standard coordinates of more rows of counts.
    pub fn transform_profiles(&self, counts: ArrayView2<f64>) -> Result<Array2<f64>> {
        let columns = self.slices()[self.n_sets().min(2) - 1].clone();
        if !self.is_table() || counts.ncols() != columns.len() {
            return Err(Error::mismatch(format!("new rows of a table must have its {} columns", columns.len())));
        }
        Data::table(counts)?;
        let shares = scale_rows(&counts, &counts.sum_axis(Axis(1)).mapv(|total| ratio(1.0, total)));
        Ok(product(&shares, &self.solution.weights.slice(s![columns, ..]))
            * self.solution.associations.mapv(|rho| ratio(1.0, rho)))
    }

    pub(crate) fn score_rows(&self, data: &Data) -> Result<Array2<f64>> {
        let canonical = || {
            (&self.solution.associations + 1.0)
                .mapv(|square| ratio(1.0, (square * self.training.varying_sets()).sqrt()))
        };
        let units = self.solution.scoring.as_ref().map_or_else(canonical, |scoring| scoring.units.clone());
        let layout = self.training.layout();
        self.training.preparation.project(
            layout,
            data,
            layout.main_columns(),
            &(self.solution.direct_weights() * &units),
        )
    }

    /// Those of each set, at each position of a `sample`.
    pub(crate) fn set_scores_at(&self, data: &Data, sample: &Sample) -> Result<Vec<Array2<f64>>> {
        let rows: Vec<usize> = sample.pairs().map(|(row, _)| row).collect();
        (0..self.n_sets()).map(|set| Ok(self.score_set(data, set)?.select(Axis(0), &rows))).collect()
    }

    pub(super) fn score_set(&self, data: &Data, set: usize) -> Result<Array2<f64>> {
        let columns = self.slices()[set].clone();
        let weights = self.solution.direct_weights().slice(s![columns.clone(), ..]);
        self.training.preparation.project(self.training.layout(), data, columns, &weights)
    }
}

fn set_correlations(
    prepared: &Prepared,
    decomposition: &Decomposition,
    solution: &Solution,
    coefficients: &Array2<f64>,
) -> Result<Array3<f64>> {
    let count = coefficients.ncols();
    let sets = decomposition.sets.len();
    memory::require((count + 3) as f64 * (sets as f64).powi(2), || format!("the correlations of {sets} sets"))?;
    let mut all = Array3::zeros((count, sets, sets));
    for (mut target, component) in all.outer_iter_mut().zip(coefficients.columns()) {
        let products = decomposition.cross.set_products(&decomposition.sets, &component);
        // A set that takes no part in a component is uncorrelated with the rest.
        let floor = 1e-24 * products.diag().sum();
        let units = products.diag().mapv(|squares| if squares > floor { squares.sqrt().recip() } else { 0.0 });
        target.assign(&scale_rows(&(products * &units), &units));
        target.diag_mut().fill(1.0);
    }
    PartlyAbsent::new(prepared, solution.direct_weights())?.iter().for_each(|absent| absent.correct(&mut all));
    Ok(all)
}

fn level_distances(
    training: &Training,
    prepared: &Prepared,
    decomposition: &Decomposition,
    ridges: &[f64],
) -> Result<Array1<f64>> {
    if let Some(tables) = &decomposition.tables {
        let roots = training.recipe.item_roots(prepared, ridges);
        let side = |own: usize| tables.row_squares([own, 1 - own], &roots[own].squared(), &roots[1 - own]);
        let (rows, columns) = both(|| side(0), || side(1));
        return Ok(rows.into_iter().chain(columns).map(|squares| squares * prepared.preparation.total).collect());
    }
    let factors = decomposition.factors(ridges)?;
    let mut distances = Vec::new();
    for (own, basis) in decomposition.bases.iter().enumerate() {
        let block = scale_rows(&decomposition.whitened_block(&factors, own, 1 - own), &basis.factors(ridges[own]));
        distances.extend(basis.weights(prepared, &block)?.pow2().sum_axis(Axis(1)) * prepared.preparation.total);
    }
    Ok(distances.into())
}
