//! Runs a cross-validation, and picks the best ridge.

use ndarray::Array2;

use super::folds::{FoldSums, Split};
use super::held_out::HeldOut;
use super::reconstruction::Reconstruction;
use super::{Criterion, CrossValidation, CrossValidationResult, Folds, sparsest};
use crate::data::{Data, Labelling, Presence};
use crate::estimator::{Decomposed, Estimator};
use crate::fits::Fit;
use crate::inference::Unit;
use crate::problem::Extent;
use crate::resample::fresh_seed;
use crate::{Error, Result};

impl CrossValidation {
    /// Cross-validates `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run<F: Fit>(&self, fit: &F, data: &Data) -> Result<CrossValidationResult<F>> {
        let erased = fit.erase();
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let fit = erased.estimator();
        let problem = &erased.estimator().problem();
        let criterion = self.criterion_for(fit)?;
        let inputs = fit.inputs(data)?;
        let rows = fit.training().verify(&inputs.data, "cross-validation")?;
        let mut grouping = self.rows.grouping(&inputs.data, &rows, Unit::of_fit(&fit.training().recipe, &inputs))?;
        // Folds that the caller gives are folds of rows.
        grouping.places = grouping.places.filter(|_| matches!(self.folds, Folds::Count(_) | Folds::LeaveOneOut));
        let turned = grouping.turned(fit.training(), &inputs, &rows, &self.progress)?.map(|(turned, _)| turned);
        let patterns = turned.as_ref().map(|turned| turned.rows.data());
        let training = turned.as_ref().map_or(fit.training(), |turned| &turned.training);
        let recipe = &training.recipe;
        let data = patterns.as_ref().unwrap_or(&inputs.data);
        let sample = patterns.as_ref().map_or_else(|| Ok(rows.clone()), Data::sample)?;
        let blocks = match &patterns {
            Some(_) => Some(Labelling::distinct(sample.len())),
            None => grouping.blocks(&inputs, &sample)?,
        };
        let split = Split::new(&self.folds, data, &sample, blocks.as_ref(), seed)?;
        let predicts = criterion == Criterion::Prediction;
        let all = 0..split.len();
        let rebuilds = matches!(criterion, Criterion::Reconstruction | Criterion::RidgeReconstruction);
        if rebuilds && !split.is_partition() {
            return Err(Error::option("criterion", "must be \"held_out\" where the folds are given as splits"));
        }
        let count = fit.n_components();
        let progress = &self.progress;
        // Large items are reduced to what the candidates need, so those come first.
        let early_grid = (recipe.reduces_items() && !rebuilds).then(|| self.grid(fit, None)).transpose()?;
        let focus = early_grid.as_ref().map(|grid| problem.focus(grid, count));
        let uses_sums = recipe.uses_moments(sample.len()) && focus.is_none() && split.is_partition();
        let sums = uses_sums.then(|| FoldSums::new(recipe, data, &sample, &split)).transpose()?;
        let (whole, decomposition, _) = match &sums {
            Some(sums) => {
                let whole = recipe.prepare_moments(&sums.total, Some((data, &sample)));
                let decomposition = recipe.decompose(&whole, &[])?;
                (whole, decomposition, None)
            }
            None => recipe.analyse(data, &sample, &[], focus)?,
        };
        let grid = early_grid.clone().map_or_else(|| self.grid(fit, Some(&decomposition)), Ok)?;
        let folds = HeldOut {
            training,
            problem,
            data,
            sample: &sample,
            split: &split,
            sums: sums.as_ref(),
            progress,
            count,
            focus,
            lifts: Presence::of_training(fit.training().layout(), &inputs.data).map(|presence| presence.lifts(&rows)),
        };

        progress.begin(split.len() * (1 + usize::from(rebuilds)));
        let agreement = (!predicts).then(|| folds.agreement(&grid)).transpose()?;
        let chance = (1.0 + problem.coupling.radius(training.varying_sets())).recip();
        let sparse = agreement.as_ref().filter(|_| !problem.has_eigenvectors());
        let (sparse_losses, standard_errors) =
            sparse.map(|found| sparsest::losses(found, &folds.multiplicities(all.clone()), chance)).unzip();
        let losses = match (&agreement, fit.prediction_errors()) {
            (None, of_fold) => folds.errors(of_fold.expect("the criterion suits the fit"), &grid)?,
            _ if rebuilds => {
                let in_ridge_metric = criterion == Criterion::RidgeReconstruction;
                let papers =
                    Reconstruction::new(recipe, problem, &whole, &decomposition, &grid, count, in_ridge_metric)?;
                let sums = folds.each(all.clone(), papers.width(), &|_, kept, held| papers.fold(kept, held))?;
                papers.losses(&sums, &folds.multiplicities(all).to_vec())?
            }
            (Some(agreement), _) => sparse_losses.unwrap_or_else(|| agreement.mean_losses()),
        };

        let saturated = passed_over(&grid, agreement.as_ref().is_some_and(|agreement| agreement.is_saturated));
        let (best, last) = least(&losses, |index, a| !saturated.contains(&index) && (predicts || a + 1 == count))?;
        let best = standard_errors.as_ref().map_or(best, |errors| sparsest::choose(&grid, &losses, errors));
        let kept = if self.keep_components { count } else { last + 1 };
        let of_rows = patterns.as_ref().map(|_| fit.training().recipe.analyse(&inputs.data, &rows, &[], None));
        let of_rows = of_rows.transpose()?;
        let decomposed = match &of_rows {
            Some((prepared, decomposition, _)) => Decomposed { inputs: &inputs, prepared, decomposition },
            None => Decomposed { inputs: &inputs, prepared: &whole, decomposition: &decomposition },
        };
        let best_fit = erased.refit(decomposed, &grid[best], kept, grid.clone())?;
        let correlations = agreement.as_ref().map(|agreement| folds.correlations(agreement, &grid, best));
        Ok(CrossValidationResult {
            held_out_correlations: correlations.transpose()?.flatten(),
            ridges: grid,
            losses,
            agreement: agreement.map(|agreement| agreement.values),
            saturated,
            standard_errors,
            best,
            best_n_components: predicts.then_some(last + 1),
            best_fit: F::restore(best_fit),
            criterion,
            seed,
            n_folds: split.len(),
            held_out_patterns: patterns.is_some(),
        })
    }

    fn criterion_for(&self, fit: &dyn Estimator) -> Result<Criterion> {
        let predicts = fit.prediction_errors().is_some();
        let criterion = self.criterion.unwrap_or(if predicts { Criterion::Prediction } else { Criterion::HeldOut });
        if fit.training().layout().distances().is_some() {
            return Err(Error::mismatch(
                "distances have no columns to predict, so they cannot be cross-validated; give the ridge as a number",
            ));
        }
        if criterion != Criterion::HeldOut && fit.problem().extent == Extent::Positive {
            return Err(Error::option("criterion", "must be \"held_out\" for this method"));
        }
        if predicts == (criterion == Criterion::Prediction) {
            return Ok(criterion);
        }
        Err(Error::option("criterion", "must be \"prediction\" for rda and nsca, and another for multiple sets"))
    }
}

/// The candidates without any ridge, if that saturates a fold and there is another to choose.
fn passed_over(grid: &[Vec<f64>], is_saturated: bool) -> Vec<usize> {
    let plain: Vec<usize> = (0..grid.len()).filter(|&index| grid[index].iter().all(|&ridge| ridge == 0.0)).collect();
    if is_saturated && plain.len() < grid.len() { plain } else { Vec::new() }
}

/// The place of the least eligible loss. Of losses that tie within rounding it is the first, which
/// has the fewest components.
fn least(losses: &Array2<f64>, is_eligible: impl Fn(usize, usize) -> bool) -> Result<(usize, usize)> {
    let eligible = || losses.indexed_iter().filter(|&((index, a), _)| is_eligible(index, a));
    let least = eligible().map(|(_, &loss)| loss).fold(f64::INFINITY, f64::min);
    Ok(eligible().find(|&(_, &loss)| loss <= least + 1e-12 * least.abs()).ok_or(Error::NoConvergence)?.0)
}
