//! Sums of prepared rows, in which an item with many levels is counted and never written out.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, Axis, aview1};

use super::layout::Block;
use super::{Labelling, Prepared};
use crate::linalg::{add_product, spans};
use crate::{Result, memory};

impl Prepared<'_> {
    /// The block that `columns` are, if it is a large item that has only been centred.
    pub(super) fn large_item(&self, columns: &Range<usize>) -> Option<&Block> {
        let block = self.layout.blocks_in(columns).next()?;
        (block.is_large_item() && block.columns == *columns && !self.preparation.is_adjusted()).then_some(block)
    }

    /// Adds to a row for each level, and centres the result.
    fn by_level(&self, item: &Block, width: usize, mut add: impl FnMut(usize, &mut [f64])) -> Result<Array2<f64>> {
        let (data, sample) = self.sample()?;
        let levels = item.columns.len();
        let mut sums = vec![0.0; levels * width];
        for (position, code) in item.codes(data, sample.rows(0..sample.len())).into_iter().enumerate() {
            if (code as usize) < levels {
                add(position, &mut sums[code as usize * width..][..width]);
            }
        }
        let mut sums = Array2::from_shape_vec((levels, width), sums).expect("the sums have this shape");
        let shares = aview1(&self.preparation.mean[item.columns.clone()]);
        let totals = sums.sum_axis(Axis(0));
        add_product(sums.view_mut(), -1.0, &shares.insert_axis(Axis(1)), &totals.insert_axis(Axis(0)));
        Ok(sums)
    }

    /// [`Self::transposed_times`] for an item.
    pub(super) fn item_times(&self, item: &Block, y: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let sample = self.sample()?.1;
        self.by_level(item, y.ncols(), |position, sums| {
            let root = sample.weight(position).sqrt();
            sums.iter_mut().zip(y.row(position)).for_each(|(sum, y)| *sum += root * y);
        })
    }

    /// The weighted sums of the prepared `columns` in each group of positions (groups × columns).
    pub(crate) fn group_sums(&self, columns: Range<usize>, groups: &Labelling) -> Result<Array2<f64>> {
        let (data, sample) = self.sample()?;
        let shape = (groups.count, columns.len());
        memory::require(4.0 * shape.0 as f64 * shape.1 as f64, || {
            format!("a dense table of {} × {}", shape.0, shape.1)
        })?;
        if let Some(item) = self.large_item(&columns) {
            let add = |position, sums: &mut [f64]| sums[groups.labels[position]] += sample.weight(position);
            return Ok(self.by_level(item, groups.count, add)?.t().as_standard_layout().into_owned());
        }
        let mut sums = Array2::zeros(shape);
        for span in spans(0..sample.len(), 256) {
            let cells = self.preparation.matrix(self.layout, data, sample.rows(span.clone()), columns.clone());
            for (position, cells) in span.zip(cells.rows()) {
                sums.row_mut(groups.labels[position]).scaled_add(sample.weight(position), &cells);
            }
        }
        Ok(sums)
    }
}
