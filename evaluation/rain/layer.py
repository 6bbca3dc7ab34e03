"""What a scheme sees of one model level, and what it must answer."""

from typing import NamedTuple, Protocol

import numpy as np

from retrievals.arrays import Array


class Layer(NamedTuple):
    """One level of some columns, in SI units."""

    depth: Array
    pressure: Array
    surface_pressure: Array
    temperature: Array
    density: Array
    cloud_fraction: Array
    # Water content and droplet number inside the cloud.
    lwc: Array
    number: Array
    # Relative humidity of the whole grid box, and of its clear part.
    humidity: Array
    clear_humidity: Array


class Scheme(Protocol):
    """Carries rain from a layer's top to its base.

    `rain` is (moment, ..., column): the local flux of water, then that of any other moment.
    `factor` multiplies the rates of the process, with any limits on them.
    """

    moments: int

    def through_cloud(self, rain: Array, layer: Layer, factor: Array) -> tuple[Array, Array, Array]:
        """The rain at the base, and the water (kg m-2 s-1) from autoconversion and accretion."""

    def through_clear_air(self, rain: Array, layer: Layer, factor: Array) -> Array:
        """The rain at the base."""


def sub_steps(depth: Array, longest: float) -> Array:
    """Equal steps through each column's layer, on (step, column); zero once a column is through.

    Each column has its own count, so that its result does not depend on its neighbours.
    """
    count = np.maximum(np.ceil(depth / longest), 1)
    return np.where(np.arange(count.max())[:, np.newaxis] < count, depth / count, 0)


def running_integral(integrand: Array, coordinate: Array) -> Array:
    """The integral from the first point to each, by trapezoids."""
    pieces = (integrand[1:] + integrand[:-1]) / 2 * np.diff(coordinate)
    return np.concatenate([[0], np.cumsum(pieces)])
