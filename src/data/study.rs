//! What the caller says of how the rows depend on each other.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use super::Distances;
use crate::{Error, Result};

/// How the rows depend on each other: in clusters, in time or in space. It changes no fit.
///
/// Give it to [`crate::Data::study`], and tests, folds and the bootstrap all follow it. With time or positions they
/// work on *patterns*: combinations of the rows, such as cosines in time, that are nearly uncorrelated. That assumes
/// a smoothness which is alike everywhere. A trend or a season that moves all sets belongs among the covariates.
///
/// ```
/// use gcano::{Data, Gcca, PermutationTest, SchemeReason, Set, Study};
/// use ndarray::Array2;
///
/// let wave = |pace: f64| Array2::from_shape_fn((80, 2), |(i, j)| (pace * (i * (j + 1)) as f64).sin());
/// let scans = Study::new().time((0..80).map(f64::from).collect::<Vec<_>>());
/// let data = Data::new([Set::numeric("first", wave(0.21)), Set::numeric("second", wave(0.13))]).study(scans);
/// let test = PermutationTest::new(999).seed(0).run(&Gcca::cca().fit(&data)?, &data)?;
/// assert_eq!((test.scheme_reason, test.n_significant(0.05)), (SchemeReason::Time, 0));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Study {
    pub(crate) clusters: Option<Arc<[usize]>>,
    pub(crate) time: Option<Arc<[f64]>>,
    pub(crate) positions: Option<Arc<Positions>>,
}

#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Positions {
    Coordinates(Array2<f64>),
    /// The matrix G of [`Distances`].
    Gram(Array2<f64>),
}

impl Study {
    /// The most rows that may have positions. Their patterns take the cube of this in time.
    pub const MOST_POSITIONS: usize = 10_000;

    /// Declares independent rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// A label for each row, or each row of a table. Rows with one label may depend on each other.
    /// With time, each cluster is a run of its own, such as one recording.
    pub fn clusters(self, clusters: impl Into<Vec<usize>>) -> Self {
        Self { clusters: Some(clusters.into().into()), ..self }
    }

    /// When each row was observed, in any order and any unit.
    pub fn time(self, time: impl Into<Vec<f64>>) -> Self {
        Self { time: Some(time.into().into()), ..self }
    }

    /// Where each row lies: a row of coordinates, all in one unit. Several rows may share a position.
    pub fn positions(self, coordinates: ArrayView2<f64>) -> Self {
        self.placed(Positions::Coordinates(coordinates.as_standard_layout().into_owned()))
    }

    /// [`Self::positions`] that are known by their distances, as along the cortex or on a phylogeny.
    pub fn distances(self, distances: Distances) -> Self {
        self.placed(Positions::Gram(distances.into_gram()))
    }

    pub(crate) fn placed(self, positions: Positions) -> Self {
        Self { positions: Some(Arc::new(positions)), ..self }
    }

    /// Checks all that needs no data.
    pub(crate) fn check(&self) -> Result<()> {
        if self.time.is_some() && self.positions.is_some() {
            let problem = "and positions cannot be combined; for maps that are seen again and again, give the \
                           positions, and each occasion as a cluster";
            return Err(Error::option("time", problem));
        }
        if let Some(time) = &self.time {
            require_finite("time", time.iter().position(|x| !x.is_finite()))?;
        }
        let Some(positions) = &self.positions else { return Ok(()) };
        let (Positions::Coordinates(values) | Positions::Gram(values)) = &**positions;
        Self::require_room(values.nrows())?;
        if values.ncols() == 0 {
            return Err(Error::option("positions", "have no columns"));
        }
        require_finite("positions", values.rows().into_iter().position(|row| !row.iter().all(|x| x.is_finite())))
    }

    pub(crate) fn require_room(rows: usize) -> Result<()> {
        if rows <= Self::MOST_POSITIONS {
            return Ok(());
        }
        let problem = format!("may have at most 10,000 rows, but have {rows}; average neighbouring rows into parcels");
        Err(Error::option("positions", problem))
    }

    /// The name of what places the rows, if anything does, and how many it has.
    pub(crate) fn placing(&self) -> Option<(&'static str, usize)> {
        match (&self.time, self.positions.as_deref()) {
            (Some(time), _) => Some(("time", time.len())),
            (_, Some(Positions::Coordinates(values) | Positions::Gram(values))) => Some(("positions", values.nrows())),
            (None, None) => None,
        }
    }
}

fn require_finite(option: &'static str, first_bad_row: Option<usize>) -> Result<()> {
    first_bad_row.map_or(Ok(()), |row| {
        Err(Error::option(option, format!("must be known for every row, but row {row} has a gap or an infinite value")))
    })
}
