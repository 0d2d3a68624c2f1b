//! Predicts one set from the scores of the others. Each row uses the sets that it has.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, Axis, aview1, s};

use super::discriminant::{Discriminant, spread};
use super::{MultisetFit, SetPredictor};
use crate::data::{Data, Level, Presence, Unknown};
use crate::linalg::{product, ratio, spans};
use crate::{Error, Result, memory};

/// New rows, as a prediction sees them.
pub(super) struct NewRows<'a> {
    /// They have the sets of the fit, of which only the `given` ones have columns.
    pub data: Data<'a>,
    pub given: Vec<usize>,
    pub target: usize,
    /// The number of leading components to use.
    pub count: usize,
}

/// New rows that have the same sets.
struct Kind<'a> {
    rows: &'a [usize],
    /// The mean scores of their sets.
    scores: Array2<f64>,
    /// Those of the training rows that have these sets.
    sums: &'a SetPredictor,
    /// What turns the columns of S into ones and those means.
    averaging: Array2<f64>,
}

impl SetPredictor {
    fn new_rows<'a>(&self, fit: &MultisetFit, target: usize, new: &Data<'a>, unknown: Unknown) -> Result<NewRows<'a>> {
        let layout = fit.training.layout();
        let count = fit.n_components();
        let sets = fit.n_sets();
        if self.products.dim() != (fit.weights().nrows(), 1 + sets * count) {
            return Err(Error::mismatch("this predictor was made from another fit"));
        }
        let names = &layout.names[..sets];
        let name =
            names.get(target).ok_or_else(|| Error::option("set", format!("must be below {sets}, but is {target}")))?;
        let place = |set: &crate::Set| names.iter().position(|name| name == set.name());
        let mut given: Vec<usize> = match new.sets.iter().map(place).collect() {
            Some(given) => given,
            None if new.sets.len() == sets - 1 => (0..sets).filter(|&set| set != target).collect(),
            None => {
                return Err(Error::mismatch(format!(
                    "the new rows must have all other sets, or name theirs among {names:?}"
                )));
            }
        };
        if given.contains(&target) {
            return Err(Error::mismatch(format!(
                "set '{name}' is the target, so it cannot be among the predictors; leave it out"
            )));
        }
        given.sort_unstable();
        memory::require(new.rows() as f64 * (5 * count + 8) as f64, || format!("the scores of {} rows", new.rows()))?;
        let data = layout.conform(new, &given, unknown)?;
        Ok(NewRows { data, given, target, count })
    }

    fn for_each_kind(&self, fit: &MultisetFit, new: &NewRows, work: &mut dyn FnMut(Kind) -> Result<()>) -> Result<()> {
        let NewRows { data, given, target, count } = new;
        let all = 0..data.rows();
        let kinds = match Presence::of(data) {
            Some(presence) => presence.kinds(all),
            None => vec![(vec![true; fit.n_sets()], all.collect())],
        };
        let mut set_scores = vec![Array2::zeros((0, 0)); fit.n_sets()];
        for &set in given {
            set_scores[set] = fit.score_set(data, set)?.slice_move(s![.., ..*count]);
        }
        for (has, rows) in kinds {
            let mut sets: Vec<usize> = given.iter().copied().filter(|&set| has[set]).collect();
            let sums = self.having(&mut sets, &fit.slices()[*target], *count);
            let share = ratio(1.0, sets.len() as f64);
            let mut scores = Array2::zeros((rows.len(), *count));
            let mut averaging = Array2::zeros((self.gram.nrows(), 1 + count));
            averaging[[0, 0]] = 1.0;
            for &set in &sets {
                scores.scaled_add(share, &set_scores[set].select(Axis(0), &rows));
                (1..=*count).for_each(|a| averaging[[set * fit.n_components() + a, a]] = share);
            }
            work(Kind { rows: &rows, scores, sums: &sums, averaging })?;
        }
        Ok(())
    }

    /// The coded columns of set number `target` in their own units, by their regression on the mean
    /// scores of the sets in `new`. Those are any of the others by name, or all of them in order.
    ///
    /// A row that lacks a whole set with numbers uses its other sets, by the regression in the training rows that have those.
    pub fn predict(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        self.predicted(fit, &self.new_rows(fit, target, new, unknown)?)
    }

    /// The coded columns of set number `target` in `data`, which have all sets, with [`Self::predict`] in their gaps.
    ///
    /// Never test filled sets against each other, since filling relates them.
    pub fn impute(&self, fit: &MultisetFit, target: usize, data: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        let layout = fit.training.layout();
        let whole = layout.conform(data, &(0..fit.n_sets()).collect::<Vec<_>>(), unknown)?;
        let mut others = whole.clone();
        others.sets.retain(|set| layout.names.get(target).is_none_or(|name| name != set.name()));
        let mut filled = self.predict(fit, target, &others, unknown)?;
        let (rows, width) = filled.dim();
        let mut cells = vec![0.0; rows * width];
        layout.read(&whole, (0..rows).into(), fit.slices()[target].clone(), &mut cells, width);
        filled.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_nan()).for_each(|(x, cell)| *x = cell);
        Ok(filled)
    }

    pub(super) fn predicted(&self, fit: &MultisetFit, new: &NewRows) -> Result<Array2<f64>> {
        let layout = fit.training.layout();
        let preparation = &fit.training.preparation;
        let columns = fit.slices()[new.target].clone();
        let n = new.data.rows();
        let width = columns.len();
        memory::require(3.0 * n as f64 * width as f64, || format!("a result of {n} × {width}"))?;
        let mut predicted = Array2::zeros((n, width));
        self.for_each_kind(fit, new, &mut |Kind { rows, scores, sums, averaging }| {
            let regress = |part: Range<usize>, gram: &Array2<f64>| -> Result<Array2<f64>> {
                let (cases, mean, root) = spread(&product(&averaging.t(), &product(gram, &averaging)))?;
                let products = product(&sums.products.slice(s![part, ..]), &averaging);
                let centred = &products.slice(s![.., 1..]) - &products.slice(s![.., ..1]) * &mean;
                let levels = products.column(0).mapv(|sum| ratio(sum, cases));
                Ok(product(&product(&(&scores - &mean), &root), &product(&centred, &root).t()) + levels)
            };
            let mut own = regress(columns.clone(), &sums.gram)?;
            for (part, gram) in sums.with_gaps.iter().filter(|(part, _)| columns.contains(&part.start)) {
                own.slice_mut(s![.., part.start - columns.start..part.end - columns.start])
                    .assign(&regress(part.clone(), gram)?);
            }
            rows.iter().zip(own.rows()).for_each(|(&row, values)| predicted.row_mut(row).assign(&values));
            Ok(())
        })?;
        if let Some(regression) = &preparation.regression {
            let regression = regression.slice(s![.., columns.clone()]);
            predicted +=
                &preparation.project(layout, &new.data, layout.covariate_columns(), &regression.slice(s![1.., ..]))?;
            predicted += &regression.row(0);
        }
        let [shift, mean, multiplier] =
            [&layout.shift, &preparation.mean, &preparation.multiplier].map(|all| aview1(&all[columns.clone()]));
        Ok(predicted / multiplier + mean + shift)
    }

    /// The chance of each level of a set that is one categorical column, by linear discriminant
    /// analysis in the scores of [`Self::predict`]. The training shares are the priors.
    pub fn probabilities(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        self.chances(fit, &self.new_rows(fit, target, new, unknown)?)
    }

    pub(super) fn chances(&self, fit: &MultisetFit, new: &NewRows) -> Result<Array2<f64>> {
        let rows = new.data.rows();
        let levels = levels_of(fit, new.target)?.len();
        memory::require(rows as f64 * levels as f64, || format!("the chances of {levels} labels in {rows} rows"))?;
        let mut chances = Array2::zeros((rows, levels));
        self.for_each_log_odds(fit, new, &mut |row, log_odds| {
            let best = log_odds.fold(f64::NEG_INFINITY, |best, &x| best.max(x));
            let mut own = chances.row_mut(row);
            own.zip_mut_with(&log_odds, |chance, x| *chance = (x - best).exp());
            let total = own.sum();
            own /= total;
        })?;
        Ok(chances)
    }

    /// The level with the largest of [`Self::probabilities`] in each new row.
    pub fn classify(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Vec<Level>> {
        let new = self.new_rows(fit, target, new, unknown)?;
        let labels = fit.training.layout().labels(levels_of(fit, target)?);
        let mut levels = vec![Level::Missing; new.data.rows()];
        self.for_each_log_odds(fit, &new, &mut |row, odds| {
            let best = (0..odds.len()).fold(0, |best, j| if odds[j] > odds[best] { j } else { best });
            levels[row] = labels[best].level.clone().unwrap_or(Level::Missing);
        })?;
        Ok(levels)
    }

    fn for_each_log_odds(
        &self,
        fit: &MultisetFit,
        new: &NewRows,
        take: &mut dyn FnMut(usize, ArrayView1<f64>),
    ) -> Result<()> {
        let levels = levels_of(fit, new.target)?;
        self.for_each_kind(fit, new, &mut |Kind { rows, scores, sums, averaging }| {
            let rule = Discriminant::new(sums, fit, levels.clone(), &averaging)?;
            // A few rows at a time, since the chances of all may not fit.
            for span in spans(0..rows.len(), (1 << 16) / levels.len() + 1) {
                let log_odds = rule.log_odds(&scores.slice(s![span.clone(), ..]));
                rows[span].iter().zip(log_odds.rows()).for_each(|(&row, log_odds)| take(row, log_odds));
            }
            Ok(())
        })
    }
}

fn levels_of(fit: &MultisetFit, target: usize) -> Result<Range<usize>> {
    let layout = fit.training.layout();
    layout.item(target).map(|item| item.columns.clone()).ok_or_else(|| {
        let name = &layout.names[target];
        Error::mismatch(format!(
            "set '{name}' is not one categorical column; use predict_set, or code it as categorical"
        ))
    })
}
