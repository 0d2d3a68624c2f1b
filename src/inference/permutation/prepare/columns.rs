//! Which statistic goes to which column of a replicate.

use std::ops::Range;

use ndarray::{Array1, Array2};

use crate::estimator::Estimator;
use crate::inference::permutation::kernels::{Readout, Readouts, two_largest_norms};
use crate::inference::permutation::{Method, PermutationTest};
use crate::linalg::{side_by_side, svd};
use crate::problem::{Blocks, Problem};
use crate::whitening::Decomposition;
use crate::{Error, Result};

/// What a test asks of a fit: t components and the overall association, at each ridge of its grid.
pub(super) struct Columns {
    pub grid: Vec<Vec<f64>>,
    /// The place of the fit's own ridge in the grid.
    chosen: usize,
    pub methods: Vec<Method>,
    pub problem: Problem,
    /// The kernels see the sets that are not whitened divided by this.
    pub plain_size: f64,
    /// Whether the fast kernels may serve.
    takes_shortcuts: bool,
}

/// The sets at one ridge.
pub(super) struct Whitening {
    pub factors: Array1<f64>,
    /// As columns: the leading eigenvectors of E, or the left over the right singular vectors. With
    /// sparse weights, the scores of each set on each earlier component, in the coordinates of the bases.
    pub earlier: Array2<f64>,
}

impl Columns {
    pub(super) fn new(test: &PermutationTest, fit: &dyn Estimator, methods: Vec<Method>, plain_size: f64) -> Self {
        let problem = fit.problem();
        // Given orders name the sets one by one, so those must not be merged.
        let takes_shortcuts =
            test.takes_shortcuts && (problem.coupling.weights.is_none() || test.permutations.is_none());
        Self { grid: fit.grid(), chosen: fit.chosen(), methods, problem, plain_size, takes_shortcuts }
    }

    pub(super) fn readouts(&self, sets: &[Range<usize>], by_ridge: Vec<Readout>) -> Readouts {
        let (coupling, takes_shortcuts) = (&self.problem.coupling, self.takes_shortcuts);
        let general = (!(takes_shortcuts && coupling.is_complete())).then(|| coupling.clone());
        Readouts { sets: sets.to_vec(), by_ridge, is_singular: self.problem.is_singular(), general, takes_shortcuts }
    }

    /// For each set, the first of those that move with it.
    pub(super) fn leaders(&self) -> Vec<usize> {
        self.problem.coupling.leaders(self.problem.metrics.len())
    }

    /// How many groups of sets move against the first.
    pub(super) fn moving_groups(&self) -> usize {
        self.leaders().into_iter().enumerate().skip(1).filter(|(set, leader)| set == leader).count()
    }

    pub(super) fn count(&self) -> usize {
        self.methods.len()
    }

    /// The output columns at the fit's own ridge.
    pub(super) fn chosen(&self) -> Range<usize> {
        self.chosen * (self.count() + 1)..(self.chosen + 1) * (self.count() + 1)
    }

    /// Whether component `a` has stages of its own.
    pub(super) fn is_stepwise(&self, a: usize) -> bool {
        (a > 0 || self.problem.selection.is_some()) && self.methods[a] == Method::Stepwise
    }

    /// Checks that strata and covariates have left all the components.
    pub(super) fn check_ranks(decomposition: &Decomposition, count: usize, problem: &Problem) -> Result<()> {
        let ranks = decomposition.ranks();
        let left = if problem.is_singular() { ranks[0].min(ranks[1]) } else { decomposition.size() };
        if left >= count {
            return Ok(());
        }
        Err(Error::mismatch(format!(
            "within the strata and covariates only {left} of the {count} components exist; fit that many"
        )))
    }

    /// What the kernels' values must be multiplied by.
    pub(super) fn unit(&self) -> f64 {
        self.problem.unit(self.plain_size)
    }

    /// The factors of the sets at ridge number `index`.
    pub(super) fn factors(&self, decomposition: &Decomposition, index: usize) -> Result<Array1<f64>> {
        self.problem.factors(decomposition, &self.grid[index], self.plain_size)
    }

    /// The sets at each ridge of the grid.
    pub(super) fn whitenings(&self, decomposition: &Decomposition) -> Result<Vec<Whitening>> {
        let at = |index: usize| {
            let factors = self.factors(decomposition, index)?;
            Ok(Whitening { earlier: self.earlier_vectors(decomposition, &factors)?, factors })
        };
        (0..self.grid.len()).map(at).collect()
    }

    fn earlier_vectors(&self, decomposition: &Decomposition, factors: &Array1<f64>) -> Result<Array2<f64>> {
        let count = self.count() - 1;
        if count == 0 || self.problem.selection.is_some() {
            return Ok(Array2::zeros((decomposition.size(), 0)));
        }
        if !self.problem.is_singular() {
            return Ok(Blocks::new(decomposition, factors, &self.problem.coupling).leading(count)?.vectors);
        }
        let found = svd(&decomposition.whitened_block(factors, 0, 1))?.truncated(count);
        Ok(side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes())
    }

    /// All but the stepwise components, and the scale of every column.
    pub(super) fn of_first_stage(&self, sets: &[Range<usize>], whitenings: &[Whitening]) -> (Readouts, Vec<f64>) {
        let (count, mut by_ridge, mut scales) = (self.count(), Vec::new(), Vec::new());
        for (Whitening { factors, earlier }, first) in whitenings.iter().zip((0..).step_by(count + 1)) {
            let columns = (0..count).map(|a| (!self.is_stepwise(a)).then_some(first + a)).collect();
            by_ridge.push(Readout::new(factors, earlier, columns, Some(first + count)));
            let [largest, second] = two_largest_norms(sets, &factors.to_vec());
            scales.extend(std::iter::repeat_n(largest * second, count).chain([(largest * second).powi(2)]));
        }
        (self.readouts(sets, by_ridge), scales)
    }

    /// Stepwise component `a` at ridge number `index`.
    pub(super) fn of_later_stage(
        &self,
        sets: &[Range<usize>],
        factors: &Array1<f64>,
        index: usize,
        a: usize,
    ) -> Readouts {
        let readout =
            Readout::new(factors, &Array2::zeros((factors.len(), 0)), vec![Some(self.column(index, a))], None);
        self.readouts(sets, vec![readout])
    }

    /// The output column of component `a` at ridge number `index`. The overall test follows the last.
    pub(super) fn column(&self, index: usize, a: usize) -> usize {
        index * (self.count() + 1) + a
    }
}
