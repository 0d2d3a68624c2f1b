//! The part of an item with many levels that its leading components need.
//!
//! Any subspace that holds a set's scores on those components gives exactly the same components. So
//! the subspace is found first, through the item's tables, and the rest of a fit works as usual.

use ndarray::{Array2, Axis, aview1, s};

use super::basis::Map;
use super::items::{Tables, Weighing};
use super::{Basis, Cross, Decomposition, Focus, Recipe, Solver};
use crate::Result;
use crate::data::Prepared;
use crate::linalg::kernels::{LeadingEigen, generic_vector};
use crate::linalg::{
    Patched, add_product, eigh, map_pieces, offsets, orthonormal_basis, product, ratio, scale_rows, side_by_side,
};

/// The tables of all pairs take the square of this in time.
const MOST_ITEMS: usize = 64;

impl Recipe {
    /// The one set, or the first, that is an item with many levels, where nothing else bars the short way.
    fn large_item(&self) -> Option<usize> {
        let is_plain = self.solver == Solver::Auto
            && !self.regress
            && !self.whitens_none
            && self.penalties.iter().all(Option::is_none);
        let sets = 0..self.layout.main_sets().len();
        sets.filter(|_| is_plain).find(|&set| self.layout.item(set).is_some_and(|item| item.is_large_item()))
    }

    /// Whether all sets are items, and one has many levels.
    pub(crate) fn works_by_tables(&self) -> bool {
        let layout = &self.layout;
        let sets = self.layout.sets.len();
        self.large_item().is_some()
            && !layout.has_covariates
            && sets <= MOST_ITEMS
            && layout.blocks.len() == sets
            && (0..sets).all(|set| layout.item(set).is_some())
    }

    /// An item with far more levels than all other sets have columns. In a prediction, it must be the responses.
    pub(super) fn outweighing_item(&self) -> Option<usize> {
        let set = self.large_item().filter(|&set| self.responses.is_none_or(|responses| responses == set))?;
        (4 * (self.layout.width() - self.layout.sets[set].len()) <= self.layout.width()).then_some(set)
    }

    pub(crate) fn weighing(&self, set: usize, ridges: &[f64]) -> Weighing {
        match self.responses {
            Some(responses) if responses == set && self.weighs_levels => Weighing::ByShare,
            Some(responses) if responses == set => Weighing::Plain,
            _ => Weighing::Ridge(ridges.get(set).copied().unwrap_or(ridges[0])),
        }
    }

    /// What makes each item's Y at these ridges.
    pub(crate) fn item_roots(&self, prepared: &Prepared, ridges: &[f64]) -> Vec<Patched> {
        let root = |(set, columns): (usize, &std::ops::Range<usize>)| {
            self.weighing(set, ridges).root(&prepared.preparation, columns.clone())
        };
        self.layout.sets.iter().enumerate().map(root).collect()
    }

    /// `None` unless all the components that are wanted have a positive association.
    pub(super) fn decompose_by_tables(&self, prepared: &Prepared, focus: Focus) -> Result<Option<Decomposition>> {
        let ranks = prepared.item_ranks();
        let width = self.layout.width();
        let least = ranks.iter().copied().min().unwrap_or(0);
        let count = if focus.is_paired { focus.count.min(least) } else { focus.count };
        if count == 0 || if ranks.len() == 2 { count > least } else { count > width / 12 } {
            return Ok(None);
        }
        let tables = Tables::of_sample(prepared)?;
        let mut spans = vec![Vec::new(); ranks.len()];
        for ridges in focus.grid {
            let roots = self.item_roots(prepared, ridges);
            let solver = &mut LeadingEigen::default();
            let vectors = if ranks.len() == 2 {
                tables.singular(&roots, count, solver)?.1.into()
            } else {
                let found = tables.leading(&roots, count, &Array2::zeros((width, 0)), solver);
                // Each item's constant gives an eigenvalue of 0 that belongs to no component.
                if found.values[count - 1] <= 1e-9 * found.values[0].abs() {
                    return Ok(None);
                }
                self.layout
                    .sets
                    .iter()
                    .map(|set| found.vectors.slice(s![set.clone(), ..]).to_owned())
                    .collect::<Vec<_>>()
            };
            spans.iter_mut().zip(roots).zip(vectors).for_each(|((span, root), own)| span.push(root.times(&own)));
        }
        let bases = spans.iter().enumerate().map(|(set, span)| self.item_basis(prepared, set, span, count));
        let (bases, values): (Vec<_>, Vec<_>) = bases.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let sets = offsets(bases.iter().map(Basis::rank));
        let mut cross = Array2::eye(sets[sets.len() - 1].end);
        for (j, k) in (0..sets.len()).flat_map(|j| (0..j).map(move |k| (j, k))) {
            let block = product(&values[j].t(), &tables.pair(j, k).times(&values[k]));
            cross.slice_mut(s![sets[j].clone(), sets[k].clone()]).assign(&block);
            cross.slice_mut(s![sets[k].clone(), sets[j].clone()]).assign(&block.t());
        }
        Ok(Some(Decomposition { bases, sets, cross: Cross::Dense(cross), tables: Some(tables) }))
    }

    /// The item's scores are its smoother times those of the narrow sets. `None` if those have too few components.
    pub(super) fn decompose_beside_item(
        &self,
        prepared: &Prepared,
        ranks: &[usize],
        item: usize,
        focus: Focus,
    ) -> Result<Option<Decomposition>> {
        let mut bases = self.bases_but(prepared, ranks, item)?;
        if !focus.is_paired && bases.iter().all(|basis| basis.rank() < focus.count) {
            return Ok(None);
        }
        let columns = self.layout.sets[item].clone();
        let targets = Basis::weighted_rows(&bases, prepared)?;
        let sums = prepared.transposed_times(columns.clone(), &targets)?;
        let mut weighings: Vec<_> = focus.grid.iter().map(|ridges| self.weighing(item, ridges)).collect();
        weighings.dedup();
        let span: Vec<_> = map_pieces(weighings, |weighing| {
            weighing.root(&prepared.preparation, columns.clone()).squared().times(&sums)
        });
        let (basis, values) = self.item_basis(prepared, item, &span, targets.ncols())?;
        bases.insert(item, basis);
        // The sums hold the item's products with the others, so its rows are never needed.
        let sets = offsets(bases.iter().map(Basis::rank));
        let (own, size) = (sets[item].clone(), sets[sets.len() - 1].end);
        let [among, with_item] = [product(&targets.t(), &targets), product(&values.t(), &sums)];
        let other = |j: usize| if j < own.start { j } else { j - own.len() };
        let entry = |(i, j): (usize, usize)| match (own.contains(&i), own.contains(&j)) {
            (true, true) => f64::from(i == j),
            (true, false) => with_item[[i - own.start, other(j)]],
            (false, true) => with_item[[j - own.start, other(i)]],
            (false, false) => among[[other(i), other(j)]],
        };
        let cross = Cross::Dense(Array2::from_shape_fn((size, size), entry));
        Ok(Some(Decomposition { bases, sets, cross, tables: None }))
    }

    /// A basis of the scores that the weights in `span` give, with `least` vectors or all that exist.
    /// Also gives the value of each of its vectors at each level.
    fn item_basis(
        &self,
        prepared: &Prepared,
        set: usize,
        span: &[Array2<f64>],
        least: usize,
    ) -> Result<(Basis, Array2<f64>)> {
        let preparation = &prepared.preparation;
        let columns = self.layout.sets[set].clone();
        let counts = preparation.counts(columns.clone());
        let live = preparation.live_mask(columns.clone());
        let rank = (live.sum() as usize).saturating_sub(1);
        let roots = counts.sqrt() * &live;
        let centring = Weighing::Plain.root(preparation, columns.clone());
        let orthonormal = |values: &Array2<f64>| -> Result<Array2<f64>> {
            let basis = orthonormal_basis(&scale_rows(&centring.times(values), &roots))?;
            Ok(scale_rows(&basis.slice(s![.., ..rank.min(basis.ncols())]), &roots.mapv(|root| ratio(1.0, root))))
        };
        let mut values =
            orthonormal(&side_by_side(columns.len(), &span.iter().map(|part| part.view()).collect::<Vec<_>>()))?;
        // Components without any association may point anywhere.
        let lacking = least.min(rank).saturating_sub(values.ncols());
        let any = Array2::from_shape_fn((columns.len(), lacking), |(i, j)| generic_vector(j, i));
        // A second pass takes out the constant that rounding brought into the weakest directions.
        values = orthonormal(&side_by_side(columns.len(), &[values.view(), any.view()]))?;

        let weighing = self.weighing(set, &[0.0]);
        let mut weights = values.clone();
        let mut penalties = live.clone();
        if weighing == Weighing::ByShare {
            penalties = &counts / preparation.total;
        } else {
            let means = values.sum_axis(Axis(0)) * ratio(1.0, live.sum());
            add_product(weights.view_mut(), -1.0, &live.insert_axis(Axis(1)), &means.insert_axis(Axis(0)));
        }
        let eigen = eigh(&product(&weights.t(), &scale_rows(&weights, &penalties)))?;
        let values = product(&values, &eigen.vectors);
        let weights = product(&weights, &eigen.vectors);
        // Responses are only ever asked for their products with the other sets, which this gives in full.
        let back = match weighing {
            Weighing::Ridge(_) => scale_rows(&values, &counts),
            _ => scale_rows(&weights, &penalties) / &eigen.values,
        };
        let left_out = rank - values.ncols();
        let map = Map::Primal { weights, back };
        Ok((Basis { columns, roughness: eigen.values, from_products: false, weak: false, left_out, map }, values))
    }
}

impl Prepared<'_> {
    /// The rank of each set, where all are items.
    pub(crate) fn item_ranks(&self) -> Vec<usize> {
        let live =
            |set: &std::ops::Range<usize>| self.preparation.live[set.clone()].iter().filter(|&&live| live).count();
        self.layout.sets.iter().map(|set| live(set).saturating_sub(1)).collect()
    }

    /// X'z for an item, where z is the sum of all items' scores with these `weights`.
    pub(super) fn item_products(&self, tables: &Tables, set: usize, weights: &[Array2<f64>]) -> Array2<f64> {
        let columns = self.layout.sets[set].clone();
        let mut sums = tables.sums_of_others(set, weights);
        let shares = aview1(&self.preparation.mean[columns.clone()]);
        let totals = sums.sum_axis(Axis(0));
        add_product(sums.view_mut(), -1.0, &shares.insert_axis(Axis(1)), &totals.insert_axis(Axis(0)));
        sums + scale_rows(&weights[set], &self.preparation.counts(columns))
    }
}
