//! The options of a redundancy analysis.

use std::sync::Arc;

use super::{COVARIATES, ConstraintScale, Inputs, PREDICTORS, RESPONSES, RedundancyFit, Regression};
use crate::data::{Layout, Missing, Origin, Source, numbering_columns};
use crate::error::require_non_negative;
use crate::whitening::{Components, Focus, Recipe, Training};
use crate::{Error, Result, Warning};

/// Finds the components of the first set that best predict the second:
/// (X'QX + λJ)⁺ X'QY = U Δ V', where Q removes the covariates with the same ridge.
///
/// ```
/// use gcano::{Data, Rda, Set, Unknown};
/// use ndarray::array;
///
/// let sizes = array![[1., 2.], [2., 1.], [3., 5.], [4., 3.], [5., 6.], [6., 4.]];
/// let yields = array![[2., 7.], [3., 5.], [5., 6.], [6., 2.], [9., 4.], [9., 1.]];
/// let data = Data::new([Set::numeric("sizes", sizes.view()), Set::numeric("yields", yields.view())]);
/// let fit = Rda::new().components(2).fit(&data)?;
/// assert!(fit.r2() > 0.9);
/// let predicted = fit.predict(Set::numeric("sizes", array![[3.5, 3.5]]), None, Unknown::Raise)?;
/// assert_eq!(predicted.dim(), (1, 2));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Rda {
    categorical: bool,
    /// Whether each response category counts as in correspondence analysis.
    weighs_levels: bool,
    components: Components,
    ridge: f64,
    scale: bool,
    missing: Missing,
    constraint_scale: ConstraintScale,
}

impl Default for Rda {
    fn default() -> Self {
        Self::new()
    }
}

impl Rda {
    /// Two components, no ridge, standardized numeric predictors, and no missing values.
    pub fn new() -> Self {
        let components = Components::Default;
        let constraint_scale = ConstraintScale::Standard;
        Self {
            categorical: false,
            weighs_levels: false,
            components,
            ridge: 0.0,
            scale: true,
            missing: Missing::Raise,
            constraint_scale,
        }
    }

    /// Nonsymmetric correspondence analysis, of [`crate::Data::table`] or of categorical sets.
    /// Its row coordinates are those of the predictor categories.
    pub fn nsca() -> Self {
        Self { categorical: true, ..Self::new() }
    }

    /// Ter Braak's canonical correspondence analysis of a [`crate::Data::table`] with
    /// [`crate::Data::constraints`]: [`Self::nsca`] in the χ² metric. Resample it by [`crate::Unit::Rows`].
    pub fn constrained_ca() -> Self {
        Self { weighs_levels: true, ..Self::nsca() }
    }

    /// The number of components: a count, or [`Components::All`].
    pub fn components(self, components: impl Into<Components>) -> Self {
        Self { components: components.into(), ..self }
    }

    /// The ridge λ, on the scale of sums of squares.
    pub fn ridge(self, ridge: f64) -> Self {
        Self { ridge, ..self }
    }

    /// Whether numeric predictors and covariates are standardized. The responses are only centred.
    pub fn scale(self, scale: bool) -> Self {
        Self { scale, ..self }
    }

    /// What a missing value means. Cross-products have settled that already.
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// How [`crate::Data::constraints`] are prepared.
    pub fn constraint_scale(self, constraint_scale: ConstraintScale) -> Self {
        Self { constraint_scale, ..self }
    }

    /// Fits `&Data` or `&CrossProducts` whose two sets are the predictors and the responses.
    pub fn fit<'a>(&self, source: impl Into<Source<'a>>) -> Result<RedundancyFit> {
        require_non_negative("ridge", self.ridge)?;
        let source = source.into();
        let inputs = match source.0 {
            Origin::Rows(data) => Some(Inputs::new(data, self.constraint_scale)?),
            Origin::Products(_) => None,
        };
        let constrained = inputs.as_ref().is_some_and(|inputs| inputs.constraints.is_some());
        let numbered = match source.0 {
            Origin::Rows(data) => numbering_columns(&data.constraints),
            Origin::Products(_) => Vec::new(),
        };
        let source = inputs.as_ref().map_or(source, |inputs| (&inputs.data).into());
        let grid = [vec![self.ridge]];
        let focus = Focus { grid: &grid, count: self.components.most(), is_paired: true, is_complete: true };
        if let Some(inputs) = inputs.as_ref().filter(|_| self.weighs_levels) {
            inputs.require_filled_rows()?;
        }
        Training::begin(
            source,
            2,
            self.missing,
            Some(focus),
            |layout| self.recipe(layout, constrained),
            |mut training, prepared, decomposition| {
                training.warnings.retain(|warning| !numbered.contains(warning));
                training.warnings.extend(numbered);
                // Wide covariates span everything, and are of use only because the ridge tempers them.
                let is_tempered = |rank: &usize| self.ridge > 0.0 && *rank >= training.freedom();
                if training.ranks.get(COVARIATES).is_some_and(|rank| !is_tempered(rank))
                    && Regression::new(decomposition, 0.0)?.rank() == 0
                {
                    return Err(Error::ExplainedByCovariates { set: training.layout().names[PREDICTORS].clone() });
                }
                let regression = Regression::new(decomposition, self.ridge)?;
                if regression.rank() == 0 && training.layout().distances().is_some() {
                    return Err(Error::mismatch(
                        "the predictors explain none of the distances, so no component exists",
                    ));
                }
                if training.layout().distances().is_some() && regression.is_empty() {
                    training.warnings.push(Warning::NoPositiveAxis);
                }
                let count = self.components.resolve(regression.rank(), || Ok(regression.rank()))?;
                let form = self.categorical.then_some(self.constraint_scale);
                RedundancyFit::new(Arc::new(training), form, inputs.as_ref(), prepared, &regression, count)
            },
        )
    }

    fn recipe(&self, layout: Layout, constrained: bool) -> Result<Recipe> {
        let sets = layout.main_sets().len();
        if sets != 2 {
            return Err(Error::mismatch(format!("prediction takes two sets, x and y, but the data have {sets}")));
        }
        if self.weighs_levels && layout.has_gaps() {
            return Err(Error::mismatch("canonical correspondence analysis takes no missing values; drop those rows"));
        }
        if constrained && !self.categorical {
            return Err(Error::option("constraints", "apply to nonsymmetric correspondence analysis only"));
        }
        let must_be_categorical =
            |set: usize| self.categorical && (set == RESPONSES || (set == PREDICTORS && !constrained));
        let mut blocks = layout.blocks.iter().filter(|block| must_be_categorical(block.set));
        if let Some(block) = blocks.find(|block| !block.is_categorical()) {
            return Err(Error::mismatch(format!(
                "{} is not categorical; use redundancy analysis for it",
                layout.place(block, 0)
            )));
        }
        let orthonormal = constrained && self.constraint_scale == ConstraintScale::Orthonormal;
        Ok(Recipe {
            responses: Some(RESPONSES),
            weighs_levels: self.weighs_levels,
            ..Recipe::plain(layout, vec![self.scale && !orthonormal, false, self.scale])
        })
    }
}
