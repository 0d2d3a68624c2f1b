//! The stages of components that are tested by shuffles.

use ndarray::{Array1, Array2, Axis};

use super::FirstStage;
use super::columns::Columns;
use super::subject::Subject;
use crate::Result;
use crate::data::{Labelling, Prepared};
use crate::inference::permutation::PermutationTest;
use crate::inference::permutation::kernels::{Moves, Readouts, Stage};
use crate::inference::permutation::moves::{Arrangements, Exchangeability, check_permutations};
use crate::linalg::{TheilBasis, side_by_side};
use crate::resample::Groups;
use crate::whitening::regressors;

/// The bases with one row a case, and what Theil's residuals must remove from them.
pub(super) struct ResidualShuffles<'a> {
    subject: &'a Subject<'a>,
    rows: Array2<f64>,
    regressors: Array2<f64>,
    positions: Vec<usize>,
}

impl<'a> ResidualShuffles<'a> {
    /// For a test that will hold this many `stages`.
    pub(super) fn new(subject: &'a Subject<'a>, stages: usize) -> Result<Self> {
        let Subject { prepared, decomposition, exchangeability, .. } = subject;
        let positions = prepared.sample()?.1.cases((stages + 4) * decomposition.size())?;
        let rows = decomposition.rows(prepared)?.select(Axis(0), &positions);
        Ok(Self {
            subject,
            rows,
            regressors: regressors(prepared, &exchangeability.strata)?.select(Axis(0), &positions),
            positions,
        })
    }

    /// A stage of Theil's residuals of `rows`, with `scores` among the regressors, and their groups.
    fn stage(&self, [rows, scores]: [&Array2<f64>; 2], readouts: Readouts) -> Result<(Stage, Labelling)> {
        let basis = TheilBasis::new(&side_by_side(rows.nrows(), &[self.regressors.view(), scores.view()]))?;
        let groups = self.subject.exchangeability.kept_groups(&self.positions, &basis)?;
        let moves = Moves::Shuffles(vec![Groups::new(&groups); readouts.sets.len()]);
        Ok((Stage::of_rows(&basis.residuals(rows), moves, readouts)?, groups))
    }

    /// Stepwise component `a` at ridge number `index`.
    pub(super) fn later_stage(&self, index: usize, a: usize) -> Result<Stage> {
        let (sets, ones) = (&self.subject.decomposition.sets, Array1::ones(self.rows.ncols()));
        let readouts = self.subject.columns.of_later_stage(sets, &ones, index, a);
        Ok(self.stage(self.subject.without_earlier(&self.rows, index, a)?.each_ref(), readouts)?.0)
    }
}

pub(super) fn first_stage(test: &PermutationTest, subject: &Subject) -> Result<FirstStage> {
    let Subject { decomposition, exchangeability, columns, whitenings, .. } = subject;
    let (readouts, scales) = columns.of_first_stage(&decomposition.sets, whitenings);
    let (stage, arrangements) = if exchangeability.recipe.regress {
        let residuals = ResidualShuffles::new(subject, 0)?;
        let (stage, groups) =
            residuals.stage([&residuals.rows, &Array2::zeros((residuals.rows.nrows(), 0))], readouts)?;
        (stage, Arrangements::of_shuffles(vec![&groups; columns.moving_groups()], |_| 1.0))
    } else {
        stage_of_sample(test, subject, readouts)?
    };
    Ok(FirstStage { stage, scales, arrangements })
}

/// Without covariates the cases move as they are, so they may be counted and not listed.
fn stage_of_sample(test: &PermutationTest, subject: &Subject, readouts: Readouts) -> Result<(Stage, Arrangements)> {
    let Subject { prepared, decomposition, exchangeability, columns, .. } = subject;
    let (groups, arrangements) = groups_of_sample(test, prepared, exchangeability, columns)?;
    let may_draw_tables = test.permutations.is_none();
    Ok((
        Stage::of_sample(prepared, decomposition, &exchangeability.strata, &groups, readouts, may_draw_tables)?,
        arrangements,
    ))
}

/// For each set, the positions that may trade places. Any given shuffles are checked against them.
pub(super) fn groups_of_sample(
    test: &PermutationTest,
    prepared: &Prepared,
    exchangeability: &Exchangeability,
    columns: &Columns,
) -> Result<(Vec<Labelling>, Arrangements)> {
    let (data, sample) = prepared.sample()?;
    let shared = if test.permutations.is_some() { &exchangeability.strata } else { &exchangeability.groups };
    let (mut groups, leaders) = (exchangeability.groups_by_set(data, sample, shared)?, columns.leaders());
    // Sets that move together must keep the gaps of each in place.
    for (set, &leader) in leaders.iter().enumerate().filter(|(set, leader)| set != *leader) {
        groups[leader] = groups[leader].clone().split_by(groups[set].labels.iter().map(|&label| label as u64));
    }
    if let Some(given) = &test.permutations {
        let cases = sample.cases(groups.len())?;
        let by_case: Vec<_> = groups[1..].iter().map(|groups| groups.select(&cases).labels).collect();
        check_permutations(given, &by_case.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
    }
    let moving = (1..groups.len()).filter(|&set| leaders[set] == set).map(|set| &groups[set]);
    let arrangements = Arrangements::of_shuffles(moving, |position| sample.weight(position));
    Ok((groups, arrangements))
}
