//! The losses of all candidates under one criterion, and the choice among them.

use ndarray::{Array1, Array2};

use super::held_out::{Agreement, HeldOut};
use super::reconstruction::Reconstruction;
use super::sparsest;
use crate::data::Prepared;
use crate::fits::AnyFit;
use crate::multiset::Tuning;
use crate::whitening::Decomposition;
use crate::{Error, Result};

pub(super) struct Choice {
    pub losses: Array2<f64>,
    pub agreement: Option<Agreement>,
    pub standard_errors: Option<Array1<f64>>,
    pub saturated: Vec<usize>,
    pub best: usize,
    /// The last component that the best loss counts.
    pub last: usize,
}

impl HeldOut<'_> {
    /// Without a `tuning` the fit predicts. `whole` are all rows of the folds, which have this `decomposition`.
    pub(super) fn choose(
        &self,
        fit: &AnyFit,
        tuning: Option<Tuning>,
        grid: &[Vec<f64>],
        whole: &Prepared,
        decomposition: &Decomposition,
    ) -> Result<Choice> {
        let Self { training, problem, count, .. } = *self;
        let all = 0..self.split.len();
        let multiplicities = self.multiplicities(all.clone());
        let passes = if matches!(tuning, None | Some(Tuning::Agreement)) { 1 } else { 2 };
        self.progress.begin(all.len() * passes);
        let agreement = tuning.map(|_| self.agreement(grid)).transpose()?;
        let (losses, by_fold) = match (tuning, &agreement) {
            (Some(Tuning::BalancedError(target)), _) => {
                let [losses, by_fold] = self.balanced_errors(fit.multiset("a balanced error")?, target, grid)?;
                (losses, Some(by_fold))
            }
            (Some(Tuning::Reconstruction(in_ridge_metric)), _) => {
                let recipe = &training.recipe;
                let papers = Reconstruction::new(recipe, problem, whole, decomposition, grid, count, in_ridge_metric)?;
                let sums = self.each(all, papers.width(), &|_, kept, held| papers.fold(kept, held))?;
                (papers.losses(&sums, &multiplicities.to_vec())?, None)
            }
            (_, Some(found)) if problem.has_eigenvectors() => (found.mean_losses(), None),
            (_, Some(found)) => {
                let chance = (1.0 + problem.coupling.radius(training.varying_sets())).recip();
                let (losses, by_fold) = sparsest::losses(found, &multiplicities, chance);
                (losses, Some(by_fold))
            }
            (_, None) => {
                let of_fold = fit.estimator().prediction_errors().expect("the criterion suits the fit");
                (self.errors(of_fold, grid)?, None)
            }
        };
        let saturated = passed_over(grid, agreement.as_ref().is_some_and(|agreement| agreement.is_saturated));
        let is_eligible = |index: usize| !saturated.contains(&index);
        let (least, last) = least(&losses, |index, a| is_eligible(index) && (tuning.is_none() || a + 1 == count))?;
        let standard_errors = by_fold.map(|by_fold| sparsest::standard_errors(&by_fold, least, &multiplicities));
        let best = standard_errors.as_ref().map_or(least, |errors| {
            let is_near = |index: &usize| losses[[*index, last]] <= losses[[least, last]] + errors[*index] + 1e-12;
            sparsest::simplest(grid, (0..grid.len()).filter(|&index| is_eligible(index)).filter(is_near), problem)
                .unwrap_or(least)
        });
        Ok(Choice { losses, agreement, standard_errors, saturated, best, last })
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
