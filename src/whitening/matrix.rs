//! The basis of a plain matrix, which is neither centred nor scaled.

use ndarray::{Array2, ArrayRef2, s};

use super::basis::Request;
use super::{Basis, Solver};
use crate::Result;
use crate::data::{Data, Layout, Missing, Preparation, Prepared, Sample, Scaling, Set};

impl Basis {
    /// The basis of the columns of `values`, and its rows. It gives factors and sizes, but no weights.
    pub(crate) fn of_matrix(
        values: &ArrayRef2<f64>,
        penalty: Option<&Array2<f64>>,
        is_unwhitened: bool,
    ) -> Result<(Self, Array2<f64>)> {
        let (n, width) = values.dim();
        // A row of zeros keeps a column from being taken as constant, and a set needs a column.
        let mut padded = Array2::zeros((n + 1, width.max(1)));
        padded.slice_mut(s![..n, ..width]).assign(values);
        let data = Data::new([Set::numeric("residuals", padded)]);
        let sample = Sample::all(n + 1);
        let layout = Layout::new(&data, &sample, Missing::Raise)?;
        let scaling = Scaling { center: false, scale: vec![false] };
        let preparation = Preparation::from_rows(&layout, &data, &sample, &scaling)?;
        let prepared = Prepared { layout: &layout, preparation, rows: Some((&data, &sample)), products: None };
        let basis =
            Self::new(&prepared, &Request { set: 0, solver: Solver::Auto, most_rank: n, penalty, is_unwhitened })?;
        let rows = basis.rows(&prepared, 0..n)?;
        Ok((basis, rows))
    }
}
