//! Whether the same pairs of rows lie along one line in every set, whatever their signs.
//!
//! That happens when kinds of rows vary in different directions. It misleads a shuffle as uneven
//! sizes do, also where all rows have one size.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

use crate::data::Labelling;
use crate::linalg::{column_squares, product, ratio, scale_rows};

/// In standard errors. It is high, because the test of sizes takes most of the false alarms that can be afforded.
const THRESHOLD: f64 = 3.0;
/// Pairs of rows and of sets are many, so evenly spaced ones stand for the rest.
const MOST_ROWS: usize = 160;
const MOST_SETS: usize = 32;

/// For whitened `sets`, which are columns of `rows`. Only a shuffle within one group can break such pairs.
pub(crate) fn share_directions(rows: &ArrayRef2<f64>, sets: &[Range<usize>], groups: &Labelling) -> bool {
    let Some(largest) = groups.members().into_iter().max_by_key(Vec::len) else { return false };
    let chosen: Vec<usize> = largest.iter().copied().step_by(largest.len().div_ceil(MOST_ROWS)).collect();
    let wide: Vec<&Range<usize>> = sets.iter().filter(|set| set.len() > 1).collect();
    if chosen.len() < 20 || wide.len() < 2 {
        return false;
    }
    let rows = rows.select(Axis(0), &chosen);
    let n = chosen.len() as f64;
    let mut earlier = Vec::<[Array1<f64>; 2]>::new();
    let mut surplus = 0.0;
    let mut pairs = 0.0;
    for &set in wide.iter().step_by(wide.len().div_ceil(MOST_SETS)) {
        let own = rows.slice(s![.., set.clone()]);
        let units = scale_rows(&own, &column_squares(&own.t()).mapv(|squares| ratio(1.0, squares.sqrt())));
        let cosines = product(&units, &units.t());
        let [plain, squared] = [standardized(cosines.clone()), standardized(cosines.pow2())];
        for [other_plain, other_squared] in &earlier {
            // A correlation r between the cosines makes one of up to 2r² between their squares.
            surplus += (&squared * other_squared).sum() - 2.0 * (&plain * other_plain).sum().powi(2);
            pairs += 1.0;
        }
        earlier.push([plain, squared]);
    }
    surplus * (n * (n - 3.0) / 2.0 / pairs).sqrt() > THRESHOLD
}

/// The entries under the diagonal, less the effects of their rows and columns, at length 1.
fn standardized(mut matrix: Array2<f64>) -> Array1<f64> {
    matrix.diag_mut().fill(0.0);
    let n = matrix.nrows() as f64;
    let sums = matrix.sum_axis(Axis(0));
    let grand = sums.sum() / ((n - 1.0) * (n - 2.0));
    let below = matrix.indexed_iter().filter(|((i, j), _)| j < i);
    let entries: Array1<f64> = below.map(|((i, j), x)| x - (sums[i] + sums[j]) / (n - 2.0) + grand).collect();
    // Without a ridge, wide sets have equal cosines but for rounding.
    let length = entries.pow2().sum().sqrt();
    entries * if length > 1e-8 { length.recip() } else { 0.0 }
}
