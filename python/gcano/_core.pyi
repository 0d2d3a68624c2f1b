from collections.abc import Callable
from typing import Any, Final, Literal, Protocol, final, type_check_only

from typing_extensions import Self

from gcano._types import AnyArray, Array

__all__ = [
    "BACKEND",
    "VERSION",
    "Arrays",
    "Bootstrapped",
    "ChiSquare",
    "Classified",
    "Ellipse",
    "Facts",
    "Fit",
    "Gcca",
    "Kpl",
    "Notice",
    "Pairwise",
    "Partition",
    "Placed",
    "Predictor",
    "Principal",
    "Products",
    "Replicated",
    "Resamples",
    "RowOptions",
    "Sampled",
    "Screened",
    "Study",
    "Summary",
    "Terms",
    "Test",
    "TestedComponents",
    "TestedDispersion",
    "TestedTerms",
    "Totals",
    "Validated",
    "Wilks",
    "Work",
    "agreement",
    "block_ginv",
    "bootstrap",
    "burt_table",
    "centre_distances",
    "correlation_interval",
    "correlations",
    "cross_validate",
    "difference_penalty",
    "factorize",
    "fit_redundancy",
    "gsvd",
    "inner_hull",
    "mean_correlations",
    "partition_variance",
    "pieces",
    "principal_coordinates",
    "remedies",
    "require_room_for_distances",
    "require_whole_sets",
    "ridge_metric",
    "row_space_projector",
    "sampling_study",
    "screen",
    "select_distances",
    "spline_curve",
    "test_dispersion",
    "test_pairs",
    "test_supplementary",
    "test_terms",
    "transform_rows",
    "validate",
    "vector_path",
    "word_errors_with",
]

VERSION: str
BACKEND: str

# The core reads its inputs by their attributes, and knows none of the package's classes.
@type_check_only
class Set(Protocol):
    @property
    def blocks(self) -> object: ...

@type_check_only
class Data(Protocol):
    @property
    def sets(self) -> object: ...

@type_check_only
class Watch(Protocol):
    @property
    def dispatcher(self) -> object: ...

@type_check_only
class Request(Protocol):
    @property
    def target(self) -> int: ...

@type_check_only
class Choice(Protocol):
    @property
    def quantity(self) -> str: ...

# An error or a warning.
@final
class Notice:
    # The name of the variant of the error or the warning.
    kind: Final[str]
    set: Final[str | None]
    column: Final[str | None]
    # Text, and the positions of the rows that it names.
    finding: Final[list[str | int]]
    # One of remedies(). It follows the finding.
    remedy: Final[str | None]

# The sizes and the capabilities of a fit.
@final
class Facts:
    n_components: Final[int]
    n_cases: Final[float]
    # Each set's ridge, or its limit if weights are sparse.
    ridge: Final[list[float]]
    # The same, and then those of each later component that has its own.
    limits: Final[list[float]]
    ranks: Final[list[int]]
    # Each set's coded columns.
    slices: Final[list[tuple[int, int]]]
    warnings: Final[list[Notice]]
    # The loss of homogeneity, or R-squared.
    quality: Final[float]
    # The rows of a table with constraints. Like every list here, it is copied each time it is read.
    categories: Final[list[Any] | None]
    design: Final[Array | None]
    # The design's largest eigenvalue, and the eigenvalue of unrelated sets.
    radius: Final[float]
    at_chance: Final[float]
    # The coded columns of excluded levels.
    excluded: Final[list[int]]
    # What cross-validation chooses, and the limit that leaves a set dense.
    tunes: Final[Literal["ridge", "keep", "sparsity"]]
    dense: Final[float | None]
    is_tuned: Final[bool]
    takes_ridge: Final[bool]
    is_sparse: Final[bool]
    # Whether a test reads singular values.
    is_singular: Final[bool]
    # Whether there are only as many components as the least rank.
    is_paired: Final[bool]
    is_saturated: Final[bool]
    has_constraints: Final[bool]
    has_distances: Final[bool]
    # Whether the eigenvalues are parts of a total, or else their squares.
    splits_inertia: Final[bool]
    splits_squares: Final[bool]
    rows_are_categories: Final[bool]
    # Whether responses count by the chi-square metric of a table's columns.
    weighs_levels: Final[bool]
    missing_shares: Final[list[float]]

@final
class Totals:
    total_inertia: Final[float]
    counts_cases: Final[bool]
    adjusted_r2: Final[float]
    unexplained: Final[float]
    covariate_r2: Final[float | None]

# Each is computed anew when it is read, and is read-only.
@final
class Arrays:
    singular_values: Final[Array]
    eigenvalues: Final[Array]
    shares: Final[Array]
    weights: Final[Array]
    loadings: Final[Array]
    scores: Final[Array]
    row_coordinates: Final[Array]
    row_contributions: Final[Array]
    row_cos2: Final[Array]
    column_coordinates: Final[Array]
    column_contributions: Final[Array]
    column_cos2: Final[Array]
    canonical_correlations: Final[Array]
    rv: Final[Array]
    set_contributions: Final[Array]
    set_variance: Final[Array]
    set_coordinates: Final[Array]
    row_masses: Final[Array]
    column_masses: Final[Array]
    explained_variance: Final[Array]
    set_loadings: Final[Array]
    cross_loadings: Final[Array]
    vtest: Final[Array]
    set_correlations: Final[Array]
    eta2: Final[Array]
    set_scores: Final[Array]
    completed_scores: Final[Array]
    present: Final[Array]
    principal_column_coordinates: Final[Array]
    site_coordinates: Final[Array]
    partial_row_coordinates: Final[Array]
    coefficients: Final[Array]
    covariate_coefficients: Final[Array]
    predictive_power: Final[Array]

@final
class ChiSquare:
    statistic: Final[float]
    pvalue: Final[float]
    least_expected: Final[float]
    df: Final[int]

@final
class Wilks:
    wilks: Final[Array]
    statistics: Final[Array]
    df: Final[Array]
    pvalues: Final[Array]

@final
class Placed:
    labels: Final[list[tuple[int, int, Any]]]
    coordinates: Final[Array]
    correlations: Final[Array]
    multiple_correlations: Final[Array]
    vtest: Final[Array]
    eta2: Final[Array]
    pvalues: Final[Array]
    n_rows: Final[AnyArray]

@final
class Pairwise:
    matrix: Final[Array]
    eigenvalues: Final[Array]
    correlations: Final[list[list[Array]]]
    warnings: Final[list[Notice]]

@final
class Kpl:
    criterion: Final[float]
    rotations: Final[list[Array]]
    blocks: Final[list[Array]]
    eigenvalues: Final[Array]
    n_iterations: Final[int]
    warnings: Final[list[Notice]]

@final
class Partition:
    df: Final[AnyArray]
    r2: Final[Array]
    adjusted_r2: Final[Array]
    fractions: Final[Array]
    residual: Final[float]
    warnings: Final[list[Notice]]

@final
class TestedComponents:
    statistics: Final[Array]
    null: Final[Array]
    pvalues: Final[Array]
    overall_pvalue: Final[float]
    n_used: Final[AnyArray]
    methods: Final[list[str]]
    schemes: Final[list[str]]
    reasons: Final[list[str]]
    groups: Final[list[list[int]]]
    unit: Final[str]
    n_strata: Final[int]
    n_candidates: Final[int]
    used_theil: Final[bool]
    warnings: Final[list[Notice]]

@final
class Principal:
    coordinates: Final[Array]
    shares: Final[Array]
    negative_share: Final[float]

@final
class TestedDispersion:
    levels: Final[list[Any]]
    groups: Final[AnyArray]
    distances: Final[Array]
    statistic: Final[float]
    null: Final[Array]
    pvalue: Final[float]
    n_strata: Final[int]
    warnings: Final[list[Notice]]

@final
class TestedTerms:
    names: Final[list[str]]
    error_df: Final[AnyArray]
    error_r2: Final[Array]
    is_between: Final[list[bool]]
    df: Final[AnyArray]
    n_used: Final[AnyArray]
    r2: Final[Array]
    statistics: Final[Array]
    pvalues: Final[Array]
    schemes: Final[list[str]]
    reasons: Final[list[str]]
    unit: Final[str]
    residual_df: Final[int]
    n_strata: Final[int]
    residual_r2: Final[float]
    warnings: Final[list[Notice]]

@final
class Screened:
    statistics: Final[Array]
    pvalues: Final[Array]
    pvalues_fwer: Final[Array]
    pvalues_fdr: Final[Array]
    n_used: Final[list[int] | None]
    scheme: Final[str]
    reason: Final[str]
    warnings: Final[list[Notice]]

@final
class Classified:
    error: Final[float]
    balanced_error: Final[float]
    confusion: Final[Array]
    probabilities: Final[Array]
    roc: Final[list[Array]]
    auc: Final[Array]
    errors: Final[Array]
    balanced_errors: Final[Array]

@final
class Replicated:
    scores: Final[Array]
    correlations: Final[Array]
    variances: Final[Array]
    freedom: Final[Array]
    loadings: Final[Array]
    pvalues: Final[Array]
    pvalues_fdr: Final[Array]
    pvalues_fwer: Final[Array]
    stability: Final[Array]
    classified: Final[Classified | None]
    r2: Final[Array | None]
    n_folds: Final[int]
    n_repeats: Final[int]
    held_out_patterns: Final[bool]
    warnings: Final[list[Notice]]

@final
class Validated:
    candidates: Final[list[list[float]]]
    losses: Final[Array]
    agreement: Final[Array | None]
    held_out_correlations: Final[Array | None]
    standard_errors: Final[Array | None]
    best: Final[int]
    n_folds: Final[int]
    held_out_patterns: Final[bool]
    n_near_best: Final[int]
    best_n_components: Final[int | None]
    best_fit: Final[Fit]
    criterion: Final[str]
    saturated: Final[list[int]]

@final
class Bootstrapped:
    resamples: Final[Resamples]
    n_degenerate: Final[int]
    unit: Final[str]

@final
class Sampled:
    resamples: Final[Resamples]
    mse: Final[Array]
    squared_bias: Final[Array]
    variance: Final[Array]
    n_degenerate: Final[Array]
    quantity: Final[str]

@final
class Summary:
    value: Final[Array]
    mean: Final[Array]
    bias: Final[Array]
    std_error: Final[Array]
    ratio: Final[Array]
    covariance: Final[Array]
    zero_crossing: Final[Array]
    pvalues: Final[Array]
    n_observed: Final[Array]

@final
class Gcca:
    def __new__(
        cls,
        preset: str,
        *,
        n_components: int | None,
        ridge: list[float],
        center: bool,
        scale: list[bool],
        penalty: list[Array | None],
        missing: str,
        solver: str,
        design: Array | None,
        exclude: list[tuple[int, Any]],
        sparsity: list[float | None] | None,
        keep: list[list[int | None]] | None,
    ) -> Self: ...
    def fit(self, source: Data | Products, n_jobs: int | None) -> Fit: ...
    def pairwise_correlations(self, source: Data | Products, n_jobs: int | None) -> Pairwise: ...
    def kpl(self, source: Data | Products, n_jobs: int | None) -> Kpl: ...

@final
class Study:
    def __new__(
        cls, *, clusters: AnyArray | None, time: Array | None, coordinates: Array | None, gram: Array | None
    ) -> Self: ...

@final
class RowOptions:
    def __new__(
        cls, *, study: Study | None, strata: AnyArray | None, clusters: AnyArray | None, unit: str | None
    ) -> Self: ...

@final
class Test:
    def __new__(
        cls,
        *,
        n_resamples: int,
        seed: int,
        scheme: str,
        rows: RowOptions,
        permutations: AnyArray | None,
        stop_after: int | None,
    ) -> Self: ...
    def components(
        self, fit: Fit, data: Data, watch: Watch, *, method: str, against: int | None
    ) -> TestedComponents: ...

@final
class Terms:
    def __new__(
        cls,
        *,
        in_sequence: bool,
        groups: list[tuple[str, list[int]]],
        containing: list[tuple[str, str]],
        split_plot: bool,
    ) -> Self: ...

@final
class Fit:
    def __new__(cls, stored: bytes) -> Self: ...
    def __getnewargs__(self) -> tuple[bytes]: ...
    def facts(self) -> Facts: ...
    def completed(self, source: Data | Products, n_jobs: int | None) -> Fit: ...
    @property
    def is_complete(self) -> bool: ...
    def totals(self) -> Totals: ...
    def selected(self) -> list[list[int]]: ...
    def chi_square(self) -> ChiSquare: ...
    def wilks_test(self) -> Wilks: ...
    def labels(self) -> list[tuple[int, int, Any]]: ...
    def arrays(self, source: Data | Products | None, n_jobs: int | None) -> Arrays: ...
    def transform(self, set: int | None, new: Data, unknown: str, n_jobs: int | None) -> Array: ...
    def completed_from(self, data: Data, scores: Array, sets: list[int], n_jobs: int | None) -> Array: ...
    def transform_profiles(self, counts: Array) -> Array: ...
    def place(self, predictors: Set, unknown: str, n_jobs: int | None) -> Array: ...
    def predict(self, predictors: Set, covariates: Set | None, unknown: str, n_jobs: int | None) -> Array: ...
    def adjusted_inertia(self, method: str, source: Data | Products, n_jobs: int | None) -> tuple[Array, Array]: ...
    def supplementary(self, columns: Set, data: Data | None, are_counts: bool, n_jobs: int | None) -> Placed: ...
    def supplementary_set(self, data: Data, set: Set, scale: bool, n_jobs: int | None) -> Array: ...
    def vif(self, source: Data | Products, n_jobs: int | None) -> tuple[list[tuple[int, int, Any]], Array]: ...
    def supplementary_among(self, points: Array, columns: Set, data: Data | None, n_jobs: int | None) -> Placed: ...

@final
class Products:
    def __new__(cls, stored: bytes) -> Self: ...
    def __getnewargs__(self) -> tuple[bytes]: ...
    @staticmethod
    def empty(missing: str) -> Products: ...
    @property
    def n_rows(self) -> int: ...
    def updated(self, chunk: Data, n_jobs: int | None) -> Products: ...
    def merged(self, other: Products) -> Products: ...

@final
class Predictor:
    def __new__(cls, stored: bytes) -> Self: ...
    def __getnewargs__(self) -> tuple[bytes]: ...
    @staticmethod
    def of(fit: Fit, source: Data | Products, n_jobs: int | None) -> Predictor: ...
    def predict(self, request: Request, as_chances: bool) -> Array: ...
    def impute(self, request: Request) -> Array: ...
    def classify(self, request: Request) -> list[Any]: ...

@final
class Resamples:
    def __new__(cls, stored: bytes) -> Self: ...
    def __getnewargs__(self) -> tuple[bytes]: ...
    def summary(self, choice: Choice) -> Summary: ...
    def selection_frequency(self, n_jobs: int | None) -> Array: ...
    def interval(self, choice: Choice, level: float, method: str | None) -> tuple[Array, Array]: ...
    def interval_warning(self, choice: Choice) -> Notice | None: ...
    def replicates(self, choice: Choice, points: list[int] | None, absent: float) -> Array: ...
    def counts(self, data: Data, replicate: int) -> Array: ...

@final
class Work:
    def __new__(cls, stored: bytes) -> Self: ...
    def compute(self, data: Data | None, start: int, stop: int, wanted: bytes, n_jobs: int) -> Array: ...

@final
class Ellipse:
    def __new__(cls, center: list[float], covariance: list[list[float]], level: float) -> Self: ...
    @staticmethod
    def of_group(points: Array, weights: Array, level: float) -> Ellipse | None: ...
    def shape(self) -> tuple[tuple[float, float], float, float, float]: ...
    def cut_at_circle(self, radius: float) -> list[list[float]] | None: ...

def inner_hull(points: Array, level: float) -> Array: ...
def correlations(
    data: Data, first: list[tuple[int, int, Any]], second: list[tuple[int, int, Any]], n_jobs: int | None
) -> tuple[Array, bool]: ...
def spline_curve(fit: Fit, set: int, variable: int, values: Array) -> Array: ...
def agreement(set_scores: list[Array], weights: Array | None) -> Array: ...
def vector_path() -> str: ...
def factorize(values: AnyArray, with_codes: bool, n_jobs: int | None) -> list[tuple[Any, list[Any]]]: ...
def fit_redundancy(
    source: Data | Products,
    preset: str,
    *,
    n_components: int | None,
    ridge: float,
    scale: bool,
    missing: str,
    constraint_scale: str,
    n_jobs: int | None,
) -> Fit: ...
def pieces(sentence: str) -> list[str | int]: ...
def remedies() -> list[str]: ...
def word_errors_with(wording: Callable[[Notice], Exception]) -> None: ...
def mean_correlations(correlations: Array) -> Array: ...
def burt_table(data: Data) -> Array: ...
def partition_variance(data: Data, n_jobs: int | None) -> Partition: ...
def require_room_for_distances(rows: int) -> None: ...
def centre_distances(given: Array) -> Array: ...
def principal_coordinates(gram: Array) -> Principal: ...
def test_terms(test: Test, fit: Fit, data: Data, watch: Watch, terms: Terms) -> TestedTerms: ...
def test_pairs(
    test: Test, fit: Fit, data: Data, watch: Watch, terms: Terms, name: str
) -> tuple[TestedTerms, list[Any], Array]: ...
def test_supplementary(
    test: Test, fit: Fit, data: Data, watch: Watch, columns: Set, components: list[int]
) -> tuple[TestedTerms, Array, AnyArray]: ...
def test_dispersion(test: Test, data: Data, watch: Watch) -> TestedDispersion: ...
def select_distances(gram: Array, rows: AnyArray) -> Array: ...
def require_whole_sets(data: Data) -> None: ...
def transform_rows(set: Set, transform: str) -> Array: ...
def screen(
    data: Data,
    watch: Watch,
    *,
    n_resamples: int,
    seed: int,
    ridges: tuple[float, float],
    scale: bool,
    scheme: str,
    rows: RowOptions,
    stop_after: int | None,
) -> Screened: ...
def cross_validate(
    fit: Fit,
    data: Data,
    watch: Watch,
    *,
    candidates: list[list[float]] | None,
    folds: int | AnyArray | list[tuple[AnyArray, AnyArray]] | None,
    rows: RowOptions,
    criterion: str | None,
    target: int | None,
    seed: int,
    keep_components: bool,
) -> Validated: ...
def validate(
    fit: Fit,
    data: Data,
    watch: Watch,
    *,
    folds: int | AnyArray | list[tuple[AnyArray, AnyArray]] | None,
    repeats: int,
    target: int | None,
    rows: RowOptions,
    seed: int,
) -> Replicated: ...
def correlation_interval(
    correlations: Array, variances: Array, freedom: Array, level: float
) -> tuple[Array, Array]: ...
def bootstrap(
    fit: Fit, data: Data, watch: Watch, *, n_resamples: int, seed: int, align: str, match_size: bool, rows: RowOptions
) -> Bootstrapped: ...
def sampling_study(
    fit: Fit,
    data: Data,
    watch: Watch,
    *,
    sample_sizes: list[int],
    ridges: list[float],
    n_resamples: int,
    seed: int,
    align: str,
) -> Sampled: ...
def gsvd(
    a: Array, row_metric: Array | None, column_metric: Array | None, n_components: int | None
) -> tuple[Array, Array, Array]: ...
def block_ginv(blocks: list[Array]) -> list[Array]: ...
def row_space_projector(x: Array) -> Array: ...
def ridge_metric(x: Array, ridge: float, penalty: Array | None) -> Array: ...
def difference_penalty(size: int, order: int) -> Array: ...
