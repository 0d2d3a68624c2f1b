//! Sets that are one item each, through their tables and without their indicators.
//!
//! An item's cross-products are a diagonal less one outer product, so its whitening is known in
//! closed form at any ridge. The leading components then take products with the sparse tables alone.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, s};

use crate::Result;
use crate::data::{Preparation, Prepared};
use crate::linalg::kernels::LeadingEigen;
use crate::linalg::{
    Eigen, Patched, SparseRows, column_squares, eigh, map_pieces, offsets, product, projected_off, ratio, stacked,
};
use crate::memory;

/// How an item's indicators become Y.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Weighing {
    /// Whitened at this ridge.
    Ridge(f64),
    Plain,
    /// Each over the root of its share of the cases.
    ByShare,
}

impl Weighing {
    /// A, such that Y is the uncentred indicators of the item in `columns` times A.
    pub(crate) fn root(self, preparation: &Preparation, columns: Range<usize>) -> Patched {
        let counts = preparation.counts(columns.clone());
        let live = preparation.live_mask(columns.clone());
        let squares = &live
            * &counts.mapv(|count| match self {
                Self::Ridge(ridge) => ratio(1.0, count + ridge),
                Self::Plain => 1.0,
                Self::ByShare => ratio(preparation.total, count),
            });
        let column = |values: Array1<f64>| values.insert_axis(Axis(1));
        let mut root = Patched::of_diagonal(squares.sqrt());
        // Sherman and Morrison's term, in a form that vanishes with the ridge.
        if let Self::Ridge(ridge) = self
            && ridge > 0.0
        {
            let sum = squares.sum();
            let stretch = (1.0 + ratio(ridge * sum, (&counts * &squares).sum())).sqrt() - 1.0;
            (root.left, root.right) = (column(&squares * ratio(stretch, sum)), column(squares.sqrt()));
        }
        Patched::identity_less(column(live), column(aview1(&preparation.mean[columns]).to_owned())).times_patched(&root)
    }
}

/// The table of each ordered pair of different items.
pub(crate) struct Tables {
    levels: Vec<Range<usize>>,
    pairs: Vec<SparseRows>,
}

impl Tables {
    /// From each item's `codes` in rows with these `weights`.
    pub(crate) fn new(sizes: &[usize], codes: &[Vec<u32>], weights: Option<&[f64]>) -> Self {
        let count = sizes.len();
        let table = |index: usize| match (index / count, index % count) {
            (j, k) if j == k => SparseRows::default(),
            (j, k) => SparseRows::of_pairs((sizes[j], sizes[k]), [&codes[j], &codes[k]], weights),
        };
        Self { levels: offsets(sizes.iter().copied()), pairs: map_pieces(0..count * count, table) }
    }

    /// Of a sample whose sets are all items.
    pub(super) fn of_sample(prepared: &Prepared) -> Result<Self> {
        let (data, sample) = prepared.sample()?;
        let blocks = &prepared.layout.blocks;
        let sizes: Vec<usize> = blocks.iter().map(|block| block.columns.len()).collect();
        memory::require(2.0 * (sample.len() * sizes.len().pow(2)) as f64, || prepared.layout.widest())?;
        let codes: Vec<_> = map_pieces(blocks, |block| block.codes(data, sample.rows(0..sample.len())));
        Ok(Self::new(&sizes, &codes, sample.all_weights()))
    }

    pub(super) fn pair(&self, first: usize, second: usize) -> &SparseRows {
        &self.pairs[first * self.levels.len() + second]
    }

    /// For each level of item `own`, the sum over its cases of the other items' `values`.
    pub(super) fn sums_of_others(&self, own: usize, values: &[Array2<f64>]) -> Array2<f64> {
        let others = values.iter().enumerate().filter(|(other, _)| *other != own);
        let zeros = Array2::zeros((self.levels[own].len(), values[own].ncols()));
        others.fold(zeros, |sum, (other, values)| sum + self.pair(own, other).times(values))
    }

    /// The sum of squares of each row of `outer` N A, for the table N of two items and the second's `root` A.
    pub(crate) fn row_squares(&self, [own, other]: [usize; 2], outer: &Patched, root: &Patched) -> Array1<f64> {
        self.pair(own, other).sandwich_diagonal(self.pair(other, own), outer, &root.squared())
    }

    /// The sum of squares of all blocks under the diagonal.
    pub(crate) fn sum_of_squares(&self, roots: &[Patched]) -> f64 {
        let pairs = (0..roots.len()).flat_map(|j| (0..j).map(move |k| [j, k]));
        let of_pair = |[j, k]: [usize; 2]| {
            // Few long rows are quicker than many short ones.
            let [j, k] = if self.levels[j].len() <= self.levels[k].len() { [j, k] } else { [k, j] };
            self.row_squares([j, k], &roots[j].transposed(), &roots[k]).sum()
        };
        pairs.map(of_pair).sum()
    }

    /// The leading associations on the complement of the columns of `earlier`, and their vectors.
    pub(crate) fn leading(
        &self,
        roots: &[Patched],
        count: usize,
        earlier: &ArrayRef2<f64>,
        solver: &mut LeadingEigen,
    ) -> Eigen {
        let size = earlier.nrows();
        let back = roots.iter().map(Patched::transposed).collect::<Vec<_>>();
        solver.solve(size, count, &mut |x, y| {
            let x = projected_off(aview1(&x[..size]).insert_axis(Axis(1)).to_owned(), earlier);
            let values: Vec<_> =
                roots.iter().zip(&self.levels).map(|(root, own)| root.times(&x.slice(s![own.clone(), ..]))).collect();
            let parts: Vec<_> =
                (0..roots.len()).map(|own| back[own].times(&self.sums_of_others(own, &values))).collect();
            y.iter_mut().zip(projected_off(stacked(1, &parts), earlier)).for_each(|(y, value)| *y = value);
        });
        solver.eigen(size)
    }

    /// The leading singular values of two items, and the unit vectors of each. Past the rank, those of the longer are 0.
    pub(crate) fn singular(
        &self,
        roots: &[Patched],
        count: usize,
        solver: &mut LeadingEigen,
    ) -> Result<(Array1<f64>, [Array2<f64>; 2])> {
        let short = usize::from(self.levels[1].len() < self.levels[0].len());
        let long = 1 - short;
        let size = self.levels[short].len();
        let height = self.levels[1 - short].len();
        let table = self.pair(long, short);
        let back = roots.iter().map(Patched::transposed).collect::<Vec<_>>();
        let across = |x: &ArrayRef2<f64>| back[long].times(&table.times(&roots[short].times(x)));
        let is_dense = size <= 512 && size * height <= 4 * table.n_cells();
        let vectors = if is_dense || 12 * count > size {
            memory::require(4.0 * (size * height) as f64, || {
                format!("{count} components of a table of {size} × {height}")
            })?;
            let half = back[long].times(&table.dense(size));
            let gram = back[short].times(&back[short].times(&product(&half.t(), &half)).t());
            eigh(&gram)?.vectors.slice(s![.., ..count]).to_owned()
        } else {
            let smoother = roots[long].squared();
            let [left, right] = [&smoother.left, &smoother.right].map(|side| self.pair(short, long).times(side));
            solver.solve(size, count, &mut |x, y| {
                let x = roots[short].times(&aview1(&x[..size]).insert_axis(Axis(1)));
                let image = table.gram_times(&smoother.diagonal, &x.column(0).to_vec()).insert_axis(Axis(1));
                let image = image + product(&left, &product(&right.t(), &x));
                y.iter_mut().zip(back[short].times(&image)).for_each(|(y, value)| *y = value);
            });
            solver.eigen(size).vectors
        };
        let images = across(&vectors);
        let values = column_squares(&images).sqrt();
        let mut sides = [vectors, images * values.mapv(|value| ratio(1.0, value))];
        sides.rotate_left(short);
        Ok((values, sides))
    }
}
