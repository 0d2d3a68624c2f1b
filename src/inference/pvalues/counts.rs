//! Counts how often a null reaches the observed value.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, s};

use crate::Result;
use crate::inference::kernels::Wanted;
use crate::inference::{PermutationTest, Run};

/// What the replicates showed at the fit's own ridge.
pub(crate) struct Outcome {
    pub null: Array2<f64>,
    /// For each column, and so last the overall one if there is any.
    pub pvalues: Vec<f64>,
    pub n_used: Vec<usize>,
}

/// Computes replicates until all are done or every column has stopped. It keeps the null of the first `count`.
pub(crate) fn count_reaches(test: &PermutationTest, run: &Run, mut tally: Tally, count: usize) -> Result<Outcome> {
    let mut null = Array2::from_elem((test.n_resamples, count), f64::NAN);
    let mut done = 0;
    test.progress.begin(test.n_resamples);
    while done < test.n_resamples && tally.open().contains(&true) {
        let step = if test.stop_after.is_some() { (done / 2).max(128) } else { test.n_resamples };
        let end = test.n_resamples.min(done + step);
        let rows = run.compute(done..end, &Wanted::Columns(tally.open()))?;
        tally.add(&rows);
        null.slice_mut(s![done..end, ..]).assign(&rows.slice(s![.., ..count]));
        done = end;
    }
    let n_used = tally.used()[..count].to_vec();
    n_used.iter().enumerate().for_each(|(a, &used)| null.slice_mut(s![used.., a]).fill(f64::NAN));
    Ok(Outcome { null, pvalues: tally.pvalues(), n_used })
}

/// The least value that ties with `value`, where rounding errors are relative to `scale`.
pub(crate) fn tie_floor(value: f64, scale: f64) -> f64 {
    value - 1e-10 * value.abs() - 1e-13 * scale
}

/// How often each column's null has reached the observed value.
pub(crate) struct Tally {
    floors: Vec<f64>,
    reached: Vec<usize>,
    used: Vec<usize>,
    limit: usize,
}

impl Tally {
    pub(crate) fn new(observed: &[f64], scales: &[f64], stop_after: Option<usize>) -> Self {
        let floors = observed.iter().zip(scales).map(|(&value, &scale)| tie_floor(value, scale)).collect();
        Self {
            floors,
            reached: vec![0; observed.len()],
            used: vec![0; observed.len()],
            limit: stop_after.unwrap_or(usize::MAX),
        }
    }

    /// Whether each column needs more shuffles.
    pub(crate) fn open(&self) -> Vec<bool> {
        self.reached.iter().map(|&reached| reached < self.limit).collect()
    }

    pub(crate) fn used(&self) -> &[usize] {
        &self.used
    }

    /// Counts replicates in their order, so that a column stops at the same one however they were computed.
    pub(crate) fn add(&mut self, rows: &ArrayRef2<f64>) {
        for (column, values) in rows.columns().into_iter().enumerate() {
            for &value in values {
                if self.reached[column] == self.limit {
                    break;
                }
                self.used[column] += 1;
                // Were a value ever NaN, it would count against significance.
                self.reached[column] += usize::from(value >= self.floors[column] || value.is_nan());
            }
        }
    }

    /// Besag and Clifford's p-value for a column that stopped, and the usual one for the others.
    pub(crate) fn pvalues(&self) -> Vec<f64> {
        let pvalue = |(&reached, &used): (&usize, &usize)| {
            let observed = usize::from(reached < self.limit);
            (reached + observed) as f64 / (used + observed) as f64
        };
        self.reached.iter().zip(&self.used).map(pvalue).collect()
    }
}

/// For each value, how many of all reach it. Also gives the values in descending order.
pub(crate) fn reach_counts(values: &[f64], scale: f64) -> (Vec<usize>, Vec<f64>) {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let count = |&value: &f64| sorted.partition_point(|&other| other >= tie_floor(value, scale)).max(1);
    (values.iter().map(count).collect(), sorted)
}

/// Westfall and Young's adjustment: how often the smallest p over all ridges is as small as the
/// observed p at the `chosen` ridge's columns.
pub(crate) fn adjusted_for_grid(
    null: &Array2<f64>,
    observed: &[f64],
    scales: &[f64],
    chosen: Range<usize>,
) -> Vec<f64> {
    let adjust = |own: usize| {
        let mut smallest = vec![usize::MAX; null.nrows() + 1];
        let mut threshold = 0;
        for column in (own - chosen.start..observed.len()).step_by(chosen.len()) {
            let values: Vec<f64> = [observed[column]].into_iter().chain(null.column(column).iter().copied()).collect();
            let (counts, _) = reach_counts(&values, scales[column]);
            if column == own {
                threshold = counts[0];
            }
            smallest.iter_mut().zip(counts).for_each(|(least, count)| *least = count.min(*least));
        }
        smallest.iter().filter(|&&least| least <= threshold).count() as f64 / smallest.len() as f64
    };
    chosen.clone().map(adjust).collect()
}
