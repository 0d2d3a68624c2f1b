//! The kernel for wide sets: applies the shuffles or the signs to Lanczos vectors, and never forms E.
//!
//! All replicates multiply by the same unmoved sets, so a batch of them advances in step and
//! shares one matrix product.

use std::ops::Range;

use ndarray::aview1;

use super::arrangement::{Arrangement, Moves};
use super::readout::{Readout, Readouts, two_largest_norms};
use crate::linalg::kernels::{Factor, Lanczos, Panel, add_scaled, dot, multiply, padded, vectorized};
use crate::linalg::{offsets, product};
use crate::resample::{Order, Progress};
use crate::{Result, memory};

/// The replicates in a batch.
pub(super) const LANES: usize = 24;

/// A readout, with its vectors padded set by set.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct PaddedReadout {
    factors: Vec<f64>,
    earlier: Vec<Vec<f64>>,
    /// YY' of each whitened set, if the sum of squares is asked for.
    grams: Vec<Panel>,
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Vectors {
    parts: Vec<Panel>,
    transposed: Vec<Panel>,
    /// Where each set lies in a padded vector.
    places: Vec<Range<usize>>,
    by_ridge: Vec<PaddedReadout>,
}

impl Vectors {
    pub(super) fn new(parts: Vec<Panel>, readouts: &Readouts) -> Result<Self> {
        let (cases, count) = (parts[0].rows() as f64, parts.len() * readouts.by_ridge.len());
        memory::require(count as f64 * cases * cases, || format!("{count} Gram matrices of {cases} rows"))?;
        let places = offsets(readouts.sets.iter().map(|set| padded(set.len())));
        let pad = |vector: &[f64]| {
            let mut long = vec![0.0; places[places.len() - 1].end];
            for (place, set) in places.iter().zip(&readouts.sets) {
                long[place.start..][..set.len()].copy_from_slice(&vector[set.clone()]);
            }
            long
        };
        let readout = |readout: &Readout| {
            let earlier = readout.earlier.iter().flat_map(|vector| readouts.sides(vector)).map(|side| pad(&side));
            let grams = parts.iter().zip(&readouts.sets).filter(|_| readout.overall.is_some()).map(|(part, set)| {
                let whitened = &part.view() * &aview1(&readout.factors[set.clone()]);
                Panel::copy_of(&product(&whitened, &whitened.t()))
            });
            PaddedReadout { factors: pad(&readout.factors), earlier: earlier.collect(), grams: grams.collect() }
        };
        let by_ridge = readouts.by_ridge.iter().map(readout).collect();
        Ok(Self {
            transposed: parts.iter().map(|part| Panel::copy_of(&part.view().t())).collect(),
            parts,
            places,
            by_ridge,
        })
    }
}

pub(super) struct VectorSpace<'a> {
    vectors: &'a Vectors,
    readouts: &'a Readouts,
    moves: &'a Moves,
    arrangements: Vec<Arrangement>,
    /// For each lane and set, the sign of each row. Empty for shuffles.
    signs: Vec<Vec<Vec<f64>>>,
    runs: Vec<Lanczos>,
    /// The lanes that have not converged. The panels hold one row for each.
    open: Vec<usize>,
    coordinates: Panel,
    scores: Vec<Panel>,
    /// For each set, the sum of the scores of those before it.
    before: Panel,
    total: Vec<f64>,
    gram_sum: Vec<f64>,
}

impl<'a> VectorSpace<'a> {
    pub(super) fn new(vectors: &'a Vectors, readouts: &'a Readouts, moves: &'a Moves) -> Self {
        let (cases, sets) = (vectors.parts[0].rows(), readouts.sets.len());
        let used: Vec<bool> =
            readouts.sets.iter().flat_map(|set| (0..padded(set.len())).map(|j| j < set.len())).collect();
        Self {
            vectors,
            readouts,
            moves,
            signs: vec![vec![vec![1.0; cases]; sets]; if matches!(moves, Moves::Flips(_)) { LANES } else { 0 }],
            arrangements: vec![Arrangement::new(sets, cases); LANES],
            runs: vec![Lanczos::new(used.iter().copied()); LANES],
            open: Vec::with_capacity(LANES),
            coordinates: Panel::zeros(LANES, used.len()),
            scores: vec![Panel::zeros(LANES, cases); sets],
            before: Panel::zeros(sets, cases),
            total: vec![0.0; cases],
            gram_sum: vec![0.0; cases],
        }
    }

    /// Fills the wanted columns of at most [`LANES`] rows.
    pub(super) fn run<'o>(
        &mut self,
        order: &impl Fn(usize) -> Order<'o>,
        wanted: &impl Fn(usize) -> bool,
        rows: &mut [f64],
        width: usize,
        progress: &Progress,
    ) -> Result<()> {
        let lanes = rows.len() / width;
        (0..lanes).for_each(|lane| self.arrangements[lane].draw(order(lane), self.moves));
        let flipped = self.arrangements[..lanes].iter_mut().zip(&mut self.signs);
        flipped.for_each(|(arrangement, signs)| arrangement.take_signs(signs));
        for (readout, long) in self.readouts.by_ridge.iter().zip(&self.vectors.by_ridge) {
            if let Some(column) = readout.overall.filter(|&column| wanted(column)) {
                (0..lanes).for_each(|lane| rows[lane * width + column] = self.sum_of_squares(&long.grams, lane));
            }
            // Two bounds on how far below 0 an eigenvalue of E − I lies. The second is for sets of unlike sizes.
            let [largest, second] = two_largest_norms(&self.readouts.sets, &readout.factors);
            let depth = largest * largest.min((self.readouts.sets.len() - 1) as f64 * second);
            for (a, column) in
                readout.columns.iter().enumerate().filter_map(|(a, column)| Some((a, column.filter(|&c| wanted(c))?)))
            {
                let earlier = &long.earlier[..a * (1 + usize::from(self.readouts.is_singular))];
                self.open.extend(0..lanes);
                self.runs[..lanes].iter_mut().for_each(Lanczos::restart);
                while !self.open.is_empty() {
                    progress.check()?;
                    self.step(&long.factors, earlier, depth, |lane, value| rows[lane * width + column] = value);
                }
            }
        }
        Ok(())
    }

    /// Advances each open lane by (E − I), restricted to the complement of `earlier`.
    fn step(&mut self, factors: &[f64], earlier: &[Vec<f64>], depth: f64, mut found: impl FnMut(usize, f64)) {
        let scale = |values: &mut [f64]| {
            vectorized(
                #[inline(always)]
                || values.iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor),
            )
        };
        for (row, &lane) in self.open.iter().enumerate() {
            let x = self.coordinates.row_mut(row);
            x.copy_from_slice(self.runs[lane].vector());
            earlier.iter().for_each(|vector| add_scaled(x, -dot(x, vector), vector));
            scale(x);
        }
        let (Vectors { parts, transposed, places, .. }, count) = (self.vectors, self.open.len());
        for ((scores, part), place) in self.scores.iter_mut().zip(transposed).zip(places) {
            multiply(scores, 0, 0..count, Factor::at(&self.coordinates, 0, place.start), part);
        }
        self.flip_scores();
        // Each set's scores become the sum of the others' on the same shuffled row: of those before it
        // and those after. The total less its own would lose the scores of a much smaller set.
        for (row, &lane) in self.open.iter().enumerate() {
            let (orders, last) = (&self.arrangements[lane].orders, self.scores.len() - 1);
            self.before.row_mut(1).copy_from_slice(self.scores[0].row(row));
            for (set, order) in orders.iter().enumerate().take(last).skip(1) {
                let (own, stride) = (self.scores[set].row(row), self.before.stride());
                let (before, next) = self.before.values_mut()[set * stride..].split_at_mut(stride);
                next.iter_mut().zip(&*before).zip(order).for_each(|((x, sum), &case)| *x = sum + own[case as usize]);
            }
            self.total.fill(0.0);
            for (set, order) in orders.iter().enumerate().skip(1).rev() {
                let own = self.scores[set].row_mut(row);
                for ((later, before), &case) in self.total.iter_mut().zip(self.before.row(set)).zip(order) {
                    *later += std::mem::replace(&mut own[case as usize], before + *later);
                }
            }
            self.scores[0].row_mut(row).copy_from_slice(&self.total);
        }
        self.flip_scores();
        for ((scores, part), place) in self.scores.iter().zip(parts).zip(places) {
            multiply(&mut self.coordinates, place.start, 0..count, Factor::at(scores, 0, 0), part);
        }
        let mut rows = 0..count;
        self.open.retain(|&lane| {
            let (y, run) = (self.coordinates.row_mut(rows.next().unwrap_or(0)), &mut self.runs[lane]);
            scale(y);
            earlier
                .iter()
                .for_each(|vector| add_scaled(y, -dot(y, vector) - depth * dot(run.vector(), vector), vector));
            run.advance(y).map(|value| found(lane, value)).is_none()
        });
    }

    fn flip_scores(&mut self) {
        for (row, signs) in self.open.iter().filter_map(|&lane| self.signs.get(lane)).enumerate() {
            for (scores, signs) in self.scores.iter_mut().zip(signs).skip(1) {
                scores.row_mut(row).iter_mut().zip(signs).for_each(|(x, sign)| *x *= sign);
            }
        }
    }

    /// The sum over pairs of sets of ‖Y_j'Y_k‖², which is the inner product of their Gram matrices.
    fn sum_of_squares(&mut self, grams: &[Panel], lane: usize) -> f64 {
        let mut total = 0.0;
        for i in 0..self.total.len() {
            let (sum, own) = (&mut self.gram_sum[..=i], &mut self.total[..=i]);
            sum.copy_from_slice(&grams[0].row(i)[..=i]);
            for (set, (gram, order)) in grams.iter().zip(&self.arrangements[lane].orders).enumerate().skip(1) {
                let source = gram.row(order[i] as usize);
                match self.signs.get(lane).map(|signs| &signs[set]) {
                    Some(signs) => {
                        own.iter_mut().zip(source).zip(signs).for_each(|((x, y), sign)| *x = y * sign * signs[i])
                    }
                    None => own.iter_mut().zip(order).for_each(|(x, &case)| *x = source[case as usize]),
                }
                total += 2.0 * dot(sum, own) - sum[i] * own[i];
                add_scaled(sum, 1.0, own);
            }
        }
        total
    }
}
