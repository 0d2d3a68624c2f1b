//! Whitened sets that are shuffled together, and the choice of their kernel.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayRef2, Axis, s};

use super::levels::{LevelSpace, Levels};
use super::refined::Shortcut;
use super::rows::RowSpace;
use super::spectrum::Spectrum;
use super::vectors::{LANES, VectorSpace, Vectors};
use crate::Result;
use crate::data::{Labelling, Prepared, distinct_rows};
use crate::linalg::kernels::{Panel, padded};
use crate::linalg::largest_magnitude;
use crate::resample::{Groups, Order, Progress};
use crate::whitening::Decomposition;

/// A set with more distinct rows than this is not counted by levels.
const MOST_LEVELS: usize = 4096;

/// The statistics that one ridge reads from a stage.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Variant {
    /// What the stage's columns are multiplied by.
    pub factors: Vec<f64>,
    /// The vectors to project off, one after another.
    pub earlier: Vec<Vec<f64>>,
    /// Entry a is the output column for the top eigenvalue after a projections.
    pub columns: Vec<Option<usize>>,
    /// The output column for the sum of squares.
    pub overall: Option<usize>,
}

impl Variant {
    pub(super) fn new(
        factors: &ArrayRef1<f64>,
        earlier: &ArrayRef2<f64>,
        mut columns: Vec<Option<usize>>,
        overall: Option<usize>,
    ) -> Self {
        columns.truncate(columns.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        let earlier = earlier.columns().into_iter().take(columns.len() - 1).map(|vector| vector.to_vec()).collect();
        Self { factors: factors.to_vec(), earlier, columns, overall }
    }
}

/// The two largest norms among orthonormal sets whose columns are multiplied by `factors`.
pub(super) fn two_largest_norms(sets: &[Range<usize>], factors: &[f64]) -> [f64; 2] {
    let norms = sets.iter().map(|set| largest_magnitude(&factors[set.clone()]));
    norms.fold([0.0; 2], |[first, second], norm| [norm.max(first), norm.min(first).max(second)])
}

/// What every kernel of a stage shares.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Shape {
    pub sets: Vec<Range<usize>>,
    pub variants: Vec<Variant>,
    /// Whether each earlier vector is a left and a right singular vector, projected off apart.
    pub two_sided: bool,
}

/// Rough cycles a replicate. They depend on the data alone, so that the seed fixes the result.
impl Shape {
    pub(super) fn size(&self) -> usize {
        self.sets[self.sets.len() - 1].end
    }

    /// Whether the statistics are singular values of the one block.
    pub(super) fn is_paired(&self) -> bool {
        self.two_sided || (self.sets.len() == 2 && self.variants.iter().all(|variant| variant.earlier.is_empty()))
    }

    fn evaluations(&self) -> f64 {
        self.variants.iter().flat_map(|variant| variant.columns.iter().flatten()).count() as f64
    }

    fn spectrum_cost(&self) -> f64 {
        let shorter = self.sets[0].len().min(self.sets[1].len()) as f64;
        let each = if self.is_paired() {
            shorter.powi(2) * (10.0 + self.size() as f64 / 24.0)
        } else {
            14.0 * (self.size() as f64).powi(2)
        };
        self.evaluations() * (each + 3000.0)
    }

    fn rows_cost(&self, cases: f64) -> f64 {
        let products: usize = self.sets.iter().map(|set| set.len() * padded(set.start)).sum();
        cases * (products as f64 / 14.0 + self.size() as f64 / 2.0 + 8.0 * self.sets.len() as f64)
            + self.spectrum_cost()
    }

    /// Infinite for tall data, where nothing may be n × n.
    fn vectors_cost(&self, cases: f64) -> f64 {
        let (length, sets) =
            (self.sets.iter().map(|set| padded(set.len())).sum::<usize>() as f64, self.sets.len() as f64);
        let step = cases * length / 6.0 + 6.0 * sets * cases + 3.0 * length + 500.0;
        let cost = self.evaluations() * 70.0 * step + self.variants.len() as f64 * sets * cases * cases;
        if cases <= self.size() as f64 { cost } else { f64::INFINITY }
    }
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Kernel {
    Rows(Vec<Panel>, Option<Shortcut>),
    Levels(Levels),
    Vectors(Vectors),
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Stage {
    shape: Shape,
    /// For each set, the cases that may trade places. Empty where tables are drawn.
    groups: Vec<Groups>,
    kernel: Kernel,
    cost: f64,
}

impl Stage {
    /// A stage of `rows`, one a case, that move within each set's `groups`.
    pub(super) fn of_rows(
        rows: &Array2<f64>,
        sets: &[Range<usize>],
        groups: &[Labelling],
        variants: Vec<Variant>,
        two_sided: bool,
    ) -> Result<Self> {
        let (shape, cases) = (Shape { sets: sets.to_vec(), variants, two_sided }, rows.nrows() as f64);
        let parts = sets.iter().map(|set| Panel::copy_of(&rows.slice(s![.., set.clone()]))).collect();
        let (by_rows, by_vectors) = (shape.rows_cost(cases), shape.vectors_cost(cases));
        let kernel = if by_vectors < by_rows {
            Kernel::Vectors(Vectors::new(parts, &shape)?)
        } else {
            Kernel::Rows(parts, None)
        };
        Ok(Self { shape, groups: groups.iter().map(Groups::new).collect(), kernel, cost: by_rows.min(by_vectors) })
    }

    /// A stage of the bases of a sample. `strata` and `groups` label its positions.
    pub(super) fn of_sample(
        prepared: &Prepared,
        decomposition: &Decomposition,
        strata: &Labelling,
        groups: &[Labelling],
        variants: Vec<Variant>,
        two_sided: bool,
        may_draw_tables: bool,
    ) -> Result<Self> {
        let ((data, sample), sets) = (prepared.sample()?, &decomposition.sets);
        let (shape, total) = (Shape { sets: sets.clone(), variants, two_sided }, sample.total());
        let by_case = |cases: &[usize]| groups.iter().map(|groups| groups.select(cases)).collect::<Vec<_>>();
        let levels: Option<Vec<_>> =
            (0..sets.len()).map(|set| distinct_rows(prepared.layout, data, sample, set, strata, MOST_LEVELS)).collect();
        if let Some(levels) = levels {
            let (counting, drawing) = Levels::costs(&shape, &levels, groups, total);
            let draw = may_draw_tables && drawing < counting;
            let cost = shape.spectrum_cost() + if draw { drawing } else { counting };
            if cost < shape.rows_cost(total).min(shape.vectors_cost(total)) {
                let cases = if draw { None } else { Some(sample.cases(2 * sets.len())?) };
                let kernel = Kernel::Levels(Levels::new(prepared, decomposition, &levels, groups, cases.as_deref())?);
                let groups = cases.map_or_else(Vec::new, |cases| by_case(&cases).iter().map(Groups::new).collect());
                return Ok(Self { shape, groups, kernel, cost });
            }
        }
        let mut rows = decomposition.rows(prepared)?;
        let cases = sample.cases(2 * decomposition.size() + 10 * sets.len())?;
        if sample.is_weighted() {
            rows = rows.select(Axis(0), &cases);
        }
        Self::of_rows(&rows, sets, &by_case(&cases), shape.variants, two_sided)
    }

    /// Lets the dense kernel take its shortcut, given the least values that reach the observed ones.
    pub(super) fn allow_shortcut(&mut self, floors: &[f64]) {
        if let Kernel::Rows(parts, shortcut) = &mut self.kernel {
            *shortcut = Shortcut::new(parts, &self.shape, floors);
        }
    }

    /// The output columns that it fills.
    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.shape
            .variants
            .iter()
            .flat_map(|variant| variant.columns.iter().chain([&variant.overall]).flatten().copied())
    }

    /// How many replicates to run at a time.
    pub(super) fn grain(&self) -> usize {
        if matches!(self.kernel, Kernel::Vectors(_)) { LANES } else { ((3e5 / self.cost) as usize).clamp(1, 64) }
    }

    /// About how many doubles a workspace holds.
    pub(super) fn workspace_size(&self) -> f64 {
        let squares = 2.0 * (self.shape.size() as f64).powi(2);
        match &self.kernel {
            Kernel::Rows(parts, shortcut) => {
                squares * if shortcut.is_some() { 2.5 } else { 1.0 } + (parts.len() * parts[0].rows()) as f64
            }
            Kernel::Levels(levels) => squares + levels.workspace_size(),
            Kernel::Vectors(_) => 48.0 * (LANES * self.shape.size()) as f64,
        }
    }

    pub(super) fn workspace(&self) -> Workspace<'_> {
        let (shape, groups) = (&self.shape, &self.groups[..]);
        match &self.kernel {
            Kernel::Rows(parts, shortcut) => {
                Workspace::Rows(RowSpace::new(parts, shape, groups, shortcut.as_ref()), Spectrum::new(shape))
            }
            Kernel::Levels(levels) => Workspace::Levels(LevelSpace::new(levels, groups), Spectrum::new(shape)),
            Kernel::Vectors(vectors) => Workspace::Vectors(VectorSpace::new(vectors, shape, groups)),
        }
    }
}

#[allow(clippy::large_enum_variant, reason = "there are a few to a thread")]
pub(super) enum Workspace<'a> {
    Rows(RowSpace<'a>, Spectrum<'a>),
    Levels(LevelSpace<'a>, Spectrum<'a>),
    Vectors(VectorSpace<'a>),
}

impl Workspace<'_> {
    /// Fills the wanted columns of `rows`, each `width` long. Row i takes `order(i)`.
    pub(super) fn run<'o>(
        &mut self,
        order: &impl Fn(usize) -> Order<'o>,
        wanted: &impl Fn(usize) -> bool,
        rows: &mut [f64],
        width: usize,
        progress: &Progress,
    ) -> Result<()> {
        if let Self::Vectors(space) = self {
            let mut batches = rows.chunks_mut(LANES * width).enumerate();
            return batches.try_for_each(|(batch, rows)| {
                space.run(&|lane| order(batch * LANES + lane), wanted, rows, width, progress)
            });
        }
        for (index, row) in rows.chunks_exact_mut(width).enumerate() {
            progress.check()?;
            match self {
                Self::Rows(space, spectrum) => space.read(order(index), spectrum, wanted, row),
                Self::Levels(space, spectrum) => spectrum.read(space.cross_products(order(index)), wanted, row),
                Self::Vectors(_) => {}
            }
        }
        Ok(())
    }
}
