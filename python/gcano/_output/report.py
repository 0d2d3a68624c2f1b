"""A summary, as plain text or as HTML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


def show(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if 1e-3 <= abs(value) < 1e4 or value == 0 else f"{value:.4g}"
    return str(value)


def amount(value: float) -> str:
    """A count or a ridge, without needless digits."""
    return f"{int(value):,}" if float(value).is_integer() and abs(value) < 1e15 else f"{value:.6g}"


def pvalue(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.1e}"


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{share:.3%}"


class Words(list[str]):
    """A column of text, which is set flush left."""


class Report(NamedTuple):
    title: str
    # Each table is a dict of columns.
    tables: Sequence[Mapping[str, Sequence[Any]]]
    notes: Sequence[str] = ()
    most_rows: int = 20

    def _grids(self) -> list[list[list[str]]]:
        grids = []
        for table in self.tables:
            length = len(next(iter(table.values())))
            rows = [[show(column[i]) for column in table.values()] for i in range(min(length, self.most_rows))]
            more = [[f"({length - len(rows):,} more)"] + [""] * (len(table) - 1)] if length > len(rows) else []
            grids.append([list(table), *rows, *more])
        return grids

    def text(self) -> str:
        parts = [self.title]
        for table, grid in zip(self.tables, self._grids(), strict=True):
            is_left = [j == 0 or isinstance(column, Words) for j, column in enumerate(table.values())]
            widths = [max(len(row[j]) for row in grid) for j in range(len(grid[0]))]
            lines = (
                "  ".join(
                    cell.ljust(width) if left else cell.rjust(width)
                    for cell, width, left in zip(row, widths, is_left, strict=True)
                )
                for row in grid
            )
            parts.append("\n".join(line.rstrip() for line in lines))
        return "\n\n".join(parts + (["\n".join(self.notes)] if self.notes else []))

    def html(self) -> str:
        from html import escape

        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        for header, *rows in self._grids():
            body = "".join(row(cells, "td") for cells in rows)
            parts.append(f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>")
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        # The classes keep notebooks from typesetting labels with dollar signs as math.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
