//! The choice between shuffles and flips.

use crate::remedy::Remedy;
use crate::{Error, Result};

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
    /// Earlier scores lean on large rows and hide how large they are, so a later component is flipped.
    EarlierScores,
    /// Rows in time need flips of their patterns.
    Time,
    /// So do rows that have positions.
    Positions,
}

/// A [`Scheme`] that is settled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    Shuffle,
    Flip,
}

impl From<Way> for Scheme {
    fn from(way: Way) -> Self {
        match way {
            Way::Shuffle => Self::Shuffle,
            Way::Flip => Self::Flip,
        }
    }
}

/// What is known of a study before its values are looked at.
#[derive(Default)]
pub(crate) struct Circumstances {
    /// If the rows have places, the reason that those give.
    pub places: Option<SchemeReason>,
    pub has_clusters: bool,
    pub has_survey_weights: bool,
    /// If no shuffle can allow for the covariates, the combination that is to blame.
    pub hard_covariates: Option<&'static str>,
    pub has_permutations: bool,
    pub cases: f64,
    pub is_categorical: bool,
    pub has_scattered_gaps: bool,
}

/// What the circumstances have decided.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    /// `None` where the sizes of the rows must decide.
    pub way: Option<Way>,
    pub reason: SchemeReason,
}

impl Circumstances {
    pub(crate) fn choose(&self, asked: Scheme) -> Result<Choice> {
        let asked = match asked {
            Scheme::Auto => None,
            Scheme::Shuffle => Some(Way::Shuffle),
            Scheme::Flip => Some(Way::Flip),
        };
        let needs_flips = [
            (self.places.and(Some("shuffles in time or space")), self.places.unwrap_or_default()),
            (self.has_clusters.then_some("shuffles with clusters"), SchemeReason::Clusters),
            (self.has_survey_weights.then_some("shuffles with survey weights"), SchemeReason::SurveyWeights),
            (self.hard_covariates, SchemeReason::Covariates),
        ];
        let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
        let settle = |way, reason| Ok(Choice { way: Some(way), reason });
        match (needs_flips.into_iter().find_map(|(combination, reason)| Some((combination?, reason))), asked) {
            _ if self.has_permutations && self.places.is_some() => {
                refuse("permutations with a study of time or positions", Remedy::DropPermutations.words())
            }
            (Some((combination, _)), _) if self.has_permutations => {
                refuse(combination, "drop permutations, and let the test flip signs")
            }
            (Some((combination, _)), Some(Way::Shuffle)) => refuse(combination, Remedy::Flip.words()),
            (Some((_, reason)), Some(Way::Flip) | None) => settle(Way::Flip, reason),
            (None, Some(Way::Flip)) if self.has_permutations => refuse("permutations with flips", "drop one"),
            (None, Some(way)) => settle(way, SchemeReason::Asked),
            (None, None) if self.has_permutations => settle(Way::Shuffle, SchemeReason::Permutations),
            (None, None) if self.cases < FEWEST_TO_FLIP => settle(Way::Shuffle, SchemeReason::FewRows),
            (None, None) if self.is_categorical => settle(Way::Shuffle, SchemeReason::Categorical),
            (None, None) if self.has_scattered_gaps => settle(Way::Flip, SchemeReason::ScatteredGaps),
            (None, None) => Ok(Choice { way: None, reason: SchemeReason::RowSizes }),
        }
    }
}

impl Choice {
    /// Settles an open choice by whether the rows are uneven.
    pub(crate) fn or_by_sizes(self, are_uneven: impl FnOnce() -> Result<bool>) -> Result<Way> {
        Ok(match self.way {
            Some(way) => way,
            None if are_uneven()? => Way::Flip,
            None => Way::Shuffle,
        })
    }

    /// For a restricted component, after the `first` has been settled. A strong one may hide the sizes of the rows.
    pub(crate) fn after_restricted(self, first: Way) -> Self {
        match first {
            Way::Shuffle => self,
            Way::Flip => Self { way: Some(first), ..self },
        }
    }

    /// For a component whose earlier scores hide the sizes of the rows: flips wherever it may.
    pub(crate) fn after_linked_scores(self) -> Self {
        self.way.map_or(Self { way: Some(Way::Flip), reason: SchemeReason::EarlierScores }, |_| self)
    }
}
