//! The choice between shuffles and flips.

use crate::data::Labelling;
use crate::resample::ln_factorial;
use crate::{Error, Result, Warning};

/// With fewer cases than this, flips lose power and the sizes of the rows tell little.
const FEWEST_TO_FLIP: f64 = 20.0;

/// How the null distribution is made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Scheme {
    /// Flips where the design or the sizes of the rows call for them, and else shuffles.
    #[default]
    Auto,
    /// Reorders the rows. This tests whether the sets are independent, so it also rejects when
    /// some rows are merely noisier than others in every set.
    Shuffle,
    /// Changes the signs of residual rows, or of whole clusters. This tests whether the sets are
    /// correlated, and keeps each row's size in place.
    Flip,
}

/// What decided the [`Scheme`] of a test.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum SchemeReason {
    /// The caller named it.
    #[default]
    Asked,
    /// Clusters need flips.
    Clusters,
    /// Survey weights need flips.
    SurveyWeights,
    /// Covariates need flips, where there are also gaps or the unit is a table's rows.
    Covariates,
    /// The caller gave the shuffles.
    Permutations,
    /// There are too few rows to flip.
    FewRows,
    /// Rows of categories have no noise level of their own, so they are shuffled.
    Categorical,
    /// Most rows have a pattern of gaps of their own, and no shuffle could move them.
    ScatteredGaps,
    /// Whether the rows vary in the same way across the sets, in size or in direction. It flips if they do.
    RowSizes,
}

/// What is known of a study before its values are looked at.
#[derive(Default)]
pub(crate) struct Study {
    pub has_clusters: bool,
    pub has_survey_weights: bool,
    /// If no shuffle can allow for the covariates, the combination that is to blame.
    pub hard_covariates: Option<&'static str>,
    pub has_permutations: bool,
    pub cases: f64,
    pub is_categorical: bool,
    pub has_scattered_gaps: bool,
}

impl Study {
    /// The scheme and its reason. It stays [`Scheme::Auto`] where the sizes of the rows must decide.
    pub(crate) fn choose(&self, asked: Scheme) -> Result<(Scheme, SchemeReason)> {
        let needs_flips = [
            (self.has_clusters.then_some("shuffles with clusters"), SchemeReason::Clusters),
            (self.has_survey_weights.then_some("shuffles with survey weights"), SchemeReason::SurveyWeights),
            (self.hard_covariates, SchemeReason::Covariates),
        ];
        let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
        match (needs_flips.into_iter().find_map(|(combination, reason)| Some((combination?, reason))), asked) {
            (Some((combination, _)), _) if self.has_permutations => {
                refuse(combination, "drop permutations, and let the test flip signs")
            }
            (Some((combination, _)), Scheme::Shuffle) => refuse(combination, "use scheme=\"flip\" or \"auto\""),
            (Some((_, reason)), _) => Ok((Scheme::Flip, reason)),
            (None, Scheme::Flip) if self.has_permutations => refuse("permutations with scheme=\"flip\"", "drop one"),
            (None, Scheme::Shuffle | Scheme::Flip) => Ok((asked, SchemeReason::Asked)),
            _ if self.has_permutations => Ok((Scheme::Shuffle, SchemeReason::Permutations)),
            _ if self.cases < FEWEST_TO_FLIP => Ok((Scheme::Shuffle, SchemeReason::FewRows)),
            _ if self.is_categorical => Ok((Scheme::Shuffle, SchemeReason::Categorical)),
            _ if self.has_scattered_gaps => Ok((Scheme::Flip, SchemeReason::ScatteredGaps)),
            _ => Ok((Scheme::Auto, SchemeReason::RowSizes)),
        }
    }
}

impl Scheme {
    /// Settles [`Self::Auto`] by whether the rows are uneven.
    pub(crate) fn or_by_sizes(self, are_uneven: impl FnOnce() -> Result<bool>) -> Result<Self> {
        Ok(match self {
            Self::Auto if are_uneven()? => Self::Flip,
            Self::Auto => Self::Shuffle,
            settled => settled,
        })
    }
}

/// How many distinct replicates a design allows.
#[derive(Clone, Copy)]
pub(crate) struct Arrangements {
    scheme: Scheme,
    logarithm: f64,
}

impl Arrangements {
    /// Of sets that are each shuffled within their groups. `weight` counts the cases at a position.
    pub(crate) fn of_shuffles<'a>(
        groups: impl IntoIterator<Item = &'a Labelling>,
        weight: impl Fn(usize) -> f64,
    ) -> Self {
        let sizes = groups.into_iter().flat_map(|groups| groups.totals(&weight));
        Self { scheme: Scheme::Shuffle, logarithm: sizes.map(ln_factorial).sum() }
    }

    /// Of `sets` sets whose `units` are flipped. To flip all of a set changes nothing.
    pub(crate) fn of_flips(units: &Labelling, sets: usize) -> Self {
        Self { scheme: Scheme::Flip, logarithm: (units.count.saturating_sub(1) * sets) as f64 * std::f64::consts::LN_2 }
    }

    /// Warns if there are fewer than `requested`.
    pub(crate) fn warning(self, requested: usize) -> Option<Warning> {
        let distinct = self.logarithm.exp().round();
        (distinct < requested as f64).then_some(match self.scheme {
            Scheme::Flip => Warning::FewFlips { distinct: distinct as u64, requested },
            _ => Warning::FewShuffles { distinct: distinct as u64, requested },
        })
    }
}
