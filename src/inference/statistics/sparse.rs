//! The statistic of sparse weights: the criterion of a first component, fitted again to each replicate.
//!
//! What a later one leaves out is the whole of the earlier factors, and not just their kept columns.

use ndarray::Array2;

use super::FirstStages;
use super::components::{Remainders, SetStatistic, Step};
use super::eigenvalue::Eigenvalues;
use super::sets::SetValues;
use super::subject::Subject;
use crate::Result;
use crate::inference::kernels::{Material, SparseTurns, Stage};
use crate::inference::null::{Null, gaps_as_zeros};
use crate::linalg::{product, scale_rows};
use crate::problem::{Limit, Selection, SetColumns, Turns};
use crate::whitening::Basis;

pub(super) struct SparseCriterion {
    selection: Selection,
    /// It gives the overall test.
    dense: Eigenvalues,
    /// For each candidate, the weights of all components but the last, in the coordinates of the bases.
    earlier: Vec<Array2<f64>>,
}

impl SparseCriterion {
    pub(super) fn new(subject: &Subject, selection: Selection, dense: Eigenvalues) -> Result<Self> {
        let Subject { prepared, decomposition, columns, .. } = *subject;
        let found = match columns.count() - 1 {
            0 => Vec::new(),
            count => columns.problem.sparse_components(prepared, decomposition, &columns.grid, count)?,
        };
        Ok(Self { selection, dense, earlier: found.into_iter().map(|found| found.coefficients).collect() })
    }

    fn limits(&self, subject: &Subject, sets: &[SetValues], step: Step) -> Vec<Limit> {
        self.selection.limits(
            &subject.columns.grid[step.index],
            step.component,
            sets.iter().map(|set| set.values.ncols()),
        )
    }

    /// One stage for all `steps`, which share their start.
    fn stage(&self, subject: &Subject, null: &Null, sets: &[SetValues], steps: &[Step]) -> Result<Stage> {
        let moved = |(set, own): (usize, &SetValues)| for_turns(subject, null.columns(set, &own.values)?);
        let candidate = |&step: &Step| (subject.columns.column(step), self.limits(subject, sets, step));
        let sparse = SparseTurns {
            sets: sets.iter().enumerate().map(moved).collect::<Result<_>>()?,
            coupling: subject.columns.problem.coupling.clone(),
            candidates: steps.iter().map(candidate).collect(),
        };
        Stage::choose(Material::Sparse(sparse), null)
    }
}

fn for_turns(subject: &Subject, values: Array2<f64>) -> Result<SetColumns> {
    let values = values / subject.columns.plain_size;
    let (basis, rows) = Basis::of_matrix(&values, None, true)?;
    SetColumns::new(&values, &(rows * basis.sizes()))
}

impl SetStatistic for SparseCriterion {
    fn dense(&self) -> &Eigenvalues {
        &self.dense
    }

    fn tells_columns_apart(&self) -> bool {
        true
    }

    fn leaves_no_scores(&self) -> bool {
        false
    }

    fn earlier(&self, index: usize) -> Array2<f64> {
        self.earlier[index].clone()
    }

    fn first_stages(&self, subject: &Subject, null: &Null, sets: &[SetValues], _: &[usize]) -> Result<FirstStages> {
        let mut first = self.dense.first_stages(subject, null, sets, &[])?;
        let steps: Vec<Step> = (0..subject.columns.grid.len()).map(|index| Step { index, component: 0 }).collect();
        first.stages.push(self.stage(subject, null, sets, &steps)?);
        Ok(first)
    }

    fn remainders(
        &self,
        subject: &Subject,
        sets: &[SetValues],
        linked: &[Array2<f64>],
        step: Step,
    ) -> Result<Remainders> {
        let weights = subject.weights()?;
        let left = |(set, linked): (&SetValues, &Array2<f64>)| {
            // In units of the largest set, so that no square overflows.
            let linked = scale_rows(linked, &weights) / subject.columns.plain_size.powi(2);
            set.without(&product(&gaps_as_zeros(&set.values).t(), &linked))
        };
        Ok(Remainders { sets: sets.iter().zip(linked).map(left).collect::<Result<_>>()?, step })
    }

    fn plain_value(&self, subject: &Subject, _: &Array2<f64>, remainders: &Remainders) -> Result<f64> {
        let roots = subject.weights()?.sqrt();
        let weighted = |set: &SetValues| for_turns(subject, scale_rows(&gaps_as_zeros(&set.values), &roots));
        let sets = remainders.sets.iter().map(weighted).collect::<Result<Vec<_>>>()?;
        let mut turns = Turns::for_test(&sets, &subject.columns.problem.coupling);
        turns.find_start(0);
        turns.run(1, &self.limits(subject, &remainders.sets, remainders.step), &|| Ok(()))?;
        Ok(turns.association(0))
    }

    fn later_stage(&self, subject: &Subject, null: &Null, remainders: &Remainders) -> Result<Stage> {
        self.stage(subject, null, &remainders.sets, &[remainders.step])
    }
}
