//! Sums up the training rows, for the prediction of one set from the scores of the others.

use std::borrow::Cow;
use std::ops::Range;

use ndarray::{Array2, Axis, s};

use super::MultisetFit;
use crate::data::{Prepared, Presence, Sample, Source};
use crate::linalg::{product, scale_rows, side_by_side, stacked};
use crate::{Error, Result, memory};

/// A rule is trained on at least this many cases for each of its coefficients, or else on half of all.
const CASES_TO_A_COEFFICIENT: f64 = 5.0;

/// What the training rows say about each set, given the scores of any others. It holds no rows.
///
/// ```
/// use gcano::{Data, Gcca, Level, Set, Unknown};
/// use ndarray::array;
///
/// let sizes = array![[1., 2.], [2., 1.], [3., 5.], [4., 3.], [5., 6.], [6., 4.]];
/// let kinds = Set::categorical("kind", ["small", "small", "small", "large", "large", "large"]);
/// let data = Data::new([Set::numeric("sizes", sizes.view()), kinds]);
/// let fit = Gcca::cca().fit(&data)?;
/// let (predictor, new) = (fit.predictor(&data)?, Data::new([Set::numeric("sizes", array![[7., 5.]])]));
/// assert_eq!(predictor.classify(&fit, 1, &new, Unknown::Raise)?, [Level::from("large")]);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SetPredictor {
    /// S'S, where S is a column of ones and then the scores of each set.
    pub(super) gram: Array2<f64>,
    /// The products of the columns with the scores.
    pub(super) products: Array2<f64>,
    /// For each variable with gaps, its coded columns and S'S over the rows that have it.
    pub(super) with_gaps: Vec<(Range<usize>, Array2<f64>)>,
    /// Where rows lack whole sets, the same sums apart for the rows that have just these sets.
    #[cfg_attr(feature = "serde", serde(default))]
    kinds: Vec<(Vec<bool>, SetPredictor)>,
}

impl MultisetFit {
    /// Sums up the training rows for the prediction of one set from others.
    pub fn predictor<'a>(&self, source: impl Into<Source<'a>>) -> Result<SetPredictor> {
        let layout = self.training.layout();
        let size = 1 + self.n_sets() * self.n_components();
        let values = (self.training.rows + layout.width() + size * (1 + layout.gaps().count())) as f64 * size as f64;
        memory::require(3.0 * values, || format!("the scores of {} sets", self.n_sets()))?;
        self.training.reread(source.into(), |prepared| match prepared.rows {
            Some(_) => self.predictor_of_kinds(prepared),
            None => self.predictor_of_products(prepared),
        })
    }

    pub(super) fn predictor_of_kinds(&self, prepared: &Prepared) -> Result<SetPredictor> {
        let (data, sample) = prepared.sample()?;
        let scores = (0..self.n_sets()).map(|set| self.score_set(data, set)).collect::<Result<Vec<_>>>()?;
        let mut predictor = self.predictor_of_rows(prepared, &scores)?;
        let Some(presence) = Presence::of_training(prepared.layout, data) else { return Ok(predictor) };
        let kinds = presence.kinds(sample.pairs().map(|(row, _)| row));
        let values = predictor.products.len() + predictor.gram.len() * (1 + predictor.with_gaps.len());
        memory::require(values as f64 * kinds.len() as f64, || format!("{} combinations of absent sets", kinds.len()))?;
        let mut weights = vec![0.0; data.rows()];
        sample.pairs().for_each(|(row, weight)| weights[row] = weight);
        for (has, rows) in kinds {
            let own = Sample::weighted(rows.into_iter().map(|row| (row, weights[row])));
            let prepared = Prepared { rows: Some((data, &own)), ..prepared.clone() };
            predictor.kinds.push((has, self.predictor_of_rows(&prepared, &scores)?));
        }
        Ok(predictor)
    }

    fn predictor_of_rows(&self, prepared: &Prepared, set_scores: &[Array2<f64>]) -> Result<SetPredictor> {
        let (data, sample) = prepared.sample()?;
        let layout = prepared.layout;
        let (n, rows): (_, Vec<usize>) = (sample.len(), sample.pairs().map(|(row, _)| row).collect());
        let mut parts = vec![Array2::ones((n, 1))];
        parts.extend(set_scores.iter().map(|scores| scores.select(Axis(0), &rows)));
        let scores =
            scale_rows(&side_by_side(n, &parts.iter().map(|part| part.view()).collect::<Vec<_>>()), &prepared.roots()?);
        let products = self.slices().iter().map(|set| prepared.transposed_times(set.clone(), &scores));
        let gram = product(&scores.t(), &scores);
        let mut cells = vec![0.0; n];
        let observed = |columns: Range<usize>| {
            layout.read(data, sample.rows(0..n), columns.start..columns.start + 1, &mut cells, 1);
            let (lacking, having): (Vec<usize>, Vec<usize>) = (0..n).partition(|&i| cells[i].is_nan());
            let gram_of = |rows: &[usize]| {
                let own = scores.select(Axis(0), rows);
                product(&own.t(), &own)
            };
            // Whichever takes fewer rows. A difference would also lose the digits of a few.
            (columns, if having.len() < lacking.len() { gram_of(&having) } else { &gram - gram_of(&lacking) })
        };
        let with_gaps = layout.gaps().filter(|columns| !columns.is_empty()).map(observed).collect();
        Ok(SetPredictor {
            products: stacked(gram.ncols(), &products.collect::<Result<Vec<_>>>()?),
            gram,
            with_gaps,
            kinds: Vec::new(),
        })
    }

    fn predictor_of_products(&self, prepared: &Prepared) -> Result<SetPredictor> {
        let count = self.n_components();
        let is_whole = !prepared.layout.has_gaps() && self.training.recipe.scaling.center;
        let Some(cross) = prepared.products.as_ref().filter(|_| is_whole) else {
            return Err(Error::NeedsRows { what: "predicting a set with gaps or without centring" });
        };
        let mut weights = Array2::zeros((cross.nrows(), 1 + self.n_sets() * count));
        for (k, set) in self.slices().iter().enumerate() {
            let own = self.solution.direct_weights().slice(s![set.clone(), ..]);
            weights.slice_mut(s![set.clone(), 1 + k * count..1 + (k + 1) * count]).assign(&own);
        }
        let products = product(cross, &weights);
        let mut gram = product(&weights.t(), &products);
        gram[[0, 0]] = self.n_cases();
        Ok(SetPredictor { gram, products, with_gaps: Vec::new(), kinds: Vec::new() })
    }
}

impl SetPredictor {
    /// The sums over the training rows that have all of some `sets`, to predict the `target` columns from `count`
    /// components. If those rows are too few, `sets` loses the one that costs most rows, and so on.
    pub(super) fn having(&self, sets: &mut Vec<usize>, target: &Range<usize>, count: usize) -> Cow<'_, Self> {
        let cases_of = |sums: &Self| {
            let grams = sums.with_gaps.iter().filter(|(part, _)| target.contains(&part.start));
            grams.map(|(_, gram)| gram[[0, 0]]).reduce(f64::max).unwrap_or(sums.gram[[0, 0]])
        };
        let with = |sets: &[usize]| -> Vec<&Self> {
            self.kinds.iter().filter(|(has, _)| sets.iter().all(|&set| has[set])).map(|(_, sums)| sums).collect()
        };
        let cases = |sets: &[usize]| with(sets).into_iter().map(cases_of).sum::<f64>();
        let enough = (CASES_TO_A_COEFFICIENT * (count + 1) as f64).min(cases_of(self) / 2.0);
        while !self.kinds.is_empty() && sets.len() > 1 && cases(sets) < enough {
            let without = |index: usize| cases(&[&sets[..index], &sets[index + 1..]].concat());
            let rarest =
                (1..sets.len()).fold(0, |best, index| if without(index) > without(best) { index } else { best });
            sets.remove(rarest);
        }
        match &with(sets)[..] {
            all if all.len() == self.kinds.len() => Cow::Borrowed(self),
            [first, rest @ ..] if cases(sets) > 0.0 => {
                Cow::Owned(rest.iter().fold((*first).clone(), |sum, own| sum.plus(own)))
            }
            // No training row has both this set and the target, so it tells nothing.
            _ => {
                sets.clear();
                Cow::Borrowed(self)
            }
        }
    }

    fn plus(mut self, other: &Self) -> Self {
        self.gram += &other.gram;
        self.products += &other.products;
        self.with_gaps.iter_mut().zip(&other.with_gaps).for_each(|((_, gram), (_, more))| *gram += more);
        self
    }
}
