//! The options, the run and the result of a cross-validation.

use ndarray::{Array1, Array2, aview1};

use super::folds::{FoldSums, Split};
use super::reconstruction::Reconstruction;
use super::{Folds, losses};
use crate::data::{Data, Prepared, Sample};
use crate::error::require_non_negative;
use crate::inference::{AnyFit, Fit};
use crate::linalg::{product, ratio};
use crate::resample::{Progress, Replicates, fresh_seed};
use crate::whitening::{Decomposition, one_for_each_set};
use crate::{Error, Result};

/// From a fold's number, its training rows and its held-out rows, to its sums.
type FoldWork<'a> = dyn Fn(usize, &Sample, &Sample) -> Result<Vec<f64>> + Sync + 'a;

/// What a cross-validation minimizes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Criterion {
    /// How little the sets agree on held-out rows. The default for multiple sets.
    HeldOut,
    /// Equation 33 of Takane, Hwang and Abdi. It nearly always picks the largest ridge.
    Reconstruction,
    /// Equation 14 of Takane and Hwang. It nearly always picks 0.
    RidgeReconstruction,
    /// The mean over held-out cases of their squared prediction error. The only one for prediction.
    Prediction,
}

/// Chooses the ridge of a fit.
#[derive(Debug, Clone)]
#[must_use]
pub struct CrossValidation {
    candidates: Option<Vec<Vec<f64>>>,
    folds: Folds,
    criterion: Option<Criterion>,
    seed: Option<u64>,
    keep_components: bool,
    progress: Progress,
}

/// The result of [`CrossValidation`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CrossValidationResult<F> {
    /// Each candidate's ridge for each set; in prediction, its one ridge.
    pub ridges: Vec<Vec<f64>>,
    /// Candidates × t. Column a is the loss with a + 1 components.
    pub losses: Array2<f64>,
    /// For multiple sets, each component's held-out agreement (candidates × t). One that does not
    /// exist gives about 1/K.
    pub agreement: Option<Array2<f64>>,
    /// The index of the best candidate.
    pub best: usize,
    /// In prediction, the number of components with the least loss.
    pub best_n_components: Option<usize>,
    /// The fit at the best ridge. Its permutation test is adjusted for the tuning.
    pub best_fit: F,
    /// What was minimized.
    pub criterion: Criterion,
    /// The seed that was given or drawn.
    pub seed: u64,
}

impl Default for CrossValidation {
    fn default() -> Self {
        Self::new()
    }
}

impl CrossValidation {
    /// Ten folds, on a grid of 0 and a geometric series scaled to the data.
    pub fn new() -> Self {
        Self {
            candidates: None,
            folds: Folds::Count(10),
            criterion: None,
            seed: None,
            keep_components: false,
            progress: Progress::new(),
        }
    }

    /// The candidates, each one ridge for all sets.
    pub fn ridges(self, ridges: impl IntoIterator<Item = f64>) -> Self {
        self.ridges_by_set(ridges.into_iter().map(|ridge| vec![ridge]))
    }

    /// The candidates, each with one ridge for each set.
    pub fn ridges_by_set(self, ridges: impl IntoIterator<Item = Vec<f64>>) -> Self {
        Self { candidates: Some(ridges.into_iter().collect()), ..self }
    }

    /// Which cases are held out together.
    pub fn folds(self, folds: Folds) -> Self {
        Self { folds, ..self }
    }

    /// What is minimized.
    pub fn criterion(self, criterion: Criterion) -> Self {
        Self { criterion: Some(criterion), ..self }
    }

    /// Fixes the random folds.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// In prediction, whether the best fit keeps all components, and not only the best number.
    pub fn keep_components(self, keep_components: bool) -> Self {
        Self { keep_components, ..self }
    }

    /// A handle to watch or cancel the run. It counts folds.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Cross-validates `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run<F: Fit>(&self, fit: &F, data: &Data) -> Result<CrossValidationResult<F>> {
        let (fit, seed) = (fit.erase(), self.seed.unwrap_or_else(fresh_seed));
        let predicts = matches!(fit, AnyFit::Redundancy(_));
        let criterion = self.criterion.unwrap_or(if predicts { Criterion::Prediction } else { Criterion::HeldOut });
        if predicts != (criterion == Criterion::Prediction) {
            return Err(Error::option(
                "criterion",
                "must be \"prediction\" for rda and nsca, and another for multiple sets",
            ));
        }
        let (design, recipe, count) = (fit.design(data)?, &fit.training().recipe, fit.n_components());
        let (data, sample) = (&design.data, fit.training().verify(&design.data, "cross-validation")?);
        let split = Split::new(&self.folds, data, &sample, seed)?;
        let sums =
            recipe.uses_moments(sample.len()).then(|| FoldSums::new(recipe, data, &sample, &split)).transpose()?;
        let whole = match &sums {
            Some(sums) => recipe.prepare_moments(&sums.total, Some((data, &sample))),
            None => recipe.prepare(data, &sample)?,
        };
        let decomposition = recipe.decompose(&whole, &[])?;
        let grid = self.grid(&fit, &decomposition)?;
        let by_ridge =
            |values: &[f64]| Array2::from_shape_fn((grid.len(), count), |(index, a)| values[index * count + a]);
        let rebuilds = matches!(criterion, Criterion::Reconstruction | Criterion::RidgeReconstruction);
        self.progress.begin(split.len() * (1 + usize::from(rebuilds)));
        let counts: Vec<f64> = (0..split.len()).map(|index| split.multiplicity(index)).collect();
        let each_fold = |width: usize, work: &FoldWork| {
            Replicates { range: 0..split.len(), width, grain: 1, progress: &self.progress }.run(
                || (),
                |(), index, row| {
                    let held = split.fold(index);
                    work(index, &sample.without(&held), &held).map(|values| row.copy_from_slice(&values))
                },
            )
        };

        let cells = grid.len() * count;
        let folds = each_fold(if predicts { cells } else { 2 * cells }, &|index, kept, held| {
            let (training, products) = match &sums {
                Some(sums) => sums.prepare(recipe, data, index, kept, held)?,
                None => (recipe.prepare(data, kept)?, None),
            };
            let own = recipe.decompose(&training, &fit.training().ranks)?;
            let held = Prepared {
                layout: &recipe.layout,
                preparation: training.preparation.clone(),
                rows: Some((data, held)),
                products,
            };
            if predicts {
                losses::prediction(&training, &own, &held, &grid, count)
            } else {
                losses::agreement(&training, &own, &held, &grid, count, fit.training().varying_sets())
            }
        })?;
        let totals = product(&aview1(&counts).insert_axis(ndarray::Axis(0)), &folds).row(0).to_vec();
        let agreement =
            (!predicts).then(|| by_ridge(&(0..cells).map(|i| ratio(totals[i], totals[cells + i])).collect::<Vec<_>>()));
        let losses = match &agreement {
            None => by_ridge(&totals) / sample.total(),
            Some(_) if rebuilds => {
                let papers = Reconstruction::new(
                    recipe,
                    &whole,
                    &decomposition,
                    &grid,
                    count,
                    criterion == Criterion::RidgeReconstruction,
                )?;
                papers.losses(&each_fold(papers.width(), &|_, kept, held| papers.fold(kept, held))?, &counts)?
            }
            Some(agreement) => Array2::from_shape_fn(agreement.dim(), |(index, a)| {
                1.0 - agreement.row(index).iter().take(a + 1).sum::<f64>() / (a + 1) as f64
            }),
        };

        let eligible = losses.indexed_iter().filter(|((_, a), _)| predicts || a + 1 == count);
        // Losses that tie within rounding go to the first, which has the fewest components.
        let least = eligible.clone().map(|(_, &loss)| loss).fold(f64::INFINITY, f64::min);
        let (best, last) =
            eligible.into_iter().find(|&(_, &loss)| loss <= least + 1e-12 * least.abs()).ok_or(Error::NoConvergence)?.0;
        let mut best_fit = fit.refit(
            &design,
            &whole,
            &decomposition,
            &grid[best],
            if self.keep_components { count } else { last + 1 },
        )?;
        best_fit.set_grid(grid.clone());
        let best_n_components = predicts.then_some(last + 1);
        Ok(CrossValidationResult {
            ridges: grid,
            losses,
            agreement,
            best,
            best_n_components,
            best_fit: F::restore(best_fit),
            criterion,
            seed,
        })
    }

    fn grid(&self, fit: &AnyFit, decomposition: &Decomposition) -> Result<Vec<Vec<f64>>> {
        let (sets, penalties) = (fit.ridges().len(), &fit.training().recipe.penalties);
        let lacks_ridge =
            |ridges: &Vec<f64>| penalties.iter().zip(ridges).any(|(penalty, &ridge)| penalty.is_some() && ridge == 0.0);
        let Some(candidates) = &self.candidates else {
            // The ridge at which a set's average direction is shrunk by half.
            let halving = decomposition.bases[..sets].iter().filter_map(|basis| {
                let sizes: Array1<f64> = basis.roughness.iter().filter(|&&g| g > 0.0).map(|g| g.recip()).collect();
                sizes.mean()
            });
            let scale = halving.map(f64::ln).collect::<Array1<f64>>().mean().unwrap_or(0.0).exp();
            let series = (-7..=4).map(|step| scale * 10f64.powf(f64::from(step) / 2.0));
            return Ok([0.0]
                .into_iter()
                .chain(series)
                .map(|ridge| vec![ridge; sets])
                .filter(|ridges| !lacks_ridge(ridges))
                .collect());
        };
        candidates.iter().flatten().try_for_each(|&ridge| require_non_negative("ridges", ridge))?;
        if sets == 1 && candidates.iter().any(|ridges| ridges.len() != 1) {
            return Err(Error::option("ridges", "must have one value for each candidate in rda and nsca"));
        }
        let grid =
            candidates.iter().map(|ridges| one_for_each_set("ridges", ridges, sets)).collect::<Result<Vec<_>>>()?;
        match () {
            () if grid.is_empty() => Err(Error::option("ridges", "must hold at least one candidate")),
            () if grid.iter().any(lacks_ridge) => {
                Err(Error::option("ridges", "must be above 0 for a set with a penalty"))
            }
            () => Ok(grid),
        }
    }
}
