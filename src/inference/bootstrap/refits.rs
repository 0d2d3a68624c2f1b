//! Fits drawn samples again.

use std::ops::Range;

use ndarray::Array2;

use super::Align;
use super::draw::Draw;
use crate::Result;
use crate::data::{Data, Sample};
use crate::inference::AnyFit;
use crate::multiset::{PreparedRows, Reweighted};
use crate::redundancy::Design;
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
        let rows = match &self.fit {
            AnyFit::Multiset(fit) => PreparedRows::new(fit, data, &sample),
            AnyFit::Redundancy(_) => None,
        };
        let (count, all) = (self.fit.n_components(), width * self.grid.len());
        let grain = (100_000 / (sample.len() * training.layout().width() + 2000)).max(1);
        Replicates { range, width: all, grain, progress }.run(
            || (Vec::new(), Vec::new(), rows.as_ref().map(Reweighted::new)),
            |(counts, scratch, short_way), first, rows| {
                for (replicate, row) in (first..).zip(rows.chunks_exact_mut(all)) {
                    self.draw.counts(&sample, &mut Stream::new(self.seed, replicate), counts, scratch);
                    if data.is_survey() {
                        self.draw.rescale_survey_weights(&sample, counts);
                    }
                    let mut solve = |short_way: &mut Reweighted| {
                        short_way.load(counts)
                            && self.grid.iter().zip(row.chunks_exact_mut(width)).all(|(ridges, record)| {
                                let (eigenvalues, rest) = record.split_at_mut(count);
                                short_way.solve(ridges, eigenvalues, &mut rest[count * count..])
                            })
                    };
                    if !short_way.as_mut().is_some_and(&mut solve) {
                        self.refit(&design, &sample, counts, row)?;
                    }
                    let mut complete = row.chunks_exact_mut(width).filter(|record| !record[0].is_nan());
                    complete.try_for_each(|record| aligner.align(record))?;
                }
                Ok(())
            },
        )
    }

    fn refit(&self, design: &Design, sample: &Sample, counts: &[f64], row: &mut [f64]) -> Result<()> {
        let training = self.fit.training();
        let drawn = Sample::weighted(counts.iter().enumerate().map(|(position, &count)| (sample.row(position), count)));
        let prepared = training.recipe.prepare(&design.data, &drawn)?;
        let decomposition = training.recipe.decompose(&prepared, &training.ranks)?;
        row.fill(f64::NAN);
        let mut records = self.grid.iter().zip(row.chunks_exact_mut(self.fit.record_width()));
        records.try_for_each(|(ridges, record)| self.fit.record(design, &prepared, &decomposition, ridges, record))
    }
}
