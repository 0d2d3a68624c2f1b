//! Runs a validation, and pools what its folds give.

use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};

use super::jackknife::{Correlated, Jackknife};
use super::{HeldOutFits, Validation, ValidationResult, target};
use crate::data::{Data, Labelling, Prepared, Presence, Sample};
use crate::error::require_positive;
use crate::estimator::Estimator;
use crate::inference::pvalues::families::{false_discovery, holm};
use crate::inference::study::Glance;
use crate::inference::validation::{Classes, deal};
use crate::inference::{Executor, Folds, Plan, Run, Unit};
use crate::linalg::{map_pieces, row_major, spans};
use crate::multiset::{MultisetFit, Tuning};
use crate::resample::{Stream, fresh_seed};
use crate::tails::f_tail;
use crate::{Error, Result, Warning, memory};

/// The splits into halves over which the stability is averaged.
const HALVINGS: usize = 5;
/// Folds share their training rows, so the variance of a column's correlation is multiplied by this.
const SHARED_TRAINING: f64 = 1.25;
/// With fewer rows than this, scores that are this skewed have intervals that cover too little.
const FEW_ROWS: usize = 60;
const SKEWED: f64 = 1.5;

/// Each repeat's held-out scores (sets × positions × components), with NaN where a row lacks the set.
type Repeats = Vec<Array3<f64>>;

impl Validation {
    /// Validates `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run(&self, fit: &MultisetFit, data: &Data) -> Result<ValidationResult> {
        self.run_on(fit, data, None)
    }

    pub(crate) fn run_on(
        &self,
        fit: &MultisetFit,
        data: &Data,
        executor: Option<&dyn Executor>,
    ) -> Result<ValidationResult> {
        fit.problem().require_several_sets("validation")?;
        require_positive("repeats", self.repeats)?;
        if data.table.is_some() {
            return Err(Error::mismatch("a table has no rows to hold out; validate a fit of its cases"));
        }
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let rows = fit.training().verify(data, "validation")?;
        let layout = fit.training().layout();
        let classes = self.target.map(|set| Classes::of(layout, set, data, &rows)).transpose()?.flatten();
        let mut grouping = self.rows.grouping(data, &rows, Unit::Cases)?;
        if grouping.places.is_some() && !matches!(self.folds, Folds::Count(_) | Folds::LeaveOneOut) {
            return Err(Error::option("folds", "must be a number in time or space, where the folds hold out patterns"));
        }
        if grouping.places.is_some() && Presence::of_training(layout, data).is_some() {
            let remedy = "patterns mix the rows, so keep those that have every set";
            return Err(Error::NoValidScheme { combination: "validation in time or space with absent sets", remedy });
        }
        let own_scores: Vec<_> = fit.set_scores_at(data, &rows)?.into_iter().map(row_major).collect();
        let (turned, patterns) = grouping.mixed(fit, &fit.inputs(data)?, &rows, &self.progress)?.unzip();
        let turned = turned.map(Arc::new);
        let turned_data = turned.as_ref().map(|turned| turned.rows.data());
        let source = turned_data.as_ref().unwrap_or(data);
        let sample = source.sample()?;
        let things = if grouping.clusters.is_some() { "clusters" } else { "rows" };
        let units = grouping.clusters.take().unwrap_or_else(|| Labelling::distinct(sample.len()));
        let dealt = classes.as_ref().filter(|_| patterns.is_none());
        let halves = (0..HALVINGS).map(|split| deal(&units, dealt, 2, &mut Stream::new(seed, self.repeats + split)));
        let mut plan = HeldOutFits {
            fit: fit.clone(),
            turned: turned.clone(),
            scores: own_scores
                .iter()
                .map(|own| patterns.as_ref().map_or(own.clone(), |all| row_major(all.to_patterns(own))))
                .collect(),
            deals: self.deals(source, &sample, &units, things, dealt, seed)?,
            halves: halves.collect(),
            units: Some(units.labels.clone()),
            target: self.target.filter(|_| patterns.is_none()),
            chosen: None,
            seed,
        };

        // A class is no pattern. So in time or space blocks of rows serve a target, and tune a fit that goes by errors.
        let tunes_by_error = fit.grid().is_tuned() && matches!(fit.tuning, Some(Tuning::BalancedError(_)));
        let by_blocks = grouping.places.as_ref().filter(|_| self.target.is_some() || tunes_by_error).map(|places| {
            let (deals, scores) = (self.blocks(places, seed), own_scores);
            HeldOutFits {
                turned: None,
                scores,
                deals,
                halves: Vec::new(),
                units: None,
                target: self.target,
                ..plan.clone()
            }
        });
        let jobs = |plan: &HeldOutFits| plan.folds().len() + plan.halves.len();
        self.progress.begin(jobs(&plan) + by_blocks.as_ref().map_or(0, jobs));
        let compute = |plan: &HeldOutFits| {
            let cells = jobs(plan) as f64 * plan.width() as f64;
            memory::require(3.0 * cells, || format!("the held-out scores of {} folds", plan.folds().len()))?;
            let sent = Plan::HeldOutFits(Box::new(plan.clone()));
            Run::new(&sent, data, &self.progress, executor)?.compute(0..jobs(plan), &Default::default())
        };
        let of_blocks = by_blocks.as_ref().map(compute).transpose()?;
        plan.chosen = of_blocks
            .as_ref()
            .filter(|_| tunes_by_error)
            .map(|rows| rows.column(0).iter().map(|&at| at as usize).collect());
        let found = compute(&plan)?;

        let prepared = fit.training().prepared(data, &rows);
        let jackknife =
            |are_patterns| Jackknife::new(&units, rows.pairs().map(|(_, weight)| weight).collect(), are_patterns);
        // Rows show what a few large ones do to a variance, and patterns what smoothness does. The two multiply.
        let (repeats, smoothness) = match turned.as_ref().zip(patterns.as_ref()) {
            Some((turned, mixing)) => {
                let prepared = turned.training.recipe.prepare_rows(source, &sample, None)?;
                let (repeats, jackknife) = (held_out_scores(&plan, found.view(), &prepared)?, jackknife(true));
                let factor = |variance: f64| (variance * (rows.len() as f64 - 3.0)).max(1.0);
                let [_, of_sets, _] = between_sets(&repeats, &jackknife);
                let [.., of_columns] = self.of_columns(&repeats, &jackknife, &prepared, None)?;
                let repeats = repeats.into_iter().map(|own| mixing.to_rows(own)).collect();
                (repeats, Some((of_sets.mapv(factor), of_columns.mapv(factor))))
            }
            None => (held_out_scores(&plan, found.view(), &prepared)?, None),
        };
        let (of_sets, of_columns) = smoothness.unzip();
        let [correlations, mut variances, freedom] = between_sets(&repeats, &jackknife(false));
        of_sets.iter().for_each(|factors| variances *= factors);
        let [loadings, pvalues, _] = self.of_columns(&repeats, &jackknife(false), &prepared, of_columns.as_ref())?;
        let (predicting, predicted) = (by_blocks.as_ref().unwrap_or(&plan), of_blocks.as_ref().unwrap_or(&found));
        let parts = predicted.slice(s![..predicting.folds().len(), predicting.target_start()..]);
        let folds = plan.folds().len();
        let scores = mean_scores(&repeats, &rows, data.rows());
        let series = (!grouping.is_declared).then(|| Glance::of_sample(&prepared).series()).flatten();
        Ok(ValidationResult {
            warnings: series
                .into_iter()
                .chain(skewed(&scores, &layout.names).filter(|_| units.count < FEW_ROWS))
                .collect(),
            scores,
            correlations,
            variances,
            freedom,
            pvalues_fdr: adjusted(&pvalues, layout.main_sets(), false_discovery),
            pvalues_fwer: adjusted(&pvalues, layout.main_sets(), holm),
            loadings,
            pvalues,
            stability: Array2::from_shape_fn((fit.n_sets(), fit.n_components()), |(set, a)| {
                found.slice(s![folds.., 1 + set * fit.n_components() + a]).sum() / HALVINGS as f64
            }),
            classification: (self.target.zip(classes.as_ref()))
                .map(|(set, classes)| target::classified(predicting, set, parts, classes, &rows, data.rows())),
            r2: self.target.filter(|_| classes.is_none()).map(|set| target::explained(predicting, set, parts)),
            n_folds: folds / plan.deals.len(),
            n_repeats: plan.deals.len(),
            held_out_patterns: patterns.is_some(),
            seed,
        })
    }

    /// Each column's correlation with the mean score of the other sets, its p-value, and the variance of its z. That is
    /// multiplied by any `factors`.
    fn of_columns(
        &self,
        repeats: &Repeats,
        jackknife: &Jackknife,
        prepared: &Prepared,
        factors: Option<&Array2<f64>>,
    ) -> Result<[Array2<f64>; 3]> {
        let (data, sample) = prepared.sample()?;
        let layout = prepared.layout;
        let count = repeats[0].dim().2;
        let mut all = [0.0, 1.0, 0.0].map(|start| Array2::from_elem((layout.main_columns().len(), count), start));
        for (set, columns) in layout.main_sets().iter().enumerate() {
            let others: Vec<Array2<f64>> = repeats.iter().map(|scores| mean_of_others(scores, set)).collect();
            let scores: Vec<_> = (0..count).flat_map(|a| others.iter().map(move |own| own.column(a))).collect();
            let pieces: Vec<_> = spans(columns.clone(), ((1 << 15) / sample.len()).clamp(16, 64)).collect();
            let of_piece = |piece: &std::ops::Range<usize>| {
                self.progress.check()?;
                let mut cells = Array2::zeros((sample.len(), piece.len()));
                let (rows, out) = (sample.rows(0..sample.len()), cells.as_slice_mut().unwrap_or_default());
                prepared.preparation.read_with_gaps(layout, data, rows, piece.clone(), out, piece.len());
                cells *= &prepared.preparation.live_mask(piece.clone());
                let mut found = jackknife.correlate_each(&cells, &scores).into_iter();
                let of_component = |a: usize| {
                    let mut own = averaged(found.by_ref().take(others.len()));
                    factors.iter().for_each(|all| own.variances *= &all.slice(s![piece.clone(), a]));
                    let pvalue =
                        |j: usize| f_tail(own.z[j].powi(2) / (SHARED_TRAINING * own.variances[j]), 1.0, own.freedom[j]);
                    [own.z.tanh(), (0..piece.len()).map(pvalue).collect(), own.variances]
                };
                Ok((0..count).map(of_component).collect::<Vec<_>>())
            };
            for (piece, found) in pieces.iter().zip(map_pieces::<_, _, Result<Vec<_>>>(&pieces, of_piece)?) {
                for (a, own) in found.iter().enumerate() {
                    all.iter_mut().zip(own).for_each(|(all, own)| all.slice_mut(s![piece.clone(), a]).assign(own));
                }
            }
        }
        Ok(all)
    }
}

fn held_out_scores(plan: &HeldOutFits, found: ArrayView2<f64>, prepared: &Prepared) -> Result<Repeats> {
    let (data, sample) = prepared.sample()?;
    let (sets, count) = (plan.fit.n_sets(), plan.fit.n_components());
    let presence = Presence::of_training(prepared.layout, data);
    let mut repeats = vec![Array3::zeros((sets, sample.len(), count)); plan.deals.len()];
    for (fold, row) in plan.folds().into_iter().zip(found.rows()) {
        let held = plan.held(fold);
        for ((at, set, a), &score) in ndarray::indices((held.len(), sets, count)).into_iter().zip(row.slice(s![1..])) {
            let is_absent = presence.as_ref().is_some_and(|presence| presence.has[[sample.row(held[at]), set]] == 0.0);
            repeats[fold.0][[set, held[at], a]] = if is_absent { f64::NAN } else { score };
        }
    }
    Ok(repeats)
}

/// The mean z and the mean variance.
fn averaged(repeats: impl ExactSizeIterator<Item = Correlated>) -> Correlated {
    let count = repeats.len() as f64;
    let plus = |sum: Correlated, own: Correlated| Correlated {
        z: sum.z + own.z,
        variances: sum.variances + own.variances,
        ..sum
    };
    let sum = repeats.reduce(plus).expect("there is a repeat");
    Correlated { z: sum.z / count, variances: sum.variances / count, ..sum }
}

/// The correlations, the variances of their z, and the degrees of freedom of those.
fn between_sets(repeats: &Repeats, jackknife: &Jackknife) -> [Array3<f64>; 3] {
    let (sets, _, count) = repeats[0].dim();
    let mut all = [(); 3].map(|()| Array3::zeros((count, sets, sets)));
    for a in 0..count {
        let columns: Vec<_> =
            repeats.iter().map(|own| own.slice(s![.., .., a]).t().as_standard_layout().into_owned()).collect();
        let of_set = |set: usize| averaged(columns.iter().map(|own| jackknife.correlate(own, own.column(set))));
        for (j, found) in map_pieces::<_, _, Vec<_>>(0..sets, of_set).into_iter().enumerate() {
            for k in 0..=j {
                let values = [if j == k { 1.0 } else { found.z[k].tanh() }, found.variances[k], found.freedom[k]];
                for (target, value) in all.iter_mut().zip(values) {
                    target[[a, j, k]] = value;
                    target[[a, k, j]] = value;
                }
            }
        }
    }
    all
}

/// Over those of the other sets that a row has.
fn mean_of_others(scores: &Array3<f64>, set: usize) -> Array2<f64> {
    let mut sums = Array2::<f64>::zeros((scores.dim().1, scores.dim().2));
    let mut counts = sums.clone();
    for (_, other) in scores.outer_iter().enumerate().filter(|(other, _)| *other != set) {
        sums.zip_mut_with(&other, |sum, x| *sum += if x.is_nan() { 0.0 } else { *x });
        counts.zip_mut_with(&other, |count, x| *count += f64::from(!x.is_nan()));
    }
    sums / counts
}

/// For all `count` rows of the data, of which the fit used a `sample`.
fn mean_scores(repeats: &Repeats, sample: &Sample, count: usize) -> Array3<f64> {
    let mean = repeats.iter().fold(Array3::zeros(repeats[0].dim()), |sum, own| sum + own) / repeats.len() as f64;
    let mut all = Array3::from_elem((mean.dim().0, count, mean.dim().2), f64::NAN);
    for (mut target, own) in all.outer_iter_mut().zip(mean.outer_iter()) {
        sample.pairs().zip(own.rows()).for_each(|((row, _), values)| target.row_mut(row).assign(&values));
    }
    all
}

fn adjusted(pvalues: &Array2<f64>, sets: &[std::ops::Range<usize>], adjust: fn(&[f64]) -> Vec<f64>) -> Array2<f64> {
    let mut all = pvalues.clone();
    for mut column in all.columns_mut() {
        for set in sets {
            let mut own = column.slice_mut(s![set.clone()]);
            let found = Array1::from(adjust(&own.to_vec()));
            own.assign(&found);
        }
    }
    all
}

/// Of the first component in which two sets have skewed scores.
fn skewed(scores: &Array3<f64>, names: &[String]) -> Option<Warning> {
    let is_skewed = |own: ndarray::ArrayView1<f64>| {
        let seen: Array1<f64> = own.iter().copied().filter(|x| !x.is_nan()).collect();
        let centred = &seen - seen.mean().unwrap_or(0.0);
        centred.powi(3).mean().unwrap_or(0.0).abs() > SKEWED * centred.pow2().mean().unwrap_or(0.0).powf(1.5)
    };
    scores.axis_iter(Axis(2)).enumerate().find_map(|(a, own)| {
        let sets: Vec<usize> = (0..own.nrows()).filter(|&set| is_skewed(own.row(set))).collect();
        (sets.len() > 1).then(|| Warning::SkewedScores { set: names[sets[0]].clone(), component: a + 1 })
    })
}
