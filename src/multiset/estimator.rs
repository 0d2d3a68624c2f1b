//! The options of a multiple-set analysis.

use std::sync::Arc;

use ndarray::Array2;

use super::{MultisetFit, Preset};
use crate::data::{Layout, Missing, Origin, Prepared, Scaling, Source};
use crate::error::require_non_negative;
use crate::linalg::{require_semidefinite, row_major};
use crate::problem::Metric;
use crate::whitening::{Components, Decomposition, Focus, Recipe, Solver, Training, one_for_each_set};
use crate::{Error, Result};

/// Finds what several sets have in common: (X'X + λJ) W = (D + λJ) W Δ².
///
/// ```
/// use gcano::{Data, Gcca, Set};
/// use ndarray::array;
///
/// let sizes = array![[1., 2.], [2., 1.], [3., 5.], [4., 3.], [5., 6.], [6., 4.]];
/// let yields = array![[2., 7.], [3., 5.], [5., 6.], [6., 2.], [9., 4.], [9., 1.]];
/// let data = Data::new([Set::numeric("sizes", sizes.view()), Set::numeric("yields", yields.view())]);
/// let fit = Gcca::cca().components(1).ridge(0.5).fit(&data)?;
/// assert_eq!(fit.weights().dim(), (4, 1));
/// assert_eq!(fit.scores(&data)?.dim(), (6, 1));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Gcca {
    preset: Preset,
    sets_are_items: bool,
    components: Components,
    ridge: Vec<f64>,
    center: bool,
    scale: Vec<bool>,
    penalties: Vec<Option<Arc<Array2<f64>>>>,
    missing: Missing,
    solver: Solver,
}

impl Default for Gcca {
    fn default() -> Self {
        Self::new()
    }
}

impl Gcca {
    /// Two components, no ridge, standardized numeric columns, and no missing values.
    pub fn new() -> Self {
        Self {
            preset: Preset::Sets,
            sets_are_items: false,
            components: Components::Default,
            ridge: vec![0.0],
            center: true,
            scale: vec![true],
            penalties: Vec::new(),
            missing: Missing::Raise,
            solver: Solver::Auto,
        }
    }

    /// Canonical correlation of two sets, with at most as many components as the smaller rank.
    pub fn cca() -> Self {
        Self { preset: Preset::Pair, ..Self::new() }
    }

    /// Multiple correspondence analysis, of data such as [`crate::Data::items`]. Gaps are passive,
    /// and an item that everyone answered alike gets weight 0 and is not counted in K.
    pub fn mca() -> Self {
        Self { sets_are_items: true, ..Self::new() }.missing(Missing::Passive)
    }

    /// Correspondence analysis of [`crate::Data::table`]. Its eigenvalues are the inertias ρ².
    pub fn ca() -> Self {
        Self { preset: Preset::Table, ..Self::new() }
    }

    /// The number of components: a count, or [`Components::All`].
    pub fn components(self, components: impl Into<Components>) -> Self {
        Self { components: components.into(), ..self }
    }

    /// One ridge λ for all sets, on the scale of sums of squares.
    pub fn ridge(self, ridge: f64) -> Self {
        self.ridges([ridge])
    }

    /// One ridge for each set.
    pub fn ridges(self, ridges: impl Into<Vec<f64>>) -> Self {
        Self { ridge: ridges.into(), ..self }
    }

    /// Whether numeric columns are centred.
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// Whether numeric columns are divided by their standard deviation.
    pub fn scale(self, scale: bool) -> Self {
        self.scales([scale])
    }

    /// [`Self::scale`] for each set.
    pub fn scales(self, scales: impl Into<Vec<bool>>) -> Self {
        Self { scale: scales.into(), ..self }
    }

    /// For each set, a symmetric non-negative definite matrix in the place of J, or `None`.
    pub fn penalties(self, penalties: impl IntoIterator<Item = Option<Array2<f64>>>) -> Self {
        Self { penalties: penalties.into_iter().map(|penalty| penalty.map(row_major).map(Arc::new)).collect(), ..self }
    }

    /// What a missing value means. Cross-products have settled that already.
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// How each set is decomposed.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Fits `&Data` or `&CrossProducts`.
    pub fn fit<'a>(&self, source: impl Into<Source<'a>>) -> Result<MultisetFit> {
        let focus = self.components.most().map(|count| Focus { ridges: &self.ridge, count });
        self.decomposed(source.into(), focus, |training, prepared, decomposition, ridges| {
            let problem = self.preset.problem(&training);
            let count =
                self.components.resolve(problem.certain_count(decomposition), || problem.count(decomposition))?;
            MultisetFit::new(Arc::new(training), self.preset, prepared, decomposition, ridges, count)
        })
    }

    /// Checks the options, and hands the decomposed sets and their ridges to `solve`.
    pub(super) fn decomposed<T>(
        &self,
        source: Source,
        focus: Option<Focus>,
        solve: impl FnOnce(Training, &Prepared, &Decomposition, Vec<f64>) -> Result<T>,
    ) -> Result<T> {
        self.ridge.iter().try_for_each(|&ridge| require_non_negative("ridge", ridge))?;
        if matches!(source.0, Origin::Rows(data) if data.constraints.is_some()) {
            return Err(Error::option("constraints", "apply to nonsymmetric correspondence analysis only"));
        }
        Training::begin(
            source,
            (self.missing, focus),
            |layout| self.recipe(layout),
            |training, prepared, decomposition| {
                let ridges = one_for_each_set("ridge", &self.ridge, training.ranks.len())?;
                solve(training, prepared, decomposition, ridges)
            },
        )
    }

    fn recipe(&self, layout: Layout) -> Result<Recipe> {
        let sets = layout.main_sets();
        self.preset.check(&layout)?;
        if !self.penalties.is_empty() && self.penalties.len() != sets.len() {
            let problem = format!(
                "must have a matrix or None for each of the {} sets, but has {}",
                sets.len(),
                self.penalties.len()
            );
            return Err(Error::option("penalty", problem));
        }
        let ridges = one_for_each_set("ridge", &self.ridge, sets.len())?;
        for (set, penalty) in
            self.penalties.iter().enumerate().filter_map(|(set, penalty)| Some((set, penalty.as_ref()?)))
        {
            let name = &layout.names[set];
            require_semidefinite("penalty", penalty, sets[set].len()).map_err(|error| match error {
                Error::InvalidOption { option, problem } => Error::option(option, format!("of set '{name}' {problem}")),
                other => other,
            })?;
            if ridges[set] == 0.0 {
                return Err(Error::option("penalty", format!("of set '{name}' needs a ridge above 0")));
            }
        }
        let mut scale = one_for_each_set("scale", &self.scale, sets.len())?;
        scale.push(true);
        let (scaling, regress) = (Scaling { center: self.center, scale }, layout.has_covariates);
        Ok(Recipe {
            layout,
            scaling,
            solver: self.solver,
            penalties: self.penalties.clone(),
            regress,
            sets_are_items: self.sets_are_items,
            responses: None,
            whitens_none: self.preset.metric() != Metric::Ridge,
        })
    }
}
