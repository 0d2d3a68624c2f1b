//! What is suspicious about data that can still be fitted.

use std::fmt;

use crate::Place;
use crate::remedy::Remedy;

/// A finding that the user should look at. Python raises each as a `DataWarning`.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Warning {
    /// `count` columns are constant and get weight 0.
    ConstantColumns { first: Place, count: usize },
    /// Levels differ only by case or outer spaces.
    SimilarLevels { place: Place, levels: Vec<String> },
    /// Nearly every row has its own level.
    Identifier { place: Place, levels: usize },
    /// `count` rows have no observed value in any set.
    EmptyRows { first: usize, count: usize },
    /// The last row or column of a table is the sum of the others.
    Totals { row: bool, column: bool },
    /// Without a ridge, ranks this high make the sets agree perfectly whatever the data.
    Saturated,
    /// The weakest directions of a set have few correct digits.
    IllConditioned { set: String },
    /// Two sets lack part of their columns in the same rows.
    SharedGaps { first: String, second: String },
    /// The design allows fewer distinct shuffles than were asked for.
    FewShuffles { distinct: u64, requested: usize },
    /// `count` rows share no level of any varying item with another row.
    LoneRows { first: usize, count: usize },
    /// The rows or clusters allow fewer distinct patterns of signs than were asked for.
    FewFlips { distinct: u64, requested: usize },
    /// A screen that stops early has too few resamples for any family-wise p-value to reach 0.05.
    FewForHolm { candidates: usize, requested: usize },
    /// A table varies about its fit `dispersion` times as much as independent cases would.
    Overdispersed { dispersion: f64 },
    /// The resampled eigenvalues of these components, counted from 1, have a bias above their standard error.
    BiasedEigenvalues { components: Vec<usize> },
    /// The last row or column of a table bears the name of a margin.
    NamedTotal { row: bool, label: String },
    /// The last row of the sets holds totals.
    TotalRow { row: usize },
    /// The last column of a set holds the totals of the others.
    TotalColumn { place: Place },
    /// A numeric column only numbers the rows.
    NumbersRows { place: Place },
    /// The covariates leave nothing of `count` columns.
    ExplainedColumns { first: Place, count: usize },
    /// An item has so many distinct numbers that it looks like a measurement.
    ManyValues { place: Place, levels: usize },
    /// The sparse weights of these components, counted from 1, were still moving after the last round.
    Unsettled { components: Vec<usize> },
    /// The other terms, the covariates or the strata explain a term in full.
    ExplainedTerm { name: String },
    /// Without a ridge, the ranks of two linked sets make them agree perfectly whatever the data.
    SaturatedPair { first: String, second: String },
    /// The terms leave no residual, so F has no denominator.
    ExactFit,
    /// A set has as many dimensions as the rows, so resampled eigenvalues hide most of their bias.
    WideEigenvalues { set: String },
    /// A test moved the other sets apart too, so its p-values do not tell whether this set of labels has any part.
    UntestedLabel { set: String },
    /// The component of this number, counted from 1, that a test found within strata is not the fit's.
    OtherComponent { component: usize },
    /// A later component, counted from 1, was found while one row has this leverage on the earlier scores.
    LeaningScores { component: usize, row: usize, leverage: f64 },
    /// A term in sequence is significant only by what it shares with later ones, which may be chance.
    BorrowedTerm { name: String },
    /// An interaction of distances, or a factor of many levels, is significant beside other effects, which make up this large share of them.
    BentDistances { name: String, share: f64 },
    /// Distances that are not Euclidean leave a residual sum of squares under 0.
    NegativeResidual,
    /// The predictors' sum of squares is under 0 in every direction, as only distances that are not Euclidean allow.
    NoPositiveAxis,
    /// A covariate has gaps, and its effect stays in the rows that lack it.
    CovariateGaps { place: Place },
    /// No study was given, and the rows of two sets resemble their neighbours.
    LooksLikeSeries { first: String, second: String },
    /// Two sets in time or space have very skewed columns.
    SkewedColumns { first: String, second: String },
    /// A run with uneven steps in time has too many `rows` for patterns of its own.
    UnevenSteps { rows: usize },
    /// A set drifts in time or space, which may have made the components after the first.
    Drift,
    /// The held-out scores of a component, counted from 1, are skewed in this set and another, and the rows are few.
    SkewedScores { set: String, component: usize },
    /// The rows of a pair or of a supplementary variable are too few to leave a residual.
    NoResidual { name: String },
    /// A supplementary variable that was tested is also in the fit.
    FittedVariable { name: String },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ConstantColumns { first, count: 1 } => write!(f, "{first} is constant and gets weight 0"),
            Self::ConstantColumns { first, count } => {
                write!(f, "{first} and {} other columns are constant and get weight 0", count - 1)
            }
            Self::SimilarLevels { place, levels } => write!(
                f,
                "{place} has levels that differ only by case, spaces or type: {levels:?}; merge them if they mean the same"
            ),
            Self::Identifier { place, levels } => {
                write!(f, "{place} has {levels} levels, nearly one for each row; drop it if it is an ID")
            }
            Self::EmptyRows { first, count } => write!(
                f,
                "{count} rows are empty in every set, first row {first}; they count as cases, so drop them if they are not"
            ),
            Self::Totals { row, column } => {
                let part = match (row, column) {
                    (true, true) => "row and column of the table are",
                    (true, false) => "row of the table is",
                    _ => "column of the table is",
                };
                write!(f, "the last {part} the sum of the others; drop totals before the fit")
            }
            Self::NamedTotal { row, label } => {
                let part = if *row { "row" } else { "column" };
                write!(f, "the last {part} of the table is called '{label}'; drop totals before the fit")
            }
            Self::TotalRow { row } => {
                write!(f, "the last row, {row}, holds the totals of the others; drop it before the fit")
            }
            Self::TotalColumn { place } => {
                write!(f, "{place} is the total of the columns before it; drop it before the fit")
            }
            Self::NumbersRows { place } => {
                write!(f, "{place} just numbers the rows; if it is an ID, make it the index or drop it")
            }
            Self::ExplainedColumns { first, count: 1 } => {
                write!(
                    f,
                    "the covariates explain {first} in full, so it has no effect of its own; drop it, or the covariate that holds it"
                )
            }
            Self::ExplainedColumns { first, count } => write!(
                f,
                "the covariates explain {first} and {} more in full, so they have no effect of their own; drop them, or the covariates that hold them",
                count - 1
            ),
            Self::ManyValues { place, levels } => {
                write!(f, "{place} has {levels} distinct numbers, and each becomes a category; {}", Remedy::BinValues)
            }
            Self::Unsettled { components } => write!(
                f,
                "the sparse weights of component {} did not settle, so the chosen columns are one of several choices; change keep or sparsity a little, and see selection_frequency",
                components.iter().map(usize::to_string).collect::<Vec<_>>().join(", ")
            ),
            Self::ExplainedTerm { name } => write!(
                f,
                "the other terms, covariates or strata explain '{name}' in full, so it has 0 df and no p-value; drop it, or group it with those in one term. A treatment of whole strata cannot be tested within them: {}",
                Remedy::StrataAsClusters
            ),
            Self::Saturated => write!(
                f,
                "without a ridge, ranks this high give a perfect first component whatever the data; {}",
                Remedy::TuneRidge
            ),
            Self::SaturatedPair { first, second } => write!(
                f,
                "without a ridge, the ranks of sets '{first}' and '{second}' let them agree perfectly whatever the data; {}",
                Remedy::TuneRidge
            ),
            Self::WideEigenvalues { set } => write!(
                f,
                "the intervals of eigenvalues cannot be trusted, since set '{set}' is as wide as the rows are many, and the replicates then hide the bias; judge the effect by the held-out correlation or loss of cross_validate"
            ),
            Self::ExactFit => write!(
                f,
                "the terms leave no residual, so F is infinite, or 0 for a term that adds nothing; look for a predictor that was made from the responses"
            ),
            Self::IllConditioned { set } => write!(
                f,
                "set '{set}' is nearly singular, and its weakest directions are resolved poorly; standardize it, add a ridge, or fit from the rows{}",
                Remedy::AutoSolver
            ),
            Self::SharedGaps { first, second } => write!(
                f,
                "sets '{first}' and '{second}' lack some of their columns in the same rows, which can make a later component significant that only echoes an earlier one; check it on the complete rows"
            ),
            Self::FewShuffles { distinct, requested } => write!(
                f,
                "the design allows only {distinct} distinct shuffles, fewer than the {requested} resamples asked for; p cannot fall much below 1/{distinct}"
            ),
            Self::FewFlips { distinct, requested } => write!(
                f,
                "the design allows only {distinct} distinct patterns of signs, fewer than the {requested} resamples asked for; p cannot fall much below 1/{distinct}"
            ),
            Self::FewForHolm { candidates, requested } => write!(
                f,
                "with stop_after, {requested} resamples let no family-wise p-value of {candidates} candidates reach 0.05; ask for {} or more, which null candidates will not use",
                20 * candidates
            ),
            Self::Overdispersed { dispersion } => write!(
                f,
                "the counts vary {dispersion:.1} times as much as independent cases would, so this test of cases finds effects that do not exist; {}",
                Remedy::UnitRows
            ),
            Self::BiasedEigenvalues { components } => write!(
                f,
                "the interval of {}eigenvalue{} {} cannot be trusted, since its bias exceeds its standard error; judge the effect by the held-out correlation or loss of cross_validate",
                if components.len() > 1 { "each of the " } else { "" },
                if components.len() > 1 { "s" } else { "" },
                components.iter().map(usize::to_string).collect::<Vec<_>>().join(", ")
            ),
            Self::UntestedLabel { set } => write!(
                f,
                "the other sets were moved apart too, so their ties to each other can make these p-values small even if '{set}' is random; to test the labels, {}",
                Remedy::NameAgainst
            ),
            Self::OtherComponent { component } => write!(
                f,
                "the component {component} that is significant within the strata is not the fit's, which the differences between the strata have shaped; {}",
                Remedy::StrataAsCovariates
            ),
            Self::LeaningScores { component, row, leverage } => write!(
                f,
                "component {component} may not exist, since the scores before it rest on a few rows: row {row} has a leverage of {leverage:.2} on them; check it without that row, or on logs or ranks"
            ),
            Self::BorrowedTerm { name } => write!(
                f,
                "'{name}' is significant only through what it shares with the terms after it, and it shares no more than chance might give; put it after them, or {}",
                Remedy::ByMargin
            ),
            Self::BentDistances { name, share } => write!(
                f,
                "'{name}' is significant beside other effects that make up {:.0}% of the distances; most distances bend so large an effect, and the bend can pass for this term; check it with rda of the transformed columns",
                100.0 * share
            ),
            Self::NegativeResidual => write!(
                f,
                "these distances are so far from Euclidean that the residual sum of squares is negative, and F with it; the p-values go by each term's own sum of squares. Their square roots are often Euclidean"
            ),
            Self::NoPositiveAxis => write!(
                f,
                "the predictors explain none of the distances, which are not Euclidean, so R² is at most 0 and the one axis is empty"
            ),
            Self::CovariateGaps { place } => write!(
                f,
                "{place} has gaps, so its effect stays in those rows and can pass for a component; drop those rows, or fill the covariate in first"
            ),
            Self::LooksLikeSeries { first, second } => write!(
                f,
                "the rows of sets '{first}' and '{second}' resemble their neighbours, as in a series, a map or families, and then this test finds components that do not exist; {}",
                Remedy::DeclareStudy
            ),
            Self::SkewedColumns { first, second } => write!(
                f,
                "sets '{first}' and '{second}' have very skewed columns, which in time or space give up to twice the false positives; take logs or ranks"
            ),
            Self::SkewedScores { set, component } => write!(
                f,
                "the held-out scores of component {component} are skewed, as in set '{set}', and on so few rows its interval is then too narrow; take logs or ranks, or look for an outlier"
            ),
            Self::NoResidual { name } => write!(
                f,
                "'{name}' has too few rows for its terms, covariates and strata, so it has no p-value; drop some of those"
            ),
            Self::FittedVariable { name } => write!(
                f,
                "'{name}' entered the fit, so the map was made to show it, and its p-value is too small; test only variables that took no part"
            ),
            Self::Drift => write!(
                f,
                "the sets drift, so that a few slow or broad patterns hold nearly all their variance, and components after the first are then found too often; pass the trend or the gradient as a covariate, or check them on differences between neighbouring rows"
            ),
            Self::UnevenSteps { rows } => write!(
                f,
                "a run of {rows} rows has uneven steps in time, which past 10,000 rows are taken as even, and that can give wide sets up to three times the false positives; cut it into runs at its largest gaps"
            ),
            Self::LoneRows { first, count } => write!(
                f,
                "row {first}{} no level with another row, which alone can make a component; \
                 drop what is not a case, such as a row of units or a second header",
                if *count == 1 { " shares".into() } else { format!(" and {} more share", count - 1) }
            ),
        }
    }
}
