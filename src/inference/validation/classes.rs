//! Folds that keep the shares of some labels, and the errors of classifying those.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

use super::held_out::HeldOut;
use crate::data::{Data, Labelling, Layout, Sample};
use crate::linalg::{ratio, scale_rows};
use crate::multiset::MultisetFit;
use crate::resample::Stream;
use crate::{Error, Level, Result};

/// The labels of one set, at the positions of a sample.
pub(in crate::inference) struct Classes {
    /// `None` for a row without a label.
    pub codes: Vec<Option<usize>>,
    pub levels: Vec<Level>,
    weights: Array1<f64>,
    name: String,
}

impl Classes {
    /// `None` unless set number `target` is one categorical column.
    pub(in crate::inference) fn of(
        layout: &Layout,
        target: usize,
        data: &Data,
        sample: &Sample,
    ) -> Result<Option<Self>> {
        let sets = layout.main_sets().len();
        if target >= sets {
            return Err(Error::option("target", format!("must be the number of a set, below {sets}, but is {target}")));
        }
        Ok(layout.item(target).map(|item| {
            let codes = item.codes(data, sample.rows(0..sample.len())).into_iter().map(|code| code as usize);
            Self {
                codes: codes.map(|code| (code < item.columns.len()).then_some(code)).collect(),
                levels: layout.labels(item.columns.clone()).into_iter().filter_map(|label| label.level).collect(),
                weights: sample.pairs().map(|(_, weight)| weight).collect(),
                name: layout.names[target].clone(),
            }
        }))
    }

    /// As [`Self::of`], for a criterion that needs labels.
    pub(in crate::inference) fn required(layout: &Layout, target: usize, data: &Data, sample: &Sample) -> Result<Self> {
        Self::of(layout, target, data, sample)?.ok_or_else(|| {
            let problem =
                format!("must be one categorical column to count errors, but set '{}' is not", layout.names[target]);
            Error::option("target", problem)
        })
    }

    /// Refuses a class that lies in fewer of the `units` than there are `folds`.
    pub(in crate::inference) fn require_each_in(&self, units: &Labelling, folds: usize) -> Result<()> {
        for (code, level) in self.levels.iter().enumerate() {
            let holding = units.totals(|position| f64::from(self.codes[position] == Some(code)));
            let count = holding.into_iter().filter(|&rows| rows > 0.0).count();
            if (1..folds).contains(&count) {
                let unit = if units.count == self.codes.len() { "row" } else { "cluster" };
                let remedy = if count > 1 {
                    format!("use at most {count} folds, or merge it")
                } else {
                    "merge or drop it".into()
                };
                return Err(Error::mismatch(format!(
                    "the class '{level}' of set '{}' has only {count} {unit}{}, which is too few for {folds} folds; {remedy}",
                    self.name,
                    if count > 1 { "s" } else { "" }
                )));
            }
        }
        Ok(())
    }

    /// The cases of each class (rows) that some `chances` put into each (columns).
    pub(in crate::inference) fn confusion(&self, chances: &ArrayRef2<f64>) -> Array2<f64> {
        let mut table = Array2::zeros((self.levels.len(), self.levels.len()));
        for ((code, row), weight) in self.codes.iter().zip(chances.rows()).zip(&self.weights) {
            let best = (0..row.len()).fold(0, |best, j| if row[j] > row[best] { j } else { best });
            code.iter().for_each(|&code| table[[code, best]] += weight);
        }
        table
    }

    /// The shares of false and of true positives, as the threshold on the `chances` of one class falls.
    pub(in crate::inference) fn roc(&self, class: usize, chances: &ArrayRef1<f64>) -> Array2<f64> {
        let mut order: Vec<usize> = (0..chances.len()).filter(|&position| self.codes[position].is_some()).collect();
        order.sort_by(|&a, &b| chances[b].total_cmp(&chances[a]));
        let mut points = vec![[0.0; 2]];
        for tied in order.chunk_by(|&a, &b| chances[a] == chances[b]) {
            let mut point = points[points.len() - 1];
            tied.iter().for_each(|&at| point[usize::from(self.codes[at] == Some(class))] += self.weights[at]);
            points.push(point);
        }
        let totals = points[points.len() - 1];
        Array2::from_shape_fn((points.len(), 2), |(i, side)| points[i][side] / totals[side])
    }
}

/// The share of all cases that a `confusion` table has wrong, and the mean of that share over the classes that occur.
pub(in crate::inference) fn error_rates(confusion: &ArrayRef2<f64>) -> [f64; 2] {
    let sizes = confusion.sum_axis(Axis(1));
    let wrong = &sizes - &confusion.diag();
    [ratio(wrong.sum(), sizes.sum()), (&wrong * &class_weights(&sizes)).sum()]
}

/// What each case of a class counts in the balanced error.
fn class_weights(sizes: &Array1<f64>) -> Array1<f64> {
    let occurring = sizes.iter().filter(|&&size| size > 0.0).count() as f64;
    sizes.mapv(|size| ratio(1.0, size * occurring))
}

/// A fold for each position. Whole `units` are dealt, those of one class in turn, so that the folds keep its share.
pub(in crate::inference) fn deal(
    units: &Labelling,
    classes: Option<&Classes>,
    folds: usize,
    stream: &mut Stream,
) -> Vec<usize> {
    let mut order: Vec<usize> = (0..units.count).collect();
    stream.shuffle(&mut order);
    if let Some(Classes { codes, .. }) = classes {
        // A cluster counts for the rarest class in it.
        let of_codes = Labelling::of(codes.iter().map(|code| code.map_or(0, |code| code + 1)));
        let sizes = of_codes.totals(|_| 1.0);
        let mut rarest = vec![(usize::MAX, 0); units.count];
        for (&unit, &class) in units.labels.iter().zip(&of_codes.labels) {
            rarest[unit] = rarest[unit].min((sizes[class] as usize, class));
        }
        order.sort_by_key(|&unit| rarest[unit]);
    }
    let mut fold_of = vec![0; units.count];
    order.into_iter().enumerate().for_each(|(turn, unit)| fold_of[unit] = turn % folds);
    units.labels.iter().map(|&unit| fold_of[unit]).collect()
}

impl HeldOut<'_> {
    /// The balanced errors of classifying set number `target` (candidates × components), and for each candidate what
    /// each fold adds to the chance error of the last (folds × candidates).
    pub(super) fn balanced_errors(
        &self,
        fit: &MultisetFit,
        target: usize,
        grid: &[Vec<f64>],
    ) -> Result<[Array2<f64>; 2]> {
        let layout = self.training.layout();
        let levels = layout.sets[target].len();
        let cells = grid.len() * self.count;
        // The cases of each class, and then those of them that each candidate and count of components has wrong.
        let by_fold = self.fitted(0..self.split.len(), (1 + cells) * levels, &|fitted, own, held| {
            let (data, sample) = held.sample()?;
            let classes = Classes::required(layout, target, data, sample)?;
            let mut values = Vec::new();
            for ridges in grid {
                let part = fit.part(self.training, fitted, own, ridges)?;
                let rows = part.predicting(target, sample)?;
                for count in 1..=self.count {
                    let confusion = classes.confusion(&rows.chances(None, count)?);
                    let sizes = confusion.sum_axis(Axis(1));
                    if values.is_empty() {
                        values.extend(&sizes);
                    }
                    values.extend(sizes - confusion.diag());
                }
            }
            Ok(values)
        })?;
        let totals = by_fold.sum_axis(Axis(0));
        let part = |cell: usize| (1 + cell) * levels..(2 + cell) * levels;
        let sizes = totals.slice(s![..levels]).to_owned();
        let weights = class_weights(&sizes);
        let losses = Array2::from_shape_fn((grid.len(), self.count), |(index, a)| {
            (&totals.slice(s![part(index * self.count + a)]) * &weights).sum()
        });
        let mut errors = Array2::zeros((by_fold.nrows(), grid.len()));
        for (index, mut own) in errors.columns_mut().into_iter().enumerate() {
            let last = part((index + 1) * self.count - 1);
            let rates: Array1<f64> = last.clone().zip(&sizes).map(|(j, &size)| ratio(totals[j], size)).collect();
            let surplus = &by_fold.slice(s![.., last]) - &(&by_fold.slice(s![.., ..levels]) * &rates);
            own.assign(&scale_rows(&surplus.t(), &weights).sum_axis(Axis(0)));
        }
        Ok([losses, errors])
    }
}
