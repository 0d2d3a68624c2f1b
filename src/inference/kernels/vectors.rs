//! The kernel for wide sets: applies the shuffles or the signs to Lanczos vectors, and never forms M.
//!
//! All replicates multiply by the same unmoved sets, so a batch of them advances in step and
//! shares one matrix product.

use std::ops::Range;

use ndarray::aview1;

use super::arrangement::Arrangement;
use super::inverse::Inverse;
use super::readout::{Readout, Readouts, padded_by_set, two_largest_norms};
use crate::inference::null::Moves;
use crate::linalg::kernels::{
    Cholesky, Factor, LANES, Lanczos, Panel, VALUE_TOLERANCE, add_scaled, dot, multiply, padded, vectorized,
};
use crate::linalg::{add_product, for_each_piece, map_pieces, offsets};
use crate::resample::{Order, Progress};
use crate::{Result, memory};

/// From this many cells on, idle threads may take sets of one step. A few replicates would else leave them no work.
const SHARED_STEP: usize = 1 << 22;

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
    pub parts: Vec<Panel>,
    transposed: Vec<Panel>,
    /// Where each set lies in a padded vector.
    places: Vec<Range<usize>>,
    by_ridge: Vec<PaddedReadout>,
    /// The output columns that are found by an inverse.
    pub inverses: Vec<(usize, Inverse)>,
}

impl Vectors {
    pub(super) fn new(parts: Vec<Panel>, readouts: &Readouts) -> Result<Self> {
        let cases = parts[0].rows() as f64;
        let count = parts.len() * readouts.by_ridge.len();
        memory::require(count as f64 * cases * cases, || format!("{count} Gram matrices of {cases} rows"))?;
        let places = offsets(readouts.sets.iter().map(|set| padded(set.len())));
        let pad = |vector: &[f64]| padded_by_set(&readouts.sets, vector);
        let readout = |readout: &Readout| {
            let earlier = readout.earlier.iter().flat_map(|vector| readouts.sides(vector)).map(|side| pad(&side));
            let gram = |(part, set): (&Panel, &Range<usize>)| {
                let whitened = &part.view() * &aview1(&readout.factors[set.clone()]);
                let mut gram = Panel::zeros(part.rows(), part.rows());
                add_product(gram.view_mut(), 1.0, &whitened, &whitened.t());
                gram
            };
            let grams = map_pieces(parts.iter().zip(&readouts.sets).filter(|_| readout.overall.is_some()), gram);
            PaddedReadout { factors: pad(&readout.factors), earlier: earlier.collect(), grams }
        };
        let by_ridge = readouts.by_ridge.iter().map(readout).collect();
        Ok(Self {
            transposed: map_pieces(&parts, |part| Panel::copy_of(&part.view().t())),
            parts,
            places,
            by_ridge,
            inverses: Vec::new(),
        })
    }
}

/// What Lanczos is run on.
#[derive(Clone, Copy)]
enum Operator<'a> {
    /// M on the complement of `earlier`, which get the eigenvalue `-depth`.
    Plain {
        factors: &'a [f64],
        earlier: &'a [Vec<f64>],
        depth: f64,
    },
    Inverse(&'a Inverse),
}

pub(super) struct VectorSpace<'a> {
    vectors: &'a Vectors,
    readouts: &'a Readouts,
    moves: &'a Moves,
    arrangements: Vec<Arrangement>,
    runs: Vec<Lanczos>,
    /// One for each lane, once an inverse is needed.
    choleskys: Vec<Cholesky>,
    /// The lanes that have not converged. The panels hold one row for each.
    open: Vec<usize>,
    coordinates: Panel,
    scores: Vec<Panel>,
    /// For each set, the sum of the scores of those before it.
    before: Panel,
    /// A padded value for each case.
    total: Vec<f64>,
    gram_sum: Vec<f64>,
}

impl<'a> VectorSpace<'a> {
    pub(super) fn new(vectors: &'a Vectors, readouts: &'a Readouts, moves: &'a Moves) -> Self {
        let cases = vectors.parts[0].rows();
        let sets = readouts.sets.len();
        let used: Vec<bool> =
            readouts.sets.iter().flat_map(|set| (0..padded(set.len())).map(|j| j < set.len())).collect();
        Self {
            vectors,
            readouts,
            moves,
            arrangements: vec![Arrangement::new(sets, cases); LANES],
            runs: vec![Lanczos::new(used.iter().copied()); LANES],
            choleskys: Vec::new(),
            open: Vec::with_capacity(LANES),
            coordinates: Panel::zeros(LANES, used.len()),
            scores: vec![Panel::zeros(LANES, cases); sets],
            before: Panel::zeros(sets, cases),
            total: vec![0.0; padded(cases)],
            gram_sum: vec![0.0; cases],
        }
    }

    /// The steps that the first lane took for its last eigenvalue.
    pub(super) fn steps(&self) -> usize {
        self.runs[0].steps()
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
        (0..lanes).for_each(|lane| self.arrangements[lane].draw_with_signs(order(lane), self.moves));
        for (readout, long) in self.readouts.by_ridge.iter().zip(&self.vectors.by_ridge) {
            if let Some(column) = readout.overall.filter(|&column| wanted(column)) {
                for lane in 0..lanes {
                    progress.check()?;
                    rows[lane * width + column] = self.sum_of_squares(&long.grams, lane);
                }
            }
            // Two bounds on how far below 0 an eigenvalue of M lies. The second is for sets of unlike sizes.
            let [largest, second] = two_largest_norms(&self.readouts.sets, &readout.factors);
            let depth = largest * largest.min((self.readouts.sets.len() - 1) as f64 * second);
            for (a, column) in
                readout.columns.iter().enumerate().filter_map(|(a, column)| Some((a, column.filter(|&c| wanted(c))?)))
            {
                let mut found = |lane: usize, value: f64| rows[lane * width + column] = value;
                let mut left: Vec<usize> = (0..lanes).collect();
                if let Some((_, inverse)) = self.vectors.inverses.iter().find(|(own, _)| *own == column) {
                    self.choleskys.resize_with(LANES, || Cholesky::new(self.gram_sum.len()));
                    let mut is_under =
                        |&lane: &usize| inverse.shifted.factor(&self.arrangements[lane], &mut self.choleskys[lane]);
                    (self.open, left) = left.into_iter().partition(&mut is_under);
                    self.converge(Operator::Inverse(inverse), &mut found, progress)?;
                }
                let earlier = &long.earlier[..a * (1 + usize::from(self.readouts.is_singular))];
                self.open = left;
                self.converge(Operator::Plain { factors: &long.factors, earlier, depth }, &mut found, progress)?;
            }
        }
        Ok(())
    }

    /// Finds the top eigenvalue of M in each open lane.
    fn converge(&mut self, operator: Operator, found: &mut impl FnMut(usize, f64), progress: &Progress) -> Result<()> {
        let (tolerance, steps) =
            if let Operator::Inverse(inverse) = operator { (inverse.tolerance, 10) } else { (VALUE_TOLERANCE, 20) };
        self.open.iter().for_each(|&lane| self.runs[lane].restart_until(tolerance, steps));
        while !self.open.is_empty() {
            progress.check()?;
            self.step(operator, found);
        }
        Ok(())
    }

    /// Advances each open lane by one product.
    fn step(&mut self, operator: Operator, found: &mut impl FnMut(usize, f64)) {
        let (factors, earlier) = match operator {
            Operator::Plain { factors, earlier, .. } => (factors, earlier),
            Operator::Inverse(inverse) => (&inverse.factors[..], &inverse.normals[..]),
        };
        let scale = |values: &mut [f64]| {
            vectorized(
                #[inline(always)]
                || values.iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor),
            )
        };
        for (row, &lane) in self.open.iter().enumerate() {
            let x = self.coordinates.row_mut(row);
            x.copy_from_slice(self.runs[lane].vector());
            if let Operator::Inverse(inverse) = operator {
                inverse.scale_by_roots(x);
            }
            earlier.iter().for_each(|vector| add_scaled(x, -dot(x, vector), vector));
            scale(x);
        }
        let Vectors { parts, transposed, places, .. } = self.vectors;
        let count = self.open.len();
        let is_large = parts[0].rows() * self.coordinates.columns() >= SHARED_STEP;
        let sets = self.scores.iter_mut().zip(transposed).zip(places);
        let score = |((scores, part), place): ((&mut Panel, &Panel), &Range<usize>)| {
            multiply(scores, 0, 0..count, Factor::at(&self.coordinates, 0, place.start), part);
        };
        if is_large {
            for_each_piece(sets, score)
        } else {
            sets.for_each(score)
        }
        self.flip_scores();
        match operator {
            Operator::Plain { .. } => self.sum_the_others(),
            Operator::Inverse(_) => self.solve_for_the_sum(),
        }
        self.flip_scores();
        if is_large {
            let image = |(scores, part): (&Panel, &Panel)| {
                let mut image = Panel::zeros(count, padded(part.columns()));
                multiply(&mut image, 0, 0..count, Factor::at(scores, 0, 0), part);
                image
            };
            for (image, place) in map_pieces::<_, _, Vec<_>>(self.scores.iter().zip(parts), image).iter().zip(places) {
                (0..count).for_each(|row| self.coordinates.row_mut(row)[place.clone()].copy_from_slice(image.row(row)));
            }
        } else {
            for ((scores, part), place) in self.scores.iter().zip(parts).zip(places) {
                multiply(&mut self.coordinates, place.start, 0..count, Factor::at(scores, 0, 0), part);
            }
        }
        let mut rows = 0..count;
        self.open.retain(|&lane| {
            let y = self.coordinates.row_mut(rows.next().unwrap_or(0));
            let run = &mut self.runs[lane];
            scale(y);
            let value = match operator {
                Operator::Plain { depth, .. } => {
                    earlier
                        .iter()
                        .for_each(|vector| add_scaled(y, -dot(y, vector) - depth * dot(run.vector(), vector), vector));
                    run.advance(y)
                }
                Operator::Inverse(inverse) => {
                    inverse.finish(run.vector(), y);
                    run.advance(y).map(|value| inverse.shifted.shift - value.recip())
                }
            };
            value.map(|value| found(lane, value)).is_none()
        });
    }

    /// Each set's scores become the sum of the others' on the same moved row: of those before it
    /// and those after. The total less its own would lose the scores of a much smaller set.
    fn sum_the_others(&mut self) {
        for (row, &lane) in self.open.iter().enumerate() {
            let orders = &self.arrangements[lane].orders;
            let last = self.scores.len() - 1;
            self.before.row_mut(1).copy_from_slice(self.scores[0].row(row));
            for (set, order) in orders.iter().enumerate().take(last).skip(1) {
                let own = self.scores[set].row(row);
                let stride = self.before.stride();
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
            self.scores[0].row_mut(row).copy_from_slice(&self.total[..self.gram_sum.len()]);
        }
    }

    /// Each set's scores become (I − ZZ')⁻¹ times the sum of all.
    fn solve_for_the_sum(&mut self) {
        for (row, &lane) in self.open.iter().enumerate() {
            let orders = &self.arrangements[lane].orders;
            self.total.fill(0.0);
            for (scores, order) in self.scores.iter().zip(orders) {
                let own = scores.row(row);
                self.total.iter_mut().zip(order).for_each(|(sum, &case)| *sum += own[case as usize]);
            }
            self.choleskys[lane].solve(&mut self.total);
            for (scores, order) in self.scores.iter_mut().zip(orders) {
                let own = scores.row_mut(row);
                self.total.iter().zip(order).for_each(|(&sum, &case)| own[case as usize] = sum);
            }
        }
    }

    fn flip_scores(&mut self) {
        for (row, &lane) in self.open.iter().enumerate() {
            for (scores, signs) in self.scores.iter_mut().zip(&self.arrangements[lane].signs).skip(1) {
                scores.row_mut(row).iter_mut().zip(signs).for_each(|(x, sign)| *x *= sign);
            }
        }
    }

    /// The sum over pairs of sets of ‖Y_j'Y_k‖², which is the inner product of their Gram matrices.
    fn sum_of_squares(&mut self, grams: &[Panel], lane: usize) -> f64 {
        let mut total = 0.0;
        for i in 0..self.gram_sum.len() {
            let sum = &mut self.gram_sum[..=i];
            let own = &mut self.total[..=i];
            sum.copy_from_slice(&grams[0].row(i)[..=i]);
            for (set, (gram, order)) in grams.iter().zip(&self.arrangements[lane].orders).enumerate().skip(1) {
                let source = gram.row(order[i] as usize);
                match self.arrangements[lane].signs.get(set) {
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
