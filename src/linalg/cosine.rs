//! The orthonormal discrete cosine transform, of type II, in n log n for any length.

use std::f64::consts::{PI, SQRT_2};
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView2, Axis, Zip, s};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlannerScalar};

use super::{for_each_piece, spans};

/// So many rows stay in the cache while their columns are copied.
const ROWS_AT_ONCE: usize = 256;

/// Two columns share each Fourier transform, as its real and its imaginary part. This is Makhoul's (1980) way.
pub(crate) struct Cosines {
    len: usize,
    plan: Arc<dyn Fft<f64>>,
    /// What turns each Fourier coefficient into a cosine's part.
    twiddles: Vec<Complex64>,
}

/// Takes two columns as one complex one, and a spare one of that length.
type Transform = fn(&Cosines, &mut [Complex64], &mut [Complex64], &mut [Complex64]);

impl Cosines {
    pub(crate) fn new(len: usize) -> Self {
        let twiddle = |k: usize| {
            let (sin, cos) = libm::sincos(-PI * k as f64 / (2 * len) as f64);
            Complex64::new(cos, sin) * (2.0 / len as f64).sqrt()
        };
        Self { len, plan: FftPlannerScalar::new().plan_fft_forward(len), twiddles: (0..len).map(twiddle).collect() }
    }

    /// Row k of the result is each column's part along the cosine with k half waves.
    pub(crate) fn forward(&self, values: &ArrayRef2<f64>) -> Array2<f64> {
        self.by_pairs(values, |this, pair, spare, scratch| {
            pair.iter().enumerate().for_each(|(row, &x)| spare[this.place(row)] = x);
            this.plan.process_with_scratch(spare, scratch);
            for (k, (target, twiddle)) in pair.iter_mut().zip(&this.twiddles).enumerate() {
                let (own, mirrored) = (spare[k], spare[if k == 0 { 0 } else { this.len - k }].conj());
                *target = Complex64::new((twiddle * (own + mirrored)).re, (twiddle * (own - mirrored)).im) / 2.0;
            }
            pair[0] /= SQRT_2;
        })
    }

    /// The inverse of [`Self::forward`].
    pub(crate) fn back(&self, parts: &ArrayRef2<f64>) -> Array2<f64> {
        self.by_pairs(parts, |this, pair, spare, scratch| {
            pair[0] *= SQRT_2;
            for (k, (target, twiddle)) in spare.iter_mut().zip(&this.twiddles).enumerate() {
                let mirrored = if k == 0 { Complex64::ZERO } else { pair[this.len - k] };
                *target = twiddle * (pair[k] - Complex64::I * mirrored).conj() / 2.0;
            }
            this.plan.process_with_scratch(spare, scratch);
            pair.iter_mut().enumerate().for_each(|(row, x)| *x = spare[this.place(row)].conj());
        })
    }

    /// The even rows come first, and then the odd ones backward.
    fn place(&self, row: usize) -> usize {
        if row.is_multiple_of(2) { row / 2 } else { self.len - 1 - row / 2 }
    }

    /// The variance of each row, if the cosines are uncorrelated and have these `variances`.
    pub(crate) fn row_variances(&self, variances: &ArrayRef1<f64>) -> Array1<f64> {
        // A squared cosine is a constant and the cosine of twice its pace, which past the last one folds back.
        let mut doubled = vec![0.0; self.len];
        doubled[0] = SQRT_2 * variances.sum();
        for (k, &variance) in variances.iter().enumerate().skip(1) {
            match (2 * k).cmp(&self.len) {
                std::cmp::Ordering::Less => doubled[2 * k] += variance,
                std::cmp::Ordering::Equal => {}
                std::cmp::Ordering::Greater => doubled[2 * (self.len - k)] -= variance,
            }
        }
        self.back(&Array1::from(doubled).insert_axis(Axis(1))).remove_axis(Axis(1)) / (2.0 * self.len as f64).sqrt()
    }

    fn by_pairs(&self, values: &ArrayRef2<f64>, transform: Transform) -> Array2<f64> {
        let mut result = Array2::zeros(values.raw_dim());
        // A piece takes several columns, so that a row is fetched less often.
        let step = 2 * ((1 << 15) / self.len).max(2);
        let pieces = result.axis_chunks_iter_mut(Axis(1), step).zip(values.axis_chunks_iter(Axis(1), step));
        for_each_piece(pieces, |(mut target, source)| {
            let (mut pairs, sizes) = paired(source);
            let mut spare = vec![Complex64::ZERO; self.len + self.plan.get_inplace_scratch_len()];
            let (spare, scratch) = spare.split_at_mut(self.len);
            pairs.chunks_exact_mut(self.len).for_each(|pair| transform(self, pair, spare, scratch));
            for rows in spans(0..self.len, ROWS_AT_ONCE) {
                for (j, mut column) in target.slice_mut(s![rows.clone(), ..]).columns_mut().into_iter().enumerate() {
                    let [re, im] = if j % 2 == 0 { [sizes[j], 0.0] } else { [0.0, sizes[j]] };
                    let pair = &pairs[j / 2 * self.len..][rows.clone()];
                    Zip::from(&mut column).and(pair).for_each(|x, both| *x = re * both.re + im * both.im);
                }
            }
        });
        result
    }
}

/// The `columns` two by two, and what each was divided by, so that a large one does not drown its partner.
fn paired(columns: ArrayView2<f64>) -> (Vec<Complex64>, Vec<f64>) {
    let (len, width) = columns.dim();
    let mut pairs = vec![Complex64::ZERO; len * width.div_ceil(2)];
    let mut sizes = vec![0.0; width.next_multiple_of(2)];
    for rows in spans(0..len, ROWS_AT_ONCE) {
        for (j, column) in columns.slice(s![rows.clone(), ..]).columns().into_iter().enumerate() {
            let pair = Zip::from(&mut pairs[j / 2 * len..][rows.clone()]).and(column);
            sizes[j] = pair.fold(sizes[j], |size, both, &x| {
                *(if j % 2 == 0 { &mut both.re } else { &mut both.im }) = x;
                if x.abs() > size { x.abs() } else { size }
            });
        }
    }
    for (pair, sizes) in pairs.chunks_exact_mut(len).zip(sizes.chunks_exact(2)) {
        let [first, second] = [sizes[0], sizes[1]].map(|size| if size > 1e-300 { size.recip() } else { 0.0 });
        pair.iter_mut().for_each(|x| *x = Complex64::new(x.re * first, x.im * second));
    }
    (pairs, sizes)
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
