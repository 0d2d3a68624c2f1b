//! Turns a fit into the stages of its test.

use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

use super::exchangeability::{Exchangeability, ln_orders, shared_gaps};
use super::pvalues::tie_floor;
use super::stage::{Stage, Variant, two_largest_norms};
use super::test::{Ready, check_permutations};
use super::{Method, PermutationTest, Shuffles};
use crate::data::{Data, Labelling, Prepared, gap_patterns};
use crate::inference::{AnyFit, Plan};
use crate::linalg::{TheilBasis, add_product, largest_magnitude, orthonormal_basis, product, side_by_side, svd};
use crate::multiset::Preset;
use crate::redundancy::{CRITERION, PREDICTORS};
use crate::whitening::{Decomposition, Training, regressors};
use crate::{Error, Result, memory};

/// The bases with one row a case, and what Theil's residuals must remove from them.
struct Cases<'a> {
    rows: Array2<f64>,
    regressors: Array2<f64>,
    positions: Vec<usize>,
    design: &'a Exchangeability,
}

impl<'a> Cases<'a> {
    fn new(
        prepared: &Prepared,
        decomposition: &Decomposition,
        design: &'a Exchangeability,
        stages: usize,
    ) -> Result<Self> {
        let cases = prepared.sample()?.1.cases((stages + 4) * decomposition.size())?;
        let (rows, regressors) = (decomposition.rows(prepared)?, regressors(prepared, &design.strata)?);
        Ok(Self {
            rows: rows.select(Axis(0), &cases),
            regressors: regressors.select(Axis(0), &cases),
            positions: cases,
            design,
        })
    }

    /// Theil's residuals of `rows`, with `scores` among the regressors, and their groups.
    fn residuals(&self, rows: &Array2<f64>, scores: &Array2<f64>) -> Result<(Array2<f64>, Labelling)> {
        let basis = TheilBasis::new(&side_by_side(rows.nrows(), &[self.regressors.view(), scores.view()]))?;
        Ok((basis.residuals(rows), self.design.kept_groups(&self.positions, &basis)?))
    }

    /// What is left of the whitened sets after the `earlier` eigenvectors, which are columns.
    fn after(
        &self,
        decomposition: &Decomposition,
        factors: &Array1<f64>,
        earlier: &ArrayRef2<f64>,
    ) -> Result<(Array2<f64>, Labelling)> {
        let mut whitened = &self.rows * factors;
        let scores = product(&whitened, earlier);
        for set in &decomposition.sets {
            let span = orthonormal_basis(&earlier.slice(s![set.clone(), ..]))?;
            let along = product(&whitened.slice(s![.., set.clone()]), &span);
            add_product(whitened.slice_mut(s![.., set.clone()]), -1.0, &along, &span.t());
        }
        self.residuals(&whitened, &scores)
    }
}

pub(super) fn prepare(test: &PermutationTest, fit: &AnyFit, data: &Data, seed: u64) -> Result<Ready> {
    let (data, count) = (&fit.design(data)?.data, fit.n_components());
    let sample = fit.training().verify(data, "a permutation test")?;
    sample.require_whole()?;
    if test.permutations.is_some() && data.covariates.is_some() {
        return Err(Error::NoValidScheme {
            combination: "permutations with covariates",
            remedy: "drop permutations, and let the test shuffle residuals",
        });
    }
    let design = Exchangeability::new(&fit.training().recipe, data, &sample, test.strata.as_deref())?;
    let (prepared, _) = design.recipe.prepare_within(data, &sample, design.within())?;
    let decomposition = design.recipe.decompose(&prepared, &[])?;
    let two_sided = !matches!(fit, AnyFit::Multiset(fit) if fit.preset != Preset::Table);
    check_ranks(fit.training(), &decomposition, count, two_sided)?;
    let methods = choose_methods(test, &prepared, &decomposition, &design.strata, count, two_sided)?;

    let (grid, stepwise) = (fit.grid(), |a: &usize| *a > 0 && methods[*a] == Method::Stepwise);
    let later_stages = (0..count).filter(stepwise).count() * grid.len();
    let cases = (design.recipe.regress || later_stages > 0)
        .then(|| Cases::new(&prepared, &decomposition, &design, later_stages));
    let cases = cases.transpose()?;
    let (mut unit, mut variants, mut stages, mut scales) = (1.0, Vec::new(), Vec::new(), Vec::new());
    for (index, ridges) in grid.iter().enumerate() {
        let mut factors = decomposition.factors(ridges)?;
        if let AnyFit::Redundancy(_) = fit {
            let sizes = decomposition.bases[CRITERION].sizes();
            unit = largest_magnitude(&sizes);
            factors = factors.into_iter().chain(sizes / unit).collect();
        }
        let earlier = earlier_vectors(&decomposition, &factors, count - 1, two_sided)?;
        let first = index * (count + 1);
        for (a, cases) in (0..count).filter(stepwise).filter_map(|a| Some((a, cases.as_ref()?))) {
            let (rows, strata) = cases.after(&decomposition, &factors, &earlier.slice(s![.., ..a]))?;
            let variant =
                Variant::new(&Array1::ones(factors.len()), &earlier.slice(s![.., ..0]), vec![Some(first + a)], None);
            stages.push(Stage::of_rows(
                &rows,
                &decomposition.sets,
                &vec![strata; decomposition.sets.len()],
                vec![variant],
                false,
            )?);
        }
        let columns = (0..count).map(|a| (!stepwise(&a)).then_some(first + a)).collect();
        variants.push(Variant::new(&factors, &earlier, columns, Some(first + count)));
        let [largest, second] = two_largest_norms(&decomposition.sets, &factors.to_vec());
        scales.extend(std::iter::repeat_n(largest * second, count).chain([(largest * second).powi(2)]));
    }

    let sets = decomposition.sets.len();
    let (first_stage, ln_shuffles) = match cases.as_ref().filter(|_| design.recipe.regress) {
        Some(cases) => {
            let (rows, strata) = cases.residuals(&cases.rows, &Array2::zeros((cases.rows.nrows(), 0)))?;
            let ln_shuffles = (sets - 1) as f64 * ln_orders(&strata, |_| 1.0);
            (Stage::of_rows(&rows, &decomposition.sets, &vec![strata; sets], variants, two_sided)?, ln_shuffles)
        }
        None => {
            memory::require(2.0 * sets as f64 * sample.len() as f64, || format!("the shuffles of {sets} sets"))?;
            let shared = if test.permutations.is_some() { &design.strata } else { &design.groups };
            let groups: Vec<_> =
                (0..sets).map(|set| gap_patterns(prepared.layout, data, &sample, set, shared)).collect();
            if let Some(given) = &test.permutations {
                let cases = sample.cases(sets)?;
                let by_case: Vec<_> = groups[1..].iter().map(|groups| groups.select(&cases).labels).collect();
                check_permutations(given, &by_case.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            }
            let ln_shuffles =
                groups[1..].iter().map(|groups| ln_orders(groups, |position| sample.weight(position))).sum();
            let may_draw_tables = test.permutations.is_none();
            (
                Stage::of_sample(
                    &prepared,
                    &decomposition,
                    &design.strata,
                    &groups,
                    variants,
                    two_sided,
                    may_draw_tables,
                )?,
                ln_shuffles,
            )
        }
    };
    stages.push(first_stage);
    let mut shuffles = Shuffles { stages, width: scales.len(), seed, given: test.permutations.clone() };
    let (observed, n_strata, used_theil) = (shuffles.observed()?, design.strata.count, design.recipe.regress);
    let floors: Vec<f64> = observed.iter().zip(&scales).map(|(&value, &scale)| tie_floor(value, scale)).collect();
    shuffles.stages.iter_mut().for_each(|stage| stage.allow_shortcut(&floors));
    let warning = shared_gaps(prepared.layout, data, &sample).filter(|_| count > 1);
    Ok(Ready {
        plan: Plan::Shuffles(shuffles),
        observed,
        scales,
        unit,
        methods,
        n_strata,
        used_theil,
        ln_shuffles,
        warning,
    })
}

fn check_ranks(training: &Training, decomposition: &Decomposition, count: usize, two_sided: bool) -> Result<()> {
    let ranks = decomposition.ranks();
    if let Some(set) = ranks.iter().zip(&training.ranks).position(|(&rank, &before)| rank == 0 && before > 0) {
        return Err(Error::ExplainedByCovariates { set: training.layout().names[set].clone() });
    }
    let left = if two_sided { ranks[0].min(ranks[1]) } else { decomposition.size() };
    if left < count {
        return Err(Error::mismatch(format!(
            "within the strata and covariates only {left} of the {count} components exist; fit that many"
        )));
    }
    Ok(())
}

fn choose_methods(
    test: &PermutationTest,
    prepared: &Prepared,
    decomposition: &Decomposition,
    strata: &Labelling,
    count: usize,
    two_sided: bool,
) -> Result<Vec<Method>> {
    let layout = prepared.layout;
    let least_rank = decomposition.ranks().into_iter().min().unwrap_or(0);
    let obstacle = |a: usize| match () {
        () if two_sided => Some("method=\"stepwise\" in prediction or correspondence analysis"),
        () if layout.has_gaps() => Some("method=\"stepwise\" with passive missing cells"),
        () if !layout.blocks_in(&layout.main_columns()).all(|block| block.is_numeric()) => {
            Some("method=\"stepwise\" with categorical or spline columns")
        }
        () if a >= least_rank => Some("method=\"stepwise\" past the smallest rank of a set"),
        () => None,
    };
    // Theil's residuals cost each stratum a row.
    let is_worthwhile = test.permutations.is_none() && prepared.preparation.total >= 4.0 * strata.count as f64;
    let choose = |a: usize| match (test.method, obstacle(a)) {
        (Method::Stepwise, Some(combination)) if a > 0 => {
            Err(Error::NoValidScheme { combination, remedy: "use method=\"restricted\" or \"auto\"" })
        }
        (Method::Auto, None) if is_worthwhile => Ok(Method::Stepwise),
        (Method::Auto, _) => Ok(Method::Restricted),
        (method, _) => Ok(method),
    };
    (0..count).map(choose).collect()
}

/// The leading eigenvectors of E; or if `two_sided`, the left over the right singular vectors.
fn earlier_vectors(
    decomposition: &Decomposition,
    factors: &Array1<f64>,
    count: usize,
    two_sided: bool,
) -> Result<Array2<f64>> {
    if count == 0 {
        return Ok(Array2::zeros((decomposition.size(), 0)));
    }
    if !two_sided {
        return Ok(decomposition.leading(factors, count)?.vectors);
    }
    let found = svd(&decomposition.whitened_block(factors, PREDICTORS, CRITERION))?.truncated(count);
    Ok(side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes())
}
