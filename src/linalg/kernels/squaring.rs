//! The top eigenvector of a tiny symmetric matrix, by repeated squaring.
//!
//! At these sizes a few dense products take less time than the steps of a recurrence.

use super::{Factor, Panel, add_scaled, dot, multiply, multiply_vector, vectorized};

/// The largest size at which squaring is the faster way.
pub(super) const MOST_SQUARED: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct Squaring {
    power: Panel,
    next: Panel,
}

impl Squaring {
    pub(super) fn new(size: usize) -> Self {
        Self { power: Panel::tight(size, size), next: Panel::tight(size, size) }
    }

    pub(super) fn size(&self) -> usize {
        self.power.rows()
    }

    /// Sets `vector` to the top unit eigenvector of `matrix` off the `found` ones, and gives its value.
    /// All vectors are padded.
    pub(super) fn top(&mut self, matrix: &Panel, found: &[f64], vector: &mut [f64]) -> f64 {
        let size = self.size();
        let length = vector.len();
        let norm = dot(matrix.values(), matrix.values()).sqrt();
        // Shifted to be positive definite, and with the found directions at 0.
        let shift = if norm > 0.0 { 1.05 * norm } else { 1.0 };
        self.power.copy_from(Factor::at(matrix, 0, 0));
        (0..size).for_each(|i| self.power.row_mut(i)[i] += shift);
        for earlier in found.chunks_exact(length) {
            multiply_vector(vector, earlier, &self.power);
            let value = dot(vector, earlier);
            (0..size).for_each(|i| add_scaled(self.power.row_mut(i), -value * earlier[i], &earlier[..size]));
        }
        // With a trace of 1, the trace of the square tells how near the rank is to 1. A repeated
        // eigenvalue never gets there, but then any column will do.
        self.normalize();
        for _ in 0..60 {
            multiply(&mut self.next, 0, 0..size, Factor::at(&self.power, 0, 0).transposed(), &self.power);
            std::mem::swap(&mut self.power, &mut self.next);
            if self.normalize() > 0.995 {
                break;
            }
        }
        let best =
            (1..size).fold(0, |best, i| if self.power.row(i)[i] > self.power.row(best)[best] { i } else { best });
        // The rest of the spectrum is now under 7e-6, so three products with a vector finish the job.
        let image = &mut self.next.values_mut()[..length];
        vector.fill(0.0);
        multiply_vector(vector, self.power.row(best), &self.power);
        multiply_vector(image, vector, &self.power);
        multiply_vector(vector, image, &self.power);
        let unit = dot(vector, vector).sqrt().recip();
        vector.iter_mut().for_each(|x| *x *= unit);
        multiply_vector(image, vector, matrix);
        dot(image, vector)
    }

    /// Divides the power by its trace, and gives that.
    fn normalize(&mut self) -> f64 {
        let trace: f64 = self.power.values().iter().step_by(self.power.stride() + 1).take(self.size()).sum();
        let values = self.power.values_mut();
        let unit = trace.recip();
        vectorized(
            #[inline(always)]
            || values.iter_mut().for_each(|x| *x *= unit),
        );
        trace
    }
}
