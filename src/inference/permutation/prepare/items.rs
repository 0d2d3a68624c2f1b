//! Prepares the shuffles of items of which one has hundreds of levels, without a basis for any.

use super::FirstStage;
use super::columns::Columns;
use super::methods::choose_methods;
use super::shuffled::groups_of_sample;
use crate::Result;
use crate::data::Prepared;
use crate::estimator::Estimator;
use crate::inference::permutation::PermutationTest;
use crate::inference::permutation::kernels::{Readout, Stage};
use crate::inference::permutation::moves::Exchangeability;
use crate::linalg::{largest_magnitude, offsets};

/// Whether the items need neither residuals nor strata, and their problem is a plain one.
pub(super) fn applies(test: &PermutationTest, fit: &dyn Estimator, exchangeability: &Exchangeability) -> bool {
    let (problem, ranks) = (fit.problem(), &fit.training().ranks);
    // Past the smallest rank of two sets, the constants of the items would pass for components.
    let have_room = ranks.len() > 2 || ranks.iter().all(|&rank| rank >= fit.n_components());
    let is_plain = problem.coupling.is_complete() && exchangeability.within().is_none() && test.takes_shortcuts;
    fit.training().recipe.works_by_tables() && is_plain && have_room
}

pub(super) fn first_stage(
    test: &PermutationTest,
    fit: &dyn Estimator,
    prepared: &Prepared,
    exchangeability: &Exchangeability,
) -> Result<(FirstStage, Columns)> {
    let (ranks, count) = (prepared.item_ranks(), fit.n_tested());
    let methods = choose_methods(test, prepared, &ranks, &exchangeability.strata, count, &fit.problem())?;
    let columns = Columns::new(test, fit, methods, 1.0);
    let roots: Vec<_> = columns.grid.iter().map(|ridges| exchangeability.recipe.item_roots(prepared, ridges)).collect();
    let (mut by_ridge, mut scales) = (Vec::new(), Vec::new());
    for (index, roots) in roots.iter().enumerate() {
        let own = (0..count).map(|a| Some(columns.column(index, a))).collect();
        // The costs that decide how cases move ask only whether there are earlier vectors.
        by_ridge.push(Readout {
            earlier: vec![Vec::new(); count - 1],
            ..Readout::of_columns(own, Some(columns.column(index, count)))
        });
        let norm = |set: usize| {
            largest_magnitude(
                &(prepared.preparation.counts(prepared.layout.sets[set].clone()).sqrt() * &roots[set].diagonal),
            )
        };
        let scale = norm(0) * norm(1);
        scales.extend(std::iter::repeat_n(scale, count).chain([scale * scale]));
    }
    let (groups, arrangements) = groups_of_sample(test, prepared, exchangeability, &columns)?;
    let stage = Stage::of_items(
        prepared,
        &groups,
        columns.readouts(&offsets(ranks), by_ridge),
        roots,
        test.permutations.is_none(),
    )?;
    Ok((FirstStage { stage, scales, arrangements }, columns))
}
