//! Runs a cross-validation, and picks the best ridge.

use super::choice::Choice;
use super::classes::{Classes, deal};
use super::folds::{FoldSums, Split};
use super::held_out::HeldOut;
use super::{Criterion, CrossValidation, CrossValidationResult, Folds};
use crate::data::{Data, Labelling, Prepared, Presence, Sample};
use crate::estimator::{Decomposed, Estimator};
use crate::fits::{Fit, Sealed};
use crate::inference::Unit;
use crate::inference::study::Places;
use crate::multiset::{MultisetFit, Tuning};
use crate::problem::Extent;
use crate::resample::{Progress, Stream, fresh_seed};
use crate::whitening::{Decomposition, Focus, Training};
use crate::{Error, Result};

const INNER_FOLDS: usize = 10;

impl CrossValidation {
    /// Cross-validates `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run<F: Fit>(&self, fit: &F, data: &Data) -> Result<CrossValidationResult<F>> {
        let erased = fit.erase();
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let fit = erased.estimator();
        let problem = &erased.estimator().problem();
        problem.require_several_sets("cross-validation")?;
        let (criterion, tuning) = self.criterion_for(fit)?;
        let inputs = fit.inputs(data)?;
        let rows = fit.training().verify(&inputs.data, "cross-validation")?;
        let mut grouping = self.rows.grouping(&inputs.data, &rows, Unit::of_fit(&fit.training().recipe, &inputs))?;
        // Folds that the caller gives are folds of rows.
        grouping.places = grouping.places.filter(|_| matches!(self.folds, Folds::Count(_) | Folds::LeaveOneOut));
        let classes = match tuning {
            Some(Tuning::BalancedError(set)) => {
                Some(Classes::required(fit.training().layout(), set, &inputs.data, &rows)?)
            }
            _ => None,
        };
        // A class is no pattern.
        let of_classes = grouping.places.take_if(|_| classes.is_some());
        let turned = match fit.problem().is_singular() {
            // The error of a prediction is in the units of the rows as they are.
            true => grouping.turned(fit.training(), &inputs, &rows, &self.progress)?,
            false => grouping.mixed(fit, &inputs, &rows, &self.progress)?.map(|(turned, _)| turned),
        };
        let patterns = turned.as_ref().map(|turned| turned.rows.data());
        let training = turned.as_ref().map_or(fit.training(), |turned| &turned.training);
        let recipe = &training.recipe;
        let data = patterns.as_ref().unwrap_or(&inputs.data);
        let sample = patterns.as_ref().map_or_else(|| Ok(rows.clone()), Data::sample)?;
        let blocks = match &patterns {
            Some(_) => Some(Labelling::distinct(sample.len())),
            None => grouping.blocks(&inputs, &sample)?,
        };
        let split = match &classes {
            Some(classes) => self.split_of_classes(classes, of_classes.as_ref(), data, &sample, blocks, seed)?,
            None => Split::new(&self.folds, data, &sample, blocks.as_ref(), seed)?,
        };
        let predicts = criterion == Criterion::Prediction;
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

        let Choice { losses, agreement, standard_errors, saturated, best, last } =
            folds.choose(&erased, tuning, &grid, &whole, &decomposition)?;
        let kept = if self.keep_components { count } else { last + 1 };
        let of_rows = patterns.as_ref().map(|_| fit.training().recipe.analyse(&inputs.data, &rows, &[], None));
        let of_rows = of_rows.transpose()?;
        let decomposed = match &of_rows {
            Some((prepared, decomposition, _)) => Decomposed { inputs: &inputs, prepared, decomposition },
            None => Decomposed { inputs: &inputs, prepared: &whole, decomposition: &decomposition },
        };
        let best_fit = erased.refit(decomposed, &grid[best], kept, grid.clone())?.tuned_by(tuning);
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

    /// Folds that keep the shares of the `classes`, or where the rows have `places`, blocks of neighbours.
    fn split_of_classes<'a>(
        &self,
        classes: &Classes,
        places: Option<&Places>,
        data: &Data,
        sample: &'a Sample,
        blocks: Option<Labelling>,
        seed: u64,
    ) -> Result<Split<'a>> {
        let units = blocks.unwrap_or_else(|| Labelling::distinct(sample.len()));
        let stream = &mut Stream::new(seed, 0);
        let labels = match (&self.folds, places) {
            (&Folds::Count(count @ 2..), Some(places)) => places.blocks(count, stream),
            (Folds::LeaveOneOut, Some(places)) => places.blocks(INNER_FOLDS, stream),
            (&Folds::Count(count @ 2..), None) => deal(&units, Some(classes), count, stream),
            _ => return Split::new(&self.folds, data, sample, Some(&units), seed),
        };
        classes.require_each_in(&units, 2)?;
        Ok(Split::of_labels(sample, &labels))
    }

    /// Also what a multiple-set fit remembers of it.
    fn criterion_for(&self, fit: &dyn Estimator) -> Result<(Criterion, Option<Tuning>)> {
        let predicts = fit.prediction_errors().is_some();
        let criterion = self.criterion.unwrap_or(match (predicts, self.target) {
            (true, _) => Criterion::Prediction,
            (false, Some(_)) => Criterion::BalancedError,
            (false, None) => Criterion::HeldOut,
        });
        let tuning = match (criterion, self.target) {
            (Criterion::BalancedError, Some(set)) => Some(Tuning::BalancedError(set)),
            (Criterion::BalancedError, None) => {
                return Err(Error::option("target", "must name the set of labels whose errors count"));
            }
            (_, Some(_)) => {
                return Err(Error::option("target", "goes with the criterion \"balanced_error\" of multiple sets"));
            }
            (Criterion::HeldOut, None) => Some(Tuning::Agreement),
            (Criterion::Reconstruction, None) => Some(Tuning::Reconstruction(false)),
            (Criterion::RidgeReconstruction, None) => Some(Tuning::Reconstruction(true)),
            (Criterion::Prediction, None) => None,
        };
        if fit.training().layout().distances().is_some() {
            return Err(Error::mismatch(
                "distances have no columns to predict, so they cannot be cross-validated; give the ridge as a number",
            ));
        }
        if !matches!(criterion, Criterion::HeldOut | Criterion::BalancedError)
            && fit.problem().extent == Extent::Positive
        {
            return Err(Error::option("criterion", "must be \"held_out\" or \"balanced_error\" for this method"));
        }
        if predicts == (criterion == Criterion::Prediction) {
            return Ok((criterion, tuning));
        }
        Err(Error::option("criterion", "must be \"prediction\" for rda and nsca, and another for multiple sets"))
    }
}

/// The rows of a fold, when they are divided again.
pub(in crate::inference) struct InnerFolds<'a> {
    pub training: &'a Training,
    /// What stays together, at each position.
    pub units: &'a Labelling,
    pub seed: u64,
    pub focus: Option<Focus<'a>>,
}

/// The candidate of its grid that a tuned `fit` would choose from just the `prepared` rows.
pub(in crate::inference) fn retuned(
    fit: &MultisetFit,
    inner: &InnerFolds,
    prepared: &Prepared,
    decomposition: &Decomposition,
    progress: &Progress,
) -> Result<usize> {
    let InnerFolds { training, units, seed, focus } = *inner;
    let (data, sample) = prepared.sample()?;
    let layout = training.layout();
    if units.count < 2 {
        return Err(Error::option(
            "folds",
            "leave one cluster or block to train on, which cannot tune the fit; use more",
        ));
    }
    let tuning = fit.tuning.unwrap_or(Tuning::Agreement);
    let classes = if let Tuning::BalancedError(set) = tuning { Classes::of(layout, set, data, sample)? } else { None };
    let split = Split::of_labels(sample, &deal(units, classes.as_ref(), INNER_FOLDS, &mut Stream::new(seed, 0)));
    let uses_sums = training.recipe.uses_moments(sample.len()) && focus.is_none();
    let sums = uses_sums.then(|| FoldSums::new(&training.recipe, data, sample, &split)).transpose()?;
    let folds = HeldOut {
        training,
        problem: &fit.problem(),
        data,
        sample,
        split: &split,
        sums: sums.as_ref(),
        progress,
        count: fit.n_components(),
        focus,
        lifts: Presence::of_training(layout, data).map(|presence| presence.lifts(sample)),
    };
    Ok(folds.choose(&fit.erase(), Some(tuning), &fit.grid, prepared, decomposition)?.best)
}
