//! Cross-products of the coded columns before centring, in one pass. They add and subtract.
//!
//! The *raw* columns are the coded ones less their shift, with 0 for a passive cell; then a
//! column of ones; then, for each variable with passive cells, the indicator of those cells.
//! Every prepared column is a sum of three raw ones. Items are counted, never expanded.

use std::ops::Range;

use ndarray::Array2;

use super::checks::has_room;
use super::fingerprint::{column_keys, of_codes, row_keys};
use super::layout::Block;
use super::{Data, Layout, RowList, Sample, locate_bad_cell};
use crate::linalg::kernels::{Gram, Intake, PairCounter, Panel, add_scaled, padded, vectorized};
use crate::linalg::{fold_spans, offsets, spans};
use crate::{Result, memory};

/// A sum of raw columns, as (index, factor) pairs.
pub(super) type MomentTerms = [(usize, f64); 3];

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moments {
    pub(super) sums: Array2<f64>,
    /// The diagonal before any subtraction, which sets the size of the rounding errors.
    pub(super) magnitude: Vec<f64>,
}

impl Moments {
    fn new(sums: Array2<f64>) -> Self {
        Self { magnitude: sums.diag().to_vec(), sums }
    }

    /// The moments of a sample, and the checksum of its cells.
    pub(crate) fn of(layout: &Layout, data: &Data, sample: &Sample) -> Result<(Self, u64)> {
        if layout.blocks.iter().any(|block| block.columns.is_empty() && block.gaps.is_empty()) {
            return Err(locate_bad_cell(layout, data, sample, 0));
        }
        let size = layout.raw_width();
        let leaves = ((1 << 24) / (size * size)).clamp(2, 64);
        memory::require(8.0 * (size as f64).powi(2), || layout.widest())?;
        let pass = Pass::new(layout, data, sample);
        let leaf = sample.len().div_ceil(leaves).max((1 << 26) / (size * size)).max(512);
        let sums = fold_spans(0..sample.len(), leaf, &|positions| pass.sum(positions), &Sums::add);
        let checksum = sums.checksum;
        let stray = sums.stray;
        let moments = Self::new(pass.arrange(sums));
        match moments.magnitude.iter().position(|&squares| !has_room(squares)).or(stray.then_some(0)) {
            Some(column) => Err(locate_bad_cell(layout, data, sample, column)),
            None => Ok((moments, checksum)),
        }
    }

    /// The raw cross-products of some coded columns.
    pub(crate) fn of_coded(&self, columns: Range<usize>) -> Array2<f64> {
        self.sums.slice(ndarray::s![columns.clone(), columns]).to_owned()
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::new(&self.sums + &other.sums)
    }

    /// `None` if `other` holds nearly all of a column, so that the difference would lose its digits.
    pub(crate) fn minus(&self, other: &Self) -> Option<Self> {
        let sums = &self.sums - &other.sums;
        let is_exact = |before: f64, after: f64| after == 0.0 && before.fract() == 0.0 && before < 1e12;
        let is_accurate = self
            .magnitude
            .iter()
            .zip(sums.diag())
            .all(|(&before, &after)| after > 1e-4 * before || is_exact(before, after));
        is_accurate.then(|| Self { sums, magnitude: self.magnitude.clone() })
    }

    /// The moments of other columns, each a sum of raw ones.
    pub(super) fn of_sums(&self, columns: &[MomentTerms]) -> Self {
        let combine = |sums: &Array2<f64>| {
            let mut result = Array2::zeros((columns.len(), sums.ncols()));
            for (mut row, terms) in result.rows_mut().into_iter().zip(columns) {
                terms
                    .iter()
                    .filter(|term| term.1 != 0.0)
                    .for_each(|&(raw, factor)| row.scaled_add(factor, &sums.row(raw)));
            }
            result
        };
        Self::new(combine(&combine(&self.sums).t().as_standard_layout().into_owned()))
    }
}

impl Layout {
    pub(super) fn raw_width(&self) -> usize {
        self.width() + 1 + self.gaps().count()
    }

    /// For each coded column, the raw column that marks its passive cells.
    pub(super) fn gap_columns(&self) -> Vec<Option<usize>> {
        let mut raw = vec![None; self.width()];
        for (index, columns) in self.gaps().enumerate() {
            raw[columns].fill(Some(self.width() + 1 + index));
        }
        raw
    }
}

/// Sums over some rows: of the dense raw columns, of the items' slots, and between the two.
struct Sums {
    dense: Panel,
    counts: Panel,
    mixed: Panel,
    checksum: u64,
    /// Whether an item is missing where the layout allows no gap.
    stray: bool,
}

impl Sums {
    fn add(mut self, other: Self) -> Self {
        add_scaled(self.dense.values_mut(), 1.0, other.dense.values());
        add_scaled(self.counts.values_mut(), 1.0, other.counts.values());
        add_scaled(self.mixed.values_mut(), 1.0, other.mixed.values());
        Self { checksum: self.checksum.wrapping_add(other.checksum), stray: self.stray || other.stray, ..self }
    }
}

struct Pass<'a> {
    layout: &'a Layout,
    data: &'a Data<'a>,
    sample: &'a Sample,
    dense: Vec<&'a Block>,
    /// Where each of `dense` lies among the dense columns.
    places: Vec<Range<usize>>,
    items: Vec<&'a Block>,
    /// The raw column of each dense column: the coded ones, the ones, the gaps.
    dense_raw: Vec<usize>,
    /// The dense columns of each variable with gaps.
    dense_gaps: Vec<Range<usize>>,
    shift: Vec<f64>,
    /// An item has a slot for each level, and one more for its gaps.
    slots: Vec<Range<usize>>,
    slot_raw: Vec<usize>,
    keys: Vec<u64>,
}

impl<'a> Pass<'a> {
    fn new(layout: &'a Layout, data: &'a Data<'a>, sample: &'a Sample) -> Self {
        let (items, dense): (Vec<&Block>, Vec<&Block>) =
            layout.blocks_in(&(0..layout.width())).partition(|block| block.is_categorical());
        let gap_columns = layout.gap_columns();
        let mut dense_raw: Vec<usize> = dense.iter().flat_map(|block| block.columns.clone()).collect();
        let shift = dense_raw.iter().map(|&column| layout.shift[column]).collect();
        dense_raw.push(layout.width());
        let mut dense_gaps = Vec::new();
        let places = offsets(dense.iter().map(|block| block.columns.len()));
        for (block, place) in dense.iter().zip(&places) {
            for columns in block.gaps.iter().map(|&variable| block.columns_of(variable)) {
                let start = place.start + columns.start - block.columns.start;
                dense_gaps.push(start..start + columns.len());
                dense_raw.extend(gap_columns[columns.start]);
            }
        }
        let slots = offsets(items.iter().map(|block| block.columns.len() + block.gaps.len()));
        let slot_raw =
            items.iter().flat_map(|block| block.columns.clone().chain(gap_columns[block.columns.start])).collect();
        let keys = column_keys(0..layout.width());
        Self { layout, data, sample, dense, places, items, dense_raw, dense_gaps, shift, slots, slot_raw, keys }
    }

    fn sum(&self, positions: Range<usize>) -> Sums {
        let width = self.dense_raw.len();
        let slots = self.slot_raw.len();
        let dense = Panel::zeros(width, width);
        let counts = Panel::zeros(slots, slots);
        let mixed = Panel::zeros(slots, width);
        let mut sums = Sums { dense, counts, mixed, checksum: 0, stray: false };
        let mut gram = Gram::new(width, positions.len());
        let mut counter = PairCounter::new(self.slots.clone());
        let end = positions.end;
        let mut by_column = vec![0u64; self.shift.len()];
        let mut row = vec![0.0; padded(width)];
        let mut codes = Vec::new();
        let mut buffer = Vec::new();
        let mut ahead = Vec::new();
        for chunk in spans(positions, 4096) {
            let rows = self.sample.rows(chunk.clone());
            let keys = row_keys(rows);
            self.read_items(rows, &keys, &mut codes, &mut sums);
            counter.add(&mut sums.counts, &codes, self.sample.weights(chunk.clone()));
            for span in spans(chunk.clone(), Gram::DEPTH).filter(|_| width > 1) {
                let first = span.start - chunk.start;
                let weights = self.sample.weights(span.clone());
                let mut intake = Intake { shift: &self.shift, checksums: &mut by_column, row_keys: &keys[first..] };
                self.read_dense(self.sample.rows(span.clone()), &mut intake, &mut gram, &mut buffer);
                for i in (0..span.len()).filter(|_| slots > 0) {
                    gram.copy_row(i, &mut row);
                    for (slots, codes) in self.slots.iter().zip(codes.chunks_exact(chunk.len())) {
                        let total = sums.mixed.row_mut(slots.start + codes[first + i] as usize);
                        add_scaled(total, weights.map_or(1.0, |weights| weights[i]), &row[..width]);
                    }
                }
                if let Some(weights) = weights {
                    gram.weigh(weights);
                }
                let next = self.sample.rows(span.end..end.min(span.end + Gram::DEPTH));
                ahead.clear();
                for cells in self.dense.iter().filter_map(|block| block.doubles(self.data, next)) {
                    // Twelve cache lines to a tile: main memory is too slow to give it one at each step.
                    ahead.extend(cells.chunks(96));
                }
                gram.add_to(&mut sums.dense, &ahead);
            }
        }
        let terms = by_column.iter().zip(&self.dense_raw).map(|(sum, &column)| sum.wrapping_mul(self.keys[column]));
        Sums { checksum: terms.fold(sums.checksum, u64::wrapping_add), ..sums }
    }

    /// Sets `codes` to the slots of the rows, item after item. Adds to the checksum, and notes a stray code.
    fn read_items(&self, rows: RowList, row_keys: &[u64], codes: &mut Vec<u32>, sums: &mut Sums) {
        codes.clear();
        for (block, slots) in self.items.iter().zip(&self.slots) {
            let own = block.codes(self.data, rows);
            let last = slots.len() as u32 - 1;
            sums.checksum = sums.checksum.wrapping_add(of_codes(&own, row_keys, self.keys[block.columns.start]));
            vectorized(
                #[inline(always)]
                || {
                    sums.stray |= block.gaps.is_empty() && own.iter().fold(0, |most, &code| code.max(most)) > last;
                    codes.extend(own.iter().map(|&code| code.min(last)));
                },
            );
        }
    }

    /// Gives `gram` the dense raw columns of some rows.
    fn read_dense(&self, rows: RowList, intake: &mut Intake, gram: &mut Gram, buffer: &mut Vec<f64>) {
        let ones = self.shift.len();
        gram.hold(rows.len());
        let in_place: Option<Vec<_>> = self.dense.iter().map(|block| block.doubles(self.data, rows)).collect();
        // Narrow blocks are joined first, since their rows would fill few vectors.
        if let Some(blocks) = in_place.filter(|blocks| 8 * blocks.len() <= ones) {
            self.places.iter().zip(blocks).for_each(|(place, cells)| gram.take(place.clone(), cells, intake));
        } else {
            buffer.resize(rows.len() * ones, 0.0);
            for (block, place) in self.dense.iter().zip(&self.places) {
                block.read(self.data, rows, 0..place.len(), &mut buffer[place.start..], ones);
            }
            gram.take(0..ones, buffer, intake);
        }
        gram.column_mut(ones).for_each(|x| *x = 1.0);
        let mut passive = [false; Gram::DEPTH];
        for (index, columns) in self.dense_gaps.iter().enumerate() {
            // A passive cell is NaN in all columns of its variable.
            for column in columns.clone() {
                for (x, passive) in gram.column_mut(column).zip(&mut passive) {
                    *passive = x.is_nan();
                    *x = if *passive { 0.0 } else { *x };
                }
            }
            gram.column_mut(ones + 1 + index).zip(&passive).for_each(|(x, &passive)| *x = passive.into());
        }
    }

    /// Puts the sums in the order of the raw columns.
    fn arrange(&self, mut sums: Sums) -> Array2<f64> {
        let size = self.layout.raw_width();
        let ones = self.shift.len();
        // Counts are exact, and are all there is of the column of ones when no column is dense.
        sums.dense.row_mut(ones)[ones] = self.sample.total();
        (0..self.slot_raw.len()).for_each(|slot| sums.mixed.row_mut(slot)[ones] = sums.counts.row(slot)[slot]);
        let mut raw = Array2::zeros((size, size));
        let mut place = |i: usize, columns: &[usize], values: &[f64]| {
            columns.iter().zip(values).for_each(|(&j, &x)| (raw[[i, j]], raw[[j, i]]) = (x, x));
        };
        for (index, &i) in self.dense_raw.iter().enumerate() {
            place(i, &self.dense_raw[..=index], sums.dense.row(index));
        }
        for (index, &i) in self.slot_raw.iter().enumerate() {
            place(i, &self.slot_raw[..=index], sums.counts.row(index));
            place(i, &self.dense_raw, sums.mixed.row(index));
        }
        raw
    }
}
