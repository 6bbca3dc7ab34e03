"""The distance from a reference of every pair of factors on a grid, under any weights of days."""

from dataclasses import dataclass

import numpy as np

from evaluation.scores.distributions import LogBins
from retrievals.arrays import Array

# Of equal distances, that of the smaller change is taken (decades for each doubling).
_RELUCTANCE = 1e-4


@dataclass(frozen=True)
class Tally:
    """Counts of fluxes at one place in each block of days.

    Attributes:
        above: How many exceed each bin's lower edge, on (block, candidate, bin).
        samples: How many there are, dry ones included, on (block,).
    """

    above: Array
    samples: Array

    def shares(self, weights: Array) -> Array:
        """The share above each edge on (..., candidate, bin), for weights on (..., block)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            each = weights / (weights @ self.samples)[..., np.newaxis]
        return np.tensordot(each.astype(np.float32), self.above, axes=1)

    def of(self, candidate: Array) -> "Tally":
        """With one candidate, chosen for each block."""
        return Tally(self.above[np.arange(len(candidate)), candidate, np.newaxis], self.samples)


def count_above(flux: Array, bins: LogBins) -> Array:
    """On (candidate, bin), from fluxes on (sample, candidate)."""
    width = bins.count + 1
    cell = bins.index(flux) + 1 + width * np.arange(flux.shape[1])
    counts = np.bincount(cell.ravel(), minlength=width * flux.shape[1]).reshape(-1, width)
    return np.cumsum(counts[:, :0:-1], axis=1, dtype=np.float32)[:, ::-1]


def distance(first: Array, second: Array, bins: LogBins) -> Array:
    """`LogBins.distance` from shares above each edge, which need no summing for each resample."""
    lengths = np.append(0.5, np.ones(bins.count - 1)) / bins.per_decade
    return np.abs(first - second) @ lengths.astype(np.float32)


@dataclass(frozen=True)
class Candidates:
    """Every pair of some conversion and evaporation factors, as powers of two."""

    conversion: Array
    evaporation: Array

    @property
    def powers(self) -> Array:
        """On (candidate, factor)."""
        grid = np.meshgrid(self.conversion, self.evaporation, indexing="ij")
        return np.stack(grid, axis=-1).reshape(-1, 2)

    def best(self, distances: Array) -> Array:
        """The index of the nearest along a last axis."""
        return np.argmin(distances + _RELUCTANCE * np.abs(self.powers).sum(axis=1), axis=-1)
