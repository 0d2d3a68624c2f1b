//! Prepares a test whose given orders repeat rows. A replicate then has other means and variances than the data.

use ndarray::{Array3, s};

use super::subject::Subject;
use super::{PreparedTest, Report, Task};
use crate::Result;
use crate::inference::kernels::MovedFits;
use crate::inference::null::{Arrangements, Way, check_shape, repeated_rows};
use crate::inference::{Plan, SchemeReason};
use crate::linalg::scale_rows;

pub(super) fn prepare(task: &Task, subject: &Subject, orders: &Array3<u32>) -> Result<PreparedTest> {
    let Subject { prepared, decomposition, columns, .. } = *subject;
    let data = &task.inputs.data;
    if data.is_weighted() || task.inputs.constraints.is_some() {
        return Err(repeated_rows());
    }
    check_shape(orders, data.rows(), decomposition.sets.len() - 1)?;
    let whitenings = columns.whitenings(decomposition)?;
    let mut earlier = Vec::new();
    for whitening in &whitenings {
        let coefficients = scale_rows(&whitening.earlier, &whitening.factors);
        let own = decomposition.bases.iter().zip(&decomposition.sets);
        let weights = own.map(|(basis, set)| basis.weights(prepared, &coefficients.slice(s![set.clone(), ..])));
        earlier.push(weights.collect::<Result<_>>()?);
    }
    let plan = MovedFits {
        recipe: subject.exchangeability.recipe.clone(),
        problem: columns.problem.clone(),
        grid: columns.grid.clone(),
        plain_size: columns.plain_size,
        earlier,
        leaders: columns.leaders.clone(),
        orders: orders.clone(),
    };
    let report = Report {
        methods: columns.methods.clone(),
        ways: vec![(Way::Shuffle, SchemeReason::Permutations); columns.count()],
        leaders: columns.leaders.clone(),
        n_strata: 1,
        has_covariates: false,
        arrangements: Arrangements::GIVEN,
        warnings: Vec::new(),
        caveats: Vec::new(),
    };
    Ok(PreparedTest {
        observed: plan.observed(data)?,
        plan: Plan::MovedFits(plan),
        scales: columns.scales(&decomposition.sets, &whitenings),
        unit: columns.unit(),
        report,
    })
}
