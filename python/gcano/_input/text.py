"""Notices text that is not labels: numbers, dates, and the remains of a misread file."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator

import numpy as np

from gcano._input.columns import Levels, date_error
from gcano._input.labels import has_row_labels
from gcano._input.tables import Table
from gcano._messages import Message
from gcano._types import AnyArray, Array

# re compiles and caches these on first use, which keeps the import quick.
_NUMBER = r"[(<>~]?[-+−]?[$€£¥]?\s?[-+−]?(\d[\d\s.,'’_]*|[.,]\d+)([eE][-+]?\d+)?\s?[%)$€£¥-]?|[-+]?inf(inity)?"  # noqa: RUF001
_MEASURE = r"[-+−]?\d[\d.,]*\s?[^\W\d_]{1,4}"
_RANGE = r"\d+\s?(\+|([-–]|to)\s?\d+|or (more|less|fewer))"
_FRACTION = r"[-+−]?\d*[.,]\d*[1-9]\d*\s?%?"
_DATE = r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2})([ T]\d\d?:\d\d.*)?|\d\d?:\d\d:\d\d"
_GAP_WORDS = frozenset({"na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "#div/0!", "#value!"})
_PLACEHOLDERS = _GAP_WORDS | {"-", "--", "–", ".", "?", "none", "missing", "nd", "n.d."}
# Colour codes of a terminal, and control characters that are not white space.
_UNPRINTED = r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f]"
_SKIP_TITLE = (
    "if a title stands above the header of its file, skip it when reading (skiprows= in pandas, skip_rows= in polars)"
)
# QIIME 2 puts a row with this ID under the header of its metadata.
_TYPES_ROW = "#q2:types"
# With fewer levels than this, "5 mg" and "10 mg" are doses and not measurements.
_LEAST_MEASURES = 13


def _matches(column: Levels, pattern: str) -> list[bool]:
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    return [fits(str(level).strip()) is not None for level in column.levels]


def _counts(column: Levels) -> AnyArray:
    return np.bincount(column.codes[column.codes >= 0], minlength=len(column.levels))


def _is_mostly(column: Levels, chosen: list[bool]) -> bool:
    if not any(chosen):
        return False
    counts = _counts(column)
    is_value = [str(level).strip().lower() not in _PLACEHOLDERS for level in column.levels]
    return bool(counts[chosen].any() and 2 * counts[chosen].sum() >= counts[is_value].sum())


def _parse(level: Hashable) -> float | None:
    try:
        return float(level)  # type: ignore[arg-type]
    except ValueError:
        return None


def _cell(column: Levels, chosen: list[bool]) -> str:
    row = column.first_row(chosen)
    return f"{column.levels[column.codes[row]]!r} in row {row}"


def _holds_measures(column: Levels) -> bool:
    return len(column.levels) >= _LEAST_MEASURES and _is_mostly(column, _matches(column, _MEASURE))


def looks_numeric(column: Levels) -> bool:
    return _is_mostly(column, _matches(column, _NUMBER)) or _holds_measures(column)


def numbers_as_text(column: Levels, place: str) -> Message:
    odd = [_parse(level) is None for level in column.levels]
    cell = _cell(column, odd if any(odd) else [isinstance(level, str) for level in column.levels])
    return Message.saying(
        f"{place} is text, but mostly numbers: it has {cell}. Read it as numbers (see decimal=, thousands= and "
        "na_values= of your CSV reader), or ",
        "CodeAsLabels",
    )


def check_labels(column: Levels, name: Hashable, place: str, *, numbers_are_labels: bool) -> Iterator[str]:
    """Checks a column that is about to become categories without the user's having said so. Yields the warnings."""
    first = column.levels[column.codes[0]] if len(column.codes) > 2 and column.codes[0] >= 0 else None
    if first in (_TYPES_ROW, "numeric", "categorical") and np.count_nonzero(column.codes == column.codes[0]) == 1:
        raise _types_row_error(f"{place} begins with {first!r}, as in")
    if _is_mostly(column, _matches(column, _DATE)):
        raise date_error(place)
    numbers = _matches(column, _NUMBER)
    mostly_numbers = _is_mostly(column, numbers)
    if mostly_numbers or _holds_measures(column):
        if not numbers_are_labels:
            raise numbers_as_text(column, place).error()
        check_whole(column, place)
    yield from _check_spellings(column, place)
    odd = [level for level in column.levels if str(level).strip().lower() in _GAP_WORDS]
    if odd:
        yield (f"{place} has the level {odd[0]!r}, which counts as a category; read it as missing if it marks a gap")
    if isinstance(name, str) and len(name) > 1 and name in column.levels and len(column.levels) > 2:
        rows = np.flatnonzero(column.codes == column.levels.index(name))
        if len(rows) == 1:
            yield (f"{place} holds its own name in row {rows[0]}; drop that row if it is a repeated header")
            odd.append(name)
    if mostly_numbers and not all(numbers):
        yield from _check_strays(column, numbers, odd, place)


def _check_strays(column: Levels, numbers: list[bool], reported: list[Hashable], place: str) -> Iterator[str]:
    """Warns of text that stands once among numbers. Text that recurs is an answer, and so is a range."""
    ranges = _matches(column, _RANGE)
    strays = [
        bool(count == 1 and not is_number and not is_range and level not in reported)
        for level, count, is_number, is_range in zip(column.levels, _counts(column), numbers, ranges, strict=True)
    ]
    if any(strays):
        yield (
            f"{place} is mostly numbers, but has {_cell(column, strays)}, which counts as a category; correct it if "
            "it is a unit or a slip, or else give the column a categorical dtype"
        )


def _check_spellings(column: Levels, place: str) -> Iterator[str]:
    """Warns of levels that only look alike. The core reports those that differ by case or outer spaces."""
    import unicodedata

    alike: dict[str, dict[str, str]] = {}
    for level in (level for level in column.levels if isinstance(level, str)):
        visible = level.casefold()
        if not level.isascii():
            plain = unicodedata.normalize("NFKC", level).casefold().replace("\u2019", "'")
            visible = "".join(letter for letter in plain if unicodedata.category(letter) != "Cf")
        if not level.isprintable():
            visible = re.sub(_UNPRINTED, "", visible)
        alike.setdefault(" ".join(visible.split()).rstrip("."), {})[level.strip().lower()] = level
    for spellings in (list(group.values()) for group in alike.values() if len(group) > 1):
        yield (f"{place} has levels that are spelled almost alike: {spellings!a}; merge them if they mean the same")


def check_whole(column: Levels, place: str) -> None:
    """Refuses fractions as levels."""
    text = _matches(column, _FRACTION) if any(isinstance(level, str) for level in column.levels) else None
    fractions = [isinstance(level, float) or bool(text and text[code]) for code, level in enumerate(column.levels)]
    if any(fractions):
        finding = f"{place} has fractions, such as {_cell(column, fractions)}, so its values are not categories; "
        raise Message.saying(finding, "CodeFractions").error()


def parse_numbers(column: Levels, place: str) -> Array:
    """The numbers that a column of labels spells."""
    numbers = [_parse(level) for level in column.levels]
    odd = np.array([number is None for number in numbers], dtype=bool)
    if np.append(odd, False)[column.codes].any():
        raise ValueError(f"{place} must be numeric, but has {_cell(column, list(odd))}")
    result: Array = np.array([*numbers, None], dtype=np.float64)[column.codes]
    return result


def is_unnamed(name: Hashable) -> bool:
    """Whether pandas, polars or PyArrow made the name up for an empty header cell."""
    return isinstance(name, str) and (name == "" or name.startswith(("Unnamed: ", "_duplicated_")))


def _check_separator(table: Table, where: str, is_whole: bool) -> None:
    """Notices the one column of a file that was read with the wrong separator, or under a title."""
    name = table.names[0]
    has_header = table.named and isinstance(name, str)
    separators = [one for one in ";\t|," if str(name).count(one) >= {",": 3, "|": 2}.get(one, 1)]
    if not table.n_rows or not (separators or is_whole):
        return
    lines = [str(cell) for cell in table.rows(0, min(table.n_rows, 20)).cells(0).tolist()]
    # pandas takes the start of each line for an index if the header has fewer cells.
    is_split = has_row_labels(table.index) and not any(table.index.names)
    if separators and is_split:
        lines = [f"{label}{line}" for label, line in zip(table.index, lines, strict=False)]
    for separator in separators if has_header else ";\t|,":
        if 2 * sum(separator in line for line in lines) > len(lines):
            raise ValueError(f"{where} has one column, named {name!r}; was its file read without sep={separator!r}?")
    if has_header and is_split and table.index.nlevels > 1 and not re.fullmatch(_NUMBER, lines[0]):
        raise ValueError(f"{where} has one column, named {name!r}; {_SKIP_TITLE}")


def _types_row_error(finding: str) -> ValueError:
    return ValueError(
        f"{finding} QIIME's row {_TYPES_ROW!r}, which gives the types of the columns and is no sample; skip it when "
        "reading (skiprows=[1] in pandas, skip_rows_after_header=1 in polars)"
    )


def check_types_row(table: Table, where: str) -> None:
    """Finds that row by the index. ``check_labels`` finds it by its cells."""
    index = table.index
    if index is not None and index.dtype.kind == "O" and len(index) and str(index[0]) == _TYPES_ROW:
        raise _types_row_error(f"{where} has")


def check_header(table: Table, where: str, *, is_whole: bool = False) -> None:
    """``is_whole`` says that this is all the data, for which one column is never enough."""
    names = table.names
    if table.named and any(isinstance(name, str) and "\0" in name for name in names[:2]):
        raise ValueError(f'{where} has NUL characters in its column names; read its file with encoding="utf-16"')
    if not len(names) and table.index is not None:
        # With index_col=0, lines that were not split become the index.
        for separator in (one for one in ";\t|" if one in str(table.index.name)):
            raise ValueError(f"{where} has no columns; was its file read without sep={separator!r}?")
    if len(names) == 1:
        _check_separator(table, where, is_whole)
    unnamed = sum(map(is_unnamed, names[1:64]))
    if unnamed and unnamed >= len(names[1:64]) * 0.75:
        raise ValueError(f"{where} has columns without names, such as {names[1]!r}; {_SKIP_TITLE}")
