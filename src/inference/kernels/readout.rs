//! The statistics that are read from a stage, and what they cost.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayRef2};

use crate::inference::null::Moves;
use crate::linalg::kernels::padded;
use crate::linalg::{largest_magnitude, offsets};
use crate::problem::Coupling;

/// The statistics that one ridge reads from a stage.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Readout {
    /// What the stage's columns are multiplied by.
    pub factors: Vec<f64>,
    /// The vectors to project off, one after another.
    pub earlier: Vec<Vec<f64>>,
    /// Entry a is the output column for the top eigenvalue after a projections.
    pub columns: Vec<Option<usize>>,
    /// The output column for the sum of squares.
    pub overall: Option<usize>,
}

impl Readout {
    pub(crate) fn new(
        factors: &ArrayRef1<f64>,
        earlier: &ArrayRef2<f64>,
        mut columns: Vec<Option<usize>>,
        overall: Option<usize>,
    ) -> Self {
        columns.truncate(columns.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        let earlier =
            earlier.columns().into_iter().take(columns.len().saturating_sub(1)).map(|vector| vector.to_vec()).collect();
        Self { factors: factors.to_vec(), earlier, columns, overall }
    }

    /// For a kernel that keeps its own factors and vectors.
    pub(crate) fn of_columns(columns: Vec<Option<usize>>, overall: Option<usize>) -> Self {
        Self { factors: Vec::new(), earlier: Vec::new(), columns, overall }
    }
}

/// The two largest norms among orthonormal sets whose columns are multiplied by `factors`.
pub(crate) fn two_largest_norms(sets: &[Range<usize>], factors: &[f64]) -> [f64; 2] {
    let norms = sets.iter().map(|set| largest_magnitude(&factors[set.clone()]));
    norms.fold([0.0; 2], |[first, second], norm| [norm.max(first), norm.min(first).max(second)])
}

/// `vector`, with the part of each set padded.
pub(super) fn padded_by_set(sets: &[Range<usize>], vector: &[f64]) -> Vec<f64> {
    let own =
        |set: &Range<usize>| vector[set.clone()].iter().copied().chain(std::iter::repeat(0.0)).take(padded(set.len()));
    sets.iter().flat_map(own).collect()
}

/// The sets of a stage, and all that is read from it.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Readouts {
    pub sets: Vec<Range<usize>>,
    pub by_ridge: Vec<Readout>,
    /// Whether each earlier vector is a left and a right singular vector, projected off apart.
    pub is_singular: bool,
    /// The coupling of a problem that the general kernel must solve.
    pub general: Option<Coupling>,
    /// Whether such a problem may yet go to a faster one.
    pub takes_shortcuts: bool,
}

impl Readouts {
    /// For a kernel that keeps its own sets.
    pub(super) fn of_columns(by_ridge: Vec<Readout>) -> Self {
        Self { sets: Vec::new(), by_ridge, is_singular: false, general: None, takes_shortcuts: false }
    }

    /// If the coupling has two sides, as a star does: the same problem as one of two sets, if the sides move so.
    pub(super) fn as_two_sides(&self, rows: &Array2<f64>, moves: &Moves) -> Option<(Self, Array2<f64>, Moves)> {
        let sides = self.general.as_ref().filter(|_| self.takes_shortcuts)?.as_two_sides(self.sets.len())?;
        let moves = moves.of_two_sides(&sides.iter().map(|&(is_second, _)| is_second).collect::<Vec<_>>())?;
        let members = |side: bool| self.sets.iter().zip(&sides).filter(move |(_, (own, _))| *own == side);
        // The kernels take each set's norm to be at most its largest factor.
        let columns = |side: bool| {
            let norm = (members(side).count() as f64).sqrt();
            members(side).flat_map(move |(set, &(_, link))| set.clone().map(move |j| (j, link, norm)))
        };
        let all: Vec<(usize, f64, f64)> = columns(false).chain(columns(true)).collect();
        let readout = |Readout { factors, earlier, columns, overall }: &Readout| Readout {
            factors: all.iter().map(|&(j, link, norm)| factors[j] * link * norm).collect(),
            earlier: earlier.iter().map(|vector| all.iter().map(|&(j, ..)| vector[j]).collect()).collect(),
            columns: columns.clone(),
            overall: *overall,
        };
        let merged = Self {
            sets: offsets([columns(false).count(), columns(true).count()]),
            ..Self::of_columns(self.by_ridge.iter().map(readout).collect())
        };
        let rows = Array2::from_shape_fn(rows.dim(), |(i, j)| rows[[i, all[j].0]] / all[j].2);
        Some((merged, rows, moves))
    }

    pub(super) fn size(&self) -> usize {
        self.sets[self.sets.len() - 1].end
    }

    /// Whether all pairs of sets count alike, and so does each set's own block, which is diagonal.
    pub(super) fn adds_own_blocks(&self) -> bool {
        self.takes_shortcuts && self.general.as_ref().is_some_and(|own| own.has_own_blocks && own.weights.is_none())
    }

    /// Whether the statistics are singular values of the one block.
    pub(super) fn is_paired(&self) -> bool {
        let is_one_block = self.sets.len() == 2 && !self.adds_own_blocks();
        self.is_singular || (is_one_block && self.by_ridge.iter().all(|readout| readout.earlier.is_empty()))
    }

    /// The output column of each eigenvalue, with its readout and the projections before it.
    pub(super) fn eigenvalues(&self) -> impl Iterator<Item = (usize, (&Readout, usize))> {
        self.by_ridge.iter().flat_map(|readout| {
            readout.columns.iter().enumerate().filter_map(move |(a, &column)| Some((column?, (readout, a))))
        })
    }

    /// What is projected off for one earlier `vector`: itself, or each of its two sides with zeros in the other.
    pub(super) fn sides(&self, vector: &[f64]) -> Vec<Vec<f64>> {
        let side =
            |set: &Range<usize>| (0..vector.len()).map(|j| if set.contains(&j) { vector[j] } else { 0.0 }).collect();
        if self.is_singular { self.sets.iter().map(side).collect() } else { vec![vector.to_vec()] }
    }
}

/// Rough cycles a replicate. They depend on the data alone, so that the seed fixes the result.
impl Readouts {
    pub(super) fn evaluations(&self) -> f64 {
        self.eigenvalues().count() as f64
    }

    pub(super) fn spectrum_cost(&self) -> f64 {
        let shorter = self.sets[0].len().min(self.sets[1].len()) as f64;
        let each = if self.is_paired() {
            shorter.powi(2) * (10.0 + self.size() as f64 / 24.0)
        } else {
            14.0 * (self.size() as f64).powi(2)
        };
        self.evaluations() * (each + 3000.0)
    }

    pub(super) fn rows_cost(&self, cases: f64) -> f64 {
        let products: usize = self.sets.iter().map(|set| set.len() * padded(set.start)).sum();
        cases * (products as f64 / 14.0 + self.size() as f64 / 2.0 + 8.0 * self.sets.len() as f64)
            + self.spectrum_cost()
    }

    /// Of one Lanczos step on vectors.
    pub(super) fn step_cost(&self, cases: f64) -> f64 {
        let length = self.sets.iter().map(|set| padded(set.len())).sum::<usize>() as f64;
        cases * length / 6.0 + 6.0 * self.sets.len() as f64 * cases + 3.0 * length + 500.0
    }

    /// Infinite for tall data, where nothing may be n × n.
    pub(super) fn vectors_cost(&self, cases: f64) -> f64 {
        let squares = self.by_ridge.len() as f64 * self.sets.len() as f64 * cases * cases;
        let cost = self.evaluations() * 70.0 * self.step_cost(cases) + squares;
        if cases <= self.size() as f64 { cost } else { f64::INFINITY }
    }
}
