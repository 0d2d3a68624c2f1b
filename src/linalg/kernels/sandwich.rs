//! T'NT for a block-diagonal T, in the blocks off the diagonal.

use std::ops::Range;

use super::{Factor, Panel, multiply};
use crate::linalg::offsets;

/// The workspace for blocks of T of given shapes.
#[derive(Debug, Clone)]
pub struct Sandwich {
    /// Where each block's rows lie in N, and its columns in the result.
    inner: Vec<Range<usize>>,
    outer: Vec<Range<usize>>,
    half: Panel,
    whole: Panel,
}

impl Sandwich {
    /// A workspace for blocks like these.
    pub fn new(blocks: &[Panel]) -> Self {
        let inner = offsets(blocks.iter().map(Panel::rows));
        let outer = offsets(blocks.iter().map(Panel::columns));
        let [rows, columns] = [&inner, &outer].map(|places| places.last().map_or(0, |last| last.end));
        Self { inner, outer, half: Panel::for_gathering(rows, columns), whole: Panel::for_gathering(columns, columns) }
    }

    /// The blocks under the diagonal of T'NT, from those of N.
    pub fn of(&mut self, middle: &Panel, blocks: &[Panel]) -> Factor<'_> {
        let parts = || blocks.iter().zip(&self.inner).zip(&self.outer);
        for ((block, inner), outer) in parts().take(blocks.len() - 1) {
            let below = Factor::at(middle, inner.end, inner.start);
            let rows = inner.end..self.half.rows();
            multiply(&mut self.half, outer.start, rows, below, block);
        }
        for ((block, inner), outer) in parts().skip(1) {
            multiply(
                &mut self.whole,
                outer.start,
                0..outer.start,
                Factor::at(&self.half, inner.start, 0).transposed(),
                block,
            );
        }
        Factor::at(&self.whole, 0, 0).transposed()
    }
}
