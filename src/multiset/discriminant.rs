//! Linear discriminant analysis in the mean scores of some sets.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, s};

use super::{MultisetFit, SetPredictor};
use crate::Result;
use crate::linalg::{add_product, eigh, product, ratio, scale_rows};

/// The training rows' mean scores: their number, their mean, and what whitens them about it.
pub(super) fn spread(gram: &Array2<f64>) -> Result<(f64, Array1<f64>, Array2<f64>)> {
    let cases = gram[[0, 0]];
    let sums = gram.slice(s![1.., ..1]);
    let mut scatter = gram.slice(s![1.., 1..]).to_owned();
    add_product(scatter.view_mut(), -ratio(1.0, cases), &sums, &sums.t());
    // A component in which these sets take no part has only rounding errors for scores.
    // So has one whose scores are all equal, as those of a single row are.
    let raw = gram.diag().slice_move(s![1..]);
    let floors = raw.mapv(|own| (1e-13 * own).max(1e-24 * raw.sum()));
    let unit = |(&squares, floor): (&f64, f64)| if squares > floor { squares.sqrt().recip() } else { 0.0 };
    let units: Array1<f64> = scatter.diag().iter().zip(floors).map(unit).collect();
    let root = eigh(&scale_rows(&(scatter * &units), &units))?.function(1e-12, |x| x.sqrt().recip());
    Ok((cases, sums.column(0).mapv(|sum| ratio(sum, cases)), scale_rows(&root, &units)))
}

pub(super) struct Discriminant {
    mean: Array1<f64>,
    root: Array2<f64>,
    /// For each level, in the whitened scores.
    slopes: Array2<f64>,
    offsets: Array1<f64>,
}

impl Discriminant {
    /// For the `levels` of an item, from the `sums` of some training rows. `averaging` turns S into ones and the means.
    pub(super) fn new(
        sums: &SetPredictor,
        fit: &MultisetFit,
        levels: Range<usize>,
        averaging: &Array2<f64>,
    ) -> Result<Self> {
        let gram = sums.with_gaps.iter().find(|(part, _)| *part == levels).map_or(&sums.gram, |(_, gram)| gram);
        let (cases, mean, root) = spread(&product(&averaging.t(), &product(gram, averaging)))?;
        // The indicators are centred over all training rows, of which these may be a part.
        let products = product(&sums.products.slice(s![levels.clone(), ..]), averaging);
        let counts = &aview1(&fit.training.preparation.mean[levels]) * cases + products.column(0);
        let counts = counts.mapv(|count| if count > 1e-9 * cases { count } else { 0.0 });
        let totals = &products.slice(s![.., 1..]) - &products.slice(s![.., ..1]) * &mean;
        let centres = scale_rows(&product(&totals, &root), &counts.mapv(|count| ratio(1.0, count)));
        let within = Array2::<f64>::eye(root.ncols()) - product(&centres.t(), &scale_rows(&centres, &counts));
        // Without a ridge, a wide set leaves no spread within the classes.
        let precision = eigh(&within)?.function(f64::NEG_INFINITY, |share| cases / share.max(1e-10));
        let slopes = product(&centres, &precision);
        let offsets = counts.ln() - (&slopes * &centres).sum_axis(Axis(1)) / 2.0;
        Ok(Self { mean, root, slopes, offsets })
    }

    /// The logarithm of each level's chance, up to a constant in each row.
    pub(super) fn log_odds(&self, scores: &ArrayRef2<f64>) -> Array2<f64> {
        product(&product(&(&scores.view() - &self.mean), &self.root), &self.slopes.t()) + &self.offsets
    }
}
