"""Positions and distances on the globe."""

import numpy as np

from retrievals.arrays import Array, Values, elementwise

_EARTH_RADIUS = 6371e3


@elementwise
def distance_between(
    latitude: Values, longitude: Values, other_latitude: Values, other_longitude: Values
) -> Values:
    """Great-circle distance (m) between two positions in degrees, by the haversine formula."""
    first, second = np.radians(latitude), np.radians(other_latitude)
    across = np.sin(np.radians(other_longitude - longitude) / 2) ** 2
    haversine = np.sin((second - first) / 2) ** 2 + np.cos(first) * np.cos(second) * across
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def unrotated(
    latitude: Array, longitude: Array, pole_latitude: float, pole_longitude: float
) -> tuple[Array, Array]:
    """True latitude and longitude of points on a grid whose north pole is moved; in degrees."""
    north, east, pole = np.radians(latitude), np.radians(longitude), np.radians(pole_latitude)
    towards_origin = np.cos(north) * np.cos(east)
    x = np.sin(pole) * towards_origin - np.cos(pole) * np.sin(north)
    z = np.cos(pole) * towards_origin + np.sin(pole) * np.sin(north)
    turned = np.degrees(np.arctan2(np.cos(north) * np.sin(east), x))
    return np.degrees(np.arcsin(np.clip(z, -1, 1))), (turned + pole_longitude) % 360 - 180
