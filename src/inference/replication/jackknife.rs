//! Fisher's z of many columns with one score, and its variance by leaving out one unit at a time.

use ndarray::{Array1, Array2, ArrayView1};

use crate::data::Labelling;
use crate::linalg::kernels::vectorized;

/// Up to this size, the series of the inverse tanh that is used has 12 digits.
const SMALL: f64 = 0.15;
const MOST_CORRELATION: f64 = 1.0 - 1e-15;

pub(super) struct Jackknife {
    /// The positions of each unit.
    units: Vec<Vec<usize>>,
    weights: Vec<f64>,
    /// 0 for patterns, whose mean is known to be 0, and else 1.
    centring: f64,
}

/// For each column.
pub(super) struct Correlated {
    pub z: Array1<f64>,
    pub variances: Array1<f64>,
    /// One less than the units that have both the column and the score.
    pub freedom: Array1<f64>,
}

/// For each column x and the score y, over the rows that have both: the sums of 1, x, y, x², y² and xy.
struct Sums([Vec<f64>; 6]);

impl Sums {
    fn new(width: usize) -> Self {
        Self(std::array::from_fn(|_| vec![0.0; width]))
    }

    #[inline(always)]
    fn add(&mut self, cells: &[f64], y: f64, weight: f64) {
        let [n, sx, sy, sxx, syy, sxy] = self.0.each_mut().map(|sums| &mut sums[..cells.len()]);
        for (j, &cell) in cells.iter().enumerate() {
            let (x, weight) = if cell.is_nan() { (0.0, 0.0) } else { (cell, weight) };
            n[j] += weight;
            sx[j] += weight * x;
            sy[j] += weight * y;
            sxx[j] += weight * x * x;
            syy[j] += weight * y * y;
            sxy[j] += weight * x * y;
        }
    }

    /// The correlations of these sums less some `own`. Without variation they are 0.
    #[inline(always)]
    fn correlations_without(&self, own: &Self, centring: f64, out: &mut [f64]) {
        let all = self.0.each_ref().map(|sums| &sums[..out.len()]);
        let own = own.0.each_ref().map(|sums| &sums[..out.len()]);
        for (j, r) in out.iter_mut().enumerate() {
            let left = |k: usize| all[k][j] - own[k][j];
            let (n, sx, sy) = (left(0), left(1) * centring, left(2) * centring);
            let (xx, yy) = (n * left(3) - sx * sx, n * left(4) - sy * sy);
            let varies = (xx > 1e-12 * n * all[3][j]) & (yy > 1e-12 * n * all[4][j]);
            let found = (n * left(5) - sx * sy) / (xx * yy).sqrt();
            *r = if varies { found.clamp(-MOST_CORRELATION, MOST_CORRELATION) } else { 0.0 };
        }
    }
}

impl Jackknife {
    pub(super) fn new(units: &Labelling, weights: Vec<f64>, are_patterns: bool) -> Self {
        Self { units: units.members(), weights, centring: f64::from(!are_patterns) }
    }

    /// The `columns` and the `score` have a row for each position, and NaN for a gap.
    pub(super) fn correlate(&self, columns: &Array2<f64>, score: ArrayView1<f64>) -> Correlated {
        let width = columns.ncols();
        let cells = columns.as_slice().expect("the columns are row-major");
        let row = |position: usize| &cells[position * width..][..width];
        vectorized(
            #[inline(always)]
            || {
                let mut all = Sums::new(width);
                let mut own = Sums::new(width);
                let mut rows = vec![0.0; width];
                for position in (0..score.len()).filter(|&position| !score[position].is_nan()) {
                    all.add(row(position), score[position], self.weights[position]);
                    rows.iter_mut().zip(row(position)).for_each(|(count, cell)| *count += f64::from(!cell.is_nan()));
                }
                let mut whole = vec![0.0; width];
                all.correlations_without(&own, self.centring, &mut whole);
                let [mut shifts, mut units, mut sums, mut squares] = std::array::from_fn(|_| vec![0.0; width]);
                for members in &self.units {
                    own.0.iter_mut().for_each(|sums| sums.fill(0.0));
                    for &position in members.iter().filter(|&&position| !score[position].is_nan()) {
                        own.add(row(position), score[position], self.weights[position]);
                    }
                    all.correlations_without(&own, self.centring, &mut shifts);
                    as_shifts_of_z(&mut shifts, &whole);
                    for (j, &shift) in shifts.iter().enumerate() {
                        units[j] += f64::from(own.0[0][j] > 0.0);
                        sums[j] += shift;
                        squares[j] += shift * shift;
                    }
                }
                let variance = |j: usize| {
                    let jackknifed = (squares[j] - sums[j] * sums[j] / units[j]) * (units[j] - 1.0) / units[j];
                    if rows[j] > 3.0 && units[j] > 1.0 {
                        jackknifed.max((rows[j] - 3.0).recip())
                    } else {
                        f64::INFINITY
                    }
                };
                Correlated {
                    z: whole.iter().map(|r| r.atanh()).collect(),
                    variances: (0..width).map(variance).collect(),
                    freedom: units.iter().map(|count| (count - 1.0).max(1.0)).collect(),
                }
            },
        )
    }
}

/// Turns `correlations` into the differences of their z from those of the `whole`. Nearly all are small.
#[inline(always)]
fn as_shifts_of_z(correlations: &mut [f64], whole: &[f64]) {
    let mut is_any_large = false;
    for (r, whole) in correlations.iter_mut().zip(whole) {
        *r = (*r - whole) / (1.0 - *r * whole);
        is_any_large |= r.abs() > SMALL;
    }
    let series = |u: f64| {
        let v = u * u;
        u * (1.0 + v * (1.0 / 3.0 + v * (1.0 / 5.0 + v * (1.0 / 7.0 + v * (1.0 / 9.0 + v * (1.0 / 11.0))))))
    };
    if is_any_large {
        let exact = |u: f64| u.clamp(-MOST_CORRELATION, MOST_CORRELATION).atanh();
        correlations.iter_mut().for_each(|u| *u = if u.abs() > SMALL { exact(*u) } else { series(*u) });
    } else {
        correlations.iter_mut().for_each(|u| *u = series(*u));
    }
}
