//! The components of a problem with sparse weights. Each set loses its own score before the next.

use ndarray::{Array1, Array2, s};

use super::{Problem, SetColumns, Turns};
use crate::data::Prepared;
use crate::linalg::{add_product, column_squares, eigh, product, rank_of, ratio};
use crate::whitening::{Basis, Cross, Decomposition};
use crate::{Result, memory};

pub(crate) struct SparseComponents {
    pub associations: Array1<f64>,
    /// Of length 1 in each set. They apply to what the earlier components leave of it.
    pub weights: Array2<f64>,
    /// The weights that give the same scores from the sets as they are.
    pub direct: Array2<f64>,
    /// Those scores in the coordinates of the bases.
    pub coefficients: Array2<f64>,
    /// The components, counted from 1, whose weights were still moving at the end.
    pub unsettled: Vec<usize>,
}

/// What is left of one set.
#[derive(Clone)]
struct Remainder {
    columns: Array2<f64>,
    axes: Array2<f64>,
    /// The regression of the columns on each earlier score.
    slopes: Vec<Array2<f64>>,
}

impl Remainder {
    fn remove(&mut self, scores: &Array2<f64>) {
        let unit = ratio(1.0, column_squares(scores)[0]);
        let before = self.axes.pow2().sum();
        let [slopes, _] = [&mut self.columns, &mut self.axes].map(|values| {
            let slopes = product(&scores.t(), values) * unit;
            add_product(values.view_mut(), -1.0, scores, &slopes);
            slopes
        });
        // Weights of length 1 would blow up the rounding errors that are left of a used-up set.
        if self.axes.pow2().sum() < 1e-16 * before {
            self.columns.fill(0.0);
            self.axes.fill(0.0);
        }
        self.slopes.push(slopes);
    }
}

/// Weighted rows of the bases, or if those are many, as few rows as have the same cross-products.
fn compact_rows(prepared: &Prepared, decomposition: &Decomposition) -> Result<(Array2<f64>, bool)> {
    match &decomposition.cross {
        Cross::Dense(cross) if prepared.rows.is_none_or(|(_, sample)| sample.len() > 2 * cross.nrows()) => {
            let eigen = eigh(cross)?;
            let rank = rank_of(&eigen.values, 1e-14);
            Ok(((&eigen.vectors.slice(s![.., ..rank]) * &eigen.values.slice(s![..rank]).sqrt()).reversed_axes(), false))
        }
        _ => Ok((Basis::weighted_rows(&decomposition.bases, prepared)?, true)),
    }
}

impl Problem {
    /// At most `count` components for each candidate of a `grid`, which has a value of the selection for each set.
    pub(crate) fn sparse_components(
        &self,
        prepared: &Prepared,
        decomposition: &Decomposition,
        grid: &[Vec<f64>],
        count: usize,
    ) -> Result<Vec<SparseComponents>> {
        let (rows, are_own) = compact_rows(prepared, decomposition)?;
        let size = self.plain_size(decomposition);
        let n = rows.nrows();
        let width = prepared.layout.main_columns().len();
        memory::require(6.0 * n as f64 * width as f64, || prepared.layout.widest())?;
        let mut whole = Vec::new();
        for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
            let own = rows.slice(s![.., set.clone()]);
            let columns = if are_own {
                prepared.weighted(0..n, basis.columns.clone())?
                    * (prepared.preparation.live_mask(basis.columns.clone()) / size)
            } else {
                basis.back(prepared, &own.t())?.reversed_axes() / size
            };
            whole.push(Remainder { columns, axes: &own * &(basis.sizes() / size), slopes: Vec::new() });
        }
        let components =
            |(sets, values): (_, &Vec<f64>)| self.one_by_one(sets, decomposition, &rows, size, values, count.min(n));
        // The last candidate takes the sets themselves.
        std::iter::repeat_n(whole, grid.len()).zip(grid).map(components).collect()
    }

    fn one_by_one(
        &self,
        mut sets: Vec<Remainder>,
        decomposition: &Decomposition,
        rows: &Array2<f64>,
        size: f64,
        values: &[f64],
        count: usize,
    ) -> Result<SparseComponents> {
        let widths: Vec<usize> = sets.iter().map(|set| set.columns.ncols()).collect();
        let selection = self.selection.expect("the problem is sparse");
        let mut weights = Array2::zeros((widths.iter().sum(), count));
        let mut coefficients = Array2::zeros((rows.ncols(), count));
        let mut direct = weights.clone();
        let mut associations = Vec::new();
        let mut unsettled = Vec::new();
        let floor = 1e-14 * self.largest_block(decomposition, &self.factors(decomposition, values, size)?);
        for a in 0..count {
            let columns =
                sets.iter().map(|set| SetColumns::new(&set.columns, &set.axes)).collect::<Result<Vec<_>>>()?;
            let mut turns = Turns::for_fit(&columns, &self.coupling);
            turns.find_start(0);
            let has_settled = turns.run(1, &selection.limits(values, a, widths.iter().copied()), &|| Ok(()))?;
            if turns.association(0) <= floor.max(1e-10 * associations.first().copied().unwrap_or(0.0)) {
                break;
            }
            associations.push(turns.association(0));
            unsettled.extend((!has_settled).then_some(a + 1));
            for (k, set) in sets.iter_mut().enumerate() {
                let [own, scores] = turns.solution(k);
                let part = decomposition.bases[k].columns.clone();
                let mut through = own.clone();
                for (b, slopes) in set.slopes.iter().enumerate() {
                    through.scaled_add(-product(slopes, &own)[[0, 0]], &direct.slice(s![part.clone(), b..=b]));
                }
                weights.slice_mut(s![part.clone(), a..=a]).assign(&own);
                direct.slice_mut(s![part, a..=a]).assign(&through);
                let place = decomposition.sets[k].clone();
                let along = product(&rows.slice(s![.., place.clone()]).t(), &scores) * size;
                coefficients.slice_mut(s![place, a..=a]).assign(&along);
                if a + 1 < count {
                    set.remove(&scores);
                }
            }
        }
        let [weights, direct, coefficients] =
            [weights, direct, coefficients].map(|all| all.slice(s![.., ..associations.len()]).to_owned());
        Ok(SparseComponents {
            associations: Array1::from(associations) * size * size,
            weights,
            direct,
            coefficients,
            unsettled,
        })
    }
}
