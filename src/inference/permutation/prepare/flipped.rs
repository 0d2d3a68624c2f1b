//! The stages of components that are tested by flips.

use ndarray::{Array2, Axis, s};

use super::FirstStage;
use super::columns::{Columns, Whitening};
use super::subject::Subject;
use crate::data::Labelling;
use crate::inference::permutation::kernels::{Moves, Stage};
use crate::inference::permutation::moves::{Arrangements, FlipRows, columns_to_flip, without_noise};
use crate::linalg::{map_pieces, orthogonal_complement, product, ratio, scale_rows, side_by_side};
use crate::problem::Metric;
use crate::resample::Signs;
use crate::whitening::Decomposition;
use crate::{Result, memory};

/// Sets before their residuals are taken.
pub(super) struct FlippedSets {
    pub rows: FlipRows,
    /// The columns of each, and the penalty on them if it is not the plain ridge.
    pub sets: Vec<(Array2<f64>, Option<Array2<f64>>)>,
}

impl FlippedSets {
    /// For a test that will hold this many later `stages`.
    pub(super) fn new(subject: &Subject, clusters: Option<&Labelling>, stages: usize) -> Result<Self> {
        let Subject { prepared, decomposition, exchangeability, .. } = subject;
        let (layout, penalties) = (prepared.layout, &exchangeability.recipe.penalties);
        let is_plain =
            !layout.has_gaps() && penalties.iter().all(Option::is_none) && subject.columns.problem.selection.is_none();
        let columns = if is_plain { decomposition.size() } else { layout.main_columns().len() };
        // A stage holds its rows and their negatives.
        let width = 8 * columns + 3 * (stages + 1) * decomposition.size();
        let rows = FlipRows::new(prepared, exchangeability, clusters, width)?;
        let count = rows.positions.len();
        memory::require(count as f64 * width as f64, || format!("{count} rows that are flipped one by one"))?;
        let set = |(set, basis)| {
            let penalty = penalties.get(set).and_then(Option::as_deref).cloned();
            let weights = exchangeability.recipe.column_weights(&prepared.preparation, set);
            let are_told_apart = penalty.is_some() || weights.is_some() || subject.columns.problem.selection.is_some();
            let values = columns_to_flip(prepared, basis, are_told_apart, &rows.positions)?;
            Ok((weights.into_iter().fold(values, |values, weights| values * weights.sqrt()), penalty))
        };
        let mut this = Self { sets: decomposition.bases.iter().enumerate().map(set).collect::<Result<_>>()?, rows };
        this.pin_excluded_answers(subject)?;
        Ok(this)
    }

    /// An item with excluded levels has two orthogonal parts: whether the answer is kept, and which it
    /// is. The first joins set 0, which no flip moves, and the second has gaps. Since a set's own
    /// block counts, the eigenvalues are the same.
    fn pin_excluded_answers(&mut self, subject: &Subject) -> Result<()> {
        let Subject { prepared, exchangeability, .. } = subject;
        let ((data, sample), mut pinned) = (prepared.sample()?, Vec::new());
        for (set, is_excluded) in exchangeability.excluded_answers(data, sample) {
            let Some(weights) = exchangeability.recipe.column_weights(&prepared.preparation, set) else { continue };
            let shares = weights.mapv(|weight| ratio(1.0, weight));
            let direction = (&shares * ratio(1.0, shares.sum())).sqrt().insert_axis(Axis(1));
            let (is_kept, values) = (product(&self.sets[set].0, &direction), &mut self.sets[set].0);
            *values = without_noise(&*values - product(&is_kept, &direction.t()), values);
            for (mut row, &position) in values.rows_mut().into_iter().zip(&self.rows.positions) {
                if is_excluded[position] {
                    row.fill(f64::NAN);
                }
            }
            pinned.push(is_kept);
        }
        if !pinned.is_empty() {
            let parts: Vec<_> = [&self.sets[0].0].into_iter().chain(&pinned).map(|part| part.view()).collect();
            self.sets[0].0 = side_by_side(self.rows.positions.len(), &parts);
        }
        Ok(())
    }

    /// The bases of the residuals, their rows, and which of those share a sign.
    fn decompose(&self, columns: &Columns) -> Result<(Decomposition, Array2<f64>, Labelling)> {
        let width = self.sets.iter().map(|(values, _)| values.ncols()).sum();
        let residuals = self.rows.residuals(&|set| Ok(self.sets[set].0.clone()), self.sets.len(), width)?;
        let found = map_pieces::<_, _, Result<Vec<_>>>(self.sets.iter().enumerate(), |(set, (values, penalty))| {
            residuals.basis(values, penalty.as_ref(), columns.problem.metrics[set] != Metric::Ridge)
        })?;
        let (bases, parts): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let rows =
            side_by_side(residuals.units.labels.len(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>());
        Ok((Decomposition::of_rows(bases, &rows), rows, residuals.units))
    }

    pub(super) fn first_stage(&self, columns: &Columns) -> Result<FirstStage> {
        let (decomposition, rows, units) = self.decompose(columns)?;
        Columns::check_ranks(&decomposition, columns.methods.len(), &columns.problem)?;
        let (readouts, scales) = columns.of_first_stage(&decomposition.sets, &columns.whitenings(&decomposition)?);
        Ok(FirstStage {
            stage: Stage::of_rows(&rows, Moves::Flips(Signs::new(&units)), readouts)?,
            scales,
            arrangements: Arrangements::of_flips(&units, columns.moving_groups()),
        })
    }

    /// Stepwise component `a` at ridge number `index`.
    pub(super) fn later_stage(&self, subject: &Subject, index: usize, a: usize) -> Result<Stage> {
        let (decomposition, rows, units) =
            self.without_earlier(subject, &subject.whitenings[index], a)?.decompose(subject.columns)?;
        let factors = subject.columns.factors(&decomposition, index)?;
        let readouts = subject.columns.of_later_stage(&decomposition.sets, &factors, index, a);
        Stage::of_rows(&rows, Moves::Flips(Signs::new(&units)), readouts)
    }

    /// The scores of the `a` earlier components join the regressors, and each set keeps the weights
    /// that are orthogonal to its earlier ones in the metric of the ridge.
    fn without_earlier(&self, subject: &Subject, whitening: &Whitening, a: usize) -> Result<Self> {
        let (Subject { prepared, decomposition, .. }, Whitening { factors, earlier }) = (subject, whitening);
        let earlier = earlier.slice(s![.., ..a]);
        let scores = product(&decomposition.rows(prepared)?, &scale_rows(&earlier, factors));
        let (normals, mut sets) = (scale_rows(&earlier, &factors.recip()), Vec::new());
        for (((values, penalty), basis), set) in self.sets.iter().zip(&decomposition.bases).zip(&decomposition.sets) {
            let normals = normals.slice(s![set.clone(), ..]);
            let kept = orthogonal_complement(&match penalty {
                Some(_) => basis.back(prepared, &normals)?,
                None => scale_rows(&normals, &basis.sizes()),
            });
            let penalty = penalty.as_ref().map(|penalty| product(&kept.t(), &product(penalty, &kept)));
            sets.push((product(values, &kept), penalty));
        }
        Ok(Self { rows: self.rows.given(&scores.select(Axis(0), &self.rows.positions)), sets })
    }
}
