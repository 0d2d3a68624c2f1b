//! Splits what several sets of predictors explain into the parts that they have alone and share.

use ndarray::Array1;

use super::{PREDICTORS, Rda};
use crate::data::{Data, Set};
use crate::{Error, Result, Warning};

/// The result of [`Rda::partition_variance`]. Entry i concerns the sets whose bits are set in i + 1.
///
/// ```
/// use gcano::{Data, Rda, Set};
/// use ndarray::array;
///
/// let (soil, light) = (array![[1.], [2.], [3.], [4.], [5.], [6.]], array![[2.], [1.], [5.], [3.], [6.], [4.]]);
/// let growth = Set::numeric("growth", array![[2.], [3.], [5.], [6.], [9.], [9.]]);
/// let parts = Rda::new().partition_variance(&Data::new([Set::numeric("soil", soil), Set::numeric("light", light), growth]))?;
/// assert!((parts.fractions.sum() + parts.residual - 1.0).abs() < 1e-12);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VariancePartition {
    /// The rank of those sets together.
    pub df: Vec<usize>,
    /// Their R² together.
    pub r2: Array1<f64>,
    /// Their adjusted R² together.
    pub adjusted_r2: Array1<f64>,
    /// The adjusted R² that all of them share, and no other set does. It may be negative.
    pub fractions: Array1<f64>,
    /// 1 less the adjusted R² of all sets.
    pub residual: f64,
    /// What was suspicious about the data.
    pub warnings: Vec<Warning>,
}

impl Rda {
    /// As vegan's `varpart`. The sets of `data` are two to four sets of predictors, and last the responses.
    pub fn partition_variance(&self, data: &Data) -> Result<VariancePartition> {
        let Some((responses, sets)) = data.sets.split_last().filter(|(_, sets)| (2..=4).contains(&sets.len())) else {
            let found = data.sets.len().saturating_sub(1);
            return Err(Error::mismatch(format!(
                "a partition takes two to four sets of predictors, but there are {found}"
            )));
        };
        data.check_shape()?;
        let all = (1usize << sets.len()) - 1;
        let mut df = Vec::new();
        let mut r2 = Vec::new();
        let mut adjusted_r2 = Vec::new();
        let mut warnings = Vec::new();
        for chosen in 1..=all {
            let members: Vec<&Set> =
                (0..sets.len()).filter(|set| chosen >> set & 1 == 1).map(|set| &sets[set]).collect();
            let name = members.iter().map(|set| set.name()).collect::<Vec<_>>().join(" + ");
            let own = Data { sets: vec![Set::joined(&name, members), responses.clone()], ..data.clone() };
            let fit = self.clone().components(1).fit(&own)?;
            if fit.adjusted_r2().is_nan() {
                let rank = fit.ranks()[PREDICTORS];
                let rows = fit.n_cases();
                return Err(Error::mismatch(format!(
                    "'{name}' has no adjusted R²: that needs whole weights, and more than its {rank} dimensions plus 1 among the {rows} rows"
                )));
            }
            let fresh: Vec<Warning> = fit
                .warnings()
                .into_iter()
                .filter(|warning| chosen.is_power_of_two() && !warnings.contains(warning))
                .collect();
            warnings.extend(fresh);
            df.push(fit.ranks()[PREDICTORS]);
            r2.push(fit.r2());
            adjusted_r2.push(fit.adjusted_r2());
        }
        let together = |chosen: usize| chosen.checked_sub(1).map_or(0.0, |index| adjusted_r2[index]);
        // Inclusion and exclusion over the sets that share, with all others given.
        let fraction = |sharing: usize| {
            let sign = |part: usize| if part.count_ones() % 2 == 1 { 1.0 } else { -1.0 };
            (0..=all)
                .filter(|part| part & !sharing == 0)
                .map(|part| sign(part) * together(part | (all & !sharing)))
                .sum()
        };
        let fractions = (1..=all).map(fraction).collect();
        let residual = 1.0 - together(all);
        Ok(VariancePartition { df, r2: r2.into(), adjusted_r2: adjusted_r2.into(), fractions, residual, warnings })
    }
}
