//! The kernel of a regression whose responses stay in place. It moves the few predictors, so a
//! replicate costs one product with the responses, or with half of their Gram matrix.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, s};

use super::arrangement::Arrangement;
use super::readout::{Readout, Readouts};
use super::responses::Responses;
use super::stage::{Kernel, Stage};
use crate::inference::null::Moves;
use crate::linalg::kernels::{Factor, Panel, add_scaled, dot, multiply};
use crate::linalg::{add_product, eigh, product, ratio, spans};
use crate::resample::{Order, Progress};
use crate::{Result, memory};

/// About how many moved predictors share one product.
const BATCH: usize = 96;
/// Long ones are fewer, so that a batch holds about this many values.
const MOST_MOVED: usize = 1 << 20;
const LEAST_BATCH: usize = 24;
const STRIP: usize = 64;

/// The responses as a product reads them, in strips of columns.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Strips {
    strips: Vec<(Range<usize>, Panel)>,
    /// Whether they are the part of a Gram matrix under its diagonal, with half of that.
    is_gram: bool,
}

impl Strips {
    pub(crate) fn new(responses: &Responses) -> Result<Arc<Self>> {
        let (Responses::Columns(values) | Responses::Gram(values)) = responses;
        memory::require(values.len() as f64, || format!("responses of {} × {}", values.nrows(), values.ncols()))?;
        let is_gram = matches!(responses, Responses::Gram(_));
        let strip = |columns: Range<usize>| {
            let mut strip =
                Panel::copy_of(&values.slice(s![if is_gram { columns.start } else { 0 }.., columns.clone()]));
            for i in (0..columns.len()).filter(|_| is_gram) {
                strip.row_mut(i)[i] /= 2.0;
                strip.row_mut(i)[i + 1..].fill(0.0);
            }
            (columns, strip)
        };
        Ok(Arc::new(Self { strips: spans(0..values.ncols(), STRIP).map(strip).collect(), is_gram }))
    }

    fn width(&self) -> usize {
        self.strips.last().map_or(0, |(columns, _)| columns.end)
    }
}

/// What shuffled predictors are freed of again, under the weights of the rows that they land on.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Nuisance {
    pub roots: Vec<f64>,
    /// The stratum of each row, and the weight of each stratum.
    pub strata: Vec<usize>,
    pub totals: Vec<f64>,
    /// As rows: an orthonormal basis of the weighted covariates within the strata.
    pub covariates: Panel,
}

impl Nuisance {
    fn remove_from(&self, values: &mut [f64], means: &mut Vec<f64>) {
        means.clear();
        means.resize(self.totals.len(), 0.0);
        values.iter_mut().zip(&self.roots).for_each(|(x, root)| *x *= root);
        if let [mean] = &mut means[..] {
            *mean = dot(values, &self.roots) / self.totals[0];
            add_scaled(values, -*mean, &self.roots);
        } else {
            let rows = || self.strata.iter().zip(&self.roots);
            values
                .iter()
                .zip(rows())
                .for_each(|(x, (&stratum, root))| means[stratum] += x * root / self.totals[stratum]);
            values.iter_mut().zip(rows()).for_each(|(x, (&stratum, root))| *x -= means[stratum] * root);
        }
        (0..self.covariates.rows())
            .for_each(|j| add_scaled(values, -dot(values, self.covariates.row(j)), self.covariates.row(j)));
    }
}

/// What is read from the moved predictors.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Statistic {
    /// F of the first `df` predictors, where all are in the model and the responses have `total` left.
    Ratio {
        column: usize,
        df: usize,
        residual_df: usize,
        total: f64,
    },
    Axes(Vec<AxesAtRidge>),
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct AxesAtRidge {
    pub ridge: f64,
    /// As rows, the parts of the responses that all axes but the last take.
    pub earlier: Panel,
    /// The output column of each axis' singular value, and of the sum of squares, if they are read.
    pub columns: Vec<Option<usize>>,
    pub overall: Option<usize>,
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Regression {
    pub responses: Arc<Strips>,
    /// As rows.
    pub predictors: Panel,
    /// `None` where the rows are residuals already.
    pub nuisance: Option<Nuisance>,
    pub statistic: Statistic,
}

impl Regression {
    pub(super) fn into_stage(self, moves: Moves) -> Stage {
        let by_ridge = match &self.statistic {
            Statistic::Ratio { column, .. } => vec![Readout::of_columns(vec![Some(*column)], None)],
            Statistic::Axes(ridges) => {
                ridges.iter().map(|axes| Readout::of_columns(axes.columns.clone(), axes.overall)).collect()
            }
        };
        let cost = (self.predictors.values().len() * self.responses.width()) as f64 / 16.0;
        Stage { readouts: Readouts::of_columns(by_ridge), moves, kernel: Kernel::Regression(self), cost }
    }

    /// The replicates in a batch.
    pub(super) fn lanes(&self) -> usize {
        (BATCH.min(MOST_MOVED / self.predictors.columns()).max(LEAST_BATCH) / self.predictors.rows()).max(1)
    }

    pub(super) fn workspace_size(&self) -> f64 {
        (self.lanes() * self.predictors.rows() * (self.predictors.columns() + self.responses.width())) as f64
    }
}

pub(super) struct RegressionSpace<'a> {
    regression: &'a Regression,
    moves: &'a Moves,
    arrangement: Arrangement,
    /// The moved predictors of each lane, and their products with the responses.
    moved: Panel,
    images: Panel,
    means: Vec<f64>,
}

impl<'a> RegressionSpace<'a> {
    pub(super) fn new(regression: &'a Regression, moves: &'a Moves) -> Self {
        let rows = regression.lanes() * regression.predictors.rows();
        let n = regression.predictors.columns();
        let moved = Panel::zeros(rows, n);
        let images = Panel::zeros(rows, regression.responses.width());
        Self { regression, moves, arrangement: Arrangement::new(2, n), moved, images, means: Vec::new() }
    }

    /// Fills the columns of `rows`, each `width` long.
    pub(super) fn run<'o>(
        &mut self,
        order: &impl Fn(usize) -> Order<'o>,
        rows: &mut [f64],
        width: usize,
        progress: &Progress,
    ) -> Result<()> {
        let Regression { responses, predictors, .. } = self.regression;
        let lanes = self.regression.lanes();
        let rank = predictors.rows();
        for (batch, rows) in rows.chunks_mut(lanes * width).enumerate() {
            let count = rows.len() / width;
            (0..count).for_each(|lane| self.arrange(order(batch * lanes + lane), lane * rank));
            for (columns, strip) in &responses.strips {
                progress.check()?;
                let moved = Factor::at(&self.moved, 0, predictors.columns() - strip.rows());
                multiply(&mut self.images, columns.start, 0..count * rank, moved, strip);
            }
            rows.chunks_exact_mut(width).enumerate().try_for_each(|(lane, row)| self.read(lane * rank, row))?;
        }
        Ok(())
    }

    /// Writes one replicate's predictors from row `first` on. Their row i meets row `order[i]` of the responses.
    fn arrange(&mut self, order: Order, first: usize) {
        let Regression { predictors, nuisance, statistic, .. } = self.regression;
        self.arrangement.draw_with_signs(order, self.moves);
        for j in 0..predictors.rows() {
            let source = predictors.row(j);
            let target = self.moved.row_mut(first + j);
            match self.arrangement.signs.get(1) {
                Some(signs) => target.iter_mut().zip(source).zip(signs).for_each(|((x, y), sign)| *x = y * sign),
                None => source.iter().zip(&self.arrangement.orders[1]).for_each(|(&x, &row)| target[row as usize] = x),
            }
            let Some(nuisance) = nuisance else { continue };
            nuisance.remove_from(target, &mut self.means);
            if matches!(statistic, Statistic::Ratio { .. }) {
                self.orthonormalize(first, first + j);
            }
        }
    }

    /// Makes one row of length 1 and orthogonal to those from `first` on. A shuffle may leave nothing of it.
    fn orthonormalize(&mut self, first: usize, row: usize) {
        let stride = self.moved.stride();
        let n = self.moved.columns();
        let (earlier, rest) = self.moved.values_mut()[first * stride..].split_at_mut((row - first) * stride);
        let own = &mut rest[..n];
        earlier.chunks_exact(stride).for_each(|other| add_scaled(own, -dot(own, &other[..n]), &other[..n]));
        let squares = dot(own, own);
        let unit = if squares > 1e-16 { squares.sqrt().recip() } else { 0.0 };
        own.iter_mut().for_each(|x| *x *= unit);
    }

    /// x'Gy for two moved predictors.
    fn through_responses(&self, x: usize, y: usize) -> f64 {
        if self.regression.responses.is_gram {
            dot(self.images.row(x), self.moved.row(y)) + dot(self.images.row(y), self.moved.row(x))
        } else {
            dot(self.images.row(x), self.images.row(y))
        }
    }

    fn read(&self, first: usize, row: &mut [f64]) -> Result<()> {
        let rank = self.regression.predictors.rows();
        let ridges = match &self.regression.statistic {
            &Statistic::Ratio { column, df, residual_df, total } => {
                let squares =
                    |rows: Range<usize>| rows.map(|j| self.through_responses(first + j, first + j)).sum::<f64>();
                let own = squares(0..df);
                let later = squares(df..rank);
                row[column] = ratio(own / df as f64, (total - own - later).max(1e-12 * total) / residual_df as f64);
                return Ok(());
            }
            Statistic::Axes(ridges) => ridges,
        };
        let square = |entry: &dyn Fn(usize, usize) -> f64| {
            Array2::from_shape_fn((rank, rank), |(i, j)| entry(first + i, first + j))
        };
        let own = eigh(&square(&|x, y| dot(self.moved.row(x), self.moved.row(y))))?;
        let explained = square(&|x, y| self.through_responses(x, y));
        for AxesAtRidge { ridge, earlier, columns, overall } in ridges {
            let root = own.function(1e3 * own.noise(), |squares| (squares + ridge).sqrt().recip());
            let mut matrix = product(&root, &product(&explained, &root));
            overall.iter().for_each(|&column| row[column] = matrix.diag().sum());
            for (a, column) in columns.iter().enumerate() {
                if let Some(column) = *column {
                    row[column] = eigh(&matrix)?.values[0].max(0.0).sqrt();
                }
                if a < earlier.rows() {
                    let along =
                        Array2::from_shape_fn((rank, 1), |(j, _)| dot(self.moved.row(first + j), earlier.row(a)));
                    let along = product(&root, &along);
                    add_product(matrix.view_mut(), -1.0, &along, &along.t());
                }
            }
        }
        Ok(())
    }
}
