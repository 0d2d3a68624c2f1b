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
    /// As many units as each stratum has.
    pub(super) fn new(
        data: &Data,
        sample: &Sample,
        strata: Option<&[usize]>,
        clusters: Option<&[usize]>,
    ) -> Result<Self> {
        sample.require_whole()?;
        let by_position = |option, labels: &[usize]| {
            let labels = data.row_labels(option, labels)?;
            Ok::<_, Error>(Labelling::of((0..sample.len()).map(|position| labels[sample.row(position)])))
        };
        let strata =
            strata.map_or_else(|| Ok(Labelling::uniform(sample.len())), |labels| by_position("strata", labels))?;
        let Some(clusters) = clusters.map(|labels| by_position("clusters", labels)).transpose()? else {
            let stratum = |units: Vec<usize>| Stratum {
                draws: units.iter().map(|&position| sample.weight(position)).sum(),
                units,
            };
            return Self { strata: strata.members().into_iter().map(stratum).collect(), clusters: None }
                .varying("strata");
        };
        let firsts = clusters.firsts();
        if clusters
            .labels
            .iter()
            .zip(&strata.labels)
            .any(|(&cluster, &stratum)| strata.labels[firsts[cluster]] != stratum)
        {
            return Err(Error::option("clusters", "must each lie within one stratum"));
        }
        let strata =
            strata.select(&firsts).members().into_iter().map(|units| Stratum { draws: units.len() as f64, units });
        Self { strata: strata.collect(), clusters: Some(clusters.labels) }.varying("clusters")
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

    /// `size` cases from all.
    pub(super) fn of_size(sample: &Sample, size: usize) -> Result<Self> {
        sample.require_whole()?;
        Ok(Self { strata: vec![Stratum { units: (0..sample.len()).collect(), draws: size as f64 }], clusters: None })
    }

    /// Sets how often each position of `sample` is drawn.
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
