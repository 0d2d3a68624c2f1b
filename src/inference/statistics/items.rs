//! Prepares the shuffles of items of which one has hundreds of levels, without a basis for any.

use super::columns::TestColumns;
use super::components::Step;
use super::{FirstStages, PreparedTest, Report, Task, methods};
use crate::Result;
use crate::inference::kernels::{Material, Readout, Stage};
use crate::inference::null::{Choice, Exchangeability, Null, Rows, repeats_rows};
use crate::linalg::{largest_magnitude, offsets};

/// Whether the items need neither residuals nor strata, and their problem is a plain one.
fn applies(task: &Task, exchangeability: &Exchangeability) -> bool {
    let Task { test, fit, inputs, .. } = task;
    let ranks = &fit.training().ranks;
    // Past the smallest rank of two sets, the constants of the items would pass for components.
    let have_room = ranks.len() > 2 || ranks.iter().all(|&rank| rank >= fit.n_components());
    let is_plain =
        fit.problem().coupling.is_complete() && exchangeability.within().is_none() && exchangeability.places.is_none();
    fit.training().recipe.works_by_tables()
        && is_plain
        && have_room
        && inputs.constraints.is_none()
        && test.takes_shortcuts
        && !test.permutations.as_ref().is_some_and(repeats_rows)
}

/// `None` unless the cases of such items trade places as they are, each item's on its own.
pub(super) fn prepare(task: &Task, exchangeability: &Exchangeability, choice: Choice) -> Result<Option<PreparedTest>> {
    let Some(way) = choice.way.filter(|_| applies(task, exchangeability)) else { return Ok(None) };
    let prepared = task.fit.training().prepared(&task.inputs.data, &task.sample);
    let ranks = prepared.item_ranks();
    let rows = Rows::of_sample(&prepared, exchangeability, ranks.len(), &task.test.progress)?;
    let columns = TestColumns::new(task, methods::choose(task, &prepared, &ranks, &rows.strata)?, 1.0)?;
    let null = Null::without_values(way, &rows, &columns.leaders, task.test.permutations.as_ref(), ranks.len())?;
    let Some(null) = null.filter(Null::moves_each_set_alone) else { return Ok(None) };

    let count = columns.count();
    let roots: Vec<_> =
        columns.grid.iter().map(|ridges| exchangeability.recipe.item_roots(&prepared, ridges)).collect();
    let mut by_ridge = Vec::new();
    let mut scales = Vec::new();
    for (index, roots) in roots.iter().enumerate() {
        let column = |component| Some(columns.column(Step { index, component }));
        // The costs that decide how cases move ask only whether there are earlier vectors.
        let earlier = vec![Vec::new(); count - 1];
        by_ridge.push(Readout { earlier, ..Readout::of_columns((0..count).map(column).collect(), column(count)) });
        let norm = |set: usize| {
            let counts = prepared.preparation.counts(prepared.layout.sets[set].clone());
            largest_magnitude(&(counts.sqrt() * &roots[set].diagonal))
        };
        let scale = norm(0) * norm(1);
        scales.extend(std::iter::repeat_n(scale, count).chain([scale * scale]));
    }
    let readouts = columns.readouts(&offsets(ranks), by_ridge);
    let stage = Stage::choose(Material::Items { prepared: &prepared, roots, readouts }, &null)?;
    let report = Report {
        methods: columns.methods.clone(),
        leaders: columns.leaders.clone(),
        ..Report::of_pair(count, &null, choice.reason)
    };
    task.of_stages(FirstStages { stages: vec![stage], scales, residuals: None }, Vec::new(), &columns, report).map(Some)
}
