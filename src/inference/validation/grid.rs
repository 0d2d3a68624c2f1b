//! The candidates that a cross-validation tries: ridges, or how sparse the weights are.

use ndarray::Array1;

use super::CrossValidation;
use crate::data::Layout;
use crate::error::require_non_negative;
use crate::estimator::Estimator;
use crate::problem::{Selection, Tunes};
use crate::whitening::{Decomposition, one_for_each_set};
use crate::{Error, Result};

const COUNTS: [f64; 11] = [2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1000.0];
const BOUNDS: [f64; 10] = [0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0];

impl CrossValidation {
    /// `whole` is the decomposition of all rows, unless that would leave out part of an item.
    pub(super) fn grid(&self, fit: &dyn Estimator, whole: Option<&Decomposition>) -> Result<Vec<Vec<f64>>> {
        let mut own = fit.ridges();
        // A candidate serves all components alike.
        own.truncate(fit.training().layout().main_sets().len());
        let penalties = &fit.training().recipe.penalties;
        let lacks_ridge =
            |ridges: &Vec<f64>| penalties.iter().zip(ridges).any(|(penalty, &ridge)| penalty.is_some() && ridge == 0.0);
        let grid = match (fit.problem().tunes(), &self.candidates) {
            (Tunes::Nothing, None) => return Ok(vec![own]),
            (Tunes::Ridge, None) => return Ok(ridge_grid(fit, whole).filter(|ridges| !lacks_ridge(ridges)).collect()),
            (Tunes::Limit(selection), None) => return Ok(sparse_grid(selection, &own, fit.training().layout())),
            (Tunes::Nothing | Tunes::Ridge, Some(given)) => {
                fit.require_ridge("a list of candidates")?;
                given.iter().map(|ridges| given_ridges(ridges, own.len())).collect::<Result<Vec<_>>>()?
            }
            (Tunes::Limit(selection), Some(given)) => {
                given.iter().map(|limits| given_limits(selection, limits, &own)).collect::<Result<Vec<_>>>()?
            }
        };
        match () {
            () if grid.is_empty() => Err(Error::option("ridges", "must hold at least one candidate")),
            () if grid.iter().any(lacks_ridge) => {
                Err(Error::option("ridges", "must be above 0 for a set with a penalty"))
            }
            () => Ok(grid),
        }
    }
}

fn given_ridges(ridges: &[f64], sets: usize) -> Result<Vec<f64>> {
    ridges.iter().try_for_each(|&ridge| require_non_negative("ridges", ridge))?;
    if sets == 1 && ridges.len() != 1 {
        return Err(Error::option("ridges", "must have one value for each candidate in rda and nsca"));
    }
    one_for_each_set("ridges", ridges, sets)
}

fn given_limits(selection: Selection, limits: &[f64], own: &[f64]) -> Result<Vec<f64>> {
    limits.iter().try_for_each(|&limit| selection.check(limit))?;
    match *limits {
        [limit] => Ok(but_for_dense(selection, own, limit)),
        _ => one_for_each_set("ridges", limits, own.len()),
    }
}

/// 0, and a geometric series around the ridge at which a set's average direction is shrunk by half.
fn ridge_grid(fit: &dyn Estimator, whole: Option<&Decomposition>) -> impl Iterator<Item = Vec<f64>> {
    let sets = fit.ridges().len();
    let training = fit.training();
    let halving = (0..sets).filter(|&set| training.ranks[set] > 0).filter_map(|set| match whole {
        Some(whole) => {
            whole.bases[set].roughness.iter().filter(|&&g| g > 0.0).map(|g| g.recip()).collect::<Array1<f64>>().mean()
        }
        None => Some(
            training.preparation.squares[training.layout().sets[set].clone()].iter().sum::<f64>()
                / training.ranks[set] as f64,
        ),
    });
    let scale = halving.map(f64::ln).collect::<Array1<f64>>().mean().unwrap_or(0.0).exp();
    let series = (-7..=4).map(move |step| scale * 10f64.powf(f64::from(step) / 2.0));
    [0.0].into_iter().chain(series).map(move |ridge| vec![ridge; sets])
}

/// One `value` for each set that the fit's `own` values do not leave dense, or for all if they leave all so.
fn but_for_dense(selection: Selection, own: &[f64], value: f64) -> Vec<f64> {
    let are_all_dense = own.iter().all(|&own| own >= selection.dense());
    own.iter().map(|&own| if own < selection.dense() || are_all_dense { value } else { own }).collect()
}

/// From about one column to all of the widest set, or a thousand.
fn sparse_grid(selection: Selection, own: &[f64], layout: &Layout) -> Vec<Vec<f64>> {
    let tuned =
        but_for_dense(selection, own, 0.0).into_iter().zip(layout.main_sets()).filter(|(value, _)| *value == 0.0);
    let widest = tuned.map(|(_, set)| set.len()).max().unwrap_or(1) as f64;
    let values: Vec<f64> = match selection {
        Selection::Sparsity => {
            BOUNDS.into_iter().filter(|bound| bound * widest.sqrt() > 1.0 || *bound == 1.0).collect()
        }
        Selection::Keep if widest <= 10.0 => (1..=widest as u32).map(f64::from).collect(),
        Selection::Keep => {
            COUNTS.into_iter().filter(|&count| count < widest).chain((widest <= 1000.0).then_some(widest)).collect()
        }
    };
    values.into_iter().map(|value| but_for_dense(selection, own, value)).collect()
}
