//! How each coded column is centred, scaled and freed of covariates.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayViewMut2, Axis, s};

use super::checks::has_room;
use super::layout::Block;
use super::moments::MomentTerms;
use super::{Data, Layout, Meaning, Moments, RowList, Sample, locate_bad_cell};
use crate::Result;
use crate::linalg::kernels::{prefetch, vectorized};
use crate::linalg::{add_product, fold_spans, map_pieces, ratio, spans};

/// Whether numeric columns are centred, and for each set whether they are scaled.
/// Covariates are always centred.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scaling {
    pub center: bool,
    pub scale: Vec<bool>,
}

/// The mean of every coded column in each stratum.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct GroupMeans {
    pub of_row: Vec<usize>,
    pub means: Array2<f64>,
}

/// The weighted sums of one coded column, less its shift, over its observed cells.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    count: f64,
    sum: f64,
    squares: f64,
    /// The size of the sums from which these were subtracted.
    magnitude: f64,
}

/// Counts the levels of an item. A gap where none is allowed gives NaN.
fn level_totals(item: &Block, data: &Data, sample: &Sample) -> Vec<Totals> {
    let mut counts = vec![0.0; item.columns.len()];
    let mut observed = 0.0;
    for span in spans(0..sample.len(), 4096) {
        let weights = sample.weights(span.clone());
        for (offset, code) in item.codes(data, sample.rows(span)).into_iter().enumerate() {
            let weight = weights.map_or(1.0, |weights| weights[offset]);
            match counts.get_mut(code as usize) {
                Some(count) => (*count, observed) = (*count + weight, observed + weight),
                None if item.gaps.is_empty() => counts[0] = f64::NAN,
                None => {}
            }
        }
    }
    counts.into_iter().map(|sum| Totals { count: observed, sum, squares: sum, magnitude: sum }).collect()
}

/// A prepared cell is (coded − shift − mean) × multiplier, less its stratum's mean and its
/// regression on the covariates. A passive cell is 0.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Preparation {
    /// The number of cases, n.
    pub total: f64,
    /// The number of cases in which each column is observed.
    pub observed: Vec<f64>,
    pub mean: Vec<f64>,
    pub multiplier: Vec<f64>,
    /// The sum of squares of each prepared column.
    pub squares: Vec<f64>,
    /// The norm of the rounding errors that each prepared column inherits from the input.
    pub noise: Vec<f64>,
    /// Whether each column varies. The others get weight 0.
    pub live: Vec<bool>,
    /// How many dimensions of the row space every set is known to have lost.
    pub removed: usize,
    pub groups: Option<GroupMeans>,
    /// The intercepts, and under them the coefficients of the prepared covariates.
    pub regression: Option<Array2<f64>>,
}

impl Preparation {
    pub(crate) fn from_moments(layout: &Layout, moments: &Moments, scaling: &Scaling) -> Self {
        let sums = &moments.sums;
        let ones = layout.width();
        let total = sums[[ones, ones]];
        let totals = layout.gap_columns().into_iter().enumerate().map(|(j, gap)| Totals {
            count: total - gap.map_or(0.0, |gap| sums[[gap, ones]]),
            sum: sums[[j, ones]],
            squares: sums[[j, j]],
            magnitude: moments.magnitude[j],
        });
        Self::new(layout, total, &totals.collect::<Vec<_>>(), scaling)
    }

    /// The same from a pass of its own, for data too wide for moments.
    pub(crate) fn from_rows(layout: &Layout, data: &Data, sample: &Sample, scaling: &Scaling) -> Result<Self> {
        let mut may_lack = vec![false; layout.width()];
        layout.gaps().for_each(|columns| may_lack[columns].fill(true));
        let piece = |columns: Range<usize>| {
            let width = columns.len();
            let shift = &layout.shift[columns.clone()];
            let may_lack = &may_lack[columns.clone()];
            let mut counts = vec![0.0; width];
            let mut sums = vec![0.0; width];
            let mut squares = vec![0.0; width];
            let is_plain = !sample.is_weighted() && !may_lack.contains(&true);
            let mut buffer = Vec::new();
            for span in spans(0..sample.len(), 16).filter(|_| width > 0) {
                let (cells, stride) = layout.cells(data, sample.rows(span.clone()), &columns, &mut buffer);
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, position) in cells.chunks(stride).zip(span) {
                            let shifted = row.iter().zip(shift).map(|(x, shift)| x - shift);
                            let totals = shifted.zip(&mut sums).zip(&mut squares);
                            if is_plain {
                                totals.for_each(|((x, sum), squares)| (*sum, *squares) = (*sum + x, *squares + x * x));
                                continue;
                            }
                            let weight = sample.weight(position);
                            for ((((x, sum), squares), count), &may_lack) in totals.zip(&mut counts).zip(may_lack) {
                                let (weight, x) = if x.is_nan() & may_lack { (0.0, 0.0) } else { (weight, x) };
                                *count += weight;
                                *sum += weight * x;
                                *squares += weight * x * x;
                            }
                        }
                    },
                );
            }
            if is_plain {
                counts.fill(sample.total());
            }
            let totals =
                |j: usize| Totals { count: counts[j], sum: sums[j], squares: squares[j], magnitude: squares[j] };
            (0..width).map(totals).collect::<Vec<_>>()
        };
        let blocks: Vec<&Block> = layout.blocks_in(&(0..layout.width())).collect();
        let runs = blocks.chunk_by(|first, second| !first.is_categorical() && !second.is_categorical());
        let parts: Vec<Vec<Totals>> = map_pieces(runs, |run| match run {
            [item] if item.is_categorical() => level_totals(item, data, sample),
            _ => fold_spans(run[0].columns.start..run[run.len() - 1].columns.end, 512, &piece, &|mut first, second| {
                first.extend(second);
                first
            }),
        });
        let totals = parts.concat();
        match totals.iter().position(|totals| !has_room(totals.squares)) {
            Some(column) => Err(locate_bad_cell(layout, data, sample, column)),
            None => Ok(Self::new(layout, sample.total(), &totals, scaling)),
        }
    }

    fn new(layout: &Layout, total: f64, totals: &[Totals], scaling: &Scaling) -> Self {
        let zeros = || vec![0.0; totals.len()];
        let mut mean = zeros();
        let mut multiplier = vec![1.0; totals.len()];
        let mut squares = zeros();
        let mut noise = zeros();
        let mut live = vec![false; totals.len()];
        for block in &layout.blocks {
            let center = scaling.center || !block.is_numeric() || block.set == layout.main_sets().len();
            for j in block.columns.clone() {
                let Totals { count, sum, squares: raw, magnitude } = totals[j];
                let is_empty = count <= 1e-13 * total || raw <= 1e-13 * magnitude;
                let (spread, mean_square) = match &layout.centres {
                    Some(known) => {
                        mean[j] = known.means[j];
                        (raw - mean[j] * (2.0 * sum - mean[j] * count), known.mean_squares[j])
                    }
                    None => {
                        mean[j] = if is_empty { 0.0 } else { sum / count };
                        (raw - mean[j] * sum, 1.0)
                    }
                };
                let size = (raw.max(0.0).sqrt() + layout.shift[j].abs() * count.max(0.0).sqrt()) * f64::EPSILON;
                live[j] = !is_empty && spread > 1e-13 * magnitude && spread.sqrt() > 2.0 * size;
                if live[j] {
                    if block.is_numeric() && block.meaning == Meaning::Variables && scaling.scale[block.set] {
                        multiplier[j] = (mean_square * count / spread).sqrt();
                    }
                    let offset = if center { 0.0 } else { count * (mean[j] + layout.shift[j]).powi(2) };
                    squares[j] = (spread + offset) * multiplier[j].powi(2);
                    noise[j] = size * multiplier[j];
                }
                if !center {
                    mean[j] = -layout.shift[j];
                }
            }
        }
        let removed = usize::from(scaling.center && layout.centres.is_none());
        let observed = match &layout.centres {
            Some(known) => known.observed.iter().map(|share| share * total).collect(),
            None => totals.iter().map(|totals| totals.count).collect(),
        };
        Self { total, observed, mean, multiplier, squares, noise, live, removed, groups: None, regression: None }
    }

    /// The cases of each level among `columns`; for a spline's functions, their sums.
    pub(crate) fn counts(&self, columns: Range<usize>) -> Array1<f64> {
        columns.map(|j| self.mean[j] * self.observed[j]).collect()
    }

    /// 1 for each of `columns` that varies, and else 0.
    pub(crate) fn live_mask(&self, columns: Range<usize>) -> Array1<f64> {
        self.live[columns].iter().map(|&live| f64::from(live)).collect()
    }

    pub(crate) fn is_adjusted(&self) -> bool {
        self.groups.is_some() || self.regression.is_some()
    }

    /// The cross-products of the prepared columns, over the rows of `moments`.
    pub(crate) fn products(&self, layout: &Layout, moments: &Moments) -> Array2<f64> {
        let terms = layout.gap_columns().into_iter().enumerate().map(|(j, gap)| -> MomentTerms {
            let offset = self.multiplier[j] * self.mean[j];
            [(j, self.multiplier[j]), (layout.width(), -offset), gap.map_or((0, 0.0), |gap| (gap, offset))]
        });
        moments.of_sums(&terms.collect::<Vec<_>>()).sums
    }

    /// Writes the prepared `columns` of the listed rows, one row every `stride` values.
    pub(crate) fn read(
        &self,
        layout: &Layout,
        data: &Data,
        rows: RowList,
        columns: Range<usize>,
        out: &mut [f64],
        stride: usize,
    ) {
        if !self.is_adjusted() {
            return self.standardize(layout, data, rows, columns, (out, stride), 0.0);
        }
        self.read_with_gaps(layout, data, rows, columns.clone(), out, stride);
        vectorized(
            #[inline(always)]
            || {
                for row in out.chunks_mut(stride).take(rows.len()) {
                    row[..columns.len()].iter_mut().for_each(|x| *x = if x.is_nan() { 0.0 } else { *x });
                }
            },
        );
    }

    /// [`Self::read`], with NaN for passive cells. `out` must hold whole rows.
    pub(crate) fn read_with_gaps(
        &self,
        layout: &Layout,
        data: &Data,
        rows: RowList,
        columns: Range<usize>,
        out: &mut [f64],
        stride: usize,
    ) {
        self.standardize(layout, data, rows, columns.clone(), (out, stride), f64::NAN);
        if !self.is_adjusted() {
            return;
        }
        let whole = ArrayViewMut2::from_shape((rows.len(), stride), &mut out[..rows.len() * stride]);
        let mut out = whole.expect("the slice was cut to this shape").slice_move(s![.., ..columns.len()]);
        if let Some(GroupMeans { of_row, means }) = &self.groups {
            for (mut out, row) in out.rows_mut().into_iter().zip(rows.iter()) {
                out -= &means.slice(s![of_row[row], columns.clone()]);
            }
        }
        let covariates = layout.covariate_columns();
        if let Some(regression) = self.regression.as_ref().filter(|_| columns.start < covariates.start) {
            let regression = regression.slice(s![.., columns]);
            out -= &regression.row(0);
            add_product(out, -1.0, &self.matrix(layout, data, rows, covariates), &regression.slice(s![1.., ..]));
        }
    }

    /// Writes the centred and scaled cells, and `gap` for a passive one.
    fn standardize(
        &self,
        layout: &Layout,
        data: &Data,
        rows: RowList,
        columns: Range<usize>,
        (out, stride): (&mut [f64], usize),
        gap: f64,
    ) {
        let in_place = layout.in_place(data, rows, &columns);
        let width = columns.len();
        if in_place.is_none() {
            layout.read(data, rows, columns.clone(), out, stride);
        }
        let [shift, mean, multiplier] = [&layout.shift, &self.mean, &self.multiplier].map(|all| &all[columns.clone()]);
        vectorized(
            #[inline(always)]
            move || {
                let prepared = |cell: f64, ((shift, mean), multiplier): ((&f64, &f64), &f64)| {
                    let x = (cell - shift - mean) * multiplier;
                    if x.is_nan() { gap } else { x }
                };
                for (i, row) in out.chunks_mut(stride).take(rows.len()).enumerate() {
                    let targets = row.iter_mut().zip(shift.iter().zip(mean).zip(multiplier));
                    if let Some((cells, step)) = in_place {
                        prefetch(&cells[(i + 6).min(rows.len() - 1) * step..][..width.min(256)]);
                        targets.zip(&cells[i * step..]).for_each(|((x, terms), &cell)| *x = prepared(cell, terms));
                    } else {
                        targets.for_each(|(x, terms)| *x = prepared(*x, terms));
                    }
                }
            },
        );
    }

    /// The prepared `columns` of the listed rows.
    pub(crate) fn matrix(&self, layout: &Layout, data: &Data, rows: RowList, columns: Range<usize>) -> Array2<f64> {
        let shape = (rows.len(), columns.len());
        let mut cells = vec![0.0; rows.len() * columns.len()];
        if !cells.is_empty() {
            self.read(layout, data, rows, columns, &mut cells, shape.1);
        }
        Array2::from_shape_vec(shape, cells).expect("the cells have this shape")
    }

    /// Fixes the free constant in the weights of each categorical or spline variable, so that
    /// their mean over the observed cases is 0. `weights` has one row for each of `columns`.
    pub(crate) fn center_weights(&self, layout: &Layout, columns: Range<usize>, weights: &mut Array2<f64>) {
        for block in layout.blocks_in(&columns).filter(|block| !block.is_numeric()) {
            let shares = &self.mean[block.columns.clone()];
            let mut own =
                weights.slice_mut(s![block.columns.start - columns.start..block.columns.end - columns.start, ..]);
            let total: f64 = shares.iter().sum();
            let mean =
                (&own * &ndarray::aview1(shares).insert_axis(Axis(1))).sum_axis(Axis(0)).mapv(|x| ratio(x, total));
            for (mut row, _) in own.rows_mut().into_iter().zip(shares).filter(|(_, share)| **share > 0.0) {
                row -= &mean;
            }
        }
    }
}
