//! Proves that a symmetric matrix has at most one eigenvalue above a bound.
//!
//! Lanczos cannot, since it takes two eigenvalues that almost coincide for one.

use pulp::{Simd, WithSimd};

use super::panel::Panel;
use super::product::multiply_corner_with;
use super::simd::dispatched;

/// The workspace for matrices of one size.
pub struct SecondEigenvalue {
    /// DL', of which only the upper triangle counts.
    factor: Panel,
    reciprocals: Vec<f64>,
    multipliers: Vec<f64>,
    removed: Panel,
}

impl SecondEigenvalue {
    /// A workspace for matrices of `size` × `size`.
    pub fn new(size: usize) -> Self {
        let factor = Panel::zeros(size, size);
        let removed = Panel::zeros(1, size);
        Self { factor, removed, reciprocals: vec![0.0; size], multipliers: vec![0.0; size] }
    }

    /// True only if the second eigenvalue of `matrix` is below `bound`. It is sure to be true then,
    /// if `top` is the top eigenvector with a squared length of at least that eigenvalue less `bound`.
    pub fn is_below(&mut self, matrix: &Panel, top: &[f64], bound: f64) -> bool {
        is_definite(self, matrix, top, bound)
    }
}

dispatched! {
    /// Whether bound·I − matrix + top·top' has positive pivots. A term of rank 1 can hide only one eigenvalue.
    fn is_definite(simd; space: &'a mut SecondEigenvalue, matrix: &'a Panel, top: &'a [f64], bound: f64) -> bool {
        let SecondEigenvalue { factor, reciprocals, multipliers, removed } = space;
        let stride = factor.stride();
        for k in 0..matrix.rows() {
            for ((multiplier, row), reciprocal) in multipliers.iter_mut().zip(factor.values().chunks_exact(stride)).zip(&reciprocals[..k]) {
                *multiplier = row[k] * reciprocal;
            }
            let first = k / 8 * 8;
            multiply_corner_with(simd, &mut removed.values_mut()[first..], &multipliers[..k], factor, first);
            let terms = matrix.row(k)[first..].iter().zip(&top[first..]).zip(&removed.row(0)[first..]);
            for (x, ((own, along), removed)) in factor.row_mut(k)[first..].iter_mut().zip(terms) {
                *x = top[k] * along - own - removed;
            }
            let pivot = bound + factor.row(k)[k];
            if pivot.is_nan() || pivot <= 0.0 {
                return false;
            }
            reciprocals[k] = pivot.recip();
        }
        true
    }
}
