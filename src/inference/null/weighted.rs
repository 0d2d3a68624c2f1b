//! Residuals of rows with survey weights.
//!
//! Theil's residuals under a working covariance would undo the weights, and with them what is
//! estimated. So these stay an orthonormal rotation of the weighted plain residuals: the one in
//! which noise with the working covariance is uncorrelated.

use ndarray::{Array1, Array2, Axis, s};

use super::covariance::{Covariance, cluster_sums};
use super::plain::{observed_shares, plain_residuals};
use super::{Request, Sets, Transform};
use crate::data::Labelling;
use crate::linalg::kernels::generic_vector;
use crate::linalg::{
    Svd, TheilBasis, add_product, column_products, column_squares, eigh, map_pieces, offsets, orthonormal_basis,
    product, ratio, scale_rows, side_by_side, stacked, svd,
};
use crate::{Error, Result, memory};

/// The rotation takes the cube of its size in time. Up to the first it is always made, and past the second never.
const CHEAP_ROTATION: usize = 600;
const LARGEST_ROTATION: usize = 6000;
/// Directions with more than this share of the mean variance count about alike in the size of a row.
const DAMPING: f64 = 0.25;
/// That share grows with the columns to a row. In a wide set each row is a direction, and to damp those would hide it.
const CROWDED_DAMPING: f64 = 8.0;

pub(super) struct WeightedResiduals {
    /// The roots of the weights.
    roots: Array1<f64>,
    /// Orthonormal, after the weighting.
    regressors: Array2<f64>,
    /// `None` where plain residuals are as good as uncorrelated.
    rotation: Option<Rotation>,
    /// The rows of the result that share a sign.
    pub units: Labelling,
}

/// A cluster's rows, and the split of their space.
type Cluster = (Vec<usize>, TheilBasis);

/// Only the part of each cluster that lies along its regressors, or their echo, is mixed with other clusters.
struct Rotation {
    clusters: Vec<Cluster>,
    /// Columns that mix the parts along the regressors.
    mixing: Array2<f64>,
}

/// How many `units` of equal weight these are worth.
pub(super) fn effective_count(weights: &Array1<f64>, units: &Labelling) -> f64 {
    let totals = Array1::from(units.totals(|row| weights[row]));
    totals.sum().powi(2) / totals.pow2().sum()
}

/// Whether residuals from regressors of this `rank` are as good as uncorrelated, and costly to rotate.
fn stay_plain(weights: &Array1<f64>, units: &Labelling, rank: usize, width: usize) -> bool {
    let is_plenty = effective_count(weights, units) >= (50 * rank).max(3 * width) as f64;
    is_plenty && weights.len().min(units.count * rank) > CHEAP_ROTATION
}

/// Whether `units` within this many `strata`, with this many `covariates`, would take a slow rotation.
pub(super) fn has_large_rotation(
    weights: &Array1<f64>,
    units: &Labelling,
    strata: usize,
    covariates: usize,
    width: usize,
) -> bool {
    let size: f64 = units.totals(|_| 1.0).into_iter().map(|rows| rows.min(2.0 * (covariates + 1) as f64)).sum();
    size > CHEAP_ROTATION as f64 && !stay_plain(weights, units, strata + covariates, width)
}

impl WeightedResiduals {
    pub(super) fn plain(regressors: &Array2<f64>, weights: &Array1<f64>, clusters: Option<&Labelling>) -> Result<Self> {
        let roots = weights.sqrt();
        let units = clusters.cloned().unwrap_or_else(|| Labelling::distinct(roots.len()));
        Ok(Self { regressors: orthonormal_basis(&scale_rows(regressors, &roots))?, roots, rotation: None, units })
    }

    /// With the rotation, if it needs one. The `sets` have the same rows as the `regressors`. They `are_profiles` if
    /// those are the rows of a table.
    pub(super) fn rotated(
        self,
        regressors: &Array2<f64>,
        clusters: Option<&Labelling>,
        sets: &Sets,
        &Request { count, width, .. }: &Request,
        are_profiles: bool,
    ) -> Result<Self> {
        let mut this = self;
        let weights = this.roots.pow2();
        let weighted = scale_rows(regressors, &this.roots);
        let rank = this.regressors.ncols();
        if stay_plain(&weights, &this.units, rank, width) {
            return Ok(this);
        }
        let members = this.units.members();
        let least: usize = members.iter().map(|rows| rows.len().min(rank)).sum();
        if least > LARGEST_ROTATION && split(&members, &weighted)?.1 > LARGEST_ROTATION {
            return Err(Error::NoValidScheme {
                combination: "survey weights with this many rows, and too few for the columns, covariates and strata",
                remedy: "merge strata, drop covariates or columns, or trim the largest weights",
            });
        }
        let covariances =
            map_pieces::<_, _, Result<Vec<_>>>(0..count, |set| this.covariance(&sets(set)?, clusters, are_profiles))?;
        // A regression spreads the noise that goes with the regressors, which is the covariance times them.
        let echoes = clusters.map(|clusters| times_covariance(&this.regressors, &covariances, clusters));
        let wider =
            echoes.map(|echoes| split(&members, &side_by_side(weights.len(), &[weighted.view(), echoes.view()])));
        let (parts, size) = match wider.transpose()? {
            Some(wider) if wider.1 <= LARGEST_ROTATION => wider,
            _ => split(&members, &weighted)?,
        };
        memory::require(8.0 * (size as f64).powi(2), || format!("the residuals of {size} rows with survey weights"))?;
        let rotation = Rotation::new(parts, &this.regressors, &covariances)?;
        (this.units, this.rotation) = (rotation.units(clusters.is_some()), Some(rotation));
        Ok(this)
    }

    fn unrotated(&self, values: &Array2<f64>) -> Result<Array2<f64>> {
        plain_residuals(&self.regressors, &scale_rows(values, &self.roots))
    }

    /// The standard deviation of each weighted row of a set, and the correlation within clusters.
    fn covariance(
        &self,
        values: &Array2<f64>,
        clusters: Option<&Labelling>,
        are_profiles: bool,
    ) -> Result<(Array1<f64>, f64)> {
        let residuals = self.unrotated(values)?;
        let shares = observed_shares(values);
        let sizes = column_squares(&residuals.t());
        let own = own_sizes(&sizes, &self.regressors);
        let factors: Array1<f64> = (0..sizes.len()).map(|i| ratio(own[i], sizes[i]).sqrt() / self.roots[i]).collect();
        let unweighted = scale_rows(&residuals, &factors);
        // The rotation mixes rows whose variances it takes as equal, so to miss a difference costs
        // more than to see one too many. With full shrinkage, uneven rows give 8% to 11% false positives.
        let shrinkage = if are_profiles && clusters.is_none() { 0.5 } else { 0.0 };
        let Covariance { spreads, correlation, .. } = Covariance::of(&unweighted, &shares, clusters, shrinkage);
        // Profiles are not whitened, so their strong directions are those that a test reads.
        let spreads =
            if are_profiles { spreads } else { Covariance::of(&evened(&unweighted)?, &shares, None, 0.0).spreads };
        Ok((spreads * shares.sqrt() * &self.roots, correlation))
    }
}

impl Transform for WeightedResiduals {
    /// One row for each label of `units`.
    fn of(&self, _: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        let plain = self.unrotated(values)?;
        let Some(rotation) = &self.rotation else { return Ok(plain) };
        let mixed = product(&rotation.mixing.t(), &along_regressors(&rotation.clusters, &plain));
        let large = rotation.clusters.iter().filter(|(_, basis)| !basis.kept().is_empty());
        let rest = large.map(|(rows, basis)| basis.residuals(&plain.select(Axis(0), rows)));
        Ok(stacked(plain.ncols(), &[mixed].into_iter().chain(rest).collect::<Vec<_>>()))
    }

    fn of_gram(&self, _: &Array2<f64>) -> Result<Array2<f64>> {
        Err(Error::NoValidScheme {
            combination: "distances with survey weights",
            remedy: "drop the weights, or pass the variables that the distances came from",
        })
    }

    /// A strong component sets the spreads, and the rotation mixes rows that only it makes alike.
    fn follows_the_largest_part(&self) -> bool {
        self.rotation.is_some()
    }
}

/// The rows with their strong directions damped. A factor of the set's own would else decide their sizes, and
/// hide how noisy they are in all else. The directions come from rows of length 1, so that a large row stays large.
fn evened(rows: &Array2<f64>) -> Result<Array2<f64>> {
    let lengths = column_squares(&rows.t()).sqrt();
    let Svd { u: left, s: values, .. } = svd(&scale_rows(rows, &lengths.mapv(|length| ratio(1.0, length))))?;
    let crowding = rows.ncols() as f64 / rows.nrows() as f64;
    let ridge = (DAMPING + CROWDED_DAMPING * crowding * crowding) * values.pow2().mean().unwrap_or(0.0);
    Ok(scale_rows(&(left * values.mapv(|value| ratio(value, (value * value + ridge).sqrt()))), &lengths))
}

/// Each cluster's rows with the split of their space by `columns`, and the dimensions along those.
fn split(members: &[Vec<usize>], columns: &Array2<f64>) -> Result<(Vec<Cluster>, usize)> {
    let own = |rows: &Vec<usize>| Ok((rows.clone(), TheilBasis::new(&columns.select(Axis(0), rows))?));
    let parts = members.iter().map(own).collect::<Result<Vec<_>>>()?;
    let size = parts.iter().map(|(_, basis)| basis.regressors().ncols()).sum();
    Ok((parts, size))
}

/// The sum of the sets' working `covariances` times some `columns`.
fn times_covariance(columns: &Array2<f64>, covariances: &[(Array1<f64>, f64)], clusters: &Labelling) -> Array2<f64> {
    let mut result = Array2::zeros(columns.dim());
    for (spreads, rho) in covariances {
        let scaled = scale_rows(columns, spreads);
        let shared = cluster_sums(&scaled, clusters).select(Axis(0), &clusters.labels);
        result += &scale_rows(&(scaled * (1.0 - rho) + shared * *rho), spreads);
    }
    result
}

/// The sizes of residual rows, less what the regression spread into each from the others.
fn own_sizes(sizes: &Array1<f64>, regressors: &Array2<f64>) -> Array1<f64> {
    let leverages = column_squares(&regressors.t());
    let inflation = leverages.mapv(|leverage| if leverage < 1.0 - 1e-9 { (1.0 - leverage).recip() } else { 0.0 });
    let first = sizes * &inflation;
    let spread = product(regressors, &product(&regressors.t(), &scale_rows(regressors, &first)));
    let from_others = column_products(&spread.t(), &regressors.t()) - leverages.pow2() * first;
    (0..sizes.len()).map(|i| ((sizes[i] - from_others[i]) * inflation[i].powi(2)).max(0.1 * sizes[i])).collect()
}

/// The coordinates of `rows` along each cluster's regressors, one cluster under another.
fn along_regressors(clusters: &[Cluster], rows: &Array2<f64>) -> Array2<f64> {
    let parts = clusters.iter().map(|(own, basis)| product(&basis.regressors().t(), &rows.select(Axis(0), own)));
    stacked(rows.ncols(), &parts.collect::<Vec<_>>())
}

impl Rotation {
    /// Diagonalizes the mean of the sets' `covariances` on the residual space of `regressors`.
    fn new(clusters: Vec<Cluster>, regressors: &Array2<f64>, covariances: &[(Array1<f64>, f64)]) -> Result<Self> {
        let n = regressors.nrows();
        let own = covariances.iter().fold(Array1::zeros(n), |sum, (spreads, rho)| sum + spreads.pow2() * (1.0 - rho));
        let shared: Vec<Array2<f64>> = (covariances.iter().filter(|(_, rho)| *rho > 0.0))
            .map(|(spreads, rho)| (spreads * rho.sqrt()).insert_axis(Axis(1)))
            .collect();
        let shared =
            along_regressors(&clusters, &side_by_side(n, &shared.iter().map(|f| f.view()).collect::<Vec<_>>()));
        let size = shared.nrows();
        let floor = 1e-3 * own.mean().unwrap_or(0.0);
        let mut covariance = Array2::zeros((size, size));
        for (index, ((rows, basis), place)) in clusters.iter().zip(places(&clusters)).enumerate() {
            // Among equal variances any basis would do, even one that mixes all rows. A slight
            // difference picks one that stays local.
            let variances = own.select(Axis(0), rows) + floor * (1.5 + generic_vector(0, index));
            let along = basis.regressors();
            let shared = shared.slice(s![place.clone(), ..]);
            let block = product(&along.t(), &scale_rows(along, &variances)) + product(&shared, &shared.t());
            covariance.slice_mut(s![place.clone(), place]).assign(&block);
        }
        let regressors = along_regressors(&clusters, regressors);
        for _ in 0..2 {
            let shadow = product(&regressors.t(), &covariance);
            add_product(covariance.view_mut(), -1.0, &regressors, &shadow);
            covariance = covariance.reversed_axes();
        }
        let mixing = eigh(&covariance)?.vectors.slice_move(s![.., ..size.saturating_sub(regressors.ncols())]);
        Ok(Self { clusters, mixing })
    }

    /// A mixed row joins the cluster that has the largest share in it.
    fn units(&self, are_clusters: bool) -> Labelling {
        if !are_clusters {
            return Labelling::distinct(self.mixing.ncols());
        }
        let places = places(&self.clusters);
        let owner = |column: ndarray::ArrayView1<f64>| {
            let shares = places.iter().map(|place| column.slice(s![place.clone()]).pow2().sum());
            shares.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 * (1.0 + 1e-6) { next } else { best }).0
        };
        let mut labels: Vec<usize> = self.mixing.columns().into_iter().map(owner).collect();
        for (index, (_, basis)) in self.clusters.iter().enumerate() {
            labels.extend(std::iter::repeat_n(index, basis.kept().len()));
        }
        Labelling::of(labels.into_iter())
    }
}

fn places(clusters: &[Cluster]) -> Vec<std::ops::Range<usize>> {
    offsets(clusters.iter().map(|(_, basis)| basis.regressors().ncols()))
}
