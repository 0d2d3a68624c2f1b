//! A checksum that tells whether data are still those of a fit.
//!
//! It is a sum over cells, so pieces may come in any order, and a pass that reads the data anyway
//! can take it along.

use std::ops::Range;

use super::columns::Values;
use super::layout::Block;
use super::{Columns, Data, Kind, Layout, RowList, Sample};
use crate::linalg::kernels::{folded, mix, vectorized};
use crate::linalg::{fold_spans, spans};

/// One odd multiplier for each index.
fn keys(salt: u64, indices: impl Iterator<Item = usize>) -> Vec<u64> {
    indices.map(|index| mix(salt ^ index as u64) | 1).collect()
}

pub(super) fn row_keys(rows: RowList) -> Vec<u64> {
    keys(0, rows.iter())
}

pub(super) fn column_keys(columns: Range<usize>) -> Vec<u64> {
    keys(u64::MAX, columns)
}

/// A cell's term is its folded bits times the keys of its row and its column.
fn of_cells(cells: &[f64], stride: usize, rows: &[u64], columns: &[u64]) -> u64 {
    vectorized(
        #[inline(always)]
        || {
            let mut total = 0u64;
            for (row, &row_key) in cells.chunks(stride).zip(rows) {
                let terms = row.iter().zip(columns).map(|(&x, key)| folded(x).wrapping_mul(*key));
                total = total.wrapping_add(terms.fold(0, u64::wrapping_add).wrapping_mul(row_key));
            }
            total
        },
    )
}

pub(super) fn of_codes(codes: &[u32], rows: &[u64], column: u64) -> u64 {
    vectorized(
        #[inline(always)]
        || {
            let terms = codes.iter().zip(rows).map(|(&code, key)| u64::from(code).wrapping_mul(*key));
            terms.fold(0, u64::wrapping_add).wrapping_mul(column)
        },
    )
}

impl Layout {
    /// The checksum of the coded cells of a sample. `cells` is their part, if a pass has it already.
    pub(crate) fn fingerprint(&self, data: &Data, sample: &Sample, cells: Option<u64>) -> u64 {
        if let Some(origin) = data.origin {
            return origin;
        }
        // Rows of weight 0 have scores too, so they count here.
        let cells = cells.filter(|_| sample.len() == data.rows());
        let cells = cells.unwrap_or_else(|| self.checksum(data, &Sample::all(data.rows())));
        let weights = sample.pairs().take(if data.is_weighted() { sample.len() } else { 0 });
        weights.fold(cells ^ data.rows() as u64, |total, (row, weight)| mix(mix(total ^ row as u64) ^ weight.to_bits()))
    }

    fn checksum(&self, data: &Data, sample: &Sample) -> u64 {
        let columns = column_keys(0..self.width());
        let dense: usize =
            self.blocks.iter().filter(|block| !block.is_categorical()).map(|block| block.columns.len()).sum();
        let step = (16_384 / dense.max(1)).clamp(1, 4096);
        let piece = |positions: Range<usize>| {
            let mut total = 0u64;
            let mut buffer = Vec::new();
            for span in spans(positions, step) {
                let rows = sample.rows(span);
                let keys = row_keys(rows);
                for block in self.blocks_in(&(0..self.width())) {
                    let columns = &columns[block.columns.clone()];
                    total = total.wrapping_add(if let Values::Categorical { .. } = block.source(data).values {
                        of_codes(&block.codes(data, rows), &keys, columns[0])
                    } else {
                        let (cells, stride) = self.cells(data, rows, &block.columns, &mut buffer);
                        of_cells(cells, stride, &keys, columns)
                    });
                }
            }
            total
        };
        fold_spans(0..sample.len(), 16 * step, &piece, &u64::wrapping_add)
    }

    /// Whether `data` have the blocks of this layout, with the same levels.
    pub(crate) fn describes(&self, data: &Data) -> bool {
        let blocks = || {
            data.all_sets().enumerate().flat_map(|(set, source)| source.blocks.iter().map(move |block| (set, block)))
        };
        let same = |((set, columns), block): ((usize, &Columns), &Block)| {
            let levels = match &block.kind {
                Kind::Categorical { levels, .. } => Some(&levels[..]),
                _ => None,
            };
            set == block.set && columns.width == block.variables() && columns.levels() == levels
        };
        self.has_covariates == data.covariates.is_some()
            && blocks().count() == self.blocks.len()
            && blocks().zip(&self.blocks).all(same)
    }
}
