//! The orthonormal basis of one set, by each solver.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis, aview1, s};

use super::Solver;
use super::shortest_weights::shortest_weights;
use crate::data::Prepared;
use crate::linalg::{
    Eigen, Svd, column_squares, eigh, fold_spans, largest_magnitude, product, rank_of, ratio, right_svd, scale_rows,
    side_by_side, svd,
};
use crate::{Error, Result, memory};

/// Cross-products are trusted while their eigenvalues span less than this, which leaves ten digits.
pub(crate) const TRUSTED: f64 = 1e-6;
/// Below this share of the largest, an eigenvalue of cross-products is rounding noise.
const EIGENVALUE_NOISE: f64 = 1e-13;
/// Below this share of the largest, a singular value is rounding noise.
const SINGULAR_NOISE: f64 = 1e-11;
/// Columns whose norms differ by more than this factor are brought to one norm first.
const UNEVEN_UNITS: f64 = 30.0;

#[derive(Clone)]
pub(super) enum Map {
    /// R, and X'U.
    Primal { weights: Array2<f64>, back: Array2<f64> },
    /// U itself, with each row times the root of its weight.
    Dual(Array2<f64>),
    /// Part of such a U, and A with U = XX'A. The Gram matrix XX' is `gram` times `size`.
    Reduced { rows: Array2<f64>, duals: Array2<f64>, gram: Array2<f64>, size: f64 },
}

#[derive(Clone)]
pub(crate) struct Basis {
    pub columns: Range<usize>,
    /// g: the penalty on each basis vector, at ridge 1.
    pub roughness: Array1<f64>,
    /// Whether R came from the set's cross-products, so that theirs with other sets serve too.
    pub from_products: bool,
    /// Whether its weakest directions have few correct digits.
    pub weak: bool,
    /// How many more dimensions the set has than this basis.
    pub(super) left_out: usize,
    pub(super) map: Map,
}

/// What is asked of a set's basis.
pub(super) struct Request<'a> {
    pub set: usize,
    pub solver: Solver,
    /// A rank that the set cannot exceed.
    pub most_rank: usize,
    pub penalty: Option<&'a Array2<f64>>,
    /// Whether the set stays unwhitened, so that its large directions matter and not its small.
    pub is_unwhitened: bool,
}

/// The columns of a set that vary, with the norms by which they are divided.
struct LiveColumns {
    all: Range<usize>,
    kept: Vec<usize>,
    units: Array1<f64>,
    has_uneven_units: bool,
}

impl LiveColumns {
    fn new(prepared: &Prepared, all: Range<usize>) -> Self {
        let kept: Vec<usize> = (0..all.len()).filter(|j| prepared.preparation.live[all.start + j]).collect();
        let norms: Array1<f64> = kept.iter().map(|j| prepared.preparation.squares[all.start + j].sqrt()).collect();
        let largest = largest_magnitude(&norms);
        let has_uneven_units = norms.iter().any(|norm| norm * UNEVEN_UNITS < largest);
        Self { units: if has_uneven_units { norms } else { Array1::ones(kept.len()) }, all, kept, has_uneven_units }
    }

    /// Puts rows of zeros in the places of the other columns.
    fn spread(&self, rows: Array2<f64>) -> Array2<f64> {
        if self.kept.len() == self.all.len() {
            return rows;
        }
        let mut all = Array2::zeros((self.all.len(), rows.ncols()));
        self.kept.iter().zip(rows.rows()).for_each(|(&j, row)| all.row_mut(j).assign(&row));
        all
    }
}

impl Basis {
    pub(super) fn new(prepared: &Prepared, request: &Request) -> Result<Self> {
        let live = LiveColumns::new(prepared, prepared.layout.sets[request.set].clone());
        let most = structural_rank(prepared, &live).min(request.most_rank);
        let is_wide = prepared.products.is_none() && live.all.len() > prepared.sample()?.1.len();
        let dual = request.solver == Solver::Dual || (request.solver == Solver::Auto && is_wide);
        let mut basis = None;
        if request.solver != Solver::Gsvd {
            let eigen = eigh(&if dual {
                prepared.row_gram(live.all.clone())?
            } else {
                let gram = prepared.gram(live.all.clone())?;
                let scaled =
                    |(i, j): (usize, usize)| gram[[live.kept[i], live.kept[j]]] / live.units[i] / live.units[j];
                Array2::from_shape_fn((live.kept.len(), live.kept.len()), scaled)
            })?;
            let is_trusted = rank_of(&eigen.values, TRUSTED) >= most;
            if is_trusted || request.solver != Solver::Auto || prepared.rows.is_none() {
                basis = Some(Self::from_eigen(&live, &eigen, most, dual, request.is_unwhitened)?);
            }
        }
        let basis = match basis {
            Some(basis) => basis,
            None => Self::from_rows(prepared, &live, most, request.is_unwhitened)?,
        };
        match request.penalty {
            Some(penalty) if basis.rank() > 0 => basis.penalized(prepared, &live, penalty),
            _ => Ok(basis),
        }
    }

    fn from_eigen(live: &LiveColumns, eigen: &Eigen, most: usize, dual: bool, is_unwhitened: bool) -> Result<Self> {
        let rank = rank_of(&eigen.values, EIGENVALUE_NOISE).min(most);
        let values = eigen.values.slice(s![..rank]);
        let vectors = eigen.vectors.slice(s![.., ..rank]).to_owned();
        let weak = rank_of(&values, 1e-10) < rank;
        if dual {
            let columns = live.all.clone();
            let roughness = values.recip();
            return Ok(Self { columns, roughness, from_products: false, weak, left_out: 0, map: Map::Dual(vectors) });
        }
        let basis = Self::primal(live, &vectors, &values.sqrt(), is_unwhitened)?;
        Ok(Self { from_products: true, weak: weak || basis.weak, ..basis })
    }

    /// By SVDs of runs of rows, each cut down to S V', so that tall data are never held whole.
    fn from_rows(prepared: &Prepared, live: &LiveColumns, most: usize, is_unwhitened: bool) -> Result<Self> {
        let n = prepared.sample()?.1.len();
        let width = live.kept.len();
        let leaf = (4 * width).max(1024);
        memory::require(8.0 * n.min(2 * leaf) as f64 * width as f64, || prepared.layout.widest())?;
        let piece =
            |span| right_svd(&(prepared.weighted(span, live.all.clone())?.select(Axis(1), &live.kept) / &live.units));
        let join = |first: Result<Svd>, second: Result<Svd>| {
            let [first, second] = [first?, second?].map(|part| part.v * part.s);
            right_svd(&side_by_side(width, &[first.view(), second.view()]).t())
        };
        let found = fold_spans(0..n, leaf, &piece, &join)?.above(SINGULAR_NOISE);
        // Columns far from 0 that sum to a constant do so only to the precision of their values.
        let noise: Array1<f64> = live.kept.iter().map(|j| prepared.preparation.noise[live.all.start + j]).collect();
        let floors = column_squares(&scale_rows(&found.v, &(noise / &live.units))).sqrt();
        let real: Vec<usize> = (0..found.s.len().min(most)).filter(|&i| found.s[i] > 4.0 * floors[i]).collect();
        Self::primal(live, &found.v.select(Axis(1), &real), &found.s.select(Axis(0), &real), is_unwhitened)
    }

    /// From the right singular vectors and the singular values of the columns over their units.
    fn primal(live: &LiveColumns, v: &Array2<f64>, s: &Array1<f64>, is_unwhitened: bool) -> Result<Self> {
        let mut weights = v / s;
        let mut back = v * s;
        let mut roughness = s.pow2().recip();
        let mut weak = false;
        if live.has_uneven_units {
            (weights, back) = (scale_rows(&weights, &live.units.recip()), scale_rows(&back, &live.units));
            let shortest = shortest_weights(v, s, &live.units)?;
            weak = shortest.is_none();
            weights = shortest.unwrap_or(weights);
            // Any rotation keeps U orthonormal, so its errors touch the ridge alone.
            let rotation = right_svd(if is_unwhitened { &back } else { &weights })?.v;
            (weights, back) = (product(&weights, &rotation), product(&back, &rotation));
            roughness = if is_unwhitened { column_squares(&back).recip() } else { column_squares(&weights) };
        }
        let map = Map::Primal { weights: live.spread(weights), back: live.spread(back) };
        Ok(Self { columns: live.all.clone(), roughness, from_products: false, weak, left_out: 0, map })
    }

    /// Lets the weights leave the row space wherever that lowers the penalty.
    fn penalized(self, prepared: &Prepared, live: &LiveColumns, penalty: &Array2<f64>) -> Result<Self> {
        let size = penalty.nrows();
        let identity = Array2::eye(self.rank());
        let (mut weights, back) = self.weights_and_back(prepared, &identity, &identity)?;
        if self.rank() < size {
            let span = svd(&back)?.u;
            let outside = Array2::<f64>::eye(size) - product(&span, &span.t());
            let floor = 4.0 * (size + 8) as f64 * f64::EPSILON * largest_magnitude(penalty);
            let coupling = product(&outside, penalty);
            let inverse = eigh(&product(&coupling, &outside))?.function(floor, f64::recip);
            weights -= &product(&outside, &product(&inverse, &product(&coupling, &weights)));
        }
        let eigen = eigh(&product(&weights.t(), &product(penalty, &weights)))?;
        let noise = eigen.noise();
        let weights = live.spread(product(&weights, &eigen.vectors).select(Axis(0), &live.kept));
        let map = Map::Primal { weights, back: product(&back, &eigen.vectors) };
        Ok(Self { roughness: eigen.values.mapv(|g| if g > noise { g } else { 0.0 }), map, ..self })
    }

    pub(crate) fn rank(&self) -> usize {
        self.roughness.len()
    }

    /// R, unless the basis is dual.
    pub(super) fn explicit(&self) -> Option<ArrayView2<'_, f64>> {
        match &self.map {
            Map::Primal { weights, .. } => Some(weights.view()),
            Map::Dual(_) | Map::Reduced { .. } => None,
        }
    }

    /// The rows of U at some positions of the sample.
    pub(crate) fn rows(&self, prepared: &Prepared, positions: Range<usize>) -> Result<Array2<f64>> {
        let (data, sample) = prepared.sample()?;
        Ok(match (&self.map, sample.weights(positions.clone())) {
            (Map::Primal { weights, .. }, _) => prepared.preparation.project_rows(
                prepared.layout,
                data,
                sample.rows(positions),
                self.columns.clone(),
                weights,
            ),
            (Map::Dual(u) | Map::Reduced { rows: u, .. }, None) => u.slice(s![positions, ..]).to_owned(),
            (Map::Dual(u) | Map::Reduced { rows: u, .. }, Some(weights)) => {
                scale_rows(&u.slice(s![positions, ..]), &aview1(weights).sqrt().recip())
            }
        })
    }

    /// The rows of several bases side by side, each row times the root of its weight.
    pub(crate) fn weighted_rows(bases: &[Self], prepared: &Prepared) -> Result<Array2<f64>> {
        let n = prepared.sample()?.1.len();
        let size = bases.iter().map(Self::rank).sum::<usize>();
        memory::require(3.0 * n as f64 * size as f64, || format!("{n} whitened rows of {size} columns"))?;
        let mut rows: Vec<_> = bases.iter().map(|basis| basis.rows(prepared, 0..n)).collect::<Result<_>>()?;
        let mut all = match rows.len() {
            1 => crate::linalg::row_major(rows.remove(0)),
            _ => side_by_side(n, &rows.iter().map(|rows| rows.view()).collect::<Vec<_>>()),
        };
        let cells = all.as_slice_mut().expect("the rows are row-major");
        for (row, root) in cells.chunks_exact_mut(size.max(1)).zip(prepared.roots()?) {
            row.iter_mut().for_each(|x| *x *= root);
        }
        Ok(all)
    }

    /// Ra and X'z, for any weighted scores z. A basis that leaves something out cannot express those.
    pub(super) fn weights_and_products(
        &self,
        prepared: &Prepared,
        a: &ArrayRef2<f64>,
        z: &Array2<f64>,
    ) -> Result<(Array2<f64>, Array2<f64>)> {
        match &self.map {
            Map::Reduced { duals, .. } => {
                self.through_rows(prepared, side_by_side(z.nrows(), &[product(duals, a).view(), z.view()]), a.ncols())
            }
            _ => Ok((self.weights(prepared, a)?, prepared.transposed_times(self.columns.clone(), z)?)),
        }
    }

    /// X' times `both`, cut after its first `count` columns.
    fn through_rows(&self, prepared: &Prepared, both: Array2<f64>, count: usize) -> Result<(Array2<f64>, Array2<f64>)> {
        let live = prepared.preparation.live_mask(self.columns.clone());
        let both = scale_rows(&prepared.transposed_times(self.columns.clone(), &both)?, &live);
        Ok((both.slice(s![.., ..count]).to_owned(), both.slice(s![.., count..]).to_owned()))
    }

    /// Ra, the weights whose scores are Ua; and X'Uc, the products of the columns with Uc.
    pub(crate) fn weights_and_back(
        &self,
        prepared: &Prepared,
        a: &ArrayRef2<f64>,
        c: &ArrayRef2<f64>,
    ) -> Result<(Array2<f64>, Array2<f64>)> {
        let both = match &self.map {
            Map::Primal { weights, back } => return Ok((product(weights, a), product(back, c))),
            Map::Dual(u) => product(u, &side_by_side(self.rank(), &[scale_rows(a, &self.roughness).view(), c.view()])),
            Map::Reduced { rows, duals, .. } => {
                side_by_side(rows.nrows(), &[product(duals, a).view(), product(rows, c).view()])
            }
        };
        self.through_rows(prepared, both, a.ncols())
    }

    /// Ra, with the constants of categorical and spline variables fixed.
    pub(crate) fn weights(&self, prepared: &Prepared, a: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        let (mut weights, _) = self.weights_and_back(prepared, a, &a.slice(s![.., ..0]))?;
        prepared.preparation.center_weights(prepared.layout, self.columns.clone(), &mut weights);
        Ok(weights)
    }

    /// X'Uc.
    pub(crate) fn back(&self, prepared: &Prepared, c: &ArrayRef2<f64>) -> Result<Array2<f64>> {
        Ok(self.weights_and_back(prepared, &c.slice(s![.., ..0]), c)?.1)
    }

    /// f at one ridge.
    pub(crate) fn factors(&self, ridge: f64) -> Array1<f64> {
        self.roughness.mapv(|g| if ridge == 0.0 { 1.0 } else { (1.0 + ridge * g).sqrt().recip() })
    }

    /// [`Self::factors`], unless they are so small that the kernels' squares would underflow.
    pub(crate) fn checked_factors(&self, ridge: f64) -> Result<Array1<f64>> {
        let factors = self.factors(ridge);
        if self.rank() > 0 && largest_magnitude(&factors) < 1e-30 {
            return Err(Error::option("ridge", format!("of {ridge:e} is so large that nothing of the data is left")));
        }
        Ok(factors)
    }

    /// The singular values of a set without a penalty. Distances may have negative squares.
    pub(crate) fn sizes(&self) -> Array1<f64> {
        self.roughness.mapv(|g| ratio(1.0, g.abs().sqrt()))
    }
}

/// The most that the rank can be: centred indicators and splines sum to 0, and so do centred rows.
fn structural_rank(prepared: &Prepared, live: &LiveColumns) -> usize {
    let coded = prepared.layout.blocks_in(&live.all).filter(|block| !block.is_numeric());
    let sums = coded.filter(|block| prepared.preparation.live[block.columns.clone()].contains(&true)).count();
    let rows = prepared.rows.map_or(usize::MAX, |(_, sample)| sample.len());
    (live.kept.len() - sums).min(rows.saturating_sub(prepared.preparation.removed))
}
