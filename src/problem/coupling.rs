//! Which sets should agree, and how much each pair counts.

use std::sync::Arc;

use ndarray::Array2;

/// The weight C_jk of each block.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Coupling {
    /// Symmetric and not negative. `None` is ones off the diagonal and zeros on it.
    pub weights: Option<Arc<Array2<f64>>>,
}

impl Coupling {
    /// Whether all pairs count alike and no set's own block does. The fast kernels need that.
    pub(crate) fn is_complete(&self) -> bool {
        self.weights.is_none()
    }

    pub(crate) fn weight(&self, first: usize, second: usize) -> f64 {
        self.weights.as_ref().map_or(f64::from(first != second), |weights| weights[[first, second]])
    }

    /// For each of `sets` sets, the first of those that a test must move with it.
    ///
    /// Sets without a link may well be related, so the null must keep them together. They form
    /// the fewest groups that have no link inside.
    pub(crate) fn leaders(&self, sets: usize) -> Vec<usize> {
        let mut leaders = Vec::with_capacity(sets);
        if self.is_complete() {
            leaders.extend(0..sets);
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
        Coupling { weights: Some(Array2::from_shape_fn((sets, sets), linked).into()) }.leaders(sets)
    }

    #[test]
    fn sets_without_a_link_move_together_in_the_fewest_groups() {
        assert_eq!(Coupling::default().leaders(3), [0, 1, 2]);
        assert_eq!(leaders(4, &[(0, 2), (1, 2), (3, 2)]), [0, 0, 2, 0]);
        // Taken in order, this chain would need three groups.
        assert_eq!(leaders(4, &[(0, 2), (2, 3), (3, 1)]), [0, 1, 1, 0]);
        assert_eq!(leaders(5, &[(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]), [0, 1, 0, 1, 4]);
    }
}
