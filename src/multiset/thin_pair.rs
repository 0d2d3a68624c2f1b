//! A short way to PLS under new row weights, for a wide set against a narrow one, as a connectome against behaviour.
//!
//! It needs only their cross-products, and no basis of the wide set. Several weightings share each pass over its
//! columns, which would else wait on memory. Whatever it is not sure of it leaves to the general way.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};

use super::MultisetFit;
use super::change::Change;
use crate::data::{Data, Meaning, Sample};
use crate::estimator::{Estimates, Estimator};
use crate::linalg::kernels::{Factor, Panel, multiply};
use crate::linalg::{
    add_product, column_products, eigh, map_pieces, product, ratio, scale_rows, side_by_side, spans, stacked,
};
use crate::memory;
use crate::problem::SetMetric;
use crate::whitening::Solver;

/// A piece of the wide set has this many columns, so that it stays in the cache.
const PIECE: usize = 96;
/// A column must keep this share of its sum of squares after centring, and a component this share of the first's square.
const LEAST_SHARE: f64 = 1e-6;

/// The prepared training rows.
pub(crate) struct ThinPair {
    /// The number of the wide set.
    pub wide: usize,
    /// Its columns, piece by piece.
    pieces: Vec<Piece>,
    /// Those of the training rows.
    weights: Array1<f64>,
    narrow: Array2<f64>,
    /// Whether the wide set is scaled, and whether the narrow one is.
    scales: [bool; 2],
    /// Of each of their columns, whether it varies in the training rows.
    live: [Array1<f64>; 2],
    count: usize,
}

/// Some columns of the wide set.
struct Piece {
    columns: Range<usize>,
    cells: Panel,
    /// Its [`Change::sums`] over all training rows.
    sums: Array2<f64>,
}

#[derive(Clone)]
struct Standard {
    means: Array1<f64>,
    multipliers: Array1<f64>,
    /// The sum of squares of each column, once it is standardized.
    squares: Array1<f64>,
}

/// The components of one weighting. Each pair has the wide set first.
struct Solved {
    /// The singular values of the cross-products.
    values: Array1<f64>,
    /// Each component's has length 1.
    weights: [Array2<f64>; 2],
    scores: [Array2<f64>; 2],
    standards: [Standard; 2],
}

impl Standard {
    /// From the sums and the squares of some columns. `None` if one has lost too many digits.
    fn new(
        total: f64,
        sums: ArrayView1<f64>,
        squares: ArrayView1<f64>,
        live: ArrayView1<f64>,
        scale: bool,
    ) -> Option<Self> {
        let means = &sums / total;
        let spreads = &squares - &(&means * &sums);
        let is_sure = (0..live.len()).all(|j| live[j] == 0.0 || spreads[j] > LEAST_SHARE * squares[j]);
        let multiplier = |j: usize| if scale && live[j] > 0.0 { (total / spreads[j]).sqrt() } else { live[j] };
        let multipliers: Array1<f64> = (0..live.len()).map(multiplier).collect();
        is_sure.then(|| Self { means, squares: spreads * multipliers.pow2(), multipliers })
    }
}

impl ThinPair {
    /// `None` if the short way does not apply to `fit`.
    pub(crate) fn new(fit: &MultisetFit, data: &Data, sample: &Sample) -> Option<Self> {
        let training = &fit.training;
        let (layout, recipe) = (training.layout(), &training.recipe);
        let problem = fit.problem();
        let [first, second] = layout.sets.first_chunk().filter(|_| layout.sets.len() == 2)?;
        let wide = usize::from(second.len() > first.len());
        let [long, short] = [&layout.sets[wide], &layout.sets[1 - wide]];
        let rows = sample.len();
        let applies = problem.metrics.iter().all(|&metric| metric == SetMetric::Plain)
            && problem.has_eigenvectors()
            && !problem.coupling.has_own_blocks
            && layout.blocks.iter().all(|block| block.is_numeric() && block.gaps.is_empty())
            && layout.blocks.iter().all(|block| block.meaning == Meaning::Variables)
            && recipe.scaling.center
            && recipe.solver == Solver::Auto
            && long.len() > rows.max(128)
            && (fit.n_components()..=rows / 3).contains(&short.len())
            && memory::require(2.0 * rows as f64 * long.len() as f64, String::new).is_ok();
        applies.then(|| {
            let preparation = &training.preparation;
            let read = |columns: Range<usize>| {
                preparation.matrix(layout, data, sample.rows(0..rows), columns.clone()) * preparation.live_mask(columns)
            };
            let (narrow, weights): (_, Array1<f64>) =
                (read(short.clone()), sample.pairs().map(|(_, weight)| weight).collect());
            let pieces = |span: Range<usize>| {
                let mut all = Change::new(weights.view(), None, &narrow);
                let piece = |part: Range<usize>| {
                    let cells = Panel::copy_of(&read(part.clone()));
                    Piece { columns: part.start - long.start..part.end - long.start, sums: all.sums(&cells), cells }
                };
                spans(span, PIECE).map(piece).collect::<Vec<_>>()
            };
            Self {
                wide,
                pieces: map_pieces::<_, _, Vec<_>>(spans(long.clone(), 16 * PIECE), pieces)
                    .into_iter()
                    .flatten()
                    .collect(),
                weights,
                narrow,
                scales: [recipe.scaling.scale[wide], recipe.scaling.scale[1 - wide]],
                live: [preparation.live_mask(long.clone()), preparation.live_mask(short.clone())],
                count: fit.n_components(),
            }
        })
    }

    /// The scores of the wide and the narrow set in all positions, for each row of `weightings`.
    pub(crate) fn scores(&self, weightings: ArrayView2<f64>) -> Vec<Option<[Array2<f64>; 2]>> {
        self.solve(weightings).into_iter().map(|solved| solved.map(|solved| solved.scores)).collect()
    }

    /// What the general way gives for each row of `weightings`, up to signs.
    pub(super) fn estimates(&self, weightings: ArrayView2<f64>) -> Vec<Option<Estimates>> {
        let (rows, count) = (weightings.ncols(), self.count);
        let solved = self.solve(weightings);
        let total = |own: &Option<Solved>| {
            own.as_ref().map_or(Array2::zeros((rows, count)), |own| &own.scores[0] + &own.scores[1])
        };
        let totals: Vec<Array2<f64>> = solved.iter().map(total).collect();
        let weighted: Vec<_> =
            totals.iter().zip(weightings.rows()).map(|(own, weights)| scale_rows(own, &weights)).collect();
        let all = beside(rows, &weighted);
        // The scores are centred, so the columns need not be.
        let mut of_wide = Array2::zeros((self.live[0].len(), all.ncols()));
        self.for_each_product(&all, |piece, own| of_wide.slice_mut(s![piece.columns.clone(), ..]).assign(&own.t()));
        let products = [of_wide, product(&self.narrow.t(), &all)];
        let in_order = |mut parts: [Array2<f64>; 2]| {
            parts.rotate_left(self.wide);
            stacked(count, &parts)
        };
        let estimates = |(b, solved): (usize, Option<Solved>)| {
            let Solved { values, weights, standards, .. } = solved?;
            let cases = weightings.row(b).sum();
            let units = column_products(&totals[b], &weighted[b]).mapv(|squares| ratio(1.0, squares.sqrt()));
            let loadings = |side: usize| {
                let Standard { multipliers, squares, .. } = &standards[side];
                let factors = multipliers * &squares.mapv(|squares| ratio(1.0, squares.sqrt()));
                scale_rows(&products[side].slice(s![.., b * count..(b + 1) * count]), &factors) * &units
            };
            let (weights, eigenvalues) = (in_order(weights), values / cases);
            let [direct, coordinates] = [&units * cases.sqrt(), eigenvalues.sqrt()].map(|factors| &weights * &factors);
            Some(Estimates { eigenvalues, stack: vec![weights, in_order([0, 1].map(loadings)), direct, coordinates] })
        };
        solved.into_iter().enumerate().map(estimates).collect()
    }

    fn solve(&self, weightings: ArrayView2<f64>) -> Vec<Option<Solved>> {
        let (batch, rows) = weightings.dim();
        let count = self.count;
        let totals = weightings.sum_axis(Axis(1));
        let [sums, squares] = [product(&weightings, &self.narrow), product(&weightings, &self.narrow.pow2())];
        let narrow: Vec<Option<Standard>> = (0..batch)
            .map(|b| Standard::new(totals[b], sums.row(b), squares.row(b), self.live[1].view(), self.scales[1]))
            .collect();
        let standard = |own: &Option<Standard>| match own {
            Some(own) => (&self.narrow - &own.means) * &own.multipliers,
            None => Array2::zeros(self.narrow.dim()),
        };
        let standardized: Vec<Array2<f64>> = narrow.iter().map(standard).collect();
        let weighted: Vec<_> = standardized.iter().zip(weightings.rows()).map(|(y, own)| scale_rows(y, &own)).collect();
        let (wide, grams) = self.first_pass(weightings, &narrow);

        let leading = |gram: &Array2<f64>| {
            let eigen = eigh(gram).ok()?;
            let values = eigen.values.slice(s![..count]);
            let is_sure = values[count - 1] > LEAST_SHARE * values[0] && values[0] > 1e-200;
            is_sure.then(|| (values.sqrt(), eigen.vectors.slice(s![.., ..count]).to_owned()))
        };
        let found: Vec<_> = grams.iter().map(leading).collect();
        let image = |b: usize| match &found[b] {
            Some((values, vectors)) => product(&weighted[b], vectors) / values,
            None => Array2::zeros((rows, count)),
        };
        let images = beside(rows, &(0..batch).map(image).collect::<Vec<_>>());
        let (weights, scores) = self.second_pass(&images, &wide);

        let solved = |(b, ((found, wide), narrow)): (usize, ((Option<_>, Option<_>), Option<_>))| {
            let (values, vectors): (Array1<f64>, Array2<f64>) = found?;
            let place = s![.., b * count..(b + 1) * count];
            let mean = scale_rows(&scores.slice(place), &weightings.row(b)).sum_axis(Axis(0)) / totals[b];
            let scores = [&scores.slice(place) - &mean, product(&standardized[b], &vectors)];
            Some(Solved {
                values,
                weights: [weights.slice(place).to_owned(), vectors],
                scores,
                standards: [wide?, narrow?],
            })
        };
        found.into_iter().zip(wide).zip(narrow).enumerate().map(solved).collect()
    }

    /// Each weighting's standard of the wide set, and C'C for its cross-products C with the `narrow` one in its own.
    fn first_pass(
        &self,
        weightings: ArrayView2<f64>,
        narrow: &[Option<Standard>],
    ) -> (Vec<Option<Standard>>, Vec<Array2<f64>>) {
        let (batch, width) = (weightings.nrows(), self.narrow.ncols());
        let zeros = Array1::zeros(self.live[0].len());
        let mut standards =
            vec![Some(Standard { means: zeros.clone(), multipliers: zeros.clone(), squares: zeros }); batch];
        let mut grams = vec![Array2::zeros((width, width)); batch];
        let totals = weightings.sum_axis(Axis(1));
        let change = |own| Change::new(own, Some(&self.weights), &self.narrow);
        let mut changes: Vec<Change> = weightings.rows().into_iter().map(change).collect();
        for piece in &self.pieces {
            let place = s![piece.columns.clone()];
            for (b, (whole, gram)) in standards.iter_mut().zip(&mut grams).enumerate() {
                let mut found = changes[b].sums(&piece.cells);
                if changes[b].is_from_training {
                    found += &piece.sums;
                }
                let (mut cross, rest) = found.view_mut().split_at(Axis(0), width);
                let own = Standard::new(totals[b], rest.row(0), rest.row(1), self.live[0].slice(place), self.scales[0]);
                // What is taken from the training rows' sums keeps their rounding errors.
                let keeps_digits =
                    rest.row(1).iter().zip(piece.sums.row(width + 1)).all(|(own, all)| *own >= 1e-3 * all);
                let (Some(all), Some(own), Some(narrow), true) = (whole.as_mut(), own, &narrow[b], keeps_digits) else {
                    *whole = None;
                    continue;
                };
                for (j, mut row) in cross.rows_mut().into_iter().enumerate() {
                    let (mean, unit) = (narrow.means[j], narrow.multipliers[j]);
                    Zip::from(&mut row)
                        .and(rest.row(0))
                        .and(&own.multipliers)
                        .for_each(|x, sum, own| *x = (*x - mean * sum) * unit * own);
                }
                add_product(gram.view_mut(), 1.0, &cross, &cross.t());
                all.means.slice_mut(place).assign(&own.means);
                all.multipliers.slice_mut(place).assign(&own.multipliers);
                all.squares.slice_mut(place).assign(&own.squares);
            }
        }
        (standards, grams)
    }

    /// The wide set's weights and its uncentred scores, from the `images` of the narrow set's weights.
    fn second_pass(&self, images: &Array2<f64>, standards: &[Option<Standard>]) -> (Array2<f64>, Array2<f64>) {
        let mut weights = Array2::zeros((self.live[0].len(), images.ncols()));
        let (rows, width) = images.dim();
        let mut scores = Array2::zeros((rows, width));
        let mut part = Panel::zeros(rows, width);
        self.for_each_product(images, |Piece { columns, cells, .. }, products| {
            let mut twice = Panel::zeros(columns.len(), width);
            for (column, products) in products.rows().into_iter().enumerate() {
                let Some(own) = &standards[column / self.count] else { continue };
                for ((j, &product), &multiplier) in
                    products.indexed_iter().zip(own.multipliers.slice(s![columns.clone()]))
                {
                    weights[[columns.start + j, column]] = product * multiplier;
                    twice.row_mut(j)[column] = product * multiplier * multiplier;
                }
            }
            multiply(&mut part, 0, 0..rows, Factor::at(cells, 0, 0), &twice);
            scores += &part.view();
        });
        (weights, scores)
    }

    /// Hands over each piece with its products, a row for each of some `columns`.
    fn for_each_product(&self, columns: &Array2<f64>, mut take: impl FnMut(&Piece, ArrayView2<f64>)) {
        let (left, count) = (Panel::copy_of(&columns.t()), columns.ncols());
        let mut products = Panel::zeros(count, PIECE);
        for piece in &self.pieces {
            multiply(&mut products, 0, 0..count, Factor::at(&left, 0, 0), &piece.cells);
            take(piece, products.view().slice(s![.., ..piece.columns.len()]));
        }
    }
}

fn beside(rows: usize, parts: &[Array2<f64>]) -> Array2<f64> {
    side_by_side(rows, &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
}
