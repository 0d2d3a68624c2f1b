//! The kernel for rows in groups that stay in place: a sum by groups, with no column for any.

use ndarray::{Array1, Array2};

use super::arrangement::Arrangement;
use super::readout::{Readout, Readouts};
use super::responses::Responses;
use super::stage::{Kernel, Stage};
use crate::data::Labelling;
use crate::inference::null::Moves;
use crate::linalg::kernels::{Panel, add_scaled, dot};
use crate::linalg::{product, ratio};
use crate::resample::Order;

/// The most rows whose Gram matrix is made only to save time.
const MOST_IN_A_GRAM: usize = 2000;

#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum OfGroups {
    /// The sum of squares of their centres, about the mean of all.
    Centres,
    /// F of the rows' distances to those.
    Spreads,
}

impl OfGroups {
    /// The entries of a Gram matrix that a replicate may read, in groups of these `sizes`.
    fn pairs(self, sizes: &[f64]) -> f64 {
        match self {
            Self::Centres => sizes.iter().sum::<f64>().powi(2),
            Self::Spreads => sizes.iter().map(|size| size * size).sum(),
        }
    }
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct GroupSums {
    /// The responses, or their Gram matrix.
    rows: Panel,
    is_gram: bool,
    /// The sum of squares of each row.
    squares: Vec<f64>,
    groups: Vec<usize>,
    sizes: Vec<f64>,
    statistic: OfGroups,
    column: usize,
}

impl GroupSums {
    pub(crate) fn new(responses: &Responses, groups: &Labelling, statistic: OfGroups, column: usize) -> Self {
        let sizes = groups.totals(|_| 1.0);
        let pairs = statistic.pairs(&sizes);
        let (rows, is_gram) = match responses {
            Responses::Columns(values) if pairs < values.len() as f64 && values.nrows() <= MOST_IN_A_GRAM => {
                (Panel::copy_of(&product(values, &values.t())), true)
            }
            Responses::Columns(values) => (Panel::copy_of(values), false),
            Responses::Gram(gram) => (Panel::copy_of(gram), true),
        };
        let squares = responses.residual_squares(&Array2::zeros((groups.labels.len(), 0))).to_vec();
        Self { rows, is_gram, squares, groups: groups.labels.clone(), sizes, statistic, column }
    }

    pub(super) fn into_stage(self, moves: Moves) -> Stage {
        let pairs = self.statistic.pairs(&self.sizes);
        let cost = 30.0 * self.groups.len() as f64 + if self.is_gram { pairs } else { self.rows.values().len() as f64 };
        let readouts = Readouts::of_columns(vec![Readout::of_columns(vec![Some(self.column)], None)]);
        Stage { readouts, moves, kernel: Kernel::Groups(self), cost }
    }

    pub(super) fn workspace_size(&self) -> f64 {
        (5 * self.groups.len() + self.rows.columns()) as f64
    }
}

/// F of some `values` between the `groups`, which have these `sizes`.
pub(crate) fn ratio_between(values: &[f64], groups: &[usize], sizes: &[f64]) -> f64 {
    let mut means = vec![0.0; sizes.len()];
    values.iter().zip(groups).for_each(|(value, &group)| means[group] += value);
    let mean = means.iter().sum::<f64>() / values.len() as f64;
    means.iter_mut().zip(sizes).for_each(|(sum, size)| *sum /= size);
    let between: f64 = means.iter().zip(sizes).map(|(own, size)| size * (own - mean).powi(2)).sum();
    let within: f64 = values.iter().zip(groups).map(|(value, &group)| (value - means[group]).powi(2)).sum();
    // Values that are equal but for rounding have no ratio.
    let noise = 1e-20 * mean * mean * values.len() as f64;
    let between = if between > noise { between / (sizes.len() - 1) as f64 } else { 0.0 };
    ratio(between, within.max(noise) / (values.len() - sizes.len()) as f64)
}

/// A row's distance to the centre of its group, from its square. That centre leans toward it, which the lift undoes.
pub(crate) fn lifted_distance(square: f64, size: f64) -> f64 {
    (square.max(0.0) * size / (size - 1.0)).sqrt()
}

pub(super) struct GroupSpace<'a> {
    sums: &'a GroupSums,
    moves: &'a Moves,
    arrangement: Arrangement,
    /// The group in which each row has landed, and the rows of each group.
    landed: Vec<usize>,
    members: Vec<Vec<usize>>,
    /// For the rows of one group: their signs, and their products with its sum.
    signs: Vec<f64>,
    products: Vec<f64>,
    /// That sum, or part of a row of the Gram matrix.
    scratch: Vec<f64>,
    distances: Array1<f64>,
}

impl<'a> GroupSpace<'a> {
    pub(super) fn new(sums: &'a GroupSums, moves: &'a Moves) -> Self {
        let count = sums.groups.len();
        Self {
            sums,
            moves,
            arrangement: Arrangement::new(2, count),
            landed: vec![0; count],
            members: vec![Vec::new(); sums.sizes.len()],
            signs: Vec::new(),
            products: Vec::new(),
            scratch: vec![0.0; sums.rows.columns()],
            distances: Array1::zeros(count),
        }
    }

    pub(super) fn read(&mut self, order: Order, row: &mut [f64]) {
        let GroupSums { groups, sizes, squares, statistic, column, .. } = self.sums;
        self.arrangement.draw_with_signs(order, self.moves);
        self.arrangement.orders[1]
            .iter()
            .zip(groups)
            .for_each(|(&source, &group)| self.landed[source as usize] = group);
        self.members.iter_mut().for_each(Vec::clear);
        self.landed.iter().enumerate().for_each(|(source, &group)| self.members[group].push(source));
        let mut between = 0.0;
        for (group, &size) in sizes.iter().enumerate() {
            let of_sum = self.multiply(group);
            between += of_sum / size;
            if matches!(statistic, OfGroups::Spreads) {
                for (&source, product) in self.members[group].iter().zip(&self.products) {
                    let square = squares[source] - (2.0 * product - of_sum / size) / size;
                    self.distances[source] = lifted_distance(square, size);
                }
            }
        }
        row[*column] = match statistic {
            OfGroups::Centres => between - self.squares_of_mean(),
            OfGroups::Spreads => ratio_between(self.distances.as_slice().unwrap_or_default(), &self.landed, sizes),
        };
    }

    /// Residuals that were weighed by their sizes have a mean where the noise is skewed, and a large group would
    /// show it. Shuffles move it along, so they need not lose it.
    fn squares_of_mean(&mut self) -> f64 {
        let GroupSums { rows, is_gram, .. } = self.sums;
        let Some(signs) = self.arrangement.signs.get(1) else { return 0.0 };
        let signed = signs.iter().enumerate();
        let of_sum = if *is_gram {
            signed.map(|(row, sign)| sign * dot(rows.row(row), signs)).sum()
        } else {
            self.scratch.fill(0.0);
            signed.for_each(|(row, &sign)| add_scaled(&mut self.scratch, sign, rows.row(row)));
            dot(&self.scratch, &self.scratch)
        };
        of_sum / signs.len() as f64
    }

    /// Gives the sum of squares of one group's sum. For spreads it also sets the `products`.
    fn multiply(&mut self, group: usize) -> f64 {
        let GroupSums { rows, is_gram, squares, statistic, .. } = self.sums;
        let members = &self.members[group];
        let signs = self.arrangement.signs.get(1);
        self.signs.clear();
        self.signs.extend(members.iter().map(|&source| signs.map_or(1.0, |signs| signs[source])));
        self.products.clear();
        if !is_gram {
            self.scratch.fill(0.0);
            members
                .iter()
                .zip(&self.signs)
                .for_each(|(&source, &sign)| add_scaled(&mut self.scratch, sign, rows.row(source)));
            if matches!(statistic, OfGroups::Spreads) {
                self.products.extend(members.iter().map(|&source| dot(rows.row(source), &self.scratch)));
            }
            return dot(&self.scratch, &self.scratch);
        }
        for (count, (&source, &sign)) in members.iter().zip(&self.signs).enumerate() {
            let (earlier, row) = (&mut self.scratch[..count], rows.row(source));
            earlier.iter_mut().zip(members).for_each(|(x, &other)| *x = row[other]);
            add_scaled(&mut self.products, sign, earlier);
            self.products.push(dot(earlier, &self.signs[..count]) + sign * squares[source]);
        }
        dot(&self.products, &self.signs)
    }
}
