//! The assignment problem, by shortest augmenting paths (the Hungarian method).

use ndarray::ArrayRef2;

/// For each column of the square matrix `gain`, its row in the matching of greatest total.
pub(crate) fn best_assignment(gain: &ArrayRef2<f64>) -> Vec<usize> {
    let size = gain.nrows();
    // Column `size` is a stand-in that holds the row which is being placed.
    let mut owner = vec![usize::MAX; size + 1];
    let mut row_price = vec![0.0; size];
    let mut column_price = vec![0.0; size + 1];
    for row in 0..size {
        owner[size] = row;
        let mut slack = vec![f64::INFINITY; size];
        let mut came_from = vec![size; size];
        let mut visited = vec![false; size + 1];
        let mut column = size;
        while owner[column] != usize::MAX {
            visited[column] = true;
            let holder = owner[column];
            let mut nearest = size;
            for j in (0..size).filter(|&j| !visited[j]) {
                let cost = -gain[[holder, j]] - row_price[holder] - column_price[j];
                if cost < slack[j] {
                    (slack[j], came_from[j]) = (cost, column);
                }
                if nearest == size || slack[j] < slack[nearest] {
                    nearest = j;
                }
            }
            let step = slack[nearest];
            for j in 0..=size {
                if visited[j] {
                    row_price[owner[j]] += step;
                    column_price[j] -= step;
                } else {
                    slack[j] -= step;
                }
            }
            column = nearest;
        }
        while column != size {
            owner[column] = owner[came_from[column]];
            column = came_from[column];
        }
    }
    owner.truncate(size);
    owner
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::linalg::kernels::generic_vector;

    fn best_total(gain: &Array2<f64>, column: usize, taken: u32) -> f64 {
        let free = (0..gain.nrows()).filter(|row| taken >> row & 1 == 0);
        let totals = free.map(|row| gain[[row, column]] + best_total(gain, column + 1, taken | 1 << row));
        totals.reduce(f64::max).unwrap_or(0.0)
    }

    #[test]
    fn equals_an_exhaustive_search() {
        for case in 0..60 {
            let size = 1 + case % 6;
            let gain = Array2::from_shape_fn((size, size), |(i, j)| generic_vector(case, i * size + j));
            let total: f64 = best_assignment(&gain).iter().enumerate().map(|(j, &i)| gain[[i, j]]).sum();
            assert!((total - best_total(&gain, 0, 0)).abs() < 1e-12);
        }
    }
}
