//! The ridges that a cross-validation tries.

use ndarray::Array1;

use super::CrossValidation;
use crate::error::require_non_negative;
use crate::estimator::Estimator;
use crate::whitening::{Decomposition, one_for_each_set};
use crate::{Error, Result};

impl CrossValidation {
    pub(super) fn grid(&self, fit: &dyn Estimator, decomposition: &Decomposition) -> Result<Vec<Vec<f64>>> {
        let (sets, penalties) = (fit.ridges().len(), &fit.training().recipe.penalties);
        let lacks_ridge =
            |ridges: &Vec<f64>| penalties.iter().zip(ridges).any(|(penalty, &ridge)| penalty.is_some() && ridge == 0.0);
        let Some(candidates) = &self.candidates else {
            // The ridge at which a set's average direction is shrunk by half.
            let halving = decomposition.bases[..sets].iter().filter_map(|basis| {
                let sizes: Array1<f64> = basis.roughness.iter().filter(|&&g| g > 0.0).map(|g| g.recip()).collect();
                sizes.mean()
            });
            let scale = halving.map(f64::ln).collect::<Array1<f64>>().mean().unwrap_or(0.0).exp();
            let series = (-7..=4).map(|step| scale * 10f64.powf(f64::from(step) / 2.0));
            return Ok([0.0]
                .into_iter()
                .chain(series)
                .map(|ridge| vec![ridge; sets])
                .filter(|ridges| !lacks_ridge(ridges))
                .collect());
        };
        candidates.iter().flatten().try_for_each(|&ridge| require_non_negative("ridges", ridge))?;
        if sets == 1 && candidates.iter().any(|ridges| ridges.len() != 1) {
            return Err(Error::option("ridges", "must have one value for each candidate in rda and nsca"));
        }
        let grid =
            candidates.iter().map(|ridges| one_for_each_set("ridges", ridges, sets)).collect::<Result<Vec<_>>>()?;
        match () {
            () if grid.is_empty() => Err(Error::option("ridges", "must hold at least one candidate")),
            () if grid.iter().any(lacks_ridge) => {
                Err(Error::option("ridges", "must be above 0 for a set with a penalty"))
            }
            () => Ok(grid),
        }
    }
}
