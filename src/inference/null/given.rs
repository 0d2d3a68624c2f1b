//! Shuffles that the caller gave.

use ndarray::Array3;

use crate::{Error, Result};

/// Checks that `given` holds permutations that keep each moved set's rows within its groups.
pub(super) fn check_permutations(given: &Array3<u32>, groups: &[&[usize]]) -> Result<()> {
    let (_, sets, length) = given.dim();
    let n = groups[0].len();
    if length != n || (sets != 1 && sets != groups.len()) {
        let problem = format!(
            "must be resamples × {n}, or resamples × {} × {n}, but are resamples × {sets} × {length}",
            groups.len()
        );
        return Err(Error::option("permutations", problem));
    }
    let mut seen = vec![false; n];
    for (replicate, orders) in given.outer_iter().enumerate() {
        for (set, labels) in groups.iter().enumerate() {
            let order = orders.row(set.min(sets - 1));
            seen.fill(false);
            if !order.iter().all(|&row| seen.get_mut(row as usize).is_some_and(|seen| !std::mem::replace(seen, true))) {
                return Err(Error::option(
                    "permutations",
                    format!("must each hold 0 to {} once, but number {replicate} does not", n - 1),
                ));
            }
            if order.iter().zip(*labels).any(|(&row, &label)| labels[row as usize] != label) {
                let remedy = "exchange only rows that lack the same cells, or drop permutations";
                return Err(Error::NoValidScheme { combination: "permutations that move missing cells", remedy });
            }
        }
    }
    Ok(())
}
