//! The structure of the association between sets, after de Leeuw (2015).

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::Gcca;
use crate::data::{Data, Label, Layout, Missing, Moments, Source};
use crate::linalg::{eigh, product, svd};
use crate::problem::{Blocks, Coupling};
use crate::{Error, Result, Warning};

const MOST_SWEEPS: usize = 2000;

/// The cross-products of the uncentred coded columns.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BurtTable {
    /// The correlations among all sets' whitened dimensions.
    pub matrix: Array2<f64>,
    /// What each row and column stands for.
    pub labels: Vec<Label>,
}

/// The Burt table of crisp or fuzzy indicators. A missing value counts nowhere.
pub fn burt_table(data: &Data) -> Result<BurtTable> {
    let sample = data.sample()?;
    if sample.len() == 0 {
        return Err(Error::NoRows);
    }
    let mut layout = Layout::new(data, &sample, Missing::Passive)?;
    layout.shift.fill(0.0);
    let (moments, _) = Moments::of(&layout, data, &sample)?;
    Ok(BurtTable { matrix: moments.of_coded(layout.main_columns()), labels: layout.labels(layout.main_columns()) })
}

/// The canonical correlations of each pair of sets.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PairwiseCorrelations {
    /// Γ: identity blocks on the diagonal, and off it each pair's correlations down the block's diagonal.
    pub matrix: Array2<f64>,
    /// Entry `[j][k]` holds the correlations of sets j and k, descending.
    pub correlations: Vec<Vec<Array1<f64>>>,
    /// The eigenvalues of Γ/K, descending.
    pub eigenvalues: Array1<f64>,
    /// What was suspicious about the data.
    pub warnings: Vec<Warning>,
}

/// The sets, each rotated so that E is as nearly diagonal in every block as it can be.
///
/// ```
/// use gcano::{Data, Gcca, Set};
/// use ndarray::array;
///
/// let sizes = array![[1., 2.], [2., 1.], [3., 5.], [4., 3.], [5., 6.], [6., 4.]];
/// let yields = array![[2., 7.], [3., 5.], [5., 6.], [6., 2.], [9., 4.], [9., 1.]];
/// let data = Data::new([Set::numeric("sizes", sizes.view()), Set::numeric("yields", yields.view())]);
/// let kpl = Gcca::new().kpl(&data)?;
/// // Two sets can be diagonalized exactly, into a block for each canonical correlation.
/// assert_eq!((kpl.rotations.len(), kpl.blocks.len()), (2, 2));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Kpl {
    /// The sum of squares of the diagonals of all off-diagonal blocks.
    pub criterion: f64,
    /// For each set, the orthogonal matrix whose columns are its new directions among its whitened columns.
    pub rotations: Vec<Array2<f64>>,
    /// For each dimension, the correlations between the sets that have it.
    pub blocks: Vec<Array2<f64>>,
    /// The eigenvalues of all blocks over K, descending.
    pub eigenvalues: Array1<f64>,
    /// The number of Jacobi sweeps, at most 2,000.
    pub n_iterations: usize,
    /// What was suspicious about the data.
    pub warnings: Vec<Warning>,
}

/// E, the places of the sets in it, and the warnings.
type Whitened = (Array2<f64>, Vec<Range<usize>>, Vec<Warning>);

impl Gcca {
    fn whitened(&self, source: Source) -> Result<Whitened> {
        self.decomposed(source, None, |training, _, decomposition, ridges| {
            if training.recipe.whitens_none {
                return Err(Error::mismatch(
                    "this describes canonical correlations, so start from Gcca::new, cca or mca",
                ));
            }
            let mut whitened =
                Blocks::new(decomposition, &decomposition.factors(&ridges)?, &Coupling::default()).matrix()?;
            whitened.diag_mut().fill(1.0);
            Ok((whitened, decomposition.sets.clone(), training.warnings))
        })
    }

    /// Analyses each pair of sets on its own, with these options.
    pub fn pairwise_correlations<'a>(&self, source: impl Into<Source<'a>>) -> Result<PairwiseCorrelations> {
        let (whitened, sets, warnings) = self.whitened(source.into())?;
        let mut matrix = Array2::zeros(whitened.dim());
        let mut correlations = vec![vec![Array1::zeros(0); sets.len()]; sets.len()];
        for (j, k) in (0..sets.len()).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let values = svd(&whitened.slice(s![sets[j].clone(), sets[k].clone()]))?.s;
            for (j, k) in [(j, k), (k, j)] {
                matrix.slice_mut(s![sets[j].clone(), sets[k].clone()]).diag_mut().assign(&values);
                correlations[j][k] = values.clone();
            }
        }
        let eigenvalues = eigh(&matrix)?.values / sets.len() as f64;
        Ok(PairwiseCorrelations { matrix, correlations, eigenvalues, warnings })
    }

    /// Diagonalizes all blocks of E at once, as far as rotations within the sets can.
    pub fn kpl<'a>(&self, source: impl Into<Source<'a>>) -> Result<Kpl> {
        let (whitened, sets, warnings) = self.whitened(source.into())?;
        let mut rotation = Array2::zeros(whitened.dim());
        for set in &sets {
            rotation.slice_mut(s![set.clone(), set.clone()]).assign(&svd(&whitened.slice(s![set.clone(), ..]))?.u);
        }
        let mut rotated = product(&rotation.t(), &product(&whitened, &rotation));
        let dimensions: Vec<Vec<usize>> = (0..sets.iter().map(Range::len).max().unwrap_or(0))
            .map(|dimension| sets.iter().filter_map(|set| set.clone().nth(dimension)).collect())
            .collect();
        let blocks = |rotated: &Array2<f64>| -> Vec<Array2<f64>> {
            dimensions.iter().map(|members| rotated.select(Axis(0), members).select(Axis(1), members)).collect()
        };
        let measure = |rotated: &Array2<f64>| -> f64 {
            let pairs = dimensions
                .iter()
                .flat_map(|members| members.iter().flat_map(move |i| members.iter().map(move |j| [*i, *j])));
            pairs.filter(|[i, j]| i != j).map(|pair| rotated[pair].powi(2)).sum()
        };
        let mut criterion = measure(&rotated);
        let mut n_iterations = 0;
        let mut gain = f64::INFINITY;
        while gain > 1e-13 * criterion && n_iterations < MOST_SWEEPS {
            sets.iter().for_each(|set| sweep(&mut rotated, &mut rotation, set, &dimensions));
            gain = measure(&rotated) - criterion;
            (criterion, n_iterations) = (criterion + gain, n_iterations + 1);
        }
        let blocks = blocks(&rotated);
        let mut eigenvalues = Vec::new();
        for block in &blocks {
            eigenvalues.extend(eigh(block)?.values / sets.len() as f64);
        }
        eigenvalues.sort_unstable_by(|a: &f64, b| b.total_cmp(a));
        let rotations = sets.iter().map(|set| rotation.slice(s![set.clone(), set.clone()]).to_owned()).collect();
        Ok(Kpl { criterion, rotations, blocks, eigenvalues: eigenvalues.into(), n_iterations, warnings })
    }
}

/// Turns each pair of a set's directions by the angle that raises the criterion most.
fn sweep(rotated: &mut Array2<f64>, rotation: &mut Array2<f64>, set: &Range<usize>, dimensions: &[Vec<usize>]) {
    for (i, j) in set.clone().flat_map(|i| (i + 1..set.end).map(move |j| (i, j))) {
        let mut difference = 0.0;
        let mut coupling = 0.0;
        for (own, sign) in [(i, 1.0), (j, -1.0)] {
            for &partner in dimensions[own - set.start].iter().filter(|&&partner| partner != own) {
                let a = rotated[[i, partner]];
                let b = rotated[[j, partner]];
                difference += sign * (a * a - b * b);
                coupling += sign * 2.0 * a * b;
            }
        }
        let (sin, cos) = (0.5 * f64::atan2(coupling, difference)).sin_cos();
        let turn = |mut lane: ndarray::ArrayViewMut1<f64>| {
            (lane[i], lane[j]) = (cos * lane[i] + sin * lane[j], cos * lane[j] - sin * lane[i])
        };
        rotated.rows_mut().into_iter().for_each(turn);
        rotated.columns_mut().into_iter().for_each(turn);
        rotation.rows_mut().into_iter().for_each(turn);
    }
}
