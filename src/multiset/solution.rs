//! The components of one sample at one ridge.

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::absent::PartlyAbsent;
use crate::Result;
use crate::data::Prepared;
use crate::linalg::{column_squares, largest_magnitude, ratio, scale_rows, shares, stacked};
use crate::problem::{Extent, Problem, SetMetric};
use crate::whitening::{Decomposition, Training, fix_signs};

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Solution {
    /// The eigenvalues μ of the problem's matrix.
    #[cfg_attr(feature = "serde", serde(rename = "excess"))]
    pub associations: Array1<f64>,
    pub weights: Array2<f64>,
    pub loadings: Array2<f64>,
    /// `None` in plain canonical correlation, where all this follows from the eigenvalues.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scoring: Option<Scoring>,
    /// Where rows lack a whole set, what has taken the loadings from all rows to those that have it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub lifts: Option<Array2<f64>>,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scoring {
    /// What gives the sum of the set scores variance 1 (one for each component).
    pub units: Array1<f64>,
    /// Each set's part of each unit eigenvector's sum of squares (sets × components).
    pub set_contributions: Array2<f64>,
    /// If sets lose their earlier scores, the weights that give the set scores from the sets as they are.
    pub direct: Option<Array2<f64>>,
    /// Where own blocks count, the principal coordinates of the columns.
    pub coordinates: Option<Array2<f64>>,
    /// The components, counted from 1, whose sparse weights did not settle.
    pub unsettled: Vec<usize>,
}

/// What a problem's solver finds.
pub(super) struct Found {
    associations: Array1<f64>,
    /// The weights in the coordinates of the bases.
    coefficients: Array2<f64>,
    /// The unit vector of each component, and where each set lies in it.
    vectors: (Array2<f64>, Vec<std::ops::Range<usize>>),
    /// Sparse weights, and their direct form.
    sparse: Option<[Array2<f64>; 2]>,
    unsettled: Vec<usize>,
}

impl Found {
    fn new(
        problem: &Problem,
        sets: f64,
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: &[f64],
        count: usize,
    ) -> Result<Self> {
        if problem.selection.is_some() {
            let found = problem.sparse_components(prepared, decomposition, &[ridges.to_vec()], count)?.remove(0);
            return Ok(Self {
                associations: found.associations,
                coefficients: found.coefficients,
                vectors: (found.weights.clone(), prepared.layout.main_sets().to_vec()),
                sparse: Some([found.weights, found.direct]),
                unsettled: found.unsettled,
            });
        }
        Self::of_dense(problem, sets, prepared.preparation.total, decomposition, ridges, count)
    }

    /// Of the sets that were `drawn`, some more than once. A set's coefficients are the sum of those of its copies.
    pub(super) fn of_drawn_sets(
        problem: &Problem,
        whole: (&Decomposition, &Array2<f64>),
        cases: f64,
        ridges: &[f64],
        drawn: &[usize],
        count: usize,
    ) -> Result<Option<Self>> {
        let (whole, rows) = whole;
        let columns: Vec<usize> = drawn.iter().flat_map(|&set| whole.sets[set].clone()).collect();
        let bases = drawn.iter().map(|&set| whole.bases[set].clone()).collect();
        let copies = Decomposition::of_rows(bases, &rows.select(Axis(1), &columns));
        if !problem.has_components(&copies, count)? {
            return Ok(None);
        }
        let ridges: Vec<f64> = drawn.iter().map(|&set| ridges[set]).collect();
        let sets = whole.sets.iter().filter(|set| !set.is_empty()).count() as f64;
        let found = Self::of_dense(problem, sets, cases, &copies, &ridges, count)?;
        let folded = |parts: &Array2<f64>| {
            let mut sums = Array2::zeros((whole.size(), parts.ncols()));
            parts.rows().into_iter().zip(&columns).for_each(|(part, &j)| sums.row_mut(j).scaled_add(1.0, &part));
            sums
        };
        let (coefficients, vectors) = (folded(&found.coefficients), (folded(&found.vectors.0), whole.sets.clone()));
        Ok((found.associations.len() == count).then_some(Self { coefficients, vectors, ..found }))
    }

    fn of_dense(
        problem: &Problem,
        sets: f64,
        cases: f64,
        decomposition: &Decomposition,
        ridges: &[f64],
        count: usize,
    ) -> Result<Self> {
        let plain_size = problem.plain_size(decomposition);
        let factors = problem.factors(decomposition, ridges, plain_size)?;
        let leading = problem.leading(decomposition, &factors, count)?;
        let size = match problem.metrics[0] {
            SetMetric::Ridge => (cases * sets).sqrt(),
            SetMetric::Plain => sets.sqrt() * plain_size,
            SetMetric::Balanced => sets * cases.sqrt(),
        };
        let mut associations = leading.values * problem.unit(plain_size);
        if problem.takes_ridge() {
            // Rounding must not take an eigenvalue out of [0, 1].
            let radius = problem.coupling.radius(sets);
            associations.mapv_inplace(|x| x.clamp(-1.0, radius));
        }
        let coefficients = scale_rows(&leading.vectors, &(factors * size));
        Ok(Self {
            associations,
            coefficients,
            vectors: (leading.vectors, decomposition.sets.clone()),
            sparse: None,
            unsettled: Vec::new(),
        })
    }
}

impl Solution {
    /// Also gives the weights in the coordinates of the bases, those of an unwhitened set in units of its size,
    /// so that one in small units is not taken for rounding error. Under [`Extent::Positive`] it may have fewer than `count`.
    pub(crate) fn new(
        training: &Training,
        problem: &Problem,
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: &[f64],
        count: usize,
    ) -> Result<(Self, Array2<f64>)> {
        let found = Found::new(problem, training.varying_sets(), prepared, decomposition, ridges, count)?;
        Self::of_found(found, problem, prepared, decomposition)
    }

    pub(super) fn of_found(
        found: Found,
        problem: &Problem,
        prepared: &Prepared,
        decomposition: &Decomposition,
    ) -> Result<(Self, Array2<f64>)> {
        let preparation = &prepared.preparation;
        let columns = prepared.layout.main_columns();
        let Found { associations, coefficients, vectors: (vectors, places), sparse, unsettled } = found;
        let ([mut weights, products], squares) = decomposition.in_columns(prepared, &coefficients)?;
        if problem.takes_ridge() {
            preparation.center_weights(prepared.layout, columns.clone(), &mut weights);
        }
        let (weights, direct) = sparse.map_or((weights, None), |[weights, direct]| (weights, Some(direct)));
        let signs = fix_signs(&weights);
        let score_units = squares.mapv(|squares| ratio(1.0, squares.max(0.0).sqrt()));
        let column_units = aview1(&preparation.squares[columns]).mapv(|squares| ratio(1.0, squares.sqrt()));
        let products = products * (&score_units * &signs);
        let scoring = (problem.extent == Extent::Positive).then(|| {
            let own = |place: &std::ops::Range<usize>| {
                column_squares(&vectors.slice(s![place.clone(), ..])).insert_axis(Axis(0))
            };
            let eigenvalues = associations.mapv(|association| problem.eigenvalue(association));
            Scoring {
                units: score_units * preparation.total.sqrt(),
                set_contributions: shares(&stacked(associations.len(), &places.iter().map(own).collect::<Vec<_>>())),
                direct: direct.map(|direct| direct * &signs),
                coordinates: problem
                    .coupling
                    .has_own_blocks
                    .then(|| coordinates(problem, prepared, &products, &eigenvalues)),
                unsettled,
            }
        });
        let loadings = scale_rows(&products, &column_units);
        let mut coefficients = coefficients * &signs;
        let sets = decomposition.sets.iter().zip(&decomposition.bases).zip(&problem.metrics);
        for ((set, basis), _) in sets.filter(|(_, metric)| **metric == SetMetric::Plain) {
            let unit = ratio(1.0, largest_magnitude(&basis.sizes()));
            coefficients.slice_mut(s![set.clone(), ..]).mapv_inplace(|x| x * unit);
        }
        let solution = Self { associations, weights: weights * &signs, loadings, scoring, lifts: None };
        let absent = PartlyAbsent::new(prepared, solution.direct_weights())?;
        Ok((solution.lifted(absent.map(|absent| absent.loading_lifts()).transpose()?), coefficients))
    }

    pub(crate) fn lifted(mut self, lifts: Option<Array2<f64>>) -> Self {
        if let Some(lifts) = lifts {
            self.loadings.zip_mut_with(&lifts, |loading, lift| *loading = (*loading * lift).clamp(-1.0, 1.0));
            self.lifts = Some(lifts);
        }
        self
    }

    /// The loadings over all rows, with an absent set as 0.
    pub(crate) fn loadings_of_all_rows(&self) -> Array2<f64> {
        let mut loadings = self.loadings.clone();
        self.lifts.iter().for_each(|lifts| loadings.zip_mut_with(lifts, |x, &lift| *x = ratio(*x, lift)));
        loadings
    }

    pub(crate) fn eigenvalues(&self, problem: &Problem) -> Array1<f64> {
        self.associations.mapv(|association| problem.eigenvalue(association))
    }

    pub(crate) fn column_coordinates(&self, problem: &Problem) -> Array2<f64> {
        let placed = self.scoring.as_ref().and_then(|scoring| scoring.coordinates.clone());
        placed.unwrap_or_else(|| &self.weights * &self.eigenvalues(problem).sqrt())
    }

    /// The weights that give each set's scores from the prepared set.
    pub(crate) fn direct_weights(&self) -> &Array2<f64> {
        self.scoring.as_ref().and_then(|scoring| scoring.direct.as_ref()).unwrap_or(&self.weights)
    }
}

/// From the columns' `products` with scores of length 1. A number gets its covariance with the standard scores,
/// and a level the mean of its scores: of the principal ones among balanced sets, as FactoMineR has it.
fn coordinates(
    problem: &Problem,
    prepared: &Prepared,
    products: &Array2<f64>,
    eigenvalues: &Array1<f64>,
) -> Array2<f64> {
    let layout = prepared.layout;
    let cases = prepared.preparation.total;
    let mut coordinates = products / cases.sqrt();
    for block in layout.blocks_in(&layout.main_columns()).filter(|block| !block.is_numeric()) {
        let mut own = coordinates.slice_mut(s![block.columns.clone(), ..]);
        own *=
            &prepared.preparation.counts(block.columns.clone()).mapv(|count| ratio(cases, count)).insert_axis(Axis(1));
        if problem.is_principal() {
            own *= &eigenvalues.sqrt();
        }
    }
    coordinates
}
