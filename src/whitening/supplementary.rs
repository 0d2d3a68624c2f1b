//! Places variables that took no part in a fit among its scores.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, aview1, s};

use crate::data::{Data, Label, Layout, Missing, Preparation, Scaling, Set};
use crate::linalg::{column_squares, eigh, product, ratio, scale_rows, spans};
use crate::{Error, Result};

/// One row for each numeric variable, and for each level of a categorical one. Each variable
/// is taken over the rows in which it is observed.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Supplementary {
    /// For a level, the mean of its scores. For a numeric variable, the unit direction among the
    /// scores that fits it best.
    pub coordinates: Array2<f64>,
    /// The correlations of the variable, or the level's indicator, with each component.
    pub correlations: Array2<f64>,
    /// Its multiple correlation with all components.
    pub multiple_correlations: Array1<f64>,
    /// What each row stands for.
    pub labels: Vec<Label>,
}

impl Supplementary {
    pub(crate) fn new(scores: &ArrayRef2<f64>, weights: &ArrayRef1<f64>, columns: Set) -> Result<Self> {
        let (n, count) = scores.dim();
        if columns.rows() != n {
            return Err(Error::mismatch(format!(
                "supplementary columns must have the fit's {n} rows, but have {}",
                columns.rows()
            )));
        }
        let data = Data::new([columns]).weights(weights.to_owned());
        let sample = data.sample()?;
        let layout = Layout::new(&data, &sample, Missing::Passive)?;
        let preparation =
            Preparation::from_rows(&layout, &data, &sample, &Scaling { center: true, scale: vec![true] })?;
        let zeros = || Array2::zeros((layout.width(), count));
        let (mut coordinates, mut correlations, mut multiple) = (zeros(), zeros(), Array1::zeros(layout.width()));
        for block in layout.blocks_in(&(0..layout.width())) {
            for columns in (0..block.variables()).map(|variable| block.columns_of(variable)) {
                let mut first = vec![0.0; n];
                layout.read(&data, (0..n).into(), columns.start..columns.start + 1, &mut first, 1);
                let observed: Array1<f64> =
                    first.iter().zip(weights).map(|(x, &weight)| if x.is_finite() { weight } else { 0.0 }).collect();
                let total = observed.sum();
                let center = scale_rows(scores, &observed).sum_axis(Axis(0)).mapv(|sum| ratio(sum, total));
                let centred = &scores.view() - &center;
                let weighted = scale_rows(&centred, &observed);
                let gram = product(&centred.t(), &weighted);
                let mut sums = Array2::zeros((columns.len(), count));
                for span in spans(0..sample.len(), 32_768 / columns.len()) {
                    let rows = sample.rows(span);
                    let own = weighted.select(Axis(0), &rows.iter().collect::<Vec<_>>());
                    sums += &product(&preparation.matrix(&layout, &data, rows, columns.clone()).t(), &own);
                }
                let units = aview1(&preparation.squares[columns.clone()]).mapv(|squares| ratio(1.0, squares.sqrt()));
                let (standard, eigen) = (scale_rows(&sums, &units), eigh(&gram)?);
                let slopes = product(&standard, &eigen.function(1e3 * eigen.noise(), f64::recip));
                let part = s![columns.clone(), ..];
                correlations
                    .slice_mut(part)
                    .assign(&(&standard * &gram.diag().mapv(|squares| ratio(1.0, squares.sqrt()))));
                multiple
                    .slice_mut(s![columns.clone()])
                    .assign(&(&standard * &slopes).sum_axis(Axis(1)).mapv(|x| x.clamp(0.0, 1.0).sqrt()));
                coordinates.slice_mut(part).assign(&if block.is_numeric() {
                    scale_rows(&slopes, &column_squares(&slopes.t()).mapv(|squares| ratio(1.0, squares.sqrt())))
                } else {
                    let cases = aview1(&preparation.mean[columns.clone()]).mapv(|share| share * total);
                    Array2::from_shape_fn(sums.dim(), |(l, a)| ratio(sums[[l, a]] + cases[l] * center[a], cases[l]))
                });
            }
        }
        Ok(Self {
            coordinates,
            correlations,
            multiple_correlations: multiple,
            labels: layout.labels(0..layout.width()),
        })
    }
}
