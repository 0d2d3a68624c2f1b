//! Regions of a map: ellipses of normal distributions, and hulls of replicates.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::error::require_non_negative;
use crate::linalg::{column_products, eigh, largest_magnitude, product, scale_rows};
use crate::{Error, Result};

type Point = [f64; 2];

const OUTLINE_CORNERS: usize = 360;
/// Points whose variances differ by more than this factor lie on a line.
const FLATTEST: f64 = 1e-12;

/// The ellipse that holds a given share of a normal distribution in the plane.
///
/// ```
/// use gcano::Ellipse;
///
/// let ellipse = Ellipse::new([0.9, 0.0], [[0.01, 0.0], [0.0, 0.0025]], 0.95)?;
/// assert!((ellipse.semi_axes[0] - 0.2448).abs() < 1e-4);
/// // For a loading, which lies within the unit circle:
/// let outline = ellipse.cut_at_circle(1.0).expect("it reaches past 1");
/// assert!(outline.iter().all(|[x, y]| x.hypot(*y) < 1.0 + 1e-12));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Ellipse {
    /// The mean of the distribution.
    pub center: [f64; 2],
    /// Half its length, and half its width.
    pub semi_axes: [f64; 2],
    /// The direction of its length, in radians anticlockwise from the first axis.
    pub angle: f64,
}

impl Ellipse {
    /// Holds the share `level` of the distribution. For a confidence ellipse, take a point's value
    /// and its covariance from a bootstrap's [`crate::Summary`].
    pub fn new(center: [f64; 2], covariance: [[f64; 2]; 2], level: f64) -> Result<Self> {
        require_share(level)?;
        let [[across, _], [shared, up]] = covariance;
        [across, up].into_iter().try_for_each(|variance| require_non_negative("a variance", variance))?;
        if !shared.is_finite() {
            return Err(Error::option("a covariance", format!("must be finite, but is {shared}")));
        }
        // The quantile of χ² with two degrees of freedom.
        let quantile = -2.0 * (-level).ln_1p();
        let semi_axes = principal_variances(covariance).map(|variance| (quantile * variance).sqrt());
        Ok(Self { center, semi_axes, angle: (2.0 * shared).atan2(across - up) / 2.0 })
    }

    /// Holds the share `level` of a group of `points` (n × 2), if it is normal. Points of weight 0
    /// are not in the group. `None` if it has under three points, or all lie on a line.
    pub fn of_group(points: ArrayView2<f64>, weights: ArrayView1<f64>, level: f64) -> Result<Option<Self>> {
        require_plane(points)?;
        require_share(level)?;
        if weights.len() != points.nrows() {
            return Err(Error::mismatch(format!("{} points cannot have {} weights", points.nrows(), weights.len())));
        }
        weights.iter().try_for_each(|&weight| require_non_negative("weights", weight))?;
        let members: Vec<usize> = (0..weights.len()).filter(|&point| weights[point] > 0.0).collect();
        if members.len() < 3 {
            return Ok(None);
        }
        let own = points.select(Axis(0), &members);
        let shares = weights.select(Axis(0), &members) / weights.sum();
        let mean = scale_rows(&own, &shares).sum_axis(Axis(0));
        let centred = own - &mean;
        let count = members.len() as f64;
        let sums = product(&scale_rows(&centred, &shares).t(), &centred) * (count / (count - 1.0));
        let covariance = [0, 1].map(|i| [sums[[i, 0]], sums[[i, 1]]]);
        let [most, least] = principal_variances(covariance);
        // Points that coincide differ by rounding errors, which are of the size of the whole map.
        if least <= FLATTEST * most.max(FLATTEST * largest_magnitude(points).powi(2)) {
            return Ok(None);
        }
        Self::new([mean[0], mean[1]], covariance, level).map(Some)
    }

    /// The outline of the part within `radius` of the origin, or `None` if nothing is cut off.
    ///
    /// No true loading lies outside the unit circle, so that part covers it as often as the whole.
    pub fn cut_at_circle(&self, radius: f64) -> Option<Vec<[f64; 2]>> {
        let [x, y] = self.center;
        let [length, width] = self.semi_axes;
        let (sin, cos) = self.angle.sin_cos();
        // Under a ridge the components may correlate a little, and a loading lie just outside.
        let room = (radius * radius - x * x - y * y).max(0.0);
        let mut is_cut = false;
        let corner = |step: usize| {
            let (aside, along) = (TAU * step as f64 / OUTLINE_CORNERS as f64).sin_cos();
            let dx = length * along * cos - width * aside * sin;
            let dy = length * along * sin + width * aside * cos;
            // The ray from the centre leaves the circle at the positive root of a quadratic.
            let squares = (dx * dx + dy * dy).max(f64::EPSILON);
            let outward = dx * x + dy * y;
            let reach = (((outward * outward + squares * room).sqrt() - outward) / squares).min(1.0);
            is_cut |= reach < 1.0;
            [x + reach * dx, y + reach * dy]
        };
        let outline = (0..OUTLINE_CORNERS).map(corner).collect();
        is_cut.then_some(outline)
    }
}

/// The corners, anticlockwise, of the convex hull of the share `level` of `points` (n × 2) that
/// lie nearest their mean, by Mahalanobis distance.
///
/// ```
/// let points = ndarray::array![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.5, 0.5], [9.0, 9.0]];
/// assert_eq!(gcano::inner_hull(points.view(), 0.8)?, [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);
/// # Ok::<(), gcano::Error>(())
/// ```
pub fn inner_hull(points: ArrayView2<f64>, level: f64) -> Result<Vec<[f64; 2]>> {
    require_plane(points)?;
    require_share(level)?;
    let Some(mean) = points.mean_axis(Axis(0)) else { return Ok(Vec::new()) };
    let centred: Array2<f64> = &points - &mean;
    let spread = eigh(&product(&centred.t(), &centred))?;
    let inverse = spread.function(spread.noise(), f64::recip);
    let distances: Array1<f64> = column_products(&centred.t(), &product(&inverse, &centred.t()));
    let mut order: Vec<usize> = (0..points.nrows()).collect();
    order.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
    order.truncate((level * order.len() as f64).ceil() as usize);
    Ok(convex_hull(order.into_iter().map(|point| [points[[point, 0]], points[[point, 1]]]).collect()))
}

/// By Andrew's monotone chain.
fn convex_hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.partial_cmp(b).expect("the points are finite"));
    points.dedup();
    if points.len() < 2 {
        return points;
    }
    [left_turns(points.iter()), left_turns(points.iter().rev())].concat()
}

/// One side of the hull of sorted points, without its last corner.
fn left_turns<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Point> {
    let mut chain: Vec<Point> = Vec::new();
    for &[x, y] in points {
        while matches!(chain[..], [.., [x0, y0], [x1, y1]] if (x1 - x0) * (y - y0) <= (y1 - y0) * (x - x0)) {
            chain.pop();
        }
        chain.push([x, y]);
    }
    chain.pop();
    chain
}

/// The eigenvalues, the larger first.
fn principal_variances([[across, _], [shared, up]]: [[f64; 2]; 2]) -> [f64; 2] {
    let mean = (across + up) / 2.0;
    let gap = ((across - up) / 2.0).hypot(shared);
    [mean + gap, (mean - gap).max(0.0)]
}

fn require_share(level: f64) -> Result<()> {
    if level > 0.0 && level < 1.0 {
        return Ok(());
    }
    Err(Error::option("level", format!("must lie between 0 and 1, such as 0.95, but is {level}")))
}

fn require_plane(points: ArrayView2<f64>) -> Result<()> {
    if points.ncols() == 2 && points.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    Err(Error::option("points", "must each have two finite coordinates"))
}
