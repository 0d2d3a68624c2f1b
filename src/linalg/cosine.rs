//! The orthonormal discrete cosine transform, of type II, in n log n for any length.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis};
use rustdct::algorithm::Type2And3ConvertToFft;
use rustdct::rustfft::FftPlannerScalar;
use rustdct::{Dct2, Dct3, RequiredScratch};

use super::for_each_piece;

pub(crate) struct Cosines {
    len: usize,
    plan: Type2And3ConvertToFft<f64>,
}

impl Cosines {
    pub(crate) fn new(len: usize) -> Self {
        // The scalar planner gives the same bits on every processor, and compiles far faster.
        Self { len, plan: Type2And3ConvertToFft::new(FftPlannerScalar::new().plan_fft_forward(len)) }
    }

    /// Row k of the result is each column's part along the cosine with k half waves.
    pub(crate) fn forward(&self, values: &ArrayRef2<f64>) -> Array2<f64> {
        let unit = (2.0 / self.len as f64).sqrt();
        self.by_column(values, &|column, scratch| {
            self.plan.process_dct2_with_scratch(column, scratch);
            column.iter_mut().for_each(|x| *x *= unit);
            column[0] /= std::f64::consts::SQRT_2;
        })
    }

    /// The inverse of [`Self::forward`].
    pub(crate) fn back(&self, parts: &ArrayRef2<f64>) -> Array2<f64> {
        let unit = (2.0 / self.len as f64).sqrt();
        self.by_column(parts, &|column, scratch| {
            column.iter_mut().for_each(|x| *x *= unit);
            column[0] *= std::f64::consts::SQRT_2;
            self.plan.process_dct3_with_scratch(column, scratch);
        })
    }

    /// The variance of each row, if the cosines are uncorrelated and have these `variances`.
    pub(crate) fn row_variances(&self, variances: &ArrayRef1<f64>) -> Array1<f64> {
        // A squared cosine is a constant and the cosine of twice its pace, which past the last one folds back.
        let mut doubled = vec![0.0; self.len];
        doubled[0] = 2.0 * variances.sum();
        for (k, &variance) in variances.iter().enumerate().skip(1) {
            match (2 * k).cmp(&self.len) {
                std::cmp::Ordering::Less => doubled[2 * k] += variance,
                std::cmp::Ordering::Equal => {}
                std::cmp::Ordering::Greater => doubled[2 * (self.len - k)] -= variance,
            }
        }
        self.plan.process_dct3(&mut doubled);
        Array1::from(doubled) / self.len as f64
    }

    fn by_column(&self, values: &ArrayRef2<f64>, work: &(dyn Fn(&mut [f64], &mut [f64]) + Sync)) -> Array2<f64> {
        let mut columns = Array2::zeros((values.ncols(), self.len));
        let step = ((1 << 16) / self.len).max(4);
        let pieces = columns.axis_chunks_iter_mut(Axis(0), step).zip(values.axis_chunks_iter(Axis(1), step));
        for_each_piece(pieces, |(mut target, source)| {
            // In bands, so that a row of the source is fetched once.
            let bands = target.axis_chunks_iter_mut(Axis(1), 256).zip(source.axis_chunks_iter(Axis(0), 256));
            bands.for_each(|(mut band, rows)| band.assign(&rows.t()));
            let mut scratch = vec![0.0; self.plan.get_scratch_len()];
            let cells = target.as_slice_mut().expect("whole rows lie together");
            cells.chunks_exact_mut(self.len).for_each(|column| work(column, &mut scratch));
        });
        columns.reversed_axes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{largest_magnitude, product};

    #[test]
    fn equals_the_matrix_of_cosines() {
        for len in [1, 2, 3, 8, 37, 60] {
            let n = len as f64;
            let matrix = Array2::from_shape_fn((len, len), |(k, i)| {
                let size = (if k == 0 { 1.0 } else { 2.0 } / n).sqrt();
                size * (std::f64::consts::PI * k as f64 * (i as f64 + 0.5) / n).cos()
            });
            let cosines = Cosines::new(len);
            assert!(largest_magnitude(&(cosines.forward(&Array2::eye(len)) - &matrix)) < 1e-13);
            assert!(largest_magnitude(&(cosines.back(&matrix) - Array2::<f64>::eye(len))) < 1e-13);
            let variances = Array1::from_shape_fn(len, |k| 1.0 / (1.0 + k as f64));
            let expected = product(&variances.view().insert_axis(Axis(0)), &matrix.pow2());
            assert!(largest_magnitude(&(expected - cosines.row_variances(&variances))) < 1e-13);
        }
    }
}
