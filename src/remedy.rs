//! The remedies that name an option. Here they are in Rust's words, and a binding has its own for each.

macro_rules! remedies {
    ($($variant:ident $words:literal,)*) => {
        /// It ends the message that it is in.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Remedy { $($variant),* }

        impl Remedy {
            #[cfg(feature = "python")]
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) const fn words(self) -> &'static str {
                match self { $(Self::$variant => $words),* }
            }
        }
    };
}
remedies! {
    AllowGaps ", or use Missing::Passive",
    AllowUnknown "pass Unknown::Passive to let it contribute 0",
    AutoMethod "use Method::Auto",
    AutoSolver " with Solver::Auto",
    BinValues "bin it with Columns::spline, unless they are labels",
    ByMargin "use Terms::by_margin",
    Centre "fit with center(true)",
    ClustersAlone "drop the time, and let the test flip whole clusters",
    CoordinatesOfDistances "pass Distances::coordinates as the responses",
    DeclareStudy "say so with Study::time, positions or clusters; Study::new() declares independent rows",
    DropPermutations "drop permutations, or give the test Study::new() to use yours",
    Positions "drop permutations, and declare Study::positions",
    ConstraintsOrCases "give the data constraints, or use Unit::Cases",
    Flip "use Scheme::Flip or Scheme::Auto",
    FewerStrata "those cost each stratum a row, so merge strata, or use Scheme::Flip",
    GapsAsLevel "; gaps are a level under Missing::Category",
    NameAgainst "name that set in PermutationTest::against",
    NoRidge "fit with ridge(0.0) to test terms",
    Restricted "use Method::Restricted",
    RestrictedOrAuto "use Method::Restricted or Method::Auto",
    StandardConstraints "fit with ConstraintScale::Standard to test them",
    StrataAsClusters "pass those as clusters",
    StrataAsCovariates "pass the strata to Data::covariates, so that the fit shows what was tested",
    SurveyWeights "pass sampling weights to Data::survey_weights, never rounded, and resample a table with constraints by Unit::Rows",
    SurveyWeightsAndTest "pass sampling weights to Data::survey_weights, and use a PermutationTest",
    TuneRidge "choose a ridge with CrossValidation",
    WholePlots "give the whole plots to Study::clusters",
    UnitRows "use Unit::Rows",
}

#[cfg(feature = "python")]
impl Remedy {
    /// A message as its finding and its remedy.
    pub(crate) fn split(message: &str) -> (&str, Option<Self>) {
        let split = |&remedy: &Self| Some((message.strip_suffix(remedy.words())?, Some(remedy)));
        Self::ALL.iter().find_map(split).unwrap_or((message, None))
    }
}

impl std::fmt::Display for Remedy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.words())
    }
}
