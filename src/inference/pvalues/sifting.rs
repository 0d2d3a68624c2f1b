//! The null values of a test whose ridge was chosen from a grid.
//!
//! If k values reach the observed one at the chosen ridge, all that the adjustment asks of another
//! ridge is which k values are largest there. So only replicates near that cut are computed. The
//! rest are shown to lie above or below a window around it, which narrows as replicates come in.
//! A window that turns out to have missed the cut is opened, so the p-values are those of all values.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, s};

use super::counts::reach_counts;
use crate::Result;
use crate::inference::kernels::{Wanted, Window};
use crate::inference::statistics::PreparedTest;
use crate::inference::{PermutationTest, Plan, Run};

/// The replicates that are computed in full, to place the first windows.
const FIRST_WAVE: usize = 48;
/// How many standard errors a window reaches from where the cut is expected.
const REACH: f64 = 3.0;

/// One column at a ridge that was not chosen.
struct Cut {
    column: usize,
    observed: f64,
    scale: f64,
    /// How many values, the observed one included, lie above the cut.
    above: usize,
    /// The window of each wave.
    windows: Vec<Window>,
}

/// A row for each replicate. It is exact in the `chosen` columns, and elsewhere ranks as the adjustment needs.
pub(crate) fn null_of_grid(
    test: &PermutationTest,
    prepared: &PreparedTest,
    run: &Run,
    chosen: Range<usize>,
) -> Result<Array2<f64>> {
    let PreparedTest { observed, scales, .. } = prepared;
    let count = test.n_resamples;
    let mut sifted = if let Plan::Stages(plan) = &prepared.plan { plan.siftable_columns() } else { Vec::new() };
    sifted.retain(|column| !chosen.contains(column) && count > FIRST_WAVE && test.sifts);
    test.progress.begin(count * (1 + usize::from(!sifted.is_empty())));
    let exact = (0..observed.len()).map(|column| !sifted.contains(&column)).collect();
    let mut rows = run.compute(0..count, &Wanted::Columns(exact))?;
    let cut = |&column: &usize| {
        let own = chosen.start + column % chosen.len();
        let values: Vec<f64> = [observed[own]].into_iter().chain(rows.column(own).iter().copied()).collect();
        let above = reach_counts(&values, scales[own]).0[0].min(count);
        Cut { column, observed: observed[column], scale: scales[column], above, windows: Vec::new() }
    };
    let mut cuts = sifted.iter().map(cut).collect::<Vec<_>>();
    let mut waves = Vec::new();
    let mut done = if cuts.is_empty() { count } else { 0 };
    while done < count {
        let wave = done..count.min((3 * done).max(FIRST_WAVE));
        let windows = cuts.iter_mut().map(|cut| cut.narrow(rows.slice(s![..done, cut.column]), count)).collect();
        sift(run, &mut rows, wave.clone(), windows)?;
        done = wave.end;
        waves.push(wave);
    }
    let first_miss = |cuts: &[Cut], rows: &Array2<f64>| {
        cuts.iter().enumerate().find_map(|(index, cut)| Some((index, cut.missed_wave(rows.column(cut.column))?)))
    };
    while let Some((index, wave)) = first_miss(&cuts, &rows) {
        cuts[index].windows[wave] = Window::open(cuts[index].column);
        sift(run, &mut rows, waves[wave].clone(), vec![cuts[index].windows[wave]])?;
    }
    Ok(rows)
}

fn sift(run: &Run, rows: &mut Array2<f64>, wave: Range<usize>, windows: Vec<Window>) -> Result<()> {
    let found = run.compute(wave.clone(), &Wanted::Windows(windows.clone()))?;
    for (window, values) in windows.iter().zip(found.columns()) {
        rows.slice_mut(s![wave.clone(), window.column]).assign(&values);
    }
    Ok(())
}

fn descending(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(|a, b| b.total_cmp(a));
    values
}

impl Cut {
    /// Far more than the tolerance for ties, and than the rounding of a factor.
    fn margin(&self, value: f64) -> f64 {
        1e-8 * value.abs() + 1e-11 * self.scale
    }

    /// The window of the next wave, from the `null` values so far, of `count` in all.
    fn narrow(&mut self, null: ArrayView1<f64>, count: usize) -> Window {
        let sorted = descending(null.iter().copied());
        let share = self.above as f64 / count as f64;
        let expected = share * null.len() as f64;
        let before = self.windows.last().copied();
        let reach = REACH * (expected * (1.0 - share)).sqrt() + 3.0;
        let before = before.unwrap_or(Window::open(self.column));
        let edge = |side: f64| {
            let rank = expected - side * reach;
            let value = *sorted.get(rank as usize).filter(|value| rank >= 0.0 && value.abs() < Window::OUTSIDE)?;
            Some(value + side * 2.0 * self.margin(value))
        };
        let window = Window {
            column: self.column,
            low: edge(-1.0).unwrap_or(before.low),
            high: edge(1.0).unwrap_or(before.high),
        };
        // Where all values tie, as under a saturating ridge, none would be sifted out.
        let all_tie = sorted.first().zip(sorted.last()).is_none_or(|(most, least)| most - least < self.margin(*most));
        self.windows.push(if all_tie { Window::open(self.column) } else { window });
        self.windows[self.windows.len() - 1]
    }

    /// A wave whose window does not hold the largest value under the cut, with room to spare.
    fn missed_wave(&self, null: ArrayView1<f64>) -> Option<usize> {
        let value = descending(null.iter().copied().chain([self.observed]))[self.above];
        self.windows
            .iter()
            .position(|window| value - self.margin(value) < window.low || value + self.margin(value) > window.high)
    }
}
