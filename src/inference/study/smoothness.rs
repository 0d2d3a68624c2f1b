//! Chooses, by likelihood, how the covariance of rows falls with their distance. Its eigenvectors are the patterns.
//!
//! The choice need not be right. It only has to leave the patterns nearly uncorrelated, whatever their sizes.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, Axis, s};

use super::places::Places;
use crate::linalg::kernels::generic_vector;
use crate::linalg::{Eigen, column_products, eigh, largest_magnitude, map_pieces, product};
use crate::resample::Progress;
use crate::{Result, memory};

/// The search runs on at most this many rows, which come in small neighbourhoods so that short reaches show too.
const MOST_SEARCHED: usize = 400;
const NEIGHBOURHOOD: usize = 4;
/// The reaches grow by a constant factor, from half the distance between neighbours to four times the largest.
const REACHES: i32 = 9;
/// Ties among the eigenvalues would leave the patterns to rounding. This share of a fixed diagonal breaks them.
const TIE_BREAK: f64 = 1e-6;

/// The products between the listed units, summed over the columns of all sets.
pub(crate) type RowProducts<'a> = dyn Fn(&[usize]) -> Result<Array2<f64>> + Sync + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Decay {
    /// That of a random walk. On even steps in time its patterns are the cosines.
    Linear,
    /// Each has the number of its reach.
    Exponential(i32),
    Gaussian(i32),
}

#[derive(Clone, Copy, PartialEq)]
struct Shape {
    decay: Decay,
    /// Distances along the unit vector `direction` count `stretch` times.
    direction: [f64; 3],
    stretch: f64,
    /// This share of a field is mirrored along `mirror_axis`, as the hemispheres of a brain are.
    mirrored: f64,
    mirror_axis: usize,
    /// This share of a field is each cluster's own, which also has a level of the variance `cluster_level`.
    clustered: f64,
    cluster_level: f64,
}

/// The rows whose covariance is wanted.
struct Map<'a> {
    places: &'a Places,
    /// Centred, if they have two or three columns.
    coordinates: Option<Array2<f64>>,
    clusters: Option<Vec<usize>>,
    nearest: f64,
    farthest: f64,
}

/// The patterns of some `places` as columns: the constant, and then the smoothest first.
pub(super) fn patterns(places: &Places, products: &RowProducts, progress: &Progress) -> Result<Array2<f64>> {
    let count = places.len();
    memory::require(8.0 * (count as f64).powi(2), || format!("the patterns of {count} rows"))?;
    let searched = searched_units(places);
    let map = Map::new(places, &searched);
    let products = products(&searched)?;
    let loss = |shape: Shape| {
        progress.check()?;
        Ok((loss(&map.eigen(shape, &searched)?, &products), shape))
    };
    let best_of = |so_far: (f64, Shape), shapes: Vec<Shape>| -> Result<(f64, Shape)> {
        let tried: Vec<_> = map_pieces::<_, _, Result<_>>(shapes.into_iter().filter(|&one| one != so_far.1), loss)?;
        Ok(tried.into_iter().fold(so_far, |best, next| if next.0 < best.0 - 1e-9 { next } else { best }))
    };

    let start = loss(Shape::PLAIN)?;
    let plain = best_of(start, start.1.other_decays())?;
    let mut best = plain;
    if map.clusters.is_some() {
        best = best_of(best, best.1.other_clusters())?;
    }
    if let Some(dimensions) = map.coordinates.as_ref().map(Array2::ncols) {
        best = best_of(best, best.1.first_distortions(dimensions))?;
        best = best_of(best, best.1.finer_distortions(dimensions))?;
    }
    if best.1 != plain.1 {
        best = best_of(best, best.1.other_decays())?;
    }
    let vectors = map.eigen(best.1, &(0..count).collect::<Vec<_>>())?.vectors;
    let mut patterns = Array2::from_elem((count, count), (count as f64).sqrt().recip());
    patterns.slice_mut(s![.., 1..]).assign(&vectors);
    Ok(patterns)
}

/// Twice the negative log likelihood of a cell, at the best of some shares of white noise.
fn loss(eigen: &Eigen, products: &Array2<f64>) -> f64 {
    let sizes = column_products(&eigen.vectors, &product(products, &eigen.vectors)).mapv(|size| size.max(0.0));
    let values = eigen.values.mapv(|value| value.max(0.0));
    let values = &values / values.mean().unwrap_or(0.0).max(f64::MIN_POSITIVE);
    let with_noise = |step: i32| {
        let variances = &values + 1e-4 * 3e5f64.powf(f64::from(step) / 11.0);
        (&sizes / &variances).sum().max(f64::MIN_POSITIVE).ln() + variances.ln().mean().unwrap_or(0.0)
    };
    (0..12).map(with_noise).fold(f64::INFINITY, f64::min)
}

/// All units, or else neighbourhoods that lie as far from each other as they can.
fn searched_units(places: &Places) -> Vec<usize> {
    let count = places.len();
    if count <= MOST_SEARCHED {
        return (0..count).collect();
    }
    let mut chosen = Vec::new();
    // From the nearest centre, or NaN once chosen.
    let mut apart = vec![f64::INFINITY; count];
    while chosen.len() < MOST_SEARCHED {
        let mut left: Vec<usize> = (0..count).filter(|&unit| !apart[unit].is_nan()).collect();
        let centre = left.iter().fold(left[0], |far, &unit| if apart[unit] > apart[far] { unit } else { far });
        let distances: Vec<f64> = (0..count).map(|unit| places.distance(centre, unit)).collect();
        left.iter().for_each(|&unit| apart[unit] = apart[unit].min(distances[unit]));
        left.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        for &unit in &left[..NEIGHBOURHOOD] {
            apart[unit] = f64::NAN;
            chosen.push(unit);
        }
    }
    chosen
}

impl Shape {
    const PLAIN: Self = Self {
        decay: Decay::Linear,
        direction: [1.0, 0.0, 0.0],
        stretch: 1.0,
        mirrored: 0.0,
        mirror_axis: 0,
        clustered: 0.0,
        cluster_level: 0.0,
    };

    fn other_decays(self) -> Vec<Self> {
        let decays = (0..REACHES).map(Decay::Exponential).chain((1..6).map(Decay::Gaussian));
        [Decay::Linear].into_iter().chain(decays).map(|decay| Self { decay, ..self }).collect()
    }

    fn other_clusters(self) -> Vec<Self> {
        let pairs = [(0.0, 0.5), (0.5, 0.0), (0.5, 0.5), (1.0, 0.0), (1.0, 0.5)];
        pairs.map(|(clustered, cluster_level)| Self { clustered, cluster_level, ..self }).into()
    }

    fn turned_to(self, angle: f64) -> Self {
        Self { direction: [angle.cos(), angle.sin(), 0.0], ..self }
    }

    /// One stretch for each direction, and one mirror for each axis.
    fn first_distortions(self, dimensions: usize) -> Vec<Self> {
        let stretched = Self { stretch: 2.5, ..self };
        let along = |axis: usize| Self { direction: std::array::from_fn(|j| f64::from(j == axis)), ..stretched };
        let mut shapes: Vec<Self> = match dimensions {
            2 => (0..6).map(|step| stretched.turned_to(f64::from(step) * PI / 6.0)).collect(),
            _ => (0..dimensions).map(along).collect(),
        };
        shapes.extend((0..dimensions).map(|mirror_axis| Self { mirrored: 0.6, mirror_axis, ..self }));
        shapes
    }

    /// Those around the stretch or the mirror that has been chosen.
    fn finer_distortions(self, dimensions: usize) -> Vec<Self> {
        if self.mirrored > 0.0 {
            return [0.3, 0.9].map(|mirrored| Self { mirrored, ..self }).into();
        }
        if self.stretch == 1.0 {
            return Vec::new();
        }
        let angle = self.direction[1].atan2(self.direction[0]);
        let mut shapes = vec![self];
        if dimensions == 2 {
            shapes.extend([-PI / 18.0, PI / 18.0].map(|turn| self.turned_to(angle + turn)));
        }
        let stretches = shapes.into_iter().flat_map(|shape| [2.5, 5.0].map(|stretch| Self { stretch, ..shape }));
        stretches.chain([Self { stretch: 1.6, ..self }]).collect()
    }
}

impl<'a> Map<'a> {
    /// The `searched` units set the scale of the reaches.
    fn new(places: &'a Places, searched: &[usize]) -> Self {
        let mut farthest = f64::MIN_POSITIVE;
        let mut nearest = Vec::new();
        for &unit in searched {
            let distances: Vec<f64> = searched.iter().map(|&other| places.distance(unit, other)).collect();
            farthest = farthest.max(largest_magnitude(&distances));
            nearest.extend(distances.into_iter().filter(|&distance| distance > 0.0).min_by(f64::total_cmp));
        }
        nearest.sort_by(f64::total_cmp);
        let centred = |at: Array2<f64>| &at - &(at.sum_axis(Axis(0)) / at.nrows() as f64);
        let clusters = places.clusters().filter(|labels| labels.iter().any(|&label| label != labels[0]));
        Self {
            places,
            coordinates: places.coordinates().filter(|at| (2..=3).contains(&at.ncols())).map(centred),
            clusters,
            nearest: nearest.get(nearest.len() / 2).copied().unwrap_or(farthest),
            farthest,
        }
    }

    fn covariance(&self, shape: Shape, units: &[usize]) -> Array2<f64> {
        let growth = (8.0 * self.farthest / self.nearest).powf(1.0 / f64::from(REACHES - 1));
        let reach = match shape.decay {
            Decay::Linear => self.farthest,
            Decay::Exponential(step) | Decay::Gaussian(step) => 0.5 * self.nearest * growth.powi(step),
        };
        let decay = |distance: f64| match shape.decay {
            Decay::Linear => 1.0 - distance,
            Decay::Exponential(_) => (-distance).exp(),
            Decay::Gaussian(_) => (-distance * distance).exp(),
        };
        let points = self.coordinates.as_ref().map(|all| points(&(all.select(Axis(0), units) / reach), shape));
        let field = |i: usize, j: usize| {
            let Some(points) = &points else { return decay(self.places.distance(units[i], units[j]) / reach) };
            let at = |side: usize| {
                let differences = points[i][side].iter().zip(&points[j][side]).map(|(x, y)| (x - y) * (x - y));
                decay(differences.sum::<f64>().sqrt())
            };
            if shape.mirrored > 0.0 { (1.0 - shape.mirrored) * at(0) + shape.mirrored * at(1) } else { at(0) }
        };
        let mut covariance = Array2::zeros((units.len(), units.len()));
        for (i, j) in (0..units.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let are_apart = self.clusters.as_ref().is_some_and(|labels| labels[units[i]] != labels[units[j]]);
            let value =
                if are_apart { (1.0 - shape.clustered) * field(i, j) } else { field(i, j) + shape.cluster_level };
            covariance[[i, j]] = value;
            covariance[[j, i]] = value;
        }
        covariance
    }

    /// That of the covariance of some `units` about their mean, without the constant.
    fn eigen(&self, shape: Shape, units: &[usize]) -> Result<Eigen> {
        let count = units.len();
        let mut covariance = self.covariance(shape, units);
        let variance = covariance.diag().mean().unwrap_or(0.0) - covariance.mean().unwrap_or(0.0);
        for (unit, own) in covariance.diag_mut().iter_mut().enumerate() {
            *own += TIE_BREAK * variance * generic_vector(0, unit);
        }
        let means: Array1<f64> = covariance.sum_axis(Axis(1)) / count as f64;
        let grand = means.sum() / count as f64;
        covariance.indexed_iter_mut().for_each(|((i, j), x)| *x += grand - means[i] - means[j]);
        // This gives the constant an eigenvalue under all others.
        covariance -= 2.0 * covariance.iter().map(|x| x * x).sum::<f64>().sqrt() / count as f64;
        let Eigen { values, vectors } = eigh(&covariance)?;
        Ok(Eigen { values: values.slice_move(s![..count - 1]), vectors: vectors.slice_move(s![.., ..count - 1]) })
    }
}

/// Each point as a `shape` stretches it, and as it mirrors it. A stretch keeps the volume, and so about the best reach.
fn points(coordinates: &Array2<f64>, shape: Shape) -> Vec<[[f64; 3]; 2]> {
    let unit = shape.stretch.powf(-(coordinates.ncols() as f64).recip());
    let point = |row: ndarray::ArrayView1<f64>| {
        let plain: [f64; 3] = std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.0));
        let along: f64 = plain.iter().zip(shape.direction).map(|(x, direction)| x * direction).sum();
        let stretched =
            std::array::from_fn(|axis| unit * (plain[axis] + (shape.stretch - 1.0) * along * shape.direction[axis]));
        let mut folded = plain;
        folded[shape.mirror_axis] = folded[shape.mirror_axis].abs();
        [stretched, folded]
    };
    coordinates.rows().into_iter().map(point).collect()
}
