//! Maximizes Σ C_jk w_j'X_j'X_k w_k over sparse weights of length 1, one set at a time.
//!
//! Replicates that differ only in the order or the signs of their rows multiply by the same sets. So
//! a batch of them advances in step, one to a *lane*, and shares each product.

use ndarray::{Array2, ArrayRef2};

use super::{Coupling, Limit};
use crate::linalg::kernels::{
    Factor, LANES, LeadingEigen, Panel, add_scaled, dot, multiply, multiply_vector, padded, vectorized,
};
use crate::linalg::offsets;
use crate::{Result, memory};

/// One set, in the forms that the turns read.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SetColumns {
    rows: Panel,
    transposed: Panel,
    /// As rows, at most n vectors with the same Gram matrix as the columns. They give the start.
    axes: Panel,
}

impl SetColumns {
    pub(crate) fn new(columns: &ArrayRef2<f64>, axes: &ArrayRef2<f64>) -> Result<Self> {
        let (n, width) = columns.dim();
        memory::require(3.0 * n as f64 * width as f64, || format!("a set of {n} × {width} with sparse weights"))?;
        Ok(Self {
            rows: Panel::copy_of(columns),
            transposed: Panel::copy_of(&columns.t()),
            axes: Panel::copy_of(&axes.t()),
        })
    }

    /// The sum of squares of its cross-products, which no order or signs of its rows can change.
    fn size(&self) -> f64 {
        (0..self.axes.rows()).map(|axis| dot(self.axes.row(axis), self.axes.row(axis)).powi(2)).sum()
    }

    /// The rows and the columns.
    pub(crate) fn dim(&self) -> (usize, usize) {
        (self.rows.rows(), self.rows.columns())
    }
}

/// Writes a set's `own` values in the common order. An entry past the last row stands for a flipped row.
fn to_common(order: &[u32], own: &[f64], common: &mut [f64]) {
    let n = order.len();
    for (x, &row) in common.iter_mut().zip(order) {
        let is_flipped = usize::from(row as usize >= n);
        *x = f64::from_bits(own[row as usize - n * is_flipped].to_bits() ^ ((is_flipped as u64) << 63));
    }
}

/// The inverse of [`to_common`].
fn to_own(order: &[u32], common: &[f64], own: &mut [f64]) {
    let n = order.len();
    for (x, &row) in common.iter().zip(order) {
        let is_flipped = usize::from(row as usize >= n);
        own[row as usize - n * is_flipped] = f64::from_bits(x.to_bits() ^ ((is_flipped as u64) << 63));
    }
}

/// Sets `sum` to the `scores` of the sets that are linked to `set`, each times its link.
fn sum_linked(coupling: &Coupling, set: usize, scores: &Panel, sum: &mut [f64]) {
    sum.fill(0.0);
    (0..scores.rows())
        .filter(|&other| other != set)
        .for_each(|other| add_scaled(sum, coupling.weight(set, other), scores.row(other)));
}

#[derive(Clone)]
struct Lane {
    orders: Vec<Vec<u32>>,
    /// Each set's scores in the common order: at the start, and now.
    start: Panel,
    scores: Panel,
    /// Each set's last threshold, over its largest gradient.
    shares: Vec<f64>,
    /// The largest squared change of a set's scores in this round, over their sum of squares.
    change: f64,
}

pub(crate) struct Turns<'a> {
    sets: &'a [SetColumns],
    coupling: &'a Coupling,
    lanes: Vec<Lane>,
    /// The lanes that have not settled. The panels hold one row for each.
    open: Vec<usize>,
    targets: Panel,
    weights: Vec<Panel>,
    solver: LeadingEigen,
    /// Each holds a value for every row.
    own: Vec<f64>,
    common: Vec<f64>,
    scratch: Vec<u64>,
    /// The change under which a lane has settled, and the most rounds.
    patience: (f64, usize),
}

impl<'a> Turns<'a> {
    /// For one fit, with all digits.
    pub(super) fn for_fit(sets: &'a [SetColumns], coupling: &'a Coupling) -> Self {
        Self::new(sets, coupling, 1, LeadingEigen::default(), (1e-20, 2000))
    }

    /// For the replicates of a test, which need only the criterion.
    pub(crate) fn for_test(sets: &'a [SetColumns], coupling: &'a Coupling) -> Self {
        Self::new(sets, coupling, LANES, LeadingEigen::rough(), (1e-11, 300))
    }

    fn new(
        sets: &'a [SetColumns],
        coupling: &'a Coupling,
        lanes: usize,
        solver: LeadingEigen,
        patience: (f64, usize),
    ) -> Self {
        let n = sets[0].dim().0;
        let count = sets.len();
        let orders = vec![(0..n as u32).collect(); count];
        let scores = Panel::zeros(count, n);
        Self {
            sets,
            coupling,
            lanes: vec![Lane { orders, start: scores.clone(), scores, shares: vec![0.0; count], change: 0.0 }; lanes],
            open: Vec::new(),
            targets: Panel::zeros(lanes, n),
            weights: sets.iter().map(|set| Panel::zeros(lanes, set.dim().1)).collect(),
            solver,
            own: vec![0.0; padded(n)],
            common: vec![0.0; n],
            scratch: Vec::new(),
            patience,
        }
    }

    /// The order of each set's rows in one lane.
    pub(crate) fn orders(&mut self, lane: usize) -> &mut [Vec<u32>] {
        &mut self.lanes[lane].orders
    }

    /// Finds a lane's scores under dense weights, from which its turns begin.
    pub(crate) fn find_start(&mut self, lane: usize) {
        let Self { sets, coupling, own, common, solver, .. } = self;
        let Lane { orders, start, .. } = &mut self.lanes[lane];
        let places = offsets(sets.iter().map(|set| set.axes.rows()));
        let score = |x: &[f64], scores: &mut Panel, own: &mut [f64]| {
            for (k, set) in sets.iter().enumerate() {
                own.fill(0.0);
                if !places[k].is_empty() {
                    multiply_vector(own, &x[places[k].clone()], &set.axes);
                }
                to_common(&orders[k], own, scores.row_mut(k));
            }
        };
        let size = places[places.len() - 1].end;
        if size == 0 {
            return start.values_mut().fill(0.0);
        }
        solver.solve(size, 1, &mut |x, y| {
            score(x, start, own);
            for (k, set) in sets.iter().enumerate() {
                sum_linked(coupling, k, start, common);
                to_own(&orders[k], common, own);
                set.axes.times(own, &mut y[places[k].clone()]);
            }
        });
        score(solver.vector(0), start, own);
    }

    /// Runs the first `count` lanes from their starts until they settle. False if one does not.
    /// `check` is called once a round, and may end the run.
    pub(crate) fn run(&mut self, count: usize, limits: &[Limit], check: &dyn Fn() -> Result<()>) -> Result<bool> {
        for lane in &mut self.lanes[..count] {
            lane.scores.values_mut().copy_from_slice(lane.start.values());
            lane.shares.fill(0.0);
        }
        self.open = (0..count).collect();
        let order = self.order_of_turns(limits);
        for _ in 0..self.patience.1 {
            check()?;
            self.open.iter().for_each(|&lane| self.lanes[lane].change = 0.0);
            order.iter().for_each(|&set| self.turn(set, limits[set]));
            self.open.retain(|&lane| self.lanes[lane].change > self.patience.0);
            if self.open.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The turns may end at another optimum in another order. So the data fix it, and not the list of the sets:
    /// the largest goes first, and of two that are alike to rounding, the one that may keep more.
    fn order_of_turns(&self, limits: &[Limit]) -> Vec<usize> {
        let key = |set: usize| {
            let room = match limits[set] {
                Limit::Norm(bound) => bound,
                Limit::Count(count) => count as f64,
            };
            std::cmp::Reverse(((self.sets[set].size().to_bits() + (1 << 23)) >> 24, room.to_bits()))
        };
        let mut order: Vec<usize> = (0..self.sets.len()).collect();
        order.sort_by_cached_key(|&set| key(set));
        order
    }

    /// Gives one set its best weights for the others' scores, in each open lane.
    fn turn(&mut self, k: usize, limit: Limit) {
        let Self { lanes, targets, own, common, scratch, .. } = self;
        let set = &self.sets[k];
        let weights = &mut self.weights[k];
        let n = common.len();
        for (row, &lane) in self.open.iter().enumerate() {
            sum_linked(self.coupling, k, &lanes[lane].scores, common);
            to_own(&lanes[lane].orders[k], common, targets.row_mut(row));
        }
        multiply(weights, 0, 0..self.open.len(), Factor::at(targets, 0, 0), &set.rows);
        for (row, &lane) in self.open.iter().enumerate() {
            let lane = &mut lanes[lane];
            let weights = weights.row_mut(row);
            limit.apply(weights, &mut lane.shares[k], scratch);
            combine(&mut own[..n], weights, &set.transposed, scratch);
            to_common(&lane.orders[k], own, common);
            let scores = lane.scores.row_mut(k);
            add_scaled(scores, -1.0, common);
            lane.change = lane.change.max(dot(scores, scores) / dot(common, common).max(f64::MIN_POSITIVE));
            scores.copy_from_slice(common);
        }
    }

    /// Twice a lane's criterion over K, which is the association if the weights are dense.
    pub(crate) fn association(&self, lane: usize) -> f64 {
        let scores = &self.lanes[lane].scores;
        let sets = self.sets.len();
        let pairs = (0..sets).flat_map(|j| (0..j).map(move |k| (j, k)));
        pairs.map(|(j, k)| self.coupling.weight(j, k) * dot(scores.row(j), scores.row(k))).sum::<f64>() * 2.0
            / sets as f64
    }

    /// A set's weights and scores as columns, after the run of a fit.
    pub(super) fn solution(&self, set: usize) -> [Array2<f64>; 2] {
        [self.weights[set].row(0), self.lanes[0].scores.row(set)]
            .map(|x| Array2::from_shape_fn((x.len(), 1), |(i, _)| x[i]))
    }
}

/// Sets `scores` to the sum of the `columns` whose weight is not 0.
fn combine(scores: &mut [f64], weights: &[f64], columns: &Panel, chosen: &mut Vec<u64>) {
    chosen.resize(weights.len() + 1, 0);
    let mut count = 0;
    for (j, &weight) in weights.iter().enumerate() {
        chosen[count] = j as u64;
        count += usize::from(weight != 0.0);
    }
    scores.fill(0.0);
    vectorized(
        #[inline(always)]
        || {
            // Four at a time, so that the scores are loaded and stored less often.
            for four in chosen[..count].chunks(4) {
                let terms: [(f64, &[f64]); 4] = std::array::from_fn(|i| {
                    four.get(i).map_or((0.0, columns.row(0)), |&j| (weights[j as usize], columns.row(j as usize)))
                });
                let [(a, w), (b, x), (c, y), (d, z)] = terms;
                for ((((score, w), x), y), z) in scores.iter_mut().zip(w).zip(x).zip(y).zip(z) {
                    *score += (a * w + b * x) + (c * y + d * z);
                }
            }
        },
    );
}
