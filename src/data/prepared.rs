//! Products with the prepared matrix X, which is never formed whole.

use std::ops::Range;

use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView2, Axis, aview1, s};

use super::{Data, Layout, Preparation, RowList, Sample};
use crate::linalg::kernels::{Gram, Panel, add_scaled, transpose};
use crate::linalg::{add_product, column_products, fold_spans, for_each_piece, map_pieces, product, scale_rows, spans};
use crate::{Error, Result, memory};

/// The most cells that one piece of X holds.
const PIECE: usize = 1 << 15;

/// A prepared sample: its rows, its cross-products, or both.
#[derive(Clone)]
pub(crate) struct Prepared<'a> {
    pub layout: &'a Layout,
    pub preparation: Preparation,
    pub rows: Option<(&'a Data<'a>, &'a Sample)>,
    /// X'X, weighted.
    pub products: Option<Array2<f64>>,
}

impl<'a> Prepared<'a> {
    pub(crate) fn sample(&self) -> Result<(&'a Data<'a>, &'a Sample)> {
        self.rows.ok_or(Error::NeedsRows { what: "this solver" })
    }

    /// The prepared `columns` at some positions of the sample, times the roots of the weights.
    pub(crate) fn weighted(&self, positions: Range<usize>, columns: Range<usize>) -> Result<Array2<f64>> {
        let (data, sample) = self.sample()?;
        let mut piece = self.preparation.matrix(self.layout, data, sample.rows(positions.clone()), columns);
        if let Some(weights) = sample.weights(positions) {
            piece *= &aview1(weights).mapv(f64::sqrt).insert_axis(Axis(1));
        }
        Ok(piece)
    }

    /// X'X for some columns.
    pub(crate) fn gram(&self, columns: Range<usize>) -> Result<Array2<f64>> {
        if let Some(products) = &self.products {
            return Ok(products.slice(s![columns.clone(), columns]).to_owned());
        }
        let (data, sample) = self.sample()?;
        Ok(sum_of_outer_products(sample.len(), sample.all_weights(), columns.len(), |span, panel| {
            let stride = panel.stride();
            self.preparation.read(self.layout, data, sample.rows(span), columns.clone(), panel.values_mut(), stride);
        }))
    }

    /// XX' over the live ones of `columns`.
    pub(crate) fn row_gram(&self, columns: Range<usize>) -> Result<Array2<f64>> {
        let (data, sample) = self.sample()?;
        let rows = sample.rows(0..sample.len());
        let n = sample.len();
        let mut gram = sum_of_outer_products(columns.len(), None, n, |span, panel| {
            let part = columns.start + span.start..columns.start + span.end;
            let piece = self.preparation.matrix(self.layout, data, rows, part.clone());
            let stride = panel.stride();
            let cells = piece.as_slice().unwrap_or_default();
            transpose(panel.values_mut(), stride, n, |row| &cells[row * span.len()..][..span.len()], |x| x);
            (0..span.len()).filter(|j| !self.preparation.live[part.start + j]).for_each(|j| panel.row_mut(j).fill(0.0));
        });
        if let Some(weights) = sample.all_weights() {
            let roots = aview1(weights).mapv(f64::sqrt);
            gram = gram * &roots * roots.view().insert_axis(Axis(1));
        }
        Ok(gram)
    }

    /// X'Y for some columns of X, where Y has a row for each position and X is as in [`Self::weighted`].
    pub(crate) fn transposed_times(&self, columns: Range<usize>, y: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        if let Some(item) = self.large_item(&columns) {
            return self.item_times(item, y);
        }
        let mut result = Array2::zeros((columns.len(), y.ncols()));
        let pieces = result.axis_chunks_iter_mut(Axis(0), 256).zip(spans(columns, 256));
        map_pieces::<_, _, Result<()>>(pieces, |(mut target, part)| {
            for span in spans(0..y.nrows(), PIECE / part.len()) {
                add_product(
                    target.view_mut(),
                    1.0,
                    &self.weighted(span.clone(), part.clone())?.t(),
                    &y.slice(s![span, ..]),
                );
            }
            Ok(())
        })?;
        Ok(result)
    }

    /// (XW)'(XW), for weights of some columns.
    pub(crate) fn gram_of(&self, columns: Range<usize>, weights: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        if let Some(products) = &self.products {
            return Ok(product(&weights.t(), &product(&products.slice(s![columns.clone(), columns]), weights)));
        }
        let (data, sample) = self.sample()?;
        Ok(sum_of_outer_products(sample.len(), sample.all_weights(), weights.ncols(), |span, panel| {
            let scores =
                self.preparation.project_rows(self.layout, data, sample.rows(span.clone()), columns.clone(), weights);
            panel.view_mut().slice_mut(s![..span.len(), ..]).assign(&scores);
        }))
    }

    /// The weighted sum of squares of each of some columns.
    pub(crate) fn column_squares(&self, columns: Range<usize>) -> Result<Array1<f64>> {
        if let Some(products) = &self.products {
            return Ok(columns.map(|j| products[[j, j]]).collect());
        }
        let (data, sample) = self.sample()?;
        if let Some(item) = self.large_item(&columns) {
            let mut counts = Array1::<f64>::zeros(columns.len());
            for (code, (_, weight)) in item.codes(data, sample.rows(0..sample.len())).into_iter().zip(sample.pairs()) {
                counts.get_mut(code as usize).into_iter().for_each(|count| *count += weight);
            }
            let shares = aview1(&self.preparation.mean[columns]);
            return Ok(&counts * &(1.0 - 2.0 * &shares) + shares.pow2() * counts.sum());
        }
        spans(0..sample.len(), PIECE / columns.len()).try_fold(Array1::zeros(columns.len()), |sums, span| {
            Ok(sums + self.weighted(span, columns.clone())?.pow2().sum_axis(Axis(0)))
        })
    }

    /// The root of the weight at each position.
    pub(crate) fn roots(&self) -> Result<Array1<f64>> {
        Ok(self.sample()?.1.pairs().map(|(_, weight)| weight.sqrt()).collect())
    }

    /// For each column w of `weights`, the weighted products between the sets' scores X_k w_k (columns × K × K).
    pub(crate) fn set_products(&self, weights: &ArrayRef2<f64>) -> Result<Array3<f64>> {
        let sets = self.layout.main_sets();
        let own = |set: &Range<usize>| weights.slice(s![set.clone(), ..]);
        let mut all = Array3::zeros((weights.ncols(), sets.len(), sets.len()));
        if let Some(products) = &self.products {
            for (k, set) in sets.iter().enumerate() {
                let image = product(&products.slice(s![.., set.clone()]), &own(set));
                for (j, other) in sets.iter().enumerate() {
                    all.slice_mut(s![.., j, k])
                        .assign(&column_products(&own(other), &image.slice(s![other.clone(), ..])));
                }
            }
            return Ok(all);
        }
        let (data, sample) = self.sample()?;
        for span in spans(0..sample.len(), 1024) {
            let mut scores = Array3::zeros((weights.ncols(), sets.len(), span.len()));
            let roots: Array1<f64> = span.clone().map(|position| sample.weight(position).sqrt()).collect();
            for (mut target, set) in scores.axis_iter_mut(Axis(1)).zip(sets) {
                let rows =
                    self.preparation.project_rows(self.layout, data, sample.rows(span.clone()), set.clone(), &own(set));
                target.assign(&(&rows.t() * &roots));
            }
            all.outer_iter_mut().zip(scores.outer_iter()).for_each(|(sums, z)| add_product(sums, 1.0, &z, &z.t()));
        }
        Ok(all)
    }

    /// The weighted sum of squares of each column of XW.
    pub(crate) fn squares_of(&self, columns: Range<usize>, weights: &ArrayRef2<f64>) -> Result<Array1<f64>> {
        if let Some(products) = &self.products {
            let image = product(&products.slice(s![columns.clone(), columns]), weights);
            return Ok(column_products(weights, &image));
        }
        let (data, sample) = self.sample()?;
        let piece = |span: Range<usize>| {
            let scores =
                self.preparation.project_rows(self.layout, data, sample.rows(span.clone()), columns.clone(), weights);
            let counts: Array1<f64> = span.map(|position| sample.weight(position)).collect();
            scale_rows(&scores.pow2(), &counts).sum_axis(Axis(0))
        };
        Ok(fold_spans(0..sample.len(), 1024, &piece, &|first, second| first + second))
    }
}

/// R'DR, for a matrix R of `count` rows that `fill` writes to a panel a span at a time. D holds the `weights`.
pub(crate) fn sum_of_outer_products(
    count: usize,
    weights: Option<&[f64]>,
    width: usize,
    fill: impl Fn(Range<usize>, &mut Panel) + Sync,
) -> Array2<f64> {
    let piece = |rows: Range<usize>| {
        let mut sums = Panel::zeros(width, width);
        let mut panel = Panel::zeros(Gram::DEPTH.min(rows.len()), width);
        let mut gram = Gram::new(width, rows.len());
        for span in spans(rows, Gram::DEPTH) {
            fill(span.clone(), &mut panel);
            gram.load(&panel, 0..span.len(), weights.map(|weights| &weights[span]));
            gram.add_to(&mut sums, &[]);
        }
        sums
    };
    let cells = (width * width).max(1);
    let leaf = count.div_ceil(((1 << 24) / cells).clamp(2, 64)).max((1 << 24) / cells).max(256);
    let mut sums = fold_spans(0..count, leaf, &piece, &|mut first, second| {
        add_scaled(first.values_mut(), 1.0, second.values());
        first
    });
    sums.mirror_lower();
    sums.view().to_owned()
}

impl Preparation {
    /// XW for all rows of `data`, in parallel.
    pub(crate) fn project(
        &self,
        layout: &Layout,
        data: &Data,
        columns: Range<usize>,
        weights: &ArrayRef2<f64>,
    ) -> Result<Array2<f64>> {
        let n = data.rows();
        let width = weights.ncols();
        memory::require(2.0 * n as f64 * width as f64, || format!("scores of {n} rows × {width}"))?;
        let mut result = Array2::zeros((n, width));
        let pieces = result.axis_chunks_iter_mut(Axis(0), 512).zip(spans(0..n, 512));
        for_each_piece(pieces, |(mut target, span)| {
            target.assign(&self.project_rows(layout, data, span.into(), columns.clone(), weights));
        });
        Ok(result)
    }

    /// XW for the listed rows. `weights` has one row for each of `columns`, which are whole blocks.
    pub(crate) fn project_rows(
        &self,
        layout: &Layout,
        data: &Data,
        rows: RowList,
        columns: Range<usize>,
        weights: &ArrayRef2<f64>,
    ) -> Array2<f64> {
        let mut result = Array2::zeros((rows.len(), weights.ncols()));
        let own = |part: &Range<usize>| -> ArrayView2<f64> {
            weights.slice(s![part.start - columns.start..part.end - columns.start, ..])
        };
        let add_dense = |result: &mut Array2<f64>, run: Range<usize>| {
            for part in spans(run, (PIECE / rows.len().max(1)).max(64)) {
                add_product(result.view_mut(), 1.0, &self.matrix(layout, data, rows, part.clone()), &own(&part));
            }
        };
        let mut start = columns.start;
        let items = layout.blocks_in(&columns).filter(|block| block.is_categorical());
        // An item's row is a look-up, however many levels it has.
        for block in items.filter(|_| !self.is_adjusted()) {
            add_dense(&mut result, start..block.columns.start);
            start = block.columns.end;
            let shares = aview1(&self.mean[block.columns.clone()]).insert_axis(Axis(0));
            let table = own(&block.columns);
            let means = product(&shares, &table);
            for (i, code) in
                block.codes(data, rows).into_iter().enumerate().filter(|&(_, code)| (code as usize) < table.nrows())
            {
                (0..table.ncols()).for_each(|j| result[[i, j]] += table[[code as usize, j]] - means[[0, j]]);
            }
        }
        add_dense(&mut result, start..columns.end);
        result
    }
}
