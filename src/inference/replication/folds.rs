//! Fits the whole procedure again without each fold, and on halves of the rows.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};

use super::deals::Deals;
use super::target;
use crate::Result;
use crate::data::{Data, Labelling, Presence, Sample};
use crate::estimator::Estimator;
use crate::inference::study::Turned;
use crate::inference::validation::{InnerFolds, retuned};
use crate::linalg::{best_assignment, column_products, column_squares, product, ratio, scale_rows};
use crate::multiset::{MultisetFit, Part, ThinPair};
use crate::resample::{Progress, Replicates};
use crate::whitening::Training;

/// So many folds share each pass of the short way over a wide set.
const BATCH: usize = 4;

/// Its jobs are the folds of each repeat in turn, and then each split into halves.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct HeldOutFits {
    pub(super) fit: MultisetFit,
    /// In time or space, what is held out in the place of the rows.
    pub(super) turned: Option<Arc<Turned>>,
    /// The fit's own set scores in what is held out. Each fold's components are matched to them.
    pub(super) scores: Vec<Array2<f64>>,
    pub(super) deals: Deals,
    pub(super) halves: Deals,
    /// What stays together when a fold is tuned. `None` for the folds themselves.
    pub(super) units: Option<Vec<usize>>,
    pub(super) target: Option<usize>,
    /// Each candidate's place in the fit's grid, for each fold, where that has been chosen already.
    pub(super) chosen: Option<Vec<usize>>,
    pub(super) seed: u64,
}

/// The rows that the folds divide.
struct Whole<'a> {
    training: &'a Training,
    data: &'a Data<'a>,
    sample: Sample,
    /// The weight of each position in each set, which is 0 where it lacks that.
    weights: Array2<f64>,
    /// The fit's, standardized.
    scores: Vec<Array2<f64>>,
}

impl HeldOutFits {
    /// The repeat and the number of each fold.
    pub(super) fn folds(&self) -> Vec<(usize, usize)> {
        let count = |deal: &Vec<usize>| deal.iter().max().map_or(0, |last| last + 1);
        self.deals
            .iter()
            .enumerate()
            .flat_map(|(repeat, deal)| (0..count(deal)).map(move |fold| (repeat, fold)))
            .collect()
    }

    pub(super) fn held(&self, (repeat, fold): (usize, usize)) -> Vec<usize> {
        (0..self.deals[repeat].len()).filter(|&position| self.deals[repeat][position] == fold).collect()
    }

    fn most_held(&self) -> usize {
        let most = |deal: &Vec<usize>| Labelling::of(deal.iter().copied()).members().iter().map(Vec::len).max();
        self.deals.iter().filter_map(most).max().unwrap_or(0)
    }

    /// A fold's row has its choice, the held-out scores by position, set and component, and from here on the target's part.
    pub(super) fn target_start(&self) -> usize {
        1 + self.most_held() * self.fit.n_sets() * self.fit.n_components()
    }

    pub(super) fn width(&self) -> usize {
        self.target_start() + self.target.map_or(0, |set| target::width(&self.fit, set, self.most_held()))
    }

    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let patterns = self.turned.as_ref().map(|turned| turned.rows.data());
        let training = self.turned.as_ref().map_or(self.fit.training(), |turned| &turned.training);
        let whole = Whole::new(self, training, patterns.as_ref().unwrap_or(data))?;
        let is_plain = patterns.is_none() && self.target.is_none() && !self.fit.grid().is_tuned();
        let short_way = is_plain.then(|| ThinPair::new(&self.fit, data, &whole.sample)).flatten();
        let folds = self.folds();
        let (width, target_start) = (self.width(), self.target_start());
        // For each fit of a job, whether it trains on each position.
        let trained = |job: usize| -> Vec<Vec<bool>> {
            match folds.get(job) {
                Some(&(repeat, fold)) => vec![self.deals[repeat].iter().map(|&own| own != fold).collect()],
                None => {
                    (0..2).map(|half| self.halves[job - folds.len()].iter().map(|&own| own == half).collect()).collect()
                }
            }
        };
        Replicates { range, width, grain: if short_way.is_some() { BATCH } else { 1 }, progress }.run(
            || (),
            |(), first, rows| {
                let jobs: Vec<_> = (first..first + rows.len() / width).map(trained).collect();
                let mut quick = whole.quick_scores(short_way.as_ref(), &jobs.concat()).into_iter();
                for ((job, fits), row) in (first..).zip(&jobs).zip(rows.chunks_exact_mut(width)) {
                    let (own, of_target) = row.split_at_mut(target_start);
                    let mut scores = Vec::new();
                    for is_trained in fits {
                        let found = match (quick.next().flatten(), folds.get(job)) {
                            (Some(found), _) => found,
                            (None, Some(&fold)) => {
                                self.fit_fold(&whole, job, fold, &mut own[0], of_target, progress)?
                            }
                            (None, None) => self.fit_half(&whole, is_trained)?,
                        };
                        scores.push(whole.aligned(found, is_trained));
                    }
                    let values = match (&scores[..], folds.get(job)) {
                        ([first, second], _) => whole.agreement(first, second),
                        (_, fold) => {
                            let held = fold.map(|&fold| self.held(fold)).unwrap_or_default();
                            held.iter()
                                .flat_map(|&at| scores[0].iter().flat_map(move |set| set.row(at).to_vec()))
                                .collect()
                        }
                    };
                    own[1..][..values.len()].copy_from_slice(&values);
                }
                Ok(())
            },
        )
    }

    /// The set scores of all positions. Also writes the place of its `choice` in the grid, and the target's part.
    fn fit_fold(
        &self,
        whole: &Whole,
        job: usize,
        (repeat, fold): (usize, usize),
        choice: &mut f64,
        of_target: &mut [f64],
        progress: &Progress,
    ) -> Result<Vec<Array2<f64>>> {
        let Whole { training, data, .. } = *whole;
        let deal = &self.deals[repeat];
        let positions: Vec<usize> = (0..deal.len()).filter(|&position| deal[position] != fold).collect();
        let kept = whole.sample.select(&positions);
        let grid = self.fit.grid();
        let problem = self.fit.problem();
        let focus = training.recipe.reduces_items().then(|| problem.focus(&grid.candidates, self.fit.n_components()));
        let (prepared, decomposition, _) = training.recipe.analyse(data, &kept, &training.ranks, focus)?;
        let best = match &self.chosen {
            Some(chosen) => chosen[job % chosen.len()],
            None if grid.is_tuned() => {
                let units = Labelling::of(positions.iter().map(|&at| self.units.as_ref().unwrap_or(deal)[at]));
                let inner = InnerFolds { training, units: &units, seed: self.seed.wrapping_add(1 + job as u64), focus };
                retuned(&self.fit, &inner, &prepared, &decomposition, &progress.silent())?
            }
            None => 0,
        };
        *choice = best as f64;
        let part = self.fit.part(training, &prepared, &decomposition, &grid.candidates[best])?;
        if let Some(set) = self.target {
            let held = whole.sample.select(&self.held((repeat, fold)));
            target::write(&self.fit, &part.predicting(set, &held)?, set, of_target)?;
        }
        part.set_scores(&whole.sample)
    }

    /// At the fit's own ridges.
    fn fit_half(&self, whole: &Whole, is_trained: &[bool]) -> Result<Vec<Array2<f64>>> {
        let kept = whole.sample.select(&(0..is_trained.len()).filter(|&at| is_trained[at]).collect::<Vec<_>>());
        whole.with_part(&self.fit, &kept, &|part| part.set_scores(&whole.sample)).or_else(|error| match error {
            // Half of very few rows may have nothing to fit.
            crate::Error::Mismatch { .. } => Ok(whole.scores.iter().map(|set| Array2::zeros(set.dim())).collect()),
            other => Err(other),
        })
    }
}

impl<'a> Whole<'a> {
    fn new(plan: &HeldOutFits, training: &'a Training, data: &'a Data<'a>) -> Result<Self> {
        let fit = &plan.fit;
        let sample = data.sample()?;
        let presence = Presence::of_training(training.layout(), data);
        let weight = |(at, set): (usize, usize)| {
            sample.weight(at) * presence.as_ref().map_or(1.0, |presence| presence.has[[sample.row(at), set]])
        };
        let weights = Array2::from_shape_fn((sample.len(), fit.n_sets()), weight);
        let mut whole = Self { training, data, sample, weights, scores: Vec::new() };
        whole.scores = whole.standardized(plan.scores.clone(), &vec![true; whole.sample.len()], fit.n_components());
        Ok(whole)
    }

    fn with_part<T>(&self, fit: &MultisetFit, kept: &Sample, work: &dyn Fn(&Part) -> Result<T>) -> Result<T> {
        let grid = [fit.ridges.clone()];
        let focus = fit.problem().focus(&grid, fit.n_components());
        let (prepared, decomposition, _) =
            self.training.recipe.analyse(self.data, kept, &self.training.ranks, Some(focus))?;
        work(&fit.part(self.training, &prepared, &decomposition, &grid[0])?)
    }

    /// The set scores of each of some `fits`, where the short way can give them.
    fn quick_scores(&self, short_way: Option<&ThinPair>, fits: &[Vec<bool>]) -> Vec<Option<Vec<Array2<f64>>>> {
        let Some(pair) = short_way else { return Vec::new() };
        let shape = (fits.len(), self.sample.len());
        let weightings = Array2::from_shape_fn(shape, |(fit, at)| f64::from(fits[fit][at]) * self.sample.weight(at));
        let in_order = |mut scores: [Array2<f64>; 2]| {
            scores.rotate_left(pair.wide);
            scores.into()
        };
        pair.scores(weightings.view()).into_iter().map(|scores| scores.map(in_order)).collect()
    }

    fn roots(&self, set: usize, is_trained: &[bool]) -> Array1<f64> {
        self.weights.column(set).iter().zip(is_trained).map(|(weight, &is)| f64::from(is) * weight.sqrt()).collect()
    }

    /// With `count` columns, each of mean square 1 in the training rows, or else 0.
    fn standardized(&self, scores: Vec<Array2<f64>>, is_trained: &[bool], count: usize) -> Vec<Array2<f64>> {
        let sizes = |(set, own): (usize, &Array2<f64>)| {
            let roots = self.roots(set, is_trained);
            column_squares(&scale_rows(own, &roots)) * ratio(1.0, roots.pow2().sum())
        };
        let sizes: Vec<Array1<f64>> = scores.iter().enumerate().map(sizes).collect();
        // A whitened set that takes no part in a component has only rounding errors for scores.
        let share = if self.training.recipe.whitens_none { 0.0 } else { 1e-24 };
        let floors = sizes.iter().fold(Array1::zeros(sizes[0].len()), |sum, own| sum + own * share);
        let scaled = |(own, sizes): (Array2<f64>, Array1<f64>)| {
            let units: Array1<f64> = sizes
                .iter()
                .zip(&floors)
                .map(|(&size, &floor)| if size > floor { size.sqrt().recip() } else { 0.0 })
                .collect();
            let mut all = Array2::zeros((own.nrows(), count));
            all.slice_mut(s![.., ..own.ncols()]).assign(&(own * units));
            all
        };
        scores.into_iter().zip(sizes).map(scaled).collect()
    }

    /// Standardized, and matched and reflected to agree with the fit's in the training rows.
    fn aligned(&self, scores: Vec<Array2<f64>>, is_trained: &[bool]) -> Vec<Array2<f64>> {
        let count = self.scores[0].ncols();
        let scores = self.standardized(scores, is_trained, count);
        let mut similarity = Array2::zeros((count, count));
        for (set, (own, of_fit)) in scores.iter().zip(&self.scores).enumerate() {
            similarity += &product(&scale_rows(own, &self.roots(set, is_trained).pow2()).t(), of_fit);
        }
        let order = best_assignment(&similarity.abs());
        let signs: Array1<f64> = order.iter().enumerate().map(|(to, &from)| similarity[[from, to]].signum()).collect();
        scores.iter().map(|own| own.select(Axis(1), &order) * &signs).collect()
    }

    /// The correlations between two fits' scores, by set and component.
    fn agreement(&self, first: &[Array2<f64>], second: &[Array2<f64>]) -> Vec<f64> {
        let of_set = |set: usize| {
            let weights = self.weights.column(set);
            let share = if self.training.layout().centres.is_some() { 0.0 } else { ratio(1.0, weights.sum()) };
            let [x, y] = [&first[set], &second[set]].map(|own| {
                scale_rows(&(own - &(scale_rows(own, &weights).sum_axis(Axis(0)) * share)), &weights.sqrt())
            });
            let sizes = (column_squares(&x) * column_squares(&y)).sqrt();
            column_products(&x, &y).into_iter().zip(sizes).map(|(product, size)| ratio(product, size))
        };
        (0..first.len()).flat_map(of_set).collect()
    }
}
