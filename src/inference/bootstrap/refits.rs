//! Fits drawn samples again.

use std::ops::Range;

use ndarray::Array2;

use super::Align;
use super::draw::Draw;
use crate::Result;
use crate::data::{Data, Sample};
use crate::inference::AnyFit;
use crate::resample::{Progress, Replicates, Stream};

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Refits {
    /// The fit to which replicates are aligned.
    pub(super) fit: AnyFit,
    pub(super) draw: Draw,
    /// Each drawn sample is fitted at all of these.
    pub(super) grid: Vec<Vec<f64>>,
    pub(super) align: Align,
    pub(super) seed: u64,
}

impl Refits {
    /// For each replicate, one record a ridge. A sample with too few components leaves NaN.
    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let (design, training) = (self.fit.design(data)?, self.fit.training());
        let (sample, width, aligner) = (design.data.sample()?, self.fit.record_width(), self.fit.aligner(self.align));
        Replicates { range, width: width * self.grid.len(), grain: 1, progress }.run(
            || (Vec::new(), Vec::new()),
            |(counts, scratch), replicate, row| {
                self.draw.counts(&sample, &mut Stream::new(self.seed, replicate), counts, scratch);
                let drawn =
                    Sample::weighted(counts.iter().enumerate().map(|(position, &count)| (sample.row(position), count)));
                let prepared = training.recipe.prepare(&design.data, &drawn)?;
                let decomposition = training.recipe.decompose(&prepared, &training.ranks)?;
                for (ridges, record) in self.grid.iter().zip(row.chunks_exact_mut(width)) {
                    if self.fit.record(&design, &prepared, &decomposition, ridges, record)? {
                        aligner.align(record)?;
                    }
                }
                Ok(())
            },
        )
    }
}
