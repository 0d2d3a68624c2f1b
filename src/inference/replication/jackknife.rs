//! Fisher's z of many columns with one score, and its variance by leaving out one unit at a time.

use ndarray::{Array1, Array2, ArrayView1, Axis};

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

impl Correlated {
    /// From the correlations of the `whole`, the sums and squares of the shifts of z, and the units and rows of each.
    fn new(whole: &[f64], [sums, squares]: [&[f64]; 2], units: &[f64], rows: &[f64]) -> Self {
        let variance = |j: usize| {
            let jackknifed = (squares[j] - sums[j] * sums[j] / units[j]) * (units[j] - 1.0) / units[j];
            if rows[j] > 3.0 && units[j] > 1.0 { jackknifed.max((rows[j] - 3.0).recip()) } else { f64::INFINITY }
        };
        Self {
            z: whole.iter().map(|r| r.atanh()).collect(),
            variances: (0..whole.len()).map(variance).collect(),
            freedom: units.iter().map(|count| (count - 1.0).max(1.0)).collect(),
        }
    }
}

/// See [`Jackknife::left`].
struct Left {
    weights: Vec<f64>,
    sums: Vec<f64>,
    units: Vec<f64>,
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

    /// [`Self::correlate`] for each of several `scores`. Without gaps they share what is left of the columns.
    pub(super) fn correlate_each(&self, columns: &Array2<f64>, scores: &[ArrayView1<f64>]) -> Vec<Correlated> {
        if columns.is_any_nan() || scores.iter().any(|score| score.is_any_nan()) {
            return scores.iter().map(|&score| self.correlate(columns, score)).collect();
        }
        let left = self.left(columns);
        scores.iter().map(|score| self.of_complete(columns, &left, *score)).collect()
    }

    /// Of complete columns, without each unit in turn and last without none: the weight, the sums, and 1 over the
    /// root of that weight times their sums of squares. Those are 0 without variation.
    fn left(&self, columns: &Array2<f64>) -> Left {
        let (count, width) = (self.units.len(), columns.ncols());
        let mut weights = vec![0.0; count + 1];
        let [mut sums, mut units] = [(); 2].map(|()| vec![0.0; (count + 1) * width]);
        let cells = columns.as_slice().expect("the columns are row-major");
        vectorized(
            #[inline(always)]
            || {
                let [mut all, mut squares] = [(); 2].map(|()| vec![0.0; width]);
                for (unit, members) in self.units.iter().enumerate() {
                    let own = unit * width..(unit + 1) * width;
                    let (sums, units) = (&mut sums[own.clone()], &mut units[own]);
                    for &position in members {
                        let (weight, row) = (self.weights[position], &cells[position * width..][..width]);
                        weights[unit] += weight;
                        sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * x);
                        units.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * x * x);
                    }
                    all.iter_mut().zip(&*sums).for_each(|(all, own)| *all += own);
                    squares.iter_mut().zip(&*units).for_each(|(all, own)| *all += own);
                }
                let total: f64 = weights.iter().sum();
                for ((weight, sums), units) in
                    weights.iter_mut().zip(sums.chunks_exact_mut(width)).zip(units.chunks_exact_mut(width))
                {
                    *weight = total - *weight;
                    for (((sum, unit), all), squares) in sums.iter_mut().zip(units).zip(&all).zip(&squares) {
                        *sum = (all - *sum) * self.centring;
                        let spread = *weight * (squares - *unit) - *sum * *sum;
                        *unit = if spread > 1e-12 * *weight * squares { spread.sqrt().recip() } else { 0.0 };
                    }
                }
            },
        );
        Left { weights, sums, units }
    }

    fn of_complete(&self, columns: &Array2<f64>, left: &Left, score: ArrayView1<f64>) -> Correlated {
        let (count, width) = (self.units.len(), columns.ncols());
        let of_score = self.left(&score.to_owned().insert_axis(Axis(1)));
        let cells = columns.as_slice().expect("the columns are row-major");
        vectorized(
            #[inline(always)]
            || {
                let [mut all, mut whole, mut found, mut sums, mut squares] = [(); 5].map(|()| vec![0.0; width]);
                let factor = |position: usize| self.weights[position] * score[position];
                for (position, row) in cells.chunks_exact(width).enumerate() {
                    let factor = factor(position);
                    all.iter_mut().zip(row).for_each(|(sum, x)| *sum += factor * x);
                }
                let mut rest = all.clone();
                for unit in (0..=count).rev() {
                    // The first row of a unit, which is mostly its only one, leaves within the one pass.
                    let members = self.units.get(unit).map_or(&[][..], Vec::as_slice);
                    let (first, own_factor) = members.first().map_or((0, 0.0), |&first| (first, factor(first)));
                    if members.len() > 1 {
                        rest.copy_from_slice(&all);
                        for &position in &members[1..] {
                            let factor = factor(position);
                            rest.iter_mut().zip(&cells[position * width..]).for_each(|(sum, x)| *sum -= factor * x);
                        }
                    }
                    let (rest, row) =
                        (&(if members.len() > 1 { &rest } else { &all })[..width], &cells[first * width..][..width]);
                    let [own, units] = [&left.sums, &left.units].map(|all| &all[unit * width..][..width]);
                    let (weight, sum, size) = (left.weights[unit], of_score.sums[unit], of_score.units[unit]);
                    for ((((r, rest), x), own), unit) in found.iter_mut().zip(rest).zip(row).zip(own).zip(units) {
                        let plain = (weight * (rest - own_factor * x) - own * sum) * unit * size;
                        *r = plain.clamp(-MOST_CORRELATION, MOST_CORRELATION);
                    }
                    if unit == count {
                        whole.copy_from_slice(&found);
                    } else {
                        add_shifts_of_z(&found, &whole, &mut sums, &mut squares);
                    }
                }
                Correlated::new(&whole, [&sums, &squares], &vec![count as f64; width], &vec![score.len() as f64; width])
            },
        )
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
                    add_shifts_of_z(&shifts, &whole, &mut sums, &mut squares);
                    units.iter_mut().zip(&own.0[0]).for_each(|(count, &weight)| *count += f64::from(weight > 0.0));
                }
                Correlated::new(&whole, [&sums, &squares], &units, &rows)
            },
        )
    }
}

/// Adds the differences of the z of some `correlations` from those of the `whole` to the `sums`, and their squares to
/// the `squares`. Nearly all are small.
#[inline(always)]
fn add_shifts_of_z(correlations: &[f64], whole: &[f64], sums: &mut [f64], squares: &mut [f64]) {
    let shifts = || correlations.iter().zip(whole).map(|(r, whole)| (r - whole) / (1.0 - r * whole));
    let mut large = 0_u64;
    for ((u, sum), square) in shifts().zip(&mut *sums).zip(&mut *squares) {
        let v = u * u;
        let series = 1.0 + v * (1.0 / 3.0 + v * (1.0 / 5.0 + v * (1.0 / 7.0 + v * (1.0 / 9.0 + v * (1.0 / 11.0)))));
        let shift = if u.abs() > SMALL { 0.0 } else { u * series };
        large |= u64::from(u.abs() > SMALL);
        (*sum, *square) = (*sum + shift, *square + shift * shift);
    }
    if large > 0 {
        for ((u, sum), square) in shifts().zip(sums).zip(squares).filter(|((u, _), _)| u.abs() > SMALL) {
            let shift = u.clamp(-MOST_CORRELATION, MOST_CORRELATION).atanh();
            (*sum, *square) = (*sum + shift, *square + shift * shift);
        }
    }
}
