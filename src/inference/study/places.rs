//! When or where each unit of a sample lies.

use std::collections::BTreeMap;

use ndarray::Array2;

use crate::data::{Positions, Study};
use crate::inference::SchemeReason;
use crate::remedy::Remedy;
use crate::resample::Stream;
use crate::{Error, Result};

/// From this many runs up, whole runs are flipped. Each may have a slope of its own, which ties its cosines together.
const MANY_RUNS: usize = 15;
/// Shorter runs have too few patterns to tell their smoothness from their noise.
const SHORTEST_RUN: usize = 8;

#[derive(Clone)]
pub(crate) struct Places {
    /// It has time or positions.
    study: Study,
    /// The row of the study at each unit.
    rows: Vec<usize>,
}

impl Places {
    pub(super) fn new(study: Study, rows: Vec<usize>) -> Self {
        Self { study, rows }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn select(&self, units: &[usize]) -> Self {
        Self::new(self.study.clone(), units.iter().map(|&unit| self.rows[unit]).collect())
    }

    pub(crate) fn reason(&self) -> SchemeReason {
        if self.study.time.is_some() { SchemeReason::Time } else { SchemeReason::Positions }
    }

    /// `None` if the units have positions.
    pub(super) fn times(&self) -> Option<Vec<f64>> {
        self.study.time.as_ref().map(|time| self.rows.iter().map(|&row| time[row]).collect())
    }

    pub(super) fn clusters(&self) -> Option<Vec<usize>> {
        self.study.clusters.as_ref().map(|labels| self.rows.iter().map(|&row| labels[row]).collect())
    }

    /// `None` unless the positions are coordinates.
    pub(super) fn coordinates(&self) -> Option<Array2<f64>> {
        match self.study.positions.as_deref()? {
            Positions::Coordinates(values) => Some(values.select(ndarray::Axis(0), &self.rows)),
            Positions::Gram(_) => None,
        }
    }

    /// Between two units.
    pub(super) fn distance(&self, first: usize, second: usize) -> f64 {
        let [i, j] = [self.rows[first], self.rows[second]];
        match (&self.study.time, self.study.positions.as_deref()) {
            (_, Some(Positions::Coordinates(at))) => {
                at.row(i).iter().zip(at.row(j)).fold(0.0, |d, (x, y)| (x - y).hypot(d))
            }
            (_, Some(Positions::Gram(gram))) => {
                let own = gram[[i, i]].abs() + gram[[j, j]].abs();
                let squared = gram[[i, i]] + gram[[j, j]] - 2.0 * gram[[i, j]];
                // Rounding must not part two rows at one position.
                if squared > 1e-12 * own { squared.sqrt() } else { 0.0 }
            }
            (Some(time), None) => (time[i] - time[j]).abs(),
            (None, None) => 0.0,
        }
    }

    /// The units of each run in the order of time, whatever the order of the rows. A map is one run.
    pub(super) fn runs(&self) -> Vec<Vec<usize>> {
        let Some(times) = self.times() else { return vec![(0..self.len()).collect()] };
        let labels = self.clusters().unwrap_or_else(|| vec![0; self.len()]);
        let mut runs = BTreeMap::<usize, Vec<usize>>::new();
        labels.into_iter().enumerate().for_each(|(unit, label)| runs.entry(label).or_default().push(unit));
        runs.values_mut().for_each(|run| run.sort_by(|&a, &b| times[a].total_cmp(&times[b])));
        runs.into_values().collect()
    }

    /// For each unit, one of `count` blocks of neighbours, which are about equal in size and differ by the `stream`.
    pub(crate) fn blocks(&self, count: usize, stream: &mut Stream) -> Vec<usize> {
        let (units, count) = (self.len(), count.min(self.len()));
        let mut order = self.runs().concat();
        if self.study.time.is_some() {
            order.rotate_left(stream.below([(units / count) as u64])[0]);
        } else {
            self.bisect(&mut order, 0..count, count, stream);
        }
        let mut blocks = vec![0; units];
        order.into_iter().enumerate().for_each(|(rank, unit)| blocks[unit] = rank * count / units);
        blocks
    }

    /// Orders the units of some of all `count` blocks along a line between two far ones, and then each half of them.
    fn bisect(&self, order: &mut [usize], blocks: std::ops::Range<usize>, count: usize, stream: &mut Stream) {
        if blocks.len() < 2 {
            return;
        }
        let own = &mut order[(blocks.start * self.len()).div_ceil(count)..(blocks.end * self.len()).div_ceil(count)];
        let start = own[stream.below([own.len() as u64])[0]];
        let end = own
            .iter()
            .fold(start, |far, &unit| if self.distance(start, unit) > self.distance(start, far) { unit } else { far });
        let along = |unit: usize| self.distance(start, unit).powi(2) - self.distance(end, unit).powi(2);
        own.sort_by(|&a, &b| along(a).total_cmp(&along(b)));
        let middle = blocks.start + blocks.len() / 2;
        self.bisect(order, blocks.start..middle, count, stream);
        self.bisect(order, middle..blocks.end, count, stream);
    }

    /// Whether the units need patterns, and not just clusters. Refuses times that give none.
    pub(super) fn need_patterns(&self) -> Result<bool> {
        let Some(times) = self.times() else {
            return match (1..self.len()).any(|unit| self.distance(0, unit) > 0.0) {
                true if self.len() >= SHORTEST_RUN => Ok(true),
                true => Err(Error::option("positions", format!("need at least 8 rows, but have {}", self.len()))),
                false => Err(Error::option("positions", "are all the same, so they place nothing; drop them")),
            };
        };
        let runs = self.runs();
        if let Some(pair) = runs.iter().flat_map(|run| run.windows(2)).find(|pair| times[pair[0]] == times[pair[1]]) {
            let [first, second] = [self.rows[pair[0]], self.rows[pair[1]]];
            let problem = format!(
                "is repeated within a run, in row {first} and row {second}; give each recording its own label in \
                 clusters, or pass times that do repeat as positions"
            );
            return Err(Error::option("time", problem));
        }
        let in_short_runs: usize = runs.iter().map(Vec::len).filter(|&len| len < SHORTEST_RUN).sum();
        if runs.len() < MANY_RUNS && 2 * in_short_runs > self.len() {
            let remedy = if runs.len() > 1 { Remedy::ClustersAlone.words() } else { "record more rows" };
            let problem = format!(
                "has runs that are too short to test: most rows are in runs of under 8, and there are only {} runs, \
                 where it would take 15; {remedy}",
                runs.len()
            );
            return Err(Error::option("time", problem));
        }
        Ok(runs.len() < MANY_RUNS)
    }
}
