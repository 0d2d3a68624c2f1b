//! The options of a multiple-set analysis.

use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::Array2;

use super::{MultisetFit, Preset, Sparsity};
use crate::data::{Layout, Level, Missing, Origin, Prepared, Scaling, Source};
use crate::error::{require_non_negative, require_positive};
use crate::linalg::{require_semidefinite, row_major};
use crate::problem::{Coupling, Extent, Selection, SetMetric};
use crate::remedy::Remedy;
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
    /// The value of a sparse fit's selection, for all sets or for each; and that for each component, or for all.
    limits: Vec<Vec<f64>>,
    center: bool,
    scale: Vec<bool>,
    penalties: Vec<Option<Arc<Array2<f64>>>>,
    missing: Missing,
    solver: Solver,
    design: Option<Array2<f64>>,
    /// Each is a set and one of its levels.
    excluded: Vec<(usize, Level)>,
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
            limits: Vec::new(),
            center: true,
            scale: vec![true],
            penalties: Vec::new(),
            missing: Missing::Raise,
            solver: Solver::Auto,
            design: None,
            excluded: Vec::new(),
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

    /// PLS correlation: the weights of length 1 whose scores have the largest covariances. It takes no ridge.
    pub fn pls() -> Self {
        Self { preset: Preset::Covariance(Coupling::default(), None), ..Self::new() }
    }

    /// Multiple factor analysis: the principal components of all sets, each over its largest singular
    /// value. Categorical columns enter as in MCA. It takes no ridge.
    pub fn mfa() -> Self {
        Self { preset: Preset::Factors, ..Self::new() }
    }

    /// The principal components of one set. Categorical columns enter as in MCA. It takes no ridge, and has no
    /// test of components, since there is no other set to move against.
    pub fn pca() -> Self {
        Self { preset: Preset::Principal, ..Self::new() }
    }

    /// [`Self::pls`] with sparse weights. [`crate::CrossValidation`] tunes the values of `sparsity`.
    ///
    /// ```
    /// use gcano::{Data, Gcca, Set, Sparsity};
    /// use ndarray::array;
    ///
    /// let sizes = array![[1., 2.], [2., 1.], [3., 5.], [4., 3.], [5., 6.], [6., 4.]];
    /// let yields = array![[2., 7.], [3., 5.], [5., 6.], [6., 2.], [9., 4.], [9., 1.]];
    /// let data = Data::new([Set::numeric("sizes", sizes.view()), Set::numeric("yields", yields.view())]);
    /// let fit = Gcca::sparse(Sparsity::Keep(vec![Some(1)])).components(1).fit(&data)?;
    /// assert_eq!(fit.weights().column(0), array![1., 0., 1., 0.]);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn sparse(sparsity: Sparsity) -> Self {
        let (selection, values) = sparsity.values();
        Self { preset: Preset::Covariance(Coupling::default(), Some(selection)), limits: values, ..Self::new() }
    }

    /// Which sets should agree, in [`Self::new`], [`Self::pls`] and [`Self::sparse`]: a symmetric K × K
    /// matrix that is not negative. It is divided by its largest entry, and its diagonal is ignored.
    pub fn design(self, design: Array2<f64>) -> Self {
        Self { design: Some(design), ..self }
    }

    /// Makes [`Self::mca`] specific: this level of item number `set` shapes no component, and is
    /// placed as a supplementary one. It then takes no ridge.
    pub fn exclude(mut self, set: usize, level: impl Into<Level>) -> Self {
        self.excluded.push((set, level.into()));
        self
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
        let grid = [self.ridge.clone()];
        let is_paired = self.preset.extent() == Extent::LeastRank;
        let focus = Focus { grid: &grid, count: self.components.most(), is_paired, is_complete: self.design.is_none() };
        self.decomposed(source.into(), Some(focus), |training, prepared, decomposition, ridges| {
            let preset = self.preset_for(training.layout())?;
            let problem = preset.problem(&training);
            let certain = problem.certain_count(decomposition);
            let count = match problem.extent {
                Extent::Positive => self.components.most().clamp(1, certain),
                _ => self.components.resolve(certain, || problem.count(decomposition))?,
            };
            let fit = MultisetFit::new(Arc::new(training), preset, prepared, decomposition, ridges, count)?;
            self.components.resolve(0, || Ok(fit.n_components())).map(|_| fit)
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
        self.preset
            .selection()
            .iter()
            .try_for_each(|selection| self.limits.iter().flatten().try_for_each(|&value| selection.check(value)))?;
        if self.ridge.is_empty() {
            return Err(Error::option("ridge", "must have one value, or one for each set, but has 0"));
        }
        if matches!(source.0, Origin::Rows(data) if data.constraints.is_some()) {
            return Err(Error::option("constraints", "apply to Rda::nsca and Rda::constrained_ca only"));
        }
        Training::begin(
            source,
            self.preset.fewest_sets(),
            self.missing,
            focus,
            |layout| self.recipe(layout),
            |training, prepared, decomposition| {
                let (option, values) = match self.preset.selection() {
                    Some(Selection::Keep) => ("keep", &self.limits[..]),
                    Some(Selection::Sparsity) => ("sparsity", &self.limits[..]),
                    None => ("ridge", std::slice::from_ref(&self.ridge)),
                };
                require_positive(option, values.len())?;
                let spread = values.iter().map(|own| one_for_each_set(option, own, training.ranks.len()));
                let ridges = spread.collect::<Result<Vec<_>>>()?.concat();
                solve(training, prepared, decomposition, ridges)
            },
        )
    }

    fn recipe(&self, layout: Layout) -> Result<Recipe> {
        let sets = layout.main_sets();
        let preset = self.preset_for(&layout)?;
        preset.check(&layout)?;
        if preset.metric() != SetMetric::Ridge
            && (self.ridge.iter().any(|&ridge| ridge > 0.0) || self.penalties.iter().any(Option::is_some))
        {
            return Err(Error::option(
                "ridge",
                "and penalty do not apply to pls, mfa, sparse_gcca or mca with exclude, which invert nothing",
            ));
        }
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
        let scaling = Scaling { center: self.center, scale };
        let regress = layout.has_covariates;
        Ok(Recipe {
            excluded: self.excluded_columns(&layout)?,
            layout,
            scaling,
            solver: self.solver,
            penalties: self.penalties.clone(),
            regress,
            sets_are_items: self.sets_are_items,
            responses: None,
            whitens_none: preset.metric() != SetMetric::Ridge,
            weighs_levels: preset.coupling().has_own_blocks,
        })
    }

    fn preset_for(&self, layout: &Layout) -> Result<Preset> {
        let preset = match self.excluded.is_empty() {
            true => &self.preset,
            false if self.sets_are_items => &Preset::Specific,
            false => return Err(Error::option("exclude", "applies to mca only")),
        };
        preset.designed(self.design.as_ref(), &layout.names[..layout.main_sets().len()])
    }

    fn excluded_columns(&self, layout: &Layout) -> Result<BTreeSet<usize>> {
        let column = |(set, level): &(usize, Level)| {
            let Some(columns) = layout.main_sets().get(*set) else {
                return Err(Error::option(
                    "exclude",
                    format!("names item {set}, but there are {}", layout.main_sets().len()),
                ));
            };
            let levels: Vec<Level> =
                layout.labels(columns.clone()).into_iter().filter_map(|label| label.level).collect();
            let place = levels.iter().position(|own| own == level);
            // An item without gaps has none to exclude.
            if place.is_some() || (*level == Level::Missing && self.missing == Missing::Category) {
                return Ok(place.map(|place| columns.start + place));
            }
            let known: Vec<String> = levels.iter().take(12).map(|level| format!("'{level}'")).collect();
            let advice = match level {
                Level::Missing => Remedy::GapsAsLevel.words(),
                _ if levels.iter().any(|own| own.to_string() == level.to_string()) => {
                    "; one is text and the other a number, so pass it as the data have it"
                }
                _ => "",
            };
            let item = &layout.names[*set];
            let known = known.join(", ");
            Err(Error::option(
                "exclude",
                format!("names the level '{level}', but item '{item}' has only {known}{advice}"),
            ))
        };
        self.excluded.iter().map(column).filter_map(Result::transpose).collect()
    }
}
