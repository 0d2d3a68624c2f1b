//! The statistic of dense weights: the leading eigenvalue of what the earlier components leave.

use ndarray::{Array1, Array2, s};

use super::FirstStages;
use super::columns::{TestColumns, Whitening, require_components};
use super::components::{Remainders, SetStatistic, Step};
use super::sets::SetValues;
use super::subject::Subject;
use crate::Result;
use crate::inference::kernels::{Material, Stage};
use crate::inference::null::{Null, RowSizes, share_directions};
use crate::linalg::{
    add_product, column_squares, map_pieces, orthogonal_complement, orthonormal_basis, product, scale_rows,
    side_by_side,
};
use crate::problem::{Blocks, SetMetric};
use crate::whitening::{Basis, Cross, Decomposition};

pub(super) struct Eigenvalues {
    /// For each ridge of the grid.
    whitenings: Vec<Whitening>,
    leaves_no_scores: bool,
}

impl Eigenvalues {
    pub(super) fn new(subject: &Subject) -> Result<Self> {
        let TestColumns { problem, grid, .. } = subject.columns;
        let is_whitened = |metric: &SetMetric| *metric == SetMetric::Ridge;
        let has_no_ridge = problem.metrics.iter().all(is_whitened) && grid.iter().flatten().all(|&ridge| ridge == 0.0);
        Ok(Self { whitenings: subject.columns.whitenings(subject.decomposition)?, leaves_no_scores: has_no_ridge })
    }

    /// The whitened sets, each less its part of the earlier eigenvectors. `bases` are the rows of the bases.
    fn whitened(&self, subject: &Subject, bases: &Array2<f64>, step: Step) -> Result<Array2<f64>> {
        let Whitening { factors, earlier } = &self.whitenings[step.index];
        let mut whitened = bases * factors;
        for set in subject.decomposition.sets.iter().filter(|_| step.component > 0) {
            let span = orthonormal_basis(&earlier.slice(s![set.clone(), ..step.component]))?;
            let along = product(&whitened.slice(s![.., set.clone()]), &span);
            add_product(whitened.slice_mut(s![.., set.clone()]), -1.0, &along, &span.t());
        }
        Ok(whitened)
    }

    /// Whether, after the earlier components, the same rows are large, or alike, in every set.
    pub(super) fn has_uneven_rows(&self, subject: &Subject, bases: &Array2<f64>, step: Step) -> Result<bool> {
        let counts = subject.weights()?;
        let mut whitened = self.whitened(subject, bases, step)?;
        let scores = product(bases, &self.earlier(step.index).slice(s![.., ..step.component]));
        let scores = scale_rows(&orthonormal_basis(&scale_rows(&scores, &counts.sqrt()))?, &counts.sqrt().recip());
        let along = product(&scale_rows(&scores, &counts).t(), &whitened);
        add_product(whitened.view_mut(), -1.0, &scores, &along);

        let rows = subject.rows;
        let sets = &subject.decomposition.sets;
        let leverages = rows.leverages() + column_squares(&scores.t());
        let within = rows.groups_by_set(&rows.groups, sets.len());
        let sizes = RowSizes::new(counts, &leverages, &rows.groups).of_all_pairs(&whitened, sets, &within);
        Ok(sizes.is_strong(1) || share_directions(&whitened, sets, &rows.groups))
    }
}

impl SetStatistic for Eigenvalues {
    fn dense(&self) -> &Eigenvalues {
        self
    }

    fn tells_columns_apart(&self) -> bool {
        false
    }

    fn leaves_no_scores(&self) -> bool {
        self.leaves_no_scores
    }

    fn earlier(&self, index: usize) -> Array2<f64> {
        scale_rows(&self.whitenings[index].earlier, &self.whitenings[index].factors)
    }

    fn first_stages(&self, subject: &Subject, null: &Null, sets: &[SetValues], read: &[usize]) -> Result<FirstStages> {
        if null.exchanged().is_none() {
            return stages_of_residuals(subject.columns, null, sets, read, true);
        }
        let Subject { prepared, decomposition, columns, .. } = *subject;
        let readouts = columns.readouts_of(&decomposition.sets, &self.whitenings, read, true);
        let stage = Stage::choose(Material::Sample { prepared, decomposition, readouts }, null)?;
        Ok(FirstStages {
            stages: vec![stage],
            scales: columns.scales(&decomposition.sets, &self.whitenings),
            residuals: None,
        })
    }

    /// Those directions are a set's part of the eigenvectors, in the metric of its ridge. That keeps
    /// its digits also where the association is 0.
    fn remainders(&self, subject: &Subject, sets: &[SetValues], _: &[Array2<f64>], step: Step) -> Result<Remainders> {
        let Whitening { factors, earlier } = &self.whitenings[step.index];
        let normals = scale_rows(&earlier.slice(s![.., ..step.component]), &factors.recip());
        let of_set = |(set, SetValues { values, penalty }): (usize, &SetValues)| {
            let basis = &subject.decomposition.bases[set];
            let normals = normals.slice(s![subject.decomposition.sets[set].clone(), ..]);
            let kept = orthogonal_complement(&match penalty {
                Some(_) => basis.back(subject.prepared, &normals)?,
                None => scale_rows(&normals, &basis.sizes()),
            });
            let penalty = penalty.as_ref().map(|penalty| product(&kept.t(), &product(penalty, &kept)));
            Ok(SetValues { values: product(values, &kept), penalty })
        };
        Ok(Remainders { sets: sets.iter().enumerate().map(of_set).collect::<Result<_>>()?, step })
    }

    fn plain_value(&self, subject: &Subject, bases: &Array2<f64>, remainders: &Remainders) -> Result<f64> {
        let weighted = scale_rows(&self.whitened(subject, bases, remainders.step)?, &subject.weights()?.sqrt());
        let blocks = Blocks {
            cross: &Cross::of_rows(&weighted),
            sets: &subject.decomposition.sets,
            factors: &Array1::ones(weighted.ncols()),
            coupling: &subject.columns.problem.coupling,
        };
        Ok(blocks.leading(1)?.values[0])
    }

    fn later_stage(&self, subject: &Subject, null: &Null, remainders: &Remainders) -> Result<Stage> {
        let Residuals { decomposition, bases } = Residuals::new(subject.columns, null, &remainders.sets)?;
        let readouts = subject.columns.of_later_stage(&decomposition, remainders.step)?;
        Stage::choose(Material::Bases { rows: &bases, readouts }, null)
    }
}

/// The rows that move, decomposed as a fit would. Residuals come first, and whitening after that.
struct Residuals {
    decomposition: Decomposition,
    /// The rows of the bases, side by side.
    bases: Array2<f64>,
}

impl Residuals {
    fn new(columns: &TestColumns, null: &Null, sets: &[SetValues]) -> Result<Self> {
        let basis = |(set, SetValues { values, penalty }): (usize, &SetValues)| {
            Basis::of_matrix(
                &null.columns(set, values)?,
                penalty.as_ref(),
                columns.problem.metrics[set] != SetMetric::Ridge,
            )
        };
        let (bases, parts): (Vec<Basis>, Vec<Array2<f64>>) =
            map_pieces::<_, _, Result<_>>(sets.iter().enumerate(), basis)?;
        let rows = side_by_side(parts[0].nrows(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>());
        Ok(Self { decomposition: Decomposition::of_rows(bases, &rows), bases: rows })
    }
}

/// At each ridge, the leading eigenvalues of the rows that move.
pub(super) fn eigenvalues_of_residuals(
    columns: &TestColumns,
    decomposition: &Decomposition,
) -> Result<Vec<Array1<f64>>> {
    let at = |index: usize| {
        let factors = columns.factors(decomposition, index)?;
        Ok(Blocks::new(decomposition, &factors, &columns.problem.coupling).leading(columns.count())?.values)
    };
    (0..columns.grid.len()).map(at).collect()
}

/// The stages of the components that they `read`, and maybe of the overall test, under a null of residuals.
pub(super) fn stages_of_residuals(
    columns: &TestColumns,
    null: &Null,
    sets: &[SetValues],
    read: &[usize],
    reads_overall: bool,
) -> Result<FirstStages> {
    let (apart, together): (Vec<usize>, Vec<usize>) =
        read.iter().partition(|&&component| component > 0 && null.follows_the_largest_part());
    let Residuals { decomposition, bases } = Residuals::new(columns, null, sets)?;
    require_components(&decomposition, columns.count(), &columns.problem)?;
    let whitenings = columns.whitenings(&decomposition)?;
    let readouts = columns.readouts_of(&decomposition.sets, &whitenings, &together, reads_overall);
    let mut stages = Vec::new();
    if reads_overall || !together.is_empty() {
        stages.push(Stage::choose(Material::Bases { rows: &bases, readouts }, null)?);
    }

    let Whitening { factors, earlier } = &whitenings[columns.chosen_index];
    for component in apart {
        let scores = decomposition.set_scores(&bases, &scale_rows(&earlier.slice(s![.., ..component]), factors));
        let linked = columns.problem.coupling.linked_sums(&scores);
        let left = |set: usize| {
            let directions = product(&null.columns(set, &sets[set].values)?.t(), &linked[set]);
            Ok(sets[set].without(&directions)?.values)
        };
        let null = null.learnt_from(&left)?;
        let own = Residuals::new(columns, &null, sets)?;
        let whitenings = columns.whitenings(&own.decomposition)?;
        let readouts = columns.readouts_of(&own.decomposition.sets, &whitenings, &[component], false);
        stages.push(Stage::choose(Material::Bases { rows: &own.bases, readouts }, &null)?);
    }
    Ok(FirstStages { stages, scales: columns.scales(&decomposition.sets, &whitenings), residuals: Some(decomposition) })
}
