"""The one way in which a figure reads a result, so that what it shows can be known.

Every reading is noted. If the same readings of another result give the same answers, the figure
would come out the same, and need not be drawn again.
"""

import copy
import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from retrievals.arrays import Array


class Reading(NamedTuple):
    """A question to a result. `kind` is 'values', 'has', 'attribute' or 'groups'."""

    kind: str
    group: str
    name: str = ""
    labels: tuple[tuple[str, str], ...] = ()


class Numbers:
    """A group of a result, as NumPy arrays. An array's dimensions are in the file's order."""

    def __init__(self, result: xr.DataTree | xr.Dataset) -> None:
        self._result, self._group = result, ""
        self._labels: dict[str, str] = {}
        self._answers: dict[Reading, Any] = {}

    def sel(self, **labels: str) -> Self:
        """The same group at these labels. An array that lacks one of the dimensions ignores it."""
        view = copy.copy(self)
        view._labels = self._labels | {dim: str(label) for dim, label in labels.items()}
        return view

    def groups(self) -> dict[str, Self]:
        """The groups directly under this one."""
        views = {name: copy.copy(self) for name in self._ask(Reading("groups", self._group))}
        for name, view in views.items():
            view._group = f"{self._group}/{name}"
        return views

    def attribute(self, name: str, default: Any = None) -> Any:
        value = self._ask(Reading("attribute", self._group, name))
        return default if value is None else value

    def words(self, name: str) -> list[str]:
        """The labels along a dimension; none if the result does not have it."""
        return [str(word) for word in self[name]] if name in self else []

    def __contains__(self, name: str) -> bool:
        return bool(self._ask(Reading("has", self._group, name)))

    def __getitem__(self, name: str) -> Array:
        values = self._ask(Reading("values", self._group, name, tuple(self._labels.items())))
        if values is None:
            raise KeyError(f"The result has no '{name}' at {self._labels}.")
        return values

    def readings(self) -> list[Reading]:
        """All that has been read through this object and its views."""
        return list(self._answers)

    def digest(self, readings: Iterable[Reading]) -> str:
        """A checksum of this result's answers."""
        digest = hashlib.sha256()
        for reading in readings:
            answer = self._ask(reading)
            values = np.asarray(answer)
            is_number = values.dtype.kind in "biufmM"
            content = values.tobytes() if is_number else repr(values.tolist()).encode()
            kind = values.dtype.str if is_number else "text"
            digest.update(repr((reading, kind, values.shape, len(content))).encode() + content)
        return digest.hexdigest()

    def _ask(self, reading: Reading) -> Any:
        if reading not in self._answers:
            self._answers[reading] = _answer(self._result, reading)
        return self._answers[reading]


def _answer(node: Any, reading: Reading) -> Any:
    """None stands for anything that the result does not hold."""
    for name in reading.group.split("/")[1:]:
        node = getattr(node, "children", {}).get(name)
    if node is None:
        return None
    if reading.kind == "groups":
        return list(getattr(node, "children", ()))
    if reading.kind == "attribute":
        return node.attrs.get(reading.name)
    variables = node.variables
    if reading.kind == "has":
        return reading.name in variables
    if reading.name not in variables:
        return None
    variable, labels = variables[reading.name], dict(reading.labels)
    # By position: xarray's `sel` indexes every variable, and imports Dask to do so.
    index: list[Any] = []
    for dim in variable.dims:
        held = [str(label) for label in variables[dim].values] if dim in labels else []
        if dim in labels and labels[dim] not in held:
            return None
        index.append(held.index(labels[dim]) if held else slice(None))
    return np.asarray(variable.values[tuple(index)])
