//! What one fold adds to the losses, at every ridge of a grid.

use ndarray::{Array1, Array2, Array3, Axis, s};

use crate::Result;
use crate::data::{Prepared, Presence};
use crate::linalg::{column_squares, product, ratio, scale_rows};
use crate::problem::{Coupling, Problem};
use crate::whitening::Decomposition;

/// The weights at every ridge, `count` columns each, in the coordinates of the bases and at
/// W'D(λ)W = I. Components that the sample lacks are 0.
pub(super) fn coefficients(
    problem: &Problem,
    decomposition: &Decomposition,
    grid: &[Vec<f64>],
    count: usize,
) -> Result<Array2<f64>> {
    let mut all = Array2::zeros((decomposition.size(), grid.len() * count));
    let found = count.min(decomposition.size());
    for (index, ridges) in grid.iter().enumerate().filter(|_| found > 0) {
        let factors = problem.factors(decomposition, ridges, 1.0)?;
        let own = scale_rows(&problem.leading(decomposition, &factors, found)?.vectors, &factors);
        all.slice_mut(s![.., index * count..index * count + own.ncols()]).assign(&own);
    }
    Ok(all)
}

/// The same in the coded columns.
pub(super) fn weights(
    training: &Prepared,
    decomposition: &Decomposition,
    coefficients: &Array2<f64>,
) -> Result<Array2<f64>> {
    let mut weights = Array2::zeros((training.layout.main_columns().len(), coefficients.ncols()));
    for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
        weights
            .slice_mut(s![basis.columns.clone(), ..])
            .assign(&basis.weights(training, &coefficients.slice(s![set.clone(), ..]))?);
    }
    Ok(weights)
}

/// The weights at every ridge, such that the training rows' set scores have mean square 1 over `sets`
/// sets; or in each set, where those are not whitened and so have units.
pub(super) fn standard_weights(
    problem: &Problem,
    training: &Prepared,
    decomposition: &Decomposition,
    grid: &[Vec<f64>],
    count: usize,
    sets: f64,
) -> Result<Array2<f64>> {
    if !problem.takes_ridge() {
        return weights_of_unit_scores(problem, training, decomposition, grid, count);
    }
    let coefficients = coefficients(problem, decomposition, grid, count)?;
    let units = column_squares(&coefficients).mapv(|squares| ratio(training.preparation.total * sets, squares).sqrt());
    weights(training, decomposition, &(coefficients * units))
}

fn weights_of_unit_scores(
    problem: &Problem,
    training: &Prepared,
    decomposition: &Decomposition,
    grid: &[Vec<f64>],
    count: usize,
) -> Result<Array2<f64>> {
    let (coefficients, mut all) = if !problem.has_eigenvectors() {
        let heights = [decomposition.size(), training.layout.main_columns().len()];
        let [mut coefficients, mut all] = heights.map(|height| Array2::zeros((height, grid.len() * count)));
        for (index, found) in problem.sparse_components(training, decomposition, grid, count)?.iter().enumerate() {
            let place = s![.., index * count..index * count + found.associations.len()];
            coefficients.slice_mut(place).assign(&found.coefficients);
            all.slice_mut(place).assign(&found.direct);
        }
        (coefficients, all)
    } else {
        let coefficients = coefficients(problem, decomposition, grid, count)?;
        let all = weights(training, decomposition, &coefficients)?;
        (coefficients, all)
    };
    // A set that takes no part in a component has only rounding errors for scores.
    let floors = column_squares(&coefficients) * 1e-24;
    for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
        let mut units = column_squares(&coefficients.slice(s![set.clone(), ..]));
        units.zip_mut_with(&floors, |x, &floor| {
            *x = if *x > floor { (training.preparation.total / *x).sqrt() } else { 0.0 }
        });
        let mut own = all.slice_mut(s![basis.columns.clone(), ..]);
        own *= &units;
    }
    Ok(all)
}

/// For each column of `weights`, A: the held-out sum of squares of the mean set score. After all
/// of those, S: the mean over sets of their sums of squares.
/// Under a design, A counts the linked pairs alone. Where rows lack whole sets, `lifts` make up for those.
pub(super) fn agreement(
    coupling: &Coupling,
    lifts: Option<&Array2<f64>>,
    held: &Prepared,
    weights: &Array2<f64>,
    sets: f64,
) -> Result<Vec<f64>> {
    let links = match (coupling.weights.as_deref(), lifts) {
        (Some(links), Some(lifts)) => Some(links * lifts),
        (None, Some(lifts)) => Some(lifts * &(1.0 - Array2::<f64>::eye(lifts.nrows()))),
        (links, None) => links.cloned(),
    };
    if let Some(links) = &links {
        let products = held.set_products(weights)?;
        let divisor = sets * (1.0 + coupling.radius(sets));
        let common =
            products.outer_iter().map(|products| (products.diag().sum() + (&products * links).sum()) / divisor);
        return Ok(common.chain(products.outer_iter().map(|products| products.diag().sum() / sets)).collect());
    }
    let mut spread = Array1::zeros(weights.ncols());
    for columns in held.layout.main_sets() {
        spread += &held.squares_of(columns.clone(), &weights.slice(s![columns.clone(), ..]))?;
    }
    let common = held.squares_of(held.layout.main_columns(), weights)?;
    Ok((common / (sets * sets)).into_iter().chain(spread / sets).collect())
}

/// For each column of `weights` and each pair of sets, the held-out sum of squares of the first one's scores, over the
/// rows that have the second.
pub(super) fn shared_squares(held: &Prepared, presence: &Presence, weights: &Array2<f64>) -> Result<Array3<f64>> {
    let (data, sample) = held.sample()?;
    let sets = held.layout.main_sets();
    let has = Array2::from_shape_fn((sample.len(), sets.len()), |(at, set)| {
        sample.weight(at) * presence.has[[sample.row(at), set]]
    });
    let mut all = Array3::zeros((weights.ncols(), sets.len(), sets.len()));
    for (mut target, set) in all.axis_iter_mut(Axis(1)).zip(sets) {
        let own = weights.slice(s![set.clone(), ..]);
        let scores = held.preparation.project_rows(held.layout, data, sample.rows(0..sample.len()), set.clone(), &own);
        target.assign(&product(&scores.pow2().t(), &has));
    }
    Ok(all)
}
