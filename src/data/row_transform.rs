//! Transformations of counts, after which straight distances between sites make ecological sense.

use ndarray::Array2;

use super::{Data, Layout, Missing, Set, check_cells};
use crate::{Error, Result, memory};

/// What is done to each row of a set, after Legendre and Gallagher (2001).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowTransform {
    /// The roots of its shares of the row's total.
    Hellinger,
    /// Its values over the row's length.
    Chord,
}

impl RowTransform {
    /// The transformed copy of a complete numeric set, such as the responses of [`crate::Rda`].
    ///
    /// ```
    /// use gcano::{Data, Rda, RowTransform, Set};
    /// use ndarray::array;
    ///
    /// let counts = Set::numeric("species", array![[9., 1.], [90., 10.], [1., 9.], [10., 90.]]);
    /// let data = Data::new([Set::categorical("soil", ["dry", "dry", "wet", "wet"]), RowTransform::Hellinger.apply(counts)?]);
    /// assert!(Rda::new().fit(&data)?.r2() > 0.999);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn apply(self, set: Set) -> Result<Set<'static>> {
        let name = set.name.clone();
        let names = set.blocks.first().map(|block| block.names.clone()).unwrap_or_default();
        Ok(Set::new(name, [super::Columns::numeric(self.cells(set)?).named(names.iter())]))
    }

    pub(crate) fn cells(self, set: Set) -> Result<Array2<f64>> {
        let data = Data::new([set]);
        let sample = data.sample()?;
        let layout = Layout::new(&data, &sample, Missing::Raise)?;
        let refuse = |problem: String| Err(Error::option("y_transform", problem));
        if let Some(block) = layout.blocks.iter().find(|block| !block.is_numeric()) {
            return refuse(format!("needs numbers, but {} is not numeric", layout.place(block, 0)));
        }
        check_cells(&layout, &data, &sample, true)?;
        let n = sample.len();
        let width = layout.width();
        memory::require(n as f64 * width as f64, || format!("{n} transformed rows of {width} columns"))?;
        let mut cells = Array2::zeros((n, width));
        layout.read(&data, (0..n).into(), 0..width, cells.as_slice_mut().unwrap_or_default(), width);
        for (i, mut row) in cells.rows_mut().into_iter().enumerate() {
            if let Some(j) = row.iter().position(|&x| x.is_nan() || (x < 0.0 && self == Self::Hellinger)) {
                let place = layout.place(&layout.blocks[0], j);
                return refuse(format!("needs counts, but {place} has {} in row {i}", row[j]));
            }
            let size = if self == Self::Hellinger { row.sum() } else { row.pow2().sum().sqrt() };
            if size == 0.0 {
                return refuse(format!("divides each row by its size, but row {i} has no counts; drop that row"));
            }
            row.mapv_inplace(|x| if self == Self::Hellinger { (x / size).sqrt() } else { x / size });
        }
        Ok(cells)
    }
}
