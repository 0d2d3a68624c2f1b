//! Weights of least norm for a singular set whose columns are in very different units.

use ndarray::{Array1, Array2, Axis, s};

use crate::Result;
use crate::linalg::{largest_magnitude, product, scale_rows, side_by_side, svd};

/// The shortest R with XR = U, where X over its `units` is U diag(s) V'.
///
/// A projection onto the row space gives it, unless the units are so far apart that its rounding
/// spoils the scores. Elimination then does better. `None` if that fails too.
pub(super) fn shortest_weights(v: &Array2<f64>, s: &Array1<f64>, units: &Array1<f64>) -> Result<Option<Array2<f64>>> {
    let any = scale_rows(&(v / s), &units.recip());
    let back = scale_rows(&(v * s), units);
    if v.is_square() {
        return Ok(Some(any));
    }
    let keeps_scores = |weights: &Array2<f64>, tolerance: f64| {
        weights.iter().all(|x| x.is_finite()) && largest_magnitude(&product(&back.t(), &(weights - &any))) < tolerance
    };
    let span = svd(&scale_rows(v, units))?.u;
    let projected = product(&span, &product(&span.t(), &any));
    if keeps_scores(&projected, 1e-10) {
        return Ok(Some(projected));
    }
    Ok(Some(by_elimination(v, s, units)).filter(|weights| keeps_scores(weights, 1e-7)))
}

/// Solves V' diag(units) R = diag(1/s) for the columns of largest units, and spreads that solution
/// over all columns. Each step keeps the relative accuracy of tiny entries.
fn by_elimination(v: &Array2<f64>, s: &Array1<f64>, units: &Array1<f64>) -> Array2<f64> {
    let (size, rank) = v.dim();
    let mut system = side_by_side(rank, &[v.t(), Array2::from_diag(&s.recip()).view()]);
    let mut pivots = Array1::zeros(rank);
    for step in 0..rank {
        // Rounding noise in a column of huge units would pass for a pivot.
        system.slice_mut(s![.., ..size]).mapv_inplace(|x| if x.abs() < 1e-11 { 0.0 } else { x });
        let rest = system.slice(s![step.., ..size]);
        let sizes = rest.indexed_iter().map(|((i, j), x)| (x.abs() * units[j], step + i, j));
        let (_, row, column) = sizes.fold((0.0, step, 0), |best, next| if next.0 > best.0 { next } else { best });
        (0..system.ncols()).for_each(|j| system.swap([step, j], [row, j]));
        eliminate(&mut system, step, column);
        pivots[step] = units[column];
    }
    // The equations are now AR = C, where A holds an identity and is well conditioned.
    let a = scale_rows(&(&system.slice(s![.., ..size]) * units), &pivots.recip());
    let c = scale_rows(&system.slice(s![.., size..]), &pivots.recip());
    let mut normal = side_by_side(rank, &[product(&a, &a.t()).view(), c.view()]);
    (0..rank).for_each(|step| eliminate(&mut normal, step, step));
    product(&a.t(), &normal.slice(s![.., rank..]))
}

/// One step of Gauss and Jordan.
fn eliminate(system: &mut Array2<f64>, row: usize, column: usize) {
    let pivot = &system.row(row) / system[[row, column]];
    for mut other in system.axis_iter_mut(Axis(0)) {
        let factor = other[column];
        other.scaled_add(-factor, &pivot);
    }
    system.row_mut(row).assign(&pivot);
}
