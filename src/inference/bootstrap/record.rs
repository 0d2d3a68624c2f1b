//! What is kept of a replicate, and how it is aligned with the fit.
//!
//! A record is a row of numbers: the t eigenvalues, the t × t rotation that aligns the replicate,
//! and the stack of its [`Estimates`].

use ndarray::{Array2, ArrayView2, aview1, s};

use crate::Result;
use crate::estimator::{Estimates, Estimator, Quantity};
use crate::linalg::{best_assignment, product, row_major, scale_rows, svd};

/// How a replicate's components are brought into line with the fit's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Align {
    /// Reorders and reflects them.
    #[default]
    Match,
    /// Rotates all but the eigenvalues.
    Procrustes,
}

pub(super) fn record_width(fit: &dyn Estimator) -> usize {
    let Estimates { eigenvalues, stack } = fit.estimates();
    eigenvalues.len() * (1 + eigenvalues.len() + stack.iter().map(Array2::nrows).sum::<usize>())
}

/// The record of a fit that is not yet aligned.
pub(super) fn record(Estimates { eigenvalues, stack }: Estimates) -> impl Iterator<Item = f64> {
    let identity = Array2::eye(eigenvalues.len());
    eigenvalues.into_iter().chain(identity).chain(stack.into_iter().flatten())
}

pub(super) fn write_record(estimates: Estimates, target: &mut [f64]) {
    target.iter_mut().zip(record(estimates)).for_each(|(x, value)| *x = value);
}

/// The eigenvalues, the rotation and the stack of a record with `count` components.
pub(super) fn parts(record: &[f64], count: usize) -> (&[f64], ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
    let rows = ArrayView2::from_shape((record.len() / count, count), record).expect("a record holds rows of t");
    (&record[..count], rows.slice_move(s![1..=count, ..]), rows.slice_move(s![count + 1.., ..]))
}

/// Compares the rows of a stack from `start` on with a target.
pub(super) struct Aligner {
    align: Align,
    start: usize,
    target: Array2<f64>,
    /// The power of its eigenvalue by which a replicate's component counts.
    power: f64,
}

impl Aligner {
    pub(super) fn new(fit: &dyn Estimator, align: Align) -> Self {
        let (start, target) = fit.alignment();
        Self { align, start, target: row_major(target), power: 0.0 }
    }

    /// Procrustes of the rows' principal coordinates, in which a strong component counts for more.
    pub(super) fn of_row_coordinates(fit: &dyn Estimator) -> Self {
        let own = Self::new(fit, Align::Procrustes);
        let power = fit.derivation(Quantity::RowCoordinates).map_or(0.0, |rows| rows.power);
        Self { target: own.target * fit.estimates().eigenvalues.powf(1.0 - power), power, ..own }
    }

    /// Sets the rotation of a record.
    pub(super) fn align(&self, record: &mut [f64]) -> Result<()> {
        let (height, count) = self.target.dim();
        if count == 1 {
            let similarity: f64 = record[2 + self.start..].iter().zip(&self.target).map(|(x, y)| x * y).sum();
            record[1] = if similarity < 0.0 { -1.0 } else { 1.0 };
            return Ok(());
        }
        let similarity =
            product(&parts(record, count).2.slice(s![self.start..self.start + height, ..]).t(), &self.target);
        let similarity = scale_rows(&similarity, &aview1(&record[..count]).powf(self.power));
        let rotation = &mut record[count..count + count * count];
        match self.align {
            Align::Match => {
                rotation.fill(0.0);
                for (to, from) in best_assignment(&similarity.abs()).into_iter().enumerate() {
                    rotation[from * count + to] = if similarity[[from, to]] < 0.0 { -1.0 } else { 1.0 };
                }
            }
            Align::Procrustes => {
                let found = svd(&similarity)?;
                rotation.iter_mut().zip(&product(&found.u, &found.v.t())).for_each(|(target, &x)| *target = x);
            }
        }
        Ok(())
    }
}
