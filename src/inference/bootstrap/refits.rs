//! Fits drawn samples again.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::Align;
use super::draw::Draw;
use super::record::{Aligner, record, record_width};
use crate::Result;
use crate::data::{Data, Inputs, Sample};
use crate::estimator::{Decomposed, Reweighted};
use crate::fits::AnyFit;
use crate::inference::study::Turned;
use crate::resample::{Progress, Replicates, Stream};
use crate::whitening::Training;

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Refits {
    /// The fit to which replicates are aligned.
    pub(super) fit: AnyFit,
    pub(super) draw: Draw,
    /// In time or space, what is drawn in the place of the rows.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) turned: Option<Arc<Turned>>,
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
        let patterns = self.turned.as_ref().map(|turned| turned.rows.data());
        let training = self.turned.as_ref().map_or(fit.training(), |turned| &turned.training);
        let source = patterns.as_ref().unwrap_or(&inputs.data);
        let sample = source.sample()?;
        let width = record_width(fit);
        let aligner = Aligner::new(fit, self.align);
        let shortcut = patterns.is_none().then(|| fit.reweighting(data, &sample)).flatten();
        let count = fit.n_components();
        let all = width * self.grid.len();
        let grain = (100_000 / (sample.len() * training.layout().width() + 2000)).max(1);
        Replicates { range, width: all, grain, progress }.run(
            || (Vec::new(), Vec::new(), shortcut.as_ref().map(|shortcut| shortcut.workspace())),
            |(counts, scratch, short_way), first, rows| {
                for (replicate, row) in (first..).zip(rows.chunks_exact_mut(all)) {
                    self.draw.counts(&sample, &mut Stream::new(self.seed, replicate), counts, scratch);
                    if data.is_survey() {
                        self.draw.rescale_survey_weights(&sample, counts);
                    }
                    let mut solve = |short_way: &mut Box<dyn Reweighted + '_>| {
                        short_way.load(counts)
                            && self.grid.iter().zip(row.chunks_exact_mut(width)).all(|(ridges, record)| {
                                let (eigenvalues, rest) = record.split_at_mut(count);
                                short_way.solve(ridges, eigenvalues, &mut rest[count * count..])
                            })
                    };
                    if !short_way.as_mut().is_some_and(&mut solve) {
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
                target.iter_mut().zip(record(estimates)).for_each(|(x, value)| *x = value);
            }
        }
        Ok(())
    }
}
