//! A working covariance of a set's rows: a spread for each, and one correlation within clusters.
//!
//! It need not be right. It only has to keep a few large rows from leaking into the residuals of
//! all the others.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis};

use crate::data::Labelling;
use crate::linalg::{column_squares, listed_rows, product, ratio, scale_rows};

/// No row's variance is taken as less than this share of the mean.
const LEAST_VARIANCE: f64 = 0.05;
const MOST_CORRELATION: f64 = 0.95;

pub(super) struct Covariance {
    /// Standard deviations, of mean square about 1.
    pub spreads: Array1<f64>,
    pub correlation: f64,
    /// `None` where the correlation is 0.
    clusters: Option<Labelling>,
}

impl Covariance {
    /// From plain residuals, with the share of each row that is observed. The spreads are shrunk by
    /// the power `shrinkage` of their reliability: in full at 1, and not at all at 0.
    pub(super) fn of(
        residuals: &ArrayRef2<f64>,
        shares: &ArrayRef1<f64>,
        clusters: Option<&Labelling>,
        shrinkage: f64,
    ) -> Self {
        let present: Vec<usize> = (0..shares.len()).filter(|&row| shares[row] > 0.0).collect();
        let rows = listed_rows(&scale_rows(residuals, &shares.mapv(|share| ratio(1.0, share.sqrt()))), &present);
        let sizes = column_squares(&rows.t());
        let mut spreads = Array1::ones(shares.len());
        let gram = if rows.ncols() <= rows.nrows() { product(&rows.t(), &rows) } else { product(&rows, &rows.t()) };
        present.iter().zip(shrunk_spreads(gram, &sizes, shrinkage)).for_each(|(&row, spread)| spreads[row] = spread);
        let correlation = clusters.map(|clusters| clusters.select(&present)).map_or(0.0, |clusters| {
            mean_cosine(&sizes, &clusters, |units| cluster_sums(&scale_rows(&rows, units), &clusters).pow2().sum())
        });
        Self { spreads, correlation, clusters: clusters.filter(|_| correlation > 0.0).cloned() }
    }

    /// The same from the Gram matrix of complete residuals.
    pub(super) fn of_gram(gram: Array2<f64>, clusters: Option<&Labelling>) -> Self {
        let sizes = gram.diag().mapv(|size| size.max(0.0));
        let correlation = clusters.map_or(0.0, |clusters| {
            mean_cosine(&sizes, clusters, |units| {
                let within = |rows: Vec<usize>| {
                    rows.iter()
                        .flat_map(|&i| rows.iter().map(move |&j| (i, j)))
                        .map(|(i, j)| gram[[i, j]] * units[i] * units[j])
                        .sum::<f64>()
                };
                clusters.members().into_iter().map(within).sum()
            })
        });
        Self {
            spreads: shrunk_spreads(gram, &sizes, 1.0),
            correlation,
            clusters: clusters.filter(|_| correlation > 0.0).cloned(),
        }
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let clusters = self.clusters.as_ref().map(|clusters| clusters.select(rows));
        Self { spreads: self.spreads.select(Axis(0), rows), correlation: self.correlation, clusters }
    }

    /// Makes rows with this covariance alike and uncorrelated.
    pub(super) fn remove_from(&self, rows: &ArrayRef2<f64>) -> Array2<f64> {
        self.correlate(scale_rows(rows, &self.spreads.recip()), -0.5)
    }

    /// The inverse of [`Self::remove_from`].
    pub(super) fn restore_to(&self, rows: Array2<f64>) -> Array2<f64> {
        scale_rows(&self.correlate(rows, 0.5), &self.spreads)
    }

    /// Multiplies by a power of the correlation matrix, which scales each cluster's mean and the rest apart.
    fn correlate(&self, mut rows: Array2<f64>, power: f64) -> Array2<f64> {
        let Some(clusters) = &self.clusters else { return rows };
        let sums = cluster_sums(&rows, clusters);
        let sizes = clusters.totals(|_| 1.0);
        let within = (1.0 - self.correlation).powf(power);
        for (mut row, &cluster) in rows.rows_mut().into_iter().zip(&clusters.labels) {
            let between = (1.0 + (sizes[cluster] - 1.0) * self.correlation).powf(power);
            row *= within;
            row.scaled_add((between - within) / sizes[cluster], &sums.row(cluster));
        }
        rows
    }
}

pub(crate) fn cluster_sums(rows: &ArrayRef2<f64>, clusters: &Labelling) -> Array2<f64> {
    let mut sums = Array2::zeros((clusters.count, rows.ncols()));
    rows.rows()
        .into_iter()
        .zip(&clusters.labels)
        .for_each(|(row, &cluster)| sums.row_mut(cluster).scaled_add(1.0, &row));
    sums
}

/// The rows' relative sizes, pulled toward 1 by the share of their variance that chance explains.
/// The products between different rows tell how much that is.
fn shrunk_spreads(gram: Array2<f64>, sizes: &Array1<f64>, shrinkage: f64) -> Array1<f64> {
    let n = sizes.len() as f64;
    let mean = sizes.mean().unwrap_or(0.0);
    if n < 2.0 || mean == 0.0 {
        return Array1::ones(sizes.len());
    }
    let sizes = sizes / mean;
    let chance = 2.0 * ((gram / mean).pow2().sum() - sizes.pow2().sum()) / (n * (n - 1.0));
    let variance = sizes.var(0.0);
    let real = (1.0 - chance * (1.0 + variance) / (variance + 1e-12)).clamp(0.0, 1.0).powf(shrinkage);
    sizes.mapv(|size| (1.0 + real * (size - 1.0)).max(LEAST_VARIANCE).sqrt())
}

/// The mean cosine between different rows of one cluster. Given a factor for each row, `within` sums
/// the products of all pairs of rows in a cluster.
fn mean_cosine(sizes: &Array1<f64>, clusters: &Labelling, within: impl FnOnce(&Array1<f64>) -> f64) -> f64 {
    let floor = 1e-20 * sizes.sum();
    let units = sizes.mapv(|size| if size > floor { size.sqrt().recip() } else { 0.0 });
    let counts = Array1::from(clusters.totals(|row| f64::from(units[row] > 0.0)));
    let cosines = within(&units) - counts.sum();
    ratio(cosines, counts.pow2().sum() - counts.sum()).clamp(0.0, MOST_CORRELATION)
}
