//! The largest eigenvalue of a growing symmetric tridiagonal matrix, and its vector.

/// A matrix with a positive off-diagonal, so that its top eigenvector is positive too.
#[derive(Debug, Clone, Default)]
pub(super) struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry i joins rows i and i + 1. The last one points out of the matrix.
    off_diagonal: Vec<f64>,
    /// Gershgorin's bound on the norm.
    norm: f64,
    /// Where the last search put an upper bound that is likely to hold still.
    guess: Option<f64>,
    reciprocals: Vec<f64>,
    vector: Vec<f64>,
}

impl Tridiagonal {
    pub fn clear(&mut self) {
        self.diagonal.clear();
        self.off_diagonal.clear();
        (self.norm, self.guess) = (0.0, None);
    }

    #[inline]
    pub fn push(&mut self, diagonal: f64, off_diagonal: f64) {
        self.norm = self.norm.max(diagonal.abs() + off_diagonal + self.last_off_diagonal());
        self.diagonal.push(diagonal);
        self.off_diagonal.push(off_diagonal);
    }

    pub fn len(&self) -> usize {
        self.diagonal.len()
    }

    pub fn norm(&self) -> f64 {
        self.norm
    }

    #[inline]
    pub fn last_off_diagonal(&self) -> f64 {
        self.off_diagonal.last().copied().unwrap_or(0.0)
    }

    /// The unit eigenvector from the last call of [`Self::top`].
    pub fn vector(&self) -> &[f64] {
        &self.vector
    }

    /// The largest eigenvalue, and the residual norm of its Ritz pair.
    pub fn top(&mut self) -> (f64, f64) {
        self.vector.clear();
        self.vector.resize(self.len(), 1.0);
        if self.norm == 0.0 {
            return (0.0, 0.0);
        }
        let rounding = 2.0 * f64::EPSILON * self.norm;
        let warm = self.guess.and_then(|x| Some((x, self.laguerre_step(x)?)));
        let cold = self.norm + 4.0 * rounding;
        let (mut above, mut step) = warm.unwrap_or_else(|| (cold, self.laguerre_step(cold).unwrap_or(0.0)));
        // From above, the steps fall monotonically onto the largest root. Stopping a hair short
        // keeps the factorization positive definite for the inverse iteration.
        let mut margin = rounding;
        while step > 2.0 * margin {
            let next = above - step + margin;
            match self.laguerre_step(next) {
                Some(found) => (above, step) = (next, found),
                None => {
                    margin *= 4.0;
                    self.laguerre_step(above);
                }
            }
        }
        self.inverse_iteration();
        let value = above - step;
        let residual = self.last_off_diagonal() * self.vector[self.len() - 1];
        self.guess = Some(value + residual + 4.0 * rounding);
        (value, residual)
    }

    /// Laguerre's step down from `x`, or `None` if `x` is not above every eigenvalue.
    /// Leaves the reciprocal pivots of xI − T behind.
    fn laguerre_step(&mut self, x: f64) -> Option<f64> {
        self.reciprocals.resize(self.diagonal.len(), 0.0);
        // `slope` and `bend` are a pivot's first and second derivatives over its value.
        let mut coupling = 0.0;
        let mut slope = 0.0;
        let mut bend = 0.0;
        let mut sum = 0.0;
        let mut sum_of_squares = 0.0;
        for ((a, b), reciprocal) in self.diagonal.iter().zip(&self.off_diagonal).zip(&mut self.reciprocals) {
            let pivot = x - a - coupling;
            if pivot <= 0.0 {
                return None;
            }
            *reciprocal = pivot.recip();
            bend = coupling * (bend - 2.0 * slope * slope) * *reciprocal;
            slope = (1.0 + coupling * slope) * *reciprocal;
            coupling = b * b * *reciprocal;
            sum += slope;
            sum_of_squares += slope * slope - bend;
        }
        let n = self.len() as f64;
        Some(n / (sum + ((n - 1.0) * (n * sum_of_squares - sum * sum)).max(0.0).sqrt()))
    }

    fn inverse_iteration(&mut self) {
        for _ in 0..2 {
            let mut carry = 0.0;
            for ((x, b), reciprocal) in self.vector.iter_mut().zip(&self.off_diagonal).zip(&self.reciprocals) {
                *x += carry;
                carry = *x * (b * reciprocal);
            }
            let mut next = 0.0;
            let mut squares = 0.0;
            for ((x, b), reciprocal) in self.vector.iter_mut().zip(&self.off_diagonal).zip(&self.reciprocals).rev() {
                next = *x * (reciprocal * self.norm) + next * (b * reciprocal);
                squares += next * next;
                *x = next;
            }
            let unit = squares.sqrt().recip();
            self.vector.iter_mut().for_each(|x| *x *= unit);
        }
    }
}
