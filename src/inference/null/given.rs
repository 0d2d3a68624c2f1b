//! Shuffles that the caller gave.

use ndarray::Array3;

use crate::remedy::Remedy;
use crate::{Error, Result};

/// Checks that `given` has orders of `n` rows, for all `moved` sets together or for each.
pub(crate) fn check_shape(given: &Array3<u32>, n: usize, moved: usize) -> Result<()> {
    let (_, sets, length) = given.dim();
    let problem = if length != n || (sets != 1 && sets != moved) {
        format!("must be resamples × {n}, or resamples × {moved} × {n}, but are resamples × {sets} × {length}")
    } else if given.iter().any(|&row| row as usize >= n) {
        format!("must hold the row numbers 0 to {}", n - 1)
    } else {
        return Ok(());
    };
    Err(Error::option("permutations", problem))
}

/// Whether some order holds a row twice.
pub(crate) fn repeats_rows(given: &Array3<u32>) -> bool {
    let mut seen = vec![false; given.dim().2];
    given.rows().into_iter().any(|order| {
        seen.fill(false);
        order.iter().any(|&row| seen.get_mut(row as usize).is_some_and(|seen| std::mem::replace(seen, true)))
    })
}

/// Only whole sets can be fitted again.
pub(crate) fn repeated_rows() -> Error {
    let combination = "permutations that repeat rows, in a test of terms, distances, tables or weighted rows";
    Error::NoValidScheme { combination, remedy: Remedy::Positions.words() }
}

/// Checks that `given` holds permutations that keep each moved set's rows within its groups.
pub(super) fn check_permutations(given: &Array3<u32>, groups: &[&[usize]]) -> Result<()> {
    let n = groups[0].len();
    let sets = given.dim().1;
    check_shape(given, n, groups.len())?;
    if repeats_rows(given) {
        return Err(repeated_rows());
    }
    for orders in given.outer_iter() {
        for (set, labels) in groups.iter().enumerate() {
            let order = orders.row(set.min(sets - 1));
            if order.iter().zip(*labels).any(|(&row, &label)| labels[row as usize] != label) {
                let remedy = "exchange only rows that lack the same cells, or drop permutations";
                return Err(Error::NoValidScheme { combination: "permutations that move missing cells", remedy });
            }
        }
    }
    Ok(())
}
