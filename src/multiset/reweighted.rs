//! A short way to the solution for new row weights, when all sets are numeric, complete and well
//! conditioned: one weighted cross-product, and Cholesky factors in the place of the bases.
//!
//! It allocates nothing, which makes it several times as fast on small data. Whatever it is not
//! sure of it leaves to the general way.

use std::ops::Range;

use super::MultisetFit;
use crate::data::{Data, Meaning, Sample};
use crate::estimator::{Estimator, Reweighted, Reweighting};
use crate::linalg::even_spans;
use crate::linalg::kernels::{Gram, LeadingEigen, Panel, Sandwich, dot, multiply_vector, padded};
use crate::whitening::Solver;

/// A column must keep this share of its sum of squares, after centring and after the columns before it.
const LEAST_SHARE: f64 = 1e-4;
/// The prepared rows are copied only up to this many cells.
const MOST_CELLS: usize = 1 << 23;

/// The prepared training rows, with a column of ones.
pub(super) struct PreparedRows<'a> {
    fit: &'a MultisetFit,
    rows: Panel,
}

impl<'a> PreparedRows<'a> {
    /// `None` if the short way does not apply to `fit`.
    pub(super) fn new(fit: &'a MultisetFit, data: &Data, sample: &Sample) -> Option<Self> {
        let training = &fit.training;
        let layout = fit.training.layout();
        let width = fit.weights().nrows();
        let recipe = &training.recipe;
        let applies = fit.problem().is_canonical()
            && layout.blocks.iter().all(|block| block.is_numeric() && block.gaps.is_empty())
            // Principal coordinates are never scaled, and this way scales whole sets.
            && layout.blocks.iter().all(|block| block.meaning == Meaning::Variables)
            && recipe.scaling.center
            && !recipe.regress
            && recipe.penalties.iter().all(Option::is_none)
            && matches!(recipe.solver, Solver::Auto | Solver::Eigen)
            && training.ranks.iter().sum::<usize>() == width
            && training.ranks.iter().any(|&rank| rank >= fit.n_components())
            && fit.n_components() <= 8
            && width <= 2 * sample.len()
            && width * sample.len() <= MOST_CELLS;
        applies.then(|| {
            let mut rows = Panel::zeros(sample.len(), width + 1);
            let stride = rows.stride();
            training.preparation.read(layout, data, sample.rows(0..sample.len()), 0..width, rows.values_mut(), stride);
            (0..sample.len()).for_each(|row| rows.row_mut(row)[width] = 1.0);
            Self { fit, rows }
        })
    }
}

impl Reweighting for PreparedRows<'_> {
    fn workspace(&self) -> Box<dyn Reweighted + '_> {
        Box::new(Workspace::new(self))
    }
}

struct Workspace<'a> {
    source: &'a PreparedRows<'a>,
    drawn: Vec<usize>,
    weights: Vec<f64>,
    gram: Gram,
    /// The rows of the next product.
    ahead: Vec<&'a [f64]>,
    sums: Panel,
    total: f64,
    /// The cross-products of the columns as the replicate prepares them.
    products: Panel,
    units: Vec<f64>,
    /// For each set, T with T'(X'X + λI)T = I.
    whiteners: Vec<Panel>,
    factor: Panel,
    sandwich: Sandwich,
    matrix: Panel,
    solver: LeadingEigen,
    column: Vec<f64>,
    image: Vec<f64>,
}

impl<'a> Workspace<'a> {
    fn new(source: &'a PreparedRows<'a>) -> Self {
        let size = source.rows.columns() - 1;
        let widths = source.fit.slices().iter().map(Range::len);
        let widest = widths.clone().max().unwrap_or(0);
        let whiteners: Vec<Panel> = widths.map(|width| Panel::zeros(width, width)).collect();
        Self {
            source,
            drawn: vec![0; source.rows.rows() + 1],
            weights: vec![0.0; source.rows.rows() + 1],
            gram: Gram::new(size + 1, source.rows.rows()),
            ahead: Vec::new(),
            sums: Panel::zeros(size + 1, size + 1),
            total: 0.0,
            products: Panel::zeros(size, size),
            units: vec![1.0; size],
            sandwich: Sandwich::new(&whiteners),
            whiteners,
            factor: Panel::zeros(widest, widest),
            matrix: Panel::zeros(size, size),
            solver: LeadingEigen::default(),
            column: vec![0.0; size],
            image: vec![0.0; padded(size)],
        }
    }
}

impl Reweighted for Workspace<'_> {
    /// False if a column has lost its variation.
    fn load(&mut self, weights: &[f64]) -> bool {
        let mut count = 0;
        let size = self.units.len();
        // Written without a branch, which would be mispredicted every third row.
        for (row, &weight) in weights.iter().enumerate() {
            (self.drawn[count], self.weights[count]) = (row, weight);
            count += usize::from(weight > 0.0);
        }
        self.sums.values_mut().fill(0.0);
        let rows = &self.source.rows;
        let drawn = &self.drawn[..count];
        for span in even_spans(count, Gram::DEPTH) {
            self.gram.load(rows, drawn[span.clone()].iter().copied(), Some(&self.weights[span.clone()]));
            self.ahead.clear();
            self.ahead.extend(drawn[span.end..].iter().take(span.len()).map(|&row| rows.row(row)));
            self.gram.add_to(&mut self.sums, &self.ahead);
        }
        let sums = self.sums.row(size);
        self.total = self.weights[..count].iter().sum();
        for (set, &scale) in self.source.fit.slices().iter().zip(&self.source.fit.training.recipe.scaling.scale) {
            for i in set.clone() {
                let raw = self.sums.row(i);
                let mean = sums[i] / self.total;
                let row = &mut self.products.row_mut(i)[..=i];
                row.iter_mut().zip(raw).zip(sums).for_each(|((x, raw), sum)| *x = raw - mean * sum);
                if row[i] <= LEAST_SHARE * raw[i] {
                    return false;
                }
                self.units[i] = if scale { (self.total / row[i]).sqrt() } else { 1.0 };
            }
        }
        self.products.mirror_lower();
        self.products.scale(&self.units, &self.units);
        true
    }

    /// False if the sample is nearly singular.
    fn solve(&mut self, ridges: &[f64], eigenvalues: &mut [f64], stack: &mut [f64]) -> bool {
        let sets = self.source.fit.slices();
        let size = self.units.len();
        let count = eigenvalues.len();
        for ((set, &ridge), whitener) in sets.iter().zip(ridges).zip(&mut self.whiteners) {
            if !invert_cholesky(&self.products, set, ridge, &mut self.factor, whitener) {
                return false;
            }
        }
        self.matrix.symmetric_from(self.sandwich.of(&self.products, &self.whiteners), sets);
        self.solver.solve_dense(&self.matrix, count);
        let values = self.solver.values();
        // A component at 0 may lie beyond the rank, and belong to the ridge alone.
        if values[count - 1] <= 1e-6 * values[0] || values[0] < 1e-60 {
            return false;
        }
        let (weights, loadings) = stack.split_at_mut(size * count);
        for (a, eigenvalue) in eigenvalues.iter_mut().enumerate() {
            *eigenvalue = ((1.0 + values[a]) / sets.len() as f64).min(1.0);
            for (set, whitener) in sets.iter().zip(&self.whiteners) {
                let own = &self.solver.vector(a)[set.clone()];
                for (i, x) in self.column[set.clone()].iter_mut().enumerate() {
                    *x = whitener.row(i)[i..].iter().zip(&own[i..]).map(|(t, v)| t * v).sum();
                }
            }
            multiply_vector(&mut self.image, &self.column, &self.products);
            let squares = dot(&self.column, &self.image[..size]);
            let length = (self.total * sets.len() as f64).sqrt();
            for i in 0..size {
                weights[i * count + a] = length * self.column[i];
                loadings[i * count + a] = self.image[i] / (squares * self.products.row(i)[i]).sqrt();
            }
        }
        true
    }
}

/// Sets `inverse` to the upper triangular T with T'(A + λI)T = I, for one diagonal block A.
///
/// This is Gram-Schmidt on the unit vectors, in the metric A + λI. `work` ends as T'.
fn invert_cholesky(products: &Panel, set: &Range<usize>, ridge: f64, work: &mut Panel, inverse: &mut Panel) -> bool {
    let stride = work.stride();
    for i in 0..set.len() {
        let own = &products.row(set.start + i)[set.start..=set.start + i];
        let (earlier, row) = work.values_mut().split_at_mut(i * stride);
        let row = &mut row[..=i];
        let mut pivot = own[i] + ridge;
        row.fill(0.0);
        for (j, other) in earlier.chunks_exact(stride).enumerate() {
            let other = &other[..=j];
            let along: f64 = other.iter().zip(own).map(|(t, a)| t * a).sum();
            row.iter_mut().zip(other).for_each(|(x, t)| *x -= along * t);
            pivot -= along * along;
        }
        if pivot <= LEAST_SHARE * (own[i] + ridge) {
            return false;
        }
        row[i] = 1.0;
        let unit = pivot.sqrt().recip();
        for (j, x) in row.iter_mut().enumerate() {
            *x *= unit;
            inverse.row_mut(j)[i] = *x;
        }
    }
    true
}
