//! Patterns: an orthonormal basis of the rows in which smooth data are nearly uncorrelated.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

use super::places::Places;
use super::smoothness::{self, RowProducts};
use crate::data::{Labelling, Study};
use crate::linalg::{Cosines, offsets, product};
use crate::resample::Progress;
use crate::{Result, Warning};

/// Steps within this share of their median are even, as the months of a year are.
const EVEN_ENOUGH: f64 = 0.12;

/// So many waves of a run are flipped with its level.
const SLOWEST: usize = 3;

/// The sizes of a random walk's patterns are worth 2.5 equal ones, and with some noise on top up to this many.
const FEW_IN_A_RUN: f64 = 7.0;

/// They are numbered run by run, and within a run from the smoothest on.
pub(crate) struct Patterns {
    runs: Vec<Run>,
    pub warning: Option<Warning>,
}

struct Run {
    units: Vec<usize>,
    patterns: Range<usize>,
    basis: RunBasis,
}

enum RunBasis {
    Cosines(Cosines),
    /// As columns.
    Vectors(Array2<f64>),
}

impl Patterns {
    /// Even steps in time have cosines. Elsewhere the `products` of the units choose.
    pub(crate) fn new(places: &Places, products: &RowProducts, progress: &Progress) -> Result<Self> {
        let times = places.times();
        let members = places.runs();
        let mut this = Self { runs: Vec::new(), warning: None };
        for (patterns, units) in offsets(members.iter().map(Vec::len)).into_iter().zip(members) {
            let is_even = times.as_ref().is_some_and(|times| has_even_steps(times, &units));
            let basis = if is_even || units.len() > Study::MOST_POSITIONS {
                this.warning = this.warning.or((!is_even).then_some(Warning::UnevenSteps { rows: units.len() }));
                RunBasis::Cosines(Cosines::new(units.len()))
            } else {
                let own = |listed: &[usize]| products(&listed.iter().map(|&index| units[index]).collect::<Vec<_>>());
                RunBasis::Vectors(smoothness::patterns(&places.select(&units), &own, progress)?)
            };
            this.runs.push(Run { units, patterns, basis });
        }
        Ok(this)
    }

    /// For each pattern, the sum of some `values` over those of its run that are about as smooth.
    pub(crate) fn neighbourhood_sums(&self, values: &ArrayRef1<f64>) -> Array1<f64> {
        let mut sums = Array1::zeros(values.len());
        for Run { patterns, .. } in &self.runs {
            // From the rough end, where values are small and would else be lost.
            let mut from = vec![0.0; patterns.len() + 1];
            (0..patterns.len()).rev().for_each(|k| from[k] = from[k + 1] + values[patterns.start + k]);
            for k in 0..patterns.len() {
                sums[patterns.start + k] =
                    from[(2 * k / 3).saturating_sub(1)] - from[(3 * k / 2 + 3).min(patterns.len())];
            }
        }
        sums
    }

    /// Whether a few patterns of each run hold nearly all of a set but its levels, given the `sizes` of all.
    pub(crate) fn are_few(&self, sizes: &ArrayRef1<f64>) -> bool {
        let mut waves = sizes.to_owned();
        self.runs.iter().for_each(|run| waves[run.patterns.start] = 0.0);
        let effective = waves.sum().powi(2) / waves.pow2().sum();
        effective < (FEW_IN_A_RUN * self.runs.len() as f64).min(sizes.len() as f64 / 4.0)
    }

    /// The patterns that share a sign. A run's level goes with its slowest waves wherever all runs start from a
    /// baseline and then drift, and it would do so alike in every set.
    pub(crate) fn units(&self) -> Labelling {
        let tied = if self.runs.len() > 1 { SLOWEST } else { 0 };
        let of_run = |run: &Run| {
            let start = run.patterns.start;
            run.patterns.clone().map(move |pattern| if pattern <= start + tied { start } else { pattern })
        };
        Labelling::of(self.runs.iter().flat_map(of_run).collect::<Vec<_>>().into_iter())
    }

    /// The cosines of one run whose rows need no sorting, and so no copy.
    fn of_all_in_order(&self) -> Option<&Cosines> {
        match &self.runs[..] {
            [Run { units, basis: RunBasis::Cosines(cosines), .. }] if units.is_sorted() => Some(cosines),
            _ => None,
        }
    }

    /// A row for each pattern, from one for each unit.
    pub(crate) fn of_rows(&self, values: &ArrayRef2<f64>) -> Array2<f64> {
        if let Some(cosines) = self.of_all_in_order() {
            return cosines.forward(values);
        }
        let mut turned = Array2::zeros(values.raw_dim());
        for Run { units, patterns, basis } in &self.runs {
            let own = match units.iter().copied().eq(patterns.clone()) {
                true => ndarray::CowArray::from(values.slice(s![patterns.clone(), ..])),
                false => values.select(Axis(0), units).into(),
            };
            let parts = match basis {
                RunBasis::Cosines(cosines) => cosines.forward(&own),
                RunBasis::Vectors(vectors) => product(&vectors.t(), &own),
            };
            turned.slice_mut(s![patterns.clone(), ..]).assign(&parts);
        }
        turned
    }

    /// The inverse of [`Self::of_rows`].
    pub(crate) fn to_rows(&self, turned: &ArrayRef2<f64>) -> Array2<f64> {
        if let Some(cosines) = self.of_all_in_order() {
            return cosines.back(turned);
        }
        let mut values = Array2::zeros(turned.raw_dim());
        for Run { units, patterns, basis } in &self.runs {
            let parts = turned.slice(s![patterns.clone(), ..]);
            let own = match basis {
                RunBasis::Cosines(cosines) => cosines.back(&parts),
                RunBasis::Vectors(vectors) => product(vectors, &parts),
            };
            units.iter().zip(own.rows()).for_each(|(&unit, row)| values.row_mut(unit).assign(&row));
        }
        values
    }

    /// The Gram matrix of the patterns, from that of the units.
    pub(crate) fn of_gram(&self, gram: &ArrayRef2<f64>) -> Array2<f64> {
        self.of_rows(&self.of_rows(gram).t())
    }

    /// The variance of each unit, if the patterns are uncorrelated and have these `variances`.
    pub(crate) fn row_variances(&self, variances: &ArrayRef1<f64>) -> Array1<f64> {
        let mut all = Array1::zeros(variances.len());
        for Run { units, patterns, basis } in &self.runs {
            let variances = variances.slice(s![patterns.clone()]);
            let of_row = |row: ndarray::ArrayView1<f64>| row.iter().zip(variances).map(|(x, size)| x * x * size).sum();
            let own = match basis {
                RunBasis::Cosines(cosines) => cosines.row_variances(&variances),
                RunBasis::Vectors(vectors) => vectors.rows().into_iter().map(of_row).collect(),
            };
            units.iter().zip(own).for_each(|(&unit, variance)| all[unit] = variance);
        }
        all
    }
}

fn has_even_steps(times: &[f64], run: &[usize]) -> bool {
    let mut steps: Vec<f64> = run.windows(2).map(|pair| times[pair[1]] - times[pair[0]]).collect();
    steps.sort_unstable_by(f64::total_cmp);
    steps.iter().all(|step| (step / steps[steps.len() / 2] - 1.0).abs() <= EVEN_ENOUGH)
}
