//! Places variables that took no part in a fit among its scores.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView1, Axis, aview1, s};

use crate::data::{Data, Label, Layout, Missing, Preparation, Prepared, Scaling, Set, check_cells};
use crate::linalg::{column_products, column_squares, eigh, product, ratio, scale_rows, spans};
use crate::tails::f_tail;
use crate::{Error, Result, memory};

/// One row for each numeric variable, and for each level of a categorical one. Each variable
/// is taken over the rows in which it is observed.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Supplementary {
    /// For a level, the mean of its scores; in MFA and redundancy analysis, of its row coordinates.
    /// For a numeric variable, the unit direction among the scores that fits it best. For a column
    /// of counts, its place among the table's columns.
    pub coordinates: Array2<f64>,
    /// The correlations of the variable, or the level's indicator, with each component.
    pub correlations: Array2<f64>,
    /// Its multiple correlation with all components.
    pub multiple_correlations: Array1<f64>,
    /// What each row stands for.
    pub labels: Vec<Label>,
    /// How many standard errors a level's mean score lies from the mean of all. It is NaN for what
    /// is not a level, and wherever `pvalues` do not hold.
    #[cfg_attr(feature = "serde", serde(default))]
    pub vtest: Array2<f64>,
    /// The share of each component's scores that each variable explains (variables × components).
    #[cfg_attr(feature = "serde", serde(default))]
    pub eta2: Array2<f64>,
    /// The F test of each of `eta2`. They are NaN unless the weights count independent cases,
    /// which survey weights, fractions and the rows of a table do not. They are also NaN in
    /// redundancy analysis, whose rows are fitted values of its predictors.
    #[cfg_attr(feature = "serde", serde(default))]
    pub pvalues: Array2<f64>,
    /// For each variable, the rows of positive weight in which it is observed.
    #[cfg_attr(feature = "serde", serde(default))]
    pub n_rows: Vec<usize>,
}

impl Supplementary {
    /// `are_cases` says that `weights` count independent cases, so that the tests hold.
    pub(crate) fn new(
        scores: &ArrayRef2<f64>,
        weights: &ArrayRef1<f64>,
        columns: Set,
        are_cases: bool,
    ) -> Result<Self> {
        let (n, count) = scores.dim();
        require_rows(&columns, n)?;
        let data = Data::new([columns]).weights(weights.to_owned());
        let sample = data.sample()?;
        let layout = Layout::new(&data, &sample, Missing::Passive)?;
        let preparation =
            Preparation::from_rows(&layout, &data, &sample, &Scaling { center: true, scale: vec![true] })?;
        let zeros = || Array2::zeros((layout.width(), count));
        let mut coordinates = zeros();
        let mut correlations = zeros();
        let mut multiple = Array1::zeros(layout.width());
        let unknown = |rows: usize| Array2::from_elem((rows, count), f64::NAN);
        let variables = layout.blocks.iter().map(|block| block.variables()).sum();
        let mut vtest = unknown(layout.width());
        let mut eta2 = Array2::zeros((variables, count));
        let mut pvalues = unknown(variables);
        let mut n_rows = vec![0; variables];
        for block in layout.blocks_in(&(0..layout.width())) {
            for variable in 0..block.variables() {
                let columns = block.columns_of(variable);
                let mut first = vec![0.0; n];
                layout.read(&data, (0..n).into(), columns.start..columns.start + 1, &mut first, 1);
                let observed: Array1<f64> =
                    first.iter().zip(weights).map(|(x, &weight)| if x.is_finite() { weight } else { 0.0 }).collect();
                let total = observed.sum();
                let center = scale_rows(scores, &observed).sum_axis(Axis(0)).mapv(|sum| ratio(sum, total));
                let centred = &scores.view() - &center;
                let weighted = scale_rows(&centred, &observed);
                let gram = product(&centred.t(), &weighted);
                let mut sums = Array2::zeros((columns.len(), count));
                for span in spans(0..sample.len(), 32_768 / columns.len()) {
                    let rows = sample.rows(span);
                    let own = weighted.select(Axis(0), &rows.iter().collect::<Vec<_>>());
                    sums += &product(&preparation.matrix(&layout, &data, rows, columns.clone()).t(), &own);
                }
                let units = aview1(&preparation.squares[columns.clone()]).mapv(|squares| ratio(1.0, squares.sqrt()));
                let standard = scale_rows(&sums, &units);
                let eigen = eigh(&gram)?;
                let slopes = product(&standard, &eigen.function(1e3 * eigen.noise(), f64::recip));
                let part = s![columns.clone(), ..];
                correlations
                    .slice_mut(part)
                    .assign(&(&standard * &gram.diag().mapv(|squares| ratio(1.0, squares.sqrt()))));
                multiple
                    .slice_mut(s![columns.clone()])
                    .assign(&(&standard * &slopes).sum_axis(Axis(1)).mapv(|x| x.clamp(0.0, 1.0).sqrt()));
                coordinates.slice_mut(part).assign(&if block.is_numeric() {
                    scale_rows(&slopes, &column_squares(&slopes.t()).mapv(|squares| ratio(1.0, squares.sqrt())))
                } else {
                    let cases = aview1(&preparation.mean[columns.clone()]).mapv(|share| share * total);
                    Array2::from_shape_fn(sums.dim(), |(l, a)| ratio(sums[[l, a]] + cases[l] * center[a], cases[l]))
                });
                let own = correlations.slice(part);
                let live = &preparation.live[columns.clone()];
                let (explained, rank) = if block.is_numeric() {
                    (column_squares(&own), usize::from(live[0]))
                } else if block.is_categorical() {
                    let others = aview1(&preparation.mean[columns.clone()]).mapv(|share| 1.0 - share);
                    (
                        scale_rows(&own.pow2(), &others).sum_axis(Axis(0)),
                        live.iter().filter(|&&live| live).count().saturating_sub(1),
                    )
                } else {
                    let prepared = Prepared {
                        layout: &layout,
                        preparation: preparation.clone(),
                        rows: Some((&data, &sample)),
                        products: None,
                    };
                    let eigen = eigh(&scale_rows(&(prepared.gram(columns.clone())? * &units), &units))?;
                    let inverse = eigen.function(1e-9, f64::recip);
                    (
                        column_products(&own, &product(&inverse, &own)),
                        eigen.values.iter().filter(|&&x| x > 1e-9).count(),
                    )
                };
                let row = block.first_variable + variable;
                let explained = explained.mapv(|x| x.clamp(0.0, 1.0));
                if are_cases {
                    let above = rank as f64;
                    let below = total - 1.0 - rank as f64;
                    pvalues
                        .row_mut(row)
                        .assign(&explained.mapv(|x| f_tail(x / (1.0 - x) * below / above, above, below)));
                    if block.is_categorical() {
                        vtest.slice_mut(part).assign(&(&own * (total - 1.0).max(0.0).sqrt()));
                    }
                }
                eta2.row_mut(row).assign(&explained);
                n_rows[row] = observed.iter().filter(|&&weight| weight > 0.0).count();
            }
        }
        Ok(Self {
            coordinates,
            correlations,
            multiple_correlations: multiple,
            labels: layout.labels(0..layout.width()),
            vtest,
            eta2,
            pvalues,
            n_rows,
        })
    }

    /// More columns of a table whose rows have `scores` and `masses`. `place` turns a column's sum
    /// of scores and its total into coordinates.
    pub(crate) fn of_counts(
        scores: &ArrayRef2<f64>,
        masses: &ArrayRef1<f64>,
        counts: Set,
        place: impl Fn(ArrayView1<f64>, f64) -> Array1<f64>,
    ) -> Result<Self> {
        let n = scores.nrows();
        let name = counts.name().to_owned();
        require_rows(&counts, n)?;
        let data = Data::new([counts]);
        let sample = data.sample()?;
        let layout = Layout::new(&data, &sample, Missing::Raise)?;
        let refusal =
            |place| Error::mismatch(format!("{place} must hold counts: numbers that are neither negative nor missing"));
        if let Some(block) = layout.blocks.iter().find(|block| !block.is_numeric()) {
            return Err(refusal(layout.place(block, 0)));
        }
        check_cells(&layout, &data, &sample, true)?;
        memory::require(3.0 * n as f64 * layout.width() as f64, || layout.widest())?;
        let mut cells = Array2::zeros((n, layout.width()));
        layout.read(&data, (0..n).into(), 0..layout.width(), cells.as_slice_mut().unwrap_or_default(), layout.width());
        if let Some(((_, j), _)) = cells.indexed_iter().find(|(_, x)| x.is_nan() || **x < 0.0) {
            return Err(refusal(layout.place(&layout.blocks[0], j)));
        }
        // A row that was empty in the table has no place, so its counts cannot pull.
        let cells = scale_rows(&cells, &masses.mapv(|mass| f64::from(mass > 0.0)));
        // The squared correlation of a column's rate in each row is its cos².
        let rates = scale_rows(&cells, &masses.mapv(|mass| ratio(1.0, mass)));
        let mut placed = Self::new(scores, masses, Set::numeric(name, rates), false)?;
        let sums = product(&cells.t(), scores);
        let totals = cells.sum_axis(Axis(0));
        for ((mut target, sums), total) in placed.coordinates.rows_mut().into_iter().zip(sums.rows()).zip(totals) {
            target.assign(&place(sums, total));
        }
        Ok(placed)
    }
}

pub(crate) fn require_rows(columns: &Set, rows: usize) -> Result<()> {
    match columns.rows() {
        found if found == rows => Ok(()),
        found => {
            Err(Error::mismatch(format!("supplementary columns must have the fit's {rows} rows, but have {found}")))
        }
    }
}
