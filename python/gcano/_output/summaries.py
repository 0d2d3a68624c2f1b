"""What a fit prints: the figures that the method's users look for first."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gcano._input.schema import Label
from gcano._options import Array
from gcano._output.report import Report, Words, amount, percent, pvalue

if TYPE_CHECKING:
    from gcano._fit import Fit
    from gcano._multiset import CAFit, MultisetFit
    from gcano._redundancy import RedundancyFit

_TITLES = {
    "gcca": "Multiple-set canonical correlation",
    "cca": "Canonical correlation",
    "mca": "Multiple correspondence analysis",
}
_SHARES = ("share", "cumulative")
# How many components are described, by how many names, and in how many sets apart.
_MOST_COMPONENTS, _MOST_NAMES, _MOST_SETS = 3, 3, 4
_LONGEST_NAME = 28
# Past this many items, a table of them says less than their totals.
_MOST_ITEMS = 8


def of_sets(fit: MultisetFit) -> Report:
    keys, shown = [str(key) for key in fit.slices], _shown(fit)
    sets: dict[str, Sequence[Any]] = {
        "set": keys,
        "columns": [part.stop - part.start for part in fit.slices.values()],
        "rank": fit.ranks.tolist(),
        "ridge": [amount(ridge) for ridge in fit.ridge],
    }
    notes = []
    if fit._reads_by_shares:
        notes.append(f"Shares are of the total inertia, {fit.total_inertia:.4g}.")
        if fit._method == "mca":
            notes[0] += " Many levels make them small; see adjusted_inertia()."
    elif fit._has_set_variance:
        sets.update({f"variance {a + 1}": [percent(share) for share in fit.set_variance[:, a]] for a in shown})
        notes.append("Variance is the share of a set that its own scores on that component explain.")
    if "penalized_correlation" in fit._component_columns():
        notes.append(
            "The fit maximizes the penalized correlation; the correlation is that of its scores on these rows."
        )
    if "held_out_correlation" in fit._component_columns():
        notes.append("The held-out correlation is that on rows left out of the fit: the size of the effect.")
    notes.append(
        f"The mean eigenvalue is 1/{np.count_nonzero(fit.ranks)}. Chance alone lifts the first above that, and far "
        "in wide sets; see permutation_test()."
    )
    if fit._schema.covariates:
        notes.append(f"Covariates removed: {len(fit._schema.covariates.columns)}.")
    title = f"{_TITLES[fit._method]}: {amount(fit.n_cases)} cases, {len(keys)} sets"
    tables = [sets, _components(fit), _leaders_of_sets(fit)]
    if fit._reads_by_shares and len(keys) > _MOST_ITEMS and len(set(sets["ridge"])) == 1:
        title, tables = f"{title}, {sum(sets['columns']):,} columns, ridge {sets['ridge'][0]}", tables[1:]
    return Report(title, tables, notes + _tuning(fit))


def _leaders_of_sets(fit: MultisetFit) -> dict[str, Sequence[Any]]:
    if fit._method == "mca":
        return _leaders(fit, "largest contributions", {"": (fit.column_contributions, _namer(fit, 0))}, percent)
    parts = dict(fit.slices) if len(fit.slices) <= _MOST_SETS and not fit._reads_by_shares else {"": slice(0, None)}
    sides = {str(key): (fit.loadings[part], _namer(fit, part.start)) for key, part in parts.items()}
    return _leaders(fit, "largest loadings", sides, "{:.2f}".format)


def of_table(fit: CAFit) -> Report:
    rows, columns = fit._row_axis()["row"], fit._column_axis()["column"]
    title = f"Correspondence analysis: {len(rows):,} rows, {len(columns):,} columns, {amount(fit.n_cases)} cases"
    if fit.ridge.any():
        title += f", ridge {' and '.join(dict.fromkeys(amount(ridge) for ridge in fit.ridge))}"
    notes = []
    if not math.isnan(fit.total_inertia):
        statistic, df, p, least_expected = fit._completed.chi_square() if fit._has_chi_square else (math.nan,) * 4
        notes.append(f"Total inertia {fit.total_inertia:.4g}{' under the ridge' * bool(fit.ridge.any())}.")
        if not math.isnan(p):
            shown = "p < 1e-300" if p < 1e-300 else f"p = {pvalue(p)}"
            notes[0] += f" Chi-square {statistic:,.2f} on {df:,} df, {shown}, if the cases are independent."
        elif not math.isnan(statistic):
            notes.append("The cells are not whole counts, so chi-square has no p-value.")
        if least_expected < 5 and not math.isnan(p):
            notes.append(f"Expected counts go down to {least_expected:.2g}, so prefer permutation_test().")
    sides = {
        "rows": (fit.row_contributions, lambda i: str(rows[i])),
        "columns": (fit.column_contributions, lambda j: str(columns[j])),
    }
    leaders = _leaders(fit, "largest contributions", sides, percent)
    return Report(title, [_components(fit), leaders], notes + _tuning(fit))


def of_prediction(fit: RedundancyFit) -> Report:
    keys = [one.key for one in (*fit._schema.sets, fit._schema.covariates) if one]
    sets = {
        "set": [str(key) for key in keys],
        "columns": [end - start for start, end in fit._facts["slices"]],
        "rank": fit.ranks.tolist(),
    }
    is_partial, is_constrained = bool(fit._schema.covariates), bool(fit._facts["categories"])
    forms = " and ".join(["partial"] * is_partial + ["constrained"] * is_constrained)
    name = "nonsymmetric correspondence analysis" if fit._rows_are_categories else "redundancy analysis"
    title = f"{f'{forms} {name}'.strip().capitalize()}: {amount(fit.n_cases)} cases, ridge {amount(fit.ridge)}"
    tables = [sets, _partition(fit), _components(fit), _leaders_of_prediction(fit)]
    is_tau = fit._rows_are_categories and not (is_partial or is_constrained or fit.ridge)
    label = "R-squared (Goodman and Kruskal's tau)" if is_tau else "R-squared"
    note = f"{label} {fit.r2:.4f}, with all components{' and beyond the covariates' * is_partial}"
    if not math.isnan(fit.adjusted_r2):
        note += f"; adjusted for chance {fit.adjusted_r2:.4f}."
    elif not fit._totals["counts_cases"]:
        note += ". It has no adjusted value, since the weights do not count cases."
    else:
        note += ". It has no adjusted value" + ", since no degree of freedom is left" * fit._completed.is_complete + "."
    return Report(title, tables, [note, "Shares are of the responses' total variance.", *_tuning(fit)])


def _partition(fit: RedundancyFit) -> dict[str, Sequence[Any]]:
    given = fit._totals["covariate_r2"]
    parts = {"covariates": given} if fit._schema.covariates and given is not None else {}
    parts["predictors"] = fit.r2
    parts["residual" if given is not None else "rest"] = max(1 - sum(parts.values()), 0.0)
    parts["total"] = 1.0
    return {
        "source": list(parts),
        "variance": [share * fit.total_inertia for share in parts.values()],
        "share": [percent(share) for share in parts.values()],
    }


def _leaders_of_prediction(fit: RedundancyFit) -> dict[str, Sequence[Any]]:
    if not fit._rows_are_categories:
        sides = {"responses": (fit.column_contributions, _namer(fit, fit._facts["slices"][1][0]))}
        return _leaders(fit, "largest contributions", sides, percent)
    rows, columns = ([*(axis or {}).values()][-1] for axis in (fit._row_axis(), fit._column_axis()))
    sides = {
        "predictors": (fit.row_contributions, lambda i: str(rows[i])),
        "responses": (fit.column_contributions, lambda j: str(columns[j])),
    }
    return _leaders(fit, "largest contributions", sides, percent)


def _shown(fit: Fit) -> range:
    return range(min(fit.n_components, _MOST_COMPONENTS))


def _tuning(fit: Fit) -> list[str]:
    return ["The ridge was chosen by cross-validation."] * fit._facts["tuned"]


def _components(fit: Fit) -> dict[str, Sequence[Any]]:
    table: dict[str, Sequence[Any]] = {"component": range(1, fit.n_components + 1)}
    for name, values in fit._component_columns().items():
        if not np.isnan(values).all():
            table[name.replace("held_out", "held-out").replace("_", " ")] = (
                [percent(x) for x in values] if name in _SHARES else values.tolist()
            )
    return table


def point_name(label: Label) -> str:
    return str(label.variable) if label.level is None else f"{label.variable}: {label.level}"


def _namer(fit: Fit, start: int) -> Callable[[int], str]:
    """Names the coded columns from ``start`` on. Numeric sets may be too wide to label whole for a summary."""

    def name(position: int) -> str:
        column = start + position
        for one, (first, end) in zip(fit._schema.sets, fit._facts["slices"], strict=False):
            if first <= column < end and not one.codings:
                return str(one.columns[column - first]) if one.named else f"{one.key}[{one.columns[column - first]}]"
        return point_name(fit._all_labels[column])

    return name


def _leaders(
    fit: Fit, title: str, sides: dict[str, tuple[Array, Callable[[int], str]]], show: Callable[[float], str]
) -> dict[str, Sequence[Any]]:
    """For each component and side, the points whose values are largest in size."""
    numbers, owners, lines = [], Words(), Words()
    for a in _shown(fit):
        for side, (values, name) in sides.items():
            # Rounding lets ties go to the first on every machine.
            sizes, entries = np.abs(values[:, a]).round(10), []
            for _ in range(min(_MOST_NAMES, len(sizes))):
                at = int(sizes.argmax())
                entries.append(f"{_short(name(at))} ({show(values[at, a])})")
                sizes[at] = -1
            numbers.append(a + 1)
            owners.append(side)
            lines.append(", ".join(entries))
    return {"component": numbers, **({"of": owners} if any(owners) else {}), title: lines}


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2 - 1
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}..{name[-half:]}"
