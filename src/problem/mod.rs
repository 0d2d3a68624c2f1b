//! What a method is.
//!
//! Every method finds the leading eigenvectors of a matrix M with the blocks C_jk Y_j'Y_k. Methods
//! differ in the metric that makes Y_k of a set, in the coupling C, in the diagonal blocks, and in
//! the scale on which they report an eigenvalue. A [`Problem`] holds those choices, and nothing
//! below it or in `inference` knows a method's name.
//!
//! An identity on the diagonal only shifts the eigenvalues, and a large ridge would lose all else
//! beside it. So it is left out of M, whose eigenvalues μ are called *associations*.

mod blocks;
mod coupling;

pub(crate) use blocks::Blocks;
pub(crate) use coupling::Coupling;
use ndarray::Array1;

use crate::Result;
use crate::linalg::{Eigen, largest_magnitude};
use crate::whitening::Decomposition;

/// How a set X becomes Y.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Metric {
    /// Whitened, with its ridge or penalty.
    Ridge,
    /// X as it is.
    Plain,
}

/// How an association is reported.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Scale {
    /// The eigenvalue is (`shift` + μ)/`divisor`. The shift is 1 with an identity on the diagonal.
    Linear { shift: f64, divisor: f64 },
    /// μ is a singular value of the one block between two sets, with a vector on either side.
    /// A test reads μ itself, and the eigenvalue is μ²/`divisor`.
    Singular { divisor: f64 },
}

/// Which components exist.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Extent {
    /// As many as the rank of all sets together.
    JointRank,
    /// As many as the smallest rank of a set.
    LeastRank,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Problem {
    /// One for each set.
    pub metrics: Vec<Metric>,
    pub coupling: Coupling,
    pub scale: Scale,
    pub extent: Extent,
}

impl Problem {
    /// Whether the associations are singular values, with vectors on two sides.
    pub(crate) fn is_singular(&self) -> bool {
        matches!(self.scale, Scale::Singular { .. })
    }

    /// Whether it is plain canonical correlation, in which all sets are whitened and all pairs count alike.
    pub(crate) fn is_canonical(&self) -> bool {
        !self.is_singular() && self.coupling.is_complete() && self.metrics.iter().all(|&metric| metric == Metric::Ridge)
    }

    pub(crate) fn eigenvalue(&self, association: f64) -> f64 {
        match self.scale {
            Scale::Linear { shift, divisor } => (shift + association) / divisor,
            Scale::Singular { divisor } => association * association / divisor,
        }
    }

    /// What a test reports of an association.
    pub(crate) fn statistic(&self, association: f64) -> f64 {
        if self.is_singular() { association } else { self.eigenvalue(association) }
    }

    /// What each basis vector is multiplied by to give Y. A set that is not whitened needs no
    /// ridge, and is divided by `size`.
    pub(crate) fn factors(&self, decomposition: &Decomposition, ridges: &[f64], size: f64) -> Result<Array1<f64>> {
        let mut all = Vec::with_capacity(decomposition.size());
        for (set, (basis, metric)) in decomposition.bases.iter().zip(&self.metrics).enumerate() {
            all.extend(match metric {
                Metric::Ridge => basis.checked_factors(ridges[set])?,
                Metric::Plain => basis.sizes() / size,
            });
        }
        Ok(all.into())
    }

    /// The largest norm of a set that is not whitened, or 1. Divided by it, no square overflows.
    pub(crate) fn plain_size(&self, decomposition: &Decomposition) -> f64 {
        let plain = decomposition.bases.iter().zip(&self.metrics).filter(|(_, metric)| **metric == Metric::Plain);
        plain.map(|(basis, _)| largest_magnitude(&basis.sizes())).reduce(f64::max).unwrap_or(1.0)
    }

    /// What the associations are divided by when [`Self::factors`] has this `size`.
    pub(crate) fn unit(&self, size: f64) -> f64 {
        self.metrics.iter().filter(|&&metric| metric == Metric::Plain).take(2).map(|_| size).product()
    }

    /// The `count` leading associations and their vectors, for sets with these `factors`.
    pub(crate) fn leading(&self, decomposition: &Decomposition, factors: &Array1<f64>, count: usize) -> Result<Eigen> {
        Blocks::new(decomposition, factors, &self.coupling).leading(count)
    }

    /// How many components surely exist.
    pub(crate) fn certain_count(&self, decomposition: &Decomposition) -> usize {
        let ranks = decomposition.sets.iter().map(|set| set.len());
        if self.extent == Extent::JointRank { ranks.max() } else { ranks.min() }.unwrap_or(0)
    }

    /// How many do exist, which may be costly to find.
    pub(crate) fn count(&self, decomposition: &Decomposition) -> Result<usize> {
        match self.extent {
            Extent::JointRank => decomposition.cross.joint_rank(),
            Extent::LeastRank => Ok(self.certain_count(decomposition)),
        }
    }

    /// Whether `count` components exist.
    pub(crate) fn has_components(&self, decomposition: &Decomposition, count: usize) -> Result<bool> {
        Ok(count <= self.certain_count(decomposition) || count <= self.count(decomposition)?)
    }
}
