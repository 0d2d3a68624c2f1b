//! The totals of a canonical correspondence analysis, whose units are the rows of its table.

use ndarray::{Array1, Array2, Axis, s};

use super::{Inputs, PREDICTORS, RESPONSES};
use crate::data::{Labelling, Prepared, RowList};
use crate::linalg::{SparseRows, eigh, map_pieces, product, ratio, right_svd, scale_rows, side_by_side};
use crate::resample::Stream;
use crate::whitening::Recipe;
use crate::{Error, Result};

/// The most shuffles, and about the most multiplications that they may take. A large table needs few.
const MOST_SHUFFLES: f64 = 1000.0;
const MOST_WORK: f64 = 2e8;
/// A table stays sparse if it has more cells than this, and more than that many to each that is filled.
const MOST_DENSE_CELLS: usize = 1 << 18;
const CELLS_TO_A_COUNT: usize = 3;

/// χ², and where rows have descriptors, the mean R² of their shuffles: of the covariates, and of all.
pub(super) fn table_totals(
    recipe: &Recipe,
    inputs: Option<&Inputs>,
    prepared: &Prepared,
    ridge: f64,
) -> Result<(f64, Option<[f64; 2]>)> {
    let (data, sample) = prepared.sample()?;
    let layout = prepared.layout;
    let constraints = inputs.and_then(|inputs| inputs.constraints.as_ref());
    let sites = match (constraints, layout.item(PREDICTORS), layout.item(RESPONSES)) {
        (Some(constraints), _, Some(_)) => {
            Labelling::of((0..sample.len()).map(|position| constraints.category_of_row[sample.row(position)]))
        }
        (None, Some(item), Some(_)) => {
            Labelling::of(item.codes(data, sample.rows(0..sample.len())).into_iter().map(|code| code as usize))
        }
        _ => {
            return Err(Error::mismatch("canonical correspondence analysis takes a table, or two categorical columns"));
        }
    };
    let counts = Array1::from(sites.totals(|position| sample.weight(position)));
    let (residuals, total) = Residuals::new(recipe, prepared, &sites, &counts)?;
    if constraints.is_none() {
        return Ok((total, None));
    }
    let examples: Vec<usize> = sites.firsts().into_iter().map(|position| sample.row(position)).collect();
    let [covariates, descriptors] = [layout.covariate_columns(), layout.sets[PREDICTORS].clone()].map(|columns| {
        prepared.preparation.matrix(layout, data, RowList::Listed(&examples), columns.clone())
            * prepared.preparation.live_mask(columns)
    });
    let all = side_by_side(sites.count, &[covariates.view(), descriptors.view()]);
    let all = narrowed(all)?;
    let residuals = residuals.narrowed()?;
    let work = (sites.count * all.ncols() * (layout.sets[RESPONSES].len().min(sites.count) + 10 * all.ncols())) as f64;
    let shuffles = (MOST_WORK / work).clamp(20.0, MOST_SHUFFLES) as usize;
    let mean = |columns: &Array2<f64>| {
        let explained = |replicate| {
            let mut order: Vec<usize> = (0..sites.count).collect();
            Stream::new(0, replicate).shuffle(&mut order);
            explained_squares(columns.select(Axis(0), &order), &counts, &residuals, ridge)
        };
        Ok::<_, Error>(ratio(
            map_pieces::<_, _, Result<Vec<f64>>>(0..shuffles, explained)?.iter().sum(),
            shuffles as f64 * total,
        ))
    };
    Ok((total, Some([mean(&narrowed(covariates)?)?, mean(&all)?])))
}

/// The table's departures from independence, each over the root of its expected count.
enum Residuals {
    Dense(Array2<f64>),
    /// The transposed counts, and what their rows and their columns are multiplied by. Only centred columns meet
    /// them, so the expected counts need not come out.
    Sparse(SparseRows, [Array1<f64>; 2]),
}

impl Residuals {
    /// With their sum of squares.
    fn new(recipe: &Recipe, prepared: &Prepared, sites: &Labelling, counts: &Array1<f64>) -> Result<(Self, f64)> {
        let (data, sample) = prepared.sample()?;
        let columns = prepared.layout.sets[RESPONSES].clone();
        let weights = recipe.column_weights(&prepared.preparation, RESPONSES).expect("the responses are an item");
        let units = counts.sqrt().recip();
        if sites.count * columns.len() <= (CELLS_TO_A_COUNT * sample.len()).max(MOST_DENSE_CELLS) {
            let residuals = scale_rows(&(prepared.group_sums(columns, sites)? * weights.sqrt()), &units);
            let total = residuals.pow2().sum();
            return Ok((Self::Dense(residuals), total));
        }
        let item = prepared.layout.item(RESPONSES).expect("the responses are an item");
        let rows: Vec<u32> = sites.labels.iter().map(|&site| site as u32).collect();
        let codes = item.codes(data, sample.rows(0..sample.len()));
        let cells = SparseRows::of_pairs((columns.len(), sites.count), [&codes, &rows], sample.all_weights());
        let total = (cells.row_squares(&counts.recip().to_vec()) * &weights).sum() - counts.sum();
        Ok((Self::Sparse(cells, [weights.sqrt(), units]), total.max(0.0)))
    }

    fn narrowed(self) -> Result<Self> {
        if let Self::Dense(values) = self { narrowed(values).map(Self::Dense) } else { Ok(self) }
    }

    /// The sum of squares of their products with some weighted and centred `columns`.
    fn squares_with(&self, columns: &Array2<f64>) -> f64 {
        match self {
            Self::Dense(values) => product(&columns.t(), values).pow2().sum(),
            Self::Sparse(cells, [of_columns, of_rows]) => {
                scale_rows(&cells.times(&scale_rows(columns, of_rows)), of_columns).pow2().sum()
            }
        }
    }
}

/// At most as many columns as rows, with the same Gram matrix of the rows.
fn narrowed(values: Array2<f64>) -> Result<Array2<f64>> {
    if values.ncols() <= values.nrows() {
        return Ok(values);
    }
    right_svd(&values.t()).map(|found| found.v * found.s)
}

/// What the ridge regression on `columns`, weighted by `counts`, explains of the weighted `residuals`.
fn explained_squares(columns: Array2<f64>, counts: &Array1<f64>, residuals: &Residuals, ridge: f64) -> Result<f64> {
    let means = scale_rows(&columns, counts).sum_axis(Axis(0)) / counts.sum();
    let columns = scale_rows(&(columns - means), &counts.sqrt());
    let eigen = eigh(&product(&columns.t(), &columns))?;
    let rank = eigen.values.iter().filter(|&&x| x > 1e3 * eigen.noise()).count();
    let root = &eigen.vectors.slice(s![.., ..rank]) / &(&eigen.values.slice(s![..rank]) + ridge).sqrt();
    Ok(residuals.squares_with(&product(&columns, &root)))
}
