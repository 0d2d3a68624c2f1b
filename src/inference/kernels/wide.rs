//! What a stage of wide sets gains from a [`Shifted`] matrix: an inverse at small ridges, and a
//! sieve for replicates whose exact value does not matter.

use std::ops::Range;

use ndarray::{Array2, s};

use super::arrangement::Arrangement;
use super::inverse::Inverse;
use super::readout::{Readout, Readouts};
use super::shifted::Shifted;
use super::stage::{Kernel, Stage};
use super::vectors::{VectorSpace, Vectors};
use crate::Result;
use crate::linalg::kernels::{Cholesky, Panel, generic_vector};
use crate::linalg::{largest_magnitude, map_pieces, offsets, product, side_by_side, svd};
use crate::resample::{Order, Progress, Replicates, Stream};

/// The replicates from which a shift is placed. They are the same for every seed.
const PILOTS: usize = 12;

/// The values of one output column that are wanted. Of any other, only the side is.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Window {
    pub column: usize,
    pub low: f64,
    pub high: f64,
}

impl Window {
    /// Stands for a value above the window, and its negative for one below.
    pub(crate) const OUTSIDE: f64 = 1e300;

    pub(crate) fn open(column: usize) -> Self {
        Self { column, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }
}

fn pilot<'a>(index: usize) -> Order<'a> {
    Order::Drawn(Stream::new(0, index))
}

/// Whether each set leaves one generic vector as it is. Flipped sets may hold their negatives under them.
fn is_orthonormal(parts: &[Panel]) -> bool {
    parts.iter().all(|part| {
        let rows = part.view().slice_move(s![..parts[0].rows(), ..]);
        let probe = Array2::from_shape_fn((part.columns(), 1), |(i, _)| generic_vector(0, i));
        largest_magnitude(&(product(&rows.t(), &product(&rows, &probe)) - &probe)) < 1e-10
    })
}

impl Stage {
    /// Gives an inverse to each eigenvalue whose first pilot is slow to converge. Rows are `width` long.
    pub(crate) fn allow_inverses(&mut self, width: usize, progress: &Progress) -> Result<()> {
        let Kernel::Vectors(vectors) = &self.kernel else { return Ok(()) };
        if !is_orthonormal(&vectors.parts) {
            let Some((column, _)) = self.readouts.eigenvalues().next() else { return Ok(()) };
            if vectors.parts[0].rows() > Inverse::MOST_CASES || !self.is_slow(vectors, column, width, progress)? {
                return Ok(());
            }
            self.turn_to_principal_axes()?;
        }
        let Kernel::Vectors(vectors) = &self.kernel else { return Ok(()) };
        let applies = vectors.parts[0].rows() <= Inverse::MOST_CASES && is_orthonormal(&vectors.parts);
        let eigenvalues = self.readouts.eigenvalues().filter(|_| applies);
        let found: Vec<_> = map_pieces::<_, _, Result<_>>(eigenvalues, |(column, source)| {
            Ok(self.inverse(vectors, column, width, source, progress)?.map(|inverse| (column, inverse)))
        })?;
        if let Kernel::Vectors(vectors) = &mut self.kernel {
            vectors.inverses = found.into_iter().flatten().collect();
        }
        Ok(())
    }

    /// Makes the columns of a stepwise stage orthonormal, if that lets it be sifted.
    pub(crate) fn allow_sifting(&mut self) -> Result<()> {
        if self.parts_worth_sifting().is_some_and(|parts| !is_orthonormal(parts)) {
            self.turn_to_principal_axes()?;
        }
        Ok(())
    }

    /// A side of a star holds several sets, and a [`Shifted`] matrix needs one basis and its factors. Only a
    /// stepwise stage can be turned, since it has one ridge and no earlier vectors to turn along.
    pub(crate) fn turn_to_principal_axes(&mut self) -> Result<()> {
        let (Kernel::Rows(parts, _) | Kernel::Vectors(Vectors { parts, .. })) = &self.kernel else { return Ok(()) };
        let [Readout { factors, columns, earlier, overall: None }] = &self.readouts.by_ridge[..] else { return Ok(()) };
        let axes_of = |(part, set): (&Panel, &Range<usize>)| {
            // Under the rows of a flipped set lie their negatives.
            let rows = part.view().slice_move(s![..parts[0].rows(), ..]);
            Ok(svd(&(&rows * &ndarray::aview1(&factors[set.clone()])))?.above(1e-12))
        };
        let axes = parts.iter().zip(&self.readouts.sets).map(axes_of).collect::<Result<Vec<_>>>()?;
        if !earlier.is_empty() || axes.iter().any(|axes| axes.s.is_empty()) {
            return Ok(());
        }
        let factors = axes.iter().flat_map(|axes| axes.s.iter().copied()).collect();
        let readouts = Readouts {
            sets: offsets(axes.iter().map(|axes| axes.s.len())),
            ..Readouts::of_columns(vec![Readout { factors, ..Readout::of_columns(columns.clone(), None) }])
        };
        let rows = side_by_side(parts[0].rows(), &axes.iter().map(|axes| axes.u.view()).collect::<Vec<_>>());
        *self = super::choice::of_bases(&rows, self.moves.clone(), readouts)?;
        Ok(())
    }

    /// Whether the first pilot takes longer than it would with an inverse.
    fn is_slow(&self, vectors: &Vectors, column: usize, width: usize, progress: &Progress) -> Result<bool> {
        let cases = vectors.parts[0].rows();
        let mut space = VectorSpace::new(vectors, &self.readouts, &self.moves);
        space.run(&pilot, &|own| own == column, &mut vec![0.0; width], width, progress)?;
        let step = self.readouts.step_cost(cases as f64);
        let cost = Shifted::cost(cases, vectors.parts.len()) + Inverse::STEPS * (step + 0.6 * (cases as f64).powi(2));
        Ok(space.steps() as f64 * step >= cost)
    }

    fn inverse(
        &self,
        vectors: &Vectors,
        column: usize,
        width: usize,
        source: (&Readout, usize),
        progress: &Progress,
    ) -> Result<Option<Inverse>> {
        if !self.is_slow(vectors, column, width, progress)? {
            return Ok(None);
        }
        let mut rows = vec![0.0; PILOTS * width];
        let mut space = VectorSpace::new(vectors, &self.readouts, &self.moves);
        space.run(&pilot, &|own| own == column, &mut rows, width, progress)?;
        let values: ndarray::Array1<f64> = rows.into_iter().skip(column).step_by(width).collect();
        let mean = values.sum() / PILOTS as f64;
        let spread = values.std(1.0);
        let (readout, component) = source;
        // The few replicates above the shift go the plain way.
        let reach = 4.0 * spread + 1e-7 * mean.abs();
        let shifted = Shifted::new(&vectors.parts, &self.readouts, readout, component, mean + reach)?;
        Ok(shifted.map(|shifted| Inverse::new(shifted, &self.readouts.sets, readout, mean - reach)))
    }

    fn parts_to_sift(&self) -> Option<&[Panel]> {
        self.parts_worth_sifting().filter(|parts| is_orthonormal(parts))
    }

    /// The sets, if a factor costs much less than an eigenvalue.
    fn parts_worth_sifting(&self) -> Option<&[Panel]> {
        let (Kernel::Rows(parts, _) | Kernel::Vectors(Vectors { parts, .. })) = &self.kernel else { return None };
        let pays = self.readouts.evaluations() > 0.0
            && 2.0 * Shifted::cost(parts[0].rows(), parts.len()) < self.cost / self.readouts.evaluations();
        pays.then_some(parts)
    }

    /// The output columns for which a [`Window`] saves time.
    pub(super) fn siftable_columns(&self) -> impl Iterator<Item = usize> {
        let can_sift = self.parts_to_sift().is_some();
        self.readouts.eigenvalues().map(|(column, _)| column).filter(move |_| can_sift)
    }

    /// One column for a `range` of replicates, of rows that are `width` long.
    pub(super) fn sift<'o>(
        &self,
        window: Window,
        width: usize,
        range: Range<usize>,
        order: &(impl Fn(usize) -> Order<'o> + Sync),
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let mut values = self.sides(window, range.clone(), order, progress)?;
        let inside: Vec<usize> = (0..values.len()).filter(|&offset| values[offset].is_nan()).collect();
        let exact = Replicates { range: 0..inside.len(), width, grain: self.grain(), progress }.run(
            || self.workspace(),
            |space, first, rows| {
                let order = |offset| order(range.start + inside[first + offset]);
                space.run(&order, &|column| column == window.column, rows, width, progress)
            },
        )?;
        inside.iter().zip(exact.column(window.column)).for_each(|(&offset, &value)| values[offset] = value);
        Ok(values)
    }

    /// ±[`Window::OUTSIDE`] for the replicates that are shown to lie outside, and else NaN.
    fn sides<'o>(
        &self,
        Window { column, low, high }: Window,
        range: Range<usize>,
        order: &(impl Fn(usize) -> Order<'o> + Sync),
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let parts = self.parts_to_sift().expect("only such stages get windows");
        let (_, (readout, component)) =
            self.readouts.eigenvalues().find(|(own, _)| *own == column).expect("the column is the stage's");
        let low = Shifted::new(parts, &self.readouts, readout, component, low)?;
        let high = Shifted::new(parts, &self.readouts, readout, component, high)?;
        let sides = Replicates { range, width: 1, grain: 16, progress }.run(
            || (Arrangement::new(parts.len(), parts[0].rows()), Cholesky::new(parts[0].rows()), 0.0),
            |(arrangement, cholesky, balance), first, values| {
                for (replicate, value) in (first..).zip(values) {
                    arrangement.draw_with_signs(order(replicate), &self.moves);
                    // The side that has been more common is tried first, which changes only the time.
                    let mut edges = [(&low, true, -1.0), (&high, false, 1.0)];
                    edges.rotate_left(usize::from(*balance > 0.0));
                    let mut beyond = edges.into_iter().filter(|&(edge, under, _)| {
                        edge.as_ref().is_some_and(|edge| edge.factor(arrangement, cholesky) == under)
                    });
                    if let Some((_, _, side)) = beyond.next() {
                        (*value, *balance) = (side * Window::OUTSIDE, *balance + side);
                    }
                }
                Ok(())
            },
        )?;
        Ok(sides.into_iter().collect())
    }
}
