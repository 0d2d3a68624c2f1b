//! Sets as plain columns, before their residuals are taken.

use ndarray::{Array2, ArrayRef2};

use crate::Result;
use crate::data::Prepared;
use crate::inference::null::{Beyond, Null, Request, Rows, Way, gaps_as_zeros, without_noise};
use crate::linalg::{orthonormal_basis, projected_off};
use crate::whitening::Basis;

pub(super) struct SetValues {
    /// A row for each position, with NaN for a gap.
    pub values: Array2<f64>,
    /// The penalty on the columns, if it is not the plain ridge.
    pub penalty: Option<Array2<f64>>,
}

impl SetValues {
    pub(super) fn plain(values: Array2<f64>) -> Self {
        Self { values, penalty: None }
    }

    pub(super) fn width(sets: &[Self]) -> usize {
        sets.iter().map(|set| set.values.ncols()).sum()
    }

    pub(super) fn null<'a>(
        sets: &[Self],
        way: Way,
        rows: &'a Rows,
        leaders: &[usize],
        beyond: Beyond,
    ) -> Result<Null<'a>> {
        let values = |set: usize| Ok(sets[set].values.clone());
        Null::new(way, rows, &Request { beyond, ..Request::new(&values, Self::width(sets), leaders) })
    }

    /// The same columns, less their part along some `directions` among them. Gaps stay.
    pub(super) fn without(&self, directions: &ArrayRef2<f64>) -> Result<Self> {
        let span = orthonormal_basis(directions)?;
        let mut left = projected_off(gaps_as_zeros(&self.values).reversed_axes(), &span).reversed_axes();
        left = without_noise(left, &self.values);
        left.zip_mut_with(&self.values, |left, before| *left = if before.is_nan() { f64::NAN } else { *left });
        Ok(Self::plain(left))
    }
}

/// The columns of a prepared set at each position, with NaN for gaps. Where nothing tells its
/// columns apart, they are its principal components, of which a wide set has far fewer.
pub(crate) fn values_of_set(prepared: &Prepared, basis: &Basis, are_told_apart: bool) -> Result<Array2<f64>> {
    let (data, sample) = prepared.sample()?;
    let columns = basis.columns.clone();
    let has_gaps = prepared.layout.blocks_in(&columns).any(|block| !block.gaps.is_empty());
    if !(has_gaps || are_told_apart) {
        return Ok(basis.rows(prepared, 0..sample.len())? * basis.sizes());
    }
    let mut values = Array2::zeros((sample.len(), columns.len()));
    let cells = values.as_slice_mut().unwrap_or_default();
    let rows = sample.rows(0..sample.len());
    prepared.preparation.read_with_gaps(prepared.layout, data, rows, columns.clone(), cells, columns.len());
    Ok(values * prepared.preparation.live_mask(columns))
}
