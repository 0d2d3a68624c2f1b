"""Find what several sets of variables have in common, and say how sure that is."""

from gcano import _core, datasets, linalg
from gcano._bootstrap import BootstrapResult, Estimate, SamplingStudyResult
from gcano._classical import ChiSquare, WilksTest
from gcano._cross_products import CrossProducts
from gcano._estimators import ca, cca, gcca, mca, nsca, rda
from gcano._fit import Fit
from gcano._input.coding import Spline
from gcano._input.schema import Label
from gcano._multiset import CAFit, MultisetFit
from gcano._options import DataWarning
from gcano._redundancy import RedundancyFit
from gcano._results import CrossValidationResult, PermutationResult
from gcano._screen import ScreenResult, screen
from gcano._structure import KPLResult, PairwiseCorrelations, burt_table, kpl, pairwise_correlations
from gcano._supplementary import Supplementary
from gcano.linalg import difference_penalty

__version__: str = _core.VERSION

__all__ = [
    "BootstrapResult",
    "CAFit",
    "ChiSquare",
    "CrossProducts",
    "CrossValidationResult",
    "DataWarning",
    "Estimate",
    "Fit",
    "KPLResult",
    "Label",
    "MultisetFit",
    "PairwiseCorrelations",
    "PermutationResult",
    "RedundancyFit",
    "SamplingStudyResult",
    "ScreenResult",
    "Spline",
    "Supplementary",
    "WilksTest",
    "burt_table",
    "ca",
    "cca",
    "datasets",
    "difference_penalty",
    "gcca",
    "kpl",
    "linalg",
    "mca",
    "nsca",
    "pairwise_correlations",
    "rda",
    "screen",
]

# Pickles name a class by its module, so the private files stay free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
del _name
