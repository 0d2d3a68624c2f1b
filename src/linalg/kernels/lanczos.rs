//! The top of a symmetric operator's spectrum, by the Lanczos recurrence.
//!
//! The norm of an operator must lie within about 1e±100, so that its square is a normal number.

use pulp::{Simd, WithSimd};

use super::panel::{Panel, padded};
use super::product::multiply_vector_with;
use super::simd::{add_scaled, add_scaled_with, dispatched, dot, dot_with, mix};
use super::squaring::{MOST_SQUARED, Squaring};
use super::tridiagonal::Tridiagonal;
use crate::linalg::Eigen;

/// The relative residual at which an eigenvalue is taken. It bounds the error, which is nearer
/// to its square unless two eigenvalues almost coincide. Then it must be well within what counts as a tie.
pub const VALUE_TOLERANCE: f64 = 1e-11;
/// The same for a vector that is checked afterwards, of a matrix with fewer digits than that.
const ROUGH_TOLERANCE: f64 = 2e-8;
/// The relative residual at which an eigenvector is taken.
const VECTOR_TOLERANCE: f64 = 1e-14;

/// Entry `index` of fixed vector number `which`, in (−1, 1), which favours no direction.
pub fn generic_vector(which: usize, index: usize) -> f64 {
    mix(mix(which as u64).wrapping_add(index as u64)) as i64 as f64 / -(i64::MIN as f64)
}

/// One run of the recurrence, for the largest eigenvalue alone. That needs no reorthogonalization.
#[derive(Debug, Clone)]
pub struct Lanczos {
    /// The start, the current vector and the one before.
    vectors: Panel,
    dimension: usize,
    tolerance: f64,
    matrix: Tridiagonal,
    next_check: usize,
    /// The step and the relative residual of the last check.
    last_check: (usize, f64),
}

impl Lanczos {
    /// A run over the coordinates for which `used` is true. The others must stay 0.
    pub fn new(used: impl ExactSizeIterator<Item = bool>) -> Self {
        let mut vectors = Panel::zeros(3, padded(used.len()));
        let mut dimension = 0;
        for (i, _) in used.enumerate().filter(|&(_, used)| used) {
            vectors.row_mut(0)[i] = generic_vector(0, dimension);
            dimension += 1;
        }
        let norm = dot(vectors.row(0), vectors.row(0)).sqrt().max(f64::MIN_POSITIVE);
        vectors.row_mut(0).iter_mut().for_each(|x| *x /= norm);
        Self {
            vectors,
            dimension,
            tolerance: VALUE_TOLERANCE,
            matrix: Tridiagonal::default(),
            next_check: 0,
            last_check: (0, 1.0),
        }
    }

    /// Begins again.
    #[inline]
    pub fn restart(&mut self) {
        let stride = self.vectors.stride();
        self.vectors.values_mut().copy_within(..stride, stride);
        self.vectors.row_mut(2).fill(0.0);
        self.matrix.clear();
        (self.next_check, self.last_check) = (self.dimension.min(20), (0, 1.0));
    }

    /// Begins again, to stop at this relative residual, which is not looked at before some `steps`.
    pub fn restart_until(&mut self, tolerance: f64, steps: usize) {
        self.restart();
        (self.tolerance, self.next_check) = (tolerance, self.dimension.min(steps));
    }

    /// How often the operator has been applied.
    pub fn steps(&self) -> usize {
        self.matrix.len()
    }

    /// The vector to which the operator must be applied next.
    #[inline]
    pub fn vector(&self) -> &[f64] {
        self.vectors.row(1)
    }

    /// Takes the operator times [`Self::vector`], and gives the eigenvalue once it is found.
    pub fn advance(&mut self, image: &mut [f64]) -> Option<f64> {
        advance(self, image)
    }

    #[inline(always)]
    fn advance_with<S: Simd>(&mut self, simd: S, image: &mut [f64]) -> Option<f64> {
        let stride = self.vectors.stride();
        let length = self.vectors.columns();
        let (current, previous) = self.vectors.values_mut()[stride..].split_at_mut(stride);
        let current = &mut current[..length];
        let previous = &mut previous[..length];
        add_scaled_with(simd, image, -self.matrix.last_off_diagonal(), previous);
        let diagonal = dot_with(simd, image, current);
        add_scaled_with(simd, image, -diagonal, current);
        let off_diagonal = dot_with(simd, image, image).sqrt();
        self.matrix.push(diagonal, off_diagonal);
        let exhausted = off_diagonal <= 1e-14 * self.matrix.norm();
        let unit = simd.splat_f64s(if exhausted { 0.0 } else { off_diagonal.recip() });
        let pairs = S::as_mut_simd_f64s(current).0.iter_mut().zip(S::as_mut_simd_f64s(previous).0);
        for ((current, previous), &image) in pairs.zip(S::as_simd_f64s(image).0) {
            (*previous, *current) = (*current, simd.mul_f64s(image, unit));
        }
        if exhausted || self.matrix.len() >= self.next_check { self.check(exhausted) } else { None }
    }

    fn check(&mut self, exhausted: bool) -> Option<f64> {
        let (value, residual) = self.matrix.top();
        let steps = self.matrix.len();
        let relative = residual / (value.abs() + 1e-4 * self.matrix.norm());
        // Rounding can hide a small residual behind a copy of the converged value, but the value
        // itself is settled long before this many steps.
        if exhausted || relative <= self.tolerance || steps >= 6 * self.dimension + 40 {
            return Some(value);
        }
        // Convergence speeds up, so look again somewhat before the rate so far would arrive.
        let rate = (self.last_check.1 / relative).ln() / (steps - self.last_check.0) as f64;
        let wait = if rate > 0.0 { 0.7 * (relative / self.tolerance).ln() / rate } else { 4.0 };
        self.next_check = steps + (wait as usize).clamp(1, 4 + steps / 3);
        self.last_check = (steps, relative);
        None
    }
}

dispatched! {
    fn advance(simd; run: &'a mut Lanczos, image: &'a mut [f64]) -> Option<f64> { run.advance_with(simd, image) }
}

/// The workspace for the largest eigenvalue of symmetric matrices of one size.
#[derive(Debug, Clone)]
pub struct TopEigenvalue {
    run: Lanczos,
    image: Panel,
    /// The vectors of the last run, if they are kept.
    basis: Option<Vec<f64>>,
}

impl TopEigenvalue {
    /// A workspace for matrices of `size` × `size`.
    pub fn new(size: usize) -> Self {
        Self { run: Lanczos::new(std::iter::repeat_n(true, size)), image: Panel::zeros(1, padded(size)), basis: None }
    }

    /// From now on keeps what [`Self::vector`] needs, and stops at about half the digits.
    pub fn find_rough_vectors(&mut self) {
        (self.basis, self.run.tolerance) = (Some(Vec::new()), ROUGH_TOLERANCE);
    }

    /// The last eigenvalue's vector, padded.
    pub fn vector(&mut self) -> &mut [f64] {
        let basis = self.basis.as_deref().expect("vectors are kept");
        let vector = self.image.row_mut(0);
        vector.fill(0.0);
        let terms = basis.chunks_exact(vector.len()).zip(self.run.matrix.vector());
        terms.for_each(|(term, &weight)| add_scaled(vector, weight, term));
        vector
    }

    /// The largest eigenvalue of `matrix`, whose padding must be 0.
    pub fn of(&mut self, matrix: &Panel) -> f64 {
        top_eigenvalue(self, matrix)
    }
}

dispatched! {
    fn top_eigenvalue(simd; space: &'a mut TopEigenvalue, matrix: &'a Panel) -> f64 {
        let image = space.image.row_mut(0);
        space.run.restart();
        space.basis.iter_mut().for_each(Vec::clear);
        loop {
            if let Some(basis) = &mut space.basis {
                basis.extend_from_slice(space.run.vector());
            }
            multiply_vector_with(simd, image, space.run.vector(), matrix);
            if let Some(value) = space.run.advance_with(simd, image) {
                return value;
            }
        }
    }
}

/// The workspace for the leading eigenvalues and eigenvectors of an operator.
///
/// Each pair has a run of its own, with a new start, which is how a repeated eigenvalue is found twice.
#[derive(Debug, Clone, Default)]
pub struct LeadingEigen {
    length: usize,
    values: Vec<f64>,
    /// The eigenvectors found, and after them the Lanczos vectors of the current run.
    basis: Vec<f64>,
    image: Vec<f64>,
    shadows: Vec<f64>,
    squaring: Option<Squaring>,
    matrix: Tridiagonal,
    is_rough: bool,
}

impl LeadingEigen {
    /// One whose vectors have about half the digits. Its values still have nearly all.
    pub fn rough() -> Self {
        Self { is_rough: true, ..Self::default() }
    }

    /// The values and the vectors of the last solution, for an operator of this `size`.
    pub(crate) fn eigen(&self, size: usize) -> Eigen {
        let vectors = ndarray::Array2::from_shape_fn((size, self.values.len()), |(i, j)| self.vector(j)[i]);
        Eigen { values: self.values.clone().into(), vectors }
    }

    /// Finds `count` pairs. `apply(x, y)` sets `y` to the operator times `x`; both are padded with 0.
    pub fn solve(&mut self, size: usize, count: usize, apply: &mut dyn FnMut(&[f64], &mut [f64])) {
        solve(self, size, count, apply);
    }

    /// [`Self::solve`] for a symmetric matrix whose padding is 0.
    pub fn solve_dense(&mut self, matrix: &Panel, count: usize) {
        let size = matrix.rows();
        if size > MOST_SQUARED {
            return solve_dense(self, matrix, count);
        }
        self.squaring.take_if(|squaring| squaring.size() != size);
        let squaring = self.squaring.get_or_insert_with(|| Squaring::new(size));
        self.length = padded(size);
        self.values.clear();
        self.basis.resize(count * self.length, 0.0);
        for index in 0..count {
            let (found, rest) = self.basis.split_at_mut(index * self.length);
            self.values.push(squaring.top(matrix, found, &mut rest[..self.length]));
        }
    }

    #[inline(always)]
    fn solve_with<S: Simd>(&mut self, simd: S, size: usize, count: usize, mut apply: impl FnMut(&[f64], &mut [f64])) {
        self.length = padded(size);
        self.values.clear();
        self.basis.clear();
        let tolerance = if self.is_rough { 1e-7 } else { VECTOR_TOLERANCE };
        for found in 0..count {
            self.image.clear();
            self.image.extend((0..size).map(|i| generic_vector(found, i)));
            self.image.resize(self.length, 0.0);
            self.matrix.clear();
            let mut norm = orthogonalize(simd, &mut self.image, &self.basis, &mut self.shadows);
            let value = loop {
                let unit = norm.recip();
                self.basis.extend(self.image.iter().map(|x| x * unit));
                let current = &self.basis[self.basis.len() - self.length..];
                apply(current, &mut self.image);
                let diagonal = dot_with(simd, current, &self.image);
                add_scaled_with(simd, &mut self.image, -diagonal, current);
                if let Some(previous) = self.basis.rchunks_exact(self.length).nth(1) {
                    add_scaled_with(simd, &mut self.image, -self.matrix.last_off_diagonal(), previous);
                }
                norm = orthogonalize(simd, &mut self.image, &self.basis, &mut self.shadows);
                self.matrix.push(diagonal, norm);
                let steps = self.matrix.len();
                let floor = tolerance * self.matrix.norm();
                let exhausted = norm <= floor || found + steps == size;
                if exhausted || (steps >= 12 && steps.is_multiple_of(4)) {
                    let (value, residual) = self.matrix.top();
                    if exhausted || residual <= floor {
                        break value;
                    }
                }
            };
            self.image.fill(0.0);
            for (vector, &weight) in self.basis.chunks_exact(self.length).skip(found).zip(self.matrix.vector()) {
                add_scaled_with(simd, &mut self.image, weight, vector);
            }
            self.basis.truncate(found * self.length);
            self.basis.extend(&self.image);
            self.values.push(value);
        }
    }

    /// The eigenvalues, descending.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// One unit eigenvector, with its padding.
    pub fn vector(&self, index: usize) -> &[f64] {
        &self.basis[index * self.length..][..self.length]
    }
}

dispatched! {
    fn solve(simd; space: &'a mut LeadingEigen, size: usize, count: usize, apply: &'a mut dyn FnMut(&[f64], &mut [f64])) -> () {
        space.solve_with(simd, size, count, apply)
    }
}

dispatched! {
    fn solve_dense(simd; space: &'a mut LeadingEigen, matrix: &'a Panel, count: usize) -> () {
        space.solve_with(simd, matrix.rows(), count, #[inline(always)] |x, y| multiply_vector_with(simd, y, x, matrix))
    }
}

/// Projects `x` off the orthonormal rows of `basis`, and gives the norm of what is left.
#[inline(always)]
fn orthogonalize<S: Simd>(simd: S, x: &mut [f64], basis: &[f64], shadows: &mut Vec<f64>) -> f64 {
    shadows.resize(basis.len() / x.len(), 0.0);
    let mut before = dot_with(simd, x, x);
    loop {
        for (shadow, vector) in shadows.iter_mut().zip(basis.chunks_exact(x.len())) {
            *shadow = dot_with(simd, vector, x);
        }
        for (shadow, vector) in shadows.iter().zip(basis.chunks_exact(x.len())) {
            add_scaled_with(simd, x, -shadow, vector);
        }
        let after = dot_with(simd, x, x);
        // A pass that cancels half of `x` magnifies the basis's own errors, and they would grow with
        // every step. So it is repeated.
        if after < 0.5 * before { before = after } else { return after.sqrt() }
    }
}
