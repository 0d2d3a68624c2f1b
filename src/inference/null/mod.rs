//! The one step from sets, regressors and a study to the rows that may move under the null.
//!
//! [`Null::new`] takes [`Rows`], a [`Way`] and a [`Request`]. `scheme` chooses the way, with the evidence of
//! `sizes` and `directions`. Each way has a file, `shuffle` or `flip`, which says what residuals it needs
//! and how they move. Shuffles stay within `groups`. Flips need rows that are uncorrelated, and get them from
//! `theil`, or with survey weights from `weighted`, each under a working `covariance`. Rows in time or space are
//! `patterned` first, and weighed by their `spectrum`. Many strata give `contrasts` first, after their `centring`.

mod arrangements;
mod centring;
mod contrasts;
mod covariance;
mod directions;
mod flip;
mod given;
mod groups;
mod moves;
mod patterned;
mod plain;
mod rows;
mod scheme;
mod shuffle;
mod sizes;
mod spectrum;
mod theil;
mod weighted;

use ndarray::{Array2, Array3, Axis};

pub(crate) use self::arrangements::Arrangements;
pub(crate) use self::centring::Centring;
pub(crate) use self::contrasts::MOST_WITH_COLUMNS;
pub(crate) use self::covariance::cluster_sums;
pub(crate) use self::directions::share_directions;
pub(crate) use self::given::{check_shape, repeated_rows, repeats_rows};
pub(crate) use self::groups::{Exchangeability, gap_counts, shared_gaps};
pub(crate) use self::moves::{Motion, Moves};
pub(crate) use self::patterned::common_evening;
pub(crate) use self::plain::{gaps_as_zeros, plain_gram, plain_residuals, without_noise};
pub(crate) use self::rows::{Lack, Rows, Weights, identical_rows};
pub(crate) use self::scheme::{Choice, Circumstances, Way};
pub use self::scheme::{Scheme, SchemeReason};
pub(crate) use self::sizes::{Evidence, RowSizes};
use crate::Result;
use crate::data::Labelling;
use crate::resample::Groups;

/// The columns of set number k at each position, with NaN for a gap.
pub(crate) type Sets<'a> = dyn Fn(usize) -> Result<Array2<f64>> + Sync + 'a;

/// What the sets are freed of, besides the strata and the covariates. Each has a row for each position.
#[derive(Default)]
pub(crate) enum Beyond {
    #[default]
    Nothing,
    /// The same columns for every set.
    Shared(Array2<f64>),
    /// For each set, the earlier scores of the sets that it is linked to; and the sum of all sets' own.
    /// These were fitted to the rows, and so hide how large the large ones are.
    Linked { by_set: Vec<Array2<f64>>, total: Array2<f64> },
}

/// What a statistic asks of a null.
pub(crate) struct Request<'a> {
    /// A way reads them only to learn how the rows vary.
    pub sets: &'a Sets<'a>,
    pub count: usize,
    /// The Gram matrix of the responses, if they are distances. `sets` cannot give those.
    pub distances: Option<&'a Array2<f64>>,
    /// The most columns that enter one statistic.
    pub width: usize,
    /// For each set of one statistic, the first of those that move with it.
    pub leaders: &'a [usize],
    pub beyond: Beyond,
    /// The caller's own shuffles.
    pub given: Option<&'a Array3<u32>>,
    /// Whether the statistic takes the regressors out of each shuffle again, so that it needs no residuals.
    pub regresses_again: bool,
    /// Whether set 0 meets each of the others in turn, so that they can all tell how its rows vary.
    pub is_screen: bool,
    /// Whether the statistic may read single strata alone, so that to flip whole ones would change nothing.
    pub may_lie_within_strata: bool,
}

impl<'a> Request<'a> {
    pub(crate) fn new(sets: &'a Sets<'a>, width: usize, leaders: &'a [usize]) -> Self {
        Self {
            sets,
            count: leaders.len(),
            distances: None,
            width,
            leaders,
            beyond: Beyond::Nothing,
            given: None,
            regresses_again: false,
            is_screen: false,
            may_lie_within_strata: false,
        }
    }
}

/// Turns the listed rows of a set into rows that may move.
trait Transform: Sync {
    /// Gaps become 0.
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>>;

    /// The Gram matrix of the result for the responses, from that of complete rows.
    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>>;

    /// Whether plain residuals keep their cross-products, so that they may be whitened first.
    fn keeps_products(&self) -> bool {
        false
    }

    /// Whether the result is valid only for what dominates the sets from which it was learnt.
    fn follows_the_largest_part(&self) -> bool {
        false
    }

    /// Whether a few patterns hold nearly all of the sets, as in random walks and broad gradients.
    fn drifts(&self) -> bool {
        false
    }

    /// How often it rescaled the rows to make them alike in size.
    fn evening_rounds(&self) -> usize {
        0
    }

    /// The row that each row of the result stands for, if it has one.
    fn kept(&self) -> Option<&[usize]> {
        None
    }
}

/// One transform after the other.
struct Then<A>(A, Box<dyn Transform>);

impl<A: Transform> Transform for Then<A> {
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        self.1.of(set, &self.0.of(set, values)?)
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        self.1.of_gram(&self.0.of_gram(gram)?)
    }

    fn keeps_products(&self) -> bool {
        self.0.keeps_products() && self.1.keeps_products()
    }
}

impl Way {
    fn prepare(self, rows: &Rows, request: &Request) -> Result<(Moving, Arrangements)> {
        match self {
            Self::Shuffle => shuffle::prepare(rows, request),
            Self::Flip => flip::prepare(rows, request),
        }
    }

    /// Whether the cases move as they are.
    fn moves_cases(self, rows: &Rows, request: &Request) -> bool {
        match self {
            Self::Shuffle => shuffle::moves_cases(rows, request),
            Self::Flip => false,
        }
    }
}

/// What a way moves.
enum Moving {
    /// The cases as they are, each set's within its groups of positions. They may be counted, and not listed.
    Cases(Vec<Labelling>),
    Residuals {
        /// The position of each row that `transform` takes. One with a `sample_weight` recurs.
        positions: Vec<usize>,
        transform: Box<dyn Transform>,
        motion: Motion,
    },
}

/// Rows that may move, and the way they move.
pub(crate) struct Null<'a> {
    pub way: Way,
    pub rows: &'a Rows,
    moving: Moving,
    leaders: Vec<usize>,
    width: usize,
    pub arrangements: Arrangements,
    /// Whether the replicates are drawn at random, and not given by the caller.
    pub is_drawn: bool,
}

impl<'a> Null<'a> {
    pub(crate) fn new(way: Way, rows: &'a Rows, request: &Request) -> Result<Self> {
        rows.progress.check()?;
        let contrasted = if way.moves_cases(rows, request) { None } else { contrasts::prepare(way, rows, request)? };
        let (moving, arrangements) = contrasted.map_or_else(|| way.prepare(rows, request), Ok)?;
        Ok(Self {
            way,
            rows,
            moving,
            leaders: request.leaders.to_vec(),
            width: request.width,
            arrangements,
            is_drawn: request.given.is_none(),
        })
    }

    /// The null of a first component, if the cases move as they are. That takes no look at the sets.
    pub(crate) fn without_values(
        way: Way,
        rows: &'a Rows,
        leaders: &[usize],
        given: Option<&Array3<u32>>,
        width: usize,
    ) -> Result<Option<Self>> {
        let request = Request { given, ..Request::new(&|_| unreachable!("cases move unseen"), width, leaders) };
        way.moves_cases(rows, &request).then(|| Self::new(way, rows, &request)).transpose()
    }

    /// A null like this one of a first component, which learns how the rows vary from other `sets`.
    pub(crate) fn learnt_from(&self, sets: &Sets) -> Result<Self> {
        Self::new(self.way, self.rows, &Request::new(sets, self.width, &self.leaders))
    }

    /// If the cases trade places as they are: for each set, the groups of positions within which they do.
    pub(crate) fn exchanged(&self) -> Option<&[Labelling]> {
        match &self.moving {
            Moving::Cases(groups) => Some(groups),
            Moving::Residuals { .. } => None,
        }
    }

    /// Whether the rows that move have the cross-products of the prepared sets, and so their bases.
    pub(crate) fn keeps_products(&self) -> bool {
        match &self.moving {
            Moving::Cases(_) => true,
            Moving::Residuals { transform, .. } => transform.keeps_products(),
        }
    }

    /// Whether a later component needs a null that was learnt from what the earlier ones leave.
    pub(crate) fn follows_the_largest_part(&self) -> bool {
        matches!(&self.moving, Moving::Residuals { transform, .. } if transform.follows_the_largest_part())
    }

    pub(crate) fn drifts(&self) -> bool {
        matches!(&self.moving, Moving::Residuals { transform, .. } if transform.drifts())
    }

    /// Rows that were evened out have other components than the fit.
    pub(crate) fn evening_rounds(&self) -> usize {
        if let Moving::Residuals { transform, .. } = &self.moving { transform.evening_rounds() } else { 0 }
    }

    /// The position that each row that moves stands for. `None` where those are mixtures of all.
    pub(crate) fn positions(&self) -> Result<Option<Vec<usize>>> {
        match &self.moving {
            Moving::Cases(_) => self.rows.cases(1).map(Some),
            Moving::Residuals { positions, transform, .. } => {
                Ok(transform.kept().map(|kept| kept.iter().map(|&row| positions[row]).collect()))
            }
        }
    }

    /// The rows of set number `set` that move, from its `values` at each position.
    pub(crate) fn columns(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        self.rows.progress.check()?;
        match &self.moving {
            Moving::Cases(_) => Ok(gaps_as_zeros(&listed(values, &self.rows.cases(self.width)?))),
            Moving::Residuals { positions, transform, .. } => {
                let values = listed(values, positions);
                Ok(without_noise(transform.of(set, &values)?, &values))
            }
        }
    }

    /// As [`Self::columns`], for complete rows that have this Gram matrix and count once each.
    pub(crate) fn gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        match &self.moving {
            Moving::Cases(_) => Ok(gram.clone()),
            Moving::Residuals { transform, .. } => transform.of_gram(gram),
        }
    }

    pub(crate) fn moves(&self) -> Result<Moves> {
        self.rows.progress.check()?;
        let motion = match &self.moving {
            Moving::Cases(groups) => {
                let cases = self.rows.cases(2 * groups.len())?;
                Motion::Shuffles(groups.iter().map(|groups| Groups::new(&groups.select(&cases))).collect())
            }
            Moving::Residuals { motion, .. } => motion.clone(),
        };
        Ok(Moves { motion, leaders: self.leaders.clone() })
    }

    /// Whether no two sets move together.
    pub(crate) fn moves_each_set_alone(&self) -> bool {
        self.leaders.iter().enumerate().all(|(set, &leader)| set == leader)
    }
}

/// The rows at some `positions`, with no copy if those are all.
fn listed<'v>(values: &'v Array2<f64>, positions: &[usize]) -> std::borrow::Cow<'v, Array2<f64>> {
    if positions.iter().copied().eq(0..values.nrows()) {
        std::borrow::Cow::Borrowed(values)
    } else {
        std::borrow::Cow::Owned(values.select(Axis(0), positions))
    }
}

/// The sets that lead a group which moves against the first.
fn moving_sets(leaders: &[usize]) -> impl Iterator<Item = usize> {
    (1..leaders.len()).filter(|&set| leaders[set] == set)
}
