//! A glance at the first rows, for signs that they are not what the study says.

use ndarray::{Array2, Axis, s};

use crate::Warning;
use crate::data::Prepared;
use crate::linalg::{column_squares, product, ratio};

const MOST_ROWS: usize = 1000;
const MOST_COLUMNS: usize = 32;
const MOST_SETS: usize = 8;
const FEWEST_ROWS: usize = 24;
/// A series is more like its last row than like the one this far back. A file that is sorted by group is not,
/// unless it is so short that this lag spans its groups.
const FAR_LAG: usize = 8;
const LEAST_AUTOCORRELATION: f64 = 0.2;
/// In standard errors, for the autocorrelation of rows in random order.
const CLEARLY: f64 = 3.0;
/// For the mean size of the columns' skewness. An exponential column has 2.
const VERY_SKEWED: f64 = 2.0;

/// Part of some sets, with columns of mean 0 and mean square 1.
pub(crate) struct Glance(Vec<(String, Array2<f64>)>);

impl Glance {
    pub(crate) fn of_sample(prepared: &Prepared) -> Self {
        let layout = prepared.layout;
        let Some((data, sample)) = prepared.rows.filter(|(data, sample)| data.is_survey() || !sample.is_weighted())
        else {
            return Self(Vec::new());
        };
        let sets = layout.main_sets();
        let rows = sample.rows(0..sample.len().min(MOST_ROWS));
        let part = |set: usize| {
            let columns = sets[set].start..sets[set].end.min(sets[set].start + MOST_COLUMNS);
            let values = prepared.preparation.matrix(layout, data, rows, columns.clone());
            (layout.names[set].clone(), values * prepared.preparation.live_mask(columns))
        };
        Self::new((0..sets.len()).step_by(sets.len().div_ceil(MOST_SETS)).map(part))
    }

    /// Of named `sets`, in which a gap is NaN.
    pub(crate) fn new<A: std::borrow::Borrow<Array2<f64>>>(sets: impl Iterator<Item = (String, A)>) -> Self {
        let standardized = |(name, values): (String, A)| {
            let (rows, columns) = values.borrow().dim();
            let corner = values.borrow().slice(s![..rows.min(MOST_ROWS), ..columns.min(MOST_COLUMNS)]);
            let corner = corner.mapv(|x| if x.is_nan() { 0.0 } else { x });
            let count = corner.nrows() as f64;
            let centred = &corner - &(corner.sum_axis(Axis(0)) / count);
            let floors = column_squares(&corner) * 1e-20;
            let units = column_squares(&centred)
                .into_iter()
                .zip(floors)
                .map(|(squares, floor)| if squares > floor { (count / squares).sqrt() } else { 0.0 });
            (name, centred * units.collect::<ndarray::Array1<f64>>())
        };
        Self(sets.map(standardized).filter(|(_, values)| values.nrows() >= FEWEST_ROWS).collect())
    }

    /// The first two sets that pass a `check`.
    fn two(&self, check: fn(&Array2<f64>) -> bool) -> Option<[String; 2]> {
        let mut names = self.0.iter().filter(|(_, values)| check(values)).map(|(name, _)| name.clone());
        Some([names.next()?, names.next()?])
    }

    /// For rows that are taken as independent.
    pub(crate) fn series(&self) -> Option<Warning> {
        self.two(is_series).map(|[first, second]| Warning::LooksLikeSeries { first, second })
    }

    /// For rows in time or space. Patterns mix rows, which is harmless if one set is near to normal.
    pub(crate) fn skew(&self) -> Option<Warning> {
        self.two(is_skewed).map(|[first, second]| Warning::SkewedColumns { first, second })
    }
}

fn is_series(values: &Array2<f64>) -> bool {
    let count = values.nrows();
    let total = column_squares(values).sum();
    let at = |lag: usize| ratio((&values.slice(s![lag.., ..]) * &values.slice(s![..count - lag, ..])).sum(), total);
    let near = at(1);
    let by_chance = || ratio(product(&values.t(), values).pow2().sum().sqrt(), total) / (count as f64).sqrt();
    near > LEAST_AUTOCORRELATION
        && near - at(FAR_LAG.min(count / FAR_LAG)) > 2.0 / (count as f64).sqrt()
        && near > CLEARLY * by_chance()
}

fn is_skewed(values: &Array2<f64>) -> bool {
    let skewness = values.powi(3).sum_axis(Axis(0)).abs().sum();
    ratio(skewness, column_squares(values).sum()) > VERY_SKEWED
}
