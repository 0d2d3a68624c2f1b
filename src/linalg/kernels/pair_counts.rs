//! Two-way tables of all pairs of items, from their integer codes.

use std::ops::Range;

use super::panel::Panel;
use super::simd::vectorized;

/// Past this many levels, adding rows one by one beats a population count for each pair of levels.
const MOST_BITSET_LEVELS: usize = 16;

/// An integer type that holds level codes.
pub trait Code: Copy + Default + Send + Sync {
    /// The code as an index.
    fn index(self) -> usize;
}

impl Code for u8 {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }
}

impl Code for u32 {
    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
}

/// The workspace for counting.
#[derive(Debug, Clone)]
pub struct PairCounter {
    /// Where the levels of each item lie in the table.
    items: Vec<Range<usize>>,
    /// One bitset a level.
    bits: Vec<u64>,
    totals: Vec<u64>,
}

impl PairCounter {
    /// A counter for items whose levels take up the given ranges of the table. None is empty.
    pub fn new(items: Vec<Range<usize>>) -> Self {
        let levels = items.last().map_or(0, |last| last.end);
        Self { items, bits: Vec::new(), totals: vec![0; levels] }
    }

    /// Whether items of these sizes are counted by bitsets.
    pub fn uses_bitsets(mut levels: impl Iterator<Item = usize>) -> bool {
        levels.all(|levels| levels <= MOST_BITSET_LEVELS)
    }

    /// Adds the rows to the lower triangle of `table`. `codes` holds one item after another.
    pub fn add<T: Code>(&mut self, table: &mut Panel, codes: &[T], weights: Option<&[f64]>) {
        let rows = codes.len() / self.items.len().max(1);
        if rows == 0 {
            return;
        }
        if weights.is_none() && rows >= 64 && Self::uses_bitsets(self.items.iter().map(Range::len)) {
            return vectorized(
                #[inline(always)]
                || self.add_by_bitsets(table, codes, rows),
            );
        }
        let stride = table.stride();
        for (k, (item, own)) in self.items.iter().zip(codes.chunks_exact(rows)).enumerate() {
            for (other, theirs) in self.items[..=k].iter().zip(codes.chunks_exact(rows)) {
                let block = &mut table.values_mut()[item.start * stride + other.start..];
                let cells = own.iter().zip(theirs).map(|(a, b)| a.index() * stride + b.index());
                match weights {
                    Some(weights) => cells.zip(weights).for_each(|(cell, weight)| block[cell] += weight),
                    None => cells.for_each(|cell| block[cell] += 1.0),
                }
            }
        }
    }

    #[inline(always)]
    fn add_by_bitsets<T: Code>(&mut self, table: &mut Panel, codes: &[T], rows: usize) {
        let words = rows.div_ceil(512) * 8;
        self.bits.resize(self.totals.len() * words, 0);
        for (item, codes) in self.items.iter().zip(codes.chunks_exact(rows)) {
            fill_bitsets(&mut self.bits[item.start * words..item.end * words], words, codes);
        }
        for (level, bits) in self.bits.chunks_exact(words).enumerate() {
            self.totals[level] = shared_bits(bits, bits);
            table.row_mut(level)[level] += self.totals[level] as f64;
        }
        let bitset = |level: usize| &self.bits[level * words..][..words];
        for (k, item) in self.items.iter().enumerate() {
            for other in &self.items[..k] {
                // The last row and column of each table follow from its margins.
                let mut left_in_column = [0; MOST_BITSET_LEVELS];
                left_in_column[..other.len()].copy_from_slice(&self.totals[other.clone()]);
                for level in item.start..item.end - 1 {
                    let mut left_in_row = self.totals[level];
                    let cells = table.row_mut(level)[other.clone()].iter_mut().zip(&mut left_in_column);
                    for ((cell, left), theirs) in cells.zip(other.clone()) {
                        let last = theirs + 1 == other.end;
                        let count = if last { left_in_row } else { shared_bits(bitset(level), bitset(theirs)) };
                        *cell += count as f64;
                        *left -= count;
                        left_in_row -= count;
                    }
                }
                for (cell, left) in table.row_mut(item.end - 1)[other.clone()].iter_mut().zip(left_in_column) {
                    *cell += left as f64;
                }
            }
        }
    }
}

#[inline(always)]
fn shared_bits(a: &[u64], b: &[u64]) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from((a & b).count_ones())).sum()
}

/// Fills one bitset of `words` words for each level.
///
/// Counts only need every item to order its rows alike, so rows go to whichever bits are cheapest
/// to reach: eight bytes at a time give one bit each.
#[inline(always)]
fn fill_bitsets<T: Code>(bitsets: &mut [u64], words: usize, codes: &[T]) {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    for (block, codes) in codes.chunks(512).enumerate() {
        // The filler has the fifth bit set, which no level has.
        let mut bytes = [MOST_BITSET_LEVELS as u8; 512];
        for (byte, code) in bytes.iter_mut().zip(codes) {
            *byte = code.index() as u8;
        }
        let mut planes = [[0u64; 8]; 5];
        for (shift, line) in bytes.as_chunks::<64>().0.iter().enumerate() {
            for (bit, plane) in planes.iter_mut().enumerate() {
                for (word, bytes) in plane.iter_mut().zip(line.as_chunks::<8>().0) {
                    *word |= (u64::from_le_bytes(*bytes) >> bit & LOW_BITS) << shift;
                }
            }
        }
        for (level, bitset) in bitsets.chunks_exact_mut(words).enumerate() {
            let mut members = [u64::MAX; 8];
            for (bit, plane) in planes.iter().enumerate() {
                let flip = if level >> bit & 1 == 1 { 0 } else { u64::MAX };
                for lane in 0..8 {
                    members[lane] &= plane[lane] ^ flip;
                }
            }
            bitset[8 * block..][..8].copy_from_slice(&members);
        }
    }
}
