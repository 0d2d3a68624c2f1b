//! The cross-products C = U'U of all bases, in the smaller of two forms.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayRef2, NewAxis, s};

use crate::Result;
use crate::linalg::{eigh, product, rank_of, side_by_side};

pub(crate) enum Cross {
    Dense(Array2<f64>),
    /// U, weighted, where it is much smaller than C.
    Rows(Array2<f64>),
}

impl Cross {
    /// Of bases whose `rows` lie side by side.
    pub(crate) fn of_rows(rows: &Array2<f64>) -> Self {
        if rows.ncols() > 2 * rows.nrows() { Self::Rows(rows.clone()) } else { Self::Dense(product(&rows.t(), rows)) }
    }

    pub(crate) fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Array2<f64> {
        match self {
            Self::Dense(cross) => cross.slice(s![rows, columns]).to_owned(),
            Self::Rows(u) => product(&u.slice(s![.., rows]).t(), &u.slice(s![.., columns])),
        }
    }

    /// The cross-products times `a`.
    pub(crate) fn times(&self, a: &ArrayRef2<f64>) -> Array2<f64> {
        match self {
            Self::Dense(cross) => product(cross, a),
            Self::Rows(u) => product(&u.t(), &product(u, a)),
        }
    }

    /// The cross-products between the sets' scores U_k a_k, for one vector a.
    pub(crate) fn set_products(&self, sets: &[Range<usize>], a: &ArrayRef1<f64>) -> Array2<f64> {
        let (Self::Dense(matrix) | Self::Rows(matrix)) = self;
        let times_own = |matrix: &ArrayRef2<f64>| {
            let own =
                |set: &Range<usize>| product(&matrix.slice(s![.., set.clone()]), &a.slice(s![set.clone(), NewAxis]));
            let parts: Vec<_> = sets.iter().map(own).collect();
            side_by_side(matrix.nrows(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
        };
        let half = times_own(matrix);
        match self {
            Self::Dense(_) => times_own(&half.t()),
            Self::Rows(_) => product(&half.t(), &half),
        }
    }

    /// The rank of all sets together.
    pub(crate) fn joint_rank(&self) -> Result<usize> {
        let gram = match self {
            Self::Dense(cross) => cross.clone(),
            Self::Rows(u) => product(u, &u.t()),
        };
        Ok(rank_of(&eigh(&gram)?.values, 1e-10))
    }
}
