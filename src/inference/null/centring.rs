//! Centres weighted rows within strata, which takes no column for any of them.

use ndarray::{Array1, Array2, ArrayRef2, Axis};

use super::covariance::cluster_sums;
use crate::data::Labelling;
use crate::linalg::{ratio, scale_rows};

#[derive(Clone)]
pub(crate) struct Centring {
    pub strata: Labelling,
    /// The roots of the weights, scaled to length 1 in each stratum.
    pub units: Array1<f64>,
}

impl Centring {
    pub(crate) fn new(strata: Labelling, roots: &Array1<f64>) -> Self {
        let totals = strata.totals(|row| roots[row] * roots[row]);
        let units = strata.labels.iter().zip(roots).map(|(&own, &root)| ratio(root, totals[own].sqrt())).collect();
        Self { strata, units }
    }

    /// Of rows that have been multiplied by their roots.
    pub(crate) fn of(&self, weighted: &ArrayRef2<f64>) -> Array2<f64> {
        let along = cluster_sums(&scale_rows(weighted, &self.units), &self.strata);
        let mut centred = weighted.as_standard_layout().into_owned();
        for ((mut row, &stratum), unit) in centred.axis_iter_mut(Axis(0)).zip(&self.strata.labels).zip(&self.units) {
            row.scaled_add(-unit, &along.row(stratum));
        }
        centred
    }

    pub(crate) fn leverages(&self) -> Array1<f64> {
        self.units.pow2()
    }
}
