//! Adjusts p-values for their number, in one pass over the candidates.

use super::counts::reach_counts;

/// Turns the observed and null values of one candidate into keys that compare across candidates:
/// the smaller, the more extreme.
///
/// The whole part counts the values that reach this one, as a p-value does. With more candidates
/// than shuffles nearly every shuffle has a count of 1 somewhere, and nothing could be significant.
/// So the fraction breaks ties by the standardized value. All values are treated alike, which
/// keeps the test exact.
pub(crate) fn rank_keys(values: &mut [f64], scale: f64) {
    let (counts, sorted) = reach_counts(values, scale);
    let mean = sorted.iter().sum::<f64>() / sorted.len() as f64;
    let deviation = (sorted.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / sorted.len() as f64).sqrt();
    for (key, count) in values.iter_mut().zip(counts) {
        let z = if deviation > 1e-12 * scale { (sorted[count - 1] - mean) / deviation } else { 0.0 };
        *key = count as f64 + 0.5 - 0.5 * z / (1.0 + z.abs());
    }
}

/// Westfall and Young's step-down smallest p.
///
/// A shuffle counts against a key k if some candidate whose observed key is at least k has a null
/// key of at most k there: that is, if k lies between that candidate's two keys. So each shuffle
/// needs only the union of these intervals, and no matrix of candidates × shuffles.
pub(crate) struct Family {
    observed: Vec<f64>,
    /// For each shuffle, disjoint closed intervals.
    covered: Vec<Vec<(f64, f64)>>,
}

impl Family {
    pub(crate) fn new(shuffles: usize) -> Self {
        Self { observed: Vec::new(), covered: vec![Vec::new(); shuffles] }
    }

    pub(crate) fn add(&mut self, observed: f64, null: impl Iterator<Item = f64>) {
        self.observed.push(observed);
        for (intervals, key) in self.covered.iter_mut().zip(null).filter(|&(_, key)| key <= observed) {
            let mut low = key;
            let mut high = observed;
            intervals.retain(|&(from, to)| {
                let apart = to < key || from > observed;
                if !apart {
                    (low, high) = (low.min(from), high.max(to));
                }
                apart
            });
            intervals.push((low, high));
        }
    }

    pub(crate) fn pvalues(&self) -> Vec<f64> {
        self.observed.iter().map(|key| key.floor() / (self.covered.len() + 1) as f64).collect()
    }

    pub(crate) fn step_down(&self) -> Vec<f64> {
        let (mut starts, mut ends): (Vec<f64>, Vec<f64>) = self.covered.iter().flatten().copied().unzip();
        starts.sort_unstable_by(f64::total_cmp);
        ends.sort_unstable_by(f64::total_cmp);
        let mut adjusted = vec![0.0; self.observed.len()];
        let mut running = 0;
        for index in ascending(&self.observed) {
            let key = self.observed[index];
            running =
                running.max(starts.partition_point(|&start| start <= key) - ends.partition_point(|&end| end < key));
            adjusted[index] = (1 + running) as f64 / (1 + self.covered.len()) as f64;
        }
        adjusted
    }
}

fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// Holm's adjustment, which needs the p-values alone.
pub(crate) fn holm(pvalues: &[f64]) -> Vec<f64> {
    let mut adjusted = pvalues.to_vec();
    let mut running = 0.0f64;
    for (rank, index) in ascending(pvalues).into_iter().enumerate() {
        running = running.max(pvalues[index] * (pvalues.len() - rank) as f64);
        adjusted[index] = running.min(1.0);
    }
    adjusted
}

/// Benjamini and Hochberg's adjustment.
pub(crate) fn false_discovery(pvalues: &[f64]) -> Vec<f64> {
    let mut adjusted = pvalues.to_vec();
    let mut running = 1.0f64;
    for (rank, index) in ascending(pvalues).into_iter().enumerate().rev() {
        running = running.min(pvalues[index] * pvalues.len() as f64 / (rank + 1) as f64);
        adjusted[index] = running;
    }
    adjusted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::generic_vector;

    #[test]
    fn equals_the_step_down_on_the_whole_matrix() {
        for (candidates, shuffles, coarseness) in [(1, 9, 1e9), (12, 40, 1e9), (30, 19, 3.0)] {
            let keys: Vec<Vec<f64>> = (0..candidates)
                .map(|j| {
                    let value =
                        |b| (coarseness * (generic_vector(j, b) + if b == 0 { j as f64 / 10.0 } else { 0.0 })).round();
                    let mut values: Vec<f64> = (0..=shuffles).map(value).collect();
                    rank_keys(&mut values, 1.0);
                    values
                })
                .collect();
            let mut family = Family::new(shuffles);
            keys.iter().for_each(|keys| family.add(keys[0], keys[1..].iter().copied()));
            let step = |own: &Vec<f64>| {
                (0..=shuffles).filter(|&b| keys.iter().any(|other| other[0] >= own[0] && other[b] <= own[0])).count()
            };
            for ((own, adjusted), raw) in keys.iter().zip(family.step_down()).zip(family.pvalues()) {
                let expected = keys.iter().filter(|other| other[0] <= own[0]).map(step).max().unwrap();
                assert_eq!(adjusted, expected as f64 / (shuffles + 1) as f64);
                assert!(adjusted >= raw);
            }
        }
    }
}
