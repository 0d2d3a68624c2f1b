//! Predicts one set from the scores of the others.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, s};

use super::MultisetFit;
use crate::data::{Data, Level, Prepared, Source, Unknown};
use crate::linalg::{add_product, eigh, product, ratio, scale_rows, side_by_side, stacked};
use crate::{Error, Result, memory};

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
    gram: Array2<f64>,
    /// The products of the columns with the scores.
    products: Array2<f64>,
    /// For each variable with gaps, its coded columns and S'S over the rows that have it.
    with_gaps: Vec<(Range<usize>, Array2<f64>)>,
}

impl MultisetFit {
    /// Sums up the training rows for the prediction of one set from others.
    pub fn predictor<'a>(&self, source: impl Into<Source<'a>>) -> Result<SetPredictor> {
        let layout = self.training.layout();
        let size = 1 + self.ridges.len() * self.n_components();
        let values = (self.training.rows + layout.width() + size * (1 + layout.gaps().count())) as f64 * size as f64;
        memory::require(3.0 * values, || format!("the scores of {} sets", self.ridges.len()))?;
        self.training.reread(source.into(), |prepared| match prepared.rows {
            Some(_) => self.predictor_of_rows(prepared),
            None => self.predictor_of_products(prepared),
        })
    }

    fn predictor_of_rows(&self, prepared: &Prepared) -> Result<SetPredictor> {
        let (data, sample) = prepared.sample()?;
        let layout = prepared.layout;
        let (n, rows): (_, Vec<usize>) = (sample.len(), sample.pairs().map(|(row, _)| row).collect());
        let mut parts = vec![Array2::ones((n, 1))];
        for set in 0..self.ridges.len() {
            parts.push(self.score_set(data, set)?.select(Axis(0), &rows));
        }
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
        Ok(SetPredictor { products: stacked(gram.ncols(), &products.collect::<Result<Vec<_>>>()?), gram, with_gaps })
    }

    fn predictor_of_products(&self, prepared: &Prepared) -> Result<SetPredictor> {
        let count = self.n_components();
        let is_whole = !prepared.layout.has_gaps() && self.training.recipe.scaling.center;
        let Some(cross) = prepared.products.as_ref().filter(|_| is_whole) else {
            return Err(Error::NeedsRows { what: "predicting a set with gaps or without centring" });
        };
        let mut weights = Array2::zeros((cross.nrows(), 1 + self.ridges.len() * count));
        for (k, set) in self.slices().iter().enumerate() {
            let own = self.solution.direct_weights().slice(s![set.clone(), ..]);
            weights.slice_mut(s![set.clone(), 1 + k * count..1 + (k + 1) * count]).assign(&own);
        }
        let products = product(cross, &weights);
        let mut gram = product(&weights.t(), &products);
        gram[[0, 0]] = self.n_cases();
        Ok(SetPredictor { gram, products, with_gaps: Vec::new() })
    }
}

/// New rows, as a prediction sees them.
struct NewRows<'a> {
    data: Data<'a>,
    /// The mean scores of their sets.
    scores: Array2<f64>,
    /// What turns the columns of S into ones and those means.
    averaging: Array2<f64>,
}

/// The training rows' mean scores: their number, their mean, and what whitens them about it.
fn spread(gram: &Array2<f64>) -> Result<(f64, Array1<f64>, Array2<f64>)> {
    let cases = gram[[0, 0]];
    let sums = gram.slice(s![1.., ..1]);
    let mut scatter = gram.slice(s![1.., 1..]).to_owned();
    add_product(scatter.view_mut(), -ratio(1.0, cases), &sums, &sums.t());
    // A component in which these sets take no part has only rounding errors for scores.
    // So has one whose scores are all equal, as those of a single row are.
    let raw = gram.diag().slice_move(s![1..]);
    let floors = raw.mapv(|own| (1e-13 * own).max(1e-24 * raw.sum()));
    let unit = |(&squares, floor): (&f64, f64)| if squares > floor { squares.sqrt().recip() } else { 0.0 };
    let units: Array1<f64> = scatter.diag().iter().zip(floors).map(unit).collect();
    let root = eigh(&scale_rows(&(scatter * &units), &units))?.function(1e-12, |x| x.sqrt().recip());
    Ok((cases, sums.column(0).mapv(|sum| ratio(sum, cases)), scale_rows(&root, &units)))
}

/// Linear discriminant analysis in the mean scores.
struct Discriminant {
    mean: Array1<f64>,
    root: Array2<f64>,
    /// For each level, in the whitened scores.
    slopes: Array2<f64>,
    offsets: Array1<f64>,
}

impl Discriminant {
    /// The logarithm of each level's chance, up to a constant in each row.
    fn log_odds(&self, scores: &ArrayRef2<f64>) -> Array2<f64> {
        product(&product(&(&scores.view() - &self.mean), &self.root), &self.slopes.t()) + &self.offsets
    }
}

impl SetPredictor {
    fn new_rows<'a>(&self, fit: &MultisetFit, target: usize, new: &Data<'a>, unknown: Unknown) -> Result<NewRows<'a>> {
        let layout = fit.training.layout();
        let count = fit.n_components();
        let sets = fit.ridges.len();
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
        let mut scores = Array2::zeros((new.rows(), count));
        let mut averaging = Array2::zeros((self.gram.nrows(), 1 + count));
        averaging[[0, 0]] = 1.0;
        for &set in &given {
            scores.scaled_add((given.len() as f64).recip(), &fit.score_set(&data, set)?);
            (1..=count).for_each(|a| averaging[[set * count + a, a]] = (given.len() as f64).recip());
        }
        Ok(NewRows { data, scores, averaging })
    }

    /// The coded columns of set number `target` in their own units, by their regression on the mean
    /// scores of the sets in `new`. Those are any of the others by name, or all of them in order.
    pub fn predict(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        let NewRows { data, scores, averaging } = self.new_rows(fit, target, new, unknown)?;
        let layout = fit.training.layout();
        let preparation = &fit.training.preparation;
        let columns = fit.slices()[target].clone();
        let n = scores.nrows();
        let width = columns.len();
        memory::require(3.0 * n as f64 * width as f64, || format!("a result of {n} × {width}"))?;
        let regress = |part: Range<usize>, gram: &Array2<f64>| -> Result<Array2<f64>> {
            let (cases, mean, root) = spread(&product(&averaging.t(), &product(gram, &averaging)))?;
            let products = product(&self.products.slice(s![part, ..]), &averaging);
            let centred = &products.slice(s![.., 1..]) - &products.slice(s![.., ..1]) * &mean;
            let levels = products.column(0).mapv(|sum| ratio(sum, cases));
            Ok(product(&product(&(&scores - &mean), &root), &product(&centred, &root).t()) + levels)
        };
        let mut predicted = regress(columns.clone(), &self.gram)?;
        for (part, gram) in self.with_gaps.iter().filter(|(part, _)| columns.contains(&part.start)) {
            predicted
                .slice_mut(s![.., part.start - columns.start..part.end - columns.start])
                .assign(&regress(part.clone(), gram)?);
        }
        if let Some(regression) = &preparation.regression {
            let regression = regression.slice(s![.., columns.clone()]);
            predicted +=
                &preparation.project(layout, &data, layout.covariate_columns(), &regression.slice(s![1.., ..]))?;
            predicted += &regression.row(0);
        }
        let [shift, mean, multiplier] =
            [&layout.shift, &preparation.mean, &preparation.multiplier].map(|all| aview1(&all[columns.clone()]));
        Ok(predicted / multiplier + mean + shift)
    }

    /// The chance of each level of a set that is one categorical column, by linear discriminant
    /// analysis in the scores of [`Self::predict`]. The training shares are the priors.
    pub fn probabilities(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>> {
        let NewRows { scores, averaging, .. } = self.new_rows(fit, target, new, unknown)?;
        let rule = self.discriminant(fit, target, &averaging)?;
        let rows = scores.nrows();
        let levels = rule.offsets.len();
        memory::require(rows as f64 * levels as f64, || format!("the chances of {levels} labels in {rows} rows"))?;
        let mut chances = rule.log_odds(&scores);
        for mut row in chances.rows_mut() {
            let best = row.fold(f64::NEG_INFINITY, |best, &x| best.max(x));
            row.mapv_inplace(|x| (x - best).exp());
            let total = row.sum();
            row /= total;
        }
        Ok(chances)
    }

    fn discriminant(&self, fit: &MultisetFit, target: usize, averaging: &Array2<f64>) -> Result<Discriminant> {
        let Some(item) = fit.training.layout().item(target) else {
            let name = &fit.training.layout().names[target];
            return Err(Error::mismatch(format!(
                "set '{name}' is not one categorical column; use predict_set, or code it as categorical"
            )));
        };
        let gram = self.with_gaps.iter().find(|(part, _)| *part == item.columns).map_or(&self.gram, |(_, gram)| gram);
        let (cases, mean, root) = spread(&product(&averaging.t(), &product(gram, averaging)))?;
        let counts = fit.training.preparation.counts(item.columns.clone());
        let sums = product(&self.products.slice(s![item.columns.clone(), ..]), &averaging.slice(s![.., 1..]));
        let centres = scale_rows(&product(&sums, &root), &counts.mapv(|count| ratio(1.0, count)));
        let within = Array2::<f64>::eye(root.ncols()) - product(&centres.t(), &scale_rows(&centres, &counts));
        // Without a ridge, a wide set leaves no spread within the classes.
        let precision = eigh(&within)?.function(f64::NEG_INFINITY, |share| cases / share.max(1e-10));
        let slopes = product(&centres, &precision);
        let offsets = counts.ln() - (&slopes * &centres).sum_axis(Axis(1)) / 2.0;
        Ok(Discriminant { mean, root, slopes, offsets })
    }

    /// The level with the largest of [`Self::probabilities`] in each new row.
    pub fn classify(&self, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown) -> Result<Vec<Level>> {
        let NewRows { scores, averaging, .. } = self.new_rows(fit, target, new, unknown)?;
        let rule = self.discriminant(fit, target, &averaging)?;
        let labels = fit.training.layout().labels(fit.slices()[target].clone());
        let best =
            |row: ndarray::ArrayView1<f64>| (0..row.len()).fold(0, |best, j| if row[j] > row[best] { j } else { best });
        let mut levels = Vec::with_capacity(scores.nrows());
        // A few rows at a time, since the chances of all may not fit.
        for rows in scores.axis_chunks_iter(Axis(0), (1 << 16) / labels.len() + 1) {
            let level = |row| labels[best(row)].level.clone().unwrap_or(Level::Missing);
            levels.extend(rule.log_odds(&rows).rows().into_iter().map(level));
        }
        Ok(levels)
    }
}
