//! Residuals of rows in time or space: those of their patterns, which are nearly uncorrelated and so may be flipped.

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use super::plain::{observed_shares, plain_gram, plain_residuals};
use super::theil::TheilResiduals;
use super::{Request, Sets, Transform, spectrum};
use crate::Result;
use crate::data::{Labelling, RESPONSES};
use crate::inference::study::{Patterns, Spread};
use crate::linalg::{add_product, map_pieces, orthonormal_basis, product, ratio, scale_rows};

/// For each round of evening out, the standard errors by which the sizes must go together. The first costs little
/// where it was not needed. It leaves small rows too small, since the regression spreads the large ones into them.
const SHARED_SIZES: [f64; 4] = [1.0, 2.0, 2.0, 2.0];
/// No row's variance is taken as less than this share of the mean.
const LEAST_VARIANCE: f64 = 0.05;

/// What the sets are freed of, with a row for each unit.
pub(super) enum Regressors {
    Shared(Array2<f64>),
    /// Each set's own, and those that pick the rows which all drop.
    Linked {
        by_set: Vec<Array2<f64>>,
        total: Array2<f64>,
    },
}

pub(super) struct PatternResiduals {
    turn: Turn,
    drifts: bool,
    /// The spreads of each set's patterns, which Theil's residuals do not see. Empty if those only drop the mean.
    spreads: Vec<Array1<f64>>,
    theil: TheilResiduals,
}

type KnownSpreads = Option<Array1<f64>>;

struct Turn {
    patterns: Arc<Patterns>,
    /// Evened out and orthonormal: one for all sets, or one for each.
    regressors: Vec<Array2<f64>>,
    /// What each set's rows are multiplied by to even them out. Empty if they need none.
    evening: Vec<Array1<f64>>,
    /// How often they were evened out.
    rounds: usize,
    /// The cases that each row stands for.
    weight: f64,
}

impl PatternResiduals {
    /// Every unit counts as `weight` cases.
    pub(super) fn new(
        patterns: Arc<Patterns>,
        regressors: &Regressors,
        sets: &Sets,
        request: &Request,
        weight: f64,
    ) -> Result<Self> {
        let (own, common) = match regressors {
            Regressors::Shared(shared) => (std::slice::from_ref(shared), shared),
            Regressors::Linked { by_set, total } => (&by_set[..], total),
        };
        let (turn, drifts, known) = Turn::new(patterns, own, sets, request, weight)?;
        let mut own: Vec<_> = map_pieces(&turn.regressors, |own| turn.patterns.of_rows(own));
        let mut common = turn.patterns.of_rows(common);
        let mut spreads = Vec::new();
        if own.iter().any(|own| own.ncols() > 1 || own.first().is_some_and(|mean| mean.abs() < 1.0 - 1e-9)) {
            let of_set = |set: usize| {
                let regressors = &own[set.min(own.len() - 1)];
                let spreads = match (known.get(set), request.distances.filter(|_| set == RESPONSES)) {
                    (Some(Some(known)), _) => known.clone(),
                    (_, Some(gram)) => {
                        spectrum::spreads(&turn.patterns, regressors, &Spread::Gram(turn.of_gram(gram)))?
                    }
                    _ => spectrum::spreads(&turn.patterns, regressors, &Spread::Columns(turn.of(set, &sets(set)?)?))?,
                };
                Ok((scale_rows(regressors, &spreads.recip()), spreads))
            };
            (own, spreads) = map_pieces::<_, _, Result<(Vec<_>, Vec<_>)>>(0..request.count, of_set)?;
            let total = spreads.iter().fold(Array1::zeros(common.nrows()), |sum, own| sum + own);
            common = scale_rows(&common, &total.recip());
        }
        let turned_sets = |set: usize| Ok(in_units(spreads.get(set), turn.of(set, &sets(set)?)?));
        let theil = match regressors {
            Regressors::Linked { .. } => {
                TheilResiduals::of_linked(&common, &own, &turned_sets, None, &(0..common.nrows()).collect::<Vec<_>>())?
            }
            Regressors::Shared(_) if request.is_screen => {
                TheilResiduals::of_each(&common, &own)?.pooled(&turned_sets, request.count)?
            }
            Regressors::Shared(_) => TheilResiduals::of_each(&common, &own)?,
        };
        Ok(Self { turn, drifts, spreads, theil })
    }

    /// Residuals of a set in the units of its patterns again.
    fn restored(&self, set: usize, residuals: Array2<f64>) -> Array2<f64> {
        match self.spreads.get(set) {
            Some(spreads) => scale_rows(&residuals, &spreads.select(Axis(0), self.theil.kept())),
            None => residuals,
        }
    }

    /// The rows of the result that share a sign.
    pub(super) fn units(&self) -> Labelling {
        self.turn.patterns.units().select(self.theil.kept())
    }
}

fn in_units(spreads: Option<&Array1<f64>>, values: Array2<f64>) -> Array2<f64> {
    spreads.map(|spreads| scale_rows(&values, &spreads.recip())).unwrap_or(values)
}

/// One factor for each row, if the rows of `count` sets must be evened out beyond the same `regressors`.
pub(crate) fn common_evening(
    patterns: Arc<Patterns>,
    regressors: Array2<f64>,
    sets: &Sets,
    count: usize,
) -> Result<Option<Array1<f64>>> {
    let request = Request { count, ..Request::new(sets, 0, &[]) };
    let (turn, ..) = Turn::new(patterns, &[regressors], sets, &request, 1.0)?;
    let logarithms = turn.evening.iter().map(|factors| factors.ln()).reduce(|sum, own| sum + own);
    Ok(logarithms.map(|sum| (sum / count as f64).exp()))
}

impl Turn {
    /// Evens the rows out as far as they need. Also tells whether the sets drift, and any spreads of their patterns
    /// that were found on the way and still hold.
    fn new(
        patterns: Arc<Patterns>,
        regressors: &[Array2<f64>],
        sets: &Sets,
        request: &Request,
        weight: f64,
    ) -> Result<(Self, bool, Vec<KnownSpreads>)> {
        let orthonormal = regressors.iter().map(|own| orthonormal_basis(own)).collect::<Result<_>>()?;
        let mut turn = Turn { patterns, regressors: orthonormal, evening: Vec::new(), rounds: 0, weight };
        let mut drifts = false;
        let mut known = Vec::new();
        for threshold in SHARED_SIZES {
            let sizes = |set: usize| turn.relative_sizes(set, sets, request);
            let (sizes, (are_few, spreads)): (Vec<_>, (Vec<bool>, Vec<_>)) =
                map_pieces::<_, _, Result<_>>(0..request.count, sizes)?;
            // A factor that varies from row to row would turn each set's drift into a copy of that factor.
            drifts = turn.rounds == 0 && 2 * are_few.into_iter().filter(|&are| are).count() >= request.count;
            if drifts || !share_sizes(&sizes, &turn.patterns, request.is_screen, threshold) {
                known = spreads;
                break;
            }
            turn.even_out(&sizes)?;
        }
        Ok((turn, drifts, known))
    }

    fn regressors_of(&self, set: usize) -> &Array2<f64> {
        &self.regressors[set.min(self.regressors.len() - 1)]
    }

    fn even_out(&mut self, sizes: &[Array1<f64>]) -> Result<()> {
        let even = |size: f64| ((1.0 - LEAST_VARIANCE) * size + LEAST_VARIANCE).sqrt().recip();
        let factors: Vec<Array1<f64>> = sizes.iter().map(|sizes| sizes.mapv(even)).collect();
        let evened = |set: usize| orthonormal_basis(&scale_rows(self.regressors_of(set), &factors[set]));
        self.regressors = map_pieces::<_, _, Result<_>>(0..factors.len(), evened)?;
        self.rounds += 1;
        let before = std::mem::replace(&mut self.evening, factors);
        self.evening.iter_mut().zip(before).for_each(|(factors, before)| *factors *= &before);
        Ok(())
    }

    fn evened<'v>(&self, set: usize, values: &'v Array2<f64>) -> Cow<'v, Array2<f64>> {
        self.evening.get(set).map_or(Cow::Borrowed(values), |factors| Cow::Owned(scale_rows(values, factors)))
    }

    fn evened_gram(&self, gram: &Array2<f64>) -> Array2<f64> {
        self.evened(RESPONSES, &self.evened(RESPONSES, gram).into_owned().reversed_axes()).into_owned()
    }

    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        let mut values = self.evened(set, values);
        // A column with gaps must lose the regressors on its own rows, before its gaps become 0.
        if values.is_any_nan() {
            values = Cow::Owned(plain_residuals(self.regressors_of(set), &values)?);
        }
        let turned = self.patterns.of_rows(&values);
        Ok(if self.weight == 1.0 { turned } else { turned * self.weight.sqrt() })
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Array2<f64> {
        self.patterns.of_gram(&self.evened_gram(gram)) * self.weight
    }

    /// The size of each row of a set, of mean 1. Smoothness alone makes some rows large, such as lone sites, and
    /// only what is beyond that counts. A row that lacks the set has 1. Also tells whether the set drifts,
    /// and the spreads of its patterns if those were needed.
    fn relative_sizes(
        &self,
        set: usize,
        sets: &Sets,
        request: &Request,
    ) -> Result<(Array1<f64>, (bool, KnownSpreads))> {
        let regressors = self.regressors_of(set);
        let (mut spread, shares) = match request.distances.filter(|_| set == RESPONSES) {
            Some(gram) => (Spread::Gram(plain_gram(regressors, &self.evened_gram(gram))), Array1::ones(gram.nrows())),
            None => {
                let values = sets(set)?;
                (Spread::Columns(plain_residuals(regressors, &self.evened(set, &values))?), observed_shares(&values))
            }
        };
        let mut turned = spread.turned(&self.patterns);
        let mut known = None;
        if regressors.ncols() > 1 {
            // Plain residuals hold the same leak in every set, which would pass for shared sizes.
            let of_patterns = self.patterns.of_rows(regressors);
            let spreads = known.insert(spectrum::spreads(&self.patterns, &of_patterns, &turned)?);
            turned = spectrum::residuals(&of_patterns, &turned, spreads)?.0;
            match (&mut spread, &turned) {
                // Both residuals differ only along the regressors, which saves turning the columns back.
                (Spread::Columns(rows), Spread::Columns(turned)) => {
                    add_product(rows.view_mut(), 1.0, regressors, &product(&of_patterns.t(), turned));
                }
                _ => spread = turned.turned_back(&self.patterns),
            }
        }
        let of_patterns = turned.row_sizes();
        let expected = self.patterns.row_variances(&of_patterns) * &shares;
        let floor = 1e-12 * expected.mean().unwrap_or(0.0);
        let mut sizes = spread.row_sizes();
        sizes.zip_mut_with(&expected, |size, &expected| *size = if expected > floor { *size / expected } else { 0.0 });
        let mean = ratio(sizes.sum(), expected.iter().filter(|&&expected| expected > floor).count() as f64);
        sizes
            .zip_mut_with(&expected, |size, &expected| *size = if expected > floor { ratio(*size, mean) } else { 1.0 });
        Ok((sizes, (self.patterns.are_few(&of_patterns), known)))
    }
}

/// Whether the sets' row `sizes` go together, as in shared bursts of noise. Those would tie the patterns of all sets
/// in one way. The standard error is that of patterns too, since the sizes are smooth themselves.
fn share_sizes(sizes: &[Array1<f64>], patterns: &Patterns, is_screen: bool, threshold: f64) -> bool {
    let count = sizes[0].len();
    let parts = patterns.of_rows(&Array2::from_shape_fn((count, sizes.len()), |(row, set)| sizes[set][row] - 1.0));
    let mut earlier = Array1::<f64>::zeros(count);
    let mut earlier_squares = Array1::<f64>::zeros(count);
    let mut together = 0.0;
    let mut variance = 0.0;
    for (set, own) in parts.axis_iter(Axis(1)).enumerate() {
        together += (&earlier * &own).sum();
        variance += (&earlier_squares * &own.pow2()).sum();
        // The candidates of a screen meet only the fixed set.
        if set == 0 || !is_screen {
            earlier += &own;
            earlier_squares += &own.pow2();
        }
    }
    // Sizes that are equal but for rounding must not decide anything.
    together > threshold * variance.sqrt() + 1e-9 * count as f64
}

impl Transform for PatternResiduals {
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.restored(set, self.theil.of(set, &in_units(self.spreads.get(set), self.turn.of(set, values)?))?))
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        let spreads = self.spreads.get(RESPONSES);
        let residuals =
            self.theil.of_gram(&in_units(spreads, in_units(spreads, self.turn.of_gram(gram)).reversed_axes()))?;
        Ok(self.restored(RESPONSES, self.restored(RESPONSES, residuals).reversed_axes()))
    }

    /// A strong component makes the same rows large in every set. To even those out would do so to the noise.
    fn follows_the_largest_part(&self) -> bool {
        true
    }

    fn drifts(&self) -> bool {
        self.drifts
    }

    fn evening_rounds(&self) -> usize {
        self.turn.rounds
    }
}
