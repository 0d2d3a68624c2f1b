//! Finds the variables that have missing cells, in one pass over the rows.

use std::ops::Range;

use super::columns::Values;
use super::sources::NO_LEVEL;
use super::{Columns, Data, Sample};
use crate::linalg::kernels::vectorized;
use crate::linalg::{fold_spans, offsets, spans};

/// The most cells that are read at a time.
const PIECE: usize = 16_384;

/// For each block of each set, its variables with a gap in the sample, ascending.
pub(super) fn variables_with_gaps(data: &Data, sample: &Sample) -> Vec<Vec<usize>> {
    let blocks: Vec<&Columns> = data.all_sets().flat_map(|set| &set.blocks).collect();
    let places = offsets(blocks.iter().map(|block| block.width));
    let width = places.last().map_or(0, |last| last.end);
    let scan = |positions: Range<usize>| {
        let mut found = vec![false; width];
        let mut scratch = Scratch::default();
        // Blocks may be columns of one row-major array, so all take a run of rows while it is in the cache.
        for run in spans(positions, 2048) {
            for (block, place) in blocks.iter().zip(&places) {
                scratch.mark_gaps(block, sample, run.clone(), &mut found[place.clone()]);
            }
        }
        found
    };
    let found = fold_spans(0..sample.len(), ((1 << 20) / width.max(1)).max(16), &scan, &|mut first, second| {
        first.iter_mut().zip(second).for_each(|(first, second)| *first |= second);
        first
    });
    places
        .into_iter()
        .map(|place| (0..place.len()).filter(|variable| found[place.start + variable]).collect())
        .collect()
}

#[derive(Default)]
struct Scratch {
    cells: Vec<f64>,
    codes: Vec<u32>,
}

impl Scratch {
    fn mark_gaps(&mut self, block: &Columns, sample: &Sample, positions: Range<usize>, found: &mut [bool]) {
        match &block.values {
            Values::Categorical { codes, .. } if found[0] || codes.is_complete() => {}
            Values::Categorical { codes, levels, .. } => {
                self.codes.resize(positions.len(), 0);
                codes.read(sample.rows(positions), levels.len(), &mut self.codes);
                found[0] = vectorized(
                    #[inline(always)]
                    || self.codes.iter().fold(0, |most, &code| code.max(most)) == NO_LEVEL,
                );
            }
            Values::Numeric(source) | Values::Spline(source, _) => {
                for span in spans(positions, PIECE / block.width) {
                    self.cells.resize(span.len() * block.width, 0.0);
                    source.read(sample.rows(span), 0..block.width, &mut self.cells, block.width);
                    for row in self.cells.chunks(block.width) {
                        found.iter_mut().zip(row).for_each(|(found, x)| *found |= x.is_nan());
                    }
                }
            }
        }
    }
}
