//! What is kept of a replicate, and how each quantity follows from that.
//!
//! A record is a row of numbers: the t eigenvalues, the t × t rotation that aligns the replicate,
//! and a stack of matrices with t columns. The stack holds the weights and the loadings, and in
//! prediction also V and the coordinates of the categories.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, aview1, s};

use crate::Result;
use crate::data::Prepared;
use crate::inference::AnyFit;
use crate::linalg::{best_assignment, product, ratio, row_major, scale_rows, svd};
use crate::multiset::{self, Preset};
use crate::redundancy::{CRITERION, Design, PREDICTORS, Regression};
use crate::whitening::Decomposition;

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

/// What can be estimated. Each is as in the fit; in correspondence analysis and NSCA, rows are
/// those of the table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of the fits")]
pub enum Quantity {
    Eigenvalues,
    Weights,
    Loadings,
    Scores,
    RowCoordinates,
    ColumnCoordinates,
}

/// A quantity as rows of the stack, times a power of the eigenvalues.
pub(super) struct Derivation {
    pub rows: Range<usize>,
    pub power: f64,
    /// If the rows are weights to apply to the training rows, the factor of the result.
    pub applied: Option<f64>,
}

impl AnyFit {
    /// `None` for the eigenvalues.
    pub(super) fn derivation(&self, quantity: Quantity) -> Option<Derivation> {
        let (sets, stacked) = (&self.training().layout().sets, self.stack_height());
        let p = self.weighted_columns();
        let (rows, columns, applied) = match self {
            Self::Multiset(fit) if fit.preset == Preset::Table => (sets[0].clone(), sets[1].clone(), None),
            Self::Multiset(fit) => (0..p, 0..p, Some(fit.training.varying_sets().recip())),
            Self::Redundancy(fit) => {
                let end = 2 * p + sets[CRITERION].len();
                if fit.form.is_some() { (end..stacked, 2 * p..end, None) } else { (0..p, 2 * p..end, Some(1.0)) }
            }
        };
        // Whether the stack holds the rows, and the columns, in standard coordinates.
        let row_power = if matches!(self, Self::Multiset(fit) if fit.preset == Preset::Table) { 0.5 } else { 0.0 };
        let column_power = if matches!(self, Self::Multiset(_)) { 0.5 } else { 0.0 };
        let (rows, power, applied) = match quantity {
            Quantity::Eigenvalues => return None,
            Quantity::Weights => (0..p, 0.0, None),
            Quantity::Loadings => (p..2 * p, 0.0, None),
            Quantity::Scores => (rows, row_power - 0.5, applied),
            Quantity::RowCoordinates => (rows, row_power, applied),
            Quantity::ColumnCoordinates => (columns, column_power, None),
        };
        Some(Derivation { rows, power, applied })
    }

    /// The number of coded columns that have weights. They come first in the layout.
    pub(super) fn weighted_columns(&self) -> usize {
        match self {
            Self::Multiset(fit) => fit.weights().nrows(),
            Self::Redundancy(fit) => fit.training.layout().sets[PREDICTORS].len(),
        }
    }

    fn own_parts(&self) -> Vec<ArrayView2<'_, f64>> {
        match self {
            Self::Multiset(fit) => vec![fit.weights(), fit.loadings()],
            Self::Redundancy(fit) => [fit.weights(), fit.loadings(), fit.column_coordinates()]
                .into_iter()
                .chain(fit.category_coordinates())
                .collect(),
        }
    }

    fn stack_height(&self) -> usize {
        self.own_parts().iter().map(|part| part.nrows()).sum()
    }

    pub(super) fn record_width(&self) -> usize {
        self.n_components() * (1 + self.n_components() + self.stack_height())
    }

    /// The record of the fit itself.
    pub(super) fn own_record(&self) -> Vec<f64> {
        let eigenvalues = match self {
            Self::Multiset(fit) => fit.eigenvalues(),
            Self::Redundancy(fit) => fit.eigenvalues(),
        };
        let mut record = vec![0.0; self.record_width()];
        write(&mut record, &eigenvalues, &self.own_parts());
        record
    }

    /// Writes the record of a sample, not yet aligned, unless it has too few components.
    pub(super) fn record(
        &self,
        design: &Design,
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: &[f64],
        record: &mut [f64],
    ) -> Result<()> {
        let count = self.n_components();
        match self {
            Self::Multiset(fit) => {
                if !fit.preset.allows(decomposition, count)? {
                    return Ok(());
                }
                let (solution, _) = multiset::Solution::new(&fit.training, prepared, decomposition, ridges, count)?;
                write(record, &fit.eigenvalues_of(&solution), &[solution.weights.view(), solution.loadings.view()]);
            }
            Self::Redundancy(fit) => {
                let regression = Regression::new(decomposition, ridges[0])?;
                if regression.rank() < count {
                    return Ok(());
                }
                let solution = regression.solution(prepared, count)?;
                let categories =
                    fit.form.map(|_| Design::place_categories(Some(design), prepared, &solution.weights).1);
                let parts =
                    [&solution.weights, &solution.loadings, &solution.directions].into_iter().chain(&categories);
                let eigenvalues = solution.singular_values.pow2() / prepared.preparation.total;
                write(record, &eigenvalues, &parts.map(|part| part.view()).collect::<Vec<_>>());
            }
        }
        Ok(())
    }

    pub(super) fn aligner(&self, align: Align) -> Aligner {
        match self {
            // With this target, the similarity of two components is about the correlation of
            // their scores on the training rows, whatever the units of the columns.
            Self::Multiset(fit) => {
                let norms = aview1(&fit.training.preparation.squares[..self.weighted_columns()]).sqrt();
                let target = scale_rows(&fit.loadings(), &norms) * fit.singular_values().mapv(|size| ratio(1.0, size));
                Aligner { align, start: 0, target: row_major(target) }
            }
            Self::Redundancy(fit) => Aligner {
                align,
                start: 2 * self.weighted_columns(),
                target: row_major(fit.column_coordinates().to_owned()),
            },
        }
    }
}

fn write(record: &mut [f64], eigenvalues: &Array1<f64>, parts: &[ArrayView2<f64>]) {
    let identity = Array2::eye(eigenvalues.len());
    let values = eigenvalues.iter().chain(&identity).chain(parts.iter().flatten());
    record.iter_mut().zip(values).for_each(|(target, &value)| *target = value);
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
}

impl Aligner {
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
