//! The one choice of a kernel. It goes by a cost model of the data, never of the machine, so that a seed fixes the result.

use ndarray::{Array2, Axis, s};

use super::dual::Dual;
use super::groups::GroupSums;
use super::levels::{Levels, MOST_LEVELS};
use super::readout::Readouts;
use super::regression::Regression;
use super::sparse::SparseTurns;
use super::stage::{Kernel, Stage};
use super::vectors::Vectors;
use crate::Result;
use crate::data::{Prepared, distinct_rows};
use crate::inference::null::{Moves, Null};
use crate::linalg::kernels::Panel;
use crate::linalg::{Patched, map_pieces, row_major};
use crate::resample::with_negatives;
use crate::whitening::Decomposition;

/// What a statistic hands to the kernels.
pub(crate) enum Material<'a> {
    /// The bases of a sample whose cases move as they are.
    Sample {
        prepared: &'a Prepared<'a>,
        decomposition: &'a Decomposition,
        readouts: Readouts,
    },
    /// The same for items that have no bases, with their roots at each ridge.
    Items {
        prepared: &'a Prepared<'a>,
        roots: Vec<Vec<Patched>>,
        readouts: Readouts,
    },
    /// The bases of the rows that move, side by side.
    Bases {
        rows: &'a Array2<f64>,
        readouts: Readouts,
    },
    Sparse(SparseTurns),
    Regression(Regression),
    Groups(GroupSums),
}

impl Stage {
    /// The cheapest stage for some `material` under a `null`.
    pub(crate) fn choose(material: Material, null: &Null) -> Result<Self> {
        match material {
            Material::Sample { prepared, decomposition, readouts } => {
                of_sample(prepared, decomposition, readouts, null)
            }
            Material::Items { prepared, roots, readouts } => Self::of_items(prepared, null, readouts, roots),
            Material::Bases { rows, readouts } => of_bases(rows, null.moves()?, readouts),
            Material::Sparse(sparse) => Ok(sparse.into_stage(null.moves()?)),
            Material::Regression(regression) => Ok(regression.into_stage(null.moves()?)),
            Material::Groups(sums) => Ok(sums.into_stage(null.moves()?)),
        }
    }
}

/// Counts the levels of sets with few distinct rows, and else lists the cases.
fn of_sample(prepared: &Prepared, decomposition: &Decomposition, readouts: Readouts, null: &Null) -> Result<Stage> {
    let (data, sample) = prepared.sample()?;
    let sets = decomposition.sets.len();
    let groups = null.exchanged().expect("the cases move as they are");
    let levels_of = |set| distinct_rows(prepared.layout, data, sample, set, &null.rows.strata, MOST_LEVELS);
    let may_count = (readouts.general.is_none() || readouts.adds_own_blocks()) && null.moves_each_set_alone();
    // To draw tables would give own blocks other replicates than they have always had.
    let may_draw = null.is_drawn && readouts.general.is_none();
    if let Some(levels) = may_count.then(|| (0..sets).map(levels_of).collect::<Option<Vec<_>>>()).flatten()
        && let Some((cost, draws)) = Levels::choice(&readouts, &levels, groups, sample.total(), may_draw)
    {
        let cases = if draws { None } else { Some(sample.cases(2 * sets)?) };
        let kernel = Kernel::Levels(Levels::new(prepared, decomposition, &levels, groups, cases.as_deref())?);
        let moves = if draws { Moves::of_tables() } else { null.moves()? };
        return Ok(Stage { readouts, moves, kernel, cost });
    }
    let mut rows = decomposition.rows(prepared)?;
    let cases = sample.cases(2 * decomposition.size() + 10 * sets)?;
    if sample.is_weighted() {
        rows = rows.select(Axis(0), &cases);
    }
    of_bases(&rows, null.moves()?, readouts)
}

/// For `rows` that are one a case.
pub(super) fn of_bases(rows: &Array2<f64>, moves: Moves, readouts: Readouts) -> Result<Stage> {
    if let Some((readouts, rows, moves)) = readouts.as_two_sides(rows, &moves) {
        return of_bases(&rows, moves, readouts);
    }
    let cases = rows.nrows() as f64;
    let by_rows = readouts.rows_cost(cases);
    let by_vectors = readouts.vectors_cost(cases);
    let part = |set: &std::ops::Range<usize>| Panel::copy_of(&rows.slice(s![.., set.clone()]));
    let (kernel, cost) = if let Some(dual) = Dual::new(rows, &readouts) {
        (Kernel::Dual(dual), rows.len() as f64 * cases / 16.0)
    } else if let Some(coupling) = readouts.general.clone().filter(|_| !readouts.adds_own_blocks()) {
        (Kernel::General(row_major(rows.clone()), coupling), 4.0 * by_rows)
    } else if by_vectors < by_rows && readouts.general.is_none() {
        (Kernel::Vectors(Vectors::new(map_pieces(&readouts.sets, part), &readouts)?), by_vectors)
    } else {
        let gathered = |(set, part)| if set > 0 && moves.negates() { with_negatives(&part) } else { part };
        (Kernel::Rows(readouts.sets.iter().map(part).enumerate().map(gathered).collect(), None), by_rows)
    };
    Ok(Stage { readouts, moves, kernel, cost })
}
