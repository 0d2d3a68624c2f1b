//! Distances between the rows, in the place of variables.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};

use super::{Columns, Meaning, PrincipalCoordinates, Set, principal_coordinates};
use crate::linalg::{largest_magnitude, spans};
use crate::{Error, Result, memory};

/// The rounding errors of single precision, as a share of the numbers that distances were made from.
const ROUNDING: f64 = 1e-6;
/// What the root of such an error leaves on the diagonal, as a share of the largest distance.
const ROOT_OF_ROUNDING: f64 = 2e-3;

/// Dissimilarities between n rows, such as Bray and Curtis'. They stand for G = −½ J D² J, where J centres.
///
/// ```
/// use gcano::{Data, Distances, Rda, Set};
/// use ndarray::array;
///
/// // Four points on a line, at 0, 1, 5 and 6.
/// let distances = Distances::condensed(array![1., 5., 6., 4., 5., 1.].view())?;
/// let groups = Set::categorical("group", ["a", "a", "b", "b"]);
/// let fit = Rda::new().fit(&Data::new([groups, distances.responses("points")]))?;
/// assert!((fit.r2() - 25.0 / 26.0).abs() < 1e-12);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Distances {
    gram: Array2<f64>,
}

impl Distances {
    /// The most rows. Their matrix takes 3.2 GB, and a test holds a few like it.
    pub const MOST_ROWS: usize = 20_000;

    /// From a symmetric matrix with zeros on its diagonal, up to the rounding of single precision.
    /// One triangle will do, if the other is all NaN.
    pub fn new(matrix: ArrayView2<f64>) -> Result<Self> {
        let (n, width) = matrix.dim();
        if n != width {
            return Err(Error::option("distances", format!("must be a square matrix, but are {n} × {width}")));
        }
        Self::require_room(n)?;
        let mut square = matrix.as_standard_layout().into_owned();
        let was_triangle = mirror_triangle(&mut square);
        // A 0 is a distance, so it cannot be taken for a blank.
        let has_empty_side = blank_side(&square, |x| x == 0.0).is_some();
        let largest = largest_distance(&mut square)?;
        let tolerance = rounding_of(largest);
        if let Some(i) = square.diag().iter().position(|&x| x > ROOT_OF_ROUNDING * largest) {
            let is_similarity =
                square.rows().into_iter().zip(square.diag()).all(|(row, &own)| own >= largest_magnitude(row));
            let advice = match (is_similarity, was_triangle) {
                (true, _) => "; these look like similarities, so pass 1 − s or the like",
                (_, true) => "; a triangle needs a row and a column for every case, also where those are empty",
                _ => "",
            };
            let problem = format!("must be 0 on the diagonal, but row {i} has {}{advice}", square[[i, i]]);
            return Err(Error::option("distances", problem));
        }
        // In tiles, so that the mirror image stays in the cache.
        for (rows, columns) in
            spans(0..n, 64).flat_map(|rows| spans(0..rows.end, 64).map(move |part| (rows.clone(), part)))
        {
            for (i, j) in rows.flat_map(|i| (columns.start..columns.end.min(i)).map(move |j| (i, j))) {
                let lower = square[[i, j]];
                let upper = square[[j, i]];
                if (lower - upper).abs() > tolerance {
                    let advice = if has_empty_side { "; if they are one triangle, pass d + d.T" } else { "" };
                    let problem = format!(
                        "must be symmetric, but have {upper} from row {j} to row {i}, and {lower} back{advice}"
                    );
                    return Err(Error::option("distances", problem));
                }
                (square[[i, j]], square[[j, i]]) = ((lower + upper) / 2.0, (lower + upper) / 2.0);
            }
        }
        square.diag_mut().fill(0.0);
        Ok(Self::centred(square))
    }

    /// From the entries above the diagonal, row by row, as SciPy's `pdist` gives them.
    pub fn condensed(entries: ArrayView1<f64>) -> Result<Self> {
        let n = (2 * entries.len()).isqrt() + 1;
        if n * (n - 1) / 2 != entries.len() {
            let problem = format!("in a vector must number n(n − 1)/2 for n rows, but are {}", entries.len());
            return Err(Error::option("distances", problem));
        }
        Self::require_room(n)?;
        let mut square = Array2::zeros((n, n));
        let mut start = 0;
        for i in 0..n {
            let own = entries.slice(s![start..start + n - 1 - i]);
            square.slice_mut(s![i, i + 1..]).assign(&own);
            square.slice_mut(s![i + 1.., i]).assign(&own);
            start += own.len();
        }
        largest_distance(&mut square)?;
        Ok(Self::centred(square))
    }

    /// The distances among the listed rows, in that order.
    pub fn select(&self, rows: &[usize]) -> Result<Self> {
        Self::among(self.gram.view(), rows)
    }

    /// [`Self::select`] from the matrix G.
    pub(crate) fn among(gram: ArrayView2<f64>, rows: &[usize]) -> Result<Self> {
        Self::require_room(rows.len())?;
        if let Some(row) = rows.iter().find(|&&row| row >= gram.nrows()) {
            return Err(Error::option("distances", format!("have {} rows, so none at position {row}", gram.nrows())));
        }
        Ok(Self::of_products(Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| gram[[rows[i], rows[j]]])))
    }

    pub(crate) fn require_room(n: usize) -> Result<()> {
        if !(2..=Self::MOST_ROWS).contains(&n) {
            return Err(Error::option("distances", format!("must be between 2 and 20,000 rows, but are between {n}")));
        }
        memory::require((n * n) as f64, || format!("the distances between {n} rows"))
    }

    fn centred(mut square: Array2<f64>) -> Self {
        square.mapv_inplace(|distance| -0.5 * distance * distance);
        Self::of_products(square)
    }

    /// From products about any origin.
    fn of_products(mut square: Array2<f64>) -> Self {
        let means = square.sum_axis(Axis(1)) / square.nrows() as f64;
        let shifts = &means - means.sum() / (2 * means.len()) as f64;
        for (mut row, own) in square.rows_mut().into_iter().zip(&shifts) {
            row.zip_mut_with(&shifts, |x, other| *x -= own + other);
        }
        Self { gram: square }
    }

    pub(crate) fn into_gram(self) -> Array2<f64> {
        self.gram
    }

    /// As the responses of [`crate::Rda`]. Sums of squares are then traces of G, with its negative eigenvalues kept.
    pub fn responses(&self, name: impl Into<String>) -> Set<'_> {
        Set::new(name, [Columns::numeric(self.gram.view()).meaning(Meaning::Distances)])
    }

    /// Principal coordinates analysis, or classical scaling. This takes the cube of n in time.
    pub fn principal_coordinates(&self) -> Result<PrincipalCoordinates> {
        PrincipalCoordinates::of_gram(self.gram.view())
    }

    /// As any other set: the principal coordinates with positive eigenvalues, which are never scaled.
    /// This takes the cube of n in time.
    pub fn coordinates(&self, name: impl Into<String>) -> Result<Set<'static>> {
        Ok(Set::new(name, [Columns::numeric(principal_coordinates(self.gram.view())?).meaning(Meaning::Coordinates)]))
    }
}

/// The cells above the diagonal, or those below it.
fn triangle(n: usize, is_upper: bool) -> impl Iterator<Item = [usize; 2]> {
    (0..n).flat_map(move |i| (0..i).map(move |j| if is_upper { [j, i] } else { [i, j] }))
}

/// Whether the upper triangle is blank, if exactly one is.
fn blank_side(square: &Array2<f64>, is_blank: fn(f64) -> bool) -> Option<bool> {
    let [upper, lower] = [true, false].map(|side| triangle(square.nrows(), side).all(|cell| is_blank(square[cell])));
    (upper != lower).then_some(upper)
}

/// Fills a triangle of NaN from the other, and says whether there was one.
fn mirror_triangle(square: &mut Array2<f64>) -> bool {
    let Some(side) = blank_side(square, f64::is_nan) else { return false };
    triangle(square.nrows(), side).for_each(|[i, j]| square[[i, j]] = square[[j, i]]);
    square.diag_mut().mapv_inplace(|x| if x.is_nan() { 0.0 } else { x });
    true
}

/// How far rounding may move a distance. 1 − r has the errors of 1, however small it is.
fn rounding_of(largest: f64) -> f64 {
    (ROUNDING * largest).max(ROUNDING.min(1e-3 * largest))
}

/// Takes rounding below 0 for 0, and refuses what is no distance.
fn largest_distance(square: &mut Array2<f64>) -> Result<f64> {
    let largest = square.fold(0.0, |largest, &x| if x > largest && x < 1e70 { x } else { largest });
    let allowed = -rounding_of(largest)..1e70;
    if square.iter().all(|x| allowed.contains(x)) {
        square.mapv_inplace(|x| x.max(0.0));
        return Ok(largest);
    }
    let ((i, j), x) = square.indexed_iter().find(|(_, x)| !allowed.contains(*x)).expect("one is out of range");
    let advice = match (x.is_nan(), i != j && square[[j, i]].is_nan()) {
        (true, true) => "; Bray-Curtis gives that between two rows with no counts",
        (true, false) => "; fill the whole matrix, or leave one whole triangle blank",
        _ => "",
    };
    let problem = format!("must be finite, under 1e70 and not negative, but have {x} from row {i} to row {j}{advice}");
    Err(Error::option("distances", problem))
}
