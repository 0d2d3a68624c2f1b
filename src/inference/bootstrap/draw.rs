//! Draws cases, or clusters of them, with replacement.

use crate::data::{Data, Labelling, Sample};
use crate::resample::{Stream, multinomial};
use crate::{Error, Result};

/// Units that are drawn together: rows, or clusters.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Stratum {
    units: Vec<usize>,
    draws: f64,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Draw {
    strata: Vec<Stratum>,
    /// The cluster of each position, if clusters are the units.
    clusters: Option<Vec<usize>>,
}

impl Draw {
    /// As many units as each stratum has. `clusters` label the positions that are drawn together.
    pub(super) fn new(sample: &Sample, strata: &Labelling, clusters: Option<Labelling>) -> Result<Self> {
        let Some(clusters) = clusters else {
            let stratum = |units: Vec<usize>| Stratum {
                draws: units.iter().map(|&position| sample.weight(position)).sum(),
                units,
            };
            return Self { strata: strata.members().into_iter().map(stratum).collect(), clusters: None }
                .varying("strata");
        };
        let firsts = clusters.firsts();
        if !clusters.lies_within(strata) {
            return Err(Error::option("clusters", "must each lie within one stratum"));
        }
        let strata =
            strata.select(&firsts).members().into_iter().map(|units| Stratum { draws: units.len() as f64, units });
        Self { strata: strata.collect(), clusters: Some(clusters.labels) }.varying("clusters")
    }

    /// As many patterns as there are, each with all its weight.
    pub(super) fn of_patterns(sample: &Sample) -> Result<Self> {
        Self::new(sample, &Labelling::uniform(sample.len()), Some(Labelling::distinct(sample.len())))
    }

    fn varying(self, option: &'static str) -> Result<Self> {
        if self.strata.iter().all(|stratum| stratum.units.len() == 1) {
            return Err(Error::option(
                option,
                "leave nothing to resample: every replicate would be the data themselves",
            ));
        }
        Ok(self)
    }

    /// `size` cases from all, each with a chance in proportion to its weight.
    pub(super) fn of_size(data: &Data, sample: &Sample, size: usize) -> Result<Self> {
        data.require_cases(sample)?;
        Ok(Self { strata: vec![Stratum { units: (0..sample.len()).collect(), draws: size as f64 }], clusters: None })
    }

    /// Turns the drawn weights into survey weights again, with the mean that those of `sample` have.
    pub(super) fn rescale_survey_weights(&self, sample: &Sample, counts: &mut [f64]) {
        if self.clusters.is_some() {
            let rows: f64 =
                counts.iter().zip(sample.pairs()).map(|(count, (_, weight))| (count / weight).round()).sum();
            let factor = rows * sample.total() / sample.len() as f64 / counts.iter().sum::<f64>();
            counts.iter_mut().for_each(|count| *count *= factor);
        }
    }

    /// Sets how many cases each position of `sample` stands for in a replicate.
    pub(super) fn counts(&self, sample: &Sample, stream: &mut Stream, counts: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        counts.clear();
        counts.resize(sample.len(), 0.0);
        for Stratum { units, draws } in &self.strata {
            if self.clusters.is_some() || (!sample.is_weighted() && *draws <= 16.0 * units.len() as f64) {
                stream.repeat_below(units.len(), *draws as usize, |index| counts[units[index]] += 1.0);
            } else {
                scratch.clear();
                scratch.extend(units.iter().map(|&position| sample.weight(position)));
                multinomial(stream, *draws, scratch);
                units.iter().zip(&*scratch).for_each(|(&position, &count)| counts[position] = count);
            }
        }
        if let Some(clusters) = &self.clusters {
            std::mem::swap(counts, scratch);
            counts.clear();
            counts.extend(
                clusters.iter().enumerate().map(|(position, &cluster)| scratch[cluster] * sample.weight(position)),
            );
        }
    }
}
