"""What the fits of both estimators share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from gcano import _core
from gcano._fits.placing import Placing
from gcano._input.labels import RowLabels
from gcano._input.remedies import NO_SOLVER, NO_TUNING, in_users_terms
from gcano._input.schema import Data, Label, Schema
from gcano._input.tables import Table
from gcano._messages import Message
from gcano._options import flag
from gcano._output.axes import Axis, component_axis, index_axis, label_axis
from gcano._output.frames import build
from gcano._output.result import draw, frozen
from gcano._plot_options import FitPlotKind, FitPlotOptions
from gcano._types import AnyArray, Array, Frame, Scaling, Side

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

_MARGINS = ("All", "Total", "TOTAL", "total", "Totals", "Grand Total", "Grand total")


def _named_margin(schema: Schema) -> list[Message]:
    """The core sees no index, and a margin of means is no sum."""
    index = schema.row_index
    last = None if index is None or schema.categories or not len(index) else index[-1]
    label = last[0] if isinstance(last, tuple) and last else last
    is_margin = isinstance(label, str) and label.strip() in _MARGINS
    return [Message([f"the last row is called {label!r}; drop totals before the fit"])] * is_margin


class Fit(Placing):
    """What every fitted analysis has. It is immutable, pickles, and prints as a summary.

    The *coded columns* are the numeric ones, one for each level of a categorical one, and one for each function
    of a spline. They are *prepared* by centring and scaling.
    """

    @property
    def _warnings(self) -> list[str]:
        """Each with a remedy that the function which made this fit has."""
        source = self._source
        lacking = [NO_SOLVER] * (not self._preset.has_solver) + [NO_TUNING] * isinstance(source, _core.Products)
        messages = [Message.of(notice).advising(*lacking) for notice in self._facts.warnings]
        if "in time" in self._study_note:
            # A covariate that counts up is then a trend.
            messages = [one for one in messages if (one.kind, one.set) != ("NumbersRows", "covariates")]
        if all(message.kind != "TotalRow" for message in messages):
            messages += _named_margin(self._schema)
        if source is None:
            # The labels went with the rows, and a bare number would pass for one.
            return [str(message.calling_rows("at position {}".format)) for message in messages]
        if isinstance(source, Data) and source.row_labels is None:
            # Earlier versions kept the labels in the schema alone.
            source = source._replace(row_labels=self._schema.row_index)
        return [str(in_users_terms(message, source)) for message in messages]

    def _kept_source(self, what: str) -> Data | _core.Products:
        return self._rows(what) if self._source is None else self._source

    def _arrays(self, source: Data | _core.Products | None = None) -> _core.Arrays:
        return self._fit.arrays(source, self._n_jobs)

    def _components(self) -> Axis:
        return component_axis(self.n_components)

    def _new_rows(
        self, values: AnyArray, given: Sequence[Table], columns: Axis | None = None, index: Any = None
    ) -> Any:
        """Values of new rows as a frame, in the library of the tables that they came in, and by default their index."""
        indexed = next((one for one in given if one.index is not None and len(one.index) == len(values)), None)
        index = indexed.index if index is None and indexed else index
        if isinstance(index, RowLabels):
            rows = index_axis(index.to_numpy(), index.names)
        else:
            rows = {"row": range(len(values))} if index is None else index_axis(index, index.names)
        library = next((one.library for one in (indexed, *given) if one and one.library), self._library)
        return build("", values, [rows, columns or self._components()], library)

    def _component_columns(self) -> dict[str, Array]:
        """The figures of each component, for the summary and the main table."""
        return {"eigenvalue": self.eigenvalues, "share": self.shares, "cumulative": self.shares.cumsum()}

    def _main_frame(self) -> Any:
        return self._frame_of(self._components(), self._component_columns())

    def _weight_axis(self) -> Axis:
        return label_axis(self.labels)

    def _column_axis(self) -> Axis:
        return self._weight_axis()

    def _axes(self) -> dict[str, Sequence[Any]]:
        by_row, by_column = [self._row_axis, self._components], [self._column_axis, self._components]
        by_component = ["singular_values", "eigenvalues"] + ["shares"] * self._has_shares
        of_rows = ["scores", "row_coordinates", "row_contributions"] + ["row_cos2"] * self._facts.splits_inertia
        return {
            **dict.fromkeys(by_component, (self._components,)),
            **dict.fromkeys(["weights", "loadings"], (self._weight_axis, self._components)),
            **dict.fromkeys(of_rows, by_row),
            **dict.fromkeys(["column_coordinates", "column_contributions", "column_cos2"], by_column),
        }

    @property
    def n_components(self) -> int:
        """The number of fitted components."""
        return self._facts.n_components

    @property
    def n_cases(self) -> float:
        """The number of rows, or the sum of their weights."""
        return self._facts.n_cases

    @cached_property
    def ranks(self) -> AnyArray:
        """Each set's rank."""
        return frozen(np.array(self._facts.ranks))

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        """The (set, variable, level) of each row of ``weights``."""
        return self._all_labels[: len(self.weights)]

    @cached_property
    def _all_labels(self) -> tuple[Label, ...]:
        return self._schema.labels(self._fit.labels())

    @cached_property
    def singular_values(self) -> Array:
        """Each component's generalized singular value, from which its eigenvalue follows."""
        return self._arrays().singular_values

    @cached_property
    def eigenvalues(self) -> Array:
        """The strength of each component.

        For multiple sets it is the squared singular value over the number of sets, and at most 1. In ``ca`` it is the
        squared correlation of rows and columns. In ``rda`` and ``nsca`` it is the variance that the component explains.
        In ``pls`` of two sets it is the covariance of their scores, and in ``mfa`` at most the number of sets.
        """
        return self._arrays().eigenvalues

    @property
    def total_inertia(self) -> float:
        """The sum of all eigenvalues, fitted or not. In ``rda`` and ``nsca``, the variance of the responses."""
        if not self._facts.splits_inertia:
            raise AttributeError("pls, sparse_gcca and fits with a design have no total_inertia; see set_variance")
        return self._totals.total_inertia

    @property
    def _has_shares(self) -> bool:
        return self._facts.splits_inertia or self._facts.splits_squares

    @cached_property
    def shares(self) -> Array:
        """Each component's eigenvalue over ``total_inertia``. In ``pls``, its square over the sum of all squares."""
        if not self._has_shares:
            raise AttributeError("sparse_gcca and gcca with a design have no shares; see set_variance")
        return self._completed.arrays(None, self._n_jobs).shares

    @cached_property
    def weights(self) -> Array:
        """What the prepared columns are multiplied by, (coded columns, components).

        That gives each set's scores; in ``rda`` and ``nsca``, the ``row_coordinates``.
        """
        return self._arrays().weights

    @cached_property
    def loadings(self) -> Array:
        """The correlations of the coded columns with ``scores``, (coded columns, components).

        Those scores are common to all sets. The canonical loadings, on each set's own, are ``set_loadings``.
        """
        return self._arrays().loadings

    @cached_property
    def scores(self) -> Array:
        """The standard coordinates of the rows, (rows, components); of a table's rows in ``ca`` and ``nsca``."""
        return self._by_row("scores").scores

    @cached_property
    def row_coordinates(self) -> Array:
        """The principal coordinates of the rows: ``scores`` times the square roots of the eigenvalues."""
        return self._by_row("row_coordinates").row_coordinates

    @cached_property
    def column_coordinates(self) -> Array:
        """Principal coordinates of the coded columns; in ``rda`` and ``nsca``, standard ones of the responses."""
        return self._by_column("column_coordinates").column_coordinates

    @cached_property
    def row_contributions(self) -> Array:
        """Each row's share of each component, (rows, components)."""
        return self._by_row("row_contributions").row_contributions

    @cached_property
    def column_contributions(self) -> Array:
        """Each column's share of each component, shaped like ``column_coordinates``."""
        return self._by_column("column_contributions").column_contributions

    @cached_property
    def row_cos2(self) -> Array:
        """How much of each row each component shows, (rows, components)."""
        return self._by_row("row_cos2").row_cos2

    @cached_property
    def column_cos2(self) -> Array:
        """How much of each column each component shows, shaped like ``column_coordinates``."""
        return self._by_column("column_cos2").column_cos2

    def _by_row(self, name: str) -> _core.Arrays:
        return self._arrays(None if self._rows_are_categories else self._rows(name))

    def _by_column(self, name: str) -> _core.Arrays:
        return self._arrays()

    def _columns(self, principal: bool) -> Array:
        raise NotImplementedError

    @overload
    def coordinates(self, which: Side, scaling: Scaling = ..., *, as_frame: Literal[False] = ...) -> Array: ...
    @overload
    def coordinates(self, which: Side, scaling: Scaling = ..., *, as_frame: bool) -> Frame: ...
    def coordinates(self, which: Side, scaling: Scaling = "principal", *, as_frame: bool = False) -> Frame:
        """Give the coordinates of either side, in either scaling.

        Parameters
        ----------
        which
            Whose coordinates.
        scaling
            "principal" ones are the "standard" ones times the square roots of the eigenvalues.
        as_frame
            Whether to label them, as ``frame`` does.

        Returns
        -------
        numpy.ndarray or Frame
            A row for each point, and a column for each component.
        """
        if which not in ("rows", "columns") or scaling not in ("principal", "standard"):
            raise ValueError(
                f'coordinates takes "rows" or "columns", and "principal" or "standard", not {which!r} and {scaling!r}'
            )
        if which == "columns":
            values = self._columns(scaling == "principal")
        else:
            values = self.row_coordinates if scaling == "principal" else self.scores
        if not flag("as_frame", as_frame):
            return values
        return build(which, values, self._labels(f"{which[:-1]}_coordinates"), self._library)

    def frame(self, name: str | None = None) -> Frame:
        """Give an attribute with its labels, or a table for a report.

        Parameters
        ----------
        name
            The attribute, such as "weights". Or "columns" or "rows", for one table with their masses, coordinates,
            contributions, cos² and v-tests, as far as the fit has those. By default the table of the components.

        Returns
        -------
        Frame
            A frame of the library that the input came in. For arrays that is pandas, or else whichever of polars and
            PyArrow is installed. The labels are the index in pandas, and the first columns in the others.
        """
        if name not in ("rows", "columns"):
            return super().frame(name)
        side = str(name)[:-1]
        if f"{side}_coordinates" not in self._axes():
            raise ValueError("distances have no columns; see frame('rows'), or place variables with supplementary")
        titles = {"coordinate": f"{side}_coordinates", "contribution": f"{side}_contributions", "cos2": f"{side}_cos2"}
        titles |= {"site_coordinate": "site_coordinates"} if side == "row" else {}
        arrays = {title: getattr(self, own) for title, own in titles.items() if own in self._axes()}
        masses = self._by_row("frame").row_masses if side == "row" else self._arrays().column_masses
        columns = {"mass": masses}
        for title, values in (arrays | self._vtests(side)).items():
            columns |= {f"{title}_{a + 1}": column for a, column in enumerate(values.T)}
        known = {title: column for title, column in columns.items() if not np.isnan(column).all()}
        return self._frame_of(self._labels(f"{side}_coordinates")[0], known)

    def _vtests(self, side: str) -> dict[str, Array]:
        """Those of the points of one side, "row" or "column", if it has any."""
        return {}

    def plot(
        self, kind: FitPlotKind | None = None, *, ax: Axes | None = None, **options: Unpack[FitPlotOptions]
    ) -> Axes:
        """Draw the fit.

        Parameters
        ----------
        kind
            What to draw. By default the map that suits the fit.
        ax
            The Matplotlib Axes to draw on. By default a new figure's.
        **options
            Those of ``FitPlotOptions`` that the kind takes; the manual's page on plots lists them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes that were drawn on. Plots need the extra ``plot``.
        """
        return draw(self, kind, ax, options)
