//! Whether the same rows are large in every set. A shuffle would take that for a component.

use std::ops::{Add, Range};

use ndarray::{Array1, ArrayRef1, ArrayRef2, s};

use crate::data::Labelling;
use crate::linalg::{column_squares, product, ratio, scale_rows};

/// In standard errors. At 2, some designs have 15% false positives.
const THRESHOLD: f64 = 1.5;

/// Measures the rows of whitened sets, from which regressors have been removed.
pub(crate) struct RowSizes<'a> {
    /// The cases at each position, or 0 where the regressors leave nothing of it.
    counts: Array1<f64>,
    /// One less the leverage: the share of its variance that a residual keeps.
    kept: Array1<f64>,
    /// The groups that all shuffles keep.
    groups: &'a Labelling,
    cases: Array1<f64>,
    freedom: Array1<f64>,
}

/// The sizes of one set's rows, or the sums of those of several.
#[derive(Clone)]
pub(crate) struct Sizes {
    /// From the mean of each row's group.
    deviations: Array1<f64>,
    /// For each group, the sum of squares of the deviations, and of the rows.
    scatter: Array1<f64>,
    traces: Array1<f64>,
}

/// How far sizes go together. That of several pairs of sets adds up.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
    together: f64,
    /// How much of that the correlation between the sets would cause in normal data.
    explained: f64,
    variance: f64,
}

impl<'a> RowSizes<'a> {
    pub(crate) fn new(counts: Array1<f64>, leverages: &ArrayRef1<f64>, groups: &'a Labelling) -> Self {
        let kept = leverages.mapv(|leverage| if leverage < 1.0 - 1e-9 { 1.0 - leverage } else { 0.0 });
        let counts = counts * kept.mapv(|kept| f64::from(kept > 0.0));
        let cases = groups.totals(|i| counts[i]).into();
        let freedom = groups.totals(|i| counts[i] * kept[i]).into();
        Self { counts, kept, groups, cases, freedom }
    }

    /// From the sums of squares of a set's rows, which are compared `within` groups at least as fine as the shared ones.
    pub(crate) fn measure(&self, squares: &ArrayRef1<f64>, within: &Labelling) -> Sizes {
        let sizes: Array1<f64> = squares.iter().zip(&self.kept).map(|(&squares, &kept)| ratio(squares, kept)).collect();
        let sums = within.totals(|i| self.counts[i] * sizes[i]);
        let cases = within.totals(|i| self.counts[i]);
        let mut deviations: Array1<f64> =
            sizes.iter().zip(&within.labels).map(|(size, &group)| size - ratio(sums[group], cases[group])).collect();
        // Sizes that are equal but for rounding must not decide anything.
        if self.inner(&deviations, &deviations) <= 1e-16 * self.inner(&sizes, &sizes) {
            deviations.fill(0.0);
        }
        let scatter = self.groups.totals(|i| self.counts[i] * deviations[i].powi(2)).into();
        Sizes { deviations, scatter, traces: self.groups.totals(|i| self.counts[i] * squares[i]).into() }
    }

    fn inner(&self, first: &ArrayRef1<f64>, second: &ArrayRef1<f64>) -> f64 {
        self.counts.iter().zip(first).zip(second).map(|((count, x), y)| count * x * y).sum()
    }

    /// The sum of squares of the cross-products of two sets.
    pub(crate) fn cross_squares(&self, first: &ArrayRef2<f64>, second: &ArrayRef2<f64>) -> f64 {
        product(&scale_rows(first, &self.counts).t(), second).pow2().sum()
    }

    /// The evidence of two sets, whose cross-products have the sum of squares `cross_squares`.
    pub(crate) fn compare(&self, first: &Sizes, second: &Sizes, cross_squares: f64) -> Evidence {
        let by_group = |term: &dyn Fn(usize) -> f64| (0..self.groups.count).map(term).sum::<f64>();
        let by_chance = by_group(&|g| ratio(first.traces[g] * second.traces[g], self.freedom[g]));
        Evidence {
            together: self.inner(&first.deviations, &second.deviations),
            explained: 2.0 * (cross_squares - by_chance) * ratio(self.cases.sum(), self.freedom.sum().powi(2)),
            variance: by_group(&|g| first.scatter[g] * second.scatter[g] / (self.cases[g] - 1.0).max(1.0)),
        }
    }

    /// The evidence of all pairs of `sets`, which are columns of `rows` and each move `within` their groups.
    pub(crate) fn of_all_pairs(&self, rows: &ArrayRef2<f64>, sets: &[Range<usize>], within: &[Labelling]) -> Evidence {
        let part = |set: &Range<usize>| rows.slice(s![.., set.clone()]);
        // The first set stays in place, so its own gaps hold no row back.
        let mut earlier = self.measure(&column_squares(&part(&sets[0]).t()), self.groups);
        let mut evidence = Evidence::default();
        for (set, within) in sets.iter().zip(within).skip(1) {
            let own = self.measure(&column_squares(&part(set).t()), within);
            evidence = evidence + self.compare(&earlier, &own, self.cross_squares(&part(set), &part(&(0..set.start))));
            earlier.deviations += &own.deviations;
            earlier.scatter += &own.scatter;
            earlier.traces += &own.traces;
        }
        evidence
    }
}

impl Add for Evidence {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            together: self.together + other.together,
            explained: self.explained + other.explained,
            variance: self.variance + other.variance,
        }
    }
}

impl Evidence {
    /// Whether it calls for flips, if it is the strongest among `looks` like it.
    pub(crate) fn is_strong(self, looks: usize) -> bool {
        let surplus = ratio(self.together - self.explained.max(0.0), self.variance.sqrt());
        surplus > THRESHOLD + (2.0 * (looks as f64).ln()).sqrt()
    }
}
