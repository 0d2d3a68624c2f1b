//! Which sets should agree, and how much each pair counts.

use std::sync::Arc;

use ndarray::Array2;

use crate::error::require_non_negative;
use crate::linalg::{eigh, largest_magnitude, row_major};
use crate::{Error, Result, memory};

/// The search for the fewest groups goes one call deeper for each set.
const MOST_SEARCHED: usize = 2000;

/// The weight C_jk of each block.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Coupling {
    /// Symmetric, from 0 to 1, and 0 on the diagonal. `None` is ones off the diagonal.
    pub weights: Option<Arc<Array2<f64>>>,
    /// Whether each set's own block counts too.
    pub has_own_blocks: bool,
}

impl Coupling {
    /// From the user's design for sets with these `names`.
    pub(crate) fn of_design(design: &Array2<f64>, names: &[String]) -> Result<Self> {
        let sets = names.len();
        let refuse = |problem: String| Err(Error::option("design", problem));
        if design.dim() != (sets, sets) {
            let (rows, columns) = design.dim();
            return refuse(format!("must be {sets} × {sets}, for the {sets} sets, but is {rows} × {columns}"));
        }
        Self::require_room(sets)?;
        let mut weights = design.as_standard_layout().into_owned();
        weights.diag_mut().fill(0.0);
        weights.iter().try_for_each(|&weight| require_non_negative("design", weight))?;
        let largest = largest_magnitude(&weights);
        if let Some(((j, k), weight)) =
            weights.indexed_iter().find(|((j, k), x)| (*x - weights[[*k, *j]]).abs() > 1e-12 * largest)
        {
            let first = &names[j];
            let second = &names[k];
            let other = weights[[k, j]];
            return refuse(format!(
                "must be symmetric, but links '{first}' to '{second}' by {weight} and back by {other}"
            ));
        }
        if let Some(set) = weights.rows().into_iter().position(|row| row.sum() == 0.0) {
            return refuse(format!("leaves set '{}' unlinked; link it to another set, or drop it", names[set]));
        }
        let weights = (&weights + &weights.t()) / (2.0 * largest);
        let is_complete = weights.indexed_iter().all(|((j, k), &weight)| j == k || weight == 1.0);
        Ok(Self { weights: (!is_complete).then(|| Arc::new(row_major(weights))), has_own_blocks: false })
    }

    /// Checks the memory for the copies and the eigenvectors of a design of so many `sets`.
    pub(crate) fn require_room(sets: usize) -> Result<()> {
        memory::require(8.0 * (sets as f64).powi(2), || format!("a design of {sets} sets"))
    }

    /// All blocks count alike, those on the diagonal too.
    pub(crate) fn with_own_blocks() -> Self {
        Self { weights: None, has_own_blocks: true }
    }

    /// The largest eigenvalue of C off its diagonal.
    pub(crate) fn radius(&self, sets: f64) -> f64 {
        let of_weights = self.weights.as_ref().and_then(|weights| eigh(weights).ok());
        of_weights.map_or(sets - 1.0, |eigen| eigen.values[0])
    }

    /// If the problem is that of two sets, each made of some of these: for each set, whether it is in
    /// the second, and what it is multiplied by. A star is such a problem.
    pub(crate) fn as_two_sides(&self, sets: usize) -> Option<Vec<(bool, f64)>> {
        let is_second: Vec<bool> = (0..sets).map(|set| set > 0 && self.weight(0, set) > 0.0).collect();
        let second = is_second.iter().position(|&is_second| is_second).filter(|_| !self.has_own_blocks)?;
        let factor = |set: usize| {
            if is_second[set] { self.weight(0, set) } else { self.weight(set, second) / self.weight(0, second) }
        };
        let holds = |j: usize, k: usize| {
            let product = if is_second[j] == is_second[k] { 0.0 } else { factor(j) * factor(k) };
            (product - self.weight(j, k)).abs() < 1e-14
        };
        (0..sets)
            .all(|j| (0..j).all(|k| holds(j, k)))
            .then(|| (0..sets).map(|set| (is_second[set], factor(set))).collect())
    }

    /// Whether all pairs count alike and no set's own block does. The fast kernels need that.
    pub(crate) fn is_complete(&self) -> bool {
        self.weights.is_none() && !self.has_own_blocks
    }

    /// Whether any two linked sets have the same one of `leaders`, and so keep their tie in a test.
    pub(crate) fn links_within(&self, leaders: &[usize]) -> bool {
        let members = || (0..leaders.len()).filter(|&set| leaders[set] != set);
        members().any(|k| (0..k).any(|j| leaders[j] == leaders[k] && self.weight(j, k) > 0.0))
    }

    pub(crate) fn weight(&self, first: usize, second: usize) -> f64 {
        self.weights
            .as_ref()
            .map_or(f64::from(first != second || self.has_own_blocks), |weights| weights[[first, second]])
    }

    /// For each set, the sum of the `scores` of all sets, each times its link to that one.
    pub(crate) fn linked_sums(&self, scores: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let mut sums = vec![Array2::zeros(scores[0].dim()); scores.len()];
        if !self.is_complete() {
            for (set, sum) in sums.iter_mut().enumerate() {
                scores.iter().enumerate().for_each(|(other, own)| sum.scaled_add(self.weight(set, other), own));
            }
            return sums;
        }
        // Those before a set and those after. The total less its own would lose a much smaller set.
        let mut add_those_passed = |order: &mut dyn Iterator<Item = usize>| {
            order.fold(Array2::zeros(scores[0].dim()), |passed: Array2<f64>, set| {
                sums[set] += &passed;
                passed + &scores[set]
            });
        };
        add_those_passed(&mut (0..scores.len()));
        add_those_passed(&mut (0..scores.len()).rev());
        sums
    }

    /// For each of `sets` sets, the first of those that a test must move with it.
    ///
    /// Sets without a link may well be related, so the null must keep them together. They form
    /// the fewest groups that have no link inside.
    pub(crate) fn leaders(&self, sets: usize) -> Vec<usize> {
        let mut leaders = Vec::with_capacity(sets);
        if self.weights.is_none() {
            leaders.extend(0..sets);
            return leaders;
        }
        if sets > MOST_SEARCHED {
            for set in 0..sets {
                let mut is_free: Vec<bool> = (0..set).map(|other| leaders[other] == other).collect();
                (0..set)
                    .filter(|&other| self.weight(other, set) > 0.0)
                    .for_each(|other| is_free[leaders[other]] = false);
                leaders.push(is_free.iter().position(|&is_free| is_free).unwrap_or(set));
            }
            return leaders;
        }
        // Any grouping gives a valid test, so a search that grows too long settles for one group more.
        (1..=sets).find(|&groups| self.join(&mut leaders, sets, groups, &mut 100_000));
        leaders
    }

    /// Places the sets after those in `leaders`, with at most `spare` new groups, in a number of `steps`.
    fn join(&self, leaders: &mut Vec<usize>, sets: usize, spare: usize, steps: &mut usize) -> bool {
        let set = leaders.len();
        if set == sets {
            return true;
        }
        for leader in 0..=set {
            let is_free = |other: usize| leaders[other] != leader || self.weight(other, set) == 0.0;
            let fits = if leader == set { spare > 0 } else { leaders[leader] == leader && (0..set).all(is_free) };
            if !fits || *steps == 0 {
                continue;
            }
            *steps -= 1;
            leaders.push(leader);
            if self.join(leaders, sets, spare - usize::from(leader == set), steps) {
                return true;
            }
            leaders.pop();
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaders(sets: usize, links: &[(usize, usize)]) -> Vec<usize> {
        let linked = |(j, k)| f64::from(links.contains(&(j, k)) || links.contains(&(k, j)));
        Coupling { weights: Some(Array2::from_shape_fn((sets, sets), linked).into()), has_own_blocks: false }
            .leaders(sets)
    }

    #[test]
    fn sets_without_a_link_move_together_in_the_fewest_groups() {
        assert_eq!(Coupling::default().leaders(3), [0, 1, 2]);
        assert_eq!(leaders(4, &[(0, 2), (1, 2), (3, 2)]), [0, 0, 2, 0]);
        // Taken in order, this chain would need three groups.
        assert_eq!(leaders(4, &[(0, 2), (2, 3), (3, 1)]), [0, 1, 1, 0]);
        assert_eq!(leaders(MOST_SEARCHED + 1, &[(0, 2), (1, 2)])[..4], [0, 0, 2, 0]);
        assert_eq!(leaders(5, &[(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]), [0, 1, 0, 1, 4]);
    }
}
