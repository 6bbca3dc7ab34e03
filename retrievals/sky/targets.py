"""Which radar echoes are drizzle."""

from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.gates import gate_numbers, gates_in_use
from retrievals.sky.boundaries import Layer
from retrievals.sky.observations import Observations

# Drizzle falls, and fades on its way down; insects hover, and their echo jumps from gate to gate.
LARGEST_GROWTH_DOWNWARDS = 2.0  # dB
LARGEST_VELOCITY_STEP = 0.5  # m s-1
SLOWEST_FALL = 0.1  # m s-1


@dataclass(frozen=True)
class Targets:
    """Masks on (time, height), for the gates up to the highest liquid echo or cloud base."""

    liquid: Array
    ice: Array
    hidden: Array
    below_base: Array

    @property
    def gates(self) -> int:
        return int(self.liquid.shape[1])


def find_targets(observed: Observations, layer: Layer) -> Targets:
    """Separate liquid echoes from ice, insects and clutter.

    The categorization often calls the foot of a drizzle shaft insects. Such pixels are taken back
    where they continue the drizzle above them; the rest of them hide an unknown flux.
    """
    frozen = (observed.cold & (observed.falling | ~observed.droplets)) | observed.melting
    liquid = observed.hydrometeors & ~frozen
    count = max(gates_in_use(liquid), int(layer.base_gate.max()) + 1)
    liquid = liquid[:, :count].copy()
    below_base = gate_numbers(count) < layer.base_gate.astype(np.int16)[:, None]
    doubtful = (observed.echo & ~observed.hydrometeors & ~frozen)[:, :count]

    hidden = np.zeros_like(liquid)
    dbz, velocity = observed.dbz, observed.pixels("v")
    for gate in np.flatnonzero(doubtful[:, :-1].any(axis=0))[::-1]:
        above = gate + 1
        beneath = doubtful[:, gate] & below_base[:, above]
        continues = (
            (beneath & liquid[:, above] & ~observed.clutter[:, gate])
            & (dbz[:, gate] - dbz[:, above] < LARGEST_GROWTH_DOWNWARDS)
            & (abs(velocity[:, gate] - velocity[:, above]) < LARGEST_VELOCITY_STEP)
            & (velocity[:, gate] < -SLOWEST_FALL)
        )
        liquid[:, gate] |= continues
        hidden[:, gate] = beneath & (liquid[:, above] | hidden[:, above]) & ~continues
    ice = (frozen & (observed.hydrometeors | observed.falling))[:, :count]
    return Targets(liquid=liquid, ice=ice, hidden=hidden, below_base=below_base)
