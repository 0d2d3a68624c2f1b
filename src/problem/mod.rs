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
mod grid;
mod sparse;
mod threshold;
mod turns;

pub(crate) use blocks::{Blocks, MANY_SETS};
pub(crate) use coupling::Coupling;
pub(crate) use grid::{Grid, Tunes};
use ndarray::{Array1, Array2, s};
pub(crate) use threshold::{Limit, Selection};
pub(crate) use turns::{SetColumns, Turns};

use crate::linalg::{Eigen, largest_magnitude, ratio};
use crate::whitening::{Decomposition, Focus};
use crate::{Error, Result};

/// How a set X becomes Y.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum SetMetric {
    /// Whitened, with its ridge or penalty.
    Ridge,
    /// X as it is.
    Plain,
    /// X over its largest singular value.
    Balanced,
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
    /// Those whose association is positive.
    Positive,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Problem {
    /// One for each set.
    pub metrics: Vec<SetMetric>,
    pub coupling: Coupling,
    pub scale: Scale,
    pub extent: Extent,
    /// If weights are sparse, by which rule. Its value for each set then stands in the place of the ridge.
    pub selection: Option<Selection>,
}

impl Problem {
    /// Whether the associations are singular values, with vectors on two sides.
    pub(crate) fn is_singular(&self) -> bool {
        matches!(self.scale, Scale::Singular { .. })
    }

    /// Whether the components are eigenvectors of the problem's matrix. Sparse ones are not.
    pub(crate) fn has_eigenvectors(&self) -> bool {
        self.selection.is_none()
    }

    /// Whether it is plain canonical correlation, in which all sets are whitened and all pairs count alike.
    pub(crate) fn is_canonical(&self) -> bool {
        !self.is_singular()
            && self.extent != Extent::Positive
            && self.metrics.iter().all(|&metric| metric == SetMetric::Ridge)
    }

    /// Whether the eigenvalues are parts of one total, so that scores are projections of the rows.
    pub(crate) fn splits_inertia(&self) -> bool {
        self.extent != Extent::Positive || self.coupling.has_own_blocks
    }

    /// Whether its components are the principal ones of its sets, so that a level lies at the mean of its rows.
    pub(crate) fn is_principal(&self) -> bool {
        self.metrics.len() == 1 || self.metrics.contains(&SetMetric::Balanced)
    }

    /// Refuses `what`, which compares sets, where there is only one.
    pub(crate) fn require_several_sets(&self, what: &str) -> Result<()> {
        if self.metrics.len() > 1 {
            return Ok(());
        }
        Err(Error::mismatch(format!(
            "the components of one set have no {what}, since there is no other set to hold them against; test supplementary variables against them, or fit those as predictors"
        )))
    }

    /// Whether any set has a ridge.
    pub(crate) fn takes_ridge(&self) -> bool {
        self.metrics.contains(&SetMetric::Ridge)
    }

    /// What cross-validation may choose.
    pub(crate) fn tunes(&self) -> Tunes {
        self.selection.map_or(if self.takes_ridge() { Tunes::Ridge } else { Tunes::Nothing }, Tunes::Limit)
    }

    /// Whether, without a ridge, sets of these `ranks` must agree perfectly in a space of this dimension.
    pub(crate) fn is_saturated(&self, ranks: &[usize], freedom: usize) -> bool {
        let sets = ranks.iter().filter(|&&rank| rank > 0).count();
        // Subspaces whose dimensions sum to more than this must share a direction.
        self.takes_ridge() && ranks.iter().sum::<usize>() > sets.saturating_sub(1) * freedom
    }

    /// Two sets that a design links, with no ridge, and ranks that force them to share a direction.
    pub(crate) fn saturated_pair(&self, ranks: &[usize], ridges: &[f64], freedom: usize) -> Option<[usize; 2]> {
        let links = self.coupling.weights.as_ref()?;
        let plain = || (0..ridges.len()).filter(|&set| ridges[set] == 0.0 && self.takes_ridge());
        let pairs = plain().filter(|&j| 2 * ranks[j] > freedom).flat_map(|j| plain().map(move |k| [j, k]));
        pairs.into_iter().find(|&[j, k]| ranks[j] + ranks[k] > freedom && links[[j, k]] > 0.0)
    }

    /// How many of `count` components a test can judge. A later one of balanced sets may belong to one set alone.
    pub(crate) fn testable(&self, count: usize) -> usize {
        if self.metrics.contains(&SetMetric::Balanced) { 1 } else { count }
    }

    /// What is asked of a decomposition for `count` components at each ridge of a `grid`.
    pub(crate) fn focus<'a>(&self, grid: &'a [Vec<f64>], count: usize) -> Focus<'a> {
        Focus { grid, count, is_paired: self.extent == Extent::LeastRank, is_complete: self.coupling.is_complete() }
    }

    pub(crate) fn eigenvalue(&self, association: f64) -> f64 {
        match self.scale {
            Scale::Linear { shift, divisor } => (shift + association) / divisor,
            Scale::Singular { divisor } => association * association / divisor,
        }
    }

    /// The problem of `cases` in all, for a sample that has `other` cases.
    pub(crate) fn for_cases(mut self, cases: f64, other: f64) -> Self {
        if let (Scale::Linear { divisor, .. }, SetMetric::Plain) = (&mut self.scale, self.metrics[0]) {
            *divisor *= other / cases;
        }
        self
    }

    /// What the diagonal adds to an association.
    pub(crate) fn shift(&self) -> f64 {
        if let Scale::Linear { shift, .. } = self.scale { shift } else { 1.0 }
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
                SetMetric::Ridge => basis.checked_factors(ridges[set])?,
                SetMetric::Plain => basis.sizes() / size,
                SetMetric::Balanced => basis.sizes() * ratio(1.0, largest_magnitude(&basis.sizes())),
            });
        }
        Ok(all.into())
    }

    /// The geometric mean of the two largest norms among the sets that are not whitened, or 1. Divided by it, the
    /// largest block has a norm of about 1, so no square is out of range.
    pub(crate) fn plain_size(&self, decomposition: &Decomposition) -> f64 {
        let plain = decomposition.bases.iter().zip(&self.metrics).filter(|(_, metric)| **metric == SetMetric::Plain);
        let mut norms: Vec<f64> = plain.map(|(basis, _)| largest_magnitude(&basis.sizes())).collect();
        norms.sort_unstable_by(|a, b| b.total_cmp(a));
        match norms[..] {
            [first, second, ..] if second > 0.0 => first.sqrt() * second.sqrt(),
            [only, ..] => only,
            [] => 1.0,
        }
    }

    /// What the associations are divided by when [`Self::factors`] has this `size`.
    pub(crate) fn unit(&self, size: f64) -> f64 {
        // A set that is alone meets itself.
        let metrics = self.metrics.iter().chain(self.metrics.iter().filter(|_| self.metrics.len() == 1));
        metrics.filter(|&&metric| metric == SetMetric::Plain).take(2).map(|_| size).product()
    }

    /// The `count` leading associations and their vectors, for sets with these `factors`. Under
    /// [`Extent::Positive`] there may be fewer.
    pub(crate) fn leading(&self, decomposition: &Decomposition, factors: &Array1<f64>, count: usize) -> Result<Eigen> {
        let blocks = Blocks::new(decomposition, factors, &self.coupling);
        if self.extent != Extent::Positive {
            let Eigen { values, vectors } = blocks.leading(count)?;
            // Past the rank of a table, a singular value is rounding error.
            let floor = if self.is_singular() { 1e-14 * self.largest_block(decomposition, factors) } else { 0.0 };
            return Ok(Eigen {
                values: values.mapv_into(|value| if value.abs() < floor { 0.0 } else { value }),
                vectors,
            });
        }
        let widest = decomposition.sets.iter().map(|set| set.len()).max().unwrap_or(0);
        // Where own blocks are 0, no more can be positive than lie outside any one set.
        let most = decomposition.size() - if self.coupling.has_own_blocks { 0 } else { widest };
        if count.min(most) == 0 {
            return Ok(Eigen { values: Array1::zeros(0), vectors: Array2::zeros((factors.len(), 0)) });
        }
        let Eigen { values, vectors } = blocks.leading(count.min(most))?;
        let floor = (1e-10 * values[0]).max(1e-14 * self.largest_block(decomposition, factors));
        let found = values.iter().take_while(|&&value| value > floor).count();
        Ok(Eigen { values: values.slice_move(s![..found]), vectors: vectors.slice(s![.., ..found]).to_owned() })
    }

    /// A bound on the norm of a block between two sets.
    fn largest_block(&self, decomposition: &Decomposition, factors: &Array1<f64>) -> f64 {
        let mut norms: Vec<f64> =
            decomposition.sets.iter().map(|set| largest_magnitude(factors.slice(s![set.clone()]))).collect();
        norms.sort_unstable_by(|a, b| b.total_cmp(a));
        norms[0] * norms.get(1).unwrap_or(&norms[0])
    }

    /// How many components may be sought without a look at the association.
    pub(crate) fn certain_count(&self, decomposition: &Decomposition) -> usize {
        let ranks = decomposition.sets.iter().map(|set| set.len());
        match self.extent {
            Extent::JointRank => ranks.max().unwrap_or(0),
            Extent::LeastRank => ranks.min().unwrap_or(0),
            Extent::Positive => decomposition.size(),
        }
    }

    /// How many do exist, which may be costly to find.
    pub(crate) fn count(&self, decomposition: &Decomposition) -> Result<usize> {
        match self.extent {
            Extent::JointRank => decomposition.cross.joint_rank(),
            Extent::LeastRank | Extent::Positive => Ok(self.certain_count(decomposition)),
        }
    }

    /// Whether `count` components exist.
    pub(crate) fn has_components(&self, decomposition: &Decomposition, count: usize) -> Result<bool> {
        Ok(count <= self.certain_count(decomposition) || count <= self.count(decomposition)?)
    }
}
