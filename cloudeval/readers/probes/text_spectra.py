"""Drop spectra in text: a row for each bin, or a row for each spectrum."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cloudeval.errors import InputError, warn
from cloudeval.readers.access.input_options import InputOptions
from cloudeval.readers.access.table import Table, read_table
from cloudeval.readers.building import says_simulated
from cloudeval.readers.probes import bins
from retrievals.arrays import Array

_LABEL_WORDS = {
    *("id", "spectrum", "sample", "name", "label", "case", "flight", "leg", "run"),
    *("time", "date", "datetime", "timestamp", "utc"),
}
_OTHER_WORDS = {"bin", "channel", "class", "index", "mid", "centre", "center", "width"}
_ERROR_WORDS = {"error", "err", "uncertainty", "std", "sd", "sigma"}
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_RANGE = re.compile(
    rf"([^\d]*?){_NUMBER}\s*(?:[uµμm]?m)?\s*(?:-|–|to|\.\.| )\s*{_NUMBER}\s*([^\d\s].*)?", re.I
)
_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_LONGEST_HEADING = 200


class _Heading(NamedTuple):
    name: str
    units: str


def read_text_spectra(path: Path, hints: bins.Hints, options: InputOptions) -> bins.Measured:
    """Read a table in either layout."""
    table = read_table(path, _is_header, options)
    # A row of units counts only where the heading itself has no brackets.
    headings = [
        _heading(cell, "" if cell.endswith((")", "]")) else units)
        for cell, units in zip(table.header, table.units, strict=True)
    ]
    sides = [bins.edge_side(heading.name) for heading in headings]
    if {"lower", "upper"} <= set(sides):
        measured = _row_per_bin(table, headings, sides, hints)
    else:
        measured = _row_per_spectrum(table, headings, hints)
    return replace(measured, simulated=bool(says_simulated(table.title)))


def _is_header(names: list[str]) -> bool:
    sides = {bins.edge_side(_heading(name).name) for name in names}
    ranges = sum(bool(_RANGE.fullmatch(name)) for name in names)
    return {"lower", "upper"} <= sides or ranges > 1


def _heading(cell: str, units_below: str = "") -> _Heading:
    """Split off units in brackets, or at the end as in "conc_per_cm3"."""
    cell = " ".join(cell.lstrip("# ").replace("_", " ").split())[:_LONGEST_HEADING]
    parts = _BRACKETS.fullmatch(cell)
    if parts and (units := (parts[2] or parts[3] or "").strip()).lower() not in ("d", "r"):
        return _Heading(parts[1], units)
    if units_below:
        return _Heading(cell, units_below)
    for gap in re.finditer("[ /]", cell):
        rest = cell[gap.end() :]
        if not rest[:1].isdigit() and (bins.is_length(rest) or bins.concentration_units(rest)):
            return _Heading(cell[: gap.start()], rest)
    return _Heading(cell, "")


def _row_per_bin(
    table: Table, headings: list[_Heading], sides: list[str], hints: bins.Hints
) -> bins.Measured:
    # A table may give its edges twice, as radius and as diameter; the first pair serves.
    edge_columns = sides.index("lower"), sides.index("upper")
    columns = _concentration_columns(table, headings, sides)
    size = bins.settle_size(
        " ".join(headings[column].name for column in edge_columns),
        headings[columns[0]].name,
        hints,
        what=str(table.path),
    )
    edges = np.array(
        [
            bins.to_radius(table.numbers(c), headings[c].units, size, hints, what=table.label(c))
            for c in edge_columns
        ]
    )
    for column, values in zip(edge_columns, edges, strict=True):
        if np.isnan(values).any():
            raise table.error(column, int(np.isnan(values).argmax()), "is no bin edge. Fill it in.")

    labels = _labels(table, headings)
    groups = {label: group for group, label in enumerate(dict.fromkeys(labels or [""]))}
    group = np.array([groups[label] for label in labels or [""] * len(table.lines)])
    distinct, position = np.unique(edges, axis=1, return_inverse=True)
    cell = group * distinct.shape[1] + position.ravel()
    if (repeats := np.setdiff1d(np.arange(cell.size), np.unique(cell, return_index=True)[1])).size:
        fault = "repeats a bin. Give each spectrum its own name in a column 'id'."
        raise table.error(edge_columns[0], repeats[0], fault)

    number = np.full((len(columns), len(groups) * distinct.shape[1]), np.nan)
    for row, c in zip(number, columns, strict=True):
        row[cell] = bins.per_bin(
            table.numbers(c), *headings[c], edges, size, hints, what=table.label(c)
        )
    spectra = bins.checked(distinct, number.reshape(-1, distinct.shape[1]), what=str(table.path))
    if len(columns) == 1:
        return bins.Measured(spectra, list(groups) if labels else None)
    names = [f"{label} {headings[c].name}".strip() for c in columns for label in groups]
    return bins.Measured(spectra, names)


def _concentration_columns(table: Table, headings: list[_Heading], sides: list[str]) -> list[int]:
    candidates = [
        column
        for column, (name, units) in enumerate(headings)
        if not (sides[column] or bins.is_length(units) or bins.words(name) & _ERROR_WORDS)
    ]
    stated = [c for c in candidates if bins.concentration_units(headings[c].units)]
    bare = [
        column
        for column in candidates
        if column not in stated
        and not _is_label(table, column, headings[column])
        and not bins.words(headings[column].name) & _OTHER_WORDS
    ]
    if stated and (ignored := [table.header[c] for c in bare if not headings[c].units]):
        warn(f"{table.path}: columns without units are left out: {', '.join(ignored)}.")
    if not (columns := stated or [c for c in bare if not headings[c].units] or bare):
        raise InputError(
            f"{table.path}: no column holds concentrations. Add one, such as 'N [cm-3]'."
        )
    return columns


def _row_per_spectrum(table: Table, headings: list[_Heading], hints: bins.Hints) -> bins.Measured:
    ranges = {
        column: parts
        for column, heading in enumerate(headings)
        if (parts := _RANGE.fullmatch(heading.name))
    }
    if not ranges:
        raise InputError(f"{table.path}: no heading is a bin such as 'diameter 2-4 um'. Add them.")
    around = " ".join(f"{parts[1]} {parts[4] or ''}" for parts in ranges.values())
    size = bins.settle_size(around, around, hints, what=str(table.path))
    edges: list[Array] = []
    number: list[Array] = []
    for column, parts in ranges.items():
        what = table.label(column)
        rest = [text.strip() for text in re.split(r"[\[\]()]", parts[4] or "")]
        stated = [*rest, *rest[0].split(" ", 1), headings[column].units]
        length = next(filter(bins.is_length, stated), "")
        units = next(filter(bins.concentration_units, stated), "")
        if not units and not bins.is_length(headings[column].units):
            units = headings[column].units
        limits = np.array([[float(parts[end].replace(",", "."))] for end in (2, 3)])
        edges.append(bins.to_radius(limits, length, size, hints, what=what))
        values, name = table.numbers(column), headings[column].name
        number.append(bins.per_bin(values, name, units, edges[-1], size, hints, what=what))
    spectra = bins.checked(np.hstack(edges), np.column_stack(number), what=str(table.path))
    return bins.Measured(spectra, _labels(table, headings))


def _is_label(table: Table, column: int, heading: _Heading) -> bool:
    """A column that names or times the spectra; "leg 1" beside "leg 2" is a spectrum itself."""
    own = bins.words(heading.name)
    return (
        bool(own & _LABEL_WORDS)
        and not own & _OTHER_WORDS
        and not re.search(r"\d", heading.name)
        and not bins.concentration_units(heading.units)
        and not own & {"volume", "area"}
        and any(table.columns[column])
    )


def _labels(table: Table, headings: list[_Heading]) -> list[str] | None:
    columns = [table.columns[c] for c, own in enumerate(headings) if _is_label(table, c, own)]
    return [" ".join(cells) for cells in zip(*columns, strict=True)] or None
