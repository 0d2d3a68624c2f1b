//! Sampling studies: how far fits of samples lie from the fit of the whole.

use ndarray::{Array2, s};

use super::draw::Draw;
use super::options::{require_two, without_ridge};
use super::record::record_width;
use super::records::Records;
use super::{Align, Estimate, Refits};
use crate::data::Data;
use crate::error::require_non_negative;
use crate::estimator::Quantity;
use crate::fits::{AnyFit, Fit};
use crate::linalg::kernels::mix;
use crate::resample::{Progress, fresh_seed};
use crate::{Error, Result};

/// Treats the data as a population, and their fit without ridge as the truth.
///
/// ```
/// use gcano::{Data, Rda, SamplingStudy};
/// use ndarray::array;
///
/// let counts = array![[30., 12., 8.], [18., 23., 20.], [9., 20., 35.], [11., 14., 12.]];
/// let data = Data::table(counts.view())?;
/// let study = SamplingStudy::new([50, 5000], [0.0, 5.0], 20).seed(0).run(&Rda::nsca().fit(&data)?, &data)?;
/// // A row for each sample size, and a column for each ridge.
/// assert!(study.mse[[1, 0]] < study.mse[[0, 0]]);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SamplingStudy {
    sample_sizes: Vec<usize>,
    ridges: Vec<f64>,
    n_resamples: usize,
    seed: Option<u64>,
    align: Align,
    progress: Progress,
}

/// The result of [`SamplingStudy`]. Its errors are sizes × ridges, summed over the points and
/// components of the column coordinates; in NSCA of the row coordinates, and in RDA of the weights.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SamplingStudyResult {
    /// The mean squared error: the sum of the next two.
    pub mse: Array2<f64>,
    /// The squared distance of the mean replicate from the truth.
    pub squared_bias: Array2<f64>,
    /// The mean squared distance of the replicates from their mean.
    pub variance: Array2<f64>,
    /// The replicates that had too few components, and were left out.
    pub n_degenerate: Array2<usize>,
    /// What was compared.
    pub quantity: Quantity,
    /// The seed that was given or drawn.
    pub seed: u64,
    truth: AnyFit,
    align: Align,
    records: Vec<Records>,
}

impl SamplingStudy {
    /// A study of `n_resamples` samples of each size. All ridges see the same samples.
    pub fn new(sample_sizes: impl Into<Vec<usize>>, ridges: impl Into<Vec<f64>>, n_resamples: usize) -> Self {
        Self {
            sample_sizes: sample_sizes.into(),
            ridges: ridges.into(),
            n_resamples,
            seed: None,
            align: Align::Match,
            progress: Progress::new(),
        }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// How replicates are aligned with the truth.
    pub fn align(self, align: Align) -> Self {
        Self { align, ..self }
    }

    /// A handle to watch or cancel the run.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Studies the estimator of `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run(&self, fit: &impl Fit, data: &Data) -> Result<SamplingStudyResult> {
        require_two(self.n_resamples)?;
        self.ridges.iter().try_for_each(|&ridge| require_non_negative("ridges", ridge))?;
        if self.ridges.is_empty()
            || self.sample_sizes.is_empty()
            || self.sample_sizes.iter().any(|&size| !(2.0..=1e15).contains(&(size as f64)))
        {
            return Err(Error::option(
                "a sampling study",
                "needs at least one ridge and one sample size, and sizes from 2 to 1e15",
            ));
        }
        let erased = fit.erase();
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let fit = erased.estimator();
        fit.require_ridge("a sampling study")?;
        let sample = fit.training().verify(&fit.inputs(data)?.data, "a sampling study")?;
        let truth = without_ridge(&erased, data)?;
        let quantity = fit.studied_quantity();
        let grid: Vec<_> = self.ridges.iter().map(|&ridge| vec![ridge; fit.ridges().len()]).collect();
        let shape = (self.sample_sizes.len(), grid.len());
        let width = record_width(fit);
        let mut records = Vec::new();
        let mut squared_bias = Array2::zeros(shape);
        let mut variance = Array2::zeros(shape);
        self.progress.begin(self.n_resamples.saturating_mul(shape.0));
        for (i, &size) in self.sample_sizes.iter().enumerate() {
            let draw = Draw::of_size(data, &sample, size)?;
            let seed = mix(seed) ^ size as u64;
            let plan = Refits {
                turned: None,
                draws_sets: false,
                fit: truth.clone(),
                draw,
                grid: grid.clone(),
                align: self.align,
                seed,
            };
            let rows = plan.compute(data, 0..self.n_resamples, &self.progress)?;
            for j in 0..shape.1 {
                let own = Records::new(truth.estimator(), rows.slice(s![.., j * width..(j + 1) * width]).to_owned())?;
                // A sample that lacks a level estimates it as 0, and that is part of its error.
                let summary =
                    Estimate::new(truth.estimator(), &own, quantity, self.align, None, None)?.summary_with(0.0)?;
                let kept = (self.n_resamples - own.n_degenerate) as f64;
                squared_bias[[i, j]] = summary.bias.pow2().sum();
                variance[[i, j]] = summary.std_error.pow2().sum() * (kept - 1.0) / kept;
                records.push(own);
            }
        }
        let n_degenerate = Array2::from_shape_fn(shape, |(i, j)| records[i * shape.1 + j].n_degenerate);
        let mse = &squared_bias + &variance;
        Ok(SamplingStudyResult {
            mse,
            squared_bias,
            variance,
            n_degenerate,
            quantity,
            seed,
            truth,
            align: self.align,
            records,
        })
    }
}

impl SamplingStudyResult {
    /// The replicates at the size and the ridge with these indices. Its value is the truth.
    pub fn estimate(&self, size: usize, ridge: usize) -> Result<Estimate<'_>> {
        if self.mse.get((size, ridge)).is_none() {
            return Err(Error::mismatch(format!(
                "the study has {} sizes and {} ridges",
                self.mse.nrows(),
                self.mse.ncols()
            )));
        }
        Estimate::new(
            self.truth.estimator(),
            &self.records[size * self.mse.ncols() + ridge],
            self.quantity,
            self.align,
            None,
            None,
        )
    }
}
