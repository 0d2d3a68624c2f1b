//! Fits drawn samples again.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, aview1};

use super::Align;
use super::draw::Draw;
use super::record::{Aligner, record_width, write_record};
use crate::Result;
use crate::data::{Data, Inputs, Sample};
use crate::estimator::{Decomposed, Reweighted};
use crate::fits::AnyFit;
use crate::inference::study::Turned;
use crate::resample::{Progress, Replicates, Stream};
use crate::whitening::Training;

/// The replicates that share a pass over wide rows.
const BATCH: usize = 8;

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Refits {
    /// The fit to which replicates are aligned.
    pub(super) fit: AnyFit,
    pub(super) draw: Draw,
    /// In time or space, what is drawn in the place of the rows.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) turned: Option<Arc<Turned>>,
    /// Whether `draw` is of the sets.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) draws_sets: bool,
    /// Each drawn sample is fitted at all of these.
    pub(super) grid: Vec<Vec<f64>>,
    pub(super) align: Align,
    pub(super) seed: u64,
}

impl Refits {
    /// For each replicate, one record a ridge. A sample with too few components leaves NaN.
    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let fit = self.fit.estimator();
        let inputs = fit.inputs(data)?;
        if self.draws_sets {
            return self.of_sets(&inputs, range, progress);
        }
        let patterns = self.turned.as_ref().map(|turned| turned.rows.data());
        let training = self.turned.as_ref().map_or(fit.training(), |turned| &turned.training);
        let source = patterns.as_ref().unwrap_or(&inputs.data);
        let sample = source.sample()?;
        let width = record_width(fit);
        let aligner = Aligner::new(fit, self.align);
        let shortcut = patterns.is_none().then(|| fit.reweighting(data, &sample)).flatten();
        let in_batches = (patterns.is_none() && self.grid.len() == 1).then(|| fit.in_batches(data, &sample)).flatten();
        let count = fit.n_components();
        let all = width * self.grid.len();
        let grain = (100_000 / (sample.len() * training.layout().width() + 2000)).max(1);
        let draw = |replicate: usize, counts: &mut Vec<f64>, scratch: &mut Vec<f64>| {
            self.draw.counts(&sample, &mut Stream::new(self.seed, replicate), counts, scratch);
            if data.is_survey() {
                self.draw.rescale_survey_weights(&sample, counts);
            }
        };
        Replicates { range, width: all, grain: if in_batches.is_some() { BATCH } else { grain }, progress }.run(
            || (Vec::new(), Vec::new(), shortcut.as_ref().map(|shortcut| shortcut.workspace())),
            |(counts, scratch, short_way), first, rows| {
                let mut batch = Vec::new();
                for (replicate, row) in (first..).zip(rows.chunks_exact_mut(all)) {
                    // Batches are whole and start at fixed replicates, so that no result depends on the range.
                    if let Some(estimates) =
                        in_batches.as_ref().filter(|_| replicate == first || replicate % BATCH == 0)
                    {
                        let mut weightings = Array2::zeros((BATCH, sample.len()));
                        for (own, mut target) in (replicate / BATCH * BATCH..).zip(weightings.rows_mut()) {
                            draw(own, counts, scratch);
                            target.assign(&aview1(counts));
                        }
                        batch = estimates(weightings.view());
                    }
                    draw(replicate, counts, scratch);
                    let mut solve = |short_way: &mut Box<dyn Reweighted + '_>| {
                        short_way.load(counts)
                            && self.grid.iter().zip(row.chunks_exact_mut(width)).all(|(ridges, record)| {
                                let (eigenvalues, rest) = record.split_at_mut(count);
                                short_way.solve(ridges, eigenvalues, &mut rest[count * count..])
                            })
                    };
                    if let Some(estimates) = batch.get_mut(replicate % BATCH).and_then(Option::take) {
                        write_record(estimates, row);
                    } else if !short_way.as_mut().is_some_and(&mut solve) {
                        progress.check()?;
                        let drawn =
                            Sample::weighted(sample.pairs().zip(&*counts).map(|((row, _), &count)| (row, count)));
                        self.refit(training, &inputs, source, &drawn, row)?;
                    }
                    let mut complete = row.chunks_exact_mut(width).filter(|record| !record[0].is_nan());
                    complete.try_for_each(|record| aligner.align(record))?;
                }
                Ok(())
            },
        )
    }

    /// How often one replicate holds each set.
    pub(super) fn counts_of_sets(&self, replicate: usize) -> Vec<f64> {
        let (sets, mut counts) = (Sample::all(self.fit.estimator().problem().metrics.len()), Vec::new());
        self.draw.counts(&sets, &mut Stream::new(self.seed, replicate), &mut counts, &mut Vec::new());
        counts
    }

    /// The rows stay as they are, so one decomposition serves all replicates.
    fn of_sets(&self, inputs: &Inputs, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let fit = self.fit.estimator();
        let (recipe, sample) = (&fit.training().recipe, inputs.data.sample()?);
        let prepared = &recipe.prepare(&inputs.data, &sample)?;
        let decomposition = &recipe.decompose(prepared, &[])?;
        let estimates = fit.of_drawn_sets(Decomposed { inputs, prepared, decomposition })?;
        let aligner = Aligner::of_row_coordinates(fit);
        Replicates { range, width: record_width(fit), grain: 1, progress }.run(
            || (),
            |(), replicate, row| {
                let counts = self.counts_of_sets(replicate).into_iter().enumerate();
                let drawn: Vec<usize> =
                    counts.flat_map(|(set, count)| std::iter::repeat_n(set, count as usize)).collect();
                let Some(estimates) = estimates(&drawn)? else { return Ok(()) };
                write_record(estimates, row);
                aligner.align(row)
            },
        )
    }

    fn refit(
        &self,
        training: &Training,
        inputs: &Inputs,
        source: &Data,
        drawn: &Sample,
        row: &mut [f64],
    ) -> Result<()> {
        let fit = self.fit.estimator();
        let focus = fit.problem().focus(&self.grid, fit.n_components());
        let (prepared, decomposition, _) = training.recipe.analyse(source, drawn, &training.ranks, Some(focus))?;
        row.fill(f64::NAN);
        let drawn = Decomposed { inputs, prepared: &prepared, decomposition: &decomposition };
        let width = row.len() / self.grid.len();
        for (ridges, target) in self.grid.iter().zip(row.chunks_exact_mut(width)) {
            if let Some(estimates) = fit.estimates_of(drawn, ridges)? {
                write_record(estimates, target);
            }
        }
        Ok(())
    }
}
