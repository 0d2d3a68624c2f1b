"""The fits of rda and nsca."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, overload

from gcano._fits.summaries import closing_notes, component_table, leaders, namer
from gcano._fits.term_tests import TermTests
from gcano._input.coding import read_again
from gcano._input.formula import expanded_again
from gcano._input.remedies import NEW_CATEGORIES, NEW_ROWS, NO_MISSING, explained
from gcano._input.schema import Data, Label, Set, SetSchema
from gcano._input.sets import match_columns, new_table, read_covariates
from gcano._input.tables import Table
from gcano._messages import Remedies, naming_rows
from gcano._options import flag, word
from gcano._output.axes import Axis, label_axis
from gcano._output.report import Report, amount, percent
from gcano._types import Array, Frame, TableLike, Unknown


class RedundancyFit(TermTests):
    """The result of ``rda`` and ``nsca``.

    In ``nsca`` the rows of the coordinates and of the aids to reading are the predictor categories.
    """

    @property
    def ridge(self) -> float:
        """The ridge of the predictors and the covariates."""
        return float(self._facts.ridge[0])

    @property
    def explained(self) -> float:
        """The same as ``r2``. In plain NSCA, Goodman and Kruskal's tau."""
        return self._facts.quality

    @property
    def r2(self) -> float:
        """The share of the responses' variance that all components explain, fitted or not, beyond the covariates."""
        return self.explained

    @property
    def adjusted_r2(self) -> float:
        """``r2`` adjusted by its mean over all shuffles of the cases, so that noise gives about 0.

        With covariates it is the difference of two adjusted values, and can exceed ``r2``. It is NaN if the weights
        do not count cases, or if no degree of freedom is left.
        """
        return self._totals.adjusted_r2

    @cached_property
    def partial_row_coordinates(self) -> Array:
        """``row_coordinates`` with the covariates regressed out as in the fit, that is with its ridge."""
        if not self._schema.covariates:
            return self.row_coordinates
        return self._arrays(self._rows("partial_row_coordinates")).partial_row_coordinates

    @cached_property
    def site_coordinates(self) -> Array:
        """The rows as their own responses place them, less any covariates: vegan's "wa" scores, (rows, components)."""
        if not self._has_sites:
            raise AttributeError("site_coordinates need constraints; without them they are the row_coordinates")
        return self._arrays(self._rows("site_coordinates")).site_coordinates

    @property
    def _has_sites(self) -> bool:
        return not self._rows_are_categories or self._facts.has_constraints

    @cached_property
    def column_labels(self) -> tuple[Label, ...]:
        """The (set, variable, level) of each coded response."""
        return self._all_labels[slice(*self._facts.slices[1])]

    @cached_property
    def coefficients(self) -> Array:
        """The effect of each prepared predictor on each response, (coded predictors, coded responses).

        That of a numeric predictor is per standard deviation, unless ``scale=False``. They use only the fitted
        components; ``n_components="all"`` gives those of the whole regression, to which ``r2`` belongs.
        """
        return self._arrays().coefficients

    @cached_property
    def covariate_coefficients(self) -> Array | None:
        """The same as ``coefficients`` for the prepared covariates, or None if there are none."""
        return self._arrays().covariate_coefficients if self._schema.covariates else None

    @cached_property
    def predictive_power(self) -> Array:
        """In ``nsca``, how far each predictor category (a row) moves the share of each response category (a column)."""
        if not self._rows_are_categories:
            raise AttributeError("predictive_power belongs to nsca; see coefficients")
        return self._arrays().predictive_power

    def _columns(self, principal: bool) -> Array:
        return self._arrays().principal_column_coordinates.copy() if principal else self.column_coordinates

    @property
    def _has_more_components(self) -> bool:
        return bool(self.shares.sum() < self.r2 * (1 - 1e-9))

    def _predictors(self, x: Any, covariates: Any) -> tuple[Set, Set | None, Table]:
        """The predictors and the covariates of new rows, and the table that those came in."""
        formula = self._schema.formula
        whole = self._schema if formula is None else self._schema._replace(covariates=formula.covariates)
        schema = whole.sets[0] if formula is None else formula.columns
        table = new_table(whole, x, f"set '{schema.key}'", schema.key)
        # The form decides, never the values: a row's result must not depend on the other rows.
        is_descriptor = schema.named and table.named and list(table.names) == list(schema.columns)
        is_matrix = not table.is_vector and not table.named and len(schema.columns) == 1
        if self._facts.has_constraints and len(table.names) == 1 and not (is_descriptor or is_matrix):
            schema, formula = SetSchema("x", table.names, False, {0: "categorical"}), None
        table = match_columns(schema, table)
        sets = read_again(schema, table, self._n_jobs), read_covariates(whole, covariates, table, self._n_jobs)
        with naming_rows(table.index):
            return *(sets if formula is None else expanded_again(formula, *sets)), table

    def _gap_remedy(self, predictors: Set) -> Remedies:
        if not self._facts.has_constraints:
            return NEW_ROWS
        return NEW_CATEGORIES if predictors.name == "x" else NO_MISSING

    @overload
    def transform(
        self,
        x: TableLike,
        *,
        covariates: TableLike | None = ...,
        unknown: Unknown = ...,
        as_frame: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def transform(
        self, x: TableLike, *, covariates: TableLike | None = ..., unknown: Unknown = ..., as_frame: bool
    ) -> Frame: ...
    def transform(
        self, x: TableLike, *, covariates: TableLike | None = None, unknown: Unknown = "raise", as_frame: bool = False
    ) -> Frame:
        """Score new rows of the predictors.

        Parameters
        ----------
        x, unknown, as_frame
            As in ``predict``.
        covariates
            They are checked, but the scores do not depend on them.

        Returns
        -------
        numpy.ndarray or Frame
            The ``scores`` of the new rows, (rows, components).
        """
        predictors, _, table = self._predictors(x, covariates)
        with explained(Data([predictors], row_labels=table.index), self._gap_remedy(predictors)):
            scores = self._fit.place(predictors, word("unknown", unknown), self._n_jobs)
        return self._new_rows(scores, [table]) if flag("as_frame", as_frame) else scores

    @overload
    def predict(
        self,
        x: TableLike,
        covariates: TableLike | None = ...,
        *,
        unknown: Unknown = ...,
        as_frame: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def predict(
        self, x: TableLike, covariates: TableLike | None = ..., *, unknown: Unknown = ..., as_frame: bool
    ) -> Frame: ...
    def predict(
        self, x: TableLike, covariates: TableLike | None = None, *, unknown: Unknown = "raise", as_frame: bool = False
    ) -> Frame:
        """Predict the responses from the fitted components. With ``n_components="all"`` that is the whole regression.

        Parameters
        ----------
        x
            The predictors of new rows. After a table, labels of its rows, or their positions if it had none. After
            constraints, a vector holds such labels, and a matrix or the named columns hold descriptors. After a
            formula, the columns that it names.
        covariates
            Those of the new rows, if the fit has any.
        unknown
            What a level that the fit never saw does: "raise" an error, or stay "passive" and contribute 0.
        as_frame
            Whether to label the result.

        Returns
        -------
        numpy.ndarray or Frame
            The responses in their own units. A categorical one has a column for each category.
        """
        predictors, extra, table = self._predictors(x, covariates)
        with explained(Data([predictors], covariates=extra, row_labels=table.index), self._gap_remedy(predictors)):
            values = self._fit.predict(predictors, extra, word("unknown", unknown), self._n_jobs)
        return self._new_rows(values, [table], self._short_column_axis()) if flag("as_frame", as_frame) else values

    def _row_axis(self) -> Axis | None:
        if not self._rows_are_categories:
            return super()._row_axis()
        if self._schema.categories:
            return {"row": self._schema.categories[0]}
        categories = self._facts.categories
        return {"row": categories} if categories else _levels_axis("row", self.labels)

    def _weight_axis(self) -> Axis:
        plain_table = self._schema.categories and not self._facts.has_constraints
        return (self._row_axis() if plain_table else None) or super()._weight_axis()

    def _column_axis(self) -> Axis:
        if self._schema.categories:
            return {"column": self._schema.categories[1]}
        return (
            _levels_axis("column", self.column_labels) if self._rows_are_categories else label_axis(self.column_labels)
        )

    def _axes(self) -> dict[str, Sequence[Any]]:
        axes = {**super()._axes(), "coefficients": [self._weight_axis, self._short_column_axis]}
        axes["partial_row_coordinates"] = axes["row_coordinates"]
        if self._source is not None:
            axes["vif"] = [lambda: {name: own for name, own in label_axis(self._inflation[0]).items() if name != "set"}]
        if self._has_sites:
            axes["site_coordinates"] = axes["row_coordinates"]
        if self._schema.covariates:
            axes["covariate_coefficients"] = [
                lambda: label_axis(self._all_labels[slice(*self._facts.slices[2])]),
                self._short_column_axis,
            ]
        if self._rows_are_categories:
            axes["predictive_power"] = [self._row_axis, self._short_column_axis]
        return axes

    def _short_column_axis(self) -> Axis:
        return {title: column for title, column in self._column_axis().items() if title != "set"}

    def _component_columns(self) -> dict[str, Array]:
        return {"singular_value": self.singular_values, **super()._component_columns()}

    def _supplementary_notes(self) -> tuple[str, ...]:
        partial = ("The components are those of row_coordinates, from which the covariates are not removed.",)
        fitted = (
            "There are no tests: the components are fitted values, so whatever goes with the predictors would pass. "
            "To test a variable, make it a predictor and call test_terms().",
        )
        notes = super()._supplementary_notes() if self._rows_are_categories else fitted
        return notes + partial * bool(self._schema.covariates)

    def _notes_of_supplementary_test(self) -> list[str]:
        return [
            "The rows lie where their own responses place them. The axes were chosen by the predictors, so a variable "
            "that goes with those passes too easily; make it a predictor, and call test_terms()."
        ]

    def _report(self) -> Report:
        return _summary(self)


def _levels_axis(title: str, labels: Sequence[Label]) -> Axis:
    """Levels alone, if they are of one variable."""
    if len({label.variable for label in labels}) > 1:
        return label_axis(labels)
    return {title: [label.level for label in labels]}


def _summary(fit: RedundancyFit) -> Report:
    keys = [one.key for one in (*fit._schema.sets, fit._schema.covariates) if one]
    sets = {
        "set": [str(key) for key in keys],
        "columns": [end - start for start, end in fit._facts.slices],
        "rank": fit.ranks.tolist(),
    }
    is_partial, is_constrained = bool(fit._schema.covariates), fit._facts.has_constraints
    is_ca, has_distances = fit._facts.weighs_levels, fit._facts.has_distances
    forms = " and ".join(["partial"] * is_partial + ["constrained"] * (is_constrained and not is_ca))
    name = "nonsymmetric correspondence analysis" if fit._rows_are_categories else "redundancy analysis"
    name = (
        f"{'canonical ' * is_constrained}correspondence analysis" if is_ca else "distance-based " * has_distances + name
    )
    size = f"{len(fit.row_coordinates):,} rows" if is_ca else f"{amount(fit.n_cases)} cases"
    title = f"{f'{forms} {name}'.strip().capitalize()}: {size}, ridge {amount(fit.ridge)}"
    if has_distances or is_ca:
        sets = {title: [column[0], *column[2:]] for title, column in sets.items()}
    tables = [sets, _partition(fit), component_table(fit), _leaders_of_prediction(fit)]
    is_tau = fit._rows_are_categories and not (is_partial or is_constrained or fit.ridge)
    label = "R-squared (Goodman and Kruskal's tau)" if is_tau else "R-squared"
    note = f"{label} {fit.r2:.4f}, with all components{' and beyond the covariates' * is_partial}"
    if not math.isnan(fit.adjusted_r2):
        note += f"; adjusted for chance {fit.adjusted_r2:.4f}."
    elif is_ca and not is_constrained:
        note += "."
    elif not fit._totals.counts_cases and not is_ca:
        note += ". It has no adjusted value, since the weights do not count cases."
    else:
        note += ". It has no adjusted value" + ", since no degree of freedom is left" * fit._completed.is_complete + "."
    whole = "the table's total inertia" if is_ca else "the responses' total variance"
    notes = [f"Formula: {fit._schema.formula.text}"] if fit._schema.formula else []
    notes += [note, f"Shares are of {whole}."]
    if has_distances:
        notes.append(
            "Negative eigenvalues of the distances count in R-squared and in the total, and are no components."
        )
        return Report(title, tables, notes + closing_notes(fit))
    if fit._has_more_components:
        notes.append(
            f"predict() and coefficients use only the fitted components, which explain {fit.shares.sum():.4f}; "
            'n_components="all" uses all.'
        )
    if not fit._rows_are_categories:
        notes.append("Coefficients are per standard deviation of each numeric predictor, unless scale=False.")
    return Report(title, tables, notes + closing_notes(fit))


def _partition(fit: RedundancyFit) -> dict[str, Sequence[Any]]:
    given = fit._totals.covariate_r2
    parts = {"covariates": given} if fit._schema.covariates and given is not None else {}
    if fit._facts.weighs_levels and not fit._facts.has_constraints:
        parts["rows, beyond them"] = fit.r2
    else:
        parts["predictors"] = fit.r2
        parts["residual" if given is not None else "rest"] = fit._totals.unexplained
    parts["total"] = 1.0
    return {
        "source": list(parts),
        "inertia" if fit._facts.weighs_levels else "variance": [share * fit.total_inertia for share in parts.values()],
        "share": [percent(share) for share in parts.values()],
    }


def _leaders_of_prediction(fit: RedundancyFit) -> dict[str, Sequence[Any]]:
    if fit._facts.has_distances:
        return leaders(fit, "largest loadings", {"predictors": (fit.loadings, namer(fit, 0))}, "{:.2f}".format)
    if not fit._rows_are_categories:
        sides = {"responses": (fit.column_contributions, namer(fit, fit._facts.slices[1][0]))}
        return leaders(fit, "largest contributions", sides, percent)
    rows, columns = ([*(axis or {}).values()][-1] for axis in (fit._row_axis(), fit._column_axis()))
    titles = ("rows", "columns") if fit._facts.weighs_levels else ("predictors", "responses")
    sides = {
        titles[0]: (fit.row_contributions, lambda i: str(rows[i])),
        titles[1]: (fit.column_contributions, lambda j: str(columns[j])),
    }
    return leaders(fit, "largest contributions", sides, percent)
