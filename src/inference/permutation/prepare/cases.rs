//! Prepares a test of cases.

use super::columns::Columns;
use super::dispersion::overdispersion;
use super::flipped::FlippedSets;
use super::methods::choose_methods;
use super::shuffled::{self, ResidualShuffles};
use super::subject::Subject;
use super::{FirstStage, PreparedTest, SchemeReport, items, sparse};
use crate::data::{Inputs, Labelling, Prepared, Sample};
use crate::estimator::Estimator;
use crate::inference::permutation::kernels::Stage;
use crate::inference::permutation::moves::{Exchangeability, Study, shared_gaps};
use crate::inference::permutation::{PermutationTest, Scheme};
use crate::linalg::map_pieces;
use crate::whitening::Decomposition;
use crate::{Error, Result, Warning};

pub(super) fn prepare(
    test: &PermutationTest,
    fit: &dyn Estimator,
    inputs: &Inputs,
    sample: &Sample,
    seed: u64,
) -> Result<PreparedTest> {
    let data = &inputs.data;
    data.require_cases(sample)?;
    if test.permutations.is_some() && data.covariates.is_some() {
        return Err(Error::NoValidScheme {
            combination: "permutations with covariates",
            remedy: "drop permutations, and let the test move residuals",
        });
    }
    let exchangeability = Exchangeability::new(&fit.training().recipe, data, sample, test.strata.as_deref())?;
    let clusters = Labelling::of_clusters(data, sample, test.clusters.as_deref())?;
    let (has_clusters, has_permutations) = (clusters.is_some(), test.permutations.is_some());
    let (scheme, reason) =
        Study { has_clusters, has_permutations, ..exchangeability.study(data, sample) }.choose(test.scheme)?;

    let report = |schemes: Vec<Scheme>, first: &FirstStage, dispersion: Option<Warning>| SchemeReport {
        warnings: shared_gaps(&exchangeability.recipe.layout, data, sample)
            .filter(|_| schemes.len() > 1)
            .into_iter()
            .chain(dispersion)
            .collect(),
        schemes,
        reason,
        n_strata: exchangeability.strata.count,
        has_covariates: exchangeability.recipe.regress,
        arrangements: first.arrangements,
    };
    if scheme == Scheme::Shuffle && inputs.constraints.is_none() && items::applies(test, fit, &exchangeability) {
        let (first, columns) = items::first_stage(test, fit, &fit.training().prepared(data, sample), &exchangeability)?;
        let report = report(vec![scheme; columns.count()], &first, None);
        return PreparedTest::of_stages(test, (first, Vec::new()), &columns, report, seed);
    }

    let (prepared, _) = exchangeability.recipe.prepare_within(data, sample, exchangeability.within())?;
    let decomposition = exchangeability.recipe.decompose(&prepared, &[])?;
    let columns = columns_of(test, fit, &prepared, &decomposition, &exchangeability.strata)?;
    let mut whitenings = columns.whitenings(&decomposition)?;
    sparse::add_earlier(&columns, &prepared, &decomposition, &mut whitenings)?;
    let subject = Subject {
        prepared: &prepared,
        decomposition: &decomposition,
        exchangeability: &exchangeability,
        columns: &columns,
        whitenings,
    };

    let schemes = scheme_of_each(&subject, scheme, fit.chosen())?;
    let stages = stages(test, &subject, &schemes, clusters.as_ref())?;
    let dispersion = if has_clusters { None } else { overdispersion(inputs, &prepared, &decomposition)? };
    let report = report(schemes, &stages.0, dispersion);
    PreparedTest::of_stages(test, stages, &columns, report, seed)
}

fn columns_of(
    test: &PermutationTest,
    fit: &dyn Estimator,
    prepared: &Prepared,
    decomposition: &Decomposition,
    strata: &Labelling,
) -> Result<Columns> {
    let (training, ranks) = (fit.training(), decomposition.ranks());
    if let Some(set) = ranks.iter().zip(&training.ranks).position(|(&rank, &before)| rank == 0 && before > 0) {
        return Err(Error::ExplainedByCovariates { set: training.layout().names[set].clone() });
    }
    let (count, problem) = (fit.n_tested(), fit.problem());
    Columns::check_ranks(decomposition, count, &problem)?;
    let methods = choose_methods(test, prepared, &ranks, strata, count, &problem)?;
    Ok(Columns::new(test, fit, methods, problem.plain_size(decomposition)))
}

/// A restricted component shares the rows of the first, and so its scheme. Ridge number `chosen` decides for all.
fn scheme_of_each(subject: &Subject, scheme: Scheme, chosen: usize) -> Result<Vec<Scheme>> {
    // Only flips can take the residuals of a later component around gaps.
    let has_gaps = subject.prepared.layout.has_gaps();
    let settle = |a: usize| scheme.or_by_sizes(|| Ok((a > 0 && has_gaps) || subject.has_uneven_rows(chosen, a)?));
    let (first, columns) = (settle(0)?, subject.columns);
    (0..columns.methods.len()).map(|a| if a > 0 && columns.is_stepwise(a) { settle(a) } else { Ok(first) }).collect()
}

/// The first stage, and one for each stepwise component at each ridge.
fn stages(
    test: &PermutationTest,
    subject: &Subject,
    schemes: &[Scheme],
    clusters: Option<&Labelling>,
) -> Result<(FirstStage, Vec<Stage>)> {
    if subject.columns.problem.selection.is_some() {
        let flipped = schemes.contains(&Scheme::Flip).then(|| FlippedSets::new(subject, clusters, 0)).transpose()?;
        let overall =
            flipped.as_ref().filter(|_| schemes[0] == Scheme::Flip).map(|sets| sets.first_stage(subject.columns));
        let overall = overall.unwrap_or_else(|| shuffled::first_stage(test, subject))?;
        return Ok((overall, sparse::stages(test, subject, schemes, flipped.as_ref())?));
    }
    let later = |scheme: Scheme| {
        let components = (0..schemes.len()).filter(|&a| subject.columns.is_stepwise(a) && schemes[a] == scheme);
        components.flat_map(|a| (0..subject.whitenings.len()).map(move |index| (index, a))).collect::<Vec<_>>()
    };
    let (shuffled, flipped) = (later(Scheme::Shuffle), later(Scheme::Flip));
    let (count, mut stages, mut first) = (shuffled.len() + flipped.len(), Vec::new(), None);
    if !shuffled.is_empty() {
        let residuals = ResidualShuffles::new(subject, count)?;
        stages = shuffled.into_iter().map(|(index, a)| residuals.later_stage(index, a)).collect::<Result<_>>()?;
    }
    if schemes.contains(&Scheme::Flip) {
        let sets = FlippedSets::new(subject, clusters, count)?;
        let stage = |(index, a)| test.progress.check().and_then(|()| sets.later_stage(subject, index, a));
        stages.extend(map_pieces::<_, _, Result<Vec<_>>>(flipped, stage)?);
        first = (schemes[0] == Scheme::Flip).then(|| sets.first_stage(subject.columns));
    }
    Ok((first.unwrap_or_else(|| shuffled::first_stage(test, subject))?, stages))
}
