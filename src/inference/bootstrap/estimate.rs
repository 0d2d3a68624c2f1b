//! One quantity over all replicates. It is derived piece by piece, so that memory does not grow
//! with points × replicates.

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, CowArray, Ix2, s};

use super::Align;
use super::record::parts;
use super::records::Records;
use crate::data::{Data, RowList};
use crate::estimator::{Derivation, Estimator, Quantity};
use crate::linalg::{column_squares, for_each_piece, ratio, spans};
use crate::{Error, Result, Warning, memory};

/// How an interval follows from the replicates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interval {
    /// Their quantiles.
    Percentile,
    /// Their quantiles, reflected about the value. This undoes the upward bias of eigenvalues.
    Basic,
    /// The value, plus and minus a multiple of the standard error.
    Normal,
}

/// The moments of an [`Estimate`]. Each is points × t, unless it says otherwise. Those of a level
/// are over the replicates that hold it, and NaN if too few do.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Summary {
    /// The quantity in the fit.
    pub value: Array2<f64>,
    /// The mean of the replicates.
    pub mean: Array2<f64>,
    /// `mean` less `value`.
    pub bias: Array2<f64>,
    /// The standard deviation of the replicates.
    pub std_error: Array2<f64>,
    /// `value` over `std_error`: the bootstrap ratio of PLS. It is 0 where no replicate differs.
    pub ratio: Array2<f64>,
    /// For each point, the covariances between the components.
    pub covariance: Array3<f64>,
    /// The share of replicates at zero or across it.
    pub zero_crossing: Array2<f64>,
    /// Twice that, with 1 added to the count and the total, and at most 1.
    pub pvalues: Array2<f64>,
    /// The replicates that hold each point.
    pub n_observed: Array1<usize>,
}

/// One quantity of a bootstrap or a sampling study, with a row for each point.
/// The eigenvalues are one point.
pub struct Estimate<'a> {
    fit: &'a dyn Estimator,
    records: Vec<&'a [f64]>,
    derivation: Option<Derivation>,
    align: Align,
    /// Whether a row of zeros is a value, and not the mark of a column that a replicate lacks.
    has_zeros: bool,
    /// What each component is multiplied by.
    sizes: Array1<f64>,
    /// For the training rows: the data, and the weights of all records side by side.
    applied: Option<(Data<'a>, Array2<f64>)>,
}

impl<'a> Estimate<'a> {
    pub(super) fn new(
        fit: &'a dyn Estimator,
        records: &'a Records,
        quantity: Quantity,
        align: Align,
        sizes: Option<&Array1<f64>>,
        data: Option<&Data<'a>>,
    ) -> Result<Self> {
        let count = fit.n_components();
        let records = [&records.own[..]].into_iter().chain(records.values.chunks_exact(records.own.len())).collect();
        let sizes = sizes.cloned().unwrap_or_else(|| Array1::ones(count));
        let mut this = Self {
            fit,
            records,
            derivation: fit.derivation(quantity),
            align,
            has_zeros: !fit.problem().has_eigenvectors(),
            sizes,
            applied: None,
        };
        if let Some(Derivation { rows, applied: Some(factor), .. }) = &this.derivation {
            const WHAT: &str = "an estimate for the training rows";
            let data = data.ok_or(Error::NeedsRows { what: WHAT })?;
            fit.training().verify(data, WHAT)?;
            memory::require((rows.len() * this.records.len() * count) as f64, || {
                "the weights of all replicates".into()
            })?;
            this.applied = Some((data.clone(), this.stacked((0..rows.len()).into(), 0.0) * *factor));
        }
        Ok(this)
    }

    /// The number of points.
    pub fn n_points(&self) -> usize {
        match (&self.applied, &self.derivation) {
            (Some((data, _)), _) => data.rows(),
            (None, derivation) => derivation.as_ref().map_or(1, |derivation| derivation.rows.len()),
        }
    }

    fn all_points(&self) -> RowList<'_> {
        (0..self.n_points()).into()
    }

    /// Whether a record lacks a point. A fit gives exactly 0 to a level or a column that does not vary.
    fn lacks(&self, record: &[f64], point: usize) -> bool {
        let Some(Derivation { rows, applied: None, .. }) = &self.derivation else { return false };
        let (eigenvalues, _, stack) = parts(record, self.sizes.len());
        !self.has_zeros && eigenvalues[0] > 0.0 && stack.row(rows.start + point).iter().all(|&x| x == 0.0)
    }

    /// Some rows of the derivation, aligned, with all records side by side. A point that the fit
    /// has and a replicate lacks is `absent` there.
    fn stacked(&self, points: RowList, absent: f64) -> Array2<f64> {
        let count = self.sizes.len();
        let mut result = Array2::zeros((points.len(), self.records.len() * count));
        let mut mixing = Array2::zeros((count, count));
        for (index, record) in self.records.iter().enumerate() {
            let (eigenvalues, rotation, stack) = parts(record, count);
            let mut target = result.slice_mut(s![.., index * count..(index + 1) * count]);
            let Some(Derivation { rows, power, .. }) = &self.derivation else {
                let matched = |a: usize| (0..count).map(|from| eigenvalues[from] * rotation[[from, a]].powi(2)).sum();
                (0..count).for_each(|a| {
                    target[[0, a]] = if self.align == Align::Match { matched(a) } else { eigenvalues[a] }
                });
                continue;
            };
            for ((from, a), factor) in mixing.indexed_iter_mut() {
                let stretch =
                    if *power < 0.0 { ratio(1.0, eigenvalues[from].sqrt()) } else { eigenvalues[from].powf(*power) };
                *factor = stretch * rotation[[from, a]] * self.sizes[a];
            }
            for ((i, a), x) in target.indexed_iter_mut() {
                *x = (0..count).map(|from| stack[[rows.start + points.get(i), from]] * mixing[[from, a]]).sum();
                if *x == 0.0 && self.lacks(record, points.get(i)) && !self.lacks(self.records[0], points.get(i)) {
                    *x = absent;
                }
            }
        }
        result
    }

    /// Calls `reduce` on each point's records × t, the fit's first, and gives points × `width`.
    fn map_points(
        &self,
        points: RowList,
        width: usize,
        absent: f64,
        reduce: impl Fn(ArrayView2<f64>, &mut [f64]) + Sync,
    ) -> Result<Array2<f64>> {
        let shape = (self.records.len(), self.sizes.len());
        let training = self.fit.training();
        memory::require(2.0 * points.len() as f64 * width as f64, || {
            format!("{width} numbers for each of {} points", points.len())
        })?;
        let mut result = vec![0.0; points.len() * width];
        let step = ((1 << 18) / (shape.0 * shape.1)).clamp(1, 256);
        for_each_piece(result.chunks_mut(step * width).zip(spans(0..points.len(), step)), |(target, span)| {
            let own: Vec<usize> = span.map(|position| points.get(position)).collect();
            let piece = match &self.applied {
                Some((data, weights)) => training.preparation.project_rows(
                    training.layout(),
                    data,
                    RowList::Listed(&own),
                    0..weights.nrows(),
                    weights,
                ),
                None => self.stacked(RowList::Listed(&own), absent),
            };
            for (row, target) in piece.rows().into_iter().zip(target.chunks_exact_mut(width)) {
                reduce(row.into_shape_with_order(shape).expect("a row holds t values a record"), target);
            }
        });
        Ok(Array2::from_shape_vec((points.len(), width), result).expect("the result has this shape"))
    }

    /// The quantity in the fit (points × components).
    pub fn value(&self) -> Result<Array2<f64>> {
        self.map_points(self.all_points(), self.sizes.len(), 0.0, |records, target| {
            target.iter_mut().zip(records.row(0)).for_each(|(x, &y)| *x = y)
        })
    }

    /// The norm of each component of the value.
    pub(super) fn norms(&self) -> Result<Array1<f64>> {
        Ok(column_squares(&self.value()?).sqrt())
    }

    /// The replicates of the listed points, or of all (replicates × points × components). As in any fit, a
    /// level that a replicate lacks is 0 there.
    pub fn replicates(&self, points: Option<&[usize]>) -> Result<Array3<f64>> {
        self.replicates_with(points, 0.0)
    }

    /// [`Self::replicates`], with `absent` for a level that a replicate lacks.
    pub(crate) fn replicates_with(&self, points: Option<&[usize]>, absent: f64) -> Result<Array3<f64>> {
        let points = points.map_or(self.all_points(), RowList::Listed);
        if points.iter().any(|point| point >= self.n_points()) {
            return Err(Error::option("points", format!("must lie below {}", self.n_points())));
        }
        let shape = (points.len(), self.records.len() - 1, self.sizes.len());
        let copy = |records: ArrayView2<f64>, target: &mut [f64]| {
            target.iter_mut().zip(records.iter().skip(shape.2)).for_each(|(x, &y)| *x = y)
        };
        let all = self.map_points(points, shape.1 * shape.2, absent, copy)?;
        Ok(all.into_shape_with_order(shape).expect("the replicates have this shape").permuted_axes([1, 0, 2]))
    }

    pub(super) fn share_not_zero(&self) -> Result<Array2<f64>> {
        self.map_points(self.all_points(), self.sizes.len(), 0.0, |records, shares| {
            for (share, values) in shares.iter_mut().zip(records.slice(s![1.., ..]).columns()) {
                *share = values.iter().filter(|&&x| x != 0.0).count() as f64 / values.len() as f64;
            }
        })
    }

    /// The moments and the zero crossings.
    pub fn summary(&self) -> Result<Summary> {
        self.summary_with(f64::NAN)
    }

    /// With `absent` at 0, a level that a replicate lacks counts as 0 there. With NaN it is left out.
    pub(super) fn summary_with(&self, absent: f64) -> Result<Summary> {
        let count = self.sizes.len();
        let all = self.map_points(self.all_points(), count * (4 + count), absent, |records, target| {
            let records = held(records);
            let column = |a: usize| records.slice(s![1.., a]);
            let replicates = (records.nrows() - 1) as f64;
            target[(3 + count) * count..].fill(replicates);
            for a in 0..count {
                (target[a], target[count + a]) = (records[[0, a]], column(a).sum() / replicates);
                target[2 * count + a] =
                    column(a).iter().filter(|&x| x * records[[0, a]].signum() <= 0.0 || records[[0, a]] == 0.0).count()
                        as f64;
                for b in 0..=a {
                    let first = target[count + a];
                    let second = target[count + b];
                    let covariance =
                        column(a).iter().zip(column(b)).map(|(x, y)| (x - first) * (y - second)).sum::<f64>()
                            / (replicates - 1.0).max(0.0);
                    (target[(3 + a) * count + b], target[(3 + b) * count + a]) = (covariance, covariance);
                }
            }
        })?;
        let all = all.into_shape_with_order((self.n_points(), 4 + count, count)).expect("the summary has this shape");
        let [value, mean, crossings, replicates] =
            [0, 1, 2, 3 + count].map(|part| all.index_axis(Axis(1), part).to_owned());
        let std_error = Array2::from_shape_fn(value.dim(), |(point, a)| all[[point, 3 + a, a]].sqrt());
        Ok(Summary {
            ratio: Array2::from_shape_fn(value.dim(), |place| ratio(value[place], std_error[place])),
            bias: &mean - &value,
            std_error,
            covariance: all.slice(s![.., 3..3 + count, ..]).to_owned(),
            pvalues: (2.0 * (&crossings + 1.0) / (&replicates + 1.0)).mapv(|p| p.min(1.0)),
            n_observed: (0..self.n_points()).map(|point| self.n_holding(point, replicates[[point, 0]])).collect(),
            zero_crossing: crossings / replicates,
            value,
            mean,
        })
    }

    /// The replicates that hold a point, of which its summary `used` this many.
    fn n_holding(&self, point: usize, used: f64) -> usize {
        if !self.lacks(self.records[0], point) {
            return used as usize;
        }
        self.records[1..].iter().filter(|record| !self.lacks(record, point)).count()
    }

    /// What speaks against its intervals: the eigenvalues whose bias exceeds their standard error, or a
    /// set that spans the rows, where the replicates show only a small part of the bias.
    pub fn interval_warning(&self) -> Result<Option<Warning>> {
        if self.derivation.is_some() {
            return Ok(None);
        }
        let Summary { bias, std_error, .. } = self.summary()?;
        let components: Vec<_> =
            (1..=bias.len()).filter(|a| bias[[0, a - 1]].abs() > std_error[[0, a - 1]] + 1e-12).collect();
        if !components.is_empty() {
            return Ok(Some(Warning::BiasedEigenvalues { components }));
        }
        let training = self.fit.training();
        let is_wide =
            |&set: &usize| training.recipe.responses != Some(set) && training.ranks[set] >= training.freedom();
        let wide = (0..training.ranks.len()).find(is_wide);
        Ok(wide.map(|set| Warning::WideEigenvalues { set: training.layout().names[set].clone() }))
    }

    /// The lower and the upper ends of intervals at `level`, such as 0.95. By default they are
    /// basic for the eigenvalues, and else percentile.
    pub fn interval(&self, level: f64, method: Option<Interval>) -> Result<(Array2<f64>, Array2<f64>)> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::option("level", format!("must lie between 0 and 1, but is {level}")));
        }
        let method = method.unwrap_or(if self.derivation.is_none() { Interval::Basic } else { Interval::Percentile });
        let count = self.sizes.len();
        let tail = (1.0 - level) / 2.0;
        let deviations = normal_reach(level);
        let ends = self.map_points(self.all_points(), 2 * count, f64::NAN, |records, target| {
            let records = held(records);
            for (a, column) in records.columns().into_iter().enumerate() {
                let value = column[0];
                let replicates = column.slice(s![1..]);
                let mut values = replicates.to_vec();
                (target[a], target[count + a]) = match method {
                    Interval::Percentile => (quantile(&mut values, tail), quantile(&mut values, 1.0 - tail)),
                    Interval::Basic => {
                        (2.0 * value - quantile(&mut values, 1.0 - tail), 2.0 * value - quantile(&mut values, tail))
                    }
                    Interval::Normal if values.len() < 2 => (f64::NAN, f64::NAN),
                    Interval::Normal => {
                        (value - deviations * replicates.std(1.0), value + deviations * replicates.std(1.0))
                    }
                };
            }
        })?;
        Ok((ends.slice(s![.., ..count]).to_owned(), ends.slice(s![.., count..]).to_owned()))
    }
}

/// The records that hold a point.
fn held(records: ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> {
    if !records.column(0).is_any_nan() {
        return records.into();
    }
    records.select(Axis(0), &(0..records.nrows()).filter(|&row| !records[[row, 0]].is_nan()).collect::<Vec<_>>()).into()
}

/// Interpolates linearly between order statistics.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let position = share * (values.len() - 1) as f64;
    let (_, &mut below, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    below + position.fract() * (above.iter().copied().reduce(f64::min).unwrap_or(below) - below)
}

/// How many deviations about its mean hold `level` of a normal distribution.
fn normal_reach(level: f64) -> f64 {
    let mut low = 0.0;
    let mut high = 10.0;
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if libm::erfc(middle / std::f64::consts::SQRT_2) > 1.0 - level { &mut low } else { &mut high }) = middle;
    }
    low
}
