//! The two regressions of a split plot: between the clusters' means, and within the clusters.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::design::TermList;
use super::variables::{Units, Variables};
use crate::data::Labelling;
use crate::inference::null::{Centring, Lack, cluster_sums, without_noise};
use crate::inference::{PermutationTest, Scheme};
use crate::linalg::{largest_magnitude, product, scale_rows, side_by_side, svd};
use crate::remedy::Remedy;
use crate::{Error, Result};

/// Each side has its variables and its terms.
pub(super) struct SplitPlot {
    pub within: (Variables, Vec<usize>),
    pub between: (Variables, Vec<usize>),
}

impl SplitPlot {
    pub(super) fn new(test: &PermutationTest, variables: Variables, list: &TermList, terms: &[usize]) -> Result<Self> {
        let clusters = whole_plots(test, &variables)?;
        let firsts = clusters.firsts();
        let is_constant = |column: ArrayView1<f64>| {
            let noise = 1e-12 * largest_magnitude(column);
            column.iter().zip(&clusters.labels).all(|(x, &own)| (x - column[firsts[own]]).abs() <= noise)
        };
        let (between, within): (Vec<usize>, Vec<usize>) = terms
            .iter()
            .partition(|&&term| list.columns[term].iter().all(|&j| is_constant(variables.predictors.column(j))));
        let (fixed, varying): (Vec<usize>, Vec<usize>) =
            (0..variables.covariates.ncols()).partition(|&j| is_constant(variables.covariates.column(j)));
        // An interaction with a term of whole plots is part of that term's effect on their means.
        let is_pure = |&term: &usize| !between.iter().any(|&lower| list.contains(term, lower));
        let pure = list.columns_of(&within.iter().copied().filter(is_pure).collect::<Vec<_>>());
        let parts = [variables.predictors.select(Axis(1), &pure), variables.covariates.select(Axis(1), &varying)];
        let pure = side_by_side(variables.units.len(), &[parts[0].view(), parts[1].view()]);

        let means = Means::new(&variables.units, &clusters, &pure)?;
        let of_means = Variables {
            names: variables.names.clone(),
            predictors: variables.predictors.select(Axis(0), &firsts),
            covariates: variables.covariates.select(Axis(0), &firsts).select(Axis(1), &fixed),
            responses: Arc::new(variables.responses.mapped(|values| means.of(values))),
            shares: None,
            lacks: vec![Lack::Nothing; clusters.count],
            units: Units {
                weights: variables.units.weights.as_ref().map(|_| means.totals.clone()),
                clusters: None,
                is_declared: true,
                ..variables.units.select(&firsts)
            },
        };
        let mut inside = variables.within(clusters.clone());
        // Shuffles within the plots take their rows to be exchangeable, which visits in time are not.
        inside.units.clusters.take_if(|_| test.scheme == Scheme::Shuffle);
        Ok(Self { within: (inside, within), between: (of_means, between) })
    }
}

/// The clusters, if they make a split plot.
fn whole_plots(test: &PermutationTest, variables: &Variables) -> Result<Labelling> {
    let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
    let units = &variables.units;
    match &units.clusters {
        _ if units.places.is_some() => {
            refuse("a split plot with positions", "declare the whole plots as clusters alone")
        }
        None => refuse("a split plot without clusters", Remedy::WholePlots.words()),
        Some(_) if test.permutations.is_some() => refuse("permutations in a split plot", "drop permutations"),
        Some(_) if variables.lacks.iter().any(|&lack| lack != Lack::Nothing) => {
            refuse("a split plot with gaps in the responses", "drop the rows that have them")
        }
        Some(clusters) if !clusters.lies_within(&units.strata) => {
            Err(Error::option("clusters", "must each lie within one stratum, where they are the plots of a split plot"))
        }
        Some(clusters) => Ok(clusters.clone()),
    }
}

/// The clusters' centred means, less what they owe to their mix of the terms within them. Visits that some
/// clusters lack would else pass for an effect between those.
struct Means<'a> {
    clusters: &'a Labelling,
    weights: Array1<f64>,
    totals: Array1<f64>,
    /// The slopes within clusters are the first, transposed, times the responses. The second has each cluster's mix.
    slopes: [Array2<f64>; 2],
    /// Without weights, what gives the means the sums of squares of their rows.
    size: f64,
}

impl<'a> Means<'a> {
    fn new(units: &Units, clusters: &'a Labelling, pure: &Array2<f64>) -> Result<Self> {
        let roots = units.roots();
        let weights = roots.pow2();
        let totals = Array1::from(clusters.totals(|row| weights[row]));
        let weighted = scale_rows(pure, &roots);
        let found = svd(&without_noise(Centring::new(clusters.clone(), &roots).of(&weighted), &weighted))?.above(1e-9);
        let mix = scale_rows(&cluster_sums(&scale_rows(pure, &weights), clusters), &totals.recip());
        let slopes = [scale_rows(&found.u, &roots), product(&mix, &found.v) / &found.s];
        let size = if units.weights.is_some() { 1.0 } else { (units.len() as f64 / clusters.count as f64).sqrt() };
        Ok(Self { clusters, weights, totals, slopes, size })
    }

    fn of(&self, values: &Array2<f64>) -> Array2<f64> {
        let sums = cluster_sums(&scale_rows(values, &self.weights), self.clusters);
        let [basis, mix] = &self.slopes;
        let means = scale_rows(&sums, &self.totals.recip()) - product(mix, &product(&basis.t(), values));
        (&means - &(means.sum_axis(Axis(0)) / means.nrows() as f64)) * self.size
    }
}
