//! Which statistic goes to which column of a replicate.

use std::ops::Range;

use ndarray::{Array1, Array2};

use super::Task;
use super::components::Step;
use crate::inference::Method;
use crate::inference::kernels::{Readout, Readouts, two_largest_norms};
use crate::linalg::{side_by_side, svd};
use crate::problem::{Blocks, Problem};
use crate::whitening::Decomposition;
use crate::{Error, Result};

/// What a test asks of a fit: t components and the overall association, at each ridge of its grid.
pub(super) struct TestColumns {
    pub grid: Vec<Vec<f64>>,
    /// The place of the fit's own ridge in the grid.
    pub chosen_index: usize,
    pub methods: Vec<Method>,
    pub problem: Problem,
    /// For each set, the first of those that move with it.
    pub leaders: Vec<usize>,
    /// The kernels see the sets that are not whitened divided by this.
    pub plain_size: f64,
    /// Whether the fast kernels may serve.
    takes_shortcuts: bool,
}

/// The sets at one ridge.
pub(super) struct Whitening {
    pub factors: Array1<f64>,
    /// As columns: the leading eigenvectors of E, or the left over the right singular vectors.
    pub earlier: Array2<f64>,
}

impl TestColumns {
    pub(super) fn new(task: &Task, methods: Vec<Method>, plain_size: f64) -> Result<Self> {
        let Task { test, fit, .. } = task;
        let problem = fit.problem();
        let has_permutations = test.permutations.is_some();
        Ok(Self {
            grid: fit.grid().candidates,
            chosen_index: fit.grid().chosen,
            methods,
            leaders: test.leaders(&problem)?,
            plain_size,
            // Given orders name the sets one by one, so those must not be merged.
            takes_shortcuts: test.takes_shortcuts && !(problem.coupling.weights.is_some() && has_permutations),
            problem,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.methods.len()
    }

    /// The output column of a component. That of the overall test follows the last.
    pub(super) fn column(&self, step: Step) -> usize {
        step.index * (self.count() + 1) + step.component
    }

    /// The output columns at the fit's own ridge.
    pub(super) fn chosen(&self) -> Range<usize> {
        self.chosen_index * (self.count() + 1)..(self.chosen_index + 1) * (self.count() + 1)
    }

    fn is_stepwise(&self, component: usize) -> bool {
        component > 0 && self.methods[component] == Method::Stepwise
    }

    /// The stepwise components at each ridge, which have stages of their own.
    pub(super) fn steps(&self) -> Vec<Step> {
        let stepwise = (0..self.count()).filter(|&component| self.is_stepwise(component));
        stepwise.flat_map(|component| (0..self.grid.len()).map(move |index| Step { index, component })).collect()
    }

    /// The first component and the restricted ones.
    pub(super) fn unstepped(&self) -> Vec<usize> {
        (0..self.count()).filter(|&component| !self.is_stepwise(component)).collect()
    }

    /// What the kernels' values must be multiplied by.
    pub(super) fn unit(&self) -> f64 {
        self.problem.unit(self.plain_size)
    }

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
        if count == 0 || !self.problem.has_eigenvectors() {
            return Ok(Array2::zeros((decomposition.size(), 0)));
        }
        if !self.problem.is_singular() {
            return Ok(Blocks::new(decomposition, factors, &self.problem.coupling).leading(count)?.vectors);
        }
        let found = svd(&decomposition.whitened_block(factors, 0, 1))?.truncated(count);
        Ok(side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes())
    }

    pub(super) fn readouts(&self, sets: &[Range<usize>], by_ridge: Vec<Readout>) -> Readouts {
        let coupling = &self.problem.coupling;
        Readouts {
            sets: sets.to_vec(),
            by_ridge,
            is_singular: self.problem.is_singular(),
            general: (!(self.takes_shortcuts && coupling.is_complete())).then(|| coupling.clone()),
            takes_shortcuts: self.takes_shortcuts,
        }
    }

    /// At each ridge: some components, each restricted to what the earlier ones leave, and maybe the overall test.
    pub(super) fn readouts_of(
        &self,
        sets: &[Range<usize>],
        whitenings: &[Whitening],
        components: &[usize],
        reads_overall: bool,
    ) -> Readouts {
        let at = |(index, Whitening { factors, earlier }): (usize, &Whitening)| {
            let column = |component: usize| self.column(Step { index, component });
            let own = (0..self.count()).map(|component| components.contains(&component).then(|| column(component)));
            Readout::new(factors, earlier, own.collect(), reads_overall.then(|| column(self.count())))
        };
        self.readouts(sets, whitenings.iter().enumerate().map(at).collect())
    }

    /// For each column, the size to which its rounding errors are relative.
    pub(super) fn scales(&self, sets: &[Range<usize>], whitenings: &[Whitening]) -> Vec<f64> {
        let at = |whitening: &Whitening| {
            let [largest, second] = two_largest_norms(sets, &whitening.factors.to_vec());
            std::iter::repeat_n(largest * second, self.count()).chain([(largest * second).powi(2)])
        };
        whitenings.iter().flat_map(at).collect()
    }

    /// The first eigenvalue of remainders that have this `decomposition`.
    pub(super) fn of_later_stage(&self, decomposition: &Decomposition, step: Step) -> Result<Readouts> {
        let factors = self.factors(decomposition, step.index)?.to_vec();
        let readout = Readout { factors, ..Readout::of_columns(vec![Some(self.column(step))], None) };
        Ok(self.readouts(&decomposition.sets, vec![readout]))
    }
}

/// Checks that strata and covariates have left all `count` components.
pub(super) fn require_components(decomposition: &Decomposition, count: usize, problem: &Problem) -> Result<()> {
    let ranks = decomposition.ranks();
    let left = if problem.is_singular() { ranks[0].min(ranks[1]) } else { decomposition.size() };
    if left >= count { Ok(()) } else { Err(Error::too_few_within(left, count)) }
}
