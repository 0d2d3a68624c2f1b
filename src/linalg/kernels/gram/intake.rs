//! Takes raw cells into the strips. One pass shifts them and adds them to a checksum, since each
//! further pass would cost a twentieth of a tall fit.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::Gram;
use crate::linalg::kernels::simd::{dispatched, tallest};

/// The rows that are taken together.
pub(super) const ROWS: usize = 4;

/// What a cell gives to a checksum, before the keys multiply it.
#[inline(always)]
pub fn folded(cell: f64) -> u64 {
    // Folding the halves lets a change of sign reach the low bits.
    cell.to_bits() ^ cell.to_bits() >> 32
}

/// What becomes of cells. `shift` and `checksums` have an entry for each column of the [`Gram`] that is written.
pub struct Intake<'a> {
    /// It is subtracted.
    pub shift: &'a [f64],
    /// Each gains its column's [`folded`] cells, times the keys of their rows.
    pub checksums: &'a mut [u64],
    /// One for each row.
    pub row_keys: &'a [u64],
}

impl Gram {
    /// Writes some `columns` of the rows held, from `cells`, which has those columns alone, row after row.
    pub fn take(&mut self, columns: Range<usize>, cells: &[f64], intake: &mut Intake) {
        assert!(columns.end <= self.size && cells.len() == self.held * columns.len());
        take(self, columns, cells, intake.shift, intake.checksums, &intake.row_keys[..self.held]);
    }
}

dispatched! {
    fn take(
        _simd; gram: &'a mut Gram, columns: Range<usize>, cells: &'a [f64], shift: &'a [f64], checksums: &'a mut [u64],
        row_keys: &'a [u64]
    ) -> () {
        let (groups, rest) = row_keys.as_chunks::<ROWS>();
        let mut rows = Rows { columns: columns.clone(), cells, shift, checksums };
        for (group, keys) in groups.iter().enumerate() {
            #[cfg(target_arch = "x86_64")]
            if super::avx2::runs_on::<S>() && columns.start.next_multiple_of(4) < columns.end {
                let done = columns.start.next_multiple_of(4)..columns.end / 4 * 4;
                // SAFETY: the processor has the instructions.
                unsafe { super::avx2::take::<S>(gram, &mut rows, group * ROWS, done.clone(), keys) };
                rows.take_singly::<S, ROWS>(gram, group * ROWS, columns.start..done.start, keys);
                rows.take_singly::<S, ROWS>(gram, group * ROWS, done.end..columns.end, keys);
                continue;
            }
            rows.take_singly::<S, ROWS>(gram, group * ROWS, columns.clone(), keys);
        }
        for (row, &key) in (groups.len() * ROWS..).zip(rest) {
            rows.take_singly::<S, 1>(gram, row, columns.clone(), &[key]);
        }
    }
}

/// The arguments of [`Gram::take`].
pub(super) struct Rows<'a> {
    pub columns: Range<usize>,
    pub cells: &'a [f64],
    pub shift: &'a [f64],
    pub checksums: &'a mut [u64],
}

impl<'a> Rows<'a> {
    /// The cells of `N` rows from `first` on, in some of the columns.
    #[inline(always)]
    pub fn part<const N: usize>(&self, first: usize, part: &Range<usize>) -> [&'a [f64]; N] {
        let mut rows = [&[][..]; N];
        for (i, row) in rows.iter_mut().enumerate() {
            *row = &self.cells[(first + i) * self.columns.len() + part.start - self.columns.start..][..part.len()];
        }
        rows
    }

    /// Takes those cells, without vectors.
    #[inline(always)]
    fn take_singly<S: Simd, const N: usize>(
        &mut self,
        gram: &mut Gram,
        first: usize,
        part: Range<usize>,
        keys: &[u64; N],
    ) {
        if part.is_empty() {
            return;
        }
        let rows = self.part::<N>(first, &part);
        let across = tallest::<S>();
        let stride = gram.strips.stride();
        for (j, column) in part.enumerate() {
            let target = &mut gram.strips.values_mut()[column / across * stride + first * across..][..N * across];
            let shift = self.shift[column];
            let mut checksum = self.checksums[column];
            for i in 0..N {
                target[i * across + column % across] = rows[i][j] - shift;
                checksum = checksum.wrapping_add(folded(rows[i][j]).wrapping_mul(keys[i]));
            }
            self.checksums[column] = checksum;
        }
    }
}
